"""Who was sent where in the past: the chances of that, and the pairs that never occurred.

A decision tree for who went where, which splits between ranges of each column.

scikit-learn's tree sorts every column at every node, and takes a logarithm for each locality at every
different number. Where there is no rule to find, it also splits off slivers, and so does that for nearly all
the rows at every node. Counting the rows in each range avoids both.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.learning.evidence import terms_that_matter
from knapmatch.learning.people import sums_by
from knapmatch.learning.predictor import Blocks, columns_of
from knapmatch.learning.traits import Stored
from knapmatch.model.basics.types import Array
from knapmatch_solvers.control import Control

_STEERING_BELIEF = 0.9  # the chance from which a term is taken to have steered people; less sees more by luck
_LOOSENESS = 2  # on the variance of its coefficients; more follows the data more closely, and more noisily
# Families that a lottery would have sent, from which none at all is taken as a rule. By chance, that happens
# about once in a thousand. Lowering it keeps more pairs out of the test.
_TELLING = 7
_MOST_ITERATIONS = 1000
_LEAVES = (1, 2, 4, 8, 16, 32, 64)  # the sizes of tree that are tried; one leaf corrects nothing
_PRIOR_FAMILIES = 2  # added to those seen and expected in a leaf; more keeps closer to the logit
_CLEARLY_BETTER = 4  # in the log likelihood of the families held out, for a tree to be used
_NEVER = 1e-9  # stands for a chance of nothing, where its logarithm is needed
_RANGES = 64  # of one column, at most; more finds the edge of a rule more exactly, and more slowly
_SMALLEST_LEAF = 25  # families; fewer finds narrower rules, and more noise
_ROUNDING = 1e-6  # a gain in log likelihood that is no gain


class Gap(Stored):
    """A group of one trait, of which nobody was at a locality. All three go by their positions."""

    trait: int
    group: int
    locality: int
    is_telling: bool  # whether that is too rare to be chance


def gaps_in(groups: Sequence[Array], places: Array, has_history: Array, family_size: float) -> list[Gap]:
    """`groups` has each person's group for each trait.

    A locality with little history gets none, since what it lacks would tell who was there.
    """
    localities = len(has_history)
    shares = np.bincount(places, minlength=localities) / len(places)
    found = []
    for trait, own in enumerate(groups):
        counts = np.zeros((own.max() + 1, localities))
        np.add.at(counts, (own[own >= 0], places[own >= 0]), 1)
        expected = np.outer(counts.sum(axis=1), shares) / family_size
        for group, locality in np.argwhere((counts == 0) & (expected > 0) & has_history).tolist():
            is_telling = bool(expected[group, locality] >= _TELLING)
            found.append(Gap(trait=trait, group=group, locality=locality, is_telling=is_telling))
    return found


def in_gaps(gaps: Sequence[Gap], groups: Sequence[Array], people: int, localities: int) -> Array:
    """Flags, for each person and locality, whether the pair falls in one of the gaps."""
    flags = np.zeros((people, localities), bool)
    for gap in gaps:
        flags[:, gap.locality] |= groups[gap.trait] == gap.group
    return flags


class Chances(NamedTuple):
    """Each family's chance of each locality, as learnt from the other folds."""

    table: Array
    traits: list[int]  # that it depends on


class _Candidate(NamedTuple):
    """One way to give the chances of the families of a fold."""

    base: Array
    leaf_of: Array
    factors: Array  # for each leaf and locality

    def chances(self) -> Array:
        scaled = self.base * self.factors[self.leaf_of]
        return np.asarray(scaled / scaled.sum(axis=1, keepdims=True))

    def fit(self, places: Array) -> float:
        """The log likelihood of the places that they went to."""
        return float(np.log(self.chances()[np.arange(len(places)), places] + _NEVER).sum())


def estimated_chances(
    blocks: Blocks,
    trait_of: Sequence[int],
    places: Array,
    localities: int,
    folds: Array,
    step: Callable[[], None],
) -> Chances:
    """A multinomial logit finds smooth leanings, and a tree finds rules: alone, or on top of the logit.

    The logit alone is taken, unless another fits the families that were held out clearly better.
    `step` is called after each fold.
    """
    ones = np.ones(len(places))
    terms = terms_that_matter(blocks, trait_of, ones, ones, places, _STEERING_BELIEF)
    design = [columns_of(term, blocks) * np.sqrt(variance) for term, variance in terms.items()]
    ranges = ranges_of(np.hstack([ones[:, None], *blocks]))
    owners = np.repeat([-1, *trait_of], [1, *(block.shape[1] for block in blocks)])
    candidates: dict[int, list[_Candidate]] = {}  # for each fold; the first is the logit alone
    first_splits = set()
    for fold in np.unique(folds).tolist():
        is_known = folds != fold
        leaves, column = grown(ranges, places, is_known, _LEAVES)
        first_splits.add(int(owners[column]))
        bases = [_by_logit(each, places, localities, is_known) for each in (design, [])]
        candidates[fold] = [each for base in bases for each in _corrected(base, leaves, places, is_known)]
        step()
    fits = np.sum(
        [[each.fit(places[folds == fold]) for each in own] for fold, own in candidates.items()], axis=0
    )
    best = int(fits.argmax()) if fits.max() > fits[0] + _CLEARLY_BETTER else 0
    table = np.zeros((len(places), localities))
    for fold, own in candidates.items():
        table[folds == fold] = own[best].chances()
    traits = {trait_of[block] for term in terms for block in term} | (first_splits - {-1} if best else set())
    return Chances(table, sorted(traits))


def _by_logit(design: Sequence[Array], places: Array, localities: int, is_known: Array) -> Array:
    from sklearn.linear_model import LogisticRegression

    known = places[is_known]
    if not design or not np.ptp(known):
        return np.tile(np.bincount(known, minlength=localities) / len(known), (len(places), 1))
    matrix = np.hstack(design)
    model = LogisticRegression(C=_LOOSENESS, max_iter=_MOST_ITERATIONS).fit(matrix[is_known], known)
    chances = np.zeros((len(places), localities))
    chances[:, model.classes_] = model.predict_proba(matrix)
    return chances


def _corrected(base: Array, leaves: Sequence[Array], places: Array, is_known: Array) -> Iterator[_Candidate]:
    """In each leaf of each tree, the chances are scaled by the families seen over those expected."""
    held_out = base[~is_known]
    for leaf_of in leaves:
        expected = sums_by(leaf_of[is_known], base[is_known], leaf_of.max() + 1)
        seen = np.zeros(expected.shape)
        np.add.at(seen, (leaf_of[is_known], places[is_known]), 1)
        yield _Candidate(
            held_out, leaf_of[~is_known], (seen + _PRIOR_FAMILIES) / (expected + _PRIOR_FAMILIES)
        )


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
