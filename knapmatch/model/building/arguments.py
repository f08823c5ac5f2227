"""`Market`'s optional arguments, each checked and turned into indices."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from itertools import chain

import numpy as np

from knapmatch.model.basics.ids import Ids, is_list
from knapmatch.model.basics.lists import Id, Lists, starts
from knapmatch.model.basics.numbers import flag, whole_number
from knapmatch.model.basics.types import Array, Cell, Given, Indices
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.building.admissions import ADMISSION_PARSERS, parse_sites
from knapmatch.model.building.conditions import CONDITION_PARSERS, grounds
from knapmatch.model.building.pair_values import parse_incompatible, scores_or_costs
from knapmatch.model.building.places import parse_one_of, parse_pins, parse_places
from knapmatch.model.building.settings import parse_settings
from knapmatch.model.errors import Problems, Where, choose, refusal
from knapmatch.model.indexed.overrides import parse_consent, parse_overrides
from knapmatch.model.indexed.spec import Predicate, Spec, SpecChanges, usual_people


def with_arguments(spec: Spec, arguments: Mapping[str, Given], problems: Problems) -> Spec:
    """Return `spec` with these keyword arguments of `Market` set, or raise all their problems."""
    changes: SpecChanges = {}
    known = [*_PARSERS, "scores", "costs", "sites", "pinned"]
    if "sites" in arguments:  # points and tickets may name them
        with problems.gathering():
            spec = dataclasses.replace(spec, sites=parse_sites(spec, arguments["sites"], problems))
    for name, value in arguments.items():
        if name not in known:
            problems.append(f"{quote(name)} is not a setting that can be given here{hint(name, known)}")
        elif name in _PARSERS:
            with problems.gathering():
                changes[name] = _PARSERS[name](spec, value, problems)
    with problems.gathering():
        changes |= scores_or_costs(spec, arguments, problems)
    if "pinned" in arguments:
        changes |= parse_pins(spec, arguments["pinned"], problems)
    problems.check()
    return dataclasses.replace(spec, **changes)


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


def _preferences(spec: Spec, given: Given, problems: Problems) -> Lists | None:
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


def _priorities(spec: Spec, given: Given, problems: Problems) -> dict[int, tuple[Indices, Array]]:
    result = {}
    for locality, where, row in spec.localities.entries(given, "priorities", problems):
        if row is not None:
            items, tiers = ranked(row, spec.families, where, problems)
            result[locality] = np.array(items, np.int32), np.array(tiers, np.int32)
    return result


def _houses(spec: Spec, given: Given, problems: Problems) -> dict[int, dict[Id, list[int]]]:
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


def _groups(spec: Spec, given: Given, problems: Problems) -> dict[int, Id]:
    result: dict[int, Id] = {}
    for family, where, group in spec.families.entries(given, "groups", problems):
        if isinstance(group, str | int | np.integer):
            result[family] = str(group)
        else:
            problems.add(where, f"a group is a name or a whole number, not {quote(group)}")
    return result


def _constraints(spec: Spec, given: Given, problems: Problems) -> dict[int, Predicate]:
    result = {}
    for locality, where, test in spec.localities.entries(given, "constraints", problems):
        if not callable(test):
            problems.add(where, f"expected a function of a set of families, not {quote(test)}")
        elif not test(frozenset()):
            problems.add(where, "refuses the empty set, so it is not an upper bound")
        result[locality] = test
    return result


def _people(spec: Spec, given: Given, _: Problems) -> tuple[int, ...] | None:
    if given is None:
        return None
    names = list(given) if is_list(given) else [given]
    folded = {name.casefold(): name for name in spec.dimensions}
    names = [
        folded.get(name.casefold(), name) if isinstance(name, str) and name not in spec.dimensions else name
        for name in names
    ]
    if not names:
        raise refusal("people", "expected the names of one or more dimensions")
    chosen = tuple(sorted({spec.dimensions.index(choose("people", name, spec.dimensions)) for name in names}))
    return None if chosen == usual_people(spec.dimensions) else chosen


def _columns(ids: Ids, name: str, given: Given, problems: Problems) -> dict[str, dict[int, Cell]]:
    if given is not None and not isinstance(given, Mapping):
        raise refusal(name, f"expected a mapping from column name to its values, not {quote(given)}")
    return {
        str(title): {index: value for index, _, value in ids.entries(cells, f"{name}[{title!r}]", problems)}
        for title, cells in (given or {}).items()
    }


def _one_group_only(spec: Spec, given: Given, problems: Problems) -> frozenset[int]:
    return frozenset(spec.localities.find_all(() if given is None else given, "one_group_only", problems))


def _family_columns(spec: Spec, given: Given, problems: Problems) -> dict[str, dict[int, Cell]]:
    return _columns(spec.families, "family_columns", given, problems)


def _locality_columns(spec: Spec, given: Given, problems: Problems) -> dict[str, dict[int, Cell]]:
    return _columns(spec.localities, "locality_columns", given, problems)


# For each argument, what turns it into the field of `Spec` with the same name.
_PARSERS: dict[str, Callable[[Spec, Given, Problems], object]] = {
    "preferences": _preferences,
    "priorities": _priorities,
    "incompatible": parse_incompatible,
    "people": _people,
    "grounds": grounds,
    **CONDITION_PARSERS,
    **ADMISSION_PARSERS,
    "houses": _houses,
    "groups": _groups,
    "one_group_only": _one_group_only,
    "constraints": _constraints,
    "places": parse_places,
    "one_of": parse_one_of,
    "consent": parse_consent,
    "overrides": parse_overrides,
    "unranked": lambda _, given, __: choose("unranked", given, ("unacceptable", "last")),
    "bands": lambda _, given, __: None if given is None else whole_number("bands", given, 1),
    "tie_breaking": lambda _, given, __: choose("tie_breaking", given, ("single", "multiple")),
    "seed": lambda _, given, __: whole_number("seed", given),
    "simulated_preferences": lambda _, given, __: flag("simulated_preferences", given),
    "settings": lambda _, given, __: parse_settings(given),
    "family_columns": _family_columns,
    "locality_columns": _locality_columns,
}
