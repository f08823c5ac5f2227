"""`optimise` where families take several places, against brute force."""

import random
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import knapmatch as km
from knapmatch_solvers import flow
from knapmatch_solvers.control import Control
from knapmatch_solvers.several import programs
from literal_places import Places, places_market
from markets import seeds

pytestmark = pytest.mark.filterwarnings("ignore:priorities")
OBJECTIVES = ["score", "people", "families", "rank", "worst_rank"]


def check_against_brute_force(seed, given, solver="auto"):
    rng = random.Random(seed)
    oracle = Places(given)
    names = rng.sample(OBJECTIVES["scores" not in given :], rng.randint(1, 2))
    is_listed_only = rng.random() < 0.2
    must_fill = rng.random() < 0.15
    every = oracle.matchings(is_listed_only or any("rank" in name for name in names))
    every = [m for m in every if not must_fill or all(len(m[f]) == oracle.wanted(f) for f in m)]
    options = {"gap": 0, "listed_only": is_listed_only, "place_all": must_fill, "solver": solver}
    best = km.optimise(km.Market(**given), names, **options)
    assert best.status == ("optimal" if every else "infeasible"), seed
    if not every:
        assert "It is impossible to " in best.reason and any(best.conflict.values()), seed
        return best.status

    def standing(matching):
        return oracle.evenness(matching), [oracle.total(name, matching) for name in names]

    found = dict(best.matching.places)
    assert found in every and standing(found) == max(map(standing, every)), seed
    figures = [sum(map(len, found.values())), *(abs(oracle.total(name, found)) for name in names)]
    assert [stage["objective"] for stage in best.stages] == pytest.approx(list(map(float, figures))), seed
    return best.status


@pytest.mark.parametrize("conditions", [False, True])
def test_it_is_the_best_of_the_most_even(conditions, monkeypatch):
    monkeypatch.setattr(flow, "_ARCS_A_ROUND", 1)
    statuses = [check_against_brute_force(s, places_market(s, conditions=conditions)) for s in seeds(150)]
    assert statuses.count("optimal") > 50 and statuses.count("infeasible") > 5


def test_so_it_is_by_way_of_the_linear_program(monkeypatch):
    monkeypatch.setattr(programs, "_FEW_PAIRS", 0)
    monkeypatch.setattr(programs, "_SPARE_FAMILIES", (0, 1))
    for seed in seeds(40):
        check_against_brute_force(seed, places_market(seed, unit=False, conditions=seed % 2))


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_so_it_is_with_a_named_solver(solver):
    for seed in seeds(8):
        check_against_brute_force(seed, places_market(seed, conditions=seed % 2), solver)


def test_where_sets_do_not_cross_and_sizes_are_equal_no_solver_is_needed(monkeypatch):
    monkeypatch.setattr(programs.backends, "solve", None)
    for seed in seeds(100):
        given = places_market(seed, unit=True, crossing=False)
        check_against_brute_force(seed, given | ({"minimums": {"l0": 1, "l1": 1}} if seed % 2 else {}))


def test_a_larger_flow_has_the_value_of_the_linear_program():
    rng = np.random.default_rng(0)
    scores = rng.random((60, 1)) * rng.random(40) + rng.normal(0, 0.1, (60, 40))  # some are negative
    market = km.Market.from_arrays(np.ones(60), np.full(40, 5), scores)
    best = km.optimise(market.replace(places=3, minimums=dict.fromkeys(range(40), 3)), gap=0)
    at = np.tile(np.eye(40), 60)
    each = {"A_eq": np.kron(np.eye(60), np.ones(40)), "b_eq": [3] * 60, "bounds": (0, 1)}
    peer = linprog(-scores.ravel(), np.vstack([at, -at]), [5] * 40 + [-3] * 40, **each)
    assert best.status == "optimal" and best.objective == pytest.approx(-peer.fun, abs=1e-7)


