"""The tables of conditions on a whole matching."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.joining import owner_column, pair_rows
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import NO_LIMIT, title
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote, some


def read_least(table: Table, localities: Names, dimensions: Sequence[str]) -> dict[Any, Any]:
    """A column for some dimensions, or one column ``minimum`` in people. A blank is no minimum."""
    owner = owner_column(table, localities, [table.column(name) for name in (*dimensions, "minimum")])
    columns = _amount_columns(table, dimensions, owner, "minimum", "people", "at least", "least")
    table.skip_columns((owner, *columns.values()))
    return {
        locality: _amounts(table, row, columns) for locality, row in table.keyed(localities, owner, once=True)
    }


def _amount_columns(
    table: Table, dimensions: Sequence[str], owner: int, *in_people: str
) -> dict[str | None, int]:
    """None stands for people."""
    columns: dict[str | None, int] = {
        name: at for name in dimensions if (at := table.column(name)) not in (None, owner) and at is not None
    }
    if (at := table.stated("value")) is None:
        at = (
            (None if in_people[0] in map(title, dimensions) else table.column(in_people[0]))
            if columns
            else table.require(*in_people)
        )
    return columns if at is None or at in columns.values() else columns | {None: at}


def _amounts(table: Table, row: SheetRow, columns: Mapping[str | None, int]) -> Any:
    given = {
        name: table.number(row, at)
        for name, at in columns.items()
        if fold(row.cell(at)) not in ("", *NO_LIMIT)
    }
    if None in given and len(given) > 1:
        table.problem(
            row, "it gives both a number of people and a number for a dimension", cure="leave one blank"
        )
    return given.get(None, given)


def read_shared(table: Table, localities: Names, dimensions: Sequence[str]) -> dict[str, Any]:
    """A row for each member: the set's ``name``, the ``locality``, and the ``capacity`` or some
    dimensions.
    """
    owner = table.require("locality")
    columns = _amount_columns(table, dimensions, owner, "capacity", "people")
    others = [at for at in range(table.width) if at not in (owner, *columns.values())]
    name_at = table.require("name") if table.column("name") is not None or not others else others[0]
    return _shares(table, table.keyed(localities, owner), name_at, columns)


def _shares(
    table: Table, rows: Iterable[tuple[Any, SheetRow]], name_at: int, columns: Mapping[str | None, int]
) -> dict[str, Any]:
    table.spread_merged([name_at, *columns.values()])
    shares: dict[str, dict[str, Any]] = {}
    first: dict[str, SheetRow] = {}
    for locality, row in rows:
        capacity = _amounts(table, row, columns)
        if not row.cell(name_at):
            if capacity != {}:
                table.problem(
                    row, "there is a shared capacity, but no name for who shares it", name_at, "missing"
                )
            continue
        name = first.setdefault(fold(row.cell(name_at)), row).cell(name_at)
        share = shares.setdefault(name, {"localities": [], "capacity": {}})
        share["localities"].append(locality)
        if capacity != {} and share["capacity"] not in ({}, capacity):
            table.problem(row, f"an earlier row gives {quote(name)} another capacity", kind="duplicate")
        share["capacity"] = share["capacity"] if capacity == {} else capacity
    if unlimited := [name for name, share in shares.items() if share["capacity"] == {}]:
        table.doubt(f"no shared capacity is given for {some(unlimited)}, so there is no such limit")
    return shares


def sharer_column(table: Table, header: str) -> int | None:
    """For a header such as ``supervisor capacity``, the column ``supervisor``."""
    return table.column(header.removesuffix(" capacity")) if header.endswith(" capacity") else None


def shares_in_roster(localities: Roster) -> dict[str, Any]:
    """From pairs of columns such as ``supervisor`` and ``supervisor capacity``."""
    table, shares = localities.table, dict[str, Any]()
    for at, header in enumerate(table.titles):
        name_at = sharer_column(table, header)
        if name_at is not None and not {at, name_at} & localities.used:
            shares |= _shares(table, localities.rows.items(), name_at, {None: at})
            table.notice(
                f"localities with the same {quote(table.name_of(name_at))} share its "
                f"{quote(table.name_of(at))}"
            )
    return shares


def read_family_sets(table: Table, families: Names) -> list[list[Any]]:
    """A row for each set, with its families across; or a row for each ``family``, with its ``set``."""
    family_at, set_at = table.column("family"), table.column("set", "group", "link", "case")
    sets: dict[object, list[Any]] = defaultdict(list)
    for row in table.rows:
        is_long = family_at is not None and set_at is not None and table.width == 2
        key = fold(row.cell(set_at)) or row.number if is_long and set_at is not None else row.number
        cells = (cell for i, cell in enumerate(row.cells) if cell and i != set_at)
        sets[key] += [
            found for cell in cells if (found := families.find(cell, table.label, row.number)) is not None
        ]
    if lone := [members[0] for members in sets.values() if len(set(members)) == 1]:
        table.doubt(f"a set of one family asks nothing ({some(lone)}); put the families of a set in one row")
    return list(sets.values())


def read_group_floors(table: Table, families: Roster) -> dict[str, Any]:
    """Rows of ``group`` and ``mean score``, with a ``family``, or with the ``column`` in which that group
    is named.
    """
    group_at, floor_at = table.require("group"), table.require("mean score")
    family_at, column_at = table.column("family"), table.column("column")
    floors: dict[str, dict[str, Any]] = {}
    for row in table.rows:
        name, mean = row.cell(group_at), float(table.number(row, floor_at, signed=True) or 0)
        floor = floors.setdefault(name, {"families": [], "mean_score": mean})
        if floor["mean_score"] != mean:
            table.problem(row, f"an earlier row gives {quote(name)} another floor", kind="duplicate")
        if family_at is not None:
            floor["families"] += (
                [families.names.find(row.cell(family_at), table.label, row.number)]
                if row.cell(family_at)
                else []
            )
            continue
        at = families.table.require("group" if column_at is None else row.cell(column_at))
        floor["families"] += [
            family for family, own in families.rows.items() if fold(own.cell(at)) == fold(name)
        ]
        if not floor["families"]:
            table.problem(
                row,
                f"no family has {quote(name)} under {quote(families.table.name_of(at))}",
                kind="unknown_id",
            )
    return floors


def read_grounds(table: Table, families: Names, localities: Names) -> dict[Any, dict[Any, str]]:
    text_at, grounds = table.require("grounds"), dict[Any, dict[Any, str]]()
    for family, locality, row in pair_rows(table, families, localities, text_at):
        grounds.setdefault(family, {}).update({} if locality is None else {locality: row.cell(text_at)})
    return grounds
