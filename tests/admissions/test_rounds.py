"""Points, classes, guarantees, reserves, siblings and waiting lists, each against its definition."""

import hashlib
import random
from collections import Counter
from itertools import permutations

import pytest

import knapmatch as km
from literal_admissions import Round, admissions_market
from markets import random_market, seeds
from oracle import Oracle


def any_round(seed, **fixed):
    features = {"classes": seed % 3 == 0, "reserves": seed % 3 > 0, "guarantees": seed % 2 == 0}
    return admissions_market(seed, **features | fixed)


def strict(given):
    """With the tickets written into the points, so that a check has no tie to be lenient about."""
    order = Round(given | {"guaranteed": {}})
    points = {
        c: {k: -order.priority(c, k)[2] * 1000 - given["tickets"][c] for k in order.places}
        for c in order.children
    }
    return km.Market(**given | {"points": points})


@pytest.mark.parametrize("reserves_first", [True, False])
def test_da_gives_the_stable_matching_that_children_like_best(reserves_first):
    differs = 0
    for seed in seeds(90):
        literal = Round(given := any_round(seed, children=5), reserves_first)
        result = km.da(km.Market(**given), reserves_first=reserves_first)
        stable = list(filter(literal.is_stable, literal.matchings()))
        assert dict(result) in stable, seed
        assert all(literal.level(c, result[c]) <= literal.level(c, m[c]) for m in stable for c in m), seed
        differs += result != km.da(km.Market(**given | {"reserves": None}))
    assert differs > 5


def test_localities_proposing_by_class_gives_the_stable_matching_that_children_like_least():
    for seed in seeds(40):
        literal = Round(given := any_round(seed, classes=True, reserves=False))
        result = km.da(km.Market(**given), proposing="localities")
        stable = list(filter(literal.is_stable, literal.matchings()))
        assert dict(result) in stable, seed
        assert all(literal.level(c, result[c]) >= literal.level(c, m[c]) for m in stable for c in m), seed


def test_stable_and_explain_judge_by_the_same_rule():
    verdicts = Counter()
    for seed in seeds(60):
        is_first = seed % 4 < 2
        literal = Round(given := any_round(seed, children=5), is_first or "reserves" not in given)
        market, options = strict(given), literal.matchings()
        for m in [literal.deferred(), *random.Random(seed).choices(options, k=5)]:
            matching = km.Matching(m, details={"reserves_first": is_first})
            verdicts[holds := km.verify(market, matching, checks=["stable"])["stable"].holds] += 1
            assert holds == literal.is_stable(m), seed
            for child in m if "reserves" in given else ():
                for k, reason in km.explain(market, matching, child).reasons.items():
                    is_taken = child in literal.chosen(k, [*literal.at(m, k), child])
                    says_so = any(
                        words in reason for words in ("would take", "has room", "of lower priority (")
                    )
                    assert says_so == is_taken, (seed, reason)
    assert min(verdicts.values()) > 50


def test_no_child_gains_by_misreporting_under_reserves_and_guarantees():
    for seed in seeds(12):
        literal = Round(given := any_round(seed, children=5), is_first := seed % 4 < 2)
        honest = km.da(km.Market(**given), reserves_first=is_first)
        for child in literal.children:
            for listed in (row for n in (1, 2) for row in permutations(literal.places, n)):
                lists = given["preferences"] | {child: list(listed)}
                place = km.da(km.Market(**given | {"preferences": lists}), reserves_first=is_first)[child]
                assert not literal.wants(honest, child, place), seed


def test_reserves_filled_last_admit_more_of_the_group_and_compare_shows_it():
    children = ["Ada", "Ben", "Cy", "Dee"]
    market = km.Market(
        dict.fromkeys(children, 1),
        {"Oak": 2},
        preferences={child: ["Oak"] for child in children},
        points=dict(zip(children, (4, 3, 2, 1), strict=True)),
        reserves={"Oak": [{"name": "low income", "families": ["Ada", "Dee"], "seats": 1}]},
    )
    frame = km.compare(market)
    assert frame["in_reserved_groups"].to_dict() == {"da": 1, "da:reserves_first=no": 2}
    assert frame["stable"].all()
    as_a_list = dict(km.da(market, reserves_first=False))
    assert "It is stable if they are filled last" in km.verify(market, as_a_list)["stable"].message


@pytest.mark.parametrize("call", ["pfda", "kda", "find_stable", "optimise"])
def test_a_guarantee_is_kept_by_each_call_that_takes_it(call):
    for seed in seeds(30):
        literal = Round(given := any_round(seed, reserves=False, guarantees=True, children=5))
        given["priorities"] = {"B1": [c for c in literal.children if given["guaranteed"].get(c) != "B1"]}
        options = {"objective": "people", "listed_only": True} if call == "optimise" else {}
        result = getattr(km, call)(km.Market(**given), **options)
        matching = dict(getattr(result, "matching", result))
        assert matching in literal.matchings(), seed
        if options:
            assert result.objective == max(sum(map(bool, m.values())) for m in literal.matchings()), seed


