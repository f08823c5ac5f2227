"""The mechanisms, checks and reasons of a market with several places, against their definitions."""

import inspect
import pickle
import random
import re
from itertools import combinations

import pytest

import knapmatch as km
from knapmatch.pipeline.steps import STEPS
from literal_places import Places, places_market
from markets import seeds
from oracle import UNLISTED

pytestmark = pytest.mark.filterwarnings("ignore:priorities")
CLUBS = {
    "sizes": {"Ada": 1, "Ben": 1},
    "capacities": {"Art": 1, "Chess": 1, "Drama": 1},
    "preferences": {"Ada": ["Art", "Chess", "Drama"], "Ben": ["Art", "Drama"]},
    "places": {"Ada": 2},
    "one_of": {"morning": ["Art", "Chess"]},
}


def test_each_check_agrees_with_its_definition():
    verdicts = set()
    for seed in seeds(150):
        rng = random.Random(seed)
        oracle = Places(given := places_market(seed, conditions=seed % 3 == 0))
        market = km.Market(**given)
        wild = [{f: tuple(rng.choices(oracle.localities, k=rng.randint(0, 2))) for f in oracle.families}]
        every = oracle.matchings()
        for matching in (
            wild + sorted(every, key=oracle.evenness)[-2:] + rng.sample(every, min(2, len(every)))
        ):
            checks = km.verify(market, matching)
            assert checks["feasible"].holds == oracle.is_feasible(matching), seed
            if checks["feasible"] and "stable" in checks:
                faults = {
                    "stable": oracle.blocking,
                    "non_wasteful": oracle.wasted,
                    "evenly_shared": oracle.uneven,
                }
                for name, found in faults.items():
                    assert checks[name].count == len(found(matching)), (seed, name)
            verdicts |= {(name, check.holds) for name, check in checks.items()}
    assert len(verdicts) == 10


def test_da_is_stable_or_refuses_sets_that_cross():
    refused = 0
    for seed in seeds(200):
        oracle = Places(given := places_market(seed, unit=True))
        try:
            found = dict(km.da(km.Market(**given)).places)
        except km.InputError as error:
            assert "sets cross" in str(error) and "set 0" in given["one_of"], seed
            refused += 1
            continue
        assert found in oracle.matchings(listed_only=True) and not oracle.blocking(found), seed
    assert 10 < refused < 100


def test_with_no_ties_da_is_the_stable_matching_that_every_family_likes_best():
    for seed in seeds(100):
        oracle = Places(
            given := places_market(seed, unit=True, crossing=False, ties=False, indifference=False)
        )
        found = km.da(km.Market(**given)).places
        for other in (m for m in oracle.matchings(listed_only=True) if not oracle.blocking(m)):
            for f in oracle.families:
                ours, theirs = (sorted(oracle.level(f, k) for k in m[f]) for m in (found, other))
                assert len(ours) == len(theirs) and all(map(int.__le__, ours, theirs)), seed


def literal_draft(oracle, order):
    """The picks, in the order in which they are made."""
    held = {f: list(oracle.pins[f]) for f in order}
    picks = []
    for number in range(5):
        for f in order[::-1] if number % 2 else order:
            listed = sorted(oracle.single.levels[f], key=oracle.single.levels[f].get)
            options = [k for k in listed if oracle.is_feasible(held | {f: [*held[f], k]})]
            if options and number >= len(oracle.pins[f]):
                picks.append((f, options[0], list(held[f])))
                held[f].append(options[0])
    return held, picks


def test_the_draft_follows_its_rule_and_keeps_its_guarantee():
    for seed in seeds(150):
        oracle = Places(given := places_market(seed, indifference=False))
        order = random.Random(seed).sample(oracle.families, len(oracle.families))
        found = km.draft(km.Market(**given), order=order).places
        held, picks = literal_draft(oracle, order)
        assert found == {f: tuple(sorted(own)) for f, own in held.items()} and not oracle.wasted(found), seed
        if len({tuple(size) for size in given["sizes"].values()}) == 1 and "groups" not in given:
            for (f, own, before), (_, later, _) in combinations(picks, 2):
                assert oracle.level(f, own) <= oracle.level(f, later) or not oracle.may_hold(
                    f, [*before, later]
                )


