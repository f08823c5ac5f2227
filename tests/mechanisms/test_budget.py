"""Choosing in turn above a floor on the score, and what the summary advises."""

import random
import sys

import pytest

import knapmatch as km
from conditional import ConditionalOracle, conditional_market
from markets import misreports, random_market, seeds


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
            place = km.constrained_priority(market.replace(preferences=lists), start, keep_score=kept)[family]
            assert place not in oracle.levels[family] or oracle.level(family, place) >= oracle.level(
                family, honest[family]
            )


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
    def gains():
        for arguments, oracle, start, kept, _ in cases(400):
            market = km.Market(**arguments)
            honest = km.kttce(market, start, keep_score=kept)
            for family, lists in misreports(arguments) if "together" not in arguments else ():
                place = km.kttce(market.replace(preferences=lists), start, keep_score=kept)[family]
                yield place in oracle.levels[family] and oracle.level(family, place) < oracle.level(
                    family, honest[family]
                )

    assert any(gains())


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
