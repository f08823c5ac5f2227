"""The compiled search and the knapsack bound, against enumeration."""

import dataclasses
import itertools
import math
import os
import random
import subprocess
import sys
import time

import numpy as np
import pytest

import knapmatch as km
from hard_numbers import assert_best, hard_market, meeting
from knapmatch_solvers import backends, rounds
from knapmatch_solvers.bounds import knapsack_bound
from knapmatch_solvers.bounds.house_rows import house_rows
from knapmatch_solvers.bounds.knapsack_bound import KnapsackBound, has_knapsacks
from knapmatch_solvers.bounds.prices import best_pairs, evaluate
from knapmatch_solvers.bounds.pricing import find_prices
from knapmatch_solvers.compiled import knapsacks, loading
from knapmatch_solvers.compiled.annealing import anneal
from knapmatch_solvers.control import Cancelled, Control
from knapmatch_solvers.heuristics.annealing import Cooling, Pool, Schedule
from knapmatch_solvers.limits import LimitTable
from knapmatch_solvers.problem import NONE, Problem, Rules
from knapmatch_solvers.program import Outcome
from knapmatch_solvers.rows import Row
from markets import any_market, seeds
from medium_markets import medium
from oracle import Oracle
from solver_paths import take_path


@pytest.fixture(autouse=True, scope="module")
def compiled():
    assert loading.kernels_ready(Control())


class Countdown(Control):
    """Its time is up after it has been looked at so often."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def left(self):
        self.looks -= 1
        return math.inf if self.looks >= 0 else 0.0


def small_problem(seed):
    """Up to four dimensions, with empty and endless capacities, required families, floors and ceilings."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(0, 7, (7, 1 + seed % 4))
    capacities = rng.choice([0, 5, 6, 7, 8, 9, 10, 11, 12, 99], (3, sizes.shape[1]))
    family, locality = np.nonzero((rng.random((7, 3)) < 0.85) & (sizes[:, None] <= capacities).all(axis=2))
    value = sizes.mean(axis=1)[family] + rng.normal(0.5, 1, len(family))
    rows = []
    if seed % 3 == 0:
        here = np.flatnonzero(locality == 0)
        rows = [Row.of(here, sizes[family[here], 0], 4), Row.of(np.arange(len(family)), -locality, -5)]
    required = (rng.random(7) < 0.3 * (seed % 5 < 2)) & np.isin(range(7), family)
    return Problem(family, locality, value, sizes, capacities, required, tuple(rows), offset=seed % 7 - 3.0)


def enumerated(problem):
    """Every feasible choice as a row, and the totals."""
    options = [
        [*np.flatnonzero(problem.family == f), *[NONE] * (not required)]
        for f, required in enumerate(problem.required)
    ]
    choices = np.array(list(itertools.product(*options)))
    places, fits = np.append(problem.locality, NONE)[choices], np.ones(len(choices), bool)
    for k, capacity in enumerate(problem.capacities):
        fits &= ((places == k) @ problem.sizes <= capacity).all(axis=1)
    for row in problem.rows:
        fits &= np.bincount(row.pairs, row.weights, len(problem.value) + 1)[choices].sum(axis=1) >= row.least
    return choices[fits], np.append(problem.value, 0)[choices[fits]].sum(axis=1) + problem.offset


def bounded_problems(number):
    for seed in seeds(number):
        choices, totals = enumerated(problem := small_problem(seed))
        if len(totals) and has_knapsacks(problem, prices := find_prices(problem, Control())):
            yield seed, problem, prices, choices, totals


def assert_true_of_all(regrets, choices, totals, seed):
    lost = np.where(choices == NONE, regrets.surplus, np.append(regrets.regret, 0)[choices]).max(axis=1)
    assert (totals <= regrets.bound - lost + 1e-9).all(), seed


def random_knapsack(seed):
    """One locality, the items' gains, and each set of flips with its loss."""
    rng = np.random.default_rng(seed)
    size, room, price = rng.integers(0, 5, (8, 3)), rng.integers(0, 14, (1, 3)), rng.random((1, 3)) / 2
    gain, flips = rng.normal(0, 1, 8).round(1), np.array(list(itertools.product([False, True], repeat=8)))
    left = room - (flips != (gain > 0)) @ size
    losses = np.where((left >= 0).all(axis=1), flips @ np.abs(gain) + left @ price[0], np.inf)
    return knapsacks.Knapsacks(np.array([0, 8]), size, room, price), gain, flips, losses


