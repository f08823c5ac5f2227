"""Prices for capacity, and the bound that any prices prove.

Charge each family for the room that it takes, and let it pick its best pair as if room were
unlimited. What the families gain, plus the worth of all the room, bounds every feasible total from
above. The prices that make this Lagrangian bound least are found by L-BFGS on a smoothed version of
it, over a short list of pairs for each family. The bound itself is always taken over all pairs.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from knapmatch_solvers.bounds.linear_algebra import ONE_THREAD
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import Problem, typical_value
from knapmatch_solvers.program import Array

_SHORT_LIST, _MOST_PAIRS = 12, 1_500_000  # for each family at first, and in all
_SAMPLE, _SAMPLE_PAIRS = 15, 500_000  # families for each locality, and pairs in all, at the least
_REPEATS, _PROGRESS = 6, 5e-4  # new short lists are drawn while they lower the bound by this share
_ROUGH, _FINE = (0.2, 0.05), (0.02, 0.01, 0.003, 0.001, 0.0003)  # temperatures, against a typical value
_ITERATIONS, _EARLY_ITERATIONS = 80, 30  # early lists and samples do not repay precision


@dataclass(frozen=True)
class Prices:
    """A choice's total is at most `bound`, less the `regret` of each of its pairs."""

    capacity: Array  # localities x dimensions
    rows: Array
    bound: float
    surplus: Array  # each family's gain from its best pair; the regret of leaving it out
    regret: Array  # each pair's reduced cost


def evaluate(problem: Problem, capacity: Array, rows: Array) -> Prices:
    net, sizes = problem.value.astype(float), problem.sizes.astype(float)
    for d in np.flatnonzero(capacity.any(axis=0)):
        net -= capacity[:, d][problem.locality] * np.repeat(sizes[:, d], np.diff(problem.start))
    worth = float((capacity * problem.capacities.astype(float)).sum())
    # The size of all that is added and taken away, which the rounding errors are in proportion to.
    handled = worth + float(capacity.max(axis=0, initial=0) @ sizes.sum(axis=0))
    for row, price in zip(problem.rows, rows, strict=True):
        if price:
            credit = price * row.weights.astype(float)
            net[row.pairs] += credit
            worth -= price * row.least
            handled += abs(price * row.least) + np.abs(credit).max(initial=0) * min(len(credit), len(sizes))
    surplus = np.where(problem.required, -np.inf, 0.0)
    listed = np.diff(problem.start) > 0
    if listed.any():
        surplus[listed] = np.maximum(surplus[listed], np.maximum.reduceat(net, problem.start[:-1][listed]))
    bound = float(surplus.sum() + worth + problem.offset)
    if math.isfinite(bound):
        bound += 64 * EPSILON * (handled + float(np.abs(surplus).sum()) + abs(problem.offset))
    return Prices(capacity, rows, bound, surplus, np.repeat(surplus, np.diff(problem.start)) - net)


def find_prices(problem: Problem, control: Control) -> Prices:
    """Nearly the best prices, or the best found in the time."""
    best = evaluate(problem, np.zeros(problem.capacities.shape), np.zeros(len(problem.rows)))
    if not len(problem.value) or best.bound == -np.inf or not control.left:
        return best
    with ONE_THREAD:  # on vectors this short, threads only get in each other's way
        return _descend(problem, best, control)


def _descend(problem: Problem, best: Prices, control: Control) -> Prices:
    dual = _Dual(problem)
    point = np.zeros(len(dual.lower))
    if not dual.complete:
        pooled = _pooled_prices(problem, control)
        best, point = min(best, pooled, key=_bound), dual.point_of(pooled)
    # A short list is only as good as the prices behind it, so start on whole lists.
    dual.sample()
    for temperature in _ROUGH:
        point = dual.descend(point, temperature, control)
    latest = evaluate(problem, *dual.prices(point))
    best, enough = min(best, latest, key=_bound), _PROGRESS * dual.unit * len(problem.sizes)
    for temperature in _FINE:
        for _ in range(_REPEATS):
            if not control.left:
                return best
            dual.shorten(latest, temperature)
            trial = dual.descend(point, temperature, control)
            found = evaluate(problem, *dual.prices(trial))
            gain = latest.bound - found.bound
            if gain < -enough and not dual.complete:  # the lists misled
                dual.length *= 3
                if dual.length * len(problem.sizes) > _MOST_PAIRS:
                    return best
                continue
            point, latest, best = trial, found, min(best, found, key=_bound)
            if gain < enough or dual.complete:
                break
    return best


def _bound(prices: Prices) -> float:
    return prices.bound


def _pooled_prices(problem: Problem, control: Control) -> Prices:
    """The same prices everywhere: those of the problem with all localities merged into one."""
    pooled = problem.only(best_pairs(problem, -problem.value, 1))
    pooled = dataclasses.replace(
        pooled,
        locality=np.zeros_like(pooled.locality),
        capacities=problem.capacities.sum(axis=0, keepdims=True),
        rows=(),
        required=np.zeros_like(problem.required),
    )
    capacity = np.broadcast_to(find_prices(pooled, control).capacity, problem.capacities.shape)
    return evaluate(problem, capacity, np.zeros(len(problem.rows)))


