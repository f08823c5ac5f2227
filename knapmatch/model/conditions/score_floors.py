"""Floors on the score of some families, or of all."""

from collections.abc import Collection, Sequence
from fractions import Fraction

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import LARGEST
from knapmatch.model.basics.types import Assignment, Values
from knapmatch.model.basics.wording import number
from knapmatch.model.conditions.condition import MarketCondition, Scorer, Watch
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.matching import Move
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import GroupFloor
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.rows import Row

# The share by which a user's floor may be missed, since it may have been rounded or summed in another
# order. If raised, matchings further below the floor pass.
TYPED = 1e-12


class ScoreWatch:
    """Follows the total score of some families, or of all. `spare` is exactly how much may be lost."""

    def __init__(self, scorer: Scorer, spare: Fraction, families: Collection[int] | None = None) -> None:
        self._scorer = scorer
        self.spare = spare
        self._families = families

    def _gain(self, moves: Sequence[Move]) -> Fraction:
        terms = []
        for mover, origin, destination in moves:
            if self._families is not None and mover not in self._families:
                continue
            if origin != UNPLACED:
                terms.append((mover, origin, -1))
            if destination != UNPLACED:
                terms.append((mover, destination, 1))
        family, locality, sign = np.array(terms, int).reshape(-1, 3).T
        return exact_sum(self._scorer(family, locality) * sign)

    def allows(self, moves: Sequence[Move]) -> bool:
        """Say whether these moves lose no more score than is spare."""
        return self.spare + self._gain(moves) >= 0

    def follow(self, moves: Sequence[Move]) -> None:
        """Take note that these moves have been made."""
        self.spare += self._gain(moves)


def exact_sum(values: Values) -> Fraction:
    """Add floats without rounding."""
    ratios = [value.as_integer_ratio() for value in values.tolist()]
    common = max((denominator for _, denominator in ratios), default=1)  # all are powers of two
    return Fraction(sum(numerator * (common // denominator) for numerator, denominator in ratios), common)


class MeanScore(MarketCondition):
    """A floor on some families' mean score. An unplaced one scores 0, and still counts in the mean."""

    aim = "keep up the mean score of"

    def __init__(self, space: Space, scorer: Scorer, name: str, floor: GroupFloor) -> None:
        self._space = space
        self._scorer = scorer
        self.subject = name
        self.families, self._mean = floor
        self._level = min(self._mean, LARGEST * 2) * len(self.families)
        self._slack = TYPED * abs(self._level)

    def _total(self, assignment: Assignment) -> Fraction:
        families = np.array(self.families, int)
        places = assignment[..., families]
        is_placed = places != UNPLACED
        return exact_sum(self._scorer(families[np.nonzero(is_placed)[-1]], places[is_placed]))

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
        mean = float(self._total(assignment)) / max(len(self.families), 1)
        return f"{number(mean)}, floor {number(self._mean)}"

    def broken(self, assignment: Assignment) -> str | None:
        if self._spare(assignment) >= 0:
            return None
        return f"The mean score of {self.subject} is too low ({self._figures(assignment)})."

    def standing(self, assignment: Assignment) -> str:
        return f"The mean score of {self.subject} has a floor ({self._figures(assignment)})."
