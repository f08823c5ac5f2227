"""Numbers that strain floating point, on every back end, against brute force in exact fractions."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import knapmatch as km
from hard_numbers import SIZES, assert_best, hard_market, hard_options
from knapmatch_solvers import backends, closing, search
from knapmatch_solvers.control import Control
from knapmatch_solvers.formulation import formulate
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.program import Limits, Outcome
from knapmatch_solvers.rows import Row
from markets import seeds
from medium_markets import medium
from oracle import Oracle
from solver_paths import SOLVERS


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_optimum_is_the_true_one(solver):
    statuses = set()
    for seed in seeds(105):
        given, demands = hard_market(seed)
        (oracle, options), market = hard_options(seed), km.Market(**given)
        found = km.optimise(market, gap=0, time_limit=None, solver=solver, **demands)
        assert_best(oracle, found, options, seed)
        statuses.add(found.status)
        if options and seed % 3 == 0:
            loose = km.optimise(market, gap=0.05, solver=solver, **demands)
            assert loose.bound >= found.objective and loose.gap <= 0.05, seed
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_first_objective_is_kept_to_the_cent(solver):
    for seed in (seed for seed in seeds(60) if seed % len(SIZES) != 3):  # a hair is finer than a total shows
        given, demands = hard_market(seed)
        oracle, options = hard_options(seed)
        most = max(map(oracle.people, options), default=0)
        found = km.optimise(km.Market(**given), ["people", "score"], gap=0, solver=solver, **demands)
        assert_best(oracle, found, [m for m in options if oracle.people(m) == most], seed)


def test_the_best_fair_matching_is_the_true_one():
    for seed in (seed for seed in seeds(105) if seed % len(SIZES) != 3):
        given, demands = hard_market(seed)
        oracle, options = hard_options(seed)
        options = [m for m in options if not oracle.envy(m)]
        assert_best(
            oracle, km.optimise(km.Market(**given), gap=0, require="envy_free", **demands), options, seed
        )


def test_a_floor_on_the_score_holds_exactly():
    for seed in seeds(70):
        oracle = Oracle(given := hard_market(seed)[0])
        options = oracle.matchings()
        floor = max(map(oracle.score, options))
        found = km.pareto_improve(km.Market(**given), {}, min_score=floor)
        assert found.status == "optimal" and oracle.score(found.matching) >= floor - 3e-12 * abs(floor), seed


@pytest.mark.parametrize("digits", [1, 2, 6])
def test_a_row_in_digits_allows_all_that_the_row_does_and_with_enough_digits_no_more(digits):
    for seed in seeds(12):
        rng = random.Random(seed)
        weights = np.array(
            [rng.choice([-1, 1]) * (rng.randint(1, 3) * 10**20 + rng.randint(0, 2)) for _ in range(4)], object
        )
        row = Row(np.arange(4), weights, int(weights[:2].sum()))
        for chosen in map(np.array, itertools.product([False, True], repeat=4)):
            kept, nothing = np.flatnonzero(chosen), np.zeros((4, 1), int)
            problem = Problem(
                np.arange(4), np.zeros(4, int), np.ones(4), nothing, nothing[:1], chosen, (row,)
            ).only(kept)
            allowed = (
                backends.solve(formulate(problem, digits), "cp-sat", Limits(), Control()).status == "optimal"
            )
            assert allowed == (row.missing(chosen) <= 0) or (allowed and digits < 6), seed


def test_whatever_the_recheck_rejects_is_cut_off(monkeypatch):
    """With one digit and no more to come, the solver's answers break capacities and minimums alike."""
    monkeypatch.setattr(closing, "USUAL_DIGITS", 1)
    monkeypatch.setattr(closing, "_REJECTIONS", 10**6)
    for seed in range(1, 60, len(SIZES)):
        given, demands = hard_market(seed)
        oracle, options = hard_options(seed)
        found = km.optimise(km.Market(**given), gap=0, solver="highs", **demands)
        assert_best(oracle, found, options, seed)


def test_a_cores_bound_is_not_passed_off_as_the_markets(monkeypatch):
    """The first core is too small to hold the optimum, and every bound reported on the way must be true."""
    monkeypatch.setattr(search, "_CORE", 0.3)
    for seed in seeds(6):
        market, bounds = medium(seed, 24, 4), []
        best = km.optimise(market, gap=0, solver="scip").objective
        found = km.optimise(market, gap=0, progress=lambda _, bound, bounds=bounds: bounds.append(bound))
        assert found.objective == pytest.approx(best, rel=1e-9) and min(bounds) >= best - 1e-12


def test_a_solvers_bound_is_widened(monkeypatch):
    monkeypatch.setattr(backends, "call", lambda *_: Outcome("optimal", np.ones(1), 1e5))
    one = np.ones((1, 1), int)
    program = formulate(
        Problem(np.zeros(1, int), np.zeros(1, int), np.array([0.7]), one, one, np.ones(1, bool))
    )
    assert 0.7 + 1e-10 < backends.solve(program, "highs", Limits(), Control()).bound < 0.7 + 1e-9


@pytest.mark.parametrize("dtype", [np.float32, np.float16, "Float32"])
def test_short_floats_are_the_decimals_that_they_stand_for(dtype):
    sizes = pd.Series([0.1] * 10, dtype=dtype)
    localities = pd.DataFrame({"locality": ["S"], "size": pd.Series([1], dtype=dtype)})
    markets = [
        km.Market.from_arrays(sizes, [1]),
        km.Market.from_arrays(pd.DataFrame({"a": sizes, "b": 0}), [[1, 0]]),
        km.Market({f: sizes[f] for f in range(10)}, {"S": 1}),
        km.Market({f: sizes.to_numpy()[:1] for f in range(10)}, {"S": 1}),
        km.read(families=pd.DataFrame({"family": range(10), "size": sizes}), localities=localities),
    ]
    assert [km.optimise(market, "families").objective for market in markets] == [10] * len(markets)


def test_float32_thirds_capacities_and_scores():
    market = km.Market.from_arrays(
        np.float32([1 / 3] * 3 + [0.7]), np.float32([1, 0.7]), np.float32([[0.7, 0.7]] * 4)
    )
    assert km.optimise(market, place_all=True).objective == pytest.approx(2.8, abs=1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
def test_known_optima(solver):
    sizes = [30000, 10000, 10000, 20000.01, 10000, 30000, 30000.01, 20000]
    scores = np.array([[13, 58, 91, 42, 28, 71, 54, 39], [41, 45, 88, 22, 4, 47, 66, 89]]).T / 100
    market = km.Market.from_arrays(sizes, [80000, 90000], scores)
    found = km.optimise(market, place_all=True, minimums={0: 70000, 1: 80000}, solver=solver)
    assert found.objective == pytest.approx(4.47)

    sizes = [18809831, 56241490, 65701708, 45582284, 15297389, 94459229, 76844560, 22199730, 44939040]
    cents = np.array([[14, 14, 14, 14, 14, 11, 0, 2, 17], [16, 10, 0, 4, 12, 13, 9, 4, np.nan]]).T
    market = km.Market.from_arrays(sizes, [187369987, 195377508], 45000 + cents / 100)
    assert km.optimise(market, solver=solver).bound >= 360001.02 - 1e-9

    sizes = [["10/7", 150000], [4, 175000], ["1/3", 100000], ["11/2", 125000], [4, 225000], ["2/7", 75000]]
    market = km.Market.from_arrays(sizes, [[2, 150000], full := ["137/14", 420000]], np.full((6, 2), 1e6))
    assert km.optimise(market, minimums={1: full}, solver=solver).status == "infeasible"
