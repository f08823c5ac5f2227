"""What floating point can and cannot tell apart."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from knapmatch_solvers.program import Array

EPSILON = float(np.finfo(float).eps)
_SAMPLE = 2000


def unit_of(numbers: Array) -> float:
    """The typical size of the numbers that are not zero."""
    used = np.count_nonzero(numbers)
    return float(np.abs(numbers).sum() / used) if used else 1.0


def step_of(values: Array) -> Fraction | None:
    """The largest number of which every value is a whole multiple, if they have few enough decimals."""
    largest = float(np.abs(values).max(initial=0))
    for decimals in range(10):
        if largest * 10**decimals > (1e13 if decimals else 2**53):
            break
        if _are_whole(values[:_SAMPLE], decimals) and _are_whole(values, decimals):
            multiples = np.round(values * 10**decimals).astype(np.int64)
            return Fraction(int(np.gcd.reduce(multiples)) or 1, 10**decimals)
    return None


def _are_whole(values: Array, decimals: int) -> bool:
    scaled = values * 10**decimals
    rounding = 4 * EPSILON * np.abs(scaled) if np.abs(scaled).max(initial=0) <= 1e13 else 0
    return bool((np.abs(scaled - np.round(scaled)) <= rounding).all())


def in_steps(values: Array, step: Fraction) -> Array:
    return np.round(values * step.denominator).astype(np.int64) // step.numerator


def spread_of(values: Array) -> float:
    """The range over which most values differ. Neither outliers nor a large common part change it."""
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
        """``(bound - total) / |total|``, which is infinite if only the total is zero."""
        if self.bound - total <= self.noise:
            return 0.0
        return (self.bound - total) / abs(total) if total else math.inf


def noise_in(terms: Array, spread: float) -> float:
    """For a total of these terms: a billionth of what is at stake, and at least their rounding error."""
    size = float(np.abs(terms).sum())
    return max(1e-9 * min(size or spread, spread * max(len(terms), 1)), 256 * EPSILON * size)
