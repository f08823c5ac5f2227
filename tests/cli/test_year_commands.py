"""Backtests, and a year from the command line."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import knapmatch as km
from conftest import quietly
from knapmatch.year import backtest as backtests
from yearly import table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("policy", backtests.POLICIES[:-1])
def test_a_backtest_has_no_sight_of_the_future(policy):
    market = km.synthetic("resettlement", 18, 3)
    arrivals = [list(market.families[start : start + 6]) for start in range(0, 18, 6)]
    given, later = market.to_dict(), arrivals[2]
    other = market.replace(
        scores=given["scores"] | {f: {market.localities[0]: 50} for f in later},
        sizes=given["sizes"] | {f: [1, 1, 0] for f in later},
    )
    first, second = (
        list(backtests._batch_by_batch(backtests.Replay(each, 3, None, 0, {}), policy, arrivals, 0))
        for each in (market, other)
    )
    assert first[:2] == second[:2] and first[2:] != second[2:]


def test_a_backtest_does_not_depend_on_workers():
    market = km.synthetic("resettlement", 8, 3)
    market = market.replace(apart=[market.families[:2]])
    alone, shared = (km.backtest(market, batches=2, rounds=2, workers=n) for n in (1, 2))
    assert alone.equals(shared) and alone.attrs == shared.attrs
    assert alone["share_of_hindsight"].between(0.5, 1.001).all()
    with_empty_batches = km.backtest(market, batches=9, rounds=1, policies=["greedy"], workers=1)
    assert len(with_empty_batches.attrs["scores"]["greedy"]) == 9


def test_the_figures_of_a_backtest_in_which_each_family_has_one_place():
    """Halfway, one locality is half a person ahead and one half behind, of the year's two."""
    market = km.Market({"a": 1, "b": 1}, {"S": 1, "T": 1, "U": 1}, scores={"a": {"S": 2}, "b": {"U": 2}})
    frame = km.backtest(market, batches=2, rounds=4, policies=["greedy", "hindsight"], workers=1)
    figures = {
        "score": 4,
        "share_of_hindsight": 1,
        "people_placed": 2,
        "families_placed": 2,
        "unevenness": 0.25,
    }
    assert frame.to_dict("index") == {"greedy": figures, "hindsight": figures}
    assert frame.attrs["scores"] == {"greedy": [2, 4], "hindsight": [2, 4]}


def test_the_installed_command_has_every_subcommand():
    page = subprocess.run(
        [sys.executable, "-m", "knapmatch", "--help"], capture_output=True, text=True
    ).stdout
    assert all(f"\n  {name} " in page for name in ("init", "run", "diff", "simulate", "year"))


def test_a_newcomer_takes_a_year_through_every_command(cli):
    def year(command, *arguments, status=0):
        return cli("year", command, "2027.db", *arguments, status=status).output

    def places():
        return json.loads(year("status", "--json"))["matching"]

    cli(*cli("init", "y", "--kind", "year").stdout.splitlines()[-1].split()[1:])
    cli("init", "y", "--kind", "year", status=2)
    assert "exists already" in year("start", "y/quotas.csv", status=2)
    assert "no proposal is open" in year("confirm", status=2)
    assert "Nobody is placed yet" in year("propose", "y/week-1") and not places()
    assert "not the batch" in year("confirm", "y/week-2", status=2)
    assert "5 families placed" in year("confirm", "y/week-1")
    assert "already placed" in year("propose", "y/week-1", status=2)

    year("propose", "y/week-2", "--steps", "optimise,kttce", "--pace", "--out", "out")
    _, (waiting, *_), *others = table("out/matching.csv")
    Path("own.csv").write_text("\n".join(["family,locality", *(",".join(row[:2]) for row in others)]))
    assert f"Waiting: {waiting}." in year("confirm", "y/week-2", "own.csv")
    assert list(json.loads(year("propose", "--json"))["matching"]) == [waiting]
    assert "0 waiting" in year("confirm")

    assert f"room at {places()['F001']} is free again" in year("cancel", "f001")
    assert "no family" in year("cancel", "F001", status=2)
    cut = places()["F002"]
    Path("cut.csv").write_text(f"locality,adults\n{cut},0\n")
    before = km.Year.open("2027.db").room[cut]
    assert "no room left for adults" in year("revise", "cut.csv", "--expected", 200)
    assert km.Year.open("2027.db").room[cut] == [before[0], 0, before[2]]
    assert (
        cut
        not in json.loads(cli("year", "propose", "2027.db", "y/week-3", "--json").stdout)["matching"].values()
    )
    assert f"Undid the revision of {cut}" in year("undo")
    assert "240 expected" in year("status")

    for _ in range(2):
        year("export", "--out", "tables")
    assert [row[2] for row in table("tables/entries.csv") if row[-1] == "yes"] == ["revise"]
    assert table("tables/cancellations.csv")[1][1] == "F001"
    assert quietly("tables/batch-1").families == ("F001", "F002", "F003", "F004", "F005")

    km.write(km.synthetic("resettlement", 12, 3), "m")
    options = "--batches", 3, "--rounds", 1, "--workers", 1, "--history", "m", "--pace", "--out", "test"
    assert "hindsight" in cli("year", "backtest", "m", *options).stdout
    assert [row[0] for row in table("test/backtest.csv")[1:]] == list(backtests.POLICIES)
    page = Path("test/backtest.html").read_text()
    assert "<svg" in page
    assert "predicted scores, not measured employment" in page


def test_a_blank_quota_is_not_taken_for_no_limit(cli):
    Path("quotas.csv").write_text("locality,children,adults\nKent,2,3\nErie,unlimited,4\n")
    cli("year", "start", "y.db", "quotas.csv", "--began", "2027-01-01")
    Path("cut.csv").write_text("locality,children,adults\nKent,,1\n")
    cli("year", "revise", "y.db", "cut.csv", status=2)
    assert km.Year.open("y.db").room == {"Kent": [2, 3], "Erie": [None, 4]}
