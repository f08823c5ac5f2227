"""The header and the ids of a roster, and whether its rows are families or their members."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache

from knapmatch.io.formats.cells import Sheet, SheetRow, looks_numeric
from knapmatch.io.tables.applying.repeats import differing, repeated
from knapmatch.io.tables.proposing.columns import narrowed, time_column
from knapmatch.io.tables.proposing.headers import header_rows, with_header
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rows import is_named_elsewhere, skip_notes
from knapmatch.io.tables.proposing.words import (
    CAPACITY,
    CHOICE,
    COUNTER,
    FAMILY_WORDS,
    GROUPING,
    MISSING,
    NAME,
    SIZE,
    TICKET,
    TIME,
    is_id_word,
    is_summary,
    numbered,
)
from knapmatch.io.tables.roles import PERIOD, unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.wording import quote, some

# The part of another table that is searched for a roster's ids. Raising these gives more evidence, slowly.
_EVIDENCE_ROWS = 300
_EVIDENCE_COLUMNS = 60
# What a number that another table repeats counts for, where a word counts 1. Raising it favours numeric ids.
_NUMBER_EVIDENCE = 0.4
# A column stays in the running with this share of the best one's evidence. Raising it leaves less to headers.
_CLOSE_RIVAL = 0.7
# A column of ids is filled in this share of the rows, and this share of its cells differ. Raising it rules
# out more columns.
_MOSTLY = 0.7
_REPEAT_ALLOWANCE = 0.2  # cells, so that two ids in three rows still count as mostly different


def mentions(sheets: Iterable[Sheet], below_header: bool = False) -> set[str]:
    """The folded texts near the top of some sheets."""
    found: set[str] = set()
    for sheet in sheets:
        rows = sheet.packed_rows[:_EVIDENCE_ROWS]
        start = header_rows(rows).stop if below_header else 0
        cells = {
            cell
            for row in rows[start:]
            if row.cells != rows[start - 1].cells or not start
            for cell in row.cells[:_EVIDENCE_COLUMNS]
        }
        is_headerless = any(cell in cells and cell and not looks_numeric(cell) for cell in rows[0].cells)
        found |= cells | set(rows[0].cells if is_headerless else ())
    return set(map(fold, found))


def roster_table(proposal: Proposal, name: str, others: Collection[Sheet]) -> Table:
    """Return a roster with its header proposed, if it has one. `others` are sheets that may name its rows."""
    is_stated = proposal.reading.how(name).header is not None
    table = with_header(proposal, name)
    if not is_stated and not proposal.is_stored and table.header is table.sheet.packed_rows[0]:
        table = _without_false_header(proposal, table, others)
    skip_notes(
        proposal, table, lambda text: is_named_elsewhere(proposal, table, text) and text[:1] not in "#/"
    )
    return table


def _without_false_header(proposal: Proposal, table: Table, others: Collection[Sheet]) -> Table:
    """The first row is data if other tables name it as they name the rest."""
    cells = table.header.cells
    if any(is_id_word(text) and not numbered(text) for text in table.titles):
        return table
    figures = list(filter(looks_numeric, cells))
    is_like_a_row = bool(figures) and all(
        table.is_numeric(i) == looks_numeric(text) for i, text in enumerate(cells)
    )
    named = mentions(others, below_header=not is_like_a_row)
    is_named = any(
        fold(text) in named
        and not looks_numeric(text)
        and (is_like_a_row or named & set(map(fold, table.sample(i))))
        for i, text in enumerate(cells)
    )
    if is_named:
        proposal.reading.tables[table.name].header = [0]
        proposal.notice(table, "it has no header, since other tables name its first row")
        return proposal.table(table.name)
    alternatives = {"there is no header": {"header": 0}, "it is the header": {"header": table.header.number}}
    is_stated = proposal.reading.dimensions or proposal.reading.daycare
    names_dimensions = len(set(figures)) == len(figures) > 1  # as ages do
    if is_like_a_row and not is_stated and not names_dimensions:
        proposal.ask(table, f"the file seems to have no header: its first row is {some(cells)}", alternatives)
    elif table.width == 1 and not named & set(map(fold, table.sample(0))):
        question = f"row {table.header.number} ({quote(cells[0])}) was taken as the header"
        proposal.ask(table, question, alternatives, is_open=False)
    return table


def propose_ids(
    proposal: Proposal,
    table: Table,
    noun: str,
    others: Collection[Sheet],
    amounts: Collection[str] = (),
    taken: Collection[int] = (),
) -> Table:
    """Propose which columns hold a roster's ids, and return the table as it is then read.

    `amounts` are titles that may be dimensions, and `taken` are columns that hold something else.
    """
    if table.how.id is not None:
        return table
    if table.title_of(0) == noun:
        proposal.fill_columns(table, id=[0])
        return table
    barred = {*taken, time_column(table, -1)}
    free = [i for i in range(min(table.width, _EVIDENCE_COLUMNS)) if i not in barred] or [0]
    columns = [i for i in free if i == free[0] or _could_be_ids(table, i, amounts)]
    is_discovered = table.name in proposal.discovered
    column = _likeliest_id_column(
        table, noun, columns, amounts, cache(lambda: mentions(others)), is_discovered
    )
    ids = _name_parts(table, column, free, is_discovered)
    if noun == "locality" and len(ids) == 1 and table.how.repeats is None:
        ids += _periods_that_tell_apart(table, column, free)
    if ids != [0]:
        shown = " and ".join(quote(table.name_of(i)) for i in ids)
        word = "columns" if len(ids) > 1 else "column"
        proposal.notice(table, f"the ids are taken from the {word} {shown}")
    proposal.fill_columns(table, id=ids)
    return proposal.table(table.name) if len(ids) > 1 else table


def _likeliest_id_column(
    table: Table,
    noun: str,
    columns: list[int],
    amounts: Collection[str],
    named: Callable[[], set[str]],
    prefers_names: bool,
) -> int:
    """Choose the column of ids by the names that other tables use, and then by its cells and its header."""
    if len(columns) == 1:
        return columns[0]
    known = {i: set(map(fold, set(table.cells_in(i)))) & named() for i in columns}
    for i in columns:  # a few tickets equal a capacity or a rank by chance
        if TICKET.search(table.title_of(i)) and len(known[i]) < _MOSTLY * len(table.rows):
            known[i] = set()
    # Small numbers turn up everywhere, so words are the better evidence.
    weight = {
        i: sum(_NUMBER_EVIDENCE if text.isdecimal() else 1 for text in texts) for i, texts in known.items()
    }
    if columns[0] == 0 and _names_its_rows(table) and (weight[0] or not any(weight.values())):
        rival = weight.get(table.titles.index(noun), 0) if noun in table.titles else -1
        if weight[0] > rival and not (prefers_names and "@" in table.sample(0)[0]):
            return 0
    return narrowed(
        [i for i in columns if weight[i] >= _CLOSE_RIVAL * max(weight.values())],
        lambda i: table.title_of(i) == noun,
        lambda i: not TIME.search(table.title_of(i)) and not _is_amount(table, i, amounts),
        lambda i: not prefers_names or not any(":" in cell for cell in table.sample(i)[:5]),
        lambda i: _is_distinct(table, i),
        lambda i: not _only_counts(table, i),
        lambda i: prefers_names and NAME.search(table.title_of(i)),
        lambda i: is_id_word(table.title_of(i)),
        lambda i: table.titles or not table.is_numeric(i),
    )[0]


def _name_parts(table: Table, column: int, free: list[int], is_new: bool) -> list[int]:
    """A first name or a surname is joined by the other, if people share it or if the file `is_new`."""
    parts = [i for i in free if NAME.search(table.title_of(i)) and abs(i - column) <= 1]
    is_shared = len(parts) > 1 and any(differing(rows, parts) for rows in repeated(table, column, fold))
    is_split = (
        is_new and len(parts) == 2 and not any(" " in cell for i in parts for cell in table.sample(i)[:3])
    )
    return parts if column in parts and (is_shared or is_split) else [column]


def _periods_that_tell_apart(table: Table, column: int, free: list[int]) -> list[int]:
    """An activity that runs twice has two rows, which differ in their period."""
    periods = [i for i in free if i != column and PERIOD.search(table.title_of(i))]
    twins = repeated(table, column, fold) if periods else []
    are_apart = all(len({tuple(map(row.cell, periods)) for row in rows}) == len(rows) for rows in twins)
    return periods if twins and are_apart else []


def _names_its_rows(table: Table) -> bool:
    """A first column is taken at its word, unless it is plainly something else."""
    header = table.title_of(0)
    if TIME.search(header) or CAPACITY.fullmatch(header) or SIZE.fullmatch(header) or not table.sample(0):
        return False
    if not table.titles and table.is_numeric(0) and not table.is_numeric(1):
        return False
    return (is_id_word(header) and header != "id") or (
        _is_distinct(table, 0) and not _is_row_number(table, 0)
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
    return bool(cells) and len(set(cells)) >= _MOSTLY * len(cells) - _REPEAT_ALLOWANCE


def _is_amount(table: Table, column: int, amounts: Collection[str]) -> bool:
    header = table.title_of(column)
    is_headed = header in amounts or CAPACITY.search(header) or SIZE.fullmatch(header)
    return bool(is_headed and table.is_numeric(column) and not COUNTER.fullmatch(header))


def _could_be_ids(table: Table, column: int, amounts: Collection[str]) -> bool:
    header = table.title_of(column)
    rows = _plain_rows(table)
    is_filled = sum(bool(row.cell(column)) for row in rows) >= _MOSTLY * len(rows)
    if (
        not is_filled
        or _is_amount(table, column, amounts)
        or CHOICE.search(header)
        or (numbered(header) and not NAME.search(header))
    ):
        return False
    is_headed = is_id_word(header) or NAME.search(header)
    return _is_distinct(table, column) or bool(is_headed and not _names_its_rows(table))


def question_grouping(proposal: Proposal, table: Table, sizes: list[int]) -> None:
    """Ask whether rows belong together, if a column of cases repeats.

    `sizes` are the columns that the limits add up.
    """
    ids = table.columns("id")
    settled = {*ids, *unused_columns(table)}
    if table.how.group_by is not None or table.how.repeats == "all":
        return
    for i, header in enumerate(table.titles):
        if i in settled or not GROUPING.fullmatch(header):
            continue
        uses = Counter(fold(row.cell(i)) for row in table.rows)
        if again := [text for text, times in uses.items() if times > 1 and text not in MISSING]:
            # Siblings who apply one by one have a household too. The members of a case each count once.
            are_members = not sizes or (
                len(sizes) > 1 and all(sorted(map(row.cell, sizes))[-2:] == ["0", "1"] for row in table.rows)
            )
            is_applicant = table.title_of(ids[0]).partition(" ")[0] in FAMILY_WORDS
            name = table.name_of(i)
            question = f"the column {quote(name)} repeats ({some(again)}), so its rows may belong together"
            alternatives = {
                "they are one family": {"group_by": name},
                "each row is placed by itself": {"group_by": "none"},
            }
            proposal.ask(table, question, alternatives, is_open=are_members and not is_applicant)


def propose_counting(proposal: Proposal, table: Table, sizes: list[int]) -> None:
    """Propose or ask whether a size counts once for a group of rows.

    An export may give the figure of the whole case on every one of its rows.
    """
    if table.how.group_by in (None, "none") or table.how.once is not None:
        return
    groups = defaultdict(list)
    column = table.column_or("group_by", 0)
    for row in table.rows:
        groups[fold(row.cell(column))].append(row)
    for i in sizes:
        name = table.name_of(i)
        figures = [[row.cell(i) for row in rows] for rows in groups.values()]
        differ_in_a_group = any(len(set(each)) > 1 for each in figures)
        if differ_in_a_group or all(len(each) < 2 or each[0] in ("0", "1") for each in figures):
            continue
        if all(each[0] == str(len(each)) for each in figures):
            proposal.add(table, "once", [name])
            proposal.notice(
                table, f"every row gives its whole group's size in {quote(name)}, so that is counted once"
            )
        else:
            question = f"the rows of a group all have one figure in {quote(name)}, and these were added up"
            alternatives = {
                "it is the whole group's": {"once": [name]},
                "it is each row's own": {"once": ["none"]},
            }
            proposal.ask(table, question, alternatives, is_open=False)
