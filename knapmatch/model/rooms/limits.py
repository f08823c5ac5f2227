"""Upper bounds other than capacities: houses, one group only, and the user's own predicates."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Protocol

from knapmatch.model.basics.lists import Id
from knapmatch.model.spec import Predicate

NOBODY = -1


class RoomRule(Protocol):
    """One locality's occupants under one rule. Only families that fit are added."""

    reason: str

    def fits(self, family: int, leaving: int = NOBODY) -> bool:
        """Say whether the family can join the occupants, once `leaving` has gone."""

    def add(self, family: int) -> None:
        """Make a family that fits an occupant."""

    def remove(self, family: int) -> None:
        """Take an occupant out."""


class Houses:
    """A house for each occupant, kept as a bipartite matching that grows by augmenting paths."""

    reason = "houses"

    def __init__(self, permitted: Mapping[int, tuple[int, ...]]) -> None:
        self._permitted = permitted
        self._occupant: dict[int, int] = {}
        self.house_of: dict[int, int] = {}

    def fits(self, family: int, leaving: int = NOBODY) -> bool:
        return self._path(family, leaving) is not None

    def add(self, family: int) -> None:
        path = self._path(family, NOBODY)
        assert path is not None
        for mover, house in path:
            self.house_of[mover] = house
            self._occupant[house] = mover

    def remove(self, family: int) -> None:
        del self._occupant[self.house_of.pop(family)]

    def _path(self, family: int, leaving: int) -> list[tuple[int, int]] | None:
        """Who moves to which house so that `family` gets one."""
        wanted_by: dict[int, int] = {}
        tried = set()
        queue = deque([family])
        while queue:
            mover = queue.popleft()
            options = self._permitted.get(mover, ())
            if id(options) in tried:  # families with the same houses share one tuple
                continue
            tried.add(id(options))
            for house in options:
                if house in wanted_by:
                    continue
                wanted_by[house] = mover
                occupant = self._occupant.get(house, leaving)
                if occupant != leaving:
                    queue.append(occupant)
                    continue
                path = [(mover, house)]
                while mover != family:
                    house = self.house_of[mover]
                    mover = wanted_by[house]
                    path.append((mover, house))
                return path
        return None


class OneGroup:
    """All occupants belong to the same group."""

    reason = "one group only"

    def __init__(self, groups: Mapping[int, Id]) -> None:
        self._groups = groups
        self._group: Id = None
        self._count = 0

    def fits(self, family: int, leaving: int = NOBODY) -> bool:
        staying = self._count if leaving == NOBODY else self._count - 1
        return staying == 0 or self._groups[family] == self._group

    def add(self, family: int) -> None:
        self._group = self._groups[family]
        self._count += 1

    def remove(self, family: int) -> None:
        self._count -= 1


class General:
    """The user's predicate, which must accept every subset of a set that it accepts."""

    reason = "its own constraint"

    def __init__(self, predicate: Predicate, names: Sequence[Id]) -> None:
        self._predicate = predicate
        self._names = names
        self._members: frozenset[Id] = frozenset()

    def fits(self, family: int, leaving: int = NOBODY) -> bool:
        staying = self._members if leaving == NOBODY else self._members - {self._names[leaving]}
        return bool(self._predicate(staying | {self._names[family]}))

    def add(self, family: int) -> None:
        self._members |= {self._names[family]}

    def remove(self, family: int) -> None:
        self._members -= {self._names[family]}
