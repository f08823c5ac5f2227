"""Tables that refer to ids listed elsewhere: finding their header, and their columns of ids."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import Any

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.options import TableOptions
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import (
    CHOICE,
    COUNTER,
    FAMILY_WORDS,
    LOCALITY_WORDS,
    SOMEONE_ELSE,
    TIME,
    is_id_word,
    numbered,
    title,
)
from knapmatch.model.errors import refusal
from knapmatch.model.wording import quote, some

_MANY = 8  # rows; with fewer, each unknown id gets its own message
_FAR = 40  # columns in which a row's ids are looked for
_HEADER_WORDS = frozenset(
    [*FAMILY_WORDS, *LOCALITY_WORDS, "id", "name", "institution", "rank", "score", "timestamp"]
)


def is_header_word(text: str) -> bool:
    return title(text).partition(" ")[0] in _HEADER_WORDS


def _evident_header(sheet: Sheet, owners: Names, across: Names | None) -> int | None:
    """The number of a row above the known ids that has a header's words, or a grid's column names."""
    candidates = []
    for row in sheet.rows[:20]:
        first, *rest = filter(None, row.cells)
        if owners.get(row.cells[0]) is not None or (owners.get(first) is not None and across is None):
            break
        named = len(set(map(across.get, (first, *rest))) - {None}) if across else 0
        if named > 1 or (rest and title(first) in _HEADER_WORDS):
            # The first row with the most names, or else the last with a header's word.
            candidates.append((named, -row.number if named else row.number))
    return abs(max(candidates)[1]) if candidates else None


def joined(
    sheet: Sheet,
    reading: ReadingLog,
    owners: Names,
    items: Names | None = None,
    across: Names | None = None,
    options: TableOptions | None = None,
) -> Table:
    """A table whose data rows are known by the ids in them. `across` may head its columns."""
    header = _evident_header(sheet, owners, across)

    def is_data(row: SheetRow) -> bool:
        if header is not None and row.number <= header + 1:
            return row.number > header  # even with misspelt ids, which must be reported
        if owners.get(row.cells[0]) is not None:
            return True
        counting = row.cells[1:] == [str(i) for i in range(1, len(row.cells))]
        if counting or is_header_word(row.cells[0]):
            return False
        if items is None:
            return row is not sheet.rows[0] and any(owners.get(cell) is not None for cell in row.cells[:3])
        return any(items.get(cell) is not None or owners.get(cell) is not None for cell in row.cells[:_FAR])

    table = Table(sheet, reading, is_data, options)
    if len(table.rows) >= _MANY and not any(owners.get(c) is not None for r in table.rows for c in r.cells):
        raise refusal(
            table.label,
            f"none of its rows names a {owners.noun} in {owners.home} (row {table.rows[0].number} has "
            f"{quote(table.rows[0].cells[0])}); if it is left from the example or from another cohort, "
            f"replace it or delete it",
        )
    lone = header is None and across is None and not any(map(is_header_word, table.header.cells))
    is_plain = "header" in table.options.given or owners.title in table.titles
    if lone and table.header.number and not is_plain:
        table.notice(f"row {table.header.number} ({quote(table.header.cell(0))}) was taken as the header")
    return table


def columns_naming(table: Table, names: Names) -> list[int]:
    """The columns with any of these names in them."""
    return sorted(
        {i for row in table.rows[:500] for i, c in enumerate(row.cells) if names.get(c) is not None}
    )


def owner_column(table: Table, owners: Names, taken: Collection[int | None] = ()) -> int:
    """The column of ids that says whose each row is, weighed by its cells and then by its header."""
    if (stated := table.stated("id")) is not None:
        return stated
    shares = {i: owners.share_of(table.sample(i)) for i in range(min(table.width, _FAR)) if i not in taken}
    best = max(shares.values(), default=0)
    fitting = [i for i, share in shares.items() if share >= max(0.5, best - 0.3)]
    own_titles = owners.noun, owners.title
    for prefer in (
        lambda i: not _is_numbered_choice(table, i),
        lambda i: not SOMEONE_ELSE.search(table.title_of(i)),
        lambda i: not _counts_responses(table, i),
        lambda i: table.title_of(i) in own_titles,
        lambda i: is_id_word(table.title_of(i)) and not COUNTER.fullmatch(table.title_of(i)),
        lambda i: i == 0 and not _counts_rows(table, 0),
        lambda i: len(set(table.sample(i))) == len(table.sample(i)),
    ):
        fitting = list(filter(prefer, fitting)) or fitting
    if len({tuple(map(owners.get, table.sample(i))) for i in fitting}) > 1:
        names = [table.name_of(i) for i in fitting]
        cause = f"the {owners.noun} could be in any of the columns {some(map(quote, names))}"
        raise table.refusal(cause, f"{table.how_to_set('id', names[-1])}, or whichever it is")
    column = fitting[0] if fitting else _least_unlikely(table, shares)
    if column and table.title_of(column) != owners.noun:
        table.notice(f"the {owners.noun} of each row is taken from the column {quote(table.name_of(column))}")
    return column


def _least_unlikely(table: Table, shares: Mapping[int, float]) -> int:
    """Where the unknown ids are to be reported: in the first column, unless that is a form's own."""
    columns = [i for i in shares if not TIME.search(table.title_of(i)) and not _counts_responses(table, i)]
    if not columns or columns[0] == min(shares):
        return min(shares, default=0)
    return max(columns, key=lambda i: (shares[i], is_id_word(table.title_of(i))))


