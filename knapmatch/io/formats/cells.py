"""Rows of text cells, whatever file they came from, and the numbers in them."""

import contextlib
import dataclasses
import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import compress, count, zip_longest
from typing import NamedTuple

import numpy as np

from knapmatch.io.formats.log import MOST_CELLS, MOST_CHARACTERS, MOST_ROWS, ReadingLog
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.numbers import LARGEST, exact
from knapmatch.model.basics.types import AnyId, Array
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import in_row, refusal

UNSAVED = "\0formula"  # stands for a formula with no saved value
FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_STYLES = {
    ".": re.compile(r"[-+]?([1-9][0-9]{0,2}(,[0-9]{3})+|[0-9]*)(\.[0-9]*)?([eE][-+]?[0-9]+)?"),
    ",": re.compile(r"[-+]?([1-9][0-9]{0,2}(\.[0-9]{3})+|[0-9]*)(,[0-9]*)?([eE][-+]?[0-9]+)?"),
}
_PLAIN_TEXT, _THREE_DECIMALS = re.compile(r"[-0-9.eE\n]*"), re.compile(r"\.[0-9]{3}$", re.MULTILINE)
_MOST_EVIDENCE = 100_000  # cells, evenly spread, that are asked first for the decimal mark
_SPACED = re.compile(r"(?<=[0-9])[ \u00a0\u202f'’](?=[0-9]{3}(?![0-9]))")
_SIGNS = r"(?:[A-Z]{0,2}[$]|[€£¥₹₪₩₺₽₴₦฿]|USD|EUR|GBP|CHF|CAD|AUD|SEK|NOK|DKK|PLN|JPY|kr\.?|zł)"
CURRENCY = re.compile(rf"^([-+]?){_SIGNS}\s*(?=[-+.,]?\d)|(?<=\d)\s*{_SIGNS}$")
_PLAIN = str.maketrans("−－０１２３４５６７８９．，", "--0123456789.,")


class SheetRow(NamedTuple):
    """The cells of one row as text, with the number that the row has in its file."""

    number: int
    cells: list[str]  # stripped, with no blanks at the end

    def cell(self, column: int) -> str:
        """Return the text in a column, or "" beyond the end of the row."""
        return self.cells[column] if column < len(self.cells) else ""


class Merge(NamedTuple):
    """Cells joined into one. The value is in the first."""

    rows: range  # by number
    columns: range


@dataclass
class Sheet:
    """`rows` leaves out the empty ones. `decimal` is the mark that the format suggests, if any."""

    label: str
    rows: list[SheetRow]
    decimal: str | None = "."
    ids: dict[str, AnyId] = field(default_factory=dict)  # a frame's ids that are not text, by their text
    merged: list[Merge] = field(default_factory=list)
    is_decimal_stated: bool = False  # by the user, so that it needs no evidence
    is_crlf: bool = False  # whether its lines end as those that knapmatch writes do

    @cached_property
    def transposed(self) -> "Sheet":
        """Return the sheet with each column as a row, numbered as that column is."""
        columns = enumerate(zip_longest(*(row.cells for row in self.rows), fillvalue=""), 1)
        label = f"{self.label} (transposed)"
        return dataclasses.replace(self, label=label, rows=gather(label, columns, ReadingLog()), merged=[])

    @cached_property
    def filled_columns(self) -> list[int]:
        """Return the columns that hold anything."""
        width = max((len(row.cells) for row in self.rows), default=0)
        empty = set(range(width))
        for row in self.rows:
            if not empty:
                break
            empty.difference_update(compress(count(), row.cells))
        return [column for column in range(width) if column not in empty]

    @cached_property
    def packed_rows(self) -> list[SheetRow]:
        """Return the rows with only the filled columns in them."""
        kept = self.filled_columns
        if not kept or kept[-1] == len(kept) - 1:
            return self.rows
        return [SheetRow(number, [cells[i] for i in kept if i < len(cells)]) for number, cells in self.rows]

    def number(self, text: str) -> Fraction:
        """Raises ValueError with the cause."""
        if text == UNSAVED:
            raise ValueError(
                "the formula has no saved value; open the workbook, let it calculate, and save it"
            )
        if not text:
            raise ValueError("the cell is blank")
        digits = _SPACED.sub("", _bare(text)).translate(_PLAIN)
        if len(digits) <= 80 and ("," in digits or "." in digits):
            marks = [mark for mark, style in _STYLES.items() if style.fullmatch(digits)]
            if len(marks) > 1:  # nobody groups thousands before an exponent
                marks = (
                    [m for m in marks if m in digits]
                    if "e" in digits.lower()
                    else [self._settle(text, digits)]
                )
            for mark in marks:
                digits = digits.replace("," if mark == "." else ".", "").replace(mark, ".")
        try:
            return exact(digits) / (100 if text.endswith("%") else 1)
        except ValueError as error:
            raise ValueError(str(error).replace(quote(digits), quote(text), 1)) from None

    def plain_number(self, text: str) -> float | None:
        """Return what `number` gives, but quickly; None for text that needs its care."""
        mark = text[-4:-3]
        if len(text) >= 30 or "_" in text or (mark in (".", ",") and not self._is_decimal(mark)):
            return None
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            return None
        return value if abs(value) <= LARGEST else None

    def _is_decimal(self, mark: str) -> bool:
        seen = self._marks_seen
        return len(seen) == 1 and mark in seen if seen else mark == self.decimal == "."

    def _settle(self, text: str, digits: str) -> str:
        """Is 1.234 or 1,234 about one, or over a thousand? The sheet's other numbers may tell."""
        if len(self._marks_seen) == 1:
            return next(iter(self._marks_seen))
        if "." in digits and self._is_decimal("."):
            return "."
        whole = digits.replace(",", "").replace(".", "")
        raise ValueError(f"{quote(text)} could be a decimal or {whole}; write it as {digits}0 or as {whole}")

    @cached_property
    def _marks_seen(self) -> set[str]:
        if self.is_decimal_stated and self.decimal:
            return {self.decimal}
        stride = 1 + sum(len(row.cells) for row in self.rows) // _MOST_EVIDENCE
        return _marks_in(self.rows[::stride]) or (_marks_in(self.rows) if stride > 1 else set())

    def plain_numbers(self, texts: list[str]) -> Array:
        """Apply `plain_number` to many texts at once, with NaN where it gives None."""
        numbers = np.full(len(texts), np.nan)
        is_full = all(texts)
        filled = texts if is_full else list(filter(None, texts))
        joined = "\n".join(filled)
        if _PLAIN_TEXT.fullmatch(joined) and (self._is_decimal(".") or not _THREE_DECIMALS.search(joined)):
            with contextlib.suppress(ValueError):
                where = slice(None) if is_full else np.fromiter(map(bool, texts), bool, len(texts))
                numbers[where] = np.fromiter(map(float, filled), float, len(filled))
                return np.where(np.abs(numbers) <= LARGEST, numbers, np.nan)
        known = {text: self.plain_number(text) for text in set(texts)}
        return np.array([known[text] for text in texts], float)


