"""Honour it or refuse it: every argument of `Market` against every call, as the manual's table has it."""

import inspect
import re
import warnings
from typing import NamedTuple

import pytest

import knapmatch as km
from conftest import ROOT
from knapmatch.board.cohort import Cohort
from knapmatch.certificates.verify import TwoSidedChecks
from knapmatch.pipeline.steps import STEPS

MANUAL = (ROOT / "docs/mechanisms.md").read_text(encoding="utf-8")
SECTION = MANUAL.partition("## What each call honours")[2].partition("\n## ")[0]
PLAIN = {
    "sizes": {"a": 1, "b": 1},
    "capacities": {"S": 2, "T": 2},
    "scores": {"a": {"S": 9, "T": 1}, "b": {"S": 5, "T": 1}},
    "preferences": {"a": ["S", "T"], "b": ["S", "T"]},
    "priorities": {"S": ["a", "b"], "T": ["a", "b"]},
}
BOTH_AT_S, APART = {"a": "S", "b": "S"}, {"a": "S", "b": "T"}


class Rule(NamedTuple):
    """An argument, in a market where the calls would break it if they did not know of it."""

    arguments: dict
    holds: object = lambda matching: matching != BOTH_AT_S
    start: dict = APART  # it holds here
    broken: dict = BOTH_AT_S  # and not here, which is where everyone would be without it
    market: dict = PLAIN


ONE_SEAT = PLAIN | {"capacities": {"S": 1, "T": 2}}
RULES = {
    "capacities": Rule({"capacities": {"S": 1, "T": 2}}),
    "scores": Rule({"scores": {"a": {"S": 9, "T": 1}, "b": {"T": 1}}}),
    "costs": Rule({"scores": None, "costs": {"a": {"S": 1, "T": 9}, "b": {"T": 9}}}),
    "priorities": Rule({"priorities": {"S": ["a"], "T": ["a", "b"]}}),
    "incompatible": Rule({"incompatible": [("b", "S")]}),
    "pinned": Rule({"pinned": {"b": "T"}}, lambda matching: matching["b"] == "T"),
    "houses": Rule({"houses": {"S": {"Elm": ["a", "b"]}}}),
    "one_group_only": Rule({"one_group_only": ["S"], "groups": {"a": "x", "b": "y"}}),
    "constraints": Rule({"constraints": {"S": lambda families: len(families) < 2}}),
    "shared_capacities": Rule({"shared_capacities": {"North": {"localities": ["S"], "capacity": 1}}}),
    "apart": Rule({"apart": [["a", "b"]]}, lambda matching: matching["a"] != matching["b"]),
    "minimums": Rule({"minimums": {"T": 1}}, lambda matching: "T" in matching.values()),
    "closed_or_at_least": Rule(
        {"closed_or_at_least": {"S": 3}}, lambda matching: "S" not in matching.values(), {"a": "T", "b": "T"}
    ),
    "together": Rule(
        {"together": [["a", "b"]]}, lambda m: m["a"] == m["b"], {"a": "T", "b": "T"}, APART, ONE_SEAT
    ),
    "guaranteed": Rule(
        {"guaranteed": {"b": "S"}}, lambda m: m["b"] == "S", {"a": "T", "b": "S"}, APART, ONE_SEAT
    ),
    "group_floors": Rule(
        {"group_floors": {"g": {"families": ["b"], "mean_score": 5}}},
        lambda matching: matching["b"] == "S",
        {"a": "T", "b": "S"},
        APART,
        ONE_SEAT,
    ),
}
# These rule no matching out, so there is nothing to break. No call may refuse them.
DESCRIBING = {
    "dimensions": ["seats"],
    "people": ["size"],
    "groups": {"a": "x"},
    "consent": "all",
    "overrides": [{"locality": "S"}],
    "unranked": "last",
    "bands": 2,
    "tie_breaking": "multiple",
    "seed": 3,
    "simulated_preferences": True,
    "family_columns": {"note": {"a": "x"}},
    "locality_columns": {"note": {"S": "x"}},
    "settings": {"keep_score": 0.5},
    "grounds": {"a": {"S": "it is near"}},
}
# These rule no matching out either, but say who has the better claim: here b, and not a.
CLAIMS = {
    "points": {"points": {"b": 1}, "priorities": None},
    "tickets": {"tickets": {"a": 2, "b": 1}, "priorities": {"S": [["a", "b"]]}},
    "reserves": {"reserves": {"S": [{"name": "x", "families": ["b"], "seats": 1}]}},
}
FOR_SIBLINGS = {"siblings": [["a", "b"]], "sites": {"Town": ["S", "T"]}}
SEVERAL = ("places", "one_of")  # tests/places has what each call does with these


def quoted(text):
    return re.findall(r"`(\w+)`", text)


