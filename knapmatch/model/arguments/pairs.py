"""The arguments that say something of each pair: lists, scores, costs, and who may go where."""

import math
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from knapmatch.model.arguments.shapes import (
    Argument,
    ByFamily,
    PlaceOfFamily,
    only_these,
)
from knapmatch.model.basics.ids import Ids, ids_as_text, is_list, one_or_several
from knapmatch.model.basics.lists import Id, Lists, starts
from knapmatch.model.basics.numbers import LARGEST, exact
from knapmatch.model.basics.rows import Ranking, Rows, list_rows
from knapmatch.model.basics.types import AnyId, Arguments, Array, FamilyId, Given, Indices, Values
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import Problems, Where, refusal
from knapmatch.model.spec import (
    Spec,
    SpecChanges,
)

Rankings = dict[int, tuple[Indices, Array]]  # by owner: the items, and the tier of each
_ROLES_OF_PAIRS = ("id", "item", "value", "columns", "time")


def ranked(row: Given, ids: Ids, where: Where, problems: Problems) -> tuple[list[int], range | list[int]]:
    """The indices in one ranking, and the tier of each. An inner list is a tie."""
    if not is_list(row):
        if row is not None:
            problems.add(where, f"expected a list of {ids.noun} ids, best first, not {quote(row)}")
        return [], []
    row = row if isinstance(row, list) else list(row)
    tiers: range | list[int]
    try:
        items = [ids.index[name] for name in row]
        tiers = range(len(row))
    except (KeyError, TypeError):  # there is a tie or an unknown name
        items = []
        tiers = []
        for entry in row:
            tied = not ids.knows(entry) and (is_list(entry) or isinstance(entry, set | frozenset))
            found = ids.find_all(entry if tied else [entry], where, problems)
            tier = tiers[-1] + 1 if tiers else 0
            tiers.extend([tier] * len(found))
            items.extend(found)
    if len(set(items)) < len(items):
        twice = np.flatnonzero(np.bincount(items) > 1)[0]
        problems.add(where, f"{ids.noun} {quote(ids[twice])} is listed twice", "duplicate")
    return items, tiers


def _named_ranking(ids: Ids, items: Indices, tiers: Array) -> Ranking:
    pairs = zip(tiers.tolist(), items.tolist(), strict=True)
    groups = ([ids.names[item] for _, item in tied] for _, tied in groupby(pairs, key=lambda pair: pair[0]))
    return [group[0] if len(group) == 1 else group for group in groups]


class Preferences(ByFamily[Lists | None]):
    """Each family's localities, best first."""

    roles = _ROLES_OF_PAIRS

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Lists | None:
        if given is None:
            return None
        rows: list[tuple[list[int], range | list[int]]] = [([], [])] * len(spec.families)
        for family, where, row in spec.families.entries(given, "preferences", problems):
            rows[family] = ranked(row, spec.localities, where, problems)
        return Lists(
            starts([len(items) for items, _ in rows]),
            np.fromiter(chain.from_iterable(items for items, _ in rows), np.int32),
            np.fromiter(chain.from_iterable(tiers for _, tiers in rows), np.int32),
        )

    def named(self, spec: Spec, value: Lists | None) -> Given:
        assert value is not None
        return {spec.families[f]: _named_ranking(spec.localities, *value.row(f)) for f in spec.families.given}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {self.name: list_rows(arguments[self.name], "family", "locality")}

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


class Priorities(Argument[Rankings]):
    """Each locality's families, best first."""

    roles = _ROLES_OF_PAIRS
    owner = "localities"

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Rankings:
        result: Rankings = {}
        for locality, where, row in spec.localities.entries(given, "priorities", problems):
            if row is not None:
                items, tiers = ranked(row, spec.families, where, problems)
                result[locality] = np.array(items, np.int32), np.array(tiers, np.int32)
        return result

    def named(self, spec: Spec, value: Rankings) -> Given:
        return {spec.localities[k]: _named_ranking(spec.families, *row) for k, row in value.items()}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {self.name: list_rows(arguments[self.name], "locality", "family")}

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        return {locality: only_these(ranking, families) for locality, ranking in given.items()}

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


class PairValues(NamedTuple):
    """How a reader hands over millions of pairs. Families and localities are positions in the order given."""

    family: Indices
    locality: Indices
    values: Values

    def by_locality(self, spec: Spec) -> Lists:
        """Turn the pairs into a list for each locality, in the indices of `spec`."""
        family = np.array(spec.families.given, np.int32)[self.family]
        locality = np.array(spec.localities.given, np.int32)[self.locality]
        order = np.argsort(family, kind="stable")
        return Lists.from_pairs(len(spec.localities), locality[order], family[order], self.values[order])


def _pairs(lists: Lists) -> Iterator[tuple[int, int, float]]:
    return zip(lists.owners().tolist(), lists.items.tolist(), lists.values.tolist(), strict=True)


def _grid(given: Arguments, cell: Callable[[Id, Id], object]) -> Rows:
    """Lay out a table with a row for each family and a column for each locality."""
    localities = list(given["capacities"])
    rows = ([str(family), *(cell(family, k) for k in localities)] for family in given["sizes"])
    return [["family", *map(str, localities)], *rows]


