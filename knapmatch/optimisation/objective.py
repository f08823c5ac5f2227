"""What every objective gives: the worth of each pair, its exact total, and its sentence."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.basics.wording import number
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.conditions.score_floors import TYPED
from knapmatch.model.indexed.core import Core
from knapmatch.optimisation.feasible_set import SearchState
from knapmatch_solvers.control import Bounds, Control
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import Row


class Objective(ABC):
    """A sum over the pairs in a matching. The constructor refuses a market that lacks the data.

    A new objective needs only `name` and `worth`. The last three methods let one help its own search.
    """

    name: ClassVar[str]
    sign: ClassVar[int] = 1  # totals are always maximised; the user's figure is the total times this
    is_listed_only: ClassVar[bool] = False  # does it use only the localities that a family lists?
    prefers_nobody: ClassVar[bool] = False  # is it best met by placing nobody?
    is_exact: ClassVar[bool] = False  # is it searched for with no gap, whatever gap is asked?
    gives_prices: ClassVar[bool] = False  # does the worth of one more place mean anything to the user?
    time_share: ClassVar[float | None] = None  # of the time left. By default the objectives share it equally.
    enough = math.inf  # later objectives may bring the total down to this

    def __init__(self, core: Core) -> None:
        self.core = core

    @abstractmethod
    def worth(self, family: Indices, locality: Indices) -> Values:
        """What each of these allowed pairs adds to the total."""

    def total(self, assignment: Assignment) -> float:
        """The total, recomputed from the market, with no error but the last rounding.

        Where families take several places, it is given several assignments, one below the other.
        """
        is_placed = assignment != UNPLACED
        return math.fsum(self.worth(np.nonzero(is_placed)[-1], assignment[is_placed]).tolist())

    @cached_property
    def offset(self) -> float:
        """The pinned families' part of the total."""
        return self.total(self.core.space.pins)

    @classmethod
    def sentence(cls, figure: float) -> str:
        """How a summary gives the user's figure."""
        return f"Total {cls.name} {number(figure)}"

    def report(self, control: Control, bounds: Bounds) -> None:
        """Pass on a search's progress, in the user's figures."""
        best = None if bounds.best is None else self.sign * bounds.best + 0.0
        control.report(Bounds(best, self.sign * bounds.bound))

    def as_good_as(self, assignment: Assignment) -> Condition:
        """The condition that later objectives must not give up what this assignment achieves."""
        placed = np.flatnonzero(assignment != UNPLACED)
        magnitude = float(np.abs(self.worth(placed, assignment[placed])).sum())
        return Floor(self, min(self.total(assignment), self.enough), slack=8 * EPSILON * magnitude)

    def search_alone(self, state: SearchState, control: Control) -> bool:
        """An objective that is no sum runs its own search here, and says that it has."""
        return False

    def head_start(self, state: SearchState, record: Record, control: Control) -> None:  # noqa: B027
        """Before the fast path, put a good choice in `state`, and what is quickly proved in `record`."""

    def narrow(self, state: SearchState) -> None:  # noqa: B027
        """After this objective's search, tell `state` what follows for the later ones."""


class Floor(Condition):
    """An objective stays at a level or above, give or take `slack` for rounding."""

    aim = "keep up the"

    def __init__(self, objective: Objective, level: float, slack: float | None = None) -> None:
        self._objective = objective
        self._slack = TYPED * abs(level) if slack is None else slack
        self.level = level
        self.subject = objective.name

    def rows(self, pairs: Pairs) -> list[Row]:
        values = self._objective.worth(pairs.family, pairs.locality)
        return [at_least(values, self.level - self._objective.offset, self._slack)]

    def broken(self, assignment: Assignment) -> str | None:
        objective = self._objective
        total = objective.total(assignment)
        if total >= self.level - 2 * self._slack:
            return None
        reached = objective.sentence(objective.sign * total)
        return f"{reached} misses its limit of {number(objective.sign * self.level)}."
