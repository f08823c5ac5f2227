"""Is there a stable matching? Pruning first, then a quick try, then an exact search."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Mask
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.reducible import with_houses_as_dimensions
from knapmatch.model.results.feasibility import faults
from knapmatch.model.results.solution import Solution
from knapmatch.stability.pruning import prune
from knapmatch.stability.settling import settle
from knapmatch_solvers.control import Control, OutOfTime
from knapmatch_solvers.program import Status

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
