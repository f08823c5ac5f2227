"""Choosing in turn above a floor on the score, and what the summary advises."""

import random
import sys
from collections import Counter

import pytest

import knapmatch as km
from conditional import ConditionalOracle, conditional_market
from incentives import manipulation
from markets import misreports, random_market, seeds
from oracle import Oracle


@pytest.fixture(params=["complete", "bounded"])
def search(request, monkeypatch):
    if request.param == "bounded":
        monkeypatch.setattr(sys.modules[km.constrained_priority.__module__], "_SMALL_MARKET", 0.5)
    return request.param


def cases(number, **fixed):
    for seed in seeds(number):
        arguments = (
            conditional_market(seed, **fixed) if seed % 2 else random_market(seed, scores=True, **fixed)
        )
        oracle = ConditionalOracle(arguments)
        if feasible := oracle.matchings(listed_only=False):
            start, kept = random.Random(seed).choice(feasible), [1, 0.9, 0.5][seed % 3]
            floor = oracle.score(start) - (1 - kept) * abs(oracle.score(start))
            above = [
                m
                for m in feasible
                if oracle.score(m) >= floor - 1e-9 and all(m[f] or not start[f] for f in m)
            ]
            yield arguments, oracle, start, kept, above


def test_each_takes_its_best_that_leaves_a_placement_above_the_floor(search):
    for arguments, oracle, start, kept, above in cases(120, indifference=False):
        result = km.constrained_priority(
            km.Market(**arguments), start, keep_score=kept, order=oracle.families
        )
        assert dict(result) in above
        for family in oracle.families if search == "complete" else ():
            best = min(oracle.level(family, m[family]) for m in above)
            assert best >= 1000 or oracle.level(family, result[family]) == best
            above = [m for m in above if m[family] == result[family]]


def test_no_misreport_gains_in_constrained_priority(search):
    for arguments, oracle, start, kept, _ in cases(12, families=4):
        market = km.Market(**arguments)
        honest = km.constrained_priority(market, start, keep_score=kept)
        for family, lists in misreports(arguments):
            if oracle.level(family, honest[family]) == 0:  # it has nothing to gain
                continue
            place = km.constrained_priority(market.replace(preferences=lists), start, keep_score=kept)[family]
            wishes = {start[family]: 999} | oracle.levels[family] if start[family] else oracle.levels[family]
            assert wishes.get(place, 1000) >= wishes.get(honest[family], 1000)


def test_a_family_gets_back_its_unlisted_start_without_having_to_list_it(search):
    """a takes S, so b must make way. Then b can return only if c moves to U, as it would like to."""
    market = km.Market(
        dict.fromkeys("abc", 1),
        {"S": 2, "T": 1, "U": 1},
        scores={"a": {"S": 1, "T": 1}, "b": {"S": 1, "T": 2}, "c": {"S": 1, "U": 1}},
        preferences={"a": ["S"], "b": [], "c": ["U"]},
    )
    start = {"a": "T", "b": "S", "c": "S"}
    assert km.constrained_priority(market, start, keep_score=0.5, order=["a", "b", "c"])["b"] == "S"


@pytest.mark.parametrize(
    ("others", "kept"),
    [
        ({"x": (2, "S", "T"), "y": (2, "T", "U")}, 1),
        ({"x": (3, "S", "T")}, 1),
        ({"x": (1, "S", "T"), "y": (1, "S", "U")}, 0.5),
        ({"x": (1, "S", "H"), "y": (1, "S", "H")}, 1),
        ({"x": (3, "S", "T"), "y": (2, "T", "U"), "z": (1, "T", "V")}, 0.5),
    ],
    ids=["a chain", "one larger", "two smaller", "an exchange", "two deep"],
)
def test_those_who_choose_later_make_way(search, others, kept):
    """Each has a size, a place, and one other place. All must move for the first to get from H to S.

    With no score to spare there is no search, so the quick ways must do.
    """
    families, capacities = {"first": (2, "H", "S")} | others, Counter()
    for side in 1, 2:
        capacities |= sum((Counter({each[side]: each[0]}) for each in families.values()), Counter())
    market = km.Market(
        {f: size for f, (size, _, _) in families.items()},
        dict(capacities),
        scores={f: {origin: 1, to: 1} for f, (_, origin, to) in families.items()},
        preferences={"first": ["S"]},
    )
    start, wanted = ({f: each[side] for f, each in families.items()} for side in (1, 2))
    assert km.constrained_priority(market, start, keep_score=kept, order=["first"]) == wanted


