"""What a placement is measured against: the best score, and the most people, with no family locked."""

from typing import NamedTuple

from knapmatch.model.basics.types import Assignment
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.optimisation.optimise import optimise
from knapmatch.optimisation.sums import People
from knapmatch.pipeline.advice import Advice, against_the_best, more_people_than, most_people
from knapmatch_solvers.control import Control

TIME_LIMIT = 20  # seconds for any search that the board makes


class BestScore(NamedTuple):
    """Two placements of one market. They are None if it has no scores, or if none was found."""

    best: Assignment | None = None
    is_proved: bool = False
    most: Assignment | None = None

    def cost(self, core: Core, assignment: Assignment) -> tuple[float | None, str]:
        """How far a feasible placement falls short of the best: as a share, and in words."""
        return (
            (None, "") if self.best is None else against_the_best(core, assignment, self.best, self.is_proved)
        )

    def more_people(self, core: Core, assignment: Assignment) -> list[Advice]:
        """How many more people could be placed, if any could."""
        return [] if self.most is None else more_people_than(core, assignment, self.most, assignment, "score")


def measured(market: Market, people_first: Assignment | None) -> BestScore:
    """Search for both. `people_first` is a placement of the most people, if one is known already."""
    core = core_of(market)
    solution = optimise(market, "score", time_limit=TIME_LIMIT)
    if solution.matching is None:
        return BestScore()
    best = core.assignment(solution.matching)
    most = people_first
    if most is None and not core.spec.has_costs:  # the lowest cost places the most people anyway
        most, _ = most_people(market, People(core).total(best), {}, Control(TIME_LIMIT))
    return BestScore(best, solution.status == "optimal", best if most is None else most)
