"""Families choose in turn."""

import heapq
from collections.abc import Sequence
from typing import Any

import numpy as np

from knapmatch.model.core import Core
from knapmatch.model.lists import Array, scalars
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def serial_dictatorship(market: Market, *, order: Sequence[Any] | None = None) -> Matching:
    """Each family in turn takes its favourite locality that still has room for it.

    Strategy-proof, and Pareto efficient when preferences have no ties, under any constraints. By
    default families go in an order that every locality's ranking agrees with, and the result is then
    stable (Delacretaz, Kominers and Teytelboym 2016, Proposition 4). If there is no such order, they
    go by the lottery, as do those that `order` leaves out.
    """
    core = core_of(market)
    core.require_preferences("serial_dictatorship")
    turns = _common_order(core) if order is None else core.spec.families.order(order, "order", core.lottery)
    return core.matching(dictatorship(core, turns))


def dictatorship(core: Core, turns: Sequence[int]) -> Array:
    rooms, assignment = core.space.rooms(), core.space.pins.copy()
    start, locality = core.choices.start.tolist(), scalars(core.choices.locality)
    for family in turns:
        for k in locality[start[family] : start[family + 1]]:
            if rooms[k].fits(family):
                rooms[k].add(family)
                assignment[family] = k
                break
    return assignment


def _common_order(core: Core) -> list[int]:
    """Merge the rankings: a family goes once it heads all that it is in. Else the lottery."""
    rankings = [scalars(core.ranking(k)[0]) for k in range(core.m)]
    waiting_in = np.zeros(core.n, int)
    for ranking in rankings:
        waiting_in[np.asarray(ranking)] += 1
    lottery, luck, behind = core.lottery.tolist(), np.argsort(core.lottery).tolist(), waiting_in.tolist()
    ready = sorted(luck[family] for family in range(core.n) if not behind[family])
    rest = [iter(ranking) for ranking in rankings]
    heads: dict[int, list[int]] = {}
    order: list[int] = []
    advancing = list(range(core.m))
    while True:
        for k in advancing:
            if (family := next(rest[k], None)) is not None:
                heads.setdefault(family, []).append(k)
                behind[family] -= 1
                if not behind[family]:
                    heapq.heappush(ready, luck[family])
        if not ready:
            return order if len(order) == core.n else lottery
        order.append(lottery[heapq.heappop(ready)])
        advancing = heads.pop(order[-1], [])
