"""Blocking pairs, from their definition (Delacretaz, Kominers and Teytelboym 2020, Definition 5)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from knapmatch.model.basics.types import Array, Assignment, Indices, Sizes
from knapmatch.model.indexed.core import Core


@dataclass(frozen=True)
class Contest:
    """One locality under an assignment: who is there and who would rather be, both by priority."""

    locality: int
    placed: Indices
    placed_tiers: Array
    entries: Indices  # of `core.choices`
    wanting: Indices
    wanting_tiers: Array


def contests(core: Core, assignment: Assignment) -> Iterator[Contest]:
    """The localities that someone would rather be at. The assignment must be feasible."""
    choices, desired = core.choices, core.desired(assignment)
    members = core.space.members(assignment)
    for locality in np.unique(choices.locality[desired]).tolist():
        applicants = choices.applicants[locality]
        entries = applicants[desired[applicants]]
        families, tiers = core.rankings.among(locality, members[locality])
        here = assignment[families] == locality
        yield Contest(
            locality, families[here], tiers[here], entries, choices.family[entries], choices.tier[entries]
        )


def running_loads(sizes: Sizes) -> Sizes:
    """Return running totals, in which row `i` is the sum of the first `i` sizes."""
    return np.cumsum(np.vstack([np.zeros((1, sizes.shape[1]), sizes.dtype), sizes]), axis=0)


def blocking_entries(core: Core, assignment: Assignment, displacing: bool = True) -> Indices:
    """The entries whose family would rather be there, and fits once lower priorities make way.

    Without `displacing`, nobody makes way: these are the claims on wasted room.
    """
    sizes = core.space.sizes
    found = [np.zeros(0, int)]
    for contest in contests(core, assignment):
        staying = np.searchsorted(contest.placed_tiers, contest.wanting_tiers, side="right")
        if not displacing:
            staying[:] = len(contest.placed)
        room_left = core.space.free[contest.locality] - running_loads(sizes[contest.placed])
        fits = (sizes[contest.wanting] <= room_left[staying]).all(axis=1)
        if contest.locality in core.space.limited:
            room = core.space.room(contest.locality)
            added = 0
            for i in np.flatnonzero(fits).tolist():
                for family in contest.placed[added : staying[i]].tolist():
                    room.add(family)
                added = staying[i]
                fits[i] = room.fits(int(contest.wanting[i]))
        found.append(contest.entries[fits])
    return np.concatenate(found)
