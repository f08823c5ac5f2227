"""The threshold calculator (Delacretaz, Kominers and Teytelboym 2020, Algorithm 5).

A family's temporary threshold is the size of the smallest set of higher families, proposers
included, beside which it does not fit. In one dimension that set takes the largest families first,
and the `t` largest of any sizes `s` sum to ``min over v of (t * v + sum(max(s - v, 0)))``, where `v`
runs over the distinct sizes. So each threshold follows from running sums, with no subsets tried.
"""

import numpy as np

from knapmatch.model.basics.types import Array
from knapmatch.model.indexed.core import Core

UNLIMITED = 2**40
_BLOCK = 2**20  # cells worked on at once; only markets with very many distinct sizes need more


class Thresholds:
    """The thresholds of the `families` in one locality's ranking."""

    def __init__(self, core: Core, locality: int, families: Array, weak: bool) -> None:
        sizes, capacity = core.space.sizes[families], core.space.free[locality]
        tight = np.cumsum(sizes, axis=0) > capacity
        if weak:
            tight &= sizes > 0
        self.finite: Array = tight.any(axis=1)
        self._dimensions = [
            _Dimension(sizes[:, d], capacity[d], tight[:, d]) for d in np.flatnonzero(tight.any(axis=0))
        ]

    def down_to(self, end: int, proposers: Array) -> Array:
        """Step 2's running minimum for the first `end` families. `proposers` are rising positions."""
        above = np.searchsorted(proposers, np.arange(end))
        temporary = np.full(end, UNLIMITED)
        for dimension in self._dimensions:
            temporary = np.minimum(temporary, dimension.others_needed(end, proposers, above))
        return np.minimum.accumulate(np.where(temporary > 0, temporary + above, 0))


class _Dimension:
    def __init__(self, sizes: Array, capacity: int, tight: Array) -> None:
        self._sizes, self._capacity, self._tight = sizes, capacity, tight
        values = np.unique(sizes[sizes > 0])[:, None]
        step = max(1, _BLOCK // len(sizes))
        self._blocks = [values[i : i + step] for i in range(0, len(values), step)]
        self._kept = self._slack(values) if len(self._blocks) == 1 else None

    def _slack(self, values: Array) -> Array:
        excess = np.maximum(self._sizes - values, 0)
        return np.asarray(self._capacity - self._sizes - (np.cumsum(excess, axis=1) - excess))

    def others_needed(self, end: int, proposers: Array, above: Array) -> Array:
        """How many higher families that are not proposing it takes to crowd each family out."""
        most = np.full(end, -1)
        for values in self._blocks:
            slack = self._slack(values) if self._kept is None else self._kept
            taken = np.zeros((len(values), len(proposers) + 1), slack.dtype)
            np.cumsum(np.minimum(self._sizes[proposers], values), axis=1, out=taken[:, 1:])
            most = np.maximum(most, ((slack[:, :end] - taken[:, above]) // values).max(axis=0))
        return np.where(self._tight[:end], most + 1, UNLIMITED).astype(np.int64)
