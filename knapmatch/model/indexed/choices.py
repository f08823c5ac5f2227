"""The pairs that families list and are allowed, in flat arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from knapmatch.model.basics.lists import Lists, grouped, starts
from knapmatch.model.basics.types import Array, Indices, Mask
from knapmatch.model.indexed.rankings import Ranking


@dataclass(frozen=True)
class Choices:
    """The pairs that are both listed and allowed, each of which is called an *entry*.

    Family `f` has the entries ``start[f]:start[f + 1]``, best first.
    """

    start: Indices
    family: Indices
    locality: Indices
    level: Array  # in the family's list: 0 is best, and tied localities share one
    position: Indices  # in the locality's ranking, ties broken
    tier: Array  # in the locality's priorities, ties as given
    localities: int

    @classmethod
    def build(cls, listed: Lists, localities: int, ranking: Callable[[int, Indices], Ranking]) -> Self:
        """Keep the listed pairs whose family is in the locality's `ranking`, and note where it stands.

        `ranking` is given a locality and the families that list it.
        """
        families = listed.owners()
        n = len(listed.start) - 1
        order, start = grouped(listed.items, localities)
        position, tier = np.full((2, len(families)), -1, np.int32)
        lookup = np.full(n, -1, np.int32)
        for locality in np.flatnonzero(np.diff(start)).tolist():
            entries = order[start[locality] : start[locality + 1]]
            ranked, tiers = ranking(locality, families[entries])
            if len(ranked):
                lookup[ranked] = np.arange(len(ranked))
                position[entries] = found = lookup[families[entries]]
                tier[entries] = tiers[found]
                lookup[ranked] = -1
        keep = position >= 0
        return cls(
            start=starts(np.bincount(families[keep], minlength=n)),
            family=families[keep],
            locality=listed.items[keep],
            level=listed.values[keep],
            position=position[keep],
            tier=tier[keep],
            localities=localities,
        )

    @cached_property
    def applicants(self) -> list[Indices]:
        """Each locality's entries, in the order of its ranking."""
        order, start = grouped(self.locality, self.localities)
        rows = (order[start[i] : start[i + 1]] for i in range(self.localities))
        return [row[np.argsort(self.position[row])] for row in rows]

    def only(self, keep: Mask) -> "Choices":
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
