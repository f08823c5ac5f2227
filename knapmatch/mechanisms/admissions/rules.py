"""The rules by which a locality rejects, where each family takes one seat."""

import heapq
from collections.abc import Sequence

from knapmatch.mechanisms.deferred.proposing import Proposal, Rule
from knapmatch.model.admissions.reserves import ReservedRoom
from knapmatch.model.indexed.core import Core


class SeatsByClass(Rule):
    """Each class holds its best proposers, up to its own seats."""

    def __init__(self, seats: Sequence[int], classes: Sequence[int]) -> None:
        self._seats = seats
        self._classes = classes
        self._held: list[list[Proposal]] = [[] for _ in seats]  # heaps, with the lowest priority on top

    def reject(self, proposals: list[Proposal]) -> list[int]:
        rejected = []
        for position, family in proposals:
            own = self._classes[family]
            if len(self._held[own]) < self._seats[own]:
                heapq.heappush(self._held[own], (-position, family))
            else:
                rejected.append(heapq.heappushpop(self._held[own], (-position, family))[1])
        return rejected


class WithReserves(Rule):
    """A locality chooses afresh among those that it holds and the new proposers, and regrets no refusal."""

    def __init__(self, room: ReservedRoom) -> None:
        self._room = room
        self._held: list[Proposal] = []

    def reject(self, proposals: list[Proposal]) -> list[int]:
        queue = sorted(self._held + proposals)
        chosen = self._room.chosen([family for _, family in queue])
        self._held = [proposal for proposal in queue if proposal[1] in chosen]
        return [family for _, family in queue if family not in chosen]


def seat_rules(core: Core) -> list[Rule]:
    """Return a fresh rule for each locality of a market that has `seat_classes`."""
    space = core.space
    assert space.seat_classes is not None
    classes = space.seat_classes.tolist()
    return [
        WithReserves(ReservedRoom(space, locality))
        if locality in core.spec.reserves
        else SeatsByClass(seats, classes)
        for locality, seats in enumerate(space.seats.tolist())
    ]
