"""The tables by which a family takes several places: their numbers, their sets, and lists by period."""

import re
from collections import defaultdict
from collections.abc import Iterable
from difflib import get_close_matches
from itertools import zip_longest

from knapmatch.io.formats.cells import SheetRow, title
from knapmatch.io.tables.applying.layouts import owner_rows
from knapmatch.io.tables.applying.lists import Rankings, split_cell
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import PERIOD, listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Arguments, FamilyId, LocalityId
from knapmatch.model.basics.wording import count, quote, some

Sets = dict[str, list[LocalityId]]
_AND = re.compile(r"\s*(?:[,;/&+]|\band\b)\s*")
_EVERY_PERIOD = re.compile("both|(all|whole|full)[ -]day")
_NEARLY_THE_SAME = 0.85  # of the letters in two names; less takes "Tuesday" for a slip of "Thursday"


def read_counts(table: Table, families: Roster, is_roster: bool) -> dict[FamilyId, int]:
    """Read how many places each family takes. A blank is one."""
    column = table.column_or("value", 1)
    rows = families.rows if is_roster else owner_rows(table, families.names)
    counts = {
        family: table.whole(row, column) for family, row in rows.items() if table.meaning(row.cell(column))
    }
    if blank := [family for family in rows if family not in counts]:
        table.notice(f"a blank counts as one place, for {count(len(blank), 'family')} ({some(blank)})")
    return counts


def read_sets(table: Table, localities: Roster, is_roster: bool) -> Sets:
    """Read the sets of which a family takes one at most, and warn of a name that may be a slip."""
    rows = localities.rows.items() if is_roster else table.keyed(localities.names, table.column_or("id", 1))
    columns = listing_columns(table)
    sets = sets_in(table, rows, columns, is_roster)
    larger = Names("set", [name for name, members in sets.items() if len(members) > 1], "", table.log)
    if not is_roster or not {*columns} & {*table.columns("id")[:1]}:  # most activities run only once
        for name in (name for name, members in sets.items() if len(members) == 1):
            if meant := get_close_matches(name, larger.misspelt(name), 1, _NEARLY_THE_SAME):
                table.warn(f"the set {quote(name)} holds only {sets[name][0]}, and is not {quote(meant[0])}")
    return sets


def sets_in(
    table: Table, rows: Iterable[tuple[LocalityId, SheetRow]], columns: list[int], is_roster: bool
) -> Sets:
    """Each of the columns names a set in each row, or else is headed by a set and holds yes and no."""
    flags = [i for i in columns if all(table.answer(row.cell(i)) is not None for row in table.rows)]
    flags = flags if is_roster or len(columns) > 1 else []
    sets: Sets = defaultdict(list)
    spelling: dict[tuple[int, str], str] = {}
    for locality, row in rows:
        for column in columns:
            text = table.meaning(own_cell(table, row, column))
            if column in flags:
                text = table.name_of(column) if table.answer(text) else ""
            elif is_roster and (text.isdecimal() or len(text) == 1):  # so that period 1 is not day 1
                text = f"{table.name_of(column)} {text}"
            if text:
                key = column, fold(text)
                if key not in spelling:  # the same word in two columns is two sets
                    spelling[key] = f"{table.name_of(column)} {text}" if text in sets else text
                sets[spelling[key]].append(locality)
    for column in (i for i in columns if PERIOD.search(table.title_of(i))):
        _share_out(sets, {text: name for (at, text), name in spelling.items() if at == column})
    return dict(sets)


def _share_out(sets: Sets, periods: dict[str, str]) -> None:
    """Put a locality whose period is "Morning, Evening" or "Both" in each. `periods` are by folded name."""
    for text, name in periods.items():
        others = [other for other in periods if other != text and periods[other] in sets]
        parts = others if _EVERY_PERIOD.fullmatch(text) else _AND.split(text)
        if len(parts) > 1 and set(parts) <= set(others):
            lasting = sets.pop(name)
            for period in map(periods.__getitem__, parts):
                sets[period] = list(dict.fromkeys([*sets[period], *lasting]))


def own_cell(table: Table, row: SheetRow, column: int) -> str:
    """Return a cell as it was typed. The first column of an id in several parts holds the whole of it."""
    first, *others = table.columns("id") or [0]
    rest = " ".join(filter(None, map(row.cell, others))) if column == first else ""
    return row.cell(column).removesuffix(rest).strip()


