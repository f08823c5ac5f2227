"""Small markets just outside the conditions of a guarantee, on which it fails."""

import pytest

import knapmatch as km
from oracle import Oracle

# a and c could swap, but S points at b, whose place c cannot take.
START = {"a": "S", "b": "S", "c": "T"}
SWAP = {
    "sizes": {"a": [1], "b": [1], "c": [1]},
    "capacities": {"S": [2], "T": [1]},
    "preferences": {"a": ["T", "S"], "b": ["T", "S"], "c": ["S", "T"]},
    "priorities": {"S": ["b", "a", "c"], "T": ["c", "b", "a"]},
}
LARGER = {"sizes": {"a": [2], "b": [1], "c": [2]}, "capacities": {"S": [3], "T": [2]}}


@pytest.mark.parametrize(
    ("changes", "pointing"),
    [
        ({"houses": {"S": {"1": ["b"], "2": ["a", "c"]}}}, "lexicographic"),
        ({"constraints": {"S": lambda families: not {"a", "c"} <= families}}, "lexicographic"),
        (LARGER, "endowed"),
        (LARGER, "priority"),
    ],
    ids=["houses", "predicate", "endowed", "priority"],
)
def test_kttce_can_miss_every_chain_despite_monotonic_sizes(changes, pointing):
    given = SWAP | changes
    oracle = Oracle(given)
    assert oracle.feasible(START) and oracle.is_chain(START, [("a", "T"), ("c", "S")])
    assert dict(km.kttce(km.Market(**given), START, pointing=pointing)) == START


def test_kttce_finds_that_chain_with_capacities_only_and_its_default_pointing():
    assert dict(km.kttce(km.Market(**SWAP | LARGER), START)) == {"a": "T", "b": "S", "c": "S"}


def test_sofm_differs_from_pfda_when_an_applicant_does_not_fit_alone():
    given = {
        "sizes": {"a": [2], "b": [1]},
        "capacities": {"S": [1]},
        "preferences": {"a": ["S"], "b": ["S"]},
        "priorities": {"S": ["a", "b"]},
    }
    oracle, market = Oracle(given), km.Market(**given)
    by_sofm, by_pfda = dict(km.sofm(market)), dict(km.pfda(market))
    assert (by_sofm, by_pfda) == ({"a": None, "b": None}, {"a": None, "b": "S"})
    assert not oracle.envy(by_pfda) and oracle.dominates(by_pfda, by_sofm)
