"""A market as the solver layer's knapsack problem, and its answer back as an assignment."""

import copy
import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.pairs import Pairs
from knapmatch.model.indexed.solving import locality_rules, solver_errors
from knapmatch.model.rooms.room import Room
from knapmatch_solvers.bounds.house_rows import house_rows
from knapmatch_solvers.control import Bounds, Control
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import Row, RowUnlessEmpty
from knapmatch_solvers.search import search

_MOST_CUTS = 200  # for one locality, in one round


def must_place(core: Core, conditions: Iterable[Condition]) -> Array:
    """A flag for each unpinned family that some condition wants placed."""
    required = np.zeros(core.n, bool)
    for condition in conditions:
        required[list(condition.must_place)] = True
    required &= core.space.unpinned
    return required


class FeasibleSet:
    """The feasible matchings on some pairs that meet some conditions. It referees its own searches."""

    def __init__(
        self, core: Core, pairs: Pairs, conditions: Sequence[Condition] = (), required: Array | None = None
    ) -> None:
        self.core, self.pairs = core, pairs
        placed = must_place(core, conditions)
        self.problem = Problem(
            pairs.family,
            pairs.locality,
            np.zeros(len(pairs)),
            core.space.sizes,
            core.space.free,
            placed if required is None else placed | (required & core.space.unpinned),
            tuple(row for condition in conditions for row in condition.rows(pairs)),
            locality_rules(core),
            linked=tuple(condition.linked for condition in conditions if len(condition.linked) > 1),
        )
        self.problem = self.problem.with_rows(house_rows(self.problem))

    def with_rows(self, rows: Iterable[Row]) -> Self:
        narrower = copy.copy(self)
        narrower.problem = self.problem.with_rows(rows)
        return narrower

    def requiring(self, families: Array) -> Self:
        """The same, with these flagged families placed."""
        narrower = copy.copy(self)
        required = self.problem.required | (families & self.core.space.unpinned)
        narrower.problem = dataclasses.replace(self.problem, required=required)
        return narrower

    def demanding(self, condition: Condition | None) -> Self:
        """The same with one more condition, which is all in its rows."""
        return self.with_rows(condition.rows(self.pairs) if condition else ())

    def record(
        self, value: Array, gap: float, offset: float = 0.0, listener: Callable[[Bounds], None] | None = None
    ) -> Record:
        """A search that has not begun."""
        problem = dataclasses.replace(self.problem, value=value.astype(float, copy=False), offset=offset)
        return Record(problem, gap, self if self.core.space.limited else None, listener)

    def maximise(
        self, value: Array, gap: float, control: Control, start: Array | None = None, offset: float = 0.0
    ) -> Record:
        record = self.record(value, gap, offset)
        with solver_errors():
            search(record, "auto", control, start)
        return record

    def assignment(self, choice: Array) -> Array:
        space = self.core.space
        return np.where(space.unpinned, self.problem.places(choice), space.pins).astype(np.int32)

    def _admissions(self, choice: Array) -> Iterator[tuple[int, Room, list[int], list[int]]]:
        """For each locality with limits that refuses someone: its room, who stays, and who does not."""
        space = self.core.space
        members = space.members(self.assignment(choice))
        for locality in sorted(space.limited):
            room, staying, refused = space.room(locality), [], []
            for family in members[locality].tolist():
                if room.fits(family):
                    room.add(family)
                    staying.append(family)
                else:
                    refused.append(family)
            if refused:
                yield locality, room, staying, refused

    def trimmed(self, choice: Array) -> Array:
        kept = choice.copy()
        for *_, refused in self._admissions(choice):
            kept[refused] = NONE
        return kept

    def objections(self, choice: Array) -> list[Row]:
        rows = []
        for locality, room, staying, refused in self._admissions(choice):
            here = self.pairs.at(locality)
            families = self.pairs.family[here]
            others = np.setdiff1d(families, staying + refused).tolist()
            outsiders = refused + [family for family in others if not room.fits(family)]
            clashes = (self.core.space.minimal_clash(locality, [*staying, f]) for f in outsiders[:_MOST_CUTS])
            rows += [
                Row.not_all(here[np.isin(families, clash)]) for clash in dict.fromkeys(map(tuple, clashes))
            ]
        return rows

    def filled(self, choice: Array, value: Array, harmless: Array) -> Array:
        """Give each unplaced family its best `harmless` pair with room left, though it may add nothing."""
        core, problem, choice = self.core, self.problem, choice.copy()
        assignment, ceilings = self.assignment(choice), _Ceilings(problem, choice)
        rooms, free = core.space.rooms(assignment), core.space.capacities - core.space.loads(assignment)
        for family in core.lottery[assignment[core.lottery] == UNPLACED].tolist():
            pairs = np.arange(problem.start[family], problem.start[family + 1])
            pairs = pairs[
                harmless[pairs] & (free[problem.locality[pairs]] >= problem.sizes[family]).all(axis=1)
            ]
            for pair in pairs[np.argsort(-value[pairs], kind="stable")].tolist():
                room = rooms[problem.locality[pair]]
                if room.fits(family) and ceilings.take(pair):
                    room.add(family)
                    free[problem.locality[pair]] -= problem.sizes[family]
                    choice[family] = pair
                    break
        return choice


class _Ceilings:
    """The rows that one more pair may break. Only those that hold the pair are asked."""

    def __init__(self, problem: Problem, choice: Array) -> None:
        self._chosen = problem.chosen(choice)
        self._rows = [
            row for row in problem.rows if isinstance(row, RowUnlessEmpty) or (row.weights < 0).any()
        ]
        self._entries: dict[int, list[tuple[int, int | float]]] = defaultdict(list)  # a row and a weight
        self._refused: dict[int, set[int | float]] = defaultdict(set)  # weights, since the row last changed
        is_waiting = choice[problem.family] == NONE
        for number, row in enumerate(self._rows):
            waiting = is_waiting[row.pairs]
            for pair, weight in zip(row.pairs[waiting].tolist(), row.weights[waiting].tolist(), strict=True):
                self._entries[pair].append((number, weight))

    def take(self, pair: int) -> bool:
        """Choose the pair, unless that breaks a row."""
        entries, self._chosen[pair] = self._entries[pair], True
        for number, weight in entries:
            if weight in self._refused[number] or self._rows[number].missing(self._chosen) > 0:
                self._refused[number].add(weight)
                self._chosen[pair] = False
                return False
        for number, _ in entries:
            self._refused[number].clear()
        return True
