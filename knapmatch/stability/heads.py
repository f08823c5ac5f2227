"""Proving that no stable matching exists from the heads of the priority lists alone.

Whether a pair blocks depends only on the families that rank as high at that locality. So the heads of the
lists make a smaller question, in which every pair further down is a place that anyone may have. If even
that has no stable answer, the market has none. The cause is often near the top, where pruning got stuck.
"""

import numpy as np

from knapmatch.model.basics.types import Mask
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.solving import solver_errors
from knapmatch.stability.logical_model import ranked_of
from knapmatch_solvers.control import Control, OutOfTime
from knapmatch_solvers.fair.ranked import Ranked
from knapmatch_solvers.logic.claims import Claims

_FIRST_DEPTH = 8  # undecided pairs at each locality in the first try; more starts with a larger model
_LARGEST_SHARE = 0.5  # of all pairs, beyond which the whole model is as quick; more makes further tries


def heads_rule_out(core: Core, choices: Choices, guaranteed: Mask, control: Control) -> bool:
    """Say whether the heads of the lists prove that no matching on some pruned choices is stable."""
    ranked = ranked_of(core, choices, guaranteed)
    is_decided = (guaranteed & (np.diff(choices.start) == 1))[choices.family]
    depth = _FIRST_DEPTH
    while (is_head := _heads(choices, is_decided, depth)).mean() < _LARGEST_SHARE:
        try:
            model = Claims(_with_the_rest_open(ranked, is_head), control)
            model.forbid_blocking(model.ranked.tier, frozenset([core.m, *core.spec.constraints]))
        except OutOfTime:
            return False
        with solver_errors():
            status = model.solve(0.0, "any")
        if status in ("infeasible", "unknown"):
            return status == "infeasible"
        depth *= 2
    return False


def _heads(choices: Choices, is_decided: Mask, depth: int) -> Mask:
    """Flag each locality's entries down to the tier of its `depth`-th undecided one."""
    is_head = np.ones(len(choices.family), bool)
    for entries in choices.applicants:
        undecided = entries[~is_decided[entries]]
        if len(undecided) > depth:
            is_head[entries] = choices.tier[entries] <= choices.tier[undecided[depth - 1]]
    return is_head


def _with_the_rest_open(ranked: Ranked, is_head: Mask) -> Ranked:
    """Move the other pairs to one more locality, with room for all. Of each run of them, the best will do."""
    has_head = np.zeros(len(ranked.required), bool)
    has_head[ranked.family[is_head]] = True
    begins_run = np.append(True, is_head[:-1] | (np.diff(ranked.family) > 0))
    kept = has_head[ranked.family] & (is_head | begins_run)
    return Ranked(
        ranked.family[kept],
        np.where(is_head, ranked.locality, len(ranked.capacities))[kept],
        ranked.level[kept],
        ranked.tier[kept],
        ranked.usable[kept],
        ranked.sizes,
        np.vstack([ranked.capacities, ranked.sizes.sum(axis=0)]),
        ranked.required & has_head,
        ranked.rules,
    )