def the_table():
    """For each call and argument: is it kept?"""
    header, _, *rows = (line.strip("|").split("|") for line in SECTION.splitlines() if line.startswith("|"))
    return {
        (call, argument): cell.strip().startswith("yes")
        for calls, *cells in rows
        for call in quoted(calls)
        for arguments, cell in zip(header[1:], cells, strict=True)
        for argument in quoted(arguments)
    }


TABLE = the_table()
CALLS = sorted({call for call, _ in TABLE} - set(TwoSidedChecks.names))


def result_of(call, market, start, folder):
    if call == "Year":
        ledger = folder / f"{len(list(folder.iterdir()))}.db"
        year = km.Year.create(ledger, market.to_dict()["capacities"], market.dimensions, expected=2)
        year.confirm(market, year.propose(market, "optimise,kttce").matching)
        return year.matching
    if call == "board":
        cohort = Cohort("", market, None)
        return cohort.matching(cohort.traded(cohort.afresh(cohort.blank()), 0))
    if call == "frontier":
        return km.frontier(market, points=2)[0].matching
    if call == "all_stable":
        return next(iter(km.all_stable(market)))
    function = getattr(km, call)
    result = (
        function(market, start) if "start" in inspect.signature(function).parameters else function(market)
    )
    return getattr(result, "matching", result)


def test_the_table_has_every_argument_step_and_check():
    arguments = set(inspect.signature(km.Market).parameters) - {"registered"}
    assert arguments == {*RULES, *DESCRIBING, *CLAIMS, *FOR_SIBLINGS, *SEVERAL, "sizes", "preferences"}
    assert arguments <= set(quoted(SECTION))
    steps = {name for name, recipe in STEPS.items() if recipe.kind == "two-sided"}
    assert TABLE.keys() >= {
        (call, argument) for call in (*steps, *TwoSidedChecks.names, "Year", "board") for argument in RULES
    }


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_each_argument_rules_out_what_the_calls_would_otherwise_do(rule):
    market = km.Market(**rule.market)
    assert km.optimise(market).matching == km.da(market) == km.kttce(market, APART) == rule.broken
    assert rule.holds(rule.start) and not rule.holds(rule.broken)


@pytest.mark.parametrize("call", CALLS)
def test_a_call_keeps_each_argument_or_names_one_that_does(call, tmp_path):
    for argument, rule in RULES.items():
        market = km.Market(**rule.market | rule.arguments)
        if TABLE[call, argument]:
            assert rule.holds(result_of(call, market, rule.start, tmp_path)), argument
            continue
        with pytest.raises(km.InputError) as refusal:
            result_of(call, market, rule.start, tmp_path)
        named = [word for word in re.findall(r"\w+", refusal.value.problems[0].cure or "") if word in CALLS]
        assert named and all(TABLE[other, argument] for other in named), (argument, refusal.value)


@pytest.mark.parametrize("call", CALLS)
def test_no_call_refuses_an_argument_that_only_describes(call, tmp_path):
    arguments = PLAIN | DESCRIBING | {"people": ["seats"]}
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert result_of(call, km.Market(**arguments), APART, tmp_path)["a"] == "S"


@pytest.mark.parametrize("call", CALLS)
def test_a_call_follows_each_claim_or_names_one_that_does(call, tmp_path):
    """A call that goes by priority must act as if b stood first in the list of S."""
    ranked = km.Market(**ONE_SEAT | {"priorities": {"S": ["b", "a"]}})
    start = {"a": "T", "b": "T"}
    for argument, arguments in (CLAIMS | {"siblings": FOR_SIBLINGS}).items():
        market = km.Market(**ONE_SEAT | arguments)
        if call == "Year" or not TABLE.get((call, argument), True):
            with pytest.raises(km.InputError, match="use da"):
                result_of(call, market, start, tmp_path)
        elif call in ("da", "kda", "pfda", "kttc", "sofm", "mrda", "eadam"):
            expected = market.replace(siblings=None) if argument == "siblings" else ranked
            assert result_of(call, market, start, tmp_path) == result_of(call, expected, start, tmp_path), (
                argument
            )
        elif call != "board":
            assert result_of(call, market, start, tmp_path)["a"], argument


@pytest.mark.parametrize("check", TwoSidedChecks.names)
def test_a_check_judges_by_each_argument_or_names_one_that_does(check):
    for argument, rule in RULES.items():
        market = km.Market(**rule.market | rule.arguments)
        if not TABLE[check, argument]:
            with pytest.raises(km.InputError) as refusal:
                km.verify(market, rule.start, rule.start, [check])
            named = re.findall(r"\w+", str(refusal.value).rpartition("; use ")[2])
            named = [word for word in named if word in TwoSidedChecks.names]
            assert named and all(TABLE[other, argument] for other in named), (argument, refusal.value)
        elif check not in ("acceptable", "individually_rational"):  # which look only at the lists
            assert km.verify(market, rule.broken, checks=[check])[check].holds is False, argument
            assert km.verify(market, rule.start, checks=[check])[check].holds, argument
