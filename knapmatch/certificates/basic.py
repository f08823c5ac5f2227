"""Checks that need no priorities: feasible, acceptable, individually rational."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.results.check import Check, Witness, first_of
from knapmatch.model.results.feasibility import faults


def feasible(core: Core, assignment: Assignment) -> Check:
    if_none = "Every pair is allowed, and every locality can take its families."
    if_none += " Every condition is met." if core.conditions else ""
    return first_of(list(faults(core, assignment)), if_none)


def acceptable(core: Core, assignment: Assignment) -> Check:
    """A pinned family was placed by decision, so its list does not count."""
    unlisted = np.flatnonzero((core.levels(assignment) == UNLISTED) & core.space.unpinned)
    if not len(unlisted):
        return Check(True, "Nobody is at a locality that they did not list.", count=0)
    family, locality = core.spec.families[unlisted[0]], core.spec.localities[assignment[unlisted[0]]]
    witness: Witness = {"family": family, "locality": locality}
    return Check(False, f"{family} is at {locality}, which it did not list.", witness, len(unlisted))


def individually_rational(core: Core, assignment: Assignment, start: Assignment) -> Check:
    """Nobody is worse off. One who had no place has none to lose: `acceptable` judges where it is now."""
    worse = np.flatnonzero(core.changes(start, assignment)[1] & core.space.unpinned)
    if not len(worse):
        return Check(True, "Nobody is worse off than at the start.", count=0)
    family = core.spec.families[worse[0]]
    had, has = (
        None if k == UNPLACED else core.spec.localities[k] for k in (start[worse[0]], assignment[worse[0]])
    )
    was, now = ("unplaced" if place is None else f"at {place}" for place in (had, has))
    witness: Witness = {"family": family, "start": had, "locality": has}
    why = "it did not list" if core.levels(assignment)[worse[0]] == UNLISTED else "it likes less"
    return Check(False, f"{family} was {was} and is now {now}, which {why}.", witness, len(worse))
