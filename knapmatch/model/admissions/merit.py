"""What orders the families at a locality, besides its own list: guarantees, lifts by siblings, and points."""

import numpy as np

from knapmatch.model.admissions.lottery import site_numbers
from knapmatch.model.admissions.numbers import NumberTable
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Indices
from knapmatch.model.spec import Spec

GUARANTEED, LIFTED, ORDINARY = range(3)


class Merit:
    """Lower is better in all that it returns. Each call takes families with their localities, or with one."""

    def __init__(self, spec: Spec) -> None:
        families = len(spec.families)
        self.matters = bool(spec.points or spec.guaranteed or spec.terms.lifts)
        self.points = NumberTable(spec.points, families, missing=0.0)
        self._distinct = self.points.distinct()
        self._site = site_numbers(spec).astype(np.int64) * families
        self._lifts = np.array(
            sorted(site * families + family for family, site in spec.terms.lifts), np.int64
        )
        self.guaranteed: Indices = np.full(families, UNPLACED)  # each family's guaranteed locality
        self.guaranteed[list(spec.guaranteed)] = list(spec.guaranteed.values())

    def standing(self, families: Indices, localities: Indices | int) -> Array:
        """Return `GUARANTEED`, `LIFTED` or `ORDINARY` for each. This comes before any list."""
        standing = np.where(self.guaranteed[families] == localities, GUARANTEED, ORDINARY)
        if len(self._lifts):
            cells = self._site[localities] + families
            is_lifted = np.searchsorted(self._lifts, cells, "right") > np.searchsorted(self._lifts, cells)
            standing[is_lifted & (standing == ORDINARY)] = LIFTED
        return standing

    def by_points(self, families: Indices, localities: Indices | int) -> Array:
        """Count the distinct numbers of points in the market that are above each one's."""
        return len(self._distinct) - np.searchsorted(
            self._distinct, self.points.of(families, localities), "right"
        )

    def tiers(self, families: Indices, localities: Indices | int, listed: Array | int = 0) -> Array:
        """Return numbers that order by standing, then by the `listed` tiers, and then by points."""
        width = int(np.max(listed, initial=0)) + 1
        coarse = self.standing(families, localities).astype(np.int64) * width + listed
        return np.asarray(coarse * len(self._distinct) + self.by_points(families, localities))
