"""A year's ledger: its rules, its refusals, and what survives a failure."""

import datetime
import os
import signal
import sqlite3
import subprocess
import sys
from collections import Counter

import pytest

import knapmatch as km
from yearly import sql

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, limits and modes")


def batch_of(scores, size=1, **more):
    return km.Market(dict.fromkeys(scores, size), {"Kent": None, "Erie": None}, scores=scores, **more)


def anywhere(*families, **more):
    return batch_of({f: {"Kent": 1, "Erie": 0.5} for f in families}, **more)


def place(year, batch, **options):
    run = year.propose(batch, **options)
    year.confirm(batch, run.matching)
    return run


@pytest.fixture
def path(tmp_path):
    return tmp_path / "year.db"


@pytest.fixture
def year(path):
    return km.Year.create(path, {"Kent": 2, "Erie": 2}, expected=4)


@pytest.fixture
def scarce(path):
    """Kent's one place is worth far more to those who came last year than to Amin."""
    history = batch_of({f"h{i}": {"Kent": 5, "Erie": 0.1} for i in range(5)})
    year = km.Year.create(path, {"Kent": 1, "Erie": 20}, expected=10, history=history)
    return year, anywhere("Amin", preferences={"Amin": ["Erie", "Kent"]})


def test_room_is_held_for_later_arrivals_until_none_are_expected(scarce):
    year, batch = scarce
    run = year.propose(batch)
    assert run.matching == {"Amin": "Erie"}
    assert run.remarks == {"Amin": "Kent would score higher, but its room is held for later arrivals"}
    year.revise(expected=1)
    assert year.propose(batch).matching == {"Amin": "Kent"}
    traded = year.propose(batch, "serial_dictatorship", pace=True)
    assert traded.matching == {"Amin": "Erie"} and not traded.remarks


@pytest.mark.parametrize("steps", ["serial_dictatorship", [("optimise", {"objective": "rank"})]])
def test_no_room_is_said_to_be_held_by_steps_that_see_no_prices(scarce, steps):
    year, batch = scarce
    run = year.propose(batch, steps)
    assert run.matching == {"Amin": "Erie"} and not run.remarks
    assert not any("Room is priced" in note for note in run.steps[0].notes)


@pytest.mark.parametrize(
    ("expected", "note"),
    [
        (1, "All the families expected have come"),
        (2, "All the families expected have come"),
        (3, "Room is priced for 1 more family, as you expect."),
        (None, "Room is priced for 18 more families, as estimated from the quotas."),
    ],
)
def test_a_proposal_says_how_many_more_families_it_holds_room_for(path, expected, note):
    year = km.Year.create(path, {"Kent": 11, "Erie": 11}, expected=expected)
    year.confirm(anywhere("a"), {"a": "Kent"})
    assert any(each.startswith(note) for each in year.propose(anywhere("b")).steps[0].notes)


def test_no_room_is_said_to_be_held_from_a_pinned_family(scarce):
    year, batch = scarce
    assert not year.propose(batch.replace(pinned={"Amin": "Erie"})).remarks


def test_trading_stays_in_the_room_that_the_first_step_took(scarce):
    year, _ = scarce
    batch = anywhere("Amin", preferences={"Amin": ["Kent", "Erie"]})
    assert year.propose(batch, "optimise,kttce").matching == {"Amin": "Erie"}


def test_an_even_pace_keeps_a_locality_near_its_share_of_the_year(path):
    """Each batch is a quarter of the year, which is 5 of Kent's 20. The margin is one family."""
    history = batch_of({f"h{i}": {"Kent": 1, "Erie": 1} for i in range(200)})
    year = km.Year.create(path, {"Kent": 20, "Erie": 40}, expected=40, history=history)
    first, second = (anywhere(*(f"{letter}{i}" for i in range(10))) for letter in "ab")
    assert Counter(year.propose(first).matching.values()) == {"Kent": 10}
    run = place(year, first, pace=True)
    assert Counter(run.matching.values()) == {"Kent": 6, "Erie": 4}
    assert run.remarks.keys() == {f for f, k in run.matching.items() if k == "Erie"}
    assert any("even share" in note for note in run.steps[0].notes)
    assert Counter(place(year, second, pace=True).matching.values()) == {"Kent": 5, "Erie": 5}


