"""A value for each pair, in a grid or in long form: scores and compatibility."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.joining import joined, pair_rows
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import MISSING, TOTAL, Table, title
from knapmatch.model.errors import InputError
from knapmatch.model.ids import fold
from knapmatch.model.wording import count, quote, some


def read_scores(
    sheet: Sheet, reading: ReadingLog, families: Names, localities: Names
) -> dict[Any, dict[Any, float]]:
    def score(table: Table, row: SheetRow, column: int) -> float | None:
        if (value := sheet.plain_number(text := row.cell(column))) is not None:
            return value
        number = None if fold(text) in MISSING else table.number(row, column, signed=True)
        return None if number is None else float(number)

    return _by_pair(sheet, reading, families, localities, score, ("score", "weight", "value"))


def read_compatibility(
    sheet: Sheet, reading: ReadingLog, families: Names, localities: Names
) -> list[tuple[Any, Any]]:
    """The pairs that are *not* compatible."""

    def compatible(table: Table, row: SheetRow, column: int) -> bool | None:
        text = "1" if column < 0 else row.cell(column)
        return text == "1" or (text != "0" and table.yes(row, column)) or None

    headers = "compatible", "compatibility", "allowed", "value", "score"
    allowed = _by_pair(sheet, reading, families, localities, compatible, headers, optional=True)
    return [(f, k) for f in families.ids for k in localities.ids if k not in allowed.get(f, ())]


def _by_pair(
    sheet: Sheet,
    reading: ReadingLog,
    families: Names,
    localities: Names,
    parse: Callable[[Table, SheetRow, int], Any],
    value_headers: tuple[str, ...],
    optional: bool = False,
) -> dict[Any, dict[Any, Any]]:
    """Each pair's value, where `parse` gives one."""
    # A grid's header holds localities, so they do not mark a row as data unless the header says "long".
    is_long = any(title(cell) in value_headers for row in sheet.rows[:20] for cell in row.cells[1:6])
    table = joined(sheet, reading, families, *((localities, None) if is_long else (None, localities)))
    if any(localities.get(cell) is not None for cell in table.header.cells[1:]):
        return _from_grid(table, families, localities, parse)
    return _from_long_form(table, families, localities, parse, value_headers, optional)


def _from_grid(
    table: Table, families: Names, localities: Names, parse: Callable[[Table, SheetRow, int], Any]
) -> dict[Any, dict[Any, Any]]:
    columns = _grid_columns(table, families, localities)
    result = {
        family: {locality: value for i, locality in columns if (value := parse(table, row, i)) is not None}
        for family, row in table.keyed(families, once=True)
    }
    if absent := [family for family in families.ids if family not in result]:
        cause = f"no row for {count(len(absent), families.noun)} in {families.home} ({some(absent)})"
        table.reading.problem(table.label, cause, "missing", absent)
    return result


def _from_long_form(
    table: Table,
    families: Names,
    localities: Names,
    parse: Callable[[Table, SheetRow, int], Any],
    value_headers: tuple[str, ...],
    optional: bool,
) -> dict[Any, dict[Any, Any]]:
    result: dict[Any, dict[Any, Any]] = defaultdict(dict)
    value_at = table.column(*value_headers)
    if value_at is None and not (len(table.titles) == 3 or (optional and len(table.titles) == 2)):
        flipped = any(families.get(cell) is not None for cell in table.header.cells)
        raise InputError(
            f"{table.label}, row {max(table.header.number, 1)}: expected a header with the "
            f"localities in {localities.home}, "
            f"or the columns family, locality, {value_headers[0]}"
            + ("; families belong in rows" if flipped else "")
        )
    value_at = 2 if value_at is None and len(table.titles) == 3 else value_at
    for family, locality, row in pair_rows(table, families, localities, value_at):
        if (
            locality is not None
            and (value := parse(table, row, -1 if value_at is None else value_at)) is not None
        ):
            result[family][locality] = value
    if absent := [family for family in families.ids if family not in result]:
        table.notice(f"no locality is open to {count(len(absent), families.noun)} ({some(absent)})")
    return dict(result)


def _grid_columns(table: Table, families: Names, localities: Names) -> list[tuple[int, Any]]:
    columns: dict[Any, int] = {}
    for i in range(1, max(len(row.cells) for row in (table.header, *table.rows))):
        text = table.header.cell(i)
        if localities.get(text) is None:
            unusable = all(fold(row.cell(i)) in MISSING for row in table.rows)
            if not text or unusable or TOTAL.fullmatch(fold(text)):
                why = (
                    "it has no header"
                    if not text
                    else f"it is all NA, and not in {localities.home}"
                    if unusable
                    else "a total"
                )
                table.notice(f"skipped column {quote(text or i + 1)}: {why}")
                continue
        locality = localities.find(text, table.label, table.header.number)
        if locality is not None and columns.setdefault(locality, i) != i:
            table.problem(
                table.header,
                f"{locality} has two columns, {columns[locality] + 1} and {i + 1}",
                kind="duplicate",
            )
    if absent := [locality for locality in localities.ids if locality not in columns]:
        table.notice(f"there is no column for {some(absent)}, so no {families.noun} can be placed there")
    return [(i, locality) for locality, i in columns.items()]
