"""A year on the board, and work that must not be lost, through the routes."""

import io
import json
import shutil
import subprocess
import sys

import openpyxl
import pytest

import knapmatch as km
from board_client import Board
from conftest import ROOT
from knapmatch.board.launcher import write_launcher
from yearly import table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SCORES = {"Amin": {"Kent": 9, "Erie": 8}, "Bako": {"Kent": 5, "Erie": 1}, "Cruz": {"Kent": 6, "Erie": 7}}
TOWNS = km.Market({"Amin": 2, "Bako": 1, "Cruz": 2}, {"Kent": 3, "Erie": 3}, scores=SCORES)


@pytest.fixture
def year(tmp_path):
    return km.Year.create(tmp_path / "year.db", {"Kent": 3, "Erie": 3}, expected=3)


def advice(board):
    return {each["action"]: each["text"] for each in board.shown["advice"]}


def test_people_come_first_and_another_goal_says_who_is_left_out(tmp_path):
    market = km.Market({"Amin": 7, "Bako": 1}, {"Kent": 7}, scores={"Amin": {"Kent": 1}, "Bako": {"Kent": 2}})
    board = Board(tmp_path, market)
    assert board.places == {"Amin": "Kent", "Bako": None} and not advice(board)
    assert board.shown["against_best"]["words"] == "This is 50.0% below the best score, which is 2."
    board.act("afresh", name="score")
    board.act("accept")
    assert board.places == {"Amin": None, "Bako": "Kent"} and "6 more people" in advice(board)["people"]
    assert "6 more people" in board.get("download/report.html").text


def test_a_lock_does_not_make_a_worse_score_the_best(tmp_path):
    board = Board(tmp_path, TOWNS)
    assert board.shown["against_best"]["words"] == "This is the best score."
    board.move("Bako", "Erie")
    board.act("afresh")
    board.act("accept")
    assert board.shown["against_best"]["share"] == pytest.approx(4 / 21)
    assert "19.0% below the best score, which is 21" in board.get("download/report.html").text


def test_room_that_a_move_frees_is_offered(tmp_path):
    board = Board(tmp_path, TOWNS)
    board.move("Bako", None)
    board.act("lock", family=board.family("Bako")["id"])
    assert "fill" in advice(board)
    board.act("fill")
    board.act("accept")
    assert board.places["Bako"] == "Kent" and not advice(board)


def test_a_corrected_file_keeps_the_work_and_says_what_changed(tmp_path):
    board = Board(tmp_path, TOWNS)
    board.act("capacity", locality=board.locality("Kent")["id"], amounts=["4"])
    board.move("Bako", "Erie")
    board.act("close")
    sizes = {"Abel": 1, "Amin": 2, "Bako": 1, "Cruz": 2}
    scores = SCORES | {"Abel": {"Kent": 1}, "Cruz": {"Kent": 6, "Erie": 7.5}}
    board.place(km.Market(sizes, {"Kent": 3, "Erie": 3}, scores=scores))
    assert board.places == {"Abel": "Kent", "Amin": "Kent", "Bako": "Erie", "Cruz": "Erie"}
    assert board.family("Bako")["hold"] == "locked" and board.locality("Kent")["capacity"] == [4]
    assert board.shown["corrections"][:4] == [
        "1 family added: Abel.",
        "The scores changed for Cruz.",
        "Still locked: Bako.",
        "Your capacities are kept at: Kent.",
    ]
    board.act("start-over")
    assert board.family("Bako")["hold"] == "" and board.locality("Kent")["capacity"] == [3]


def test_a_lock_that_the_correction_rules_out_is_dropped_and_named(tmp_path):
    board = Board(tmp_path, TOWNS)
    board.move("Bako", "Erie")
    board.act("close")
    board.place(TOWNS.replace(incompatible=[("Bako", "Erie")]))
    assert board.places["Bako"] == "Kent"
    assert "No longer locked, as that no longer applies: Bako." in board.shown["corrections"]


def test_a_cohort_is_on_the_shelf_with_its_work_after_other_files(tmp_path):
    board = Board(tmp_path, TOWNS)
    board.move("Amin", None)
    board.act("close")
    board.place(km.Market({"Zed": 1}, {"York": 1}))
    board.act("close")
    _, earlier = board.state["start"]["cohorts"]
    board.act("open", source=earlier["key"])
    assert board.places == {"Amin": None, "Bako": "Kent", "Cruz": "Erie"}
    board.act("close")
    board.act("remove-cohort", source=earlier["key"])
    assert "no longer here" in board.refused("open", source=earlier["key"])


