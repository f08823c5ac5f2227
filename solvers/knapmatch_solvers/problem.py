"""The 0-1 multiple multidimensional knapsack, with the side conditions that markets add."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from knapmatch_solvers.precision import in_steps, step_of, unit_of
from knapmatch_solvers.program import Array
from knapmatch_solvers.rows import Row

NONE = -1


@dataclass(frozen=True)
class Rules:
    """What one locality requires beyond its capacities."""

    houses: Mapping[int, tuple[int, ...]] | None = None  # the houses open to each family
    groups: Array | None = None  # each family's group; only one group may be present
    residents: tuple[int, ...] = ()  # families outside the problem that are there already


@dataclass(frozen=True)
class Problem:
    """Choose at most one pair for each family, for the greatest total value.

    A *choice* is an array with the index of each family's pair, or `NONE`. Sizes and capacities are
    whole numbers of any length, so whether a choice fits is never a matter of rounding.
    """

    family: Array  # for each pair; rising
    locality: Array
    value: Array
    sizes: Array  # families x dimensions
    capacities: Array  # localities x dimensions
    required: Array  # the families that must get a pair
    rows: tuple[Row, ...] = ()
    rules: Mapping[int, Rules] = field(default_factory=dict)
    offset: float = 0.0
    linked: tuple[Sequence[int], ...] = ()  # disjoint sets of families that the rows keep at one locality

    @cached_property
    def start(self) -> Array:
        """Family `f` has pairs ``start[f]:start[f + 1]``."""
        return np.concatenate([[0], np.cumsum(np.bincount(self.family, minlength=len(self.sizes)))])

    @cached_property
    def cells(self) -> Array:
        """Where each pair stands in a flat table of families x localities."""
        return np.asarray(self.family.astype(np.int64) * len(self.capacities) + self.locality)

    @cached_property
    def step(self) -> Fraction | None:
        """What every value is a whole multiple of, if anything."""
        return step_of(self.value)

    @cached_property
    def size_units(self) -> Array:
        return np.array([unit_of(column.astype(float)) for column in self.sizes.T])

    @cached_property
    def row_units(self) -> Array:
        return np.array([unit_of(row.weights.astype(float)) for row in self.rows])

    def nobody(self) -> Array:
        return np.full(len(self.sizes), NONE)

    def total(self, choice: Array) -> float:
        return math.fsum([*self.value[choice[choice != NONE]].tolist(), self.offset])

    def places(self, choice: Array) -> Array:
        """Each family's locality, or `NONE`."""
        places = self.nobody()
        places[choice != NONE] = self.locality[choice[choice != NONE]]
        return places

    def choice_of(self, pairs: Array) -> Array:
        choice = self.nobody()
        choice[self.family[pairs]] = pairs
        return choice

    def choice_at(self, places: Array) -> Array:
        """The inverse of `places`; a family whose pair is not in the problem gets `NONE`."""
        return self.choice_of(np.flatnonzero(self.locality == places[self.family]))

    def chosen(self, choice: Array) -> Array:
        """A flag for each pair."""
        flags = np.zeros(len(self.value), bool)
        flags[choice[choice != NONE]] = True
        return flags

    def loads(self, choice: Array) -> Array:
        loads = np.zeros_like(self.capacities)
        placed = choice != NONE
        np.add.at(loads, self.locality[choice[placed]], self.sizes[placed])
        return loads

    def capacity_row(self, locality: int, dimension: int) -> Row:
        pairs = np.flatnonzero(self.locality == locality)
        return Row.of(
            pairs, -self.sizes[self.family[pairs], dimension], -int(self.capacities[locality, dimension])
        )

    def broken_rows(self, choice: Array) -> list[Row]:
        """The capacities that a choice exceeds, and the rows that it misses."""
        chosen, overfull = self.chosen(choice), np.argwhere(self.loads(choice) > self.capacities)
        missed = [row for row in self.rows if row.missing(chosen) > 0]
        return [*(self.capacity_row(k, d) for k, d in overfull.tolist()), *missed]

    def shortfall(self, choice: Array) -> float:
        """How far a choice is from feasible, in rough numbers of families. Rules are not looked at."""
        excess = np.maximum(self.loads(choice) - self.capacities, 0).astype(float) / self.size_units
        chosen = self.chosen(choice)
        missing = sum(
            max(row.missing(chosen), 0) / unit for row, unit in zip(self.rows, self.row_units, strict=True)
        )
        return float((self.required & (choice == NONE)).sum() + excess.sum() + missing)

    def only(self, pairs: Array) -> "Problem":
        """The same problem with only these pairs, given in rising order."""
        return dataclasses.replace(
            self,
            family=self.family[pairs],
            locality=self.locality[pairs],
            value=self.value[pairs],
            rows=tuple(row.only(pairs) for row in self.rows),
        )

    def with_rows(self, rows: Iterable[Row]) -> "Problem":
        return dataclasses.replace(self, rows=(*self.rows, *rows))


def at_least(values: Array, level: float, slack: float = 0.0) -> Row:
    """The row by which the chosen pairs' `values` reach `level`, or miss it by no more than `slack`."""
    pairs = np.arange(len(values), dtype=np.int32)
    if (step := step_of(values)) is None:
        return Row.of(pairs, values, level - slack)
    return Row.of(pairs, in_steps(values, step), math.ceil(Fraction(level - slack) / step))


def typical_value(problem: Problem) -> float:
    """The usual size of a value, leaving out those far below the family's best, such as -1e9 for "never"."""
    if not len(problem.value):
        return 1.0
    best = np.maximum.reduceat(problem.value, problem.start[:-1][np.diff(problem.start) > 0])
    sizes = np.abs(best[best != 0])
    sample = problem.value[:: max(1, len(problem.value) // 50_000)]
    return unit_of(sample[np.abs(sample) <= 100 * np.median(sizes)] if len(sizes) else sample)
