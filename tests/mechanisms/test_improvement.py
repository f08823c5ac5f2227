"""SEPF, stable improvement cycles, the top priority rule and EADAM, against brute force."""

import random
from functools import partial

import networkx as nx
import pytest

import knapmatch as km
from incentives import manipulation
from knapmatch.mechanisms.improvement.exchange import Paths
from markets import any_market, figure_of_eight, random_market, school, seeds, some_start
from oracle import Oracle


def constrained_efficient(oracle, start):
    options = list(filter(oracle.partially_stable, oracle.matchings(above=start)))
    return [m for m in options if not any(oracle.dominates(other, m) for other in options)]


def test_theorem_1_in_both_directions():
    several = 0
    for seed in seeds(120):
        given = school(seed, ["whole", True, "cutoffs"][seed % 3], ties=seed % 4 == 0)
        oracle, market = Oracle(given), km.Market(**given)
        expected = {km.Matching(m) for m in constrained_efficient(oracle, km.da(market))}
        assert set(km.sepf_outcomes(market)) == expected, seed
        assert {km.sepf(market), km.sepf(market, rule="random"), km.top_priority(market)} <= expected, seed
        several += len(expected) > 1
    assert several > 1


def kesten(given):
    """EADAM as Kesten defines it: rerun DA, each time without the last consenting interrupters."""
    lists = {f: list(listed) for f, listed in given["preferences"].items()}
    while True:
        left, held, rejections, step = {f: list(row) for f, row in lists.items()}, {}, [], 0
        while proposals := [f for f in left if f not in held and left[f]]:
            step += 1
            held |= {f: (left[f].pop(0), step) for f in proposals}
            for k, order in given["priorities"].items():
                for f in sorted((f for f in held if held[f][0] == k), key=order.index)[
                    given["capacities"][k][0] :
                ]:
                    rejections.append((f, *held.pop(f), step))
        interrupters = [
            (end, f, k)
            for f, k, begin, end in rejections
            if f in given["consent"]
            and any(place == k and begin <= when < end for _, place, _, when in rejections)
        ]
        if not interrupters:
            return {f: held[f][0] if f in held else None for f in lists}
        for end, f, k in interrupters:
            if end == max(interrupters)[0]:
                lists[f].remove(k)


def test_top_priority_is_kestens_eadam():
    gains = 0
    for seed in seeds(500):
        market = km.Market(**(given := school(seed, "whole", students=6 + seed % 7)))
        assert km.top_priority(market) == km.eadam(market) == kesten(given), seed
        gains += km.eadam(market) != km.da(market)
    assert gains > 100


def test_consenting_never_hurts_under_top_priority():
    for seed in seeds(100):
        oracle, market = Oracle(given := school(seed, students=7)), km.Market(**given)
        result = km.top_priority(market)
        for f, places in given["consent"].items():
            for fewer in ([], places[:1]):
                withheld = km.top_priority(market.replace(consent=given["consent"] | {f: fewer}))
                assert oracle.level(f, result[f]) <= oracle.level(f, withheld[f]), seed


@pytest.mark.parametrize("mechanism", [km.sic, km.eadam])
def test_ties_end_at_a_student_optimal_stable_matching(mechanism):
    gains = 0
    for seed in seeds(100):
        given = school(seed, consent=False, ties=True)
        oracle, market = Oracle(given), km.Market(**given, tie_breaking="multiple")
        result = mechanism(market)
        assert not oracle.blocking(result), seed
        assert all(map(oracle.blocking, oracle.improvements(result))), seed
        gains += result != km.da(market)
    assert gains > 5


@pytest.mark.parametrize(
    "mechanism",
    [
        km.sepf,
        km.sic,
        km.top_priority,
        partial(km.sepf, rule="random"),
        partial(km.sepf, rule=lambda moves: moves[-1]),
    ],
)
def test_with_sizes_from_any_start(mechanism):
    moved = 0
    for seed in seeds(350):
        given = any_market(seed, families=6, consent=True)
        oracle = Oracle(given | {"consent": {}} if mechanism is km.sic else given)
        start = some_start(oracle, seed)
        result = mechanism(km.Market(**given), start)
        assert oracle.feasible(result) and oracle.no_worse(result, start), seed
        assert set(oracle.violations(result)) <= set(oracle.violations(start)), seed
        assert not next(oracle.chains(result, oracle.eligible(result)), None), seed
        moved += result != start
    assert moved > 100


