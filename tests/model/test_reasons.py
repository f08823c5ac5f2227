"""Every reason that is given is true, by brute force, for every pair of a market's arguments."""

import contextlib
import random
from collections import Counter
from itertools import product, takewhile
from typing import get_args

import knapmatch as km
from combined import FEATURES, pairs_of_features, with_features
from knapmatch.model.market import core_of
from knapmatch.model.results import reasons
from knapmatch.model.two_sided.outcome import Outcome
from literal_reasons import Facts, as_list, subsets
from markets import seeds
from oracle import UNLISTED

ONE_PLACE = [name for name in FEATURES if name != "places"]
# Some reasons need three arguments to meet, or more luck than one market of a pair has.
RARE = [
    ("together", "sizes", "points"),
    ("together", "pinned", "priorities"),
    ("together", "scores"),
    ("sizes", "pinned", "priorities"),
    ("reserves", "points"),
    ("siblings", "points"),
]


def markets():
    yield from pairs_of_features(seeds(1), ONE_PLACE)
    for names, seed in product(RARE, seeds(3)):
        if (market := with_features(names, seed)) is not None:
            yield f"{'+'.join(names)} {seed}", market
    lists = {family: ["S"] for family in "abc"}
    houses = {"S": {"x": ["a", "b"], "y": ["c"]}}
    yield "few houses", km.Market(dict.fromkeys(lists, 1), {"S": 3}, preferences=lists, houses=houses)
    for seed in seeds(3):
        market = with_features(("scores", "sizes"), seed)
        scores = market.to_dict()["scores"]
        lowered = {family: {k: score - 8 for k, score in row.items()} for family, row in scores.items()}
        yield f"negative scores {seed}", market.replace(scores=lowered, preferences=None)
        yield f"no lists {seed}", market.replace(preferences=None)


def arbitrary(facts, chance):
    """A feasible matching, or None if none is found."""
    for _ in range(100):
        matching = dict.fromkeys(facts.families) | facts.pinned
        for family in chance.sample(facts.families, len(facts.families)):
            locality = chance.choice(facts.localities)
            is_possible = facts.is_open(family, locality) and facts.has_room(matching, family, locality)
            if family not in facts.pinned and is_possible:
                matching = facts.moved(matching, family, locality)
        is_allowed = all(k is None or not facts.bar(family, k) for family, k in matching.items())
        if is_allowed and facts.feasible(matching) and facts.keeps_guarantees(matching):
            return matching
    return None


def by_priority(market, given):
    for mechanism, options in (km.da, {"sibling_priority": "siblings" in given}), (km.da, {}), (km.kda, {}):
        with contextlib.suppress(km.InputError):
            return mechanism(market, **options)
    return None


