"""Rows that hold no data: totals, averages, comments and notes. A row that another table names is data."""

import re
import statistics
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice, pairwise

from knapmatch.io.formats.cells import UNSAVED, SheetRow, looks_numeric
from knapmatch.io.formats.log import Alternatives
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.words import NO_LIMIT, SUMMARY, TOTAL, is_summary
from knapmatch.io.tables.table import Table, labels_of
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.wording import quote

_AVERAGE = re.compile(r"average|avg|mean|median|durchschnitt|moyenne")
_SUSPECT = re.compile(rf"^(?:{TOTAL.pattern})$|{SUMMARY.pattern}|\b(?:all|sum)\b")
_COMMENT = re.compile(r"(?:#+|//) \D|(?:#|//)\S+ \S+ \S")
# The labels that every release took for a total. Under any other, a stored market has a family.
_ALWAYS_A_TOTAL = re.compile(
    r"\b(?:(?:sub|grand)?totals?|all)\b|^(?:sum|summe|gesamt|totaal|totale|somme|suma)$"
)
# Rows that are weighed as totals, each at the cost of a pass over the others. Raising it finds more of them.
_MOST_SUSPECTS = 200

_Figure = Callable[[list[Fraction]], Fraction | int]  # a sum, a mean or a median


def could_be_skipped(name: str) -> bool:
    """Might a row with this id be taken for a total?"""
    return bool(_SUSPECT.search(fold(name)))


def skip_notes(proposal: Proposal, table: Table, is_id: Callable[[str], bool]) -> None:
    """Propose to skip comments anywhere, and lone sentences at the end of a table with several columns."""
    if table.how.totals or proposal.is_stored:
        return
    lone = [row for row in table.rows if len(row.cells) == 1 and _COMMENT.match(row.cells[0])]
    proposal.skip(table, [row for row in lone if not is_id(row.cells[0])], "a comment")
    while len(table.rows) > 1 and len(table.titles) > 1 and len(table.rows[-1].cells) == 1:
        number, (text,) = table.rows[-1]
        above = table.rows[-2]
        is_set_off = number > above.number + 1 or text.startswith(("#", "*")) or ": " in text
        if not (is_set_off and (len(text.split()) > 2 or ":" in text)) or is_id(text):
            break
        proposal.skip(table, table.rows[-1:], "a note below the table")


def skip_strays(proposal: Proposal, table: Table, owners: Names) -> None:
    """Propose to skip notes, and totals that are not ids, in a table that refers to a roster."""
    skip_notes(proposal, table, lambda text: owners.get(text) is not None)
    column = table.column_or("id", 0)
    if table.how.totals or len(table.columns("id")) > 1:
        return
    if owners.all_of(row.cell(column) for row in table.rows):
        return

    def is_total(row: SheetRow) -> bool:
        if text := row.cell(column):
            return is_summary(text)
        is_figures = all(not cell or looks_numeric(cell) for cell in row.cells)
        return is_figures and row is table.rows[-1]

    unknown = (row for row in table.rows if owners.get(row.cell(column)) is None)
    proposal.skip(table, list(filter(is_total, unknown)), "a total row")


def is_named_elsewhere(proposal: Proposal, table: Table, text: str) -> bool:
    """Say whether another table has this text beside a name.

    Beside figures alone, it may be a total there too.
    """
    return any(
        text in row.cells
        and (proposal.is_stored or not all(cell in ("", text) or looks_numeric(cell) for cell in row.cells))
        for sheet in proposal.other_sheets(table.sheet).values()
        for row in sheet.rows[not proposal.is_stored :]
    )


def skip_summaries(proposal: Proposal, table: Table, column: int, amounts: Sequence[int]) -> None:
    """Propose to skip the rows of a roster that sum up others.

    Such a row is labelled so, or not at all, and its figures agree.
    """
    if table.how.totals:
        return
    rows = table.rows
    # A total is often labelled in the first column, wherever the ids are.
    texts = [row.cell(column) or (row.cells[0] if is_summary(row.cells[0]) else "") for row in rows]
    worded = ((at, text) for at, text in enumerate(texts) if not (text.isalnum() and text[-1].isdigit()))
    suspects = [at for at, text in worded if not text or _SUSPECT.search(text.casefold())]
    since = 0  # where the rows begin that a subtotal would cover
    for position, following in islice(pairwise([*suspects, len(rows)]), _MOST_SUSPECTS):
        row = rows[position]
        label = fold(texts[position])
        is_plain = _is_plainly_total(label) and not proposal.is_stored
        if not is_plain and _is_someone(proposal, table, row, texts[position]):
            continue
        above = [other for other in table.rows if other.number < row.number]
        below = rows[position + 1 : following] if is_plain or (label and not position) else []
        ranges = [above[since:], above, below, above + below]
        ranges = _telling_ranges(proposal, label, row is rows[-1], suspects[-1] == len(rows) - 1, ranges)
        figure = _figure_named(label)
        if amounts:
            sums_up = any(_agrees(table, row, each, amounts, figure, bool(label)) for each in ranges)
        else:
            sums_up = is_plain
        if sums_up:
            _skip_summary(proposal, table, row, label)
            since = len(above)
        elif SUMMARY.search(label) and label != "mean":
            # Had knapmatch written this row, a table of scores would name it too.
            is_open = is_plain or (_is_plainly_total(label) and "scores" in proposal.reading.tables)
            why = "is named like a total or an average, but does not add up as one"
            _ask(proposal, table, row, why, is_open)
    if len(rows) - 1 not in suspects:
        _question_last_row(proposal, table, table.rows, amounts)


