"""A ledger that a release wrote opens whole, and its year goes on."""

import shutil
from pathlib import Path

import pytest

import knapmatch as km
from releases.history import RELEASES, call
from releases.ledgers import batch, content_of, entries_of, standing, undoing

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WITH_LEDGERS = RELEASES[1:]
FIRST_KINDS = {"start", "propose", "confirm", "cancel", "revise", "undo"}
LATER_KINDS = {"transfer", "amend", "carry"}


@pytest.fixture(scope="module", params=WITH_LEDGERS)
def stored(request, tree_of, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ledgers")
    return request.param, folder, call(tree_of(request.param), folder, "releases.ledgers", "write_ledgers")


@pytest.fixture
def written(stored, cli):
    """What the release says of each ledger. Copies of them are in the working folder."""
    _, folder, written = stored
    for name in written:
        shutil.copy(folder / name, name)
    return written


def cut_to(then, now):
    """Today's value, less the keys and columns that are new since."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {key: cut_to(then[key], now[key]) for key in then if key in now}
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return list(map(cut_to, then, now))
    return now


def test_the_ledgers_have_every_kind_of_entry(stored, written):
    kinds = {kind for name in written for _, _, kind, _ in entries_of(name)}
    assert kinds == FIRST_KINDS | (set() if stored[0] == WITH_LEDGERS[0] else LATER_KINDS)


def test_they_open_with_the_same_content_and_are_not_changed_by_that(written):
    for name, record in written.items():
        before = Path(name).read_bytes()
        then, now = record["content"], content_of(name, Path(f"{name}-tables"))
        assert set(then["files"]) <= set(now["files"]), name
        assert cut_to(then, now | {"files": then["files"]}) == then, name
        assert Path(name).read_bytes() == before, name


def test_their_changes_are_undone_as_the_release_undid_them(written):
    assert list(undoing(km.Year.open("year.db"))) == written["year.db"]["undone"]


def test_the_proposal_that_was_left_open_is_confirmed(written, cli):
    cli("year", "confirm", "year.db")
    assert km.Year.open("year.db").matching["Proposed"] is not None


def test_the_year_goes_on_and_keeps_its_entries(written, cli):
    entries, year = entries_of("year.db"), km.Year.open("year.db")
    placed = {family: locality for family, locality in year.matching.items() if locality is not None}
    year.revise({"Köln": {"adults": 12}})
    arrivals = batch({"New": [1, 1]})
    year.confirm(arrivals, year.propose(arrivals).matching)
    assert year.matching["Large"] == "Köln" and year.matching["New"] is not None
    assert placed.items() <= dict(year.matching).items()

    year.transfer("Amin", None)
    year.amend("Diaz", [1, 1])
    year.cancel(41)
    cli("year", "status", "year.db")
    cli("year", "history", "year.db")
    cli("year", "papers", "year.db", "--out", "papers")
    cli("year", "backup", "year.db", "backup.db")
    assert standing(km.Year.open("backup.db")) == standing(year)
    assert dict(year.next("later.db", {"Kent": [9, 9]}).matching) == {"Amin": None}
    assert entries_of("year.db")[: len(entries)] == entries
