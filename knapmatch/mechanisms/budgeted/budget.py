"""How much score may be given up, and what each move really costs."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import share
from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.conditions.score_floors import ScoreWatch, exact_sum
from knapmatch.model.errors import InputError
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.placement import score_table
from knapmatch_solvers.bounds.pricing import find_prices
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import Problem

_CHEAPEST = 10  # localities to which a search may move each family; more find more ways, in more time


class ScoreBudget:
    """The `total` score that may be given up from a start, and the prices by which moves are compared.

    Nothing in it depends on anyone's preferences, or on a clock.
    """

    def __init__(self, core: Core, start: Assignment, keep_score: object) -> None:
        kept = share("keep_score", keep_score)
        if core.spec.scores is None and core.n and kept < 1:
            raise InputError("keep_score needs scores or costs, and this market has none")
        self._core = core
        self._start = start
        self.total = abs(exact_sum(core.scores(start))) * (1 - Fraction(str(kept)))
        self.scores = score_table(core, np.arange(core.n))

    def watch(self) -> ScoreWatch:
        """Make a watch that allows moves until they have lost the whole budget."""
        return ScoreWatch(lambda family, locality: self.scores[family, locality], self.total)

    @cached_property
    def adjusted(self) -> Values:
        """Each pair's score less the worth of the room that it takes, which others then lack."""
        core = self._core
        family, locality = np.nonzero(np.isfinite(self.scores))
        required = (self._start != UNPLACED) & core.space.unpinned
        problem = Problem(
            family, locality, self.scores[family, locality], core.space.sizes, core.space.free, required
        )
        prices = find_prices(problem, Control()).capacity
        return np.asarray(self.scores - core.space.sizes.astype(float) @ prices.T)

    @cached_property
    def cheapest(self) -> Indices:
        """For each family, the few localities where its adjusted score is highest."""
        return np.argsort(-self.adjusted, axis=1, kind="stable")[:, :_CHEAPEST]

    def losses(self, family: Indices, locality: Indices, assignment: Assignment) -> Values:
        """Give the adjusted score lost by moving each family from its place in `assignment` to a locality."""
        place = assignment[family]
        before = np.where(place == UNPLACED, 0, self.adjusted[family, place])
        return np.asarray(before - self.adjusted[family, locality])
