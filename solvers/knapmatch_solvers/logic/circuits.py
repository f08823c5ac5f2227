"""A cycle that passes through each group of nodes at most once."""

from collections import defaultdict

import numpy as np

from knapmatch_solvers.backends.with_cpsat import Logic
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Indices, Status


def grouped_cycle(
    tails: Indices, heads: Indices, groups: Indices, control: Control
) -> tuple[Status, list[int]]:
    """Look for such a cycle. Return the status, and the nodes in order if that is ``"optimal"``."""
    logic = Logic(control)
    edges = [(tail, head, logic.flag()) for tail, head in zip(tails.tolist(), heads.tolist(), strict=True)]
    leaving = defaultdict(list)
    entering = defaultdict(list)
    within = defaultdict(list)
    for tail, head, flag in edges:
        leaving[tail].append(flag)
        entering[head].append(flag)
    for node in np.union1d(tails, heads).tolist():
        used = logic.flag()
        within[groups[node]].append(used)
        logic.model.add_exactly_one([*leaving[node], ~used])
        logic.model.add_exactly_one([*entering[node], ~used])
    for flags in within.values():
        logic.model.add_at_most_one(flags)
    logic.model.add_bool_or([flag for flags in within.values() for flag in flags])
    status = logic.solve()
    if status != "optimal":
        return status, []
    following = {tail: head for tail, head, flag in edges if logic.holds(flag)}
    cycle = [min(following)]
    while following[cycle[-1]] != cycle[0]:
        cycle.append(following[cycle[-1]])
    return status, cycle
