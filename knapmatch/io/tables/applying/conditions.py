"""The tables and columns that set conditions on a whole matching."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import TypedDict

from knapmatch.io.formats.cells import SheetRow, title
from knapmatch.io.tables.applying.layouts import owner_rows
from knapmatch.io.tables.applying.roster import UNLIMITED, Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import FamilyId, LocalityId
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import refusal

AmountColumns = Mapping[str | None, int]  # by dimension, with None for people
# A number of people, or a number for each dimension. None is a number that was reported as unusable.
Amounts = Fraction | dict[str | None, Fraction | None] | None


class SharedCapacity(TypedDict):
    """A capacity that some localities share, as `Market` takes it."""

    localities: list[LocalityId]
    capacity: Amounts


class GroupFloor(TypedDict):
    """The least mean score of some families, as `Market` takes it."""

    families: list[FamilyId]
    mean_score: float


def read_least(table: Table, localities: Names, dimensions: Sequence[str]) -> dict[LocalityId, Amounts]:
    """Read the least that each locality takes. A blank is no minimum."""
    columns = _amount_columns(table, dimensions)
    return {
        locality: _amounts(table, row, columns) for locality, row in owner_rows(table, localities).items()
    }


def least_in_roster(localities: Roster) -> dict[LocalityId, Amounts]:
    """Read each locality's minimum number of people from its column in the table of localities, if any."""
    table = localities.table
    if (column := table.column("minimum")) is None:
        return {}
    return {locality: _amounts(table, row, {None: column}) for locality, row in localities.rows.items()}


def _amount_columns(table: Table, dimensions: Sequence[str]) -> AmountColumns:
    """`value` counts people, and each of `columns` is headed as its dimension is."""
    listed = {table.title_of(i): i for i in reversed(listing_columns(table))}
    columns: dict[str | None, int] = {
        name: listed[title(name)] for name in dimensions if title(name) in listed
    }
    if (in_people := table.column("value")) is not None:
        columns[None] = in_people
    if not columns:
        word = "capacity" if table.name == "shared_capacities" else "minimum"
        raise refusal(
            table.place, f"there is no column {quote(word)}, nor one for {some(dimensions)}", "missing"
        )
    return columns


def _amounts(table: Table, row: SheetRow, columns: AmountColumns) -> Amounts:
    """A number of people, or a number for each dimension that has one."""
    given = {
        name: table.number(row, at)
        for name, at in columns.items()
        if row.cell(at) and fold(table.meaning(row.cell(at))) not in ("", UNLIMITED)
    }
    if None in given and len(given) > 1:
        cause = "it gives both a number of people and a number for a dimension"
        table.problem(row, cause, cure="leave one blank")
    return given.get(None, given)


def read_shared(table: Table, localities: Roster, dimensions: Sequence[str]) -> dict[str, SharedCapacity]:
    """Read the capacities that sets of localities share.

    The table has a row for each member of a set, or a row for each set, whose name a column of the
    localities gives.
    """
    name_at, columns = table.column_or("name", 0), _amount_columns(table, dimensions)
    if table.how.joins is None:
        return _shares(table, table.keyed(localities.names, table.column_or("id", 1)), name_at, columns)
    column = localities.table.require(table.how.joins)
    sharers = Names("name", (row.cell(name_at) for row in table.rows), table.label, table.log)
    members = defaultdict(list)
    for locality, row in localities.rows.items():
        members[localities.table.find(sharers, row, row.cell(column))].append(locality)
    rows = ((locality, row) for row in table.rows for locality in members[row.cell(name_at)])
    return _shares(table, rows, name_at, columns)


def shares_in_roster(localities: Roster) -> dict[str, SharedCapacity]:
    """Read shared capacities from pairs of columns of the localities: who shares, and how much."""
    table = localities.table
    names, capacities = table.columns("shared_by"), table.columns("shared_capacity")
    if len(names) != len(capacities):
        raise refusal(table.place, "each column of shared_by needs one of shared_capacity", "missing")
    shares: dict[str, SharedCapacity] = {}
    for name_at, at in zip(names, capacities, strict=True):
        shares |= _shares(table, localities.rows.items(), name_at, {None: at})
        table.notice(
            f"localities with the same {quote(table.name_of(name_at))} share its {quote(table.name_of(at))}"
        )
    return shares


def _shares(
    table: Table, rows: Iterable[tuple[LocalityId, SheetRow]], name_at: int, columns: AmountColumns
) -> dict[str, SharedCapacity]:
    table.spread_merged([name_at, *columns.values()])
    shares: dict[str, SharedCapacity] = {}
    spelling: dict[str, str] = {}
    for locality, row in rows:
        capacity, text = _amounts(table, row, columns), row.cell(name_at)
        if not text:
            if capacity != {}:
                table.problem(
                    row, "there is a shared capacity, but no name for who shares it", name_at, "missing"
                )
            continue
        name = spelling.setdefault(fold(text), text)
        share = shares.setdefault(name, {"localities": [], "capacity": {}})
        share["localities"].append(locality)
        if capacity != {} and share["capacity"] not in ({}, capacity):
            table.problem(row, f"an earlier row gives {quote(name)} another capacity", kind="duplicate")
        if capacity != {}:
            share["capacity"] = capacity
    if unlimited := [name for name, share in shares.items() if share["capacity"] == {}]:
        table.warn(f"no shared capacity is given for {some(unlimited)}, so there is no such limit")
    return shares


def read_family_sets(table: Table, families: Names) -> list[list[FamilyId]]:
    """Read sets of families, with a row for each set and its families across.

    Rows that have the same `name` and one family each also make one set.
    """
    name_at, columns = table.column("name"), listing_columns(table)
    sets: dict[object, list[FamilyId]] = defaultdict(list)
    for row in table.rows:
        name = fold(row.cell(name_at)) if name_at is not None and len(columns) == 1 else ""
        found = (table.find(families, row, row.cell(column)) for column in columns)
        sets[name or row.number] += [family for family in found if family is not None]
    if lone := [members[0] for members in sets.values() if len(set(members)) == 1]:
        table.warn(f"a set of one family asks nothing ({some(lone)}); put the families of a set in one row")
    return list(sets.values())


def read_group_floors(table: Table, families: Roster) -> dict[str, GroupFloor]:
    """Read the least mean score of each group.

    Each row has a group and its floor, and either a member or the column of families that names the group.
    """
    name_at, floor_at = table.column_or("name", 0), table.column_or("value", 1)
    family_at, column_at = table.column("id"), table.column("group")
    floors: dict[str, GroupFloor] = {}
    for row in table.rows:
        name, mean = row.cell(name_at), float(table.number(row, floor_at, signed=True) or 0)
        floor = floors.setdefault(name, {"families": [], "mean_score": mean})
        if floor["mean_score"] != mean:
            table.problem(row, f"an earlier row gives {quote(name)} another floor", kind="duplicate")
        if family_at is not None:
            member = table.find(families.names, row, row.cell(family_at))
            if member is not None:
                floor["families"].append(member)
            continue
        header = (families.table.how.group or "group") if column_at is None else row.cell(column_at)
        at = families.table.require(header)
        floor["families"] += [f for f, own in families.rows.items() if fold(own.cell(at)) == fold(name)]
        if not floor["families"]:
            table.problem(row, f"no family has {quote(name)} under {quote(header)}", kind="unknown_id")
    return floors
