"""The conditions that a market holds, and following them all as families move."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from knapmatch.model.basics.types import Assignment
from knapmatch.model.conditions.condition import MarketCondition
from knapmatch.model.conditions.loads import ClosedOrAtLeast, Minimum, Shared, least_loads
from knapmatch.model.conditions.score_floors import MeanScore, Scorer
from knapmatch.model.conditions.together_apart import Apart, NoClash, SamePlaces, Together
from knapmatch.model.matching import Move
from knapmatch.model.rooms.space import Space


def conditions_of(space: Space, scorer: Scorer) -> list[MarketCondition]:
    """Make an object for each condition that a market states."""
    spec = space.spec
    return [
        *least_loads(Minimum, space, spec.minimums),
        *least_loads(ClosedOrAtLeast, space, spec.closed_or_at_least),
        *(
            Shared(space, members, amount, name)
            for name, (members, capacity) in spec.shared_capacities.items()
            for amount in capacity
        ),
        *((SamePlaces if spec.places else Together)(space, families) for families in spec.together),
        *(Apart(space, families) for families in spec.apart),
        *(NoClash(space, families) for families in spec.copies),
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
        if not self._watches:
            return ()
        touched: list[MarketCondition] = []
        for family, origin, destination in moves:
            touched += self._of_family.get(family, ())
            touched += self._at.get(origin, ())
            touched += self._at.get(destination, ())
        return dict.fromkeys(touched)

    def objection(self, moves: Sequence[Move]) -> MarketCondition | None:
        """Return the first condition that these moves would break, if there is one."""
        return next((each for each in self._touched(moves) if not self._watches[each].allows(moves)), None)

    def allows(self, moves: Sequence[Move]) -> bool:
        """Say whether every condition would still be met after these moves."""
        return self.objection(moves) is None

    def follow(self, moves: Sequence[Move]) -> None:
        """Take note that these moves have been made."""
        for condition in self._touched(moves):
            self._watches[condition].follow(moves)
