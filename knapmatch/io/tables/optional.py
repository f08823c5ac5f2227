"""The optional tables of a `Market`, each read into keyword arguments."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.tables.conditions import read_consent, read_houses, read_overrides, read_places
from knapmatch.io.tables.joining import joined
from knapmatch.io.tables.lasting import (
    read_family_sets,
    read_grounds,
    read_group_floors,
    read_least,
    read_shared,
)
from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.lists.tiers import Rankings
from knapmatch.io.tables.lists.weighing import list_table, read_lists
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.pair_values import PairTable
from knapmatch.io.tables.preflib import read_preflib
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.scores import read_compatibility, read_scores
from knapmatch.io.tables.table import Table
from knapmatch.model.building.conditions import CONDITION_PARSERS
from knapmatch.model.errors import InputProblem, Place
from knapmatch.model.spec import usual_people
from knapmatch.model.wording import count, some

Arguments = dict[str, Any]


class OptionalTables:
    def __init__(self, layout: Layout, roster: Roster, places: Roster, known: Mapping[str, Any]) -> None:
        """`known` holds the dimensions and the sizes."""
        self._layout, self._reading, self._roster, self._known = layout, layout.reading, roster, known
        self._families, self._localities, self._places = roster.names, places.names, places
        self._tables: dict[str, Table] = {}  # those whose rows a later problem may lead back to

    @property
    def readers(self) -> dict[str, Callable[[], Arguments]]:
        return {
            "scores": partial(self._values, "scores"),
            "costs": partial(self._values, "costs"),
            "compatibility": self._compatibility,
            "preferences": self._preferences,
            "priorities": self._priorities,
            "houses": partial(self._unless_empty, "houses", self._houses),
            "consent": partial(self._unless_empty, "consent", self._consent),
            "pinned": partial(self._unless_empty, "pinned", self._pinned),
            "overrides": partial(self._unless_empty, "overrides", self._overrides),
            **{
                name: partial(self._unless_empty, name, partial(self._condition, name))
                for name in (*CONDITION_PARSERS, "grounds")
            },
        }

    def _unless_empty(self, name: str, read: Callable[[Sheet], object]) -> Arguments:
        sheet = self._layout.sheet(name)
        if not sheet.rows:
            self._reading.notices.append(f"{sheet.label}: skipped, as it is empty.")
            return {}
        return {name: read(sheet)}

    def _joined(self, name: str, owners: Names, items: Names) -> Table:
        return joined(
            self._layout.sheet(name), self._reading, owners, items, options=self._layout.options(name)
        )

    def _taken(self, name: str, roster: Roster) -> set[str]:
        """The titles that a roster uses, if this table is in the same file."""
        is_shared = self._layout.sheet(name) is roster.table.sheet
        return {roster.table.title_of(i) for i in roster.used} - {roster.names.title} if is_shared else set()

    def _pairs(self, name: str) -> PairTable:
        layout = self._layout
        return PairTable(
            layout.sheet(name),
            self._reading,
            self._families,
            self._localities,
            layout.options(name),
            self._taken(name, self._roster),
        )

    def _values(self, name: str) -> Arguments:
        values, are_costs = read_scores(self._pairs(name), name == "costs")
        return {"costs" if are_costs else "scores": values}

    def _compatibility(self) -> Arguments:
        return {"incompatible": read_compatibility(self._pairs("compatibility"))}

    def _lists(self, name: str, roster: Roster, items: Names) -> tuple[Table, Rankings]:
        options = self._layout.options(name)
        if self._layout.sheet(name) is roster.table.sheet:
            for option in roster.table.options.given.keys() & {"id", "header", "repeats"}:
                options.given.setdefault(option, roster.table.options.given[option])
        table = list_table(self._layout.sheet(name), self._reading, roster.names, items, options)
        return table, read_lists(table, roster.names, items, self._taken(name, roster))

    def _preferences(self) -> Arguments:
        source, families = self._layout.sources["preferences"], self._families
        if source.path is not None and source.is_preflib:
            return {"preferences": read_preflib(source.path, self._reading, families, self._localities)}
        table, lists = self._lists("preferences", self._roster, self._localities)
        if "wishes" not in self._layout.sources and (absent := [f for f in families.ids if f not in lists]):
            table.notice(
                f"no row for {count(len(absent), 'family')} in {families.home}, who so list nothing "
                f"({some(absent)})"
            )
        return {"preferences": lists}

    def _priorities(self) -> Arguments:
        table, lists = self._lists("priorities", self._places, self._families)
        if "weights" not in self._layout.sources and (
            absent := [k for k in self._localities.ids if k not in lists]
        ):
            table.notice(f"no row for {some(absent)}, so priorities there follow the scores, or else tie")
        if closed := [k for k, listed in lists.items() if not listed]:
            table.doubt(f"the list is empty for {some(closed)}, so nobody can be placed there")
        return {"priorities": lists}

    def _houses(self, _: Sheet) -> object:
        table, dimensions = (
            self._joined("houses", self._localities, self._families),
            self._known["dimensions"],
        )
        stated = set(map(str.casefold, self._known.get("people", ())))
        counted = [d for d, name in enumerate(dimensions) if name.casefold() in stated] or usual_people(
            dimensions
        )
        if len(counted) > 1 and table.column("size") is not None:
            table.notice(f"a family's size is taken as {' + '.join(dimensions[d] for d in counted)}")
        people = {family: sum(size[d] for d in counted) for family, size in self._known["sizes"].items()}
        return read_houses(table, self._roster, people, self._localities)

    def _consent(self, _: Sheet) -> object:
        return read_consent(
            self._joined("consent", self._families, self._localities), self._families, self._localities
        )

    def _condition(self, name: str, sheet: Sheet) -> object:
        families, localities, dimensions = self._families, self._localities, self._known["dimensions"]
        if name in ("together", "apart"):
            return read_family_sets(self._joined(name, families, families), families)
        if name == "grounds":
            return read_grounds(self._joined(name, families, localities), families, localities)
        if name == "group_floors":
            return read_group_floors(self._layout.table(name), self._roster)
        if name == "shared_capacities":
            return read_shared(self._layout.table(name), localities, dimensions)
        return read_least(
            joined(sheet, self._reading, localities, options=self._layout.options(name)),
            localities,
            dimensions,
        )

    def _pinned(self, _: Sheet) -> object:
        table = self._tables["pinned"] = self._joined("pinned", self._families, self._localities)
        places = read_places(table, self._families, self._localities)
        if (blank := [family for family, k in places.items() if k is None]) and not self._reading.problems:
            table.notice(f"skipped the rows with no locality ({some(blank)})")
        return {family: k for family, k in places.items() if k is not None}

    def _overrides(self, sheet: Sheet) -> object:
        def is_data(row: SheetRow) -> bool:
            sides = self._families, self._localities
            return row is not sheet.rows[0] and any(
                side.get(cell) is not None for cell in row.cells for side in sides
            )

        self._tables["overrides"] = Table(sheet, self._reading, is_data, self._layout.options("overrides"))
        return read_overrides(self._tables["overrides"], self._families, self._localities)

    def located(self, problem: InputProblem) -> InputProblem:
        """A problem that only the whole market shows, at the file and rows that it comes from."""
        table = self._tables.get(problem.table or "")
        if table is None or problem.place is None:
            return problem.within(self._layout.label)
        if problem.table == "overrides" and problem.place.keys:  # the rule's position
            rows = [table.rows[cast(int, problem.place.keys[0])]]
        else:
            rows = [
                row
                for row in table.rows
                if any(self._families.get(cell) in problem.ids for cell in row.cells)
            ]
        return problem.moved_to(Place(table.label, rows=tuple(row.number for row in rows)))
