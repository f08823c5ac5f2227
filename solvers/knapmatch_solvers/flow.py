"""Where all families have one size, the problem is a flow: from levels, through families, to localities.

A family's first place comes from the first level, its second from the second, and so on. So a profile is the
flow through the levels, and the usual problem has one level. Sets that cross, and rows that are no count of
families, are left out. The flow's optimum is then a bound, and it is exact if its choice happens to keep to
them.
"""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from knapmatch_solvers.backends.process import call
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import in_steps
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Array, Choice, Indices, Limits, Mask, SolverLost, Values
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import Row, RowUnlessEmpty
from knapmatch_solvers.several.bundles import Bundles

# Arcs that each family brings into the network in a round. More makes fewer rounds, and each slower.
_ARCS_A_ROUND = 48


_LARGEST_PRODUCT = 2**58  # of the largest cost and the square of the nodes, within which nothing overflows


def solve_as_flow(record: Record, control: Control) -> None:
    """Settle the record, if the problem is exactly a flow and there is time."""
    problem = record.problem
    if problem.rules or problem.step is None or not control.left:
        return
    flow = Flow.of(Bundles.of_one_each(problem))
    if flow is None or not flow.has_every_row or not flow.can_cost_exactly(problem.value, problem.step):
        return
    try:
        pairs, _ = flow.best(problem.value, problem.step, control, is_last=True)
    except (TimeoutError, SolverLost):
        return
    if pairs is None:
        record.prove(-math.inf)
        return
    choice = problem.choice_of(pairs)
    record.offer(choice)
    if record.total >= problem.total(choice):
        record.prove(record.total)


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


class Circulation:
    """Arcs with their least and most flows. The first are the families' own: ``start[f]:start[f + 1]``.

    Of those, only the promising are solved for. Node prices then show which of the rest could lower the
    cost, and these are brought in until none could. Its methods may raise `TimeoutError` and `SolverLost`.
    """

    def __init__(self, tail: Indices, head: Indices, least: Array, most: Array, start: Indices) -> None:
        self.tail = tail
        self.head = head
        self.nodes = int(max(tail.max(), head.max())) + 1
        self.flows = np.zeros(len(tail), np.int64)
        self._least = least
        self._most = most
        self._start = start
        self._reduced = np.zeros(len(tail), np.int64)  # each arc's cost at the prices of the last optimum

    def minimise(self, cost: Array, control: Control, is_last: bool = False) -> bool:
        """Put a cheapest circulation in `flows`, and say whether there is any."""
        if (self._least > self._most).any():
            return False
        if is_last:  # prices would take longer than the arcs that they leave out
            return self._solve(np.arange(len(cost)), cost, control)
        is_open = self._most > self._least
        is_used = (self.flows > 0) | (self._least > 0) | self._promising(cost, is_open)
        is_used[self._start[-1] :] = True
        while True:
            arcs = np.flatnonzero(is_used)
            if not self._solve(arcs, cost, control):
                if is_used.all():
                    return False
                is_used[:] = True
                continue
            price = self._prices(arcs, cost, control)
            self._reduced = cost + price[self.tail] - price[self.head]
            is_wanted = (self._reduced < 0) & is_open & ~is_used
            if not is_wanted.any():
                return True
            is_used |= self._promising(self._reduced, is_wanted)

    def fix(self, arcs: Indices | Mask) -> None:
        """From now on, let these arcs carry just what they do."""
        self._least[arcs] = self._most[arcs] = self.flows[arcs]

    def keep_to_the_cheapest(self) -> None:
        """From now on, allow only the circulations that were cheapest in the last call of `minimise`."""
        self.fix(self._reduced != 0)

    def _promising(self, cost: Array, among: Mask) -> Mask:
        """Flag each family's cheapest arcs among some. Equal ones are drawn, so that they spread."""
        flags = among.copy()
        if np.diff(self._start).max(initial=0) <= _ARCS_A_ROUND:
            return flags
        random = np.random.RandomState(0)
        arcs = np.flatnonzero(among[: self._start[-1]])
        for own in np.split(arcs, np.searchsorted(arcs, self._start[1:-1])):
            if len(own) > _ARCS_A_ROUND:
                order = np.argpartition(cost[own] + random.random_sample(len(own)), _ARCS_A_ROUND)
                flags[own[order[_ARCS_A_ROUND:]]] = False
        return flags

    def _solve(self, arcs: Indices, cost: Array, control: Control) -> bool:
        if not control.left:
            raise TimeoutError
        least = self._least[arcs]
        supply = np.zeros(self.nodes, np.int64)  # the least flows are sent on ahead
        np.add.at(supply, self.head[arcs], least)
        np.subtract.at(supply, self.tail[arcs], least)
        network = self.tail[arcs], self.head[arcs], self._most[arcs] - least, cost[arcs], supply
        flows = call("with_flow", "cheapest", (*network, Limits(control.left)), control)
        if flows is not None:
            self.flows = np.zeros(len(self.tail), np.int64)
            self.flows[arcs] = least + flows
        return flows is not None

    def _prices(self, arcs: Indices, cost: Array, control: Control) -> Array:
        """Return the shortest distances along the changes that the flows allow, by Bellman and Ford.

        In whole numbers they are exact, which those of scipy's graph routines would not be.
        """
        may_rise = arcs[self.flows[arcs] < self._most[arcs]]
        may_fall = arcs[self.flows[arcs] > self._least[arcs]]
        origin = np.append(self.tail[may_rise], self.head[may_fall])
        target = np.append(self.head[may_rise], self.tail[may_fall])
        length = np.append(cost[may_rise], -cost[may_fall])
        distance = np.zeros(self.nodes, np.int64)
        is_new = np.ones(self.nodes, bool)
        while is_new.any():
            if not control.left:
                raise TimeoutError
            steps = np.flatnonzero(is_new[origin])
            before = distance.copy()
            np.minimum.at(distance, target[steps], before[origin[steps]] + length[steps])
            is_new = distance < before
        return distance


