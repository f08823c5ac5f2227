"""Which layout a table of preferences or priorities has, and which way its numbers run."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from functools import cache
from typing import Any

from knapmatch.io.formats.cells import Sheet, title
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.choices import propose_choices
from knapmatch.io.tables.proposing.columns import (
    BRACKETED,
    headed_by,
    pair_columns,
    propose_resubmissions,
    time_column,
    with_owners,
    with_pairs,
)
from knapmatch.io.tables.proposing.headers import TITLE_ROWS, joined
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.words import (
    CHOICE,
    COST,
    LOCALITY_WORDS,
    RANK,
    RATED,
    RATING,
    TIME,
    as_standing,
    is_id_word,
    numbered,
    place_in_words,
)
from knapmatch.io.tables.reading import BLANK
from knapmatch.io.tables.roles import listing_columns, unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.wording import quote, some


def is_transposed(sheet: Sheet, owners: Names, items: Names) -> bool:
    """Are the owners across the top, with the items down the side or in their columns?"""
    rows = sheet.packed_rows
    top = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if owners.share_of(row.cells[1:]) > 0.5), None)
    if top is None or top + 1 == len(rows):
        return False
    below = rows[top + 1 :: 1 + len(rows) // SAMPLE]
    down = [row.cells[0] for row in below]
    is_long = all(owners.get(row.cell(1)) is not None and not row.cell(1)[:1].isdigit() for row in below)
    return items.share_of(down) > 0.5 > owners.share_of(down) and not is_long


def list_table(proposal: Proposal, name: str, owners: Names, items: Names) -> Table:
    """With its header. A row of items' names is that only if no row below has any."""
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
    """`taken` are the columns that a roster reads from the same sheet."""
    layout, cells = table.how.layout, table.header.cells
    if layout is None and cells[1:2] == ["choice 1"] and cells[0] == owners.noun:  # as knapmatch writes it
        layout = "choices"
    is_our_own = cells == [owners.noun, items.noun, "rank"]
    value = (
        2
        if is_our_own and layout is None
        else long_value(table, owners, items, taken)
        if layout is None
        else None
    )
    if value is not None or "long" in (layout or ""):
        _propose_long(proposal, table, owners, items, value)
        return
    table = with_owners(
        proposal,
        table,
        owners,
        [i for i, text in enumerate(table.titles) if i and items.get(text) is not None],
    )
    columns = {} if layout == "choices" else grid_columns(table, items)
    is_grid = bool(columns) and all(_holds_numbers(table, i) for i in columns)
    if "grid" in (layout or "") or is_grid or _is_grid_of_words(proposal, table, columns, items):
        _propose_grid(proposal, table, items, columns)
    else:
        propose_choices(proposal, table, items, taken)
    table.how = proposal.reading.how(table.name)
    propose_resubmissions(proposal, table, listing_columns(table))


def standing(table: Table, text: str) -> float | None:
    """The number in a cell, where "2nd" and "Second choice" are 2."""
    try:
        return float(table.sheet.number(table.meaning(text)))
    except ValueError:
        return place_in_words(text)


def are_ranks(numbers: Collection[float]) -> bool:
    """Do they run from 1, with gaps only after ties?"""
    return all(number % 1 == 0 and 1 <= number <= place for place, number in enumerate(sorted(numbers), 1))


def _direction(
    proposal: Proposal, table: Table, question: str, ranks: str, ratings: str, is_open: bool = True
) -> None:
    """Ask which way the numbers run. Ranks are taken meanwhile."""
    alternatives: dict[str, dict[str, Any]] = {"higher is better": {"layout": ratings}}
    if zero := _zero(table):
        alternatives["higher is better"][f"means.{zero}"] = "0"
        alternatives["higher is better, and 0 is not listed"] = {"layout": ratings, f"means.{zero}": BLANK}
    best = {"1 is best": {"layout": ranks}}
    proposal.ask(
        table,
        question,
        {**alternatives, **best} if is_open and "grid" in ranks else {**best, **alternatives},
        is_open,
    )
    proposal.fill(table.name, layout=ranks)


def _zero(table: Table) -> str | None:
    """ "0", if the table has zeros whose meaning is not stated."""
    columns = table.columns("value") or listing_columns(table)
    has_zeros = any(text[0] == "0" and standing(table, text) == 0 for text in distinct_cells(table, columns))
    return "0" if has_zeros and not any(cell[:1] == "0" for cell in table.how.means or ()) else None


