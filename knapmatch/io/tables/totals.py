"""Rows of a roster that sum up other rows."""

import re
import statistics
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice, takewhile
from typing import Any

from knapmatch.io.formats.cells import UNSAVED, SheetRow
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import NO_LIMIT, SUMMARY, TOTAL, is_summary
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote

_SPREAD = 100  # rows that show whether a range varies
_AVERAGE = re.compile(r"average|avg|mean|median|durchschnitt|moyenne")
_SUSPECT = re.compile(rf"^(?:{TOTAL.pattern})$|{SUMMARY.pattern}|\b(?:all|sum)\b")


def without_summaries(table: Table, column: int, amounts: Sequence[int]) -> list[SheetRow]:
    """A row sums up others if it is labelled so, or not at all, and its figures agree.

    "Sum" is a surname too.
    """
    if table.options.take("totals") == "none":
        return table.rows
    kept: list[SheetRow] = []
    since = 0  # where the rows begin that a subtotal would cover
    for position, row in enumerate(table.rows):
        label = _label(row, column)
        if label and not _is_suspect(label):
            kept.append(row)
            continue
        below = (
            list(
                takewhile(
                    lambda later: not _is_suspect(_label(later, column)),
                    islice(table.rows, position + 1, None),
                )
            )
            if label
            else []
        )
        what = _summary_of(table, row, label, amounts, [kept[since:], kept, below, kept + below])
        if what:
            table.skip(row, what)
            since = len(kept)
            continue
        if _is_plainly_summary(label) and amounts:
            cause = (
                f"this looks like {'an average' if _AVERAGE.search(label) else 'a total'} row, but it "
                f"does not add up"
            )
            table.problem(row, cause, cure=f"delete it, or rename it, or {_how_to_keep(table)}")
            continue
        if SUMMARY.search(label) and label != "mean":
            table.doubt(
                f"row {row.number} ({quote(row.cell(column))}) is named like a total or an average, but "
                f"does not add up as one, so it was kept"
            )
        kept.append(row)
    _doubt_last_row(table, kept, column, amounts)
    return kept


def _how_to_keep(table: Table) -> str:
    return f"if no row is a total, {table.how_to_set('totals', 'none')}"


def _doubt_last_row(table: Table, rows: list[SheetRow], column: int, amounts: Sequence[int]) -> None:
    """A total may be labelled in words that we do not know."""
    if len(rows) < 4 or not amounts:
        return
    last = rows[-1]
    numbers = table.sheet.plain_numbers([row.cell(amounts[0]) for row in rows])
    if numbers[-1] == numbers[:-1].sum() > numbers[:-1].max() and _agrees(
        table, last, rows[:-1], amounts, sum, is_labelled=False
    ):
        table.doubt(
            f"row {last.number} ({quote(last.cell(column))}) is the sum of the rows above it, but is not "
            f"named as a total, so it was kept"
        )


def could_be_summary(name: str) -> bool:
    return _is_suspect(fold(name))


def _label(row: SheetRow, column: int) -> str:
    """A total is often labelled in the first column, wherever the ids are."""
    return fold(row.cell(column) or (row.cells[0] if is_summary(row.cells[0]) else ""))


def _is_suspect(label: str) -> bool:
    return bool(_SUSPECT.search(label))


def _is_plainly_summary(label: str) -> bool:
    return (
        (bool(TOTAL.fullmatch(label)) and "total" in label)
        or label.rstrip(":") in ("average", "avg", "median")
        or "subtotal" in label
    )


def _summary_of(
    table: Table, row: SheetRow, label: str, amounts: Sequence[int], ranges: list[list[SheetRow]]
) -> str | None:
    """What kind of summary the row is, of any of these ranges of rows."""
    if not amounts:
        return "a total row" if _is_plainly_summary(label) else None
    if not is_summary(label) and label:  # such as "All sites"
        is_closing = row is table.rows[-1] and len(ranges[1]) > 1 and all(map(row.cell, amounts))
        ranges = [ranges[1]] if is_closing else []
    if not label or (label in ("sum", "mean")):
        ranges = ranges[:2]
    if label and not _is_plainly_summary(label):
        ranges = [rows for rows in ranges if _is_telling(rows, label, amounts)]
    is_average = bool(_AVERAGE.search(label))
    figure = (statistics.median if "median" in label else statistics.mean) if is_average else sum
    if any(rows and _agrees(table, row, rows, amounts, figure, bool(label)) for rows in ranges):
        return "an average row" if is_average else "a total row"
    return None


def _is_telling(rows: list[SheetRow], label: str, amounts: Sequence[int]) -> bool:
    """Someone named Mean is the average of any rows like their own, and "Total Gym" the sum of one."""
    if _AVERAGE.search(label):
        spread = rows[:: 1 + len(rows) // _SPREAD]
        return any(row.cell(at) != rows[-1].cell(at) for row in spread for at in amounts)
    return len(rows) > 1 or label.endswith("total") or bool(TOTAL.fullmatch(label))


def _agrees(
    table: Table,
    summary: SheetRow,
    rows: list[SheetRow],
    amounts: Sequence[int],
    figure: Callable[[list[Fraction]], Any],
    is_labelled: bool,
) -> bool:
    if len(table.reading.problems) > 50:
        return False
    number = cache(table.sheet.number)
    given = [column for column in amounts if summary.cell(column) not in ("", UNSAVED)]
    if not given:
        return is_labelled or UNSAVED in summary.cells
    try:
        for column in given:
            parts = [number(row.cell(column)) for row in rows if fold(row.cell(column)) not in NO_LIMIT]
            shown = number(summary.cell(column))
            rounding = (
                Fraction(1, 1000) if figure is sum else Fraction(1, 2 if shown.denominator == 1 else 20)
            )
            if abs(figure(parts) - shown) > rounding:
                return False
    except ValueError:
        return is_labelled  # the bad cell is reported on its own
    return True
