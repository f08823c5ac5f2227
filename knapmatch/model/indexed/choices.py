"""The pairs that families list and are allowed, in flat arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from knapmatch.model.basics.lists import Lists, grouped, starts
from knapmatch.model.basics.types import Array


@dataclass(frozen=True)
class Choices:
    """An *entry* is one such pair. Family `f` has entries ``start[f]:start[f + 1]``, best first."""

    start: Array
    family: Array
    locality: Array
    level: Array  # in the family's list: 0 is best, and tied localities share one
    position: Array  # in the locality's ranking, ties broken
    tier: Array  # in the locality's priorities, ties as given
    localities: int

    @classmethod
    def build(cls, listed: Lists, localities: int, ranking: Callable[[int], tuple[Array, Array]]) -> Self:
        families, n = listed.owners(), len(listed.start) - 1
        order, start = grouped(listed.items, localities)
        position, tier = np.full((2, len(families)), -1, np.int32)
        lookup = np.full(n, -1, np.int32)
        for locality in np.flatnonzero(np.diff(start)).tolist():
            ranked, tiers = ranking(locality)
            if len(ranked):
                entries = order[start[locality] : start[locality + 1]]
                lookup[ranked] = np.arange(len(ranked))
                position[entries] = found = lookup[families[entries]]
                tier[entries] = tiers[found]
                lookup[ranked] = -1
        keep = position >= 0
        columns = (a[keep] for a in (families, listed.items, listed.values, position, tier))
        return cls(starts(np.bincount(families[keep], minlength=n)), *columns, localities)  # type: ignore[call-arg, arg-type]

    @cached_property
    def applicants(self) -> list[Array]:
        """Each locality's entries, in the order of its ranking."""
        order, start = grouped(self.locality, self.localities)
        rows = (order[start[i] : start[i + 1]] for i in range(self.localities))
        return [row[np.argsort(self.position[row])] for row in rows]

    def only(self, keep: Array) -> "Choices":
        """The same lists with some entries left out."""
        start = starts(np.bincount(self.family[keep], minlength=len(self.start) - 1))
        return Choices(
            start,
            self.family[keep],
            self.locality[keep],
            self.level[keep],
            self.position[keep],
            self.tier[keep],
            self.localities,
        )
