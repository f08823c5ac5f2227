"""Lists with a row for each pair, and its rank or rating."""

from collections.abc import Collection

from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import headed_by, pair_columns, time_column, with_pairs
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
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.wording import quote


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
