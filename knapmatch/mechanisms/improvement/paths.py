"""Shortest paths in a graph that changes a little at a time: the inner loop of improvement cycles with sizes.

Nearly every search fails, and fails again after the next move. A failed one has found a set of nodes that
no edge leaves, or that none enters. That set is kept as a proof until an edge is added across it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import networkx as nx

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
