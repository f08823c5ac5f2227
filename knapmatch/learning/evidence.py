"""How strongly the data ask for a term's coefficients, judged before any of them is fitted.

A coefficient's likelihood is taken to be normal, from its gradient and its curvature at zero. Either all of a
term's coefficients are zero, or they are drawn independently with one of a few variances.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from knapmatch.learning.predictor import Blocks, Factors
from knapmatch.model.basics.types import Array

# Standard deviations in log odds, from one that hardly matters to one that decides. All are equally likely.
_VARIANCES = np.square([0.08, 0.15, 0.25, 0.4, 0.7, 1.2])
_BLOCK_PRIOR = 0.4  # the chance beforehand that one block matters; more admits blocks on less evidence
_PAIRS_EXPECTED = 1.0  # products of two blocks that matter, beforehand; more admits them on less evidence
_MOST_PAIRS = 10  # the likeliest first
_WIDEST_PAIR = 64  # columns


class Belief(NamedTuple):
    """The chance that a term is not zero, and the expected variance of its coefficients."""

    chance: float
    variance: float


def terms_that_matter(
    blocks: Blocks, trait_of: Sequence[int], gradients: Array, curvatures: Array, places: Array, least: float
) -> dict[Factors, float]:
    """Each block, or product of two, that has at least this chance of mattering; with its variance.

    `gradients` and `curvatures` are those of each row's log likelihood. With one place, the question is
    whether a term matters at all. With several, it is whether it matters differently at each.
    """
    widths = [block.shape[1] for block in blocks]
    totals = _evidence(np.hstack([np.ones((len(places), 1)), *blocks]), gradients, curvatures, places)
    starts = np.cumsum([0, 1, *widths])[:-1]
    totals = np.add.reduceat(np.add.reduceat(totals, starts, axis=1), starts, axis=2)
    singles = {(block,): _belief(totals[:, 0, block + 1], _BLOCK_PRIOR) for block in range(len(blocks))}
    candidates = [
        (a, b)
        for a, b in combinations(range(len(blocks)), 2)
        if trait_of[a] != trait_of[b] and widths[a] * widths[b] <= _WIDEST_PAIR
    ]
    prior = min(_PAIRS_EXPECTED / max(len(candidates), 1), _BLOCK_PRIOR)
    pairs = {(a, b): _belief(totals[:, a + 1, b + 1], prior) for a, b in candidates}
    likeliest = sorted(pairs.items(), key=lambda pair: pair[1], reverse=True)[:_MOST_PAIRS]
    return {term: each.variance for term, each in (*singles.items(), *likeliest) if each.chance >= least}


def _evidence(columns: Array, gradients: Array, curvatures: Array, places: Array) -> Array:
    """The log Bayes factor against zero, for each variance and each product of two columns.

    The first column is of ones, so the products include each column by itself.
    """
    variances = _VARIANCES[:, None, None]
    is_comparing = bool(np.ptp(places))
    mean_gradient = is_comparing * (columns.T * gradients) @ columns / len(places)
    totals = np.zeros((len(variances), *mean_gradient.shape))
    for place in np.unique(places):
        rows = places == place
        own = columns[rows]
        squares = np.square(own)
        gradient = (own.T * gradients[rows]) @ own - len(own) * mean_gradient
        widening = 1 + variances * ((squares.T * curvatures[rows]) @ squares)
        totals += (variances * np.square(gradient) / widening - np.log(widening)) / 2
    return totals


def _belief(totals: Array, prior: float) -> Belief:
    logs = np.append(totals + np.log(prior / len(totals)), np.log1p(-prior))
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    return Belief(float(1 - weights[-1]), float(weights[:-1] @ _VARIANCES))
