"""Where all families have one size, the problem is a flow of least cost, and its optimum is exact."""

import math
from typing import Any, NamedTuple

import numpy as np

from knapmatch_solvers.backends.process import call
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import in_steps
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Array, Limits, SolverLost
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import Row

_LARGEST_PRODUCT = 2**58  # of the largest cost and the square of the nodes, within which nothing overflows


class Network(NamedTuple):
    tail: Array
    head: Array
    capacity: Array
    cost: Array
    supply: Array


class _Counts:
    """The rows as limits on numbers of families: in all, at a locality, or at localities that share."""

    def __init__(self, problem: Problem) -> None:
        self._problem, places = problem, len(problem.capacities)
        self._pairs_at = np.bincount(problem.locality, minlength=places)
        self.least_placed, self.least_at = 0, np.zeros(places, np.int64)
        self.sharing = np.full(places, NONE)
        self.shared: list[int] = []

    def take(self, row: Row) -> bool:
        """False if the row is of no such kind."""
        if not len(row.pairs) or row.weights.dtype.kind == "f" or (row.weights != row.weights[0]).any():
            return not len(row.pairs) and row.least <= 0
        weight, everyone = int(row.weights[0]), len(self._problem.sizes) + 1
        places = np.unique(self._problem.locality[row.pairs])
        if self._pairs_at[places].sum() != len(row.pairs):
            return False
        if weight < 0:
            is_free = bool((self.sharing[places] == NONE).all()) and row.least <= 0
            self.sharing[places] = len(self.shared)
            self.shared.append(min(int(row.least) // weight, everyone))
            return is_free
        least = max(0, min(-(-int(row.least) // weight), everyone))
        if len(row.pairs) == len(self._problem.value):
            self.least_placed = max(self.least_placed, least)
        elif len(places) == 1:
            self.least_at[places] = np.maximum(self.least_at[places], least)
        else:
            return False
        return True


def network_of(problem: Problem) -> Network | None:
    """None if the problem is no flow. The first arcs are the pairs."""
    families, places = len(problem.sizes), len(problem.capacities)
    sizes = problem.sizes[np.diff(problem.start) > 0]
    if problem.rules or not len(sizes) or (sizes != sizes[0]).any() or problem.step is None:
        return None
    counts, cost = _Counts(problem), -in_steps(problem.value, problem.step)
    if not all(map(counts.take, problem.rows)):
        return None
    if int(np.abs(cost).max()) * (families + 2 * places + 2) ** 2 > _LARGEST_PRODUCT:
        return None
    used = np.flatnonzero(sizes[0])
    seats = np.asarray(
        (problem.capacities[:, used] // sizes[0, used]).min(axis=1, initial=families), np.int64
    )
    if (seats < counts.least_at).any() or counts.least_placed > families:
        return None
    first_group = families + places
    out, sink = first_group + len(counts.shared), first_group + len(counts.shared) + 1
    onward = np.where(counts.sharing == NONE, sink, first_group + counts.sharing)
    optional = np.flatnonzero(~problem.required)
    arcs: list[tuple[Any, ...]] = [
        (problem.family, families + problem.locality, 1, cost),
        (optional, out, 1, 0),
        (families + np.arange(places), onward, seats - counts.least_at, 0),
        (np.arange(first_group, out), sink, np.array(counts.shared, np.int64), 0),
        (np.array([out]), sink, families - counts.least_placed, 0),
    ]
    supply = np.zeros(sink + 1, np.int64)
    supply[:families], supply[families:first_group], supply[sink] = 1, -counts.least_at, -families
    np.add.at(supply, onward, counts.least_at)  # a minimum is sent on ahead
    columns = (
        np.concatenate(parts).astype(np.int64)
        for parts in zip(*(np.broadcast_arrays(*each) for each in arcs), strict=True)
    )
    tail, head, capacity, costs = columns
    return Network(tail, head, capacity, costs, supply)


def solve_as_flow(record: Record, control: Control) -> None:
    """Settles the record if the problem is a flow and there is time."""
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
