"""Families choose in turn."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.model.basics.lists import scalars
from knapmatch.model.basics.types import Assignment, FamilyId, Indices
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


@linking
def serial_dictatorship(market: Market, *, order: Sequence[FamilyId] | None = None) -> Matching:
    """Each family in turn takes its favourite locality that still has room for it.

    Strategy-proof, and Pareto efficient when preferences have no ties, under any constraints.

    Parameters
    ----------
    market
        A market with preferences.
    order
        Who goes first; those that it leaves out follow by the lottery. By default it is an order that
        puts nobody ahead of a family with higher priority anywhere, and the result is then stable
        (Delacretaz, Kominers and Teytelboym 2016, Proposition 4). If there is no such order, it is the
        lottery.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences, or `order` names a family twice or an unknown one.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market({"a": 1, "b": 1}, {"S": 1}, preferences={"a": ["S"], "b": ["S"]})
    >>> km.serial_dictatorship(market, order=["b"])
    Matching({'a': None, 'b': 'S'})
    """
    core = unconditional_core(market, "serial_dictatorship")
    core.require_preferences("serial_dictatorship")
    turns = _common_order(core) if order is None else core.spec.families.order(order, "order", core.lottery)
    return core.matching(dictatorship(core, turns))


def dictatorship(core: Core, turns: Sequence[int]) -> Assignment:
    """Give each family in `turns` the first locality in its list that still has room for it."""
    rooms = core.space.rooms()
    assignment = core.space.pins.copy()
    start = core.choices.start.tolist()
    locality = scalars(core.choices.locality)
    for family in turns:
        for k in locality[start[family] : start[family + 1]]:
            if rooms[k].fits(family):
                rooms[k].add(family)
                assignment[family] = k
                break
    return assignment


def _common_order(core: Core) -> list[int]:
    """Find an order of the families that agrees with every ranking, or else use the lottery.

    The rankings are tried first as the lottery broke their ties, and then with the ties as given.
    """
    with_ties = [core.ranking(k) for k in range(core.m)]
    strict = [(families, np.arange(len(families))) for families, _ in with_ties]
    for rankings in (strict, with_ties):
        if order := _merged(core, rankings):
            return order
    return list(core.lottery.tolist())


def _merged(core: Core, rankings: Sequence[tuple[Indices, Indices]]) -> list[int]:
    """Merge rankings, each given as families and their tiers. The result is empty if they disagree.

    A family goes once it is in the first remaining tier of every ranking that has it.
    """
    lottery = core.lottery.tolist()
    luck = np.argsort(core.lottery).tolist()  # each family's place in the lottery
    ranked = np.concatenate([np.zeros(0, int), *(families for families, _ in rankings)])
    behind = np.bincount(ranked, minlength=core.n).tolist()  # in how many rankings each family still waits
    ready = sorted(luck[family] for family in range(core.n) if not behind[family])
    tiers = [
        groupby(zip(scalars(numbers), scalars(families), strict=True), itemgetter(0))
        for families, numbers in rankings
    ]
    left_in_tier = [0] * core.m
    leading: dict[int, list[int]] = defaultdict(list)  # the localities whose first tier has the family
    order: list[int] = []
    advancing = list(range(core.m))
    while True:
        for k in advancing:
            _, next_tier = next(tiers[k], (0, ()))
            for _, family in next_tier:
                left_in_tier[k] += 1
                leading[family].append(k)
                behind[family] -= 1
                if not behind[family]:
                    heapq.heappush(ready, luck[family])
        if not ready:
            return order if len(order) == core.n else []
        order.append(lottery[heapq.heappop(ready)])
        for k in leading[order[-1]]:
            left_in_tier[k] -= 1
        advancing = [k for k in leading.pop(order[-1]) if not left_in_tier[k]]
