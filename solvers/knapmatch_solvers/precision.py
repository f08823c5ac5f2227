"""What floating point can and cannot tell apart."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from knapmatch_solvers.program import Array, Values

EPSILON = float(np.finfo(float).eps)
_SAMPLE = 2000  # values that stand for them all; more is slower, and steadier
_MOST_DECIMALS = 9  # in a step
_LARGEST_SCALED = 1e13  # beyond it, rounding error could pass for a whole number
_LARGEST_WHOLE = 2**53  # up to which floats hold every whole number


def unit_of(numbers: Array) -> float:
    """Return the typical size of the numbers that are not zero."""
    used = np.count_nonzero(numbers)
    return float(np.abs(numbers).sum() / used) if used else 1.0


def step_of(values: Values) -> Fraction | None:
    """Return the largest number of which every value is a whole multiple, or None if they are too fine."""
    largest = float(np.abs(values).max(initial=0))
    for decimals in range(_MOST_DECIMALS + 1):
        if largest * 10**decimals > (_LARGEST_SCALED if decimals else _LARGEST_WHOLE):
            break
        if _are_whole(values[:_SAMPLE], decimals) and _are_whole(values, decimals):
            multiples = np.round(values * 10**decimals).astype(np.int64)
            return Fraction(int(np.gcd.reduce(multiples)) or 1, 10**decimals)
    return None


def _are_whole(values: Values, decimals: int) -> bool:
    scaled = values * 10**decimals
    rounding = 4 * EPSILON * np.abs(scaled) if np.abs(scaled).max(initial=0) <= _LARGEST_SCALED else 0
    return bool((np.abs(scaled - np.round(scaled)) <= rounding).all())


def in_steps(values: Values, step: Fraction) -> Array:
    """Return the values as whole numbers of steps."""
    return np.round(values * step.denominator).astype(np.int64) // step.numerator


def spread_of(values: Values) -> float:
    """Return the range over which most values differ, whatever their outliers and their common part."""
    distinct = np.unique(values[:: max(1, len(values) // _SAMPLE)])
    if len(distinct) < 2:
        return float(np.abs(values).max(initial=0))
    return float(np.quantile(np.diff(distinct), 0.5, method="lower")) * len(distinct)


@dataclass(frozen=True)
class Proof:
    """No total is above `bound`. Totals that differ by `noise` or less count as equal."""

    bound: float = math.inf
    noise: float = 0.0

    def gap(self, total: float) -> float:
        """Return ``(bound - total) / |total|``, which is infinite if only the total is zero."""
        if self.bound - total <= self.noise:
            return 0.0
        return (self.bound - total) / abs(total) if total else math.inf


def noise_in(terms: Values, spread: float) -> float:
    """Return the difference that is too small to count in a total of these terms.

    It is a billionth of what is at stake, and at least their rounding error.
    """
    size = float(np.abs(terms).sum())
    return max(1e-9 * min(size or spread, spread * max(len(terms), 1)), 256 * EPSILON * size)
