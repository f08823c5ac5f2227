"""Scores, costs and compatibility: a value for each pair, from a grid or from a row for each pair."""

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache

import numpy as np

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.applying.layouts import grid_columns, owner_rows, pair_rows
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import Table
from knapmatch.model.arguments.pairs import PairValues
from knapmatch.model.basics.ids import fold, id_key
from knapmatch.model.basics.types import AnyId, Array
from knapmatch.model.basics.wording import count, number, some
from knapmatch.model.errors import refusal

_OUTLYING = 10  # a few values that are so many times all the rest are flagged
# From some rows and columns to their values, row by row, with NaN for none.
Parser = Callable[[Table, list[SheetRow], list[int]], Array]


def read_scores(table: Table, families: Names, localities: Names) -> PairValues:
    """Read the score or the cost of each pair of a family and a locality, and warn of outliers."""
    values = _pairs(table, families, localities, _numbers)
    _warn_of_outliers(table, values, families, localities)
    return values


def allowed_by_table(table: Table, families: Names, localities: Names) -> Array:
    """Families x localities, true where the pair is compatible."""
    pairs = _pairs(table, families, localities, _flags)
    allowed = np.zeros((len(families.ids), len(localities.ids)), bool)
    allowed[pairs.family, pairs.locality] = True
    return allowed


def allowed_by_matching_columns(families: Roster, localities: Roster) -> Array:
    """Families x localities, true where they agree in every column that must match. A blank suits all."""
    allowed = np.ones((len(families.rows), len(localities.rows)), bool)
    own = families.table.how.match or localities.table.how.match or []
    theirs = localities.table.how.match or own
    if len(own) != len(theirs):
        raise refusal(families.table.label, "families.match and localities.match must name as many columns")
    for name, other in zip(own, theirs, strict=True):
        column, other_column = families.table.require(name), localities.table.require(other)
        offers = [set(map(id_key, listed_in(row.cell(other_column)))) for row in localities.rows.values()]
        suits: dict[str, list[bool]] = {}
        for position, row in enumerate(families.rows.values()):
            if (text := row.cell(column)) not in suits:
                wanted = set(map(id_key, listed_in(text)))
                suits[text] = [not wanted or not offer or bool(wanted & offer) for offer in offers]
            allowed[position] &= np.array(suits[text], bool)
    return allowed


def allowed_except(barred: Mapping[AnyId, AnyId], families: Names, localities: Names) -> Array:
    """Flag every pair but those of each family with its `barred` localities."""
    pairs = [(family, locality) for family, own in barred.items() for locality in own or ()]
    allowed = np.ones((len(families.ids), len(localities.ids)), bool)
    allowed[_positions(families, [f for f, _ in pairs]), _positions(localities, [k for _, k in pairs])] = (
        False
    )
    return allowed


def listed_in(cell: str) -> list[str]:
    """Return the folded words of a cell that may list several."""
    return [word for part in re.split("[;,|]", cell) if (word := fold(part))]


def _pairs(table: Table, families: Names, localities: Names, parse: Parser) -> PairValues:
    is_long = table.how.layout == "long"
    family, locality, values = (_from_rows if is_long else _from_grid)(table, families, localities, parse)
    present = ~np.isnan(values)
    absent = np.flatnonzero(np.bincount(family[present], minlength=len(families.ids)) == 0)
    if len(absent) and is_long:
        who = some(families.ids[position] for position in absent)
        table.notice(f"no locality is open to {count(len(absent), families.noun)} ({who})")
    return PairValues(family[present], locality[present], values[present])


def _from_grid(table: Table, families: Names, localities: Names, parse: Parser) -> PairValues:
    columns = grid_columns(table, localities)
    rows = owner_rows(table, families)
    if absent := [locality for locality in localities.ids if locality not in columns]:
        table.notice(f"there is no column for {some(absent)}, so no {families.noun} can be placed there")
    if absent := [family for family in families.ids if family not in rows]:
        cause = f"no row for {count(len(absent), families.noun)} in {families.home} ({some(absent)})"
        table.log.problem(table.label, cause, "missing", absent)
    family = np.repeat(_positions(families, rows), len(columns))
    locality = np.tile(_positions(localities, columns), len(rows))
    return PairValues(family, locality, parse(table, list(rows.values()), list(columns.values())))


def _from_rows(table: Table, families: Names, localities: Names, parse: Parser) -> PairValues:
    """A table of compatibility needs no column of values: it lists the pairs that are allowed."""
    found = [entry for entry in pair_rows(table, families, localities) if entry[1] is not None]
    rows = [row for _, _, row in found]
    is_bare = parse is _flags and table.how.value is None
    return PairValues(
        _positions(families, [family for family, _, _ in found]),
        _positions(localities, [locality for _, locality, _ in found]),
        np.ones(len(rows)) if is_bare else parse(table, rows, [table.column_or("value", 2)]),
    )


def _positions(names: Names, ids: Collection[AnyId]) -> Array:
    position = {name: i for i, name in enumerate(names.ids)}
    return np.fromiter(map(position.__getitem__, ids), np.int32, len(ids))


def cells_of(rows: list[SheetRow], columns: list[int]) -> list[str]:
    """Row by row, which is the order in which they lie in memory."""
    start, stop = min(columns, default=0), max(columns, default=-1) + 1
    is_run = columns == list(range(start, stop))
    texts: list[str] = []
    for row in rows:
        texts += row.cells[start:stop] if is_run and len(row.cells) >= stop else map(row.cell, columns)
    return texts


def _numbers(table: Table, rows: list[SheetRow], columns: list[int]) -> Array:
    texts = cells_of(rows, columns)
    meaning = cache(table.meaning)
    if any(cell[:1].isdigit() for cell in table.how.means or ()):
        texts = list(map(meaning, texts))
    numbers = table.sheet.plain_numbers(texts)
    for i in np.flatnonzero(np.isnan(numbers)).tolist():
        if meaning(texts[i]):
            found = table.number(rows[i // len(columns)], columns[i % len(columns)], signed=True)
            numbers[i] = np.nan if found is None else float(found)
    return numbers


def _flags(table: Table, rows: list[SheetRow], columns: list[int]) -> Array:
    texts = cells_of(rows, columns)
    known = {text: {True: 1.0, False: np.nan, None: 0.0}[table.answer(text)] for text in set(texts)}
    flags = np.fromiter(map(known.get, texts, itertools.repeat(0.0)), float, len(texts))
    for i in np.flatnonzero(flags == 0).tolist():
        table.yes(rows[i // len(columns)], columns[i % len(columns)])  # which reports the cell
    return flags


def _warn_of_outliers(table: Table, pairs: PairValues, families: Names, localities: Names) -> None:
    """Flag the few largest, if there is a wide gap below them."""
    sizes = np.abs(pairs.values)
    if (filled := int(np.count_nonzero(sizes))) < 4:
        return
    few = max(min(filled // 3, 3), filled // 200)
    top = np.argpartition(-sizes, few)[: few + 1]
    top = top[np.argsort(-sizes[top])]
    if len(gaps := np.flatnonzero(sizes[top[:-1]] >= _OUTLYING * sizes[top[1:]])):
        odd = top[: gaps[-1] + 1]
        shown = some(
            f"{number(pairs.values[i])} for {families.ids[pairs.family[i]]} "
            f"at {localities.ids[pairs.locality[i]]}"
            for i in odd
        )
        largest = number(sizes[top[len(odd)]])
        table.warn(f"far larger than every other value, of which the largest is {largest}: {shown}")
