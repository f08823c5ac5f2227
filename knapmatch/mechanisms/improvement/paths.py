"""A shortest path that avoids some nodes. It is the inner loop of improvement cycles with sizes.

networkx looks at each edge in turn, and cannot leave nodes out except through a slow view. Taking a whole
layer at once, by set operations on its adjacency tables, is several times faster.
"""

from typing import Any

import networkx as nx

Node = tuple[int, int, int]  # side, locality, kind


def shortest_path(
    graph: "nx.DiGraph[Node]", source: Node, target: Node, banned: frozenset[Node]
) -> list[Node]:
    """Empty if there is none. It searches from both ends, and the smaller end grows."""
    tables: Any = graph._succ, graph._pred  # type: ignore[attr-defined]
    layers, seen = ([{source}], [{target}]), ({source, *banned}, {target, *banned})
    while not (met := layers[0][-1] & layers[1][-1]):
        side = len(layers[0][-1]) > len(layers[1][-1])
        layer = set().union(*map(tables[side].__getitem__, layers[side][-1])) - seen[side]
        if not layer:
            return []
        layers[side].append(layer)
        seen[side].update(layer)
    halves = [min(met)], [min(met)]
    for half, earlier, back in zip(halves, layers, reversed(tables), strict=True):
        for layer in reversed(earlier[:-1]):
            half.append(min(layer.intersection(back[half[-1]])))
    return halves[0][::-1] + halves[1][1:]
