"""A column as numbers that a model can weigh. They are centred, so zeros stand for the average person."""

from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import BaseModel, ConfigDict, model_validator

from knapmatch.learning.people import Column
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Array
from knapmatch.model.basics.wording import number

# People with a value, below which it is taken as average and is not stored. Lowering it learns from rarer
# values, but a stored model then says more about a few people.
FEWEST_WITH_A_VALUE = 10
_MOST_VALUES = 40  # of one trait, the commonest first; more makes learning slower
_NUMERIC = 0.8  # the share of filled cells that must be numbers, for a column to be one of numbers
# The quantiles between which a number's effect is a straight line. Beyond the ends, it is level.
_KNOTS = (0.01, 0.2, 0.4, 0.6, 0.8, 0.99)
_REACH = (
    0.5  # of the usual spread of the numbers, by which an end may be moved out; more trusts odd ones more
)
_MARGIN = 0.05  # of the numbers' range, by which a new one may lie outside it and not be remarked on
_DIGITS = 2  # of the usual spread of the numbers, to which a stored one is rounded
_SPREAD = 0.5  # the standard deviation that a number is given, which is that of an even yes or no


class Stored(BaseModel):
    """A part of a model, which is checked when it is read back."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Trait(Stored):
    """Categories have `levels`. Numbers have `knots`, and the one level "" if they are often blank."""

    name: str
    levels: list[str] = []
    shares: list[float] = []  # of the people, at each level
    knots: list[float] = []
    curves: list[list[float]] = []  # each by its heights at the knots; the first is a straight line
    extent: tuple[float, float] | None = None  # of the numbers that were seen, a little widened
    is_stepped: bool = False  # whether the knots are all the numbers that there were

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        are_curves_whole = all(len(curve) == len(self.knots) for curve in self.curves)
        if (
            len(self.levels) != len(self.shares)
            or not are_curves_whole
            or bool(self.knots) != bool(self.curves)
        ):
            raise ValueError("its lists do not match")
        return self

    @property
    def widths(self) -> list[int]:
        """The number of columns in each of its blocks: the line, the bends, and the levels."""
        levels = len(self.levels) - (len(self.levels) == 2)  # of two, the second says nothing new
        return [width for width in (min(len(self.curves), 1), len(self.curves[1:]), levels) if width]

    def blocks(self, column: Column) -> list[Array]:
        """For these people, a matrix of each of the `widths`."""
        numbers = column.numbers
        heights = [np.nan_to_num(np.interp(numbers, self.knots, curve)) for curve in self.curves]
        if self.knots:
            flags = [np.isnan(numbers) - share for share in self.shares]
        else:
            codes = self.groups(column)
            flags = [((codes == level) - share) * (codes >= 0) for level, share in enumerate(self.shares)]
        matrix = np.column_stack([*heights, *flags])
        ends = np.cumsum(self.widths)
        return np.split(matrix[:, : ends[-1]], ends[:-1], axis=1)

    def is_far_outside(self, column: Column) -> Array:
        """Flags the people whose number is well beyond all that the trait was made from."""
        if not self.extent:
            return np.zeros(len(column.codes), bool)
        low, high = self.extent
        return (column.numbers < low) | (column.numbers > high)

    @property
    def group_names(self) -> list[str]:
        """What each of its `groups` is called."""
        if not self.knots:
            return [level or "blank" for level in self.levels]
        if self.knots == [0, 1]:
            return ["no", "yes"]
        if self.is_stepped:
            return list(map(number, self.knots))
        inner = list(map(number, self.knots[1:-1]))
        between = [f"{low} to under {high}" for low, high in pairwise(inner)]
        return [f"under {inner[0]}", *between, f"{inner[-1]} or more"] if inner else ["any number"]

    def groups(self, column: Column) -> Array:
        """Each person's level, or range of numbers; -1 for one that the trait does not know."""
        if not self.knots:
            known = {fold(level): index for index, level in enumerate(self.levels)}
            return np.array([known.get(fold(text), -1) for text in column.texts], int)[column.codes]
        knots = np.array(self.knots)
        edges = (knots[1:] + knots[:-1]) / 2 if self.is_stepped else knots[1:-1]
        return np.where(np.isnan(column.numbers), -1, np.searchsorted(edges, column.numbers, side="right"))


