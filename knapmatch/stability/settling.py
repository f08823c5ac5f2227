"""A quick try at a stable matching: localities choose again and again, until none changes its mind."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Assignment
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch_solvers.control import Control

_PASSES = 60  # over all localities; more would settle more markets, and delay the exact search on the rest


def settle(core: Core, choices: Choices, control: Control) -> Assignment | None:
    """Try to find an assignment that no entry of `choices` blocks. One may exist even if this returns None.

    Each locality goes down the families that it has or that would rather be there, and takes each that
    fits. If no locality's choice changes, everyone refused is crowded out by higher priorities.
    """
    family_of = scalars(choices.family)
    level_of = scalars(choices.level)
    place = core.space.pins.tolist()
    no_level = core.m  # worse than any in a list
    holding = [no_level] * core.n  # the level of each family's place
    applicants = [entries.tolist() for entries in choices.applicants]
    seen: set[tuple[int, ...]] = set()
    while len(seen) < _PASSES and (state := tuple(place)) not in seen:
        seen.add(state)
        changed = False
        for locality, entries in enumerate(applicants):
            if not control.left:
                return None
            room = core.space.room(locality)
            for entry in entries:
                family = family_of[entry]
                here = place[family] == locality
                if not here and level_of[entry] >= holding[family]:
                    continue
                if room.fits(family):
                    room.add(family)
                    if not here:
                        place[family] = locality
                        holding[family] = level_of[entry]
                        changed = True
                elif here:
                    place[family] = UNPLACED
                    holding[family] = no_level
                    changed = True
        if not changed:
            return np.array(place, np.int32)
    return None
