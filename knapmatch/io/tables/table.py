"""A sheet with its header found, and titles, totals and empty columns set aside."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import compress, count
from typing import Any

from knapmatch.io.formats.cells import UNSAVED, Sheet, SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.headers import header_rows, joined_header
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.options import TableOptions
from knapmatch.io.tables.words import MISSING, NO_WORDS, YES_WORDS, is_summary, looks_numeric, title
from knapmatch.model.errors import InputError, ProblemKind, in_row, refusal
from knapmatch.model.ids import fold
from knapmatch.model.wording import hint, quote, some

SAMPLE = 500  # rows


class Table:
    """`is_data` recognises a row that is certainly not a header; then a table may have none."""

    def __init__(
        self,
        sheet: Sheet,
        reading: ReadingLog,
        is_data: Callable[[SheetRow], bool] | None = None,
        options: TableOptions | None = None,
    ) -> None:
        self.sheet, self.label, self.reading = sheet, sheet.label, reading
        self.options = options or TableOptions()
        self.is_our_own = False  # is it a roster laid out just as `write` lays one out?
        if not sheet.rows:
            raise refusal(self.label, "the table is empty; it needs at least its header row", "missing")
        self._kept: Sequence[int] = range(max(len(row.cells) for row in sheet.rows))  # the sheet's columns
        rows = self._without_empty_columns(sheet.rows)
        span = self._stated_header(rows) if self.options.take("header") else header_rows(rows, is_data)
        self.header = joined_header(rows[span.start : span.stop])
        self.titles = [title(text) for text in self.header.cells]
        if len(span) > 1:
            self.notice(
                f"rows {some(row.number for row in rows[span.start : span.stop])} were read as one header"
            )
        for row in rows[: span.start]:
            self.skip(row, "a title above the header")
        self.rows = rows[span.stop :]
        while self.rows and self._is_footnote(self.rows[-1]) and not (is_data and is_data(self.rows[-1])):
            self.skip(self.rows.pop(), "a note below the table")
        if repeats := {row.number for row in self.rows if row.cells == self.header.cells}:
            self.notice(f"skipped rows that repeat the header ({some(sorted(repeats))})")
            self.rows = [row for row in self.rows if row.number not in repeats]

    def _stated_header(self, rows: list[SheetRow]) -> range:
        numbers = sorted(map(int, self.options.take("header")))
        if numbers == [0]:
            return range(0)
        found = [i for i, row in enumerate(rows) if numbers[0] <= row.number <= numbers[-1]]
        if not found:
            raise refusal(self.label, f"the header is said to be in row {some(numbers)}, but that is empty")
        return range(found[0], found[-1] + 1)

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in (self.header, *self.rows))

    def sample(self, column: int) -> list[str]:
        """The first cells of a column that are not blank, which are enough to tell its kind."""
        return [cell for row in self.rows[:SAMPLE] if (cell := row.cell(column))]

    def is_numeric(self, column: int) -> bool:
        return not self.rows or any(map(looks_numeric, self.sample(column)))

    def title_of(self, column: int) -> str:
        return self.titles[column] if column < len(self.titles) else ""

    def name_of(self, column: int) -> str | int:
        """Its header, or else its number."""
        return self.header.cell(column) or self._kept[column] + 1 if column < len(self._kept) else column + 1

    def stated(self, option: str) -> int | None:
        """The column that an option names, if it is given."""
        name = self.options.take(option)
        return None if name is None else self.require(name)

    def how_to_set(self, option: str, value: str | int | Sequence[str]) -> str:
        if not self.options.table:
            return f"head its columns as the manual does, so that the {option} is plain"
        return self.reading.how_to_set(self.options.key(option), value)

    def spread_merged(self, columns: Collection[int], across: bool = False) -> None:
        """Give a merged cell's value to the cells that it covers in these columns: below it, or also
        `across`.
        """
        if not self.sheet.merged:
            return
        position = {row.number: i for i, row in enumerate(self.rows)}
        column_of = {original: i for i, original in enumerate(self._kept)}
        spread = []
        for numbers, originals in self.sheet.merged:
            first = column_of.get(originals[0], -1)
            if (
                first not in columns
                or numbers[0] not in position
                or not (value := self.rows[position[numbers[0]]].cell(first))
            ):
                continue
            covered = [i for i in columns if self._kept[i] in originals] if across else [first]
            rows = [position[number] for number in position.keys() & numbers[: len(self.sheet.rows) + 1]]
            for i in rows:
                cells = self.rows[i].cells + [""] * (max(covered) + 1 - len(self.rows[i].cells))
                self.rows[i] = SheetRow(
                    self.rows[i].number, [value if j in covered else c for j, c in enumerate(cells)]
                )
            if len(rows) * len(covered) > 1:
                spread.append(numbers[0])
        if spread:
            self.notice(
                f"a merged cell counts for each cell that it covers (rows {some(sorted(set(spread)))})"
            )

    def _without_empty_columns(self, rows: list[SheetRow]) -> list[SheetRow]:
        empty = set(self._kept)
        for row in rows:
            if len(row.cells) > min(empty):
                empty.difference_update(compress(count(), row.cells))
            if not empty:
                return rows
        self._kept = [i for i in self._kept if i not in empty]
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

    def doubt(self, text: str) -> None:
        """A notice of something that may well be wrong."""
        self.reading.doubt(f"{self.label}: {text}.")

    def refusal(self, cause: str, cure: str, kind: ProblemKind = "ambiguous") -> InputError:
        """For a problem with the table's shape, after which its rows cannot be read."""
        return refusal(
            in_row(self.label, self.header.number or self.sheet.rows[0].number), cause, kind, cure=cure
        )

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
        """A column may also be given by its number in the sheet."""
        if (found := self.column(name, *others)) is None:
            if name.isdecimal() and len(name) < 6 and int(name) - 1 in self._kept:
                return self._kept.index(int(name) - 1)
            raise refusal(
                in_row(self.label, self.header.number),
                f"there is no column {quote(name)}{hint(name, self.header.cells)}; the columns are "
                f"{some(self.header.cells, 12)}",
                "missing",
            )
        return found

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
        if text not in YES_WORDS and text not in NO_WORDS and text not in MISSING:
            unsaved = row.cell(column) == UNSAVED
            self.problem(
                row,
                "the formula has no saved value"
                if unsaved
                else f"{quote(row.cell(column))} is not yes or no",
                column,
            )
        return text in YES_WORDS

    def keyed(self, names: Names, column: int = 0, once: bool = False) -> Iterator[tuple[Any, SheetRow]]:
        """Each row with the id in `column`. A total row is skipped, and an unknown name reported."""
        self.spread_merged([column])
        seen: dict[Any, int] = {}
        for row in self.rows:
            text = row.cell(column)
            name = names.get(text)
            if name is None and (is_summary(text) or (not text and self._only_numbers(row))):
                self.skip(row, "a total row")
            elif name is None:
                names.find(text, self.label, row.number)
            else:
                if once and seen.setdefault(name, row.number) != row.number:
                    cause = f"the {names.noun} {quote(text)} is in row {seen[name]} too"
                    cure = f"if the later row replaces the earlier, {self.how_to_set('repeats', 'last')}"
                    can_choose = "repeats" in self.options.taken
                    self.problem(row, cause, kind="duplicate", cure=cure if can_choose else None)
                else:
                    yield name, row

    def _only_numbers(self, row: SheetRow) -> bool:
        """Is this an unlabelled last row of figures, as totals are?"""
        figures = all(re.fullmatch(r"[-\d.,%eE ]*", cell) or cell == UNSAVED for cell in row.cells)
        return figures and row is self.rows[-1]
