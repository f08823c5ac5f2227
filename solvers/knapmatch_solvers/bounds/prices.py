"""Prices for the limits, and the bound that any prices prove.

Charge each family for the room that it takes, and let it pick its best pair as if room were
unlimited. What the families gain, plus the worth of all the room, bounds every feasible total from
above. At the best prices, that is the bound of the linear program.
"""

import math
from dataclasses import dataclass

import numpy as np

from knapmatch_solvers.limits import LimitTable
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.program import Indices, Values

_CELLS_PER_PAIR = 4  # up to here, the families' lists are laid out as a table; more takes more memory


@dataclass(frozen=True)
class Regrets:
    """No total is above `bound`. One that uses a pair is lower by that pair's `regret` or more."""

    bound: float
    surplus: Values  # the regret of leaving each family out
    regret: Values

    def joined(self, other: "Regrets") -> "Regrets":
        """Return the stronger claim of the two about each pair and each family."""
        bound = min(self.bound, other.bound)

        def stronger(ours: Values, theirs: Values) -> Values:
            larger = np.maximum(ours - (self.bound - bound), theirs - (other.bound - bound))
            return np.asarray(np.maximum(larger, 0))

        return Regrets(bound, stronger(self.surplus, other.surplus), stronger(self.regret, other.regret))


@dataclass(frozen=True)
class Prices(Regrets):
    """Prices for the limits, with the bound and the regrets that follow from them.

    Here `surplus` is each family's gain from its best pair, and the regrets of a choice add up.
    """

    table: LimitTable
    of_limits: Values
    rounding: float  # what has been added to the bound for rounding errors

    @property
    def capacity(self) -> Values:
        """The prices of the capacities, as localities x dimensions."""
        return self.table.by_locality(self.of_limits)


def evaluate(problem: Problem, table: LimitTable, prices: Values) -> Prices:
    """Return the bound and the regrets that these prices of the limits prove."""
    net = problem.value - table.charges(problem, prices)
    # The size of all that is added and taken away, which the rounding errors are in proportion to.
    handled = float(np.abs(prices * table.supply).sum())
    dearest = table.by_locality(prices).max(axis=0, initial=0)
    handled += float(dearest @ problem.sizes.sum(axis=0).astype(float))
    for row, price in zip(problem.rows, prices[table.capacities :], strict=True):
        if price:
            credit = price * row.weights.astype(float)
            net[row.pairs] += credit
            handled += np.abs(credit).max(initial=0) * min(len(credit), len(problem.sizes))
    surplus = np.where(problem.required, -np.inf, 0.0)
    listed = np.diff(problem.start) > 0
    if listed.any():
        surplus[listed] = np.maximum(surplus[listed], np.maximum.reduceat(net, problem.start[:-1][listed]))
    bound = float(surplus.sum() + (prices * table.supply).sum() + problem.offset)
    rounding = 0.0
    if math.isfinite(bound):
        rounding = 64 * EPSILON * (handled + float(np.abs(surplus).sum()) + abs(problem.offset))
    regret = np.repeat(surplus, np.diff(problem.start)) - net
    return Prices(bound + rounding, surplus, regret, table, prices, rounding)


def best_pairs(problem: Problem, cost: Values, each: int) -> Indices:
    """Return the `each` cheapest pairs of every family, in rising order of index."""
    counts = np.diff(problem.start)
    width = int(counts.max(initial=0))
    if width <= each:
        return np.arange(len(cost))
    if each == 1:
        least = np.minimum.reduceat(cost, problem.start[:-1][counts > 0])
        cheapest = np.flatnonzero(cost == np.repeat(least, counts[counts > 0]))
        return cheapest[np.diff(problem.family[cheapest], prepend=-1) > 0]
    if width * len(counts) > _CELLS_PER_PAIR * len(cost):
        order = np.lexsort((cost, problem.family))
        return np.sort(order[np.arange(len(cost)) - problem.start[problem.family] < each])
    table = np.full((len(counts), width), np.inf, np.float32)
    table[np.arange(width) < counts[:, None]] = cost
    offsets = np.sort(np.argpartition(table, each, axis=1)[:, :each], axis=1)
    return np.asarray((problem.start[:-1, None] + offsets)[offsets < counts[:, None]])