def packed(sacks, gain, work, control):
    """The least loss, then that with each item flipped, up to 9; and the items taken."""
    losses, taken = np.array([0.1, *[9.0] * 8]), np.zeros(8, bool)
    knapsacks.pack(sacks, work, gain, np.zeros(9, np.int64), np.arange(-1, 8), losses, taken, control)
    return losses, taken


def test_a_knapsack_is_exact_and_when_cramped_understates_its_loss():
    roomy, cramped = knapsacks.scratch(), [knapsacks.scratch(states=8), knapsacks.scratch(flips=3)]
    for seed in seeds(150):
        sacks, gain, flips, losses = random_knapsack(seed)
        truth = np.array([losses.min(), *(min(losses[flipped].min(), 9) for flipped in flips.T)])
        found, taken = packed(sacks, gain, roomy, Control())
        assert found == pytest.approx(truth), seed
        assert losses[(flips == (taken != (gain > 0))).all(axis=1)] == pytest.approx(truth[0]), seed
        for work in cramped:
            assert (packed(sacks, gain, work, Control())[0] <= truth + 1e-9).all(), seed


def test_packing_stops_at_the_deadline_and_when_cancelled(monkeypatch):
    monkeypatch.setattr(knapsacks, "_SPELL", 1)
    (sacks, gain, *_), work = random_knapsack(0), knapsacks.scratch()
    whole, cut = (packed(sacks, gain, work, control)[0] for control in (Control(), Countdown(4)))
    assert whole.all() and cut.tolist() == [*whole[:4], *[0] * 5]
    (control := Control()).cancel()
    with pytest.raises(Cancelled):
        packed(sacks, gain, work, control)


def test_any_prices_give_a_true_bound_and_true_regrets():
    for seed in seeds(40):
        choices, totals = enumerated(problem := small_problem(seed))
        table, rng = LimitTable(problem), np.random.default_rng(seed)
        for prices in (rng.random(len(table)), *3 * np.eye(len(table))):
            assert_true_of_all(evaluate(problem, table, prices), choices, totals, seed)


def test_the_prices_reach_the_bound_of_the_linear_program():
    from scipy.optimize import linprog

    for seed, problem, prices, *_ in bounded_problems(25):
        own = (problem.family == np.arange(7)[:, None]).astype(float)
        relaxed = linprog(
            -problem.value,
            np.vstack([prices.table.usage(problem).toarray().T, own, -own]),
            np.concatenate([prices.table.supply, np.ones(7), -1.0 * problem.required]),
        )
        assert -1e-7 <= prices.bound - (problem.offset - relaxed.fun) <= 0.01, seed


@pytest.mark.parametrize("each", [1, 2, 5])
def test_the_best_pairs_are_each_familys_cheapest(each):
    for lengths in ([3, 0, 4, 1, 4], [40, 1, 0, 2, 1, 3, 1, 1]):
        family = np.repeat(np.arange(len(lengths)), lengths)
        cost = np.random.default_rng(each).permutation(len(family)).astype(float)
        problem = dataclasses.replace(small_problem(1), family=family, sizes=np.ones((len(lengths), 1)))
        cheaper = ((family[:, None] == family) & (cost[:, None] > cost)).sum(axis=1)
        assert best_pairs(problem, cost, each).tolist() == np.flatnonzero(cheaper < each).tolist()


def test_the_rows_of_houses_allow_just_those_who_can_be_housed():
    for seed in seeds(40):
        rng, ones = random.Random(seed), np.ones((6, 1), int)
        houses = {f: tuple(sorted(rng.sample(range(5), rng.randint(1, 3)))) for f in range(6)}
        rules = {0: Rules(houses, residents=(5,))}
        problem = Problem(np.arange(5), np.zeros(5, int), np.ones(5), ones, 9 * ones[:1], ones[:, 0] < 0)
        rows = house_rows(dataclasses.replace(problem, rules=rules))
        for chosen in map(np.array, itertools.product([False, True], repeat=5)):
            options = [houses[f] for f in (*np.flatnonzero(chosen), 5)]
            housed = any(len(set(plan)) == len(plan) for plan in itertools.product(*options))
            assert all(row.missing(chosen) <= 0 for row in rows) == housed, seed


