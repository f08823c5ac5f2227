"""The search among all feasible matchings, by integer programming."""

import dataclasses
from functools import partial

import numpy as np

from knapmatch.model.basics.types import Assignment, LocalityId
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.solving import solver_errors
from knapmatch.model.results.solution import Solution
from knapmatch.optimisation.conflict import conflict
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch.optimisation.filling import with_room_filled
from knapmatch.optimisation.objective import Objective
from knapmatch.optimisation.search_state import SearchState
from knapmatch.optimisation.stages import DIAGNOSIS
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.record import Record
from knapmatch_solvers.search import search


class AmongAll:
    """The `Searcher` of all the matchings on some pairs that meet some demands."""

    def __init__(
        self,
        core: Core,
        pairs: Pairs,
        objectives: list[Objective],
        demands: list[Condition],
        gap: float,
        solver: str,
    ) -> None:
        self._core = core
        self._pairs = pairs
        self._demands = demands
        self._last = objectives[-1]
        self._values = {each: each.worth(pairs.family, pairs.locality) for each in objectives}
        self._state = SearchState(FeasibleSet(core, pairs, demands), gap, solver, self._values[objectives[0]])
        self._record: Record | None = None  # of the latest objective, unless that searched by itself

    @property
    def best(self) -> Assignment | None:
        return self._state.best

    @property
    def proof(self) -> Proof:
        return self._state.proof if self._record is None else self._record.proof

    def problem(self, objective: Objective) -> Problem:
        """The model of one objective, as a solver would be given it."""
        state = self._state
        return state.feasible.record(self._values[objective], state.gap, objective.offset).problem

    def maximise(self, objective: Objective, control: Control) -> None:
        state = self._state
        self._record = None
        if objective.search_alone(state, control):
            return

        values = self._values[objective]
        gap = 0 if objective.is_exact else state.gap
        self._record = record = state.feasible.record(
            values, gap, objective.offset, partial(objective.report, control)
        )
        record.wants_prices = objective is self._last and objective.gives_prices
        try:
            with solver_errors():
                if state.solver == "auto":
                    self._start_ahead(objective, record, control)
                if not record.settled and record.total < objective.enough:
                    search(record, state.solver, control, state.choice)
        finally:
            if record.choice is not None:
                is_harmless = np.logical_and.reduce([each >= 0 for each in self._values.values()])
                state.adopt(with_room_filled(state.feasible, record.choice, values, is_harmless))

    def _start_ahead(self, objective: Objective, record: Record, control: Control) -> None:
        state = self._state
        objective.head_start(state, record, control)
        if objective.name in state.bounds:
            record.prove(state.bounds[objective.name])
        if state.choice is not None:
            record.offer(state.choice)

    def hold(self, objective: Objective, reached: Assignment) -> None:
        state = self._state
        state.feasible = state.feasible.demanding(objective.as_good_as(reached))
        objective.narrow(state)

    def explained(self, solution: Solution, control: Control) -> Solution:
        if solution.status == "infeasible":
            found, reason = conflict(self._core, self._pairs, self._demands, control.at_most(DIAGNOSIS))
            return dataclasses.replace(solution, conflict=found, reason=reason)
        record = self._record
        if record is None:
            return solution
        if solution.status != "optimal" and record.failure:
            solution = dataclasses.replace(solution, reason=record.failure)
        if self.best is None or record.prices is None or not record.wants_prices:
            return solution
        return dataclasses.replace(solution, prices=_prices(self._core, self._pairs, record.prices))


def _prices(core: Core, pairs: Pairs, prices: Prices) -> dict[LocalityId, dict[str, float | None]]:
    """Estimates of what one more place is worth; None where no allowed family needs one."""
    spec, space = core.spec, core.space
    result: dict[LocalityId, dict[str, float | None]] = {
        spec.localities[k]: {} for k in spec.localities.given
    }
    for d, name in enumerate(spec.dimensions):
        wanted = np.bincount(pairs.locality, space.sizes[:, d].astype(float)[pairs.family], core.m)
        for k in range(core.m):
            price = float(prices.capacity[k, d] * spec.scale[d]) if wanted[k] > space.free[k, d] else 0.0
            result[spec.localities[k]][name] = price if wanted[k] else None
    return result
