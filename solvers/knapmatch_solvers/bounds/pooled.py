"""One knapsack of all the room. It bounds the total, and says who is worth placing.

Each family is worth its best pair, and its sizes are weighed into one by the prices. Whatever is placed in
the localities then fits in this knapsack, which is solved for every load at once, by dynamic programming.
"""

import math

import numpy as np

from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.program import Mask, Values

_MOST_UNDECIDED = 600  # families in the table; more chooses better in large markets, and rounds sizes more
_MOST_CELLS = 100_000_000  # of that table; more rounds the sizes less, and takes longer
_MOST_LOADS = 300_000  # in it, with the same effect
_MOST_BLENDED_LOADS = 20_000  # where several dimensions are weighed into one, which is rough anyway


def worth_of_families(problem: Problem) -> Values:
    """Return the value of each family's best pair, or minus infinity if it has none."""
    worth = np.full(len(problem.sizes), -np.inf)
    listed = np.diff(problem.start) > 0
    worth[listed] = np.maximum.reduceat(problem.value, problem.start[:-1][listed])
    return worth


class PooledKnapsack:
    """`most` is the best total of the families' `worth`. `bound` is proved, and may be infinite."""

    def __init__(self, problem: Problem, prices: Prices, seed: int = 0) -> None:
        """The seed decides between sets of families that are as good."""
        self.worth = worth = worth_of_families(problem)
        wanted = np.isfinite(worth) & (problem.required | (worth > 0))
        weights, room, is_exact = _blended(problem, prices, wanted)
        optional = np.flatnonzero(wanted & ~problem.required & (weights > 0))
        room = max(room - float(weights[wanted & problem.required].sum()), 0)
        order = optional[np.argsort(-worth[optional] / weights[optional], kind="stable")]
        fitting = int(np.searchsorted(np.cumsum(weights[order]), room, side="right"))
        first = max(0, min(fitting - _MOST_UNDECIDED // 2, len(order) - _MOST_UNDECIDED))
        room -= float(weights[order[:first]].sum())
        undecided = order[first : first + _MOST_UNDECIDED]
        self._undecided = np.random.default_rng(seed).permutation(undecided)
        self._decided = wanted.copy()
        self._decided[order[first:]] = False
        room = min(room, float(weights[undecided].sum()))
        loads = min(_MOST_LOADS if is_exact else _MOST_BLENDED_LOADS, _MOST_CELLS // max(len(undecided), 1))
        unit = max(math.ceil(room / loads), 1) if is_exact else room / loads or 1.0
        self._weights = (weights[self._undecided] / unit).astype(np.int64)  # rounded down, so nobody is lost
        self._fill_table(int(room / unit) + (not is_exact))
        self.most = float(self._totals[-1])
        self.bound = math.inf
        if is_exact and len(undecided) == len(order):
            rounding = 4 * len(worth) * EPSILON * (float(np.abs(worth[wanted]).sum()) + abs(problem.offset))
            self.bound = self.most + problem.offset + rounding

    def _fill_table(self, room: int) -> None:
        """Find the best total for each load, and which families it takes."""
        totals = np.full(room + 1, self.worth[self._decided].sum())
        self._is_taken = []
        for weight, worth in zip(self._weights.tolist(), self.worth[self._undecided].tolist(), strict=True):
            with_it = totals[: max(room + 1 - weight, 0)] + worth
            self._is_taken.append(np.packbits(with_it > totals[weight:], bitorder="little"))
            np.maximum(totals[weight:], with_it, out=totals[weight:])
        self._totals = totals

    def lightest(self, total: float) -> Mask:
        """Flag the families that take the least room, of those that are worth a total, or else `most`."""
        load = int(np.searchsorted(self._totals, min(total, self.most)))
        families = self._decided.copy()
        for index in reversed(range(len(self._undecided))):
            rest = load - int(self._weights[index])
            if rest >= 0 and self._is_taken[index][rest >> 3] >> (rest & 7) & 1:
                families[self._undecided[index]] = True
                load = rest
        return families


def _blended(problem: Problem, prices: Prices, wanted: Mask) -> tuple[Values, float, bool]:
    """Return each family's size as one number, the room, and whether those are exact whole numbers."""
    sizes = problem.sizes.astype(float)
    room = problem.capacities.astype(float).sum(axis=0)
    need = sizes[wanted].sum(axis=0)
    rates = (need > room).astype(float)
    is_exact = rates.sum() <= 1 and need.max(initial=0) < 2**52
    if not is_exact:
        mean_prices = prices.capacity.mean(axis=0) * rates
        rates = mean_prices if mean_prices.any() else rates / problem.size_units
    return sizes @ rates, float(room @ rates), bool(is_exact)
