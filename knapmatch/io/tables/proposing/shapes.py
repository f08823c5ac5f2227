"""Where a file has the ids of each side, and so which tables it could be."""

import enum
from collections import Counter

from knapmatch.io.formats.cells import Sheet, looks_numeric
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import headed_by, names_in
from knapmatch.io.tables.proposing.headers import FAR
from knapmatch.io.tables.proposing.small_tables import column_that_joins
from knapmatch.io.tables.proposing.standings import are_ranks, numbers_across, numbers_by
from knapmatch.io.tables.proposing.words import CHOICE, LOCALITY_WORDS, REMARKS, as_answer, numbered
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.ids import id_key

ANY_NUMBERS = ["preferences", "priorities", "scores", "costs"]  # what a number for each pair can be
# A column of ids has ids in this share of its cells. Raising it tolerates fewer unknown names.
_MOSTLY = 0.5
# A column names its rows if this share of its cells differ. Raising it tolerates fewer repeated ids.
_NEARLY_ALL = 0.9


class Choosing(enum.IntEnum):
    """How plainly a table chooses among some items."""

    NONE = 0
    IN_ONE_COLUMN = 1
    IN_LISTS = 2


def use_of(table: Table, items: Names) -> Choosing:
    """Say how a table names the items: in lists, singly as a choice, or not as a choice at all."""
    columns = columns_of(table, items)
    has_lists_in_cells = any(items.share_of(table.sample(i)) < _MOSTLY for i in columns)
    if grid_of(table, items) or len(columns) > 1 or has_lists_in_cells:
        return Choosing.IN_LISTS
    return Choosing(any(i > 0 or not is_key(table, i) for i in columns))


def is_key(table: Table, column: int) -> bool:
    """Say whether nearly all the first cells of a column differ, as ids do."""
    cells = table.sample(column)
    return len(set(cells)) >= _NEARLY_ALL * len(cells)


def columns_of(table: Table, names: Names) -> list[int]:
    """Return the columns that mostly hold these ids.

    Numbers are ids so easily that they need a header to match.
    """
    found = []
    for i in range(min(table.width, 3 * FAR)):
        cells, header = Counter(table.sample(i)), table.title_of(i)
        is_choice = bool(CHOICE.search(header)) and not REMARKS.search(header)
        naming = sum(
            times
            for cell, times in cells.items()
            if names_in(cell, names) or (is_choice and names.inside(cell))
        )
        is_headed = CHOICE.search(header) or numbered(header) or header.partition(" ")[0] in LOCALITY_WORDS
        is_telling = is_headed or header in (names.title, "") or not all(map(looks_numeric, cells))
        if naming and naming >= _MOSTLY * cells.total() and is_telling:
            found.append(i)
    return found


def has_ranked(table: Table, items: Names) -> bool:
    """Say whether the table has several numbered columns of these ids."""
    return sum(bool(numbered(table.title_of(i))) for i in columns_of(table, items)) > 1


def grid_of(table: Table, items: Names) -> list[int]:
    """Return the columns that items head, if the table is a grid."""
    columns = list(headed_by(table, items))
    fewest = max(min(2, len(items.ids)), _MOSTLY * min(len(items.ids), table.width - 1), 1)
    could_be_choices = all(items.share_of(table.sample(i)) == 1 for i in columns[:2])
    return [] if len(columns) < fewest or (could_be_choices and len(columns) < len(items.ids)) else columns


def has_lists_in_columns(sheet: Sheet, localities: Names) -> bool:
    """Say whether every cell below the first row is a locality's name, and none in that row is."""
    top, *rest = sheet.packed_rows[:SAMPLE]
    cells = [cell for row in rest for cell in row.cells if cell]
    are_names = localities.share_of(cells) > _NEARLY_ALL and not any(map(looks_numeric, cells))
    return are_names and not localities.share_of(top.cells)


def is_roster_of(table: Table, other: Table, may_repeat: bool) -> bool:
    """Say whether a table has a row for most of those in another.

    The members of a case `may_repeat` its id.
    """
    columns = [set(map(id_key, other.sample(i))) for i in range(min(other.width, FAR))]
    most = max(map(len, columns))  # a column of ranks has few values, all of which may be ids too
    for column in range(min(table.width, FAR)):
        ids = set(map(id_key, set(table.cells_in(column))))
        covers = any(len(cells & ids) > _MOSTLY * len(cells) and 4 * len(cells) > most for cells in columns)
        if covers and (may_repeat or len(ids) >= _NEARLY_ALL * len(table.rows)):
            return True
    return False


def possible_tables(table: Table, families: Names, localities: Names, roster: Table) -> list[str]:
    """Return the tables that a file could be, the likeliest first. `roster` is the table of localities."""
    if grid := grid_of(table, localities):
        cells = {cell for i in grid for cell in table.sample(i)}
        if all(as_answer(cell) or cell in ("0", "1") for cell in cells):
            return ["compatibility", "preferences"]
        return ["preferences"] if all(map(are_ranks, numbers_across(table, grid))) else ANY_NUMBERS
    where = columns_of(table, localities)
    who = [i for i in range(min(table.width, FAR)) if i not in where and _holds(table, i, families)]
    if where and families.share_of(table.header.cells[1:]) > _MOSTLY:
        return ["preferences"] if len(where) > 1 else ANY_NUMBERS
    if where and who:
        return _tables_of_pairs(table, who, where, localities)
    if who:
        are_amounts = any(table.is_numeric(i) and max(map(len, table.sample(i))) < 3 for i in who[1:])
        return ["together", "apart"] if len(who) > 1 and not are_amounts else ["families"]
    if where:
        return ["localities", "minimums"]
    has_numbers = any(map(table.is_numeric, range(1, table.width)))
    if has_numbers and column_that_joins(roster, table.sample(0)) is not None:
        return ["shared_capacities"]
    return []


def _holds(table: Table, column: int, families: Names) -> bool:
    """By itself, or with the next column, as a first name and a surname do."""
    pairs = [f"{row.cell(column)} {row.cell(column + 1)}" for row in table.rows[:20]]
    return max(families.share_of(table.sample(column)), families.share_of(pairs)) >= _MOSTLY


def _tables_of_pairs(table: Table, who: list[int], where: list[int], localities: Names) -> list[str]:
    """For a table with columns of families, `who`, and of localities, `where`."""
    if len(where) > 1 or localities.share_of(table.sample(where[0])) < _MOSTLY:
        return ["preferences"]
    numbers = [i for i in range(table.width) if i not in (where[0], who[0]) and table.is_numeric(i)]
    has_one_row_each = is_key(table, who[0]) and (is_key(table, where[0]) or table.width > 3)
    if len(numbers) == 1 and not has_one_row_each:
        owners = {"preferences": who[0], "priorities": where[0]}
        ranking = [name for name, at in owners.items() if ranks_within(table, at, numbers[0])]
        return ranking or ANY_NUMBERS
    return ["priorities"] if len(who) > 1 and where[0] < who[0] else ["preferences", "pinned"]


def ranks_within(table: Table, owner: int, value: int) -> bool:
    """Do the numbers in one column run from 1 for each id in another?"""
    return all(map(are_ranks, numbers_by(table, owner, value)))
