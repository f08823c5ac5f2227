"""The pairs of family and locality that a search may choose from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from knapmatch.model.basics.lists import grouped
from knapmatch.model.basics.types import Indices


@dataclass(frozen=True)
class Pairs:
    """Pairs of family and locality, sorted by family. A pinned family is in no pair."""

    family: Indices
    locality: Indices
    localities: int

    def __len__(self) -> int:
        return len(self.family)

    @cached_property
    def _by_locality(self) -> tuple[Indices, Indices]:
        return grouped(self.locality, self.localities)

    def at(self, locality: int) -> Indices:
        """The indices of a locality's pairs, rising."""
        order, start = self._by_locality
        return order[start[locality] : start[locality + 1]]

    def of(self, family: int) -> Indices:
        """The indices of a family's pairs, rising."""
        return np.arange(*np.searchsorted(self.family, [family, family + 1]))
