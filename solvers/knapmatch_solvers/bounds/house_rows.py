"""Rows that follow from houses, so that the prices and the annealing know of them too.

By Hall's theorem, families can be housed just if no set of houses has more families confined to it
than it has houses. Where the sets are nested, as by size, these rows say it all. Elsewhere the solver's
flows and the exact recheck say the rest.
"""

from collections import Counter
from itertools import islice

import numpy as np

from knapmatch_solvers.problem import Problem
from knapmatch_solvers.rows import Row

_MOST_SETS = 24  # sets of houses that get a row at one locality; more is tighter, and slower to price


def house_rows(problem: Problem) -> list[Row]:
    """Return a row for each common set of houses that could have too many families confined to it."""
    rows = []
    for locality, rules in problem.rules.items():
        if rules.houses is None:
            continue
        here = np.flatnonzero(problem.locality == locality)
        families = (*problem.family[here].tolist(), *rules.residents)
        options = [rules.houses.get(family, ()) for family in families]
        kinds = {kind: frozenset(kind) for kind, _ in Counter(options).most_common()}
        sets = dict.fromkeys([frozenset().union(*kinds.values()), *islice(kinds.values(), _MOST_SETS)])
        for houses in sets:
            confined = {kind for kind, own in kinds.items() if own <= houses}
            counted = np.array([kind in confined for kind in options], int)
            if counted.sum() > len(houses):
                residents = int(counted[len(here) :].sum())
                rows.append(Row.of(here, -counted[: len(here)], residents - len(houses)))
    return rows
