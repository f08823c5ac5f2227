"""Which layout a table of preferences or priorities has."""

from collections.abc import Collection

from knapmatch.io.formats.cells import Sheet
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.choices import propose_choices
from knapmatch.io.tables.proposing.columns import (
    headed_by,
    pair_columns,
    propose_resubmissions,
    time_column,
    with_owners,
    with_pairs,
)
from knapmatch.io.tables.proposing.grid import grid_columns, holds_numbers, is_grid_of_words, propose_grid
from knapmatch.io.tables.proposing.headers import TITLE_ROWS, joined
from knapmatch.io.tables.proposing.periods import propose_periods
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.standings import ask_direction, numbers_by, question_zero_ratings, standing
from knapmatch.io.tables.proposing.words import (
    CHOICE,
    COST,
    RANK,
    RATING,
    TIME,
    as_standing,
    is_id_word,
    numbered,
    place_in_words,
)
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.wording import quote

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


def long_value(table: Table, owners: Names, items: Names, taken: Collection[int] = ()) -> int | None:
    """Return the column of numbers if the table has a row for each pair, and otherwise None.

    Such a table has a column of each side's ids, and no second choice.
    """
    choices = [
        found for found in map(numbered, table.titles) if found and (CHOICE.search(found[0]) or not found[0])
    ]
    if table.width < 3 or len(choices) > 1 or len(headed_by(table, items)) > 1:
        return None
    if table.how.value:
        return table.column("value")
    value = next((i for i in _headed_as_values(table) if i not in taken), None)
    owner, item = pair_columns(table, owners, items, value)
    others = [i for i in range(table.width) if i not in (owner, item, value, *taken)]
    names_items = (
        items.share_of(table.sample(item)) > 0 or table.title_of(item) == items.noun or not table.rows
    )
    time, rows = time_column(table, owner), [row for row in table.rows[:SAMPLE] if row.cell(owner)]
    # Rows sent at different times do not count as several for one owner: they are second submissions.
    repeats = len({(row.cell(owner), time is None or row.cell(time)) for row in rows}) < len(rows)
    if value is None:
        numeric = [i for i in others if table.is_numeric(i) and not TIME.search(table.title_of(i))]
        return numeric[0] if repeats and names_items and len(numeric) == 1 else None
    # With one row each, it may be a table of choices in which some other column is headed "rank".
    has_rivals = any(items.share_of(table.sample(i)) > 0.5 for i in others)
    is_headed_as_long = table.title_of(value) in ("rank", "score") or is_id_word(table.title_of(item))
    return value if repeats or (names_items and is_headed_as_long and not has_rivals) else None


def _headed_as_values(table: Table) -> list[int]:
    """Those headed just "rank" or "score" first."""
    headed = [
        i
        for i, text in enumerate(table.titles)
        if (RANK.search(text) or RATING.search(text)) and not numbered(text)
    ]
    numeric = [
        i
        for i in headed
        if not table.sample(i) or any(standing(table, cell) is not None for cell in table.sample(i))
    ]
    return sorted(numeric, key=lambda i: (table.titles[i] != "rank", table.titles[i] != "score"))


def propose_long(proposal: Proposal, table: Table, owners: Names, items: Names, value: int | None) -> None:
    """Propose how to read lists that have a row for each pair.

    `value` is the column of ranks or ratings, if that is known.
    """
    if value is None and (value := table.column("value")) is None:
        headed = _headed_as_values(table)
        pair = pair_columns(table, owners, items, next(iter(headed), None))
        rest = [i for i in range(table.width) if i not in pair and table.is_numeric(i)]
        rest = [i for i in rest if i in headed] or rest
        if len(rest) != 1:
            alternatives = {f"it is {quote(name)}": {"value": name} for name in map(table.name_of, rest)}
            proposal.ask(table, "it is not plain which column holds the numbers", alternatives)
        value = rest[0] if rest else table.width - 1
    with_pairs(proposal, table, owners, items, value)
    proposal.explain(
        table,
        distinct_cells(table, [value]),
        lambda text: as_standing(text) if place_in_words(text) else None,
    )
    header, name = table.title_of(value), quote(table.name_of(value))
    if table.how.layout is None:
        is_rating = bool(RATING.search(header))
        is_rank = header == "rank" or bool(COST.search(header))
        if not is_rank and RANK.search(header):  # a "preference" of 90 is a rating
            lists = numbers_by(table, table.column_or("id", 0), value)
            is_rank = is_rating or sum(
                min(own) in (0, 1) and max(own) <= len(items.ids) for own in lists
            ) >= 0.9 * len(lists)
        if is_rank == is_rating:
            question = f"it has a row for each pair, but the column {name} could hold ranks or ratings"
            ask_direction(proposal, table, question, ("long ranks", "long ratings"))
            return
        proposal.fill(table.name, layout="long ratings" if is_rating else "long ranks")
        if header not in ("rank", "score"):
            proposal.notice(
                table,
                f"it has a row for each pair, and a {'higher' if is_rating else 'lower'} {name} is better",
            )
    if proposal.reading.tables[table.name].layout == "long ratings":
        question_zero_ratings(proposal, table)