def test_nobody_waits_for_the_sake_of_an_even_pace(path):
    year = km.Year.create(path, {"Kent": 40, "Erie": 40}, expected=400)
    for number in 4, 30:  # within a wider margin, and beyond every margin
        batch = batch_of({f"f{i}": {"Kent": 1} for i in range(number)})
        assert set(year.propose(batch, pace=True).matching.values()) == {"Kent"}


def test_room_is_held_for_many_later_arrivals_like_a_single_earlier_one(path):
    history = batch_of({"h": {"Kent": 3, "Erie": 1}})
    year = km.Year.create(path, {"Kent": 2, "Erie": 500}, expected=200, history=history)
    assert year.propose(anywhere("a")).matching == {"a": "Erie"}


def test_room_is_not_said_to_be_held_when_the_family_s_own_is_as_dear(path):
    history = batch_of({f"h{i}": {"Kent": 5, "Erie": 5} for i in range(5)})
    year = km.Year.create(path, {"Kent": 2, "Erie": 2}, expected=50, history=history)
    run = year.propose(anywhere("a"), [("optimise", {"keep": {"a": "Erie"}})])
    assert run.matching == {"a": "Erie"} and not run.remarks


def test_a_locality_ahead_of_its_pace_can_still_meet_a_minimum(path):
    year = km.Year.create(path, {"Kent": 9, "Erie": 9}, expected=90)
    year.confirm(anywhere(*"abc"), dict.fromkeys("abc", "Kent"))
    assert year.propose(anywhere("d"), pace=True).matching == {"d": "Erie"}
    assert year.propose(anywhere("d", minimums={"Kent": 1}), pace=True).matching == {"d": "Kent"}


def test_a_family_that_waits_is_kept_apart_from_one_that_is_placed(year):
    year.confirm(anywhere("a", "b", apart=[["a", "b"]]), {"a": "Kent"})
    with pytest.raises(km.InputError, match="does not fit"):
        year.confirm(km.Market({}, {}), {"b": "Kent"})
    year.cancel("a")
    year.confirm(km.Market({}, {}), {"b": "Kent"})


def test_a_minimum_is_about_its_own_batch(year):
    assert place(year, anywhere("a", minimums={"Erie": 1})).matching == {"a": "Erie"}
    assert year.propose(anywhere("b", minimums={"Erie": 1})).matching == {"b": "Erie"}
    assert year.propose(anywhere("b", minimums={"Erie": 2})).status == "infeasible"


def test_a_link_outlasts_a_new_description_of_one_family(year):
    year.confirm(anywhere("a", "b", together=[["a", "b"]]), {})
    with pytest.raises(km.InputError, match="does not fit"):
        year.confirm(anywhere("a"), {"a": "Kent"})
    year.confirm(anywhere("a", "b"), {"a": "Kent"})


@pytest.mark.parametrize("has_waited", [True, False])
def test_a_batch_that_names_no_houses_may_use_any_beside_one_that_does(year, has_waited):
    housed, other = batch_of({"a": {}}, houses={"Kent": {1: ["a"]}}), batch_of({"b": {"Kent": 1}})
    year.confirm(housed if has_waited else other, {})
    assert year.propose(other if has_waited else housed).matching == {"a": None, "b": "Kent"}


def test_a_one_group_rule_of_the_quotas_lasts(path):
    year = km.Year.create(path, km.Market({}, {"Kent": 2, "Erie": 2}, one_group_only=["Kent"]), expected=1)
    place(year, anywhere("a", groups={"a": "x"}))
    assert year.propose(anywhere("b", groups={"b": "y"})).matching == {"b": "Erie"}
    assert year.propose(km.Market({}, {})).matching == {}


def test_a_stale_proposal_and_a_placed_family_are_refused(year):
    late = anywhere("c", size=2)
    stale = year.propose(late).matching
    year.confirm(anywhere("007"), {"007": stale["c"]})
    with pytest.raises(km.InputError, match="nothing was confirmed"):
        year.confirm(late, stale)
    for again in "007", 7:
        with pytest.raises(km.InputError, match="already placed: 007"):
            year.propose(anywhere(again))
    assert year.matching == {"007": stale["c"]}


