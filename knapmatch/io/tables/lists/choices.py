"""A row for each owner, with its choices by name: in a column each, or listed in one cell."""

from collections.abc import Collection, Mapping
from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.lists.tiers import Rankings
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import (
    CHOICE,
    COUNTER,
    MISSING,
    NEVER_AMOUNTS,
    RARELY_AMOUNTS,
    REMARKS,
    SIZE,
    TICKED,
    UNWANTED,
    looks_numeric,
    numbered,
)
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote, some

_SEPARATORS = (";", "|", "\n", ">", ",", " ")


def read_choices(table: Table, owners: Names, items: Names, column: int, others: Collection[int]) -> Rankings:
    """`others` are the columns that are known to hold something else."""
    order = _choice_columns(table, items, others)
    table.skip_columns([*others, *order])
    # Rows may run on past the header, as when "choices" heads only the first of them.
    beyond = len(table.titles) if "columns" not in table.options.given else table.width
    beyond = max(beyond, max(order, default=0) + 1, column + 1)
    is_run = order == list(range(beyond - len(order), beyond))
    lists, rankings = _Lists(table, items), {}
    for owner, row in table.keyed(owners, column, once=True):
        cells = row.cells[beyond - len(order) :] if is_run else [*map(row.cell, order), *row.cells[beyond:]]
        rankings[owner] = lists.ranking(row, cells)
    if lists.split:
        table.notice(f"a cell that lists several was split, best first (rows {some(lists.split)})")
    if lists.split and any(TICKED.search(table.title_of(i)) for i in order):
        table.doubt("ticked boxes come in the form's order, but that was read as the order of preference")
    if lists.repeated:
        table.notice(
            f"where a {items.noun} is listed twice, the first mention is kept (rows {some(lists.repeated)})"
        )
    return rankings


def _choice_columns(table: Table, items: Names, others: Collection[int]) -> list[int]:
    """In the order that their headers give, if they give one, and otherwise from left to right."""
    if stated := table.options.take("columns"):
        return list(map(table.require, stated))
    columns = [i for i in range(len(table.titles)) if i not in others]
    naming = [i for i in columns if any(_parts(cell, items) for cell in table.sample(i))]
    series = _numbered_series(table, columns, naming)
    if not series:
        order = [i for i in columns if not _is_something_else(table, i, items, naming)]
        titled = [i for i in order if table.titles[i] and not table.titles[i].startswith("unnamed")]
        _question_unnumbered(table, [i for i in titled if i in naming])
        return order
    for i in naming:
        if i not in series and not _is_figures(table, i, items):
            cure = (
                f"number it, remove it, or "
                f"{table.how_to_set('columns', [table.header.cells[j] for j in series])}"
            )
            table.problem(table.header, "it is not numbered like the choices", i, "ambiguous", cure)
    return series


def _question_unnumbered(table: Table, columns: list[int]) -> None:
    """A column such as "Current club" names items too, but is no choice."""
    numbers = {i: found[1] for i in columns if (found := numbered(table.titles[i]))}
    headed = [i for i in columns if CHOICE.search(table.titles[i]) or i in numbers]
    cure = table.how_to_set("columns", ["..."])
    if unwanted := [i for i in columns if UNWANTED.search(table.titles[i])]:
        _refuse_columns(table, columns, unwanted, "its header speaks of what is not wanted")
    elif headed and headed[0] != columns[0]:
        _refuse_columns(table, columns, columns[: columns.index(headed[0])], "it is not headed as one")
    elif len(set(numbers.values())) < len(numbers):
        table.doubt(
            f"some columns of choices have the same number, so all were read from left to right as one "
            f"list; for some only, {cure}"
        )
    elif len(columns) > max(1, len(headed)):
        names = some(quote(table.header.cells[i]) for i in columns)
        table.notice(f"the choices are the columns {names}, best first; for others, {cure}")


