"""A sheet with its header found, and titles, totals and empty columns set aside."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any

from knapmatch.io.formats.cells import UNSAVED, Sheet, SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.names import Names
from knapmatch.model.errors import ProblemKind, in_row, refusal
from knapmatch.model.ids import fold
from knapmatch.model.wording import hint, quote, some

TOTAL = re.compile(r"((grand|sub) ?)?(totals?|sum|summe|gesamt|totaal|totale?|somme|suma)( général)?:?")
MISSING = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "none", "null", "-", "--"])
FAMILY_WORDS = ("family", "families", "case", "student", "child", "doctor", "household", "applicant")
LOCALITY_WORDS = (
    "locality",
    "localities",
    "affiliate",
    "school",
    "centre",
    "center",
    "hospital",
    "apartment",
)
_YES = frozenset(
    ["1", "yes", "y", "true", "t", "x", "✓", "ja", "oui", "sí", "si", "wahr", "vrai", "verdadero"]
)
_NO = frozenset(["0", "no", "n", "false", "f", "nein", "non", "nee", "falsch", "faux", "falso"])
_TITLE_ROWS = 20


def title(text: str) -> str:
    """A header as it is compared."""
    return fold(text.replace("_", " "))


class Table:
    """`is_data` recognises a row that is certainly not a header; then a table may have none."""

    def __init__(
        self, sheet: Sheet, reading: ReadingLog, is_data: Callable[[SheetRow], bool] | None = None
    ) -> None:
        self.sheet, self.label, self.reading = sheet, sheet.label, reading
        if not sheet.rows:
            raise refusal(self.label, "the table is empty; it needs at least its header row", "missing")
        rows = self._without_empty_columns(sheet.rows)
        at = _header_above_data(rows, is_data)
        self.header = rows[at] if at >= 0 else SheetRow(0, [])
        self.titles = [title(text) for text in self.header.cells]
        for row in rows[: max(at, 0)]:
            self.skip(row, "a title above the header")
        self.rows = rows[at + 1 :]
        while self.rows and self._is_footnote(self.rows[-1]) and not (is_data and is_data(self.rows[-1])):
            self.skip(self.rows.pop(), "a note below the table")
        if repeats := {row.number for row in self.rows if row.cells == self.header.cells}:
            self.notice(f"skipped rows that repeat the header ({some(sorted(repeats))})")
            self.rows = [row for row in self.rows if row.number not in repeats]

    def _without_empty_columns(self, rows: list[SheetRow]) -> list[SheetRow]:
        empty = set(range(max(len(row.cells) for row in rows)))
        for row in sorted(rows, key=lambda row: -len(row.cells)):
            empty.difference_update(i for i, cell in enumerate(row.cells) if cell)
            if not empty:
                return rows
        self.notice(f"skipped empty columns ({some(i + 1 for i in sorted(empty))})")
        return [
            SheetRow(row.number, [cell for i, cell in enumerate(row.cells) if i not in empty]) for row in rows
        ]

    def _is_footnote(self, row: SheetRow) -> bool:
        """A lone sentence after a gap, at the end of a table with several columns."""
        if len(row.cells) > 1 or len(self.titles) < 2 or len(self.rows) < 2:
            return False
        wordy = len(row.cells[0].split()) > 2 or ":" in row.cells[0]
        above = self.rows[-2]
        return wordy and (
            row.number > above.number + 1 or row.cells[0].startswith(("#", "*")) or ": " in row.cells[0]
        )

    def notice(self, text: str) -> None:
        self.reading.notices.append(f"{self.label}: {text}.")

    def skip_columns(self, used: Iterable[int | None]) -> None:
        """Announce the columns that are not among those `used`."""
        kept = set(used)
        if others := [text for i, text in enumerate(self.header.cells) if text and i not in kept]:
            self.notice(f"skipped columns that are not used ({some(map(quote, others))})")

    def skip(self, row: SheetRow, what: str) -> None:
        shown = quote(next(cell for cell in row.cells if cell).replace(UNSAVED, "a formula"))
        self.reading.notices.append(f"{self.label}, row {row.number}: skipped {what} ({shown}).")

    def problem(
        self,
        row: SheetRow,
        cause: str,
        column: int | None = None,
        kind: ProblemKind = "invalid",
        cure: str | None = None,
    ) -> None:
        header = None if column is None else self.header.cell(column) or column + 1
        self.reading.problem(in_row(self.label, row.number, header), cause, kind, cure=cure)

    def column(self, *names: str) -> int | None:
        """The column with one of these headers, if there is one."""
        found = [i for name in names for i, text in enumerate(self.titles) if text == title(name)]
        if len(found) > 1 and self.titles[found[0]] == self.titles[found[1]]:
            raise refusal(
                in_row(self.label, self.header.number),
                f"two columns are named {quote(self.titles[found[0]])}",
                "duplicate",
            )
        return found[0] if found else None

    def require(self, name: str, *others: str) -> int:
        if (found := self.column(name, *others)) is None:
            raise refusal(
                in_row(self.label, self.header.number),
                f"there is no column {quote(name)}{hint(name, self.header.cells)}; the columns are "
                f"{some(self.header.cells, 12)}",
                "missing",
            )
        return found

    def column_of(self, words: Sequence[str]) -> int | None:
        """The first column whose header starts with one of these words, as "Case number" does."""
        return next((i for i, text in enumerate(self.titles) if text.partition(" ")[0] in words), None)

    def number(self, row: SheetRow, column: int, signed: bool = False) -> Fraction | None:
        """None if it is not a usable number, which is reported."""
        try:
            number = self.sheet.number(row.cell(column))
        except ValueError as error:
            self.problem(row, str(error), column)
            return None
        if number < 0 and not signed:
            self.problem(row, f"{quote(row.cell(column))} is negative", column)
            return None
        return number

    def whole(self, row: SheetRow, column: int) -> int:
        number = self.number(row, column) or Fraction(0)
        if number.denominator != 1:
            self.problem(row, f"{quote(row.cell(column))} is not a whole number", column)
        return int(number)

    def yes(self, row: SheetRow, column: int) -> bool:
        """A blank or NA is no."""
        text = fold(row.cell(column))
        text = re.sub(r"(?<=^[01])([.,]0+)?(e\+0+)?$", "", text) if len(text) > 1 else text
        if text not in _YES and text not in _NO and text not in MISSING:
            unsaved = row.cell(column) == UNSAVED
            self.problem(
                row,
                "the formula has no saved value"
                if unsaved
                else f"{quote(row.cell(column))} is not yes or no",
                column,
            )
        return text in _YES

    def keyed(self, names: Names, column: int = 0, once: bool = False) -> Iterator[tuple[Any, SheetRow]]:
        """Each row with the id in `column`. A total row is skipped, and an unknown name reported."""
        seen: dict[Any, int] = {}
        for row in self.rows:
            text = row.cell(column)
            if names.get(text) is None and (
                TOTAL.fullmatch(fold(text)) or (not text and self._only_numbers(row))
            ):
                self.skip(row, "a total row")
            elif (name := names.find(text, self.label, row.number)) is not None:
                if once and seen.setdefault(name, row.number) != row.number:
                    self.problem(
                        row, f"the {names.noun} {quote(text)} is in row {seen[name]} too", kind="duplicate"
                    )
                else:
                    yield name, row

    def _only_numbers(self, row: SheetRow) -> bool:
        """Is this an unlabelled last row of figures, as totals are?"""
        figures = all(re.fullmatch(r"[-\d.,%eE ]*", cell) or cell == UNSAVED for cell in row.cells)
        return figures and row is self.rows[-1]


def _filled(row: SheetRow) -> int:
    return len(row.cells) - row.cells.count("")


def _header_above_data(rows: list[SheetRow], is_data: Callable[[SheetRow], bool] | None) -> int:
    """The header's position, or -1 if the first row is data."""
    first = next((i for i, row in enumerate(rows[:_TITLE_ROWS]) if is_data and is_data(row)), None)
    if first is None:
        return _header_position(rows)
    at = first - 1
    if at >= 0 and _filled(rows[at]) < 2 < _filled(rows[first]):
        # A lone cell just above the data is a title, unless a fuller header stands above it.
        return next((i for i in reversed(range(at)) if _filled(rows[i]) > 1), at)
    return at


def _header_position(rows: list[SheetRow]) -> int:
    """The first row about as full as the rows below, passing over a block of titles set off by a gap."""
    usual = Counter(map(_filled, rows[:200])).most_common(1)[0][0]
    usual = max(usual, 2) if any(_filled(row) > 1 for row in rows[:200]) else 1
    full = [
        i for i, row in enumerate(rows[:_TITLE_ROWS]) if _filled(row) >= max(min(usual, 2), 0.6 * usual)
    ] or [0]
    for i in full[1:]:
        wordy = not any(re.fullmatch(r"[-\d.,% ]+", cell) for cell in rows[i].cells)
        if not wordy:
            break
        if rows[i].number > rows[i - 1].number + 1 and i + 1 < len(rows):
            return i
    return full[0]
