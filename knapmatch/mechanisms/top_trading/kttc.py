"""Knapsack top trading cycles."""

from knapmatch.mechanisms.top_trading.pointing import TopTrading
from knapmatch.model.core import Core
from knapmatch.model.lists import Array
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def kttc(market: Market) -> Matching:
    """Knapsack top trading cycles (Delacretaz, Kominers and Teytelboym 2020, Algorithm 1).

    Strategy-proof, and Pareto efficient when preferences have no ties, under any constraints.
    Priorities only decide where localities point, so they may be overridden. Time is near linear in
    the allowed pairs.

    >>> kttc(Market({"a": 2, "b": 1}, {"S": 2, "T": 2}, preferences={"a": ["S"], "b": ["T"]}))
    Matching({'a': 'S', 'b': 'T'})
    """
    core = core_of(market)
    core.require_preferences("kttc")
    return core.matching(top_trading(core, ~core.space.unpinned, core.space.pins))


def top_trading(core: Core, settled: Array, start: Array) -> Array:
    """KTTC for everyone but the `settled` families, who alone have places in `start`."""
    return TopTrading(core, start, [core.ranking(k)[0] for k in range(core.m)], settled).run()
