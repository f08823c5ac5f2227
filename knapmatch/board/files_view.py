"""The page of files: each with its first rows and the role of each column, and what is still to settle."""

import contextlib
from collections.abc import Sequence
from typing import Literal, NotRequired, TypedDict

from knapmatch.board.choosing import NEW_LIMIT, PART_OF_ID
from knapmatch.board.uploads import MOST_UPLOADED, ReadFiles
from knapmatch.io.formats.cells import UNSAVED, SheetRow
from knapmatch.io.formats.code_pages import CODE_PAGES
from knapmatch.io.formats.log import Changes, ReadingLog
from knapmatch.io.tables.proposing.files import glimpse
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.reading import LAYOUTS, MARKET_TABLES, ROLES, Reading, options_of
from knapmatch.io.tables.roles import SIDES, listing_columns, roles_of
from knapmatch.io.tables.sources import Part
from knapmatch.io.tables.table import Table, labels_of
from knapmatch.model.basics.wording import count
from knapmatch.model.errors import InputError
from knapmatch.model.market import is_two_sided
from knapmatch.model.protocol import kind_of
from knapmatch.report.summary import limits_sentences

# How much the page shows. Raising any of these shows more, and makes the page longer and slower to draw.
_ROWS_SHOWN = 4  # the first rows of a file, and as many again of those that are skipped
_COLUMNS_SHOWN = 80
_CHARACTERS_SHOWN = 80  # of a cell
_PROBLEMS_SHOWN = 30  # and as many questions
_MEANINGS_SHOWN = 20  # of a file's cells that stand for something else

_USES = (
    *MARKET_TABLES[:2],
    "families preferences",
    "families scores",
    "families points",
    "families places",
    "localities one_of",
    *MARKET_TABLES[2:],
    "aliases",
    "settings",
)
_ROLE_NAMES = {
    "id": "Name or id",
    PART_OF_ID: "More of the name",
    "value": "The number",
    "time": "When it was sent",
    "group_by": "Family it belongs to",
    "seat_class": "Class of its seat",
    "match": "Must match on both sides",
    "minimum": "Minimum",
    "one_group_only": "One group only",
    "shared_by": "Who shares a capacity",
    "shared_capacity": "Capacity that is shared",
    "min_size": "Smallest size",
}
# What a table lists, where that is not localities.
_ITEM_NAMES = {"priorities": "Family", "wishes": "Feature", "weights": "Feature", "needs": "Feature"}
_LAYOUT_NAMES = {
    "choices": "choices by name, best first",
    "rank grid": "a grid where 1 is best",
    "rating grid": "a grid where higher is better",
    "long ranks": "a row for each pair, where 1 is best",
    "long ratings": "a row for each pair, where higher is better",
    "grid": "a grid",
    "long": "a row for each pair",
}

Level = Literal["problem", "doubt", "note"]


class ColumnView(TypedDict):
    name: str
    header: str
    role: str


class RowView(TypedDict):
    number: int
    cells: list[str]
    is_skipped: bool
    labels: list[str | int]  # the ways in which a reading can name it


class CellsView(TypedDict):
    extent: NotRequired[str]
    columns: list[ColumnView]
    roles: NotRequired[list[tuple[str, str]]]  # each with its name on the page
    rows: list[RowView]


class OptionsView(TypedDict):
    separator: str
    encoding: str
    transposed: bool
    header: int


class LayoutView(TypedDict):
    table: str
    value: str | None
    options: list[tuple[str, str]]  # each with its name on the page


class PartView(CellsView):
    """The last four keys are there only if it is read as a table."""

    name: str
    file: str
    sheet: str | None
    tables: list[str]
    is_text: NotRequired[bool]
    options: NotRequired[OptionsView]
    layouts: NotRequired[list[LayoutView]]
    means: NotRequired[list[tuple[str, str, str]]]  # a table, a cell, and what it means


class QuestionView(TypedDict):
    text: str
    answers: list[tuple[str, Changes]]


class MessageView(TypedDict):
    level: Level
    text: str


class FilesView(TypedDict):
    parts: list[PartView]
    uses: Sequence[str]
    code_pages: Sequence[str]
    is_described: bool  # by a TOML or JSON file, so that there is nothing to choose
    questions: list[QuestionView]
    messages: list[MessageView]
    facts: list[str]
    example: str | None
    is_ready: bool
    most_bytes: int


def files_view(read: ReadFiles, files: list[str]) -> FilesView:
    """Return all that the page of files shows. `files` are the names of those that were dropped in."""
    market = read.market
    log = read.opening.log
    facts, cautions = kind_of(market).overview() if market else ([], [])
    if market and not is_two_sided(market):
        cautions = [
            "The board is for families and localities. For institutions or regions, use knapmatch run."
        ]
    doubts = [] if read.is_described else log.doubts
    asked = {doubt.sentence for doubt in doubts}
    levels: dict[str, Level] = dict.fromkeys(read.problems[:_PROBLEMS_SHOWN], "problem")
    levels |= dict.fromkeys([*log.warnings, *cautions], "doubt")
    parts = read.opening.sources.parts + read.opening.small_parts
    parts += [Part(file) for file in files if all(part.file != file for part in parts)]
    return {
        "parts": [_part_view(read, part) for part in sorted(parts, key=lambda part: part.file.casefold())],
        "uses": _USES,
        "code_pages": CODE_PAGES,
        "is_described": read.is_described,
        "questions": [
            {"text": read.shown(doubt.question), "answers": list(doubt.alternatives.items())}
            for doubt in doubts[:_PROBLEMS_SHOWN]
        ],
        "messages": [
            {"level": levels.get(text, "note"), "text": read.shown(text)}
            for text in dict.fromkeys([*levels, *log.notices])
            if text not in asked
        ],
        "facts": [*facts, *limits_sentences(market)[:1]] if market else [],
        "example": kind_of(market).example() if market else None,
        "is_ready": is_two_sided(market) and not doubts,
        "most_bytes": MOST_UPLOADED,
    }


