"""The search among all feasible matchings, by integer programming."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.pairs import Pairs
from knapmatch.model.indexed.solving import solver_errors
from knapmatch.model.results.solution import Solution
from knapmatch.optimisation.conflict import conflict
from knapmatch.optimisation.demands import Floor, RankAtMost
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch.optimisation.keeping import Disturbance, fewest_moves
from knapmatch.optimisation.objectives import Kept, Moves, Objective, People, Priced, Score, WorstRank
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.control import Bounds, Control
from knapmatch_solvers.precision import Proof, unit_of
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.record import ANY_GAP, Record
from knapmatch_solvers.search import search

_MANY_PAIRS = 20_000
_PEOPLE_FIRST = 3.0  # what a typical family's people weigh in a joint search, in typical scores
_JOINT_GAP = 1e-4  # the least that it seeks
_DIAGNOSIS = 10.0  # seconds, at most, spent on making a conflict smaller


class AmongAll:
    """A `Searcher`."""

    def __init__(
        self,
        core: Core,
        pairs: Pairs,
        objectives: list[Objective],
        demands: list[Condition],
        gap: float,
        solver: str,
    ) -> None:
        self._core, self._pairs, self._demands, self._gap, self._solver = core, pairs, demands, gap, solver
        self._values = {each: each.worth(pairs.family, pairs.locality) for each in objectives}
        self._worst_rank: Proof | None = None  # while that is the latest objective
        self._feasible = FeasibleSet(core, pairs, demands)
        self._moves = next((each for each in objectives if isinstance(each, Moves)), None)
        self._least_moves = 0.0  # if nobody loses a place
        self._joint: Record | None = None
        self._record: Record | None = None
        self._choice: Array | None = None
        self.best: Array | None = None

    @property
    def proof(self) -> Proof:
        return self._worst_rank or (self._record.proof if self._record else Proof())

    def problem(self, objective: Objective) -> Problem:
        return self._feasible.record(self._values[objective], self._gap, objective.offset).problem

    def maximise(self, objective: Objective, control: Control) -> None:
        if isinstance(objective, WorstRank):
            self._lower_worst_rank(objective, control)
            return
        value, self._worst_rank = self._values[objective], None

        def report(bounds: Bounds) -> None:
            control.report(
                Bounds(bounds.best and objective.sign * bounds.best, objective.sign * bounds.bound)
            )

        self._record = record = self._feasible.record(
            value, 0 if objective.is_exact else self._gap, objective.offset, report
        )
        record.wants_prices = objective is list(self._values)[-1] and objective.name in (
            "score",
            "people",
            "families",
        )
        try:
            with solver_errors():
                if self._solver == "auto" and self._moves and isinstance(objective, Kept):
                    self._keep(record, objective, self._moves, control)
                if self._solver == "auto" and not self._moves and len(value) > _MANY_PAIRS:
                    self._look_ahead(record, objective, control)
                if not record.settled and record.total < objective.enough:
                    search(record, self._solver, control, self._choice)
        finally:
            if record.choice is not None:
                harmless = np.logical_and.reduce([values >= 0 for values in self._values.values()])
                self._choice = self._feasible.filled(record.choice, value, harmless)
                self.best = self._feasible.assignment(self._choice)

    @cached_property
    def _disturbance(self) -> Disturbance:
        assert self._moves is not None
        return Disturbance(self._core, self._pairs, self._moves.earlier)

    def _all_keep_a_place(self) -> bool:
        return self.best is not None and bool((self.best != UNPLACED)[self._disturbance.had_place].all())

    def _keep(self, record: Record, objective: Kept, moves: Moves, control: Control) -> None:
        """What is quickly found and proved for the two stages that keep an earlier matching."""
        if objective is not moves:
            found, self._least_moves = fewest_moves(self._feasible, self._disturbance, moves, control)
            self._choice = record.problem.choice_at(moves.earlier) if found is None else found
            record.prove(float(self._disturbance.had_place.sum()))
        elif self._all_keep_a_place():
            record.prove(-self._least_moves)
        if self._choice is not None:
            record.offer(self._choice)

    def _look_ahead(self, record: Record, objective: Objective, control: Control) -> None:
        """For people and then score, search first for both at once, with people weighing more.

        A placement of the most people that is found with no eye to the score packs the room so tightly
        that little can be changed afterwards. The joint search also bounds the score for that many people.
        """
        first, second, *_ = *self._values, None
        if not isinstance(first, People) or not isinstance(second, Score | Priced):
            return
        weight = _PEOPLE_FIRST * unit_of(self._values[second]) / unit_of(self._values[first])
        if objective is first:
            both = self._values[second] + weight * self._values[first]
            self._joint = self._feasible.maximise(both, max(self._gap, _JOINT_GAP), control.share(0.75))
            self._choice = self._joint.choice
            record.prove(first.ceiling)
        elif objective is second and self._joint is not None and self.best is not None:
            people = weight * (first.total(self.best) - first.offset)
            record.prove(self._joint.bound - people + second.offset + 1e-9 * abs(people) + self._joint.noise)
        if self._choice is not None:
            record.offer(self._choice)

    def _lower_worst_rank(self, objective: WorstRank, control: Control) -> None:
        """No rank below `least` is possible, as proved; none below `tried` has been found."""
        least = tried = round(-objective.offset)
        self._worst_rank, guide = Proof(-least), next(iter(self._values.values()))
        while control.left and tried < (
            reached := self._core.m + 2 if self.best is None else round(-objective.total(self.best))
        ):
            rank = (tried + reached - 1) // 2
            trial = self._feasible.demanding(RankAtMost(objective, rank)).record(guide, ANY_GAP)
            with solver_errors():
                search(trial, self._solver, control.share(0.5 if rank + 1 < reached else 1))
            if trial.choice is not None:
                self._choice, self.best = trial.choice, self._feasible.assignment(trial.choice)
                continue
            tried = rank + 1
            least = tried if trial.status == "infeasible" else least
            self._worst_rank = Proof(-least if least <= self._core.m + 1 else -math.inf)

    def demand(self, condition: Condition) -> None:
        self._feasible = self._feasible.demanding(condition)
        if isinstance(condition, Floor) and self._moves and self._all_keep_a_place():
            self._feasible = self._feasible.requiring(self._disturbance.had_place)
            if condition.subject == self._moves.name:
                self._feasible = self._feasible.with_rows(self._disturbance.rows_for(-condition.level))

    def explained(self, solution: Solution, control: Control) -> Solution:
        if solution.status == "infeasible":
            found, reason = conflict(self._core, self._pairs, self._demands, control.at_most(_DIAGNOSIS))
            return dataclasses.replace(solution, conflict=found, reason=reason)
        if self._record is None or self._worst_rank:
            return solution
        if solution.status != "optimal" and self._record.failure:
            solution = dataclasses.replace(solution, reason=self._record.failure)
        if self.best is None or self._record.prices is None or not self._record.wants_prices:
            return solution
        return dataclasses.replace(solution, prices=_prices(self._core, self._pairs, self._record.prices))


def _prices(core: Core, pairs: Pairs, prices: Prices) -> dict[Any, dict[str, float | None]]:
    """Estimates of what one more place is worth; None where no allowed family needs one."""
    spec, space = core.spec, core.space
    result: dict[Any, dict[str, float | None]] = {spec.localities[k]: {} for k in spec.localities.given}
    for d, name in enumerate(spec.dimensions):
        wanted = np.bincount(pairs.locality, space.sizes[:, d].astype(float)[pairs.family], core.m)
        for k in range(core.m):
            price = float(prices.capacity[k, d] * spec.scale[d]) if wanted[k] > space.free[k, d] else 0.0
            result[spec.localities[k]][name] = price if wanted[k] else None
    return result
