"""Annealing runs: which options are on the menu at each temperature, and how the temperature falls."""

import math
import time
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from knapmatch_solvers.bounds.prices import Prices, best_pairs
from knapmatch_solvers.compiled.annealing import Menu, Walk, anneal
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import NONE, Problem, typical_value
from knapmatch_solvers.program import Array


@dataclass(frozen=True)
class Schedule:
    """Temperatures are in units of the gap for each limit that has a price."""

    hottest: float = 0.5
    coldest: float = 0.12
    toll: float = 1.5  # in typical uses of a limit
    first_broken: float = 0.12  # the share of the time for which a limit is to be broken, or slack
    last_broken: float = 0.5  # limits, on average
    adaptation: float = 0.6  # how far the logarithm of a charge may move in one stage
    reach: float = 6.0  # temperatures of regret, beyond which an option is off the menu
    outlier: float = 2.0  # times the median charge, beyond which a limit brings in dearer options
    widening: float = 0.25  # options are on the menu up to this share of the median charge in any case
    steering: float = 0.07  # how firmly all charges follow the number of limits that are broken
    menus: int = 10
    stages: int = 10  # for each menu
    mending: int = 8  # further menus, if nothing feasible has been found by the end
    mending_rise: float = 1.08  # of every charge on excess, in each of their stages


_LIST_LENGTH, _MOST_OPTIONS = 24, 500_000  # for each family, and in all
_SPELL = 400_000  # proposals between two looks at the time
_LEAST_SWEEP = 100  # what a sweep of a short menu counts for, in proposals


