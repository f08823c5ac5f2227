"""The conditions that a market holds, and following them all as families move."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from knapmatch.model.basics.types import Assignment
from knapmatch.model.conditions.condition import MarketCondition
from knapmatch.model.conditions.loads import ClosedOrAtLeast, Minimum, Shared, least_loads
from knapmatch.model.conditions.score_floors import MeanScore, Scorer
from knapmatch.model.conditions.together_apart import Apart, Together
from knapmatch.model.matching import Move
from knapmatch.model.rooms.space import Space


def conditions_of(space: Space, scorer: Scorer) -> list[MarketCondition]:
    spec = space.spec
    return [
        *least_loads(Minimum, space, spec.minimums),
        *least_loads(ClosedOrAtLeast, space, spec.closed_or_at_least),
        *(
            Shared(space, members, amount, name)
            for name, (members, capacity) in spec.shared_capacities.items()
            for amount in capacity
        ),
        *(Together(space, families) for families in spec.together),
        *(Apart(space, families) for families in spec.apart),
        *(MeanScore(space, scorer, name, floor) for name, floor in spec.group_floors.items()),
    ]


class Watches:
    """A `Watch` of many conditions, which asks only those that some moves touch."""

    def __init__(self, conditions: Sequence[MarketCondition], assignment: Assignment) -> None:
        self._watches = {condition: condition.watch(assignment) for condition in conditions}
        self._of_family: dict[int, list[MarketCondition]] = defaultdict(list)
        self._at: dict[int, list[MarketCondition]] = defaultdict(list)
        for condition in conditions:
            for family in condition.families:
                self._of_family[family].append(condition)
            for locality in condition.localities:
                self._at[locality].append(condition)

    def _touched(self, moves: Sequence[Move]) -> Iterable[MarketCondition]:
        lists = (
            each
            for family, origin, to in moves
            for each in (self._of_family.get(family), self._at.get(origin), self._at.get(to))
        )
        return dict.fromkeys(chain.from_iterable(filter(None, lists))) if self._watches else ()

    def objection(self, moves: Sequence[Move]) -> MarketCondition | None:
        return next((each for each in self._touched(moves) if not self._watches[each].allows(moves)), None)

    def allows(self, moves: Sequence[Move]) -> bool:
        return self.objection(moves) is None

    def follow(self, moves: Sequence[Move]) -> None:
        for condition in self._touched(moves):
            self._watches[condition].follow(moves)