def _part_view(read: ReadFiles, part: Part) -> PartView:
    """Describe one file or sheet: the tables that it gives, its first cells, and the options to read it."""
    reading = read.opening.reading or Reading()
    sources = read.opening.sources
    names = [
        name
        for name in ROLES
        if name in reading.tables and sources.part_of(name, reading.tables[name]) == part
    ]
    view: PartView = {
        "name": str(part),
        "file": part.file,
        "sheet": part.sheet,
        "tables": names,
        "columns": [],
        "rows": [],
    }
    if part in read.opening.small_parts:
        view["tables"] = [part.stem if part.stem in ROLES else "settings"]
    if part.file.lower().endswith((".toml", ".json")):
        return view
    with contextlib.suppress(InputError):  # its problem is among the messages
        tables = [Proposal(reading, sources, ReadingLog()).table(name) for name in names]
        view = {**view, **_cells_view(reading, tables or [glimpse(sources, part)], is_used=bool(names))}
    if names:
        how = reading.how(names[0])
        view["is_text"] = sources.is_text(part.file)
        view["options"] = {
            "separator": how.separator or "",
            "encoding": how.encoding or "",
            "transposed": bool(how.transposed),
            "header": (how.header or [1])[-1],
        }
        view["layouts"] = [
            {
                "table": name,
                "value": reading.tables[name].layout,
                "options": [(each, _LAYOUT_NAMES[each]) for each in LAYOUTS[name]],
            }
            for name in names
            if name in LAYOUTS
        ]
        means = [(name, *entry) for name in names for entry in (reading.tables[name].means or {}).items()]
        view["means"] = means[:_MEANINGS_SHOWN]
    return view


def _cells_view(reading: Reading, tables: list[Table], is_used: bool) -> CellsView:
    """Describe a table's columns, its first rows, and the first of those that are skipped."""
    table = tables[0]
    kept = {row.number for row in table.rows}
    below = [row for row in table.sheet.packed_rows if row.number > table.header.number]
    skipped = [row for row in below[_ROWS_SHOWN:] if row.number not in kept][:_ROWS_SHOWN]
    columns = range(min(table.width, _COLUMNS_SHOWN))
    roles = _roles(reading, tables) if is_used else {}

    def row_view(row: SheetRow) -> RowView:
        cells = [row.cell(i).replace(UNSAVED, "")[:_CHARACTERS_SHOWN] for i in columns]
        return {
            "number": row.number,
            "cells": cells,
            "is_skipped": row.number not in kept,
            "labels": [*labels_of(row)[::-1], row.number],
        }

    extent = f"{count(table.width, 'column')}, {count(len(table.rows), 'row')}"
    if len(kept) < len(below):
        extent += f", {len(below) - len(kept)} skipped"
    return {
        "extent": extent,
        "columns": [
            {"name": table.name_of(i), "header": table.header.cell(i), "role": roles.get(i, "")}
            for i in columns
        ],
        "roles": [option for each in tables for option in _role_options(reading, each)] if is_used else [],
        "rows": list(map(row_view, below[:_ROWS_SHOWN] + skipped)),
    }


def _roles(reading: Reading, tables: list[Table]) -> dict[int, str]:
    """The role shown above each column, as "TABLE:ROLE"."""
    shown: dict[int, str] = {}
    for table in tables:
        order = listing_columns(table) if table.how.layout == "choices" else []
        for column, (role, *_) in roles_of(reading, table).items():
            if role == "columns" and order:
                role = f"choice {order.index(column) + 1}"
            is_later_part = role == "id" and column != table.column("id")
            shown.setdefault(column, f"{table.name}:{PART_OF_ID if is_later_part else role}")
    return shown


def _role_options(reading: Reading, table: Table) -> list[tuple[str, str]]:
    """Each role that a column of the table can have, with its name on the page."""
    name = table.name
    layout = table.how.layout
    item = _ITEM_NAMES.get(name, "Locality")
    names = _ROLE_NAMES | {
        "item": item,
        "columns": f"A {item.lower()}'s column" if "grid" in (layout or "") else "Used",
    }
    roles = [role for role in ROLES[name] if role in options_of(name, layout)]
    if roles[0] == "id":
        roles.insert(1, PART_OF_ID)
    if reading.roster_beside(name):
        roles = [role for role in roles if role not in ("id", PART_OF_ID, "time")]
    options = {role: names.get(role, role.capitalize()) for role in roles}
    if layout == "choices":
        del options["columns"]
        offered = min(len(listing_columns(table)) + 1, _COLUMNS_SHOWN)  # one more than it has now
        options |= {f"choice {place}": f"Choice {place}" for place in range(1, offered + 1)}
    if name in SIDES:
        side = SIDES[name].capitalize()
        options |= {
            f"limit {limit}": side if limit == "size" else f"{side}: {limit}" for limit in reading.dimensions
        }
        options[NEW_LIMIT] = f"{side}, of a new limit"
        seats = reading.daycare.seats if reading.daycare else {}
        if seats and name == "families":
            options["age"] = "Age"
        else:
            options |= {f"seats {age}": f"Seats at age {age}" for age in seats}
    return [(f"{name}:{role}", label) for role, label in options.items()]
