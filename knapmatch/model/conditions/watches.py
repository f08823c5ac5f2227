"""Following all of a market's conditions as families move."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from knapmatch.model.basics.types import Assignment
from knapmatch.model.conditions.condition import MarketCondition
from knapmatch.model.matching import Move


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
