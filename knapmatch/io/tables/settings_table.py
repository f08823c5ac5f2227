"""The tables ``settings`` and ``aliases``, whose rows are changes to the reading."""

from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.changing import GROWING, path_of
from knapmatch.io.tables.reading import SETTINGS
from knapmatch.io.tables.table import Table
from knapmatch.model.building.settings import RUN_SETTINGS
from knapmatch.model.errors import Place, in_row
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote

_WITH_COMMAS = ("dimensions", "people", "barred", "columns", "header", "size", "capacity")  # also in one cell
_LISTS = ("id", "item", "match", "same", "shared_by", "shared_capacity", "split")
_YES_OR_NO = ("simulated_preferences", "flexible", "guess", "transposed")


def read_aliases(table: Table) -> dict[str, str]:
    _require_header(table, "name, means")
    for row in table.rows:
        if not row.cell(1):
            table.problem(row, "the name it means is blank", kind="missing")
    return {f"aliases.{row.cells[0]}": row.cells[1] for row in table.rows if row.cell(0) and row.cell(1)}


def read_settings(table: Table) -> tuple[dict[str, Any], dict[tuple[str, ...], Place]]:
    """The changes, and the row that each path in the document comes from."""
    _require_header(table, "setting, value")
    changes: dict[str, Any] = {}
    keys: dict[tuple[str, ...], str] = {}
    places: dict[tuple[str, ...], Place] = {}
    for row in table.rows:
        path = path_of(row.cells[0])
        key = keys.setdefault(path, row.cells[0])
        value = _value(table, row, path)
        if path[:2] == ("tables", "settings"):
            table.problem(row, "this table cannot say how it is itself read", cure="remove the row")
        elif value is None and path[-1] in ("decimal", "separator", "split"):
            table.problem(row, "the value is blank", kind="missing", cure='write a comma in quotes, as ","')
        elif value is not None and path[-1] in GROWING:
            changes.setdefault(key, []).extend(value)
        elif value is not None and changes.setdefault(key, value) != value:
            table.problem(row, f"an earlier row sets {quote(key)} otherwise", kind="duplicate")
        places |= {path[:length]: in_row(table.label, row.number) for length in range(len(path) + 1)}
    return changes, places


def _require_header(table: Table, header: str) -> None:
    if table.title_of(0) not in ("name", "alias", "setting"):
        table.problem(table.header, f"the header must be {header}")


def _value(table: Table, row: SheetRow, path: tuple[str, ...]) -> Any:
    """None for a row that sets nothing."""
    key, text = path[-1], row.cell(1)
    cells = list(filter(None, row.cells[1:]))  # a list typed without quotes spills into the next cells
    if path[0] == "aliases" or len(path) > 3:
        return text
    if key in _YES_OR_NO:
        return table.yes(row, 1)
    if not text or (key, fold(text)) == ("consent", "none"):
        return None
    if key in ("seed", "bands"):
        return table.whole(row, 1)
    if key in _WITH_COMMAS and len(cells) == 1 and path[:2] != ("tables", "houses"):
        return [part.strip() for part in text.split(",")]
    if key in GROWING:
        return [int(cell) if key == "skip" and cell.isdecimal() and len(cell) < 9 else cell for cell in cells]
    if key in RUN_SETTINGS:
        return ",".join(cells)
    if key in SETTINGS:
        return fold(text)
    return cells if len(cells) > 1 and key in (*_WITH_COMMAS, *_LISTS) else text
