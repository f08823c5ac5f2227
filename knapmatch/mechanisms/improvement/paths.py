"""Shortest paths in a graph that changes a little at a time: the inner loop of improvement cycles with sizes.

Nearly every search fails, and fails again after the next move. A failed one has found a set of nodes that
no edge leaves, or that none enters. That set is kept as a proof until an edge is added across it.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import networkx as nx

Node = tuple[int, int, int]  # side, locality, kind
Edge = tuple[Node, Node]


@dataclass
class _Proof:
    """It holds while it has its nodes."""

    nodes: set[Node]


class Paths:
    """Edges must be added through `add`. They may be removed from the graph directly."""

    def __init__(self, graph: "nx.DiGraph[Node]") -> None:
        self._graph = graph
        # networkx's own searches look at each edge in turn. Set operations on its tables take a layer at
        # once.
        self._tables: Any = graph._succ, graph._pred  # type: ignore[attr-defined]
        self._proofs: dict[Edge, _Proof] = {}
        self._watching: tuple[dict[Node, list[_Proof]], ...] = defaultdict(list), defaultdict(list)

    def add(self, edges: list[Edge]) -> None:
        for edge in edges:
            for watching, (inside, other) in zip(self._watching, (edge, edge[::-1]), strict=True):
                if proofs := watching.get(inside):
                    for proof in proofs:
                        if other not in proof.nodes:
                            proof.nodes.clear()
                    watching[inside] = [proof for proof in proofs if proof.nodes]
        self._graph.add_edges_from(edges)

    def is_known_apart(self, source: Node, target: Node) -> bool:
        proof = self._proofs.get((source, target))
        return proof is not None and bool(proof.nodes)

    def shortest(self, source: Node, target: Node, banned: frozenset[Node]) -> list[Node]:
        """Empty if there is none. It searches from both ends, and the smaller end grows."""
        layers, seen = ([{source}], [{target}]), ({source, *banned}, {target, *banned})
        while not (met := layers[0][-1] & layers[1][-1]):
            side = len(layers[0][-1]) > len(layers[1][-1])
            layer = set().union(*map(self._tables[side].__getitem__, layers[side][-1])) - seen[side]
            if not layer:
                if not banned:
                    self._proofs[source, target] = proof = _Proof(seen[side])
                    for node in proof.nodes:
                        self._watching[side][node].append(proof)
                return []
            layers[side].append(layer)
            seen[side].update(layer)
        halves = [min(met)], [min(met)]
        for half, earlier, back in zip(halves, layers, reversed(self._tables), strict=True):
            for layer in reversed(earlier[:-1]):
                half.append(min(layer.intersection(back[half[-1]])))
        return halves[0][::-1] + halves[1][1:]
