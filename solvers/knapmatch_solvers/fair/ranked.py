"""A market's lists and priorities in arrays, and the pairs that no envy-free matching can use."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import Rules
from knapmatch_solvers.program import Array, Indices, Mask, Sizes


@dataclass(frozen=True)
class Ranked:
    """Pairs with both sides' ranks, sorted by family and then by `level`. Lower ranks are better."""

    family: Indices
    locality: Indices
    level: Array  # in the family's list
    tier: Array  # in the locality's
    usable: Mask  # may the pair be chosen? If not, it is still a claim
    sizes: Sizes  # whole numbers
    capacities: Sizes
    required: Mask  # the families that must be placed
    rules: Mapping[int, Rules]


def runs(*keys: Array) -> Indices:
    """For each item of some sorted keys: where its run of equal keys starts, and where it ends."""
    is_first = np.zeros(len(keys[0]), bool)
    is_first[:1] = True
    for key in keys:
        is_first[1:] |= key[1:] != key[:-1]
    bounds = np.append(np.flatnonzero(is_first), len(is_first))
    run = np.cumsum(is_first) - 1
    return np.column_stack([bounds[run], bounds[run + 1]])


def usable_without_envy(ranked: Ranked, is_weak: bool, control: Control) -> Mask:
    """Narrow the usable pairs to those that an envy-free, or a weakly envy-free, matching might use.

    A family with no other usable pair as good as this one is either here or would rather be. So it claims
    room above all those of lower priority. Ruling out their pairs makes more claims certain.
    """
    queue = np.lexsort((ranked.tier, ranked.locality))
    family = ranked.family[queue]
    level = ranked.level[queue]
    sizes = ranked.sizes[family]
    spare = ranked.capacities[ranked.locality[queue]] - sizes
    top_of_queue = runs(ranked.locality[queue])[:, 0]
    top_of_tier = runs(ranked.locality[queue], ranked.tier[queue])[:, 0]

    def above(amounts: Array) -> Array:
        """Add up the amounts of those with higher priority at the same locality."""
        totals = np.cumsum(amounts, axis=0) - amounts
        return np.asarray(totals[top_of_tier] - totals[top_of_queue])

    usable = ranked.usable[queue]
    while control.left:
        best = np.full(len(ranked.sizes), np.iinfo(level.dtype).max)
        np.minimum.at(best, family[usable], level[usable])
        is_best = usable & (level == best[family])
        is_only = is_best & (np.bincount(family[is_best], minlength=len(best)) == 1)[family]
        is_refused = level < best[family]
        is_short = above(sizes * (is_only | is_refused)[:, None]) > spare
        if is_weak:
            is_ruled_out = (is_short & (sizes > 0)).any(axis=1)
        else:
            is_ruled_out = is_short.any(axis=1) | (above(is_refused.astype(int)) > 0)
        if not (usable & is_ruled_out).any():
            break
        usable &= ~is_ruled_out
    return np.asarray(usable[np.argsort(queue)])
