"""The smaller optional tables: houses, pins, consent and overrides."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.joining import columns_naming, owner_column, pair_columns
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import MISSING, title
from knapmatch.model.building.houses import houses_from
from knapmatch.model.errors import in_row, refusal
from knapmatch.model.ids import fold
from knapmatch.model.overrides import FIELDS
from knapmatch.model.wording import quote, some

NO_PLACE = MISSING | {"unplaced", "unmatched", "unassigned"}


def read_places(table: Table, families: Names, localities: Names) -> dict[Any, Any]:
    """A family and its locality on each row, as in pins and matchings. None stands for a blank."""
    family_at, locality_at = pair_columns(table, families, localities)
    rivals = [i for i in columns_naming(table, localities) if i not in (family_at, locality_at)]
    if (
        rivals
        and table.header.number
        and "item" not in table.options.given
        and table.column(localities.noun) is None
    ):
        headers = some(quote(table.header.cell(i) or i + 1) for i in sorted([locality_at, *rivals]))
        table.problem(
            table.header, f"any of {headers} could be meant", cure=f"head one {quote(localities.noun)}"
        )
    result = {}
    for family, row in table.keyed(families, family_at, once=True):
        text = row.cell(locality_at)
        blank = localities.get(text) is None and fold(text) in NO_PLACE
        result[family] = None if blank else localities.find(text, table.label, row.number)
    return result


def read_houses(table: Table, roster: Roster, people: Mapping[Any, Any], localities: Names) -> dict[Any, Any]:
    """Each house with the families that may live in it, or with its size and features."""
    locality_at, house_at = table.stated("id") or table.column("locality") or 0, table.column("house")
    house_at = 1 - min(locality_at, 1) if house_at is None else house_at
    houses: dict[Any, dict[str, list[SheetRow]]] = {}
    spelling: dict[tuple[Any, str], str] = {}
    for locality, row in table.keyed(localities, locality_at):
        stock, name = houses.setdefault(locality, {}), row.cell(house_at)
        if name:
            stock.setdefault(spelling.setdefault((locality, fold(name)), name), []).append(row)
        elif any(cell for i, cell in enumerate(row.cells) if i != locality_at):
            table.problem(row, "the house is blank", kind="missing")
    if absent := [locality for locality in localities.ids if locality not in houses]:
        table.notice(f"no row for {some(absent)}, so families there need no house")
    if table.column("size") is not None:
        return _houses_by_size(table, houses, (locality_at, house_at), roster, people)
    return {
        locality: {
            house: _tenants(table, rows, (locality_at, house_at), roster.names)
            for house, rows in stock.items()
        }
        for locality, stock in houses.items()
    }


def _tenants(table: Table, rows: list[SheetRow], ids: tuple[int, int], families: Names) -> list[Any]:
    found = []
    for row in rows:
        cells = [cell for i, cell in enumerate(row.cells) if i not in ids]
        if [fold(cell) for cell in cells] == ["all"] and families.get("all") is None:
            found += families.ids
        else:
            found += [families.find(cell, table.label, row.number) for cell in cells if cell]
    return [family for family in found if family is not None]


def _houses_by_size(
    table: Table,
    houses: Mapping[Any, Mapping[str, list[SheetRow]]],
    ids: tuple[int, int],
    roster: Roster,
    people: Mapping[Any, Any],
) -> dict[Any, Any]:
    size_at, features_at = table.require("size"), table.column("features")
    least_at, needs_at = table.column("min size", "minimum size"), roster.table.column("features", "needs")
    table.skip_columns((*ids, size_at, least_at, features_at))
    if needs_at is None and features_at is not None:
        table.problem(
            table.header, f"{roster.table.label} has no column 'features' to match", features_at, "missing"
        )

    def facts(house: str, row: SheetRow, *repeats: SheetRow) -> dict[str, Any]:
        for repeat in repeats:
            table.problem(repeat, f"the house {quote(house)} is listed twice", kind="duplicate")
        least = table.number(row, least_at) if least_at is not None and row.cell(least_at) else 0
        return {
            "size": table.number(row, size_at) or 0,
            "min_size": least or 0,
            "features": _features(row, features_at),
        }

    needs = {f: {"size": people[f], "features": _features(row, needs_at)} for f, row in roster.rows.items()}
    stock = {k: {house: facts(house, *rows) for house, rows in own.items()} for k, own in houses.items()}
    return houses_from(needs, stock)


def _features(row: SheetRow, column: int | None) -> list[str]:
    return (
        []
        if column is None
        else [word for part in re.split("[;,|]", row.cell(column)) if (word := fold(part))]
    )


def read_consent(table: Table, families: Names, localities: Names) -> dict[Any, Any]:
    """A row for each family, or for each family and locality, with an optional yes or no."""
    family_at = owner_column(table, families)
    locality_at, answer_at = _consent_columns(table, localities, family_at)
    table.skip_columns((family_at, locality_at, answer_at))
    answers: dict[tuple[Any, Any], bool] = {}
    for family, row in table.keyed(families, family_at):
        text = "" if locality_at is None else row.cell(locality_at)
        everywhere = localities.get(text) is None and fold(text) in ("", "all")
        place = None if everywhere else localities.find(text, table.label, row.number)
        answer = answer_at is None or answer_at == family_at or table.yes(row, answer_at)
        if answers.setdefault((family, place), answer) != answer:
            table.problem(row, f"an earlier row gives the opposite answer for {family}")
    places = defaultdict(list)
    for (family, place), answer in answers.items():
        if answer:
            places[family].append(place)
        elif place is not None and answers.get((family, None)):
            table.reading.problem(table.label, f"{family} consents everywhere, but refuses at {place}")
    return {family: "all" if None in listed else listed for family, listed in places.items()}


def _consent_columns(table: Table, localities: Names, family_at: int) -> tuple[int | None, int | None]:
    locality_at, answer_at = table.stated("item"), table.stated("value")
    locality_at = table.column("locality") if locality_at is None else locality_at
    answer_at = table.column("consent", "consents") if answer_at is None else answer_at
    if locality_at is None:
        locality_at = next(
            (i for i in columns_naming(table, localities) if i not in (family_at, answer_at)), None
        )
    if answer_at is None:
        width = max((len(row.cells) for row in table.rows), default=0)
        answer_at = next((i for i in range(family_at + 1, width) if i != locality_at), None)
    return locality_at, answer_at


def read_overrides(table: Table, families: Names, localities: Names) -> list[dict[str, Any]]:
    columns = {field: at for field in FIELDS if (at := table.column(field)) is not None}
    if unknown := [text for i, text in enumerate(table.header.cells) if i not in columns.values()]:
        raise refusal(
            in_row(table.label, table.header.number),
            f"unknown columns ({some(map(quote, unknown))}); the columns are {', '.join(map(title, FIELDS))}",
        )

    def value(row: SheetRow, field: str) -> Any:
        if field.endswith("class"):
            return table.whole(row, columns[field])
        return (localities if field == "locality" else families).find(
            row.cell(columns[field]), table.label, row.number
        )

    return [{field: value(row, field) for field, at in columns.items() if row.cell(at)} for row in table.rows]
