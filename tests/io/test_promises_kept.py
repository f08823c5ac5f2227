"""Inputs that a release read rightly, and that a later one refused or misread."""

import os
import shutil
from pathlib import Path

import pytest

import knapmatch as km
from board_client import Board
from conftest import ROOT, quietly
from knapmatch.board.batch_folders import CHANGED_SINCE
from knapmatch.board.store import Store
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.protocol import kind_of


@pytest.fixture
def folder(tmp_path):
    def write(end="\n", **tables):
        (path := tmp_path / "market").mkdir(exist_ok=True)
        for name, text in tables.items():
            (path / f"{name}.csv").write_bytes(text.replace("/", end).encode())
        return path

    return write


@pytest.mark.parametrize("address", ["a@example.org", "ada@example.org"])
@pytest.mark.parametrize(
    ("table", "header", "best", "worst"),
    [
        ("preferences", "Clubs [Art],Clubs [Chess]", "First choice", "Second choice"),
        ("preferences", "Art,Chess", "1", "2"),
        ("scores", "Art,Chess", "0.9", "0.1"),
    ],
)
def test_the_latest_response_to_a_grid_counts(table, header, best, worst, address, folder):
    form = (
        f"Timestamp,Email Address,Your name,{header}/2026-09-01 13:30:00,{address},Ada,{worst},{best}/"
        f"2026-09-01 09:00:00,a@example.org,Ada,{best},{worst}/"
        f"2026-09-01 09:05:00,b@example.org,Ben,{best},{worst}"
    )
    market = folder(families="pupil/Ada/Ben", localities="club,places/Art,2/Chess,2", **{table: form})
    with pytest.warns(UserWarning, match="two people" if address.startswith("ada") else "latest was kept"):
        assert km.optimise(km.read(market), "score" if table == "scores" else "rank").matching == {
            "Ada": "Chess",
            "Ben": "Art",
        }


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_money_is_never_counted_as_people(end, folder, tmp_path):
    tables = {
        "families": "family,adults,budget/Amin,2,900",
        "localities": "locality,adults,budget/Kent,4,1000",
    }
    read = quietly(folder(end, pinned="family,locality", **tables))
    built = km.Market({"Amin": [2, 900]}, {"Kent": [4, 1000]}, dimensions=["adults", "budget"])
    km.write(built, copy := tmp_path / "copy")
    reading = (copy / "reading.toml").read_text()
    assert 'people = "adults"' in reading
    (copy / "reading.toml").write_text(reading.replace('"adults"', '["adults", "budget"]', 1))
    (copy / "settings.csv").unlink(missing_ok=True)  # as version 0.2 wrote it
    for market in read, built, quietly(copy):
        assert km.optimise(market, "people").objective == 2
    km.write(built.replace(people=["adults", "budget"]), copy)
    assert km.optimise(quietly(copy), "people").objective == 902
    assert km.optimise(built.replace(dimensions=["low income", "others"]), "people").objective == 902


@pytest.mark.parametrize(
    ("header", "noun", "is_taken"),
    [
        ("reviews needed", "reviewer", True),
        ("clubs wanted", "club", True),
        ("schools wanted", "school", False),
        ("towns needed", "town", False),
        ("colleges wanted", "college", False),
    ],
)
def test_a_count_is_taken_only_where_it_is_plainly_one(header, noun, is_taken, folder):
    market = folder(families=f"name,{header}/Ada,2/Ben,1", localities=f"{noun},places/Oak,2/Elm,2")
    with pytest.warns(UserWarning, match="is how many localities"):
        assert ("places" in km.read(market).to_dict()) == is_taken


def test_an_average_below_a_subtotal_is_no_pupil(folder):
    rows = "pupil,size/Ada,1/Ben,1/Year 4 subtotal,2/Dee,1/{},1"
    for label, families in ("Average", 3), ("Mean", 4):
        market = folder(families=rows.format(label), localities="club,capacity/Art,2")
        assert len(quietly(market).families) == families


def test_the_only_numbers_are_the_limit_whatever_their_header(folder):
    with pytest.warns(UserWarning, match="taken as a limit"):
        market = km.read(folder(families="family,level/Amin,2/Bako,3", localities="locality,level/Kent,4"))
    assert market.dimensions == ("level",)


def test_a_year_warns_of_what_may_be_a_slip_and_does_it(cli):
    Path("quotas.csv").write_text("locality,cases,arrivals\nSite A,2,5\n")
    assert "if it is only a record" in cli("year", "start", "2027.db", "quotas.csv").output
    with pytest.warns(UserWarning, match="If you meant Site A, undo"):
        km.Year.open("2027.db").revise({"Site B": [1, 4]})
    assert km.Year.open("2027.db").room == {"Site A": [2, 5], "Site B": [1, 4]}


@pytest.mark.parametrize("column", [None, {"Ada": "ja", "Ben": "nein"}, {"Ada": "no", "Ben": "yes"}])
def test_a_reserved_group_is_written_once(column, tmp_path):
    schools = [f"S{k}" for k in range(5)]
    market = km.Market(
        {"Ada": 1, "Ben": 1, "Cy": 1},
        dict.fromkeys(schools, 2),
        reserves={k: [{"name": "low income", "families": ["Ada", "Cy"], "seats": 1}] for k in schools},
        family_columns=column and {"low income": column | {"Cy": "x"}},
    )
    km.write(market, tmp_path / "copy")
    is_contradicted = column and column["Ada"] == "no"
    assert len((tmp_path / "copy/reserves.csv").read_text().splitlines()) == (11 if is_contradicted else 6)
    assert quietly(tmp_path / "copy").to_dict()["reserves"] == market.to_dict()["reserves"]


