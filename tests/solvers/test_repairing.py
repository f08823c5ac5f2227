"""Placing everyone who fits: the pooled knapsack, the repairing search, and stopping at the bound."""

import itertools
import math
import threading

import numpy as np
import pytest

import knapmatch as km
from knapmatch_solvers import rounds
from knapmatch_solvers.bounds.pooled import PooledKnapsack
from knapmatch_solvers.bounds.pricing import find_prices
from knapmatch_solvers.compiled.loading import kernels_ready
from knapmatch_solvers.control import Control
from knapmatch_solvers.heuristics.repairing import Repairs
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.rows import Row
from markets import seeds


@pytest.fixture(autouse=True)
def compiled():
    assert kernels_ready(Control()) and kernels_ready(Control(), "repair")


def small_problem(seed):
    """Missing pairs, zero capacities, negative values, required families and rows all turn up by chance."""
    random = np.random.default_rng(seed)
    families, localities, dimensions = 5, random.integers(1, 4), random.integers(1, 3)
    family, locality = np.nonzero(random.random((families, localities)) < 0.85)
    value = random.integers(-1, 9, families)[family] + seed % 2 * random.integers(0, 3, len(family))
    pairs = np.flatnonzero(random.random(len(family)) < 0.5)
    row = Row.of(pairs, random.integers(-2, 3, len(pairs)), int(random.integers(-2, 2)))
    return Problem(
        family,
        locality,
        value.astype(float),
        random.integers(0, 9, (families, dimensions)),
        random.integers(0, 14, (localities, dimensions)),
        (random.random(families) < 0.15) & np.isin(np.arange(families), family),
        rows=(row,) if seed % 3 == 0 else (),
    )


def feasible_totals(problem):
    options = ([NONE, *range(*span)] for span in itertools.pairwise(problem.start))
    choices = map(np.array, itertools.product(*options))
    return [problem.total(choice) for choice in choices if not problem.shortfall(choice)]


def test_the_pooled_bound_is_never_too_low_and_repairs_are_feasible(monkeypatch):
    monkeypatch.setattr("knapmatch_solvers.heuristics.repairing._SPELL", 2000)
    reached = exact = 0
    for seed in seeds(90):
        problem = small_problem(seed)
        prices = find_prices(problem, Control())
        if not len(problem.value) or not (totals := feasible_totals(problem)):
            continue
        bound = PooledKnapsack(problem, prices).bound
        assert bound >= max(totals), seed
        exact += bound < max(totals) + 1e-6 < prices.bound - 0.5
        found = Repairs(problem, prices).improved(problem.nobody(), 20_000, 1, Control())
        assert found is None or not problem.shortfall(found), seed
        reached += problem.total(problem.nobody() if found is None else found) == max(totals)
    assert reached > 45 and exact > 5


def planted(families, localities, dimensions, spare, seed):
    """Everyone fits, since each capacity is a hidden placement's load and a share more."""
    random = np.random.default_rng(seed)
    sizes = random.integers(20, 900, (families, dimensions))
    hidden = random.permutation(families) % localities
    capacities = np.ceil([sizes[hidden == k].sum(axis=0) * (1 + spare) for k in range(localities)])
    return km.Market.from_arrays(sizes, capacities, random.random((families, localities)))


@pytest.mark.parametrize("seed", range(3))
def test_everyone_who_fits_is_placed_with_no_solver(seed, monkeypatch):
    monkeypatch.setattr(
        "knapmatch_solvers.closing.Closing.solve", lambda *_: pytest.fail("a solver was called")
    )
    monkeypatch.setattr(rounds._Lane, "anneal", lambda *_: None)
    monkeypatch.setattr(rounds.Rounds, "_tried_solver", lambda *_: False)
    for market in planted(80, 20, 3, 0.03, seed), planted(90, 12, 1, 0, seed):
        best = km.optimise(market, "families", time_limit=None)
        assert (best.status, best.objective) == ("optimal", len(market.families))
        assert km.optimise(market, place_all=True, gap=10, time_limit=None).status == "optimal"


def test_a_repair_that_meets_the_bound_ends_the_other_lane(monkeypatch):
    def endless(self, number, control):
        while control.left:
            threading.Event().wait(0.01)
        return True

    monkeypatch.setattr(Repairs, "begin", lambda *_: None)
    monkeypatch.setattr(rounds._Lane, "anneal", lambda *_: None)
    monkeypatch.setattr(rounds.Rounds, "_tried_solver", endless)
    assert km.optimise(planted(80, 20, 3, 0.03, 0), "families", time_limit=None).status == "optimal"


def test_a_floor_with_no_slack_only_says_who_is_placed():
    problem = Problem(
        *np.array([[0, 0, 1, 2], [0, 1, 0, 0]]), np.ones(4), *np.ones((2, 3, 1), int), np.zeros(3, bool)
    )
    assert problem.placed_by(Row(np.arange(3), np.array([2, 2, 3]), 5)).tolist() == [True, True, False]
    for pairs, weights, least in ([0, 1, 2], [2, 2, 3], 4), ([0, 1, 2], [1, 2, 3], 5), ([1, 2], [2, 3], 5):
        assert problem.placed_by(Row(np.array(pairs), np.array(weights), least)) is None


def test_a_control_that_is_ended_ends_those_within_it():
    outer = Control()
    inner = outer.at_most(math.inf).share(0.5)
    outer.end_now()
    assert not inner.left and inner.was_ended


def test_the_score_is_improved_after_people_have_filled_every_locality_exactly():
    random = np.random.default_rng(10)
    sizes = random.integers(8, 161, 300)
    capacities = np.bincount(random.permutation(300) % 100, sizes).astype(int)
    market = km.Market.from_arrays(sizes, capacities, random.random((300, 100)).round(3))

    def stop_once_good(best, bound):
        if best is not None and bound < sizes.sum() / 10 and best > 190:  # a placement at random scores 150
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        km.optimise(market, ["people", "score"], time_limit=60, progress=stop_once_good)
    assert None not in stopped.value.solution.matching.values()
