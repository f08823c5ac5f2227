"""Efficiency-adjusted deferred acceptance."""

from knapmatch.mechanisms.improvement.sepf import improvement_start
from knapmatch.mechanisms.improvement.top_priority import favour_top_priorities
from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


def eadam(market: Market) -> Matching:
    """Kesten's efficiency-adjusted deferred acceptance (2010), for unit sizes.

    It is computed as `top_priority` from `da`'s result, which gives the same matching without
    rerunning DA (Dur, Gitmez and Yilmaz 2019, Appendix A). With tied priorities it also undoes the
    losses that the lottery caused.

    Parameters
    ----------
    market
        A market with preferences, in which every family has size 1. Its ``consent`` and ``overrides`` say
        whose priority may be overridden.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves from `da`'s result.

    Raises
    ------
    InputError
        If the market has no preferences, or has other sizes, houses or general constraints.

    Examples
    --------
    c's priority at S wins it nothing. It consents, so a and b both gain:

    >>> import knapmatch as km
    >>> market = km.Market(
    ...     dict.fromkeys("abc", 1),
    ...     {"S": 1, "T": 1},
    ...     preferences={"a": ["S", "T"], "b": ["T", "S"], "c": ["S"]},
    ...     priorities={"S": ["b", "c", "a"], "T": ["a", "b"]},
    ...     consent=["c"],
    ... )
    >>> km.da(market)
    Matching({'a': 'T', 'b': 'S', 'c': None})
    >>> km.eadam(market)
    Matching({'a': 'S', 'b': 'T', 'c': None})
    """
    core = unconditional_core(market, "eadam")
    require_unit_sizes(core, "eadam", "top_priority")
    return favour_top_priorities(core, improvement_start(core, None, "eadam"))
