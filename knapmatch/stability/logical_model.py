"""A market as the solver layer's logical model, with the user's predicates enforced as they are met."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.pairs import Pairs
from knapmatch.model.indexed.solving import locality_rules, solver_errors
from knapmatch.model.results.feasibility import faults
from knapmatch_solvers.control import Control
from knapmatch_solvers.logic.claims import Claims, Ranked
from knapmatch_solvers.precision import Proof, in_steps, noise_in, spread_of, step_of
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.program import Status
from knapmatch_solvers.rows import Row

_BITS = 52  # CP-SAT reports bounds as floats, so no sum may be longer
_FINEST = 40  # bits for the largest value of an objective


class LogicalModel(Claims):
    """The feasible matchings on some `choices`. Building one may raise `OutOfTime`."""

    def __init__(
        self, core: Core, choices: Choices, required: Array, control: Control, usable: Array | None = None
    ) -> None:
        if core.space.sizes.dtype == object or core.space.sizes.sum(axis=0).max(initial=0) >= 2**53:
            raise refusal(None, "the sizes have too many digits for an exact search", cure="round them")
        self._core, self.choices = core, choices
        self._blocking: tuple[Array, list[Any] | None] | None = None
        self._rows: list[Row] = []
        self.pairs = Pairs(choices.family, choices.locality, core.m)
        self.assignment = core.space.pins
        usable = np.ones(len(choices.family), bool) if usable is None else usable
        columns = choices.family, choices.locality, choices.level, choices.tier, usable
        required = required & core.space.unpinned
        super().__init__(
            Ranked(*columns, core.space.sizes, core.space.free, required, locality_rules(core)), control
        )

    def forbid_blocks(self, waste_only: bool = False, excuses: list[Any] | None = None) -> None:
        tiers = np.zeros_like(self.choices.tier) if waste_only else self.choices.tier
        self._blocking = tiers, excuses
        self.forbid_blocking(tiers, frozenset(self._core.spec.constraints), excuses)

    def demand(self, condition: Condition) -> None:
        start = self.choices.start
        for family in condition.must_place:
            self.model.add_bool_or(self.content[start[family] : start[family + 1]][-1:])
        for row in condition.rows(self.pairs):
            self._rows.append(row)
            self._add(row)

    def _add(self, row: Row) -> None:
        """Rounded outwards where it is too fine for CP-SAT; `search` cuts off what that lets through."""
        usable = np.array([pair in self.x for pair in row.pairs.tolist()], bool)
        row = Row(row.pairs[usable], row.weights[usable], row.least)
        weights, least = row.in_whole_numbers(_BITS - len(row.pairs).bit_length())
        reach = sum(map(abs, weights)) + 1
        total = self.total([self.x[pair] for pair in row.pairs.tolist()], weights)
        self.model.add(total >= max(-reach, min(least, reach)))

    def search(self, gap: float = 0.0, optimising: bool = False) -> Status:
        """Solve; on success `assignment` is the solution."""
        while True:
            with solver_errors():
                status = self.solve(gap, optimising)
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
        self, values: Array, offset: float, gap: float, start: Array | None
    ) -> Iterator[tuple[Array | None, Proof]]:
        """After each search: a better assignment if it found one, and what is proved.

        The values are rounded up to whole numbers, so that CP-SAT's bound holds for the true ones. Where
        that leaves a gap, the search goes on among the assignments that are truly better.
        """
        weights, unit = _whole_weights(values[list(self.x)])
        # The offset is given only so that CP-SAT judges the gap as we do.
        shift = round(offset / unit) if abs(offset / unit) < 2**_BITS else 0
        self.model.maximize(self.total(list(self.x.values()), weights) + shift)
        best = -math.inf if start is None else math.fsum([*values[start], offset])
        if start is not None:
            self.suggest(start)
        lasting, proof, threshold = (self.model, self._rows), Proof(), -math.inf
        try:
            while True:
                status, found = self.search(gap * 0.99 if shift or not offset else 0.0, optimising=True), None
                bound = -math.inf if status == "infeasible" else proof.bound
                if status in ("optimal", "feasible"):
                    bound = min(bound, float((round(self.bound) - shift) * unit + Fraction(offset)))
                    entries = self.pairs_of(self.assignment)
                    if (total := math.fsum([*values[entries], offset])) > best:
                        best, found, start = total, self.assignment, entries
                terms = np.append([] if start is None else values[start], offset)
                proof = Proof(max(bound, best, threshold), noise_in(terms, spread_of(values)))
                yield found, proof
                if status != "optimal" or proof.gap(best) <= gap:
                    return
                threshold = best + max(0.99 * gap * abs(best), proof.noise / 2)
                self.model, self._rows = (
                    self.model.clone(),
                    [*self._rows, at_least(values, threshold - offset)],
                )
                self._add(self._rows[-1])
        finally:
            self.model, self._rows = lasting

    def _learn(self, locality: int, chosen: set[int]) -> bool:
        """Add clauses that this solution breaks under the locality's predicate. Were there any?"""
        pairs, family_of = [p for p in self.pairs_at.get(locality, ()) if p in self.x], self.choices.family
        here = {int(family_of[pair]): pair for pair in pairs if pair in chosen}
        space = self._core.space
        if space.clash(locality, [*space.pinned_at.get(locality, ()), *here]):
            clash = space.minimal_clash(locality, list(here))
            self.model.add_bool_or([~self.x[here[family]] for family in clash])
            return True
        if self._blocking is None:
            return False
        (tiers, excuses), learnt = self._blocking, False
        for pair in self.pairs_at.get(locality, ()):
            reasons = [self.content[pair], *([excuses[pair]] if excuses else [])]
            above = (family for family, other in here.items() if tiers[other] <= tiers[pair])
            if not any(map(self.holds, reasons)) and space.room(locality, above).fits(int(family_of[pair])):
                newcomers = (self.x[p] for p in pairs if tiers[p] <= tiers[pair] and p not in chosen)
                self.model.add_bool_or([*reasons, *newcomers])
                learnt = True
        return learnt

    def pairs_of(self, assignment: Assignment) -> Array:
        return np.flatnonzero(self.choices.locality == assignment[self.choices.family])


def placed_at(core: Core, choices: Choices, entries: Array) -> Array:
    """The assignment that uses these entries, rechecked."""
    assignment = core.space.pins.copy()
    assignment[choices.family[entries]] = choices.locality[entries]
    if fault := next(faults(core, assignment), None):
        raise AssertionError(f"the search returned an infeasible matching: {fault[1]}")
    return assignment


def _whole_weights(values: Array) -> tuple[list[int], Fraction]:
    """Whole numbers that, times the unit, are never below the values."""
    bits = min(_FINEST, _BITS - len(values).bit_length())
    step, largest = step_of(values), float(np.abs(values).max(initial=0))
    if step is not None and largest / step < 2 ** (_BITS - len(values).bit_length()):
        return in_steps(values, step).tolist(), step
    unit = Fraction(2) ** (math.frexp(largest)[1] - bits)
    return [math.ceil(Fraction(value) / unit) for value in values.tolist()], unit
