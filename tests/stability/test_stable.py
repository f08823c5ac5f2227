"""Exact search for stable matchings, against full enumeration."""

import random
from itertools import combinations_with_replacement, islice, repeat

import numpy as np
import pytest

import knapmatch as km
from conftest import EXAMPLES, quietly
from knapmatch.model.market import core_of
from knapmatch.stability import deciding, heads, loads
from knapmatch.stability.deciding import decide
from knapmatch_solvers.control import Control
from markets import any_market, ranking, seeds
from oracle import Oracle

NO_STABLE = EXAMPLES["no-stable"]["market"]


def contested(seed):
    """Every third market grows from the paper's example, since few random ones lack a stable matching."""
    if seed % 3 != 1:
        return any_market(seed, families=6)
    rng, given = random.Random(seed), {key: dict(value) for key, value in NO_STABLE.items()}
    given["capacities"]["l3"], given["priorities"]["l3"] = [2], ["f1", "f2", "f3"]
    for f in ("f4", "f5"):
        given["sizes"][f] = [rng.randint(1, 2)]
        given["preferences"][f] = ranking(rng, list(given["capacities"]), 0.7, False)
        for k, order in given["priorities"].items():
            at = rng.randint(0, len(order))
            given["priorities"][k] = [*order[:at], f, *order[at:]]
    return given


@pytest.mark.parametrize("pruning", ["exact", "extremes"])
def test_search_agrees_with_enumeration(pruning, monkeypatch):
    if pruning == "extremes":
        monkeypatch.setattr(loads, "_MOST_STATES", 0)
    counts = []
    for seed in seeds(300):
        oracle, market = Oracle(given := contested(seed)), km.Market(**given)
        expected = [m for m in oracle.matchings() if not oracle.blocking(m)]
        counts.append(len(expected))
        found = list(km.all_stable(market))
        assert len(found) == len(expected) and all(m in found for m in expected), seed
        order = random.Random(seed).sample(oracle.families, len(oracle.families))
        one, best = km.find_stable(market), km.top_choice(market, order=order)
        assert one.status == best.status == ("optimal" if expected else "infeasible"), seed
        if expected:
            assert one.matching in found and best.matching in found, seed
            levels = [[oracle.level(f, m[f]) for f in order] for m in (best.matching, *expected)]
            assert levels[0] == min(levels), seed
    assert counts.count(0) > 10 and sum(n > 1 for n in counts) > 30


def test_pruning_changes_no_answer_on_larger_markets(monkeypatch):
    markets = [
        km.Market(**any_market(seed, families=25, localities=7, limits=seed % 6 == 0 and "built-in"))
        for seed in seeds(40)
    ]
    pruned = [km.top_choice(market) for market in markets]
    prune = deciding.prune
    monkeypatch.setattr(deciding, "prune", lambda core, choices, clock: prune(core, choices, clock.share(0)))
    for market, solution in zip(markets, pruned, strict=True):
        plain = km.top_choice(market)
        assert plain.status == solution.status
        if plain.matching is not None:
            assert km.verify(market, solution.matching, checks=["stable"])["stable"].holds
            for a, b in (plain, solution), (solution, plain):
                assert km.verify(market, a.matching, b.matching, ["individually_rational"])[
                    "individually_rational"
                ].holds


def test_the_heads_of_the_lists_rule_out_only_markets_with_no_stable_matching(monkeypatch):
    monkeypatch.setattr(heads, "_FIRST_DEPTH", 1)
    monkeypatch.setattr(heads, "_LARGEST_SHARE", 1)
    proved = 0
    for seed in seeds(300):
        oracle, core = Oracle(given := contested(seed)), core_of(km.Market(**given))
        stable = [core.assignment(m) for m in oracle.matchings() if not oracle.blocking(m)]
        always_placed = np.min(stable, axis=0) >= 0 if stable else np.zeros(core.n, bool)
        if len(core.choices.family):
            is_ruled_out = heads.heads_rule_out(core, core.choices, always_placed, Control())
            assert not (is_ruled_out and stable), seed
            proved += is_ruled_out
    assert proved


def test_diagnosis_when_none_exists():
    diagnosed = 0
    for seed in seeds(150):
        oracle = Oracle(given := contested(seed))
        solution = km.find_stable(km.Market(**given), diagnose=True)
        if solution.status == "infeasible":
            diagnosed += 1
            part = given | {
                "sizes": {f: given["sizes"][f] for f in solution.conflict["families"]},
                "capacities": {k: given["capacities"][k] for k in solution.conflict["localities"]},
            }
            assert all(map(Oracle(part).blocking, Oracle(part).matchings())), seed
            for family in part["sizes"]:  # none of them can be spared
                rest = Oracle(part | {"sizes": {f: s for f, s in part["sizes"].items() if f != family}})
                assert not all(map(rest.blocking, rest.matchings())), seed
            fewest = min(len(oracle.blocking(m)) for m in oracle.matchings())
            assert len(oracle.blocking(solution.closest.matching)) == solution.closest.objective == fewest
    assert diagnosed > 5


