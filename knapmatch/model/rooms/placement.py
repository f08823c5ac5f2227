"""A feasible assignment that is changed move by move, and stays feasible."""

from collections.abc import Sequence

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.conditions.condition import Watch
from knapmatch.model.conditions.of_market import Watches
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Move


class Placement:
    """Moves are checked exactly against rooms and conditions.

    That each pair is allowed is the caller's care.
    """

    def __init__(self, core: Core, assignment: Assignment, *others: Watch) -> None:
        self._core, self.assignment = core, assignment.copy()
        self.rooms = core.space.rooms(assignment)
        self.conditions = Watches(core.conditions, assignment)
        self._watches = [self.conditions, *others]
        self.trades: list[list[Move]] = []

    def moves_to(self, family: int, locality: int) -> list[Move]:
        """Its own, and those of the families that must stay with it."""
        company = self._core.companions.get(family, [family])
        return [(each, int(self.assignment[each]), locality) for each in company]

    def fit(self, moves: Sequence[Move]) -> bool:
        """Is there room for them all at once?"""
        if len(moves) == 1:
            return self.rooms[moves[0][2]].fits(moves[0][0])
        leaving = [(family, origin) for family, origin, _ in moves if origin != UNPLACED]
        for family, origin in leaving:
            self.rooms[origin].remove(family)
        arrived = []
        for family, _, to in moves:
            if not self.rooms[to].fits(family):
                break
            self.rooms[to].add(family)
            arrived.append((family, to))
        for family, to in arrived:
            self.rooms[to].remove(family)
        for family, origin in leaving:
            self.rooms[origin].add(family)
        return len(arrived) == len(moves)

    def allows(self, moves: Sequence[Move]) -> bool:
        unpinned = self._core.space.unpinned
        return (
            all(unpinned[family] for family, _, _ in moves)
            and self.fit(moves)
            and all(watch.allows(moves) for watch in self._watches)
        )

    def make(self, moves: Sequence[Move]) -> None:
        for family, origin, _ in moves:
            if origin != UNPLACED:
                self.rooms[origin].remove(family)
        for family, _, to in moves:
            self.rooms[to].add(family)
            self.assignment[family] = to
        for watch in self._watches:
            watch.follow(moves)
        self.trades.append(list(moves))


def score_table(core: Core, families: Array) -> Array:
    """These families x localities. A pair that is not allowed has minus infinity."""
    table, row = np.full((len(families), core.m), -np.inf), np.full(core.n, -1)
    row[families] = np.arange(len(families))
    for locality in range(core.m):
        allowed = core.allowed(locality)
        allowed = allowed[row[allowed] >= 0]
        table[row[allowed], locality] = core.scores_at(locality, allowed)
    return table