class Flow:
    """The network of some bundles in which all families have one size. Its first arcs are the pairs."""

    def __init__(self, bundles: Bundles, size: Array) -> None:
        self._pairs = len(bundles.value)
        self._most_chosen = int(bundles.most.sum())
        counts = Counts(bundles, everyone=self._most_chosen + 1)
        taken = [not isinstance(row, RowUnlessEmpty) and counts.take(row) for row in bundles.rows]
        self.has_every_row = all(taken)
        used = np.flatnonzero(size)
        seats = (bundles.capacities[:, used] // size[used]).min(axis=1, initial=len(bundles.sizes))
        self._parts = bundles, counts, np.asarray(seats, np.int64)

    @cached_property
    def _built(self) -> tuple[Circulation, Indices]:
        """The network and its arcs into the levels. A problem that is no flow never needs them."""
        return _network(*self._parts)

    @property
    def _circulation(self) -> Circulation:
        return self._built[0]

    @classmethod
    def of(cls, bundles: Bundles) -> "Flow | None":
        """Return the flow, or None if the sizes differ."""
        sizes = bundles.sizes[np.diff(bundles.start) > 0]
        return cls(bundles, sizes[0]) if len(sizes) and (sizes == sizes[0]).all() else None

    def _choice(self) -> Choice:
        return np.flatnonzero(self._circulation.flows[: self._pairs])

    def most_even(self, control: Control) -> Choice | None:
        """Return a choice with the most even profile, and keep to that from now on. None: there is no flow.

        The numbers of pairs that flows give the families are a generalised polymatroid. On those, the most
        even profile is the best by any weights that fall from each level to the next.
        """
        circulation, levels = self._built
        cost = np.zeros(len(circulation.tail), np.int64)
        cost[levels] = np.arange(-len(levels), 0)
        if not circulation.minimise(cost, control):
            return None
        circulation.fix(levels)
        return self._choice()

    @property
    def _most_cost(self) -> int:
        return min(_LARGEST_PRODUCT // (self._circulation.nodes + 1) ** 2, 2**52)

    def can_cost_exactly(self, value: Values, step: Fraction) -> bool:
        """Say whether the values, counted in steps, are small enough to be the costs."""
        return float(np.abs(value).max(initial=0)) / step <= self._most_cost

    def best(
        self, value: Values, step: Fraction | None, control: Control, is_last: bool = False
    ) -> tuple[Choice | None, float]:
        """Return a best choice if there is any, and how much better one might be, for the values' rounding.

        It is quicker if this `is_last`, so that `keep_to_the_best` will not be called.
        """
        cost = np.zeros(len(self._circulation.tail), np.int64)
        error = 0.0
        if step is not None and self.can_cost_exactly(value, step):
            cost[: self._pairs] = -in_steps(value, step)
        else:
            largest = float(np.abs(value).max(initial=0))
            unit = 2.0 ** math.ceil(math.log2(max(largest / self._most_cost, 1e-300)))
            cost[: self._pairs] = -np.round(value / unit)
            error = unit * self._most_chosen
        return self._choice() if self._circulation.minimise(cost, control, is_last) else None, error

    def keep_to_the_best(self) -> None:
        """From now on, allow only the flows that are as good as the last result of `best`."""
        self._circulation.keep_to_the_cheapest()


def _uncrossed(bundles: Bundles) -> Indices:
    """Choose sets that do not overlap, the largest first. Return each locality's, or `NONE`."""
    set_of = np.full(len(bundles.capacities), NONE)
    for number, members in enumerate(sorted(bundles.sets, key=len, reverse=True)):
        if (set_of[members] == NONE).all():
            set_of[members] = number
    return set_of


def _network(bundles: Bundles, counts: Counts, seats: Array) -> tuple[Circulation, Indices]:
    """Return the network, and its arcs into the levels."""
    families = len(bundles.sizes)
    places = len(seats)
    depth = int(bundles.most.max())
    total = int(bundles.most.sum())
    set_of = _uncrossed(bundles)[bundles.locality]
    in_set = np.flatnonzero(set_of != NONE)
    sets = max(len(bundles.sets), 1)
    gates, gate = np.unique(
        bundles.family[in_set].astype(np.int64) * sets + set_of[in_set], return_inverse=True
    )
    # The nodes are the families, a gate for each family and set, the localities, their groups and the levels.
    first_place, first_group, first_level, source, sink = np.cumsum(
        [families + len(gates), places, len(counts.shared), depth, 1]
    )
    tail = bundles.family.astype(np.int64)
    tail[in_set] = families + gate
    is_pinned = bundles.chosen(bundles.pinned)
    holder, level = bundles.slots
    onward = np.where(counts.sharing == NONE, sink, first_group + counts.sharing)
    arcs: list[tuple[ArrayLike, ...]] = [  # tails, heads, least and most flows
        (tail, first_place + bundles.locality, is_pinned, 1),
        (source, first_level + np.arange(depth), 0, families),
        (first_level + level, holder, bundles.required[holder], 1),
        (gates // sets, families + np.arange(len(gates)), 0, 1),
        (first_place + np.arange(places), onward, counts.least_at, seats),
        (np.arange(first_group, first_level), sink, 0, np.array(counts.shared, np.int64)),
        (np.array([sink]), source, counts.least_placed, total),
    ]
    blocks = [np.broadcast_arrays(*block) for block in arcs]
    tails, heads, least, most = (
        np.concatenate(parts).astype(np.int64) for parts in zip(*blocks, strict=True)
    )
    return Circulation(tails, heads, least, most, bundles.start), len(tail) + np.arange(depth)