def _question_zero_ratings(proposal: Proposal, table: Table) -> None:
    if _zero(table):
        alternatives = {"it means not listed": {"means.0": BLANK}, "it is only the lowest": {"means.0": "0"}}
        proposal.ask(
            table, "a rating of 0 is taken as listed, so it can be given", alternatives, is_open=False
        )


# A row for each pair


def long_value(table: Table, owners: Names, items: Names, taken: Collection[int] = ()) -> int | None:
    """The column of numbers, if there is one beside a column of each side's ids, and no second choice."""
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


def numbers_by(table: Table, owner: int, value: int) -> list[list[float]]:
    """The numbers that each owner gives in a long table."""
    lists, number = defaultdict(list), cache(lambda text: standing(table, text))
    for row in table.rows:
        if (found := number(row.cell(value))) is not None:
            lists[row.cell(owner)].append(found)
    return list(lists.values())


def _propose_long(proposal: Proposal, table: Table, owners: Names, items: Names, value: int | None) -> None:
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
            _direction(proposal, table, question, "long ranks", "long ratings")
            return
        proposal.fill(table.name, layout="long ratings" if is_rating else "long ranks")
        if header not in ("rank", "score"):
            proposal.notice(
                table,
                f"it is read as a row for each pair, where a {'higher' if is_rating else 'lower'} {name} is better",
            )
    if proposal.reading.tables[table.name].layout == "long ratings":
        _question_zero_ratings(proposal, table)


# A column for each item


def grid_columns(table: Table, items: Names) -> dict[int, Any]:
    """Items 1, 2 and 3 may also head their columns as "Project 1" and so on, if every one does."""
    others = {table.column_or("id", 0), *unused_columns(table)}
    stated = {title(header): item for header, item in (table.how.items or {}).items()}
    if headed := {i: stated[text] for i, text in enumerate(table.titles) if text in stated} | headed_by(
        table, items, others
    ):
        return headed
    found = {
        i: items.get(str(parts[1]))
        for i, text in enumerate(table.titles)
        if i not in others and (parts := numbered(text)) and not CHOICE.search(parts[0])
        if {*LOCALITY_WORDS, items.title} & set(parts[0].split())
    }
    return found if len(found) > 1 and Counter(found.values()) == Counter(items.ids) else {}


def _holds_numbers(table: Table, column: int) -> bool:
    cells = Counter(
        cell for cell in table.sample(column) if as_standing(cell) != BLANK and table.meaning(cell)
    )
    return 2 * sum(
        times for cell, times in cells.items() if standing(table, cell) is not None
    ) >= cells.total() + bool(cells)


def _is_grid_of_words(proposal: Proposal, table: Table, columns: dict[int, Any], items: Names) -> bool:
    """Ticks, or answers such as "Very keen", are not misspelt choices."""
    cells = list(dict.fromkeys(cell for i in columns for cell in table.sample(i)))
    if len(columns) < 2 or any(str(item).isdecimal() for item in columns.values()) or items.share_of(cells):
        return False
    words = [cell for cell in cells if standing(table, cell) is None and as_standing(cell) != BLANK]
    question = (
        f"this is a grid with a column for each {items.noun}, but it holds words ({some(map(quote, words))})"
    )
    ranked = {"layout": "rank grid"} | {f"means.{word}": str(rank) for rank, word in enumerate(words[:12], 1)}
    order = (
        "it marks those that are listed"
        if len(words) == 1
        else "they run from the best to the worst in that order (otherwise give each its own rank)"
    )
    proposal.ask(table, question, {order: ranked}, kind="invalid")
    proposal.fill(table.name, layout="rank grid")
    return True


def fill_grid(
    proposal: Proposal, table: Table, items: Names, columns: dict[int, Any], unused: Iterable[int]
) -> None:
    """Say which item each header stands for, where that is not its own text, and which columns are none."""
    stands_for = {
        table.header.cell(i): str(item)
        for i, item in columns.items()
        if items.get(table.header.cell(i)) is None
    }
    if stands_for:
        proposal.reading.tables[table.name].items = stands_for | (table.how.items or {})
    if table.how.columns is None:
        proposal.add(table, "unused", map(table.name_of, unused))