def _figure_named(label: str) -> _Figure:
    if "median" in label:
        return statistics.median
    return statistics.mean if _AVERAGE.search(label) else sum


def _rounding(figure: _Figure, shown: Fraction) -> Fraction:
    """Return how far a figure may lie from its true value. An average may be rounded, to 0 or 1 decimals."""
    if figure is sum:
        return Fraction(1, 1000)
    return Fraction(1, 2) if shown.denominator == 1 else Fraction(1, 20)


def _is_someone(proposal: Proposal, table: Table, row: SheetRow, label: str) -> bool:
    """Another table names it; or it has no id, but words of its own."""
    if label:
        return is_named_elsewhere(proposal, table, label)
    return any(cell and not looks_numeric(cell) and not is_summary(cell) for cell in row.cells)


def _is_plainly_total(label: str) -> bool:
    return (bool(TOTAL.fullmatch(label)) and "total" in label) or "subtotal" in label


def _telling_ranges(
    proposal: Proposal, label: str, is_last: bool, ends_in_total: bool, ranges: list[list[SheetRow]]
) -> list[list[SheetRow]]:
    """The ranges of rows whose agreement would be more than chance. "Sum" and "Suma" are names too."""
    if proposal.is_stored and label:
        return [rows for rows in ranges[:2] if len(rows) > 1 and is_last and _ALWAYS_A_TOTAL.search(label)]
    if not label or _is_plainly_total(label) or label.endswith(" total"):
        return [rows for rows in (ranges if label else ranges[:2]) if rows]
    if not is_summary(label):  # such as "All sites"
        return ranges[1:2] if is_last and len(ranges[1]) > 1 else []
    is_in_place = is_last or ends_in_total or not ranges[1] or _AVERAGE.search(label)
    if not is_in_place:
        return []
    return [rows for rows in ranges if len(rows) > 1 or (rows and is_last and label == "summe")]


def _skip_summary(proposal: Proposal, table: Table, row: SheetRow, label: str) -> None:
    what = "an average row" if _AVERAGE.search(label) else "a total row"
    proposal.skip(table, [row], what)
    if label and not _is_plainly_total(label):
        alternatives: Alternatives = {
            f"it is {what}": {"skip": [labels_of(row)[1]]},
            "no row is": {"totals": "none"},
        }
        question = f"{quote(labels_of(row)[0])} agrees with the other rows as {what}, so it was skipped"
        proposal.ask(table, question, alternatives, is_open=False)


def _ask(proposal: Proposal, table: Table, row: SheetRow, why: str, is_open: bool) -> None:
    alternatives: Alternatives = {
        "it is a total": {"skip": [labels_of(row)[1]]},
        "no row is": {"totals": "none"},
    }
    question = f"{quote(labels_of(row)[0])} {why}" + ("" if is_open else ", so it was kept")
    proposal.ask(table, question, alternatives, is_open, table.place_of(row))


def _question_last_row(
    proposal: Proposal, table: Table, rows: list[SheetRow], amounts: Sequence[int]
) -> None:
    """A total may be labelled in words that we do not know."""
    if len(rows) < 3 or not amounts:
        return
    numbers = table.sheet.plain_numbers([row.cell(amounts[0]) for row in rows])
    is_sum = numbers[-1] == numbers[:-1].sum() > numbers[:-1].max()
    name = labels_of(rows[-1])[0]
    is_chosen = table.name == "localities" and proposal.part_of("families") is not None
    is_chosen = is_chosen and is_sum and any(name in row.cells for row in proposal.sheet("families").rows)
    if (
        is_sum
        and not is_chosen
        and _agrees(table, rows[-1], rows[:-1], amounts, sum, False)
        and not is_named_elsewhere(proposal, table, name)
    ):
        _ask(proposal, table, rows[-1], "is the sum of the rows above it, but is not named as a total", False)


def _agrees(
    table: Table,
    summary: SheetRow,
    rows: list[SheetRow],
    amounts: Sequence[int],
    figure: _Figure,
    is_labelled: bool,
) -> bool:
    """Say whether the amounts in the row `summary` are the `figure` of those in `rows`."""
    given = [column for column in amounts if summary.cell(column) not in ("", UNSAVED)]
    if not given:
        return is_labelled or UNSAVED in summary.cells
    are_alike = all(row.cell(at) == rows[0].cell(at) for row in rows for at in given)
    if are_alike and "mean" in fold(summary.cell(table.column_or("id", 0))).split():
        return False  # Mean is a name too, and anyone is the average of rows like their own
    number = cache(lambda text: table.sheet.number(table.meaning(text)))
    try:
        for column in given:
            parts = [number(row.cell(column)) for row in rows if fold(row.cell(column)) not in NO_LIMIT]
            shown = number(summary.cell(column))
            if abs(figure(parts) - shown) > _rounding(figure, shown):
                return False
    except ValueError:
        return is_labelled and fold(summary.cell(column)) not in NO_LIMIT  # a bad cell is reported on its own
    return True