def test_a_place_that_a_transfer_leaves_goes_to_someone_else():
    lists = {"Ada": ["Elm"], "Ben": ["Oak"], "Cy": ["Elm"]}
    given = {"preferences": lists, "guaranteed": {"Ada": "Oak"}, "points": {"Ada": 2, "Ben": 9, "Cy": 1}}
    market = km.Market(dict.fromkeys(lists, 1), {"Oak": 1, "Elm": 1}, **given)
    assert km.da(market) == {"Ada": "Elm", "Ben": "Oak", "Cy": None}
    assert km.da(market.replace(points={"Ben": 9, "Cy": 1})) == {"Ada": "Oak", "Ben": None, "Cy": "Elm"}
    assert "Ada is guaranteed Oak" in km.verify(market, {"Ben": "Oak"})["feasible"].message


def test_sibling_priority_takes_the_round_that_its_rule_names():
    unsettled = changed = 0
    for seed in seeds(250):
        given = any_round(seed, siblings=True, children=7, reserves=seed % 9 == 1)
        given["preferences"]["c0"] = ["A1", "B1", "A2"]
        given["capacities"] = {k: [max(1, seats) for seats in row] for k, row in given["capacities"].items()}
        if given["guaranteed"].pop("c0", None):
            continue  # c0 lists everything, so that the market is all one part
        rounds, lifts = [], set()
        while lifts not in (each for each, *_ in rounds):
            literal = Round(given, lifts=lifts)
            earned = literal.earned(m := literal.deferred())
            sites = {c: literal.site(k) for c, k in m.items() if k}
            united = sum(
                any(sites.get(o) == sites[c] for o in row if o != c)
                for row in given["siblings"]
                for c in row
                if m[c]
            )
            rounds.append((lifts, m, earned, (len(lifts ^ earned), -united)))
            lifts = earned
        lifts, expected, earned, _ = min(rounds, key=lambda each: each[3])
        result = km.da(market := km.Market(**given), sibling_priority=True)
        assert result == expected and set(map(tuple, result.details.get("lifts", ()))) == lifts, seed
        counts = result.details["lifts_without_giver"], result.details["lifts_not_given"]
        assert counts == (len(lifts - earned), len(earned - lifts)), seed
        assert km.verify(market, result, checks=["stable"])["stable"].holds, seed
        assert km.da(market.replace(priorities=result.details["priorities"])) == result, seed
        unsettled += lifts != earned
        changed += result != km.da(market)
    assert unsettled > 0 and changed > 10


def test_siblings_share_a_ticket_at_each_site_and_the_lottery_can_be_checked_and_supplied():
    given = admissions_market(0, siblings=True) | {"tickets": None, "points": None, "seed": 7}
    given["preferences"] = {child: ["A1", "A2", "B1"] for child in given["sizes"]}
    single = km.lottery(km.Market(**given)).set_index("family")
    digest = hashlib.blake2b(b"7:family:c0", digest_size=8).digest()
    assert single["number"]["c0"] == single["number"]["c1"] == f"0x{int.from_bytes(digest, 'little'):016x}"
    assert single["number"].is_monotonic_increasing and single["number"].nunique() == 3
    for seed in seeds(20):
        market = km.Market(**given | {"tie_breaking": "multiple", "seed": seed})
        drawn = km.lottery(market)
        assert set(drawn["site"]) == {"A", "B1"} and drawn["number"].nunique() == 6
        tickets = {
            child: dict(zip(own["site"], own["ticket"], strict=True))
            for child, own in drawn.groupby("family")
        }
        assert km.da(market.replace(tickets=tickets, seed=99)) == km.da(market), seed


def test_offers_run_down_the_waiting_lists_and_nobody_loses_a_place():
    chains = 0
    for seed in seeds(90):
        literal = Round(given := any_round(seed, children=9), is_first := seed % 4 < 2 or seed % 3 == 0)
        market = km.Market(**given)
        start = km.da(market, reserves_first=is_first)
        for k, waiting in km.waiting_lists(market, start).items():
            wanting = [c for c in literal.children if literal.wants(start, c, k) and k in literal.open_to(c)]
            assert waiting == sorted(wanting, key=lambda c, k=k, literal=literal: literal.priority(c, k)), (
                seed
            )
        leaver = random.Random(seed).choice([c for c in start if start[c]] or literal.children)
        after = km.withdraw(market, start, [leaver])
        assert after[leaver] is None and after.details["withdrawn"] == [leaver], seed
        literal.children.remove(leaver)
        assert literal.is_stable(after) and km.verify(market, after, checks=["stable"])["stable"].holds, seed
        assert all(literal.level(c, after[c]) <= literal.level(c, start[c]) for c in literal.children), seed
        assert not any(leaver in row for row in km.waiting_lists(market, after).values()), seed
        chains += len(after.trades) > 1
    assert chains > 5