@pytest.mark.parametrize("tuning", [{}, {"reach": 0.2, "list_length": 1, "most_pairs": 0}])
def test_the_knapsack_bound_and_its_regrets_cut_off_no_choice(tuning, monkeypatch):
    """With short lists, most of the pairs that matter are at first not looked at."""
    monkeypatch.setattr(knapsack_bound, "TUNING", dataclasses.replace(knapsack_bound.TUNING, **tuning))
    before = after = doubted_before = doubted_after = 0
    for seed, problem, prices, choices, totals in bounded_problems(45):
        best = totals.max()
        known = best - seed % 2  # the best total that the search knows of
        bound = KnapsackBound(problem, prices, known, Control())
        for steps in (0, 3, 50):
            bound.lower(steps, known, -math.inf, Control())
            proved, regrets = bound.proved(), bound.regrets(known)
            assert proved >= best, seed
            assert_true_of_all(regrets, choices, totals, seed)
        before, after = before + prices.bound - best, after + min(proved, prices.bound) - best
        doubted_before += (prices.regret <= prices.bound - known).sum()
        doubted_after += (regrets.regret <= regrets.bound - known).sum()
    assert after < 0.3 * before and doubted_after < 0.85 * doubted_before


def test_a_knapsack_bound_is_true_wherever_its_time_runs_out(monkeypatch):
    monkeypatch.setattr(knapsacks, "_SPELL", 1)
    for seed, problem, prices, choices, totals in bounded_problems(12):
        for looks in range(0, 50, 3):
            bound = KnapsackBound(problem, prices, totals.max(), Countdown(looks))
            bound.lower(3, totals.max(), -math.inf, Control())
            assert_true_of_all(bound.regrets(totals.max()), choices, totals, seed)
            assert bound.proved() >= totals.max(), seed


def test_annealing_gives_only_feasible_choices_and_mostly_the_best():
    found = []
    for seed, problem, prices, choices, totals in bounded_problems(35):
        pool = Pool(problem, prices, problem.nobody())
        scale = max((prices.bound - totals.max()) / pool.priced_limits, pool.first_scale)
        choice = Cooling(pool, problem.nobody(), scale, Schedule(), seed).run(50_000, Control()).choice
        assert choice is None or (choices == choice).all(axis=1).any(), seed
        found.append(choice is not None and problem.total(choice) >= totals.max() - 1e-9)
    assert np.mean(found) > 0.8


@pytest.fixture
def searches(monkeypatch):
    """Small markets take the compiled path. The list grows by one each time that one does."""
    take_path("compiled", monkeypatch)
    brief = tuple(dataclasses.replace(each, menus=2, stages=3, mending=1) for each in rounds.TUNING.schedules)
    monkeypatch.setattr(rounds, "TUNING", dataclasses.replace(rounds.TUNING, schedules=brief))
    begun, run = [], rounds.Rounds.run
    monkeypatch.setattr(rounds.Rounds, "run", lambda *given: (begun.append(1), run(*given)))
    return begun


def with_local_sizes(seed):
    """A dimension for each locality, in which only that locality has a limit."""
    rng, where = random.Random(seed), range(3)
    return {
        "sizes": {f: [rng.randint(1, 9) for _ in where] for f in range(5)},
        "capacities": {k: [rng.choice([0, 8, 10, 13]) if d == k else None for d in where] for k in where},
        "scores": {f: {k: rng.randint(-20, 20) for k in where} for f in range(5)},
    }


@pytest.mark.parametrize("annealing", [True, False])
def test_the_search_finds_the_optimum_under_every_demand(annealing, searches, monkeypatch):
    """Annealing finds most optima here before a false bound could hide them, so it is also left out."""
    if not annealing:
        monkeypatch.setattr(rounds._Lane, "anneal", lambda *_: None)
    statuses = set()
    for seed in seeds(50):
        given = with_local_sizes(seed) if seed % 4 == 1 else any_market(seed, families=6, scores=True)
        oracle, rng = Oracle(given), random.Random(seed)
        minimums = {k: rng.randint(1, 3) for k in oracle.localities if rng.random() < 0.2}
        place_all = rng.random() < 0.3
        options = [
            m
            for m in oracle.matchings(listed_only=False)
            if not (place_all and None in m.values())
            and all(sum(sum(oracle.sizes[f]) for f in m if m[f] == k) >= n for k, n in minimums.items())
        ]
        found = km.optimise(km.Market(**given), gap=0, place_all=place_all, minimums=minimums)
        assert_best(oracle, found, options, seed)
        statuses.add(found.status)
    assert statuses == {"optimal", "infeasible"} and len(searches) >= len(seeds(10))


