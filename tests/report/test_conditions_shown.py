"""What is shown for markets with costs or conditions, and for those whose conditions cannot be met."""

import numpy as np
import pytest

import knapmatch as km
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.protocol import kind_of
from knapmatch.optimisation.among_all import with_room_filled
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch_solvers.rows import Row

LISTS = {"a": ["S", "T"], "b": ["S", "T"]}
VALUES = {"a": {"S": 5, "T": 1}, "b": {"S": 7, "T": 2}}


def market(**changes):
    return km.Market({"a": 1, "b": 1}, {"S": 2, "T": 2}, **{"preferences": LISTS, "scores": VALUES} | changes)


def checked(cli, tmp_path, **tables):
    for name, text in ({"families": "pupil\nAda\nBen\n"} | tables).items():
        (tmp_path / f"{name}.csv").write_text(text)
    return lambda status=0: " ".join(cli("check", ".", status=status).output.split())


def test_a_frontier_of_costs_saves_nothing_by_leaving_families_out():
    points = km.frontier(market(scores=None, costs=VALUES), gap=0)
    assert [(point.details["score"], point.objective) for point in points] == [(-12, 2), (-7, 3), (-3, 4)]


@pytest.mark.parametrize("values", [{}, {"scores": None, "costs": VALUES}])
def test_a_frontier_says_that_nothing_meets_the_conditions(values):
    assert [point.status for point in km.frontier(market(minimums={"S": 3}, **values))] == ["infeasible"]


def test_a_study_runs_by_default_what_keeps_the_conditions():
    study = km.simulate(market(apart=[["a", "b"]]), preferences=[1], rounds=2, workers=1)
    assert set(study.table["pipeline"]) == {"optimise,kttce", "optimise,constrained_priority"}


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"minimums": {"S": 3}}, "S cannot reach its minimum (size: 3 asked, and at most 2 can be placed"),
        ({"closed_or_at_least": {"S": 3}}, "S can never take enough to open"),
        ({"together": [["a", "b"]], "pinned": {"a": "S", "b": "T"}}, "pinned to different localities"),
        ({"apart": [["a", "b"]], "pinned": {"a": "S", "b": "S"}}, "two are pinned to one locality"),
        (
            {"shared_capacities": {"N": {"localities": ["S"], "capacity": 0}}, "pinned": {"a": "S"}},
            "With the pinned families alone, N is over its shared capacity",
        ),
    ],
)
def test_check_finds_a_condition_that_cannot_be_met(changes, doubt):
    assert doubt in " ".join(kind_of(market(**changes)).overview().doubts)


def test_check_has_no_doubt_of_conditions_that_can_just_be_met():
    tight = market(minimums={"S": 2}, together=[["a", "b"]], pinned={"a": "S"})
    assert not kind_of(tight).overview().doubts


def test_a_pinned_family_counts_towards_a_minimum_by_its_size():
    tight = km.Market({"a": 2, "b": 1}, {"S": 3}, pinned={"a": "S"}, minimums={"S": 3})
    assert not kind_of(tight).overview().doubts


def test_check_says_which_way_priorities_follow_costs():
    facts = kind_of(market(scores=None, costs=VALUES)).overview().facts
    assert "No priority lists, so a lower cost gives a higher priority." in facts


def test_a_shared_capacity_is_not_said_to_be_no_limit(cli, tmp_path):
    output = checked(cli, tmp_path, localities="project,capacity,tutor,tutor capacity\nArt,1,Rook,1\n")()
    assert "share its 'tutor capacity'" in output
    assert "not limits" not in output


@pytest.mark.parametrize(
    ("shares", "status", "said"),
    [
        ("locality,capacity\nArt,1\nChess,1\n", 2, "there is no column 'name'"),
        ("name,locality,capacity\nRook,Art,\nRook,Chess,\n", 0, "no shared capacity is given for Rook"),
        ("locality,capacity,tutor\nArt,1,Rook\nChess,1,Wren\n", 0, "2 shared capacities"),
    ],
)
def test_a_table_of_shares_needs_names_and_capacities(cli, tmp_path, shares, status, said):
    check = checked(cli, tmp_path, localities="club,capacity\nArt,1\nChess,1\n", shared_capacities=shares)
    assert said in check(status)


def test_a_proof_among_listed_localities_is_called_so():
    short = market(preferences={"a": ["S"], "b": ["S"]}, apart=[["a", "b"]])
    notes = " ".join(km.run(short, "optimise:objective=rank").steps[0].notes)
    assert "Only localities that a family listed were used" in notes
    assert "kttc" not in notes


def test_explain_states_a_condition_once():
    linked = km.Market({"a": 1, "b": 1}, {"S": 1}, together=[["a", "b"]])
    assert km.explain(linked, {}, "a").summary.count("must stay together") == 1


def test_using_the_room_left_asks_only_the_conditions_that_a_move_touches(monkeypatch):
    pairs = [[2 * i, 2 * i + 1] for i in range(100)]
    crowd = km.Market(dict.fromkeys(range(200), 1), dict.fromkeys("ST", 200), apart=pairs)._core
    knapsack = FeasibleSet(
        crowd, Pairs(np.repeat(np.arange(200), 2), np.tile([0, 1], 200), 2), crowd.conditions
    )
    asked, missing = [], Row.missing
    monkeypatch.setattr(Row, "missing", lambda row, chosen: asked.append(row) or missing(row, chosen))
    choice = with_room_filled(knapsack, knapsack.problem.nobody(), np.zeros(400), np.ones(400, bool))
    assert (np.sort(knapsack.assignment(choice).reshape(100, 2)) == [0, 1]).all()
    assert len(asked) <= 400
