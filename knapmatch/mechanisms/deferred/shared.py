"""Deferred acceptance where localities share capacities, as the projects of one supervisor do."""

import heapq

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array
from knapmatch.model.conditions.loads import Shared
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.spec import Amount, people_dimensions


def has_only_disjoint_shares(core: Core) -> bool:
    members = [k for share in core.spec.shared_capacities.values() for k in share.localities]
    return len(set(members)) == len(members) and all(isinstance(each, Shared) for each in core.conditions)


def within_shared_capacities(core: Core) -> Array:
    """For unit sizes. A locality and its set each keep their best offers, so neither regrets a refusal."""
    choices, space, spec = core.choices, core.space, core.spec
    seats = (space.free // np.array(spec.scale)).min(axis=1).tolist()
    limits = [[locality] for locality in range(core.m)]  # that each locality counts against
    for members, capacity in spec.shared_capacities.values():
        for locality in members:
            limits[locality].append(len(seats))
        seats.append(min((_seats(core, members, part) for part in capacity), default=core.n))
    if min(seats, default=0) < 0:
        raise refusal("pinned", "the pinned families exceed a shared capacity", "infeasible")
    holding: list[list[tuple[int, int, int]]] = [[] for _ in seats]  # heaps, the weakest first
    following, place = choices.start[:-1].tolist(), space.pins.copy()
    proposing = np.flatnonzero(space.unpinned).tolist()
    while proposing:
        family = proposing.pop()
        if (entry := following[family]) == choices.start[family + 1]:
            continue
        place[family] = locality = int(choices.locality[entry])
        for limit in limits[locality]:
            heapq.heappush(holding[limit], (-int(choices.position[entry]), -locality, entry))
            seats[limit] -= 1
        for limit in limits[locality]:
            while seats[limit] < 0:
                weakest = heapq.heappop(holding[limit])[2]
                if following[refused := int(choices.family[weakest])] == weakest:  # else it has left already
                    for freed in limits[place[refused]]:
                        seats[freed] += 1
                    following[refused], place[refused] = weakest + 1, UNPLACED
                    proposing.append(refused)
    return place


def _seats(core: Core, localities: list[int], capacity: Amount) -> int:
    dimensions = people_dimensions(core.spec) if capacity.dimension is None else [capacity.dimension]
    pinned = np.flatnonzero(np.isin(core.space.pins, localities)).tolist()
    used = sum(core.space.exact_size(family, d) for family in pinned for d in dimensions)
    return int((capacity.amount - used) // len(dimensions))