def _is_numbered_choice(table: Table, column: int) -> bool:
    """Is it headed as "Choice 1" is, or as one of a series such as "1st", "2nd"?"""
    found = numbered(table.title_of(column))
    if found is None:
        return False
    stems = [other[0] for other in map(numbered, table.titles) if other]
    return bool(CHOICE.search(found[0])) or stems.count(found[0]) > 1


def _counts_rows(table: Table, column: int) -> bool:
    """Is it headed as a counter, and does it count up?"""
    cells = table.sample(column)
    is_rising = all(map(str.isdecimal, cells)) and all(int(a[:18]) < int(b[:18]) for a, b in pairwise(cells))
    return bool(table.header.cell(column) and COUNTER.fullmatch(table.title_of(column)) and is_rising)


def _counts_responses(table: Table, column: int) -> bool:
    return _counts_rows(table, column) and any(map(TIME.search, table.titles))


def pair_columns(table: Table, owners: Names, items: Names, value: int | None = None) -> tuple[int, int]:
    """The columns of a long table's two ids: as stated, by their headers, or else by what is in them."""
    stated = table.stated("id"), table.stated("item")
    first, second = (
        _headed(table, names) if at is None else at for names, at in zip((owners, items), stated, strict=True)
    )
    if first is not None and second is not None and len({first, second, value}) == 3:
        return first, second
    columns = [i for i in range(max(3, min(table.width, _FAR))) if i != value]
    counted = {i for i in columns if _counts_rows(table, i)} if table.width > 3 else set()
    shares = [
        {i: 0 if i in counted else names.share_of(table.sample(i)) for i in columns}
        for names in (owners, items)
    ]
    pairs = [
        (a, b)
        for a in columns
        for b in columns
        if a != b and stated[0] in (None, a) and stated[1] in (None, b)
    ]
    return max(pairs, key=lambda pair: shares[0][pair[0]] + shares[1][pair[1]], default=(0, 1))


def _headed(table: Table, names: Names) -> int | None:
    """The column whose header names this side, unless none of its cells does."""
    found = table.column(names.noun)
    if found is not None:
        return found
    words = FAMILY_WORDS if names.noun in FAMILY_WORDS else LOCALITY_WORDS
    headed = [
        i for i, text in enumerate(table.titles) if text == names.title or text.partition(" ")[0] in words
    ]
    return next((i for i in headed if names.share_of(table.sample(i)) or not table.sample(i)), None)


def pair_rows(
    table: Table, owners: Names, items: Names, value: int | None
) -> Iterator[tuple[Any, Any, SheetRow]]:
    owner_at, item_at = pair_columns(table, owners, items, value)
    table.skip_columns((owner_at, item_at, value))
    seen: dict[tuple[Any, Any], int] = {}
    for owner, row in table.keyed(owners, owner_at):
        if not row.cell(item_at) and (value is None or not row.cell(value)):
            yield owner, None, row
        elif (item := items.find(row.cell(item_at), table.label, row.number)) is not None:
            if seen.setdefault((owner, item), row.number) == row.number:
                yield owner, item, row
            else:
                table.problem(
                    row, f"the pair {owner}, {item} is in row {seen[owner, item]} too", kind="duplicate"
                )