def title(text: str) -> str:
    """Return a header in the form in which headers are compared."""
    return fold(text.replace("_", " "))


def looks_numeric(cell: str) -> bool:
    """Say whether a cell is meant as a number, even if it cannot be read as one."""
    return bool(re.fullmatch(r"[-+\d.,/% ]*\d(?:[eE][-+]\d+)?[ %]*|\0.*", CURRENCY.sub(r"\1", cell)))


def _bare(text: str) -> str:
    """A number without its percent or currency sign."""
    text = text.removesuffix("%").strip()
    return text if text[:1].isdigit() and text[-1:].isdigit() else CURRENCY.sub(r"\1", text)


def _marks_in(rows: list[SheetRow]) -> set[str]:
    """The decimal marks that some number in these rows can only be read with."""
    cells = {
        _bare(cell) for cell in {cell for row in rows for cell in row.cells} if "," in cell or "." in cell
    }
    telling = [cell for cell in cells if 1 < len(cell) <= 80 and not _AMBIGUOUS.fullmatch(cell)]
    return {mark for mark, style in _STYLES.items() if any(map(style.fullmatch, telling))}


def gather(
    label: str, numbered: Iterable[tuple[int, Sequence[str]]], log: ReadingLog, is_tidy: bool = False
) -> list[SheetRow]:
    """Tidy rows, within the limits. With `is_tidy`, no cell has spaces around it or is too long."""
    rows: list[SheetRow] = []
    gaps, cells_read = [], 0
    for number, raw in numbered:
        cells_read += len(raw)
        if number > MOST_ROWS or cells_read > MOST_CELLS:
            raise refusal(in_row(label, number), f"the limit is {MOST_ROWS:,} rows and {MOST_CELLS:,} cells")
        cells = list(raw if is_tidy else map(str.strip, raw))
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            continue
        if not is_tidy and len("".join(cells)) > MOST_CHARACTERS and max(map(len, cells)) > MOST_CHARACTERS:
            raise refusal(
                in_row(label, number), f"a cell has over {MOST_CHARACTERS:,} characters; is a quote unclosed?"
            )
        if number > (expected := rows[-1].number + 1 if rows else 1):
            gaps.append(str(expected) if number == expected + 1 else f"{expected}-{number - 1}")
        rows.append(SheetRow(number, cells))
    if gaps:
        log.notices.append(f"{label}: skipped empty rows ({some(gaps)}).")
    return rows


def cell_text(value: object) -> str:
    """Return a workbook's or a frame's value as the text that a CSV file would hold."""
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
        return text + "0" if _AMBIGUOUS.fullmatch(text) else text
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
