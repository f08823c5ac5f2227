"""The figures by which a feasible assignment is summed up."""

from fractions import Fraction
from typing import TypedDict

import numpy as np

from knapmatch.model.admissions.reserves import ReservedRoom
from knapmatch.model.admissions.siblings import Households
from knapmatch.model.basics.lists import UNPLACED, Id
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import Array, Assignment, Indices, LocalityId, Places, Sizes, Values
from knapmatch.model.indexed.core import UNLISTED, Core


class QuotaUse(TypedDict):
    institution: Id
    assigned: int
    quota: int


class Figures(TypedDict, total=False):
    """A matching summed up. A figure is there only if the market has the data for it."""

    families: int
    people: int | float
    families_placed: int
    people_placed: int | float
    places: int  # that are wanted, where families take several
    places_filled: int
    families_short: int  # of a place or more
    unused_capacity: float | None
    score: float
    score_change: float
    cost: float  # where the market has costs; the score is then minus the cost
    ranks: list[int]  # how many are at their first choice, their second, and so on
    first_choice: int
    mean_rank: float | None
    at_unlisted: int
    better_off: int
    worse_off: int
    with_sibling: int  # at a site with a sibling
    reserved_seats: int
    reserved_seats_filled: int
    in_reserved_groups: int  # placed where a reserve is for them, whichever seat they have
    quotas: list[QuotaUse]


def figures(
    core: Core, assignment: Assignment, before: Assignment | None = None, scores: Values | None = None
) -> Figures:
    """Sum up an assignment, with the changes since `before`.

    One that is not feasible must come with each family's score, since some of its pairs may have none.
    """
    is_placed = assignment != UNPLACED
    people = core.space.people
    result: Figures = {
        "families": core.n,
        "people": _tidy(people.sum()),
        "families_placed": int(is_placed.sum()),
        "people_placed": _tidy(people[is_placed].sum()),
        "unused_capacity": unused_share(core, core.space.loads(assignment)),
    }
    if core.spec.scores is not None:
        result["score"] = float((core.scores(assignment) if scores is None else scores).sum())
        if core.spec.has_costs:
            result["cost"] = 0.0 - result["score"]
        if before is not None:
            result["score_change"] = result["score"] - float(core.scores(before).sum())
    if core.has_preferences:
        levels = core.stated_levels(assignment)
        result.update(rank_figures(levels[levels < UNLISTED]))
        result["at_unlisted"] = int((levels == UNLISTED).sum())
        if before is not None:
            better, worse = core.changes(before, assignment)
            result["better_off"] = int(better.sum())
            result["worse_off"] = int(worse.sum())
    if core.spec.siblings:
        result["with_sibling"] = int(Households(core.spec).united(assignment).sum())
    if core.spec.reserves:
        result.update(_reserve_figures(core, assignment))
    return result


def _reserve_figures(core: Core, assignment: Assignment) -> Figures:
    members = core.space.members(assignment)
    rooms = {locality: ReservedRoom(core.space, locality) for locality in core.spec.reserves}
    placed = ((family, rooms[k]) for family, k in enumerate(assignment.tolist()) if k in rooms)
    return {
        "reserved_seats": sum(
            reserve.seats for reserves in core.spec.reserves.values() for reserve in reserves
        ),
        "reserved_seats_filled": sum(room.filled(members[k].tolist()) for k, room in rooms.items()),
        "in_reserved_groups": sum(bool(room.groups_of(family)) for family, room in placed),
    }


def rank_figures(levels: Array) -> Figures:
    """The figures on ranks, from where each place stands in its holder's list, counted from 0."""
    return {
        "ranks": np.bincount(levels).tolist(),
        "first_choice": int((levels == 0).sum()),
        "mean_rank": float(levels.mean()) + 1 if len(levels) else None,
    }


def room_left(core: Core, loads: Sizes) -> list[list[Fraction | None]]:
    """Each locality's unused capacity in each dimension; None where there is no limit."""
    return [
        [
            None if capacity is None else capacity - Fraction(load, unit)
            for capacity, load, unit in zip(capacities, row, core.spec.scale, strict=True)
        ]
        for capacities, row in zip(core.spec.capacities, loads.tolist(), strict=True)
    ]


def room_taken(core: Core, matching: Places) -> dict[LocalityId, list[Fraction]]:
    """What a matching takes at each locality, in the form of a market's capacities."""
    spec = core.spec
    loads = core.space.loads(core.assignment(matching)).tolist()
    return {spec.localities[k]: list(map(Fraction, loads[k], spec.scale)) for k in spec.localities.given}


def unused_share(core: Core, loads: Sizes) -> float | None:
    """The share of all limited capacity that is unused, every dimension together."""
    total = sum(part for row in core.spec.capacities for part in row if part is not None)
    left = sum(part for row in room_left(core, loads) for part in row if part is not None)
    return float(left / total) if total else None


def _tidy(number: float) -> int | float:
    return plain(Fraction(round(float(number), 9)))


def ranks(core: Core, assignment: Assignment) -> Array:
    """Each family's rank of its place, from 1. Being unplaced ranks after every locality."""
    return np.where(assignment == UNPLACED, core.m + 1, _from_levels(core, core.levels(assignment)))


def pair_ranks(core: Core, family: Indices, locality: Indices) -> Array:
    """The rank that each of these families would have at each of these localities."""
    listed = core.listed
    cells = listed.owners().astype(np.int64) * core.m + listed.items
    wanted = family.astype(np.int64) * core.m + locality
    order = np.argsort(cells)
    at = np.searchsorted(cells, wanted, sorter=order)
    is_listed = np.append(cells[order], -1)[at] == wanted
    levels = np.where(is_listed, np.append(listed.values[order], 0)[at], UNLISTED)
    return _from_levels(core, levels, family)


def _from_levels(core: Core, levels: Array, families: Indices | slice = slice(None)) -> Array:
    """A locality that a family did not list, as a pin may be, ranks just after its list."""
    listed = core.listed
    after_list = np.zeros(core.n, int)
    has_list = np.diff(listed.start) > 0
    after_list[has_list] = listed.values[listed.start[1:][has_list] - 1] + 1
    return np.where(levels < UNLISTED, levels, after_list[families]) + 1
