"""The rules of a market."""

import pickle
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given as for_any
from hypothesis import strategies as st

import knapmatch as km
from knapmatch.model.arguments.registry import only
from knapmatch.model.market import core_of
from knapmatch.model.two_sided.overview import worked_example
from markets import any_market, seeds

TWO = {"sizes": {"a": 1, "b": 1}, "capacities": {"S": 1, "T": 1}}


@pytest.mark.parametrize(
    ("sizes", "capacity", "fits"),
    [
        ([0.1, 0.2], 0.3, True),
        (["1/3"] * 3, 1, True),
        ([5 / 6, 1 / 6], 1, True),
        ([Decimal("0.1"), Fraction(1, 5), np.float32(0.2)], "0.5", True),
        ([0.1, 0.2000000001], 0.3, False),
        ([10**15, "1e-30"], 10**15, False),
        ([10**15, 10**15], None, True),
    ],
)
def test_sums_are_exact(sizes, capacity, fits):
    market = km.Market(dict(enumerate(sizes)), {"S": capacity}, unranked="last")
    everyone = dict.fromkeys(market.families, "S")
    assert km.verify(market, everyone, checks=["feasible"])["feasible"].holds is fits
    for mechanism in (km.kttc, km.kda, km.tkda, km.tkdac, km.mrda, km.pfda):
        assert (mechanism(market) == everyone) is fits
    assert (km.optimise(market, "families").matching == everyone) is fits


def shuffled(given, rng):
    def mix(value):
        return dict(rng.sample(list(value.items()), len(value))) if isinstance(value, dict) else value

    return {key: mix(value) for key, value in given.items()}


@pytest.mark.parametrize(
    "call",
    [
        km.kttc,
        km.pfda,
        km.mrda,
        km.serial_dictatorship,
        lambda m: km.sepf(m, {}),
        lambda m: km.smttc(m, km.mrda(m)),
        lambda m: km.kttce(m, km.mrda(m), rejection_order="random"),
        lambda m: km.find_stable(m).matching,
        lambda m: km.optimise(m, "families").matching,
    ],
)
def test_row_order_changes_nothing(call):
    for seed in seeds(25):
        given = any_market(seed, families=10, ties=True, consent=True)
        assert call(km.Market(**given)) == call(km.Market(**shuffled(given, random.Random(seed)))), seed


def test_the_lottery_is_even_and_ignores_preferences_and_others():
    wins = 0
    for seed in range(200):
        pair = km.da(km.Market(**TWO, preferences={"a": ["S"], "b": ["S"]}, seed=seed))
        more = km.Market(
            {"A": 1, "B": 1, "0": 1}, TWO["capacities"], preferences={"A": ["S", "T"], "B": ["S"]}, seed=seed
        )
        assert (km.da(more)["A"] == "S") == (pair["a"] == "S")
        wins += pair["a"] == "S"
    assert 75 < wins < 125


def test_multiple_tie_breaking_draws_for_each_locality():
    def agree(rule, seed):
        winners = (
            km.da(km.Market(**TWO, preferences={"a": [k], "b": [k]}, tie_breaking=rule, seed=seed))["a"]
            for k in "ST"
        )
        return len({place is None for place in winners}) == 1

    assert all(agree("single", seed) for seed in range(30))
    assert not all(agree("multiple", seed) for seed in range(30))


def test_unranked_localities_follow_by_score():
    scores = {"a": {"R": 1, "S": 3, "T": 2}}
    market = km.Market({"a": 1}, {"R": 0, "S": 1, "T": 1}, scores=scores, preferences={"a": ["R"]})
    assert km.kttc(market) == {"a": None}
    assert km.kttc(market.replace(unranked="last")) == {"a": "S"}


def test_bands_tie_scores():
    scores = {f: {"S": f} for f in range(6)}
    market = km.Market(dict.fromkeys(scores, 1), {"S": 1}, scores=scores, unranked="last", bands=2)
    assert [km.verify(market, {f: "S"})["stable"].holds for f in scores] == [False] * 3 + [True] * 3


def test_from_arrays():
    market = km.Market.from_arrays(
        np.array([[1, 0], [1, 2]]),
        [[1, 2], [np.inf, 1]],
        [[1, np.nan], [2, 3]],
        [[1, 1], [0, 1]],
        [[0.1, 0.9], [0.5, 0.2]],
    )
    assert market.to_dict() == {
        "dimensions": ["size 1", "size 2"],
        "sizes": {0: [1, 0], 1: [1, 2]},
        "capacities": {0: [1, 2], 1: [None, 1]},
        "preferences": {0: [0], 1: [1]},
        "scores": {0: {0: 1}, 1: {0: 2, 1: 3}},
        "incompatible": [[1, 0]],
    }
    with pytest.raises(km.InputError, match=r"scores: has shape \(1, 1\)"):
        km.Market.from_arrays([1, 1], [1], [[1]])


