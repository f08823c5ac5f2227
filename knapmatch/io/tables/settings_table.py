"""The tables ``settings`` and ``aliases``, which do for a folder or a workbook what a TOML file does."""

from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.configuration import configure
from knapmatch.io.tables.layout import SETTINGS, TABLES, Layout
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import title
from knapmatch.model.building.settings import RUN_SETTINGS
from knapmatch.model.errors import Where, in_row
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote

_LISTS = ("dimensions", "people", "barred", "columns", "header", "size", "capacity")
_WHOLE_NUMBERS = ("seed", "bands")


def read_aliases(layout: Layout) -> None:
    table = _two_columns(layout, "aliases", "name, means")
    for row in table.rows:
        if row.cell(1):
            layout.reading.aliases[fold(row.cells[0])] = row.cells[1]
        else:
            table.problem(row, "the name it means is blank", kind="missing")


def read_settings(layout: Layout) -> None:
    """A key with dots is a path in the TOML document. Those of a table start with its name."""
    table = _two_columns(layout, "settings", "setting, value")
    content: dict[str, Any] = {}
    rows: dict[tuple[str, ...], int] = {}
    for row in table.rows:
        path, value = _path(row.cells[0]), _value(table, row)
        if path[:2] == ("tables", "settings"):
            table.problem(row, "this table cannot say how it is itself read", cure="remove the row")
        elif value is None and path[-1] in ("decimal", "separator"):
            table.problem(row, "the value is blank", kind="missing", cure='write a comma in quotes, as ","')
        if value is None:
            continue
        section = content
        for part in path[:-1]:
            section = section.setdefault(part, {}) if isinstance(section, dict) else section
        if not isinstance(section, dict) or section.setdefault(path[-1], value) != value:
            table.problem(row, f"an earlier row sets {quote(row.cells[0])} otherwise", kind="duplicate")
        rows |= {path[:length]: row.number for length in range(1, len(path) + 1)}

    def where(path: tuple[str, ...]) -> Where:
        number = next(
            (rows[path[:length]] for length in range(len(path), 0, -1) if path[:length] in rows), None
        )
        return table.label if number is None else in_row(table.label, number)

    configure(layout, content, where)


def _two_columns(layout: Layout, name: str, header: str) -> Table:
    table = layout.table(name)
    if table.titles[0] not in ("name", "alias", "setting"):
        table.problem(table.header, f"the header must be {header}")
    return table


def _path(key: str) -> tuple[str, ...]:
    first, *rest = (part.strip() for part in key.split("."))
    first = title(first).replace(" ", "_")
    if first == "dimensions" and len(rest) > 1:
        return first, ".".join(rest[:-1]), fold(rest[-1])
    rest = [title(part).replace(" ", "_") for part in rest]
    return ("tables", first, *rest) if first in TABLES and rest else (first, *rest)


def _value(table: Table, row: SheetRow) -> object:
    key, text = _path(row.cells[0])[-1], row.cell(1)
    if key in ("simulated_preferences", "flexible"):
        return table.yes(row, 1)
    if not text or (key, fold(text)) == ("consent", "none"):
        return None
    if key in _WHOLE_NUMBERS:
        return table.whole(row, 1)
    cells = list(filter(None, row.cells[1:]))  # a list typed without quotes spills into the next cells
    if key in _LISTS:
        return cells if len(cells) > 1 else [part.strip() for part in text.split(",")]
    if key in RUN_SETTINGS:
        return ",".join(cells)
    return fold(text) if key in SETTINGS else text
