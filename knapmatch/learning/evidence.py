"""How strongly the data ask for a term's coefficients, and how large those seem to be.

A coefficient's likelihood is taken to be normal, from its gradient and its curvature at zero. Either all of a
term's coefficients are zero, or they are drawn independently with one of a few variances.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations, product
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
# Once the terms are fitted, their standard deviations can be told apart more finely, and far larger ones can
# be seen. The first stands for zero.
_FINE_SPREADS = np.append(0.01, np.geomspace(0.1, 20, 36))
_SCATTERS = (0.15, 0.4, 1.0)  # that the logarithms of the standard deviations of like terms may have
_NEGLIGIBLE = 1e-12  # so that no prior rules a standard deviation out
_SHARES_THAT_MATTER = (0.2, 0.4, 0.6, 0.8, 0.99)  # that like terms may have


class Belief(NamedTuple):
    """The chance that a term is not zero, and the expected variance of its coefficients."""

    chance: float
    variance: float


class Kind(NamedTuple):
    """Terms of one kind are expected to matter about as much as each other."""

    name: str
    picked_from: int = 1  # the likeliest of many terms needs that much more evidence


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
    candidates = possible_pairs(blocks, trait_of)
    prior = min(_PAIRS_EXPECTED / max(len(candidates), 1), _BLOCK_PRIOR)
    pairs = {(a, b): _belief(totals[:, a + 1, b + 1], prior) for a, b in candidates}
    likeliest = sorted(pairs.items(), key=lambda pair: pair[1], reverse=True)[:_MOST_PAIRS]
    return {term: each.variance for term, each in (*singles.items(), *likeliest) if each.chance >= least}


def possible_pairs(blocks: Blocks, trait_of: Sequence[int]) -> list[tuple[int, int]]:
    """The blocks whose products are screened."""
    return [
        (a, b)
        for a, b in combinations(range(len(blocks)), 2)
        if trait_of[a] != trait_of[b] and blocks[a].shape[1] * blocks[b].shape[1] <= _WIDEST_PAIR
    ]


def revised_beliefs(
    coefficients: Array, doubts: Array, variances: Array, widths: Sequence[int], kinds: Sequence[Kind]
) -> list[Belief]:
    """What the fitted coefficients say of each term. Those of one kind are judged together.

    The `coefficients` have a row for each place. They were fitted with these `variances` beforehand, and
    have the variances `doubts` afterwards. Taking out the former leaves what the data say of each.
    """
    gradients = coefficients / doubts
    curvatures = np.maximum(1 / doubts - 1 / variances, 0)
    choices = np.square(_FINE_SPREADS)
    by_column = np.array([_log_factor(each, gradients, curvatures).sum(axis=0) for each in choices])
    logs = np.add.reduceat(by_column, np.cumsum([0, *widths])[:-1], axis=1).T
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    weights = np.zeros(likelihoods.shape)
    for kind in set(kinds):
        rows = [term for term, own in enumerate(kinds) if own == kind]
        likelihoods[rows, 0] *= kind.picked_from
        weights[rows] = _judged_together(likelihoods[rows])
    return [Belief(float(1 - own[0]), float(own @ choices)) for own in weights]


def _judged_together(likelihoods: Array) -> Array:
    """Each term's chance of each of `_FINE_SPREADS`, if all the terms were drawn from one of `_priors`."""
    priors = _priors()
    fits = likelihoods @ priors.T
    logs = np.log(fits).sum(axis=0)
    weights = np.exp(logs - logs.max())
    return np.asarray(likelihoods * ((weights / weights.sum() / fits) @ priors))


@cache
def _priors() -> Array:
    """In each row, a share of the terms matter, and their standard deviations scatter about a usual one."""
    logs = np.log(_FINE_SPREADS[1:])
    priors = []
    for usual, scatter, share in product(logs, _SCATTERS, _SHARES_THAT_MATTER):
        bell = np.exp(-np.square((logs - usual) / scatter) / 2) + _NEGLIGIBLE
        priors.append(np.append(1 - share, share * bell / bell.sum()))
    return np.array(priors)


def _log_factor(variances: Array, gradients: Array, curvatures: Array) -> Array:
    """The log Bayes factor, against zero, of a coefficient that is drawn with some variance."""
    widening = 1 + variances * curvatures
    return np.asarray((variances * np.square(gradients) / widening - np.log(widening)) / 2)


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
        totals += _log_factor(variances, gradient, (squares.T * curvatures[rows]) @ squares)
    return totals


def _belief(totals: Array, prior: float) -> Belief:
    logs = np.append(totals + np.log(prior / len(totals)), np.log1p(-prior))
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    return Belief(float(1 - weights[-1]), float(weights[:-1] @ _VARIANCES))