def test_ids_that_hold_our_words_are_kept():
    nouns = Nouns(["pupil", "club"], ["Family 1", "Family 12", "The Locality family", "Amin"])
    said = nouns.reworded("A family, as a Family 12 or Family 1 is, joins The Locality family at a locality.")
    assert said == "A pupil, as a Family 12 or Family 1 is, joins The Locality family at a club."


# The board


@pytest.mark.parametrize("name", ["last year.csv", "distances.csv"])
def test_work_of_the_first_board_opens_beside_a_file_that_it_left_unused(name, tmp_path):
    shutil.copytree(ROOT / "tests/data/board-1", tmp_path / "plain/work")
    shutil.copytree(ROOT / "tests/data/board-1", tmp_path / "work")
    plain = Board(tmp_path / "plain")
    towns = [each["name"] for each in plain.shown["localities"]]
    rows = [["family", *towns], *([family, *"1" * len(towns)] for family in plain.places)]
    (tmp_path / "work/uploads" / name).write_text("\n".join(map(",".join, rows)))
    assert Board(tmp_path).shown["families"] == plain.shown["families"]


def test_an_answer_about_something_else_leaves_the_ids_alone(tmp_path):
    board = Board(tmp_path)
    names = ["Ada", "Ben", "Cleo", "Cleo"]
    rows = (f"{i},2026-09-01 08:0{i}:00,{name},Art,Chess" for i, name in enumerate(names, 1))
    board.drop("form.csv", "\n".join(["ID,Startzeit,Name,1. Wahl,2. Wahl", *rows]).encode())
    board.drop("AGs.csv", b"AG,places,Mindestzahl\nArt,3,0\nChess,3,0\n")
    while questions := board.state["start"]["questions"]:
        board.act("change", changes=questions[-1]["answers"][0][1])
    board.act("use", name="form.csv", tables=["families"])
    board.act("use", name="form.csv", tables=["families", "preferences"])
    board.act("open")
    assert list(board.places) == ["Ada", "Ben", "Cleo"]


@pytest.fixture
def confirmed(tmp_path):
    """A board on which a first try at a week was corrected, and then confirmed."""
    board = Board(tmp_path, year=km.Year.create(tmp_path / "2027.db", {"Kent": 5, "Erie": 5}))
    for size in 3, 2:
        board.drop("week.csv", f"family,size\nA1,{size}\n".encode())
        board.act("open")
        board.move("A1", "Kent")
        board.act("close" if size == 3 else "confirm", by="Officer A")
    return board


def notices(folder):
    return {
        path.parts[-3]: path.read_text(encoding="utf-8") for path in folder.glob("work/*/*/notices/A1.html")
    }


def test_a_batch_has_one_number_and_its_papers_go_when_it_is_undone(confirmed, tmp_path):
    (name,) = notices(tmp_path)
    assert name in confirmed.archive("tables.zip")["placements.csv"].decode()
    confirmed.act("undo-entry", entry=confirmed.state["year"]["last_entry"], why="a slip")
    assert not notices(tmp_path) and "Recall any that were sent" in confirmed.state["message"]
    confirmed.move("A1", "Erie")
    confirmed.act("confirm")
    (reply := next(tmp_path.glob("work/*/*/arrivals")) / "Erie replied.xlsx").touch()
    assert list(notices(tmp_path)) == [name] and "Erie" in notices(tmp_path)[name]
    confirmed.act("undo-entry", entry=confirmed.state["year"]["last_entry"], why="a slip")
    assert os.listdir(reply.parent) == [reply.name]


def test_papers_follow_changes_from_a_terminal_and_those_of_version_0_2_too(confirmed, tmp_path):
    year = km.Year.open(tmp_path / "2027.db")
    year.transfer("A1", "Erie")
    confirmed.get("state")
    (mark,) = tmp_path.rglob(CHANGED_SINCE)
    assert "A1: now at Erie" in mark.read_text(encoding="utf-8")
    year.undo()
    confirmed.get("state")
    assert not mark.exists()
    mark.parent.rename(mark.parent.with_name("batch-1"))
    store = Store(tmp_path / "work")
    with store._connected() as connection:
        connection.execute("DELETE FROM work WHERE key LIKE 'folders:%'")
    year.undo()
    assert "were deleted" in Board(tmp_path).state["message"] and not notices(tmp_path)


def test_each_tab_has_its_own_name(confirmed, tmp_path):
    confirmed.act("officer", name="Officer B")
    confirmed.act("cancel", names=["A1"], why="withdrew", by="Officer A")
    assert list(km.Year.open(tmp_path / "2027.db").history()["who"])[-2:] == ["Officer A"] * 2


@pytest.mark.parametrize("name", ["budgets", "AnnualBudget", "annual_budget", "budget2027"])
def test_money_is_known_however_it_is_spelt_and_is_pointed_out_if_it_stands_alone(name):
    both = km.Market({"Amin": [2, 900]}, {"Kent": [4, 1000]}, dimensions=["adults", name])
    alone = km.Market({"Amin": 900}, {"Kent": 1000}, dimensions=[name])
    assert both.to_dict()["people"] == ["adults"] and not kind_of(both).overview().doubts
    assert "Every limit is money" in kind_of(alone).overview().doubts[0]