def test_work_that_version_0_1_saved_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests/data/board-1", tmp_path / "work")
    board = Board(tmp_path)
    assert board.places == {"Amin": "Kent", "Bako": "Erie", "Cruz": "Erie"}
    assert board.family("Bako")["hold"] == "locked" and board.locality("Kent")["capacity"] == [4]
    board.act("undo")
    assert board.places["Bako"] == "Kent"


def test_a_move_by_hand_is_noted_as_that_in_the_files_and_the_ledger(tmp_path, year):
    board = Board(tmp_path, TOWNS, year)
    board.act("officer", name="R. Desk")
    board.move("Bako", "Erie")
    board.act("confirm", why="a sister lives there")
    (file,) = tmp_path.glob("work/year-*/batch-1/matching.csv")
    assert {row[0] for row in table(file) if "moved by hand from Kent" in row} == {"Bako"}
    (event,) = year.history("Bako").itertuples()
    assert event[2:] == ("R. Desk", "placed at Erie: moved by hand from Kent", "a sister lives there")
    assert year.history("Amin")["what"].tolist() == ["placed at Kent"]


def test_two_ledgers_of_one_name_have_their_own_results(tmp_path):
    for family in "Amin", "Zed":
        (tmp_path / family).mkdir()
        year = km.Year.create(tmp_path / family / "year.db", {"Kent": 3})
        Board(tmp_path, km.Market({family: 1}, {"Kent": None}), year).act("confirm")
    results = [
        json.loads(path.read_text())["matching"] for path in tmp_path.glob("work/*/batch-1/result.json")
    ]
    assert sorted(map(list, results)) == [["Amin"], ["Zed"]]


def test_undo_reverses_the_last_action_be_it_a_move_or_a_quota(tmp_path, year):
    board = Board(tmp_path, TOWNS, year)
    board.move("Bako", "Erie")
    board.act("quota", name="Kent", amounts=["9"], why="more flats")
    board.move("Amin", None)
    for places, room in ("Kent Erie Erie", 9), ("Kent Erie Erie", 3), ("Kent Kent Erie", 3):
        board.act("undo")
        assert list(board.places.values()) == places.split() and year.room["Kent"] == [room]


def test_undo_does_not_reverse_what_someone_else_did_since(tmp_path, year):
    board = Board(tmp_path, year=year)
    board.act("quota", name="Kent", amounts=["9"])
    shown = board.state["year"]["last_entry"]
    km.Year.open(year.path).revise({"Erie": 7})
    assert "the revision of Erie" in board.refused("undo-entry", entry=shown)
    assert year.room == {"Kent": [9], "Erie": [7]}


def test_only_the_ticked_columns_of_the_quotas_are_limits(tmp_path):
    board = Board(tmp_path)
    board.drop("quotas.csv", "Affiliate,FY26 arrivals,Children,Adults,Total\nAkron,37,20,20,40\n", quotas="")
    ticked = [title for title, is_limit in board.state["quota_columns"] if is_limit]
    assert ticked == ["Children", "Adults"]
    board.act("start-year", name="2027", limits={title: title for title in ticked})
    assert km.Year.open(tmp_path / "work/years/2027.db").room == {"Akron": [20, 20]}
    assert "already a year" in board.refused("start-year", name="2027", limits={"Adults": ""})
    assert "Name the year" in board.refused("start-year", name="../2027", limits={"Adults": ""})
    assert "has Akron already" in board.refused("add-locality", name="akron", amounts=["1", "1"])
    assert "no locality" in board.refused("quota", name="Boise", amounts=["1", "1"])


