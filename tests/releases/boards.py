"""Work for a release's board to save. This module runs on the code of each release, and on today's."""

import time
import traceback
from pathlib import Path
from typing import NamedTuple

import knapmatch as km

FAMILIES = "family,size\nAmin,2\nBako,1\nCruz,3\n"
LOCALITIES = "locality,capacity\nKent,4\nErie,4\n"
SCORES = "family,Kent,Erie\nAmin,0.5,0.2\nBako,0.1,0.4\nCruz,0.3,0.6\n"
CHOICES = "family,choice 1,choice 2\nAmin,Erie,Kent\nBako,Kent,Erie\nCruz,Kent,Erie\n"
PLAIN = {"families.csv": FAMILIES, "localities.csv": LOCALITIES}
PERSONS = "name,case,size\nLina,Amin,1\nOmar,Amin,1\nYaw,Bako,1\nZoe,Cruz,1\n"
MARKET = """{"format_version": 1, "sizes": {"Amin": 2, "Bako": 1, "Cruz": 3},
"capacities": {"Kent": 4, "Erie": 4}, "preferences": {"Amin": ["Erie", "Kent"], "Bako": ["Kent", "Erie"]}}"""


class Work(NamedTuple):
    """The files that are dropped in, and what the user says about them."""

    files: dict[str, str]
    settings: tuple[tuple[str, str | list[str]], ...] = ()
    uses: tuple[tuple[str, str], ...] = ()  # a file and its table, which is "" if it is not needed
    in_a_year: bool = False


WORKS = {
    "our own names": Work(PLAIN | {"scores.csv": SCORES, "preferences.csv": CHOICES}),
    "the user's names": Work({"March arrivals.csv": FAMILIES, "sites.csv": LOCALITIES, "form.csv": CHOICES}),
    "an unused file": Work({"cases.csv": FAMILIES, "towns.csv": LOCALITIES, "last year.csv": SCORES}),
    "an unused list": Work(PLAIN | {"scores.csv": SCORES, "last year.csv": CHOICES}),
    "a file set aside": Work(PLAIN | {"scores.csv": SCORES}, uses=(("scores.csv", ""),)),
    "a file given a use": Work(PLAIN | {"model.csv": SCORES}, uses=(("model.csv", "costs"),)),
    "paired columns": Work(
        {
            "cases.csv": "case,Minors,Grown\nAmin,1,1\nBako,0,1\nCruz,2,1\n",
            "sites.csv": "site,Cots,Beds\nKent,2,4\nErie,2,4\n",
        },
        (("dimensions.beds.size", ["Minors", "Grown"]), ("dimensions.beds.capacity", ["Beds"])),
    ),
    "grouped rows and an alias": Work(
        PLAIN | {"families.csv": PERSONS, "preferences.csv": CHOICES.replace("Amin,Erie", "Amin,Eerie")},
        (("families.group_by", "case"), ("aliases.Eerie", "Erie")),
    ),
    "a whole market": Work({"market.json": MARKET}),
    "a batch": Work({"families.csv": FAMILIES, "scores.csv": SCORES}, in_a_year=True),
}


def seen(state):
    """What the user's work comes to, from what the page is sent."""
    board = state["board"]
    names = {each["id"]: each["name"] for each in board["localities"]}
    return {
        "families": [
            [each["name"], names.get(each["at"]), each["hold"], each["size"], each["score"], each["rank"]]
            for each in board["families"]
        ],
        "localities": [[each["name"], each["used"], each["capacity"]] for each in board["localities"]],
        "measure": board["measure"],
        "can_redo": board["can_redo"],
    }


class ReleasedBoard:
    """A release's board, through its routes. `board_client.Board` follows today's, so it cannot serve."""

    def __init__(self, folder, year):
        from knapmatch.board import server

        self.is_first = hasattr(server, "Desk")  # the first board had other routes for reading files
        work = (server.Desk if self.is_first else server.Session)(folder, None, year)
        self.client = server.application(work, "secret").test_client()
        self.ask("GET", "state")

    def ask(self, method, path, **details):
        details |= {"method": method, "headers": {"X-Token": "secret"}, "base_url": "http://127.0.0.1:8123"}
        answer = self.client.open(f"/api/{path}", **details)
        assert answer.status_code == 200, f"{path}: {answer.text}"
        self.state = answer.json

    def act(self, action, **details):
        self.ask("POST", action, json={"revision": self.state["revision"]} | details)
        while self.state.get("is_busy") or (self.state.get("job") or {}).get("is_running"):
            time.sleep(0.01)
            self.ask("GET", "state")

    def take(self, work):
        for name, text in work.files.items():
            query = {"name": name, "revision": self.state["revision"]}
            self.ask("POST", "upload", query_string=query, data=text.encode())
        if self.is_first:
            for key, value in [*((f"role:{name}", table) for name, table in work.uses), *work.settings]:
                self.act("choose", name=key, value=value)
            return
        for name, table in work.uses:
            self.act("use", name=name, tables=[table] if table else [])
        if work.settings:
            self.act("change", changes=dict(work.settings))
        if not self.state["start"]["is_ready"]:  # this board asks about a file that the first left unused
            self.act("use", name="last year.csv", tables=[])

    def id_of(self, side, name):
        return next(each["id"] for each in self.state["board"][side] if each["name"] == name)


def save(work, folder):
    """Place, move, lock, edit a capacity, and undo a last move. Gives each state that can be gone back to."""
    folder.mkdir()
    year = km.Year.create(folder / "year.db", {"Kent": 4, "Erie": 4}, expected=3) if work.in_a_year else None
    board = ReleasedBoard(folder / "work", year)
    board.take(work)
    board.act("open")
    bako, kent, erie = (
        board.id_of("families", "Bako"),
        *(board.id_of("localities", k) for k in ("Kent", "Erie")),
    )
    is_at_kent = any(each["id"] == bako and each["at"] == kent for each in board.state["board"]["families"])
    board.act("move", family=bako, locality=erie if is_at_kent else kent)
    board.act("lock", family=board.id_of("families", "Amin"))
    for locality in kent, erie:
        board.act("capacity", locality=locality, amounts=["7"])
    board.act("move", family=board.id_of("families", "Cruz"), locality=-1)
    states = {"redone": seen(board.state)}
    board.act("undo")
    states["left"] = seen(board.state)
    if not work.in_a_year:  # where an undo may be that of an entry in the ledger
        board.act("undo")
        states["undone"] = seen(board.state)
        board.act("redo")
    return states


def save_all():
    """Save each piece of work in a folder of its name."""
    saved = {}
    for name, work in WORKS.items():
        try:
            saved[name] = save(work, Path(name).resolve())
        except AssertionError:
            saved[name] = {"failure": traceback.format_exc()}
    return saved
