"""An `InstitutionMarket` or a `RegionalMarket` from its tables."""

import re
from collections import defaultdict
from typing import Any

from knapmatch.institutions.housing.market import InstitutionMarket
from knapmatch.institutions.regional.market import RegionalMarket
from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.identity import id_column
from knapmatch.io.tables.joining import is_header_word, joined
from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.lists.weighing import list_table, read_lists
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.table import Table
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.wording import quote


def housing_from(layout: Layout) -> InstitutionMarket:
    reading = layout.reading
    institutions, quotas = _numbers(layout, "institutions", "institution", "quota")
    apartments, priorities = _introduced(layout, "priorities", "apartment", institutions.names)
    households, preferences = _introduced(layout, "preferences", "household", apartments)
    table = joined(
        layout.sheet("rankings"), reading, institutions.names, apartments, options=layout.options("rankings")
    )
    rankings = _rankings(table, institutions.names, apartments, households)
    reading.problems.check()
    return _built(layout, InstitutionMarket, quotas, rankings, preferences, priorities)  # type: ignore[no-any-return]


def regional_from(layout: Layout) -> RegionalMarket:
    reading = layout.reading
    regions, caps = _numbers(layout, "regions", "region", "cap")
    hospitals, capacities = _numbers(
        layout, "hospitals", "hospital", "capacity", "region", "target", "targets"
    )
    table = hospitals.table
    region_at, target_at = table.require("region"), table.column("target", "targets")
    members: dict[Any, list[Any]] = {region: [] for region in caps}
    targets = {}
    for hospital, row in hospitals.rows.items():
        if (region := regions.names.find(row.cell(region_at), table.label, row.number)) is not None:
            members[region].append(hospital)
        if target_at is not None and row.cell(target_at):
            targets[hospital] = table.whole(row, target_at)
    doctors, preferences = _introduced(layout, "preferences", "doctor", hospitals.names)
    priorities = read_lists(
        list_table(
            layout.sheet("priorities"), reading, hospitals.names, doctors, layout.options("priorities")
        ),
        hospitals.names,
        doctors,
    )
    reading.problems.check()
    seed = layout.settings.pop("seed", 0)
    arguments = capacities, preferences, priorities, members, caps
    return _built(layout, RegionalMarket, *arguments, targets=targets, seed=seed)  # type: ignore[no-any-return]


def _built(layout: Layout, kind: Any, *arguments: Any, **keywords: Any) -> Any:
    if unused := [*layout.settings, *layout.dimensions, *(["daycare"] if layout.daycare else [])]:
        raise refusal(layout.label, f"{quote(unused[0])} does not apply to this kind of market")
    try:
        return kind(*arguments, **keywords)
    except InputError as error:
        raise InputError([problem.within(layout.label) for problem in error.problems]) from None


def _numbers(
    layout: Layout, name: str, noun: str, header: str, *others: str
) -> tuple[Roster, dict[Any, int]]:
    table = layout.table(name)
    column = table.require(table.options.take("value") or header)
    ids = id_column(table, noun, [header, *others], set)
    table.skip_columns((ids, column, *map(table.column, others)))
    roster = Roster(table, noun, [column], ids)
    return roster, {key: table.whole(row, column) for key, row in roster.rows.items()}


def _introduced(layout: Layout, name: str, noun: str, items: Names) -> tuple[Names, dict[Any, list[Any]]]:
    """A table of lists whose rows also say who exists."""
    sheet = layout.sheet(name)
    # "household" alone starts a header; "Household 7" is an id.
    headers = (
        r.number
        for r in sheet.rows[:20]
        if len(r.cells) > 1 and is_header_word(r.cells[0]) and not re.search(r"\d", r.cells[0])
    )
    header = next(headers, None)

    def is_data(row: SheetRow) -> bool:
        return (
            any(items.get(cell) is not None for cell in row.cells[:3])
            if header is None
            else row.number > header
        )

    table = Table(sheet, layout.reading, is_data, layout.options(name))
    column = table.stated("id")
    column = table.column(noun) or 0 if column is None else column
    owners = Roster(table, noun, column=column, repeats=True).names
    lists = read_lists(table, owners, items)
    return owners, {owner: lists.get(owner, []) for owner in owners.ids}


def _rankings(
    table: Table, institutions: Names, apartments: Names, households: Names
) -> dict[Any, list[Any]]:
    """Rows of institution, apartment and one or more households, best first or with a ``rank``."""
    rank_at = table.column("rank")
    institution_at = table.stated("id") or table.column("institution") or 0
    apartment_at = 1 if (named := table.column("apartment")) is None else named
    ranked: dict[Any, dict[tuple[Any, Any], tuple[Any, SheetRow]]] = defaultdict(dict)
    ranks_used: dict[tuple[Any, Any], int] = {}
    for institution, row in table.keyed(institutions, institution_at):
        apartment = apartments.find(row.cell(apartment_at), table.label, row.number)
        rank = row.number if rank_at is None else table.number(row, rank_at) or 0
        if (other := ranks_used.setdefault((institution, rank), row.number)) != row.number:
            table.problem(row, f"row {other} has the same rank, and ties are not defined in this market")
        for i, text in enumerate(row.cells):
            if text and i not in (institution_at, apartment_at, rank_at):
                pair = apartment, households.find(text, table.label, row.number)
                if pair in ranked[institution] and None not in pair:
                    table.problem(
                        row,
                        f"the pair {apartment}, {text} is in row {ranked[institution][pair][1].number} too",
                        kind="duplicate",
                    )
                ranked[institution][pair] = rank, row
    return {
        institution: [pair for pair, _ in sorted(pairs.items(), key=lambda entry: entry[1][0])]
        for institution, pairs in ranked.items()
    }