def test_the_users_words_are_in_the_report_and_the_workbook_and_names_are_left_alone(tmp_path):
    board = Board(tmp_path, km.Market({"The Amin family": 1, "Bako": 1}, {"Art": 1, "Chess": 1}))
    board.act("nouns", names=["pupil", "club"])
    book = openpyxl.load_workbook(io.BytesIO(board.get("download/matching.xlsx").data))
    cells = " ".join(
        [*book.sheetnames, *(str(cell) for sheet in book for row in sheet.values for cell in row)]
    )
    report = board.get("download/report.html").text.partition("<body")[2]
    for text in cells, report:
        assert "pupil" in text and "club" in text and "The Amin family" in text
        assert "famil" not in text.replace("The Amin family", "").lower() and "localit" not in text.lower()
        assert "placed_on" not in text and "non_wasteful" not in text


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
def test_a_launcher_runs_the_board_from_a_folder_with_an_awkward_name(cli, tmp_path):
    (folder := tmp_path / "Zoë's 100% work").mkdir()
    script = write_launcher(folder, ["--help"], "darwin")
    assert "--shortcut" in subprocess.run([script], capture_output=True, text=True, check=True).stdout
    assert "Zoë's 100%% work" in write_launcher(folder, [], "win32").read_text("utf-8")
    cli("board", "--shortcut", "--out", "kept")
    (launcher,) = tmp_path.glob("knapmatch board.*")
    assert "kept" in launcher.read_text() and "--shortcut" not in launcher.read_text()


def drop_towns(board):
    board.drop("families.csv", "family,size\nAmin,2\nBako,1\nCruz,2\n")
    board.drop("scores.csv", "family,Kent,Erie\nAmin,9,8\nBako,5,1\nCruz,6,7\n")


def test_undoing_a_confirmation_brings_the_batch_back_with_its_moves(tmp_path, year):
    board = Board(tmp_path, year=year)
    drop_towns(board)
    assert board.state["start"]["example"].endswith("at Kent, which has 3 places.")
    board.act("open")
    board.move("Bako", "Erie")
    board.act("confirm")
    board.act("undo-entry", entry=board.state["year"]["last_entry"])
    for again in board, Board(tmp_path, year=year):
        assert again.places["Bako"] == "Erie" and again.family("Bako")["why"] == "moved by hand from Kent"
    assert not year.matching


def test_opening_a_locality_in_the_middle_of_a_batch_is_undone_in_one_step(tmp_path, year):
    board = Board(tmp_path, year=year)
    drop_towns(board)
    board.act("open")
    board.move("Bako", "Erie")
    board.act("close")
    board.act("add-locality", name="Flint", amounts=["4"])
    board.act("open")
    assert board.locality("Flint") and board.family("Bako")["hold"] == "locked"
    board.act("undo")
    assert list(year.room) == [each["name"] for each in board.shown["localities"]] == ["Kent", "Erie"]
    assert board.places["Bako"] == "Erie"


def test_a_move_that_relied_on_an_undone_quota_cannot_be_redone(tmp_path, year):
    board = Board(tmp_path, TOWNS, year)
    board.act("quota", name="Kent", amounts=["9"])
    board.move("Cruz", "Kent")
    board.act("undo")
    board.act("undo")
    assert year.room["Kent"] == [3] and not board.shown["can_redo"]


def test_a_family_at_a_town_that_closes_still_counts_in_the_total(tmp_path, year):
    board = Board(tmp_path, TOWNS, year)
    board.act("quota", name="Erie", amounts=["0"])
    assert board.shown["faults"] and board.shown["totals"]["score"] == 21


def test_the_dial_uses_all_the_room_once_nobody_more_is_expected(tmp_path, year):
    market = km.Market({"Amin": 1}, {"Kent": 3, "Erie": 3}, scores={"Amin": SCORES["Amin"]})
    board = Board(tmp_path, market.replace(preferences={"Amin": ["Erie", "Kent"]}), year)
    for expected, place in (1, "Erie"), (2, "Kent"):
        board.act("dial", keep_score=None)
        board.act("expected", expected=expected)
        board.act("dial", keep_score=0.0)
        assert board.places == {"Amin": place}


def test_a_notice_with_an_unknown_word_is_refused_when_it_is_saved(tmp_path):
    board = Board(tmp_path, TOWNS)
    text = board.get("look-up/template").json["text"].replace("a place at {locality}", "a place at {town}")
    assert "nothing called 'town'" in board.refused("template", value=text)


def test_one_answer_settles_a_roster_that_holds_the_scores(tmp_path, year):
    board = Board(tmp_path, year=year)
    board.drop("week.csv", "Case,size,Kent,Erie\nAmin,2,0.3,0.8\nBako,1,0.5,0.1\n")
    (question,) = board.state["start"]["questions"]
    board.act("change", changes=dict(question["answers"])["it gives the scores"])
    assert board.state["start"]["is_ready"]
