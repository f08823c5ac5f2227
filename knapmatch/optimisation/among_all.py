"""The search among all feasible matchings, by integer programming."""

import dataclasses
from typing import Any

import numpy as np

from knapmatch.model.conditions.condition import Condition
from knapmatch.model.core import Core
from knapmatch.model.lists import Array
from knapmatch.model.pairs import Pairs
from knapmatch.model.solution import Solution
from knapmatch.model.solving import solver_errors
from knapmatch.optimisation.conflict import conflict
from knapmatch.optimisation.knapsack import Knapsack
from knapmatch.optimisation.objectives import Objective
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.record import Record
from knapmatch_solvers.search import search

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
        self._knapsack = Knapsack(core, pairs, demands)
        self._record: Record | None = None
        self._choice: Array | None = None
        self.best: Array | None = None

    @property
    def proof(self) -> Proof:
        return self._record.proof if self._record else Proof()

    def problem(self, objective: Objective) -> Problem:
        return self._knapsack.record(self._values[objective], self._gap, objective.offset).problem

    def maximise(self, objective: Objective, control: Control) -> None:
        value = self._values[objective]
        self._record = record = self._knapsack.record(value, self._gap, objective.offset, control.report)
        try:
            with solver_errors():
                search(record, self._solver, control, self._choice)
        finally:
            if record.choice is not None:
                harmless = np.logical_and.reduce([values >= 0 for values in self._values.values()])
                self._choice = self._knapsack.filled(record.choice, value, harmless)
                self.best = self._knapsack.assignment(self._choice)

    def demand(self, condition: Condition) -> None:
        self._knapsack = self._knapsack.demanding(condition)

    def explained(self, solution: Solution, control: Control) -> Solution:
        if solution.status == "infeasible":
            found, reason = conflict(self._core, self._pairs, self._demands, control.at_most(_DIAGNOSIS))
            return dataclasses.replace(solution, conflict=found, reason=reason)
        assert self._record is not None
        if solution.status != "optimal" and self._record.failure:
            solution = dataclasses.replace(solution, reason=self._record.failure)
        if self.best is None or self._record.prices is None:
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
