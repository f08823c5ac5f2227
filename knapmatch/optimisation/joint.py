"""People and then score on a large market: a first search for both at once.

A placement of the most people that is found with no eye to the score packs the room so tightly that
little can be changed afterwards. The joint search also bounds the score for that many people.
"""

from knapmatch.optimisation.feasible_set import SearchState
from knapmatch.optimisation.objective import Objective
from knapmatch.optimisation.sums import People, Priced, Score
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import unit_of
from knapmatch_solvers.record import Record

# Up to so many pairs, the second search is quick enough by itself.
_MANY_PAIRS = 20_000
# What a typical family's people weigh, in typical scores. More places more people at once, but leaves the
# score further from its best.
_WEIGHT_OF_PEOPLE = 3.0
# The joint search seeks no smaller gap, since its total is not one that the user asked for.
_LEAST_GAP = 1e-4
# Its share of the first objective's time. The rest goes on placing the last few people.
_SHARE_OF_TIME = 0.75


def searched_jointly(objectives: list[Objective]) -> list[Objective]:
    """The same objectives; but if they begin with people and then score, the first looks to the second."""
    if len(objectives) < 2 or type(objectives[0]) is not People:
        return objectives
    if not isinstance(objectives[1], Score | Priced):
        return objectives
    return [PeopleBeforeScore(objectives[1]), *objectives[1:]]


class PeopleBeforeScore(People):
    """The number of people placed, when the next objective is a score."""

    def __init__(self, score: Objective) -> None:
        super().__init__(score.core)
        self._score = score
        self._weight = 0.0  # of one person, in the joint total
        self._joint: Record | None = None

    def head_start(self, state: SearchState, record: Record, control: Control) -> None:
        pairs = state.feasible.pairs
        problem = record.problem
        if len(pairs) <= _MANY_PAIRS or (problem.has_varied_sizes and problem.has_room_in_all):
            return  # in the second case, packing everyone is hard enough with no eye to the score
        people = problem.value
        scores = self._score.worth(pairs.family, pairs.locality)
        self._weight = _WEIGHT_OF_PEOPLE * unit_of(scores) / unit_of(people)
        both = scores + self._weight * people
        self._joint = state.feasible.maximise(both, max(state.gap, _LEAST_GAP), control.share(_SHARE_OF_TIME))
        state.choice = self._joint.choice
        record.prove(self.ceiling)

    def narrow(self, state: SearchState) -> None:
        if self._joint is None or state.best is None:
            return
        people = self._weight * (self.total(state.best) - self.offset)
        bound = self._joint.bound - people + self._score.offset
        state.bounds[self._score.name] = bound + 1e-9 * abs(people) + self._joint.noise  # for rounding
