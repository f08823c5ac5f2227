"""Breaking ties so that more families are placed. With ties, stable matchings differ in size."""

import dataclasses

import numpy as np

from knapmatch.mechanisms.deferred.proposing import CutoffRule, defer
from knapmatch.model.basics.types import Assignment
from knapmatch.model.indexed.core import Core


def stable_with_generous_ties(core: Core) -> Assignment:
    """Run deferred acceptance for unit sizes, with the ties broken to leave few out, and not by lottery.

    A family that does not mind tries the locality with fewest applicants for each seat first. A locality
    that does not mind takes the family with least of its list left. This is a rule of thumb.
    """
    choices = core.choices
    seats = core.space.free.min(axis=1).astype(float)
    demand = np.bincount(choices.locality, minlength=core.m) / (seats + 1)
    order = np.lexsort((demand[choices.locality], choices.level, choices.family))
    locality = choices.locality[order]
    left = choices.start[choices.family + 1] - np.arange(len(order))
    queue = np.lexsort((choices.position[order], left, choices.tier[order], locality))
    strict = dataclasses.replace(choices, locality=locality, position=np.argsort(queue))
    return defer(core, [CutoffRule(room) for room in core.space.rooms()], range(core.n), strict)
