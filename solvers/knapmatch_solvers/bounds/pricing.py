"""Finding nearly the best prices.

The price bound is smoothed, by letting each family spread itself over its pairs at a *temperature*,
and Newton's method follows the smoothed minimum down as the temperature falls. At each temperature
only the pairs that get some share are looked at. The bound itself is always taken over all pairs.
"""

import contextlib
import dataclasses
import math
import threading
from dataclasses import dataclass
from functools import cache
from itertools import compress
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from knapmatch_solvers.bounds.prices import Prices, best_pairs, evaluate
from knapmatch_solvers.control import Control
from knapmatch_solvers.limits import LimitTable
from knapmatch_solvers.problem import Problem, typical_value
from knapmatch_solvers.program import Indices, Mask, Values
from knapmatch_solvers.rows import Row

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Matrix: TypeAlias = "csr_array | Values"
if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController


@dataclass(frozen=True)
class PricingTuning:
    """How the temperature falls, and how much work is done at each. Temperatures are in typical values."""

    first_temperature: float = 0.3  # higher is a safer start, with more temperatures to pass through
    last_temperature: float = 3e-5  # higher ends sooner, with a weaker bound
    cooling: float = 0.3  # each temperature over the one before; higher is gentler and slower
    precision: float = 3e-6  # of the bound, at which the cooling stops; higher ends sooner
    reach: float = 10  # temperatures of regret within which pairs are looked at; more is truer and slower
    leash: float = 4  # temperatures that a price may move before pairs are picked anew; more overshoots more
    repeats: int = 8  # times that they are picked at one temperature; more lets the prices travel further
    levelling_temperature: float = 0.05  # below it the prices' common level is set afresh; higher is sooner
    few_pairs: int = 15_000  # up to here, Newton's method finds that level by itself; more levels less often
    most_pairs: int = 300_000  # in one step, beyond which they are thinned out; more is truer and slower
    rough_temperature: float = 0.015  # above it a sample of the families will do; higher samples less
    least_list: int = 12  # pairs that a family keeps when its list is cut short; more is truer and slower
    steps: int = 12  # of Newton's method at one temperature; more come closer to the minimum
    most_cells: int = 30_000  # pairs times limits, up to which a full table is quicker than a sparse one
    most_dense: int = 500  # limits, beyond which conjugate gradients find the steps; more is exact for longer


TUNING = PricingTuning()
_LARGEST_EXPONENT = 40  # odds below the exponential of minus this make no difference to a float
_LEAST_SHARE = 1e-4  # a pair this close to none or all of its family adds no curvature; more is rougher
_LARGE_SHARE = 0.04  # where pairs are many, only larger shares couple the limits; more is rougher
_USUAL_USES = 4  # limits for each pair, beyond which fewer pairs are looked at; more is truer and slower
_SHORTENINGS = 6  # tries at a step, each a quarter as long as the last; more gives up later
_SUFFICIENT_GAIN = 0.1  # of what the slope promises, for a step to be taken; more refuses more steps
_WORTHWHILE_GAIN = 0.01  # of the slack, for another step to follow; more stops sooner


def find_prices(problem: Problem, control: Control) -> Prices:
    """Return the prices with the lowest bound that can be found in the time."""
    table = LimitTable(problem)
    with ONE_THREAD:  # on matrices this small, threads only get in each other's way
        best = evaluate(problem, table, np.zeros(len(table)))
        if not len(problem.value) or not len(table) or best.bound == -np.inf:
            return best
        return _cool(problem, best, control, levelling=len(problem.value) > TUNING.few_pairs)


def smoothed_prices(problem: Problem, temperature: float, near: Values | None, control: Control) -> Prices:
    """Quickly find the prices that would hold if each value were uncertain by `temperature` typical values.

    `near` are those of a like problem, as localities x dimensions.
    """
    table = LimitTable(problem)
    with ONE_THREAD:
        start = np.zeros(len(table)) if near is None else near[table.locality, table.dimension]
        best = evaluate(problem, table, start)
        if not len(problem.value) or not len(table):
            return best
        first = TUNING.first_temperature if near is None else temperature
        return _cool(problem, best, control, len(problem.value) > TUNING.few_pairs, (first, temperature))


