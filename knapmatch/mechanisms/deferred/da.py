"""Deferred acceptance, where each family takes one seat."""

from collections import defaultdict
from typing import get_args

import numpy as np

from knapmatch.mechanisms.admissions.linked import keeps_links
from knapmatch.mechanisms.admissions.rules import seat_rules
from knapmatch.mechanisms.admissions.siblings import with_sibling_priority
from knapmatch.mechanisms.deferred.kda import kda
from knapmatch.mechanisms.deferred.proposing import defer
from knapmatch.mechanisms.deferred.shared import has_only_disjoint_shares, within_shared_capacities
from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.mechanisms.several.deferred import defer_several
from knapmatch.model.basics.choices import Proposing
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import flag
from knapmatch.model.basics.types import Assignment
from knapmatch.model.errors import choose, refusal
from knapmatch.model.honouring import unconditional_core, unconditional_several
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def da(
    market: Market,
    *,
    proposing: Proposing = "families",
    sibling_priority: bool = False,
    reserves_first: bool = True,
) -> Matching:
    """Deferred acceptance (Gale and Shapley 1962), where each family takes one seat of one class.

    The result is stable. With families proposing, the mechanism is strategy-proof, and with strict
    priorities no stable matching is better for any family. Time is near linear in the pairs listed.

    With families proposing, it honours shared capacities that do not overlap. When one is full, it refuses
    the family that stands lowest in the priorities of the locality that it applied to.

    It keeps guaranteed places and reserves; see ``docs/admissions.md``. Families that stay ``together`` need
    more than one seat, so the result is then that of `kda`, which is weakly envy-free and may not be stable.

    With ``places``, each family applies for several at once. The result is stable, but a family may gain by
    misreporting; see ``docs/places.md``.

    Parameters
    ----------
    market
        A market with preferences, in which every family has size 1, in every dimension or in just one.
    proposing
        ``"families"``, or ``"localities"`` for the stable matching that they like best. A family may then
        gain by misreporting.
    sibling_priority
        A child who wins a place on its own merit lifts its siblings at that site. This is **not
        strategy-proof**. The result is stable under the final ``priorities`` in its ``details``.
    reserves_first
        Fill the reserved seats before the others. False fills them last, which usually admits more of the
        groups.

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
    by_families = choose("proposing", proposing, get_args(Proposing)) == "families"
    with_siblings = flag("sibling_priority", sibling_priority)
    if several := unconditional_several(market, "da"):
        if with_siblings or not by_families:
            option = "sibling_priority" if with_siblings else 'proposing="localities"'
            raise refusal(None, f"da with {option} cannot honour this market's places", cure="leave it out")
        return several.matching(defer_several(several))
    core = core_of(market)
    is_first = flag("reserves_first", reserves_first) or not core.spec.reserves
    core = core.under(core.spec.terms._replace(lifts=frozenset(), reserves_first=is_first))
    _require_suitable(market, by_families, with_siblings)
    if core.spec.together:
        return kda(market)
    if core.conditions:
        return core.matching(within_shared_capacities(core))
    if with_siblings:
        return with_sibling_priority(core)
    if by_families:
        return core.matching(defer(core, seat_rules(core), range(core.n), core.choices))
    return core.matching(_locality_optimal(core))


def keeps_conditions(core: Core) -> bool:
    """Can `da` honour this market's conditions?"""
    is_plain = not (core.spec.reserves or core.spec.guaranteed)
    return keeps_links(core) or (is_plain and has_only_disjoint_shares(core))


def _require_suitable(market: Market, by_families: bool, with_siblings: bool) -> None:
    core = core_of(market)
    spec = core.spec
    if spec.together and (with_siblings or spec.reserves or spec.guaranteed):
        cause = "da cannot honour together beside sibling priority, reserves or guaranteed places"
        raise refusal(None, cause, cure="give the linked families as siblings, who may be split")
    if not (by_families and not with_siblings and keeps_conditions(core)):
        unconditional_core(market, "da", keeps=("reserves", "guaranteed"))
    core.require_preferences("da")
    if core.space.seat_classes is None or spec.shared_capacities:
        require_unit_sizes(core, "da", "pfda" if core.space.limited else "kda")
    if with_siblings and not spec.siblings and core.n:
        raise refusal("sibling_priority", "this market has no siblings", "missing", cure="give them")
    if not by_families and (with_siblings or spec.reserves):
        raise refusal("proposing", "with reserves or sibling priority, only families can propose")


def _locality_optimal(core: Core) -> Assignment:
    """Let each class offer its seats down its locality's ranking, while each family holds its best offer."""
    choices = core.choices
    assert core.space.seat_classes is not None
    classes = core.space.seat_classes.tolist()
    seats = core.space.seats.tolist()
    place = core.space.pins.tolist()
    family_of = choices.family.tolist()
    offers: dict[tuple[int, int], list[int]] = defaultdict(list)  # the next to be made is last
    for locality, entries in enumerate(choices.applicants):
        for entry in entries[::-1].tolist():
            offers[locality, classes[family_of[entry]]].append(entry)
    # A family's entries are in the order of its list, so the lower entry is the better offer.
    held = [len(choices.family)] * core.n
    unfilled = list(offers)
    while unfilled:
        locality, own = unfilled.pop()
        while offers[locality, own] and seats[locality][own]:
            entry = offers[locality, own].pop()
            if entry < held[family := family_of[entry]]:
                if place[family] != UNPLACED:
                    seats[place[family]][own] += 1
                    unfilled.append((place[family], own))
                seats[locality][own] -= 1
                held[family] = entry
                place[family] = locality
    return np.array(place, np.int32)