def test_a_proposal_does_not_bring_back_a_cancelled_family(cli, year, path):
    year.confirm(anywhere("a"), {})
    year.propose(anywhere("a"))
    year.cancel("a")
    assert "cancelled since" in cli("year", "confirm", path, status=2).stderr


def test_the_house_that_was_named_is_the_one_that_is_taken(year):
    first, second = (anywhere(f, houses={"Kent": {"h1": [f], "h2": [f]}}) for f in "ab")
    year.confirm(first, km.Matching({"a": "Kent"}, {"a": "h2"}))
    with pytest.raises(km.InputError, match="does not fit"):
        year.confirm(second, km.Matching({"b": "Kent"}, {"b": "h2"}))
    year.confirm(second, {"b": "Kent"})
    assert year.matching.houses == {"a": "h2", "b": "h1"}


def test_the_dimensions_of_the_quotas_rule(path):
    quotas = km.Market({}, {"Kent": [9, 9], "Erie": [9, 9]}, dimensions=["heads", "beds"], people=["heads"])
    year = km.Year.create(path, quotas, expected=1)
    shared = {"North": {"localities": ["Kent", "Erie"], "capacity": {"Beds": 1}}}
    anyone = {"Kent": [9, 9], "Erie": [9, 9]}
    batch = km.Market(
        {"a": [1, 2]},
        anyone,
        dimensions=["Beds", "Heads"],
        shared_capacities=shared,
        minimums={"Erie": [1, 0]},
    )
    assert place(year, batch).steps[0].figures["people_placed"] == 2
    assert year.room == {"Kent": [9, 9], "Erie": [7, 8]}
    assert year.propose(km.Market({"b": [1, 1]}, anyone)).matching == {"b": None}
    with pytest.raises(km.InputError, match="no quota for beds"):
        year.revise({"Kant": {"heads": 1}})


def test_ids_that_differ_only_in_case_may_wait_and_come_again(year):
    batch = anywhere("a", "A", priorities={"Kent": ["a", "A"]})
    year.confirm(batch, {})
    assert None not in place(year, batch).matching.values()
    year.cancel("a")
    assert list(year.matching) == ["A"]


def test_mistakes_leave_no_entry(year, path):
    for mistake, words in [
        (year.undo, "nothing to undo"),
        (year.revise, "nothing to revise"),
        (lambda: year.revise({"Kent": -1}), "Kent"),
        (lambda: km.Year.create(path, {}, began="May"), "expected a date"),
        (lambda: year.cancel("Zed"), "no family"),
        (lambda: year.cancel([]), "nobody to cancel"),
        (lambda: year.propose(km.Market({"a": 1}, {"Kant": 1})), "no locality"),
        (lambda: year.propose(km.Market({"a": [1, 1]}, {"Kent": [1, 1]})), "dimensions"),
        (lambda: year.confirm(anywhere("a"), {"b": "Kent"}), "neither in this batch nor waiting"),
        (lambda: year.confirm({"a": 1}, {}), "takes a Market"),
        (lambda: km.Year.create(path, {"Kent": 1}), "exists already"),
    ]:
        with pytest.raises(km.InputError, match=words):
            mistake()
    assert sql(path, "SELECT kind FROM entries") == [("start",)]


@pytest.mark.parametrize(
    ("locality", "family", "words"),
    [("York", "a", "none of its localities"), ("Kent", 1.5, "text or whole numbers")],
)
def test_a_history_that_cannot_be_used_leaves_no_ledger(path, locality, family, words):
    history = anywhere(family)
    with pytest.raises(km.InputError, match=words):
        km.Year.create(path, {locality: 2}, history=history)
    assert not path.exists()


def test_undo_says_what_it_undid(year):
    year.confirm(anywhere("a", "b", "c"), {"a": "Kent", "b": "Erie"})
    year.cancel("c")
    year.revise({"Kent": 3})
    year.revise(expected=9)
    assert [year.undo() for _ in range(4)] == [
        "the revision of the families expected (entry 5)",
        "the revision of Kent (entry 4)",
        "the cancellation of c (entry 3)",
        "the confirmation of 2 places (entry 2)",
    ]


