"""Floors on the score of some families, or of all."""

from collections.abc import Callable, Collection, Sequence
from fractions import Fraction

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import LARGEST
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.basics.wording import number
from knapmatch.model.conditions.condition import MarketCondition, Watch
from knapmatch.model.indexed.pairs import Pairs
from knapmatch.model.indexed.spec import GroupFloor
from knapmatch.model.matching import Move
from knapmatch.model.rooms.space import Space
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.rows import Row

TYPED = 1e-12  # a floor that a user gives may have been summed in another order, or rounded
Scorer = Callable[[Array, Array], Array]  # the scores of allowed pairs


class ScoreWatch:
    """`spare` is how much score may be lost. It is kept without rounding."""

    def __init__(self, scorer: Scorer, spare: Fraction, families: Collection[int] | None = None) -> None:
        self._scorer, self.spare, self._families = scorer, spare, families

    def _gain(self, moves: Sequence[Move]) -> Fraction:
        counted = [move for move in moves if self._families is None or move[0] in self._families]
        terms = [
            (f, k, sign) for f, origin, to in counted for k, sign in ((origin, -1), (to, 1)) if k != UNPLACED
        ]
        family, locality, sign = np.array(terms, int).reshape(-1, 3).T
        return exact_sum(self._scorer(family, locality) * sign)

    def allows(self, moves: Sequence[Move]) -> bool:
        return self.spare + self._gain(moves) >= 0

    def follow(self, moves: Sequence[Move]) -> None:
        self.spare += self._gain(moves)


def exact_sum(values: Array) -> Fraction:
    ratios = [value.as_integer_ratio() for value in values.tolist()]
    common = max((below for _, below in ratios), default=1)  # all are powers of two
    return Fraction(sum(above * (common // below) for above, below in ratios), common)


class MeanScore(MarketCondition):
    """An unplaced family scores 0, so that leaving one out cannot raise the mean."""

    aim = "keep up the mean score of"

    def __init__(self, space: Space, scorer: Scorer, name: str, floor: GroupFloor) -> None:
        self._space, self._scorer, self.subject = space, scorer, name
        self.families, self._mean = floor
        self._level = min(self._mean, LARGEST * 2) * len(self.families)
        self._slack = TYPED * abs(self._level)

    def _total(self, assignment: Assignment) -> Fraction:
        families = np.array(self.families, int)
        placed = families[assignment[families] != UNPLACED]
        return exact_sum(self._scorer(placed, assignment[placed]))

    def _spare(self, assignment: Assignment) -> Fraction:
        return self._total(assignment) - Fraction(self._level - 2 * self._slack)

    def rows(self, pairs: Pairs) -> list[Row]:
        theirs = np.flatnonzero(np.isin(pairs.family, self.families))
        scores = self._scorer(pairs.family[theirs], pairs.locality[theirs])
        row = at_least(scores, self._level - float(self._total(self._space.pins)), self._slack)
        return [Row(theirs[row.pairs], row.weights, row.least)]

    def watch(self, assignment: Assignment) -> Watch:
        return ScoreWatch(self._scorer, self._spare(assignment), set(self.families))

    def _figures(self, assignment: Assignment) -> str:
        return (
            f"{number(float(self._total(assignment)) / max(len(self.families), 1))}, floor "
            f"{number(self._mean)}"
        )

    def broken(self, assignment: Assignment) -> str | None:
        is_met = self._spare(assignment) >= 0
        return (
            None if is_met else f"The mean score of {self.subject} is too low ({self._figures(assignment)})."
        )

    def standing(self, assignment: Assignment) -> str:
        return f"The mean score of {self.subject} has a floor ({self._figures(assignment)})."
