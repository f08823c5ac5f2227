"""A first choice of bundles, so that a search that is cut short has something to give."""

import numpy as np

from knapmatch_solvers.program import Choice, Values
from knapmatch_solvers.several.bundles import Bundles


def in_rounds(bundles: Bundles, value: Values) -> Choice:
    """In each round, each family takes its best pair that fits. Rows and rules are not looked at."""
    is_chosen = bundles.chosen(bundles.pinned)
    left = bundles.capacities - bundles.loads(bundles.pinned)
    membership = np.array(bundles.memberships, bool).reshape(len(bundles.sets), len(left))
    for number in range(int(bundles.most.max(initial=0))):
        for family in np.flatnonzero(bundles.most > number).tolist():
            own = np.arange(bundles.start[family], bundles.start[family + 1])
            held = bundles.locality[own[is_chosen[own]]]
            if len(held) > number:
                continue
            is_barred = np.asarray(membership[membership[:, held].any(axis=1)].any(axis=0))
            fits = np.asarray((left[bundles.locality[own]] >= bundles.sizes[family]).all(axis=1))
            options = own[fits & ~is_chosen[own] & ~is_barred[bundles.locality[own]]]
            if len(options):
                pair = options[value[options].argmax()]
                is_chosen[pair] = True
                left[bundles.locality[pair]] -= bundles.sizes[family]
    return np.flatnonzero(is_chosen)
