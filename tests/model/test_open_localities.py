"""A locality with no priorities is never asked about everyone, and acts as one that ties them all."""

import pytest

import knapmatch as km
from knapmatch.model.indexed.rankings import Rankings
from knapmatch.model.protocol import kind_of
from knapmatch.report import run_page
from markets import any_market, seeds


def test_no_priorities_give_what_one_tie_of_everyone_gives():
    for seed in seeds(120):
        given = any_market(seed, scores=False, families=9, localities=5, ties=True)
        given["tie_breaking"] = "multiple" if seed % 2 else "single"
        given["priorities"] = {k: ranking for k, ranking in given["priorities"].items() if k < "l2"}
        tied = {k: [list(given["sizes"])] for k in given["capacities"]} | given["priorities"]
        results = []
        for market in km.Market(**given), km.Market(**given | {"priorities": tied}):
            matching = km.pfda(market)
            checks = km.verify(market, km.kttc(market), checks=["stable", "envy_free", "weakly_fair"])
            overview = kind_of(market).overview()
            unplaced = kind_of(market).why_unplaced(matching)
            pairs = [fact for fact in overview.facts if "allowed pair" in fact]
            results.append((matching, km.fill(market, matching), checks.to_dict(), unplaced, pairs))
        assert results[0] == results[1], seed


@pytest.mark.parametrize("steps", ["da", None])
def test_a_run_never_ranks_everyone_at_a_locality_without_priorities(steps, monkeypatch, tmp_path):
    for whole in "at", "allowed":
        monkeypatch.setattr(Rankings, whole, lambda *_: pytest.fail("this costs families x localities"))
    lists = {family: [family % 7, family % 5 + 7] for family in range(40)}
    market = km.Market(dict.fromkeys(lists, 1), dict.fromkeys(range(15), 2), preferences=lists)
    result = km.run(market.replace(tie_breaking="multiple"), steps)
    km.write(result, tmp_path)
    assert "There is room left for 6 unplaced families." in result.steps[-1].notes[-1]


def test_a_large_report_cuts_its_tables_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(run_page, "_MOST_ROWS", 20)
    monkeypatch.setattr(run_page, "PAGE_ROWS", 5)
    lists = {f"pupil{number}x": ["Oak"] for number in range(30)}
    km.write(km.run(km.Market(dict.fromkeys(lists, 1), {"Oak": 30}, preferences=lists), "da"), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "Only the first 5 of 30 rows are shown" in page
    assert [name for name in lists if name in page] == list(lists)[:5]
    assert all(name in (tmp_path / "result.json").read_text() for name in lists)
