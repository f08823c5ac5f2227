"""Optimisation against enumeration, on every back end."""

import dataclasses
import random

import pytest

import knapmatch as km
from conftest import EXAMPLES, quietly
from knapmatch_solvers import rounds
from knapmatch_solvers.bounds import pricing
from knapmatch_solvers.closing import Closing
from markets import any_market, seeds
from medium_markets import medium
from oracle import Oracle
from solver_paths import SOLVERS, take_path


def values(oracle, matching, objectives):
    totals = {
        "score": oracle.score,
        "people": oracle.people,
        "families": lambda m: sum(k is not None for k in m.values()),
    }
    return [totals[name](matching) for name in objectives]


@pytest.mark.parametrize("solver", SOLVERS)
def test_optimal_on_small_markets(solver):
    for seed in seeds(150 if solver == "auto" else 40):
        oracle = Oracle(given := any_market(seed, scores=True))
        objectives = [["score"], ["people"], ["families"], ["people", "score"], ["score", "families"]][
            seed // 2 % 5
        ]
        listed_only = seed % 8 == 3
        best = km.optimise(km.Market(**given), objectives, gap=0, solver=solver, listed_only=listed_only)
        options = oracle.matchings(listed_only)
        expected = max(values(oracle, m, objectives) for m in options)
        assert best.status == "optimal" and dict(best.matching) in options, seed
        assert values(oracle, best.matching, objectives) == expected, seed
        assert (best.objective, best.bound, best.gap) == pytest.approx((expected[-1], expected[-1], 0)), seed
        unplaced = [f for f in oracle.families if best.matching[f] is None]
        assert not any(
            dict(best.matching) | {f: k} in options for f in unplaced for k in oracle.localities
        ), seed


@pytest.mark.parametrize("solver", ["auto", "scip"])
def test_demands_are_met_or_their_conflict_is_named(solver):
    outcomes = set()
    for seed in seeds(80):
        oracle, rng = Oracle(given := any_market(seed, families=4, scores=True)), random.Random(seed)
        place_all, minimums = (
            seed % 3 > 0,
            {k: rng.randint(0, 3) for k in oracle.localities if rng.random() < 0.4},
        )

        def meets(m, families, localities, oracle=oracle, minimums=minimums):
            filled = (
                sum(sum(oracle.sizes[f]) for f in m if m[f] == k) >= minimums.get(k, 0) for k in localities
            )
            return all(m[f] is not None for f in families) and all(filled)

        everything = oracle.matchings(listed_only=False)
        options = [m for m in everything if meets(m, oracle.families * place_all, minimums)]
        best = km.optimise(km.Market(**given), gap=0, place_all=place_all, minimums=minimums, solver=solver)
        outcomes.add(best.status)
        if options:
            assert dict(best.matching) in options and best.objective == max(map(oracle.score, options)), seed
        else:
            assert best.status == "infeasible" and best.matching is None, seed
            assert not any(meets(m, **best.conflict) for m in everything), seed
            assert all(name in best.reason for name in best.conflict["families"])
    assert outcomes == {"optimal", "infeasible"}


@pytest.mark.parametrize(
    ("require", "objection"),
    [("stable", "blocking"), ("envy_free", "envy"), ("weakly_envy_free", "strong_envy")],
)
def test_best_among_fair_matchings(require, objection):
    for seed in seeds(120):
        limits = seed % 3 == 0 and require != "weakly_envy_free"
        oracle = Oracle(given := any_market(seed, scores=True, limits=limits))
        objectives, place_all = ["people", "score"][seed % 2 :], seed % 10 == 7
        options = [m for m in oracle.matchings() if not getattr(oracle, objection)(m)]
        options = [m for m in options if not place_all or None not in m.values()]
        best = km.optimise(km.Market(**given), objectives, gap=0, require=require, place_all=place_all)
        assert best.status == ("optimal" if options else "infeasible"), seed
        if options:
            assert dict(best.matching) in options, seed
            assert values(oracle, best.matching, objectives) == max(
                values(oracle, m, objectives) for m in options
            ), seed


def test_no_stable_matching_is_infeasible():
    market = km.Market(**EXAMPLES["no-stable"]["market"])
    assert km.optimise(market, "people", require="stable").status == "infeasible"


@pytest.fixture(
    scope="module", params=[{}, {"objective": ["people", "score"]}, {"minimums": {0: [5, 8], 1: 9}}]
)
def solved_whole(request):
    """Some options, and what one solver makes of the whole model for each seed."""
    options = request.param
    return options, {
        seed: km.optimise(medium(seed, 30, 5), gap=0, solver="scip", **options) for seed in seeds(4)
    }


@pytest.mark.parametrize("path", ["solver", "compiled", "uncompiled"])
def test_the_fast_path_proves_what_the_whole_model_does(solved_whole, path, monkeypatch):
    """With tiny cores, a core's bound passed off as the market's would show."""
    take_path(path, monkeypatch)
    options, wholes = solved_whole
    for seed, whole in wholes.items():
        market = medium(seed, 30, 5)
        exact = km.optimise(market, gap=0, **options)
        assert exact.status == whole.status and exact.objective == pytest.approx(whole.objective)
        if whole.matching is not None and "objective" not in options:
            loose = km.optimise(market, gap=0.02, **options)
            assert loose.objective - 1e-6 <= whole.objective <= loose.bound + 1e-6 and loose.gap <= 0.02


