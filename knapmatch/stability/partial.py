"""The search for a partially stable matching that improves on a given one."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, Lists
from knapmatch.model.basics.types import Assignment, Indices
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch_solvers.control import Control, OutOfTime


def partially_stable_improvement(
    core: Core, assignment: Assignment, options: Indices, control: Control
) -> Assignment | None:
    """Find a partially stable Pareto improvement, or return None if there is none.

    Families may move only to the entries of `core.choices` that `options` selects. It may raise `OutOfTime`.
    """
    from knapmatch.stability.logical_model import LogicalModel

    listed = core.listed
    levels = core.levels(assignment)
    unlisted = np.flatnonzero(levels == UNLISTED)
    lists = Lists.from_pairs(
        core.n,
        np.append(listed.owners(), unlisted),
        np.append(listed.items, assignment[unlisted]),
        np.append(listed.values, levels[unlisted]),
    )
    choices = core.in_whole_rankings(lists)
    choices = choices.only(choices.level <= levels[choices.family])
    is_option = np.isin(_pair_keys(core, choices), _pair_keys(core, core.choices)[options])
    usable = is_option | (choices.locality == assignment[choices.family])
    model = LogicalModel(core, choices, assignment != UNPLACED, control, usable)
    model.forbid_envy(core.reach_of(choices))
    model.forbid_blocks(waste_only=True)
    gains = choices.level < levels[choices.family]
    model.model.add_bool_or([flag for pair, flag in model.x.items() if gains[pair]])
    status = model.search()
    if status not in ("optimal", "infeasible"):
        raise OutOfTime
    return model.assignment if status == "optimal" else None


def _pair_keys(core: Core, choices: Choices) -> Indices:
    """Number each entry by its family and locality, so that two sets of choices can be compared."""
    return np.asarray(choices.family.astype(np.int64) * core.m + choices.locality)