def with_spanning_rows_dearer(problem: Problem, prices: Prices, factor: float, control: Control) -> Prices:
    """Multiply the prices of the rows that span the problem, and find the other prices that suit those."""
    is_spanning = np.append(np.zeros(prices.table.capacities, bool), problem.is_spanning)
    found = prices.of_limits * factor
    value = problem.value.copy()
    for row, price in zip(compress(problem.rows, problem.is_spanning), found[is_spanning], strict=True):
        value[row.pairs] += price * row.weights.astype(float)
    priced = dataclasses.replace(
        problem, value=value, rows=tuple(compress(problem.rows, ~problem.is_spanning))
    )
    found[~is_spanning] = find_prices(priced, control).of_limits
    return evaluate(problem, prices.table, found)


def _bound(prices: Prices) -> float:
    return prices.bound


def _levelled(problem: Problem, near: Prices, control: Control) -> Prices:
    """Keep the differences between localities' prices, and choose afresh the part that they all share.

    That part decides only who stays out, so it is the price in a small problem with all localities
    merged. The bound is almost flat in that direction, and steps of a few temperatures barely move along it.
    """
    table = near.table
    pairs = best_pairs(problem, near.regret, 1)
    differences = near.capacity - near.capacity.min(axis=0)
    part = problem.only(pairs)
    merged = dataclasses.replace(
        part,
        locality=np.zeros_like(part.locality),
        value=part.value - (differences[part.locality] * part.sizes[part.family].astype(float)).sum(axis=1),
        capacities=problem.capacities.astype(object).sum(axis=0, keepdims=True),
        rows=(),
    )
    # A row that gives a family the same weight everywhere is levelled too. The others keep their prices.
    rows = near.of_limits[table.capacities :].copy()
    is_level = _are_level(problem)
    for row, price in zip(compress(part.rows, ~is_level), rows[~is_level], strict=True):
        merged.value[row.pairs] += price * row.weights.astype(float)
    merged = merged.with_rows(compress(part.rows, is_level))
    if not len(limits := LimitTable(merged)):
        return near
    found = _cool(merged, evaluate(merged, limits, np.zeros(len(limits))), control, levelling=False)
    rows[is_level] = found.of_limits[limits.capacities :]
    prices = np.append((differences + found.capacity)[table.locality, table.dimension], rows)
    return min(near, evaluate(problem, table, prices), key=_bound)


def _are_level(problem: Problem) -> Mask:
    """Flag the rows that cover most pairs, and give each family the same weight everywhere."""

    def is_level(row: Row) -> bool:
        return bool(((row.weights[1:] == row.weights[:-1]) | (np.diff(problem.family[row.pairs]) > 0)).all())

    flags = problem.is_spanning.copy()
    flags[flags] = list(map(is_level, compress(problem.rows, flags)))
    return flags


def _cool(
    problem: Problem, best: Prices, control: Control, levelling: bool, span: tuple[float, float] | None = None
) -> Prices:
    """Follow the smoothed minimum down from `best`, and return the prices with the lowest bound.

    Over a given `span` of temperatures, it returns the last prices instead.
    """
    first, last = span or (TUNING.first_temperature, TUNING.last_temperature)
    unit = typical_value(problem)
    lowest = float(np.minimum(problem.value, 0).sum()) + problem.offset  # a bound below it ends the matter
    temperature = first * unit
    latest = best
    while True:
        leash = TUNING.leash * temperature
        for _ in range(TUNING.repeats):
            if not control.left or best.bound < lowest:
                return best
            smoothed = _Smoothed(problem, latest, temperature, temperature > TUNING.rough_temperature * unit)
            found = evaluate(problem, best.table, smoothed.minimised(latest.of_limits, leash, control))
            if found.bound > latest.bound + smoothed.slack:  # the pairs left out did matter
                leash /= 4
                continue
            moved = np.abs((found.of_limits - latest.of_limits) * best.table.units).max()
            gain = latest.bound - found.bound
            latest = found
            best = min(best, found, key=_bound)
            if moved < 0.99 * leash or gain < 0.3 * smoothed.slack:
                break
            leash *= 2
        if levelling and temperature < TUNING.levelling_temperature * unit:
            before = latest
            latest = _levelled(problem, latest, control)
            best = min(best, latest, key=_bound)
            levelling = latest is not before or temperature > TUNING.levelling_temperature * unit / 10
        if temperature <= last * unit or smoothed.slack <= TUNING.precision * abs(best.bound):
            return latest if span else best
        temperature = max(temperature * TUNING.cooling, last * unit)


