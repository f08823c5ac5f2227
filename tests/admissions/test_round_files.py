"""A round of admissions from files, in the terminal and on the board."""

import json
from pathlib import Path

import openpyxl
import pytest

import knapmatch as km
from board_client import Board
from conftest import ROOT, quietly
from knapmatch.simulation.examples import example_market
from literal_admissions import admissions_market
from markets import seeds

LISTS = {
    "families.csv": "child,points,class rank,household,current school,lottery\n"
    "Ada,40,3,H1,,7\nBen,100,1,H2,,9\nCy,60,2,H1,Birch,8\n",
    "localities.csv": "centre,places\nAcorn,1\nBirch,1\n",
    "preferences.csv": "child,choice 1\nAda,Acorn\nBen,Acorn\nCy,Acorn\n",
}


def lay_out(folder, files):
    folder.mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def with_settings(folder, *rows):
    (folder / "settings.csv").write_text("\n".join(["setting,value", *rows]))
    return quietly(folder).to_dict()


@pytest.mark.parametrize("name", ["market", "market.xlsx", "market.json"])
def test_a_round_is_read_back_as_it_was_written(name, tmp_path):
    for seed in seeds(6):
        given = admissions_market(seed, classes=seed == 0, reserves=seed > 0, guarantees=True, siblings=True)
        if seed % 2:
            given["tickets"] = {
                child: {"A": ticket, "B1": -ticket} for child, ticket in given["tickets"].items()
            }
        km.write(market := km.Market(**given), path := tmp_path / f"{seed}{name}")
        assert quietly(path).to_dict() == market.to_dict(), seed


def test_the_stored_round_still_opens():
    folder = ROOT / "tests/data/admissions-3"
    market = km.read(folder / "market.json")
    result = km.read_matching(folder / "result.json", market)
    assert json.loads((folder / "market.json").read_text())["format_version"] == 3
    assert market.to_dict().keys() >= {"points", "sites", "siblings", "reserves", "guaranteed", "tickets"}
    assert result.details.keys() == {"lifts", "reserves_first", "withdrawn"}
    assert km.verify(market, result)["stable"].holds


def test_columns_that_releases_left_unused_are_offered_and_never_taken(tmp_path):
    with pytest.warns(UserWarning, match="not used as the") as notes:
        given = km.read(lay_out(tmp_path, LISTS)).to_dict()
    assert not given.keys() & {"points", "siblings", "guaranteed", "tickets"}
    for words in (
        "points.value,points",
        "siblings.name,household",
        "guaranteed.item,current school",
        "tickets.value",
    ):
        assert words in str(notes[0].message)
    rows = [f"{name}.file,families.csv" for name in ("points", "siblings", "guaranteed", "tickets")]
    rows += ["siblings.name,household", "guaranteed.item,current school", "tickets.value,lottery"]
    given = with_settings(tmp_path, *rows, "points.value,class rank")
    assert given["points"] == {"Ada": 1, "Ben": 3, "Cy": 2} and given["siblings"] == [["Ada", "Cy"]]
    assert given["guaranteed"] == {"Cy": "Birch"} and given["tickets"] == {"Ada": 7, "Ben": 9, "Cy": 8}


def test_files_that_releases_left_unused_are_offered_and_never_taken(tmp_path):
    files = {
        "families.csv": "child,low income\nAda,yes\nBen,no\nCy,\n",
        "points.csv": "child,Acorn,Birch\nAda,1,\nBen,2,3\nCy,,\n",
        "siblings.csv": "older,younger\nZed,Ada\nZed,Ben\n",
        "reserves.csv": "centre,group,seats\nAcorn,low income,1\n",
        "sites.csv": "school,centre\nWood,Acorn\nWood,Birch\n",
    }
    with pytest.warns(UserWarning, match="reserves.file,reserves.csv"):
        assert "reserves" not in km.read(lay_out(tmp_path, LISTS | files)).to_dict()
    given = with_settings(tmp_path, *(f"{name[:-4]}.file,{name}" for name in list(files)[1:]))
    assert given["points"] == {"Ada": {"Acorn": 1}, "Ben": {"Acorn": 2, "Birch": 3}}
    assert given["siblings"] == [["Ada", "Ben"]] and given["sites"] == {"Wood": ["Acorn", "Birch"]}
    assert given["reserves"] == {"Acorn": [{"name": "low income", "families": ["Ada"], "seats": 1}]}


@pytest.mark.parametrize("header", ["points\nAda,40\nBen,100\nCy,60", "rank\nAda,3\nBen,1\nCy,2"])
def test_one_column_in_the_priorities_is_the_priority_of_every_centre(header, tmp_path):
    market = quietly(lay_out(tmp_path, LISTS | {"priorities.csv": f"child,{header}\n"}))
    assert km.run(market).matching == {"Ada": None, "Ben": "Acorn", "Cy": None}