def is_numeric(column: Column) -> bool:
    """Are nearly all of its filled cells numbers?"""
    return bool(np.isfinite(column.numbers).sum() >= _NUMERIC * max(column.is_filled.sum(), 1))


def trait_of(column: Column) -> Trait | None:
    """The trait that a column gives, or None if it does not tell enough people apart."""
    if is_numeric(column) and len(np.unique(numbers := _blurred(column.numbers))) > 1:
        return _of_numbers(column, numbers)
    counts = np.bincount(column.codes, minlength=len(column.texts))
    commonest = np.argsort(-counts, kind="stable")[:_MOST_VALUES]
    common = commonest[counts[commonest] >= FEWEST_WITH_A_VALUE]
    if len(common) < 2:
        return None
    shares = counts[common] / counts[common].sum()
    return Trait(name=column.name, levels=[column.texts[code] for code in common], shares=shares.tolist())


def _blurred(numbers: Array) -> Array:
    """The known numbers, rounded and with the extremes drawn in, so that none is one person's."""
    known = np.sort(numbers[np.isfinite(numbers)])
    if len(known) < 2 * FEWEST_WITH_A_VALUE:
        return known[:0]
    known = known.clip(known[FEWEST_WITH_A_VALUE - 1], known[-FEWEST_WITH_A_VALUE])
    low, high = np.quantile(known, [_KNOTS[1], _KNOTS[-2]])
    spread = (high - low) or np.ptp(known) or 1
    return np.asarray(known.round(_DIGITS - 1 - int(np.floor(np.log10(spread)))))


def _with_tails(knots: Array, numbers: Array) -> Array:
    """Move the end knots out to the last numbers that are not far off. A line then holds for those too."""
    reach = _REACH * (knots[-2] - knots[1])
    near = numbers[(knots[0] - reach <= numbers) & (numbers <= knots[-1] + reach)]
    return np.array([near.min(), *knots[1:-1], near.max()])


def _of_numbers(column: Column, numbers: Array) -> Trait:
    is_known = np.isfinite(column.numbers)
    knots = np.unique(numbers)
    is_stepped = len(knots) <= len(_KNOTS)
    if not is_stepped:
        quantiles = np.unique(_with_tails(np.quantile(numbers, _KNOTS, method="nearest"), numbers))
        knots = quantiles if len(quantiles) > 1 else knots[[0, -1]]
    # Powers of the knots' positions are made uncorrelated among these people, after a constant and the line.
    line = (knots - knots[0]) / (knots[-1] - knots[0])
    bends = np.vander(np.linspace(-1, 1, len(knots)), increasing=True)[:, 2:]
    shapes = np.column_stack([np.ones(len(knots)), line, bends])
    heights = np.column_stack([np.interp(numbers, knots, shape) for shape in shapes.T])
    triangle = np.asarray(np.linalg.qr(heights / np.sqrt(len(numbers)), mode="r"))
    curves = _SPREAD * np.linalg.lstsq(triangle.T, shapes.T, rcond=None)[0][1:]
    margin = _MARGIN * np.ptp(numbers)
    is_often_blank = (~is_known).sum() >= FEWEST_WITH_A_VALUE
    return Trait(
        name=column.name,
        levels=[""] * int(is_often_blank),
        shares=[float((~is_known).mean())] * int(is_often_blank),
        knots=knots.tolist(),
        curves=curves.tolist(),
        extent=(numbers.min() - margin, numbers.max() + margin),
        is_stepped=is_stepped,
    )
