"""Conditions on how much localities take: minimums, "closed or at least", and shared capacities."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import Assignment, Indices, Sizes
from knapmatch.model.basics.wording import some
from knapmatch.model.conditions.condition import MarketCondition, Watch
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.matching import Move
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import Amount, people_dimensions
from knapmatch_solvers.rows import Row, RowUnlessEmpty


class _LoadCondition(MarketCondition):
    """A bound on the total load of some localities, in one dimension or in people.

    Loads are whole numbers, in units of 1 / `_scale`.
    """

    def __init__(self, space: Space, localities: Sequence[int], amount: Amount, subject: str) -> None:
        self._space = space
        self.localities = localities
        self.subject = subject
        dimension, self._amount = amount
        spec = space.spec
        if dimension is None:
            self._measure = "people"
            self.sizes = space.exact_people
            self._scale = math.lcm(*spec.scale)
            self._dimensions = people_dimensions(spec)
        else:
            self._measure = spec.dimensions[dimension]
            self.sizes = space.sizes[:, dimension]
            self._scale = spec.scale[dimension]
            self._dimensions = [dimension]
        self._limit = self._amount * self._scale

    @abstractmethod
    def accepts(self, load: int, families: int) -> bool:
        """Say whether this load, made up of this many families, meets the condition."""

    def _tally(self, assignment: Assignment) -> tuple[int, int]:
        """Return the load at the localities, and the number of families there."""
        here = np.nonzero(np.isin(assignment, self.localities))[-1]
        return int(self.sizes[here].sum()), len(here)

    def _pairs_and_loads(self, pairs: Pairs) -> tuple[Indices, Sizes]:
        """Return the pairs at the localities, and the load that each would add."""
        here = np.sort(np.concatenate([np.zeros(0, int), *map(pairs.at, self.localities)]))
        return here, self.sizes[pairs.family[here]]

    def _figures(self, assignment: Assignment, limit: str) -> str:
        load = Fraction(self._tally(assignment)[0], self._scale)
        return f"{self._measure}: {plain(load)} placed, {limit} {plain(self._amount)}"

    def watch(self, assignment: Assignment) -> Watch:
        return _LoadWatch(self, *self._tally(assignment))


class _LoadWatch:
    def __init__(self, condition: _LoadCondition, load: int, families: int) -> None:
        self._condition = condition
        self._localities = set(condition.localities)
        self._tally = (load, families)

    def _after(self, moves: Sequence[Move]) -> tuple[int, int]:
        load, families = self._tally
        for family, origin, destination in moves:
            sign = (destination in self._localities) - (origin in self._localities)
            load += sign * int(self._condition.sizes[family])
            families += sign
        return load, families

    def allows(self, moves: Sequence[Move]) -> bool:
        return self._condition.accepts(*self._after(moves))

    def follow(self, moves: Sequence[Move]) -> None:
        self._tally = self._after(moves)


class Minimum(_LoadCondition):
    """A locality must take at least some amount."""

    aim = "meet the minimum at"
    _out_of_reach = "cannot reach its minimum"

    def accepts(self, load: int, families: int) -> bool:
        return load >= self._limit

    def rows(self, pairs: Pairs) -> list[Row]:
        least = math.ceil(self._limit) - self._tally(self._space.pins)[0]
        return [Row.of(*self._pairs_and_loads(pairs), least)] if least > 0 else []

    def broken(self, assignment: Assignment) -> str | None:
        if self.accepts(*self._tally(assignment)):
            return None
        return f"{self.subject} is below its minimum ({self._figures(assignment, 'minimum')})."

    def standing(self, assignment: Assignment) -> str:
        return f"{self.subject} has a minimum ({self._figures(assignment, 'minimum')})."

    def _free_room(self) -> int:
        free = self._space.free[self.localities[0]]
        scale = self._space.spec.scale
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
    """A locality must take either nobody or at least some amount."""

    aim = "either close or fill to its least"
    _out_of_reach = "can never take enough to open"

    def accepts(self, load: int, families: int) -> bool:
        return not families or load >= self._limit

    def rows(self, pairs: Pairs) -> list[Row]:
        if self._tally(self._space.pins)[1]:
            return super().rows(pairs)
        return [RowUnlessEmpty(*self._pairs_and_loads(pairs), math.ceil(self._limit), self._free_room())]

    def broken(self, assignment: Assignment) -> str | None:
        if self.accepts(*self._tally(assignment)):
            return None
        return f"{self.subject} is open with too few ({self._figures(assignment, 'least')})."

    def standing(self, assignment: Assignment) -> str:
        figures = self._figures(assignment, "least")
        return f"{self.subject} is either closed or filled to its least ({figures})."


class Shared(_LoadCondition):
    """Some localities must keep within one capacity between them."""

    aim = "keep within the shared capacity of"

    def accepts(self, load: int, families: int) -> bool:
        return load <= self._limit

    def rows(self, pairs: Pairs) -> list[Row]:
        here, weights = self._pairs_and_loads(pairs)
        room = math.floor(self._limit) - self._tally(self._space.pins)[0]
        visits = len(self.localities) if self._space.spec.places else 1  # that one family may make
        return [Row.of(here, -weights, -room)] if room < visits * int(self.sizes.sum()) else []

    def broken(self, assignment: Assignment) -> str | None:
        if self.accepts(*self._tally(assignment)):
            return None
        return f"{self.subject} is over its shared capacity ({self._figures(assignment, 'capacity')})."

    def standing(self, assignment: Assignment) -> str:
        members = some(self._space.spec.localities[k] for k in self.localities)
        return f"{self.subject} is a capacity shared by {members} ({self._figures(assignment, 'capacity')})."

    def doubt(self) -> str | None:
        broken = self.broken(self._space.pins)
        return f"With the pinned families alone, {broken}" if broken else None


def least_loads(
    kind: type[Minimum], space: Space, given: Mapping[int, list[Amount]]
) -> list[MarketCondition]:
    """Make a condition of this kind for each amount at each locality."""
    return [
        kind(space, [k], amount, str(space.spec.localities[k]))
        for k, parts in given.items()
        for amount in parts
    ]
