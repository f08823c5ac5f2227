"""The tables that introduce ids and give their amounts: families, localities and the like."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

from knapmatch.io.formats.cells import CURRENCY, UNSAVED, SheetRow
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.submissions import keep_one_each
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.totals import without_summaries
from knapmatch.io.tables.words import MISSING, MONEY, NO_LIMIT
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote, some


class Roster:
    """The rows by id, in the user's own spelling. `amounts` are the columns that a total row would sum."""

    def __init__(
        self, table: Table, noun: str, amounts: Sequence[int] = (), column: int = 0, repeats: bool = False
    ) -> None:
        self.table, self.used = table, {column, *amounts}
        self.rows: dict[Any, SheetRow] = {}
        self._members: dict[int, list[SheetRow]] = {}  # of an id with several rows, by the first one's number
        table.spread_merged([column])
        if not repeats:
            keep_one_each(table, column, fold)
        earlier: dict[str, SheetRow] = {}
        for row in without_summaries(table, column, amounts):
            text = row.cell(column)
            text = table.reading.aliases.get(fold(text), text)
            if not text or text == UNSAVED:
                table.problem(
                    row, f"the {noun}'s id is {'a formula with no saved value' if text else 'blank'}"
                )
            elif (other := earlier.setdefault(fold(text), row)) is row:
                self.rows[table.sheet.ids.get(text, text)] = row
            elif repeats:
                self._members.setdefault(other.number, [other]).append(row)
            elif other.cell(column) == row.cell(column):
                grouping = f"if each row is a person, {table.how_to_set('group_by', table.name_of(column))}"
                cause = f"duplicate id: the {noun} {quote(text)} is in row {other.number} too"
                table.problem(row, cause, kind="duplicate", cure=grouping if noun == "family" else None)
            else:
                table.problem(
                    row,
                    f"{quote(row.cell(column))} and {quote(other.cell(column))} in row {other.number} "
                    f"differ only in letter case or spacing, or by an alias",
                    cure="remove one, or tell them apart",
                )
        self.names = Names(noun, self.rows, table.label, table.reading, table.title_of(column))

    def amounts(
        self, dimensions: Sequence[Sequence[int]], each: Sequence[Fraction] = (), unlimited: bool = False
    ) -> dict[Any, list[Any]]:
        """For each id and dimension, the sum of that dimension's columns, or else `each` for every row."""
        groups = [self._members.get(row.number) or [row] for row in self.rows.values()]
        rows = [row for group in groups for row in group]
        totals = []
        for columns, constant in zip(dimensions, each or [Fraction(0)] * len(dimensions), strict=True):
            parts = [self._numbers(rows, column, unlimited) for column in columns] or [[constant] * len(rows)]
            by_row: list[Any] = (
                parts[0]
                if len(parts) == 1
                else [None if None in row else sum(row) for row in zip(*parts, strict=True)]
            )
            totals.append(self._by_group(groups, by_row, columns) if self._members else by_row)
        return dict(zip(self.rows, map(list, zip(*totals, strict=True)), strict=True))

    def _by_group(self, groups: list[list[SheetRow]], by_row: list[Any], columns: Sequence[int]) -> list[Any]:
        """Each group's sum. But an export may give the figure of the whole case on every row."""
        remaining = iter(by_row)
        figures = [list(islice(remaining, len(group))) for group in groups]
        names = some(quote(self.table.name_of(column)) for column in columns)
        if all(set(each) == {len(each)} for each in figures):
            self.table.notice(f"every row gives its whole group's size in {names}, so that is counted once")
            return list(map(len, figures))
        is_repeated = all(len(set(each)) == 1 for each in figures)
        if columns and is_repeated and any(len(each) > 1 and each[0] > 1 for each in figures):
            self.table.doubt(
                f"the rows of a group all have one figure in {names}, and these were added up; if it is "
                f"the whole group's, leave it in one row and write 0 in the others"
            )
        return list(map(sum, figures))

    def _numbers(self, rows: list[SheetRow], column: int, unlimited: bool) -> list[Any]:
        """None is no limit."""
        known: dict[str, Fraction | int | None] = {}
        numbers = []
        for row in rows:
            text = row.cell(column)
            if text not in known:
                if unlimited and fold(text) in NO_LIMIT:
                    known[text] = None
                elif (number := self._number(row, column, unlimited)) is not None:
                    known[text] = number.numerator if number.denominator == 1 else number
            numbers.append(known.get(text, 0))
        if any(isinstance(number, Fraction) for number in known.values()):
            self._doubt_lone_fraction(rows, column, numbers)
        return numbers

    def _number(self, row: SheetRow, column: int, unlimited: bool) -> Fraction | None:
        text = row.cell(column)
        if unlimited and fold(text) in MISSING:
            cause = f"{quote(text)} could mean no room or no limit" if text else "the cell is blank"
            self.table.problem(
                row, cause, column, "ambiguous" if text else "missing", 'write 0 for no room, or "unlimited"'
            )
            return None
        return self.table.number(row, column)

    def _doubt_lone_fraction(self, rows: list[SheetRow], column: int, numbers: list[Any]) -> None:
        odd = [row for row, number in zip(rows, numbers, strict=True) if isinstance(number, Fraction)]
        is_money = MONEY.search(self.table.title_of(column)) or CURRENCY.search(odd[0].cell(column))
        if (
            len(odd) <= max(1, len(rows) // 100)
            and len(rows) > (1 if "/" in odd[0].cell(column) else 3)
            and not is_money
        ):
            where = f"row {odd[0].number}" + f", and {len(odd) - 1} more" * (len(odd) > 1)
            self.table.doubt(
                f"{quote(odd[0].cell(column))} ({where}) was read as a fraction, but the rest of the "
                f"column {quote(self.table.name_of(column))} is whole numbers"
            )

    def _cell(self, row: SheetRow, column: int) -> str:
        """Of several rows, the different texts together."""
        if row.number not in self._members:
            return row.cell(column)
        return "; ".join(
            dict.fromkeys(filter(None, (member.cell(column) for member in self._members[row.number])))
        )

    def other_columns(self) -> dict[str, dict[Any, str]]:
        """The columns that are only carried to the output."""
        table, result = self.table, dict[str, dict[Any, str]]()
        width = max((len(row.cells) for row in self.rows.values()), default=0)
        if unnamed := [i + 1 for i in range(width) if i not in self.used and not table.header.cell(i)]:
            table.notice(f"skipped columns with no header ({some(unnamed)})")
        for i, text in enumerate(table.header.cells):
            if text and i not in self.used:
                cells = {name: cell for name, row in self.rows.items() if (cell := self._cell(row, i))}
                if UNSAVED in cells.values():
                    table.notice(f"left blank the formulas with no saved value in column {quote(text)}")
                name = text if text not in result else f"{text} ({i + 1})"
                result[name] = {key: cell for key, cell in cells.items() if cell != UNSAVED}
        return result
