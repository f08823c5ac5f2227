"""Every check against its definition, with every witness rechecked."""

import random
from collections import Counter

import pytest

import knapmatch as km
from markets import any_market, figure_of_eight, school, seeds
from oracle import Oracle

PAIRS = {"non_wasteful": "wasted", "stable": "blocking"}
TRIPLES = {"envy_free": "envy", "weakly_envy_free": "strong_envy", "weakly_fair": "feasible_envy"}


def recheck(oracle, matching, start, checks):
    for name, objections in (PAIRS | TRIPLES).items():
        if name in checks:
            found = getattr(oracle, objections)(matching)
            assert (checks[name].holds, checks[name].count) == (not found, len(found)), name
            assert not found or tuple(checks[name].witness.values()) in found, name

    unlisted = [
        f
        for f, k in matching.items()
        if k is not None and k not in oracle.levels[f] and f not in oracle.pinned
    ]
    assert checks["acceptable"].count == len(unlisted)
    assert checks["acceptable"].holds or checks["acceptable"].witness["family"] in unlisted

    worse = [
        f for f in matching if start[f] is not None and not oracle.no_worse(start | {f: matching[f]}, start)
    ]
    assert checks["individually_rational"].holds == (not worse)
    assert not worse or checks["individually_rational"].witness["family"] in worse

    chain = checks["chain_efficient"]
    assert chain.holds == (next(oracle.chains(matching), None) is None)
    assert chain.holds or oracle.is_chain(matching, [tuple(step.values()) for step in chain.witness])

    better = oracle.improvements(matching)
    assert checks["pareto_efficient"].holds == (not better)
    assert not better or dict(checks["pareto_efficient"].witness) in better

    partial, constrained = checks["partially_stable"], checks["constrained_efficient"]
    assert partial.holds == oracle.partially_stable(matching)
    if partial.holds:
        better = [m for m in better if oracle.partially_stable(m)]
        assert constrained.holds == (not better)
        assert not better or dict(constrained.witness) in better
    else:
        assert tuple(partial.witness.values()) in oracle.violations(matching) + oracle.wasted(matching)
        assert constrained.holds is False


@pytest.mark.parametrize("part", range(3))
def test_checks_agree_with_enumeration(part):
    seen = Counter()
    for seed in seeds(110):
        seed = 3 * seed + part + seed % 2
        given = school(seed, students=5) if seed % 11 == 0 else any_market(seed, consent=seed % 4 < 2)
        oracle, market, rng = Oracle(given), km.Market(**given), random.Random(seed)
        everything = oracle.matchings(listed_only=False)
        tight = [m for m in everything if not oracle.wasted(m)]
        fair = [m for m in tight if not oracle.violations(m)] or tight
        for matching in [rng.choice(everything), *rng.choices(tight, k=2), *rng.choices(fair, k=2)]:
            start = rng.choice(everything)
            checks = km.verify(market, matching, start)
            assert checks["feasible"].holds
            recheck(oracle, matching, start, checks)
            seen.update((name, check.holds) for name, check in checks.items())
    assert len(seen) == 23, "each check but feasibility should have been seen to hold and to fail"


def test_feasibility_of_arbitrary_matchings():
    for seed in seeds(500):
        oracle, rng = Oracle(given := any_market(seed)), random.Random(seed)
        matching = {f: rng.choice([None, None, *oracle.localities]) for f in oracle.families}
        checks = km.verify(km.Market(**given), matching, checks=["feasible", "stable"])
        assert checks["feasible"].holds == oracle.feasible(matching), seed
        if witness := checks["feasible"].witness:
            assert checks["stable"].holds is False
            f, k = witness.get("family"), witness["locality"]
            if "families" in witness:
                assert all(matching[g] == k for g in witness["families"]) and not oracle.fits(
                    k, witness["families"]
                )
            else:
                assert (matching[f] == k and not oracle.allowed(f, k)) or oracle.pinned[f] == k != matching[f]


def test_out_of_time_is_undecided_and_not_a_failure():
    given, matching = figure_of_eight(way_out=False)
    checks = km.verify(km.Market(**given), matching, time_limit=0)
    assert [checks[name].holds for name in ("chain_efficient", "constrained_efficient")] == [None, None]
    assert checks["stable"].holds is True


def test_only_the_checks_that_apply_are_made():
    bare = km.Market({"a": 1}, {"S": 1})
    assert list(km.verify(bare, {"a": "S"})) == ["feasible"]
    housed = bare.replace(preferences={"a": ["S"]}, houses={"S": {"1": ["a"]}})
    assert not km.verify(housed, {}).keys() & {"weakly_envy_free", "individually_rational"}
    for market, name, cause in [
        (bare, "stable", "needs preferences"),
        (housed, "weakly_envy_free", "capacities only"),
        (housed, "individually_rational", "needs a start"),
        (housed, "stabel", "did you mean 'stable'"),
    ]:
        with pytest.raises(km.InputError, match=cause):
            km.verify(market, {}, checks=[name])