class Audit:
    """Holds all that is said of one matching against the facts. Each kind of reason has a method."""

    def __init__(self, market, given, matching, met):
        core = core_of(market).judging(matching)
        self.outcome = Outcome(core, core.assignment(matching))
        self.spec = core.spec
        self.facts = Facts(given, getattr(matching, "details", {}))
        self.matching = dict(matching)
        self.met = met

    def families(self, indices):
        return [self.spec.families[index] for index in indices]

    def everything(self):
        facts = self.facts
        for family, locality in product(facts.families, facts.localities):
            ranks = facts.own_ranks(family)
            place = self.matching[family]
            if place is None or ranks.get(locality, UNLISTED) < ranks.get(place, UNLISTED):
                self.pair(family, locality)
        absences = self.outcome.absences()
        assert self.families(absences) == facts.everyone_at(self.matching, None)
        for index, absence in absences.items():
            self.check(absence, self.spec.families[index], None, absence.clause(self.spec))
        if "preferences" in facts.market:
            self.queues()

    def check(self, reason, family, locality, words):
        self.met[type(reason)] += 1
        try:
            CHECKS[type(reason)](self, reason, family, locality, words)
        except AssertionError as error:
            error.add_note(f"{family} at {locality}: {words}")
            raise

    def pair(self, family, locality):
        indices = self.spec.families.index[family], self.spec.localities.index[locality]
        reason = self.outcome.why_not_at(*indices)
        self.check(reason, family, locality, reason.sentence(self.spec))
        if not isinstance(reason, reasons.NoRoom | reasons.HasRoom):
            return
        assert self.facts.is_free_to_move(family)
        assert self.facts.allowed(family, locality)
        if (rivals := self.outcome.rivals(*indices)) is not None:
            self.check(rivals, family, locality, rivals.sentence(self.spec))
        else:
            assert isinstance(reason, reasons.HasRoom)
            assert not self.waiting_ahead(family, locality)

    # Why a family is not at one locality

    def barred(self, reason, family, locality, words):
        member = family if reason.companion is None else self.spec.families[reason.companion]
        assert member in self.facts.linked(family)
        assert self.facts.bar(member, locality) == reason.bar.name
        assert (f"for {member}," in words) == (member != family)

    def too_large(self, reason, family, locality, words):
        unit = self.facts.unit(family)
        assert not self.facts.fits(locality, unit)
        assert ("even alone" in words) != self.facts.without_pins.fits(locality, unit)

    def withdrawn(self, reason, family, locality, words):
        assert family in self.facts.withdrawn

    def pinned(self, reason, family, locality, words):
        member = family if reason.companion is None else self.spec.families[reason.companion]
        assert member in self.facts.linked(family)
        assert member in self.facts.market["pinned"]
        assert reason.has_room == self.facts.has_room(self.matching, family, locality)

    def not_wanted(self, reason, family, locality, words):
        unlisting = [each for each in self.facts.unit(family) if locality not in self.facts.own_ranks(each)]
        assert sorted(self.families(reason.unlisting)) == sorted(unlisting)
        assert not self.facts.prefers(self.matching, family, locality)

    def no_room(self, reason, family, locality, words):
        facts = self.facts
        assert not facts.has_room(self.matching, family, locality)
        self.met[reason.obstacle] += 1
        if reason.obstacle == "capacity":
            assert reason.shortages
            assert reason.shortages == facts.shortages(self.matching, family, locality)
            room = zip(facts.size(family), facts.left(self.matching, locality), strict=True)
            assert ("is full" in words) == all(left == 0 for size, left in room if size)
            assert all(f"{amount} place" in words for _, amount in reason.shortages)
            return
        company = [*facts.everyone_at(self.matching, locality), family]
        if reason.obstacle == "houses":
            rule = {"houses": facts.market["houses"]}
        else:
            rule = {name: facts.market[name] for name in ("one_group_only", "groups")}
        unlimited = {"sizes": facts.sizes, "capacities": {locality: [None]}}
        assert not Facts(unlimited | rule, {}).fits(locality, company)

    def is_feasible_move(self, family, locality):
        if any(self.facts.bar(member, locality) for member in self.facts.linked(family)):
            return False
        return self.facts.feasible(self.facts.moved(self.matching, family, locality))

    def breaks_condition(self, reason, family, locality, words):
        facts = self.facts
        assert facts.has_room(self.matching, family, locality)
        assert not self.is_feasible_move(family, locality)
        kind = next(kind for phrase, kind in CONDITIONS.items() if phrase in words)
        self.met[kind] += 1
        others = set(facts.conditions) - {kind}
        only = Facts({name: value for name, value in facts.market.items() if name not in others}, {})
        is_broken_alone = not only.feasible(self.matching | {family: locality})
        assert is_broken_alone or not only.feasible(facts.moved(self.matching, family, locality))

    def has_room(self, reason, family, locality, words):
        assert self.is_feasible_move(family, locality)

    # Who holds the room

    def below(self, family, locality):
        merit = self.facts.merit
        occupants = filter(self.facts.is_free_to_move, self.facts.everyone_at(self.matching, locality))
        return [other for other in occupants if merit(other, locality) > merit(family, locality)]

    def making_way(self, reason, family, locality, words, movable):
        facts = self.facts
        leaving = self.families(reason.leaving)
        assert set(leaving) <= set(movable)
        assert facts.has_room(self.matching, family, locality, leaving)
        assert f"Moving {len(leaving)} famil" in words
        enough = [each for each in subsets(movable) if facts.has_room(self.matching, family, locality, each)]
        units = [{min(facts.unit(other)) for other in each} for each in (leaving, *enough)]
        assert len(units[0]) == min(map(len, units))
        if "would be enough" in words:
            self.met["would be enough"] += 1
            after = facts.moved(self.matching | dict.fromkeys(leaving), family, locality)
            assert facts.feasible(after)

    def outranks(self, reason, family, locality, words):
        self.making_way(reason, family, locality, words, self.below(family, locality))
        self.names_the_merit(reason, locality)

    def outranked(self, reason, family, locality, words):
        facts = self.facts
        everyone = facts.everyone_at(self.matching, locality)
        movable = list(filter(facts.is_free_to_move, everyone))
        below = self.below(family, locality)
        assert not facts.has_room(self.matching, family, locality, below)
        assert reason.lower == len(below)
        assert ("pinned families" in words) == (movable != everyone)
        merits = [facts.merit(other, locality) for other in movable]
        if "nobody has priority" in words:
            assert set(merits) == {facts.merit(family, locality)}
        else:
            assert ("or equal" in words) == (facts.merit(family, locality) in merits)
            self.names_the_merit(reason, locality)
        self.making_way(reason, family, locality, words, movable)

    def names_the_merit(self, reason, locality):
        given = self.facts.market
        if reason.merit == "score":
            assert "scores" in given
            assert locality not in self.facts.lists
            assert "points" not in given

    def by_reserves(self, reason, family, locality, words):
        facts = self.facts
        everyone = facts.everyone_at(self.matching, locality)
        chosen = facts.chosen_by_reserves(locality, [*everyone, family])
        if reason.displaced:
            assert family in chosen
            assert set(self.families(reason.displaced)) == set(everyone) - set(chosen)
            return
        below = self.below(family, locality)
        assert reason.lower == len(below)
        assert not set(below) - set(chosen)
        assert bool(below) == ("reserved for poor" in words)

    def waiting_ahead(self, family, locality):
        facts = self.facts
        waiting = [f for f in facts.waiting(self.matching, locality) if facts.allowed(f, locality)]
        return [other for other in waiting if facts.merit(other, locality) < facts.merit(family, locality)]

    def others_wait(self, reason, family, locality, words):
        assert reason.families == len(self.waiting_ahead(family, locality)) > 0

    # Why a family is nowhere

    def allowed_at(self, family):
        return [locality for locality in self.facts.localities if self.facts.allowed(family, locality)]

    def room_at(self, family):
        return [k for k in self.allowed_at(family) if self.facts.has_room(self.matching, family, k)]

    def fits_nowhere(self, reason, family, _, words):
        facts = self.facts.without_pins
        causes = set()
        for locality in facts.localities:
            assert not facts.allowed(family, locality)
            bars = {facts.bar(member, locality) for member in facts.unit(family)}
            causes.add(next(filter(bars.__contains__, ["INCOMPATIBLE", "NO_SCORE", "NOT_RANKED"]), None))
        assert {bar.name for bar in reason.bars} == causes - {None}
        assert ("too little room" in words) == (None in causes)

    def held_by_pins(self, reason, family, _, words):
        assert not self.allowed_at(family)
        held = [k for k in self.facts.localities if self.facts.without_pins.allowed(family, k)]
        assert [self.spec.localities[index] for index in reason.localities] == held

    def scores_negative(self, reason, family, _, words):
        assert self.room_at(family)
        assert all(self.facts.score(family, locality) < 0 for locality in self.allowed_at(family))

    def no_room_anywhere(self, reason, family, _, words):
        facts = self.facts
        nearest = self.spec.localities[reason.nearest]
        assert not self.room_at(family)
        assert nearest in self.allowed_at(family)
        limited = [*facts.market.get("houses", ()), *facts.market.get("one_group_only", ())]
        plain = [locality for locality in self.allowed_at(family) if locality not in limited]
        assert ("the closest is" in words) == bool(plain)
        if plain:
            totals = {k: sum(dict(facts.shortages(self.matching, family, k)).values()) for k in plain}
            assert totals[nearest] == min(totals.values())
            assert reason.shortages == facts.shortages(self.matching, family, nearest)

    def room_left(self, reason, family, _, words):
        facts = self.facts
        locality = self.spec.localities[reason.locality]
        assert locality in self.room_at(family)
        assert ("a condition keeps it out" in words) != self.is_feasible_move(family, locality)
        is_unlisted = not set(self.room_at(family)) & set(facts.ranks(family))
        assert reason.is_unlisted == (is_unlisted and "preferences" in facts.market)
        self.met["a condition keeps it out"] += "a condition keeps it out" in words
        self.met["did not list"] += "did not list" in words

    # Queues

    def queues(self):
        facts = self.facts
        lists = self.outcome.waiting_lists()
        cutoffs = self.outcome.cutoffs()
        for index, indices in enumerate(lists):
            assert self.families(indices) == facts.waiting(self.matching, self.spec.localities[index])
        for cutoff in cutoffs:
            self.cutoff(cutoff, self.spec.localities[cutoff.locality])

    def cutoff(self, cutoff, locality):
        facts = self.facts

        def of_class(families):
            return [f for f in families if cutoff.seat_class is None or facts.sizes[f][cutoff.seat_class]]

        waiting = of_class(facts.waiting(self.matching, locality))
        placed = list(filter(facts.is_free_to_move, of_class(facts.everyone_at(self.matching, locality))))
        assert self.families(cutoff.waiting) == waiting
        assert cutoff.placed == len(placed)
        queue = [f for f in facts.in_order(placed + waiting, locality) if facts.standing(f, locality) == 2]
        ahead = list(takewhile(placed.__contains__, queue))
        if not waiting or not ahead:
            assert cutoff.last is None
            return
        self.met["cutoff behind another"] += ahead[0] not in facts.unit(ahead[-1])
        last = self.spec.families[cutoff.last]
        unit = facts.unit(ahead[-1])
        assert last in unit
        assert cutoff.points == facts.points(last, locality) == min(facts.points(f, locality) for f in unit)


