"""Which layout a table of preferences or priorities has."""

from collections.abc import Collection

from knapmatch.io.formats.cells import Sheet
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.choices import propose_choices
from knapmatch.io.tables.proposing.columns import propose_resubmissions, with_owners
from knapmatch.io.tables.proposing.grid import grid_columns, holds_numbers, is_grid_of_words, propose_grid
from knapmatch.io.tables.proposing.headers import TITLE_ROWS, joined
from knapmatch.io.tables.proposing.long import long_value, propose_long
from knapmatch.io.tables.proposing.periods import propose_periods
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import SAMPLE, Table

_PAIR_AND_NUMBER = 3  # cells in a row of a long table


def is_transposed(sheet: Sheet, owners: Names, items: Names) -> bool:
    """Say whether the owners run across the top, with the items down the side or in their columns."""
    rows = sheet.packed_rows
    top = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if owners.share_of(row.cells[1:]) > 0.5), None)
    if top is None or top + 1 == len(rows):
        return False
    if items.get(rows[top].cells[0]) is not None and len(rows[top].cells) <= _PAIR_AND_NUMBER:
        return False  # the row is one of a long table, with the item first
    below = rows[top + 1 :: 1 + len(rows) // SAMPLE]
    down = [row.cells[0] for row in below]
    is_long = all(owners.get(row.cell(1)) is not None and not row.cell(1)[:1].isdigit() for row in below)
    return items.share_of(down) > 0.5 > owners.share_of(down) and not is_long


def list_table(proposal: Proposal, name: str, owners: Names, items: Names) -> Table:
    """Return a table of lists with its header proposed.

    A row of items' names is the header only if no row below has any.
    """
    if (
        proposal.reading.how(name).transposed is None
        and not proposal.is_stored
        and is_transposed(proposal.sheet(name), owners, items)
    ):
        proposal.fill(name, transposed=True)
        proposal.log.notices.append(
            f"{proposal.sheet(name).label}: each {owners.noun} has a column, not a row."
        )
    rows = proposal.sheet(name).rows[: TITLE_ROWS + 5]
    named = [
        sum(items.get(cell) is not None and not cell.isdigit() for cell in row.cells[:200]) for row in rows
    ]
    is_grid = sum(map(bool, named)) == 1 and max(named) > 1 and not named[-1]
    return joined(proposal, name, owners, None if is_grid else items, items if is_grid else None)


def propose_lists(
    proposal: Proposal, table: Table, owners: Names, items: Names, taken: Collection[int] = ()
) -> None:
    """Propose the layout of a table of lists, and the roles of its columns.

    `taken` are the columns that a roster reads from the same sheet.
    """
    layout = table.how.layout
    cells = table.header.cells
    if layout is None and cells[1:2] == ["choice 1"] and cells[0] == owners.noun:  # as knapmatch writes it
        layout = "choices"
    is_our_own = cells == [owners.noun, items.noun, "rank"]
    value = None
    if layout is None:
        value = 2 if is_our_own else long_value(table, owners, items, taken)
    if value is not None or "long" in (layout or ""):
        propose_long(proposal, table, owners, items, value)
        return
    headed_by_items = [i for i, text in enumerate(table.titles) if i and items.get(text) is not None]
    table = with_owners(proposal, table, owners, headed_by_items)
    columns = {} if layout == "choices" else grid_columns(table, items)
    is_grid = bool(columns) and all(holds_numbers(table, i) for i in columns)
    if "grid" in (layout or "") or is_grid or is_grid_of_words(proposal, table, columns, items):
        propose_grid(proposal, table, items, columns)
    else:
        if table.name == "preferences":
            propose_periods(proposal, table, items, taken)
        propose_choices(proposal, table, items, taken)
    table.how = proposal.reading.how(table.name)
    propose_resubmissions(proposal, table, listing_columns(table))
