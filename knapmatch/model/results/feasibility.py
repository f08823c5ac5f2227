"""Whether an assignment is feasible, and refusing a start that is not."""

from collections.abc import Iterator

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.check import Fault
from knapmatch.model.errors import InputError, InputProblem
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.faults import all_faults


def faults(core: Core, assignment: Assignment) -> Iterator[Fault]:
    """All that keeps an assignment from being feasible, each as a witness and a sentence."""
    return all_faults(core.space, core.conditions, assignment)


def starting_point(core: Core, start: object, name: str = "start") -> Assignment:
    """A user's `start` in indices. It must be feasible; pinned families left unplaced are added."""
    assignment = core.assignment(start, name)
    assignment = np.where(assignment == UNPLACED, core.space.pins, assignment)
    if problems := [InputProblem(name, sentence, "infeasible") for _, sentence in faults(core, assignment)]:
        raise InputError(problems)
    return assignment
