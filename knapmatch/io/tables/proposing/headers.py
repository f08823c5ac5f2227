"""Finding a table's header, which may be below titles, take two rows, or be missing."""

import re
from collections import Counter
from collections.abc import Callable

from knapmatch.io.formats.cells import SheetRow, looks_numeric, title
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.words import is_header_word, is_id_word, numbered
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import id_key

TITLE_ROWS = 20  # the header is among so many
FAR = 40  # columns in which a row's ids are looked for
# How the tables that knapmatch writes begin.
OWN_FIRST_TITLES = frozenset(
    ["family", "locality", "household", "doctor", "apartment", "hospital", "institution", "region", "setting"]
) | {"family 1", "name", "group"}
IsData = Callable[[SheetRow], bool]


def with_header(proposal: Proposal, name: str, is_data: IsData | None = None) -> Table:
    """Propose where a table's header is, and return the table.

    `is_data` recognises a row that is certainly no header; then the table may have none.
    """
    rows = proposal.sheet(name).packed_rows
    if rows and proposal.reading.how(name).header is None:
        is_our_own = rows[0].cells[0] in OWN_FIRST_TITLES and rows[0].number == 1 and len(rows[0].cells) > 1
        if is_our_own and (proposal.is_stored or (len(rows) > 1 and rows[1].cells[0] and is_data)):
            span = range(1)
        else:
            span = header_rows(rows, is_data)
        proposal.fill(name, header=[rows[position].number for position in span] or [0])
    table = proposal.table(name)
    if table.how.totals is None and not proposal.is_stored:
        proposal.skip(
            table, list(filter(_is_for_machines, table.rows[:2])), "a row of codes below the header"
        )
        titles = table.header.cells
        repeats = [row for row in table.rows if row.cells == titles]
        proposal.skip(table, repeats, "a row that repeats the header")
    return table


def header_rows(rows: list[SheetRow], is_data: IsData | None = None) -> range:
    """Return the positions of the header's rows; none if the first row is data."""
    for position, row in enumerate(rows[1:TITLE_ROWS]):
        if _is_for_machines(row):
            return range(position, position + 1)
    at = _header_above_data(rows, is_data)
    if at < 0:
        return range(0)
    if at + 2 < len(rows) and _spells_out(*rows[at : at + 3]):
        return range(at + 1, at + 2)
    if at + 2 < len(rows) and _is_second_line(rows[at], rows[at + 1], rows[at + 2]):
        return range(at, at + 2)
    if at and at + 1 < len(rows) and _filled(rows[at - 1]) > 1 and _is_second_line(*rows[at - 1 : at + 2]):
        return range(at - 1, at + 1)
    return range(at, at + 1)


def _is_for_machines(row: SheetRow) -> bool:
    """Qualtrics puts a row of JSON between the header and the answers."""
    return len(row.cells) > 1 and all(cell.startswith('{"') for cell in row.cells)


def _spells_out(upper: SheetRow, lower: SheetRow, data: SheetRow) -> bool:
    """A survey's questions stand below their codes. Over some columns of numbers, both rows say the same."""
    same = [
        i for i, cell in enumerate(lower.cells) if cell and cell == upper.cell(i) and not looks_numeric(cell)
    ]
    is_wordy = all(lower.cells) and not any(map(looks_numeric, lower.cells))
    return is_wordy and lower.cells != upper.cells and sum(looks_numeric(data.cell(i)) for i in same) > 1


def _is_second_line(upper: SheetRow, lower: SheetRow, data: SheetRow) -> bool:
    """The lower is no row of data, and the upper is blank, or repeats itself, over some of its titles."""
    spans = any(cell and upper.cell(i) in ("", i and upper.cell(i - 1)) for i, cell in enumerate(lower.cells))
    if lower.number != upper.number + 1 or not data.cell(0) or not spans:
        return False
    is_wordy = not any(map(looks_numeric, lower.cells))
    above_numbers = sum(bool(cell) and looks_numeric(data.cell(i)) for i, cell in enumerate(lower.cells))
    if upper.cell(0) and lower.cell(0):
        return (
            is_wordy
            and is_id_word(lower.cell(0))
            and not numbered(title(lower.cell(0)))
            and above_numbers > 1
        )
    if not upper.cell(0) and not lower.cell(0):
        return False
    if list(filter(None, lower.cells)) == [str(i + 1) for i in range(_filled(lower))]:
        return not any(map(looks_numeric, data.cells[1:]))
    return is_wordy and bool(above_numbers or numbered(title(lower.cells[-1])))


