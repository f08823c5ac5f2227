"""A row for each owner with its choices by name: which columns those are, and in what order."""

from collections.abc import Collection, Mapping

from knapmatch.io.formats.cells import looks_numeric
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import SEPARATORS, names_in
from knapmatch.io.tables.proposing.periods import as_periods
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.words import (
    CHOICE,
    COUNTER,
    NEVER_AMOUNTS,
    RARELY_AMOUNTS,
    REMARKS,
    SIZE,
    TICKED,
    UNWANTED,
    as_missing,
    numbered,
)
from knapmatch.io.tables.reading import ONWARDS
from knapmatch.io.tables.roles import listing_columns, unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.wording import quote, some


def propose_choices(proposal: Proposal, table: Table, items: Names, taken: Collection[int]) -> None:
    """Propose how to read lists whose cells name the items, best first.

    `taken` are the columns that are known to hold something else.
    """
    proposal.fill(table.name, layout="choices")
    if table.how.columns is None:
        others = {*taken, *table.columns("id"), *unused_columns(table)}
        order = _choice_columns(
            proposal, table, items, [i for i in range(len(table.titles)) if i not in others]
        )
        is_open_ended = table.width > len(table.titles) or max(order, default=-1) == len(table.titles) - 1
        names = list(map(table.name_of, order))
        proposal.fill(table.name, columns=[*names, ONWARDS] if is_open_ended else names)
    table.how = proposal.reading.how(table.name)
    columns = listing_columns(table)
    unknown = sorted(text for text in distinct_cells(table, columns) if items.get(text) is None)
    proposal.explain(table, unknown, as_missing)
    if any(names_in(text, items) for text in unknown[:: 1 + len(unknown) // SAMPLE]):
        proposal.fill(
            table.name, split=[mark for mark in SEPARATORS if any(mark in text for text in unknown)]
        )
        if any(TICKED.search(table.title_of(i)) for i in columns):
            proposal.warn(
                table, "ticked boxes come in the form's order, but that was read as the order of preference"
            )


def _choice_columns(proposal: Proposal, table: Table, items: Names, columns: list[int]) -> list[int]:
    """In the order that their headers give, if they give one, and otherwise from left to right."""
    naming = [i for i in columns if any(names_in(cell, items) for cell in table.sample(i))]
    series = _numbered_series(table, columns, naming)
    if not series:
        order = [i for i in columns if not _is_something_else(table, i, items, naming)]
        _question_unnumbered(proposal, table, [i for i in order if i in naming and _is_titled(table, i)])
        return order
    if odd := [i for i in naming if i not in series and not _is_figures(table, i, items)]:
        _ask(proposal, table, "it is not numbered like the choices", series, odd)
    return series


def _is_titled(table: Table, column: int) -> bool:
    return bool(table.titles[column]) and not table.titles[column].startswith("unnamed")


def _ask(proposal: Proposal, table: Table, why: str, choices: list[int], odd: list[int]) -> None:
    names, others = [list(map(table.name_of, columns)) for columns in (choices, odd)]
    alternatives = {"it is no choice": {"columns": names}} if names else {}
    alternatives |= {
        "it is the first choice": {"columns": others + names},
        "it is the last": {"columns": names + others},
    }
    proposal.ask(table, why, alternatives, where=table.place_of(table.header, odd[0]))


def _question_unnumbered(proposal: Proposal, table: Table, columns: list[int]) -> None:
    """A column such as "Current club" names items too, but is no choice."""
    numbers = {i: found for i in columns if (found := numbered(table.titles[i]))}
    headed = [i for i in columns if CHOICE.search(table.titles[i]) or i in numbers]
    names = list(map(table.name_of, columns))
    if odd := [i for i in columns if UNWANTED.search(table.titles[i])]:
        why = "it would be read as a choice, but its header speaks of what is not wanted"
        _ask(proposal, table, why, [i for i in columns if i not in odd], odd)
    elif headed and (odd := columns[: columns.index(headed[0])]):
        _ask(
            proposal,
            table,
            "it would be read as a choice, but it is not headed as one",
            columns[len(odd) :],
            odd,
        )
    elif len({place for _, place in numbers.values()}) < len(numbers):
        stems = {
            stem: [table.name_of(i) for i in numbers if numbers[i][0] == stem] for stem, _ in numbers.values()
        }
        alternatives: dict[str, Changes] = {
            f"only {some(map(quote, own))} count": {"columns": own} for own in stems.values()
        }
        alternatives |= as_periods(table, columns) | {"that is right": {"columns": names}}
        question = (
            "some columns of choices have the same number, and all were read from left to right as one list"
        )
        proposal.ask(table, question, alternatives, is_open=False)
    elif len(columns) > max(1, len(headed)):
        proposal.notice(table, f"the choices are the columns {some(map(quote, names))}, best first")


def _numbered_series(table: Table, columns: list[int], naming: list[int]) -> list[int]:
    """The columns numbered as choices. "First name" and "Address 2" only look like them."""
    found = {i: parts for i in columns if (parts := numbered(table.titles[i]))}
    stems = {stem for stem, _ in found.values() if CHOICE.search(stem) or not stem}
    if not any(found[i][0] in stems for i in naming if i in found):
        stems |= {found[i][0] for i in naming if i in found}
    places = {
        i: place
        for i, (stem, place) in found.items()
        if stem in stems and (i in naming or not _has_namesake(i, found, naming))
    }
    if len(places) < 2 or len(set(places.values())) < len(places):
        return []
    return sorted(places, key=places.__getitem__)


def _has_namesake(column: int, found: Mapping[int, tuple[str, int]], naming: list[int]) -> bool:
    """Is there a column of choices with the same number, as there is for "Reason for first choice"?"""
    return any(found[other][1] == found[column][1] for other in naming if other in found)


def _is_figures(table: Table, column: int, items: Names) -> bool:
    """Are its cells numbers that only happen to be ids, or text that only sometimes has one?"""
    cells, header = table.sample(column), table.title_of(column)
    if not all(map(looks_numeric, cells)):
        return items.share_of(cells) == 0 and not CHOICE.search(header)
    describing = COUNTER, SIZE, NEVER_AMOUNTS, RARELY_AMOUNTS
    return items.share_of(cells) < 1 or bool(header and any(words.fullmatch(header) for words in describing))


def _is_something_else(table: Table, column: int, items: Names, naming: list[int]) -> bool:
    """Beside choices that are not numbered. What might be a misspelt choice is not passed over."""
    header, cells = table.title_of(column), table.sample(column)
    if not naming or not _is_titled(table, column) or (CHOICE.search(header) and column in naming):
        return False
    if REMARKS.search(header) and naming != [column]:
        return True
    if column in naming:
        is_numeric = len(naming) > 1 and all(map(looks_numeric, cells))
        return is_numeric and _is_figures(table, column, items) and not numbered(header)
    is_series = (found := numbered(header)) is not None and (not found[0] or CHOICE.search(found[0]))
    return not (is_series and column > naming[0]) and not any(items.misspelt(cell) for cell in cells[:5])
