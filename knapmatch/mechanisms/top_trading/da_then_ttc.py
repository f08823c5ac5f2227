"""Deferred acceptance for those who keep a priority, then top trading for the rest."""

import numpy as np

from knapmatch.mechanisms.deferred.proposing import CutoffRule, defer
from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.mechanisms.top_trading.kttc import top_trading
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


def da_then_ttc(market: Market) -> Matching:
    """DA for the families that keep a priority, then TTC for those that consent everywhere.

    For unit sizes (Dur, Gitmez and Yilmaz 2019, Appendix H). Strategy-proof and partially stable. The
    paper also calls it constrained efficient, which holds with strict lists when each family consents
    everywhere or nowhere; see ``docs/trading.md``.

    Parameters
    ----------
    market
        A market with preferences, in which every family has size 1.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences, or has other sizes, houses or general constraints.

    Examples
    --------
    a and b can trade only once priorities are waived:

    >>> import knapmatch as km
    >>> market = km.Market(
    ...     dict.fromkeys("abc", 1),
    ...     {"S": 1, "T": 1},
    ...     preferences={"a": ["S", "T"], "b": ["T", "S"], "c": ["S"]},
    ...     priorities={"S": ["b", "c", "a"], "T": ["a", "b"]},
    ... )
    >>> km.da_then_ttc(market)
    Matching({'a': 'T', 'b': 'S', 'c': None})
    >>> km.da_then_ttc(market.replace(consent="all"))
    Matching({'a': 'S', 'b': 'T', 'c': None})
    """
    core = unconditional_core(market, "da_then_ttc")
    core.require_preferences("da_then_ttc")
    require_unit_sizes(core, "da_then_ttc", "pfda and then sepf")
    first = ~core.space.unpinned  # the pinned families, and those that keep a priority somewhere
    for locality in range(core.m):
        families, tiers = core.ranking(locality)
        first[families[core.reach(locality) < tiers.max(initial=0)]] = True
    rules = [CutoffRule(room) for room in core.space.rooms()]
    start = defer(core, rules, np.flatnonzero(first & core.space.unpinned).tolist())
    return core.matching(top_trading(core, first, np.where(first, start, UNPLACED)))
