"""The optional tables of a `Market`, each read into keyword arguments."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, cast

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.tables.conditions import read_consent, read_houses, read_overrides, read_places
from knapmatch.io.tables.joining import joined
from knapmatch.io.tables.layout import Layout
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.pair_values import read_compatibility, read_scores
from knapmatch.io.tables.preflib import read_preflib
from knapmatch.io.tables.rankings import read_lists
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.table import Table
from knapmatch.model.errors import InputProblem, Place
from knapmatch.model.spec import people_dimension
from knapmatch.model.wording import count, some

Arguments = dict[str, Any]


class OptionalTables:
    def __init__(self, layout: Layout, roster: Roster, localities: Names, known: Mapping[str, Any]) -> None:
        """`known` holds the dimensions and the sizes."""
        self._layout, self._reading, self._roster, self._known = layout, layout.reading, roster, known
        self._families, self._localities = roster.names, localities
        self._tables: dict[str, Table] = {}  # those whose rows a later problem may lead back to
        self.readers: dict[str, Callable[[], Arguments]] = {
            "scores": self._scores,
            "compatibility": self._compatibility,
            "preferences": self._preferences,
            "priorities": self._priorities,
            "houses": partial(self._unless_empty, "houses", self._houses),
            "consent": partial(self._unless_empty, "consent", self._consent),
            "pinned": partial(self._unless_empty, "pinned", self._pinned),
            "overrides": partial(self._unless_empty, "overrides", self._overrides),
        }

    def _unless_empty(self, name: str, read: Callable[[Sheet], object]) -> Arguments:
        sheet = self._layout.sheet(name)
        if not sheet.rows:
            self._reading.notices.append(f"{sheet.label}: skipped, as it is empty.")
            return {}
        return {name: read(sheet)}

    def _scores(self) -> Arguments:
        return {
            "scores": read_scores(
                self._layout.sheet("scores"), self._reading, self._families, self._localities
            )
        }

    def _compatibility(self) -> Arguments:
        sheet = self._layout.sheet("compatibility")
        return {"incompatible": read_compatibility(sheet, self._reading, self._families, self._localities)}

    def _preferences(self) -> Arguments:
        source, families = self._layout.sources["preferences"], self._families
        if source.path is not None and source.is_preflib:
            return {"preferences": read_preflib(source.path, self._reading, families, self._localities)}
        table = joined(self._layout.sheet("preferences"), self._reading, families, self._localities)
        lists = read_lists(table, families, self._localities)
        if absent := [family for family in families.ids if family not in lists]:
            table.notice(
                f"no row for {count(len(absent), 'family')} in {families.home}, who so list nothing "
                f"({some(absent)})"
            )
        return {"preferences": lists}

    def _priorities(self) -> Arguments:
        table = joined(self._layout.sheet("priorities"), self._reading, self._localities, self._families)
        lists = read_lists(table, self._localities, self._families)
        if absent := [k for k in self._localities.ids if k not in lists]:
            table.notice(f"no row for {some(absent)}, so priorities there follow the scores, or else tie")
        if closed := [k for k, listed in lists.items() if not listed]:
            table.notice(f"the list is empty for {some(closed)}, so nobody can be placed there")
        return {"priorities": lists}

    def _houses(self, sheet: Sheet) -> object:
        table, dimensions = (
            joined(sheet, self._reading, self._localities, self._families),
            self._known["dimensions"],
        )
        at = people_dimension(dimensions)
        if at is None and len(dimensions) > 1 and table.column("size") is not None:
            table.notice(f"a family's size is taken as {' + '.join(dimensions)}")
        people = {
            family: sum(size) if at is None else size[at] for family, size in self._known["sizes"].items()
        }
        return read_houses(table, self._roster, people, self._localities)

    def _consent(self, sheet: Sheet) -> object:
        return read_consent(
            joined(sheet, self._reading, self._families, self._localities), self._families, self._localities
        )

    def _pinned(self, sheet: Sheet) -> object:
        table = self._tables["pinned"] = joined(sheet, self._reading, self._families, self._localities)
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

        self._tables["overrides"] = Table(sheet, self._reading, is_data)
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
