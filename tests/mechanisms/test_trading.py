"""KTTC, KTTCE, Serial MTTC and serial dictatorship, against brute force."""

import random

import pytest

import knapmatch as km
from incentives import manipulation
from markets import any_market, random_market, seeds, some_start
from oracle import Oracle


@pytest.mark.parametrize("mechanism", [km.kttc, km.serial_dictatorship])
def test_pareto_efficient(mechanism):
    for seed in seeds(300):
        given = any_market(seed, indifference=False)
        oracle, result = Oracle(given), mechanism(km.Market(**given))
        assert dict(result) in oracle.matchings(), seed
        assert not oracle.improvements(result), seed


@pytest.mark.parametrize(
    "trade",
    [
        km.kttce,
        km.smttc,
        lambda market, start: km.kttce(market, start, pointing="endowed", rejection_order="smallest"),
        lambda market, start: km.kttce(market, start, pointing="priority", rejection_order="random"),
    ],
)
def test_nobody_ends_worse_off_and_the_trades_replay(trade):
    moved = 0
    for seed in seeds(300):
        given = any_market(seed)
        oracle = Oracle(given)
        start = some_start(oracle, seed)
        result = trade(km.Market(**given), start)
        assert oracle.feasible(result), seed
        assert oracle.no_worse(result, start), seed
        replayed = dict(start)
        for i, move in enumerate(result.trades):
            assert replayed[move.family] == move.origin
            replayed[move.family] = move.destination
            if i + 1 == len(result.trades) or result.trades[i + 1].cycle != move.cycle:
                assert oracle.feasible(replayed), seed
        assert replayed == result
        moved += result != start
    assert moved > 50


def test_theorem_4_improves_on_any_start_with_a_chain():
    improvable = 0
    for seed in seeds(500):
        given = random_market(seed, dimensions=1, ties=seed % 2, pins=True)
        oracle = Oracle(given)
        start = some_start(oracle, seed)
        if next(oracle.chains(start), None):
            improvable += 1
            assert oracle.dominates(km.kttce(km.Market(**given), start), start), seed
    assert improvable > 100


@pytest.mark.parametrize("trade", [km.kttce, km.smttc])
def test_an_empty_endowment_gives_kttc(trade):
    for seed in seeds(150):
        market = km.Market(**any_market(seed))
        assert trade(market, {}) == km.kttc(market), seed


@pytest.mark.parametrize("mechanism", [km.kttc, km.serial_dictatorship])
def test_strategy_proof(mechanism):
    for seed in seeds(50):
        assert manipulation(any_market(seed), mechanism) is None, seed


@pytest.mark.parametrize(
    ("trade", "options"), [(km.kttce, {}), (km.kttce, {"pointing": "endowed"}), (km.smttc, {})]
)
def test_trading_is_strategy_proof(trade, options):
    for seed in seeds(80):
        given = any_market(seed)
        start = some_start(Oracle(given), seed)
        assert manipulation(given, lambda market, start=start: trade(market, start, **options)) is None, seed


def test_pointing_by_priority_can_be_manipulated():
    """The counterexample to the 2020 paper's Theorem 3 as stated."""
    given = {
        "sizes": {"x": [1], "y": [1], "z": [1]},
        "capacities": {"A": [1], "B": [1]},
        "priorities": {"A": ["x", "y", "z"], "B": ["z", "x", "y"]},
        "preferences": {"x": ["B", "A"], "y": ["A", "B"], "z": ["B", "A"]},
    }
    assert manipulation(given, lambda m: km.kttce(m, {"x": "B"}, pointing="priority"))[0] == "z"
    assert manipulation(given, lambda m: km.kttce(m, {"x": "B"})) is None


def test_serial_dictatorship_is_the_stable_matching_when_priorities_agree():
    for seed in seeds(100):
        given = random_market(seed, limits=seed % 2)
        order = random.Random(seed).sample(list(given["sizes"]), len(given["sizes"]))
        given["priorities"] = dict.fromkeys(given["capacities"], order)
        oracle, market = Oracle(given), km.Market(**given)
        stable = [m for m in oracle.matchings() if not oracle.blocking(m)]
        assert stable == [km.serial_dictatorship(market)] == [km.serial_dictatorship(market, order=order)], (
            seed
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": {"a": "S", "b": "S"}}, "S cannot take a, b"),
        ({"start": {"c": "S"}}, "unknown family 'c'"),
        ({"start": {}, "pointing": "endowd"}, "did you mean 'endowed'"),
        ({"start": {}, "rejection_order": ["a", "a"]}, "named twice"),
        ({"start": km.Solution(status="unknown")}, r"pass its \.matching"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(km.InputError, match=message):
        km.kttce(km.Market({"a": 1, "b": 1}, {"S": 1}, preferences={}), **options)
