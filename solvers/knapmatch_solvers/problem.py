"""The 0-1 multiple multidimensional knapsack, with the side conditions that markets add."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from knapmatch_solvers.precision import in_steps, step_of, unit_of
from knapmatch_solvers.program import Choice, Indices, Mask, Sizes, Values
from knapmatch_solvers.rows import Row

NONE = -1
_SAMPLE = 50_000  # values from which the typical one is judged; more is slower, and steadier
_MANY_SIZES = 30  # distinct amounts, beyond which sizes count as varied
_OUTLIER = 100  # times the median best value, beyond which a value is not typical


@dataclass(frozen=True)
class Rules:
    """What one locality requires beyond its capacities."""

    houses: Mapping[int, tuple[int, ...]] | None = None  # the houses open to each family
    groups: Indices | None = None  # each family's group; only one group may be present
    residents: tuple[int, ...] = ()  # families outside the problem that are there already


@dataclass(frozen=True)
class Problem:
    """Choose at most one pair for each family, for the greatest total value.

    A *choice* is an array with the index of each family's pair, or `NONE`. Sizes and capacities are
    whole numbers of any length, so whether a choice fits is never a matter of rounding.
    """

    family: Indices  # for each pair; rising
    locality: Indices
    value: Values
    sizes: Sizes  # families x dimensions
    capacities: Sizes  # localities x dimensions
    required: Mask  # the families that must get a pair
    rows: tuple[Row, ...] = ()
    rules: Mapping[int, Rules] = field(default_factory=dict)
    offset: float = 0.0
    linked: tuple[Sequence[int], ...] = ()  # disjoint sets of families that the rows keep at one locality

    @cached_property
    def start(self) -> Indices:
        """Family `f` has pairs ``start[f]:start[f + 1]``."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.family, minlength=len(self.sizes)))])

    @cached_property
    def cells(self) -> Indices:
        """Where each pair stands in a flat table of families x localities."""
        return np.asarray(self.family.astype(np.int64) * len(self.capacities) + self.locality)

    @cached_property
    def step(self) -> Fraction | None:
        """What every value is a whole multiple of, if anything."""
        return step_of(self.value)

    @cached_property
    def size_units(self) -> Values:
        """The typical size of a family in each dimension."""
        return np.array([unit_of(column.astype(float)) for column in self.sizes.T])

    @cached_property
    def row_units(self) -> Values:
        """The typical weight in each row."""
        return np.array([unit_of(row.weights.astype(float)) for row in self.rows])

    @cached_property
    def is_spanning(self) -> Mask:
        """Flag the rows that hold most of the pairs, as a floor on the score or on the people placed does."""
        return np.array([2 * len(row.pairs) >= len(self.value) for row in self.rows], bool)

    @cached_property
    def is_indifferent(self) -> bool:
        """Whether each family is worth the same at all its localities."""
        return bool((self.value == self.value[self.start[self.family]]).all())

    @cached_property
    def has_varied_sizes(self) -> bool:
        """Whether sizes are as many as hours or money make them, so that a gap seldom suits a family."""
        return len(np.unique(self.sizes)) > _MANY_SIZES

    @property
    def has_room_in_all(self) -> bool:
        """Whether the localities together have as much room as the families need, in each dimension."""
        return bool((self.sizes.sum(axis=0) <= self.capacities.astype(object).sum(axis=0)).all())

    @property
    def lowest(self) -> float:
        """No choice has a lower total than this."""
        worst = np.zeros(len(self.sizes))
        np.minimum.at(worst, self.family[self.value < 0], self.value[self.value < 0])
        return float(worst.sum()) + self.offset

    def nobody(self) -> Choice:
        """Return the choice that places nobody."""
        return np.full(len(self.sizes), NONE)

    def total(self, choice: Choice) -> float:
        """Return the value of a choice, with the offset."""
        return math.fsum([*self.value[choice[choice != NONE]].tolist(), self.offset])

    def potential(self, choice: Choice) -> float:
        """Return the total if the required families that a choice lacks had their mean values too."""
        lacking = (self.required & (choice == NONE))[self.family]
        shares = self.value[lacking] / np.diff(self.start)[self.family[lacking]]
        return self.total(choice) + float(shares.sum())

    def places(self, choice: Choice) -> Indices:
        """Return each family's locality, or `NONE`."""
        places = self.nobody()
        places[choice != NONE] = self.locality[choice[choice != NONE]]
        return places

    def choice_of(self, pairs: Indices) -> Choice:
        """Return the choice that is made of these pairs."""
        choice = self.nobody()
        choice[self.family[pairs]] = pairs
        return choice

    def choice_at(self, places: Indices) -> Choice:
        """Return the choice with these localities. A family whose pair is not in the problem gets `NONE`."""
        return self.choice_of(np.flatnonzero(self.locality == places[self.family]))

    def chosen(self, choice: Choice) -> Mask:
        """Flag the pairs that are in a choice."""
        flags = np.zeros(len(self.value), bool)
        flags[choice[choice != NONE]] = True
        return flags

    def loads(self, choice: Choice) -> Sizes:
        """Return the room that a choice uses, as localities x dimensions."""
        loads = np.zeros_like(self.capacities)
        placed = choice != NONE
        np.add.at(loads, self.locality[choice[placed]], self.sizes[placed])
        return loads

    def capacity_row(self, locality: int, dimension: int) -> Row:
        """Return one capacity as a row."""
        pairs = np.flatnonzero(self.locality == locality)
        sizes = self.sizes[self.family[pairs], dimension]
        return Row.of(pairs, -sizes, -int(self.capacities[locality, dimension]))

    def broken_rows(self, choice: Choice) -> list[Row]:
        """Return the capacities that a choice exceeds, and the rows that it misses."""
        chosen = self.chosen(choice)
        overfull = np.argwhere(self.loads(choice) > self.capacities)
        missed = [row for row in self.rows if row.missing(chosen) > 0]
        return [*(self.capacity_row(k, d) for k, d in overfull.tolist()), *missed]

    def shortfall(self, choice: Choice) -> float:
        """Measure how far a choice is from feasible, in rough numbers of families. Rules are ignored."""
        excess = np.maximum(self.loads(choice) - self.capacities, 0).astype(float) / self.size_units
        chosen = self.chosen(choice)
        missing = sum(
            max(row.missing(chosen), 0) / unit for row, unit in zip(self.rows, self.row_units, strict=True)
        )
        return float((self.required & (choice == NONE)).sum() + excess.sum() + missing)

    def placed_by(self, row: Row) -> Mask | None:
        """If a row says just that some families must all be placed, flag them. They are easier to search."""
        if type(row) is not Row or row.weights.dtype.kind != "i" or not (row.weights > 0).all():
            return None
        owners = self.family[row.pairs]
        weights = np.zeros(len(self.sizes), np.int64)
        weights[owners] = row.weights
        is_level = (weights[owners] == row.weights).all() and (weights[self.family] > 0).sum() == len(owners)
        return weights > 0 if is_level and sum(weights.tolist()) == row.least else None

    def only(self, pairs: Indices) -> "Problem":
        """Return the same problem with only these pairs, which must be in rising order."""
        return dataclasses.replace(
            self,
            family=self.family[pairs],
            locality=self.locality[pairs],
            value=self.value[pairs],
            rows=tuple(row.only(pairs) for row in self.rows),
        )

    def with_rows(self, rows: Iterable[Row]) -> "Problem":
        """Return the same problem with these rows added."""
        return dataclasses.replace(self, rows=(*self.rows, *rows))


def at_least(values: Values, level: float, slack: float = 0.0) -> Row:
    """Return the row by which the chosen pairs' `values` reach `level`, or miss it by `slack` at most."""
    pairs = np.arange(len(values), dtype=np.int32)
    if (step := step_of(values)) is None:
        return Row.of(pairs, values, level - slack)
    return Row.of(pairs, in_steps(values, step), math.ceil(Fraction(level - slack) / step))


def typical_value(problem: Problem) -> float:
    """Return the usual size of a value, leaving out outliers such as -1e9 for "never"."""
    if not len(problem.value):
        return 1.0
    best = np.maximum.reduceat(problem.value, problem.start[:-1][np.diff(problem.start) > 0])
    sizes = np.abs(best[best != 0])
    sample = problem.value[:: max(1, len(problem.value) // _SAMPLE)]
    if len(sizes):
        sample = sample[np.abs(sample) <= _OUTLIER * np.median(sizes)]
    return unit_of(sample)
