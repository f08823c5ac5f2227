"""A feasible assignment that is changed move by move, and stays feasible."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.conditions.condition import Watch
from knapmatch.model.conditions.watches import Watches
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Move

Localities = Callable[[int], Iterable[int]]  # gives some for each family


class Placement:
    """Moves are checked exactly against rooms and conditions.

    That each pair is allowed is the caller's care.
    """

    def __init__(self, core: Core, assignment: Assignment, *others: Watch) -> None:
        self._core = core
        self.assignment = assignment.copy()
        self.rooms = core.space.rooms(assignment)
        self.conditions = Watches(core.conditions, assignment)
        self._watches = [self.conditions, *others]
        self.trades: list[list[Move]] = []

    def moves_to(self, family: int, locality: int) -> list[Move]:
        """The moves that take a family to a locality: its own, and those of its companions."""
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
        """Would the assignment still be feasible after these moves, and would every watch agree?"""
        unpinned = self._core.space.unpinned
        return (
            all(unpinned[family] for family, _, _ in moves)
            and self.fit(moves)
            and all(watch.allows(moves) for watch in self._watches)
        )

    def make(self, moves: Sequence[Move]) -> None:
        """Carry out moves that are allowed, as one trade."""
        for family, origin, _ in moves:
            if origin != UNPLACED:
                self.rooms[origin].remove(family)
        for family, _, to in moves:
            self.rooms[to].add(family)
            self.assignment[family] = to
        for watch in self._watches:
            watch.follow(moves)
        self.trades.append(list(moves))

    def add_unplaced(self, rounds: Sequence[Localities], allowed: Localities) -> None:
        """Add unplaced families in the order of the lottery, until no more can be. Nobody else moves.

        In each of the `rounds`, a family takes the first of its localities that has room. Linked families
        go together, to a locality that is `allowed` for each of them.
        """
        core = self._core
        waiting = core.lottery[self.assignment[core.lottery] == UNPLACED].tolist()
        while True:  # one family's coming may let a condition admit another
            trades_before = len(self.trades)
            for options, family in product(rounds, waiting):
                if self.assignment[family] == UNPLACED:
                    self._add(family, options(family), allowed)
            if len(self.trades) == trades_before or not core.conditions:
                return

    def _add(self, family: int, localities: Iterable[int], allowed: Localities) -> None:
        for companion in self._core.companions.get(family, ()):
            if self.assignment[companion] != UNPLACED:
                return
            localities = filter(set(allowed(companion)).__contains__, localities)
        rooms = self.rooms
        for locality in localities:
            if rooms[locality].fits(family) and self.allows(moves := self.moves_to(family, locality)):
                self.make(moves)
                return


def score_table(core: Core, families: Indices) -> Values:
    """The scores of these families x localities. A pair that is not allowed has minus infinity."""
    table = np.full((len(families), core.m), -np.inf)
    row = np.full(core.n, -1)
    row[families] = np.arange(len(families))
    for locality in range(core.m):
        allowed = core.allowed(locality)
        allowed = allowed[row[allowed] >= 0]
        table[row[allowed], locality] = core.scores_at(locality, allowed)
    return table
