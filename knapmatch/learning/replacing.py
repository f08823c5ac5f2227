"""Placing past families again, in the room that they took, for the highest expected outcome."""

import numpy as np

from knapmatch.model.basics.types import Array

_TOGETHER = 4000  # families that are placed at once; more finds slightly better places, and is slower
_STEPS = 1e6  # into which the range of the values is rounded, since a flow takes whole costs


def replaced(values: Array, sizes: Array, places: Array, is_allowed: Array) -> Array:
    """The share of each family that goes to each locality. `values` are for one person of it.

    Each family must be allowed at its past place. Their order breaks ties, so it must be random. It is a
    transport problem, whose answer splits few families: without ties, fewer than there are localities.
    """
    shares = np.zeros(values.shape)
    for rows in np.array_split(np.arange(len(sizes)), len(sizes) // _TOGETHER + 1) if len(sizes) else ():
        shares[rows] = _transport(values[rows], sizes[rows], places[rows], is_allowed[rows])
    return shares


def _transport(values: Array, sizes: Array, places: Array, is_allowed: Array) -> Array:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    families, localities = np.nonzero(is_allowed)
    regrets = values.max(axis=1, keepdims=True) - values
    costs = np.rint(regrets * _STEPS / (regrets.max() or 1)).astype(np.int64)
    room = np.bincount(places, sizes, values.shape[1]).astype(np.int64)
    flow = SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        families, len(sizes) + localities, sizes[families], costs[is_allowed]
    )
    flow.set_nodes_supplies(np.arange(len(sizes) + len(room)), np.concatenate([sizes, -room]))
    if flow.solve() != flow.OPTIMAL:
        raise RuntimeError("the past placement fits, so the flow must have an answer")
    shares = np.zeros(values.shape)
    shares[is_allowed] = flow.flows(arcs) / sizes[families]
    return shares
