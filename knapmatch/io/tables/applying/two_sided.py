"""A `Market` from its tables."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from knapmatch.io.tables.applying import admissions, conditions, places, placing
from knapmatch.io.tables.applying.features import derived_lists
from knapmatch.io.tables.applying.lists import Rankings, read_lists, read_preflib
from knapmatch.io.tables.applying.opened import Tables
from knapmatch.io.tables.applying.placing import Tenancies
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.applying.values import (
    allowed_by_matching_columns,
    allowed_by_table,
    allowed_except,
    read_scores,
)
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.reading import FEATURE_TABLES
from knapmatch.io.tables.roles import SIDES, amount_for_each, limit_columns, listing_columns, roles_of
from knapmatch.io.tables.table import Table
from knapmatch.model.arguments.pairs import PairValues
from knapmatch.model.arguments.registry import of_shape
from knapmatch.model.arguments.settings import RUN_SETTINGS
from knapmatch.model.arguments.shapes import AmountByLocality, FamilySets, PlaceOfFamily
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import AnyId, Arguments, FamilyId, LocalityId
from knapmatch.model.basics.wording import count, quote, some
from knapmatch.model.building.daycare import daycare
from knapmatch.model.errors import InputError, InputProblem, Place, in_row, refusal
from knapmatch.model.market import Market, quiet_market
from knapmatch.model.spec import usual_people


def market_from(tables: Tables) -> Market:
    """Build the market of families and localities that the tables describe, gathering all their problems."""
    log, reading = tables.log, tables.reading
    for name in SIDES:
        with log.problems.gathering():
            tables[name]
    if len(tables.opened) < len(SIDES):
        log.problems.check()
    builder = _Builder(tables)
    for name, read in builder.readers().items():
        with log.problems.gathering():
            may_be_empty = name not in ("scores", "costs", "preferences", "priorities")
            if name in tables and not (may_be_empty and tables.is_empty(name)):
                builder.arguments[name] = read(name)
    with log.problems.gathering():
        builder.finish()
    if "scores" in tables and "costs" in tables:
        log.problem(tables.label, "there are both scores and costs", "duplicate", cure="remove one")
    for name in "consent", "places":
        if name in reading.settings and name in tables and name in builder.arguments:
            log.problem(tables.label, f"{name} is given both as a setting and as a table", cure="remove one")
    if reading.barred and not any(name in tables for name in FEATURE_TABLES):
        log.problem(tables.label, "barred is for wishes and weights, and there are none", cure="remove it")
    log.problems.check()
    builder.add_those_linked_to()
    settings = dict(reading.settings)
    builder.arguments["settings"] = {name: settings.pop(name) for name in RUN_SETTINGS if name in settings}
    try:
        return quiet_market(builder.arguments | settings)  # an empty priority list has its own notice
    except InputError as error:
        raise InputError(list(map(builder.located, error.problems))) from None


class _Builder:
    """Gathers the keyword arguments of the market."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.reading = tables.reading
        holds_lists = "preferences" in tables and self.reading.roster_beside("preferences") is not None
        lists = listing_columns(tables["preferences"]) if holds_lists else []
        self.families = Roster(tables["families"], "family", lists=lists)
        self.localities = Roster(tables["localities"], "locality")
        self._linked_to: set[FamilyId] = set()
        self._periods: Arguments = {}  # what a form with a list for each period says
        self.arguments = self._daycare() if self.reading.daycare else self._limits()

    def _limits(self) -> Arguments:
        if not self.reading.dimensions and not self.tables.log.problems:
            self.tables.log.problem(self.tables.label, "the reading has no dimensions", "missing")
        table = self.families.table
        if table.how.group_by not in (None, "none"):
            rows, families = count(len(table.rows), "row"), count(len(self.families.rows), "family")
            table.notice(f"{rows} were grouped by {quote(table.how.group_by)} into {families}")
        return {
            "dimensions": list(self.reading.dimensions),
            "sizes": self._amounts(self.families),
            "capacities": self._amounts(self.localities),
            "people": self.reading.people,
        }

    def _amounts(self, roster: Roster) -> dict[AnyId, list[Any]]:
        """For each id, a number for each dimension."""
        table, side = roster.table, SIDES[roster.table.name]
        if table.how.seat_class:
            return admissions.read_seat_classes(roster, list(self.reading.dimensions))
        parts = []
        for name, columns in limit_columns(self.reading, table).items():
            each = (
                None
                if columns
                else amount_for_each(table, getattr(self.reading.dimensions[name], side) or [name])
            )
            parts.append(
                roster.amounts(columns, each, unlimited=side == "capacity" and not self.reading.daycare)
            )
        return {name: amounts for name, *amounts in zip(roster.rows, *parts, strict=True)}

    def _daycare(self) -> Arguments:
        stated, table = self.reading.daycare, self.families.table
        assert stated is not None
        if self.reading.dimensions:
            raise refusal(self.tables.label, "[daycare] cannot be given with [dimensions]")
        if not stated.seats or stated.flexible is None:
            cause = "[daycare] needs seats, with each age's column, and flexible = true or flexible = false"
            raise refusal(self.tables.label, cause, "missing")
        if len(set(map(self.localities.table.require, stated.seats.values()))) < len(stated.seats):
            cause = "two ages have the same column of seats, which would count twice"
            raise refusal(self.tables.label, cause, "duplicate")
        age_at = table.require(stated.age or "age")
        ages = {child: table.whole(row, age_at) for child, row in self.families.rows.items()}
        seats = {
            k: dict(zip(stated.seats, row, strict=True)) for k, row in self._amounts(self.localities).items()
        }
        try:
            return daycare(ages, seats, flexible=stated.flexible, ratios=stated.ratios)
        except InputError as error:
            raise InputError(list(map(self.located, error.problems))) from None

    def readers(self) -> dict[str, Callable[[str], object]]:
        """For each optional table, how it gives the argument of the same name. A later entry wins."""
        tables, dimensions = self.tables, self.arguments["dimensions"]
        families, localities = self.families.names, self.localities.names

        def about_pairs(read: Callable[..., object]) -> Callable[[str], object]:
            return lambda name: read(tables[name], families, localities)

        return {
            **dict.fromkeys(("scores", "costs"), about_pairs(read_scores)),
            "compatibility": about_pairs(allowed_by_table),
            "incompatible": about_pairs(places.read_several_places),
            "one_of": lambda name: places.read_sets(tables[name], self.localities, self._is_roster(name)),
            "preferences": self._preferences,
            "priorities": self._priorities,
            "houses": self._houses,
            "consent": about_pairs(placing.read_consent),
            **dict.fromkeys(of_shape(PlaceOfFamily), about_pairs(placing.read_places)),
            "pinned": self._pinned,
            "overrides": about_pairs(placing.read_overrides),
            "grounds": about_pairs(placing.read_grounds),
            **dict.fromkeys(
                of_shape(AmountByLocality),
                lambda name: conditions.read_least(tables[name], localities, dimensions),
            ),
            "shared_capacities": lambda name: conditions.read_shared(
                tables[name], self.localities, dimensions
            ),
            **dict.fromkeys(of_shape(FamilySets), self._links),
            "sites": lambda name: admissions.read_sites(tables[name], localities),
            **dict.fromkeys(("points", "tickets"), self._figures),
            "siblings": self._siblings,
            "reserves": lambda name: admissions.read_reserves(tables[name], self.families, localities),
            "places": lambda name: places.read_counts(tables[name], self.families, self._is_roster(name)),
            "group_floors": lambda name: conditions.read_group_floors(tables[name], self.families),
        }

    def _is_roster(self, name: str) -> bool:
        return self.reading.roster_beside(name) is not None

    def _preferences(self, name: str) -> Rankings:
        families, sources, file = self.families.names, self.tables.sources, self.reading.tables[name].file
        if sources.is_preflib(file):
            return read_preflib(sources.path(file), self.tables.log, families, self.localities.names)
        if self.tables[name].how.periods:
            sets = self.arguments.get("one_of", {})
            self._periods = places.read_periods(self.tables[name], families, self.localities.names, sets)
            lists: Rankings = self._periods["preferences"]
        else:
            lists = read_lists(self.tables[name], families, self.localities.names)
        if "wishes" not in self.tables and (absent := [f for f in families.ids if f not in lists]):
            who = f"{count(len(absent), 'family')} in {families.home}"
            self.tables[name].notice(f"no row for {who}, who so list nothing ({some(absent)})")
        return lists

    def _priorities(self, name: str) -> Rankings:
        table = self.tables[name]
        lists = read_lists(table, self.localities.names, self.families.names)
        if "weights" not in self.tables and (absent := [k for k in self.localities.rows if k not in lists]):
            table.notice(f"no row for {some(absent)}, so priorities there follow the scores, or else tie")
        if closed := [locality for locality, listed in lists.items() if not listed]:
            table.warn(f"the list is empty for {some(closed)}, so nobody can be placed there")
        return lists

    def _figures(self, name: str) -> admissions.Figures:
        where = admissions.with_sites(self.localities.names, self.arguments.get("sites", ()), self.tables.log)
        return admissions.read_figures(self.tables[name], self.families.names, where)

    def _siblings(self, name: str) -> list[list[FamilyId]]:
        return admissions.read_siblings(self.tables[name], self.families.names, self._is_roster(name))

    def _links(self, name: str) -> list[list[FamilyId]]:
        """A family of the year that is only linked to joins the market with no size."""
        own, log = self.families.names, self.tables.log
        earlier = [family for family in log.earlier_families if own.get(str(family)) is None]
        names = Names(own.noun, [*own.ids, *earlier], f"{own.home} or the year", log) if earlier else own
        links = conditions.read_family_sets(self.tables[name], names)
        self._linked_to |= {family for link in links for family in link if family not in self.families.rows}
        return links

    def _houses(self, name: str) -> Tenancies:
        table, dimensions = self.tables[name], self.arguments["dimensions"]
        stated = set(map(str.casefold, self.reading.people or ()))
        counted = [d for d, each in enumerate(dimensions) if each.casefold() in stated] or usual_people(
            dimensions
        )
        if len(counted) > 1 and table.how.size is not None:
            table.notice(f"a family's size is taken as {' + '.join(dimensions[d] for d in counted)}")
        people = {family: sum(size[d] for d in counted) for family, size in self.arguments["sizes"].items()}
        return placing.read_houses(table, self.families, people, self.localities.names)

    def _pinned(self, name: str) -> dict[FamilyId, LocalityId]:
        has_several = "places" in self.tables or self._periods or self.reading.settings.get("places", 1) != 1
        read = places.read_several_places if has_several else placing.read_places
        pins = read(self.tables[name], self.families.names, self.localities.names)
        if (blank := [family for family, k in pins.items() if k is None]) and not self.tables.log.problems:
            self.tables[name].notice(f"skipped the rows with no locality ({some(blank)})")
        return {family: locality for family, locality in pins.items() if locality is not None}

    def finish(self) -> None:
        """Add what the columns of the two rosters say."""
        arguments, families, localities = self.arguments, self.families, self.localities
        allowed = [arguments.pop("compatibility")] if "compatibility" in arguments else []
        if families.table.how.match or localities.table.how.match:
            allowed.append(allowed_by_matching_columns(families, localities))
        if barred := arguments.pop("incompatible", None):
            allowed.append(allowed_except(barred, families.names, localities.names))
        if allowed:
            family, locality = np.nonzero(~np.all(allowed, axis=0))
            arguments["incompatible"] = PairValues(family, locality, np.ones(len(family), bool))
        if localities.table.how.minimum and "minimums" in arguments:
            raise refusal(
                self.tables.label, "minimums are given both as a column and as a table", cure="remove one"
            )
        arguments.setdefault("minimums", conditions.least_in_roster(localities))
        arguments["shared_capacities"] = conditions.shares_in_roster(localities) | arguments.get(
            "shared_capacities", {}
        )
        self._add_groups()
        if self._periods:
            arguments.setdefault("places", self._periods["places"])
            arguments["one_of"] = self._periods["one_of"]
        if any(name in self.tables for name in FEATURE_TABLES):
            arguments |= derived_lists(self.tables, families, localities, arguments)
        else:  # with features, every column of a roster may be asked for
            self.tables.announce_unused_columns()
        arguments["family_columns"] = families.carried(self._not_carried(families.table))
        arguments["locality_columns"] = localities.carried(self._not_carried(localities.table))

    def _not_carried(self, roster: Table) -> set[int]:
        """The columns of its ids and limits, and those of a grid or a long table in the same sheet."""
        used = {column for columns in limit_columns(self.reading, roster).values() for column in columns}
        for table in self.tables.beside(roster):
            if table.how.layout not in (None, "choices"):
                used.update(roles_of(self.reading, table))
        return used | set(roster.columns("id") if roster.how.group_by in (None, "none") else ())

    def add_those_linked_to(self) -> None:
        """They come last, since the scores name their families by position."""
        for family in sorted(self._linked_to, key=str):
            self.arguments["sizes"][family] = [0] * len(self.arguments["dimensions"])
            if "groups" in self.arguments:
                self.arguments["groups"][family] = "unknown"

    def _add_groups(self) -> None:
        if (flag_at := self.localities.table.column("one_group_only")) is None:
            return
        table = self.families.table
        restricted = [k for k, row in self.localities.rows.items() if self.localities.table.yes(row, flag_at)]
        group_at = table.require(table.how.group or "group")
        for row in self.families.rows.values():
            if restricted and not row.cell(group_at):
                table.problem(row, "the group is blank", group_at, kind="missing")
        self.arguments["one_group_only"] = restricted
        self.arguments["groups"] = {f: fold(row.cell(group_at)) for f, row in self.families.rows.items()}

    def located(self, problem: InputProblem) -> InputProblem:
        """A problem that only the whole market shows, at the file and rows that it comes from."""
        if problem.table == "ages":
            return problem.moved_to(in_row(self.families.table.label, self.families.rows[problem.id].number))
        if problem.place is None or problem.table not in ("pinned", "overrides", "guaranteed", "tickets"):
            return problem.within(self.tables.label)
        table = self.tables[problem.place.table]
        if problem.table == "overrides" and problem.place.keys:  # the rule's position
            rows = [table.rows[cast(int, problem.place.keys[0])]]
        else:
            known = self.families.names.get
            rows = [row for row in table.rows if any(known(cell) in problem.ids for cell in row.cells)]
        return problem.moved_to(Place(table.label, rows=tuple(row.number for row in rows)))
