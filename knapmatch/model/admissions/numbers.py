"""Looking up points and tickets, which a family has everywhere or by locality."""

import numpy as np

from knapmatch.model.basics.types import Indices, Values
from knapmatch.model.spec import Numbers


class NumberTable:
    """Some `Numbers` in arrays."""

    def __init__(self, figures: Numbers, families: int, missing: float) -> None:
        """`missing` is the figure of a family that has none."""
        self._families = families
        self.everywhere: Values = np.full(families, missing)
        self.everywhere[list(figures.everywhere)] = list(figures.everywhere.values())
        rows = figures.by_locality.items()
        cells = np.array([locality * families + family for locality, row in rows for family in row], np.int64)
        order = np.argsort(cells)
        self._cells = cells[order]
        self._values = np.array([figure for _, row in rows for figure in row.values()], float)[order]

    def distinct(self) -> Values:
        """Return every figure that `of` can give, in rising order."""
        return np.unique(np.append(self.everywhere, self._values))

    def of(self, families: Indices, localities: Indices | int) -> Values:
        """Return the figure of each of some families at its locality, or at one locality."""
        figures = self.everywhere[families]
        if not len(self._cells):
            return np.asarray(figures)
        cells = np.asarray(localities, np.int64) * self._families + families
        found = np.minimum(np.searchsorted(self._cells, cells), len(self._cells) - 1)
        return np.where(self._cells[found] == cells, self._values[found], figures)
