"""A first choice from prices: each family takes its cheapest pair that still fits."""

import numpy as np

from knapmatch_solvers.bounds.prices import Prices, best_pairs
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Choice, Sizes

_TRIED = 6  # of each family's cheapest pairs, in the first pass; more leaves fewer to the slower second
_WORTH_ITS_ROOM = 0.05  # the regret, as a share of its value, up to which a family goes early; more lets more


def greedy(problem: Problem, prices: Prices) -> Choice:
    """Return a choice within the capacities. Localities with rules are left empty, for a solver to fill."""
    choice = problem.nobody()
    # Where no family minds which locality it gets, all would crowd into the cheapest few.
    indifferent = problem.is_indifferent
    if not indifferent:
        _take_cheapest(problem, prices, choice)
    free = _free_room(problem, choice)
    waiting = np.flatnonzero(choice == NONE)
    rank = -prices.surplus
    if indifferent:  # those worth their room go first, the largest of them before the rest
        worth = np.maximum.reduceat(np.append(problem.value, 0), problem.start[:-1])
        loss = np.minimum.reduceat(np.append(prices.regret, np.inf), problem.start[:-1])
        bulk = (problem.sizes.astype(float) / problem.size_units).sum(axis=1)
        rank = np.where(loss > _WORTH_ITS_ROOM * np.abs(worth), loss, -bulk)
    capacities = np.maximum(problem.capacities.astype(float), 1e-9)
    for family in waiting[np.lexsort((rank[waiting], ~problem.required[waiting]))].tolist():
        span = slice(problem.start[family], problem.start[family + 1])
        left = free[problem.locality[span]] - problem.sizes[family]
        if (fits := (left >= 0).all(axis=1)).any():
            merit = problem.value[span]
            if indifferent:  # spread each kind of family evenly, so that no dimension is stranded
                share_left = left.astype(float) / capacities[problem.locality[span]]
                merit = share_left.min(axis=1, where=problem.sizes[family] > 0, initial=1)
            choice[family] = span.start + np.argmax(np.where(fits, merit, -np.inf))
            free[problem.locality[choice[family]]] -= problem.sizes[family]
    return choice


def _free_room(problem: Problem, choice: Choice) -> Sizes:
    free = problem.capacities - problem.loads(choice)
    free[list(problem.rules)] = -1
    return np.asarray(free)


def _take_cheapest(problem: Problem, prices: Prices, choice: Choice) -> None:
    """Give each family in `choice` the first of its few cheapest pairs that still fits."""
    pairs = best_pairs(problem, prices.regret, _TRIED)
    pairs = pairs[np.lexsort((prices.regret[pairs], problem.family[pairs]))]
    owner = problem.family[pairs]
    regret = prices.regret[pairs]
    # Those with most to lose by missing their first pair go first.
    first = np.diff(owner, prepend=-1) > 0
    second = np.where(np.append(first[1:], True), np.inf, np.append(regret[1:], 0))
    staying_out = np.where(problem.required, np.inf, prices.surplus)[owner]
    at_stake = np.zeros(len(choice))
    at_stake[owner[first]] = np.minimum(second - regret, staying_out - regret)[first]
    pairs = pairs[np.lexsort((-at_stake[owner], regret))]

    sizes = problem.sizes.tolist()
    room = _free_room(problem, choice).tolist()
    taken = [False] * len(choice)
    families = problem.family[pairs].tolist()
    localities = problem.locality[pairs].tolist()
    for pair, family, locality in zip(pairs.tolist(), families, localities, strict=True):
        if taken[family]:
            continue
        left = [free - size for free, size in zip(room[locality], sizes[family], strict=True)]
        if min(left) >= 0:
            taken[family] = True
            room[locality] = left
            choice[family] = pair
