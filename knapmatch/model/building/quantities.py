"""Sizes and capacities, from the user's numbers to exact integers."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import cast

import numpy as np

from knapmatch.model.basics.ids import Ids, is_list
from knapmatch.model.basics.numbers import SAFE_TOTAL, amount, widened
from knapmatch.model.basics.types import FamilyId, Given, Sizes
from knapmatch.model.basics.wording import count, quote
from knapmatch.model.errors import Place, Problems, Where, refusal
from knapmatch.model.spec import Spec

# The largest common denominator of a dimension's sizes. If raised, finer sizes pass, and sums are slower.
_FINEST = 10**100


def bare_spec(sizes: object, capacities: object, dimensions: Given, problems: Problems) -> Spec:
    """The market that holds only sizes and capacities."""
    if not isinstance(sizes, Mapping):
        raise refusal("sizes", f"expected a mapping from family to size, not {quote(sizes)}")
    if not isinstance(capacities, Mapping):
        raise refusal("capacities", f"expected a mapping from locality to capacity, not {quote(capacities)}")
    families = Ids("family", sizes)
    localities = Ids("locality", capacities)
    names = _dimension_names(dimensions, [*sizes.values(), *capacities.values()])
    rows = [
        vector(capacities[name], names, Place("capacities").at(name), problems, blanks=True)
        for name in localities.names
    ]
    scaled, scale = _scaled_sizes(sizes, families, names, problems)
    return Spec(families, localities, names, scaled, scale, rows)


def vector(
    value: Given, dimensions: Sequence[str], where: Where, problems: Problems, blanks: bool = False
) -> list[Fraction | None]:
    """One amount for each dimension. With `blanks`, None and infinity mean that none is set."""
    if value is None and blanks:
        return [None] * len(dimensions)
    if isinstance(value, Mapping):
        if unknown := [key for key in value if key not in dimensions]:
            problems.add(where, f"{quote(unknown[0])} is not a dimension ({', '.join(dimensions)})")
        value = [value.get(name) for name in dimensions]
    parts = list(widened(value)) if is_list(value) else [value]
    result: list[Fraction | None] = [Fraction(0)] * len(dimensions)
    if len(parts) != len(dimensions):
        problems.add(
            where,
            f"has {count(len(parts), 'number')}, but the market has {count(len(dimensions), 'dimension')}",
        )
        return result
    for d, part in enumerate(parts):
        try:
            unset = part is None or (isinstance(part, float | np.floating) and part == math.inf)
            result[d] = None if blanks and unset else amount(part)
        except ValueError as error:
            problems.add(where, f"{error}")
    return result


def _dimension_names(given: Given, values: list[Given]) -> tuple[str, ...]:
    if given is None:
        first = next((value for value in values if value is not None), 1)
        if isinstance(first, Mapping):
            given = list(first)
        else:
            width = len(first) if is_list(first) and hasattr(first, "__len__") else 1
            given = ["size"] if width <= 1 else [f"size {d + 1}" for d in range(width)]
    names = tuple(given) if is_list(given) else ()
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise refusal("dimensions", f"expected a list of different names, not {quote(given)}")
    return names


def _scaled_sizes(
    sizes: Mapping[FamilyId, Given], families: Ids, dimensions: Sequence[str], problems: Problems
) -> tuple[Sizes, tuple[int, ...]]:
    """Return the sizes as whole numbers, and the factor by which each dimension was multiplied."""
    distinct: list[list[Fraction]] = []
    seen: dict[str, int] = {}  # most families share a few sizes, so each is parsed once
    which = []
    for name in families.names:
        value = sizes[name]
        value = np.asarray(widened(value)).tolist() if hasattr(value, "dtype") else value
        try:
            key = repr(value)
        except ValueError:  # an integer too long to print
            key = f"size of {name}"
        if key in seen:
            which.append(seen[key])
            continue
        known = len(problems)
        which.append(len(distinct))
        parts = vector(value, dimensions, Place("sizes").at(name), problems)
        distinct.append(cast(list[Fraction], parts))  # no blanks were allowed
        if len(problems) == known:
            seen[key] = which[-1]
    scale = [1] * len(dimensions)
    for row in distinct:
        scale = [math.lcm(unit, part.denominator) for unit, part in zip(scale, row, strict=True)]
        if max(scale) > _FINEST:
            raise refusal("sizes", "the fractions have no common denominator below 1e100", cure="round them")
    table = [[int(part * unit) for part, unit in zip(row, scale, strict=True)] for row in distinct]
    largest = max((max(row) for row in table), default=0)
    dtype = np.int64 if largest * (len(which) + 1) < SAFE_TOTAL else object
    return np.array(table, dtype).reshape(len(table), len(dimensions))[which], tuple(scale)


def required_mapping(value: object, where: Where) -> Mapping[Given, Given]:
    """Return `value` if it is a mapping, and otherwise refuse it."""
    if not isinstance(value, Mapping):
        raise refusal(where, f"expected a mapping, not {quote(value)}")
    return value


def required_amount(value: object, where: Where, problems: Problems) -> Fraction:
    """Read a number that is not negative. If it is wrong, note the problem and let 1 stand in."""
    try:
        return amount(value)
    except ValueError as error:
        problems.add(where, f"{error}")
        return Fraction(1)