class _Smoothed:
    """The smoothed bound near some prices, in units of one typical use of each limit."""

    def __init__(self, problem: Problem, near: Prices, temperature: float, is_rough: bool) -> None:
        pairs, self._weight = _within_reach(problem, near, temperature, is_rough)
        part = problem.only(pairs)
        table = near.table
        self._temperature = temperature
        self._most_pairs = _most_pairs(problem, table)
        self._units = table.units
        self._supply = table.supply / table.units / self._weight
        usage = table.usage(part)
        usage.data /= table.units[usage.indices]
        self._usage: Matrix = usage.toarray() if math.prod(usage.shape) <= TUNING.most_cells else usage
        self._values = part.value
        counts = np.diff(part.start)
        self._first = part.start[:-1][counts > 0]
        self._lengths = counts[counts > 0]
        self._optional = ~part.required[counts > 0]
        self.slack = 0.0  # about how far the smoothing keeps the bound from its best

    def _level(self, point: Values) -> tuple[float, Values]:
        """Return the smoothed bound, and each pair's share of its family."""
        gain = (self._values - self._usage @ point) / self._temperature
        top = np.maximum.reduceat(gain, self._first)
        top = np.where(self._optional, np.maximum(top, 0), top)
        odds = np.exp(np.maximum(gain - np.repeat(top, self._lengths), -_LARGEST_EXPONENT))
        total = np.add.reduceat(odds, self._first) + self._optional * np.exp(
            -np.clip(top, 0, _LARGEST_EXPONENT)
        )
        self.slack = 0.3 * self._weight * self._temperature * float(np.log(total).sum())
        level = self._temperature * float((top + np.log(total)).sum()) + float(self._supply @ point)
        return level, odds / np.repeat(total, self._lengths)

    def _curvature(self, share: Values) -> Matrix:
        """Return the Hessian. Small shares count for their own limits only, which shortens the steps."""
        from scipy.sparse import csr_array

        split = np.flatnonzero((share > _LEAST_SHARE) & (share < 1 - _LEAST_SHARE))
        usage = self._usage[split]
        share = share[split]
        if isinstance(usage, np.ndarray):
            shared = usage * share[:, None]
            is_first = np.diff(np.searchsorted(self._first, split, side="right"), prepend=0) > 0
            means = np.add.reduceat(shared, np.flatnonzero(is_first))
            return np.asarray(usage.T @ shared - means.T @ means) / self._temperature
        entries = usage.data * np.repeat(share, np.diff(usage.indptr))
        weighted = csr_array((entries, usage.indices, usage.indptr), usage.shape)
        is_crowded = len(split) > self._most_pairs / 10
        large = np.flatnonzero(share > (_LARGE_SHARE if is_crowded else 0))
        family = np.searchsorted(self._first, split[large], side="right") - 1
        members = csr_array((np.ones(len(large)), (family, large)), shape=(len(self._first), len(split)))
        mean = members @ weighted
        return (usage.T @ weighted - mean.T @ mean).tocsr() / self._temperature

    def minimised(self, prices: Values, leash: float, control: Control) -> Values:
        """Return better prices, none of them further than `leash` from those given."""
        point = prices * self._units
        lowest = np.maximum(point - leash, 0)
        highest = point + leash
        (level, share) = self._level(point)
        stride = min(leash, 2 * self._temperature)
        for _ in range(TUNING.steps):
            slope = self._supply - share @ self._usage
            free = np.flatnonzero(np.where(slope > 0, point > lowest, point < highest))
            if not control.left or not len(free):
                break
            curvature = self._curvature(share)[free][:, free]
            for _ in range(_SHORTENINGS):
                trial = point.copy()
                # Damped, so that no price goes much further than the stride where the bound is straight.
                trial[free] -= _newton_step(curvature, (np.abs(slope[free]) + 1e-3) / stride, slope[free])
                trial = np.clip(trial, lowest, highest)
                reached, shares = self._level(trial)
                if level - reached >= max(_SUFFICIENT_GAIN * slope @ (point - trial), 0):
                    break
                stride /= 4
            else:
                break
            gain = level - reached
            point = trial
            level = reached
            share = shares
            stride = min(3 * stride, leash)
            if gain * self._weight < _WORTHWHILE_GAIN * self.slack:
                break
        return np.asarray(point / self._units)


