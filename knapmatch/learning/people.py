"""A table with a row for each person, as learning takes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from knapmatch.model.basics.types import AnyId, Array

_REST_OF_THE_VARIANCE = 0.1  # that is left without a far-off value; more takes more values for codes


@dataclass(frozen=True)
class Column:
    """Each different cell is held once. A blank, or a word that stands for one, is the empty text."""

    name: str
    texts: Sequence[str]
    values: Array  # the number that each of the texts is, or NaN
    codes: Array  # for each person, a position in both

    @property
    def numbers(self) -> Array:
        """Each person's number, or NaN."""
        return self.values[self.codes]

    @property
    def is_filled(self) -> Array:
        """Flags the people whose cell is not blank."""
        return np.array(list(map(bool, self.texts)), bool)[self.codes]


@dataclass(frozen=True)
class People:
    """Those who are to be scored."""

    label: str  # of their file
    columns: Mapping[str, Column]  # by the names of the traits
    families: Sequence[AnyId]
    family_of: Array  # for each person, a position in `families`


@dataclass(frozen=True)
class Past:
    """Those who were placed, and whose outcome is known."""

    outcome: str  # its name
    outcomes: Array
    localities: Sequence[AnyId]
    places: Array  # for each person, a position in `localities`
    family_of: Array  # equal for the members of a family
    columns: Sequence[Column]  # that may be traits
    barred: Sequence[Column] = ()  # that may not
    chances: Array | None = None  # with which each person was sent where they were, if that is recorded
    family_column: str | None = None
    keep: Sequence[str] = ()  # the columns to take even if they look like ids, or like the outcome
    notes: Sequence[str] = ()  # on how they were read; none quotes a cell

    @property
    def is_yes_or_no(self) -> bool:
        """Is every outcome 0 or 1?"""
        return bool(np.isin(self.outcomes, (0, 1)).all())


def far_off(numbers: Array) -> Array | None:
    """Flags the extreme value that makes nearly all the variance, such as a code 999, if there is one."""
    known = numbers[np.isfinite(numbers)]
    if len(np.unique(known)) < 3:
        return None
    extreme = known[np.abs(known - np.median(known)).argmax()]
    is_far = known[known != extreme].var() < _REST_OF_THE_VARIANCE * known.var()
    return np.asarray(numbers == extreme) if is_far and (known == extreme).mean() < 0.5 else None


def sums_by(groups: Array, values: Array, size: int) -> Array:
    """The sum of the rows of `values` in each of so many groups."""
    totals = np.zeros((size, *values.shape[1:]))
    np.add.at(totals, groups, values)
    return totals
