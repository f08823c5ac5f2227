"""Every operation that writes several files leaves the old state or the new, wherever it is cut short."""

import contextlib
import io
import ntpath
import os
import re
import shutil
import sqlite3
import threading
from pathlib import Path
from unittest import mock

import openpyxl
import pytest
from typer.testing import CliRunner

import knapmatch as km
from board_client import Board
from conftest import ROOT, quietly
from crashing import after_each_failure, after_each_kill, everything_in, restore, visible_files
from knapmatch.board.launcher import _batch_file
from knapmatch.cli.app import app
from knapmatch.io.output.atomic import JOURNAL, roll_back_unfinished, write_whole
from knapmatch.io.output.names import safe_name, sheet_names

TOWNS = {"Kent": None, "Erie": None}


@pytest.fixture
def here(tmp_path):
    """An empty folder, beside the one that the test runs in, since it is deleted and made again."""
    (folder := tmp_path / "here").mkdir()
    return folder


def market(family="Amin"):
    return km.Market({family: 1}, {"Kent": 1}, preferences={family: ["Kent"]})


def year_in(folder):
    """Amin is at Kent, and Bako waits."""
    year = km.Year.create(folder / "2027.db", {"Kent": 5, "Erie": 5})
    year.confirm(km.Market({"Amin": 2, "Bako": 3}, TOWNS), {"Amin": "Kent", "Bako": None})
    return year


def a_market(here):
    km.write(market("Ada"), here / "out")
    return lambda: km.write(market(), here / "out")


def a_workbook(here):
    km.write(market("Ada"), here / "out/market.xlsx")
    return lambda: km.write(market(), here / "out/market.xlsx")


def a_new_folder(here):
    return lambda: km.write(market(), here / "out/deep")


def a_run(here):
    """A study, a model, and the results of every other command are written by the same call."""
    km.write(km.run(market("Ada"), "da"), here / "out")
    files = {name: b"new " + content for name, content in visible_files(here / "out").items()}
    return lambda: write_whole(here / "out", files)


def papers(here):
    year = year_in(here)
    year.papers(here / "out")
    year.transfer("Bako", "Erie")
    return lambda: year.papers(here / "out")


def an_export(here):
    year = year_in(here)
    year.export(here / "out")
    year.confirm(km.Market({"Cruz": 1}, TOWNS), {"Cruz": "Erie"})
    return lambda: year.export(here / "out")


def an_example_year(here):
    (here / "out").mkdir()
    small = {"": {"quotas": [["locality"]]}, "week-1": {"families": [["family"]]}}

    def init():
        with mock.patch("knapmatch.simulation.examples.example_year", return_value=small):
            result = CliRunner().invoke(app, ["init", str(here / "out"), "--kind", "year"])
        if result.exit_code:
            raise km.InputError(result.output)

    return init


def deleting(here):
    write_whole(here / "out", {"a": b"1", "b": b"2", "c": b"3"})
    return lambda: write_whole(here / "out", {}, removing=["a", "b"])


OPERATIONS = [a_market, a_workbook, a_new_folder, a_run, papers, an_export, an_example_year, deleting]


def timeless(files):
    """A workbook records when it was made."""
    return {
        name: [list(s.values) for s in openpyxl.load_workbook(io.BytesIO(data))]
        if data.startswith(b"PK")
        else data
        for name, data in files.items()
    }


@pytest.mark.parametrize("prepare", OPERATIONS)
def test_a_kill_at_any_step_leaves_the_old_files_or_the_new(prepare, here):
    operation = prepare(here)
    out = here / "out"
    old = visible_files(out)
    seen = []
    for _ in after_each_kill(here, operation):
        at_once = visible_files(out)
        said = roll_back_unfinished(out)
        seen.append((at_once, said, visible_files(out)))
    new = seen[-1][0]
    assert new != old and len(seen) > 3
    for at_once, said, settled in seen:
        if at_once.pop(JOURNAL, None):  # a person who looks now sees a warning, and never a mixture
            assert at_once.items() <= old.items() or at_once.items() <= new.items()
            assert settled == old and "the earlier files were put back" in said
        else:
            assert at_once == settled and settled in (old, new) and said is None


@pytest.mark.parametrize("prepare", OPERATIONS)
def test_a_failure_at_any_step_says_which_files_there_are(prepare, here):
    operation = prepare(here)
    old = visible_files(here / "out")
    outcomes = [(said, visible_files(here / "out")) for said in after_each_failure(here, operation)]
    new = timeless(outcomes[-1][1])
    assert sum(said is not None for said, _ in outcomes) > 2
    for said, files in outcomes:
        assert timeless(files) == new if said is None else (files == old and "nothing was written" in said)


def test_putting_back_may_itself_be_killed_and_a_reader_does_it(here):
    operation = a_market(here)
    halfway = (
        everything_in(here)
        for _ in after_each_kill(here, operation)
        if b"Amin" in visible_files(here / "out").get("preferences.csv", b"")
    )
    cut_short = next(halfway)
    assert Path("out", JOURNAL) in cut_short
    for _ in after_each_kill(here, lambda: roll_back_unfinished(here / "out")):
        assert quietly(here / "out").families == ("Ada",)
    restore(here, cut_short)
    (here / "out/families.csv").write_text("my own rows")
    operation()
    assert (here / "out/families.csv.edited").read_text() == "my own rows"
    assert not list(here.rglob(".knapmatch*"))