def _propose_grid(proposal: Proposal, table: Table, items: Names, columns: dict[int, Any]) -> None:
    worded = _ranks_in_words(table, columns)

    def may_be_misspelt(i: int) -> bool:
        text = table.header.cell(i)
        is_like_ours = BRACKETED.search(text) or items.misspelt(text)
        return (
            bool(is_like_ours and table.sample(i) and _holds_numbers(table, i)) and i not in worded.values()
        )

    others = [i for i in range(table.width) if i not in columns and i not in table.columns("id")]
    fill_grid(proposal, table, items, columns, (i for i in others if not may_be_misspelt(i)))
    texts = distinct_cells(table, list(columns))
    is_in_words = all(map(as_standing, texts))
    proposal.explain(
        table, (text for text in texts if not text[-1].isdigit() or not text[0].isdigit()), as_standing
    )
    table.how = proposal.reading.how(table.name)
    number = cache(lambda text: standing(table, text))
    lists = [
        [n for i in columns if (n := number(row.cell(i))) is not None] for row in table.rows[: 4 * SAMPLE]
    ]
    if table.how.layout is None and not _settle_direction(
        proposal, table, items, columns, lists, is_in_words, worded
    ):
        return
    if proposal.reading.tables[table.name].layout == "rating grid":
        _question_zero_ratings(proposal, table)
    elif _zero(table):
        is_blank = any(own.count(0) > 1 for own in lists)
        alternatives = {"it means not listed": {"means.0": BLANK}, "it is the best": {"means.0": "0"}}
        proposal.ask(
            table, f"a rank of 0 is taken as {'not listed' if is_blank else 'the best'}", alternatives, False
        )
        proposal.explain(table, ["0"] * is_blank, lambda _: BLANK)


def _settle_direction(
    proposal: Proposal,
    table: Table,
    items: Names,
    columns: dict[int, Any],
    lists: list[list[float]],
    is_in_words: bool,
    worded: dict[int, int],
) -> bool:
    """Whether the layout could be proposed without an open question."""
    headers = [
        table.title_of(i).replace(title(str(columns.get(i, ""))), "")
        for i in (*table.columns("id"), *columns)
    ]
    has_gaps = any("" in row.cells[min(columns) :] for row in table.rows[:SAMPLE])
    if (
        table.rows
        and not has_gaps
        and all(items.share_of(table.sample(i)) == 1 for i in columns if table.sample(i))
    ):
        alternatives = {
            f"each column is a {items.noun} with its ranks": {"layout": "rank grid"},
            "each is a choice that names one": {"layout": "choices"},
        }
        proposal.ask(table, "it can be read two ways", alternatives)
        proposal.fill(table.name, layout="rank grid")
        return False
    pairs = {
        (standing(table, row.cell(i)), place_in_words(row.cell(j)))
        for row in table.rows[:SAMPLE]
        for i, j in worded.items()
    }
    by_place = [
        number
        for _, number in sorted((place, number) for number, place in pairs if number is not None and place)
    ]
    if len(set(by_place)) > 1 and by_place == sorted(by_place, reverse=True):
        proposal.fill(table.name, layout="rating grid")
        proposal.notice(table, "higher numbers are better, as the words beside them show")
        return True
    # Ratings of 1 and 2 alone, or ticks, would pass for ranks with many ties.
    is_mostly_strict = 2 * sum(len(set(own)) * 2 > len(own) or not own for own in lists) >= len(lists)
    is_rated = any(RATED.search(text) and not RANK.search(text) for text in headers)
    if is_rated or not (is_in_words or (is_mostly_strict and all(map(are_ranks, lists)))):
        sign = "its header says so" if is_rated else "they do not run 1, 2, 3 in each list"
        _direction(
            proposal,
            table,
            f"this is a grid whose numbers may be ratings, since {sign}",
            "rank grid",
            "rating grid",
        )
        return False
    said = "it is read as a grid of ranks: 1 is best, equal ranks are tied, and a blank is not listed"
    is_told = is_in_words or by_place or any(RANK.search(text) or CHOICE.search(text) for text in headers)
    if is_told or len({len(own) for own in lists if own}) > 1:  # points would start from the top, not from 1
        proposal.fill(table.name, layout="rank grid")
        proposal.notice(table, said)
    else:
        _direction(proposal, table, said, "rank grid", "rating grid", is_open=False)
    return True


def _ranks_in_words(table: Table, columns: dict[int, Any]) -> dict[int, int]:
    """For each column of a grid, one beside it that gives its number in words, as Moodle's export does."""
    return {
        i: i + 1
        for i in columns
        if i + 1 not in columns
        and table.title_of(i + 1).startswith(table.title_of(i))
        and any(map(place_in_words, table.sample(i + 1)))
    }
