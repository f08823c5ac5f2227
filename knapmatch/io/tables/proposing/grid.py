"""Lists with a column for each item, holding its rank or rating. The grid question of a form is one."""

from collections import Counter
from collections.abc import Iterable
from itertools import permutations

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Alternatives
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import BRACKETED, headed_by, sending_time
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.standings import (
    are_ranks,
    ask_direction,
    has_unexplained_zeros,
    numbers_across,
    question_zero_ratings,
    standing,
)
from knapmatch.io.tables.proposing.words import (
    CHOICE,
    LOCALITY_WORDS,
    RANK,
    RATED,
    as_standing,
    numbered,
    place_in_words,
)
from knapmatch.io.tables.reading import BLANK, ROLES
from knapmatch.io.tables.roles import unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import quote, some

_MOST_PERMUTED = 3  # of so many words, every order is offered; raising it multiplies the answers to a doubt


def grid_columns(table: Table, items: Names) -> dict[int, AnyId]:
    """Items 1, 2 and 3 may also head their columns as "Project 1" and so on, if every one does."""
    others = {table.column_or("id", 0), *unused_columns(table)}
    stated = {title(header): item for header, item in (table.how.items or {}).items()}
    headed = {i: stated[text] for i, text in enumerate(table.titles) if text in stated}
    headed |= headed_by(table, items, others)
    if headed:
        return headed
    found = {
        i: items.get(str(parts[1]))
        for i, text in enumerate(table.titles)
        if i not in others and (parts := numbered(text)) and not CHOICE.search(parts[0])
        if {*LOCALITY_WORDS, items.title} & set(parts[0].split())
    }
    return found if len(found) > 1 and Counter(found.values()) == Counter(items.ids) else {}


def holds_numbers(table: Table, column: int) -> bool:
    """Say whether most filled cells of a column give a rank or a rating. An empty column passes."""
    cells = Counter(
        cell for cell in table.sample(column) if as_standing(cell) != BLANK and table.meaning(cell)
    )
    numbers = sum(times for cell, times in cells.items() if standing(table, cell) is not None)
    return not cells or 2 * numbers > cells.total()


def is_grid_of_words(proposal: Proposal, table: Table, columns: dict[int, AnyId], items: Names) -> bool:
    """Ticks, or answers such as "Very keen", are not misspelt choices."""
    cells = list(dict.fromkeys(cell for i in columns for cell in table.sample(i)))
    if len(columns) < 2 or any(str(item).isdecimal() for item in columns.values()) or items.share_of(cells):
        return False
    words = [cell for cell in cells if standing(table, cell) is None and as_standing(cell) != BLANK]
    question = (
        f"this is a grid with a column for each {items.noun}, but it holds words ({some(map(quote, words))})"
    )
    orders = permutations(words) if len(words) <= _MOST_PERMUTED else [tuple(words[:12])]
    alternatives: Alternatives = {
        f"the best is {', then '.join(map(quote, order))}"
        if order[1:]
        else "it marks those that are listed": {
            "layout": "rank grid",
            **{f"means.{word}": str(rank) for rank, word in enumerate(order, 1)},
        }
        for order in orders
    }
    if len(words) > _MOST_PERMUTED:
        question += f", each of which needs its rank, as {table.name}.means.WORD"
    proposal.ask(table, question, alternatives, kind="invalid")
    proposal.fill(table.name, layout="rank grid")
    return True


def fill_grid(
    proposal: Proposal, table: Table, items: Names, columns: dict[int, AnyId], unused: Iterable[int]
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
        time = sending_time(table) if "time" in ROLES[table.name] else None
        proposal.fill_columns(table, time=None if time in columns else time)
        proposal.add(table, "unused", (table.name_of(i) for i in unused if i != time))


def propose_grid(proposal: Proposal, table: Table, items: Names, columns: dict[int, AnyId]) -> None:
    """Propose how to read lists that have a column for each item, with ranks or ratings in the cells."""
    worded = _ranks_in_words(table, columns)

    def may_be_misspelt(i: int) -> bool:
        text = table.header.cell(i)
        is_like_ours = BRACKETED.search(text) or items.misspelt(text)
        return bool(is_like_ours and table.sample(i) and holds_numbers(table, i)) and i not in worded.values()

    others = [i for i in range(table.width) if i not in columns and i not in table.columns("id")]
    fill_grid(proposal, table, items, columns, (i for i in others if not may_be_misspelt(i)))
    texts = distinct_cells(table, list(columns))
    is_in_words = all(map(as_standing, texts))
    proposal.explain(
        table, (text for text in texts if not text[-1].isdigit() or not text[0].isdigit()), as_standing
    )
    table.how = proposal.reading.how(table.name)
    lists = numbers_across(table, columns)
    if table.how.layout is None:
        is_settled = _settle_direction(proposal, table, items, columns, lists, is_in_words, worded)
        if not is_settled:
            return
    if proposal.reading.tables[table.name].layout == "rating grid":
        question_zero_ratings(proposal, table)
    elif has_unexplained_zeros(table):
        is_blank = any(own.count(0) > 1 for own in lists)
        alternatives = {"it means not listed": {"means.0": BLANK}, "it is the best": {"means.0": "0"}}
        proposal.ask(
            table, f"a rank of 0 is taken as {'not listed' if is_blank else 'the best'}", alternatives, False
        )
        proposal.explain(table, ["0"] if is_blank else [], lambda _: BLANK)


def _settle_direction(
    proposal: Proposal,
    table: Table,
    items: Names,
    columns: dict[int, AnyId],
    lists: list[list[float]],
    is_in_words: bool,
    worded: dict[int, int],
) -> bool:
    """Propose whether a grid holds ranks or ratings. Return False if that is left an open question."""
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
        ask_direction(
            proposal,
            table,
            f"this is a grid whose numbers may be ratings, since {sign}",
            ("rank grid", "rating grid"),
        )
        return False
    said = "it is read as a grid of ranks: 1 is best, equal ranks are tied, and a blank is not listed"
    is_told = is_in_words or by_place or any(RANK.search(text) or CHOICE.search(text) for text in headers)
    if is_told or len({len(own) for own in lists if own}) > 1:  # points would start from the top, not from 1
        proposal.fill(table.name, layout="rank grid")
        proposal.notice(table, said)
    else:
        ask_direction(proposal, table, said, ("rank grid", "rating grid"), is_open=False)
    return True


def _ranks_in_words(table: Table, columns: dict[int, AnyId]) -> dict[int, int]:
    """For each column of a grid, one beside it that gives its number in words, as Moodle's export does."""
    return {
        i: i + 1
        for i in columns
        if i + 1 not in columns
        and table.title_of(i + 1).startswith(table.title_of(i))
        and any(map(place_in_words, table.sample(i + 1)))
    }