def test_costs_are_the_least_once_the_places_are_shared_out():
    costs = {"a": {"S": 1, "T": 2, "U": 9}, "b": {"S": 1, "T": 5, "U": 6}}
    best = km.optimise(km.Market({"a": 1, "b": 1}, {"S": 2, "T": 1, "U": 1}, costs=costs, places=2))
    assert best.matching == {"a": ("S", "T"), "b": ("S", "U")} and best.objective == 10


def test_an_earlier_matching_is_kept_as_far_as_evenness_allows():
    for seed, allowed in product(seeds(25), (None, 1)):
        oracle = Places(given := places_market(seed, scores=True))
        every = oracle.matchings()
        earlier = random.Random(seed).choice(every)

        def standing(matching, earlier=earlier, oracle=oracle, allowed=allowed):
            lost = sum(len(set(earlier[f]) - set(own)) for f, own in matching.items())
            return oracle.evenness(matching), -max(lost, allowed or 0), oracle.score(matching)

        best = km.optimise(km.Market(**given), keep=earlier | {"gone": ["l0"]}, max_moves=allowed, gap=0)
        assert best.status == "optimal" and standing(best.matching.places) == max(map(standing, every)), seed


def test_a_conflict_names_only_those_who_cause_it():
    lists = {"a": ["S", "T"], "b": ["S", "T"], "c": ["U", "V"]}
    market = km.Market(dict.fromkeys(lists, 1), {"S": 2, "T": 1, "U": 1, "V": 1}, preferences=lists, places=2)
    none = km.optimise(market, "rank", place_all=True)
    assert none.conflict["families"] == ["a", "b"] and "fill every place of a, b" in none.reason


def test_with_no_time_nothing_is_claimed():
    market = km.Market(**places_market(3, unit=False, scores=True)).replace(places=3, pinned=None)
    best = km.optimise(market, time_limit=0)
    assert best.status == "feasible" and best.gap is None and any(best.matching.values())
    assert km.optimise(market, time_limit=0, place_all=True).status == "unknown"


@pytest.mark.parametrize(
    "conditions",
    [
        {"together": [["p0", "p1"], ["p2", "p3"]], "apart": [["p4", "p5"]]},
        {"closed_or_at_least": {"A": 2, "B": 2, "C": 2, "D": 2}},
        {"shared_capacities": {"hall": {"localities": ["A", "B"], "capacity": 3}}},
    ],
)
def test_with_no_time_the_places_are_still_filled_beside_conditions(conditions):
    lists = {f"p{number}": list("DABC" if number == 5 else "ABCD") for number in range(6)}
    market = km.Market(dict.fromkeys(lists, 1), dict.fromkeys("ABCD", 6), preferences=lists, places=2)
    best = km.optimise(market.replace(**conditions), "rank", time_limit=0)
    assert set(map(len, best.matching.places.values())) == {2}


@pytest.mark.parametrize("sizes", [(1, 1, 1), (1, 3, 3)])
@pytest.mark.parametrize("never", [1e9, 1e15])
def test_a_cost_that_stands_for_never_does_not_hide_the_others(sizes, never):
    costs = [(never, 0.07, 0.01), (0.84, 0.26, 0.23), (1, 0.47, 0.84)]
    given = {
        "sizes": dict(zip("abc", sizes, strict=True)),
        "capacities": {"S": 3, "T": 4, "U": 5},
        "places": 2,
    }
    given["costs"] = {f: dict(zip("STU", own, strict=True)) for f, own in zip("abc", costs, strict=True)}
    best = km.optimise(km.Market(**given))
    assert best.status == "optimal" and best.objective == pytest.approx(1.88 if max(sizes) == 1 else 1.57)


def test_an_interrupt_keeps_the_best_so_far():
    with Control().in_charge() as control, pytest.raises(KeyboardInterrupt) as interrupt:
        km.optimise(km.Market(**places_market(1, scores=True)), progress=lambda *_: control.cancel())
    assert any(interrupt.value.solution.matching.values())
