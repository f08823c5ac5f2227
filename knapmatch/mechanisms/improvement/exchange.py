"""The application graph of Dur, Gitmez and Yilmaz (2019, Section 3.1), extended to sizes.

There are two nodes for each locality and kind of family. An edge from *leaving* to *entering* says
that an eligible family of that kind wants to go that way. An edge from *entering* to *leaving*, at
one locality, says that the one kind fits in place of the other. One that fits in free room leads to
`FREE`, and `FREE` leads to every leaving node, so a chain is a cycle too. A cycle is a feasible move
if it enters and leaves no locality twice.

Shortest paths in a graph that changes a little at a time: the inner loop of improvement cycles with sizes.

Nearly every search fails, and fails again after the next move. A failed one has found a set of nodes that
no edge leaves, or that none enters. That set is kept as a proof until an edge is added across it.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import networkx as nx

from knapmatch.model.basics.lists import UNPLACED, scalars
from knapmatch.model.basics.types import Assignment, Indices
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Move
from knapmatch_solvers.control import Control

Node = tuple[int, int, int]  # side, locality, kind
Edge = tuple[Node, Node]
_FROM_SOURCE, _FROM_TARGET = 0, 1


@dataclass
class _Proof:
    """A set of nodes that no edge leaves, or that none enters. It is emptied when that stops being true."""

    nodes: set[Node]


class Paths:
    """Finds paths with networkx. Edges must be added through `add`, but may be removed from the graph."""

    def __init__(self, graph: "nx.DiGraph[Node]") -> None:
        self._graph = graph
        self._reversed = graph.reverse(copy=False)
        self._proofs: dict[Edge, _Proof] = {}
        # For each direction of search, the proofs that hold each node.
        self._watching: tuple[dict[Node, list[_Proof]], ...] = defaultdict(list), defaultdict(list)

    def add(self, edges: list[Edge]) -> None:
        """Add edges to the graph, and forget the proofs that they cross."""
        for edge in edges:
            for watching, (inside, other) in zip(self._watching, (edge, edge[::-1]), strict=True):
                if proofs := watching.get(inside):
                    for proof in proofs:
                        if other not in proof.nodes:
                            proof.nodes.clear()
                    watching[inside] = [proof for proof in proofs if proof.nodes]
        self._graph.add_edges_from(edges)

    def is_known_apart(self, source: Node, target: Node) -> bool:
        """Does an earlier search still prove that there is no path?"""
        proof = self._proofs.get((source, target))
        return proof is not None and bool(proof.nodes)

    def shortest(self, source: Node, target: Node, banned: frozenset[Node]) -> list[Node]:
        """A shortest path that avoids the banned nodes, or an empty list. Of equals, the lowest nodes win.

        Two breadth-first searches run towards each other, and the one with the smaller layer grows.
        """
        forwards: nx.Graph[Node] = self._graph
        backwards: nx.Graph[Node] = self._reversed
        if banned:
            forwards, backwards = (nx.restricted_view(each, banned, ()) for each in (forwards, backwards))
        searches = nx.bfs_layers(forwards, [source]), nx.bfs_layers(backwards, [target])
        layers = [[set(next(search))] for search in searches]
        while not (met := layers[_FROM_SOURCE][-1] & layers[_FROM_TARGET][-1]):
            side = (
                _FROM_TARGET
                if len(layers[_FROM_SOURCE][-1]) > len(layers[_FROM_TARGET][-1])
                else _FROM_SOURCE
            )
            layer = next(searches[side], None)
            if layer is None:
                if not banned:
                    self._remember(source, target, side, set().union(*layers[side]))
                return []
            layers[side].append(set(layer))
        to_source = _traced_back(min(met), layers[_FROM_SOURCE], self._graph.predecessors)
        to_target = _traced_back(min(met), layers[_FROM_TARGET], self._graph.successors)
        return to_source[::-1] + to_target[1:]

    def _remember(self, source: Node, target: Node, side: int, reached: set[Node]) -> None:
        self._proofs[source, target] = proof = _Proof(reached)
        for node in reached:
            self._watching[side][node].append(proof)


def _traced_back(
    node: Node, layers: list[set[Node]], neighbours: Callable[[Node], Iterable[Node]]
) -> list[Node]:
    """From a node in the last layer of a search to where that search began."""
    path = [node]
    for layer in reversed(layers[:-1]):
        path.append(min(layer.intersection(neighbours(path[-1]))))
    return path


ENTERING, LEAVING = 0, 1  # the sides; a node is (side, locality, kind)
FREE: Node = (2, -2, -2)  # on neither side, at no locality, and of no kind


class Exchange:
    """An assignment and its graph, kept up to date as moves are made."""

    def __init__(self, core: Core, start: Assignment, reach: Indices) -> None:
        """`reach` gives, for each entry of `core.choices`, the lowest tier that may override its priority."""
        choices = core.choices
        desired = core.desired(start)
        self.place: list[int] = start.tolist()
        self.trades: list[list[Move]] = []
        self.graph: nx.DiGraph[Node] = nx.DiGraph()
        self.graph.add_node(FREE)
        self._paths = Paths(self.graph)
        self.family = scalars(choices.family)
        self.locality = scalars(choices.locality)
        self._level = scalars(choices.level)
        self._tier = scalars(choices.tier)
        self._reach = scalars(reach)
        self._kind: list[int] = core.space.kinds.tolist()
        self._rooms = core.space.rooms(start)
        self._desired: list[bool] = desired.tolist()
        # Each locality's entries that are not yet eligible, with the highest priority last.
        self._waiting = [entries[desired[entries]][::-1].tolist() for entries in choices.applicants]
        self._vetoes: list[list[tuple[int, int]]] = [[] for _ in range(core.m)]  # heaps of reaches
        self.eligible: list[dict[int, None]] = [{} for _ in range(core.m)]  # entries, by priority
        self.options: dict[int, set[int]] = defaultdict(set)  # each family's eligible entries
        self._movers: dict[tuple[Node, Node], dict[int, None]] = {}  # the entries behind each edge
        self._nodes: list[tuple[set[Node], set[Node]]] = [(set(), set()) for _ in range(core.m)]  # by side
        self._stale: set[int] = set()  # localities whose inner edges must be redrawn
        self._control = Control()
        self._found: dict[int, list[int]] = {}  # the last move found with each entry; it often still fits
        for locality in range(core.m):
            self._admit(locality)
        self._connect()

    def edge(self, entry: int) -> tuple[Node, Node]:
        """Give the edge along which an entry's family would leave its place and enter that locality."""
        family = self.family[entry]
        kind = self._kind[family]
        return (LEAVING, self.place[family], kind), (ENTERING, self.locality[entry], kind)

    def _admit(self, locality: int) -> None:
        """Go down the families that want a locality while all above allow the violation."""
        waiting = self._waiting[locality]
        vetoes = self._vetoes[locality]
        while vetoes and not self._desired[vetoes[0][1]]:
            heapq.heappop(vetoes)
        while waiting and not (vetoes and self._tier[waiting[-1]] > vetoes[0][0]):
            entry = waiting.pop()
            if self._desired[entry]:
                heapq.heappush(vetoes, (self._reach[entry], entry))
                self.eligible[locality][entry] = None
                self.options[self.family[entry]].add(entry)
                self._link(entry)

    def _link(self, entry: int) -> None:
        """Put an eligible entry behind its edge, and add the edge if it is new."""
        edge = self.edge(entry)
        if edge not in self._movers:
            self._movers[edge] = {}
            for node in edge:
                if node not in self.graph and node[1] != UNPLACED:
                    self._nodes[node[1]][node[0]].add(node)
                    self._stale.add(node[1])
            self._paths.add([edge, (FREE, edge[0])])
        self._movers[edge][entry] = None

    def _unlink(self, entry: int) -> None:
        """Take an entry from behind its edge, and remove the edge and its nodes if nothing else uses them."""
        edge = leaving, entering = self.edge(entry)
        del self._movers[edge][entry]
        if not self._movers[edge]:
            del self._movers[edge]
            self.graph.remove_edge(*edge)
            for node, others in (leaving, self.graph.succ), (entering, self.graph.pred):
                if not others[node]:
                    self.graph.remove_node(node)
                    if node[1] != UNPLACED:
                        self._nodes[node[1]][node[0]].remove(node)

    def _example_family(self, node: Node) -> int:
        """One of the families behind a node."""
        if node[0] == LEAVING:
            edge = node, next(self.graph.successors(node))
        else:
            edge = next(self.graph.predecessors(node)), node
        return self.family[next(iter(self._movers[edge]))]

    def _connect(self) -> None:
        """Redraw the edges inside each locality whose room or nodes changed."""
        for locality in sorted(self._stale):
            room = self._rooms[locality]
            entering, leaving = self._nodes[locality]
            occupants = [(node, self._example_family(node)) for node in sorted(leaving)]
            for node in sorted(entering):
                family = self._example_family(node)
                ends = [other for other, occupant in occupants if room.fits_instead(family, occupant)]
                if room.fits(family):
                    ends.append(FREE)
                if (old := set(self.graph.successors(node))) != set(ends):
                    self.graph.remove_edges_from([(node, end) for end in old.difference(ends)])
                    self._paths.add([(node, end) for end in ends if end not in old])
        self._stale.clear()

    def make(self, entries: list[int]) -> None:
        """Carry out a move, given as the entry that each of its families takes."""
        moves = [(self.family[e], self.place[self.family[e]], self.locality[e]) for e in entries]
        for family, origin, _ in moves:
            if origin != UNPLACED:
                self._rooms[origin].remove(family)
                self._stale.add(origin)
        given_up: list[int] = []
        for taken, (family, _, to) in zip(entries, moves, strict=True):
            self._rooms[to].add(family)
            self._stale.add(to)
            options = sorted(self.options[family])
            for entry in options:
                self._unlink(entry)
            self.place[family] = to
            self._give_up(family, self._level[taken], taken)
            for entry in options:
                if self._desired[entry]:
                    self._link(entry)
                else:
                    self.options[family].remove(entry)
                    del self.eligible[self.locality[entry]][entry]
                    given_up.append(self.locality[entry])
        for locality in given_up:
            self._admit(locality)
        self._connect()
        self.trades.append(moves)

    def _give_up(self, family: int, level: int, entry: int) -> None:
        """The family no longer wants any locality at this level or below."""
        while entry and self.family[entry - 1] == family and self._level[entry - 1] == level:
            entry -= 1
        while entry < len(self._desired) and self.family[entry] == family and self._desired[entry]:
            self._desired[entry] = False
            entry += 1

    def components(self) -> dict[Node, int]:
        """Label each node with its strongly connected component. An edge on a cycle joins equal labels."""
        parts = nx.strongly_connected_components(self.graph)
        return {node: label for label, part in enumerate(parts) for node in part}

    def is_move(self, entries: list[int]) -> bool:
        """Do these entries make a feasible move?

        Each must be eligible and able to replace the next, and the last must replace the first or nobody.
        """
        if not all(entry in self.options[self.family[entry]] for entry in entries):
            return False
        nodes = [node for entry in entries for node in self.edge(entry)]
        end = FREE if self.graph.has_edge(nodes[-1], FREE) else nodes[0]
        return not _first_repeat(nodes) and all(map(self.graph.has_edge, nodes[1::2], [*nodes[2::2], end]))

    def move_with(self, entry: int) -> list[int]:
        """Find a feasible move that includes this entry, or return an empty list if there is none."""
        leaving, entering = self.edge(entry)
        if self._paths.is_known_apart(entering, leaving):
            return []
        if self.graph.has_edge(entering, FREE):
            return [entry]
        if entry not in self._found or not self.is_move(self._found[entry]):
            if not (path := self._path(entering, leaving)):
                return []
            others = (next(iter(self._movers[edge])) for edge in pairwise(path) if edge[0][0] == LEAVING)
            self._found[entry] = [entry, *others]
        return self._found[entry]

    def _path(self, source: Node, target: Node) -> list[Node]:
        """Find a path that enters and leaves no locality twice, or return an empty list if there is none.

        The search is exact: when a path uses a locality twice, it tries without either use.
        """
        bans: list[frozenset[Node]] = [frozenset()]
        tried = set(bans)
        while bans:
            self._control.check()
            banned = bans.pop()
            if not (path := self._paths.shortest(source, target, banned)):
                continue
            if not (twice := _first_repeat(path)):
                return path
            for ban in self._branches(twice, source, target):
                if banned | ban not in tried:
                    tried.add(banned | ban)
                    bans.append(banned | ban)
        return []

    def _branches(self, first: Node, source: Node, target: Node) -> list[frozenset[Node]]:
        """Sets of nodes to do without. Every feasible move avoids one of them."""
        rivals = frozenset(self._nodes[first[1]][first[0]])
        if fixed := rivals & {source, target}:
            return [rivals - fixed]
        return [frozenset([first]), rivals - {first}]

    def moves(self) -> Iterator[list[int]]:
        """Yield each single move into free room, then each cycle. A longer chain is a run of single moves."""
        for node in sorted(self.graph.pred[FREE]):
            for origin in sorted(self.graph.pred[node]):
                yield from ([entry] for entry in self._movers[origin, node])
        for cycle in nx.simple_cycles(nx.restricted_view(self.graph, [FREE], ())):
            if not _first_repeat(cycle):
                edges = (edge for edge in pairwise([*cycle, cycle[0]]) if edge[0][0] == LEAVING)
                yield from map(list, product(*(self._movers[edge] for edge in edges)))


def _first_repeat(path: list[Node]) -> Node | None:
    """The first of two nodes on the same side of one locality."""
    seen: dict[tuple[int, int], Node] = {}
    for node in path:
        if node[:2] in seen:
            return seen[node[:2]]
        seen[node[:2]] = node
    return None
