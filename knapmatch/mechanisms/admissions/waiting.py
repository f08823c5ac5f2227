"""After a round: who waits for each locality, and the offers that follow when a place is given up."""

from collections.abc import Iterable

import numpy as np

from knapmatch.model.admissions.linking import has_only_links, leaders_of, of_leaders
from knapmatch.model.admissions.reserves import ReservedRoom
from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, FamilyId, Indices, LocalityId, Places
from knapmatch.model.errors import Problems
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching, Move
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.two_sided.outcome import Outcome


def waiting_lists(market: Market, matching: Places) -> dict[LocalityId, list[FamilyId]]:
    """For each locality, those who would rather be there, in the order in which they would be offered.

    That is the order of its priorities, with the round's lifts and lottery. A seat of one class, or one that
    is reserved, goes to the first in the list who can take it. Linked families stand next to each other.
    One that would fit only if a pinned family left is listed too.

    Parameters
    ----------
    market, matching
        A market with preferences, and a feasible matching in it.

    Returns
    -------
    dict

    Raises
    ------
    InputError
        If the market has no preferences, or the matching is not feasible.

    Examples
    --------
    >>> import knapmatch as km
    >>> lists = {"preferences": dict.fromkeys("abc", ["S"]), "points": {"a": 1, "b": 3, "c": 2}}
    >>> market = km.Market(dict.fromkeys("abc", 1), {"S": 1}, **lists)
    >>> km.waiting_lists(market, km.da(market))
    {'S': ['c', 'a']}
    """
    core = core_of(market).judging(matching)
    core.require_preferences("waiting_lists")
    waiting = Outcome(core, starting_point(core, matching, "matching")).waiting_lists()
    names = core.spec.families.names
    return {core.spec.localities[k]: [names[f] for f in waiting[k]] for k in core.spec.localities.given}


def withdraw(market: Market, start: Places, families: Iterable[FamilyId] = ()) -> Matching:
    """Some families give up their places, and offers run down the waiting lists. Nobody else loses a place.

    Room goes to the first on the locality's list who fits, and whom its reserves, if it has any, would take.
    The place which that family leaves is then offered in the same way. Every offer is taken as
    accepted; to decline one, withdraw that family too.

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it.
    families
        Those who leave the round. A linked family takes the rest of its set with it.

    Returns
    -------
    Matching
        Its ``trades`` lists the offers in order. ``details["withdrawn"]`` names all who have left, so that
        later offers and checks pass over them.

    Raises
    ------
    InputError
        If `start` is not feasible, a family is unknown, or the market has conditions other than ``together``.

    Examples
    --------
    >>> import knapmatch as km
    >>> lists = {"preferences": dict.fromkeys("abc", ["S", "T"]), "points": {"a": 3, "b": 2, "c": 1}}
    >>> market = km.Market(dict.fromkeys("abc", 1), {"S": 1, "T": 1}, **lists)
    >>> km.withdraw(market, km.da(market), ["a"])
    Matching({'a': None, 'b': 'S', 'c': 'T'})
    """
    keeps = ["reserves", "guaranteed", *(["together"] if has_only_links(core_of(market).spec) else [])]
    before = unconditional_core(market, "withdraw", keeps).judging(start)
    before.require_preferences("withdraw")
    assignment = starting_point(before, start)
    problems = Problems()
    named = before.spec.families.find_all(one_or_several(families), "families", problems)
    problems.check()
    leaving = {member for family in named for member in before.companions.get(family, [family])}
    assignment[list(leaving)] = UNPLACED
    terms = before.spec.terms
    core = before.under(terms._replace(withdrawn=terms.withdrawn | leaving))
    offers = _offers(core.linked, of_leaders(core.spec, assignment))
    for family, _, locality in offers:
        assignment[family] = locality
    trades = [[(member, origin, to) for member in core.companions.get(f, [f])] for f, origin, to in offers]
    return core.matching(assignment[leaders_of(core.spec)], trades)


def _offers(core: Core, assignment: Assignment) -> list[Move]:
    """Make offers wherever there is room, until nobody who waits fits."""
    choices = core.choices
    rooms = core.space.rooms(assignment)
    levels = core.levels(assignment)
    offers = []
    unsure = dict.fromkeys(range(core.m))
    while unsure:
        locality = next(iter(unsure))
        entries = choices.applicants[locality]
        entries = entries[choices.level[entries] < levels[choices.family[entries]]]
        fitting = entries[np.array(list(map(rooms[locality].fits, choices.family[entries].tolist())), bool)]
        if not len(fitting):
            del unsure[locality]
            continue
        entry = fitting[_next_in_line(core, assignment, locality, choices.family[fitting])]
        family = int(choices.family[entry])
        if (origin := int(assignment[family])) != UNPLACED:
            rooms[origin].remove(family)
            unsure[origin] = None
        rooms[locality].add(family)
        assignment[family] = locality
        levels[family] = choices.level[entry]
        offers.append((family, origin, locality))
    return offers


def _next_in_line(core: Core, assignment: Assignment, locality: int, waiting: Indices) -> int:
    """Return where the family that is offered the next seat stands, among those who wait and fit."""
    if locality not in core.spec.reserves:
        return 0
    ranked, _ = core.rankings.among(locality, np.append(waiting, np.flatnonzero(assignment == locality)))
    is_waiting = np.isin(ranked, waiting)
    queue = ranked[is_waiting | (assignment[ranked] == locality)].tolist()
    chosen = ReservedRoom(core.space, locality).chosen(queue)
    return next((place for place, family in enumerate(waiting.tolist()) if family in chosen), 0)