def test_the_search_finds_the_optimum_on_hard_numbers(searches):
    for seed in seeds(35):
        given, demands = hard_market(seed)
        oracle, found = Oracle(given), km.optimise(km.Market(**given), gap=0, **demands)
        assert_best(oracle, found, meeting(oracle, oracle.matchings(), **demands), seed)
    assert searches


def test_no_search_is_set_up_once_the_time_is_up(searches):
    market = km.Market({"a": 2}, {"S": 1}, houses={"S": {"1": ["a"]}})  # it has no pair at all
    assert km.optimise(market, "people", minimums={"S": 1}, time_limit=0).matching is None
    assert km.optimise(medium(0), time_limit=0).status == "feasible" and not searches
    assert km.optimise(market, "people", minimums={"S": 1}).status == "infeasible"


def test_a_search_with_no_time_limit_ends_if_its_solver_fails(searches, monkeypatch):
    calls = []

    def failing(*_):
        calls.append(1)
        assert len(calls) < 3, "nothing would end the search"
        return Outcome("unknown", failure="Out of memory.")

    monkeypatch.setattr(backends, "solve", failing)
    found = km.optimise(medium(3, 60, 6), gap=0, time_limit=None)
    assert searches and (found.status, found.reason) == ("feasible", "Out of memory.")


def test_the_result_does_not_depend_on_which_lane_is_ahead(searches, monkeypatch):
    market, plain, results = medium(3, 60, 6), rounds._Lane.anneal, []
    for slow in (0, 1):

        def delayed(lane, *given, slow=slow):
            time.sleep(0.08 * (lane._number == slow))
            return plain(lane, *given)

        monkeypatch.setattr(rounds._Lane, "anneal", delayed)
        steps = []
        found = km.optimise(market, gap=0.01, time_limit=None, progress=lambda *s, to=steps: to.append(s))
        results.append((found.status, dict(found.matching), steps))
    assert len(searches) == 2 and results[0] == results[1] and results[0][0] == "optimal"


def test_each_kernel_is_compiled_for_one_signature(searches):
    """Another would be compiled in the middle of a search, where no deadline can stop it."""
    for options in ({}, {"minimums": {0: 9}}, {"objective": ["people", "score"]}):
        km.optimise(medium(0, 20, 4), gap=0, **options)
    km.optimise(km.Market(**with_local_sizes(1)), gap=0)
    assert searches and len(anneal.signatures) == len(knapsacks.pack_some.signatures) == 1


def python(script, folder, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=folder, env=inherited | variables, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    return done.stdout


def test_a_first_call_with_little_time_does_not_wait_for_the_compiler(tmp_path):
    script = """
import knapmatch as km
from knapmatch_solvers.compiled import annealing, knapsacks, loading
loading._LOADING = 0
found = km.optimise(km.synthetic("resettlement", 200, 20), gap=0, time_limit=1.5)
for process in loading._compilers.values():
    process.kill()
print(found.status, len(loading._compilers), annealing.anneal.signatures + knapsacks.pack_some.signatures)
"""
    assert python(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) == "feasible 2 []\n"


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder is not found by a variable")
def test_kernels_work_where_no_cache_folder_can_be_written(tmp_path):
    """A file stands where each folder would be, since permissions do not stop every user."""
    (blocked := tmp_path / "__pycache__").touch()
    (tmp_path / "loop.py").write_text(
        "from knapmatch_solvers.compiled.kernel import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n"
    )
    script = """
import loop
from knapmatch_solvers.compiled import loading
class Compiler:
    def __init__(self, module, arguments, streams, variables):
        self.folder, self.wait = variables["NUMBA_CACHE_DIR"], int
loading.started = Compiler
folder = loading._compiler("packing").folder
assert loop.twice(2) == 4 and loop.twice.stats.cache_path.startswith(folder)
print(folder, end="")
"""
    folder = python(script, tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert folder and not os.path.exists(folder)