class _Dual:
    """The smoothed bound as a function of scaled prices: for capacities, then rows."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.unit = typical_value(problem)
        self.sizes = problem.sizes.astype(float) / problem.size_units
        limits = problem.capacities.astype(float) / problem.size_units
        self.supply = np.append(limits, [-float(row.least) for row in problem.rows] / problem.row_units)
        # A price moves the bound in proportion to the room behind it; this evens that out.
        self.step = 1 / np.sqrt(np.maximum(np.abs(self.supply), 1))
        self.lower = np.zeros(len(self.supply))
        self.upper = np.full(len(self.supply), np.inf)
        self.length = _SHORT_LIST
        self.noise = np.random.default_rng(0)
        self.stride = np.ones(len(self.supply))  # grows for a price that keeps going as far as it may

    @property
    def complete(self) -> bool:
        """Are the lists so short already that they are used whole?"""
        return bool(np.diff(self.problem.start).max() <= 2 * self.length)

    def point_of(self, prices: Prices) -> Array:
        scaled = (prices.capacity * self.problem.size_units / self.unit).ravel()
        point: Array = np.append(scaled, np.zeros(len(self.step) - len(scaled))) / self.step
        return point

    def prices(self, point: Array) -> tuple[Array, Array]:
        problem, scaled = self.problem, point * self.step * self.unit
        capacity, rows = np.split(scaled, [problem.capacities.size])
        return capacity.reshape(problem.capacities.shape) / problem.size_units, rows / problem.row_units

    def sample(self) -> None:
        problem = self.problem
        share = max(
            _SAMPLE * len(problem.capacities) / len(problem.sizes), _SAMPLE_PAIRS / len(problem.value)
        )
        chosen = self.noise.random(len(problem.sizes)) < share
        chosen[problem.family[0]] = True
        self.short = problem.only(np.flatnonzero(chosen[problem.family]))
        self.weight, self.whole_lists = len(chosen) / int(chosen.sum()), True

    def shorten(self, prices: Prices, temperature: float) -> None:
        problem = self.problem
        pairs = np.arange(len(problem.value))
        if not self.complete:  # noise spreads families that are indifferent over the localities
            noise = self.noise.standard_exponential(len(pairs), np.float32)
            pairs = best_pairs(
                problem, prices.regret + np.log(noise + 1e-30) * temperature * self.unit, self.length
            )
        self.short, self.weight, self.whole_lists = problem.only(pairs), 1.0, self.complete

    def descend(self, point: Array, temperature: float, control: Control) -> Array:
        from scipy.optimize import Bounds, minimize
        from scipy.sparse import csr_array

        short, dimensions = self.short, self.sizes.shape[1]
        counts = np.diff(short.start)
        first, lengths, optional = (
            short.start[:-1][counts > 0],
            counts[counts > 0],
            ~short.required[counts > 0],
        )
        columns = short.locality[:, None].astype(np.int64) * dimensions + np.arange(dimensions)
        usage = csr_array(
            (self.sizes[short.family].ravel(), columns.ravel(), np.arange(len(columns) + 1) * dimensions),
            shape=(len(columns), len(self.supply)),
        )
        usage.eliminate_zeros()
        if short.rows:
            units = self.problem.row_units
            weights = np.concatenate(
                [-row.weights.astype(float) / u for row, u in zip(short.rows, units, strict=True)]
            )
            pairs = np.concatenate([row.pairs for row in short.rows])
            which = np.repeat(np.arange(len(units)), [len(row.pairs) for row in short.rows])
            usage += csr_array((weights, (pairs, short.capacities.size + which)), shape=usage.shape)
        values = short.value / self.unit

        def bound(point: Array) -> tuple[float, Array]:
            gain = values - usage @ (point * self.step)
            top = np.maximum.reduceat(gain, first)
            top = np.where(optional, np.maximum(top, 0), top)
            odds = np.exp(np.maximum((gain - np.repeat(top, lengths)) / temperature, -50))
            total = np.add.reduceat(odds, first) + optional * np.exp(-np.clip(top / temperature, 0, 50))
            share = odds * np.repeat(self.weight / total, lengths)
            demand = share @ usage
            slope = self.supply - demand
            level = (
                self.weight * (top + temperature * np.log(total)).sum()
                + (self.supply * point * self.step).sum()
            )
            return level, slope * self.step

        def watch(_: Array) -> None:
            if not control.left:
                raise StopIteration

        # Short lists hold only near the prices that made them, and may not meet the requirements.
        near = max(10 * temperature, 0.02) * self.stride
        reach = (1000 * temperature if self.whole_lists else near) / self.step
        if self.weight > 1:  # a sample may not meet them either, so its prices must not run away
            reach = np.where(np.arange(len(point)) < short.capacities.size, 2, 0) / self.step
        box = Bounds(np.maximum(self.lower, point - reach), np.minimum(self.upper, point + reach))
        steps = _ITERATIONS if self.complete or temperature < _FINE[0] else _EARLY_ITERATIONS
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 1e-9}
        result = minimize(
            bound, point, jac=True, method="L-BFGS-B", bounds=box, callback=watch, options=options
        )
        self.stride = np.where(np.abs(result.x - point) > 0.9 * reach, self.stride * 3, 1.0)
        return np.asarray(result.x)


def best_pairs(problem: Problem, cost: Array, each: int) -> Array:
    """The `each` cheapest pairs of every family, in rising order of index."""
    counts = np.diff(problem.start)
    width = int(counts.max(initial=0))
    if width <= each:
        return np.arange(len(cost))
    if width * len(counts) > 4 * len(cost):  # lists too uneven to lay out as a table
        order = np.lexsort((cost, problem.family))
        return np.sort(order[np.arange(len(cost)) - problem.start[problem.family] < each])
    table = np.full((len(counts), width), np.inf, np.float32)
    table[np.arange(width) < counts[:, None]] = cost
    offsets = np.sort(np.argpartition(table, each, axis=1)[:, :each], axis=1)
    return np.asarray((problem.start[:-1, None] + offsets)[offsets < counts[:, None]])