@pytest.mark.parametrize("mechanism", [km.sepf, km.top_priority])
def test_a_cycle_may_not_visit_a_locality_twice(mechanism):
    given, start = figure_of_eight(way_out=False)
    market = km.Market(**given)
    assert mechanism(market, start) == start
    checks = km.verify(market, start)
    assert (checks["chain_efficient"].holds, checks["pareto_efficient"].holds) == (True, False)
    given, start = figure_of_eight(way_out=True)
    assert mechanism(km.Market(**given), start)["a"] == "H"


def test_top_priority_favours_the_highest_priority_that_can_move():
    market = km.Market(
        {"big": 3, "mid": 2, "low": 2, "out": 2},
        {"S": 2, "T": 9},
        preferences={"big": ["S"], "mid": ["S"], "low": ["S"], "out": ["T", "S"]},
        priorities={"S": ["big", "mid", "low", "out"]},
        consent="all",
    )
    assert km.top_priority(market, {"out": "S"}) == {"big": None, "mid": "S", "low": None, "out": "T"}


def test_nothing_to_trade_after_pfda_without_consent():
    for seed in seeds(150):
        market = km.Market(**random_market(seed, families=8, limits=seed % 2))
        assert km.sepf(market) == km.top_priority(market) == km.pfda(market), seed


def test_da_then_ttc_is_constrained_efficient():
    for seed in seeds(100):
        oracle = Oracle(given := school(seed, "whole"))
        result = km.da_then_ttc(km.Market(**given))
        assert constrained_efficient(oracle, result) == [result], seed


def test_da_then_ttc_is_strategy_proof_and_partially_stable():
    for seed in seeds(60):
        given = any_market(seed, unit=True, limits=False, consent=True)
        assert Oracle(given).partially_stable(km.da_then_ttc(km.Market(**given))), seed
        assert manipulation(given, km.da_then_ttc) is None, seed


QUEUE = {
    "sizes": dict.fromkeys("abcd", 1),
    "capacities": {"S": 1},
    "preferences": {f: ["S"] for f in "abcd"},
    "priorities": {"S": ["a", "b", "c", "d"]},
}


@pytest.mark.parametrize(
    ("overrides", "may_hold"),
    [
        ([], "a"),
        ([{"locality": "S"}], "abcd"),
        ([{"family": "a"}], "ab"),
        ([{"locality": "S", "family": "a", "down_to": "c"}, {"family": "b"}], "abc"),
        ([{"class": 1, "down_to_class": 3}, {"class": 2}, {"class": 3}], "abc"),
        ([{"family": "a", "by": "b"}, {"family": "a", "by": "c"}, {"family": "b", "by": "c"}], "abc"),
    ],
)
def test_each_form_of_override(overrides, may_hold):
    market = km.Market(**QUEUE, overrides=overrides)
    assert "".join(f for f in "abcd" if km.verify(market, {f: "S"})["partially_stable"].holds) == may_hold


def test_assumption_1_is_enforced():
    with pytest.raises(km.InputError, match=r"Assumption 1 fails at S for the triple \(a, b, c\)"):
        km.Market(**QUEUE, overrides=[{"locality": "S", "family": "a", "by": "c"}])


def test_a_rule_must_return_an_offered_move():
    with pytest.raises(km.InputError, match="one of the moves"):
        km.sepf(km.Market(**QUEUE), {}, rule=lambda moves: None)


def test_listing_outcomes_has_a_limit():
    with pytest.raises(km.InputError, match="more than 2 moves"):
        km.sepf_outcomes(km.Market(**QUEUE, consent="all"), {}, limit=2)


def test_a_failed_search_is_remembered_only_while_it_is_true():
    remembered = 0
    for seed in seeds(40):
        rng, nodes = random.Random(seed), [(0, 0, i) for i in range(9)]
        graph = nx.DiGraph()
        graph.add_nodes_from(nodes)
        paths = Paths(graph)
        for _ in range(30):
            paths.add([tuple(rng.sample(nodes, 2))])
            graph.remove_edges_from([rng.sample(nodes, 2) for _ in range(5)])
            for source, target in (rng.sample(nodes, 2) for _ in range(20)):
                length = nx.shortest_path_length(graph, source).get(target, -1) + 1
                remembered += paths.is_known_apart(source, target)
                assert not (length and paths.is_known_apart(source, target))
                assert len(path := paths.shortest(source, target, frozenset())) == length
                assert not path or nx.is_path(graph, path)
    assert remembered
