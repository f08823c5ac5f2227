"""Deferred acceptance for unit sizes."""

import numpy as np

from knapmatch.mechanisms.deferred.pfda import family_optimal
from knapmatch.mechanisms.deferred.shared import has_only_disjoint_shares, within_shared_capacities
from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.errors import choose
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of, unconditional_core
from knapmatch.model.matching import Matching


def da(market: Market, *, proposing: str = "families") -> Matching:
    """Deferred acceptance (Gale and Shapley 1962), for unit sizes.

    The result is stable. With families proposing, the mechanism is strategy-proof, and with strict
    priorities no stable matching is better for any family. Time is near linear in the pairs listed.

    With families proposing, it honours shared capacities that do not overlap. When one is full, it refuses
    the family that stands lowest in the priorities of the locality that it applied to.

    Parameters
    ----------
    market
        A market with preferences, in which every family has size 1.
    proposing
        ``"families"``, or ``"localities"`` for the stable matching that they like best. A family may then
        gain by misreporting.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences, or has other sizes, houses or general constraints.

    Examples
    --------
    >>> import knapmatch as km
    >>> lists = {"preferences": {"a": ["S", "T"], "b": ["S", "T"]}, "priorities": {"S": ["b", "a"]}}
    >>> km.da(km.Market({"a": 1, "b": 1}, {"S": 1, "T": 1}, **lists))
    Matching({'a': 'T', 'b': 'S'})
    """
    by_families = choose("proposing", proposing, ("families", "localities")) == "families"
    core = core_of(market)
    if not (by_families and has_only_disjoint_shares(core)):
        unconditional_core(market, "da")
    core.require_preferences("da")
    require_unit_sizes(core, "da", "pfda" if core.space.limited else "kda or pfda")
    if core.conditions:
        return core.matching(within_shared_capacities(core))
    return core.matching(family_optimal(core) if by_families else _locality_optimal(core))


def _locality_optimal(core: Core) -> Assignment:
    """Let localities offer their seats down their rankings, while each family holds its best offer."""
    choices = core.choices
    rooms = core.space.rooms()
    place = core.space.pins.tolist()
    offers = [entries[::-1].tolist() for entries in choices.applicants]  # the next to be made is last
    family_of = choices.family.tolist()
    # A family's entries are in the order of its list, so the lower entry is the better offer.
    held = [len(choices.family)] * core.n
    unfilled = list(range(core.m))
    while unfilled:
        locality = unfilled.pop()
        while offers[locality] and rooms[locality].fits(family := family_of[offers[locality][-1]]):
            entry = offers[locality].pop()
            if entry < held[family]:
                if place[family] != UNPLACED:
                    rooms[place[family]].remove(family)
                    unfilled.append(place[family])
                rooms[locality].add(family)
                held[family] = entry
                place[family] = locality
    return np.array(place, np.int32)
