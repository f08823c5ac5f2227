"""The top trading engine (Delacretaz, Kominers and Teytelboym 2020, Algorithms 1 and 2).

Each locality points at one family and each family at one locality, so the graph needs only a node
for each locality. It is updated where pointers change, and networkx finds its cycles. A feasible
cycle stays until it is carried out, so taking them one at a time gives the paper's result.
"""

from collections.abc import Callable, Iterable, Sequence

import networkx as nx
import numpy as np

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Assignment, Indices, Mask
from knapmatch.model.conditions.condition import Watch
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Move
from knapmatch_solvers.control import Control

NOBODY = -1


class Wishes:
    """Each family's list down to its starting place, and how far it has gone down it."""

    def __init__(self, core: Core, start: Assignment, offered: Mask | None = None) -> None:
        """`offered` flags the entries of `core.choices` that may be moved to."""
        choices = core.choices
        if offered is not None or (start != core.space.pins).any():
            desired = core.desired(start)
            choices = choices.only(desired if offered is None else desired & offered)
        self.locality = scalars(choices.locality)
        self.next = choices.start[:-1].tolist()
        self.end = choices.start[1:].tolist()


class TopTrading:
    """One run of top trading cycles. `rankings` are the orders in which localities point.

    `settled` families keep their starting place and take no part. A cycle that one of the `watches` does
    not allow is broken: the family that `culprit` picks from it is rejected where it points.
    """

    def __init__(
        self,
        core: Core,
        start: Assignment,
        rankings: Sequence[Indices],
        settled: Mask | None = None,
        offered: Mask | None = None,
        watches: Sequence[Watch] = (),
        culprit: Callable[[list[Move]], Move] = min,
    ) -> None:
        settled = ~core.space.unpinned if settled is None else settled
        self._core = core
        self._wishes = Wishes(core, start, offered)
        self._watches = watches
        self._culprit = culprit
        self._rankings = [scalars(families) for families in rankings]
        self._cursor = [0] * core.m  # how far each locality has gone down its ranking
        self._place: list[int] = start.tolist()
        self._done: list[bool] = settled.tolist()
        self._current = core.space.rooms(start)
        self._permanent = core.space.rooms(np.where(settled, start, UNPLACED))
        self._rejected = [0] * core.n  # for each family, a bit for each locality

        self._graph: nx.DiGraph[int] = nx.DiGraph()
        self._graph.add_nodes_from(range(core.m))
        self._pointee = [NOBODY] * core.m  # the family at which each locality points
        self._target = [UNPLACED] * core.m  # the locality at which that family points
        self._pointers: dict[int, set[int]] = {}  # the localities pointing at each family
        self._aiming: list[set[int]] = [set() for _ in range(core.m)]  # the inverse of _target
        self._stale = set(range(core.m))  # localities whose pointers may be out of date
        self._unsearched: dict[int, None] = {}  # localities that may lead to a cycle
        self._stuck: dict[int, list[int]] = {}  # infeasible cycles, cut open in the graph, by member

        self._kinds: list[int] = []
        self._changes: list[int] = []  # localities whose room or pointer changed, in order
        self._refusing: dict[int, tuple[int, int]] = {}  # by kind: its refusers, and the changes seen by then
        self.trades: list[list[Move]] = []

    def run(self, rejection_order: Sequence[int] = ()) -> Assignment:
        """Trade until no locality points at anyone, and return the assignment.

        When no cycle is feasible, families are rejected in `rejection_order`.
        """
        turn = {family: i for i, family in enumerate(rejection_order)}
        control = Control()
        while True:
            control.check()
            self._point()
            if cycle := self._find_cycle():
                if not self._feasible(cycle):
                    self._set_aside(cycle)
                elif not self._break_if_forbidden(cycle):
                    self._carry_out(cycle)
            elif self._pointers:
                self._rejection_stage(sorted(self._pointers, key=turn.__getitem__))
            else:
                return np.array(self._place, np.int32)

    def _point(self) -> None:
        """Bring the pointers of the stale localities up to date."""
        while self._stale:
            locality = self._stale.pop()
            self._reopen(locality)
            family, target = self._best_family(locality)
            if family != (old := self._pointee[locality]):
                self._pointee[locality] = family
                self._changes.append(locality)
                if old != NOBODY:
                    self._pointers[old].discard(locality)
                    if not self._pointers[old]:
                        del self._pointers[old]
                if family != NOBODY:
                    self._pointers.setdefault(family, set()).add(locality)
            if target != (old := self._target[locality]):
                self._target[locality] = target
                if old != UNPLACED:
                    self._aiming[old].discard(locality)
                    self._graph.remove_edge(locality, old)
                if target != UNPLACED:
                    self._aiming[target].add(locality)
                    self._graph.add_edge(locality, target)
            if target != UNPLACED:
                self._unsearched[locality] = None

    def _best_family(self, locality: int) -> tuple[int, int]:
        """The best family that a locality has not rejected, and that family's best locality."""
        ranking = self._rankings[locality]
        done = self._done
        rejected = self._rejected
        fits = self._permanent[locality].fits
        if self._permanent[locality].is_full:
            return NOBODY, UNPLACED
        for cursor in range(self._cursor[locality], len(ranking)):
            family = ranking[cursor]
            if done[family] or rejected[family] >> locality & 1 or not fits(family):
                continue
            if (target := self._best_locality(family)) != UNPLACED:
                self._cursor[locality] = cursor
                return family, target
            done[family] = True  # no locality is left, so it leaves unplaced
            self._stale.update(self._pointers.get(family, ()))
        self._cursor[locality] = len(ranking)
        return NOBODY, UNPLACED

    def _best_locality(self, family: int) -> int:
        """The best locality that may still take the family, or else its present place."""
        wishes = self._wishes
        rejected = self._rejected[family]
        for entry in range(wishes.next[family], wishes.end[family]):
            locality = wishes.locality[entry]
            if not rejected >> locality & 1 and self._permanent[locality].fits(family):
                wishes.next[family] = entry
                return locality
        wishes.next[family] = wishes.end[family]
        return self._place[family]

    def _find_cycle(self) -> list[int]:
        """Return the localities of a cycle, or an empty list if there is none."""
        while self._unsearched:
            source = next(reversed(self._unsearched))
            path = list(nx.dfs_preorder_nodes(self._graph, source))  # no node has more than one edge out
            for again in self._graph.successors(path[-1]):
                return path[path.index(again) :]
            del self._unsearched[source]
        return []

    def _takes(self, locality: int, family: int) -> bool:
        """Does the family fit there now, in place of the family at which the locality points?"""
        room = self._current[locality]
        leaving = self._pointee[locality]
        if leaving != NOBODY and self._place[leaving] == locality:
            return room.fits_instead(family, leaving)
        return room.fits(family)

    def _feasible(self, cycle: Iterable[int]) -> bool:
        moves = ((self._pointee[k], self._target[k]) for k in cycle)
        return all(self._place[family] == to or self._takes(to, family) for family, to in moves)

    def _break_if_forbidden(self, cycle: Iterable[int]) -> bool:
        """If a watch forbids the cycle, reject its culprit where that family points, and return True."""
        if not self._watches:
            return False
        everyone = ((self._pointee[k], self._place[self._pointee[k]], self._target[k]) for k in cycle)
        moves = [move for move in everyone if move[1] != move[2]]
        if not moves or all(watch.allows(moves) for watch in self._watches):
            return False
        family, _, locality = self._culprit(moves)
        self._rejected[family] |= 1 << locality
        self._stale.update(self._pointers[family])
        return True

    def _carry_out(self, cycle: Iterable[int]) -> None:
        """Match each family of the cycle for good where it points. This is the paper's matching stage."""
        everyone = [(self._pointee[k], self._place[self._pointee[k]], self._target[k]) for k in cycle]
        moves = [move for move in everyone if move[1] != move[2]]
        for family, origin, _ in moves:
            if origin != UNPLACED:
                self._current[origin].remove(family)
                self._stale.add(origin)
                self._changes.append(origin)
        for family, _, to in moves:
            self._current[to].add(family)
            self._place[family] = to
        for family, _, to in everyone:
            self._permanent[to].add(family)
            self._done[family] = True
            self._stale.update(self._pointers[family], self._aiming[to])
        if moves:
            self.trades.append(moves)
            for watch in self._watches:
                watch.follow(moves)

    def _set_aside(self, cycle: list[int]) -> None:
        """Cut an infeasible cycle open, so that it is not found again until `_reopen` restores it."""
        self._graph.remove_edge(cycle[0], self._target[cycle[0]])
        self._stuck.update(dict.fromkeys(cycle, cycle))

    def _reopen(self, locality: int) -> None:
        """Something changed at this locality, so its cycle may be feasible now."""
        if cycle := self._stuck.get(locality):
            self._graph.add_edge(cycle[0], self._target[cycle[0]])
            self._unsearched[cycle[0]] = None
            for member in cycle:
                del self._stuck[member]

    def _rejection_stage(self, pointed_at: Iterable[int]) -> None:
        """Reject each family wherever it cannot go, until that moves a pointer."""
        for family in pointed_at:
            refusing = self._refusers(family) & ~self._rejected[family]
            if self._place[family] != UNPLACED:
                refusing &= ~(1 << self._place[family])
            if not refusing:
                continue
            self._rejected[family] |= refusing
            pointers = self._pointers[family]
            if any(refusing >> k & 1 or refusing >> self._target[k] & 1 for k in pointers):
                self._stale.update(pointers)
                return
        raise AssertionError("an infeasible cycle always holds a family that can be rejected")

    def _refusers(self, family: int) -> int:
        """A bit for each locality that cannot take the family now. Shared by families of a kind."""
        if self._core.space.limited:  # a room with limits cannot be asked about its own occupants
            others = (k for k in range(self._core.m) if k != self._place[family])
            return sum(1 << k for k in others if not self._takes(k, family))
        if not self._kinds:
            self._kinds = self._core.space.kinds.tolist()
        bits, seen = self._refusing.get(self._kinds[family], (0, -1))
        if seen != len(self._changes):
            recent = seen >= 0 and len(self._changes) - seen < self._core.m
            for k in self._changes[seen:] if recent else range(self._core.m):
                if self._takes(k, family):
                    bits &= ~(1 << k)
                else:
                    bits |= 1 << k
            self._refusing[self._kinds[family]] = bits, len(self._changes)
        return bits
