"""A `Market` from its tables."""

import difflib
import re
from typing import Any

from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.optional import OptionalTables
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.table import Table
from knapmatch.model.building.daycare import daycare
from knapmatch.model.building.settings import RUN_SETTINGS
from knapmatch.model.errors import InputError, in_row, refusal
from knapmatch.model.ids import fold
from knapmatch.model.market import Market
from knapmatch.model.wording import quote, some

Columns = dict[str, tuple[list[int], list[int]]]  # for each dimension: its size and capacity columns


def market_from(layout: Layout) -> Market:
    reading, tables = layout.reading, {}
    for name in ("families", "localities"):
        with reading.problems.gathering():
            tables[name] = Table(layout.sheet(name), reading)
    if len(tables) < 2:
        reading.problems.check()
    families, localities, arguments = (_daycare if layout.daycare else _knapsack)(layout, *tables.values())
    optional = OptionalTables(layout, families, localities.names, arguments)
    for name, read in optional.readers.items():
        if name in layout.sources:
            with reading.problems.gathering():
                arguments |= read()
    with reading.problems.gathering():
        arguments |= _groups(families, localities)
        arguments |= {
            "family_columns": families.other_columns(),
            "locality_columns": localities.other_columns(),
        }
    if "consent" in layout.settings and "consent" in arguments:
        reading.problem(layout.label, "consent is given both as a setting and as a table", cure="remove one")
    reading.problems.check()
    settings = dict(layout.settings)
    arguments["settings"] = {name: settings.pop(name) for name in RUN_SETTINGS if name in settings}
    try:
        return Market(**arguments | settings)
    except InputError as error:
        raise InputError([optional.located(problem) for problem in error.problems]) from None


def _id_column(layout: Layout, name: str, table: Table) -> int:
    named = layout.sources[name].id_column
    return 0 if named is None else table.require(named)


def _knapsack(layout: Layout, families: Table, localities: Table) -> tuple[Roster, Roster, dict[str, Any]]:
    ids = _id_column(layout, "families", families), _id_column(layout, "localities", localities)
    columns: Columns = {}
    for name, (size, capacity) in layout.dimensions.items():
        with layout.reading.problems.gathering():
            columns[name] = list(map(families.require, size)), list(map(localities.require, capacity))
    if len(columns) < len(layout.dimensions):
        layout.reading.problems.check()
    columns = columns or _shared_columns(families, localities, ids)
    sizes, capacities = zip(*columns.values(), strict=True)
    who = Roster(families, "family", [at for group in sizes for at in group], ids[0])
    where = Roster(localities, "locality", [at for group in capacities for at in group], ids[1])
    amounts = {"sizes": who.amounts(sizes), "capacities": where.amounts(capacities, unlimited=True)}
    return who, where, {"dimensions": list(columns), **amounts}


def _shared_columns(families: Table, localities: Table, ids: tuple[int, int]) -> Columns:
    """The dimensions are the columns of numbers that both tables have."""

    columns: Columns = {}
    for i, text in enumerate(families.titles):
        j = localities.column(text) if text and i != ids[0] else None
        if j is not None and j != ids[1] and (_is_numeric(families, i) or _is_numeric(localities, j)):
            columns[families.header.cells[i]] = [families.require(text)], [j]
    size, capacity = families.column("size"), localities.column("capacity")
    if size is not None and capacity is not None and localities.column("size") is None:
        columns["size"] = [size], [capacity]
    sizes, capacities = ([pair[side][0] for pair in columns.values()] for side in (0, 1))
    spare = _spare_columns(families, [ids[0], *sizes]), _spare_columns(localities, [ids[1], *capacities])
    for text in spare[0][:100]:
        for near in difflib.get_close_matches(text, spare[1][:100], n=1, cutoff=0.7):
            families.problem(
                families.header,
                f"the column {quote(text)} is nearly {quote(near)} in {localities.label}",
                cure="give them one name if they are a dimension, or clearly different names if not",
            )
    if not columns:
        families.problem(
            families.header,
            f"no column of numbers has the same name here ({some(families.header.cells)}) and in "
            f"{localities.label} "
            f"({some(localities.header.cells)}); each dimension needs one, or name them size and capacity",
        )
        families.reading.problems.check()
    for table, texts in zip((families, localities), spare, strict=True):
        if texts:
            table.notice(
                "columns that the other table lacks are not limits, only carried along "
                f"({some(map(quote, texts))})"
            )
    return columns


def _is_numeric(table: Table, column: int) -> bool:
    cells = (row.cell(column) for row in table.rows[:1000])
    return not table.rows or any(re.fullmatch(r"[-\d.,/% ]*\d[ %]*|\0.*", cell) for cell in cells)


def _spare_columns(table: Table, used: list[int]) -> list[str]:
    return [text for i, text in enumerate(table.titles) if text and i not in used and _is_numeric(table, i)]


def _daycare(layout: Layout, families: Table, localities: Table) -> tuple[Roster, Roster, dict[str, Any]]:
    assert layout.daycare is not None
    age_at = families.require(layout.daycare.age)
    seats_at = {age: localities.require(column) for age, column in layout.daycare.seats.items()}
    if len(set(seats_at.values())) < len(seats_at):
        raise refusal(
            layout.label, "two ages have the same column of seats, which would count twice", "duplicate"
        )
    who = Roster(families, "family", column=_id_column(layout, "families", families))
    where = Roster(
        localities, "locality", list(seats_at.values()), _id_column(layout, "localities", localities)
    )
    ages = {child: families.whole(row, age_at) for child, row in who.rows.items()}
    seats = {
        k: dict(zip(seats_at, row, strict=True))
        for k, row in where.amounts([[at] for at in seats_at.values()]).items()
    }
    try:
        return (
            who,
            where,
            daycare(ages, seats, flexible=layout.daycare.flexible, ratios=layout.daycare.ratios),
        )
    except InputError as error:
        for problem in error.problems:
            if problem.table == "ages":
                layout.reading.problems.append(
                    problem.moved_to(in_row(families.label, who.rows[problem.id].number))
                )
            else:
                layout.reading.problems.append(problem.within(layout.label))
        raise InputError(layout.reading.problems) from None


def _groups(families: Roster, localities: Roster) -> dict[str, Any]:
    if (flag_at := localities.table.column("one group only", "one group")) is None:
        return {}
    restricted = [k for k, row in localities.rows.items() if localities.table.yes(row, flag_at)]
    group_at = families.table.require("group")
    for row in families.rows.values():
        if restricted and not row.cell(group_at):
            families.table.problem(row, "the group is blank", group_at, kind="missing")
    return {
        "one_group_only": restricted,
        "groups": {f: fold(row.cell(group_at)) for f, row in families.rows.items()},
    }
