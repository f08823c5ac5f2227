"""The mechanisms that respect priorities, against brute force."""

import random
from functools import partial
from itertools import combinations

import pytest

import knapmatch as km
from conftest import EXAMPLES
from incentives import manipulation
from markets import any_market, random_market, seeds
from oracle import Oracle


def assert_family_optimal(oracle, result, objections):
    fair = [m for m in oracle.matchings() if not objections(m)]
    assert dict(result) in fair
    assert all(oracle.no_worse(result, other) for other in fair)


def test_kda_is_the_best_weakly_envy_free_matching():
    for seed in seeds(300):
        oracle = Oracle(given := random_market(seed, pins=True))
        assert_family_optimal(oracle, km.kda(km.Market(**given)), oracle.strong_envy)
        assert_family_optimal(oracle, km.kda(km.Market(**given), envy_free=True), oracle.envy)


def test_pfda_is_the_best_envy_free_matching():
    for seed in seeds(300):
        oracle = Oracle(given := random_market(seed, limits=seed % 2, pins=True))
        assert_family_optimal(oracle, km.pfda(km.Market(**given)), oracle.envy)


def test_sofm_is_the_best_fair_matching_when_those_who_do_not_fit_still_claim():
    differs = 0
    for seed in seeds(300):
        oracle = Oracle(given := random_market(seed, limits=seed % 2, scores=False))
        result = km.sofm(market := km.Market(**given))

        def unfair(m, oracle=oracle):
            return any(
                oracle.level(f, k) < min(oracle.level(f, m[f]), 1000)
                and oracle.tier(k, f) < oracle.tier(k, g)
                for k in oracle.localities
                for f in oracle.lists[k]
                for g in oracle.at(m, k)
                if (f, k) not in oracle.market["incompatible"]
            )

        assert_family_optimal(oracle, result, unfair)
        differs += result != km.pfda(market)
    assert differs > 10


@pytest.mark.parametrize(
    ("mechanism", "objection", "limits"),
    [
        (km.kda, "strong_envy", False),
        (km.tkda, "strong_envy", False),
        (km.tkdac, "strong_envy", False),
        (partial(km.tkda, envy_free=True), "envy", False),
        (km.pfda, "envy", True),
        (km.sofm, "envy", True),
        (km.mrda, "envy", True),
    ],
)
def test_fair_with_ties_and_pins(mechanism, objection, limits):
    for seed in seeds(400):
        oracle = Oracle(given := any_market(seed, families=8, limits=limits and seed % 3 == 0))
        result = mechanism(km.Market(**given, tie_breaking="multiple" if seed % 4 == 1 else "single"))
        assert oracle.feasible(result), seed
        assert all(k in (None, oracle.pinned.get(f), *oracle.levels[f]) for f, k in result.items()), seed
        assert not getattr(oracle, objection)(result), seed


def test_kda_beats_tkdac_and_tkdac_beats_tkda():
    gains = 0
    for seed in seeds(500):
        oracle, market = Oracle(given := any_market(seed, families=9, limits=False)), km.Market(**given)
        best, clinched, plain = km.kda(market), km.tkdac(market), km.tkda(market)
        assert oracle.no_worse(best, clinched), seed
        assert oracle.no_worse(clinched, plain), seed
        gains += clinched != plain
    assert gains > 3


@pytest.mark.parametrize("mechanism", [km.tkda, partial(km.tkda, envy_free=True), km.tkdac, km.mrda])
def test_strategy_proof(mechanism):
    for seed in seeds(60):
        given = any_market(seed, limits=mechanism is km.mrda and seed % 2)
        assert manipulation(given, mechanism) is None, seed


def test_kda_can_be_manipulated():
    assert manipulation(EXAMPLES["kda-truthful"]["market"], km.kda)[0] == "f2"


