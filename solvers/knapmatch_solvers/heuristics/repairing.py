"""Placing everyone who is worth it somewhere, and then working the excess away.

Annealing follows prices. Where room is tight and the prices say little, it drops a family to relieve a
locality, and never finds the several moves that would bring it back. Here the pooled knapsack decides who
is placed, and the search may not lower their worth. So all its effort goes on where they fit.
"""

import math
from functools import cached_property

import numpy as np

from knapmatch_solvers.bounds.pooled import PooledKnapsack, worth_of_families
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.compiled.repairing import Layout, Packing, Temper, repair
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import NONE, Problem, typical_value
from knapmatch_solvers.program import Choice, Indices, Mask
from knapmatch_solvers.record import Record

# One dimension can be filled exactly, which needs a calm search. MultiPlaceMarket need a bolder one.
_CALM = Temper(1.07, 0.85, True)
_STEADY = Temper(1.25, 0.85, True)
_BOLD = Temper(1.6, 0.92, True)  # for those that a first, steady attempt has not solved
_SHARED_ANEW = 12  # families of two places, at most; each one more doubles the work of sharing them
_SPELL = 500_000  # work between two looks at the time; more is slower to stop
_MOST_PAIRS = 2_000_000  # beyond which the search is not laid out; more takes more memory
_FIRST_WORK = 8_000_000  # before any annealing; more packs harder markets then, and delays the others
_FIRST_WORK_EACH = 15_000  # for each family, if that is more
_NEARER = 0.8  # the share of the way to a set that did not fit, for the next try; more is more ambitious
_TRIES_IN_ONE_DIMENSION = 4  # at sets of families, in one attempt; more makes each try shorter


def needs_repair(problem: Problem, prices: Prices, choice: Choice | None) -> bool:
    """Tell whether the trouble is who fits, rather than who goes where. `choice` is the best feasible one."""
    if problem.sizes.dtype == object or len(problem.value) > _MOST_PAIRS or not math.isfinite(prices.bound):
        return False
    return problem.has_varied_sizes or (not problem.rows and (choice is None or problem.is_indifferent))


