"""A whole ledger as plain tables."""

import json
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

from knapmatch.io.json_market import writable_arguments
from knapmatch.io.output.atomic import write_whole
from knapmatch.io.output.encoding import csv_bytes
from knapmatch.io.write import folder_files, require_no_other_tables
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.rows import Rows, text_or_blank
from knapmatch.model.basics.types import Cell
from knapmatch.model.protocol import kind_of
from knapmatch.year.history import Event, described, year_events
from knapmatch.year.ledger import Entry
from knapmatch.year.record import Record, Snapshot
from knapmatch.year.state import YearState


def write_export(folder: Path, record: Record) -> None:
    """Write the tables, and each stored market in a folder of its own."""
    snapshot = record.now()
    files = {f"{name}.csv": csv_bytes(rows) for name, rows in ledger_tables(snapshot).items()}
    for key, batch in snapshot.batch_names.items():
        market = record.batches()(key)
        tables = kind_of(market).tables()
        require_no_other_tables(folder / batch, tables)
        own = folder_files(tables, writable_arguments(market))
        files |= {f"{batch}/{name}": content for name, content in own.items()}
    write_whole(folder, files, [record.ledger.path])


def _amounts(row: Iterable[Cell]) -> list[Cell]:
    return ["unlimited" if part is None else plain(Fraction(part)) for part in row]


def ledger_tables(snapshot: Snapshot) -> dict[str, Rows]:
    """The tables by name: how the year stands, and then all that has happened in it."""
    state = snapshot.state
    names = snapshot.batch_names
    placements = (
        [
            str(family),
            text_or_blank(each.locality),
            each.house,
            *_amounts(each.size),
            names[each.batch],
            each.entry,
        ]
        for family, each in state.families.items()
    )
    entries = (
        [
            entry.number,
            entry.time,
            entry.kind,
            described(entry),
            names.get(entry.body.get("batch", "")),
            entry.body.get("expected"),
            "yes" if entry.number in snapshot.undone else "no",
        ]
        for entry in snapshot.entries
    )
    tables: dict[str, Rows] = {
        "placements": [["family", "locality", "house", *state.dimensions, "batch", "entry"], *placements],
        "room": [
            ["locality", *state.dimensions],
            *([str(k), *_amounts(row)] for k, row in state.room().items()),
        ],
        "start": [["setting", "value"], *_settings(state)],
        "links": [["kind", "set", "family"], *_links(state)],
        "houses": [
            ["locality", "house"],
            *([str(k), name] for k, own in state.rules.houses.items() for name in own),
        ],
        "entries": [["entry", "time", "kind", "what", "batch", "expected", "undone"], *entries],
        "history": [list(Event._fields), *map(list, year_events(snapshot))],
        "capacities": [["entry", "locality", *state.dimensions]],
        "proposals": [["entry", "family", "locality"]],
        "confirmations": [["entry", "family", "locality", "house"]],
        "moves_by_hand": [["entry", "family", "proposed", "locality"]],
        "transfers": [["entry", "family", "from", "locality", "house"]],
        "amendments": [["entry", "family", *state.dimensions]],
        "cancellations": [["entry", "family"]],
    }
    for entry in snapshot.entries:
        for table, row in _details(entry):
            tables[table].append([entry.number, str(row[0]), *row[1:]])
    return tables


def _details(entry: Entry) -> Iterator[tuple[str, list[Cell]]]:
    """The rows that an entry adds to the tables of its kind."""
    body = entry.body
    if entry.kind in ("start", "revise"):
        yield from (("capacities", [locality, *_amounts(row)]) for locality, row in body["capacities"])
    elif entry.kind == "propose":
        yield from (("proposals", [family, text_or_blank(place)]) for family, place in body["matching"])
    elif entry.kind == "cancel":
        yield from (("cancellations", [family]) for family in body["families"])
    elif entry.kind == "amend":
        yield "amendments", [body["family"], *_amounts(body["size"])]
    for row in body["families"] if entry.kind in ("confirm", "transfer") else ():
        place = text_or_blank(row["locality"])
        if entry.kind == "transfer":
            yield "transfers", [row["family"], text_or_blank(row["from"]), place, row["house"]]
            continue
        yield "confirmations", [row["family"], place, row["house"]]
        if row.get("by_hand"):
            yield "moves_by_hand", [row["family"], text_or_blank(row.get("proposed")), place]


def _settings(state: YearState) -> Iterator[list[Cell]]:
    rules = state.rules.body()
    yield ["began", state.began]
    yield ["seed", state.seed]
    yield from (["people", name] for name in state.people)
    for name, share in rules["shared_capacities"].items():
        yield [f"shared capacity {name}", json.dumps(share, ensure_ascii=False)]
    yield from (["one group only", str(locality)] for locality in rules["one_group_only"])
    for kind, title in ("minimums", "minimum"), ("closed_or_at_least", "closed or at least"):
        yield from ([f"{title} {k}", json.dumps(least, ensure_ascii=False)] for k, least in rules[kind])


def _links(state: YearState) -> Iterator[list[Cell]]:
    for kind, links in ("together", state.rules.together), ("apart", state.rules.apart):
        for number, link in enumerate(links, 1):
            yield from ([kind, number, str(family)] for family in link)