def in_period(activity: str, period: str, localities: Names) -> LocalityId:
    """Return the locality that is meant in a period's list, or None. Its id may include the period."""
    number = period.rpartition(" ")[2]  # of "Period 2"
    if localities.get(activity) == activity:
        return activity
    ids = f"{activity} {period}", f"{period} {activity}", f"{activity} ({period})", f"{activity} {number}"
    return next((known for known in map(localities.get, [*ids, activity]) if known is not None), None)


def read_periods(table: Table, families: Names, localities: Names, stated: Sets) -> Arguments:
    """Read a form with a list for each period, as preferences, places and sets. A table has `stated` some.

    A family takes a place in each period. Its first choices in all the periods are tied for first, and so on
    down, so that each rank is the one that it wrote.
    """
    periods = {name: list(map(table.require, columns)) for name, columns in (table.how.periods or {}).items()}
    timetable = _Timetable(table, localities, periods, stated)
    preferences: Rankings = {}
    with_a_blank = []
    for family, row in owner_rows(table, families).items():
        lists = [timetable.listed(row, period) for period in periods]
        preferences[family] = [[k for k in tied if k is not None] for tied in zip_longest(*lists)]
        with_a_blank += [family] * (not all(lists))
    if with_a_blank:
        table.notice(f"a period that is left blank counts as a place that is wanted ({some(with_a_blank)})")
    return {"preferences": preferences, "places": len(periods), "one_of": timetable.sets()}


class _Timetable:
    """Which localities run in each period, as the stated sets say, or else as the form's lists do."""

    def __init__(self, table: Table, localities: Names, periods: dict[str, list[int]], stated: Sets) -> None:
        self._table = table
        self._localities = localities
        self._periods = periods
        names = {title(name): name for name in periods}
        self._stated = {names.get(title(name), name): members for name, members in stated.items()}
        self._runs_in = {k: name for name in periods for k in self._stated.get(name, ())}
        self._listed_for: dict[LocalityId, str] = {}
        self._reported: set[LocalityId] = set()

    def sets(self) -> Sets:
        """Return the stated sets, and a set for each period."""
        sets: Sets = {name: [] for name in self._periods} | {n: list(own) for n, own in self._stated.items()}
        for locality, period in self._listed_for.items():
            sets[period] += [locality] * (locality not in sets[period])
        return sets

    def listed(self, row: SheetRow, period: str) -> list[LocalityId]:
        """Return the localities in one list, best first. One that does not belong there is reported."""
        table, localities = self._table, self._localities
        listed = []
        for column in (i for i in self._periods[period] if row.cell(i)):
            for part in split_cell(row.cell(column), table.how.split or (), localities):
                if (locality := self._meant(row, part, period)) is not None:
                    self._check(row, column, locality, period)
                    listed.append(locality)
        return list(dict.fromkeys(listed))

    def _meant(self, row: SheetRow, text: str, period: str) -> LocalityId:
        """An activity of another period is found too, so that the complaint can say so."""
        found = (in_period(text, name, self._localities) for name in (period, *self._periods))
        known = next((locality for locality in found if locality is not None), None)
        return self._table.find(self._localities, row, text) if known is None else known

    def _check(self, row: SheetRow, column: int, locality: LocalityId, period: str) -> None:
        home = self._localities.home
        twice = f"if it runs twice, give it two rows in {home}, and name the periods in a column 'period'"
        if locality in self._runs_in and locality not in self._stated.get(period, ()):
            cause = f"{locality} is listed for {quote(period)}, but runs in {quote(self._runs_in[locality])}"
            self._table.problem(row, cause, column, cure=f"correct the cell or, {twice}")
        elif (other := self._listed_for.setdefault(locality, period)) != period:
            if locality not in self._reported:
                cause = f"{locality} is listed for both {quote(other)} and {quote(period)}"
                self._table.problem(row, cause, column, cure=f"list it under one or, {twice}")
            self._reported.add(locality)


def read_several_places(table: Table, families: Names, localities: Names) -> dict[FamilyId, LocalityId]:
    """Read a row for each place, as in pins and matchings. A family has a tuple, or None if all are blank."""
    column = table.column_or("item", 1)
    held: dict[FamilyId, list[LocalityId]] = defaultdict(list)
    for family, row in table.keyed(families, table.column_or("id", 0)):
        locality = table.find(localities, row, row.cell(column))
        held[family] += [] if locality is None else [locality]
    return {family: tuple(own) or None for family, own in held.items()}