def _filled(row: SheetRow) -> int:
    return len(row.cells) - row.cells.count("")


def _header_above_data(rows: list[SheetRow], is_data: IsData | None) -> int:
    """The header's position, or -1 if the first row is data."""
    first = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if is_data and is_data(row)), None)
    if first is None:
        return _first_full_row(rows)
    at = first - 1
    if at >= 0 and _filled(rows[at]) < 2 <= _filled(rows[first]):
        # A lone cell just above the data is a title, unless a fuller header stands above it.
        return next((i for i in reversed(range(at)) if _filled(rows[i]) > 1), at)
    return at


def _first_full_row(rows: list[SheetRow]) -> int:
    """The first row about as full as the rows below, passing over a block of titles set off by a gap."""
    usual = Counter(map(_filled, rows[:200])).most_common(1)[0][0]
    usual = max(usual, 2) if any(_filled(row) > 1 for row in rows[:200]) else 1
    full = [
        i for i, row in enumerate(rows[:TITLE_ROWS]) if _filled(row) >= max(min(usual, 2), 0.6 * usual)
    ] or [0]
    for i in full[1:]:
        if any(re.fullmatch(r"[-\d.,% ]+", cell) for cell in rows[i].cells):
            break
        if rows[i].number > rows[i - 1].number + 1 and i + 1 < len(rows):
            return i
    return full[0]


def joined(
    proposal: Proposal, name: str, owners: Names, items: Names | None = None, across: Names | None = None
) -> Table:
    """Return a table with its header proposed, knowing rows as data by the ids in them.

    The ids `across` may head its columns.
    """
    rows = proposal.sheet(name).packed_rows
    evident = _evident_header(rows, owners, across)
    is_stated = proposal.reading.how(name).header is not None

    def is_data(row: SheetRow) -> bool:
        if evident is not None and row.number <= evident + 1:
            return row.number > evident  # even with misspelt ids, which must be reported
        if owners.get(row.cells[0]) is not None:
            return True
        if _counts_up(row.cells[1:]) or is_header_word(row.cells[0]) or title(row.cells[0]) == owners.title:
            return False
        if items is None:
            return row is not rows[0] and any(owners.get(cell) is not None for cell in row.cells[:3])
        if (
            row is rows[0]
            and len(rows) > 1
            and items.share_of(row.cells[1:]) == 1 > items.share_of(rows[1].cells[1:])
        ):
            return len(row.cells) <= len(items.ids) or not all(map(looks_numeric, row.cells[1:]))
        return any(items.get(cell) is not None or owners.get(cell) is not None for cell in row.cells[:FAR])

    table = with_header(proposal, name, is_data)
    is_plain = (
        is_stated
        or evident
        or across
        or not owners.ids
        or owners.title in table.titles
        or any(map(is_header_word, table.titles))
    )
    if table.header.number and not is_plain:
        proposal.notice(
            table, f"row {table.header.number} ({table.header.cell(0)!r}) was taken as the header"
        )
    return table


def _counts_up(cells: list[str]) -> bool:
    numbers = list(map(id_key, cells))
    return any(numbers == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _evident_header(rows: list[SheetRow], owners: Names, across: Names | None) -> int | None:
    """The number of a row above the known ids that has a header's words, or a grid's column names."""
    candidates = []
    for row in rows[:TITLE_ROWS]:
        first, *rest = filter(None, row.cells)
        if owners.get(row.cells[0]) is not None or (owners.get(first) is not None and across is None):
            break
        named = len(set(map(across.get, (first, *rest))) - {None}) if across else 0
        if named > 1 or (rest and is_header_word(first) and " " not in title(first)):
            # The first row with the most names, or else the last with a header's word.
            candidates.append((named, -row.number if named else row.number))
    return abs(max(candidates)[1]) if candidates else None
