"""A market back in the user's terms: `Market`'s keyword arguments, and a fingerprint of them."""

import hashlib
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np

from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.lists import Id, Lists
from knapmatch.model.basics.numbers import stored
from knapmatch.model.basics.rows import Ranking
from knapmatch.model.basics.types import Arguments, Array, Indices
from knapmatch.model.building.admissions import admission_arguments
from knapmatch.model.building.conditions import condition_arguments
from knapmatch.model.building.places import pinned_argument, places_arguments
from knapmatch.model.indexed.spec import Override, Spec, named_or_all, people_dimensions


def keywords(spec: Spec) -> Arguments:
    """Arguments that build the same market. Those at their defaults are left out."""
    families = spec.families
    localities = spec.localities
    sizes = spec.sizes.tolist()
    result: Arguments = {
        "dimensions": list(spec.dimensions),
        "sizes": {
            families[f]: [stored(Fraction(*part)) for part in zip(sizes[f], spec.scale, strict=True)]
            for f in families.given
        },
        "capacities": {
            localities[k]: [None if part is None else stored(part) for part in spec.capacities[k]]
            for k in localities.given
        },
    }
    if (lists := spec.preferences) is not None:
        result["preferences"] = {
            families[f]: _named_ranking(localities, *lists.row(f)) for f in families.given
        }
    result |= _pair_arguments(spec)
    result["priorities"] = {
        localities[k]: _named_ranking(families, *row) for k, row in spec.priorities.items()
    }
    result |= _always_hashed(spec) | _hashed_if_set(spec) | {"settings": dict(spec.settings)}
    empty_matters = ("sizes", "capacities", "preferences", "scores", "costs")
    return {key: value for key, value in result.items() if value or key in empty_matters}


def _pair_arguments(spec: Spec) -> Arguments:
    families = spec.families
    localities = spec.localities
    result: Arguments = {}
    if spec.scores is not None:
        values = result["costs" if spec.has_costs else "scores"] = {families[f]: {} for f in families.given}
        for k, f, score in _pairs(spec.scores):
            values[families[f]][localities[k]] = 0.0 - score if spec.has_costs else score
    if spec.incompatible is not None:
        result["incompatible"] = [[families[f], localities[k]] for k, f, _ in _pairs(spec.incompatible)]
    result["grounds"] = {
        families[f]: {localities[k]: text for k, text in row.items()}
        for f, row in spec.grounds.items()
        if row
    }
    return result


def fingerprint(spec: Spec) -> str:
    """A hash of all that can change a result, whatever the order of rows. Predicates count by name."""
    digest = hashlib.sha256()
    parts = _always_hashed(spec) | _hashed_if_set(spec)
    if spec.one_of:  # their order only lays out the timetable
        parts["one_of"] = dict(sorted(parts["one_of"].items()))
    if spec.has_costs:
        parts["costs"] = True
    parts.update(family_columns=None, locality_columns=None)
    parts["constraints"] = {k: _function_name(test) for k, test in parts["constraints"].items()}
    names = [list(map(str, ids.names)) for ids in (spec.families, spec.localities)]
    digest.update(ascii((names, spec.dimensions, spec.sizes.tolist(), spec.scale, spec.capacities)).encode())
    digest.update(ascii(as_text(parts)).encode())
    arrays: list[Array] = []  # each part starts with a marker, so that one cannot pass for another
    if (lists := spec.preferences) is not None:
        order = np.lexsort((lists.items, lists.values, lists.owners())) if lists.ties().any() else slice(None)
        arrays += [np.array([-1]), lists.start, lists.items[order], lists.values]
    if spec.scores is not None:
        arrays += [np.array([-2]), spec.scores.start, spec.scores.items, spec.scores.values]
    if spec.incompatible is not None and len(spec.incompatible.items):
        arrays += [np.array([-3]), spec.incompatible.start, spec.incompatible.items]
    for locality, (items, tiers) in sorted(spec.priorities.items()):
        arrays += [np.array([locality, len(items)]), items[np.lexsort((items, tiers))], tiers]
    for array in arrays:
        digest.update(array.astype("<f8").tobytes())
    return digest.hexdigest()


