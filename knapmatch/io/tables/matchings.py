"""A matching, or minimums, from a table in the ids of a market."""

import os
from pathlib import Path
from typing import Any

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.formats.json_text import ids_as_text, read_document
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.conditions import NO_PLACE, read_places
from knapmatch.io.tables.joining import joined, pair_columns
from knapmatch.io.tables.lasting import read_least
from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import is_summary
from knapmatch.model.errors import refusal
from knapmatch.model.ids import Ids, fold
from knapmatch.model.market import core_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.model.wording import count, quote, some


def load_matching(source: Any, market: AnyMarket, reading: ReadingLog, is_earlier: bool = False) -> Matching:
    """An earlier matching may name families and localities that have gone, and lack those that are new."""
    sides = kind_of(market).sides
    sheet = _matching_sheet(source, list(sides), reading)
    who, *parts = (_names(ids, reading) for ids in sides.values())
    table = joined(sheet, reading, who, parts[0])
    if is_earlier:
        return _earlier(table, who, parts[0])
    if len(parts) > 1:
        places = _holdings(table, who, parts)
    else:
        if len(table.titles) == 1 and not any(len(row.cells) > 1 for row in table.rows):
            table.problem(table.header, "expected the columns family and locality")
        places = read_places(table, who, parts[0])
    reading.problems.check()
    if absent := [name for name in who.ids if name not in places]:
        table.notice(f"no row for {count(len(absent), who.noun)}, taken to be unplaced ({some(absent)})")
    details = {"through_institutions": True} if len(parts) > 1 else {}
    return Matching({name: places.get(name) for name in who.ids}, details=details)


def _earlier(table: Table, families: Names, localities: Names) -> Matching:
    sides = []
    for names, column in zip((families, localities), pair_columns(table, families, localities), strict=True):
        texts = {fold(text): text for row in table.rows if names.get(text := row.cell(column)) is None}
        gone = [text for key, text in texts.items() if key not in NO_PLACE and not is_summary(key)]
        sides.append(Names(names.noun, [*names.ids, *gone], names.home, table.reading))
    places = read_places(table, *sides)
    table.reading.problems.check()
    return Matching(places)


def load_minimums(path: Path, market: AnyMarket, reading: ReadingLog) -> dict[Any, Any]:
    spec = core_of(market).spec
    localities = _names(spec.localities, reading)
    minimums = read_least(
        joined(lone_sheet(path, "minimums", reading), reading, localities), localities, spec.dimensions
    )
    reading.problems.check()
    return minimums


def _names(ids: Ids, reading: ReadingLog) -> Names:
    return Names(ids.noun, (ids[index] for index in ids.given), "the market", reading)


def lone_sheet(source: Any, name: str, reading: ReadingLog) -> Sheet:
    layout = Layout(name, reading)
    layout.give({"families": source})
    layout.sources[name] = layout.sources["families"]
    return layout.sheet(name)


def _matching_sheet(source: Any, header: list[str], reading: ReadingLog) -> Sheet:
    if not isinstance(source, str | os.PathLike) or Path(source).suffix.lower() != ".json":
        return lone_sheet(source, "matching", reading)
    document = read_document(Path(source), reading)
    places = (
        document.get("matching")
        if "format_version" in document or isinstance(document.get("matching"), dict)
        else document
    )
    if not isinstance(places, dict):
        raise refusal(source, "it holds no matching")
    rows = [SheetRow(0, header)]
    for name, place in ids_as_text(places).items():
        cells = [] if place is None else place if isinstance(place, list) else [place]
        if (
            not name
            or len(cells) not in (0, len(rows[0].cells) - 1)
            or not all(isinstance(c, str) for c in cells)
        ):
            raise refusal(source, f"{quote(name)} cannot be matched to {quote(place)}")
        rows.append(SheetRow(len(rows), [name, *cells]))
    return Sheet(str(source), rows)


def _holdings(table: Table, households: Names, sides: list[Names]) -> dict[Any, Any]:
    columns = [
        default if (at := table.column(side.noun)) is None else at for default, side in enumerate(sides, 1)
    ]
    return {
        household: tuple(
            side.find(row.cell(at), table.label, row.number) for side, at in zip(sides, columns, strict=True)
        )
        if any(map(row.cell, columns))
        else None
        for household, row in table.keyed(households, table.column("household") or 0, once=True)
    }
