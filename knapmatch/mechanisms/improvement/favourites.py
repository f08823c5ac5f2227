"""The top priority rule's choice of cycles (Dur, Gitmez and Yilmaz 2019, Section 4.4)."""

import networkx as nx
import numpy as np

from knapmatch.mechanisms.improvement.exchange import Exchange
from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Assignment, Indices
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.overrides import ANYONE
from knapmatch.model.matching import Move


class SeatCycles:
    """The paper's algorithm, for unit sizes and a start that wastes no seat.

    Each school points at the school of its best eligible applicant who is not permanently matched.
    A school with no such applicant is underdemanded, and its students are permanently matched.
    """

    def __init__(self, core: Core, start: Assignment, reach: Indices) -> None:
        choices = core.choices
        self.place: list[int] = start.tolist()
        self.trades: list[list[Move]] = []
        self._family = scalars(choices.family)
        self._level = scalars(choices.level)
        self._tier = scalars(choices.tier)
        self._reach = scalars(reach)
        self._holding: list[int] = core.levels(start).tolist()  # the level of each family's place
        desired = core.desired(start)
        self._waiting = [entries[desired[entries]][::-1].tolist() for entries in choices.applicants]
        self._cutoff = [ANYONE] * core.m  # the least reach among permanently matched applicants
        self._underdemanded = {UNPLACED}
        self._graph: nx.DiGraph[int] = nx.DiGraph()
        self._graph.add_nodes_from(range(core.m))

    def run(self) -> None:
        """Carry out cycles until every school is underdemanded. The result is in `place` and `trades`."""
        graph = self._graph
        self._point(list(graph))
        while graph:
            cycle = nx.find_cycle(graph, next(iter(graph)))
            moves = [(self._family[self._waiting[to][-1]], origin, to) for to, origin in reversed(cycle)]
            for family, _, to in moves:
                self.place[family] = to
                self._holding[family] = self._level[self._waiting[to][-1]]
            self.trades.append(moves)
            self._point([school for _, origin, _ in moves for school in graph.pred[origin]])

    def _point(self, stale: list[int]) -> None:
        """Update where the stale schools point, and remove those that become underdemanded."""
        graph = self._graph
        while stale:
            school = stale.pop()
            if school in self._underdemanded:
                continue
            origin = self._best_origin(school)
            if origin == UNPLACED:
                self._underdemanded.add(school)
                stale.extend(graph.pred[school])
                graph.remove_node(school)
            elif not graph.has_edge(school, origin):
                graph.remove_edges_from([(school, old) for old in graph.succ[school]])
                graph.add_edge(school, origin)

    def _best_origin(self, school: int) -> int:
        """Find the school of the best eligible applicant who can still move, or else `UNPLACED`."""
        waiting = self._waiting[school]
        while waiting and self._tier[entry := waiting[-1]] <= self._cutoff[school]:
            family: int = self._family[entry]
            if self._level[entry] < self._holding[family]:
                if self.place[family] not in self._underdemanded:
                    return self.place[family]
                self._cutoff[school] = min(self._cutoff[school], self._reach[entry])
            waiting.pop()
        return UNPLACED


def wastes_no_seat(core: Core, start: Assignment) -> bool:
    """Is every locality full that some family prefers to its place in `start`?"""
    full = (core.space.capacities - core.space.loads(start) < core.spec.scale).any(axis=1)
    return bool(np.all(np.asarray(full)[core.choices.locality[core.desired(start)]]))


class FavouredMoves:
    """The rule with sizes, or from a start that leaves wanted room free.

    A locality's *favourite* is its highest-priority eligible family that can be part of a feasible
    move. Moves made of favourites alone come first. Where sizes leave none, a move is built round
    one favourite.
    """

    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._turns = list(range(len(exchange.eligible)))
        self._favourites: dict[int, list[int]] = {}

    def run(self) -> None:
        """Make moves in the exchange until no locality has a favourite."""
        while move := self._next_move():
            self._exchange.make(move)

    def _next_move(self) -> list[int]:
        """Give the entries of the next move, or an empty list if none is left."""
        exchange = self._exchange
        self._favourites = {}
        for _ in range(len(self._turns)):  # a locality with no favourite goes to the back of the queue
            if self._favourite(self._turns[0]):
                break
            self._turns.append(self._turns.pop(0))
        else:
            return []
        # Walk back from each favourite to the favourite of the locality that it would leave.
        walk: list[int] = []
        locality = self._turns[0]
        while locality != UNPLACED and self._favourite(locality):
            if locality in walk:
                entries = [self._favourites[k][0] for k in reversed(walk[walk.index(locality) :])]
                if exchange.is_move(entries):
                    return entries
                break
            walk.append(locality)
            if len(self._favourites[locality]) == 1:  # it fits in free room
                return self._favourites[locality]
            locality = exchange.place[exchange.family[self._favourites[locality][0]]]
        return self._best_round(walk)

    def _best_round(self, walk: list[int]) -> list[int]:
        """Of the moves found for these localities' favourites, one that passes over no other."""
        exchange = self._exchange
        for locality in walk:
            move = self._favourites[locality]
            if all(self._favourite(exchange.locality[entry])[0] == entry for entry in move):
                return move
        return self._favourites[walk[-1]]

    def _favourite(self, locality: int) -> list[int]:
        """A feasible move that starts with the locality's favourite entry, if it has one."""
        if locality not in self._favourites:
            self._favourites[locality] = self._search(locality)
        return self._favourites[locality]

    def _search(self, locality: int) -> list[int]:
        """Find a feasible move for the locality's best eligible entry that has one."""
        exchange = self._exchange
        failed = set()
        for entry in exchange.eligible[locality]:
            edge = exchange.edge(entry)
            if edge in failed or not exchange.graph.succ[edge[1]]:
                continue
            if move := exchange.move_with(entry):
                return move
            failed.add(edge)
        return []
