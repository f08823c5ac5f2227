"""A form that someone has sent in twice."""

import contextlib
import datetime
import re
from collections import defaultdict
from collections.abc import Callable

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import TIME
from knapmatch.model.wording import some

_DAYS = ("%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y", "%d.%m.%Y", "%d-%m-%Y")
_HOURS = (" %H:%M:%S", " %H:%M", " %I:%M:%S %p", " %I:%M %p", "")
_CLOCK, _MOMENT = re.compile(r"\d:\d\d"), re.compile(r"\d[-/.]\d+[-/.]\d+[ T]\d\d?:\d\d")
_OTHER_EVENT = re.compile(r"arriv|depart|birth|entered|added|appointment|interview|prefer")
_SENT = re.compile(r"timestamp|complet|submit|fertig|\bend\b")


def keep_one_each(table: Table, column: int, key: Callable[[str], object]) -> None:
    """Of rows with one id, keep the latest, if the table has times or the settings say which to keep."""
    stated = table.options.take("repeats")
    time = time_column(table, column)
    if not stated and time is None:
        return
    rows = defaultdict(list)
    for row in table.rows:
        rows[key(row.cell(column)) or -row.number].append(row)
    dropped = set()
    for same in (same for same in rows.values() if len(same) > 1):
        kept = same[0 if stated == "first" else -1] if stated or time is None else _latest(table, same, time)
        dropped |= {row.number for row in same if row is not kept}
    if dropped:
        which = f"the {stated}" if stated else "the latest"
        table.notice(f"of rows with the same id, {which} was kept; skipped rows {some(sorted(dropped))}")
        table.rows = [row for row in table.rows if row.number not in dropped]


def time_column(table: Table, ids: int) -> int | None:
    """When each row was sent. A first column of moments is that, in whatever language it is headed."""
    times = [
        i
        for i, text in enumerate(table.titles)
        if i != ids
        and not _OTHER_EVENT.search(text)
        and (TIME.search(text) or not i)
        and (_CLOCK if TIME.search(text) else _MOMENT).search(" ".join(table.sample(i)[:5]))
    ]
    return min(times, key=lambda i: not _SENT.search(table.titles[i]), default=None)


def _latest(table: Table, rows: list[SheetRow], column: int) -> SheetRow:
    """Whether the day or the month comes first must not matter, unless other rows show which it is."""
    others = table.sample(column)
    days = [day for day in _DAYS if all(_time(row.cell(column), day) for row in rows)]
    if len({_last(rows, column, day) for day in days}) > 1:
        days = [day for day in days if all(_time(cell, day) for cell in others)]
    latest = {_last(rows, column, day) for day in days}
    if len(latest) != 1 or _is_matched(rows[min(latest)], rows, column):
        cause = (
            f"rows {some(row.number for row in rows)} have the same id, and their times do not show "
            f"which is later"
        )
        raise table.refusal(cause, f"if one replaces the other, {table.how_to_set('repeats', 'last')}")
    return rows[latest.pop()]


def _is_matched(latest: SheetRow, rows: list[SheetRow], column: int) -> bool:
    """Different rows of one moment are no second thoughts: they may be the people of one case."""
    return any(row.cell(column) == latest.cell(column) and row.cells != latest.cells for row in rows)


def _last(rows: list[SheetRow], column: int, day: str) -> int:
    return max(range(len(rows)), key=lambda i: (_time(rows[i].cell(column), day), i))


def _time(text: str, day: str) -> datetime.datetime | None:
    text = re.sub(
        r"(?<=\d)T(?=\d)", " ", re.sub(r"(?<=:\d\d)\.\d+|Z$| (?![AP]M)[A-Z]{2,4}([-+][\d:]+)?$", "", text)
    )
    for hours in _HOURS:
        with contextlib.suppress(ValueError):
            return datetime.datetime.strptime(text, day + hours)
    return None
