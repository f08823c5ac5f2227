"""Knapsack top trading cycles from an endowment."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from knapmatch.mechanisms.top_trading.pointing import TopTrading
from knapmatch.model.core import Core
from knapmatch.model.errors import choose
from knapmatch.model.feasibility import starting_point
from knapmatch.model.lists import Array
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def kttce(
    market: Market,
    start: Mapping[Any, Any],
    *,
    pointing: str = "lexicographic",
    rejection_order: str | Sequence[Any] = "largest",
) -> Matching:
    """KTTC with an endowment (Delacretaz, Kominers and Teytelboym 2020, Algorithm 2).

    Families trade up from `start`, and nobody ends worse off. With capacities only, monotonic sizes and
    the default `pointing`, some family gains whenever an improving chain exists (Theorem 4), even if
    lists have ties. With houses or general constraints, or another `pointing`, every chain may be missed.

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it.
    pointing
        The order in which a locality points at families:

        - ``"lexicographic"``: its own first, larger total size first, then by priority.
        - ``"endowed"``: its own first, by priority.
        - ``"priority"``: by priority alone. Unlike the other two, this is not strategy-proof.
    rejection_order
        Picks the family to reject when no cycle is feasible: ``"largest"``, ``"smallest"``, ``"random"``,
        or a list of families. The lottery settles the rest.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves.

    Raises
    ------
    InputError
        If `start` is not feasible, or an option is not one of those above.

    Examples
    --------
    a and b swap. c would like S too, but keeps the place that it has:

    >>> import knapmatch as km
    >>> lists = {"a": ["S", "T"], "b": ["T", "S"], "c": ["S", "T"]}
    >>> market = km.Market({"a": 2, "b": 2, "c": 1}, {"S": 2, "T": 3}, preferences=lists)
    >>> km.kttce(market, start={"a": "T", "b": "S", "c": "T"})
    Matching({'a': 'S', 'b': 'T', 'c': 'T'})
    """
    core = core_of(market)
    choose("pointing", pointing, ("lexicographic", "endowed", "priority"))
    order = _rejection_order(core, rejection_order)
    endowment = starting_point(core, start)
    trading = TopTrading(core, endowment, [_pointing(core, endowment, k, pointing) for k in range(core.m)])
    return core.matching(trading.run(order), trading.trades)


def _pointing(core: Core, endowment: Array, locality: int, pointing: str) -> Array:
    families = core.ranking(locality)[0]
    if pointing == "priority":
        return families
    is_own = endowment[families] == locality
    own = families[is_own]
    if pointing == "lexicographic":
        own = own[np.argsort(-core.space.size_ranks[own], kind="stable")]
    return np.concatenate([own, families[~is_own]])


def _rejection_order(core: Core, order: str | Sequence[Any]) -> list[int]:
    if not isinstance(order, str):
        return core.spec.families.order(order, "rejection_order", core.lottery)
    signs = {"largest": -1, "smallest": 1, "random": 0}
    keys = signs[choose("rejection_order", order, signs)] * core.space.size_ranks[core.lottery]
    return list(core.lottery[np.argsort(keys, kind="stable")].tolist())
