"""An `InstitutionMarket` or a `RegionalMarket` from its tables."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import TypeVar

from knapmatch.institutions.housing.market import InstitutionMarket
from knapmatch.institutions.regional.market import RegionalMarket
from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.applying.lists import Rankings, read_lists
from knapmatch.io.tables.applying.opened import Tables
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, refusal

_Market = TypeVar("_Market")


def housing_from(tables: Tables) -> InstitutionMarket:
    """Build the market of households, apartments and institutions that the tables describe."""
    institutions, quotas = _numbers(tables["institutions"], "institution")
    apartments, priorities = _introduced(tables["priorities"], "apartment", institutions.names)
    households, preferences = _introduced(tables["preferences"], "household", apartments)
    rankings = _rankings(tables["rankings"], institutions.names, apartments, households)
    return _built(tables, InstitutionMarket, [], quotas, rankings, preferences, priorities)


def regional_from(tables: Tables) -> RegionalMarket:
    """Build the market of doctors, hospitals and regional caps that the tables describe."""
    regions, caps = _numbers(tables["regions"], "region")
    table = tables["hospitals"]
    hospitals, capacities = _numbers(table, "hospital")
    region_at, target_at = table.require(table.how.region or "region"), table.column("target")
    members: dict[AnyId, list[AnyId]] = {region: [] for region in caps}
    targets = {}
    for hospital, row in hospitals.rows.items():
        if (region := regions.names.find(row.cell(region_at), table.label, row.number)) is not None:
            members[region].append(hospital)
        if target_at is not None and row.cell(target_at):
            targets[hospital] = table.whole(row, target_at)
    doctors, preferences = _introduced(tables["preferences"], "doctor", hospitals.names)
    priorities = read_lists(tables["priorities"], hospitals.names, doctors)
    arguments = capacities, preferences, priorities, members, caps
    return _built(tables, RegionalMarket, ["seed"], *arguments, targets=targets)


def _built(
    tables: Tables, kind: Callable[..., _Market], settings: list[str], *arguments: object, **keywords: object
) -> _Market:
    """Call the market's constructor, refusing any setting that is not among `settings`."""
    reading = tables.reading
    tables.announce_unused_columns()
    tables.log.problems.check()
    others = [name for name in ("dimensions", "daycare", "people", "barred") if getattr(reading, name)]
    for name in [*reading.settings.keys() - settings, *others]:
        raise refusal(tables.label, f"{quote(name)} does not apply to this kind of market")
    try:
        return kind(*arguments, **keywords, **reading.settings)
    except InputError as error:
        raise InputError([problem.within(tables.label) for problem in error.problems]) from None


def _numbers(table: Table, noun: str) -> tuple[Roster, dict[AnyId, int]]:
    roster, column = Roster(table, noun), table.column_or("value", 1)
    return roster, {name: table.whole(row, column) for name, row in roster.rows.items()}


def _introduced(table: Table, noun: str, items: Names) -> tuple[Names, Rankings]:
    """A table of lists whose rows also say who exists."""
    owners = Roster(table, noun, may_repeat=True).names
    lists = read_lists(table, owners, items)
    return owners, {owner: lists.get(owner, []) for owner in owners.ids}


def _rankings(table: Table, institutions: Names, apartments: Names, households: Names) -> Rankings:
    """Rows of institution, apartment and one or more households, best first or with a rank."""
    rank_at, apartment_at = table.column("value"), table.column_or("item", 1)
    columns = [i for i in listing_columns(table) if i != apartment_at]
    ranked: dict[AnyId, dict[tuple[AnyId, AnyId], tuple[Fraction | int, SheetRow]]] = defaultdict(dict)
    ranks_used: dict[tuple[AnyId, Fraction | int], int] = {}
    for institution, row in table.keyed(institutions, table.column_or("id", 0)):
        apartment = apartments.find(row.cell(apartment_at), table.label, row.number)
        rank = row.number if rank_at is None else table.number(row, rank_at) or 0
        if (other := ranks_used.setdefault((institution, rank), row.number)) != row.number:
            table.problem(row, f"row {other} has the same rank, and ties are not defined in this market")
        for text in filter(None, map(row.cell, columns)):
            pair = apartment, households.find(text, table.label, row.number)
            if pair in ranked[institution] and None not in pair:
                earlier = ranked[institution][pair][1].number
                table.problem(row, f"the pair {apartment}, {text} is in row {earlier} too", kind="duplicate")
            ranked[institution][pair] = rank, row
    return {
        institution: sorted(pairs, key=lambda pair: pairs[pair][0]) for institution, pairs in ranked.items()
    }
