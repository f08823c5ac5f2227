"""The record: who and why, corrections, checksums, backups, older ledgers, and next year."""

import contextlib
import getpass
import random
import shutil
import sqlite3

import pytest

import knapmatch as km
from conftest import ROOT
from yearly import sql, table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def batch(**sizes):
    return km.Market(sizes, {"Kent": None, "Erie": None}, scores={f: {"Kent": 2, "Erie": 1} for f in sizes})


@pytest.fixture
def year(tmp_path):
    year = km.Year.create(tmp_path / "year.db", {"Kent": 5, "Erie": 5}, expected=3, by="Head")
    year.confirm(batch(Amin=4), {"Amin": "Kent"}, "Desk", "week 1")
    year.confirm(batch(Bako=2, Cruz=9), {"Bako": "Erie"})
    return year


def test_an_old_mistake_is_corrected_and_nothing_else_changes(year):
    with pytest.raises(km.InputError, match="Amin cannot be transferred to Erie"):
        year.transfer("Amin", "Erie")
    year.amend("Amin", 3, "Desk", "miscounted")
    year.transfer("amin", "erie", why="wrong town")
    assert year.matching == {"Amin": "Erie", "Bako": "Erie", "Cruz": None}
    assert year.room == {"Kent": [5], "Erie": [0]}
    year.undo()
    assert year.history("Amin")[["who", "what", "why"]].to_numpy().tolist() == [
        ["Desk", "placed at Kent by hand, with no proposal", "week 1"],
        ["Desk", "amended from 4 to 3", "miscounted"],
        [getpass.getuser(), "transferred from Kent to Erie (undone)", "wrong town"],
        [getpass.getuser(), "undid the transfer of Amin (entry 5)", None],
    ]


def test_a_birth_is_recorded_even_if_it_overdraws_the_quota(year):
    with pytest.warns(UserWarning, match="Kent has used 6"):
        year.amend("Amin", 6)
    assert year.room["Kent"] == [0] and year.matching["Amin"] == "Kent"


def test_a_waiting_family_is_placed_by_its_amended_size(year):
    assert year.propose(km.Market({}, {})).matching == {"Cruz": None}
    year.amend("Cruz", 3)
    assert year.propose(km.Market({}, {})).matching == {"Cruz": "Erie"}


def test_the_terminal_does_each_of_them(cli, year, tmp_path):
    cli("year", "amend", year.path, "Bako", "--size", "1", "--by", "Desk", "--why", "one stayed behind")
    cli("year", "transfer", year.path, "Bako", "Kent", "--why", "work")
    assert "one stayed behind" in cli("year", "history", year.path, "Bako").stdout
    cli("year", "backup", year.path, "copy.db")
    cli("year", "backup", year.path, "copy.db", status=2)
    assert km.Year.open("copy.db").matching == {"Amin": "Kent", "Bako": "Kent", "Cruz": None}
    (tmp_path / "quotas.csv").write_text("locality,size\nKent,20\n")
    cli("year", "next", year.path, "next.db", "quotas.csv")
    assert km.Year.open("next.db").matching == {"Cruz": None}


def test_a_family_that_is_carried_over_is_placed_in_one_year_only(year, tmp_path):
    following = year.next(tmp_path / "next.db", {"Kent": 20, "York": 20}, expected=1)
    assert following.propose(km.Market({}, {})).matching == {"Cruz": "Kent"}
    year.revise({"Kent": 99})
    assert year.propose(km.Market({}, {})).matching == {}
    with pytest.raises(km.InputError, match="carried over to next"):
        year.transfer("Cruz", "Kent")


def test_a_next_year_that_cannot_be_made_leaves_this_one_as_it_was(year):
    with pytest.raises(km.InputError, match="exists already"):
        year.next(year.path, {"Kent": 1})
    assert len(year.history()) == 3


def answers(path):
    year = km.Year.open(path)
    return year.matching, year.room, year.history().to_numpy().tolist(), year.market().to_dict()


def test_no_flipped_bit_changes_an_answer(year, tmp_path):
    whole, right, refused = year.path.read_bytes(), answers(year.path), 0
    rng = random.Random(0)
    for at in rng.sample([at for at, byte in enumerate(whole) if byte], 300):
        damaged = bytearray(whole)
        damaged[at] ^= 1 << rng.randrange(8)
        (copy := tmp_path / f"{at}.db").write_bytes(damaged)
        try:
            assert answers(copy) == right
        except km.InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("change", "last_good"),
    [
        ("UPDATE entries SET who = 'Nobody' WHERE number = 2", 1),
        ("UPDATE entries SET body = replace(body, 'Erie', 'Kent') WHERE number = 3", 2),
        ("DELETE FROM entries WHERE number = 2", 1),
        ("DELETE FROM entries WHERE number = 3", 2),
    ],
)
def test_damage_names_the_last_good_entry_and_is_never_backed_up(year, tmp_path, change, last_good):
    with contextlib.closing(sqlite3.connect(year.path)) as connection:
        connection.executescript(f"DROP TRIGGER no_update_entries; DROP TRIGGER no_delete_entries; {change}")
    with pytest.raises(km.InputError, match=f"damaged .* the last good entry is {last_good} "):
        km.Year.open(year.path)
    with pytest.raises(km.InputError, match="damaged"):
        year.backup(tmp_path / "copy.db")
    assert not (tmp_path / "copy.db").exists()


