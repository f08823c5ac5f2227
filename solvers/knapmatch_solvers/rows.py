"""A linear condition on the chosen pairs, held exactly."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from knapmatch_solvers.program import Array, Indices, Mask


@dataclass(frozen=True)
class Row:
    """The weights of those of `pairs` that are chosen must add up to `least` or more.

    Weights are whole numbers of any length, or floats. Either way the sum is taken without error.
    """

    pairs: Indices  # rising
    weights: Array
    least: int | float

    @classmethod
    def of(cls, pairs: Indices, weights: Array, least: int | float) -> "Row":
        """Make a row from pairs in any order, leaving out those with no weight."""
        used = np.flatnonzero(weights)
        used = used[np.argsort(pairs[used], kind="stable")]
        return cls(pairs[used], weights[used], least)

    @classmethod
    def not_all(cls, pairs: Indices) -> "Row":
        """Make the row by which these pairs are not all chosen."""
        return cls.of(pairs, np.full(len(pairs), -1), 1 - len(pairs))

    def missing(self, chosen: Mask) -> int | float:
        """Return how far short the pairs flagged in `chosen` fall, which is zero or less if they do not."""
        weights = self.weights[chosen[self.pairs]].tolist()
        if self.weights.dtype.kind == "f":
            return -math.fsum([*weights, -self.least])
        return self.least - int(sum(weights))

    def only(self, pairs: Indices, fixed: Mask | None = None) -> "Row":
        """Restrict the row to some rising pairs, numbered anew. Those flagged in `fixed` count as chosen."""
        if len(pairs) < len(self.pairs):
            kept, found = _common(pairs, self.pairs)
        else:
            found, kept = _common(self.pairs, pairs)
        return Row(kept, self.weights[found], self.least if fixed is None else self.missing(fixed))

    def cut(self, chosen: Mask) -> "Row":
        """Return a row of ones and minus ones that follows from this one, and that `chosen` plainly breaks.

        Some pair that counts against the sum must go, or some pair that adds to it must come.
        """
        here = chosen[self.pairs]
        going = here & (self.weights < 0)
        coming = ~here & (self.weights > 0)
        return Row.of(self.pairs, coming.astype(int) - going, 1 - int(going.sum()))

    def in_whole_numbers(self, bits: int) -> tuple[list[int], int]:
        """Return whole weights of about so many bits, and their least sum.

        Whatever meets the row meets these.
        """
        if self.weights.dtype.kind == "f":
            scale = Fraction(2) ** (bits - math.frexp(np.abs(self.weights).max(initial=0))[1])
            weights = [math.ceil(Fraction(weight) * scale) for weight in self.weights.tolist()]
            return weights, math.ceil(Fraction(self.least) * scale)
        weights = self.weights.tolist()
        unit = math.gcd(*weights) or 1
        unit <<= max(0, (max(map(abs, weights), default=0) // unit).bit_length() - bits)
        return [-(-weight // unit) for weight in weights], math.ceil(Fraction(self.least) / unit)


@dataclass(frozen=True)
class RowUnlessEmpty(Row):
    """A row that also holds if none of its pairs is chosen.

    Its weights are whole and not negative, and no sum of them exceeds `most`. It is not linear, so
    `Reformulation` gives it a flag before any search.
    """

    most: int

    def missing(self, chosen: Mask) -> int | float:
        return super().missing(chosen) if chosen[self.pairs].any() else 0

    def cut(self, chosen: Mask) -> Row:
        here = chosen[self.pairs]  # some pair must come or go
        return Row.of(self.pairs, np.where(here, -1, 1), 1 - int(here.sum()))

    def only(self, pairs: Indices, fixed: Mask | None = None) -> "Row":
        row = super().only(pairs)
        return RowUnlessEmpty(row.pairs, row.weights, self.least, self.most)


def _common(few: Indices, many: Indices) -> tuple[Indices, Indices]:
    """Return where the items that two rising arrays share stand in each."""
    if not len(many):
        return np.zeros(0, int), np.zeros(0, int)
    places = np.minimum(np.searchsorted(many, few), len(many) - 1)
    shared = np.flatnonzero(many[places] == few)
    return shared, places[shared]
