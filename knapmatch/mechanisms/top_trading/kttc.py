"""Knapsack top trading cycles."""

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.top_trading.pointing import TopTrading
from knapmatch.model.basics.types import Assignment, Mask
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


@linking
def kttc(market: Market) -> Matching:
    """Knapsack top trading cycles (Delacretaz, Kominers and Teytelboym 2020, Algorithm 1).

    Strategy-proof, and Pareto efficient when preferences have no ties, under any constraints.
    Priorities only decide where localities point, so they may be overridden. Time is near linear in
    the allowed pairs.

    Parameters
    ----------
    market
        A market with preferences, under any constraints.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences.

    Examples
    --------
    a and b trade their priorities, though S ranks c above a:

    >>> import knapmatch as km
    >>> market = km.Market(
    ...     dict.fromkeys("abc", 1),
    ...     {"S": 1, "T": 1},
    ...     preferences={"a": ["S", "T"], "b": ["T", "S"], "c": ["S"]},
    ...     priorities={"S": ["b", "c", "a"], "T": ["a", "b"]},
    ... )
    >>> km.kttc(market)
    Matching({'a': 'S', 'b': 'T', 'c': None})
    """
    core = unconditional_core(market, "kttc")
    core.require_preferences("kttc")
    return core.matching(top_trading(core, ~core.space.unpinned, core.space.pins))


def top_trading(core: Core, settled: Mask, start: Assignment) -> Assignment:
    """Run KTTC for everyone but the `settled` families, who alone have places in `start`."""
    return TopTrading(core, start, [core.ranking(k)[0] for k in range(core.m)], settled).run()
