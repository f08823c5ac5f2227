"""Ledgers for a release to write. This module runs on the code of each release, and on today's."""

import contextlib
import csv
import datetime
import json
import shutil
import sqlite3
import warnings
from pathlib import Path

import knapmatch as km

DIMENSIONS = ["children", "adults"]
QUOTAS = {"Kent": [4, 6], "Erie": [3, "9/2"], "Köln": [None, 2]}


def batch(sizes, **more):
    scores = {
        family: {locality: 1 / (1 + (row + column) % 3) for column, locality in enumerate(QUOTAS)}
        for row, family in enumerate(sizes)
    }
    return km.Market(sizes, dict.fromkeys(QUOTAS), dimensions=DIMENSIONS, scores=scores, **more)


def rows_of(path, query):
    with contextlib.closing(sqlite3.connect(path)) as database:
        return [list(row) for row in database.execute(query)]


def entries_of(path):
    return rows_of(path, "SELECT number, time, kind, body FROM entries ORDER BY number")


def standing(year):
    """Who is where, and the room that is left. Pairs keep the order, and the type of each id."""
    matching = year.matching
    parts = {"places": matching, "houses": matching.houses, "room": year.room}
    return {name: [list(pair) for pair in part.items()] for name, part in parts.items()}


def content_of(path, folder):
    """What a user can learn of a ledger. Its export is written to `folder`."""
    year = km.Year.open(path)
    year.export(folder)
    with (folder / "placements.csv").open(encoding="utf-8-sig", newline="") as file:
        placements = list(csv.DictReader(file))
    batches = {each.name: km.read(each).to_dict() for each in folder.iterdir() if each.is_dir()}
    content = standing(year) | {"placements": placements, "batches": batches}
    content["files"] = sorted(each.name for each in folder.iterdir())
    if hasattr(year, "history"):
        events = year.history().fillna("")  # what happened may be reworded, but not who did it or why
        content["history"] = events[["who", "why"]].reset_index().to_numpy().tolist()
    return json.loads(json.dumps(content))


def write_ledgers():
    """Write a ledger with every kind of entry that this release has, and say what each file holds."""
    warnings.simplefilter("ignore", UserWarning)
    shared = {"north": {"localities": ["Kent", "Erie"], "capacity": 15}}
    quotas = km.Market({}, QUOTAS, dimensions=DIMENSIONS, shared_capacities=shared)
    history = batch({"Old": [1, 2], "Older": [0, 1]})
    year = km.Year.create("year.db", quotas, None, 12, history, 3, began=datetime.date(2026, 1, 1))

    first = batch({"Amin": [2, 2], "Bako": [0, 1], "Müller": [1, 1], "Large": [0, 9]})
    year.propose(first)
    year.confirm(first, {"Amin": "Kent", "Bako": "Erie", "Müller": "Köln"})
    second = batch(
        {41: [1, 1], "0042": [0, "1/2"], "Diaz": [0, 1]},
        houses={"Erie": {"Mill Lane": [41], "High Street": [41, "0042"]}},
        apart=[[41, "Diaz"]],
    )
    year.confirm(second, {41: "Erie", "0042": "Erie", "Diaz": "Kent"})
    year.cancel("Bako")
    year.revise({"Kent": {"adults": 7}, "York": [1, 1]}, 14)
    year.cancel("Amin")
    year.undo()
    if hasattr(year, "transfer"):
        year.transfer("Diaz", "Köln", by="Front desk", why="a sister lives there")
        year.amend("Amin", [3, 2], by="Front desk", why="a birth")
        shutil.copy("year.db", "carried.db")
        km.Year.open("carried.db").next("next.db", QUOTAS)
    year.propose(batch({"Proposed": [0, 1]}))
    year.cancel("Müller")

    written = {}
    for path in sorted(Path().glob("*.db")):
        written[path.name] = {"content": content_of(path, Path(f"{path.stem}-tables"))}
    shutil.copy("year.db", "undone.db")  # what each undo leaves shows how the earlier entries are understood
    written["year.db"]["undone"] = list(undoing(km.Year.open("undone.db")))
    return written


def undoing(year):
    """The standing after each undo, back to the first confirmation and through it."""
    while year.matching:
        year.undo()
        yield standing(year)
