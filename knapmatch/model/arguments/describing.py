"""The arguments that describe rooms and families: houses, groups, people, and the user's own columns."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from knapmatch.model.arguments.shapes import Argument, ByFamily, only_these
from knapmatch.model.basics.ids import Ids, ids_as_text, is_list
from knapmatch.model.basics.lists import Id
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import AnyId, Arguments, Cell, FamilyId, Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import Problems, choose, refusal
from knapmatch.model.spec import Predicate, Spec, named_or_all, people_dimensions, usual_people

Stock = dict[int, dict[Id, list[int]]]  # by locality and house: the families that may live there
Columns = dict[str, dict[int, Cell]]


class Houses(Argument[Stock]):
    """From a locality to each house, and to the families that may live in it."""

    roles = ("id", "name", "size", "min_size", "features", "columns")
    owner = "localities"

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Stock:
        result = {}
        for locality, where, houses in spec.localities.entries(given, "houses", problems):
            if not isinstance(houses, Mapping):
                problems.add(where, f"expected a mapping from house to families, not {quote(houses)}")
                continue
            result[locality] = {
                house: sorted(set(spec.families.find_all(houses[house], where.at(house), problems)))
                for house in Ids("house", houses).names
            }
        return result

    def named(self, spec: Spec, value: Stock) -> Given:
        return {
            spec.localities[k]: {house: [spec.families[f] for f in who] for house, who in houses.items()}
            for k, houses in sorted(value.items())
        }

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        rows = (
            [str(locality), str(house), *map(str, families)]
            for locality, houses in arguments[self.name].items()
            for house, families in (houses or {"": []}).items()
        )
        return {self.name: [["locality", "house", "families"], *rows]}

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        return {k: {h: only_these(who, families) for h, who in stock.items()} for k, stock in given.items()}

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


def column(roster: str, title: str, cells: Mapping[AnyId, Cell]) -> dict[str, Rows]:
    """Lay out one more column of "families" or "localities", as rows of a title, an id and a cell."""
    return {roster: [[title, name, cell] for name, cell in cells.items()] or [[title]]}


class Groups(ByFamily[dict[int, Id]]):
    """Each family's group."""

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[int, Id]:
        result: dict[int, Id] = {}
        for family, where, group in spec.families.entries(given, "groups", problems):
            if isinstance(group, str | int | np.integer):
                result[family] = str(group)
            else:
                problems.add(where, f"a group is a name or a whole number, not {quote(group)}")
        return result

    def named(self, spec: Spec, value: dict[int, Id]) -> Given:
        return {spec.families[family]: group for family, group in sorted(value.items())}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return column("families", "group", arguments[self.name]) if "one_group_only" in arguments else {}


class OneGroupOnly(Argument[frozenset[int]]):
    """The localities that cannot mix groups."""

    def checked(self, spec: Spec, given: Given, problems: Problems) -> frozenset[int]:
        return frozenset(spec.localities.find_all(() if given is None else given, "one_group_only", problems))

    def named(self, spec: Spec, value: frozenset[int]) -> Given:
        return [spec.localities[locality] for locality in sorted(value)]

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        flags = {k: "yes" if k in arguments[self.name] else "no" for k in arguments["capacities"]}
        return column("localities", "one group only", flags)

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


class Constraints(Argument[dict[int, Predicate]]):
    """From a locality to a Python function, which no file can hold."""

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[int, Predicate]:
        result = {}
        for locality, where, test in spec.localities.entries(given, "constraints", problems):
            if not callable(test):
                problems.add(where, f"expected a function of a set of families, not {quote(test)}")
            elif not test(frozenset()):
                problems.add(where, "refuses the empty set, so it is not an upper bound")
            result[locality] = test
        return result

    def named(self, spec: Spec, value: dict[int, Predicate]) -> Given:
        return {spec.localities[locality]: test for locality, test in sorted(value.items())}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {}  # writing such a market is refused before it is laid out


class People(Argument[tuple[int, ...] | None]):
    """The dimensions whose sum counts people. The value is None for the usual ones."""

    def checked(self, spec: Spec, given: Given, problems: Problems) -> tuple[int, ...] | None:
        if given is None:
            return None
        names = list(given) if is_list(given) else [given]
        folded = {name.casefold(): name for name in spec.dimensions}
        names = [
            folded.get(name.casefold(), name)
            if isinstance(name, str) and name not in spec.dimensions
            else name
            for name in names
        ]
        if not names:
            raise refusal("people", "expected the names of one or more dimensions")
        chosen = tuple(
            sorted({spec.dimensions.index(choose("people", name, spec.dimensions)) for name in names})
        )
        return None if chosen == usual_people(spec.dimensions) else chosen

    def named(self, spec: Spec, value: tuple[int, ...] | None) -> Given:
        return [spec.dimensions[d] for d in value or ()]

    def stated_in(self, spec: Spec) -> Given:
        """Where money is left out, that is stated, since earlier releases would count it."""
        people = tuple(people_dimensions(spec))
        return self.named(spec, people) if spec.people or people != named_or_all(spec.dimensions) else None

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {"settings": [[self.name, *arguments[self.name]]]}


@dataclass(frozen=True)
class CarriedColumns(Argument[Columns]):
    """From a title to each id's cell, in the table of families or of localities."""

    roster: str = "families"

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Columns:
        if given is not None and not isinstance(given, Mapping):
            raise refusal(self.name, f"expected a mapping from column name to its values, not {quote(given)}")
        ids: Ids = getattr(spec, self.roster)
        return {
            str(title): {i: cell for i, _, cell in ids.entries(cells, f"{self.name}[{title!r}]", problems)}
            for title, cells in (given or {}).items()
        }

    def named(self, spec: Spec, value: Columns) -> Given:
        ids: Ids = getattr(spec, self.roster)
        return {title: {ids[index]: cell for index, cell in cells.items()} for title, cells in value.items()}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        columns = (column(self.roster, *each)[self.roster] for each in arguments[self.name].items())
        return {self.roster: list(chain.from_iterable(columns))}

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        if self.roster != "families":
            return given
        return {title: {f: cells[f] for f in families if f in cells} for title, cells in given.items()}
