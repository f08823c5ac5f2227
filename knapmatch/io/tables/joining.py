"""Tables that refer to ids listed elsewhere: finding their header, and their columns of ids."""

from collections.abc import Iterator
from typing import Any

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import FAMILY_WORDS, LOCALITY_WORDS, Table, title
from knapmatch.model.errors import refusal
from knapmatch.model.wording import quote

_MANY = 8  # rows; with fewer, each unknown id gets its own message
_HEADER_WORDS = frozenset([*FAMILY_WORDS, *LOCALITY_WORDS, "id", "name", "institution", "rank", "score"])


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
    sheet: Sheet, reading: ReadingLog, owners: Names, items: Names | None = None, across: Names | None = None
) -> Table:
    """A table whose data rows are known by the ids in them. `across` may head its columns."""
    header = _evident_header(sheet, owners, across)

    def is_data(row: SheetRow) -> bool:
        if header is not None and row.number <= header + 1:
            return row.number > header  # even with misspelt ids, which must be reported
        if owners.get(row.cells[0]) is not None:
            return True
        counting = row.cells[1:] == [str(i) for i in range(1, len(row.cells))]
        if items is None or counting or is_header_word(row.cells[0]):
            return False
        return any(items.get(cell) is not None or owners.get(cell) is not None for cell in row.cells[:4])

    table = Table(sheet, reading, is_data)
    if len(table.rows) >= _MANY and not any(owners.get(c) is not None for r in table.rows for c in r.cells):
        raise refusal(
            table.label,
            f"none of its rows names a {owners.noun} in {owners.home} (row {table.rows[0].number} has "
            f"{quote(table.rows[0].cells[0])}); if it is left from the example or from another cohort, "
            f"replace it or delete it",
        )
    lone = header is None and across is None and not any(map(is_header_word, table.header.cells))
    if lone and table.header.number:
        table.notice(f"row {table.header.number} ({quote(table.header.cell(0))}) was taken as the header")
    return table


def columns_naming(table: Table, names: Names) -> list[int]:
    """The columns with any of these names in them."""
    return sorted(
        {i for row in table.rows[:1000] for i, c in enumerate(row.cells) if names.get(c) is not None}
    )


def pair_columns(table: Table, owners: Names, items: Names, value: int | None = None) -> tuple[int, int]:
    """The columns of a long table's two ids: by their headers, or else by what is in them."""
    named = [
        table.column_of(FAMILY_WORDS if n.noun in FAMILY_WORDS else LOCALITY_WORDS) for n in (owners, items)
    ]
    named = [table.column(n.noun) if at is None else at for n, at in zip((owners, items), named, strict=True)]
    if named[0] is not None and named[1] is not None and len({*named, value}) == 3:
        return named[0], named[1]
    first, second = [i for i in range(3) if i != value][:2]

    def known(a: int, b: int) -> int:
        return sum(
            (owners.get(r.cell(a)) is not None) + (items.get(r.cell(b)) is not None) for r in table.rows[:100]
        )

    return (second, first) if known(second, first) > known(first, second) else (first, second)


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
