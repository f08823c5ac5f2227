"""The one deferred acceptance loop. Mechanisms differ only in the rule by which a locality rejects."""

import heapq
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Assignment
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.model.rooms.room import Room
from knapmatch_solvers.control import Control

Proposal = tuple[int, int]  # the family's position in the locality's ranking, and the family
OPEN = sys.maxsize  # the cutoff of a locality that still hears every proposal


class Rule:
    """One locality's side of the loop. Proposals at position `cutoff` or later fail unheard."""

    cutoff = OPEN

    def reject(self, proposals: list[Proposal]) -> list[int]:
        """Take this round's new proposals; return the families rejected, new or held."""
        raise NotImplementedError


def defer(
    core: Core, rules: Sequence[Rule], families: Iterable[int], choices: Choices | None = None
) -> Assignment:
    """Let `families` propose down their lists until nobody is rejected."""
    if choices is None:
        choices = core.ranked_choices
    locality = scalars(choices.locality)
    position = scalars(choices.position)
    following = choices.start[:-1].tolist()  # the entry that each family tries next
    end = choices.start[1:].tolist()
    place = core.space.pins.tolist()
    free = list(families)
    control = Control()
    while free:
        control.check()
        offers: dict[int, list[Proposal]] = defaultdict(list)
        for family in free:
            for entry in range(following[family], end[family]):
                if position[entry] < rules[locality[entry]].cutoff:
                    place[family] = locality[entry]
                    following[family] = entry + 1
                    offers[place[family]].append((position[entry], family))
                    break
        free = [family for k, proposals in offers.items() for family in rules[k].reject(proposals)]
        for family in free:
            place[family] = UNPLACED
    return np.array(place, np.int32)


class CutoffRule(Rule):
    """Hold proposers in priority order while they fit. Once one is rejected, so is everyone below."""

    def __init__(self, room: Room) -> None:
        self._room = room
        self._held: list[Proposal] = []  # a heap with the lowest priority on top

    def reject(self, proposals: list[Proposal]) -> list[int]:
        """Hear the proposals in priority order, and return the families rejected."""
        rejected: list[int] = []
        for position, family in sorted(proposals):
            self.offer(position, family, rejected)
        return rejected

    def offer(self, position: int, family: int, rejected: list[int]) -> None:
        """Hear one proposal, and add to `rejected` the proposer or the lower families that it displaces."""
        room = self._room
        held = self._held
        while position < self.cutoff and not room.fits(family):
            if held and -held[0][0] > position:
                lowest, displaced = heapq.heappop(held)
                room.remove(displaced)
                rejected.append(displaced)
                self.cutoff = -lowest
            else:
                self.cutoff = position
        if position < self.cutoff:
            room.add(family)
            heapq.heappush(held, (-position, family))
        else:
            rejected.append(family)
