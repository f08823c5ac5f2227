"""The supply side of a market: every locality's room, with the pinned families already in it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, Id, grouped
from knapmatch.model.basics.numbers import SAFE_TOTAL, plain
from knapmatch.model.basics.types import Array, Assignment, Indices, Mask, Sizes, Values
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import Problems
from knapmatch.model.rooms.limits import General, Houses, OneGroup, RoomRule
from knapmatch.model.rooms.room import LimitedRoom, Packing, Room
from knapmatch.model.spec import Spec, people_dimensions


class Space:
    """Builds `Room`s, and answers questions about whole assignments.

    An *assignment* is an array with each family's locality index, or `UNPLACED`.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.sizes = spec.sizes
        self.n = len(spec.families)
        self.m = len(spec.localities)
        # No locality can use more than everyone needs, so that stands in for "no limit".
        demand = self.sizes.sum(axis=0).tolist()
        rows = [
            [
                need if capacity is None else min(need, int(capacity * unit))
                for capacity, unit, need in zip(row, spec.scale, demand, strict=True)
            ]
            for row in spec.capacities
        ]
        self.capacities = np.array(rows, self.sizes.dtype).reshape(self.m, len(demand))
        self.pins = np.full(self.n, UNPLACED, np.int32)
        self.pinned_at: dict[int, list[int]] = defaultdict(list)
        for family, locality in spec.pinned.items():
            self.pins[family] = locality
            self.pinned_at[locality].append(family)
        self.unpinned = self.pins == UNPLACED
        self.unpinned[list(spec.terms.withdrawn)] = False  # they are as if pinned to no place
        self.free = self.capacities - self.loads(self.pins)
        self.limited = frozenset(spec.houses) | spec.one_group_only | frozenset(spec.constraints)

    @cached_property
    def _packing(self) -> Packing:
        return Packing(self.sizes)

    @cached_property
    def permitted(self) -> dict[int, dict[int, tuple[int, ...]]]:
        """For each locality with houses, the houses that each family may live in."""
        result = {}
        for locality, houses in self.spec.houses.items():
            options = defaultdict(list)
            for house, families in enumerate(houses.values()):
                for family in families:
                    options[family].append(house)
            shared: dict[tuple[int, ...], tuple[int, ...]] = {}
            result[locality] = {f: shared.setdefault(tuple(h), tuple(h)) for f, h in options.items()}
        return result

    @cached_property
    def kinds(self) -> Array:
        """A number for each family, shared by families that no room can tell apart."""
        if self.spec.constraints:
            return np.arange(self.n)
        traits = [list(row) for row in self.sizes.tolist()]
        if self.spec.one_group_only:
            for family, group in self.spec.groups.items():
                traits[family].append(group)
        for locality in sorted(self.permitted):
            for family, houses in self.permitted[locality].items():
                traits[family].append((locality, id(houses)))
        numbers: dict[tuple[object, ...], int] = {}
        return np.array([numbers.setdefault(tuple(t), len(numbers)) for t in traits], np.int64)

    @cached_property
    def size_ranks(self) -> Array:
        """Each family's rank by exact total size, from 0 for the smallest. Equal sizes share a rank."""
        return np.unique(self._in_common_units().sum(axis=1), return_inverse=True)[1]

    def _in_common_units(self) -> Sizes:
        unit = math.lcm(*self.spec.scale)
        factors = np.array([unit // part for part in self.spec.scale], object)
        return np.asarray(self.sizes.astype(object) * factors)

    @cached_property
    def exact_people(self) -> Sizes:
        """Each family's number of people, in units of one over the least common multiple of the scales."""
        people: Array = self._in_common_units()[:, people_dimensions(self.spec)].sum(axis=1)
        return people.astype(np.int64) if people.sum() < SAFE_TOTAL else people

    @cached_property
    def people(self) -> Values:
        """Each family's number of people, as a float."""
        return (self.exact_people / math.lcm(*self.spec.scale)).astype(float)

    @cached_property
    def plain_sizes(self) -> Values:
        """Families x dimensions, as floats in the user's own units."""
        return np.asarray(self.sizes.astype(float) / np.array(self.spec.scale, float))

    @cached_property
    def unit_sizes(self) -> bool:
        """Is this plain school choice: one seat each, and no other constraint?"""
        return not self.limited and bool((self.sizes[self.unpinned] == self.spec.scale).all())

    @cached_property
    def seat_classes(self) -> Indices | None:
        """The dimension of each family's seat, if each takes one seat of one class and no more is asked.

        With unit sizes there is one class, whatever the dimensions.
        """
        if self.unit_sizes:
            return np.zeros(self.n, int)
        is_seat = np.asarray(self.sizes == self.spec.scale)
        is_single = (is_seat.sum(axis=1) == 1) & ((self.sizes > 0).sum(axis=1) == 1)
        return np.argmax(is_seat, axis=1) if not self.limited and is_single[self.unpinned].all() else None

    @cached_property
    def seats(self) -> Sizes:
        """Where there are `seat_classes`: the seats that the pinned leave, as localities x classes."""
        seats = np.asarray(self.free // np.array(self.spec.scale, self.free.dtype), np.int64)
        return np.asarray(seats.min(axis=1, keepdims=True)) if self.unit_sizes else seats

    def exact_size(self, family: int, dimension: int) -> Fraction:
        """Return a family's size in one dimension, in the user's own units."""
        return Fraction(int(self.sizes[family, dimension]), self.spec.scale[dimension])

    def amount(self, scaled: int, dimension: int) -> int | float:
        """Turn a scaled amount in one dimension back into the user's own units."""
        return plain(Fraction(int(scaled), self.spec.scale[dimension]))

    def bare_room(self, locality: int) -> Room:
        """The locality with nobody in it, not even its pinned families."""
        capacity = self.capacities[locality].tolist()
        if locality not in self.limited:
            return Room(self._packing, capacity)
        limits: list[RoomRule] = []
        if locality in self.spec.houses:
            limits.append(Houses(self.permitted[locality]))
        if locality in self.spec.one_group_only:
            limits.append(OneGroup(self.spec.groups))
        if locality in self.spec.constraints:
            limits.append(General(self.spec.constraints[locality], self.spec.families.names))
        return LimitedRoom(self._packing, capacity, limits)

    def room(self, locality: int, occupants: Iterable[int] = ()) -> Room:
        """The locality with its pinned families and `occupants`, who must fit together."""
        room = self.bare_room(locality)
        for family in (*self.pinned_at.get(locality, ()), *occupants):
            room.add(family)
        return room

    def single_room(self, locality: int, dimension: int) -> Room:
        """The locality's room in one dimension alone."""
        return Room(self._packing, self.free[locality].tolist(), dimension)

    def rooms(self, assignment: Assignment | None = None) -> list[Room]:
        """Build every locality's room under a feasible assignment, or with only the pinned families."""
        members = self.members(self.pins if assignment is None else assignment)
        return [self.room(locality, families.tolist()) for locality, families in enumerate(members)]

    def members(self, assignment: Assignment) -> list[Indices]:
        """The unpinned families at each locality."""
        placed = np.flatnonzero((assignment != UNPLACED) & self.unpinned)
        order, start = grouped(assignment[placed], self.m)
        return np.split(placed[order], start[1:-1]) if self.m else []

    def loads(self, assignment: Assignment) -> Sizes:
        """Return the total size placed at each locality, in each dimension."""
        loads = np.zeros_like(self.capacities)
        placed = assignment != UNPLACED
        np.add.at(loads, assignment[placed], self.sizes[placed])
        return loads

    def fit_alone(self, locality: int, families: Indices) -> Mask:
        """Which of these families fit at the locality beside its pinned ones?"""
        fits = np.ones(len(families), bool)
        for d in np.flatnonzero(self._largest > self.free[locality]):
            fits &= self.sizes[families, d] <= self.free[locality, d]
        if locality in self.limited:
            room = self.room(locality)
            fits[fits] = [room.fits(family) for family in families[fits].tolist()]
        return fits

    def fit_beside(self, rooms: Sequence[Room], families: Indices, localities: Indices) -> Mask:
        """For each pair, does the family fit in the locality's room? Asked once for each kind."""
        keys = self.kinds[families] * self.m + localities
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        pairs = zip(families[first].tolist(), localities[first].tolist(), strict=True)
        return np.array([rooms[locality].fits(family) for family, locality in pairs], bool)[inverse]

    @cached_property
    def _largest(self) -> Sizes:
        return np.asarray(self.sizes.max(axis=0, initial=0))

    def clash(self, locality: int, families: Iterable[int]) -> tuple[list[int], str] | None:
        """Add families to an empty locality until one does not fit. Return those so far, and the obstacle.

        The result is None if they all fit.
        """
        room = self.bare_room(locality)
        taken = []
        for family in families:
            taken.append(family)
            if reason := room.obstacle(family):
                return taken, reason
            room.add(family)
        return None

    def houses(self, assignment: Assignment) -> dict[Id, Id]:
        """A house for each family placed at a locality that has houses."""
        result = {}
        for locality, houses in self.spec.houses.items():
            plan = Houses(self.permitted[locality])
            names = list(houses)
            for family in np.flatnonzero(assignment == locality).tolist():
                plan.add(family)
            result.update({self.spec.families[f]: names[h] for f, h in plan.house_of.items()})
        return result

    def check(self, problems: Problems) -> None:
        """Note what makes the rooms themselves impossible."""
        spec = self.spec
        if spec.one_group_only and len(spec.groups) < self.n:
            missing = (name for f, name in enumerate(spec.families.names) if f not in spec.groups)
            problems.add("groups", f"one_group_only needs a group for every family; none for {some(missing)}")
            return
        for locality, families in self.pinned_at.items():
            if found := self.clash(locality, families):
                names = [spec.families[family] for family in families]
                why = self.cause(locality, families, found[1])
                cause = f"{spec.localities[locality]} cannot take {some(names)} ({why})"
                problems.add("pinned", cause, "infeasible", names)

    def minimal_clash(self, locality: int, families: list[int]) -> list[int]:
        """Shrink a set of families that do not fit together, until leaving out any one makes them fit."""
        pinned = self.pinned_at.get(locality, [])
        needed = list(families)
        for family in families:
            rest = [other for other in needed if other != family]
            if self.clash(locality, pinned + rest):
                needed = rest
        return sorted(needed)

    def cause(self, locality: int, families: Iterable[int], reason: str, limit: str = "capacity") -> str:
        """Put an obstacle into words, with the figures if it is the capacity, which is called `limit`."""
        if reason != "capacity":
            return "too few suitable houses" if reason == "houses" else reason
        load = self.sizes[list(families)].sum(axis=0)
        return "; ".join(
            f"{self.spec.dimensions[d]}: {self.amount(load[d], d)} needed, "
            f"{limit} {plain(self.spec.capacities[locality][d] or Fraction(0))}"
            for d in np.flatnonzero(load > self.capacities[locality]).tolist()
        )
