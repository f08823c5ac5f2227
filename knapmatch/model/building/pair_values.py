"""The arguments that give a value for each pair: scores, costs and incompatible pairs."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.lists import Lists
from knapmatch.model.basics.numbers import LARGEST, exact
from knapmatch.model.basics.types import Given, Indices, Values
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import Problems, Where, refusal
from knapmatch.model.indexed.spec import Spec, SpecChanges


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


def scores_or_costs(spec: Spec, arguments: Mapping[str, Given], problems: Problems) -> SpecChanges:
    """Read scores or costs as changes to `spec`. Costs are negated, so that higher is always better."""
    given = [name for name in ("scores", "costs") if arguments.get(name) is not None]
    if len(given) > 1:
        raise refusal("costs", "a market has scores or costs, not both")
    if not given:
        is_removed = ("costs" if spec.has_costs else "scores") in arguments
        return {"scores": None, "has_costs": False} if is_removed else {}
    (argument,) = given
    lists = _parse_values(spec, argument, arguments[argument], problems)
    if argument == "costs":
        lists = Lists(lists.start, lists.items, 0.0 - lists.values)
    return {"scores": lists, "has_costs": argument == "costs"}


def _parse_values(spec: Spec, argument: str, given: Given, problems: Problems) -> Lists:
    if isinstance(given, PairValues):
        return given.by_locality(spec)
    families = []
    localities = []
    values = []
    index = spec.localities.index
    for family, where, row in sorted(spec.families.entries(given, argument, problems), key=lambda e: e[0]):
        if not isinstance(row, Mapping):
            problems.add(where, f"expected a mapping from locality to {argument[:-1]}, not {quote(row)}")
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


def _score(value: object, where: Where, problems: Problems) -> float | None:
    if value is None or (isinstance(value, float | np.floating) and math.isnan(value)):
        return None
    try:
        return float(exact(value))
    except ValueError as error:
        problems.add(where, f"{error}")
        return None


def parse_incompatible(spec: Spec, given: Given, problems: Problems) -> Lists | None:
    """Read ``incompatible`` as the families that are barred from each locality."""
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
