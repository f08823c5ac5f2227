"""A bound that knows that families cannot be split.

Drop the rule of one place for each family, and charge a *fee* for taking the family instead. Each
locality then solves its own knapsack. The fees plus the knapsacks' totals bound every feasible total,
whatever the fees are. At the fees that the prices imply it is no worse than the price bound, and the
volume algorithm (Barahona and Anbil 2000) lowers it from there, moving the prices of the rows as well.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from knapmatch_solvers.bounds.prices import Prices, Regrets, best_pairs, evaluate
from knapmatch_solvers.compiled.knapsacks import WIDTH, Knapsacks, pack, scratch
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import Problem
from knapmatch_solvers.program import Indices, Mask, Values


@dataclass(frozen=True)
class VolumeTuning:
    """Which pairs the volume algorithm looks at, and how it steps."""

    # More of these three makes each step slower, and less likely to miss a pair that matters.
    reach: float = 6  # the pairs looked at have a regret within this many times the gap for each locality
    list_length: int = 12  # and are no more than this many for each family
    most_pairs: int = 20_000  # unless the longer lists come to no more than this

    row_inertia: float = 4.0  # typical weights of a row that count as one family; more moves its price less
    first_step: float = 0.02  # of the way to the best total known; more is bolder, and overshoots more often
    smallest_step: float = 5e-4  # below which the bound is left as it is; more gives up sooner
    largest_step: float = 2  # more allows wilder steps after a run of gains
    lengthening: float = 1.1  # of the step, after a gain with more to come; more speeds up sooner
    shortening: float = 0.66  # of the step, when patience runs out; more slows down later
    memory: float = 0.12  # the weight of the latest slope in the direction; more zigzags more
    patience: int = 6  # steps with no gain before the step is shortened; more keeps it long for longer


TUNING = VolumeTuning()


def has_knapsacks(problem: Problem, prices: Prices) -> bool:
    """Tell whether the bound applies: it needs capacities that can bind, and sizes that fit 64 bits."""
    return problem.sizes.dtype != object and prices.table.capacities > 0 and math.isfinite(prices.bound)


class _Items:
    """Some pairs as the localities' items. `net` is a pair's value at the prices."""

    def __init__(self, problem: Problem, prices: Prices, pairs: Indices) -> None:
        self.pairs = pairs[np.argsort(problem.locality[pairs], kind="stable")]
        self.family = problem.family[self.pairs]
        self.locality = problem.locality[self.pairs].astype(np.int64)
        self.net = prices.surplus[self.family] - prices.regret[self.pairs]
        table = prices.table
        localities = len(problem.capacities)
        rank = np.argsort(np.argsort(self.pairs))
        self.row_usage = None
        if problem.rows:
            self.row_usage = table.usage(problem.only(np.sort(pairs)))[rank][:, table.capacities :]
        # Of a locality's limits, those whose room is worth most.
        slots = np.pad(table.slots, ((0, 0), (0, WIDTH)), constant_values=-1)
        worth = np.where(slots < 0, -1, (prices.of_limits * table.units)[slots])
        slots = np.take_along_axis(slots, np.argsort(-worth, axis=1, kind="stable")[:, :WIDTH], axis=1)
        dimension = table.dimension[slots]
        is_limit = slots >= 0
        self.sacks = Knapsacks(
            np.searchsorted(self.locality, np.arange(localities + 1)),
            problem.sizes[self.family[:, None], dimension[self.locality]] * is_limit[self.locality],
            np.take_along_axis(problem.capacities, dimension, axis=1) * is_limit,
            prices.of_limits[slots] * is_limit,
        )


class _Packing(NamedTuple):
    """The knapsacks solved over all the pairs that could matter."""

    bound: float
    items: _Items
    fees: Values
    gain: Values  # of each item
    taken: Mask
    losses: Values  # of each locality
    ceiling: Values  # for each locality: no pair left out is cheaper to flip


class KnapsackBound:
    """The knapsack bound of one problem, which can be lowered a few steps at a time.

    A *point* is the fees, followed by the change in the price of each row.
    """

    def __init__(self, problem: Problem, prices: Prices, total: float, control: Control) -> None:
        """`total` is the best known, which sets the scale. Once time is up, results are weak but true."""
        self._problem = problem
        self._prices = prices
        self._control = control
        self._work = scratch()
        self._localities = np.arange(len(problem.capacities))
        self._scale = (prices.bound - total) / len(self._localities)
        each = max(TUNING.list_length, TUNING.most_pairs // len(problem.sizes))
        pairs = best_pairs(problem, prices.regret, each)
        self._items = _Items(problem, prices, pairs[prices.regret[pairs] <= TUNING.reach * self._scale])
        rows = slice(prices.table.capacities, None)
        self._row_supply = prices.table.supply[rows]
        self._row_unit = prices.table.units[rows] * TUNING.row_inertia
        least_fees = np.where(problem.required, -np.inf, 0)
        self._least = np.append(least_fees, -prices.of_limits[rows] * self._row_unit)
        self._point = np.append(self._first_fees(), np.zeros(len(problem.rows)))
        self._losses = np.full(len(self._localities), self._scale)
        self._level, self._direction = self._level_at(self._point)
        self._step = TUNING.first_step

    def _first_fees(self) -> Values:
        """Return fees halfway between each family's best and next best, so that one locality wants it."""
        prices = self._prices
        items = self._items
        staying_out = np.where(self._problem.required, np.inf, prices.surplus)
        margin = np.minimum(staying_out, TUNING.reach * self._scale)
        order = np.lexsort((-items.net, items.family))
        later = order[np.diff(items.family[order], prepend=-1) == 0]
        np.minimum.at(margin, items.family[later], prices.regret[items.pairs[later]])
        return np.asarray(prices.surplus - margin / 2)

    def _packed(self, items: _Items, gain: Values) -> tuple[float, Mask]:
        """Return the knapsacks' total beyond the price of their room, and the items that they take."""
        self._losses = 1.2 * self._losses + 0.05 * self._scale  # first ceilings, a little above the last
        taken = np.zeros(len(gain), bool)
        unforced = np.full(len(self._losses), -1)
        pack(items.sacks, self._work, gain, self._localities, unforced, self._losses, taken, self._control)
        return float(np.maximum(gain, 0).sum() - self._losses.sum()), taken

    def _level_at(self, point: Values) -> tuple[float, Values]:
        """Return the bound if there were no pairs but those looked at, and its slope."""
        items = self._items
        prices = self._prices
        fees = point[: len(prices.surplus)]
        change = point[len(prices.surplus) :] / self._row_unit
        gain = items.net - fees[items.family]
        if items.row_usage is not None:
            gain = gain - items.row_usage @ change
        total, taken = self._packed(items, gain)
        slope = 1.0 - np.bincount(items.family[taken], minlength=len(fees))
        if items.row_usage is not None:
            total += float(self._row_supply @ change)
            slope = np.append(slope, (self._row_supply - taken @ items.row_usage) / self._row_unit)
        return prices.bound + float((fees - prices.surplus).sum()) + total, slope

    @property
    def is_spent(self) -> bool:
        """Whether the steps have become too short to be worth taking."""
        return self._step < TUNING.smallest_step

    def lower(self, steps: int, total: float, enough: float, control: Control) -> None:
        """Take some steps, or stop once the bound is down to `enough`."""
        idle = 0
        for _ in range(steps):
            direction = np.where((self._point <= self._least) & (self._direction > 0), 0, self._direction)
            length = float(np.square(direction).sum())
            if length < 1e-12:
                self._step = 0
            if self.is_spent or self._level <= enough or not control.left:
                return
            stride = self._step * (self._level - total) / length
            point = np.maximum(self._point - direction * stride, self._least)
            level, slope = self._level_at(point)
            self._direction += TUNING.memory * (slope - self._direction)
            if level < self._level:
                self._level = level
                self._point = point
                idle = 0
                if (slope * direction).sum() >= 0:
                    self._step = min(TUNING.lengthening * self._step, TUNING.largest_step)
            else:
                idle += 1
                if idle >= TUNING.patience:
                    self._step = TUNING.shortening * self._step
                    idle = 0

    def _over_all_pairs(self, margin: float) -> _Packing:
        """Solve the knapsacks, leaving out only pairs dearer than their locality's loss plus `margin`."""
        problem = self._problem
        prices = self._prices
        fees, change = np.split(self._point, [len(prices.surplus)])
        if change.any():
            moved = prices.of_limits + np.append(np.zeros(prices.table.capacities), change / self._row_unit)
            prices = evaluate(problem, prices.table, np.maximum(moved, 0))
        self._level_at(self._point)
        cost = prices.regret - np.repeat(prices.surplus - fees, np.diff(problem.start))
        ceiling = self._losses * 0
        for _ in range(3):  # the pairs that come in may raise the losses
            ceiling = np.maximum(ceiling, 1.05 * self._losses + margin)
            items = _Items(problem, prices, np.flatnonzero(cost <= ceiling[problem.locality]))
            gain = items.net - fees[items.family]
            total, taken = self._packed(items, gain)
            if (self._losses + margin <= ceiling).all():
                break
        total += float(np.maximum(self._losses - ceiling, 0).sum())  # a pair left out might save that much
        rounding = 64 * EPSILON * float(np.abs(fees).sum() + np.abs(items.net).sum() + abs(prices.bound))
        bound = prices.bound + float((fees - prices.surplus).sum()) + total + rounding + 2 * prices.rounding
        return _Packing(float(bound), items, fees, gain, taken, np.minimum(self._losses, ceiling), ceiling)

    def proved(self) -> float:
        """Return the bound over all pairs. Those that turn out to matter are looked at from now on."""
        found = self._over_all_pairs(0.0)
        pairs = found.items.pairs
        if not np.isin(pairs[found.taken], self._items.pairs).all():
            near = found.taken | (found.gain > -found.losses[found.items.locality] / 2)
            self._items = _Items(self._problem, self._prices, np.union1d(self._items.pairs, pairs[near]))
            self._level = found.bound
            self._step = max(self._step, TUNING.first_step / 4)
        return found.bound

    def regrets(self, total: float) -> Regrets:
        """Find what it costs the knapsacks to agree on each pair, as far as that matters for `total`."""
        problem = self._problem
        margin = 1.01 * max(self._level - total, 0) + 0.01 * self._scale
        bound, items, fees, gain, taken, losses, ceiling = self._over_all_pairs(margin)
        # What flipping each item adds to its locality's loss. An item left out adds all of the `spare`.
        # One that the prices already rule out is not worth a knapsack of its own.
        spare = ceiling - losses
        against = np.zeros(len(gain))
        tried = np.flatnonzero((gain > 0) | (self._prices.regret[items.pairs] <= self._prices.bound - total))
        places = items.locality[tried]
        flipped = ceiling[places]
        pack(items.sacks, self._work, gain, places, tried, flipped, taken, self._control)
        against[tried] = np.maximum(flipped - losses[places], 0)
        into = np.where(gain > 0, 0, against)
        out_of = np.where(gain > 0, against, 0)
        everywhere = np.bincount(items.family, out_of, len(fees))
        regret = spare[problem.locality] + everywhere[problem.family]
        regret[items.pairs] = into + everywhere[items.family] - out_of
        surplus = np.where(problem.required, np.inf, fees + everywhere)
        return Regrets(bound, surplus, regret).joined(self._prices)