def test_a_quota_cut_below_what_is_used(year):
    year.confirm(anywhere("a", "b"), {"a": "Kent", "b": "Kent"})
    with pytest.warns(UserWarning, match="Kent has used 2 .* quota of 1"):
        year.revise({"Kent": 1})
    assert year.room == {"Kent": [0], "Erie": [2]} and "no room left" in str(year.status())
    year.cancel("a")
    assert year.propose(anywhere("c")).matching == {"c": "Erie"}


def test_status_sets_use_against_time(path):
    began = datetime.date.today() - datetime.timedelta(days=183)
    year = km.Year.create(path, {"Kent": 2, "Erie": 2, "York": 2, "Avon": None}, began=began)
    year.confirm(anywhere("a", "b", "c"), {"a": "Kent", "b": "Kent", "c": "Erie"})
    assert [row[-1] for row in year.status().rows[1:]] == ["ahead", "on pace", "behind", ""]


def test_files_that_cannot_be_opened_are_left_alone(year, path, tmp_path):
    (tmp_path / "text").write_text("family,locality\n" * 50)
    (tmp_path / "empty").touch()
    (tmp_path / "cut").write_bytes(path.read_bytes()[:5000])
    sql(tmp_path / "other", "CREATE TABLE entries (number)")
    sql(path, "PRAGMA user_version = 3")
    causes = dict.fromkeys(["text", "empty", "other"], "not a knapmatch ledger")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for name, cause in (causes | {"cut": "damaged", "year.db": "version is 3", "none": "no such"}).items():
        with pytest.raises(km.InputError, match=cause):
            km.Year.open(tmp_path / name)
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


def test_history_cannot_be_rewritten(year, path):
    place(year, anywhere("a"))
    for name in "entries", "markets":
        for statement in f"DELETE FROM {name}", f"UPDATE {name} SET body = ''":
            with pytest.raises(sqlite3.IntegrityError, match="never rewritten"):
                sql(path, statement)


@posix_only
def test_only_the_owner_may_read_it(year, path):
    place(year, anywhere("a"))
    assert path.stat().st_mode & 0o777 == 0o600


CHILD = """
import os, resource, signal, sys
import knapmatch as km
from knapmatch.year.ledger import Transaction
year, name, append = km.Year.open(sys.argv[1]), sys.argv[2], Transaction.append
batch = km.Market({name: 1}, {"Kent": None}, family_columns={"note": {name: "x" * 200_000}})
%s
try:
    year.confirm(batch, {name: "Kent"})
except km.InputError as error:
    sys.exit(str(error))
"""
KILLED = """
def dying(self, *entry):
    self._connection.execute("PRAGMA cache_size = 1")  # so that pages reach the file before the commit
    self.store("y" * 200_000)
    append(self, *entry)
    os.kill(os.getpid(), signal.SIGKILL)
Transaction.append = dying
"""
FULL = "resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))"
RACING = """
import time
Transaction.append = lambda *entry: (time.sleep(0.3), append(*entry))
print(flush=True)
sys.stdin.readline()
"""


def child(path, name, trouble):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", CHILD % trouble, path, name], text=True, **pipes)


@posix_only
@pytest.mark.parametrize("trouble", [KILLED, FULL], ids=["killed", "full disk"])
def test_a_failed_write_loses_nothing(year, path, trouble):
    year.confirm(anywhere("a"), {"a": "Kent"})
    before, process = path.read_bytes(), child(path, "b", trouble)
    errors = process.communicate()[1]
    if trouble == KILLED:
        assert process.returncode == -signal.SIGKILL and path.read_bytes() != before
    else:
        assert "nothing was changed; is the disk full" in errors
    assert km.Year.open(path).matching == {"a": "Kent"} and path.read_bytes() == before
    year.confirm(anywhere("b"), {"b": "Kent"})


@posix_only
def test_two_processes_cannot_take_the_last_place(year, path):
    year.confirm(anywhere("a"), {"a": "Kent"})
    processes = [child(path, name, RACING) for name in "bc"]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    winner, loser = sorted(process.communicate()[1] for process in processes)
    assert not winner and "does not fit" in loser
    assert list(year.matching.values()) == ["Kent", "Kent"]
