"""Conditions on how much localities take: minimums, "closed or at least", and shared capacities."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.basics.wording import some
from knapmatch.model.conditions.condition import MarketCondition, Watch
from knapmatch.model.indexed.pairs import Pairs
from knapmatch.model.indexed.spec import Amount, people_dimensions
from knapmatch.model.matching import Move
from knapmatch.model.rooms.space import Space
from knapmatch_solvers.rows import Row, RowUnlessEmpty


class _LoadCondition(MarketCondition):
    """On the load of some localities together, in one measure. Loads are in units of 1 / `_scale`."""

    def __init__(self, space: Space, localities: Sequence[int], amount: Amount, subject: str) -> None:
        self._space, self.localities, self.subject = space, localities, subject
        dimension, self._amount = amount
        spec = space.spec
        self._measure = "people" if dimension is None else spec.dimensions[dimension]
        self.sizes = space.exact_people if dimension is None else space.sizes[:, dimension]
        self._scale = math.lcm(*spec.scale) if dimension is None else spec.scale[dimension]
        self._dimensions = people_dimensions(spec) if dimension is None else [dimension]
        self._limit = self._amount * self._scale

    @abstractmethod
    def accepts(self, load: int, families: int) -> bool: ...

    def _tally(self, assignment: Assignment) -> tuple[int, int]:
        here = np.isin(assignment, self.localities)
        return int(self.sizes[here].sum()), int(here.sum())

    def _weighed(self, pairs: Pairs) -> tuple[Array, Array]:
        here = np.sort(np.concatenate([np.zeros(0, int), *map(pairs.at, self.localities)]))
        return here, self.sizes[pairs.family[here]]

    def _figures(self, assignment: Assignment, limit: str) -> str:
        load = Fraction(self._tally(assignment)[0], self._scale)
        return f"{self._measure}: {plain(load)} placed, {limit} {plain(self._amount)}"

    def watch(self, assignment: Assignment) -> Watch:
        return _LoadWatch(self, *self._tally(assignment))


class _LoadWatch:
    def __init__(self, condition: _LoadCondition, load: int, families: int) -> None:
        self._condition, self._localities, self._tally = (
            condition,
            set(condition.localities),
            (load, families),
        )

    def _after(self, moves: Sequence[Move]) -> tuple[int, int]:
        load, families = self._tally
        for family, origin, destination in moves:
            sign = (destination in self._localities) - (origin in self._localities)
            load, families = load + sign * int(self._condition.sizes[family]), families + sign
        return load, families

    def allows(self, moves: Sequence[Move]) -> bool:
        return self._condition.accepts(*self._after(moves))

    def follow(self, moves: Sequence[Move]) -> None:
        self._tally = self._after(moves)


class Minimum(_LoadCondition):
    aim, _out_of_reach = "meet the minimum at", "cannot reach its minimum"

    def accepts(self, load: int, families: int) -> bool:
        return load >= self._limit

    def rows(self, pairs: Pairs) -> list[Row]:
        least = math.ceil(self._limit) - self._tally(self._space.pins)[0]
        return [Row.of(*self._weighed(pairs), least)] if least > 0 else []

    def broken(self, assignment: Assignment) -> str | None:
        is_met = self.accepts(*self._tally(assignment))
        return (
            None
            if is_met
            else f"{self.subject} is below its minimum ({self._figures(assignment, 'minimum')})."
        )

    def standing(self, assignment: Assignment) -> str:
        return f"{self.subject} has a minimum ({self._figures(assignment, 'minimum')})."

    def _free_room(self) -> int:
        free, scale = self._space.free[self.localities[0]], self._space.spec.scale
        return sum(int(free[d]) * (self._scale // scale[d]) for d in self._dimensions)

    def doubt(self) -> str | None:
        most = self._tally(self._space.pins)[0] + self._free_room()
        if most >= self._limit:
            return None
        return (
            f"{self.subject} {self._out_of_reach} ({self._measure}: {plain(self._amount)} asked, and at most "
            f"{plain(Fraction(most, self._scale))} can be placed there)."
        )


class ClosedOrAtLeast(Minimum):
    aim, _out_of_reach = "either close or fill to its least", "can never take enough to open"

    def accepts(self, load: int, families: int) -> bool:
        return not families or load >= self._limit

    def rows(self, pairs: Pairs) -> list[Row]:
        if self._tally(self._space.pins)[1]:
            return super().rows(pairs)
        return [RowUnlessEmpty(*self._weighed(pairs), math.ceil(self._limit), self._free_room())]

    def broken(self, assignment: Assignment) -> str | None:
        is_met = self.accepts(*self._tally(assignment))
        return (
            None if is_met else f"{self.subject} is open with too few ({self._figures(assignment, 'least')})."
        )

    def standing(self, assignment: Assignment) -> str:
        return (
            f"{self.subject} is either closed or filled to its least ({self._figures(assignment, 'least')})."
        )


class Shared(_LoadCondition):
    aim = "keep within the shared capacity of"

    def accepts(self, load: int, families: int) -> bool:
        return load <= self._limit

    def rows(self, pairs: Pairs) -> list[Row]:
        here, weights = self._weighed(pairs)
        room = math.floor(self._limit) - self._tally(self._space.pins)[0]
        return [Row.of(here, -weights, -room)] if room < int(self.sizes.sum()) else []

    def broken(self, assignment: Assignment) -> str | None:
        is_met = self.accepts(*self._tally(assignment))
        return (
            None
            if is_met
            else f"{self.subject} is over its shared capacity ({self._figures(assignment, 'capacity')})."
        )

    def standing(self, assignment: Assignment) -> str:
        members = some(self._space.spec.localities[k] for k in self.localities)
        return f"{self.subject} is a capacity shared by {members} ({self._figures(assignment, 'capacity')})."

    def doubt(self) -> str | None:
        broken = self.broken(self._space.pins)
        return broken and f"With the pinned families alone, {broken}"


def least_loads(
    kind: type[Minimum], space: Space, given: Mapping[int, list[Amount]]
) -> list[MarketCondition]:
    return [
        kind(space, [k], amount, str(space.spec.localities[k]))
        for k, parts in given.items()
        for amount in parts
    ]
