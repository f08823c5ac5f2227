"""Where all families have one size, the problem is a flow of least cost, and its optimum is exact."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from knapmatch_solvers.backends.process import call
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import in_steps
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Array, Indices, Limits, SolverLost
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import Row

LARGEST_PRODUCT = 2**58  # of the largest cost and the square of the nodes, within which nothing overflows


class Network(NamedTuple):
    """A flow problem, with the ends, capacity and cost of each arc, and the supply of each node."""

    tail: Indices
    head: Indices
    capacity: Array
    cost: Array
    supply: Array


class Counts:
    """The rows as limits on numbers of families: in all, at a locality, or at localities that share."""

    def __init__(self, problem: Problem, everyone: int) -> None:
        """`everyone` is more than the pairs that any choice has."""
        self._problem = problem
        self._everyone = everyone
        places = len(problem.capacities)
        self._pairs_at = np.bincount(problem.locality, minlength=places)
        self.least_placed = 0
        self.least_at = np.zeros(places, np.int64)
        self.sharing = np.full(places, NONE)  # each locality's group
        self.shared: list[int] = []  # the most families that each group takes

    def take(self, row: Row) -> bool:
        """Take in a row as such a limit. Return False if it is of no such kind."""
        if not len(row.pairs):
            return row.least <= 0
        if row.weights.dtype.kind == "f" or (row.weights != row.weights[0]).any():
            return False
        weight = int(row.weights[0])
        everyone = self._everyone
        places = np.unique(self._problem.locality[row.pairs])
        if self._pairs_at[places].sum() != len(row.pairs):
            return False
        if weight < 0:
            if (self.sharing[places] != NONE).any() or row.least > 0:
                return False
            self.sharing[places] = len(self.shared)
            self.shared.append(min(int(row.least) // weight, everyone))
            return True
        least = max(0, min(-(-int(row.least) // weight), everyone))
        if len(row.pairs) == len(self._problem.value):
            self.least_placed = max(self.least_placed, least)
        elif len(places) == 1:
            self.least_at[places] = np.maximum(self.least_at[places], least)
        else:
            return False
        return True


def network_of(problem: Problem) -> Network | None:
    """Return the problem as a network whose first arcs are the pairs, or None if it is no flow."""
    families = len(problem.sizes)
    places = len(problem.capacities)
    sizes = problem.sizes[np.diff(problem.start) > 0]
    if problem.rules or not len(sizes) or (sizes != sizes[0]).any() or problem.step is None:
        return None
    counts = Counts(problem, everyone=families + 1)
    cost = -in_steps(problem.value, problem.step)
    if not all(map(counts.take, problem.rows)):
        return None
    if int(np.abs(cost).max()) * (families + 2 * places + 2) ** 2 > LARGEST_PRODUCT:
        return None
    used = np.flatnonzero(sizes[0])
    seats_by_dimension = problem.capacities[:, used] // sizes[0, used]
    seats = np.asarray(seats_by_dimension.min(axis=1, initial=families), np.int64)
    if (seats < counts.least_at).any() or counts.least_placed > families:
        return None
    # The nodes are the families, the localities, the groups, one for staying out, and the sink.
    first_group = families + places
    out = first_group + len(counts.shared)
    sink = out + 1
    onward = np.where(counts.sharing == NONE, sink, first_group + counts.sharing)
    optional = np.flatnonzero(~problem.required)
    arcs: list[tuple[ArrayLike, ...]] = [  # tails, heads, capacities and costs
        (problem.family, families + problem.locality, 1, cost),
        (optional, out, 1, 0),
        (families + np.arange(places), onward, seats - counts.least_at, 0),
        (np.arange(first_group, out), sink, np.array(counts.shared, np.int64), 0),
        (np.array([out]), sink, families - counts.least_placed, 0),
    ]
    supply = np.zeros(sink + 1, np.int64)
    supply[:families] = 1
    supply[families:first_group] = -counts.least_at
    supply[sink] = -families
    np.add.at(supply, onward, counts.least_at)  # a minimum is sent on ahead
    blocks = [np.broadcast_arrays(*block) for block in arcs]
    columns = [np.concatenate(parts).astype(np.int64) for parts in zip(*blocks, strict=True)]
    tail, head, capacity, costs = columns
    return Network(tail, head, capacity, costs, supply)


def solve_as_flow(record: Record, control: Control) -> None:
    """Settle the record, if the problem is a flow and there is time."""
    if (network := network_of(record.problem)) is None or not control.left:
        return
    try:
        flows = call("with_flow", "cheapest", (*network, Limits(control.left, 0.0)), control)
    except (TimeoutError, SolverLost):
        return
    if flows is None:
        record.prove(-math.inf)
        return
    choice = record.problem.choice_of(np.flatnonzero(flows[: len(record.problem.value)]))
    record.offer(choice)
    if record.total >= record.problem.total(choice):
        record.prove(record.total)
