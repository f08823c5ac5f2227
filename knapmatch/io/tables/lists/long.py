"""A row for each pair, with its rank or rating."""

from collections.abc import Collection
from typing import Any, NamedTuple

from knapmatch.io.tables.joining import pair_columns, pair_rows
from knapmatch.io.tables.lists.grid import item_in_header
from knapmatch.io.tables.lists.tiers import Rankings, Standings, ranking_by
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.submissions import time_column
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.io.tables.words import CHOICE, COST, RANK, RATING, TIME, is_id_word, numbered
from knapmatch.model.wording import quote


class LongForm(NamedTuple):
    value: int  # the column
    higher_is_better: bool


def long_form(table: Table, owners: Names, items: Names, taken: Collection[str]) -> LongForm | None:
    """It has a column of each side's ids and one of numbers, and no second column of choices."""
    choices = [
        text
        for text in table.titles
        if (found := numbered(text)) and (CHOICE.search(found[0]) or not found[0])
    ]
    if (
        table.width < 3
        or len(choices) > 1
        or sum(item_in_header(text, items) is not None for text in table.header.cells[1:]) > 1
    ):
        return None
    value = table.stated("value")
    value = _value_column(table, owners, items, taken) if value is None else value
    if value is None:
        return None
    header, name = table.title_of(value), quote(table.name_of(value))
    if header in ("rank", "score"):
        return LongForm(value, header == "score")
    is_rank = RANK.search(header) and (RATING.search(header) or _holds_ranks(table, owners, items, value))
    if bool(is_rank or COST.search(header)) == bool(RATING.search(header)):
        cure = (
            f"if 1 is best, {table.how_to_set('layout', 'long ranks')}; if higher is better, set it to "
            f"long ratings"
        )
        raise table.refusal(
            f"it has a row for each pair, but the column {name} could hold ranks or ratings", cure
        )
    form = LongForm(value, bool(RATING.search(header)))
    table.notice(
        f"it is read as a row for each pair, where a {'higher' if form.higher_is_better else 'lower'} "
        f"{name} is better"
    )
    return form


def _holds_ranks(table: Table, owners: Names, items: Names, value: int) -> bool:
    """A "preference" of 90 is a rating. Ranks start at 0 or 1, and do not pass the number of items."""
    owner, standings = pair_columns(table, owners, items, value)[0], Standings(table)
    lists: dict[Any, list[float]] = {}
    for row in table.rows:
        if (number := standings.peek(row.cell(value))) is not None:
            lists.setdefault(owners.get(row.cell(owner)), []).append(number)
    starting = sum(min(numbers) in (0, 1) and max(numbers) <= len(items.ids) for numbers in lists.values())
    return starting >= 0.9 * len(lists)


def stated_long_form(table: Table, owners: Names, items: Names, layout: str) -> LongForm:
    value = table.stated("value")
    if value is None:
        pair = pair_columns(table, owners, items, next(iter(_headed_as_values(table)), None))
        rest = [i for i in range(table.width) if i not in pair and table.is_numeric(i)]
        rest = [i for i in rest if i in _headed_as_values(table)] or rest
        if len(rest) != 1:
            raise table.refusal(
                "it is not plain which column holds the numbers", table.how_to_set("value", "...")
            )
        value = rest[0]
    return LongForm(value, layout == "long ratings")


def _headed_as_values(table: Table) -> list[int]:
    """Those headed just "rank" or "score" first."""
    headed = [
        i
        for i, text in enumerate(table.titles)
        if (RANK.search(text) or RATING.search(text)) and not numbered(text)
    ]
    standings = Standings(table)
    numeric = [
        i
        for i in headed
        if not (cells := table.sample(i)) or any(standings.peek(c) is not None for c in cells)
    ]
    return sorted(numeric, key=lambda i: (table.titles[i] != "rank", table.titles[i] != "score"))


def _value_column(table: Table, owners: Names, items: Names, taken: Collection[str]) -> int | None:
    value = next((i for i in _headed_as_values(table) if table.titles[i] not in taken), None)
    owner, item = pair_columns(table, owners, items, value)
    repeats = _has_several_rows_each(table, owner)
    others = [
        i for i in range(table.width) if i not in (owner, item, value) and table.title_of(i) not in taken
    ]
    names_items = (
        items.share_of(table.sample(item)) > 0 or table.title_of(item) == items.noun or not table.rows
    )
    if value is None:
        return _only_numeric(table, others) if repeats and names_items else None
    if repeats:
        return value
    # With one row each, it may be a table of choices in which some other column is headed "rank".
    has_rivals = any(items.share_of(table.sample(i)) > 0.5 for i in others)
    is_headed_as_long = table.title_of(value) in ("rank", "score") or is_id_word(table.title_of(item))
    return value if names_items and is_headed_as_long and not has_rivals else None


def _only_numeric(table: Table, columns: list[int]) -> int | None:
    numeric = [i for i in columns if table.is_numeric(i) and not TIME.search(table.title_of(i))]
    return numeric[0] if len(numeric) == 1 else None


def _has_several_rows_each(table: Table, owner: int) -> bool:
    """Rows sent at different times do not count: they are second submissions."""
    time = time_column(table, owner)
    rows = [row for row in table.rows[:SAMPLE] if row.cell(owner)]
    return len({(row.cell(owner), time is None or row.cell(time)) for row in rows}) < len(rows)


def read_long(table: Table, owners: Names, items: Names, form: LongForm) -> Rankings:
    standings, sign = Standings(table), -1 if form.higher_is_better else 1
    keys: dict[Any, dict[Any, float]] = {}
    for owner, item, row in pair_rows(table, owners, items, form.value):
        own = keys.setdefault(owner, {})
        if (
            item is not None
            and (number := standings.read(row, form.value, signed=form.higher_is_better)) is not None
        ):
            own[item] = sign * number
    return {owner: ranking_by(own) for owner, own in keys.items()}
