"""A market back in the user's terms: as keyword arguments, as tables, and as a fingerprint."""

import hashlib
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from knapmatch.model.arguments.registry import ARGUMENTS, BY_NAME
from knapmatch.model.basics.numbers import stored
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import AnyId, Arguments, Array, Cell
from knapmatch.model.spec import (
    Spec,
)

# Stored results hold fingerprints, so what is hashed, and in what order, must never change for an argument.
_HASHED_AS_ARRAYS = ("preferences", "scores", "costs", "incompatible", "priorities")
_HASHED_EVEN_IF_EMPTY = (
    "houses",
    "groups",
    "one_group_only",
    "constraints",
    "pinned",
    "consent",
    "overrides",
    "unranked",
    "bands",
    "tie_breaking",
    "seed",
    "simulated_preferences",
    "family_columns",
    "locality_columns",
)
_NOT_HASHED = ("grounds", "settings")
_STORED_ORDER = tuple(
    dict.fromkeys(
        [*_HASHED_AS_ARRAYS[:-1], "grounds", "priorities", *_HASHED_EVEN_IF_EMPTY, "people", *BY_NAME]
    )
)
_EMPTY_MATTERS = ("preferences", "scores", "costs")


def keywords(spec: Spec) -> Arguments:
    """Arguments that build the same market. Those at their defaults are left out."""
    sizes = spec.sizes.tolist()
    result: Arguments = {
        "dimensions": list(spec.dimensions),
        "sizes": {
            spec.families[f]: [stored(Fraction(*part)) for part in zip(sizes[f], spec.scale, strict=True)]
            for f in spec.families.given
        },
        "capacities": {
            spec.localities[k]: [None if part is None else stored(part) for part in spec.capacities[k]]
            for k in spec.localities.given
        },
    }
    for name in _STORED_ORDER:
        given = BY_NAME[name].stated_in(spec)
        if given or (given is not None and name in _EMPTY_MATTERS):
            result[name] = given
    return result


def market_tables(arguments: Arguments) -> dict[str, Rows]:
    """Lay a market's keyword arguments out as tables, by name."""
    tables = optional_tables({"pinned": {}} | arguments)  # an empty table of pins invites the first one
    dimensions = arguments["dimensions"]
    return {
        "families": _roster("family", dimensions, arguments["sizes"], tables.pop("families", [])),
        "localities": _roster("locality", dimensions, arguments["capacities"], tables.pop("localities", [])),
        **tables,
    }


def optional_tables(arguments: Arguments) -> dict[str, Rows]:
    """Gather the rows that each optional argument gives to each table."""
    tables: dict[str, Rows] = {}
    for argument in (argument for argument in ARGUMENTS if argument.name in arguments):
        for name, rows in argument.tables(arguments).items():
            tables.setdefault(name, [["setting", "value"]] if name == "settings" else []).extend(rows)
    return tables


def _roster(
    noun: str,
    dimensions: list[str],
    amounts: Mapping[AnyId, list[int | str | None]],
    further: Rows,
) -> Rows:
    """Lay out the families or the localities. `further` holds the other columns, as `column` gives them."""
    columns: dict[str, dict[AnyId, Cell]] = {}
    for title, *entry in further:
        columns.setdefault(title, {}).update([(entry[0], entry[1])] if entry else [])

    def cell(amount: int | str | None) -> Cell:
        """A fraction is written as a decimal where that is exact, as spreadsheets take 1/2 for a date."""
        if isinstance(amount, str) and Fraction(str(float(Fraction(amount)))) == Fraction(amount):
            return float(Fraction(amount))
        return "unlimited" if amount is None else amount

    rows = (
        [str(name), *map(cell, row), *(cells.get(name) for cells in columns.values())]
        for name, row in amounts.items()
    )
    return [[noun, *dimensions, *columns], *rows]


def fingerprint(spec: Spec) -> str:
    """A hash of all that can change a result, whatever the order of rows. Predicates count by name."""
    digest = hashlib.sha256()
    parts: Arguments = {}
    for name in (name for name in _STORED_ORDER if name not in (*_HASHED_AS_ARRAYS, *_NOT_HASHED)):
        is_only_carried = name in ("family_columns", "locality_columns")
        given = None if is_only_carried else BY_NAME[name].stated_in(spec)
        if given or name in _HASHED_EVEN_IF_EMPTY:
            parts[name] = given
    if spec.one_of:  # their order only lays out the timetable
        parts["one_of"] = dict(sorted(parts["one_of"].items()))
    if spec.has_costs:
        parts["costs"] = True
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
