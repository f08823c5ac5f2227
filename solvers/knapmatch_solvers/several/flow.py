"""Bundles as a flow: from levels through families and sets to localities.

A family's first place comes from the first level, its second from the second, and so on. So a profile is the
flow through the levels. Sets that cross, and rows that are no count of families, are left out. The flow's
optimum is then a bound, and it is exact if its choice happens to keep to them.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from knapmatch_solvers.backends.process import call
from knapmatch_solvers.control import Control
from knapmatch_solvers.flow import LARGEST_PRODUCT, Counts
from knapmatch_solvers.precision import in_steps
from knapmatch_solvers.problem import NONE
from knapmatch_solvers.program import Array, Choice, Indices, Limits, Mask, Values
from knapmatch_solvers.rows import RowUnlessEmpty
from knapmatch_solvers.several.bundles import Bundles

# Arcs that each family brings into the network in a round. More makes fewer rounds, and each slower.
_ARCS_A_ROUND = 48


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

    def minimise(self, cost: Array, control: Control) -> bool:
        """Put a cheapest circulation in `flows`, and say whether there is any."""
        if (self._least > self._most).any():
            return False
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


class BundleFlow:
    """The network of some bundles in which all families have one size. Its first arcs are the pairs."""

    def __init__(self, bundles: Bundles, size: Array) -> None:
        self._pairs = len(bundles.value)
        self._most_chosen = int(bundles.most.sum())
        counts = Counts(bundles, everyone=self._most_chosen + 1)
        for row in bundles.rows:
            if not isinstance(row, RowUnlessEmpty):
                counts.take(row)
        used = np.flatnonzero(size)
        seats = (bundles.capacities[:, used] // size[used]).min(axis=1, initial=len(bundles.sizes))
        self._circulation, self._levels = _network(bundles, counts, np.asarray(seats, np.int64))

    @classmethod
    def of(cls, bundles: Bundles) -> "BundleFlow | None":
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
        circulation = self._circulation
        cost = np.zeros(len(circulation.tail), np.int64)
        cost[self._levels] = np.arange(-len(self._levels), 0)
        if not circulation.minimise(cost, control):
            return None
        circulation.fix(self._levels)
        return self._choice()

    def best(self, value: Values, step: Fraction | None, control: Control) -> tuple[Choice, float]:
        """Return a best choice, and how much better one might be for the rounding of the values."""
        circulation = self._circulation
        largest = float(np.abs(value).max(initial=0))
        most_cost = min(LARGEST_PRODUCT // (circulation.nodes + 1) ** 2, 2**52)
        cost = np.zeros(len(circulation.tail), np.int64)
        error = 0.0
        if step is not None and largest / step <= most_cost:
            cost[: self._pairs] = -in_steps(value, step)
        else:
            unit = 2.0 ** math.ceil(math.log2(max(largest / most_cost, 1e-300)))
            cost[: self._pairs] = -np.round(value / unit)
            error = unit * self._most_chosen
        circulation.minimise(cost, control)
        return self._choice(), error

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
