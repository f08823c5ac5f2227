"""Which layout a table of lists has. If one fits it is taken, and if two do the user is asked."""

from collections.abc import Collection

from knapmatch.io.formats.cells import Sheet
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.joining import joined, owner_column
from knapmatch.io.tables.lists.choices import read_choices
from knapmatch.io.tables.lists.grid import Grid
from knapmatch.io.tables.lists.long import long_form, read_long, stated_long_form
from knapmatch.io.tables.lists.tiers import Rankings
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.options import TableOptions
from knapmatch.io.tables.submissions import keep_one_each
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import looks_numeric
from knapmatch.model.wording import quote, some

_GRIDS, _LONG = ("rank grid", "rating grid"), ("long ranks", "long ratings")


def list_table(
    sheet: Sheet, reading: ReadingLog, owners: Names, items: Names, options: TableOptions
) -> Table:
    """A row of items' names is a header only if no row below has any."""
    first_rows = sheet.rows[:25]
    if len(first_rows) > 1 and items.share_of([row.cells[0] for row in first_rows[1:]]) > 0.5:
        across = first_rows[0].cells[1:]
        if owners.share_of(across) > 0.5 > owners.share_of([row.cells[0] for row in first_rows]):
            return joined(sheet, reading, items, None, owners, options)  # the owners are across the top
    named = [
        sum(items.get(cell) is not None and not cell.isdigit() for cell in row.cells[:200])
        for row in sheet.rows[:25]
    ]
    is_grid = sum(map(bool, named)) == 1 and max(named) > 1 and not named[-1]
    return joined(sheet, reading, owners, None if is_grid else items, items if is_grid else None, options)


def read_lists(table: Table, owners: Names, items: Names, taken: Collection[str] = ()) -> Rankings:
    """Each owner's ranking, with ties as inner lists. An owner with no row is left out.

    `taken` are the titles of columns that another table reads from the same sheet.
    """
    layout = table.options.take("layout")
    if layout in ("grid", "long"):
        raise table.refusal(
            f"the layout {quote(layout)} does not say which way is better",
            f"use one of {some((*_GRIDS, *_LONG))}",
            "invalid",
        )
    if layout in _LONG or (layout is None and (long := long_form(table, owners, items, taken))):
        return read_long(
            table,
            owners,
            items,
            (long if layout is None else None) or stated_long_form(table, owners, items, layout),
        )
    table.options.taken -= {"item", "value"}  # they were only weighed
    if layout != "choices" and _is_turned(table, owners, items):
        return _grid(Grid(table, items, owners, owner_column(table, items), is_turned=True), layout)
    column = owner_column(
        table, owners, [i for i, text in enumerate(table.titles) if items.get(text) is not None and i]
    )
    keep_one_each(table, column, owners.get)
    grid = Grid(table, owners, items, column)
    others = {column, *(i for i, text in enumerate(table.titles) if text in taken)}
    if layout is not None:
        return (
            read_choices(table, owners, items, column, others) if layout == "choices" else _grid(grid, layout)
        )
    if not grid.fits:
        _refuse_grid_of_words(grid, items)
        return read_choices(table, owners, items, column, others)
    _refuse_two_ways(grid, items)
    return _grid(grid, None)


def _refuse_two_ways(grid: Grid, items: Names) -> None:
    table = grid.table
    if all(items.share_of(table.sample(i)) == 1 for i in grid.columns if table.sample(i)) and table.rows:
        cause = (
            f"it can be read two ways: each column as a {items.noun} with its ranks, or as a choice that "
            f"names one"
        )
        raise table.refusal(
            cause,
            f"for the first, {table.how_to_set('layout', 'rank grid')}; for the second, set it to choices",
        )


def _refuse_grid_of_words(grid: Grid, items: Names) -> None:
    """Ticks, or answers such as "Very keen", are not misspelt choices."""
    table = grid.table
    cells = list(dict.fromkeys(cell for i in grid.columns for cell in table.sample(i)))
    is_named = not any(str(item).isdecimal() for item in grid.columns.values())
    if len(grid.columns) > 1 and is_named and not items.share_of(cells):
        words = some(quote(cell) for cell in cells if not looks_numeric(cell))
        raise table.refusal(
            f"this is a grid with a column for each {items.noun}, but it holds words ({words})",
            "replace them with ranks, where 1 is best",
            "invalid",
        )


def _is_turned(table: Table, owners: Names, items: Names) -> bool:
    """Are the owners across the top, and the items down the side?"""
    down = table.sample(0)
    return (
        items.share_of(down) > 0.5 > owners.share_of(down) and owners.share_of(table.header.cells[1:]) > 0.5
    )


def _grid(grid: Grid, layout: str | None) -> Rankings:
    table = grid.table
    if layout is None and (grid.speaks_of_ratings or not grid.holds_ranks):
        sign = "its header says so" if grid.speaks_of_ratings else "they do not run 1, 2, 3 in each list"
        cause = f"this is a grid whose numbers may be ratings, since {sign}"
        cure = (
            f"if higher is better, {table.how_to_set('layout', 'rating grid')}; if 1 is best, set it to "
            f"rank grid"
        )
        raise table.refusal(cause, cure)
    if layout is None:
        table.notice(
            "it is read as a grid of ranks: 1 is best, equal ranks are tied, and a blank is not listed"
        )
    return grid.rankings(higher_is_better=layout == "rating grid")