def test_a_column_that_could_run_either_way_is_a_question(tmp_path):
    with pytest.raises(km.InputError, match="could hold points or ranks"):
        quietly(lay_out(tmp_path, LISTS | {"priorities.csv": "child,priority\nAda,1\nBen,2\nCy,2\n"}))


def test_da_keeps_priorities_and_linked_children():
    lists = {child: ["Acorn", "Birch"] for child in ("Ada", "Ben", "Cy")}
    given = {"preferences": lists, "points": {"Cy": 1}, "together": [["Ada", "Ben"]]}
    result = km.run(km.Market(dict.fromkeys(lists, 1), {"Acorn": 2, "Birch": 2}, **given))
    assert result.matching == {"Ada": "Birch", "Ben": "Birch", "Cy": "Acorn"}
    assert result.certificates["stable"].holds


def test_rigid_daycare_runs_age_by_age_and_the_advice_says_so():
    rigid = km.daycare({"Ada": 0, "Ben": 0, "Cy": 1}, {"Acorn": {0: 1, 1: 1}}, flexible=False)
    lists = {
        "preferences": {c: ["Acorn"] for c in rigid["sizes"]},
        "priorities": {"Acorn": ["Ada", "Ben", "Cy"]},
    }
    market = km.Market(**rigid, **lists)
    assert km.da(market) == {"Ada": "Acorn", "Ben": None, "Cy": "Acorn"}
    assert (
        "2 could be placed fairly, not 1. For that, use --steps da."
        in km.run(market, "pfda").steps[0].notes[0]
    )
    with pytest.raises(km.InputError, match=r"use kda$"):
        km.da(km.Market({"a": 2}, {"S": 2}, preferences={"a": ["S"]}))


@pytest.mark.parametrize("kind", ["school", "daycare"])
def test_a_round_is_published_and_a_place_is_given_up(kind, cli):
    cli("init", "m", "--kind", kind)
    cli("run", "m", "--out", "first")
    market = quietly("m")
    first = km.read_matching("first/result.json", market)
    book = openpyxl.load_workbook("first/matching.xlsx")
    (_, *cutoffs), (_, *queued), (_, *tickets) = (
        book[name].values for name in ("cutoffs", "waiting lists", "lottery")
    )
    waiting = km.waiting_lists(market, first)
    assert {(row[0], row[-1]) for row in queued} == {(k, child) for k in waiting for child in waiting[k]}
    assert tickets == list(km.lottery(market).itertuples(index=False, name=None))
    leaver = next(row[-2] for row in cutoffs if row[-2])
    cli(
        "run",
        "m",
        "--start",
        "first/result.json",
        "--steps",
        f"withdraw:families={leaver}",
        "--out",
        "second",
    )
    second = json.loads(Path("second/result.json").read_text())
    assert second["steps"][0]["trades"][0]["destination"] == first[leaver]
    assert second["unplaced"][leaver] == "it has withdrawn" and second["certificates"]["stable"]["holds"]
    assert (
        "sibling priority" in cli("explain", "m", "second/result.json", first.details["lifts"][0][0]).output
    )
    cli("chances", "m", "--draws", 3, "--out", "odds")
    assert Path("odds/chances.csv").read_text().startswith("family,locality,chance")


@pytest.mark.parametrize("kind", ["school", "daycare"])
def test_the_board_places_by_priorities_and_offers_a_place_that_is_given_up(kind, tmp_path):
    board = Board(tmp_path, market := example_market(kind))
    first = km.da(market, sibling_priority=True)
    assert board.shown["goal"] == "da:sibling_priority" and board.places == first
    names = {each["id"]: each["name"] for each in board.shown["families"]}
    place, waiting = next((k, row) for k, row in km.waiting_lists(market, first).items() if row)
    queue = board.shown["queues"][str(board.locality(place)["id"])]
    assert list(map(names.get, queue["waiting"])) == waiting and "The last admitted" in queue["cutoffs"][0]
    leaver = next(child for child in first if first[child] == place)
    board.act("withdraw", family=board.family(leaver)["id"])
    board.act("accept")
    assert board.places == km.withdraw(market, first, [leaver]) and not board.shown["faults"]
    assert "has withdrawn" in board.refused("move", family=board.family(leaver)["id"], locality=0)
    assert json.loads(board.get("download/result.json").data)["certificates"]["stable"]["holds"]
    board.act("afresh", name="da")
    board.act("accept")
    assert board.places[leaver] is None and board.shown["totals"]["with_sibling"] > 0
    assert board.get("download/chances.csv").text.startswith("family,locality,chance")


def test_only_columns_of_children_join_rows_of_siblings(tmp_path):
    files = {
        "families.csv": "child\nAda\nBen\nCy\nDee\n",
        "siblings.csv": "child 1,child 2,child 3,Remarks\nAda,Ben,n/a,seen\nCy,Dee,n/a,seen\nAda,,Ben,\n",
    }
    given = with_settings(lay_out(tmp_path, LISTS | files), "siblings.file,siblings.csv")
    assert given["siblings"] == [["Ada", "Ben"], ["Cy", "Dee"]]


