"""The pairs of family and locality that a search may choose from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from knapmatch.model.basics.lists import grouped
from knapmatch.model.basics.types import Array


@dataclass(frozen=True)
class Pairs:
    """Sorted by family. Pinned families are in none."""

    family: Array
    locality: Array
    localities: int

    def __len__(self) -> int:
        return len(self.family)

    @cached_property
    def _by_locality(self) -> tuple[Array, Array]:
        return grouped(self.locality, self.localities)

    def at(self, locality: int) -> Array:
        """The indices of a locality's pairs, rising."""
        order, start = self._by_locality
        return order[start[locality] : start[locality + 1]]

    def of(self, family: int) -> Array:
        """The indices of a family's pairs, rising."""
        return np.arange(*np.searchsorted(self.family, [family, family + 1]))
