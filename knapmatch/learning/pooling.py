"""A ridge regression with some coefficients that all localities share, and some that each has of its own.

The localities are tied together only by the shared ones. So a Newton step solves one small system for each
locality, and one for them all.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from knapmatch.learning.predictor import chance_from
from knapmatch.model.basics.types import Array
from knapmatch_solvers.control import Control

_EVEN = 0.25  # the curvature of an even chance. A number is given the same, so that one prior suits both.
_LEAST_CURVATURE = 1e-9
_MOST_STEPS = 30
_MOST_HALVINGS = 20
_SETTLED = 1e-4  # the mean of a step's squared change in log odds times the curvature, once it is the last


class Parts(NamedTuple):
    """A figure for each coefficient. In `own`, each locality has a row, or one row stands for all."""

    shared: Array
    own: Array


class Estimate(NamedTuple):
    """Coefficients, and what they make of each person."""

    coefficients: Parts
    sums: Array  # each person's log odds, or number
    doubts: Parts  # the variances that are left. Those in `own` take the shared coefficients as known.


class Residuals(NamedTuple):
    """The gradient and the curvature of each person's log likelihood."""

    gradients: Array
    curvatures: Array


@dataclass(frozen=True)
class Regression:
    """The people are in the order of their localities, and of their families within those."""

    shared: Array  # the columns whose coefficients are shared; the first is of ones
    own: Array  # the columns of which each locality has its own coefficients; the first is of ones
    places: Array
    localities: int
    families: Array
    outcomes: Array
    is_yes_or_no: bool

    def start(self, earlier: Parts | None = None) -> Estimate:
        """Zeros, but for the coefficients of an earlier regression on the first columns of each design."""
        shared = np.zeros(self.shared.shape[1])
        own = np.zeros((self.localities, self.own.shape[1]))
        if earlier:
            shared[: len(earlier.shared)] = earlier.shared
            own[:, : earlier.own.shape[1]] = earlier.own
        return self._estimate(Parts(shared, own), Parts(np.zeros(shared.shape), np.zeros(own.shape)))

    def residuals(self, estimate: Estimate) -> Residuals:
        """For a number, the gradients are in the outcome's units."""
        if not self.is_yes_or_no:
            return Residuals(_EVEN * (self.outcomes - estimate.sums), np.full(len(self.outcomes), _EVEN))
        chances = chance_from(estimate.sums)
        return Residuals(self.outcomes - chances, chances * (1 - chances) + _LEAST_CURVATURE)

    def unit(self, estimate: Estimate, variances: Parts) -> float:
        """The unit in which coefficients are as noisy as the log odds of independent people would be."""
        if self.is_yes_or_no:
            return float(np.sqrt(self._overlap(estimate)))
        spent = sum((1 - left / prior).sum() for left, prior in zip(estimate.doubts, variances, strict=True))
        noise = np.square(self.outcomes - estimate.sums).sum() / max(len(self.outcomes) - spent, 1)
        return float(np.sqrt(_EVEN * noise * self._overlap(estimate))) or 1.0

    def fitted(self, estimate: Estimate, variances: Parts) -> Estimate:
        """The likeliest coefficients, if they have these variances beforehand."""
        for _ in range(_MOST_STEPS):
            earlier = estimate
            estimate = self.improved(earlier, variances)
            change = np.square(estimate.sums - earlier.sums) * self.residuals(estimate).curvatures
            if not self.is_yes_or_no or change.mean() < _SETTLED:
                break
        return estimate

    def improved(self, estimate: Estimate, variances: Parts) -> Estimate:
        """One Newton step, which is shortened if it overshoots. For a number, it is exact."""
        found = self._newton_step(estimate, variances)
        if not self.is_yes_or_no:
            return found
        loss = self._loss(estimate, variances)
        for _ in range(_MOST_HALVINGS):
            if self._loss(found, variances) <= loss:
                break
            ends = zip(estimate.coefficients, found.coefficients, strict=True)
            found = self._estimate(Parts(*((near + far) / 2 for near, far in ends)), found.doubts)
        return found

    @cached_property
    def _rows(self) -> list[slice]:
        """Those of each locality."""
        ends = np.searchsorted(self.places, np.arange(self.localities + 1))
        return list(starmap(slice, pairwise(ends)))

    def _overlap(self, estimate: Estimate) -> float:
        """How many people tell as much as one alone would, since a family's members share their luck."""
        is_first = np.append(True, (np.diff(self.families) != 0) | (np.diff(self.places) != 0))
        if is_first.all():
            return 1.0
        by_person = self.shared * self.residuals(estimate).gradients[:, None]
        by_family = np.add.reduceat(by_person, np.flatnonzero(is_first))
        return max(float(np.square(by_family).sum() / (np.square(by_person).sum() or 1)), 1.0)

    def _newton_step(self, estimate: Estimate, variances: Parts) -> Estimate:
        """Each locality's own coefficients are eliminated, which leaves a system in the shared ones."""
        control = Control()
        shared, own = estimate.coefficients
        gradients, curvatures = self.residuals(estimate)
        roots = np.sqrt(curvatures)[:, None]
        weighted = self.shared * roots
        matrix = weighted.T @ weighted + np.diag(1 / variances.shared)
        gradient = gradients @ self.shared - shared / variances.shared
        steps = np.zeros(own.shape)
        doubts = np.zeros(own.shape)
        responses = np.zeros((*own.shape, len(shared)))  # of each locality's step to the shared step
        for locality, rows in enumerate(self._rows):
            control.check()
            local = self.own[rows] * roots[rows]
            inverse = np.linalg.inv(local.T @ local + np.diag(1 / variances.own))
            crossed = local.T @ weighted[rows]
            doubts[locality] = inverse.diagonal()
            steps[locality] = inverse @ (gradients[rows] @ self.own[rows] - own[locality] / variances.own)
            responses[locality] = inverse @ crossed
            matrix -= crossed.T @ responses[locality]
            gradient -= steps[locality] @ crossed
        inverse = np.linalg.inv(matrix)
        step = inverse @ gradient
        return self._estimate(
            Parts(shared + step, own + steps - responses @ step), Parts(inverse.diagonal(), doubts)
        )

    def _estimate(self, coefficients: Parts, doubts: Parts) -> Estimate:
        locally = np.einsum("ij,ij->i", self.own, coefficients.own[self.places])
        return Estimate(coefficients, self.shared @ coefficients.shared + locally, doubts)

    def _loss(self, estimate: Estimate, variances: Parts) -> float:
        """The negative log posterior of a logit."""
        losses = np.logaddexp(0, estimate.sums) - self.outcomes * estimate.sums
        parts = zip(estimate.coefficients, variances, strict=True)
        return float(losses.sum() + sum((np.square(part) / prior).sum() for part, prior in parts) / 2)
