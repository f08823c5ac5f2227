"""The threshold calculator (Delacretaz, Kominers and Teytelboym 2020, Algorithm 5).

A family's temporary threshold is the size of the smallest set of higher families, proposers
included, beside which it does not fit. In one dimension that set takes the largest families first,
and the `t` largest of any sizes `s` sum to ``min over v of (t * v + sum(max(s - v, 0)))``, where `v`
runs over the distinct sizes. So each threshold follows from running sums, with no subsets tried.
"""

import numpy as np

from knapmatch.model.basics.types import Array, Indices, Mask
from knapmatch.model.indexed.core import Core

UNLIMITED = 2**40  # stands for an infinite threshold
_BLOCK = 2**20  # cells worked on at once; more takes memory, and saves time with very many distinct sizes


class Thresholds:
    """The thresholds of the `families` in one locality's ranking."""

    def __init__(self, core: Core, locality: int, families: Indices, weak: bool) -> None:
        """With `weak`, a family needs room only in the dimensions that it uses."""
        sizes = core.space.sizes[families]
        capacity = core.space.free[locality]
        tight = np.cumsum(sizes, axis=0) > capacity  # where all those above would crowd a family out
        if weak:
            tight &= sizes > 0
        self.finite: Mask = tight.any(axis=1)
        self._dimensions = [
            _Dimension(sizes[:, d], capacity[d], tight[:, d]) for d in np.flatnonzero(tight.any(axis=0))
        ]

    def down_to(self, end: int, proposers: Indices) -> Indices:
        """Give the thresholds of the first `end` families, which are Step 2's running minimum.

        `proposers` are the positions of the families now proposing, in rising order.
        """
        above = np.searchsorted(proposers, np.arange(end))
        temporary = np.full(end, UNLIMITED)
        for dimension in self._dimensions:
            temporary = np.minimum(temporary, dimension.others_needed(end, proposers, above))
        return np.minimum.accumulate(np.where(temporary > 0, temporary + above, 0))


class _Dimension:
    """The running sums of one dimension in which the locality cannot take everyone."""

    def __init__(self, sizes: Array, capacity: int, tight: Mask) -> None:
        self._sizes = sizes
        self._capacity = capacity
        self._tight = tight
        values = np.unique(sizes[sizes > 0])[:, None]
        step = max(1, _BLOCK // len(sizes))
        self._blocks = [values[i : i + step] for i in range(0, len(values), step)]
        self._cached_slack = self._slack(values) if len(self._blocks) == 1 else None

    def _slack(self, values: Array) -> Array:
        """For each value and family, give the room beside it once those above take their excess over it."""
        excess = np.maximum(self._sizes - values, 0)
        return np.asarray(self._capacity - self._sizes - (np.cumsum(excess, axis=1) - excess))

    def others_needed(self, end: int, proposers: Indices, above: Indices) -> Indices:
        """How many higher families that are not proposing it takes to crowd each family out."""
        most = np.full(end, -1)
        for values in self._blocks:
            slack = self._slack(values) if self._cached_slack is None else self._cached_slack
            taken = np.zeros((len(values), len(proposers) + 1), slack.dtype)
            np.cumsum(np.minimum(self._sizes[proposers], values), axis=1, out=taken[:, 1:])
            most = np.maximum(most, ((slack[:, :end] - taken[:, above]) // values).max(axis=0))
        return np.where(self._tight[:end], most + 1, UNLIMITED).astype(np.int64)