def test_markets_and_matchings_are_values():
    lists = {"a": ["S"]}
    market = km.Market(**TWO, preferences=lists)
    lists["a"].clear()
    matching = km.kttc(pickle.loads(pickle.dumps(market)))
    assert {"a": "S", "b": None} == matching == pickle.loads(pickle.dumps(matching))
    assert matching.to_frame().to_dict("list") == {"family": ["a", "b"], "locality": ["S", None]}
    assert km.kttc(market.replace(capacities={"S": 0})) == {"a": None, "b": None}
    with pytest.raises(TypeError):
        matching["a"] = "T"
    with pytest.raises(AttributeError):
        market.families = ()


@pytest.mark.parametrize(
    ("sizes", "capacities"), [({}, {}), ({"a": 1}, {}), ({}, {"S": 1}), ({"a": 2}, {"S": 0})]
)
def test_markets_in_which_nobody_fits(sizes, capacities, tmp_path):
    market = km.Market(sizes, capacities, preferences={}, scores={})
    assert set(km.compare(market)["families_placed"]) == {0}
    km.write(result := km.run(market), tmp_path)
    assert result.matching == dict.fromkeys(sizes) and all(result.certificates.values())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sizes": {"a": -1}}, r"sizes\['a'\]: -1 is negative"),
        ({"sizes": {"a": float("nan")}}, "not a finite number"),
        ({"sizes": {"a": True}}, "True is not a number"),
        ({"sizes": {"a": [1, 2]}}, r"capacities\['S'\]: has 1 number, but the market has 2 dimensions"),
        ({"sizes": {1: 1, "1": 1}}, "same family id"),
        ({"preferences": {"a": ["s"]}}, "unknown locality 's' .did you mean 'S'"),
        ({"preferences": {"a": "S"}}, "expected a list"),
        ({"priorities": {"S": ["a", ["b", "a"]]}}, "'a' is listed twice"),
        ({"scores": {"a": {"S": float("inf")}}}, "not a finite number"),
        ({"pinned": {"a": "S", "b": "S"}}, r"S cannot take a, b \(size: 2 needed, capacity 1\)"),
        ({"pinned": {"a": "S"}, "incompatible": [("a", "S")]}, "a is not allowed at S"),
        ({"one_group_only": "all", "groups": {"a": 1}}, "none for b"),
        ({"constraints": {"S": lambda group: False}}, "not an upper bound"),
        ({"consent": "a"}, "expected a list"),
        ({"unranked": "lats", "seed": -1, "preferences": {"z": []}}, "3 problems"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(km.InputError, match=message) as caught:
        km.Market(**TWO | changes)
    assert isinstance(caught.value, ValueError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


JUNK = st.recursive(
    st.sampled_from(
        [
            None,
            True,
            -1,
            0,
            1,
            2.5,
            float("nan"),
            10**30,
            "",
            "a",
            "b",
            "S",
            "T",
            "all",
            "1/0",
            "family",
            "by",
        ]
    ),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["a", "b", "S", "family", "class", "by", "locality"]), inner, max_size=2
        )
    ),
    max_leaves=6,
)
ARGUMENTS = [name for name in km.Market.__init__.__annotations__ if name not in ("return", "registered")]


@pytest.mark.parametrize("name", ARGUMENTS)
@for_any(value=JUNK)
def test_any_argument_gives_a_market_or_an_input_error(name, value):
    try:
        market = km.Market(**TWO | {"unranked": "last", name: value})
    except km.InputError:
        return
    start = market.to_dict().get("guaranteed", {})
    needs_a_search = market._core.conditions or "places" in market.to_dict()
    result = km.optimise(market, "people").matching if needs_a_search else km.sepf(market, start)
    assert result is None or km.verify(market, result, checks=["feasible"])["feasible"].holds


def test_daycare():
    ages, seats = dict.fromkeys("abcd", 0) | {"e": 3}, {"K": {0: 2, 1: 2, 3: 1}}
    flexible, rigid = (km.Market(**km.daycare(ages, seats, flexible=mode)) for mode in (True, False))
    assert (km.optimise(flexible, "people").objective, km.optimise(rigid, "people").objective) == (4, 3)
    with pytest.raises(km.InputError, match="no ratio for age 7"):
        km.daycare({"a": 7}, seats)


def test_the_worked_example_gives_a_size_in_the_users_units():
    market = km.Market({"a": 0.5}, {"S": 2})
    assert worked_example(core_of(market)).startswith("a takes 0.5 places;")


@pytest.mark.parametrize(
    ("consent", "kept"), [("all", "all"), (["a"], "all"), (["b"], None), ({"a": ["S"]}, {"a": ["S"]})]
)
def test_a_subset_keeps_consent_in_each_of_its_forms(consent, kept):
    arguments = only(km.Market(**TWO, consent=consent).to_dict(), ["a"])
    assert km.Market(**arguments).to_dict().get("consent") == kept


def test_an_unknown_id_in_a_matching_is_blamed_on_its_argument():
    market = km.Market({"a": 1}, {"S": 1}, preferences={"a": ["S"]})
    with pytest.raises(km.InputError, match=r"^matching\['a'\]: unknown locality 'X'"):
        km.verify(market, {"a": "X"})
    with pytest.raises(km.InputError, match=r"^start: unknown family 'z'"):
        km.kttce(market, {"z": "S"})
