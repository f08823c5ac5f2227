"""The small tables about who may be placed where: pins, houses, consent, overrides and grounds."""

from collections import defaultdict
from collections.abc import Mapping

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.applying.layouts import owner_rows, pair_rows
from knapmatch.io.tables.applying.roster import Amount, Roster
from knapmatch.io.tables.applying.values import listed_in
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.arguments.consent import FIELDS
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import AnyId, FamilyId, LocalityId
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.building.houses import houses_from
from knapmatch.model.errors import refusal

_EVERY = "all"  # in place of a list of ids
Stock = dict[LocalityId, dict[str, list[SheetRow]]]  # the rows of each house of each locality
Tenancies = dict[LocalityId, dict[AnyId, list[FamilyId]]]  # the families that may live in each house


def read_places(table: Table, families: Names, localities: Names) -> dict[FamilyId, LocalityId | None]:
    """Read a family and its locality from each row, as in pins and matchings. None stands for a blank."""
    column = table.column_or("item", 1)
    return {
        family: table.find(localities, row, row.cell(column))
        for family, row in owner_rows(table, families).items()
    }


def read_houses(
    table: Table, families: Roster, people: Mapping[FamilyId, Amount], localities: Names
) -> Tenancies:
    """Read who may live in each house, whether the table lists them or gives sizes and features."""
    locality_at, house_at = table.column_or("id", 0), table.column_or("name", 1)
    houses: Stock = {}
    spelling: dict[tuple[LocalityId, str], str] = {}
    for locality, row in table.keyed(localities, locality_at):
        stock, name = houses.setdefault(locality, {}), row.cell(house_at)
        if name:
            first_spelling = spelling.setdefault((locality, fold(name)), name)
            stock.setdefault(first_spelling, []).append(row)
        elif any(cell for i, cell in enumerate(row.cells) if i != locality_at):
            table.problem(row, "the house is blank", kind="missing")
    if absent := [locality for locality in localities.ids if locality not in houses]:
        table.notice(f"no row for {some(absent)}, so families there need no house")
    if table.how.size is not None:
        return _houses_by_size(table, houses, families, people)
    columns = [i for i in listing_columns(table) if i != house_at]
    return {
        locality: {house: _tenants(table, rows, columns, families.names) for house, rows in stock.items()}
        for locality, stock in houses.items()
    }


def _tenants(table: Table, rows: list[SheetRow], columns: list[int], families: Names) -> list[FamilyId]:
    found = []
    for row in rows:
        cells = list(filter(None, map(row.cell, columns)))
        is_for_all = list(map(fold, cells)) == [_EVERY] and families.get(_EVERY) is None
        found += families.ids if is_for_all else [table.find(families, row, cell) for cell in cells]
    return [family for family in found if family is not None]


def _houses_by_size(
    table: Table, houses: Stock, families: Roster, people: Mapping[FamilyId, Amount]
) -> Tenancies:
    size_at, least_at = table.column_or("size", 2), table.column("min_size")
    features_at, needs_at = table.column("features"), families.table.column("features")
    if needs_at is None and features_at is not None:
        cause = f"{families.table.label} has no column 'features' to match"
        table.problem(table.header, cause, features_at, "missing")

    def features(row: SheetRow, column: int | None) -> list[str]:
        return [] if column is None else listed_in(row.cell(column))

    def facts(house: str, row: SheetRow, *repeats: SheetRow) -> dict[str, object]:
        for repeat in repeats:
            table.problem(repeat, f"the house {quote(house)} is listed twice", kind="duplicate")
        least = table.number(row, least_at) if least_at is not None and row.cell(least_at) else 0
        size = table.number(row, size_at)
        return {"size": size or 0, "min_size": least or 0, "features": features(row, features_at)}

    needs = {f: {"size": people[f], "features": features(row, needs_at)} for f, row in families.rows.items()}
    stock = {k: {house: facts(house, *rows) for house, rows in own.items()} for k, own in houses.items()}
    return houses_from(needs, stock)


def read_consent(table: Table, families: Names, localities: Names) -> dict[FamilyId, str | list[LocalityId]]:
    """Read where each family consents. A row names a family, and may name a locality and say yes or no."""
    locality_at, answer_at = table.column("item"), table.column("value")
    answers: dict[tuple[FamilyId, LocalityId | None], bool] = {}
    for family, row in table.keyed(families, table.column_or("id", 0)):
        text = "" if locality_at is None else row.cell(locality_at)
        is_everywhere = localities.get(text) is None and fold(text) in ("", _EVERY)
        place = None if is_everywhere else localities.find(text, table.label, row.number)
        answer = answer_at is None or table.yes(row, answer_at)
        if answers.setdefault((family, place), answer) != answer:
            table.problem(row, f"an earlier row gives the opposite answer for {family}")
    places = defaultdict(list)
    for (family, place), answer in answers.items():
        if answer:
            places[family].append(place)
        elif place is not None and answers.get((family, None)):
            table.log.problem(table.label, f"{family} consents everywhere, but refuses at {place}")
    return {family: _EVERY if None in listed else listed for family, listed in places.items()}


def read_overrides(table: Table, families: Names, localities: Names) -> list[dict[str, object]]:
    """Read the rules of allowed overrides, from columns that are headed as the keys of a rule are."""
    columns = {field: at for field in FIELDS if (at := table.headed(field)) is not None}
    if unknown := [table.name_of(i) for i in listing_columns(table) if i not in columns.values()]:
        known = ", ".join(FIELDS).replace("_", " ")
        raise refusal(table.place, f"unknown columns ({some(map(quote, unknown))}); the columns are {known}")

    def value(row: SheetRow, field: str) -> AnyId | int:
        if field.endswith("class"):
            return table.whole(row, columns[field])
        names = localities if field == "locality" else families
        return names.find(row.cell(columns[field]), table.label, row.number)

    return [{field: value(row, field) for field, at in columns.items() if row.cell(at)} for row in table.rows]


def read_grounds(table: Table, families: Names, localities: Names) -> dict[FamilyId, dict[LocalityId, str]]:
    """Read the text that says what each family's rank at each locality rests on."""
    column = table.column_or("value", 2)
    grounds: dict[FamilyId, dict[LocalityId, str]] = {}
    for family, locality, row in pair_rows(table, families, localities):
        own = grounds.setdefault(family, {})
        if locality is not None:
            own[locality] = row.cell(column)
    return grounds