def test_a_journal_that_leads_out_of_its_folder_is_not_followed(here):
    km.write(market(), here / "out")
    (here / "mine.txt").write_text("mine")
    (here / "out/.knapmatch-0123456789ab/new").mkdir(parents=True)
    (here / "out" / JOURNAL).write_text("\n.knapmatch-0123456789ab\n../mine.txt", newline="")
    with pytest.raises(km.InputError, match="cut short"):
        km.read(here / "out")
    km.write(market(), here / "out")
    assert (here / "mine.txt").exists() and km.read(here / "out").families == ("Amin",)


def test_two_writers_never_mix_their_files(here):
    def write(text):
        for _ in range(20):
            write_whole(here, dict.fromkeys("abc", text))

    threads = [threading.Thread(target=write, args=(text,)) for text in (b"1", b"2")]
    for thread in threads:
        thread.start()
    write(b"3")
    for thread in threads:
        thread.join()
    assert len(set(everything_in(here).values())) == 1 and len(everything_in(here)) == 3


def test_an_interrupt_says_whether_the_files_were_written(here):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as raised, mock.patch("os.fsync", interrupt):
        km.write(market(), here / "out")
    assert raised.value.__notes__[0].startswith("Nothing was written") and not everything_in(here)


# Ledgers


def years_that_place(family, here, order):
    placing = []
    for name in order:
        with contextlib.suppress(km.InputError):
            km.Year.open(here / name).transfer([family], "Erie")
            placing.append(name)
    return placing


@pytest.mark.parametrize("order", [("2027.db", "2028.db"), ("2028.db", "2027.db")])
def test_a_family_that_is_carried_over_waits_in_just_one_year(order, here):
    year_in(here)

    def carry():
        km.Year.open(here / "2027.db").next(here / "2028.db", {"Kent": 9, "Erie": 9})

    before = everything_in(here)
    for said in after_each_failure(here, carry):
        assert years_that_place("Bako", here, order) == ["2028.db" if said is None else "2027.db"]
        assert said is None or ("nothing was changed" in said and not (here / "2028.db").exists())
        assert not list(here.glob(".knapmatch-next*"))
    restore(here, before)
    for _ in after_each_kill(here, carry):
        is_started = (here / "2028.db").exists()
        assert ("Carried over" in str(km.Year.open(here / "2027.db").status())) == is_started
        km.Year.open(here / "2027.db").backup(here / "copy.db")
        assert years_that_place("Bako", here, ["copy.db"]) == ([] if is_started else ["copy.db"])
        assert years_that_place("Bako", here, order) == ["2028.db" if is_started else "2027.db"]


def test_carrying_over_can_be_done_again_after_a_kill_and_the_new_year_moved(here):
    year_in(here)

    def carry():
        km.Year.open(here / "2027.db").next(here / "2028.db", {"Kent": 9, "Erie": 9})

    for _ in after_each_kill(here, carry):
        if not (here / "2028.db").exists():
            carry()
        (here / "2028.db").rename(here / "moved.db")
        assert years_that_place("Bako", here, ["2027.db", "moved.db"]) == ["moved.db"]


