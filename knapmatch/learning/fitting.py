"""Fitting a predictor: what the traits do everywhere, and then what they do at each locality.

The second part is pooled. Each term's coefficients are drawn towards zero by as much as the localities
together suggest, and cross-validation may drop them all.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.learning.evidence import Belief, Kind, possible_pairs, revised_beliefs, terms_that_matter
from knapmatch.learning.pooling import Estimate, Parts, Regression, Residuals
from knapmatch.learning.predictor import Blocks, Factors, Predictor, Term, columns_of
from knapmatch.model.basics.types import Array

# Variances beforehand, in log odds.
_OF_THE_AVERAGE = 1e9  # which leaves it free
_OF_INTERCEPTS = 0.25  # until it is revised; less pools the localities more
_OF_SHARED_TERMS = 1.0
_SLIGHT = 0.01  # of a matching term that did not seem to matter, when it is tried again

_LEAST_BELIEF = 0.1  # the chance of mattering below which a term is dropped; less keeps more, more slowly
_CAUTION = 0.25  # the factor on the variances when cross-validation asks whether to keep any matching term
_INNER_FOLDS = 5
_MOST_REVISIONS = 8  # of the variances
_SETTLED = 0.1  # the share by which no variance changes, once they need no more revising

_Variances = dict[Factors, float]  # of the coefficients of each term


class Sample(NamedTuple):
    """The people to fit to."""

    blocks: Blocks
    trait_of: Sequence[int]  # for each block
    places: Array
    localities: int
    outcomes: Array
    is_yes_or_no: bool
    tickets: Array  # a random whole number for each person, equal within a family

    def only(self, rows: Array) -> "Sample":
        """Some of the people."""
        return self._replace(
            blocks=[block[rows] for block in self.blocks],
            places=self.places[rows],
            outcomes=self.outcomes[rows],
            tickets=self.tickets[rows],
        )


class Fit(NamedTuple):
    """A predictor, and its rival with no matching terms."""

    predictor: Predictor
    rival: Predictor


class _Terms(NamedTuple):
    """Those of one regression."""

    shared: _Variances
    matching: _Variances
    of_intercepts: float = _OF_INTERCEPTS


def fit(sample: Sample) -> Fit:
    """Fit both."""
    sample = sample.only(np.lexsort((sample.tickets, sample.places)))
    shared: _Variances = {(block,): _OF_SHARED_TERMS for block in range(len(sample.blocks))}
    estimate, residuals = _fitted(sample, _Terms(shared, {}))
    everywhere = _screened(sample, residuals, np.zeros_like(sample.places))
    if pairs := [factors for factors in everywhere if len(factors) == 2]:
        shared |= dict.fromkeys(pairs, _OF_SHARED_TERMS)
        estimate, residuals = _fitted(sample, _Terms(shared, {}), estimate.coefficients)
    rival = _predictor(sample, _Terms(shared, {}), estimate.coefficients)
    matching = _screened(sample, residuals, sample.places)
    if not matching or not _helps_those_held_out(sample, residuals, matching):
        return Fit(rival, rival)
    terms, start = _revised(sample, _Terms(shared, matching), estimate.coefficients)
    estimate, _ = _fitted(sample, terms, start)
    return Fit(_predictor(sample, terms, estimate.coefficients), rival)


def _fitted(sample: Sample, terms: _Terms, start: Parts | None = None) -> tuple[Estimate, Residuals]:
    """The residuals are in units that resemble log odds."""
    regression = _regression(sample, terms)
    variances = _prior(sample, terms)
    estimate = regression.fitted(regression.start(start), variances)
    gradients, curvatures = regression.residuals(estimate)
    return estimate, Residuals(gradients / regression.unit(estimate, variances), curvatures)


def _screened(sample: Sample, residuals: Residuals, places: Array) -> _Variances:
    """The terms that seem to matter if each place has its own coefficients."""
    return terms_that_matter(sample.blocks, sample.trait_of, *residuals, places, _LEAST_BELIEF)


def _revised(sample: Sample, screened: _Terms, start: Parts) -> tuple[_Terms, Parts]:
    """The terms that still matter once all are fitted together, and coefficients that are nearly right.

    Screening judges a term with every matching term at zero, so all the others blur it. If the localities
    differ much, it makes the variances too small and misses some terms. So every block of one column is
    tried again, and Newton steps take turns with revising the variances.
    """
    narrow: list[Factors] = [(block,) for block, own in enumerate(sample.blocks) if own.shape[1] == 1]
    terms = _Terms(screened.shared, dict.fromkeys(narrow, _SLIGHT) | screened.matching)
    regression = _regression(sample, terms)
    estimate = regression.start(start)
    for _ in range(_MOST_REVISIONS):
        prior = _prior(sample, terms)
        estimate = regression.improved(estimate, prior)
        unit = regression.unit(estimate, prior)
        coefficients, _, doubts = estimate
        shared = _beliefs(sample, terms.shared, coefficients.shared[None] / unit, doubts.shared[None])
        matching = _beliefs(sample, terms.matching, coefficients.own / unit, doubts.own)
        (intercepts,) = revised_beliefs(
            coefficients.own[:, :1] / unit, doubts.own[:, :1], prior.own[:1], [1], [Kind("intercept")]
        )
        terms = _Terms(_variances_of(shared), _variances_of(matching), intercepts.variance)
        if np.allclose(_prior(sample, terms).own, prior.own, rtol=_SETTLED, atol=_SETTLED * _SLIGHT):
            break
    kept = {factors: belief for factors, belief in matching.items() if belief.chance >= _LEAST_BELIEF}
    is_kept = np.repeat([True, *(factors in kept for factors in matching)], [1, *_widths(sample, matching)])
    nearly_right = Parts(coefficients.shared, coefficients.own[:, is_kept])
    return terms._replace(matching=_variances_of(kept)), nearly_right


def _beliefs(sample: Sample, variances: _Variances, found: Array, doubts: Array) -> dict[Factors, Belief]:
    """`found` and `doubts` have a row for each place, which begins with its intercept."""
    widths = _widths(sample, variances)
    kinds = [_kind(sample, factors) for factors in variances]
    beliefs = revised_beliefs(found[:, 1:], doubts[:, 1:], _by_column(sample, variances), widths, kinds)
    return dict(zip(variances, beliefs, strict=True))


def _variances_of(beliefs: dict[Factors, Belief]) -> _Variances:
    return {factors: belief.variance for factors, belief in beliefs.items()}


def _kind(sample: Sample, factors: Factors) -> Kind:
    if len(factors) == 2:
        return Kind("product", picked_from=len(possible_pairs(sample.blocks, sample.trait_of)))
    is_first_of_its_trait = sample.trait_of.index(sample.trait_of[factors[0]]) == factors[0]
    return Kind("line or levels" if is_first_of_its_trait else "bends or blanks")


def _regression(sample: Sample, terms: _Terms) -> Regression:
    shared = _design(sample, terms.shared)
    own = _design(sample, terms.matching)
    return Regression(
        shared, own, sample.places, sample.localities, sample.tickets, sample.outcomes, sample.is_yes_or_no
    )


def _design(sample: Sample, terms: Collection[Factors]) -> Array:
    """A column of ones, and then those of each term."""
    return np.hstack([np.ones((len(sample.places), 1)), *(columns_of(each, sample.blocks) for each in terms)])


def _prior(sample: Sample, terms: _Terms) -> Parts:
    return Parts(
        np.append(_OF_THE_AVERAGE, _by_column(sample, terms.shared)),
        np.append(terms.of_intercepts, _by_column(sample, terms.matching)),
    )


def _by_column(sample: Sample, variances: _Variances) -> Array:
    return np.repeat(list(variances.values()), np.array(_widths(sample, variances), int))


def _widths(sample: Sample, terms: Collection[Factors]) -> list[int]:
    return [math.prod(sample.blocks[block].shape[1] for block in factors) for factors in terms]


def _predictor(sample: Sample, terms: _Terms, coefficients: Parts) -> Predictor:
    def stored(own: Collection[Factors], rows: Array) -> list[Term]:
        _, *parts = np.split(rows, np.cumsum([1, *_widths(sample, own)])[:-1], axis=1)
        return [Term(factors=each, coefficients=part.tolist()) for each, part in zip(own, parts, strict=True)]

    average = float(coefficients.shared[0])
    return Predictor(
        is_yes_or_no=sample.is_yes_or_no,
        intercepts=(average + coefficients.own[:, 0]).tolist(),
        shared=stored(terms.shared, coefficients.shared[None]),
        matching=stored(terms.matching, coefficients.own),
        average=average,
    )


def _helps_those_held_out(sample: Sample, residuals: Residuals, variances: _Variances) -> bool:
    """Cross-validate one cautious Newton step on these terms, at each locality."""
    spreads = np.sqrt(_CAUTION * _by_column(sample, variances))
    design = _design(sample, variances)[:, 1:] * spreads
    gain = 0.0
    for locality in np.unique(sample.places):
        rows = sample.places == locality
        own = Residuals(residuals.gradients[rows], residuals.curvatures[rows])
        gain += _held_out_gain(design[rows], own, sample.tickets[rows] % _INNER_FOLDS)
    return gain > 0


def _held_out_gain(design: Array, residuals: Residuals, folds: Array) -> float:
    """The log likelihood that one locality's folds gain, each from a fit to the others."""
    centred = design - np.average(design, axis=0, weights=residuals.curvatures)
    weighted = centred * np.sqrt(residuals.curvatures)[:, None]
    parts = [folds == fold for fold in range(_INNER_FOLDS)]
    gradients = np.array([residuals.gradients[rows] @ centred[rows] for rows in parts])[..., None]
    curvatures = np.array([weighted[rows].T @ weighted[rows] for rows in parts])
    matrices = curvatures.sum(axis=0) - curvatures + np.eye(design.shape[1])
    found = np.linalg.solve(matrices, gradients.sum(axis=0) - gradients)
    return float((found * (gradients - curvatures @ found / 2)).sum())
