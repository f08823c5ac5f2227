"""The tables of a round of admissions: points, tickets, sites, reserves and guaranteed places."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.applying.layouts import grid_columns
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import AnyId, Arguments, FamilyId, LocalityId
from knapmatch.model.basics.wording import count, quote, some

Figures = dict[FamilyId, float | dict[AnyId, float]]  # everywhere, or by locality or site


def with_sites(localities: Names, sites: Iterable[str], log: ReadingLog) -> Names:
    """Return the names of the localities and of the sites together."""
    others = [site for site in sites if localities.get(site) is None]
    return Names(localities.noun, [*localities.ids, *others], localities.home, log) if others else localities


def read_figures(table: Table, families: Names, places: Names) -> Figures:
    """Read points or tickets. A blank is none. Ranks become points, from 1 for the lowest rank upwards."""
    found: dict[FamilyId, dict[AnyId, float]] = defaultdict(dict)  # by place, with None for everywhere
    for family, place, row, column in _cells(table, families, places):
        if not table.meaning(row.cell(column)) or (number := table.number(row, column, signed=True)) is None:
            continue
        if found[family].setdefault(place, float(number)) != float(number):
            table.problem(row, f"an earlier row gives {family} another number", column, "duplicate")
        if None in found[family] and len(found[family]) > 1:
            cure = "name the locality in all of its rows, or in none"
            table.problem(row, f"{family} has one number for everywhere, and one for a locality", cure=cure)
    if table.name == "points" and (absent := [family for family in families.ids if family not in found]):
        table.notice(f"a blank counts as 0 points, for {count(len(absent), 'family')} ({some(absent)})")
    if table.name == "tickets" and not found:
        table.warn("it has no tickets, so the lottery is drawn from the seed")
    if table.how.layout == "long ranks":
        last = max((rank for own in found.values() for rank in own.values()), default=0)
        table.notice(f"ranks are counted as points: rank 1 has {last:g}, and rank {last:g} has 1")
        found = {
            family: {place: last + 1 - rank for place, rank in own.items()} for family, own in found.items()
        }
    return {family: own.get(None, own) for family, own in found.items()}


def _cells(table: Table, families: Names, places: Names) -> Iterator[tuple[FamilyId, AnyId, SheetRow, int]]:
    """Yield each cell that may hold a number: its family, its place or None, its row and its column."""
    rows = table.keyed(families, table.column_or("id", 0))
    if table.how.layout == "grid":
        columns = grid_columns(table, places)
        yield from ((family, place, row, at) for family, row in rows for place, at in columns.items())
        return
    place_at = table.column("item")
    value_at = table.column_or("value", 1 if place_at is None else 2)
    for family, row in rows:
        yield family, None if place_at is None else table.find(places, row, row.cell(place_at)), row, value_at


def read_seat_classes(families: Roster, dimensions: list[str]) -> dict[FamilyId, list[int]]:
    """Read the sizes from a column that names, in each row, the dimension in which it takes one seat."""
    table = families.table
    column = table.column_or("seat_class", 0)
    classes = Names("class", dimensions, "the limits", table.log)
    sizes = {}
    for family, rows in families.members.items():
        taken = [classes.find(table.meaning(row.cell(column)), table.label, row.number) for row in rows]
        sizes[family] = list(map(taken.count, dimensions))
    return sizes


def read_sites(table: Table, localities: Names) -> dict[str, list[LocalityId]]:
    """Read a locality and the name of its site from each row. With no name, it is a site of its own."""
    name_at = table.column_or("name", 0)
    table.spread_merged([name_at])
    sites = defaultdict(list)
    spelling: dict[str, str] = {}
    for locality, row in table.keyed(localities, table.column_or("id", 1)):
        if name := row.cell(name_at):
            sites[spelling.setdefault(fold(name), name)].append(locality)
    return dict(sites)


def read_reserves(table: Table, families: Roster, localities: Names) -> dict[LocalityId, list[Arguments]]:
    """Read a locality, a group and its seats from each row.

    The row names a member too; or else the table of families has a column of yes and no, headed as the group
    is.
    """
    name_at = table.column_or("name", 1)
    seats_at = table.column_or("value", 2)
    member_at = table.column("item")
    reserves: dict[LocalityId, dict[str, Arguments]] = defaultdict(dict)
    members: dict[str, list[FamilyId]] = {}  # of the groups that are columns
    for locality, row in table.keyed(localities, table.column_or("id", 0)):
        name = row.cell(name_at)
        seats = table.whole(row, seats_at)
        if not name:
            table.problem(row, "the group is blank", name_at, "missing")
            continue
        reserve = reserves[locality].setdefault(fold(name), {"name": name, "families": [], "seats": seats})
        if reserve["seats"] != seats:
            table.problem(
                row, f"an earlier row reserves another number for {quote(name)}", seats_at, "duplicate"
            )
        if member_at is not None:
            member = table.find(families.names, row, row.cell(member_at))
            reserve["families"] += [] if member is None else [member]
        elif (column := families.table.headed(name)) is None:
            cause = f"{families.table.label} has no column {quote(name)} to say who is in that group"
            table.problem(
                row, cause, name_at, "missing", cure="add one of yes and no, or name the members here"
            )
        else:
            if name not in members:
                members[name] = [f for f, own in families.rows.items() if families.table.yes(own, column)]
            reserve["families"] = members[name]
    return {locality: list(own.values()) for locality, own in reserves.items()}


def read_siblings(table: Table, families: Names, is_roster: bool) -> list[list[FamilyId]]:
    """Read sets of siblings: a row for each set, or rows that share a `name`, as in the table of families.

    A sibling need not be applying, so a name that is not among the families is only noted.
    """
    name_at = table.column("name")
    columns = [table.column_or("id", 0)] if is_roster else listing_columns(table)
    sets: dict[object, list[str]] = defaultdict(list)
    for row in table.rows:
        name = fold(row.cell(name_at)) if name_at is not None and len(columns) == 1 else ""
        sets[name or row.number] += filter(table.meaning, filter(None, map(row.cell, columns)))
    # The siblings of one who is absent are siblings of each other.
    absent: dict[str, list[FamilyId]] = defaultdict(list)
    found = []
    for texts in sets.values():
        found.append([family for family in map(families.get, texts) if family is not None])
        for text in (text for text in texts if families.get(text) is None):
            absent[text] += found[-1]
    if absent:
        table.warn(f"some are not in {families.home}, and so are taken not to be applying ({some(absent)})")
    return [*found, *absent.values()]
