"""Kamada and Kojima's measure of waste."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import seconds
from knapmatch.model.basics.types import Array, LocalityId, Places
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.results.feasibility import starting_point
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch.optimisation.no_worse import NoWorse
from knapmatch_solvers.control import Control


def waste(market: Market, matching: Places, *, time_limit: float | None = 60) -> dict[LocalityId, int | None]:
    """For each locality, the most unplaced applicants that it could still take together.

    Parameters
    ----------
    market, matching
        A market with preferences, and a feasible matching in it.
    time_limit
        Seconds. With several dimensions this is a knapsack problem.

    Returns
    -------
    dict
        From each locality to that number, or to None if it is undecided in time.

    Raises
    ------
    InputError
        If the matching is not feasible.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market({"a": 3, "b": 1, "c": 1}, {"S": 2}, preferences=dict.fromkeys("abc", ["S"]))
    >>> km.waste(market, {})
    {'S': 2}
    """
    core = unconditional_core(market, "waste").judging(matching)
    control = Control(seconds(time_limit))
    assignment = starting_point(core, matching, "matching")
    rooms = core.space.rooms(assignment)
    members = core.space.members(assignment)
    result = {}
    for k in core.spec.localities.given:
        applicants = core.choices.family[core.choices.applicants[k]]
        fitting = [f for f in applicants[assignment[applicants] == UNPLACED].tolist() if rooms[k].fits(f)]
        result[core.spec.localities[k]] = _most(core, k, members[k], np.array(fitting, int), control)
    return result


def _most(core: Core, locality: int, members: Array, applicants: Array, control: Control) -> int | None:
    """How many of the applicants can join the members at once; None if that is not decided in time."""
    sizes = core.space.sizes
    free = core.space.free[locality] - sizes[members].sum(axis=0)
    # No more can fit than the smallest do in any one dimension, and often that many can.
    ceiling = int((np.cumsum(np.sort(sizes[applicants], axis=0), axis=0) <= free).all(axis=1).sum())
    room = core.space.room(locality, members.tolist())
    taken = 0
    for family in applicants[np.argsort(core.space.size_ranks[applicants], kind="stable")].tolist():
        if room.fits(family):
            room.add(family)
            taken += 1
    if taken == ceiling:
        return taken
    family = np.union1d(members, applicants)
    staying = np.isin(np.arange(core.n), members)
    feasible = FeasibleSet(core, Pairs(family, np.full(len(family), locality), core.m), required=staying)
    record = feasible.maximise(~staying[family], 0.0, control)
    return round(record.total) if record.status == "optimal" else None


def total_waste(market: Market, matching: Places, *, time_limit: float | None = 60) -> int | None:
    """The most unplaced families that could be added at once, each at a locality that it lists.

    This is Kamada and Kojima's waste of a whole matching. It is at most the sum of `waste`, in which one
    family may count at several localities.

    Parameters
    ----------
    market, matching
        A market with preferences, and a feasible matching in it. Nobody who is placed moves.
    time_limit
        Seconds.

    Returns
    -------
    int or None
        None if it is undecided in time.

    Raises
    ------
    InputError
        If the matching is not feasible.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market({"a": 1}, {"S": 1, "T": 1}, preferences={"a": ["S", "T"]})
    >>> km.waste(market, {}), km.total_waste(market, {})
    ({'S': 1, 'T': 1}, 1)
    """
    core = core_of(market).judging(matching)
    control = Control(seconds(time_limit))
    assignment = starting_point(core, matching, "matching")
    options = NoWorse(core, assignment, np.flatnonzero(assignment[core.choices.family] == UNPLACED))
    record = options.maximise(assignment[options.pairs.family] == UNPLACED, 0.0, control, options.staying)
    return round(record.total) if record.status == "optimal" else None