def test_making_way_from_a_poor_start_keeps_everyone_placed_above_the_floor():
    """Here families of one size could gain by going round in circles, which no chain may do."""
    for seed in seeds(20):
        rng, who, where = random.Random(seed), list(range(12)), list("STUVW")
        given = {
            "sizes": {f: [1] for f in who},
            "capacities": {k: [3] for k in where},
            "scores": {f: {k: rng.randint(0, 9) for k in where} for f in who},
            "preferences": {f: rng.sample(where, 5) for f in who},
        }
        oracle, start = Oracle(given), {f: where[f % 4] for f in who}
        result = km.constrained_priority(km.Market(**given), start, keep_score=1)
        assert oracle.feasible(result) and None not in result.values(), seed
        assert oracle.score(result) >= oracle.score(start), seed


def test_in_a_large_market_nobody_is_moved_by_those_who_choose_later():
    market = km.synthetic("resettlement", 40, 5)
    start, order, lists = km.optimise(market).matching, market.families, market.to_dict()["preferences"]
    result = km.constrained_priority(market, start, keep_score=0.9, order=order)
    for turn in 5, 20:
        contrary = market.replace(preferences=lists | {f: lists[f][::-1] for f in order[turn:]})
        other = km.constrained_priority(contrary, start, keep_score=0.9, order=order)
        assert other != result
        assert [other[f] for f in order[:turn]] == [result[f] for f in order[:turn]]


def test_a_misreport_can_gain_in_kttce_with_a_floor():
    given = {
        "sizes": {"a": [1], "b": [1], "c": [1]},
        "capacities": {"S": [1], "T": [1], "U": [2]},
        "preferences": {"a": ["T", "U", "S"], "b": ["U", "T", "S"], "c": ["T", "U", "S"]},
        "scores": {
            "a": {"S": 0, "T": 1, "U": 3},
            "b": {"S": 0, "T": 1, "U": 0},
            "c": {"S": 1, "T": 2, "U": 3},
        },
    }
    start = {"a": "S", "b": "T", "c": "U"}
    assert manipulation(given, lambda market: km.kttce(market, start, keep_score=1)) == ("a", ["T"])
    assert manipulation(given, lambda market: km.kttce(market, start)) is None


@pytest.mark.parametrize("step", [km.kttce, km.constrained_priority])
def test_the_floor_holds_on_a_cohort_and_buys_first_choices(step):
    market = km.synthetic("resettlement")
    first, last = (
        each.figures for each in km.run(market, ["optimise", (step, {"keep_score": 0.98})], checks=[]).steps
    )
    assert 0.98 * first["score"] - 1e-9 <= last["score"] < first["score"]
    assert last["first_choice"] > first["first_choice"]
    assert last["families_placed"] >= first["families_placed"]


def test_the_summary_points_to_the_dial_only_when_trading_is_costly():
    market = km.synthetic("resettlement")
    for steps, is_advised in ("optimise,kttce", True), ("optimise,kttce:keep_score=0.9", False):
        assert (
            any("--keep-score" in note for note in km.run(market, steps, checks=[]).steps[-1].notes)
            == is_advised
        )


def test_the_summary_points_to_fill_when_room_is_left():
    market = km.Market(
        {"a": 1, "b": 1},
        {"S": 1, "T": 1},
        scores={"a": {"S": 9, "T": 1}, "b": {"S": 1}},
        preferences={"a": ["T", "S"]},
    )
    assert any("the step fill" in note for note in km.run(market).steps[-1].notes)
    assert km.run(market, "optimise,kttce,fill").matching == {"a": "T", "b": "S"}


def test_the_flag_overrides_the_setting_and_is_never_ignored(cli):
    cli("init", "m")
    assert '"keep_score": 0.98' in cli("run", "m", "--json").stdout
    assert '"keep_score": 0.98' not in cli("run", "m", "--json", "--keep-score", "0.9").stdout
    assert (
        "not among the steps"
        in cli("run", "m", "--steps", "optimise", "--keep-score", "0.9", status=2).output
    )
    assert "from 0 to 1" in cli("run", "m", "--keep-score", "98", status=2).output


def test_with_no_scores_fill_finds_the_one_locality_that_allows_each_family():
    """There are enough localities for its table of bits to have several bytes in a row."""
    numbers = range(19)
    barred = [(family, locality) for family in numbers for locality in numbers if locality != 18 - family]
    market = km.Market(dict.fromkeys(numbers, 1), dict.fromkeys(numbers, 2), incompatible=barred)
    assert km.fill(market, {3: 15}) == {family: 18 - family for family in numbers}
