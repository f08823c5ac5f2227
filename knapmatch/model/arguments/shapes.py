"""What an argument of `Market` must declare, and the shapes that several arguments share.

An argument is an instance of its shape. Checking, JSON, writing and reading tables, the roles of columns,
taking a part of a market, and which calls refuse it all follow from that one object.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, ClassVar, Generic, Literal, TypeVar, cast

from knapmatch.model.basics.ids import ids_as_text, is_list, one_or_several
from knapmatch.model.basics.numbers import stored
from knapmatch.model.basics.rows import Ranking, Rows
from knapmatch.model.basics.types import AnyId, Arguments, Cell, FamilyId, Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.quantities import required_mapping, vector
from knapmatch.model.conditions.condition import MarketCondition, Scorer
from knapmatch.model.errors import Place, Problems, Where, refusal
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import Amount, Spec, SpecChanges

Value = TypeVar("Value")  # an argument once it is checked, in indices
Topic = Literal["general", "admissions", "several places"]


@dataclass(frozen=True)
class Argument(ABC, Generic[Value]):
    """One optional argument. Its table, if it has one, has the same name."""

    name: str
    _: KW_ONLY
    version: int = 1  # of the JSON format that brought it
    topic: Topic = "general"
    is_taken_by_name: bool = (
        False  # is a file with its name read without asking? Not if a release skipped it.
    )
    conditions: Callable[[Space, Scorer, Value], Iterable[MarketCondition]] | None = None  # if it sets any
    holds_by_batch: bool = False  # can a backtest keep those conditions, one batch at a time?
    counted_as: str | None = None  # what `check` calls one entry

    roles: ClassVar[tuple[str, ...]] = ()  # the options of a reading that give its table's columns a role
    owner: ClassVar[Literal["families", "localities"]] = "families"  # whose ids head that table's rows

    @abstractmethod
    def checked(self, spec: Spec, given: Given, problems: Problems) -> Value:
        """Check what the user gave, which may be None, and put it in indices."""

    @abstractmethod
    def named(self, spec: Spec, value: Value) -> Given:
        """The way back, to what the user could give. It is empty at the default."""

    @abstractmethod
    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        """Lay the argument out as tables, by name. Rows for "settings" have no header."""

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        """Cut it down to some of the families."""
        return given

    def with_ids_as_text(self, given: Given) -> Given:
        """The keys of JSON are always text, so the ids among its values must become text too."""
        return given

    def changes(self, spec: Spec, given: Given, problems: Problems) -> SpecChanges:
        """The fields of a `Spec` that it sets."""
        return {self.name: self.checked(spec, given, problems)}

    def is_set(self, spec: Spec) -> bool:
        """Has a market anything under this argument?"""
        return bool(self.value_in(spec))

    def value_in(self, spec: Spec) -> Value:
        """Its checked value in a market."""
        return cast(
            Value, getattr(spec, self.name) if hasattr(spec, self.name) else spec.others.get(self.name)
        )

    def stated_in(self, spec: Spec) -> Given:
        """What would give a market its value again."""
        value = self.value_in(spec)
        return None if value is None else self.named(spec, value)


AnyArgument = Argument[Any]  # each has its own type of value


def only_these(ranking: Iterable[AnyId], kept: Collection[AnyId]) -> Ranking:
    """Cut a list down to some ids. So is each inner list, and one that is left empty goes."""
    entries = (only_these(entry, kept) if isinstance(entry, list) else entry for entry in ranking)
    return [entry for entry in entries if (entry if isinstance(entry, list) else entry in kept)]


class ByFamily(Argument[Value]):
    """A mapping whose keys are families."""

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        return {family: given[family] for family in families if family in given}


@dataclass(frozen=True)
class Setting(Argument[Value]):
    """One value for the whole market, which is a row of the table ``settings``."""

    check: Callable[[Given], Value]
    default: Value | None = None  # if that is not empty anyway

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Value:
        return self.check(given)

    def named(self, spec: Spec, value: Value) -> Given:
        return None if value == self.default else value

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {"settings": [[self.name, arguments[self.name]]]}


@dataclass(frozen=True)
class FamilySets(Argument[list[list[int]]]):
    """Lists of families, with a row for each. Sets of fewer than two are dropped."""

    joins: bool = False  # are two sets that share a family made one?
    roles = ("name", "columns")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> list[list[int]]:
        if given is not None and not is_list(given):
            raise refusal(self.name, f"expected a list of lists of families, not {quote(given)}")
        found = (
            spec.families.find_all(names, self.name, problems) for names in (() if given is None else given)
        )
        sets = [
            list(families) for families in {tuple(sorted(set(own))) for own in found} if len(families) > 1
        ]
        if self.joins and sets:
            import networkx as nx

            links = nx.Graph(pair for families in sets for pair in pairwise(families))
            sets = list(map(sorted, nx.connected_components(links)))
        return sorted(sets)

    def named(self, spec: Spec, value: list[list[int]]) -> Given:
        return [[spec.families[family] for family in families] for families in value]

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        sets = arguments[self.name]
        header = [f"family {i + 1}" for i in range(max(map(len, sets)))]
        return {self.name: [header, *(list(map(str, families)) for families in sets)]}

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        return only_these(given, families)

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


@dataclass(frozen=True)
class LocalitySets(Argument[dict[str, list[int]]]):
    """From a name to some localities, with a row for each member. Empty sets are dropped."""

    title: str = "set"  # of the column of names
    roles = ("id", "columns")
    owner = "localities"

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[str, list[int]]:
        sets = {}
        for name, members in required_mapping({} if given is None else given, self.name).items():
            if localities := sorted(
                set(spec.localities.find_all(members, Place(self.name).at(name), problems))
            ):
                sets[str(name)] = localities
        return sets

    def named(self, spec: Spec, value: dict[str, list[int]]) -> Given:
        return {name: [spec.localities[k] for k in members] for name, members in value.items()}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        rows = ([name, str(k)] for name, members in arguments[self.name].items() for k in members)
        return {self.name: [[self.title, "locality"], *rows]}

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


class PlaceOfFamily(ByFamily[dict[int, int]]):
    """From a family to one locality. None is the same as no entry."""

    roles = ("id", "item")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[int, int]:
        places = {}
        for family, where, name in spec.families.entries(given, self.name, problems):
            if name is not None and (locality := spec.localities.find(name, where, problems)) is not None:
                places[family] = locality
        return dict(sorted(places.items()))

    def named(self, spec: Spec, value: dict[int, int]) -> Given:
        return {spec.families[family]: spec.localities[locality] for family, locality in value.items()}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        places = arguments.get(self.name, {}).items()
        pairs = ([str(family), str(locality)] for family, own in places for locality in one_or_several(own))
        return {self.name: [["family", "locality"], *pairs]}

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


class AmountByLocality(Argument[dict[int, list[Amount]]]):
    """From a locality to a number of people, or one for each dimension. Zeros are dropped."""

    roles = ("id", "value", "columns")
    owner = "localities"

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[int, list[Amount]]:
        found = {
            locality: [part for part in amounts(spec, value, where, problems) if part.amount]
            for locality, where, value in spec.localities.entries(given, self.name, problems)
        }
        return {locality: parts for locality, parts in sorted(found.items()) if parts}

    def named(self, spec: Spec, value: dict[int, list[Amount]]) -> Given:
        return {spec.localities[locality]: named_amounts(spec, parts) for locality, parts in value.items()}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        rows = ([str(k), *amount_cells(arguments, amount)] for k, amount in arguments[self.name].items())
        return {self.name: [["locality", *several_dimensions(arguments), "minimum"], *rows]}


def amounts(spec: Spec, value: object, where: Where, problems: Problems) -> list[Amount]:
    """Read a number for each dimension, or one number of people. Blanks are left out."""
    if isinstance(value, Mapping) and list(value) == ["people"] and "people" not in spec.dimensions:
        value = value["people"]
    if is_list(value) or isinstance(value, Mapping) or len(spec.dimensions) == 1:
        parts = enumerate(vector(value, spec.dimensions, where, problems, blanks=True))
        return [Amount(d, part) for d, part in parts if part is not None]
    (people,) = vector(value, ["people"], where, problems, blanks=True)
    return [] if people is None else [Amount(None, people)]


def named_amounts(spec: Spec, parts: Sequence[Amount]) -> Given:
    """The way back from `amounts`."""
    if parts and (len(spec.dimensions) == 1 or parts[0].dimension is None):
        return stored(parts[0].amount)
    return {"people" if d is None else spec.dimensions[d]: stored(amount) for d, amount in parts}


def several_dimensions(arguments: Arguments) -> list[str]:
    """The dimensions that need a column each in a table of amounts."""
    return list(arguments["dimensions"]) if len(arguments["dimensions"]) > 1 else []


def amount_cells(arguments: Arguments, amount: object) -> list[Cell]:
    """A cell for each of those, and then one for people."""
    by_dimension = amount if isinstance(amount, dict) else {}
    return [*map(by_dimension.get, several_dimensions(arguments)), None if by_dimension is amount else amount]


class Records(Argument[Value]):
    """Mappings with fixed keys, inside lists or other mappings. Only `keys_of_ids` hold ids."""

    keys_of_ids: ClassVar[tuple[str, ...]]

    def records(self, given: Given) -> Iterable[Given]:
        """The records in some JSON, which has not been checked yet."""
        return given.values() if isinstance(given, dict) else given if isinstance(given, list) else ()

    def with_ids_as_text(self, given: Given) -> Given:
        for record in (record for record in self.records(given) if isinstance(record, dict)):
            record |= {key: ids_as_text(record[key]) for key in self.keys_of_ids if key in record}
        return given

    def by_name(self, given: Given, *keys: str) -> Iterator[tuple[str, Place, Mapping[str, Given]]]:
        """Yield the name, the place and the record of each entry, which must have just these keys."""
        for name, record in required_mapping({} if given is None else given, self.name).items():
            where = Place(self.name).at(name)
            if not isinstance(record, Mapping) or set(record) != set(keys):
                raise refusal(
                    where, f"expected a mapping with the keys {' and '.join(keys)}, not {quote(record)}"
                )
            yield str(name), where, record
