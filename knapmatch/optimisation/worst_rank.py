"""The objective that the placed family which does worst does as well as it can."""

import math
from typing import Protocol

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.basics.wording import number
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.figures import pair_ranks, ranks
from knapmatch.optimisation.sums import Rank
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.program import Status
from knapmatch_solvers.rows import Row


def _worst(core: Core, assignment: Assignment) -> int:
    return max(int(ranks(core, each)[each != UNPLACED].max(initial=0)) for each in np.atleast_2d(assignment))


class Trials(Protocol):
    """A search that can be asked for any matching that meets one more condition."""

    proof: Proof

    @property
    def best(self) -> Assignment | None:
        """The best assignment so far."""

    def try_for(self, condition: Condition, control: Control) -> Status:
        """Make such a matching the best, if one is found."""


class RankAtMost(Condition):
    """No placed family is at a worse rank than this."""

    aim = "keep down the"
    subject = "worst rank"

    def __init__(self, core: Core, rank: int) -> None:
        self._core = core
        self._rank = rank

    def rows(self, pairs: Pairs) -> list[Row]:
        too_low = np.flatnonzero(pair_ranks(self._core, pairs.family, pairs.locality) > self._rank)
        return [Row(too_low, np.full(len(too_low), -1), 0)]

    def broken(self, assignment: Assignment) -> str | None:
        is_broken = _worst(self._core, assignment) > self._rank
        return f"Some rank is worse than {self._rank}." if is_broken else None


class WorstRank(Rank):
    """Minus the worst rank of a placed family. It is no sum, so it is searched for by bisection."""

    name = "worst_rank"
    prefers_nobody = True

    def total(self, assignment: Assignment) -> float:
        return -float(_worst(self.core, assignment))

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Worst rank {number(figure)}"

    def as_good_as(self, assignment: Assignment) -> Condition:
        return RankAtMost(self.core, _worst(self.core, assignment))

    def search_alone(self, state: Trials, control: Control) -> bool:
        core = self.core
        impossible = core.m + 2  # worse than any rank that a family can have
        proved = _worst(core, core.space.pins)  # no worst rank below this is possible
        untried = proved  # none below this has been found
        state.proof = Proof(-proved)
        while control.left:
            reached = impossible if state.best is None else _worst(core, state.best)
            if untried >= reached:
                break
            rank = (untried + reached - 1) // 2
            is_last_trial = rank + 1 == reached
            status = state.try_for(RankAtMost(core, rank), control.share(1 if is_last_trial else 0.5))
            if status in ("optimal", "feasible"):
                continue
            untried = rank + 1
            if status == "infeasible":
                proved = untried
            state.proof = Proof(-proved if proved < impossible else -math.inf)
        return True