def additions(given, total):
    """The market's capacities with each way of adding so many units."""
    limits = [
        (k, d) for k, row in given["capacities"].items() for d, part in enumerate(row) if part is not None
    ]
    for raised in combinations_with_replacement(limits, total):
        yield {
            k: [None if part is None else part + raised.count((k, d)) for d, part in enumerate(row)]
            for k, row in given["capacities"].items()
        }


def test_the_extra_room_is_the_least_with_which_a_stable_matching_exists():
    totals = []
    for seed in seeds(150):
        given = contested(seed)
        if any(
            part and part % 1
            for name in ("sizes", "capacities")
            for row in given[name].values()
            for part in row
        ):
            continue
        for name in ("sizes", "capacities") if seed % 2 else ():  # so that one more place is seldom enough
            given[name] = {key: [part and 2 * part for part in row] for key, row in given[name].items()}
        solution = km.find_stable(km.Market(**given), diagnose=True)
        if solution.status != "infeasible":
            assert solution.extra_room is None
            continue
        totals.append(total := sum(map(sum, solution.extra_room.values())))
        assert (solution.cured.status, solution.cured.objective) == ("optimal", total)
        assert solution.reason.endswith("That is the least that will do.")
        cured = {
            k: [
                part + more if more else part
                for part, more in zip(row, solution.extra_room.get(k, repeat(0)), strict=False)
            ]
            for k, row in given["capacities"].items()
        }
        larger = Oracle(given | {"capacities": cured})
        assert solution.cured.matching in larger.matchings() and not larger.blocking(solution.cured.matching)
        for capacities in (each for less in range(1, total) for each in additions(given, less)):
            smaller = Oracle(given | {"capacities": capacities})
            assert all(map(smaller.blocking, smaller.matchings())), seed
    assert len(totals) > 5 and max(totals) > 1


def test_a_cure_is_not_called_the_least_while_a_smaller_one_is_undecided(monkeypatch):
    def undecided_at_first(core, choices, control):
        return ("unknown", None) if core.space.capacities.sum() < 5 else decide(core, choices, control)

    monkeypatch.setattr("knapmatch.stability.extra_room.decide", undecided_at_first)
    solution = km.find_stable(km.Market(**NO_STABLE), diagnose=True)
    assert (solution.cured.status, solution.cured.bound, solution.cured.objective) == ("feasible", 1, 2)
    assert solution.reason.endswith("Less might do too.")


def test_linked_families_are_cured_together():
    given = {
        "sizes": {"a": 1, "b": 1, "c": 1, "d": 1},
        "preferences": {"a": "TS", "b": "ST", "c": "S", "d": "S"},
        "priorities": {"S": "acdb", "T": "ba"},
    }
    lists = {
        name: {key: list(row) for key, row in given[name].items()} for name in ("preferences", "priorities")
    }
    market = km.Market(given["sizes"], {"S": 2, "T": 1}, together=[["c", "d"]], **lists)
    solution = km.find_stable(market, diagnose=True)
    ((locality, [more]),) = solution.extra_room.items()
    larger = market.replace(capacities={k: room + more * (k == locality) for k, room in (("S", 2), ("T", 1))})
    assert km.verify(larger, solution.cured.matching, checks=["stable"])["stable"].holds


def test_two_separate_obstacles_need_two_blocking_pairs():
    def twice(part, nested):
        return {
            f"{key}{c}": [f"{x}{c}" for x in row] if nested else row
            for key, row in part.items()
            for c in "ab"
        }

    given = {name: twice(part, name in ("preferences", "priorities")) for name, part in NO_STABLE.items()}
    solution = km.find_stable(km.Market(**given), diagnose=True)
    assert (solution.closest.status, solution.closest.objective) == ("optimal", 2)
    assert len(Oracle(given).blocking(solution.closest.matching)) == 2
    assert len(solution.conflict["families"]) == 3
    assert (len(solution.extra_room), solution.cured.status) == (2, "optimal")


def test_a_time_limit_gives_unknown():
    market = km.Market(**NO_STABLE)
    assert (
        km.find_stable(market, time_limit=0).status == km.top_choice(market, time_limit=0).status == "unknown"
    )
    with pytest.raises(TimeoutError):
        list(km.all_stable(market, time_limit=0))


def test_all_stable_is_lazy():
    ids = range(30)  # 30 factorial stable matchings
    market = km.Market(dict.fromkeys(ids, 1), dict.fromkeys(ids, 1), preferences=dict.fromkeys(ids, ids))
    assert len(set(islice(km.all_stable(market), 2))) == 2


def test_on_the_2017_data(hias):
    market = quietly(hias / "ages.toml")
    solution = km.find_stable(market)
    assert km.verify(market, solution.matching, checks=["stable"])["stable"].holds
