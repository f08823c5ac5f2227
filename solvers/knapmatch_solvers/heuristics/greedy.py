"""A first choice from prices: each family takes its cheapest pair that still fits."""

import numpy as np

from knapmatch_solvers.bounds.prices import Prices, best_pairs
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Array

_TRIED = 6


def greedy(problem: Problem, prices: Prices) -> Array:
    """A choice within the capacities. Localities with rules are left empty, for the solver to fill."""
    choice = problem.nobody()
    # Where no family minds which locality it gets, all would crowd into the cheapest few.
    indifferent = (problem.value == problem.value[problem.start[problem.family]]).all()
    if not indifferent:
        _take_cheapest(problem, prices, choice)
    free = _free(problem, choice)
    waiting = np.flatnonzero(choice == NONE)
    rank = -prices.surplus
    if indifferent:  # those worth their room go first, the largest of them before the rest
        worth = np.maximum.reduceat(np.append(problem.value, 0), problem.start[:-1])
        loss = np.minimum.reduceat(np.append(prices.regret, np.inf), problem.start[:-1])
        rank = np.where(
            loss > 0.05 * np.abs(worth), loss, -(problem.sizes.astype(float) / problem.size_units).sum(axis=1)
        )
    whole = np.maximum(problem.capacities.astype(float), 1e-9)
    for f in waiting[np.lexsort((rank[waiting], ~problem.required[waiting]))].tolist():
        span = slice(problem.start[f], problem.start[f + 1])
        left = free[problem.locality[span]] - problem.sizes[f]
        if (fits := (left >= 0).all(axis=1)).any():
            merit = problem.value[span]
            if indifferent:  # spread each kind of family evenly, so that no dimension is stranded
                merit = (left.astype(float) / whole[problem.locality[span]]).min(
                    axis=1, where=problem.sizes[f] > 0, initial=1
                )
            choice[f] = span.start + np.argmax(np.where(fits, merit, -np.inf))
            free[problem.locality[choice[f]]] -= problem.sizes[f]
    return choice


def _free(problem: Problem, choice: Array) -> Array:
    free = problem.capacities - problem.loads(choice)
    free[list(problem.rules)] = -1
    return np.asarray(free)


def _take_cheapest(problem: Problem, prices: Prices, choice: Array) -> None:
    pairs = best_pairs(problem, prices.regret, _TRIED)
    pairs = pairs[np.lexsort((prices.regret[pairs], problem.family[pairs]))]
    family, regret = problem.family[pairs], prices.regret[pairs]
    # Those with most to lose by missing their first pair go first.
    first = np.diff(family, prepend=-1) > 0
    second = np.where(np.append(first[1:], True), np.inf, np.append(regret[1:], 0))
    at_stake = np.zeros(len(choice))
    at_stake[family[first]] = np.minimum(
        second - regret, np.where(problem.required, np.inf, prices.surplus)[family] - regret
    )[first]
    pairs = pairs[np.lexsort((-at_stake[family], regret))]

    sizes, room = problem.sizes.tolist(), _free(problem, choice).tolist()
    taken = [False] * len(choice)
    for pair, f, k in zip(
        pairs.tolist(), problem.family[pairs].tolist(), problem.locality[pairs].tolist(), strict=True
    ):
        if not taken[f] and min(left := [a - b for a, b in zip(room[k], sizes[f], strict=True)]) >= 0:
            taken[f], room[k], choice[f] = True, left, pair