CHECKS = {
    reasons.Barred: Audit.barred,
    reasons.TooLarge: Audit.too_large,
    reasons.Withdrawn: Audit.withdrawn,
    reasons.Pinned: Audit.pinned,
    reasons.NotWantedByAll: Audit.not_wanted,
    reasons.NoRoom: Audit.no_room,
    reasons.BreaksCondition: Audit.breaks_condition,
    reasons.HasRoom: Audit.has_room,
    reasons.Outranks: Audit.outranks,
    reasons.Outranked: Audit.outranked,
    reasons.ByReserves: Audit.by_reserves,
    reasons.OthersWait: Audit.others_wait,
    reasons.FitsNowhere: Audit.fits_nowhere,
    reasons.HeldByPins: Audit.held_by_pins,
    reasons.ScoresNegative: Audit.scores_negative,
    reasons.NoRoomAnywhere: Audit.no_room_anywhere,
    reasons.RoomLeft: Audit.room_left,
}
CONDITIONS = {
    "has a minimum": "minimums",
    "either closed": "closed_or_at_least",
    "capacity shared": "shared_capacities",
    "stay together": "together",
    "kept apart": "apart",
    "has a floor": "group_floors",
}
VARIETIES = [
    *CONDITIONS.values(),
    "capacity",
    "houses",
    "one group only",
    "would be enough",
    "a condition keeps it out",
    "did not list",
    "cutoff behind another",
    "offer",
]


