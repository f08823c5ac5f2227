"""`pareto_improve` and `frontier`, against enumeration."""

import pytest

import knapmatch as km
from markets import any_market, seeds, some_start
from medium_markets import medium
from oracle import Oracle


def rank_sum(oracle, matching):
    def rank(f, k):
        listed = oracle.levels[f]
        return len(oracle.localities) if k is None else listed.get(k, len(set(listed.values())))

    return sum(rank(f, k) + 1 for f, k in matching.items())


def test_pareto_improve():
    statuses = set()
    for seed in seeds(150):
        oracle = Oracle(given := any_market(seed, scores=True))
        start = some_start(oracle, seed)
        floor = [None, oracle.score(start), oracle.score(start) + 1][seed // 3 % 3]
        options = oracle.matchings(above=start)
        options = [m for m in options if floor is None or oracle.score(m) >= floor]
        best = km.pareto_improve(km.Market(**given), start=start, min_score=floor)
        statuses.add(best.status)
        assert best.status == ("optimal" if options else "infeasible"), seed
        if options:
            assert dict(best.matching) in options, seed
            assert not any(oracle.dominates(other, best.matching) for other in options), seed
            assert best.objective == rank_sum(oracle, start) - rank_sum(oracle, best.matching)
    assert len(statuses) == 2


def test_a_group_swap_that_no_cycle_finds():
    preferences = {"big": ["T", "S"], "a": ["S", "T"], "b": ["S", "T"]}
    market = km.Market({"big": 2, "a": 1, "b": 1}, {"S": 2, "T": 2}, preferences=preferences)
    start = {"big": "S", "a": "T", "b": "T"}
    assert km.kttce(market, start) == start
    assert km.pareto_improve(market, start).matching == {"big": "T", "a": "S", "b": "S"}


def test_out_of_time_claims_nothing():
    market = medium(0)
    start = km.optimise(market, gap=0.1).matching
    assert km.pareto_improve(market, start, time_limit=0).status == "feasible"
    efficient = km.pareto_improve(market, start).matching
    assert km.verify(market, efficient, checks=["pareto_efficient"])["pareto_efficient"].holds
    assert (
        km.verify(market, efficient, checks=["pareto_efficient"], time_limit=0)["pareto_efficient"].holds
        is None
    )


@pytest.mark.parametrize("from_start", [False, True])
def test_frontier(from_start):
    for seed in seeds(40):
        oracle, market = Oracle(given := any_market(seed, scores=True)), km.Market(**given)
        start = some_start(oracle, seed) if from_start else None
        options = oracle.matchings(above=start)
        points = km.frontier(market, points=3, gap=0, start=start)
        assert points[-1].details["floor"] == max(map(oracle.score, options)), seed
        assert points[0].objective == min(rank_sum(oracle, m) for m in options), seed
        for point in points:
            above = [m for m in options if oracle.score(m) >= point.details["floor"] - 1e-9]
            assert point.status == "optimal" and dict(point.matching) in above, seed
            assert (
                point.objective == rank_sum(oracle, point.matching) == min(rank_sum(oracle, m) for m in above)
            )
            assert point.details["score"] == oracle.score(point.matching)
        assert km.frontier(market, [1000], start=start)[0].status == "infeasible"
