"""The search for a partially stable matching that improves on a given one."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, Lists
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch_solvers.control import Control, OutOfTime


def partially_stable_improvement(
    core: Core, assignment: Assignment, options: Array, control: Control
) -> Array | None:
    """A partially stable Pareto improvement, if there is one. May raise `OutOfTime`."""
    from knapmatch.stability.logical_model import LogicalModel

    listed, levels = core.listed, core.levels(assignment)
    unlisted = np.flatnonzero(levels == UNLISTED)
    lists = Lists.from_pairs(
        core.n,
        np.append(listed.owners(), unlisted),
        np.append(listed.items, assignment[unlisted]),
        np.append(listed.values, levels[unlisted]),
    )
    choices = Choices.build(lists, core.m, core.ranking)
    choices = choices.only(choices.level <= levels[choices.family])
    keys = [c.family.astype(np.int64) * core.m + c.locality for c in (choices, core.choices)]
    usable = np.isin(keys[0], keys[1][options]) | (choices.locality == assignment[choices.family])
    model = LogicalModel(core, choices, assignment != UNPLACED, control, usable)
    model.forbid_envy(core.reach_of(choices))
    model.forbid_blocks(waste_only=True)
    gains = choices.level < levels[choices.family]
    model.model.add_bool_or([flag for pair, flag in model.x.items() if gains[pair]])
    status = model.search()
    if status not in ("optimal", "infeasible"):
        raise OutOfTime
    return model.assignment if status == "optimal" else None
