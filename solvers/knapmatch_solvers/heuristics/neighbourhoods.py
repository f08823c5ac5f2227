"""Improving a choice by solving again for a few localities at a time."""

import dataclasses

import numpy as np

from knapmatch_solvers import backends
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.control import Control
from knapmatch_solvers.formulation import formulate
from knapmatch_solvers.precision import unit_of
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Array, Limits
from knapmatch_solvers.record import Record

_PAIRS_PER_LOCALITY = 16
_SIZES = (16, 22, 32)  # localities in a neighbourhood
_PATIENCE = 12  # steps in which a size must close a twentieth of the gap
_WORTH_MENDING = 0.02  # how much better than a feasible start an infeasible choice must be


def improve_by_neighbourhoods(record: Record, prices: Prices, choice: Array, control: Control) -> None:
    """Neighbourhoods of growing size, each kept while it pays. A shortfall in `choice` is mended first."""
    problem = record.problem
    neighbourhoods = Neighbourhoods(problem, prices)

    def flaws(choice: Array) -> tuple[float, float]:
        return problem.shortfall(choice), record.bound - problem.total(choice)

    margin = _WORTH_MENDING * abs(record.total) if problem.shortfall(choice) else 0
    if record.choice is not None and record.total > problem.total(choice) - margin:
        choice = record.choice
    for size in (*_SIZES, *_SIZES[1:]):
        if size > _SIZES[0] and record.choice is not None and flaws(choice)[0]:
            choice = record.choice  # the mending has stalled
        paying = True
        while paying:
            before = flaws(choice)
            for _ in range(_PATIENCE * max(1, len(problem.capacities) // 100)):
                if record.settled or not control.left:
                    return
                choice = min(neighbourhoods.step(choice, size, control), choice, key=flaws)
                record.offer(choice)
            after = flaws(choice)
            paying = after[0] < before[0] or before[1] - after[1] > 0.05 * abs(before[1])


class Neighbourhoods:
    """Each step frees the families with the most promising moves among some localities.

    The steps are limited by work, not by time, so the same problem always takes the same path.
    """

    def __init__(self, problem: Problem, prices: Prices) -> None:
        self._problem, self._prices = problem, prices
        self._random = np.random.default_rng(0)
        self._unit = unit_of(problem.value)
        self._penalty = 100 * max(float(np.abs(problem.value).max(initial=0)), self._unit)
        localities = len(problem.capacities)
        keys = problem.locality.astype(np.uint16) if localities < 2**16 else problem.locality
        ends = np.cumsum(np.bincount(problem.locality, minlength=localities))
        self._pairs_at = np.split(np.argsort(keys, kind="stable").astype(np.int32), ends[:-1])

    def step(self, choice: Array, size: int, control: Control) -> Array:
        """A choice that differs at `size` localities at most, and is usually no worse."""
        problem = self._problem
        places, loads = problem.places(choice), problem.loads(choice)
        regret = np.where(problem.required, self._penalty, self._prices.surplus)
        regret[choice != NONE] = self._prices.regret[choice[choice != NONE]]
        localities = self._localities(choice, loads, regret, size)
        pairs = self._pairs(choice, places, regret, localities)

        fixed = choice.copy()
        fixed[problem.family[pairs]] = NONE
        free = np.isin(np.arange(len(choice)), problem.family[pairs], kind="table")
        staying = problem.chosen(fixed)
        part = dataclasses.replace(
            problem.only(pairs),
            capacities=problem.capacities - problem.loads(fixed),
            required=problem.required & free,
            rows=tuple(rest for row in problem.rows if len((rest := row.only(pairs, staying)).pairs)),
            offset=0.0,
        )
        program = formulate(part, penalty=self._penalty if problem.shortfall(choice) else None)
        hint = (choice[part.family] == pairs).astype(float)
        outcome = backends.solve(program, "scip", Limits(control.left, 1e-5, nodes=1, hint=hint), control)
        if outcome.x is None:
            return choice
        chosen = pairs[outcome.x[: len(pairs)] > 0.5]
        fixed[problem.family[chosen]] = chosen
        return fixed

    def _localities(self, choice: Array, loads: Array, regret: Array, size: int) -> Array:
        """Drawn at random, favouring those that account for most of the gap."""
        problem, places = self._problem, self._problem.places(choice)
        loss = np.abs((problem.capacities - loads).astype(float) * self._prices.capacity).sum(axis=1)
        loss += np.bincount(places[places != NONE], regret[places != NONE], len(loss))
        chosen = problem.chosen(choice)
        for row in problem.rows:
            if row.missing(chosen) > 0:
                touched = np.unique(problem.locality[row.pairs])
                loss[touched] += self._penalty / max(len(touched), 1)
        loss += 0.1 * loss.mean() + 1e-9 * self._unit
        return self._random.choice(len(loss), min(size, len(loss)), replace=False, p=loss / loss.sum())

    def _pairs(self, choice: Array, places: Array, regret: Array, localities: Array) -> Array:
        problem, budget = self._problem, _PAIRS_PER_LOCALITY * len(localities)
        inside = np.isin(places, localities, kind="table")
        moves = np.concatenate([self._pairs_at[k] for k in localities])
        family = problem.family[moves]
        moves = moves[(inside | (places == NONE))[family] & (choice[family] != moves)]
        cost = self._prices.regret[moves] - regret[problem.family[moves]]
        # Unplaced families look cheapest to move, but need the others to make room.
        waiting = places[problem.family[moves]] == NONE
        entering = self._cheapest(moves[waiting], cost[waiting], budget // 2)
        moving = self._cheapest(moves[~waiting], cost[~waiting], budget - len(entering))
        optional = np.flatnonzero(inside & ~problem.required)
        leaving = self._cheapest(optional, (self._prices.surplus - regret)[optional], budget // 8)
        ruled = np.flatnonzero(inside & np.isin(places, list(problem.rules)))  # rules need all occupants
        held = choice[np.concatenate([problem.family[moving], leaving, ruled])]
        return np.unique(np.concatenate([entering, moving, held]))

    def _cheapest(self, items: Array, cost: Array, number: int) -> Array:
        if len(items) <= number:
            return items
        noise = self._random.random(len(items)) * self._unit * 0.005
        return items[np.argpartition(cost + noise, number)[:number]]
