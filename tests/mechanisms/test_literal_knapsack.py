"""The mechanisms give the very matchings that their papers' rounds give."""

import random

import pytest

import knapmatch as km
import literal_knapsack as literal
from markets import random_market, seeds


def small(seed, **features):
    return random_market(seed, families=4 + seed % 5, localities=2 + seed % 3, pins=seed % 4 == 0, **features)


def roomy(seed, families, **features):
    """More families, and localities that hold several of them."""
    market = random_market(seed, families=families, localities=5 + seed % 2, **features)
    factor = 1 + seed % 3
    market["capacities"] = {
        k: [None if part is None else part * factor for part in capacity]
        for k, capacity in market["capacities"].items()
    }
    rng = random.Random(seed)
    for k in market.get("houses", {}):
        market["houses"][k] |= {f"extra{i}": rng.sample(list(market["sizes"]), 6) for i in range(seed % 3)}
    return with_pins(market, rng.choice([0, 0, 2, 5]), rng)


def with_pins(market, most, rng):
    """Up to `most` pinned families, who may share a locality."""
    market = market | {"pinned": {}}
    start = random_start(literal.Plain(market), rng)
    placed = [(f, k) for f, k in start.items() if k is not None]
    return market | {"pinned": dict(rng.sample(placed, min(most, len(placed))))}


def cases(number, largest=30, **features):
    """One market in eight is large."""
    for seed in seeds(number):
        large = seed % 8 == seed // 8 % 8
        yield roomy(seed, 12 + seed % (largest - 11), **features) if large else small(seed, **features)


def random_start(plain, rng):
    """Feasible and mostly tight, with no regard to preferences."""
    start = dict.fromkeys(plain.families) | plain.pinned
    for f in rng.sample(plain.free, len(plain.free)):
        open_ = [
            k for k in plain.localities if plain.allowed(f, k) and plain.fits(k, [f, *plain.at(start, k)])
        ]
        if open_ and rng.random() < 0.9:
            start[f] = rng.choice(open_)
    return start


def aligned(market):
    """The same market with monotonic sizes, which every locality ranks in one order."""
    rng = random.Random(market["seed"])
    columns = [sorted(column) for column in zip(*market["sizes"].values(), strict=True)]
    sizes = dict(zip(market["sizes"], zip(*columns, strict=True), strict=True))
    order = rng.sample(sorted(set(sizes.values())), len(set(sizes.values())))
    priorities = {
        k: sorted(fs, key=lambda f: order.index(sizes[f])) for k, fs in market["priorities"].items()
    }
    return with_pins(market | {"sizes": sizes, "priorities": priorities}, rng.choice([0, 0, 1, 2]), rng)


@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize(("name", "largest"), [("kttc", 30), ("pfda", 30), ("mrda", 16)])
def test_mechanisms_for_any_constraints(name, largest, limits):
    for market in cases(120, largest, limits=limits):
        expected = getattr(literal, name)(literal.Plain(market))
        assert getattr(km, name)(km.Market(**market)) == expected, market


@pytest.mark.parametrize("limits", [False, True])
@pytest.mark.parametrize("pointing", ["lexicographic", "endowed", "priority"])
def test_kttce(pointing, limits):
    for market in cases(120, limits=limits):
        plain, rng = literal.Plain(market), random.Random(market["seed"])
        start, order = random_start(plain, rng), rng.sample(plain.families, len(plain.families))
        result = km.kttce(km.Market(**market), start, pointing=pointing, rejection_order=order)
        assert result == literal.kttce(plain, start, pointing, order), (market, start, order)


@pytest.mark.parametrize("envy_free", [False, True])
@pytest.mark.parametrize(("name", "largest"), [("kda", 30), ("tkda", 14)])
def test_knapsack_deferred_acceptance(name, largest, envy_free):
    for market in cases(120, largest):
        expected = getattr(literal, name)(literal.Plain(market), envy_free)
        assert getattr(km, name)(km.Market(**market), envy_free=envy_free) == expected, market


def test_tkdac():
    for market in cases(200, 14):
        assert km.tkdac(km.Market(**market)) == literal.tkdac(literal.Plain(market)), market


def test_sequential_da():
    for market in map(aligned, cases(120)):
        assert km.sequential_da(km.Market(**market)) == literal.sequential_da(literal.Plain(market)), market


@pytest.mark.parametrize("limits", [False, True])
def test_sofm_and_its_cutoffs(limits):
    for market in cases(120, limits=limits):
        plain = literal.Plain(market)
        expected, refused = literal.sofm(plain)
        result = km.sofm(km.Market(**market))
        assert result == expected, market
        for k, below in refused.items():
            rank = len(plain.ranking_with_misfits(k)) - len(below) if below else None
            assert result.details["cutoffs"][k] == {"rank": rank, "first_refused": literal.first(below)}, (
                market
            )