def _always_hashed(spec: Spec) -> Arguments:
    """Return the small arguments that are in every fingerprint, even at their defaults."""
    families = spec.families
    localities = spec.localities
    return {
        "houses": {
            localities[k]: {house: [families[f] for f in who] for house, who in houses.items()}
            for k, houses in sorted(spec.houses.items())
        },
        "groups": {families[f]: group for f, group in sorted(spec.groups.items())},
        "one_group_only": [localities[k] for k in sorted(spec.one_group_only)],
        "constraints": {localities[k]: test for k, test in sorted(spec.constraints.items())},
        "pinned": pinned_argument(spec),
        "consent": _consent(spec),
        "overrides": [_rule(spec, rule) for rule in spec.overrides],
        "unranked": spec.unranked if spec.unranked != "unacceptable" else None,
        "bands": spec.bands,
        "tie_breaking": spec.tie_breaking if spec.tie_breaking != "single" else None,
        "seed": spec.seed,
        "simulated_preferences": spec.simulated_preferences,
        "family_columns": _columns(families, spec.family_columns),
        "locality_columns": _columns(localities, spec.locality_columns),
    }


def _hashed_if_set(spec: Spec) -> Arguments:
    """Return the other small arguments that are set. A market with none keeps its old fingerprint."""
    parts = condition_arguments(spec)
    if (people := people_dimensions(spec)) != list(named_or_all(spec.dimensions)) or spec.people:
        parts = {"people": [spec.dimensions[d] for d in people]} | parts
    parts |= admission_arguments(spec) | places_arguments(spec)
    return {name: part for name, part in parts.items() if part}


def _consent(spec: Spec) -> object:
    """Return the argument ``consent`` in its shortest form: "all", a list or a mapping."""
    consent = {
        spec.families[f]: "all" if places is None else [spec.localities[k] for k in places]
        for f, places in sorted(spec.consent.items())
    }
    if any(places is not None for places in spec.consent.values()):
        return consent
    return "all" if len(consent) == len(spec.families) > 0 else list(consent)


def _columns(ids: Ids, columns: Mapping[str, Mapping[int, object]]) -> dict[str, dict[Id, object]]:
    return {title: {ids[i]: value for i, value in cells.items()} for title, cells in columns.items()}


def _rule(spec: Spec, rule: Override) -> Arguments:
    named = {"family": rule.family, "down_to": rule.down_to, "by": rule.by}
    tiers = {"class": rule.tier, "down_to_class": rule.down_to_tier}
    result: Arguments = {} if rule.locality is None else {"locality": spec.localities[rule.locality]}
    result |= {key: spec.families[f] for key, f in named.items() if f is not None}
    return result | {key: tier + 1 for key, tier in tiers.items() if tier is not None}


def _named_ranking(ids: Ids, items: Indices, tiers: Array) -> Ranking:
    pairs = zip(tiers.tolist(), items.tolist(), strict=True)
    groups = ([ids.names[item] for _, item in tied] for _, tied in groupby(pairs, key=lambda pair: pair[0]))
    return [group[0] if len(group) == 1 else group for group in groups]


def _pairs(lists: Lists) -> "zip[tuple[int, int, float]]":
    return zip(lists.owners().tolist(), lists.items.tolist(), lists.values.tolist(), strict=True)


def _function_name(function: Callable[..., object]) -> str:
    return getattr(function, "__qualname__", type(function).__name__)


def as_text(value: Any) -> Any:
    """Turn nested values into text for hashing, since files cannot tell the ids 7 and "7" apart."""
    if isinstance(value, dict):
        return [(str(key), as_text(item)) for key, item in value.items()]
    return [as_text(item) for item in value] if isinstance(value, list) else str(value)


def arguments_fingerprint(arguments: Arguments) -> str:
    """Hash a market with institutions or regions, from its keyword arguments."""
    parts = {key: "own rule" if key == "choice" else value for key, value in arguments.items()}
    rows = {key: sorted(as_text(value)) if isinstance(value, dict) else value for key, value in parts.items()}
    return hashlib.sha256(ascii(rows).encode()).hexdigest()
