"""Whom a locality with reserved seats takes (Sonmez and Yenmez 2022, the horizontal envelope).

A family fills one reserved seat at most, though it may be in several groups. Going down the priorities, a
family is taken if one more reserved seat can then be filled, however the earlier ones are moved among their
groups. The seats that are left go to the rest by priority. If reserves are filled last, the unreserved seats
are first given out by priority alone.
"""

from collections.abc import Sequence

import numpy as np

from knapmatch.model.basics.types import Array, Indices
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import Reserve


def queue_with(family: int, tier: int, placed: Indices, tiers: Array) -> list[int]:
    """Put a family among those placed, who are in order of priority, behind any of its own tier."""
    return list(np.insert(placed, np.searchsorted(tiers, tier, side="right"), family).tolist())


class Envelope:
    """The reserved seats of one locality, as they are filled."""

    def __init__(self, reserves: Sequence[Reserve]) -> None:
        self._reserves = reserves
        self.holders: list[list[int]] = [[] for _ in reserves]  # of each reserve's seats
        self.empty = sum(reserve.seats for reserve in reserves)

    def take(self, family: int) -> bool:
        """Give the family a reserved seat if that fills one more, and tell whether it does."""
        is_seated = self.empty > 0 and self._seat(family, set())
        self.empty -= is_seated
        return is_seated

    def _seat(self, family: int, tried: set[int]) -> bool:
        for number, (reserve, holders) in enumerate(zip(self._reserves, self.holders, strict=True)):
            if number in tried or family not in reserve.families:
                continue
            tried.add(number)
            if len(holders) < reserve.seats:
                holders.append(family)
                return True
            for position, holder in enumerate(holders):
                if self._seat(holder, tried):
                    holders[position] = family
                    return True
        return False


class ReservedRoom:
    """One locality's choice among applicants who each take one seat."""

    def __init__(self, space: Space, locality: int) -> None:
        spec = space.spec
        self._reserves = spec.reserves[locality]
        self._pinned = space.pinned_at.get(locality, [])
        self._guaranteed = spec.guaranteed
        self._locality = locality
        self._reserves_first = spec.terms.reserves_first
        self._seats = min(
            (int(part) for part in spec.capacities[locality] if part is not None), default=space.n
        )

    def chosen(self, applicants: Sequence[int]) -> set[int]:
        """Return those who are taken, of applicants in order of priority.

        The pinned, and those whose place this is by guarantee, come first and are always taken. They fill
        reserved seats as others do.
        """
        queue = [*self._pinned, *applicants]
        if len(queue) <= self._seats:
            return set(applicants)
        sure = len(self._pinned) + sum(self._guaranteed.get(f) == self._locality for f in applicants)
        envelope = Envelope(self._reserves)
        unreserved = 0 if self._reserves_first else self._seats - envelope.empty
        taken = set(queue[:unreserved])
        for position, family in enumerate(queue[unreserved:], unreserved):
            if len(taken) < self._seats and (envelope.take(family) or position < sure):
                taken.add(family)
        rest = [family for family in queue if family not in taken]
        return taken.union(rest[: self._seats - len(taken)]).difference(self._pinned)

    def filled(self, occupants: Sequence[int]) -> int:
        """Count the reserved seats that these families and the pinned can fill at most."""
        envelope = Envelope(self._reserves)
        return sum(map(envelope.take, (*self._pinned, *occupants)))

    def groups_of(self, family: int) -> tuple[str, ...]:
        """Name the reserves that a family may use here."""
        return tuple(reserve.name for reserve in self._reserves if family in reserve.families)
