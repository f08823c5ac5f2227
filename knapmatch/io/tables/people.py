"""A table with a row for each person: its columns as learning takes them, and the people to score."""

import contextlib
import re
from collections.abc import Mapping, Sequence

import numpy as np

from knapmatch.io.formats.cells import SheetRow, title
from knapmatch.io.tables.proposing.words import as_missing, as_yes_or_no
from knapmatch.io.tables.table import Table
from knapmatch.learning.people import Column, People
from knapmatch.model.basics.ids import fold, id_key
from knapmatch.model.basics.types import AnyId, Array
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.errors import refusal

SCORED = "scored"  # the column in which a no keeps someone out of a family's score
_YEAR_FIRST = re.compile(r"(\d{4})(?:-|[/.](?=\d\d?[/.]))(\d\d?)(?:[-/.](\d\d?))?(?:[ T]\d.*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?: \d.*)?")


def column_of(table: Table, at: int, rows: Sequence[SheetRow]) -> Column:
    """Cells that differ only in case or spacing are one. Yes, no and dates are numbers too."""
    texts: list[str] = []
    by_key: dict[str, int] = {}
    by_cell: dict[str, int] = {}
    cells = [row.cell(at) for row in rows]
    for cell in dict.fromkeys(cells):
        text = plain_cell(table.meaning(cell))
        by_cell[cell] = by_key.setdefault(fold(text), len(texts))
        if by_cell[cell] == len(texts):
            texts.append(text)
    values = _as_dates(texts)
    if values is None:
        values = [_number(table, text) for text in texts]
    return Column(
        table.name_of(at), texts, np.array(values), np.array([by_cell[cell] for cell in cells], int)
    )


def plain_cell(cell: str) -> str:
    """A word for a blank becomes one. "None" does not, since it is an answer on schooling or English."""
    return "" if as_missing(cell) and fold(cell) != "none" else cell


def _number(table: Table, text: str) -> float:
    if answer := as_yes_or_no(text):
        return float(answer == "yes")
    if any(map(str.isdigit, text)):
        with contextlib.suppress(ValueError):
            quick = table.sheet.plain_number(text)
            return float(table.sheet.number(text)) if quick is None else quick
    return np.nan


def _as_dates(texts: Sequence[str]) -> list[float] | None:
    """Each date as a year with a fraction; or None, if most of the texts are no dates.

    Where the year comes last, the day is the part that passes 12. If neither does, only the year is read.
    """
    first = {text: found for text in texts if (found := _YEAR_FIRST.fullmatch(text)) and int(found[2]) <= 12}
    last = {text: found for text in texts if (found := _YEAR_LAST.fullmatch(text))}
    if 2 * (len(first) + len(last)) <= sum(map(bool, texts)):
        return None
    day_at = next((at for at in (1, 2) if any(int(found[at]) > 12 for found in last.values())), None)
    dates = {text: (int(found[1]), int(found[2]), int(found[3] or 15)) for text, found in first.items()}
    for text, found in last.items():
        month, day = (7, 1) if day_at is None else (int(found[3 - day_at]), int(found[day_at]))
        dates[text] = int(found[3]), month, day
    years = {text: year + (month - 1 + (day - 1) / 31) / 12 for text, (year, month, day) in dates.items()}
    return [years.get(text, np.nan) for text in texts]


def ids_in(table: Table, at: int | None, rows: Sequence[SheetRow]) -> tuple[list[AnyId], Array]:
    """The different ids in a column, and each row's. With no column, a row's id is its position."""
    if at is None:
        return list(range(len(rows))), np.arange(len(rows))
    if blank := [row for row in rows if not row.cell(at)]:
        cause = f"the cell is blank, as it is in {len(blank):,} of the rows"
        raise refusal(
            table.place_of(blank[0], at), cause, "missing", cure="give every member the family's id"
        )
    ids: list[AnyId] = []
    positions: dict[str, int] = {}
    codes = []
    for text in (row.cell(at) for row in rows):
        codes.append(positions.setdefault(id_key(text), len(ids)))
        if codes[-1] == len(ids):
            ids.append(table.sheet.ids.get(text, text))
    return ids, np.array(codes, int)


def members_by(table: Table, family: int | None) -> dict[AnyId, list[SheetRow]]:
    """Each family's rows."""
    table.spread_merged([] if family is None else [family])
    families, codes = ids_in(table, family, table.rows)
    members: dict[AnyId, list[SheetRow]] = {name: [] for name in families}
    for code, row in zip(codes, table.rows, strict=True):
        members[families[code]].append(row)
    return members


def people_in(table: Table, traits: Sequence[str], members: Mapping[AnyId, Sequence[SheetRow]]) -> People:
    """The members of some families, with these traits."""
    names = {title(table.name_of(at)): at for at in range(table.width)}
    if missing := [name for name in traits if title(name) not in names]:
        named = some(f"{quote(name)}{hint(name, table.header.cells)}" for name in missing)
        cure = "add each one, blank if it is unknown; or learn again, and exclude it"
        raise refusal(table.place, f"the model needs a column for {named}", "missing", cure=cure)
    scored = names.get(SCORED)
    counted = [
        (family, row)
        for family, rows in enumerate(members.values())
        for row in rows
        if scored is None or _number(table, row.cell(scored)) != 0
    ]
    rows = [row for _, row in counted]
    columns = {name: column_of(table, names[title(name)], rows) for name in traits}
    return People(table.label, columns, list(members), np.array([family for family, _ in counted], int))
