"""A market as the solver layer's logical model, with the user's predicates enforced as they are met."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from knapmatch.model.basics.types import Assignment, Indices, Mask, Values
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.solving import locality_rules, solver_errors
from knapmatch.model.results.feasibility import faults
from knapmatch_solvers.backends.with_cpsat import Aim
from knapmatch_solvers.control import Control
from knapmatch_solvers.fair.ranked import Ranked
from knapmatch_solvers.logic.claims import Claims
from knapmatch_solvers.precision import Proof, in_steps, noise_in, spread_of, step_of
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.program import Status
from knapmatch_solvers.rows import Row

_Flag: TypeAlias = Any  # a Boolean variable of CP-SAT

_BITS = 52  # CP-SAT reports bounds as floats, so no sum may be longer
_FINEST = 40  # bits for the largest value of an objective; more would round less, and give larger weights
_GAP_MARGIN = 0.99  # the share of the gap that a search aims for; nearer 1, rounding forces more searches


def ranked_of(core: Core, choices: Choices, required: Mask, usable: Mask | None = None) -> Ranked:
    """Describe some choices to the solver layer."""
    space = core.space
    if space.sizes.dtype == object or space.sizes.sum(axis=0).max(initial=0) >= 2**53:
        raise refusal(None, "the sizes have too many digits for an exact search", cure="round them")
    usable = np.ones(len(choices.family), bool) if usable is None else usable
    columns = choices.family, choices.locality, choices.level, choices.tier, usable
    return Ranked(*columns, space.sizes, space.free, required & space.unpinned, locality_rules(core))


class LogicalModel(Claims):
    """The feasible matchings on some `choices`. Building one may raise `OutOfTime`."""

    def __init__(
        self, core: Core, choices: Choices, required: Mask, control: Control, usable: Mask | None = None
    ) -> None:
        """`required` flags the families that must be placed, and `usable` the entries that may be chosen."""
        self._core = core
        self.choices = choices
        self._blocking: tuple[Indices, list[_Flag] | None] | None = None  # tiers and excuses
        self._rows: list[Row] = []
        self.pairs = Pairs(choices.family, choices.locality, core.m)
        self.assignment: Assignment = core.space.pins
        super().__init__(ranked_of(core, choices, required, usable), control)

    def forbid_blocks(self, waste_only: bool = False, excuses: list[_Flag] | None = None) -> None:
        """Forbid blocking pairs, or with `waste_only` just those that would displace nobody.

        `excuses` has a flag for each pair. A pair whose flag is true may block.
        """
        tiers = np.zeros_like(self.choices.tier) if waste_only else self.choices.tier
        self._blocking = tiers, excuses
        self.forbid_blocking(tiers, frozenset(self._core.spec.constraints), excuses)

    def demand(self, condition: Condition) -> None:
        """Allow only the matchings that meet a condition."""
        start = self.choices.start
        for family in condition.must_place:
            self.model.add_bool_or(self.content[start[family] : start[family + 1]][-1:])
        for row in condition.rows(self.pairs):
            self._rows.append(row)
            self._add(row)

    def _add(self, row: Row) -> None:
        """Add a row, rounded outwards if it is too fine for CP-SAT. `search` cuts off what that lets in."""
        usable = np.array([pair in self.x for pair in row.pairs.tolist()], bool)
        row = Row(row.pairs[usable], row.weights[usable], row.least)
        weights, least = row.in_whole_numbers(_BITS - len(row.pairs).bit_length())
        reach = sum(map(abs, weights)) + 1
        total = self.total([self.x[pair] for pair in row.pairs.tolist()], weights)
        self.model.add(total >= max(-reach, min(least, reach)))

    def search(self, gap: float = 0.0, aim: Aim = "any") -> Status:
        """Solve until a solution passes the exact rows and the predicates, and keep it in `assignment`."""
        while True:
            with solver_errors():
                status = self.solve(gap, aim)
            if status not in ("optimal", "feasible"):
                return status
            entries = self.chosen()
            chosen = np.isin(np.arange(len(self.pairs)), entries)
            broken = [row for row in self._rows if row.missing(chosen) > 0]
            for row in broken:
                self._add(row.cut(chosen))
            learnt = [
                self._learn(locality, set(entries.tolist())) for locality in self._core.spec.constraints
            ]
            if not broken and not any(learnt):
                self.assignment = placed_at(self._core, self.choices, entries)
                return status

    def maximised(
        self, values: Values, offset: float, gap: float, start: Indices | None, aim: Aim = "best"
    ) -> Iterator[tuple[Assignment | None, Proof]]:
        """Maximise the total value. After each search, yield a better assignment or None, and what is proved.

        The values are rounded up to whole numbers, so that CP-SAT's bound holds for the true ones. Where
        that leaves a gap, the search goes on among the assignments that are truly better. `start` has the
        pairs of a known solution.
        """
        weights, unit = _whole_weights(values[list(self.x)])
        # The offset is given only so that CP-SAT judges the gap as we do.
        shift = round(offset / unit) if abs(offset / unit) < 2**_BITS else 0
        self.model.maximize(self.total(list(self.x.values()), weights) + shift)
        best = -math.inf if start is None else math.fsum([*values[start], offset])
        if start is not None:
            self.suggest(start)
        lasting = self.model, self._rows  # restored at the end, without the thresholds added here
        proof = Proof()
        threshold = -math.inf
        offset_is_lost = bool(offset) and not shift
        search_gap = 0.0 if offset_is_lost else gap * _GAP_MARGIN
        try:
            while True:
                status = self.search(search_gap, aim)
                found = None
                bound = -math.inf if status == "infeasible" else proof.bound
                if status in ("optimal", "feasible"):
                    bound = min(bound, float((round(self.bound) - shift) * unit + Fraction(offset)))
                    entries = self.pairs_of(self.assignment)
                    if (total := math.fsum([*values[entries], offset])) > best:
                        best = total
                        found = self.assignment
                        start = entries
                terms = np.append([] if start is None else values[start], offset)
                proof = Proof(max(bound, best, threshold), noise_in(terms, spread_of(values)))
                yield found, proof
                if status != "optimal" or proof.gap(best) <= gap:
                    return
                threshold = best + max(_GAP_MARGIN * gap * abs(best), proof.noise / 2)
                self.model = self.model.clone()
                self._rows = [*self._rows, at_least(values, threshold - offset)]
                self._add(self._rows[-1])
        finally:
            self.model, self._rows = lasting

    def _learn(self, locality: int, chosen: set[int]) -> bool:
        """Add clauses that this solution breaks under the locality's predicate. Were there any?"""
        pairs = [pair for pair in self.pairs_at.get(locality, ()) if pair in self.x]
        family_of = self.choices.family
        here = {int(family_of[pair]): pair for pair in pairs if pair in chosen}
        space = self._core.space
        if space.clash(locality, [*space.pinned_at.get(locality, ()), *here]):
            clash = space.minimal_clash(locality, list(here))
            self.model.add_bool_or([~self.x[here[family]] for family in clash])
            return True
        if self._blocking is None:
            return False
        tiers, excuses = self._blocking
        learnt = False
        for pair in self.pairs_at.get(locality, ()):
            reasons = [self.content[pair]]
            if excuses:
                reasons.append(excuses[pair])
            above = (family for family, other in here.items() if tiers[other] <= tiers[pair])
            if not any(map(self.holds, reasons)) and space.room(locality, above).fits(int(family_of[pair])):
                newcomers = (self.x[p] for p in pairs if tiers[p] <= tiers[pair] and p not in chosen)
                self.model.add_bool_or([*reasons, *newcomers])
                learnt = True
        return learnt

    def pairs_of(self, assignment: Assignment) -> Indices:
        """Give the entries of `choices` that an assignment uses."""
        return np.flatnonzero(self.choices.locality == assignment[self.choices.family])


def placed_at(core: Core, choices: Choices, entries: Indices) -> Assignment:
    """Build the assignment that uses these entries, and check that it is feasible."""
    assignment = core.space.pins.copy()
    assignment[choices.family[entries]] = choices.locality[entries]
    if fault := next(faults(core, assignment), None):
        raise AssertionError(f"the search returned an infeasible matching: {fault[1]}")
    return assignment


def _whole_weights(values: Values) -> tuple[list[int], Fraction]:
    """Give whole numbers and a unit whose products are never below the values."""
    bits = min(_FINEST, _BITS - len(values).bit_length())
    step = step_of(values)
    largest = float(np.abs(values).max(initial=0))
    if step is not None and largest / step < 2 ** (_BITS - len(values).bit_length()):
        return in_steps(values, step).tolist(), step
    unit = Fraction(2) ** (math.frexp(largest)[1] - bits)
    return [math.ceil(Fraction(value) / unit) for value in values.tolist()], unit
