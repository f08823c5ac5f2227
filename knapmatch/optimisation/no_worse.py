"""The matchings that leave nobody worse off than a given one, and the search for a better one."""

from collections import defaultdict

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.figures import ranks
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch_solvers.control import Control


class NoWorse(FeasibleSet):
    """Each family keeps its place, or takes one of the `options` among the entries of `core.choices`."""

    def __init__(self, core: Core, assignment: Assignment, options: Array) -> None:
        choices = core.choices
        rank = ranks(core, assignment)
        placed = np.flatnonzero((assignment != UNPLACED) & core.space.unpinned)
        family = np.concatenate([placed, choices.family[options]])
        locality = np.concatenate([assignment[placed], choices.locality[options]])
        gain = np.concatenate(
            [np.zeros(len(placed)), rank[choices.family[options]] - choices.level[options] - 1]
        )
        order = np.argsort(family, kind="stable")
        super().__init__(
            core,
            Pairs(family[order], locality[order], core.m),
            core.conditions,
            required=assignment != UNPLACED,
        )
        self.gains: Array = gain[order]  # in ranks, for each pair
        self.staying = self.problem.choice_at(assignment)


def improvement(
    core: Core, assignment: Assignment, floor: Condition | None, gap: float, control: Control
) -> tuple[Array | None, bool]:
    """An assignment that gains many ranks with nobody worse off, and whether it is proved that none does.

    One that only comes up to the `floor` counts as a gain too.
    """
    options = NoWorse(core, assignment, open_options(core, assignment, control)).demanding(floor)
    is_short = bool(options.problem.shortfall(options.staying))
    if not options.gains.any() and not is_short:
        return None, True
    record = options.maximise(options.gains, gap, control, options.staying)
    if record.choice is not None and (record.total > 0 or is_short):
        return options.assignment(record.choice), False
    return None, record.bound < (0 if is_short else 1)


def open_options(core: Core, assignment: Assignment, control: Control) -> Array:
    """The entries of `core.choices` that a matching with nobody worse off might use.

    A family with no option stays, and what it occupies may close the options of others.
    """
    choices = core.choices
    keep = (choices.level <= core.levels(assignment)[choices.family]) & (
        choices.locality != assignment[choices.family]
    )
    options = choices.only(keep)
    locality = scalars(options.locality)
    following = options.start[:-1].tolist()  # each family's first option that may still fit
    end = options.start[1:].tolist()
    rooms = core.space.rooms()  # with those in them who are known to stay
    place = assignment.tolist()
    kind = core.space.kinds.tolist()
    hoping: list[dict[int, list[int]]] = [defaultdict(list) for _ in range(core.m)]  # by kind
    unsettled = np.flatnonzero((assignment != UNPLACED) & core.space.unpinned).tolist()
    while unsettled and control.left:
        family = unsettled.pop()
        for entry in range(following[family], end[family]):
            if rooms[locality[entry]].fits(family):
                following[family] = entry
                hoping[locality[entry]][kind[family]].append(family)
                break
        else:
            room = rooms[place[family]]
            waiting = hoping[place[family]]
            room.add(family)
            for shut_out in [k for k, families in waiting.items() if not room.fits(families[0])]:
                unsettled += waiting.pop(shut_out)
    entries = np.flatnonzero(keep)
    return entries[core.space.fit_beside(rooms, options.family, options.locality)]
