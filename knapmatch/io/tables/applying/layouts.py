"""The three shapes of a table about pairs: a row for each owner, a grid, and a row for each pair."""

from collections.abc import Iterator

from knapmatch.io.formats.cells import SheetRow, title
from knapmatch.io.tables.applying.repeats import keep_one_each
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.types import AnyId
from knapmatch.model.errors import refusal


def owner_rows(table: Table, owners: Names) -> dict[AnyId, SheetRow]:
    """Return the one row of each owner that has any."""
    column = table.column_or("id", 0)
    table.spread_merged([column])
    found = owners.all_of(row.cell(column) for row in table.rows) or []
    if len(set(found)) == len(table.rows):  # as is usual, each row has an id of its own
        return dict(zip(found, table.rows, strict=True))
    keep_one_each(table, column, owners.get, owners.noun)
    return dict(table.keyed(owners, column))


def grid_columns(table: Table, items: Names) -> dict[AnyId, int]:
    """Return the column of each item that has one."""
    stands_for = {title(header): item for header, item in (table.how.items or {}).items()}
    columns: dict[AnyId, int] = {}
    for i in listing_columns(table):
        text = stands_for.get(table.title_of(i), table.header.cell(i))
        cure = table.own({"the column is something else": {"unused": [table.name_of(i)]}})
        item = items.find(text, table.label, table.header.number, cure)
        if item is not None and columns.setdefault(item, i) != i:
            cures = {
                f"{table.name_of(kept)!r} counts": {"unused": [table.name_of(other)]}
                for kept, other in ((columns[item], i), (i, columns[item]))
            }
            table.ask(f"{item} has two columns", cures, kind="duplicate")
    if not columns and items.ids:
        raise refusal(table.place, f"no header names a {items.noun} in {items.home}", "missing")
    table.spread_merged(columns.values(), across=True)
    return columns


def pair_rows(table: Table, owners: Names, items: Names) -> Iterator[tuple[AnyId, AnyId, SheetRow]]:
    """Yield each row with its owner and its item. The item is None in a row that names the owner alone."""
    item_at, value_at = table.column_or("item", 1), table.column("value")
    seen: dict[tuple[AnyId, AnyId], int] = {}
    for owner, row in table.keyed(owners, table.column_or("id", 0)):
        text = row.cell(item_at)
        if not text and value_at is not None and row.cell(value_at):
            items.find(text, table.label, row.number)
        elif (item := table.find(items, row, text)) is None:
            yield owner, None, row
        elif seen.setdefault((owner, item), row.number) == row.number:
            yield owner, item, row
        else:
            table.problem(
                row, f"the pair {owner}, {item} is in row {seen[owner, item]} too", kind="duplicate"
            )
