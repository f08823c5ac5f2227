"""The formula that gives a person's expected outcome at each locality."""

from collections.abc import Sequence

import numpy as np

from knapmatch.learning.traits import Stored
from knapmatch.model.basics.types import Array

Blocks = Sequence[Array]  # those of all the traits in turn, each with a row for each person
Factors = tuple[int, ...]  # one block, or two whose columns are multiplied


class Term(Stored):
    """Some blocks, and the coefficients of their columns: in one row, or in a row for each locality."""

    factors: Factors
    coefficients: list[list[float]]


class Predictor(Stored):
    """The sum of a locality's intercept and the terms is the log odds of a yes, or else the number itself."""

    is_yes_or_no: bool
    intercepts: list[float]
    shared: list[Term]  # what the traits do everywhere
    matching: list[Term]  # what they do at each locality, beyond that
    average: float  # the intercept of a locality with no history

    def expected(self, blocks: Blocks, people: int) -> Array:
        """A row for each person, and a column for each locality. One more column is for any unknown one."""
        sums = np.tile([*self.intercepts, self.average], (people, 1))
        for term in self.shared:
            sums += columns_of(term.factors, blocks) @ np.transpose(term.coefficients)
        for term in self.matching:
            sums[:, :-1] += columns_of(term.factors, blocks) @ np.transpose(term.coefficients)
        return chance_from(sums) if self.is_yes_or_no else sums

    def with_average_at(self, flags: Array) -> "Predictor":
        """Treat these localities as unknown. A very small one's coefficients would describe its people."""
        matching = [
            Term(factors=term.factors, coefficients=np.where(flags[:, None], 0, term.coefficients).tolist())
            for term in self.matching
        ]
        intercepts = np.where(flags, self.average, self.intercepts).tolist()
        return self.model_copy(update={"matching": matching, "intercepts": intercepts})


def chance_from(log_odds: Array) -> Array:
    """The logistic function, in a form that cannot overflow."""
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


def columns_of(factors: Factors, blocks: Blocks) -> Array:
    """A block itself, or each column of one times each column of the other."""
    if len(factors) == 1:
        return blocks[factors[0]]
    first, second = (blocks[factor] for factor in factors)
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), first.shape[1] * second.shape[1])
