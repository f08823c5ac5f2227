"""Placing families on the board, through its routes alone."""

import json

import pytest

import knapmatch as km
from board_client import Board

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TOWNS = km.Market(
    {"Amin": 2, "Bako": 1, "Cruz": 2},
    {"Kent": 3, "Erie": 3},
    scores={"Amin": {"Kent": 9, "Erie": 8}, "Bako": {"Kent": 5}, "Cruz": {"Kent": 6, "Erie": 7}},
    preferences={"Amin": ["Erie", "Kent"], "Bako": ["Kent"], "Cruz": ["Kent", "Erie"]},
)
BEST = {"Amin": "Kent", "Bako": "Kent", "Cruz": "Erie"}
SWAPPED = {"Amin": "Erie", "Bako": "Kent", "Cruz": "Kent"}


@pytest.fixture
def board(tmp_path):
    return Board(tmp_path, TOWNS)


@pytest.fixture
def year(tmp_path):
    return km.Year.create(tmp_path / "year.db", {"Kent": 3, "Erie": 3}, expected=3)


def test_the_first_placement_is_the_best_and_is_shown_as_it_is(board):
    assert board.places == BEST and board.state["job"] is None
    amin, erie = board.family("Amin"), board.locality("Erie")
    assert [amin[key] for key in ("size", "people", "score", "hold", "why")] == [[2], 2, 9, "", ""]
    assert [erie[key] for key in ("used", "capacity", "editable", "faulty")] == [[2], [3], ["3"], False]
    assert [board.shown[key] for key in ("faults", "caveats", "measure")] == [[], [], "score"]


def test_undo_and_redo_go_one_step_and_a_new_change_ends_redo(board):
    def history():
        return board.shown["can_undo"], board.shown["can_redo"]

    assert history() == (False, False)
    states = [board.places]
    for family in "Amin", "Bako", "Cruz":
        board.move(family, None)
        states.append(board.places)
    for action, at in zip(["redo", *["undo"] * 4, "redo", "redo"], [3, 2, 1, 0, 0, 1, 2], strict=True):
        board.act(action)
        assert board.places == states[at] and history() == (at > 0, at < 3)
    board.move("Amin", "Erie")
    assert history() == (True, False)
    board.act("undo")
    assert board.places == states[2]


def test_mending_keeps_the_move_and_changes_nothing_until_it_is_accepted(board):
    board.move("Amin", "Erie")
    assert board.family("Amin")["hold"] == "locked"
    assert board.shown["faults"] == ["Erie cannot take all its families (size: 4 needed, capacity 3)."]
    assert board.locality("Erie")["faulty"] and not board.locality("Kent")["faulty"]
    board.refused("accept", 409)
    board.act("mend")
    job = board.state["job"]
    assert job["changes"] == ["Cruz moves from Erie to Kent."] and not job["caveat"]
    assert board.places["Cruz"] == "Erie"
    board.act("accept")
    assert board.places == SWAPPED and board.state["job"] is None


def test_placing_afresh_moves_only_those_who_are_not_locked(board):
    board.move("Bako", None)
    board.move("Amin", "Erie")
    board.act("afresh")
    board.act("accept")
    assert board.places == SWAPPED | {"Bako": None}
    assert board.family("Bako")["why"] == "it was left unplaced by hand"
    for name in "Amin", "Bako":
        board.act("lock", family=board.family(name)["id"])
    board.act("afresh")
    board.act("accept")
    assert board.places == BEST


def test_locks_that_do_not_fit_are_named_as_the_trouble(board):
    board.move("Amin", "Erie")
    board.act("lock", family=board.family("Cruz")["id"])
    board.act("mend")
    assert "The locked families cannot all stay" in board.state["job"]["error"]


def test_the_dial_can_be_turned_back(board):
    for kept, places in (0.9, SWAPPED), (0.95, BEST), (0, SWAPPED), (1, BEST), (0.9, SWAPPED), (None, BEST):
        board.act("dial", keep_score=kept)
        assert (board.places, board.shown["dial"]) == (places, kept)


def test_a_capacity_is_changed_only_to_an_amount(board):
    erie = board.locality("Erie")["id"]
    assert "Erie was not changed" in board.refused("capacity", locality=erie, amounts=["-1"])
    assert board.get("state").json == board.state
    board.act("capacity", locality=erie, amounts=["1"])
    assert board.locality("Erie")["capacity"] == [1] and board.locality("Erie")["faulty"]
    board.act("undo")
    assert board.locality("Erie")["capacity"] == [3]


