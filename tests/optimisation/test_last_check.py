"""A bug in a search must end in an error, and never in a result."""

import numpy as np
import pytest

import knapmatch as km
from knapmatch.mechanisms.top_trading import kttc
from knapmatch.model.conditions.loads import Minimum, Shared
from knapmatch.model.indexed.faults import InfeasibleResult

SCORES = {"a": {"S": 9, "T": 1}, "b": {"S": 5, "T": 1}}
MARKET = km.Market(
    {"a": 1, "b": 1}, {"S": 2, "T": 2}, scores=SCORES, preferences={"a": ["S", "T"], "b": ["S", "T"]}
)
SHARED = MARKET.replace(shared_capacities={"North": {"localities": ["S"], "capacity": 1}})


@pytest.mark.parametrize(
    "call", [km.optimise, km.frontier, lambda market: km.pareto_improve(market, {"a": "S", "b": "T"})]
)
def test_a_lost_row_of_a_condition_is_noticed(call, monkeypatch):
    monkeypatch.setattr(Shared, "rows", lambda *_: [])
    with pytest.raises(InfeasibleResult, match="North is over its shared capacity"):
        call(SHARED)


def test_a_lost_row_of_a_demand_is_noticed(monkeypatch):
    monkeypatch.setattr(Minimum, "rows", lambda *_: [])
    with pytest.raises(InfeasibleResult, match="T is below its minimum"):
        km.optimise(MARKET, minimums={"T": 1})


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"capacities": {"S": 1, "T": 2}}, "S cannot take a, b"),
        ({"incompatible": [("b", "S")]}, "b is not allowed"),
    ],
)
def test_a_mechanism_that_goes_wrong_is_noticed(changes, fault, monkeypatch):
    monkeypatch.setattr(kttc, "top_trading", lambda *_: np.zeros(2, np.int32))
    with pytest.raises(InfeasibleResult, match=fault):
        km.kttc(MARKET.replace(**changes))


@pytest.mark.parametrize("names", [["cost", "people"], ["cost", "families"], ["worst_rank", "families"]])
def test_an_objective_that_would_place_nobody_comes_after_people(names):
    market = km.Market({"a": 1}, {"S": 1}, costs={"a": {"S": 1}}, preferences={"a": ["S"]})
    found = km.optimise(market, names)
    assert found.matching == {"a": "S"} and found.stages[0]["name"] == "people"


@pytest.mark.parametrize("options", [{"objective": "rank"}, {"objective": "people", "listed_only": True}])
def test_a_reason_that_rests_on_the_lists_says_so(options):
    market = km.Market({"a": 1, "b": 1}, {"S": 1, "T": 5}, preferences={"a": ["S"], "b": []})
    assert km.optimise(market, "people", place_all=True).status == "optimal"
    assert "in its own list" in km.optimise(market, place_all=True, **options).reason


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_linked_families_that_score_zero_take_the_room_that_is_left(solver):
    scores = {"a": {"S": 0, "T": 0}, "b": {"T": 0, "U": 0}, "c": {"U": 0}, "d": {"U": 0}}
    market = km.Market(
        dict.fromkeys("abcd", 1), {"S": 5, "T": 2, "U": 1}, scores=scores, together=[["a", "b"], ["c", "d"]]
    )
    assert km.optimise(market, solver=solver).matching == {"a": "T", "b": "T", "c": None, "d": None}


def test_an_unlisted_pin_has_one_rank_everywhere():
    market = km.Market({"a": 1}, dict.fromkeys("STUV", 1), preferences={"a": ["S"]}, pinned={"a": "V"})
    assert [km.optimise(market, name).objective for name in ("rank", "worst_rank")] == [2, 2]
