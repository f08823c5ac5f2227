"""Checks on claims: waste, blocking pairs, and the kinds of envy. The assignment must be feasible."""

import dataclasses
from collections.abc import Callable

import numpy as np

from knapmatch.model.basics.types import Array, Assignment, Indices, Mask
from knapmatch.model.check import Check, Witness
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.blocking import Contest, blocking_entries, contests, running_loads

# For one locality: the number of envious pairs, and one of them as (family, envied family).
Envy = tuple[int, tuple[int, int] | None]


def non_wasteful(core: Core, assignment: Assignment) -> Check:
    """Check that no family fits in unused room at a locality that it would prefer."""
    entries = blocking_entries(core, assignment, displacing=False)
    return _claims(
        core, entries, "No family fits in unused room that it would prefer.", "which has room for it"
    )


def stable(core: Core, assignment: Assignment) -> Check:
    """Check that no family would prefer a locality where it fits once lower priorities make way."""
    cause = "and fits there beside the families of its priority or higher"
    return _claims(
        core, blocking_entries(core, assignment), "No family has a better claim to a place.", cause
    )


def _claims(core: Core, entries: Indices, if_none: str, cause: str) -> Check:
    if not len(entries):
        return Check(True, if_none, count=0)
    family = core.spec.families[core.choices.family[entries[0]]]
    locality = core.spec.localities[core.choices.locality[entries[0]]]
    witness: Witness = {"family": family, "locality": locality}
    return Check(False, f"{family} would rather be at {locality}, {cause}.", witness, len(entries))


def envy_free(core: Core, assignment: Assignment) -> Check:
    """Check that no family would rather be where one of lower priority is."""
    if_none = "No family would rather be where one of lower priority is."
    return _envy(core, assignment, lambda contest: _envy_below(contest, contest.wanting_tiers), if_none, "")


def partially_stable(core: Core, assignment: Assignment) -> Check:
    """Dur, Gitmez and Yilmaz (2019): no waste, and no violation but those that are allowed."""
    fair = _envy(
        core,
        assignment,
        lambda contest: _envy_below(contest, core.entry_reach[contest.entries]),
        "No room is wasted, and every priority overridden may be.",
        ", and has not allowed that",
    )
    if not fair:
        return fair
    unwasted = non_wasteful(core, assignment)
    return fair if unwasted else unwasted


def weakly_envy_free(core: Core, assignment: Assignment) -> Check:
    """Check that no family takes room that those of higher priority are waiting for.

    See Delacretaz, Kominers and Teytelboym (2020), Definition 10. The count is of pairs of families.
    """
    sizes = core.space.sizes

    def strong(contest: Contest) -> Envy:
        above = np.searchsorted(contest.wanting_tiers, contest.placed_tiers)
        placed = np.searchsorted(contest.placed_tiers, contest.placed_tiers, side="right")
        load = running_loads(sizes[contest.wanting])[above] + running_loads(sizes[contest.placed])[placed]
        envied = ((load > core.space.free[contest.locality]) & (sizes[contest.placed] > 0)).any(axis=1)
        if not envied.any():
            return 0, None
        return int(above[envied].sum()), (contest.wanting[0], contest.placed[envied][-1])

    if_none = "No family takes room that those of higher priority are waiting for."
    return _envy(core, assignment, strong, if_none, ", who takes room that higher priorities want")


def weakly_fair(core: Core, assignment: Assignment) -> Check:
    """Kamada and Kojima (2020): no family envies one whose place alone it could take."""

    def feasible_envy(contest: Contest) -> Envy:
        kinds = core.space.kinds[contest.wanting]
        distinct, first = np.unique(kinds, return_index=True)
        swaps = replaceable(core, contest, contest.wanting[first], contest.placed)
        total = 0
        example = None
        for kind, i, fits in zip(distinct, first, swaps, strict=True):
            envious = np.searchsorted(contest.wanting_tiers[kinds == kind], contest.placed_tiers[fits])
            if envious.any():
                total += int(envious.sum())
                if example is None:
                    example = (contest.wanting[i], contest.placed[fits][-1])
        return total, example

    if_none = "No family could take the place of one of lower priority that it envies."
    return _envy(core, assignment, feasible_envy, if_none, ", whose place it could take")


def replaceable(core: Core, contest: Contest, entering: Indices, leaving: Indices) -> Mask:
    """A matrix: does each entering family fit at the locality in place of each leaving one?"""
    sizes = core.space.sizes
    free = core.space.free[contest.locality] - sizes[contest.placed].sum(axis=0)
    fits: Mask = (sizes[entering][:, None] - sizes[leaving] <= free).all(axis=2)
    if contest.locality in core.space.limited:
        room = core.space.room(contest.locality, contest.placed.tolist())
        for i, j in np.argwhere(fits).tolist():
            fits[i, j] = room.fits_instead(int(entering[i]), int(leaving[j]))
    return fits


def _envy_below(contest: Contest, reach: Array) -> Envy:
    """Envy of the families placed with a tier below each claimant's reach."""
    envied = len(contest.placed) - np.searchsorted(contest.placed_tiers, reach, side="right")
    if not envied.any():
        return 0, None
    return int(envied.sum()), (contest.wanting[np.argmax(envied > 0)], contest.placed[-1])


def _envy(
    core: Core, assignment: Assignment, at: Callable[[Contest], Envy], if_none: str, cause: str
) -> Check:
    """Make a check from the envy that `at` finds at each locality. `cause` ends a failure's sentence."""
    total = 0
    witness: Witness | None = None
    for contest in contests(core, assignment):
        number, pair = at(contest)
        total += number
        if witness is None and pair is not None:
            family, envied = (core.spec.families[index] for index in pair)
            witness = {"family": family, "locality": core.spec.localities[contest.locality], "envies": envied}
    if witness is None:
        return Check(True, if_none, count=0)
    message = "{family} would rather be at {locality}, where it has priority over {envies}".format(**witness)
    return Check(False, f"{message}{cause}.", witness, total)


def no_new_violation(core: Core, assignment: Assignment, start: Assignment, reach: Array) -> Check:
    """Check that no family that moved has gone ahead of one whose `reach` does not allow it."""

    def newcomers(contest: Contest) -> Envy:
        new = start[contest.placed] != contest.locality
        moved = dataclasses.replace(
            contest, placed=contest.placed[new], placed_tiers=contest.placed_tiers[new]
        )
        return _envy_below(moved, reach[contest.entries])

    if_none = "Every priority that a move overrode may be overridden."
    return _envy(core, assignment, newcomers, if_none, ", who has moved there without its consent")
