"""Changing an earlier matching as little as possible, and saying what changed."""

import csv
import json
import random
from pathlib import Path

import openpyxl
import pytest

import knapmatch as km
from conditional import ConditionalOracle, conditional_market
from knapmatch.optimisation import among_all
from markets import random_market, seeds

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def disturbed(seed):
    """A market, its oracle, and a matching from before some pins, cuts, arrivals and departures."""
    rng = random.Random(seed)
    if seed % 2:
        given = conditional_market(seed // 2)
    else:
        given = random_market(seed, scores=True, limits=seed % 3 == 0 and "built-in")
    unlimited = {k: [None] * len(row) for k, row in given["capacities"].items()}
    wider = given["capacities"] | dict(rng.sample(list(unlimited.items()), rng.choice([0, 1, 1])))
    then = ConditionalOracle(given | {"capacities": wider, "pinned": {}, "minimums": {}, "apart": []})
    fullest = sorted(then.matchings(listed_only=False), key=lambda m: list(m.values()).count(None))
    earlier = dict(rng.choice(fullest[:8] or [{}]))
    for family in list(earlier):
        if (chance := rng.random()) < 0.1:
            del earlier[family]
        elif chance < 0.2:
            earlier[family] = rng.choice(["closed", *given["capacities"]])
    if rng.random() < 0.3:
        earlier["departed"] = rng.choice(list(given["capacities"]))
    oracle = ConditionalOracle(given)
    pairs = [(f, k) for f in oracle.families for k in oracle.localities if oracle.allowed(f, k)]
    if pairs and seed % 4 == 0:
        given["pinned"] = dict([rng.choice(pairs)])
    return given, ConditionalOracle(given), earlier


def losses_and_moves(earlier, matching):
    had = [f for f in matching if earlier.get(f) is not None]
    return (
        sum(matching[f] is None for f in had),
        sum(matching[f] not in (None, earlier[f]) for f in had),
    )


def test_keep_against_brute_force():
    seen = set()
    for seed in seeds(56):
        max_moves = random.Random(seed).choice([None, None, 0, 1, 2])
        given, oracle, earlier = disturbed(seed)
        objective = "people" if seed % 5 == 0 else "score"
        try:
            market = km.Market(**given)
        except km.InputError:
            assert not oracle.matchings(listed_only=False), seed
            continue

        def merit(matching, earlier=earlier, oracle=oracle, objective=objective, max_moves=max_moves):
            lost, moved = losses_and_moves(earlier, matching)
            return -lost, -max(moved, max_moves or 0), oracle.value(matching, objective)

        found = km.optimise(market, objective, keep=earlier, max_moves=max_moves, gap=0)
        if not (everything := oracle.matchings(listed_only=False)):
            assert found.status == "infeasible", seed
            continue
        assert found.status == "optimal" and oracle.feasible(found.matching), seed
        assert merit(found.matching) == max(map(merit, everything)), seed
        seen.add(losses_and_moves(earlier, found.matching))
    assert {(0, 0), (0, 1), (1, 0)} <= seen and any(moved > 1 for _, moved in seen)


@pytest.mark.parametrize("length", [1, 2, 3, 4])
def test_a_pin_that_sets_off_a_chain_of_moves(length):
    market = km.Market(
        dict.fromkeys(["new", *range(length)], 1),
        dict.fromkeys(range(length + 1), 1),
        scores={"new": {0: 1}} | {f: {f: 1, f + 1: 0} for f in range(length)},
        pinned={"new": 0},
    )
    found = km.optimise(market, keep={f: f for f in range(length)}, max_moves=0)
    assert found.status == "optimal"
    assert found.matching == {"new": 0} | {f: f + 1 for f in range(length)}


def test_a_few_moves_are_found_without_a_search_of_the_whole_market(monkeypatch):
    """Only the last stage, for the score, may need one."""
    searches, search = [], among_all.search
    monkeypatch.setattr(among_all, "search", lambda *given: searches.append(search(*given)))
    scores = {"new": {"S": 1}, "a": {"S": 1, "T": 0}, "b": {"T": 1, "U": 0}}
    market = km.Market(dict.fromkeys(scores, 1), dict.fromkeys("STU", 1), scores=scores, pinned={"new": "S"})
    assert km.optimise(market, keep={"a": "S", "b": "T"}).matching == {"new": "S", "a": "T", "b": "U"}
    assert len(searches) <= 1


def test_max_moves_counts_a_pin_and_needs_something_to_keep():
    scores = {f: {"S": 0, "T": 1} for f in "abc"}
    market = km.Market(dict.fromkeys("abc", 1), {"S": 3, "T": 3}, scores=scores, pinned={"a": "T"})
    earlier = dict.fromkeys("abc", "S")
    assert [km.optimise(market, keep=earlier, max_moves=n).objective for n in range(4)] == [1, 1, 2, 3]
    for options in {"max_moves": 1}, {"keep": earlier, "max_moves": -1}, {"keep": ["a"]}:
        with pytest.raises(km.InputError):
            km.optimise(market, **options)


def test_what_has_gone_is_named():
    market = km.Market({"a": 1}, {"S": 1}, scores={"a": {"S": 1}})
    with pytest.warns(UserWarning, match="left the market: b.*must move: T"):
        assert km.optimise(market, keep={"a": "T", "b": "S"}).matching == {"a": "S"}


@pytest.mark.parametrize("step", ["kttce", "pareto_improve", "constrained_priority"])
def test_later_trading_moves_only_the_new_and_the_moved(step):
    traded = 0
    for seed in seeds(6):
        market = km.synthetic("resettlement", 12, 3, seed=seed)
        earlier = dict(list(km.optimise(market).matching.items())[:6])
        run = km.run(market, [("optimise", {"keep": earlier}), step], checks=["feasible"])
        first = run.steps[0].matching
        assert all(run.matching[f] == k for f, k in earlier.items() if k is not None and first[f] == k)
        assert run.changes == km.diff(market, earlier, run.matching)
        assert all(check.holds is not False for each in run.steps for check in each.certificates.values())
        traded += run.matching != first
    assert traded


@pytest.fixture
def changed(cli):
    """The pin pushes Bako on, Cruz's locality has closed, Diaz is new and Egal has gone."""
    scores = {"Amin": {"Kent": 1, "Erie": 1}, "Bako": {"Erie": 1, "York": 1}, "Cruz": {}, "Diaz": {"Kent": 1}}
    market = km.Market(
        dict.fromkeys([*scores, "Faro"], 1),
        {"Kent": 1, "Erie": 1, "York": 2},
        scores=scores | {"Faro": {"York": 1}},
        pinned={"Amin": "Erie"},
    )
    km.write(market, "market")
    Path("before.csv").write_text("family,locality\nAmin,Kent\nBako,Erie\nCruz,Avon\nEgal,York\nFaro,York\n")
    return cli("run", "market", "--keep", "before.csv", "--out", "out")


CHANGES = [
    ("Amin", "Kent", "Erie", "moved"),
    ("Bako", "Erie", "York", "moved"),
    ("Cruz", "Avon", None, "lost"),
    ("Diaz", None, "Kent", "gained"),
    ("Egal", "York", None, "left"),
]
SENTENCES = [
    "2 moved, 1 gained a place and 1 lost one.",
    "Cruz loses its place at Avon.",
    "Amin moves from Kent to Erie.",
    "Diaz gains a place at Kent.",
    "Egal, who was at York, has left the market.",
]


def test_every_output_lists_the_changes(changed):
    assert all(sentence in changed.stdout for sentence in SENTENCES)
    rows = {row[0]: row for row in csv.reader(Path("out/matching.csv").read_text("utf-8-sig").splitlines())}
    notes = {"Amin": "moved from Kent", "Cruz": "lost its place at Avon", "Diaz": "newly placed"}
    assert all(note in " ".join(rows[family]) for family, note in notes.items())
    assert "moved" not in " ".join(rows["Faro"])
    assert list(openpyxl.load_workbook("out/matching.xlsx")["changes"].values)[1:] == CHANGES
    result = json.loads(Path("out/result.json").read_text())
    assert [tuple(change.values()) for change in result["changes"]] == CHANGES
    assert result["format_version"] == 2
    page = Path("out/report.html").read_text()
    assert SENTENCES[0] in page and "Egal" in page and "Avon" in page


@pytest.mark.parametrize("name", ["matching.csv", "matching.xlsx", "result.json"])
def test_any_output_can_be_compared_and_kept(cli, changed, name):
    output = cli("diff", "market", "before.csv", f"out/{name}").stdout
    assert all(sentence in output for sentence in SENTENCES)
    listed = json.loads(cli("diff", "market", "before.csv", f"out/{name}", "--json").stdout)["changes"]
    assert [tuple(change.values()) for change in listed] == CHANGES
    again = cli("run", "market", "--keep", f"out/{name}", "--max-moves", 0).stdout
    assert "0 moved, 0 gained a place and 0 lost one." in again


def test_mistaken_flags(cli, changed):
    assert "earlier matching" in cli("run", "market", "--max-moves", 1, status=2).stderr
    assert "--keep" in cli("run", "market", "--keep", "before.csv", "--steps", "kttc", status=2).stderr
    assert "Egal" in cli("diff", "market", "out/matching.csv", "before.csv", status=2).stderr


def test_diff_matches_ids_as_text():
    market = km.Market({1: 1, 2: 1, 3: 1}, {7: 2, 8: 2})
    assert km.diff(market, {"1": "7", "2": "7", "9": None}, {1: 7, 2: 8}) == [(2, 7, 8, "moved")]