def test_a_ledger_that_is_being_read_is_not_carried_over(here):
    year = year_in(here)
    with contextlib.closing(sqlite3.connect(here / "2027.db", isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM entries").fetchall()
        with (
            mock.patch("knapmatch.io.database._PATIENCE", 0.05),
            pytest.raises(km.InputError, match="nothing"),
        ):
            year.next(here / "2028.db", {"Kent": 9, "Erie": 9})
    assert list(everything_in(here)) == [Path("2027.db")]


@pytest.mark.filterwarnings("ignore:Kent has used")
@pytest.mark.parametrize("what", ["create", "backup", "migrate"])
def test_a_new_ledger_or_a_copy_is_whole_or_absent(what, here):
    shutil.copy(ROOT / "tests/data/ledger-1/year.db", here / "old.db")
    operation, made = {
        "create": (lambda: km.Year.create(here / "new.db", {"Kent": 1}), here / "new.db"),
        "backup": (lambda: km.Year.open(here / "old.db").backup(here / "new.db"), here / "new.db"),
        "migrate": (lambda: km.Year.open(here / "old.db").revise(expected=77), here / "old.db.version-1"),
    }[what]
    before = everything_in(here)
    for said in after_each_failure(here, operation):
        assert made.exists() == (said is None), said
        assert said or os.name == "nt" or made.stat().st_mode & 0o077 == 0
        assert said is None or (here / "old.db").read_bytes() == before[Path("old.db")]
    restore(here, before)
    for _ in after_each_kill(here, operation):
        assert not made.exists() or km.Year.open(made).room
        assert km.Year.open(here / "old.db").status().expected != 77 or made.exists()
    assert made.exists()


# The board


def test_a_board_that_is_killed_while_it_confirms_opens_with_the_batch_or_without(here):
    board = Board(here, year=km.Year.create(here / "2027.db", {"Kent": 5, "Erie": 5}))
    board.drop("week1.csv", b"family,size\nA1,2\n")
    board.act("open")
    places = board.places
    seen = set()
    with mock.patch("knapmatch.board.adjusting.result_files", return_value={}):
        kills = after_each_kill(here, lambda: board.act("confirm"))
        for _ in kills:
            again = Board(here)
            is_confirmed = dict(km.Year.open(here / "2027.db").matching) == places
            seen.add(is_confirmed)
            if is_confirmed:
                assert "board" not in again.state and not again.state["start"]["parts"]
                assert ("are not in" in again.state["message"]) != any(here.glob("work/*/batch-1"))
            else:
                assert again.places == places
    assert seen == {False, True}


# Names and Windows


def test_papers_pass_over_what_the_system_made_and_replace_their_own_old_names(here):
    year = km.Year.create(here / "2027.db", {"Kent": 5})
    year.confirm(km.Market({"राम": 1, "रोम": 1, "COM¹": 1}, {"Kent": None}), {"राम": "Kent", "रोम": "Kent"})
    hidden = {".DS_Store", "desktop.ini", "Thumbs.db", "~$Kent.xlsx"}
    write_whole(here / "out/notices", dict.fromkeys([*hidden, "र_म.html", "र_म (2).html"], b""))
    year.papers(here / "out")
    assert set(os.listdir(here / "out/notices")) == {*hidden, "राम.html", "रोम.html", "COM¹_.html"}
    (here / "out/notices/Someone else.html").touch()
    with pytest.raises(km.InputError, match="Someone else"):
        year.papers(here / "out")


@pytest.mark.parametrize("name", ["nul", "COM¹", "lpt³.csv", "Aux .tar.gz", "con."])
def test_no_file_is_named_as_a_device(name):
    stem = safe_name(name, ".").partition(".")[0].rstrip().upper()
    assert not re.fullmatch("NUL|AUX|CON|(COM|LPT).", stem)
    assert safe_name("console.csv", ".") == "console.csv"


@pytest.mark.parametrize("nouns", [["team", "team"], ["history/history", "universita'/universita'"]])
def test_any_nouns_give_three_sheets(nouns, here):
    km.Year.create(here / "2027.db", km.Market({}, {"Kent": 5}, settings={"nouns": nouns})).papers(
        here / "out"
    )
    assert len(openpyxl.load_workbook(here / "out/year to date.xlsx").sheetnames) == 3
    assert sheet_names(["a/b" * 20] * 2) == [("a_b" * 20)[:31], ("a_b" * 20)[:27] + " (2)"]


def test_output_is_not_moved_out_of_a_private_folder_and_no_access_is_refused_at_once(here):
    with mock.patch("os.mkdir", wraps=os.mkdir) as made:
        km.write(market(), here / "market.json")
    assert {call.args[1] for call in made.call_args_list} == {0o777}
    denied = mock.patch("os.mkdir", side_effect=PermissionError(13, "Access is denied"))
    with denied as tried, pytest.raises(km.InputError, match="nothing was written"):
        km.write(market(), here / "market.json")
    assert tried.call_count == 1


def test_the_lock_of_windows_is_taken_over_from_a_dead_owner_and_leaves_nothing(here):
    (here / ".knapmatch-lock").touch()
    with mock.patch("knapmatch.io.output.locking.sys", platform="win32"):
        write_whole(here, {"a": b"1", "b": b"2"})
    assert sorted(os.listdir(here)) == ["a", "b"]


def test_a_launcher_for_the_root_of_a_drive_keeps_its_closing_quote():
    text = _batch_file("D:\\", ["python", "--out", "D:\\", "--port", "1"])
    assert 'pushd "D:\\"' in text and '"--out" "D:\\\\" "--port"' in text


def test_a_reason_is_recorded_as_typed_and_a_closed_pipe_stops_nothing(here, monkeypatch):
    """On Windows, typer would expand the tilde, and a closed pipe gives EINVAL."""
    from knapmatch.cli import main

    year = year_in(here)
    windows = mock.Mock(wraps=os, environ=os.environ)
    windows.name = "nt"
    monkeypatch.setattr("typer.core.os", windows)
    monkeypatch.setattr("os.path.expanduser", ntpath.expanduser)
    monkeypatch.setenv("USERPROFILE", r"C:\Users\ann")
    monkeypatch.setenv("USERNAME", "ann")
    monkeypatch.setattr(
        "sys.argv", ["knapmatch", "year", "cancel", str(year.path), "Amin", "--why", "~3 weeks"]
    )
    with open(os.devnull, "w") as nowhere, mock.patch("gc.set_threshold"), pytest.raises(SystemExit) as ended:
        gone = mock.Mock(fileno=nowhere.fileno, write=mock.Mock(side_effect=OSError(22, "Invalid argument")))
        with contextlib.redirect_stdout(gone):
            main()
    assert ended.value.code == 0 and year.history()["why"].iloc[-1] == "~3 weeks"