def test_a_ledger_of_version_1_is_migrated_at_its_first_change_and_a_copy_is_kept(tmp_path):
    path = shutil.copy(ROOT / "tests/data/ledger-1/year.db", tmp_path / "old.db")
    original, rows = path.read_bytes(), sql(path, "SELECT * FROM entries")
    before = answers(path)
    with pytest.raises(km.InputError, match="no family"):
        km.Year.open(path).cancel("Nobody")
    assert path.read_bytes() == original and list(tmp_path.iterdir()) == [path]
    km.Year.open(path).revise(expected=99, by="Desk")
    assert sql(path, "PRAGMA user_version") == [(2,)]
    assert sql(path, "SELECT number, time, kind, body FROM entries")[:-1] == rows
    assert answers(path)[:2] == before[:2]
    assert answers(copy := tmp_path / "old.db.version-1") == before and sql(copy, "PRAGMA user_version") == [
        (1,)
    ]


def test_a_stored_ledger_of_version_2_opens_whole(tmp_path):
    stored = ROOT / "tests/data/ledger-2"
    year = km.Year.open(shutil.copy(stored / "year.db", tmp_path))
    year.export(tmp_path / "export")
    for path in (stored / "export").glob("*.csv"):
        assert table(tmp_path / "export" / path.name) == table(path)
    assert year.matching.houses == {"Amin": "Elm 1"} and year.status().nouns == ("case", "town")
    with pytest.raises(km.InputError, match="apart from Amin"):
        year.transfer("Bako", "Kent")


def test_a_family_is_carried_over_once_and_is_never_in_two_years(year, tmp_path):
    year.next(tmp_path / "first.db", {"Kent": 20})
    assert not year.next(tmp_path / "second.db", {"Kent": 20}).matching
    for change in year.undo, lambda: year.cancel("Cruz"), lambda: year.amend("Cruz", 1):
        with pytest.raises(km.InputError, match=r"first\.db"):
            change()
    (tmp_path / "first.db").unlink()
    year.undo()
    assert year.propose(km.Market({}, {})).matching == {"Cruz": None}


def test_next_year_knows_who_waited_longest_and_which_houses_suit_them(tmp_path):
    year = km.Year.create(tmp_path / "year.db", {"Kent": 0})
    for name, score, homes in ("Ill", 9, []), ("Zed", 1, ["Zed"]), ("Abe", 5, ["Abe"]):
        more = {"scores": {name: {"Kent": score}}, "preferences": {name: ["Kent"]}}
        year.confirm(km.Market({name: 1}, {"Kent": None}, houses={"Kent": {"Stairs": homes}}, **more), {})
    quotas = km.Market({}, {"Kent": 1}, houses={"Kent": {"stairs": []}})
    proposal = year.next(tmp_path / "next.db", quotas).propose(km.Market({}, {}), "kda")
    assert proposal.matching == {"Ill": None, "Zed": "Kent", "Abe": None}


def test_a_link_that_version_1_had_ended_stays_ended(tmp_path):
    year = km.Year.open(shutil.copy(ROOT / "tests/data/ledger-1/parted.db", tmp_path))
    year.confirm(km.Market({}, {}), {"Bako": "Erie"})
    assert year.matching == {"Amin": "Kent", "Bako": "Erie"}


def test_the_history_counts_all_who_wait_and_blames_no_spent_proposal(year):
    nobody = km.Market({}, {})
    with pytest.warns(UserWarning, match="gives Cruz another size"):
        year.confirm(batch(Cruz=3), {})
    year.confirm(nobody, year.propose(nobody).matching)
    year.transfer("Cruz", None)
    year.confirm(nobody, {})
    assert year.history()["what"].iloc[-1] == "confirmed 0 places, and left 1 waiting"
    assert year.history("Cruz")["what"].tolist()[1:] == [
        "left waiting, with a new size from its batch",
        "placed at Erie",
        "taken out of Erie, and waiting again",
    ]


def test_a_place_that_was_locked_is_not_passed_off_as_proposed(year):
    new = batch(Diaz=1)
    year.confirm(new, year.propose(new, locked={"Diaz": "Erie"}).matching)
    assert "by hand" in year.history("Diaz")["what"].iloc[0]