def test_da_is_the_best_stable_matching():
    for seed in seeds(200):
        oracle = Oracle(given := random_market(seed, unit=True, pins=True))
        assert_family_optimal(oracle, km.da(km.Market(**given)), oracle.blocking)


def test_sequential_da_is_stable_or_refuses():
    accepted = 0
    for seed in seeds(400):
        given, rng = random_market(seed, families=6, ties=seed % 2), random.Random(seed)
        if seed % 4:
            sizes = sorted({tuple(size) for size in given["sizes"].values()}, key=lambda _: rng.random())
            given["priorities"] = {
                k: sorted(given["sizes"], key=lambda f: (sizes.index(tuple(given["sizes"][f])), rng.random()))
                for k in given["capacities"]
            }
        monotonic = all(
            all(x <= y for x, y in zip(*sorted(pair), strict=True))
            for pair in combinations(given["sizes"].values(), 2)
        )
        try:
            result = km.sequential_da(km.Market(**given))
        except km.InputError as error:
            assert ("aligned" if monotonic else "monotonic") in str(error)
            assert not (monotonic and seed % 4), seed
        else:
            accepted += 1
            assert monotonic
            assert Oracle(given).feasible(result) and not Oracle(given).blocking(result), seed
    assert accepted > 100


def test_sequential_da_needs_one_order_for_all_localities():
    market = km.Market(
        {"a": 1, "b": 2, "c": 3},
        dict.fromkeys("RST", 3),
        preferences={},
        priorities={"R": ["a", "b"], "S": ["b", "c"], "T": ["c", "a"]},
    )
    with pytest.raises(km.InputError, match="aligned"):
        km.sequential_da(market)


def test_flexible_daycare_is_no_worse_than_rigid():
    gains = 0
    for seed in seeds(150):
        rng = random.Random(seed)
        ages = {f"c{i}": rng.randrange(6) for i in range(12)}
        seats = {k: {age: rng.choice([0, 1, 1, 2]) for age in range(6)} for k in "ABC"}
        lists = {
            "preferences": {c: rng.sample("ABC", rng.randint(1, 3)) for c in ages},
            "priorities": {k: rng.sample(list(ages), 12) for k in seats},
        }
        flexible, rigid = (
            km.sofm(km.Market(**km.daycare(ages, seats, flexible=f), **lists)) for f in (True, False)
        )
        assert Oracle(km.daycare(ages, seats) | lists).no_worse(flexible, rigid), seed
        gains += flexible != rigid
    assert gains > 50


def test_waste_is_the_most_applicants_that_fit():
    for seed in seeds(150):
        oracle, market = Oracle(given := any_market(seed, families=7)), km.Market(**given)
        matching = km.mrda(market)
        for k, waste in km.waste(market, matching).items():
            waiting = [f for f in oracle.families if matching[f] is None and oracle.wants(matching, f, k)]
            groups = (group for n in range(len(waiting) + 1) for group in combinations(waiting, n))
            assert waste == max(len(g) for g in groups if oracle.fits(k, [*g, *oracle.at(matching, k)])), seed


@pytest.mark.parametrize("mechanism", [km.kda, km.tkda, km.tkdac, km.sequential_da, km.da])
def test_a_constraint_is_never_ignored(mechanism):
    market = km.Market({"a": 1}, {"S": 1}, preferences={"a": ["S"]}, constraints={"S": lambda _: True})
    with pytest.raises(km.InputError, match="pfda"):
        mechanism(market)


def test_da_refuses_sizes():
    with pytest.raises(km.InputError, match="use kda"):
        km.da(km.Market({"a": 2}, {"S": 2}, preferences={"a": ["S"]}))


def test_mrda_refuses_a_long_search_of_subsets():
    families = range(60)
    market = km.Market(
        dict.fromkeys(families, 1),
        {"S": None},
        preferences={},
        constraints={"S": lambda group: len(group) <= 25},
    )
    with pytest.raises(km.InputError, match="200,000 sets"):
        km.mrda(market)