def after_withdrawal(market, matching, chance, met):
    """Withdraw one placed family, and check the offers. Give None if there is nobody, or it is refused."""
    placed = [family for family, locality in matching.items() if locality is not None]
    if not placed:
        return None
    try:
        later = km.withdraw(market, matching, [chance.choice(placed)])
    except km.InputError:
        return None
    waiting = km.waiting_lists(market, matching)
    for offer in later.trades:
        met["offer"] += 1
        assert offer.family in waiting[offer.destination]
    return later


def audit(label, market, met):
    given = market.to_dict()
    chance = random.Random(label)
    first = by_priority(market, given)
    matchings = [first]
    if first is None or chance.random() < 0.3:
        matchings.append(arbitrary(Facts(given, {}), chance))
    if first is not None and chance.random() < 0.5:
        later = after_withdrawal(market, first, chance, met)
        matchings.append(later if chance.random() < 0.2 else None)
    for matching in filter(None, matchings):
        try:
            Audit(market, given, matching, met).everything()
        except AssertionError as error:
            error.add_note(f"{label}: {given}\n{matching}")
            raise


def test_every_reason_is_true_and_every_kind_is_met():
    met = Counter()
    for label, market in markets():
        audit(label, market, met)
    kinds = get_args(reasons.Reason | reasons.Rivals | reasons.Absence)
    assert not [kind for kind in (*kinds, *VARIETIES) if not met[kind]]


def several_places(facts, pins, chance):
    """Give most families a place, if they have no pin. Conditions are left to chance."""
    held = {family: as_list(pins.get(family, [])) for family in facts.families}
    for family, locality in product(facts.families, facts.localities):
        there = [other for other in held if locality in held[other]]
        is_possible = not facts.bar(family, locality) and facts.fits(locality, [*there, family])
        if is_possible and not held[family] and chance.random() < 0.6:
            held[family] = [locality]
    return held


def test_what_is_said_of_room_is_true_with_several_places():
    met = Counter()
    for name, seed in product(ONE_PLACE, seeds(1)):
        if (market := with_features((name, "places"), seed)) is None:
            continue
        given = market.to_dict()
        if "places" not in given:  # by chance, each takes one
            continue
        facts = Facts(given | {"pinned": {}}, {})
        held = several_places(facts, given.get("pinned", {}), random.Random(f"{name}{seed}"))
        try:
            said = {family: km.explain(market, held, family).reasons for family in held}
        except km.InputError:
            assert facts.conditions
            continue
        for family, sentences in said.items():
            for locality, words in sentences.items():
                there = [other for other in held if locality in held[other]]
                is_allowed = not facts.bar(family, locality) and facts.fits(locality, [family])
                has_room = is_allowed and facts.fits(locality, [*there, family])
                assert ("not allowed" not in words) == is_allowed, (given, held, family, words)
                assert ("It has room" in words) == has_room, (given, held, family, words)
                met[is_allowed, has_room] += 1
    assert len(met) == 3
