"""The tables ``features``, ``wishes``, ``weights`` and ``needs``, from which lists are derived."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, partial
from typing import Any

from knapmatch.io.formats.cells import SheetRow, looks_numeric
from knapmatch.io.tables.applying.layouts import owner_rows
from knapmatch.io.tables.applying.opened import Tables
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import AnyId, Arguments
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.building.features import from_features
from knapmatch.model.errors import InputError, InputProblem, Place

_Value = bool | Fraction | str | None  # of a feature or a trait


def derived_lists(tables: Tables, families: Roster, localities: Roster, stated: Arguments) -> Arguments:
    """Derive preferences, priorities and barred pairs from the tables of features, wishes and needs.

    `stated` are the market's arguments so far. Features and traits may be columns of the rosters too.
    """
    features = _described(localities.table, localities.rows)
    if "features" in tables:
        given = _described(tables["features"], owner_rows(tables["features"], localities.names))
        if absent := [locality for locality in features if locality not in given]:
            tables.log.problem(tables["features"].label, f"no row for {some(absent)}", "missing", absent)
        features = {locality: row | given.get(locality, {}) for locality, row in features.items()}
    owners = {"wishes": families, "weights": localities, "needs": families}
    asked = {name: _asked(tables[name], roster.names) for name, roster in owners.items() if name in tables}
    if "needs" in asked:
        asked["needs"] = {family: list(filter(row.get, row)) for family, row in asked["needs"].items()}
    tables.log.problems.check()
    lists = {name: stated.get(name) for name in ("preferences", "priorities")}
    traits = _described(families.table, families.rows)
    try:
        derived = from_features(features, traits, barred=tables.reading.barred or (), **asked, **lists)
    except InputError as error:
        raise InputError([_located(problem, tables) for problem in error.problems]) from None
    if "incompatible" in derived and (barred := stated.get("incompatible")) is not None:
        pairs = zip(barred.family, barred.locality, strict=True)
        derived["incompatible"] += [(families.names.ids[f], localities.names.ids[k]) for f, k in pairs]
    lists_from = {"wishes": "preferences", "weights": "priorities"}
    if made := [kind for name, kind in lists_from.items() if name in tables]:
        tables.log.notices.append(
            f"{tables.label}: {' and '.join(made)} were derived from features; knapmatch check --out "
            f"writes them for correction."
        )
    return derived


def _located(problem: InputProblem, tables: Tables) -> InputProblem:
    if (table := tables.opened.get(problem.table or "")) is None:
        return problem.within(tables.label)
    rows = tuple(row.number for row in table.rows if fold(str(problem.id)) in map(fold, row.cells))
    return problem.moved_to(Place(table.label, rows=rows))


def _value(table: Table, text: str) -> _Value:
    """Yes or no, a number, or else the text."""
    meant = table.meaning(text)
    if fold(meant) in ("yes", "no", "1", "0"):
        return table.answer(text)
    try:
        return table.sheet.number(meant) if looks_numeric(meant) else meant
    except ValueError:
        return meant


def _described(table: Table, rows: Mapping[AnyId, SheetRow]) -> dict[AnyId, dict[str, _Value]]:
    value = cache(partial(_value, table))
    headed = [(column, header) for column, header in enumerate(table.titles) if header]
    return {name: {header: value(row.cell(i)) for i, header in headed} for name, row in rows.items()}


def _asked(table: Table, owners: Names) -> dict[AnyId, Any]:
    """The weight that each owner gives to each feature."""
    is_long = table.how.layout == "long"
    rows = table.keyed(owners, table.column_or("id", 0)) if is_long else owner_rows(table, owners).items()
    columns = listing_columns(table)
    asked: dict[AnyId, dict[str, _Value | int]] = {}
    for owner, row in rows:
        own = asked.setdefault(owner, {})
        for feature, text in _weights(table, row, columns).items():
            value = _value(table, text)
            weight = int(value) if isinstance(value, bool) else value
            if own.setdefault(feature, weight) != weight:
                table.problem(row, f"an earlier row gives {quote(feature)} another weight", kind="duplicate")
    return asked


def _weights(table: Table, row: SheetRow, columns: list[int]) -> dict[str, str]:
    """Those in one row. Of features listed by name, the most important comes first."""
    if table.how.layout == "long":
        feature, weight_at = row.cell(table.column_or("item", 1)), table.column("value")
        return {feature: "1" if weight_at is None else row.cell(weight_at)} if feature else {}
    if table.how.layout == "grid":
        return {table.header.cell(i): row.cell(i) for i in columns if row.cell(i)}
    listed = [part.strip() for i in columns for part in row.cell(i).split(";") if part.strip()]
    return {feature: str(len(listed) - place) for place, feature in enumerate(listed)}
