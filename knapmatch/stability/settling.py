"""A quick try at a stable matching: localities choose again and again, until none changes its mind."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Array
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch_solvers.control import Control

_PASSES = 60


def settle(core: Core, choices: Choices, control: Control) -> Array | None:
    """An assignment that no entry of `choices` blocks. None proves nothing.

    Each locality goes down the families that it has or that would rather be there, and takes each that
    fits. If no locality's choice changes, everyone refused is crowded out by higher priorities.
    """
    family_of, level_of = scalars(choices.family), scalars(choices.level)
    place, holding = core.space.pins.tolist(), [core.m] * core.n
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
                    place[family], holding[family], changed = locality, level_of[entry], changed or not here
                elif here:
                    place[family], holding[family], changed = UNPLACED, core.m, True
        if not changed:
            return np.array(place, np.int32)
    return None
