"""The search among all feasible matchings: by integer programming, then filling the room that is left.

Where the demands cannot be met, it names a few of them that already cannot.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from knapmatch.model.basics.types import Assignment, Indices, LocalityId, Mask, Values
from knapmatch.model.basics.wording import number, some
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.placement import Placement
from knapmatch.model.indexed.solving import solver_errors
from knapmatch.model.matching import Move
from knapmatch.model.results.solution import Conflict, Solution
from knapmatch.optimisation.feasible_set import FeasibleSet, SearchState, must_place
from knapmatch.optimisation.objective import Objective
from knapmatch.optimisation.stages import DIAGNOSIS
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.conflicts import shrink
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import RowUnlessEmpty
from knapmatch_solvers.search import search

Part = Condition | int  # a condition's rows, or a family that must be placed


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


def conflict(core: Core, pairs: Pairs, demands: list[Condition], control: Control) -> tuple[Conflict, str]:
    """For demands that cannot be met: a few families and localities that show it, and the reason in words."""
    required = must_place(core, demands)
    options = np.bincount(pairs.family, minlength=core.n)
    headline = _how_many(core, pairs, demands, control.share(0.5)) if required.any() else ""
    if nowhere := [core.spec.families[family] for family in np.flatnonzero(required & (options == 0))]:
        return {"families": nowhere, "localities": []}, f"{headline}No locality may take {some(nowhere)}."
    families, conditions = _smallest(core, pairs, demands, control)
    found, sentence = _described(core, pairs, families, conditions)
    return found, headline + sentence


def _how_many(core: Core, pairs: Pairs, demands: list[Condition], control: Control) -> str:
    """How many can be placed under the other demands; nothing if those cannot be met even so."""
    others = FeasibleSet(core, pairs, [demand for demand in demands if not demand.must_place])
    record = others.maximise(np.ones(len(pairs)), 0.0, control, offset=len(core.spec.pinned))
    if record.choice is None:
        return ""
    most = int(min(record.bound, core.n - 1))
    proved = (
        f"At most {most:,} can."
        if record.total == most
        else f"At most {most:,} can, and {int(record.total):,} certainly can."
    )
    shortage = _shortage(core, np.flatnonzero(core.space.unpinned).tolist(), list(range(core.m)))
    return f"Not all {core.n:,} can be placed{f': {shortage}' if shortage else ''}. {proved} "


def _shortage(core: Core, families: list[int], localities: list[int]) -> str:
    """The dimensions in which the families need more than the localities have left beside their pins."""
    space, spec = core.space, core.spec
    parts = []
    for d, name in enumerate(spec.dimensions):
        limits = [spec.capacities[k][d] for k in localities]
        pinned = [family for k in localities for family in space.pinned_at.get(k, ())]
        needed = Fraction(int(space.sizes[families + pinned, d].sum()), spec.scale[d])
        if None not in limits and (short := needed - sum(limit or 0 for limit in limits)) > 0:
            what = "room" if spec.dimensions == ("size",) else name
            parts.append(f"{what} is short by {number(float(short))}")
    return " and ".join(parts)


def _smallest(
    core: Core, pairs: Pairs, demands: list[Condition], control: Control
) -> tuple[list[int], list[Condition]]:
    """The families and the conditions that are left when every one that is not needed has been dropped."""
    required = must_place(core, demands)
    options = np.bincount(pairs.family, minlength=core.n)
    rows = {demand: demand.rows(pairs) for demand in demands}

    def impossible(parts: list[Part]) -> bool:
        placed = np.zeros(core.n, bool)
        placed[[part for part in parts if isinstance(part, int)]] = True
        kept = [row for part in parts if isinstance(part, Condition) for row in rows[part]]
        useful = placed[pairs.family]
        for row in kept:
            useful[row.pairs] = True
        some_pairs = np.flatnonzero(useful)
        smaller = FeasibleSet(
            core, Pairs(pairs.family[useful], pairs.locality[useful], core.m), required=placed
        )
        smaller = smaller.with_rows(row.only(some_pairs) for row in kept)
        return smaller.maximise(np.zeros(len(some_pairs)), 0.0, control.share(0.25)).status == "infeasible"

    flexible_first = np.argsort(-options, kind="stable")
    parts: list[Part] = [demand for demand in demands if rows[demand]]
    parts = shrink(parts + flexible_first[required[flexible_first]].tolist(), impossible, control)
    families = sorted(part for part in parts if isinstance(part, int))
    return families, [part for part in parts if isinstance(part, Condition)]


def _described(
    core: Core, pairs: Pairs, families: list[int], conditions: list[Condition]
) -> tuple[Conflict, str]:
    spec = core.spec
    open_to = np.unique(pairs.locality[np.isin(pairs.family, families)]).tolist()
    aims = []
    if families:
        who = some(spec.families[f] for f in families)
        where = some(spec.localities[k] for k in open_to)
        shortage = _shortage(core, families, open_to)
        where += f", where {shortage}" if shortage else ""
        if len(families) == 1:
            aims.append(f"place {who} in the room open to it ({where})")
        else:
            aims.append(f"place all of {who} at once in the room open to them ({where})")
    subjects = defaultdict(list)
    for condition in conditions:
        subjects[condition.aim].append(condition.subject)
    aims += [f"{aim} {some(names)}" for aim, names in subjects.items()]
    beside = " beside the pinned families" if any(k in core.space.pinned_at for k in open_to) else ""
    found: Conflict = {
        "families": [
            spec.families[f] for f in sorted({*families, *(f for c in conditions for f in c.families)})
        ],
        "localities": [
            spec.localities[k] for k in sorted({*open_to, *(k for c in conditions for k in c.localities)})
        ],
    }
    return found, f"It is impossible to {' and '.join(aims)}{beside}."


def with_room_filled(feasible: FeasibleSet, choice: Indices, values: Values, is_harmless: Mask) -> Indices:
    """Give each unplaced family its best harmless pair that has room left and breaks no row."""
    problem = feasible.problem

    def best_first(family: int) -> list[int]:
        pairs = np.arange(problem.start[family], problem.start[family + 1])
        pairs = pairs[is_harmless[pairs]]
        return list(problem.locality[pairs[np.argsort(-values[pairs], kind="stable")]].tolist())

    placement = Placement(feasible.core, feasible.assignment(choice), _RowsWatch(problem, choice))
    placement.add_unplaced([best_first], allowed=best_first)
    filled = choice.copy()
    for moves in placement.trades:
        filled[[family for family, _, _ in moves]] = _pairs_of(problem, moves)
    return filled


def _pairs_of(problem: Problem, moves: Sequence[Move]) -> list[int]:
    """The pair that each move leads to."""
    pairs = []
    for family, _, locality in moves:
        first = problem.start[family]
        pairs.append(int(first + np.argmax(problem.locality[first : problem.start[family + 1]] == locality)))
    return pairs


class _RowsWatch:
    """A `Watch` of the rows that placing one more family may break. Only those that hold it are asked."""

    def __init__(self, problem: Problem, choice: Indices) -> None:
        self._problem = problem
        self._chosen = problem.chosen(choice)
        self._rows = [
            row for row in problem.rows if isinstance(row, RowUnlessEmpty) or (row.weights < 0).any()
        ]
        self._entries: dict[int, list[tuple[int, float]]] = defaultdict(list)  # each pair's rows and weights
        self._refused: dict[int, set[float]] = defaultdict(set)  # by each row, since it last changed
        is_waiting = choice[problem.family] == NONE
        for position, row in enumerate(self._rows):
            waiting = is_waiting[row.pairs]
            for pair, weight in zip(row.pairs[waiting].tolist(), row.weights[waiting].tolist(), strict=True):
                self._entries[pair].append((position, weight))

    def allows(self, moves: Sequence[Move]) -> bool:
        pairs = _pairs_of(self._problem, moves)
        self._chosen[pairs] = True
        entries = (entry for pair in pairs for entry in self._entries[pair])
        is_broken = any(self._breaks(position, weight, len(pairs) == 1) for position, weight in entries)
        self._chosen[pairs] = False
        return not is_broken

    def _breaks(self, position: int, weight: float, is_alone: bool) -> bool:
        """A row that has refused one pair refuses every other of the same weight."""
        if is_alone and weight in self._refused[position]:
            return True
        is_broken = self._rows[position].missing(self._chosen) > 0
        if is_broken and is_alone:
            self._refused[position].add(weight)
        return is_broken

    def follow(self, moves: Sequence[Move]) -> None:
        for pair in _pairs_of(self._problem, moves):
            self._chosen[pair] = True
            for position, _ in self._entries[pair]:
                self._refused[position].clear()
