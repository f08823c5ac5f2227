"""The best choice so far and the bound so far. Every claim that a search makes passes through here."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.control import Bounds
from knapmatch_solvers.precision import EPSILON, Proof, noise_in, spread_of
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Choice, Status
from knapmatch_solvers.rows import Row

ANY_GAP = 1e9  # so wide that the first choice found ends the search
GAP_SAFETY = 0.999  # the share of the gap that is aimed for, so that rounding cannot spoil a proof
_NEARLY_A_STEP = 0.99  # so that rounding cannot rule out the next multiple of the step


class RuleChecker(Protocol):
    """Knows what a problem's `rules` stand for, and conditions that no solver is told of."""

    def trimmed(self, choice: Choice) -> Choice:
        """Return as much of the choice as is allowed."""

    def objections(self, choice: Choice) -> list[Row]:
        """Return rows that every allowed choice meets, and that this one breaks unless it is allowed."""


class Record:
    """Keeps the best choice and the lowest bound that a search has found.

    `choice` has passed the exact recheck and `bound` is proved, so both survive an interrupt.
    """

    def __init__(
        self,
        problem: Problem,
        gap: float,
        rule_checker: RuleChecker | None = None,
        listener: Callable[[Bounds], None] | None = None,
    ) -> None:
        self.problem = problem
        self.gap = gap
        self.rule_checker = rule_checker
        self._listener = listener
        self.choice: Choice | None = None
        self.total = -math.inf
        self.bound = math.inf
        self.noise = 0.0
        self.prices: Prices | None = None
        self.wants_prices = False  # even where the search has no need of them
        self.wants_proof = True  # if not, a large search ends once it has had a good look
        self.failure: str | None = None  # why a solver stopped early, if one did

    @property
    def proof(self) -> Proof:
        """The bound, with the noise within which a total counts as reaching it."""
        return Proof(self.bound, self.noise)

    @property
    def status(self) -> Status:
        """What is known so far. A choice that is proved to be within the gap is optimal."""
        if self.choice is None:
            return "infeasible" if self.bound == -math.inf else "unknown"
        return "optimal" if self.proof.gap(self.total) <= self.gap else "feasible"

    @property
    def settled(self) -> bool:
        """Whether the search has nothing left to find or prove."""
        return self.status in ("optimal", "infeasible")

    def would_settle(self, choice: Choice | None) -> bool:
        """Tell whether a feasible choice meets the bound, within the gap. Any thread may ask."""
        if (
            choice is None
            or self.rule_checker is not None
            or self.proof.gap(self.problem.total(choice)) > self.gap
        ):
            return False
        return not self.problem.shortfall(choice)

    @property
    def worth_having(self) -> float:
        """The least total that would show that the best so far is not within the gap."""
        if self.choice is None:
            return -math.inf
        margin = max(GAP_SAFETY * self.gap * abs(self.total), 0.5 * self.noise)
        step = self.problem.step
        if step is None:
            return self.total + margin
        return self.total + (math.floor(margin / step) + _NEARLY_A_STEP) * step

    @cached_property
    def _spread(self) -> float:
        return spread_of(self.problem.value)

    @cached_property
    def _lowest(self) -> float:
        """No choice has a total as low as this."""
        lowest = self.problem.lowest
        return lowest - 1e-6 * (abs(lowest) + (self._spread or 1))

    def offer(self, choice: Choice) -> None:
        """Keep a choice if it is feasible, and better than the best so far."""
        problem = self.problem
        if self.rule_checker is not None and problem.total(choice) > self.total:
            choice = self.rule_checker.trimmed(choice)
        if (total := problem.total(choice)) > self.total and not problem.shortfall(choice):
            self.choice = choice
            self.total = total
            terms = np.append(problem.value[choice[choice != NONE]], problem.offset)
            self.noise = 0.0 if problem.step else noise_in(terms, self._spread)
            self.prove(self.bound)

    def prove(self, bound: float) -> None:
        """Take in a bound on all choices that beat the best so far. It must allow for its own errors."""
        step = self.problem.step
        offset = self.problem.offset
        if step is not None and math.isfinite(bound):  # no total lies between two multiples
            rounding = 8 * EPSILON * (abs(bound) + abs(offset))
            bound = min(bound, float(math.floor(Fraction(bound - offset + rounding) / step) * step) + offset)
            if bound < self.total + step / 2:
                bound = self.total
        if self.choice is None and bound < self._lowest:
            bound = -math.inf
        self.bound = max(min(self.bound, float(bound)), self.total)
        if self._listener:
            self._listener(Bounds(None if self.choice is None else self.total, self.bound))
