"""A `Market` from its tables."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from knapmatch.io.formats.cells import CURRENCY
from knapmatch.io.tables.dimensions import Limits, found_limits, people_among, stated_limits
from knapmatch.io.tables.features import FEATURE_TABLES, derived_lists
from knapmatch.io.tables.identity import grouping_column, id_column, mentions
from knapmatch.io.tables.lasting import shares_in_roster
from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.optional import OptionalTables
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import is_id_word, looks_numeric, title
from knapmatch.model.building.daycare import daycare
from knapmatch.model.building.settings import RUN_SETTINGS
from knapmatch.model.errors import InputError, in_row, refusal
from knapmatch.model.ids import fold
from knapmatch.model.market import Market, quiet_market
from knapmatch.model.spec import usual_people
from knapmatch.model.wording import count, quote, some


def market_from(layout: Layout) -> Market:
    reading, tables = layout.reading, {}
    for name in ("families", "localities"):
        with reading.problems.gathering():
            tables[name] = _roster_table(layout, name)
    if len(tables) < 2:
        reading.problems.check()
    first_titles = [table.titles[:2] for table in tables.values()]
    if "pinned" in layout.sources and first_titles == [
        [noun, *first_titles[0][1:]] for noun in ("family", "locality")
    ]:
        tables["families"].is_our_own = tables["families"].width > 1 and tables["families"].is_numeric(1)
    families, localities, arguments = (_daycare if layout.daycare else _knapsack)(layout, *tables.values())
    optional = OptionalTables(layout, families, localities, arguments)
    for name, read in optional.readers.items():
        if name in layout.sources:
            with reading.problems.gathering():
                arguments |= read()
    with reading.problems.gathering():
        arguments |= _groups(families, localities)
        arguments["shared_capacities"] = shares_in_roster(localities) | arguments.get("shared_capacities", {})
        if layout.sources.keys() & set(FEATURE_TABLES):
            arguments |= derived_lists(layout, families, localities, arguments)
        arguments |= {
            "family_columns": families.other_columns(),
            "locality_columns": localities.other_columns(),
        }
    if "scores" in layout.sources and "costs" in layout.sources:
        reading.problem(layout.label, "there are both scores and costs", "duplicate", cure="remove one")
    if "consent" in layout.settings and "consent" in arguments:
        reading.problem(layout.label, "consent is given both as a setting and as a table", cure="remove one")
    reading.problems.check()
    settings = dict(layout.settings)
    arguments["settings"] = {name: settings.pop(name) for name in RUN_SETTINGS if name in settings}
    try:
        return quiet_market(arguments | settings)  # an empty priority list has its own notice
    except InputError as error:
        raise InputError([optional.located(problem) for problem in error.problems]) from None


def _roster_table(layout: Layout, name: str) -> Table:
    table = layout.table(name)
    figures = [cell for cell in table.header.cells if looks_numeric(cell)]
    is_named = any(is_id_word(text) for text in table.titles if not re.search(r"\d", text))
    is_like_a_row = (
        figures
        and not is_named
        and all(table.is_numeric(i) == looks_numeric(text) for i, text in enumerate(table.header.cells))
    )
    if (
        is_like_a_row
        and "header" not in table.options.given
        and not layout.dimensions
        and not layout.daycare
        and not _shares_titles(layout, figures)
    ):
        example = "family,size" if name == "families" else "locality,capacity"
        cause = f"the file seems to have no header: its first row is {some(table.header.cells)}"
        raise table.refusal(cause, f"add a first row that names the columns, such as {example}", "missing")
    return table


def _shares_titles(layout: Layout, figures: list[str]) -> bool:
    """Dimensions may be named by numbers, as ages are."""
    first_rows = [layout.sheet(name).rows[0].cells for name in ("families", "localities")]
    return len(set(figures)) == len(figures) > 1 and first_rows[0][1:] == first_rows[1][1:]


def _id_columns(layout: Layout, families: Table, localities: Table) -> tuple[int, int]:
    amounts = set(families.titles) & set(localities.titles)
    amounts |= {
        title(name) for columns in layout.dimensions.values() for side in columns for name in side or ()
    }
    return (
        id_column(families, "family", amounts, partial(mentions, layout, "families")),
        id_column(localities, "locality", amounts, partial(mentions, layout, "localities")),
    )


def _knapsack(layout: Layout, families: Table, localities: Table) -> tuple[Roster, Roster, dict[str, Any]]:
    ids = _id_columns(layout, families, localities)
    group = grouping_column(families, ids[0])
    limits = (
        stated_limits(layout.dimensions, families, localities)
        if layout.dimensions
        else found_limits(families, localities, ids)
    )
    size_columns = [at for columns in limits.values() for at in columns.size]
    who = Roster(
        families, "family", size_columns, ids[0] if group is None else group, repeats=group is not None
    )
    where = Roster(
        localities, "locality", [at for columns in limits.values() for at in columns.capacity], ids[1]
    )
    sizes = who.amounts(
        [columns.size for columns in limits.values()], [columns.each for columns in limits.values()]
    )
    capacities = where.amounts([columns.capacity for columns in limits.values()], unlimited=True)
    arguments = {"dimensions": list(limits), "sizes": sizes, "capacities": capacities}
    if group is not None:
        families.notice(
            f"{count(len(families.rows), 'row')} were grouped by {quote(families.name_of(group))} into "
            f"{count(len(sizes), 'family')}"
        )
    return (
        who,
        where,
        arguments | {"people": layout.settings.pop("people", None) or _people(families, limits, sizes)},
    )


def _people(families: Table, limits: Limits, sizes: Mapping[Any, list[Any]]) -> list[str]:
    priced = [
        name
        for name, columns in limits.items()
        if any(CURRENCY.search(cell) for at in columns.size for cell in families.sample(at))
    ]
    people = people_among(list(limits), sizes.values(), priced)
    if len(people) < len(usual_people(list(limits))):
        cure = families.reading.how_to_set("people", ["..."])
        others = some(quote(name) for name in limits if name not in people)
        families.notice(
            f"people are counted by {' + '.join(people)}, not also by {others}; to count otherwise, {cure}"
        )
    return people


def _daycare(layout: Layout, families: Table, localities: Table) -> tuple[Roster, Roster, dict[str, Any]]:
    assert layout.daycare is not None
    age_at = families.require(layout.daycare.age)
    seats_at = {age: localities.require(column) for age, column in layout.daycare.seats.items()}
    if len(set(seats_at.values())) < len(seats_at):
        raise refusal(
            layout.label, "two ages have the same column of seats, which would count twice", "duplicate"
        )
    ids = _id_columns(layout, families, localities)
    who = Roster(families, "family", column=ids[0])
    where = Roster(localities, "locality", list(seats_at.values()), ids[1])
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
