"""Houses as further dimensions (Delacretaz, Kominers and Teytelboym 2016, Definition 1 and Appendix A).

By Hall's theorem, families can be housed just if no set of houses has more families confined to it than
it has houses. So each set of houses that could be short is a dimension. Where houses differ only in size,
those are the paper's: the houses of each size or more.
"""

import dataclasses
from collections import defaultdict
from fractions import Fraction
from itertools import islice

import numpy as np

from knapmatch.model.indexed.core import Core
from knapmatch.model.spec import people_dimensions
from knapmatch_solvers.bounds.house_rows import connected_unions

# Past either limit, houses stay houses. If raised, more markets are reduced, to larger programs.
_MOST_SETS = 64  # of houses, at one locality
_MOST_DIMENSIONS = 200  # added in all


def with_houses_as_dimensions(core: Core) -> Core:
    """The same feasible matchings with no houses; or the market itself, if that takes too many dimensions."""
    spec = core.spec
    if not spec.houses:
        return core
    limits: dict[frozenset[int], dict[int, int]] = defaultdict(dict)  # for some families: how many fit where
    for locality, permitted in core.space.permitted.items():
        options = [frozenset(permitted.get(family, ())) for family in range(core.n)]
        sets = list(islice(connected_unions(sorted(set(options), key=sorted)), _MOST_SETS + 1))
        if len(sets) > _MOST_SETS:
            return core
        for houses in sets:
            confined = frozenset(family for family, own in enumerate(options) if own <= houses)
            if len(confined) > len(houses):
                limits[confined][locality] = len(houses)
    if len(limits) > _MOST_DIMENSIONS:
        return core
    needs = np.array([[family in confined for confined in limits] for family in range(core.n)], int)
    reduced = dataclasses.replace(
        spec,
        dimensions=(*spec.dimensions, *(f"houses ({i + 1})" for i in range(len(limits)))),
        sizes=np.hstack([spec.sizes, needs.reshape(core.n, len(limits)).astype(spec.sizes.dtype)]),
        scale=spec.scale + (1,) * len(limits),
        capacities=[
            [*row, *(Fraction(at[k]) if k in at else None for at in limits.values())]
            for k, row in enumerate(spec.capacities)
        ],
        people=tuple(people_dimensions(spec)),
        houses={},
    )
    return Core(reduced)
