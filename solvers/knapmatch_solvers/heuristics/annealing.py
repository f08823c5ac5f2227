"""Annealing runs: which options are on the menu at each temperature, and how the temperature falls."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from knapmatch_solvers.bounds.prices import Prices, best_pairs
from knapmatch_solvers.compiled.annealing import Menu, Walk, anneal
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import NONE, Problem, typical_value
from knapmatch_solvers.program import Choice, Indices


@dataclass(frozen=True)
class Schedule:
    """How one run cools. Temperatures are in units of the gap for each limit that has a price."""

    hottest: float = 0.5  # the first temperature; higher forgets more of the start
    coldest: float = 0.12  # the last; higher ends less settled
    toll: float = 0.3  # in typical uses of a limit; more makes large and small excesses cost more alike
    varied_toll: float = 1.5  # its least where sizes are many, since a slack then seldom matches an excess
    # Higher values of these two keep the charges lower, so that the walk is freer and less often feasible.
    first_broken: float = 0.12  # the share of the time for which a limit is to be broken, or slack, at first
    last_broken: float = 0.5  # the limits that are to be broken at the end, on average
    adaptation: float = 0.6  # how far the logarithm of a charge may move in one stage; more is jumpier
    reach: float = 6.0  # temperatures of regret within which options are on the menu; more lengthens it
    outlier: float = 2.0  # times the median charge, from which a limit adds dearer options; more adds fewer
    widening: float = 0.25  # the share of the median charge that the menu always reaches; more lengthens it
    steering: float = 0.07  # how all charges follow the number of broken limits; more is firmer
    menus: int = 10  # in a run; more follow the charges more closely, and take longer to lay out
    stages: int = 10  # temperatures for each menu; more cool more smoothly
    mending: int = 8  # further menus, if nothing feasible has been found by the end; more try for longer


_LIST_LENGTH = 24  # options in the pool for each family; more allows rarer moves, and takes more memory
_MOST_OPTIONS = 500_000  # in all, beyond which the lists are cut, by half at most
_SMALLEST_REGRET = 1e-3  # that is told from none, in typical values; more raises the lowest temperature
_MOVERS_PER_LIMIT = 4  # families that the first scale lets move; more makes the first run hotter
_LARGE_LOSS = 6  # times the first scale; more lets a few large losses make later runs hotter
_USUAL_USES = 2.5  # limits that an option uses, beyond which the tolls are shared among them
_DRAWS = 4096  # random allowances that a run picks from; it must be a power of two
_MOST_LAST_BROKEN = 0.03  # caps `last_broken` as a share of the limits, where those are few
_SPELL = 400_000  # proposals between two looks at the time; more is slower to stop
_LEAST_SWEEP = 100  # what a sweep of a short menu counts for, in proposals; more means fewer such sweeps


class Pool:
    """Each family's cheapest options, staying out among them. Runs on several threads may share one."""

    def __init__(self, problem: Problem, prices: Prices, held: Choice) -> None:
        """The pairs of the choice `held` are in it too."""
        from scipy.sparse import csr_array, vstack

        self.prices = prices
        self.places = len(problem.capacities) + 1
        noise = np.random.default_rng(0).random(len(problem.value), np.float32)  # spreads the indifferent
        each = max(_LIST_LENGTH // 2, min(_LIST_LENGTH, _MOST_OPTIONS // len(problem.sizes)))
        self.smallest = _SMALLEST_REGRET * typical_value(problem)
        cheapest = best_pairs(problem, prices.regret + noise * self.smallest, each)
        pairs = np.union1d(cheapest, held[held != NONE])
        out = np.flatnonzero(~problem.required)
        family = np.append(problem.family[pairs], out)
        regret = np.append(prices.regret[pairs], prices.surplus[out])
        order = np.lexsort((regret, family))
        self.family = family[order]
        self.regret = regret[order]
        self.pair = np.append(pairs, np.full(len(out), NONE))[order]
        self.place = np.append(problem.locality[pairs], np.full(len(out), self.places - 1))[order]
        usage = prices.table.usage(problem.only(pairs))
        self.usage = vstack([usage, csr_array((len(out), usage.shape[1]))], format="csr")[order]
        ones = np.ones(self.usage.nnz)
        self.touches = csr_array((ones, self.usage.indices, self.usage.indptr), self.usage.shape)
        self.cheapest = np.flatnonzero(np.diff(self.family, prepend=-1))
        self.has_varied_sizes = problem.has_varied_sizes
        uses = self.usage.nnz / max(len(self.family), 1)
        self.tolls = prices.table.units / max(uses / _USUAL_USES, 1)  # one move may have to pay many

    def options_of(self, choice: Choice) -> Indices:
        """Return each family's option in a choice, or its cheapest if its pair is not in the pool."""
        options = self.cheapest.copy()
        found = np.flatnonzero(self.pair == choice[self.family])
        options[self.family[found]] = found
        return options

    def gap_for_each_limit(self, choice: Choice) -> float:
        """Return how far a choice is from the price bound, for each limit that has a price.

        A large loss, such as that of one family left out, says nothing of the temperature, and is cut down.
        """
        held = self.options_of(choice)
        slack = self.prices.table.supply - np.asarray(self.usage[held].sum(axis=0))
        losses = np.append(self.regret[held], slack * self.prices.of_limits)
        return float(np.clip(losses, 0, _LARGE_LOSS * self.first_scale).sum()) / self.priced_limits

    @cached_property
    def priced_limits(self) -> int:
        """The number of limits that have a price, and at least one."""
        return max(1, int(np.count_nonzero(self.prices.of_limits)))

    @cached_property
    def first_scale(self) -> float:
        """A guess at the gap for each limit: the regret at which a few families for each can move."""
        second = self.cheapest[np.diff(self.cheapest, append=len(self.family)) > 1] + 1
        regrets = np.sort(self.regret[second])
        movers = min(_MOVERS_PER_LIMIT * self.priced_limits, len(regrets) // 2)
        guess = regrets[movers] if len(regrets) else 0
        return max(float(guess), 3 * self.smallest)


class Cooling:
    """One annealing run. It depends on its arguments alone, unless it fills its time or runs out of it."""

    def __init__(self, pool: Pool, start: Choice, scale: float, schedule: Schedule, seed: int) -> None:
        self._pool = pool
        self._held = pool.options_of(start)
        self._scale = scale
        self._schedule = schedule
        self._random = np.random.default_rng(seed)
        self._table = pool.prices.table
        self._tolls = pool.tolls * max(schedule.toll, schedule.varied_toll * pool.has_varied_sizes)
        self._lump = self._table.units + self._tolls  # what a charge is multiplied by, typically
        self._over = scale / self._lump
        self._under = scale / self._lump
        self._draws = self._random.standard_exponential(_DRAWS)
        self._least_loss = math.inf
        self._pace = 0.0  # proposals a second
        self.choice: Choice | None = None  # the best that broke no limit

    def run(
        self,
        proposals: float,
        control: Control,
        filling: bool = False,
        is_enough: Callable[[Choice | None], bool] | None = None,
    ) -> Self:
        """Make so many proposals, or if `filling` as many as time allows. Stop at a choice that is enough."""
        schedule = self._schedule
        for number in range(schedule.menus + schedule.mending):
            is_mending = number >= schedule.menus
            if not control.left or (is_mending and self.choice is not None):
                break
            if is_enough is not None and is_enough(self.choice):
                break
            amount = proposals / schedule.menus
            seconds = None
            if filling and not is_mending:
                seconds = control.left / (schedule.menus - number + 0.5)
            self._use_menu(number, amount, seconds, control)
        return self

    def _between(self, first: float, last: float, progress: float) -> float:
        """Interpolate geometrically, at a `progress` that is counted in menus."""
        return float(first * (last / first) ** min(progress / self._schedule.menus, 1))

    def _use_menu(self, number: int, proposals: float, seconds: float | None, control: Control) -> None:
        """Lay out a menu and cool through its stages, for so many `seconds` if those are given."""
        schedule = self._schedule
        pool = self._pool
        end = time.monotonic() + (seconds or 0)
        options = self._on_offer(self._scale * self._between(schedule.hottest, schedule.coldest, number))
        menu, walk = self._laid_out(options)
        movers = pool.family[options[walk.held]]
        fixed = pool.regret[self._held].sum() - menu.regret[walk.held].sum()
        before = self._least_loss - fixed
        walk.least_loss[0] = before
        for stage in range(schedule.stages):
            began = time.monotonic()
            amount = proposals / schedule.stages
            if seconds is not None and self._pace:
                amount = self._pace * (end - began) / (schedule.stages - stage)
            sweeps = max(2, int(amount / max(len(options), _LEAST_SWEEP)))
            self._stage(menu, walk, number + stage / schedule.stages, sweeps, control)
            self._pace = sweeps * max(len(options), _LEAST_SWEEP) / max(time.monotonic() - began, 1e-6)
        if walk.least_loss[0] < before:
            self._held[movers] = options[walk.best]
            self._least_loss = walk.least_loss[0] + fixed
            self.choice = pool.pair[self._held]
        self._held[movers] = options[walk.held]

    def _stage(self, menu: Menu, walk: Walk, progress: float, sweeps: int, control: Control) -> None:
        """Make some sweeps at one temperature."""
        schedule = self._schedule
        limits = self._pool.priced_limits
        temperature = self._scale * self._between(schedule.hottest, schedule.coldest, progress)
        broken = self._between(
            schedule.first_broken, min(schedule.last_broken / limits, _MOST_LAST_BROKEN), progress
        )
        rate = schedule.adaptation / sweeps
        rise = math.exp(rate * (1 - broken))
        fall = math.exp(-rate * broken)
        spell = max(1, _SPELL // max(len(menu.family), _LEAST_SWEEP))
        for done in range(0, sweeps, spell):
            if control.left:
                anneal(menu, walk, min(spell, sweeps - done), temperature, rise, fall)
        # A wandering excess is never long at one limit, so all charges also follow how many there are.
        is_cheap = (walk.excess < 0) & (walk.charged < -walk.excess * menu.price)
        for charges, troubled in (self._over, walk.excess > 0), (self._under, is_cheap):
            charges *= ((np.count_nonzero(troubled) + 0.5) / (broken * limits + 0.5)) ** schedule.steering

    def _on_offer(self, temperature: float) -> Indices:
        """Return the options of the families that can move. A charge that has grown brings in dearer ones."""
        pool = self._pool
        schedule = self._schedule
        charges = np.maximum(self._over, self._under) * self._lump
        usual = 0.0
        if pool.prices.of_limits.any():
            usual = float(np.median(charges[pool.prices.of_limits > 0]))
        reach = max(schedule.reach * temperature, schedule.widening * usual)
        relief = pool.touches @ np.where(charges > max(reach, schedule.outlier * usual), charges, 0)
        gain_by_leaving = (relief + pool.regret * (relief > 0))[self._held]
        offered = pool.regret <= reach + relief + gain_by_leaving[pool.family]
        offered[self._held] = True
        return np.flatnonzero(offered & (np.bincount(pool.family[offered])[pool.family] > 1))

    def _laid_out(self, options: Indices) -> tuple[Menu, Walk]:
        """Return these options and the present state as the arrays that the kernel takes."""
        pool = self._pool
        table = self._table
        index = partial(np.asarray, dtype=np.uint32)
        usage = pool.usage[options]
        place = pool.place[options]
        is_first = np.diff(pool.family[options], prepend=-1) > 0
        first_member = np.append(0, np.cumsum(np.bincount(place, minlength=pool.places)))
        menu = Menu(
            family=index(np.cumsum(is_first) - 1),
            place=index(place),
            regret=pool.regret[options],
            first_use=index(usage.indptr),
            limit=index(usage.indices),
            amount=usage.data,
            first_option=index(np.append(np.flatnonzero(is_first), len(options))),
            first_member=index(first_member),
            price=pool.prices.of_limits,
            unit=table.units,
            toll=self._tolls,
            draws=self._draws,
        )
        held = np.flatnonzero(self._held[pool.family[options]] == options)
        order = np.argsort(place[held], kind="stable")
        crowd = np.bincount(place[held], minlength=pool.places)
        seat = np.zeros(len(held), np.uint32)
        members = np.zeros(len(options), np.uint32)
        seat[order] = np.arange(len(held)) + np.repeat(first_member[:-1] - np.cumsum(crowd) + crowd, crowd)
        members[seat] = np.arange(len(held))
        excess = np.asarray(pool.usage[self._held].sum(axis=0)) - table.supply
        seed = self._random.integers(1, 2**63, 1).astype(np.uint64)
        walk = Walk(
            held=index(held),
            excess=excess,
            over=self._over,
            under=self._under,
            charged=np.zeros(len(excess)),
            members=members,
            crowd=index(crowd),
            seat=seat,
            best=index(held),
            least_loss=np.zeros(1),
            seed=seed,
        )
        return menu, walk
