"""Work that a release's board saved opens as it was left, and goes on."""

import pytest

import knapmatch as km
from board_client import Board
from releases.boards import WORKS, seen
from releases.history import RELEASES, call

WITH_BOARDS = RELEASES[1:]


@pytest.fixture(scope="module", params=WITH_BOARDS)
def saved(request, tree_of, tmp_path_factory):
    folder = tmp_path_factory.mktemp("boards")
    return folder, call(tree_of(request.param), folder, "releases.boards", "save_all")


@pytest.mark.parametrize("name", WORKS)
def test_saved_work_opens_as_it_was_left_and_goes_on(saved, name):
    folder, states = saved[0] / name, saved[1][name]
    assert "failure" not in states, f"The release could not save this work.\n{states['failure']}"
    year = km.Year.open(folder / "year.db") if WORKS[name].in_a_year else None
    board = Board(folder, year=year)
    assert "board" in board.state, board.state["message"]
    assert seen(board.state) == states["left"]

    if "undone" in states:
        board.act("undo")
        assert seen(board.state) == states["undone"]
        board.act("redo")
    board.act("redo")
    assert seen(board.state) == states["redone"]

    board.move("Cruz", "Kent")
    places = board.places
    assert places["Cruz"] == "Kent" and b"Cruz,Kent" in board.get("download/matching.csv").data
    assert Board(folder, year=year).places == places
    if year is not None:
        board = Board(folder, year=year)
        board.act("confirm")
        assert dict(year.matching) == places