def as_one(given, pair):
    """The market in which two families are one, as the manual says that it is formed."""
    first, second = pair
    lists = [given["preferences"][f] for f in pair]
    rank = {k: lists[0].index(k) + lists[1].index(k) for k in lists[0] if k in lists[1]}
    joint = [[k for k in rank if rank[k] == total] for total in sorted(set(rank.values()))]
    priorities = {}
    for k, row in given["priorities"].items():
        lower = max(pair, key=row.index) if set(pair) <= set(row) else None
        priorities[k] = [first if f == lower else f for f in row if f == lower or f not in pair]
    sizes = given["sizes"] | {first: [a + b for a, b in zip(*map(given["sizes"].get, pair), strict=True)]}
    return {
        "sizes": {f: size for f, size in sizes.items() if f != second},
        "capacities": given["capacities"],
        "preferences": {f: row for f, row in (given["preferences"] | {first: joint}).items() if f != second},
        "priorities": priorities,
        "incompatible": [(first if f == second else f, k) for f, k in given["incompatible"]],
    }


def test_linked_families_act_as_one_family_of_the_summed_size():
    placed = 0
    for seed in seeds(60):
        given = random_market(seed, families=6, scores=False)
        oracle = Oracle(merged := as_one(given, ("f0", "f1")))
        market = km.Market(**given, together=[["f0", "f1"]])
        stable = [m | {"f1": m["f0"]} for m in oracle.matchings() if not oracle.blocking(m)]
        found = list(km.all_stable(market))
        assert len(found) == len(stable) and all(m in stable for m in found), seed
        assert km.find_stable(market).matching in (stable or [None]), seed
        for step in "kda", "pfda", "tkda", "mrda", "kttc":
            expected = getattr(km, step)(km.Market(**merged, seed=seed))
            result = km.run(market, step, checks=["stable"])
            assert result.matching == dict(expected) | {"f1": expected["f0"]}, (seed, step)
            assert all(check.holds for check in result.steps[0].certificates.values()), (seed, step)
            assert result.certificates["stable"].holds == (result.matching in stable), (seed, step)
            placed += expected["f0"] is not None
    assert placed > 20


def test_chances_are_the_shares_of_the_seeds_that_follow():
    given = admissions_market(4, reserves=True, siblings=True, children=12) | {
        "tie_breaking": "multiple",
        "seed": 5,
    }
    for steps in "da", "da:sibling_priority":
        market = km.Market(**given | {"points": {"c5": 1}})
        runs = (km.run(market.replace(seed=s, tickets=None), steps, checks=[]).matching for s in range(5, 30))
        times = Counter(pair for matching in runs for pair in matching.items())
        odds = km.chances(market, steps, draws=25)
        assert {(f, k): round(chance * 25) for f, k, chance in odds.values.tolist()} == times
        assert (odds["chance"] < 1).any()
    market = km.Market(**given | {"reserves": None, "guaranteed": None, "points": None, "tickets": None})
    assert dict(km.chances(market, "mrda", draws=1).values[:, :2].tolist()) == km.mrda(market)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"guaranteed": {"a": "S", "b": "S"}}, "S cannot take a, b"),
        ({"guaranteed": {"a": "S"}, "incompatible": [("a", "S")]}, "a is not allowed at S"),
        ({"reserves": {"S": [{"name": "x", "families": [], "seats": 2}]}}, "S reserves 2 seats, and has 1"),
        ({"reserves": {"S": {"x": 1}}}, "keys name, families and seats"),
        ({"tickets": {"a": 1}}, "no ticket for b"),
        ({"tickets": {"a": 1, "b": 1}}, "a and b have the same ticket"),
        ({"sites": {"X": ["S"], "Y": ["S"]}}, "S is in the site X too"),
        ({"points": {"a": "many"}}, "must be a number"),
        ({"points": {"a": float("inf")}}, "must be a number"),
        ({"points": {"a": {"Z": 1}}}, "unknown locality 'Z'"),
    ],
)
def test_arguments_that_cannot_hold_are_refused(arguments, words):
    with pytest.raises(km.InputError, match=words):
        km.Market({"a": 1, "b": 1}, {"S": 1, "T": 1}, **arguments)
