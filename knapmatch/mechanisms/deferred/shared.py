"""Deferred acceptance where localities share capacities, as the projects of one supervisor do."""

import heapq

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.conditions.loads import Shared
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.spec import Amount, people_dimensions


def has_only_disjoint_shares(core: Core) -> bool:
    """Are the market's conditions all shared capacities, with no locality in two of them?"""
    members = [k for share in core.spec.shared_capacities.values() for k in share.localities]
    return len(set(members)) == len(members) and all(isinstance(each, Shared) for each in core.conditions)


def within_shared_capacities(core: Core) -> Assignment:
    """Run deferred acceptance for unit sizes under shared capacities that do not overlap.

    A *limit* is a locality's own capacity or a shared one. Each keeps its best offers, so none regrets a
    refusal.
    """
    choices = core.ranked_choices
    space = core.space
    spec = core.spec
    seats = (space.free // np.array(spec.scale)).min(axis=1).tolist()  # left under each limit
    limits = [[locality] for locality in range(core.m)]  # that each locality counts against
    for members, capacity in spec.shared_capacities.values():
        for locality in members:
            limits[locality].append(len(seats))
        seats.append(min((_seats(core, members, part) for part in capacity), default=core.n))
    if min(seats, default=0) < 0:
        raise refusal("pinned", "the pinned families exceed a shared capacity", "infeasible")
    holding: list[list[tuple[int, int, int]]] = [[] for _ in seats]  # heaps, the weakest first
    following = choices.start[:-1].tolist()  # the entry that each family holds, or tries next
    place = space.pins.copy()
    proposing = np.flatnonzero(space.unpinned).tolist()
    while proposing:
        family = proposing.pop()
        entry = following[family]
        if entry == choices.start[family + 1]:
            continue
        place[family] = locality = int(choices.locality[entry])
        for limit in limits[locality]:
            heapq.heappush(holding[limit], (-int(choices.position[entry]), -locality, entry))
            seats[limit] -= 1
        for limit in limits[locality]:
            while seats[limit] < 0:
                weakest = heapq.heappop(holding[limit])[2]
                refused = int(choices.family[weakest])
                if following[refused] == weakest:  # else it has left already
                    for freed in limits[place[refused]]:
                        seats[freed] += 1
                    following[refused] = weakest + 1
                    place[refused] = UNPLACED
                    proposing.append(refused)
    return place


def _seats(core: Core, localities: list[int], capacity: Amount) -> int:
    """Count the families that a shared capacity can take beside those pinned to its localities."""
    dimensions = people_dimensions(core.spec) if capacity.dimension is None else [capacity.dimension]
    pinned = np.flatnonzero(np.isin(core.space.pins, localities)).tolist()
    used = sum(core.space.exact_size(family, d) for family in pinned for d in dimensions)
    return int((capacity.amount - used) // len(dimensions))
