"""The role that a reading gives to each column of a table."""

import contextlib
import re
from fractions import Fraction

from knapmatch.io.tables.reading import ONWARDS, ROLES, Reading, options_of
from knapmatch.io.tables.table import Table
from knapmatch.model.errors import InputError

SIDES = {"families": "size", "localities": "capacity"}  # the part of a limit that each roster gives
# The header of a column that says when each locality runs.
PERIOD = re.compile(r"^(time ?)?(period|session|slot|block|time|day|weekday|term|semester|round|when)s?$")


def amount_for_each(table: Table, names: list[str]) -> Fraction | None:
    """Return the number that a size or a capacity is for every row, or None if it names columns.

    "2 each" is plain. A bare number is a column where it can be one: a size is, above 1, in a table with no
    header, and a capacity is unless that column is missing or holds the ids.
    """
    found = re.fullmatch(r"([0-9]{1,15})( each)?", names[0]) if len(names) == 1 else None
    if not found or table.headed(names[0]) is not None:
        return None
    number = int(found[1])
    if table.name == "families":
        is_column = not table.titles and number != 1
    else:
        exists = number - 1 in table.sheet.filled_columns
        is_column = exists and table.require(found[1]) != table.column_or("id", 0)
    return None if is_column and not found[2] else Fraction(number)


def listing_columns(table: Table) -> list[int]:
    """Return the columns of a grid or of choices: those stated, or else all that have no other role."""
    stated = table.columns("columns")
    others = {table.column_or("id", 0)} if "id" in ROLES.get(table.name, ["id"]) else set()
    others |= {i for role in ROLES.get(table.name, ()) if role != "columns" for i in table.columns(role)}
    if table.how.columns is None:
        others |= unused_columns(table)
        return [i for i in range(table.width) if i not in others]
    beyond = max(len(table.titles), max({*stated, *others}, default=-1) + 1)
    return [*stated, *range(beyond, table.width)] if ONWARDS in table.how.columns else stated


def unused_columns(table: Table) -> set[int]:
    """Return the columns that the reading lists as unused. Next week's file need not have them."""
    found = set()
    for name in table.how.unused or ():
        with contextlib.suppress(InputError):
            found.add(table.require(name))
    return found


def limit_columns(reading: Reading, table: Table) -> dict[str, list[int]]:
    """Return a roster's columns that are summed for each dimension, or for daycare each age's seats."""
    if reading.daycare:
        seats = reading.daycare.seats if table.name == "localities" else {}
        return {age: [table.require(name)] for age, name in seats.items()}
    if table.how.seat_class:
        return {name: [] for name in reading.dimensions}
    named = {name: getattr(limit, SIDES[table.name]) or [name] for name, limit in reading.dimensions.items()}
    return {
        name: list(map(table.require, columns)) if amount_for_each(table, columns) is None else []
        for name, columns in named.items()
    }


def amount_columns(reading: Reading, table: Table) -> list[int]:
    """Return the columns of a roster that count towards any dimension."""
    return list(dict.fromkeys(at for columns in limit_columns(reading, table).values() for at in columns))


def roles_of(reading: Reading, table: Table) -> dict[int, list[str]]:
    """Return the roles of each column that has any: table options, "limit NAME", "seats AGE" or "age"."""
    found: list[tuple[str, list[int]]] = []
    options = options_of(table.name, table.how.layout)
    for option in (role for role in ROLES[table.name] if role in options):
        with contextlib.suppress(InputError):  # applying the reading reports it
            if option == "columns":
                found.append((option, listing_columns(table)))
            elif option != "group_by" or table.how.group_by != "none":
                found.append((option, table.columns(option)))
    with contextlib.suppress(InputError):
        if table.name in SIDES:
            kind = "seats" if reading.daycare else "limit"
            found += [(f"{kind} {name}", columns) for name, columns in limit_columns(reading, table).items()]
        if reading.daycare and table.name == "families":
            found.append(("age", [table.require(reading.daycare.age or "age")]))
    roles: dict[int, list[str]] = {}
    for role, columns in found:
        for column in columns:
            roles.setdefault(column, []).append(role)
    return roles
