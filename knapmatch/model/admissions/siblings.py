"""Which children are at a site with a sibling."""

import numpy as np

from knapmatch.model.admissions.lottery import first_siblings, site_numbers
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, Indices, Mask
from knapmatch.model.spec import Spec


class Households:
    """The sets of siblings. A child with none is a household of one."""

    def __init__(self, spec: Spec) -> None:
        self.first = first_siblings(spec)
        self._site = np.append(site_numbers(spec), UNPLACED)  # so that UNPLACED leads to itself

    def sites(self, assignment: Assignment) -> Indices:
        """Return the site of each child's place."""
        return np.asarray(self._site[assignment])

    def others_at(self, assignment: Assignment, children: Indices, sites: Indices) -> Array:
        """For each of some children, count its siblings that are placed at a given site."""
        own = self.sites(assignment)
        present = np.sort((self.first * len(self._site) + own)[own != UNPLACED])
        asked = self.first[children] * len(self._site) + sites
        there = np.searchsorted(present, asked, "right") - np.searchsorted(present, asked)
        return np.asarray(there - (own[children] == sites))

    def united(self, assignment: Assignment) -> Mask:
        """Flag the children that are placed at a site with a sibling."""
        others = self.others_at(assignment, np.arange(len(assignment)), self.sites(assignment))
        return np.asarray((assignment != UNPLACED) & (others > 0))