def test_neighbourhoods_give_up_on_demands_that_cannot_be_met(monkeypatch):
    """The choice that they are mending has a total above the bound, which is no sign of progress."""
    take_path("uncompiled", monkeypatch)
    scores = {"a": {"S": -1, "T": -1}, "b": {"S": -1, "T": -1}, "c": {"S": -1, "T": -1}}
    market = km.Market(dict.fromkeys("abc", 2), {"S": 3, "T": 3}, scores=scores)
    assert km.optimise(market, place_all=True, time_limit=20).status == "infeasible"


@pytest.mark.parametrize(
    "options",
    [{"objective": "people"}, {"objective": ["people", "score"]}, {"minimums": dict.fromkeys(range(40), 8)}],
)
def test_prices_alone_prove_large_markets_with_side_conditions(options, monkeypatch):
    """Equal values and floors are where prices found on short lists, or on a sample, go astray."""
    monkeypatch.setattr(pricing, "TUNING", dataclasses.replace(pricing.TUNING, most_pairs=10_000))
    monkeypatch.setattr(Closing, "close", lambda *_: None)
    monkeypatch.setattr(rounds.Rounds, "_lower_bound", lambda *_: None)
    market = medium(2, 1200, 40)
    assert km.optimise(market, gap=0.03, **options).status == "optimal"


def test_a_large_market_gives_the_same_proved_result_twice():
    market = medium(0, 700, 30)
    first, second = (km.optimise(market, gap=0.004, time_limit=None) for _ in range(2))
    assert first.status == "optimal" and first.matching == second.matching
    assert km.verify(market, first.matching, checks=["feasible"])["feasible"].holds


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_time_limit_is_never_called_optimal(solver):
    market = medium(1, 400, 25)
    best = km.optimise(market, gap=0, time_limit=1, solver=solver)
    assert best.status == "feasible" and best.gap > 0
    assert best.gap == pytest.approx((best.bound - best.objective) / best.objective)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_unit_of_score_does_not_matter(unit):
    scores = {"a": {"S": 5 * unit}, "b": {"S": 3 * unit}, "c": {"S": 3 * unit}}
    assert km.optimise(
        km.Market({"a": 3, "b": 2, "c": 2}, {"S": 4}, scores=scores)
    ).objective == pytest.approx(6 * unit)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solvers_tolerance_never_overfills(solver):
    sizes = {"a": "0.5", "b": "0.50000000000000000001", "c": "0.5"}
    market = km.Market(sizes, {"S": 1}, scores={"a": {"S": 2}, "b": {"S": 2.5}, "c": {"S": 1}})
    best = km.optimise(market, solver=solver)
    assert (best.status, best.matching) == ("optimal", {"a": "S", "b": None, "c": "S"})


def test_a_negative_score_is_placed_only_on_demand():
    market = km.Market({"a": 1, "b": 1}, {"S": 2}, scores={"a": {"S": -1}, "b": {"S": 0}})
    assert km.optimise(market).matching == {"a": None, "b": "S"}
    assert km.optimise(market, place_all=True).objective == -1


def test_prices_estimate_an_extra_place():
    scores = {f: {"S": 1 + f / 100, "T": 0.5} for f in range(20)}
    prices = km.optimise(km.Market(dict.fromkeys(scores, 0.5), {"S": 5, "T": None}, scores=scores)).prices
    assert prices == {"S": {"size": pytest.approx(2 * 0.595, abs=0.02)}, "T": {"size": 0}}


def test_an_interrupt_carries_the_best_so_far():
    def press(best, bound):
        if bound < float("inf"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        km.optimise(medium(2), gap=0, progress=press)
    assert caught.value.solution.status == "feasible" and caught.value.solution.objective > 0


def test_an_exported_model_has_the_same_optimum(tmp_path):
    from ortools.linear_solver.python import model_builder

    market = km.Market(**EXAMPLES["housing-scores"]["market"], pinned={"f5": "l1"})
    best = km.optimise(market, export=tmp_path / "m.mps")
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(tmp_path / "m.mps"))
    solver.solve(model)
    assert -solver.objective_value == pytest.approx(best.objective)
    km.optimise(market, export=tmp_path / "m.lp")
    assert "Maximize" in (text := (tmp_path / "m.lp").read_text()) and "71 x_1_1" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "no-such"}, "'no-such' is not installed.*highs"),
        ({"objective": "scor"}, "did you mean 'score'"),
        ({"gap": -1}, "gap must be a number, 0 or more"),
        ({"time_limit": "long"}, "time_limit must be a number"),
        ({"minimums": {"Z": 1}}, "unknown locality 'Z'"),
        ({"listed_only": True}, "needs preferences"),
        ({"export": "model.txt"}, r"\.lp or \.mps"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(km.InputError, match=message):
        km.optimise(km.Market({"a": 1}, {"S": 1}, scores={"a": {"S": 1}}), **options)


@pytest.mark.parametrize(
    ("name", "optimum"), [("people", 193.092296), ("people-xlsx", 193.092296), ("ages", 180.762671)]
)
def test_the_2017_optimum(hias, name, optimum):
    best = km.optimise(quietly(hias / f"{name}.toml"), gap=1e-6, time_limit=None)
    assert (best.status, best.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