def test_mistaken_and_stale_requests_change_nothing(tmp_path):
    board = Board(tmp_path, TOWNS.replace(pinned={"Bako": "Kent"}))
    amin, bako = (board.family(name)["id"] for name in ("Amin", "Bako"))
    for action, details, words in [
        ("move", {"locality": 0}, "no such family"),
        ("move", {"family": 3}, "no such family"),
        ("move", {"family": amin, "locality": 2}, "no such locality"),
        ("move", {"family": amin, "locality": -2}, "no such locality"),
        ("move", {"family": bako}, "Bako is pinned"),
        ("move", {"family": str(amin)}, "not understood"),
        ("lock", {"family": bako}, "Bako is pinned"),
        ("capacity", {"amounts": ["1"]}, "no such locality"),
        ("capacity", {"locality": 2, "amounts": ["1"]}, "no such locality"),
        ("dial", {"keep_score": 1.5}, "not understood"),
        ("confirm", {}, "No year is open"),
    ]:
        assert words in board.refused(action, **details)
    for action in "move", "undo", "afresh", "close":
        assert "another tab" in board.refused(action, 409, family=amin, revision=board.state["revision"] - 1)
    board.get("alternatives/0")
    board.get("alternatives/3", 400)
    assert board.get("state").json == board.state


def test_a_download_is_the_placement_shown_and_is_kept_in_the_folder(board, tmp_path):
    board.move("Bako", None)
    content = board.get("download/result.json").data
    assert json.loads(content)["matching"] == BEST | {"Bako": None}
    assert (tmp_path / "work/result.json").read_bytes() == content


def test_there_is_no_reading_to_save_without_files(board):
    board.act("close")
    board.act("remove")
    assert "no reading to save" in board.get("download/reading.toml", 400).json["error"]


def test_the_work_is_there_when_the_board_starts_again(board, tmp_path):
    board.move("Amin", None)
    assert Board(tmp_path, TOWNS).shown == board.shown


def test_confirming_places_the_batch_and_clears_the_board(tmp_path, year):
    board = Board(tmp_path, TOWNS, year)
    board.move("Cruz", None)
    board.act("confirm")
    assert year.matching == BEST | {"Cruz": None}
    assert "board" not in board.state and board.state["message"].startswith("Confirmed: 2 families placed.")
    (result,) = tmp_path.glob("work/year-*/batch-1/result.json")
    assert json.loads(result.read_text())["matching"] == year.matching
    assert not list(tmp_path.glob("work/**/market.json"))
    assert board.state["year"]["shares"] == [1, 0]
    board.refused("undo", 409)


def test_in_a_year_a_capacity_is_the_quota_and_a_result_from_before_it_is_dropped(tmp_path, year):
    board = Board(tmp_path, TOWNS, year)
    board.act("afresh")
    assert board.state["job"]
    board.act("capacity", locality=board.locality("Erie")["id"], amounts=["1"])
    assert year.room == {"Kent": [3], "Erie": [1]} and board.locality("Erie")["faulty"]
    assert board.state["job"] is None


def test_the_board_follows_what_another_program_does_to_the_ledger(tmp_path, year):
    board, other = Board(tmp_path, TOWNS, year), km.Year.open(tmp_path / "year.db")
    other.confirm(km.Market({"Diaz": 2}, {"Erie": None}), {"Diaz": "Erie"})
    board.act("dismiss")
    assert [board.locality("Erie")[key] for key in ("capacity", "editable", "faulty")] == [[1], ["3"], True]
    other.confirm(km.Market({"Bako": 1}, {"Kent": None}), {"Bako": "Kent"})
    board.act("dismiss")
    assert "board" not in board.state and "already placed: Bako" in board.state["message"]


def test_the_dial_trades_only_within_the_room_that_the_year_gave_the_batch(tmp_path):
    """Kent's one place is worth far more to later arrivals. Amin wants it, and may only swap with Bako."""
    quotas = {"Kent": 1, "Erie": 20, "York": 20}
    earlier = {f"h{i}": {"Kent": 9, "Erie": 0.1, "York": 0.1} for i in range(9)}
    history = km.Market(dict.fromkeys(earlier, 1), quotas, scores=earlier)
    year = km.Year.create(tmp_path / "year.db", quotas, expected=20, history=history)
    batch = km.Market(
        {"Amin": 1, "Bako": 1},
        quotas,
        scores={"Amin": {"Kent": 1.5, "Erie": 1, "York": 0.9}, "Bako": {"Erie": 0.9, "York": 1}},
        preferences={"Amin": ["Kent", "York", "Erie"], "Bako": ["Erie", "York"]},
    )
    board = Board(tmp_path, batch, year)
    assert board.places == {"Amin": "Erie", "Bako": "York"}
    assert "held for later arrivals" in board.family("Amin")["why"]
    board.act("dial", keep_score=0.5)
    assert board.places == {"Amin": "York", "Bako": "Erie"}
    board.move("Amin", None)
    remarks = json.loads(board.get("download/result.json").data)["remarks"]
    assert remarks == {"Amin": "taken out of York by hand"}

    with_no_year = Board(tmp_path / "alone", batch)
    with_no_year.act("dial", keep_score=0.5)
    assert with_no_year.places == {"Amin": "Kent", "Bako": "Erie"}
