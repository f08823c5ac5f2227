"""Room: can this locality take this family beside those?"""

from collections.abc import Iterable, Sequence

from knapmatch.model.basics.types import Sizes
from knapmatch.model.rooms.limits import NOBODY, RoomRule


class Packing:
    """Size vectors packed into single integers, so that one subtraction tests every dimension.

    Each dimension has a field with a guard bit on top. The guard stays set while the room left in
    that dimension is not negative, and the field is wide enough never to borrow from the next.
    """

    def __init__(self, sizes: Sizes) -> None:
        self._width = (2 * int(sizes.sum(axis=0).max(initial=0))).bit_length() + 2
        self.guards = [1 << (self._width * (d + 1) - 1) for d in range(sizes.shape[1])]
        rows = list(map(tuple, sizes.tolist()))
        packed = {row: self.pack(row) for row in set(rows)}
        used = {row: sum(g for g, size in zip(self.guards, row, strict=True) if size) for row in packed}
        self.needs = [packed[row] for row in rows]
        self.used = [used[row] for row in rows]
        self.least = self.pack(sizes.min(axis=0).tolist()) if rows else 0  # that any family needs

    def pack(self, amounts: Iterable[int]) -> int:
        """Pack an amount for each dimension into one integer."""
        return sum(amount << (self._width * d) for d, amount in enumerate(amounts))


class Room:
    """What is left of one locality's capacities."""

    __slots__ = ("_free", "_guard", "_least", "_needs", "_used")

    def __init__(self, packing: Packing, capacity: Iterable[int], dimension: int | None = None) -> None:
        self._needs = packing.needs
        self._used = packing.used
        self._least = packing.least
        self._free = packing.pack(capacity) + sum(packing.guards)
        self._guard = sum(packing.guards) if dimension is None else packing.guards[dimension]

    @property
    def is_full(self) -> bool:
        """Has some dimension less room left than any family needs?"""
        return (self._free - self._least) & self._guard != self._guard

    def fits(self, family: int) -> bool:
        """Can the family join the occupants?"""
        return (self._free - self._needs[family]) & self._guard == self._guard

    def fits_instead(self, family: int, leaving: int) -> bool:
        """Can it join them once the occupant `leaving` has gone?"""
        return (self._free + self._needs[leaving] - self._needs[family]) & self._guard == self._guard

    def fits_weakly(self, family: int) -> bool:
        """Is there room in each dimension that the family uses? Capacities only."""
        return (self._free - self._needs[family]) & self._used[family] == self._used[family]

    def add(self, family: int) -> None:
        """Take the family's size from the room left, without checking that it fits."""
        self._free -= self._needs[family]

    def remove(self, family: int) -> None:
        """Give an occupant's size back to the room left."""
        self._free += self._needs[family]

    def obstacle(self, family: int) -> str | None:
        """What keeps the family out, if anything."""
        return None if self.fits(family) else "capacity"


class LimitedRoom(Room):
    """A room with houses or general constraints as well. Only families that fit may be added."""

    __slots__ = ("limits",)

    def __init__(self, packing: Packing, capacity: Iterable[int], limits: Sequence[RoomRule]) -> None:
        super().__init__(packing, capacity)
        self.limits = limits

    def fits(self, family: int) -> bool:
        return self.obstacle(family) is None

    def fits_instead(self, family: int, leaving: int) -> bool:
        if not super().fits_instead(family, leaving):
            return False
        return all(limit.fits(family, leaving) for limit in self.limits)

    def add(self, family: int) -> None:
        super().add(family)
        for limit in self.limits:
            limit.add(family)

    def remove(self, family: int) -> None:
        super().remove(family)
        for limit in self.limits:
            limit.remove(family)

    def obstacle(self, family: int) -> str | None:
        if not super().fits(family):
            return "capacity"
        return next((limit.reason for limit in self.limits if not limit.fits(family, NOBODY)), None)
