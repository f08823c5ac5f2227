"""A decision tree for who went where, which splits between ranges of each column.

scikit-learn's tree sorts every column at every node, and takes a logarithm for each locality at every
different number. Where there is no rule to find, it also splits off slivers, and so does that for nearly all
the rows at every node. Counting the rows in each range avoids both.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.model.basics.types import Array
from knapmatch_solvers.control import Control

_RANGES = 64  # of one column, at most; more finds the edge of a rule more exactly, and more slowly
_SMALLEST_LEAF = 25  # families; fewer finds narrower rules, and more noise
_ROUNDING = 1e-6  # a gain in log likelihood that is no gain


class Tree(NamedTuple):
    """What is needed of a tree that was grown."""

    leaves: list[Array]  # each row's leaf, when the tree had each of the sizes that were asked for
    first_column: int  # on which the root splits, or 0


class _Split(NamedTuple):
    """The best split of a leaf. The rows above the range `last` leave it."""

    gain: float = 0.0
    column: int = 0
    last: int = 0


def ranges_of(columns: Array) -> Array:
    """For each column, a row with the range of each of its numbers. Few different ones each have a range."""
    ranges = np.zeros(columns.T.shape, np.uint8)
    for column, numbers in enumerate(columns.T.astype(np.float32)):
        edges = np.unique(numbers)[:-1]
        if len(edges) >= _RANGES:
            edges = np.unique(np.quantile(numbers, np.arange(1, _RANGES) / _RANGES, method="lower"))
        ranges[column] = np.searchsorted(edges, numbers)
    return ranges


def grown(ranges: Array, places: Array, is_known: Array, sizes: Sequence[int]) -> Tree:
    """Split the leaf that best tells the known rows' places apart, until there are `max(sizes)` leaves."""
    control = Control()
    numbers = np.arange(len(places) + 1)
    entropies = numbers * np.log(np.maximum(numbers, 1))
    leaf_of = np.zeros(len(places), int)

    def best_split(leaf: int) -> _Split:
        control.check()
        rows = np.flatnonzero(is_known & (leaf_of == leaf))
        return _best_split(ranges.take(rows, axis=1), places[rows], entropies)

    splits = [best_split(0)]
    first_column = splits[0].column
    leaves = []
    for size in sorted(sizes):
        while len(splits) < size and (best := max(splits)).gain:
            leaf = splits.index(best)
            leaf_of[(leaf_of == leaf) & (ranges[best.column] > best.last)] = len(splits)
            splits[leaf] = best_split(leaf)
            splits.append(best_split(len(splits)))
        leaves.append(leaf_of.copy())
    return Tree(leaves, first_column)


def _best_split(ranges: Array, places: Array, entropies: Array) -> _Split:
    """`entropies` has each whole number times its logarithm."""
    if len(places) < 2 * _SMALLEST_LEAF:
        return _Split()
    _, places, totals = np.unique(places, return_inverse=True, return_counts=True)
    width = int(ranges.max()) + 1
    offsets = places * width
    counts = np.array([np.bincount(offsets + row, minlength=len(totals) * width) for row in ranges])
    below = counts.reshape(len(ranges), len(totals), width).cumsum(axis=2)
    sizes = below.sum(axis=1)
    fits = (entropies[below] + entropies[totals[:, None] - below]).sum(axis=1)
    fits -= entropies[sizes] + entropies[len(places) - sizes]
    gains = fits - (entropies[totals].sum() - entropies[len(places)])
    gains[np.minimum(sizes, len(places) - sizes) < _SMALLEST_LEAF] = 0
    column, last = divmod(int(gains.argmax()), width)
    return _Split(float(gains.max()), column, last) if gains.max() > _ROUNDING else _Split()
