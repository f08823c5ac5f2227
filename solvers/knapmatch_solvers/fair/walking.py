"""Annealing runs over fair matchings. `compiled/cutoffs.py` says what a state and a move are."""

import copy
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from knapmatch_solvers.compiled.cutoffs import (
    BAN,
    TIE,
    TIER,
    UNBAN,
    WORTH,
    Agenda,
    Orders,
    Sides,
    Standing,
    wander,
)
from knapmatch_solvers.control import Control
from knapmatch_solvers.fair.ranked import Ranked, runs
from knapmatch_solvers.program import Indices, Values


@dataclass(frozen=True)
class WalkTuning:
    """How a run cools. Temperatures are in typical values of a pair."""

    hottest: float = 0.15  # higher forgets more of the start
    coldest: float = 0.02  # higher ends less settled
    first_choice: float = 0.3  # the bonus for a first choice where totals seldom change; more favours ranks
    first_moves: int = 600  # for each family in the first run; more gives the solver a better start, later
    growth: int = 3  # of the moves, from run to run; more means fewer and longer runs
    last_run: float = 0.35  # a run that needs this share of the time left takes it all; more delays that
    spell: int = 2000  # moves at one temperature, and between two looks at the time; more is slower to stop


TUNING = WalkTuning()
_LEAST_GAIN = 1e-7  # of a typical value; less is taken for rounding error


class _State(NamedTuple):
    orders: Orders
    standing: Standing


class Walker:
    """Holds the best fair matching that it has found, and improves it run by run.

    Rules other than capacities are unknown to it. For stability, all families must be of one size.
    """

    def __init__(self, ranked: Ranked, fairness: str) -> None:
        """`fairness` is "stable", "envy_free" or "weakly_envy_free"."""
        self._random = np.random.default_rng(0)
        self._is_stable = fairness == "stable"
        self._level = ranked.level
        sides, queue = _sides(ranked, fairness)
        self._sides = sides
        self._unit = 1.0
        self._moves = 0  # in the next run
        self._pace = math.inf  # moves a second
        self._agenda = Agenda(
            disturbed=np.zeros(len(queue) * (sides.room.shape[1] + 1) + 2, np.int64),
            flipped=np.zeros(len(sides.room) + 1, np.int64),
            counts=np.zeros(2, np.int64),
            seed=self._random.integers(1, 2**63, 1).astype(np.uint64),
        )
        self._best = self._first_state(queue)

    def _first_state(self, queue: Indices) -> _State:
        """Run deferred acceptance, with the ties as they come and nothing banned."""
        sides = self._sides
        entries = np.arange(len(queue))
        orders = Orders(entries, entries.copy(), queue, np.argsort(queue), np.zeros(len(queue), bool))
        cutoff = np.repeat(sides.first_position[1:, None], sides.room.shape[1], axis=1)
        is_listing = np.diff(sides.first_slot) > 0
        reached = sides.first_slot[:-1] - is_listing  # just before its list, or else at its end
        standing = Standing(reached, cutoff, np.zeros_like(sides.room), np.zeros(2))
        firsts = sides.first_slot[:-1][is_listing]
        self._agenda.disturbed[: len(firsts)] = firsts
        self._agenda.counts[0] = len(firsts)
        wander(sides, orders, standing, copy.deepcopy(standing), self._agenda, np.zeros(0), 0.0)
        return _State(orders, standing)

    @property
    def entries(self) -> Indices:
        """The pairs of the best matching."""
        orders, standing = self._best
        return np.asarray(orders.listed[standing.reached[standing.reached < self._sides.first_slot[1:]]])

    def aim(self, values: Values, unit: float) -> None:
        """From now on, seek the greatest total of each pair's value. Temperatures are measured in `unit`."""
        appeal = values
        if self._is_stable and (values == values[self._sides.first_slot[self._sides.family]]).all():
            # Nearly all moves leave such a total as it is. Better ranks lower the cutoffs, and let more in.
            appeal = values + TUNING.first_choice * unit / (1 + self._level)
        self._sides = self._sides._replace(value=np.column_stack([values, appeal]))
        self._best.standing.total[:] = self._sides.value[self.entries].sum(axis=0)
        self._unit = unit
        self._moves = TUNING.first_moves * len(self._best.standing.reached)
        self._pace = math.inf

    def run(self, control: Control) -> None:
        """Cool from the best matching, for longer than last time. Near the deadline, use all the time."""
        sides = self._sides
        orders, now = copy.deepcopy(self._best)
        kept = copy.deepcopy(now)
        seconds = control.left
        is_last = self._moves / self._pace >= TUNING.last_run * seconds
        began = time.monotonic()
        progress = 0.0
        tried = 0
        while len(sides.moves) and control.left and progress < 1:
            temperature = self._unit * TUNING.hottest * (TUNING.coldest / TUNING.hottest) ** progress
            allowances = temperature * self._random.standard_exponential(TUNING.spell)
            record = self._best.standing.total[WORTH] + _LEAST_GAIN * self._unit
            tried += wander(sides, orders, now, kept, self._agenda, allowances, record)
            if now.total[WORTH] > record:
                self._best = copy.deepcopy(_State(orders, now))
            progress = (time.monotonic() - began) / seconds if is_last else tried / self._moves
        self._pace = max(tried, 1) / max(time.monotonic() - began, 1e-6)
        self._moves *= TUNING.growth

    @contextmanager
    def running(self, within: Control) -> Iterator[None]:
        """Make runs on another thread, until the caller leaves or the time is up."""
        control = within.at_most(math.inf)

        def run_on() -> None:
            while len(self._sides.moves) and control.left:
                self.run(control)

        with ThreadPoolExecutor(1) as threads:
            later_runs = threads.submit(run_on)
            try:
                yield
            finally:
                control.end_now()
            later_runs.result()


def _sides(ranked: Ranked, fairness: str) -> tuple[Sides, Indices]:
    """Lay a market out for the kernel. Return that, and its entries in the order of the queues."""
    family = ranked.family.astype(np.int64)
    locality = ranked.locality.astype(np.int64)
    queue = np.lexsort((ranked.tier, locality))
    tie = runs(family, ranked.level)
    tier = runs(locality[queue], ranked.tier[queue])[np.argsort(queue)]
    moves = [kind for kind, spans in ((TIE, tie), (TIER, tier)) if (np.diff(spans) > 1).any()]
    if fairness != "stable" and len(family):
        moves += [BAN, UNBAN]
    sides = Sides(
        first_slot=np.searchsorted(family, np.arange(len(ranked.sizes) + 1)),
        first_position=np.searchsorted(locality[queue], np.arange(len(ranked.capacities) + 1)),
        family=family,
        locality=locality,
        tie=tie,
        tier=tier,
        size=np.ascontiguousarray(ranked.sizes, np.int64),
        room=np.ascontiguousarray(ranked.capacities, np.int64),
        value=np.zeros((len(family), 2)),
        moves=np.array(moves, np.int64),
        is_weak=fairness != "envy_free",
    )
    return sides, queue