class Pool:
    """Each family's cheapest options, staying out among them. Runs on several threads may share one."""

    def __init__(self, problem: Problem, prices: Prices, held: Array) -> None:
        """The pairs of the choice `held` are in it too."""
        from scipy.sparse import csr_array, vstack

        self.prices, self.places = prices, len(problem.capacities) + 1
        noise = np.random.default_rng(0).random(len(problem.value), np.float32)  # spreads the indifferent
        each = max(_LIST_LENGTH // 2, min(_LIST_LENGTH, _MOST_OPTIONS // len(problem.sizes)))
        self.smallest = 1e-3 * typical_value(problem)
        pairs = np.union1d(
            best_pairs(problem, prices.regret + noise * self.smallest, each), held[held != NONE]
        )
        out = np.flatnonzero(~problem.required)
        family, regret = (
            np.append(problem.family[pairs], out),
            np.append(prices.regret[pairs], prices.surplus[out]),
        )
        order = np.lexsort((regret, family))
        self.family, self.regret = family[order], regret[order]
        self.pair = np.append(pairs, np.full(len(out), NONE))[order]
        self.place = np.append(problem.locality[pairs], np.full(len(out), self.places - 1))[order]
        usage = prices.table.usage(problem.only(pairs))
        self.usage = vstack([usage, csr_array((len(out), usage.shape[1]))], format="csr")[order]
        self.touches = csr_array(
            (np.ones(self.usage.nnz), self.usage.indices, self.usage.indptr), self.usage.shape
        )
        self.cheapest = np.flatnonzero(np.diff(self.family, prepend=-1))

    def options_of(self, choice: Array) -> Array:
        """A family whose pair is not in the pool gets its cheapest option."""
        options, found = self.cheapest.copy(), np.flatnonzero(self.pair == choice[self.family])
        options[self.family[found]] = found
        return options

    @cached_property
    def priced_limits(self) -> int:
        return max(1, int(np.count_nonzero(self.prices.of_limits)))

    @cached_property
    def first_scale(self) -> float:
        """A guess at the gap for each limit: the regret at which a few families for each can move."""
        second = self.cheapest[np.diff(self.cheapest, append=len(self.family)) > 1] + 1
        regrets = np.sort(self.regret[second])
        guess = regrets[min(4 * self.priced_limits, len(regrets) // 2)] if len(regrets) else 0
        return max(float(guess), 3 * self.smallest)


class Cooling:
    """One annealing run. It depends on its arguments alone, unless it fills its time or runs out of it."""

    def __init__(self, pool: Pool, start: Array, scale: float, schedule: Schedule, seed: int) -> None:
        self._pool, self._held, self._scale, self._schedule = pool, pool.options_of(start), scale, schedule
        self._random = np.random.default_rng(seed)
        self._table = pool.prices.table
        self._lump = self._table.units * (1 + schedule.toll)  # what a charge is multiplied by, typically
        self._over, self._under = scale / self._lump, scale / self._lump
        self._draws = self._random.standard_exponential(4096)
        self._least_loss, self._pace = math.inf, 0.0  # the pace is in proposals a second
        self.choice: Array | None = None  # the best that broke no limit

    def run(self, proposals: float, control: Control, filling: bool = False) -> Self:
        """Make so many proposals; or if `filling`, as many as the time allows."""
        schedule = self._schedule
        for number in range(schedule.menus + schedule.mending):
            is_mending = number >= schedule.menus
            if not control.left or (is_mending and self.choice is not None):
                break
            seconds = control.left / (schedule.menus - number + 0.5) if filling and not is_mending else None
            self._use_menu(number, proposals / schedule.menus / (3 if is_mending else 1), seconds, control)
        return self

    def _between(self, first: float, last: float, progress: float) -> float:
        return float(first * (last / first) ** min(progress / self._schedule.menus, 1))

    def _use_menu(self, number: int, proposals: float, seconds: float | None, control: Control) -> None:
        schedule, pool, end = self._schedule, self._pool, time.monotonic() + (seconds or 0)
        options = self._on_offer(self._scale * self._between(schedule.hottest, schedule.coldest, number))
        menu, walk = self._laid_out(options)
        movers = pool.family[options[walk.held]]
        fixed = pool.regret[self._held].sum() - menu.regret[walk.held].sum()
        walk.least_loss[0] = before = self._least_loss - fixed
        for stage in range(schedule.stages):
            began, amount = time.monotonic(), proposals / schedule.stages
            if seconds is not None and self._pace:
                amount = self._pace * (end - began) / (schedule.stages - stage)
            sweeps = max(2, int(amount / max(len(options), _LEAST_SWEEP)))
            self._stage(menu, walk, number + stage / schedule.stages, sweeps, control)
            self._pace = sweeps * max(len(options), _LEAST_SWEEP) / max(time.monotonic() - began, 1e-6)
        if walk.least_loss[0] < before:
            self._held[movers] = options[walk.best]
            self._least_loss, self.choice = walk.least_loss[0] + fixed, pool.pair[self._held]
        self._held[movers] = options[walk.held]

    def _stage(self, menu: Menu, walk: Walk, progress: float, sweeps: int, control: Control) -> None:
        """Some sweeps at one temperature."""
        schedule, limits = self._schedule, self._pool.priced_limits
        temperature = self._scale * self._between(schedule.hottest, schedule.coldest, progress)
        is_mending = progress >= schedule.menus
        broken = self._between(schedule.first_broken, min(schedule.last_broken / limits, 0.03), progress)
        rate = min(schedule.adaptation / sweeps, 0.3)
        rise, fall = math.exp(rate * (1 - broken)), math.exp(-rate * broken)
        spell = max(1, _SPELL // max(len(menu.family), _LEAST_SWEEP))
        for done in range(0, sweeps, spell):
            if control.left:
                anneal(menu, walk, min(spell, sweeps - done), temperature, rise, fall)
        # A wandering excess is never long at one limit, so all charges also follow how many there are.
        is_cheap = (walk.excess < 0) & (walk.charged < -walk.excess * menu.price)
        for charges, troubled in (self._over, walk.excess > 0), (self._under, is_cheap):
            charges *= ((np.count_nonzero(troubled) + 0.5) / (broken * limits + 0.5)) ** schedule.steering
        if is_mending:
            self._over *= schedule.mending_rise

    def _on_offer(self, temperature: float) -> Array:
        """The options of the families that have a choice. A charge that has grown brings in dearer ones."""
        pool, schedule = self._pool, self._schedule
        charges = np.maximum(self._over, self._under) * self._lump
        usual = float(np.median(charges[pool.prices.of_limits > 0])) if pool.prices.of_limits.any() else 0.0
        reach = max(schedule.reach * temperature, schedule.widening * usual)
        relief = pool.touches @ np.where(charges > max(reach, schedule.outlier * usual), charges, 0)
        offered = (
            pool.regret <= reach + relief + (relief + pool.regret * (relief > 0))[self._held][pool.family]
        )
        offered[self._held] = True
        return np.flatnonzero(offered & (np.bincount(pool.family[offered])[pool.family] > 1))

    def _laid_out(self, options: Array) -> tuple[Menu, Walk]:
        pool, table, index = self._pool, self._table, partial(np.asarray, dtype=np.uint32)
        usage, place = pool.usage[options], pool.place[options]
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
            toll=table.units * self._schedule.toll,
            draws=self._draws,
        )
        held = np.flatnonzero(self._held[pool.family[options]] == options)
        order, crowd = np.argsort(place[held], kind="stable"), np.bincount(place[held], minlength=pool.places)
        seat, members = np.zeros(len(held), np.uint32), np.zeros(len(options), np.uint32)
        seat[order] = np.arange(len(held)) + np.repeat(first_member[:-1] - np.cumsum(crowd) + crowd, crowd)
        members[seat] = np.arange(len(held))
        excess = np.asarray(pool.usage[self._held].sum(axis=0)) - table.supply
        seed = self._random.integers(1, 2**63, 1).astype(np.uint64)
        return menu, Walk(
            index(held),
            excess,
            self._over,
            self._under,
            np.zeros(len(excess)),
            members,
            index(crowd),
            seat,
            index(held),
            np.zeros(1),
            seed,
        )