def test_each_reason_is_true():
    seen = set()
    for seed in seeds(100):
        oracle = Places(given := places_market(seed))
        market = km.Market(**given)
        matching = random.Random(seed).choice(oracle.matchings())
        for f in oracle.families:
            told = km.explain(market, matching, f)
            own = matching[f]
            assert f"has {len(own)} of {oracle.wanted(f)} place" in told.summary
            assert {k for k in oracle.localities if oracle.wants(matching, f, k)} <= told.reasons.keys(), seed
            fits = {k: oracle.single.fits(k, [f, *oracle.at(matching, k)]) for k in oracle.localities}
            free = [
                k for k in fits if oracle.level(f, k) < UNLISTED and fits[k] and oracle.may_hold(f, [*own, k])
            ]
            assert ("there is room for it at" in told.summary) == bool(free), seed
            for k, reason in told.reasons.items():
                assert ("not allowed" in reason) == (not oracle.single.allowed(f, k)), seed
                if oracle.single.allowed(f, k):
                    clashes = any(
                        k in each and set(own) & set(each) for each in given.get("one_of", {}).values()
                    )
                    lower = sum(
                        oracle.single.tier(k, g) > oracle.single.tier(k, f) for g in oracle.at(matching, k)
                    )
                    assert ("only one of" in reason, "It has room" in reason) == (clashes, fits[k]), seed
                    if "no room" in reason:
                        assert (f"holds {lower} famil" if lower else "nobody there has lower") in reason, seed
                seen.update(re.findall("not allowed|only one of|has room|holds|nobody there", reason))
    assert len(seen) == 5


def test_places_are_a_tuple_in_every_market():
    assert km.da(km.Market(**CLUBS)).places.keys() == {"Ada", "Ben"}
    one = km.draft(km.Market(**CLUBS | {"places": {"Ada": 1}}), order=["Ada"])
    assert one == {"Ada": "Art", "Ben": "Drama"} and one.places["Ada"] == ("Art",)
    housed = km.nda(km.synthetic("housing"))
    assert all(housed.places[h] == (() if place is None else (place,)) for h, place in housed.items())
    rows = km.Matching({"a": ("S", "T"), "b": None}).to_frame().values.tolist()
    assert rows == [["a", "S"], ["a", "T"], ["b", None]]


def test_a_market_survives_copying_and_can_go_back_to_one_place_each():
    market = km.Market(**CLUBS, pinned={"Ada": ["Chess", "Drama"]})
    for copy in pickle.loads(pickle.dumps(market)), market.replace(seed=0), km.Market(**market.to_dict()):
        assert km.da(copy) == {"Ada": ("Chess", "Drama"), "Ben": ("Art",)}
    assert km.kttc(market.replace(places=None, pinned={"Ada": "Chess"})) == {"Ada": "Chess", "Ben": "Art"}


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"places": {"Ada": -1}}, "whole number"),
        ({"places": {"Ada": 1.5}}, "whole number"),
        ({"places": 10**6}, "at most"),
        ({"places": {"Eve": 2}}, "unknown family"),
        ({"one_of": {"morning": ["Art", "Chest"]}}, "did you mean 'Chess'"),
        ({"one_of": [["Art"]]}, "mapping"),
        ({"pinned": {"Ada": ["Art", "Chess"]}}, "only one of morning"),
        ({"pinned": {"Ben": ["Art", "Drama"]}}, "takes only 1"),
        ({"pinned": {"Ada": "Art", "Ben": "Art"}}, "Art cannot take"),
        ({"guaranteed": {"Ada": "Art"}}, "market with guaranteed"),
        ({"houses": {"Art": {"Elm": ["Ada"]}}}, "market with houses"),
    ],
)
def test_a_bad_market_is_refused(changes, words):
    with pytest.raises(km.InputError, match=words):
        km.Market(**CLUBS | changes)


def test_every_other_call_refuses_places_by_name(tmp_path):
    market = km.Market(**CLUBS)
    others = {name for name, recipe in STEPS.items() if recipe.kind == "two-sided"} - {
        "optimise",
        "da",
        "draft",
    }
    names = "all_stable frontier chances waiting_lists waste total_waste sepf_outcomes simulate diff"
    for name in [*others, *names.split(), "draw_preferences"]:
        parameters = inspect.signature(function := getattr(km, name)).parameters.values()
        needed = [p for p in parameters if p.default is p.empty and p.kind == p.POSITIONAL_OR_KEYWORD]
        with pytest.raises(km.InputError, match="cannot honour this market's places"):
            function(market, *[2 if name == "draw_preferences" else {}] * (len(needed) - 1))
    year = km.Year.create(tmp_path / "year.db", CLUBS["capacities"], expected=2)
    for call in (
        lambda: km.run(market, "optimise,kttce"),
        lambda: km.optimise(market, "rank", require="stable"),
        lambda: km.da(market, proposing="localities"),
        lambda: km.backtest(market),
        lambda: year.propose(market),
        lambda: year.confirm(market, {}),
        lambda: km.Year.create(tmp_path / "other.db", market),
    ):
        with pytest.raises(km.InputError, match="cannot honour this market's places"):
            call()
    for mechanism in km.da, km.draft:
        with pytest.raises(km.InputError, match="minimums; use optimise"):
            mechanism(market.replace(minimums={"Art": 1}))
