"""The papers' worked examples."""

import pytest

import knapmatch as km
from conftest import EXAMPLES

CASES = [
    pytest.param(example, case, id=f"{name}-{case['call']}-{i}")
    for name, example in EXAMPLES.items()
    for i, case in enumerate(example["expected"])
]


@pytest.mark.parametrize(("example", "case"), CASES)
def test_example(example, case):
    if "market" in example:
        market, expected = km.Market(**example["market"]), case["result"]
    else:
        market = km.InstitutionMarket(**example["institution_market"])
        expected = {household: pair and tuple(pair) for household, pair in case["result"].items()}
    result = getattr(km, case["call"])(market, **case.get("options", {}))
    if case["call"] == "all_stable":
        assert sorted(str(dict(m)) for m in result) == sorted(map(str, expected))
    else:
        assert getattr(result, "matching", result) == expected


def test_sepf_has_both_outcomes():
    market = km.Market(**EXAMPLES["consent"]["market"])
    other = {"i1": "s2", "i2": "s1", "i3": "s3", "i4": "s4", "i5": "s5", "i6": "s5"}
    outcomes = km.sepf_outcomes(market)
    assert len(outcomes) == 2
    assert other in outcomes
    assert km.top_priority(market) in outcomes
    assert {km.sepf(market.replace(seed=seed), rule="random") for seed in range(30)} == set(outcomes)


def test_houses_are_named():
    given = EXAMPLES["housing-scores"]["market"]
    matching = km.optimise(km.Market(**given)).matching
    assert len(set(matching.houses.values())) == 5
    assert all(
        family in given["houses"][matching[family]][house] for family, house in matching.houses.items()
    )
    assert list(matching.to_frame().columns) == ["family", "locality", "house"]
