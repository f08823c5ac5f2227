"""Is there a stable matching? Pruning first, then a quick try, then an exact search."""

import dataclasses
import random
from typing import TYPE_CHECKING

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Assignment, Mask
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.reducible import with_houses_as_dimensions
from knapmatch.model.results.feasibility import faults
from knapmatch.model.results.solution import Solution
from knapmatch.stability.pruning import prune
from knapmatch_solvers.control import Control, OutOfTime
from knapmatch_solvers.program import Status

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


if TYPE_CHECKING:
    from knapmatch.stability.logical_model import LogicalModel

NONE_STABLE = Solution(status="infeasible", reason="No stable matching exists.")
TIME_RAN_OUT = Solution(status="unknown", reason="The time ran out before the search was decided.")

# Shares of the time left. Raising either gives a shortcut longer, and leaves less for the exact search.
_STRICT_SHARE = 0.5  # for the market with its ties broken
_SETTLING_SHARE = 0.3  # for `settle`
_HEADS_SHARE = 0.1  # for `heads_rule_out`


def decide(core: Core, choices: Choices, control: Control) -> tuple[Status, Assignment | None]:
    """Search for a stable matching when families list only these `choices`.

    Returns ``"optimal"`` with an assignment, or else ``"infeasible"`` or ``"unknown"`` with None.
    """
    core = with_houses_as_dimensions(core)  # which prunes more, and makes a far smaller model
    if not (core.strict_priorities and core.strict_preferences):
        # What is stable once ties are broken is stable, and strict lists prune far better.
        order = np.arange(len(choices.family)) - choices.start[choices.family]
        strict = dataclasses.replace(choices, tier=choices.position, level=order)
        status, assignment = _prune_and_search(core, strict, control.share(_STRICT_SHARE))
        if assignment is not None:
            return status, assignment
    return _prune_and_search(core, choices, control)


def _prune_and_search(core: Core, choices: Choices, control: Control) -> tuple[Status, Assignment | None]:
    """Prune, and then try everyone's best choice, settling and CP-SAT, in order of cost."""
    alive, guaranteed = prune(core, choices, control)
    remaining = choices.only(alive)
    # If everyone can have their best remaining choice, nobody has anything to block with.
    listing = np.diff(remaining.start) > 0
    tops = core.space.pins.copy()
    tops[listing] = remaining.locality[remaining.start[:-1][listing]]
    if (guaranteed & ~listing).any():
        return "infeasible", None
    if next(faults(core, tops), None) is None:
        return "optimal", tops
    settled = settle(core, remaining, control.share(_SETTLING_SHARE))
    if settled is not None and not (guaranteed & (settled == UNPLACED)).any():
        return "optimal", settled
    from knapmatch.stability.heads import heads_rule_out  # which loads CP-SAT

    if heads_rule_out(core, remaining, guaranteed, control.share(_HEADS_SHARE)):
        return "infeasible", None
    try:
        model = stable_model(core, control, (remaining, guaranteed))
    except OutOfTime:
        return "unknown", None
    status = model.search()
    return status, model.assignment if status == "optimal" else None


def stable_model(core: Core, control: Control, pruned: tuple[Choices, Mask] | None = None) -> "LogicalModel":
    """Build the CP-SAT model of the stable matchings. It may raise `OutOfTime`.

    `pruned` has the remaining choices and the guaranteed families, if pruning has been done already.
    """
    from knapmatch.stability.logical_model import LogicalModel

    if pruned is None:
        alive, guaranteed = prune(core, core.choices, control)
        pruned = core.choices.only(alive), guaranteed
    model = LogicalModel(core, *pruned, control)
    model.forbid_blocks()
    return model