def test_the_advice_for_a_column_works_where_the_roster_was_discovered(tmp_path):
    files = {
        "pupils.csv": "Pupil,Lottery number,Class rank,1st choice,2nd choice\n"
        "Ada,2,2,Oak,Elm\nBen,7,1,Oak,Elm\n",
        "schools.csv": "School,Seats\nOak,1\nElm,2\n",
    }
    with pytest.warns(UserWarning, match="not used as the points") as notes:
        assert km.read(lay_out(tmp_path, files)).families == ("Ada", "Ben")
    rows = [
        "points.file,pupils.csv",
        "points.value,Class rank",
        "points.layout,long ranks",
    ]
    assert all(row in str(notes[0].message) for row in rows)
    assert km.da(km.Market(**with_settings(tmp_path, *rows))) == {"Ada": "Elm", "Ben": "Oak"}


def test_a_file_of_points_is_not_taken_for_the_roster(tmp_path):
    files = {
        "pupils.csv": "Pupil,Notes,1st choice,2nd choice\nAda,new,Oak,Elm\nBen,,Oak,Elm\n",
        "points.csv": "Pupil,Rank\nAda,2\nBen,1\n",
        "schools.csv": "School,Seats\nOak,1\nElm,2\n",
    }
    market = quietly(lay_out(tmp_path, files))
    assert km.da(market) == {"Ada": "Elm", "Ben": "Oak"} and "Notes" in market.to_dict()["family_columns"]


def test_classes_may_be_named_in_words(tmp_path):
    files = {
        "families.csv": "child,Age group\nAda,Infant\nBen,toddler\nCy,Infant\n",
        "localities.csv": "centre,Infant,Toddler\nAcorn,1,1\n",
    }
    with pytest.raises(km.InputError, match="seat_class,Age group"):
        km.read(lay_out(tmp_path, LISTS | files))
    rows = ["dimensions,Infant,Toddler", "families.seat_class,Age group"]
    assert with_settings(tmp_path, *rows)["sizes"] == {"Ada": [1, 0], "Ben": [0, 1], "Cy": [1, 0]}
    (tmp_path / "families.csv").write_text(files["families.csv"].replace("toddler", "Baby"))
    with pytest.raises(km.InputError, match=r"row 3.*Baby"):
        quietly(tmp_path)


@pytest.mark.parametrize("file", ["matching.xlsx", "matching.csv"])
def test_a_second_withdrawal_from_a_table_remembers_the_first(file, cli):
    lists = {"preferences": {key: ["S"] for key in "abc"}, "points": {"a": 3, "b": 2, "c": 1}}
    km.write(market := km.Market(dict.fromkeys("abc", 1), {"S": 1}, **lists), "market.json")
    cli("run", "market.json", "--steps", "da,withdraw:families=a", "--out", "first")
    cli("run", "market.json", "--start", f"first/{file}", "--steps", "withdraw:families=b", "--out", "next")
    assert km.read_matching("next/result.json", market) == {"a": None, "b": None, "c": "S"}


@pytest.mark.parametrize("step", [km.fill, km.kttce, km.smttc, km.sic, km.sepf, km.top_priority])
@pytest.mark.parametrize("rule", [{}, {"pinned": {"A": "X"}}])
def test_no_later_step_puts_back_a_child_who_has_withdrawn(step, rule):
    market = km.Market({"A": 1, "B": 1}, {"X": 1, "Y": 1}, preferences={"A": ["X"], "B": ["Y"]}, **rule)
    assert step(market, start=km.withdraw(market, km.da(market), ["A"])) == {"A": None, "B": "Y"}


def test_a_linked_set_that_has_withdrawn_can_be_verified():
    lists = {"preferences": {key: ["X"] for key in "AB"}, "together": [["A", "B"]]}
    market = km.Market({"A": 1, "B": 1}, {"X": 2}, **lists)
    assert all(km.verify(market, km.withdraw(market, km.da(market), ["A"])).values())


def test_a_reserve_or_a_guarantee_does_not_set_the_cutoff(tmp_path):
    points = {"a": 90, "b": 70, "c": 30, "d": 5}
    market = km.Market(
        dict.fromkeys(points, 1),
        {"Oak": 3},
        preferences={key: ["Oak"] for key in points},
        points=points,
        reserves={"Oak": [{"name": "low income", "families": ["c"], "seats": 1}]},
        guaranteed={"d": "Oak"},
    )
    km.write(km.run(market), tmp_path)
    assert list(openpyxl.load_workbook(tmp_path / "matching.xlsx")["cutoffs"].values)[1] == (
        "Oak",
        3,
        1,
        "a",
        90,
    )


def test_the_school_example_keeps_each_pupil_in_its_year():
    market = example_market("school")
    lists = market.to_dict()["preferences"]
    assert all(k is None or k[-1] == lists[f][0][-1] for f, k in km.fill(market, km.da(market)).items())
