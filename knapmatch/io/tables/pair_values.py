"""A value for each pair, in a grid or in long form."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.joining import joined, owner_column, pair_columns, pair_rows
from knapmatch.io.tables.lists.grid import item_in_header
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.options import TableOptions
from knapmatch.io.tables.submissions import keep_one_each
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.io.tables.words import (
    COST,
    MISSING,
    NO_WORDS,
    RATING,
    REMARKS,
    YES_WORDS,
    is_summary,
    looks_numeric,
    title,
)
from knapmatch.model.building.pair_values import PairValues
from knapmatch.model.errors import refusal
from knapmatch.model.ids import fold
from knapmatch.model.lists import Array
from knapmatch.model.wording import count, quote, some

# From some rows and columns to their values, row by row, with NaN for none.
Parser = Callable[[Table, list[SheetRow], list[int]], Array]


class PairTable:
    """`taken` are the titles of columns that another table reads from the same sheet."""

    def __init__(
        self,
        sheet: Sheet,
        reading: ReadingLog,
        families: Names,
        localities: Names,
        options: TableOptions,
        taken: Collection[str] = (),
    ) -> None:
        self.families, self.localities, self._taken = families, localities, taken
        self.value_title = ""  # in long form
        layout = options.take("layout")
        if layout not in (None, "grid", "long"):
            raise refusal(sheet.label, f"the layout of this table is grid or long, not {quote(layout)}")
        # A grid's header holds localities, so they do not mark a row as data unless the header says "long".
        is_headed_long = any(
            _is_value_title(title(cell))
            for row in sheet.rows[:20]
            for cell in row.cells[1:6]
            if not looks_numeric(cell)
        )
        has_grid_header = any(
            sum(localities.get(c) is not None and not c.isdigit() for c in row.cells) > 1
            for row in sheet.rows[:20]
        )
        is_long = layout == "long" or (layout is None and is_headed_long and not has_grid_header)
        self.table = joined(
            sheet,
            reading,
            families,
            localities if is_long else None,
            None if is_long else localities,
            options,
        )
        named = [
            i
            for i, cell in enumerate(self.table.header.cells)
            if i and item_in_header(cell, localities) is not None
        ]
        self._named, self._is_grid = named, layout == "grid" or (layout is None and bool(named))

    def read(self, parse: Parser, value_headers: tuple[str, ...], optional: bool = False) -> PairValues:
        """With `optional`, a long table may have no column of values: then each is 1."""
        family, locality, values = (
            self._from_grid(parse) if self._is_grid else self._from_long_form(parse, value_headers, optional)
        )
        present = ~np.isnan(values)
        pairs = PairValues(family[present], locality[present], values[present])
        absent = np.flatnonzero(np.bincount(pairs.family, minlength=len(self.families.ids)) == 0)
        if len(absent) and not self._is_grid:
            self.table.notice(
                f"no locality is open to {count(len(absent), self.families.noun)} "
                f"({some(self.families.ids[f] for f in absent)})"
            )
        return pairs

    def _from_grid(self, parse: Parser) -> PairValues:
        table, families = self.table, self.families
        owner = owner_column(table, families, self._named)
        keep_one_each(table, owner, families.get)
        columns = self._grid_columns(owner)
        table.spread_merged(list(columns.values()), across=True)
        rows = dict(table.keyed(families, owner, once=True))
        if absent := [family for family in families.ids if family not in rows]:
            cause = f"no row for {count(len(absent), families.noun)} in {families.home} ({some(absent)})"
            table.reading.problem(table.label, cause, "missing", absent)
        values = parse(table, list(rows.values()), list(columns.values()))
        family, locality = _positions(families, rows), _positions(self.localities, columns)
        return PairValues(np.repeat(family, len(columns)), np.tile(locality, len(rows)), values)

    def _from_long_form(self, parse: Parser, value_headers: tuple[str, ...], optional: bool) -> PairValues:
        table = self.table
        value = self._value_column(value_headers, optional)
        self.value_title = "" if value is None else table.title_of(value)
        found = [
            entry for entry in pair_rows(table, self.families, self.localities, value) if entry[1] is not None
        ]
        family, locality = (
            _positions(names, [entry[side] for entry in found])
            for side, names in enumerate((self.families, self.localities))
        )
        return PairValues(
            family,
            locality,
            np.ones(len(found)) if value is None else parse(table, [row for _, _, row in found], [value]),
        )

    def _value_column(self, value_headers: tuple[str, ...], optional: bool) -> int | None:
        table = self.table
        for found in table.stated("value"), table.column(*value_headers):
            if found is not None:
                return found
        headed = [
            i for i, text in enumerate(table.titles) if i and _is_value_title(text) and table.is_numeric(i)
        ]
        if len(headed) == 1:
            return headed[0]
        if table.width == 3 or len(table.titles) == 3:
            return ({0, 1, 2} - set(pair_columns(table, self.families, self.localities))).pop()
        if optional and len(table.titles) == 2:
            return None
        cause = (
            f"expected a header with the localities in {self.localities.home}, or the columns family, "
            f"locality, {value_headers[0]}"
        )
        is_flipped = any(self.families.get(cell) is not None for cell in table.header.cells)
        cure = (
            "families belong in rows"
            if is_flipped
            else f"if it has a row for each pair, {table.how_to_set('value', '...')}"
        )
        raise table.refusal(cause, cure, "missing")

    def _grid_columns(self, owner: int) -> dict[Any, int]:
        table, localities, columns = self.table, self.localities, dict[Any, int]()
        stated = table.options.take("columns")
        for i in map(table.require, stated) if stated else range(table.width):
            text = table.header.cell(i)
            if i == owner or (table.title_of(i) in self._taken and i not in self._named):
                continue
            locality = item_in_header(text, localities)
            if locality is None and not stated and (why := self._why_skipped(i, owner)):
                table.notice(f"skipped column {quote(text or i + 1)}: {why}")
                continue
            locality = (
                localities.find(text, table.label, table.header.number) if locality is None else locality
            )
            if locality is not None and columns.setdefault(locality, i) != i:
                table.problem(
                    table.header,
                    f"{locality} has two columns, {columns[locality] + 1} and {i + 1}",
                    kind="duplicate",
                )
        if absent := [locality for locality in localities.ids if locality not in columns]:
            table.notice(
                f"there is no column for {some(absent)}, so no {self.families.noun} can be placed there"
            )
        return columns

    def _why_skipped(self, column: int, owner: int) -> str | None:
        """For a column that no locality heads.

        One of numbers may be a misspelt locality's, and is not skipped.
        """
        text, home = self.table.header.cell(column), self.localities.home
        cells = [cell for row in self.table.rows if fold(cell := row.cell(column)) not in MISSING]
        if not text:
            return "it has no header"
        if not cells:
            return f"it is all NA, and not in {home}"
        if is_summary(text):
            return "a total"
        is_valued = [
            looks_numeric(cell) or fold(cell) in YES_WORDS or fold(cell) in NO_WORDS
            for cell in cells[:SAMPLE]
        ]
        if self.localities.misspelt(text) is None and (
            column < owner or 2 * sum(is_valued) <= len(is_valued) or REMARKS.search(title(text))
        ):
            return f"it is not in {home}, and holds no values"
        return None


def _is_value_title(text: str) -> bool:
    return text in ("compatible", "compatibility", "allowed") or (
        len(text) < 40 and bool(RATING.search(text) or COST.search(text))
    )


def _positions(names: Names, ids: Collection[Any]) -> Array:
    position = {name: i for i, name in enumerate(names.ids)}
    return np.fromiter(map(position.__getitem__, ids), np.int32, len(ids))
