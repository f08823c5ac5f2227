"""Why a family is not somewhere, in statements that are true of the matching."""

from typing import Any

import numpy as np

from knapmatch.model.core import Core
from knapmatch.model.figures import room_left
from knapmatch.model.lists import UNPLACED, Array
from knapmatch.model.numbers import plain
from knapmatch.model.wording import count


def why_not_there(core: Core, assignment: Array, family: int, locality: int) -> str:
    if barred := core.why_not(family, locality):
        return f"It is not allowed there: {barred}."
    if not core.space.unpinned[family]:
        return "The family is pinned, so it was not considered."
    ranked, tiers = core.ranking(locality)
    here, tier = assignment[ranked] == locality, tiers[ranked == family][0]
    obstacle = core.space.room(locality, ranked[here].tolist()).obstacle(family)
    if obstacle is None:
        wanted = core.choices.applicants[locality]
        ahead = int((core.desired(assignment)[wanted] & (core.choices.tier[wanted] < tier)).sum())
        return (
            "It has room for the family."
            + f" {count(ahead, 'family')} of higher priority would also rather be there." * (ahead > 0)
        )
    shortage = _shortage(core, assignment, family, locality, obstacle)
    holders = " and pinned families" * (locality in core.space.pinned_at)
    if not core.space.room(locality, ranked[here & (tiers < tier)].tolist()).fits(family):
        return f"{shortage} The room is held by families of higher priority{holders}."
    if not core.space.room(locality, ranked[here & (tiers <= tier)].tolist()).fits(family):
        return f"{shortage} The room is held by families of higher or equal priority{holders}."
    lower = int((here & (tiers > tier)).sum())
    return f"{shortage} The family would fit but for {count(lower, 'family')} of lower priority placed there."


def _shortage(core: Core, assignment: Array, family: int, locality: int, obstacle: str) -> str:
    if obstacle != "capacity":
        return {
            "houses": "No suitable house is free, however its families are rearranged.",
            "one group only": "It takes one group only, and has another.",
        }.get(obstacle, "Its own constraint rules the family out beside those placed there.")
    parts, spec = [], core.spec
    for d, left in enumerate(room_left(core, assignment)[locality]):
        if left is not None and (short := core.space.exact_size(family, d) - left) > 0:
            parts.append(
                count(plain(short), "place") + f" for {spec.dimensions[d]}" * (spec.dimensions != ("size",))
            )
    return f"It is short of {' and '.join(parts)}."


def why_unplaced(core: Core, assignment: Array) -> dict[Any, str]:
    """A short reason for each unplaced family, in the user's row order."""
    unplaced = np.array([f for f in core.spec.families.given if assignment[f] == UNPLACED], int)
    if not len(unplaced):
        return {}
    rooms, choices, waiting = core.space.rooms(assignment), core.choices, assignment == UNPLACED
    allowed, fits = np.zeros(core.n, bool), np.full(core.n, UNPLACED)
    for k in reversed(range(core.m)):
        families = core.allowed(k)
        families = families[waiting[families]]
        allowed[families] = True
        fits[families[core.space.fit_beside(rooms, families, np.full(len(families), k))]] = k
    entries = np.flatnonzero(waiting[choices.family])
    entries = entries[core.space.fit_beside(rooms, choices.family[entries], choices.locality[entries])][::-1]
    welcome = dict(zip(choices.family[entries].tolist(), choices.locality[entries].tolist(), strict=True))

    def reason(family: int) -> str:
        if not allowed[family]:
            return "fits nowhere: every locality is incompatible with it or too small"
        if fits[family] == UNPLACED:
            return "no room is left for it at any locality that may take it"
        if family in welcome or not core.has_preferences:
            return (
                f"room is left at {core.spec.localities[welcome.get(family, fits[family])]}, but it was "
                "not placed there"
            )
        return "room is left for it only at localities that it did not list"

    return {core.spec.families[family]: reason(family) for family in unplaced.tolist()}
