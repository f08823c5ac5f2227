"""`Market`'s optional arguments, each checked and turned into indices."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from itertools import chain
from typing import Any

import numpy as np

from knapmatch.model.building.settings import parse_settings
from knapmatch.model.errors import Problems, Where, choose, refusal
from knapmatch.model.ids import Ids, is_list
from knapmatch.model.lists import Array, Id, Lists, starts
from knapmatch.model.numbers import LARGEST, exact, flag, whole_number
from knapmatch.model.overrides import parse_consent, parse_overrides
from knapmatch.model.spec import Predicate, Spec
from knapmatch.model.wording import hint, quote


def with_arguments(spec: Spec, arguments: Mapping[str, Any], problems: Problems) -> Spec:
    """`spec` with these keyword arguments of `Market` set."""
    changes = {}
    for name, value in arguments.items():
        if name not in _PARSERS:
            problems.append(f"{quote(name)} is not a setting that can be given here{hint(name, _PARSERS)}")
            continue
        with problems.gathering():
            changes[name] = _PARSERS[name](spec, value, problems)
    problems.check()
    return dataclasses.replace(spec, **changes)


def ranked(row: Any, ids: Ids, where: Where, problems: Problems) -> tuple[list[int], range | list[int]]:
    """The indices in one ranking, and the tier of each. An inner list is a tie."""
    if not is_list(row):
        if row is not None:
            problems.add(where, f"expected a list of {ids.noun} ids, best first, not {quote(row)}")
        return [], []
    row = row if isinstance(row, list) else list(row)
    tiers: range | list[int]
    try:
        items, tiers = [ids.index[name] for name in row], range(len(row))
    except (KeyError, TypeError):
        items, tiers = [], []
        for entry in row:
            tied = not ids.knows(entry) and (is_list(entry) or isinstance(entry, set | frozenset))
            found = ids.find_all(entry if tied else [entry], where, problems)
            tiers.extend([tiers[-1] + 1 if tiers else 0] * len(found))
            items.extend(found)
    if len(set(items)) < len(items):
        twice = np.flatnonzero(np.bincount(items) > 1)[0]
        problems.add(where, f"{ids.noun} {quote(ids[twice])} is listed twice", "duplicate")
    return items, tiers


def _preferences(spec: Spec, given: Any, problems: Problems) -> Lists | None:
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


def _priorities(spec: Spec, given: Any, problems: Problems) -> dict[int, tuple[Array, Array]]:
    result = {}
    for locality, where, row in spec.localities.entries(given, "priorities", problems):
        if row is not None:
            items, tiers = ranked(row, spec.families, where, problems)
            result[locality] = np.array(items, np.int32), np.array(tiers, np.int32)
    return result


def _scores(spec: Spec, given: Any, problems: Problems) -> Lists | None:
    if given is None:
        return None
    families, localities, values = [], [], []
    index = spec.localities.index
    for family, where, row in sorted(spec.families.entries(given, "scores", problems), key=lambda e: e[0]):
        if not isinstance(row, Mapping):
            problems.add(where, f"expected a mapping from locality to score, not {quote(row)}")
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


def _incompatible(spec: Spec, given: Any, problems: Problems) -> Lists | None:
    if given is None:
        return None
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


def _houses(spec: Spec, given: Any, problems: Problems) -> dict[int, dict[Id, list[int]]]:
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


def _groups(spec: Spec, given: Any, problems: Problems) -> dict[int, Id]:
    result: dict[int, Id] = {}
    for family, where, group in spec.families.entries(given, "groups", problems):
        if isinstance(group, str | int | np.integer):
            result[family] = str(group)
        else:
            problems.add(where, f"a group is a name or a whole number, not {quote(group)}")
    return result


def _constraints(spec: Spec, given: Any, problems: Problems) -> dict[int, Predicate]:
    result = {}
    for locality, where, test in spec.localities.entries(given, "constraints", problems):
        if not callable(test):
            problems.add(where, f"expected a function of a set of families, not {quote(test)}")
        elif not test(frozenset()):
            problems.add(where, "refuses the empty set, so it is not an upper bound")
        result[locality] = test
    return result


def _pinned(spec: Spec, given: Any, problems: Problems) -> dict[int, int]:
    result = {}
    for family, where, name in spec.families.entries(given, "pinned", problems):
        if (locality := spec.localities.find(name, where, problems)) is not None:
            result[family] = locality
    return dict(sorted(result.items()))


def _columns(ids: Ids, name: str, given: Any, problems: Problems) -> dict[str, dict[int, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise refusal(name, f"expected a mapping from column name to its values, not {quote(given)}")
    return {
        str(title): {index: value for index, _, value in ids.entries(cells, f"{name}[{title!r}]", problems)}
        for title, cells in (given or {}).items()
    }


_PARSERS: dict[str, Callable[[Spec, Any, Problems], Any]] = {
    "preferences": _preferences,
    "priorities": _priorities,
    "scores": _scores,
    "incompatible": _incompatible,
    "houses": _houses,
    "groups": _groups,
    "one_group_only": lambda spec, given, problems: frozenset(
        spec.localities.find_all(() if given is None else given, "one_group_only", problems)
    ),
    "constraints": _constraints,
    "pinned": _pinned,
    "consent": parse_consent,
    "overrides": parse_overrides,
    "unranked": lambda _, given, __: choose("unranked", given, ("unacceptable", "last")),
    "bands": lambda _, given, __: None if given is None else whole_number("bands", given, 1),
    "tie_breaking": lambda _, given, __: choose("tie_breaking", given, ("single", "multiple")),
    "seed": lambda _, given, __: whole_number("seed", given),
    "simulated_preferences": lambda _, given, __: flag("simulated_preferences", given),
    "settings": lambda _, given, __: parse_settings(given),
    "family_columns": lambda spec, given, problems: _columns(
        spec.families, "family_columns", given, problems
    ),
    "locality_columns": lambda spec, given, problems: _columns(
        spec.localities, "locality_columns", given, problems
    ),
}
