"""Rows that have the same id: which one counts, or else a question."""

import contextlib
import datetime
import re
from collections import defaultdict
from collections.abc import Callable, Iterable

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.formats.log import Alternatives
from knapmatch.io.tables.reading import LAYOUTS, ROLES
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.wording import quote, some

_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%d-%m-%Y")
_HOURS = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "")


def repeated(table: Table, column: int, key: Callable[[str], object]) -> list[list[SheetRow]]:
    """Return the sets of rows whose ids have the same key."""
    keys = list(map(key, table.cells_in(column)))
    if len(set(keys)) == len(keys):
        return []
    rows = defaultdict(list)
    for each, row in zip(keys, table.rows, strict=True):
        rows[each].append(row)
    return [same for each, same in rows.items() if len(same) > 1 and each not in (None, "")]


def keep_one_each(
    table: Table,
    column: int,
    key: Callable[[str], object],
    noun: str,
    cures: Callable[[], Alternatives] = dict,
) -> None:
    """Leave one row for each id. Where the reading does not say which, ask, and offer the `cures` too."""
    rule = table.how.repeats
    dropped: list[int] = []
    alternatives: Alternatives | None = None
    for rows in repeated(table, column, key):
        kept = rows[0] if rule == "first" else rows[-1]
        try:
            kept = kept if rule in ("first", "last") else _latest(table, rows)
        except ValueError as why:
            if alternatives is None:
                replacing = {
                    f"it was entered again, and only the {which} row counts": {"repeats": which}
                    for which in ("last", "first")
                    if "time" in ROLES.get(table.name, ())
                }
                alternatives = {**cures(), **replacing}
            _ask(table, rows, column, f"the {noun} {{}} is in row {rows[0].number} too{why}", alternatives)
            alternatives = {}  # one answer serves for all
        dropped += [row.number for row in rows if row is not kept]
    if dropped and alternatives is None:
        table.notice(f"of rows with the same id, the {rule} was kept; skipped rows {some(sorted(dropped))}")
    gone = set(dropped)
    table.rows = [row for row in table.rows if row.number not in gone] if gone else table.rows


def _ask(table: Table, rows: list[SheetRow], column: int, cause: str, alternatives: Alternatives) -> None:
    first, second = (quote(row.cell(column)) for row in rows[:2])
    cause = cause.replace("{}", second, 1)
    if table.name not in LAYOUTS:
        cause = f"duplicate id: {cause}"
    if first != second:
        difference = "differ only in letter case or spacing, or by an alias"
        cause = f"{second} and {first} in row {rows[0].number} {difference}"
    table.ask(cause, alternatives, table.place_of(rows[1]), "duplicate")


def differing(rows: list[SheetRow], columns: Iterable[int]) -> list[int]:
    """Return the columns in which some rows say different things."""
    return [i for i in columns if len({fold(row.cell(i)) for row in rows} - {""}) > 1]


def _latest(table: Table, rows: list[SheetRow]) -> SheetRow:
    """Raises ValueError, with words to add to the question, if the rows do not show it."""
    column = table.column("time")
    if table.how.repeats != "latest" or column is None:
        raise ValueError("")
    if others := differing(rows, table.columns("same")):
        doubt = f", with another {quote(table.name_of(others[0]))}, so they may be two people"
        if table.name not in LAYOUTS:
            raise ValueError(f"{doubt}, whichever is later")
        # The roster has just one of that name, so these rows cannot both count.
        table.warn(f"rows {some(row.number for row in rows)} have the same id{doubt}; the latest was kept")
    # Whether the day or the month comes first must not matter, unless other rows show which it is.
    days = [day for day in _DAYS if all(_time(row.cell(column), day) for row in rows)]
    if len({_last(rows, column, day) for day in days}) > 1:
        days = [day for day in days if all(_time(cell, day) for cell in table.sample(column))]
    latest = [rows[position] for position in {_last(rows, column, day) for day in days}]
    # Different rows of one moment are no second thoughts: they may be the people of one case.
    if len(latest) != 1 or any(
        row.cell(column) == latest[0].cell(column) and row.cells != latest[0].cells for row in rows
    ):
        raise ValueError(", and their times do not show which is later")
    return latest[0]


def _last(rows: list[SheetRow], column: int, day: str) -> int:
    return max(range(len(rows)), key=lambda i: (_time(rows[i].cell(column), day), i))


def _time(text: str, day: str) -> datetime.datetime | None:
    text = re.sub(r"(?<=:\d\d)\.\d+|Z$| (?![AP]M)[A-Z]{2,4}([-+][\d:]+)?$", "", text)
    text = re.sub(r"(?<=\d)T(?=\d)", " ", text)
    text = re.sub(r",? (?:[a-zà]+\.? )?(\d\d?)[.:](\d\d)", r" \1:\2", text)  # as in "1.9.2026 klo 9.05.00"
    text = re.sub(r"(?<=:\d\d)\.(?=\d\d$)", ":", text)
    for hours in _HOURS:
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(text, day + hours)
    return None
