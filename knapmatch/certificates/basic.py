"""Checks that need no priorities: feasible, acceptable, individually rational."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.check import Check, Witness, first_of
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.results.feasibility import faults


def feasible(core: Core, assignment: Assignment) -> Check:
    """Check that every pair is allowed, and that every pin, capacity and condition is kept."""
    if_none = "Every pair is allowed, and every locality can take its families."
    if core.conditions:
        if_none += " Every condition is met."
    return first_of(list(faults(core, assignment)), if_none)


def acceptable(core: Core, assignment: Assignment) -> Check:
    """Check that everyone placed is at a locality that they listed. Pinned families are exempt."""
    unlisted = np.flatnonzero((core.levels(assignment) == UNLISTED) & core.space.unpinned)
    if not len(unlisted):
        return Check(True, "Nobody is at a locality that they did not list.", count=0)
    family = core.spec.families[unlisted[0]]
    locality = core.spec.localities[assignment[unlisted[0]]]
    witness: Witness = {"family": family, "locality": locality}
    return Check(False, f"{family} is at {locality}, which it did not list.", witness, len(unlisted))


def individually_rational(core: Core, assignment: Assignment, start: Assignment) -> Check:
    """Check that nobody is worse off than at the start.

    A family that had no place has none to lose; `acceptable` judges where it is now.
    """
    worse = np.flatnonzero(core.changes(start, assignment)[1] & core.space.unpinned)
    if not len(worse):
        return Check(True, "Nobody is worse off than at the start.", count=0)
    first = worse[0]
    family = core.spec.families[first]
    had = None if start[first] == UNPLACED else core.spec.localities[start[first]]
    has = None if assignment[first] == UNPLACED else core.spec.localities[assignment[first]]
    was = "unplaced" if had is None else f"at {had}"
    now = "unplaced" if has is None else f"at {has}"
    witness: Witness = {"family": family, "start": had, "locality": has}
    why = "it did not list" if core.levels(assignment)[first] == UNLISTED else "it likes less"
    return Check(False, f"{family} was {was} and is now {now}, which {why}.", witness, len(worse))
