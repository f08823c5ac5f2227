"""Which column of a roster holds the ids, weighed by its header and by the names that other tables use."""

import contextlib
from collections import Counter
from collections.abc import Callable, Collection

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.io.tables.words import (
    CAPACITY,
    CHOICE,
    COUNTER,
    GROUPING,
    MISSING,
    SIZE,
    TIME,
    is_id_word,
    is_summary,
    numbered,
)
from knapmatch.model.errors import InputError
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote, some

_EVIDENCE_ROWS, _EVIDENCE_COLUMNS = 300, 60


def mentions(layout: Layout, roster: str) -> set[str]:
    """The folded texts near the top of the tables that refer to a roster."""
    found: set[str] = set()
    for name, source in layout.sources.items():
        if name in ("families", "localities", "settings", "aliases") or source.is_preflib:
            continue
        with contextlib.suppress(InputError):  # it is reported when that table is read
            if (sheet := layout.sheet(name)) is not layout.sheet(roster):
                found |= {
                    cell for row in sheet.rows[:_EVIDENCE_ROWS] for cell in row.cells[:_EVIDENCE_COLUMNS]
                }
    return {fold(text) for text in found}


def id_column(table: Table, noun: str, amounts: Collection[str], evidence: Callable[[], set[str]]) -> int:
    """`amounts` are titles that may be dimensions. `evidence` is asked only if there is a choice."""
    if (stated := table.stated("id")) is not None:
        return stated
    if table.title_of(0) == noun:
        return 0
    columns = [
        i for i in range(min(table.width, _EVIDENCE_COLUMNS)) if not i or _could_be_ids(table, i, amounts)
    ]
    if len(columns) > 1:
        columns = _best_known(table, columns, evidence())
    if columns[0] == 0 and _names_its_rows(table, 0) and noun not in table.titles:
        return 0
    for prefer in (
        lambda i: table.title_of(i) == noun,
        lambda i: not TIME.search(table.title_of(i)) and not _is_amount(table, i, amounts),
        lambda i: _is_distinct(table, i),
        lambda i: not _only_counts(table, i),
        lambda i: is_id_word(table.title_of(i)),
    ):
        columns = list(filter(prefer, columns)) or columns
    if columns[0]:
        name = table.name_of(columns[0])
        table.notice(
            f"the ids are taken from the column {quote(name)}; for another, {table.how_to_set('id', '...')}"
        )
    return columns[0]


def _best_known(table: Table, columns: list[int], named: set[str]) -> list[int]:
    """The columns whose cells the other tables name most."""
    known = {i: {fold(row.cell(i)) for row in table.rows} & named for i in columns}
    # Small numbers turn up everywhere, so words are the better evidence.
    weight = {i: sum(0.4 if text.isdecimal() else 1 for text in texts) for i, texts in known.items()}
    if weight[0] and _names_its_rows(table, 0):
        return columns
    return [i for i in columns if weight[i] >= 0.7 * max(weight.values())]


def _names_its_rows(table: Table, column: int) -> bool:
    """A first column is taken at its word, unless it is plainly something else."""
    header = table.title_of(column)
    if TIME.search(header) or CAPACITY.fullmatch(header) or SIZE.fullmatch(header):
        return False
    return (is_id_word(header) and header != "id") or (
        _is_distinct(table, column) and not _is_row_number(table, column)
    )


def _only_counts(table: Table, column: int) -> bool:
    """An "ID" that counts up is still an id, but in a Microsoft form it counts the responses."""
    is_form = {"start time", "completion time"} <= set(table.titles)
    return _is_row_number(table, column) and (is_form or table.title_of(column) != "id")


def _is_row_number(table: Table, column: int) -> bool:
    cells = table.sample(column)
    counts = any(cells == [str(i) for i in range(first, first + len(cells))] for first in (0, 1))
    return counts and bool(COUNTER.fullmatch(table.title_of(column)))


def _plain_rows(table: Table) -> list[SheetRow]:
    """The first rows, but for subtotals, which would make a column of regions look like ids."""
    rows = table.rows[:SAMPLE]
    return [row for row in rows if not is_summary(row.cells[0])] or rows


def _is_distinct(table: Table, column: int) -> bool:
    """Nearly, so that one id typed twice is reported and does not change the reading."""
    cells = [cell for row in _plain_rows(table) if (cell := row.cell(column))]
    return bool(cells) and len(set(cells)) >= 0.7 * len(cells) - 0.2


def _is_amount(table: Table, column: int, amounts: Collection[str]) -> bool:
    header = table.title_of(column)
    is_headed = header in amounts or CAPACITY.search(header) or SIZE.fullmatch(header)
    return bool(is_headed and table.is_numeric(column) and not COUNTER.fullmatch(header))


def _could_be_ids(table: Table, column: int, amounts: Collection[str]) -> bool:
    header = table.title_of(column)
    rows = _plain_rows(table)
    is_filled = sum(bool(row.cell(column)) for row in rows) >= 0.7 * len(rows)
    if not is_filled or _is_amount(table, column, amounts) or (CHOICE.search(header) or numbered(header)):
        return False
    return _is_distinct(table, column) or (is_id_word(header) and not _names_its_rows(table, 0))


def grouping_column(table: Table, column: int) -> int | None:
    """The column that makes several rows one family. One that seems to is not passed over."""
    if (stated := table.options.take("group_by")) is not None:
        return None if fold(stated) == "none" and table.column(stated) is None else table.require(stated)
    for i, header in enumerate(table.titles):
        if GROUPING.fullmatch(header) and i != column:
            uses = Counter(fold(row.cell(i)) for row in table.rows if fold(row.cell(i)) not in MISSING)
            if repeated := [text for text, times in uses.items() if times > 1]:
                name = table.name_of(i)
                cause = (
                    f"the column {quote(name)} repeats ({some(repeated)}), so its rows may be people who "
                    f"must stay together"
                )
                cure = f"if so, {table.how_to_set('group_by', name)}; if not, set it to none"
                if not table.is_our_own:
                    raise table.refusal(cause, cure)
                table.doubt(f"{cause}; {cure}")
    return None
