"""A circulation of least cost in which most arcs are never used, so that few are given to the solver."""

import numpy as np

from knapmatch_solvers.backends.process import call
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Array, Indices, Limits, Mask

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
