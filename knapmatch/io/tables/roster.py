"""The tables that introduce ids and give their amounts: families, localities and the like."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from knapmatch.io.formats.cells import UNSAVED, SheetRow
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import TOTAL, Table
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote, some

_UNLIMITED = ("unlimited", "no limit", "none", "inf", "∞")


class Roster:
    """The rows by id, in the user's own spelling. `amounts` are the columns that a total row would sum."""

    def __init__(
        self, table: Table, noun: str, amounts: Sequence[int] = (), column: int = 0, repeats: bool = False
    ) -> None:
        self.table, self._used = table, {column, *amounts}
        self.rows: dict[Any, SheetRow] = {}
        if not column and noun in table.titles[1:] and table.titles[0] != noun:
            table.notice(
                f"the ids are in the first column ({quote(table.header.cell(0))}); if they should be "
                f"those under {quote(noun)}, move that column to the front"
            )
        earlier: dict[str, SheetRow] = {}
        for row in self._without_totals(column, amounts):
            text = row.cell(column)
            text = table.reading.aliases.get(fold(text), text)
            if not text or text == UNSAVED:
                table.problem(
                    row, f"the {noun}'s id is {'a formula with no saved value' if text else 'blank'}"
                )
            elif (other := earlier.setdefault(fold(text), row)) is row:
                self.rows[table.sheet.ids.get(text, text)] = row
            elif other.cell(column) == row.cell(column) and not repeats:
                table.problem(
                    row,
                    f"duplicate id: the {noun} {quote(text)} is in row {other.number} too",
                    kind="duplicate",
                )
            elif not repeats:
                table.problem(
                    row,
                    f"{quote(row.cell(column))} and {quote(other.cell(column))} in row {other.number} "
                    f"differ only in letter case or spacing, or by an alias",
                    cure="remove one, or tell them apart",
                )
        self.names = Names(noun, self.rows, table.label, table.reading)

    def _without_totals(self, column: int, amounts: Sequence[int]) -> list[SheetRow]:
        """A row is a total if it is labelled so, or not at all, and adds up. "Sum" is a surname too."""
        table, kept = self.table, list[SheetRow]()
        since = 0  # where the rows begin that a subtotal would cover
        for row in table.rows:
            label = fold(row.cell(column))
            closing = row is table.rows[-1] and len(kept) > 1 and {"total", "all"} & set(label.split())
            if amounts and closing and self._adds_up(row, kept, amounts) and all(map(row.cell, amounts)):
                table.skip(row, "a total row")  # such as "All sites"
            elif not amounts or (label and not TOTAL.fullmatch(label)):
                kept.append(row)
            elif kept and any(self._adds_up(row, rows, amounts) for rows in (kept[since:], kept)):
                table.skip(row, "a total row")
                since = len(kept)
            elif "total" in label:
                table.problem(
                    row, "this looks like a total row, but it does not add up", cure="delete it, or rename it"
                )
            else:
                kept.append(row)
        return kept

    def _adds_up(self, total: SheetRow, rows: list[SheetRow], amounts: Sequence[int]) -> bool:
        if len(self.table.reading.problems) > 50:
            return False
        number = self.table.sheet.number
        given = [column for column in amounts if total.cell(column) not in ("", UNSAVED)]
        if not given:
            return bool(total.cell(0)) or UNSAVED in total.cells
        try:
            for column in given:
                limited = (row.cell(column) for row in rows if fold(row.cell(column)) not in _UNLIMITED)
                if abs(sum(map(number, limited)) - number(total.cell(column))) > Fraction(1, 1000):
                    return False
        except ValueError:
            return bool(total.cell(0))  # the bad cell is reported on its own
        return True

    def amounts(self, dimensions: Sequence[Sequence[int]], unlimited: bool = False) -> dict[Any, list[Any]]:
        """For each id and dimension, the sum of that dimension's columns."""
        known: dict[str, Fraction | int] = {}

        def part(row: SheetRow, column: int) -> Fraction | int | None:
            text = row.cell(column)
            if text not in known:
                if unlimited and fold(text) in _UNLIMITED:
                    return None
                if unlimited and not text:
                    self.table.problem(
                        row,
                        "the cell is blank",
                        column,
                        kind="missing",
                        cure='write 0 for no room, or "unlimited"',
                    )
                    return 0
                if (number := self.table.number(row, column)) is None:
                    return 0
                known[text] = number.numerator if number.denominator == 1 else number
            return known[text]

        def total(row: SheetRow, columns: Sequence[int]) -> Any:
            parts: list[Any] = [part(row, column) for column in columns]
            return None if None in parts else sum(parts)

        return {name: [total(row, columns) for columns in dimensions] for name, row in self.rows.items()}

    def other_columns(self) -> dict[str, dict[Any, str]]:
        """The columns that are only carried to the output."""
        table, result = self.table, dict[str, dict[Any, str]]()
        width = max((len(row.cells) for row in self.rows.values()), default=0)
        if unnamed := [i + 1 for i in range(width) if i not in self._used and not table.header.cell(i)]:
            table.notice(f"skipped columns with no header ({some(unnamed)})")
        for i, text in enumerate(table.header.cells):
            if text and i not in self._used:
                cells = {name: row.cells[i] for name, row in self.rows.items() if row.cell(i)}
                if UNSAVED in cells.values():
                    table.notice(f"left blank the formulas with no saved value in column {quote(text)}")
                name = text if text not in result else f"{text} ({i + 1})"
                result[name] = {key: cell for key, cell in cells.items() if cell != UNSAVED}
        return result
