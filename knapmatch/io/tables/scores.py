"""Scores, costs and compatibility from their tables."""

import itertools
import re
from functools import cache

import numpy as np

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.pair_values import PairTable
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import COST, MISSING, NO_WORDS, RATING, YES_WORDS, title
from knapmatch.model.building.pair_values import PairValues
from knapmatch.model.ids import fold
from knapmatch.model.lists import Array
from knapmatch.model.wording import number, quote, some

_OUTLYING = 10  # times the rest
_LOWER_IS_BETTER = re.compile(rf"{COST.pattern}|\b(?:prices?|ranks?)\b")


def _cells(rows: list[SheetRow], columns: list[int]) -> list[str]:
    """Row by row, which is the order in which they lie in memory."""
    start, stop = min(columns, default=0), max(columns, default=-1) + 1
    is_run = columns == list(range(start, stop))
    texts: list[str] = []
    for row in rows:
        texts += row.cells[start:stop] if is_run and len(row.cells) >= stop else map(row.cell, columns)
    return texts


def _numbers(table: Table, rows: list[SheetRow], columns: list[int]) -> Array:
    texts = _cells(rows, columns)
    numbers = table.sheet.plain_numbers(texts)
    is_missing = cache(lambda text: fold(text) in MISSING)
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        if not is_missing(texts[i]):
            number = table.number(rows[i // len(columns)], columns[i % len(columns)], signed=True)
            numbers[i] = np.nan if number is None else float(number)
    return numbers


def _flags(table: Table, rows: list[SheetRow], columns: list[int]) -> Array:
    texts = _cells(rows, columns)
    known = {
        text: 1.0 if fold(text) in YES_WORDS else np.nan
        for text in set(texts)
        if fold(text) in YES_WORDS | NO_WORDS | MISSING
    }
    flags = np.fromiter(map(known.get, texts, itertools.repeat(0.0)), float, len(texts))
    for i in np.flatnonzero(flags == 0).tolist():
        flags[i] = 1.0 if table.yes(rows[i // len(columns)], columns[i % len(columns)]) else np.nan
    return flags


def read_scores(pairs: PairTable, are_costs: bool) -> tuple[PairValues, bool]:
    """The values, and whether they are costs."""
    values = pairs.read(_numbers, ("cost", "value") if are_costs else ("score", "weight", "value"))
    if not are_costs and COST.search(pairs.value_title) and not RATING.search(pairs.value_title):
        pairs.table.doubt(
            f"the column {quote(pairs.value_title)} is read as costs, so lower is better; if higher is "
            f"better, head it score"
        )
        are_costs = True
    elif not are_costs and (word := _word_for_lower(pairs)):
        pairs.table.doubt(
            f"its header speaks of {word}, but it is read as scores, so higher is better; if lower is "
            f"better, name the table costs"
        )
    _doubt_outliers(pairs, values)
    return values, are_costs


def _word_for_lower(pairs: PairTable) -> str | None:
    """In the header or a title above it, but not in a locality's name."""
    table = pairs.table
    above = [cell for row in table.sheet.rows[:20] if row.number < table.header.number for cell in row.cells]
    headers = [pairs.value_title, table.title_of(0)] if pairs.value_title else table.header.cells
    texts = (title(text) for text in (*above, *headers) if pairs.localities.get(text) is None)
    return next((found[0] for text in texts if (found := _LOWER_IS_BETTER.search(text))), None)


def _doubt_outliers(pairs: PairTable, values: PairValues) -> None:
    """Flag the few largest, if there is a wide gap below them."""
    sizes = np.abs(values.values)
    if (filled := int(np.count_nonzero(sizes))) < 4:
        return
    few = max(min(filled // 3, 3), filled // 200)
    top = np.argpartition(-sizes, few)[: few + 1]
    top = top[np.argsort(-sizes[top])]
    if len(gaps := np.flatnonzero(sizes[top[:-1]] >= _OUTLYING * sizes[top[1:]])):
        odd = top[: gaps[-1] + 1]
        shown = (
            f"{number(values.values[i])} for {pairs.families.ids[values.family[i]]} at "
            f"{pairs.localities.ids[values.locality[i]]}"
            for i in odd
        )
        pairs.table.doubt(
            f"far larger than every other value, of which the largest is {number(sizes[top[len(odd)]])}: "
            f"{some(shown)}"
        )


def read_compatibility(pairs: PairTable) -> PairValues:
    """The pairs that are *not* compatible."""
    allowed = pairs.read(_flags, ("compatible", "compatibility", "allowed", "value", "score"), optional=True)
    barred = np.ones((len(pairs.families.ids), len(pairs.localities.ids)), bool)
    barred[allowed.family, allowed.locality] = False
    family, locality = np.nonzero(barred)
    return PairValues(family, locality, np.ones(len(family), bool))
