"""After a search, placing those who add nothing to the objective but still fit."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from knapmatch.model.basics.types import Indices, Mask, Values
from knapmatch.model.indexed.placement import Placement
from knapmatch.model.matching import Move
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.rows import RowUnlessEmpty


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
        for number, row in enumerate(self._rows):
            waiting = is_waiting[row.pairs]
            for pair, weight in zip(row.pairs[waiting].tolist(), row.weights[waiting].tolist(), strict=True):
                self._entries[pair].append((number, weight))

    def allows(self, moves: Sequence[Move]) -> bool:
        pairs = _pairs_of(self._problem, moves)
        self._chosen[pairs] = True
        entries = (entry for pair in pairs for entry in self._entries[pair])
        is_broken = any(self._breaks(number, weight, len(pairs) == 1) for number, weight in entries)
        self._chosen[pairs] = False
        return not is_broken

    def _breaks(self, number: int, weight: float, is_alone: bool) -> bool:
        """A row that has refused one pair refuses every other of the same weight."""
        if is_alone and weight in self._refused[number]:
            return True
        is_broken = self._rows[number].missing(self._chosen) > 0
        if is_broken and is_alone:
            self._refused[number].add(weight)
        return is_broken

    def follow(self, moves: Sequence[Move]) -> None:
        for pair in _pairs_of(self._problem, moves):
            self._chosen[pair] = True
            for number, _ in self._entries[pair]:
                self._refused[number].clear()