def _refuse_columns(table: Table, columns: list[int], odd: list[int], why: str) -> None:
    cure = table.how_to_set("columns", [table.header.cells[i] for i in columns if i not in odd] or ["..."])
    table.problem(table.header, f"it would be read as a choice, but {why}", odd[0], "ambiguous", cure)


def _numbered_series(table: Table, columns: list[int], naming: list[int]) -> list[int]:
    """The columns numbered as choices. "First name" and "Address 2" only look like them."""
    found = {i: parts for i in columns if (parts := numbered(table.titles[i]))}
    stems = {stem for i, (stem, _) in found.items() if CHOICE.search(stem) or not stem}
    if not any(found[i][0] in stems for i in naming if i in found):
        stems |= {found[i][0] for i in naming if i in found}
    places = {
        i: place
        for i, (stem, place) in found.items()
        if stem in stems and (i in naming or not _has_namesake(i, found, naming))
    }
    if len(places) < 2 or len(set(places.values())) < len(places):
        return []
    return sorted(places, key=places.__getitem__)


def _has_namesake(column: int, found: Mapping[int, tuple[str, int]], naming: list[int]) -> bool:
    """Is there a column of choices with the same number, as there is for "Reason for first choice"?"""
    return any(found[other][1] == found[column][1] for other in naming if other in found)


def _is_figures(table: Table, column: int, items: Names) -> bool:
    """Are its cells numbers that only happen to be ids, or text that only sometimes has one?"""
    cells, header = table.sample(column), table.title_of(column)
    if not all(map(looks_numeric, cells)):
        return items.share_of(cells) == 0 and not CHOICE.search(header)
    describing = COUNTER, SIZE, NEVER_AMOUNTS, RARELY_AMOUNTS
    return items.share_of(cells) < 1 or bool(header and any(words.fullmatch(header) for words in describing))


def _is_something_else(table: Table, column: int, items: Names, naming: list[int]) -> bool:
    """Beside choices that are not numbered. What might be a misspelt choice is not passed over."""
    header, cells = table.title_of(column), table.sample(column)
    if (
        not naming
        or not header
        or header.startswith("unnamed")
        or (CHOICE.search(header) and column in naming)
    ):
        return False
    if REMARKS.search(header) and naming != [column]:
        return True
    if column in naming:
        return (
            len(naming) > 1
            and all(map(looks_numeric, cells))
            and _is_figures(table, column, items)
            and not numbered(header)
        )
    is_series = (found := numbered(header)) is not None and (not found[0] or CHOICE.search(found[0]))
    return not (is_series and column > naming[0]) and not any(items.misspelt(cell) for cell in cells[:5])


def _parts(text: str, items: Names) -> list[str]:
    """The names in a cell: itself, or its pieces at the separator that finds most. Empty if it has none."""
    if items.get(text) is not None:
        return [text]
    best, best_share = [], 0.0
    for separator in (mark for mark in _SEPARATORS if mark in text):
        parts = [part.strip() for part in text.strip("[]()").split(separator) if part.strip()]
        parts = [part if items.get(part) is not None else part.strip("'\"") for part in parts]
        share = items.share_of(parts)
        if share > best_share and share >= (1 if separator == " " else 0.5):
            best, best_share = parts, share
    return best


class _Lists:
    def __init__(self, table: Table, items: Names) -> None:
        self._table, self._items = table, items
        self.split: list[int] = []  # the numbers of rows
        self.repeated: list[int] = []

    def ranking(self, row: SheetRow, cells: list[str]) -> list[Any]:
        found = self._items.all_of(cells)
        if found is None:
            texts = [text for text in cells if self._items.get(text) is not None or fold(text) not in MISSING]
            parts = [part for text in texts for part in _parts(text, self._items) or [text]]
            if len(parts) > len(texts):
                self.split.append(row.number)
            looked_up = (self._items.find(part, self._table.label, row.number) for part in parts)
            found = [item for item in looked_up if item is not None]
        if len(set(found)) == len(found):
            return found
        self.repeated.append(row.number)
        return list(dict.fromkeys(found))
