"""The best choice with as many families of each size at each locality as a given one.

Every load stays as it is, so this is a transportation problem, and quick even where the room is too
tight for any one family to move.
"""

import numpy as np

from knapmatch_solvers import backends
from knapmatch_solvers.bounds.prices import Prices, best_pairs
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Array

_OPTIONS = 16  # pairs for each family, besides the one that it has
_PRECISION = 1e6  # the flow needs whole costs: the largest becomes this


def reshuffled(problem: Problem, prices: Prices, choice: Array, control: Control) -> Array:
    """Rows are not looked at, so the caller must check them. Localities with rules are left alone."""
    places, ruled = problem.places(choice), list(problem.rules)
    pairs = best_pairs(problem, prices.regret, _OPTIONS)
    pairs = pairs[~np.isin(problem.locality[pairs], ruled) & ~np.isin(places[problem.family[pairs]], ruled)]
    pairs = np.union1d(pairs, choice[choice != NONE])
    optional = np.flatnonzero((choice == NONE) | ~(problem.required | np.isin(places, ruled)))
    family = np.append(problem.family[pairs], optional)
    locality = np.append(problem.locality[pairs], np.full(len(optional), NONE))
    value = np.append(problem.value[pairs], np.zeros(len(optional)))

    # A slot is a size at a locality, or among the unplaced.
    first = np.unique(problem.sizes.astype(float), axis=0, return_inverse=True)[1].ravel() * (
        len(problem.capacities) + 1
    )
    slots, demand = np.unique(first + places, return_counts=True)
    arcs = np.flatnonzero(np.isin(first[family] + locality, slots))
    heads = np.searchsorted(slots, (first[family] + locality)[arcs])
    cost = np.round(-value[arcs] * (_PRECISION / (np.abs(value).max() or 1))).astype(np.int64)
    used = backends.transport(family[arcs], heads, cost, demand, control)
    return choice if used is None else problem.choice_of(pairs[arcs[used & (arcs < len(pairs))]])
