"""The tables by which a family takes several places: their numbers, their sets, and lists by period."""

from collections import defaultdict

from knapmatch.io.formats.cells import SheetRow, title
from knapmatch.io.tables.applying.layouts import owner_rows
from knapmatch.io.tables.applying.lists import Rankings, split_cell
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Arguments, FamilyId, LocalityId
from knapmatch.model.basics.wording import count, quote, some

Sets = dict[str, list[LocalityId]]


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
    """Read the sets of which a family takes one at most.

    Each of the `columns` names a set in each row, or else is headed by a set and holds yes and no.
    """
    rows = localities.rows.items() if is_roster else table.keyed(localities.names, table.column_or("id", 1))
    columns = listing_columns(table)
    flags = [i for i in columns if all(table.answer(row.cell(i)) is not None for row in table.rows)]
    flags = flags if is_roster or len(columns) > 1 else []
    sets: Sets = defaultdict(list)
    spelling: dict[tuple[int, str], str] = {}
    for locality, row in rows:
        for column in columns:
            text = table.meaning(own_cell(table, row, column))
            if column in flags:
                text = table.name_of(column) if table.answer(text) else ""
            elif is_roster and text.isdecimal():  # so that period 1 is not day 1
                text = f"{table.name_of(column)} {text}"
            if text:
                key = column, fold(text)
                if key not in spelling:  # the same word in two columns is two sets
                    spelling[key] = f"{table.name_of(column)} {text}" if text in sets else text
                sets[spelling[key]].append(locality)
    return dict(sets)


def own_cell(table: Table, row: SheetRow, column: int) -> str:
    """Return a cell as it was typed. The first column of an id in several parts holds the whole of it."""
    first, *others = table.columns("id") or [0]
    rest = " ".join(filter(None, map(row.cell, others))) if column == first else ""
    return row.cell(column).removesuffix(rest).strip()


def spellings(activity: str, period: str) -> list[str]:
    """Return the ids that an activity may have in one period, if it runs in several."""
    number = period.rpartition(" ")[2]  # of "Period 2"
    return [f"{activity} {period}", f"{period} {activity}", f"{activity} ({period})", f"{activity} {number}"]


def read_periods(table: Table, families: Names, localities: Names) -> Arguments:
    """Read a form with a list for each period, as preferences, places and sets.

    A family takes a place in each period for which it lists anything. Its first choices in all the periods
    are tied for first, and so on down, so that each rank is the one that it wrote.
    """
    periods = {name: list(map(table.require, columns)) for name, columns in (table.how.periods or {}).items()}
    sets: dict[str, dict[LocalityId, None]] = {name: {} for name in periods}
    period_of: dict[LocalityId, str] = {}
    preferences: Rankings = {}
    places = {}
    for family, row in owner_rows(table, families).items():
        tiers: dict[int, list[LocalityId]] = defaultdict(list)
        places[family] = 0
        for period, columns in periods.items():
            listed = _listed_in(table, row, period, columns, localities)
            places[family] += bool(listed)
            for rank, locality in enumerate(listed):
                if (other := period_of.setdefault(locality, period)) != period and locality not in sets[
                    period
                ]:
                    cause = f"{locality} is listed for both {quote(other)} and {quote(period)}"
                    cure = f"give it a row for each period in {localities.home}, as in '{locality} {period}'"
                    table.problem(row, cause, cure=cure)
                sets[period][locality] = None
                tiers[rank].append(locality)
        preferences[family] = list(tiers.values())
    if fewer := [family for family, number in places.items() if 0 < number < len(periods)]:
        table.notice(f"a family that leaves a period blank takes no place in it ({some(fewer)})")
    return {
        "preferences": preferences,
        "places": dict.fromkeys(families.ids, len(periods)) | {f: n for f, n in places.items() if n},
        "one_of": {name: list(members) for name, members in sets.items()},
    }


def _listed_in(
    table: Table, row: SheetRow, period: str, columns: list[int], localities: Names
) -> list[LocalityId]:
    listed = []
    for text in filter(None, map(row.cell, columns)):
        for part in split_cell(text, table.how.split or (), localities):
            known = next(
                (k for k in map(localities.get, [part, *spellings(part, period)]) if k is not None), None
            )
            listed.append(table.find(localities, row, part) if known is None else known)
    return [locality for locality in dict.fromkeys(listed) if locality is not None]


def merged(periods: Sets, stated: Sets) -> Sets:
    """Join the sets that a form's lists give to those that a table states. Sets of one name are one."""
    names = {title(name): name for name in periods}
    sets = {name: list(members) for name, members in periods.items()}
    for name, members in stated.items():
        sets.setdefault(names.get(title(name), name), []).extend(members)
    return sets


def read_several_places(table: Table, families: Names, localities: Names) -> dict[FamilyId, LocalityId]:
    """Read a row for each place, as in pins and matchings. A family has a tuple, or None if all are blank."""
    column = table.column_or("item", 1)
    held: dict[FamilyId, list[LocalityId]] = defaultdict(list)
    for family, row in table.keyed(families, table.column_or("id", 0)):
        locality = table.find(localities, row, row.cell(column))
        held[family] += [] if locality is None else [locality]
    return {family: tuple(own) or None for family, own in held.items()}
