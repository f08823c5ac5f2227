"""What `optimise` can be asked to make sure of."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import flag, real_number
from knapmatch.model.basics.types import Assignment
from knapmatch.model.basics.wording import hint, number, quote, some
from knapmatch.model.building.arguments import with_arguments
from knapmatch.model.building.conditions import CONDITION_PARSERS
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.score_floors import TYPED
from knapmatch.model.errors import InputError, Problems
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.pairs import Pairs
from knapmatch.model.market import core_of, market_of
from knapmatch.model.rooms.space import Space
from knapmatch.optimisation.objectives import Objective, Score, WorstRank
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.rows import Row


class PlaceAll(Condition):
    def __init__(self, space: Space) -> None:
        self._space = space
        self.must_place = np.flatnonzero(space.unpinned).tolist()

    def rows(self, pairs: Pairs) -> list[Row]:
        return []

    def broken(self, assignment: Assignment) -> str | None:
        left_out = [self._space.spec.families[family] for family in np.flatnonzero(assignment == UNPLACED)]
        return f"Not placed: {some(left_out)}." if left_out else None


class Floor(Condition):
    """An objective stays at a level or above, give or take `slack` for rounding."""

    aim = "keep up the"

    def __init__(self, objective: Objective, level: float, slack: float | None = None) -> None:
        self._objective, self.level, self.subject = objective, level, objective.name
        self._slack = TYPED * abs(level) if slack is None else slack

    def rows(self, pairs: Pairs) -> list[Row]:
        values = self._objective.worth(pairs.family, pairs.locality)
        return [at_least(values, self.level - self._objective.offset, self._slack)]

    def broken(self, assignment: Assignment) -> str | None:
        total = self._objective.total(assignment)
        if total >= self.level - 2 * self._slack:
            return None
        return (
            f"{self._objective.sentence(self._objective.sign * total)} misses its limit of "
            f"{number(self._objective.sign * self.level)}."
        )


class RankAtMost(Condition):
    aim, subject = "keep down the", "worst rank"

    def __init__(self, objective: WorstRank, rank: int) -> None:
        self._objective, self._rank = objective, rank

    def rows(self, pairs: Pairs) -> list[Row]:
        too_low = np.flatnonzero(self._objective.ranks_of(pairs.family, pairs.locality) > self._rank)
        return [Row(too_low, np.full(len(too_low), -1), 0)]

    def broken(self, assignment: Assignment) -> str | None:
        return (
            f"Some rank is worse than {self._rank}."
            if -self._objective.total(assignment) > self._rank
            else None
        )


def as_good_as(objective: Objective, assignment: Assignment) -> Condition:
    if isinstance(objective, WorstRank):
        return RankAtMost(objective, round(-objective.total(assignment)))
    placed = np.flatnonzero(assignment != UNPLACED)
    size = float(np.abs(objective.worth(placed, assignment[placed])).sum())
    return Floor(objective, min(objective.total(assignment), objective.enough), 8 * EPSILON * size)


def _as_in_a_market(argument: str, core: Core, given: Any) -> Sequence[Condition]:
    """The conditions that a market would have with this argument alone."""
    if given is None:
        return []
    spec = with_arguments(core.spec, dict.fromkeys(CONDITION_PARSERS) | {argument: given}, Problems())
    return core_of(market_of(spec)).conditions


def score_floor(core: Core, level: object) -> Floor | None:
    if level is None:
        return None
    if core.spec.scores is None:
        raise InputError("a floor on the score needs scores, and this market has none")
    return Floor(Score(core), min(real_number("the score floor", level, -1e300), 1e300))


# Each is a keyword of `optimise`, with the function that reads its value.
DEMANDS: dict[str, Callable[[Core, Any], Sequence[Condition]]] = {
    "place_all": lambda core, given: [PlaceAll(core.space)] if flag("place_all", given) else [],
    "minimums": partial(_as_in_a_market, "minimums"),
    "group_floors": partial(_as_in_a_market, "group_floors"),
}


def parse_demands(core: Core, given: Mapping[str, object]) -> list[Condition]:
    for name in given.keys() - DEMANDS.keys():
        raise TypeError(f"optimise() got an unexpected keyword argument {quote(name)}{hint(name, DEMANDS)}")
    return [demand for name, value in given.items() for demand in DEMANDS[name](core, value)]
