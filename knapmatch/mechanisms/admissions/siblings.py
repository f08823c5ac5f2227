"""Sibling priority: deferred acceptance, run again until the lifts that it gives are those that it used.

A child that wins a place on its own merit lifts its siblings at that site, and is lifted itself once one of
them joins it. Those who are lifted rank above all but the guaranteed, and keep their order among themselves.
The lifts may go round in a circle. So the rounds stop when a set of lifts comes up again, and the round that
counts is the one whose lifts differ least from those that it earns; of those, the one with most children
at a site with a sibling; and of those, the first. Parts of a market that no list or sibling joins each choose
their own round.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from knapmatch.mechanisms.admissions.rules import seat_rules
from knapmatch.mechanisms.deferred.proposing import defer
from knapmatch.model.admissions.lottery import site_numbers
from knapmatch.model.admissions.merit import LIFTED, ORDINARY
from knapmatch.model.admissions.siblings import Households
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, Indices, Mask
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Matching

_MOST_ROUNDS = 40  # more can find a round with fewer lifts amiss, and takes longer where there is none


class _Round(NamedTuple):
    assignment: Assignment
    lifted: Mask  # the entries of `core.choices` that were lifted in it
    earned: Mask  # those that its result would lift


def with_sibling_priority(core: Core) -> Matching:
    """Return the round that counts, with its lifts and its final priorities in the details."""
    lifting = _Lifting(core)
    final = lifting.settled()
    choices = core.choices
    lifts = zip(choices.family[final.lifted].tolist(), lifting.site[final.lifted].tolist(), strict=True)
    position = lifting.positions(final.lifted)
    names = core.spec.families.names
    priorities = {
        core.spec.localities[locality]: [
            names[f] for f in choices.family[row[np.argsort(position[row])]].tolist()
        ]
        for locality, row in enumerate(choices.applicants)
        if len(row)
    }
    return core.under(core.spec.terms._replace(lifts=frozenset(lifts))).matching(
        final.assignment,
        priorities=priorities,
        lifts_without_giver=lifting.count(final.lifted & ~final.earned),
        lifts_not_given=lifting.count(final.earned & ~final.lifted),
    )


class _Lifting:
    def __init__(self, core: Core) -> None:
        self._core = core
        choices = core.choices
        self._households = Households(core.spec)
        self.site = site_numbers(core.spec)[choices.locality]  # of each entry
        self._standing = core.rankings.merit.standing(choices.family, choices.locality)
        assert core.space.seat_classes is not None
        classes = core.space.seat_classes[choices.family]
        self._seats = core.space.seats[choices.locality, classes]
        # The entries of each class at each locality, in their order without lifts.
        self._queue = np.lexsort((choices.position, classes, choices.locality))
        keys = (choices.locality.astype(np.int64) * core.space.seats.shape[1] + classes)[self._queue]
        self._head = np.searchsorted(keys, keys)
        # One entry stands for each family and site.
        self._distinct = np.unique(choices.family.astype(np.int64) * core.m + self.site, return_index=True)[1]

    def count(self, entries: Mask) -> int:
        """Count the lifts among some flagged entries, once for each family and site."""
        return int(entries[self._distinct].sum())

    def positions(self, lifted: Mask) -> Array:
        """Return each entry's position in its locality's queue, with these lifts."""
        standing = np.where(lifted & (self._standing == ORDINARY), LIFTED, self._standing)
        return np.asarray(standing * self._core.n + self._core.choices.position)

    def _earned(self, assignment: Assignment) -> Mask:
        core = self._core
        choices = core.choices
        is_held = choices.locality == assignment[choices.family]
        wants = (is_held | core.desired(assignment))[self._queue]
        before = np.cumsum(wants) - wants
        ahead = np.empty_like(before)
        ahead[self._queue] = before - before[self._head]
        is_giver = core.space.pins != UNPLACED  # a pinned sibling is there already
        is_giver[choices.family[is_held & (ahead < self._seats)]] = True
        givers = np.where(is_giver, assignment, UNPLACED)
        from_sibling = self._households.others_at(givers, choices.family, self.site) > 0
        is_joined = self._households.others_at(assignment, choices.family, self.site) > 0
        is_own_site = self._households.sites(givers)[choices.family] == self.site
        return np.asarray(from_sibling | (is_own_site & is_joined))

    def _parts(self) -> Indices:
        """Number the parts of the market that no list, site or sibling joins, and return each family's."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        core = self._core
        tails = np.append(core.choices.family, np.arange(core.n))
        heads = np.append(core.n + self.site, self._households.first)
        graph = csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(core.n + core.m,) * 2)
        return np.unique(connected_components(graph, directed=False)[1][: core.n], return_inverse=True)[1]

    def settled(self) -> _Round:
        """Play the rounds, and put together the one that counts in each part."""
        core = self._core
        choices = core.choices
        part = self._parts()
        parts = int(part.max(initial=-1)) + 1
        of_entry = part[choices.family]
        lifted = np.zeros(len(of_entry), bool)
        assignment = core.space.pins
        best = _Round(assignment, lifted, lifted)
        least = np.full(parts, np.inf)
        earlier: list[Mask] = []
        is_playing = np.ones(parts, bool)
        while is_playing.any() and len(earlier) < _MOST_ROUNDS:
            lifted_choices = dataclasses.replace(choices, position=self.positions(lifted))
            found = defer(core, seat_rules(core), np.flatnonzero(is_playing[part]).tolist(), lifted_choices)
            assignment = np.where(is_playing[part], found, assignment)
            earned = self._earned(assignment)
            amiss = np.bincount(of_entry[self._distinct], (earned != lifted)[self._distinct], parts)
            united = np.bincount(part, self._households.united(assignment), parts)
            flaws = amiss * (core.n + 1) - united
            is_better = is_playing & (flaws < least)
            least[is_better] = flaws[is_better]
            best = _Round(
                np.where(is_better[part], assignment, best.assignment),
                np.where(is_better[of_entry], lifted, best.lifted),
                np.where(is_better[of_entry], earned, best.earned),
            )
            earlier.append(lifted)
            for lifts in earlier:
                is_playing &= np.bincount(of_entry[lifts != earned], minlength=parts) > 0
            lifted = earned
        return best