@dataclass(frozen=True)
class Scores(ByFamily[Lists | None]):
    """Scores, or costs. Both set the field ``scores``, costs negated, so that higher is always better."""

    are_costs: bool = False
    roles = _ROLES_OF_PAIRS

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Lists | None:
        if isinstance(given, PairValues):
            return given.by_locality(spec)
        families = []
        localities = []
        values = []
        index = spec.localities.index
        for family, where, row in sorted(
            spec.families.entries(given, self.name, problems), key=lambda e: e[0]
        ):
            if not isinstance(row, Mapping):
                problems.add(where, f"expected a mapping from locality to {self.name[:-1]}, not {quote(row)}")
                continue
            for name, value in row.items():
                locality = index[name] if name in index else spec.localities.find(name, where, problems)
                if type(value) is not float or not abs(value) <= LARGEST:
                    value = _score(value, where.at(name), problems)
                if locality is not None and value is not None:
                    families.append(family)
                    localities.append(locality)
                    values.append(value)
        return Lists.from_pairs(
            len(spec.localities), np.array(localities, np.int32), np.array(families), np.array(values, float)
        )

    def changes(self, spec: Spec, given: Given, problems: Problems) -> SpecChanges:
        if given is None:
            return {"scores": None, "has_costs": False} if spec.has_costs == self.are_costs else {}
        lists = self.checked(spec, given, problems)
        if lists is not None and self.are_costs:
            lists = Lists(lists.start, lists.items, 0.0 - lists.values)
        return {"scores": lists, "has_costs": self.are_costs}

    def value_in(self, spec: Spec) -> Lists | None:
        return spec.scores if spec.has_costs == self.are_costs else None

    def named(self, spec: Spec, value: Lists | None) -> Given:
        assert value is not None
        named: dict[FamilyId, dict[AnyId, float]] = {spec.families[f]: {} for f in spec.families.given}
        for locality, family, score in _pairs(value):
            named[spec.families[family]][spec.localities[locality]] = 0.0 - score if self.are_costs else score
        return named

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {self.name: _grid(arguments, lambda family, k: arguments[self.name][family].get(k))}


def _score(value: object, where: Where, problems: Problems) -> float | None:
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return None
    try:
        return float(exact(value))
    except ValueError as error:
        problems.add(where, f"{error}")
        return None


class Incompatible(Argument[Lists | None]):
    """Pairs that are not allowed. They are written as a grid of those that are."""

    roles = ("id", "item")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Lists | None:
        if given is None:
            return None
        if isinstance(given, PairValues):
            return given.by_locality(spec)
        if not is_list(given) and not isinstance(given, set | frozenset):
            raise refusal("incompatible", f"expected a list of (family, locality) pairs, not {quote(given)}")
        pairs = set()
        for pair in given:
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                problems.add("incompatible", f"{quote(pair)} is not a (family, locality) pair")
                continue
            family = spec.families.find(pair[0], "incompatible", problems)
            locality = spec.localities.find(pair[1], "incompatible", problems)
            if family is not None and locality is not None:
                pairs.add((family, locality))
        table = np.array(list(pairs), np.int32).reshape(-1, 2)
        table = table[np.argsort(table[:, 0])]
        return Lists.from_pairs(len(spec.localities), table[:, 1], table[:, 0], np.ones(len(table), bool))

    def named(self, spec: Spec, value: Lists | None) -> Given:
        assert value is not None
        return [[spec.families[family], spec.localities[locality]] for locality, family, _ in _pairs(value)]

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        barred = set(map(tuple, arguments[self.name]))
        return {"compatibility": _grid(arguments, lambda family, k: int((family, k) not in barred))}

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        return [pair for pair in given if pair[0] in families]

    def with_ids_as_text(self, given: Given) -> Given:
        return ids_as_text(given)


class Grounds(ByFamily[dict[int, dict[int, str]]]):
    """The words that `explain` gives for a family's rank of a locality."""

    roles = ("id", "item", "value")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[int, dict[int, str]]:
        return {
            family: {
                locality: str(text) for locality, _, text in spec.localities.entries(row, where, problems)
            }
            for family, where, row in spec.families.entries(given, "grounds", problems)
        }

    def named(self, spec: Spec, value: dict[int, dict[int, str]]) -> Given:
        rows = ((family, row) for family, row in value.items() if row)
        return {spec.families[f]: {spec.localities[k]: text for k, text in row.items()} for f, row in rows}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        grounds = arguments[self.name].items()
        rows = ([str(family), str(k), text] for family, row in grounds for k, text in row.items())
        return {self.name: [["family", "locality", "grounds"], *rows]}


class Pins(PlaceOfFamily):
    """A family that takes several places may have a list. All but the first go in ``more_pins``."""

    def changes(self, spec: Spec, given: Given, problems: Problems) -> SpecChanges:
        pins = {}
        for family, where, value in spec.families.entries(given, "pinned", problems):
            names = [value] if spec.localities.knows(value) else one_or_several(value)
            if localities := sorted(set(spec.localities.find_all(names, where, problems))):
                pins[family] = localities
        return {
            "pinned": {family: pins[family][0] for family in sorted(pins)},
            "more_pins": {family: pins[family][1:] for family in sorted(pins) if pins[family][1:]},
        }

    def named(self, spec: Spec, value: dict[int, int]) -> Given:
        pins = {}
        for family, first in value.items():
            names = [spec.localities[k] for k in (first, *spec.more_pins.get(family, ()))]
            pins[spec.families[family]] = names if len(names) > 1 else names[0]
        return pins


class EmptyPriorities(UserWarning):
    """Warns that a priority list is empty. That admits nobody, but is easily meant as "no priorities"."""


def warn_of_empty_lists(spec: Spec) -> None:
    """Warn the caller of `Market` of each priority list that is empty."""
    closed = [spec.localities[k] for k, (listed, _) in spec.priorities.items() if not len(listed)]
    if closed and len(spec.families):
        text = (
            f"priorities: the list is empty for {some(closed)}, so nobody can be placed there. For no "
            f"priorities, leave the locality out."
        )
        warnings.warn(text, EmptyPriorities, stacklevel=3)
