"""Fitting a predictor: what the traits do everywhere, and then what they do at each locality.

The second part is pooled. Each term's coefficients are drawn towards zero by as much as the localities
together suggest, and cross-validation scales all of that shrinking at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.learning.evidence import terms_that_matter
from knapmatch.learning.predictor import Blocks, Factors, Predictor, Term, chance_from, columns_of
from knapmatch.model.basics.types import Array

_LOCALITY_SPREAD = 0.5  # the prior standard deviation of a locality's intercept; less pools them more
_LEAST_BELIEF = 0.1  # the chance of mattering below which a term is dropped; less keeps more, more slowly
_LOOSENESS = (0, 0.25, 0.5, 1, 2, 4)  # the factors on all the variances that cross-validation chooses among
_INNER_FOLDS = 5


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


class _Residuals(NamedTuple):
    """The gradient and the curvature of each person's log likelihood, in units that resemble log odds."""

    gradients: Array
    curvatures: Array
    unit: float  # of the outcome


def fit(sample: Sample) -> Fit:
    """Fit both."""
    singles = [(block,) for block in range(len(sample.blocks))]
    rival, residuals = _fit_shared(sample, singles)
    everywhere = np.zeros_like(sample.places)
    if pairs := [factors for factors in _variances(sample, residuals, everywhere) if len(factors) == 2]:
        rival, residuals = _fit_shared(sample, [*singles, *pairs])
    variances = _variances(sample, residuals, sample.places)
    return Fit(_with_matching(rival, sample, residuals, variances) if variances else rival, rival)


def _fit_shared(sample: Sample, terms: Sequence[Factors]) -> tuple[Predictor, _Residuals]:
    from sklearn.linear_model import LogisticRegression, Ridge

    parts = [columns_of(factors, sample.blocks) for factors in terms]
    design = np.hstack([*parts, _LOCALITY_SPREAD * (sample.places[:, None] == np.arange(sample.localities))])
    outcomes = sample.outcomes
    if sample.is_yes_or_no:
        model = LogisticRegression(solver="newton-cholesky").fit(design, outcomes)
        chances = chance_from(model.decision_function(design))
        residuals = _Residuals(outcomes - chances, chances * (1 - chances), 1.0)
    else:
        model = Ridge().fit(design, outcomes)
        errors = outcomes - model.predict(design)
        unit = float(errors.std()) / 2 or 1.0  # an even chance has a curvature of a quarter, and so has this
        residuals = _Residuals(errors / (4 * unit), np.full(len(errors), 0.25), unit)
    *own, of_localities = np.split(
        np.ravel(model.coef_), np.cumsum([part.shape[1] for part in parts], dtype=int)
    )
    average = float(np.ravel(model.intercept_)[0])
    predictor = Predictor(
        is_yes_or_no=sample.is_yes_or_no,
        intercepts=(average + _LOCALITY_SPREAD * of_localities).tolist(),
        shared=[Term(factors=f, coefficients=[row.tolist()]) for f, row in zip(terms, own, strict=True)],
        matching=[],
        average=average,
    )
    return predictor, residuals


def _variances(sample: Sample, residuals: _Residuals, places: Array) -> dict[Factors, float]:
    """The terms that seem to matter if each place has its own coefficients, with their variances."""
    gradients, curvatures, _ = residuals
    return terms_that_matter(sample.blocks, sample.trait_of, gradients, curvatures, places, _LEAST_BELIEF)


def _with_matching(
    rival: Predictor, sample: Sample, residuals: _Residuals, variances: dict[Factors, float]
) -> Predictor:
    """One Newton step from the rival, which is a ridge regression at each locality."""
    parts = [columns_of(factors, sample.blocks) for factors in variances]
    widths = [part.shape[1] for part in parts]
    spreads = np.sqrt(np.repeat(list(variances.values()), widths))
    means, gradients, curvatures = _by_fold_and_locality(np.hstack(parts) * spreads, sample, residuals)

    def solved(gradient: Array, curvature: Array, looseness: float) -> Array:
        matrix = looseness * curvature + np.eye(len(spreads))
        return looseness * np.linalg.solve(matrix, gradient[..., None])[..., 0]

    def held_out_gain(looseness: float) -> float:
        found = solved(gradients.sum(axis=0) - gradients, curvatures.sum(axis=0) - curvatures, looseness)
        return float((found * gradients).sum() - np.einsum("fki,fkij,fkj->", found, curvatures, found) / 2)

    if not (looseness := max(_LOOSENESS, key=held_out_gain)):
        return rival
    found = residuals.unit * solved(gradients.sum(axis=0), curvatures.sum(axis=0), looseness)
    own = np.split(found * spreads, np.cumsum(widths)[:-1], axis=1)
    terms = [Term(factors=f, coefficients=rows.tolist()) for f, rows in zip(variances, own, strict=True)]
    intercepts = rival.intercepts - (found * means).sum(axis=1)
    return rival.model_copy(update={"matching": terms, "intercepts": intercepts.tolist()})


def _by_fold_and_locality(design: Array, sample: Sample, residuals: _Residuals) -> tuple[Array, Array, Array]:
    """Each locality's mean row; and the gradient and curvature of its rows about that, in each fold."""
    width = design.shape[1]
    means = np.zeros((sample.localities, width))
    gradients = np.zeros((_INNER_FOLDS, sample.localities, width))
    curvatures = np.zeros((_INNER_FOLDS, sample.localities, width, width))
    for locality in np.unique(sample.places):
        rows = np.flatnonzero(sample.places == locality)
        means[locality] = np.average(design[rows], axis=0, weights=residuals.curvatures[rows] + 1e-12)
        for fold in range(_INNER_FOLDS):
            own = rows[sample.tickets[rows] % _INNER_FOLDS == fold]
            centred = design[own] - means[locality]
            gradients[fold, locality] = residuals.gradients[own] @ centred
            curvatures[fold, locality] = (centred.T * residuals.curvatures[own]) @ centred
    return means, gradients, curvatures
