"""A quick try at a stable matching: localities choose again and again, until none changes its mind."""

import random

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Assignment
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch_solvers.control import Control

# Turns for each entry. More would settle more markets, and delay the exact search on the rest.
_TURNS = 3


def settle(core: Core, choices: Choices, control: Control) -> Assignment | None:
    """Try to find an assignment that no entry of `choices` blocks. One may exist even if this returns None.

    Each locality goes down the families that it has or that would rather be there, and takes each that
    fits. If no locality's choice changes, everyone refused is crowded out by higher priorities. Turns in a
    fixed order can go round in a circle, so they are drawn at random, among the localities that are unsure.
    """
    family_of = scalars(choices.family)
    locality_of = scalars(choices.locality)
    level_of = scalars(choices.level)
    start = scalars(choices.start)
    place = core.space.pins.tolist()
    no_level = core.m  # worse than any in a list
    holding = [no_level] * core.n  # the level of each family's place
    applicants = [entries.tolist() for entries in choices.applicants]
    unsure = set(range(core.m))
    draws = random.Random(0)
    turns: list[int] = []
    for _ in range(core.m + _TURNS * len(family_of)):
        if not unsure or not control.left:
            break
        turns = turns or draws.sample(sorted(unsure), len(unsure))
        locality = turns.pop()
        room = core.space.room(locality)
        for entry in applicants[locality]:
            family = family_of[entry]
            here = place[family] == locality
            if not here and level_of[entry] >= holding[family]:
                continue
            if room.fits(family):
                room.add(family)
                if not here:
                    unsure.add(place[family])
                    place[family] = locality
                    holding[family] = level_of[entry]
            elif here:
                unsure.update(locality_of[start[family] : start[family + 1]])
                place[family] = UNPLACED
                holding[family] = no_level
        unsure -= {locality, UNPLACED}
    return None if unsure else np.array(place, np.int32)
