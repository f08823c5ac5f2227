"""Improving a choice by solving again for a few localities at a time."""

import dataclasses

import numpy as np

from knapmatch_solvers import backends
from knapmatch_solvers.bounds.prices import Prices
from knapmatch_solvers.control import Control
from knapmatch_solvers.formulation import formulate
from knapmatch_solvers.precision import unit_of
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Choice, Indices, Limits, Sizes, Values
from knapmatch_solvers.record import Record

_PAIRS_PER_LOCALITY = 16  # moves that a step may choose from; more makes each step stronger and slower
_SIZES = (16, 22, 32)  # localities in a neighbourhood, with the same effect
_PATIENCE = 12  # steps, for each hundred localities, in which a size must pay; more keeps each size longer
_PAYING = 0.05  # the share of the gap that those steps must close; more gives a size up sooner
_WORTH_MENDING = 0.02  # how much better than a feasible start an infeasible choice must be; more mends less
_PENALTY = 100  # for a family's worth of shortfall, in largest values; more puts mending further before value
_STEP_GAP = 1e-5  # at which a step's solver may stop; more is quicker and rougher
_EVEN_CHANCE = 0.1  # of the mean loss, added to each locality's; more draws them more evenly
_NOISE = 0.005  # on the costs of moves, in typical values; more varies the moves that are picked


def improve_by_neighbourhoods(record: Record, prices: Prices, choice: Choice, control: Control) -> None:
    """Improve the record by neighbourhoods of growing size, keeping each size while it pays.

    A shortfall in `choice` is mended first.
    """
    problem = record.problem
    neighbourhoods = Neighbourhoods(problem, prices)

    def flaws(choice: Choice) -> tuple[float, float]:
        """Return a choice's shortfall and its distance from the bound."""
        return problem.shortfall(choice), record.bound - problem.total(choice)

    margin = _WORTH_MENDING * abs(record.total) if problem.shortfall(choice) else 0
    if record.choice is not None and record.total > problem.total(choice) - margin:
        choice = record.choice
    for size in (*_SIZES, *_SIZES[1:]):
        if size > _SIZES[0] and record.choice is not None and problem.shortfall(choice):
            choice = record.choice  # the mending has stalled
        paying = True
        while paying:
            shortfall_before, gap_before = flaws(choice)
            for _ in range(_PATIENCE * max(1, len(problem.capacities) // 100)):
                if record.settled or not control.left:
                    return
                choice = min(neighbourhoods.step(choice, size, control), choice, key=flaws)
                record.offer(choice)
            shortfall, gap = flaws(choice)
            paying = shortfall < shortfall_before or gap_before - gap > _PAYING * abs(gap_before)


class Neighbourhoods:
    """Each step frees the families with the most promising moves among some localities.

    The steps are limited by work, not by time, so the same problem always takes the same path.
    """

    def __init__(self, problem: Problem, prices: Prices) -> None:
        self._problem = problem
        self._prices = prices
        self._random = np.random.default_rng(0)
        self._unit = unit_of(problem.value)
        self._penalty = _PENALTY * max(float(np.abs(problem.value).max(initial=0)), self._unit)
        localities = len(problem.capacities)
        keys = problem.locality.astype(np.uint16) if localities < 2**16 else problem.locality
        ends = np.cumsum(np.bincount(problem.locality, minlength=localities))
        self._pairs_at = np.split(np.argsort(keys, kind="stable").astype(np.int32), ends[:-1])

    def step(self, choice: Choice, size: int, control: Control) -> Choice:
        """Return a choice that differs at `size` localities at most, and is usually no worse."""
        problem = self._problem
        places = problem.places(choice)
        loads = problem.loads(choice)
        regret = np.where(problem.required, self._penalty, self._prices.surplus)
        regret[choice != NONE] = self._prices.regret[choice[choice != NONE]]
        localities = self._localities(choice, loads, regret, size)
        pairs = self._pairs(choice, places, regret, localities)

        fixed = choice.copy()
        fixed[problem.family[pairs]] = NONE
        free = np.isin(np.arange(len(choice)), problem.family[pairs], kind="table")
        staying = problem.chosen(fixed)
        rows = (row.only(pairs, staying) for row in problem.rows)
        part = dataclasses.replace(
            problem.only(pairs),
            capacities=problem.capacities - problem.loads(fixed),
            required=problem.required & free,
            rows=tuple(row for row in rows if len(row.pairs)),
            offset=0.0,
        )
        program = formulate(part, penalty=self._penalty if problem.shortfall(choice) else None)
        hint = (choice[part.family] == pairs).astype(float)
        outcome = backends.solve(
            program, "scip", Limits(control.left, _STEP_GAP, nodes=1, hint=hint), control
        )
        if outcome.x is None:
            return choice
        chosen = pairs[outcome.x[: len(pairs)] > 0.5]
        fixed[problem.family[chosen]] = chosen
        return fixed

    def _localities(self, choice: Choice, loads: Sizes, regret: Values, size: int) -> Indices:
        """Draw localities at random, favouring those that account for most of the gap."""
        problem = self._problem
        places = self._problem.places(choice)
        loss = np.abs((problem.capacities - loads).astype(float) * self._prices.capacity).sum(axis=1)
        loss += np.bincount(places[places != NONE], regret[places != NONE], len(loss))
        chosen = problem.chosen(choice)
        for row in problem.rows:
            if row.missing(chosen) > 0:
                touched = np.unique(problem.locality[row.pairs])
                loss[touched] += self._penalty / max(len(touched), 1)
        loss += _EVEN_CHANCE * loss.mean() + 1e-9 * self._unit
        return self._random.choice(len(loss), min(size, len(loss)), replace=False, p=loss / loss.sum())

    def _pairs(self, choice: Choice, places: Indices, regret: Values, localities: Indices) -> Indices:
        """Return the most promising moves into these localities, and the pairs that would be given up."""
        problem = self._problem
        budget = _PAIRS_PER_LOCALITY * len(localities)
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

    def _cheapest(self, items: Indices, cost: Values, number: int) -> Indices:
        if len(items) <= number:
            return items
        noise = self._random.random(len(items)) * self._unit * _NOISE
        return items[np.argpartition(cost + noise, number)[:number]]
