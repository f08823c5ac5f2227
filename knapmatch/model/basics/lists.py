"""Ragged lists in flat arrays, so that memory follows the pairs listed."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from knapmatch.model.basics.types import Array, Indices, Mask

Id = Hashable
UNPLACED = -1


@dataclass(frozen=True)
class Lists:
    """Row `i` is ``items[start[i]:start[i + 1]]``, with a tier or a score beside each item."""

    start: Indices
    items: Indices
    values: Array

    @classmethod
    def from_pairs(cls, rows: int, owners: Indices, items: Indices, values: Array) -> Self:
        """Group pairs by owner, keeping their order within each row."""
        order, start = grouped(owners, rows)
        return cls(start, items[order].astype(np.int32), values[order])

    def row(self, index: int) -> tuple[Indices, Array]:
        """Return the items of one row, and the values beside them."""
        span = slice(self.start[index], self.start[index + 1])
        return self.items[span], self.values[span]

    def owners(self) -> Indices:
        """The row of each item."""
        return np.repeat(np.arange(len(self.start) - 1, dtype=np.int32), np.diff(self.start))

    def ties(self) -> Mask:
        """For each item but the first: has it the row and the value of the one before?"""
        owners = self.owners()
        return np.asarray((self.values[1:] == self.values[:-1]) & (owners[1:] == owners[:-1]))


def starts(lengths: Sequence[int] | Array) -> Indices:
    """Return where each of some rows starts when they are laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def grouped(keys: Indices, groups: int) -> tuple[Indices, Indices]:
    """The stable order that sorts `keys`, and where each group starts in it."""
    narrow = keys.astype(np.uint16) if groups < 2**16 else keys  # numpy radix-sorts 16-bit keys
    return np.argsort(narrow, kind="stable"), starts(np.bincount(keys, minlength=groups))


def first_in_set(items: int, sets: Iterable[Sequence[int]]) -> Indices:
    """For each of so many items, return the first of its set, or itself if it is in none."""
    first = np.arange(items)
    for members in sets:
        first[list(members)] = members[0]
    return first


def dense_ranks(ordered: Array) -> Array:
    """Number sorted values 0, 1, 2, ... along the last axis, giving equal values the same number."""
    steps = np.zeros(ordered.shape, np.int32)
    steps[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    return np.cumsum(steps, axis=-1, dtype=np.int32)


def scalars(array: Array) -> Sequence[int]:
    """A view for Python loops: as quick to index as a list, without the copy."""
    return memoryview(np.ascontiguousarray(array))  # type: ignore[arg-type, unused-ignore]
