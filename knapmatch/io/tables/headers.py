"""Finding a table's header, which may be below titles and may take two rows."""

import re
from collections import Counter
from collections.abc import Callable

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.words import is_id_word, looks_numeric, numbered, title

_TITLE_ROWS = 20


def header_rows(rows: list[SheetRow], is_data: Callable[[SheetRow], bool] | None) -> range:
    """The positions of the header's rows; none if the first row is data."""
    at = _header_above_data(rows, is_data)
    if at < 0:
        return range(0)
    if at + 2 < len(rows) and _is_second_line(rows[at], rows[at + 1], rows[at + 2]):
        return range(at, at + 2)
    if at and at + 1 < len(rows) and _filled(rows[at - 1]) > 1 and _is_second_line(*rows[at - 1 : at + 2]):
        return range(at - 1, at + 1)
    return range(at, at + 1)


def _is_second_line(upper: SheetRow, lower: SheetRow, data: SheetRow) -> bool:
    """The lower is no row of data, and the upper spans some of its titles."""
    if lower.number != upper.number + 1 or not data.cell(0) or not _spans(upper, lower):
        return False
    if upper.cell(0) and lower.cell(0):
        return _heads_numbers(lower, data)
    counting = [cell for cell in lower.cells if cell] == [str(i + 1) for i in range(_filled(lower))]
    is_wordy = not any(map(looks_numeric, lower.cells)) or (
        counting and not any(map(looks_numeric, data.cells[1:]))
    )
    differs = (
        counting
        or any(cell and looks_numeric(data.cell(i)) for i, cell in enumerate(lower.cells))
        or numbered(title(lower.cells[-1]))
    )
    return bool(is_wordy and differs and (upper.cell(0) or lower.cell(0)))


def _spans(upper: SheetRow, lower: SheetRow) -> bool:
    """Over some title, is the upper row blank, or the same as before?"""
    return any(cell and upper.cell(i) in ("", i and upper.cell(i - 1)) for i, cell in enumerate(lower.cells))


def _heads_numbers(row: SheetRow, data: SheetRow) -> bool:
    """Does it have a word for ids, and then words above several numbers?"""
    above = [cell for i, cell in enumerate(row.cells) if cell and looks_numeric(data.cell(i))]
    is_wordy = not any(map(looks_numeric, row.cells)) and not numbered(title(row.cell(0)))
    return is_id_word(row.cell(0)) and is_wordy and len(above) > 1


def joined_header(rows: list[SheetRow]) -> SheetRow:
    """Each column takes its lowest title, with those above it too where that alone would repeat."""
    if len(rows) < 2:
        return rows[0] if rows else SheetRow(0, [])
    columns = range(max(len(row.cells) for row in rows))
    lowest = [next((row.cell(i) for row in reversed(rows) if row.cell(i)), "") for i in columns]
    uses, above = Counter(map(title, lowest)), ""
    cells = []
    for i, text in enumerate(lowest):
        above = " ".join(filter(None, (row.cell(i) for row in rows[:-1]))) or above
        cells.append(f"{above} {text}" if text and uses[title(text)] > 1 and rows[-1].cell(i) else text)
    return SheetRow(rows[-1].number, cells)


def _filled(row: SheetRow) -> int:
    return len(row.cells) - row.cells.count("")


def _header_above_data(rows: list[SheetRow], is_data: Callable[[SheetRow], bool] | None) -> int:
    """The header's position, or -1 if the first row is data."""
    first = next((i for i, row in enumerate(rows[:_TITLE_ROWS]) if is_data and is_data(row)), None)
    if first is None:
        return _header_position(rows)
    at = first - 1
    if at >= 0 and _filled(rows[at]) < 2 < _filled(rows[first]):
        # A lone cell just above the data is a title, unless a fuller header stands above it.
        return next((i for i in reversed(range(at)) if _filled(rows[i]) > 1), at)
    return at


def _header_position(rows: list[SheetRow]) -> int:
    """The first row about as full as the rows below, passing over a block of titles set off by a gap."""
    usual = Counter(map(_filled, rows[:200])).most_common(1)[0][0]
    usual = max(usual, 2) if any(_filled(row) > 1 for row in rows[:200]) else 1
    full = [
        i for i, row in enumerate(rows[:_TITLE_ROWS]) if _filled(row) >= max(min(usual, 2), 0.6 * usual)
    ] or [0]
    for i in full[1:]:
        wordy = not any(re.fullmatch(r"[-\d.,% ]+", cell) for cell in rows[i].cells)
        if not wordy:
            break
        if rows[i].number > rows[i - 1].number + 1 and i + 1 < len(rows):
            return i
    return full[0]
