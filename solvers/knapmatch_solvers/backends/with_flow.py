"""A flow of least cost, by ortools' cost scaling, in whole numbers."""

import numpy as np
from ortools.graph.python import min_cost_flow

from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Array, Indices, Limits, SolverLost


def cheapest(
    tail: Indices, head: Indices, capacity: Array, cost: Array, supply: Array, _: Limits, __: Control
) -> Array | None:
    """Return the cheapest flow on each arc, or None if the supplies cannot be met."""
    network = min_cost_flow.SimpleMinCostFlow()
    arcs = network.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    network.set_nodes_supplies(np.arange(len(supply)), supply)
    status = network.solve()
    if status not in (network.OPTIMAL, network.INFEASIBLE):
        raise SolverLost(f"The flow solver stopped with {status}.")
    return np.asarray(network.flows(arcs)) if status == network.OPTIMAL else None
