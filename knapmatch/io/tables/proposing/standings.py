"""The ranks or ratings in a table, and which way they run."""

from collections import defaultdict
from collections.abc import Collection
from functools import cache, partial

from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.words import place_in_words
from knapmatch.io.tables.reading import BLANK
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import SAMPLE, Table


def standing(table: Table, text: str) -> float | None:
    """Return the number in a cell, where "2nd" and "Second choice" are 2."""
    try:
        return float(table.sheet.number(table.meaning(text)))
    except ValueError:
        return place_in_words(text)


def are_ranks(numbers: Collection[float]) -> bool:
    """Say whether the numbers run from 1, with gaps only after ties."""
    return all(number % 1 == 0 and 1 <= number <= place for place, number in enumerate(sorted(numbers), 1))


def numbers_across(table: Table, columns: Collection[int]) -> list[list[float]]:
    """Return the numbers in each of the first rows of a grid."""
    number = cache(partial(standing, table))
    rows = ((number(row.cell(i)) for i in columns) for row in table.rows[: 4 * SAMPLE])
    return [[found for found in row if found is not None] for row in rows]


def numbers_by(table: Table, owner: int, value: int) -> list[list[float]]:
    """Return the numbers that each owner gives, in a table with a row for each pair."""
    texts = table.cells_in(value)
    numbers = {text: standing(table, text) for text in dict.fromkeys(texts)}
    lists = defaultdict(list)
    for name, text in zip(table.cells_in(owner), texts, strict=True):
        if (found := numbers[text]) is not None:
            lists[name].append(found)
    return list(lists.values())


def has_unexplained_zeros(table: Table) -> bool:
    """Say whether the table has a rank or a rating of 0 whose meaning the reading does not give."""
    if any(cell[:1] == "0" for cell in table.how.means or ()):
        return False
    texts = distinct_cells(table, table.columns("value") or listing_columns(table))
    return any(not text.strip("0.,") and standing(table, text) == 0 for text in texts)


def ask_direction(
    proposal: Proposal, table: Table, question: str, layouts: tuple[str, str], is_open: bool = True
) -> None:
    """Ask whether the numbers are ranks or ratings, and take them as ranks meanwhile.

    `layouts` are the layout for ranks and the one for ratings.
    """
    ranks, ratings = layouts
    higher: dict[str, Changes] = {"higher is better": {"layout": ratings}}
    if has_unexplained_zeros(table):
        higher["higher is better"] = {"layout": ratings, "means.0": "0"}
        higher["higher is better, and 0 is not listed"] = {"layout": ratings, "means.0": BLANK}
    lower: dict[str, Changes] = {"1 is best": {"layout": ranks}}
    proposal.ask(table, question, higher | lower if is_open and "grid" in ranks else lower | higher, is_open)
    proposal.fill(table.name, layout=ranks)


def question_zero_ratings(proposal: Proposal, table: Table) -> None:
    """Ask whether a rating of 0 means "not listed", if the table has one. Reading goes on meanwhile."""
    if has_unexplained_zeros(table):
        alternatives = {"it means not listed": {"means.0": BLANK}, "it is only the lowest": {"means.0": "0"}}
        proposal.ask(table, "a rating of 0 is taken as listed, so it can be given", alternatives, False)
