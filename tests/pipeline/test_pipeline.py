"""Chains of steps, comparisons and explanations."""

import pytest

import knapmatch as km
from conftest import quietly
from knapmatch.pipeline import steps
from markets import any_market, seeds
from oracle import Oracle

SWAP = km.Market(
    {"a": 1, "b": 2},
    {"S": 2, "T": 2},
    scores={"a": {"S": 1, "T": 3}, "b": {"S": 3, "T": 1}},
    preferences={"a": ["S", "T"], "b": ["T", "S"]},
)


@pytest.mark.parametrize("name", [name for name, recipe in steps.STEPS.items() if recipe.kind == "two-sided"])
def test_every_step_keeps_its_promises(name):
    chain, ran = f"optimise,{name}" if "start" in steps.STEPS[name].parameters else name, 0
    for seed in seeds(24):
        market = km.Market(**any_market(seed, scores=True, consent=seed % 2, unit=seed % 3 == 1))
        try:
            result = km.run(market, chain, checks=["feasible"])
        except km.InputError as refusal:
            assert name in str(refusal)
            continue
        ran += 1
        assert all(check.holds for step in result.steps for check in step.certificates.values()), seed
    assert ran >= 6


def test_a_broken_promise_is_reported(monkeypatch):
    def kda(market):
        return km.Matching({"a": None, "b": "S"})

    monkeypatch.setitem(steps.STEPS, "kda", steps.Recipe(kda, steps.STEPS["kda"].promises))
    market = km.Market(
        {"a": 1, "b": 1}, {"S": 1}, preferences={"a": ["S"], "b": ["S"]}, priorities={"S": ["a", "b"]}
    )
    (step,) = km.run(market, "kda").steps
    assert step.certificates["weakly_envy_free"].holds is False and "do not use it" in step.notes[0]


def test_each_step_keeps_its_matching_figures_and_trades():
    lasting = km.run(SWAP, [("optimise", {"minimums": {"S": 2}}), "kttce"])
    assert lasting.matching == {"a": "T", "b": "S"}
    result = km.run(SWAP, [("optimise", {"minimums": {"S": 2}}), "smttc"])
    best, traded = result.steps
    assert (best.matching, best.solution.objective) == ({"a": "T", "b": "S"}, 6)
    assert result.matching == traded.matching == {"a": "S", "b": "T"}
    assert sorted(traded.trades) == [(1, "a", "T", "S"), (1, "b", "S", "T")]
    assert (traded.figures["better_off"], traded.figures["score_change"]) == (2, -4)
    assert traded.notes[0] == "S is below its minimum (size: 1 placed, minimum 2)."
    assert result.certificates["individually_rational"].holds


def test_own_functions_as_steps():
    def first(market):
        return {"a": "T"}

    def second(market, previous, where):
        return dict(previous) | {"b": where}

    result = km.run(SWAP, [first, (second, {"where": "S"}), km.kttce])
    assert [step.name for step in result.steps] == ["first", "second", "kttce"]
    assert result.steps[1].trades == ((1, "b", None, "S"),) and result.matching == {"a": "S", "b": "T"}
    with pytest.raises(km.InputError, match="the result of second: T cannot take a, b"):
        km.run(SWAP, [first, (second, {"where": "T"})])


@pytest.mark.parametrize(
    ("later", "message"),
    [
        ("kttc", "kttc starts afresh, so it would discard never"),
        ("ktce", "did you mean 'kttce'"),
        ("kttce:pointng=endowed", "did you mean 'pointing'"),
        ("kttce:pointing=up", "pointing cannot be 'up'"),
        ("kttce:rejection_order=a+z", "unknown family 'z'"),
        ("pareto_improve:min_score=high", "must be a number"),
        ("nda", "not for this kind of market"),
        (lambda market: {}, "starts afresh"),
    ],
)
def test_nonsense_is_refused_before_anything_is_solved(later, message):
    def never(market):
        raise AssertionError

    with pytest.raises(km.InputError, match=message):
        km.run(SWAP, [never, later])


def test_a_start_is_needed_and_never_discarded():
    with pytest.raises(km.InputError, match="kttce needs a start"):
        km.run(SWAP, "kttce")
    with pytest.raises(km.InputError, match="would discard the start"):
        km.run(SWAP, "optimise,kttce", start={})
    assert km.run(SWAP, start={"a": "T", "b": "S"}).matching == {"a": "S", "b": "T"}


def test_a_step_with_no_matching_ends_the_run():
    result = km.run(SWAP.replace(capacities={"S": 2, "T": 0}), "optimise:place_all,kttce")
    assert (result.status, result.matching, len(result.steps)) == ("infeasible", None, 1)


def test_trading_on_the_2017_data(hias):
    market = quietly(hias / "ages.toml")
    start = km.optimise(market).matching
    for changes, chain in [({"consent": "all"}, "sepf"), ({"bands": 4}, "sic"), ({}, "kttce,pareto_improve")]:
        result = km.run(market.replace(**changes), chain, start=start)
        assert (
            result.steps[-1].figures["better_off"] > 0 and result.certificates["individually_rational"].holds
        )
    assert result.certificates["pareto_efficient"].holds
    (stuck,) = km.run(market, "sepf", start=start).steps
    assert stuck.matching == start and "--consent all" in stuck.notes[0]


def test_compare():
    oracle = Oracle(given := any_market(9, families=7, scores=True))
    frame = km.compare(market := km.Market(**given))
    assert "houses or other constraints" in frame.attrs["skipped"]["kda"]
    for name in ("kttc", "pfda"):
        matching, row = getattr(km, name)(market), frame.loc[name]
        assert (row["score"], row["envy"]) == (oracle.score(matching), len(oracle.envy(matching)))
        assert row["stable"] == (not oracle.blocking(matching))
    assert frame["score"].max() == frame.loc["optimise", "score"]