def _most_pairs(problem: Problem, table: LimitTable) -> int:
    """Return how many pairs a step can afford. Each costs the square of the limits that it uses."""
    uses = table.slots.shape[1] + sum(len(row.pairs) for row in problem.rows) / len(problem.value)
    return math.ceil(TUNING.most_pairs / max(uses / _USUAL_USES, 1) ** 2)


def _within_reach(problem: Problem, near: Prices, temperature: float, is_rough: bool) -> tuple[Indices, int]:
    """Return the pairs to look at, and how many families each of their families stands for."""
    counts = np.diff(problem.start)
    least = np.zeros(len(counts))  # above zero for a family that would rather stay out
    least[counts > 0] = np.minimum.reduceat(near.regret, problem.start[:-1][counts > 0])
    inside = near.regret <= np.repeat(least + TUNING.reach * temperature, counts)
    most = _most_pairs(problem, near.table)
    if (stride := math.ceil(np.count_nonzero(inside) / most)) <= 1:
        return np.flatnonzero(inside), 1
    if is_rough:  # every so many families in order of size, so that the sample needs its share of the room
        chosen = np.zeros(len(counts), bool)
        chosen[np.lexsort(problem.sizes.astype(float).T)[stride // 2 :: stride]] = True
        return np.flatnonzero(inside & np.repeat(chosen, counts)), stride
    pairs = np.flatnonzero(inside)
    noise = np.log(np.random.default_rng(0).standard_exponential(len(pairs), np.float32) + 1e-30)
    each = max(TUNING.least_list, most // len(counts))
    return pairs[best_pairs(problem.only(pairs), near.regret[pairs] + temperature * noise, each)], 1


def _newton_step(curvature: Matrix, damping: Values, slope: Values) -> Values:
    """Solve the damped Newton equations, exactly if they are few and otherwise by conjugate gradients."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve
    from scipy.sparse import csr_array, diags_array
    from scipy.sparse.linalg import cg

    diagonal = curvature.diagonal() * 1e-9 + damping
    if len(slope) <= TUNING.most_dense:
        matrix = curvature.copy() if isinstance(curvature, np.ndarray) else curvature.toarray()
        matrix[np.diag_indices(len(slope))] += diagonal
        with contextlib.suppress(LinAlgError):
            return np.asarray(cho_solve(cho_factor(matrix, check_finite=False), slope, check_finite=False))
    matrix = csr_array(curvature) + diags_array(diagonal)
    step, _ = cg(matrix, slope, rtol=3e-3, maxiter=60, M=diags_array(1 / matrix.diagonal()))
    return np.asarray(step)


class _OneThread:
    """The setting is the whole process's, so the first caller in sets it and the last out restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._callers = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._callers:
                self._limit = _controller().limit(limits=1)
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if not self._callers:
                self._limit.restore_original_limits()


@cache
def _controller() -> "ThreadpoolController":
    import scipy.linalg  # noqa: F401  (so that its own BLAS is found too)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


ONE_THREAD = _OneThread()
