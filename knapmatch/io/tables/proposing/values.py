"""Whether scores, costs or compatibility come as a grid or as a row for each pair."""

import re
from collections.abc import Collection

from knapmatch.io.formats.cells import looks_numeric, title
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import (
    headed_by,
    pair_columns,
    propose_resubmissions,
    with_owners,
    with_pairs,
)
from knapmatch.io.tables.proposing.grid import fill_grid
from knapmatch.io.tables.proposing.headers import TITLE_ROWS, joined
from knapmatch.io.tables.proposing.lists import is_transposed
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.words import (
    COST,
    MISSING,
    RATING,
    REMARKS,
    as_answer,
    as_missing,
    as_yes_or_no,
    is_summary,
)
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import refusal

_LOWER_IS_BETTER = re.compile(rf"{COST.pattern}|\b(?:prices?|ranks?)\b")
_VALUE_TITLES = {
    "scores": ("score", "weight", "value"),
    "costs": ("cost", "value"),
    "compatibility": ("compatible", "compatibility", "allowed", "value", "score"),
}


def propose_values(
    proposal: Proposal, name: str, families: Names, localities: Names, taken: Collection[int]
) -> None:
    """Propose how to read a table with a value for each pair of a family and a locality.

    `taken` are the columns that a roster reads from the same sheet.
    """
    how = proposal.reading.how(name)
    if (
        how.transposed is None
        and not proposal.is_stored
        and is_transposed(proposal.sheet(name), families, localities)
    ):
        proposal.fill(name, transposed=True)
    rows = proposal.sheet(name).rows[:TITLE_ROWS]
    # A grid's header holds localities, so they do not mark a row as data unless the header says "long".
    is_headed_long = any(_is_value_title(title(cell)) for row in rows for cell in row.cells[1:6])
    has_grid_header = any(
        sum(localities.get(cell) is not None and not cell.isdigit() for cell in row.cells) > 1 for row in rows
    )
    is_long = how.layout == "long" or (how.layout is None and is_headed_long and not has_grid_header)
    table = joined(proposal, name, families, localities if is_long else None, None if is_long else localities)
    columns = headed_by(table, localities)
    if how.layout == "grid" or (how.layout is None and (columns or not localities.ids)):
        proposal.fill(name, layout="grid")
        table = with_owners(proposal, table, families, columns)
        columns = headed_by(table, localities, table.columns("id"))
        others = [i for i in range(table.width) if i not in columns and i not in table.columns("id")]
        fill_grid(
            proposal,
            table,
            localities,
            columns,
            [i for i in others if i in taken or _holds_no_values(table, i, localities)],
        )
        propose_resubmissions(proposal, table, columns)
    else:
        proposal.fill(name, layout="long")
        with_pairs(
            proposal, table, families, localities, _value_column(proposal, table, families, localities)
        )
    words = _words_from(table, min(columns or table.columns("value"), default=table.width))
    words = {
        word for word in words if not table.how.item or localities.get(word) is families.get(word) is None
    }
    proposal.explain(table, words, as_answer if name == "compatibility" else as_missing)
    if name == "scores" and (table.how.value or not proposal.is_stored):
        _question_direction(proposal, table, localities)


def _words_from(table: Table, start: int) -> set[str]:
    """The texts that are no numbers, from one column on. A row of plain numbers is passed over whole."""
    rows = (row.cells[start:] for row in table.rows)
    wordy = (cells for cells in rows if not "".join(cells).replace(".", "").encode().isdigit())
    return {cell for cells in wordy for cell in cells if not cell[-1:].isdigit()}


def _is_value_title(text: str) -> bool:
    return text in _VALUE_TITLES["compatibility"] or (
        len(text) < 40 and bool(RATING.search(text) or COST.search(text))
    )


def _holds_no_values(table: Table, column: int, localities: Names) -> bool:
    """For a column that no locality heads. One of numbers may be a misspelt locality's, and is reported."""
    text = table.header.cell(column)
    cells = [cell for row in table.rows if fold(cell := row.cell(column)) not in MISSING]
    if not text or not cells or is_summary(text):
        return True
    valued = sum(looks_numeric(cell) or bool(as_yes_or_no(cell)) for cell in cells[:SAMPLE])
    is_other = (
        column < table.column_or("id", 0) or 2 * valued <= len(cells[:SAMPLE]) or REMARKS.search(title(text))
    )
    return bool(is_other) and not localities.misspelt(text)


def _value_column(proposal: Proposal, table: Table, families: Names, localities: Names) -> int | None:
    for found in table.column("value"), table.headed(*_VALUE_TITLES[table.name]):
        if found is not None:
            return found
    headed = [i for i, text in enumerate(table.titles) if i and _is_value_title(text) and table.is_numeric(i)]
    pair = pair_columns(table, families, localities)
    rest = [i for i in range(table.width) if i not in pair]
    if len(headed) == 1 or len(rest) == 1:
        return (headed if len(headed) == 1 else rest)[0]
    if table.name == "compatibility" and table.width == 2:
        return None
    long_form = f"family, locality, {_VALUE_TITLES[table.name][0]}"
    cause = f"expected a header with the localities in {localities.home}, or the columns {long_form}"
    if not rest or not localities.share_of(table.sample(pair[1])):
        raise refusal(table.place, cause, "missing")
    alternatives = {f"the values are in {quote(name)}": {"value": name} for name in map(table.name_of, rest)}
    proposal.ask(table, cause, alternatives, kind="missing")
    return rest[0]


def _question_direction(proposal: Proposal, table: Table, localities: Names) -> None:
    """By words in the header or in a title above it, but not in a locality's name."""
    value = title(table.how.value or "")
    tables = proposal.reading.tables
    if COST.search(value) and not RATING.search(value) and "costs" not in tables:
        proposal.warn(
            table,
            f"the column {quote(value)} is read as costs, so lower is better; "
            "if higher is better, head it score",
        )
        tables["costs"] = tables.pop("scores")
        return
    above = [
        cell
        for row in table.sheet.rows[:TITLE_ROWS]
        if row.number < table.header.number
        for cell in row.cells
    ]
    texts = (
        title(text)
        for text in (*above, *([value, table.title_of(0)] if value else table.header.cells))
        if localities.get(text) is None
    )
    if word := next((found[0] for text in texts if (found := _LOWER_IS_BETTER.search(text))), None):
        proposal.warn(
            table,
            f"its header speaks of {word}, but it is read as scores, so higher is better; "
            "if lower is better, name the table costs",
        )
