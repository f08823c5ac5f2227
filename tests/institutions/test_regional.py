"""Regional caps, against a literal flexible deferred acceptance and brute force."""

import random
from itertools import product

import pytest

import knapmatch as km
import literal_institutions as literal
from markets import seeds

RULES = ["targets", "choice"]


def in_order_of_name(region, demand, cap):
    """A substitutable rule that fills the cap: each hospital takes all that it can."""
    kept = {}
    for hospital in sorted(demand):
        kept[hospital] = min(demand[hospital], cap - sum(kept.values()))
    return kept


def random_market(seed, rule, *, doctors=5, hospitals=3):
    rng = random.Random(seed)
    who = [f"d{n}" for n in range(rng.randint(doctors - 2, doctors))]
    where = [f"h{n}" for n in range(rng.randint(hospitals - 1, hospitals))]
    keep = rng.choice([0.7, 0.9, 1])

    def some(items):
        return [item for item in rng.sample(items, len(items)) if rng.random() < keep]

    regions = {"north": [], "south": []}
    for hospital in rng.sample(where, len(where)):
        regions[rng.choice(["north", "north", "north", "south"])].append(hospital)
    market = {
        "capacities": {h: rng.choice([0, 1, 1, 2, 2, 3, 4]) for h in where},
        "preferences": {d: some(where) for d in who},
        "priorities": {h: some(who) for h in where},
        "regions": regions,
        "caps": {r: rng.randint(0, doctors - 1) for r in regions},
        "seed": seed,
    }
    if rule == "choice":
        return market | {"choice": in_order_of_name}
    targets = {}
    for region, members in regions.items():
        left = market["caps"][region]
        for hospital in some(members):
            targets[hospital] = rng.randint(0, min(left, market["capacities"][hospital]))
            left -= targets[hospital]
    return market | {"targets": targets}


def flexible_da(market):
    return dict(km.flexible_da(km.RegionalMarket(**market)))


def as_rule(market):
    """The same market with its targets and order spelt out as a quasi-choice rule."""
    rule = {"choice": lambda region, demand, cap: literal.seats(market, region, demand)}
    return market | rule | {"targets": None}


@pytest.mark.parametrize("rule", RULES)
def test_flexible_da_is_the_papers_and_is_stable(rule):
    for seed in seeds(150):
        market = random_market(seed, rule, doctors=4 + seed % 6, hospitals=3 + seed % 3)
        result = flexible_da(market)
        assert result == literal.flexible_da(market) == literal.flexible_da(market, pick=max), market
        assert literal.within_caps(market, result), market
        assert literal.stable(market, result, literal.by_rule), market
        assert rule == "choice" or literal.stable(market, result, literal.by_excess), market
        assert all(check.holds for check in km.verify(km.RegionalMarket(**market), result).values()), market


def test_targets_equal_their_rule_and_survive_to_dict():
    for seed in seeds(100):
        market = random_market(seed, "targets", doctors=7)
        rebuilt = km.RegionalMarket(**market).to_dict()
        assert flexible_da(market) == flexible_da(as_rule(market)) == flexible_da(rebuilt), market


@pytest.mark.parametrize("rule", RULES)
def test_no_doctor_gains_by_a_false_list(rule):
    for seed in seeds(25):
        market = random_market(seed, rule)
        for doctor, truthful in flexible_da(market).items():
            true = market["preferences"][doctor]
            if literal.place_in(true, truthful) == 0:
                continue
            for listed in literal.lists_of(list(market["capacities"])):
                got = flexible_da(market | {"preferences": market["preferences"] | {doctor: listed}})[doctor]
                assert literal.place_in(true, got) >= literal.place_in(true, truthful), (
                    market,
                    doctor,
                    listed,
                )


@pytest.mark.parametrize("rule", RULES)
def test_the_checks_agree_with_brute_force(rule):
    seen = set()
    for seed in seeds(50):
        market = random_market(seed, rule, doctors=4)
        built, doctors = km.RegionalMarket(**market), list(market["preferences"])
        options = [
            [
                None,
                *(
                    h
                    for h in market["preferences"][d]
                    if d in market["priorities"][h] and market["capacities"][h]
                ),
            ]
            for d in doctors
        ]
        for places in product(*options):
            matching = dict(zip(doctors, places, strict=True))
            report = km.verify(built, matching)
            feasible, stable = report["feasible"], report["stable"]
            assert report["acceptable"].holds
            assert feasible.holds == literal.within_caps(market, matching), (market, matching)
            assert stable.holds == literal.stable(market, matching, literal.by_rule), (market, matching)
            seen.add((feasible.holds, stable.holds))
            if not feasible.holds and "region" in feasible.witness:
                region = feasible.witness["region"]
                placed = sum(literal.head_counts(market, matching, region).values())
                assert (
                    feasible.witness["placed"] == placed > feasible.witness["cap"] == market["caps"][region]
                )
            elif not feasible.holds:
                hospital = feasible.witness["locality"]
                assert places.count(hospital) > market["capacities"][hospital]
            elif not stable.holds:
                pair = stable.witness["family"], stable.witness["locality"]
                assert pair in literal.blocking_pairs(market, matching, literal.by_rule), (market, matching)
    assert len(seen) == 3


SMALL = {
    "capacities": {"A": 1, "B": 1},
    "preferences": {"x": ["A", "B"], "y": ["B"]},
    "priorities": {"A": ["x", "y"], "B": ["y"]},
    "regions": {"r": ["A", "B"]},
    "caps": {"r": 1},
}


@pytest.mark.parametrize("matching", [{"x": None, "y": "A"}, {"x": "B", "y": None}])
def test_a_pair_that_one_side_did_not_list_is_caught(matching):
    report = km.verify(km.RegionalMarket(**SMALL), matching)
    assert not (report["feasible"].holds and report["acceptable"].holds)


@pytest.mark.parametrize(
    "change",
    [
        {"preferences": ["x", "y"]},
        {"capacities": {"A": -1, "B": 1}},
        {"regions": ["A", "B"]},
        {"regions": {"r": ["A"]}},
        {"regions": {"r": ["A", "B", "Z"]}},
        {"regions": {"r": ["A", "B"], "s": ["B"]}, "caps": {"r": 1, "s": 1}},
        {"caps": {}},
        {"caps": {"r": -1}},
        {"caps": {"r": 1.5}},
        {"caps": {"r": 1, "s": 1}},
        {"targets": {"A": 1, "B": 1}},
        {"targets": {"A": -1}},
        {"targets": {"Z": 1}},
        {"choice": "first"},
        {"choice": in_order_of_name, "targets": {"A": 1}},
        {"choice": lambda region, demand, cap: None},
        {"choice": lambda region, demand, cap: demand},
        {"choice": lambda region, demand, cap: {"Z": 0}},
        {"choice": lambda region, demand, cap: {"A": -1}},
        {"choice": lambda region, demand, cap: {"A": 2}, "caps": {"r": 2}},
    ],
)
def test_bad_input_is_refused(change):
    with pytest.raises(km.InputError):
        flexible_da(SMALL | change)
