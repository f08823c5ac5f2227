"""Rows that follow from houses, so that the prices and the annealing know of them too.

By Hall's theorem, families can be housed just if no set of houses has more families confined to it
than it has houses. Only unions of the families' own sets matter, and where those are few, these rows say
it all. Elsewhere the solver's flows and the exact recheck say the rest.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from knapmatch_solvers.problem import Problem
from knapmatch_solvers.rows import Row

_MOST_SETS = 64  # sets of houses that get a row at one locality; more is tighter, and slower to price


def house_rows(problem: Problem) -> list[Row]:
    """Return a row for each set of houses that could have too many families confined to it."""
    rows = []
    for locality, rules in problem.rules.items():
        if rules.houses is None:
            continue
        here = np.flatnonzero(problem.locality == locality)
        options = [
            rules.houses.get(family, ()) for family in (*problem.family[here].tolist(), *rules.residents)
        ]
        numbers = {houses: number for number, (houses, _) in enumerate(Counter(options).most_common())}
        kind = np.array([numbers[houses] for houses in options], int)
        kinds = list(map(frozenset, numbers))
        sets = dict.fromkeys([frozenset().union(*kinds), *islice(connected_unions(kinds), _MOST_SETS)])
        for houses in sets:
            counted = np.array([own <= houses for own in kinds], int)[kind]
            if counted.sum() > len(houses):
                residents = int(counted[len(here) :].sum())
                rows.append(Row.of(here, -counted[: len(here)], residents - len(houses)))
    return rows


def connected_unions(parts: Iterable[frozenset[int]]) -> Iterator[frozenset[int]]:
    """Yield some distinct sets, and then every other union of them that is joined by overlaps.

    Other unions are not needed: if each of two disjoint sets has houses enough, so has their union.
    """
    parts = list(parts)
    found = list(parts)
    yield from parts
    for houses in found:
        unions = sorted({houses | part for part in parts if houses & part} - set(found), key=sorted)
        found += unions
        yield from unions