class Repairs:
    """Attempts on one problem. Each depends on its arguments alone, unless it runs out of time."""

    def __init__(self, problem: Problem, prices: Prices) -> None:
        self._problem = problem
        self._prices = prices
        self._worth = worth_of_families(problem)
        self._optional = np.flatnonzero(~problem.required)
        self._has_one_dimension = prices.table.slots.shape[1] < 2
        # Annealing improves a feasible total faster, unless sizes vary widely in several dimensions.
        self.suits_values = problem.has_varied_sizes and not self._has_one_dimension
        self._least_gain = float(problem.step or 1e-3 * typical_value(problem))

    @cached_property
    def pooled(self) -> PooledKnapsack:
        """The knapsack of all the room."""
        return PooledKnapsack(self._problem, self._prices)

    @cached_property
    def _layout(self) -> Layout:
        problem = self._problem
        family = np.append(problem.family, self._optional).astype(np.int64)
        place = np.append(problem.locality, np.full(len(self._optional), len(problem.capacities)))
        rows = np.repeat(np.arange(len(problem.rows)), [len(row.pairs) for row in problem.rows])
        users = np.concatenate([np.zeros(0, np.int64), *(row.pairs for row in problem.rows)])
        amounts = np.concatenate([np.zeros(0), *(-row.weights.astype(float) for row in problem.rows)])
        first_use, uses = _grouped(users, len(family))
        units = np.concatenate([problem.size_units, problem.row_units, [typical_value(problem)]])
        return Layout(
            family,
            place.astype(np.int64),
            np.append(problem.value, np.zeros(len(self._optional))),
            *_grouped(family, len(problem.sizes)),
            *_grouped(place, len(problem.capacities) + 1),
            _grouped(rows, len(problem.rows) + 1)[0],
            users,
            first_use,
            rows[uses].astype(np.int64),
            amounts[uses],
            np.vstack([problem.sizes, np.zeros(problem.sizes.shape[1])]),
            1 / units,
        )

    @cached_property
    def _by_worth(self) -> Layout:
        """The layout in which a family is worth the same wherever it is placed."""
        value = np.append(self._worth[self._problem.family], np.zeros(len(self._optional)))
        return self._layout._replace(value=value)

    def begin(self, record: Record, start: Choice, control: Control) -> None:
        """Give a record the pooled bound, and whatever a short attempt finds."""
        record.prove(self.pooled.bound)
        work = max(_FIRST_WORK, _FIRST_WORK_EACH * len(start))
        attempt = self.improved if self._problem.is_indifferent else self._fuller
        if not record.settled and (choice := attempt(start, work, 0, control)) is not None:
            record.offer(choice)

    def improved(self, start: Choice, work: float, seed: int, control: Control) -> Choice | None:
        """Return a feasible choice that places more worth than the start, or has a higher total; or None."""
        problem = self._problem
        found = self._fuller(start, work, seed, control)
        best = start if found is None else found
        if problem.shortfall(best) or problem.total(best) >= self.pooled.most + problem.offset:
            return found
        climbed = self._climbed(best, work / 2, seed, control)
        return found if climbed is None else climbed

    def _fuller(self, start: Choice, work: float, seed: int, control: Control) -> Choice | None:
        """Try to place the best families. In one dimension, then try sets that leave a little more room."""
        problem = self._problem
        pooled = PooledKnapsack(problem, self._prices, seed) if seed else self.pooled
        random = np.random.default_rng(seed)
        temper = _CALM if self._has_one_dimension else _BOLD if seed else _STEADY
        tries = _TRIES_IN_ONE_DIMENSION if self._has_one_dimension else 1
        found = None
        if problem.shortfall(start) and not (problem.required | np.isinf(self._worth)).all():
            packing = self._packing(self._by_worth, start, problem.required | (start != NONE), random)
            packing.row_excess[-1] = -math.inf  # any feasible choice will do at first
            found = self._run(self._by_worth, packing, temper, work / 2, control)[0]
            if found is None:
                return None
            start = found
        reached = -math.inf if problem.shortfall(start) else self._worth[start != NONE].sum()
        target = unreached = pooled.most
        for _ in range(2 * tries):
            if pooled.most < reached + self._least_gain / 2 or not tries or not control.left:
                break
            packing = self._packing(self._by_worth, start, pooled.lightest(target), random)
            choice, done = self._run(self._by_worth, packing, temper, work / tries, control)
            work -= done
            if choice is None:
                unreached = target
                tries -= 1
            else:
                start = found = choice
                reached = self._worth[found != NONE].sum()
            if reached > -math.inf:
                target = reached + max((unreached - reached) * _NEARER, self._least_gain)
        return found

    def _climbed(self, start: Choice, work: float, seed: int, control: Control) -> Choice | None:
        """Set a target just above the total, and again whenever it is met. Anyone may come or go."""
        packing = self._packing(self._layout, start, start != NONE, np.random.default_rng(seed))
        temper = (_CALM if self._has_one_dimension else _STEADY)._replace(is_target_firm=False)
        best = None
        while work > 0:
            packing.row_excess[-1] = 0.99 * self._least_gain
            found, done = self._run(self._layout, packing, temper, work, control)
            if found is None:
                break
            best = found
            work -= done
        return best

    def _packing(self, layout: Layout, start: Choice, families: Mask, random: np.random.Generator) -> Packing:
        """Place just these families, where `start` has them or else anywhere. Their total is the target."""
        problem = self._problem
        held = start.astype(np.int64)
        joining = np.flatnonzero(families & (start == NONE))
        held[joining] = random.integers(problem.start[joining], problem.start[joining + 1])
        held[~families] = len(problem.value) + np.searchsorted(self._optional, np.flatnonzero(~families))
        choice = np.where(families, held, NONE)
        dimensions = problem.sizes.shape[1]
        excess = np.vstack([problem.loads(choice) - problem.capacities, np.zeros(dimensions)])
        weight = np.tile(layout.usual_weight[:dimensions], (len(excess), 1))
        weight[-1] = 0  # staying out has no limit
        chosen = problem.chosen(choice)
        return Packing(
            held,
            excess,
            weight,
            (weight * np.maximum(excess, 0)).sum(axis=1),
            np.array([*(row.missing(chosen) for row in problem.rows), 0], float),
            layout.usual_weight[dimensions:].copy(),
            np.zeros(1, np.int64),
            random.integers(1, 2**63, 1).astype(np.uint64),
            np.full(len(excess), -1, np.int64),
            np.zeros(_SHARED_ANEW, np.int64),
            np.zeros(dimensions),
        )

    def _run(
        self, layout: Layout, packing: Packing, temper: Temper, work: float, control: Control
    ) -> tuple[Choice | None, int]:
        """Return the first choice that breaks no limit, if the work is enough for one, and the work done."""
        total = len(packing.held)
        while total < work and control.left:
            is_found, done = repair(layout, packing, temper, _SPELL)
            total += done
            if is_found:
                return np.where(packing.held < len(self._problem.value), packing.held, NONE), total
        return None, total


def _grouped(keys: Indices, groups: int) -> tuple[Indices, Indices]:
    """Return where each group begins, with one more at the end, and the indices group by group."""
    first = np.append(0, np.cumsum(np.bincount(keys, minlength=groups)))
    return first.astype(np.int64), np.argsort(keys, kind="stable").astype(np.int64)
