"""Stable improvement cycles."""

from knapmatch.mechanisms.improvement.sepf import CycleRule, exchange_by_rule, improvement_start
from knapmatch.model.basics.choices import CycleChoice
from knapmatch.model.basics.types import Places
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


def sic(market: Market, start: Places | None = None, *, rule: CycleChoice | CycleRule = "first") -> Matching:
    """Stable improvement cycles (Erdil and Ergin 2008): `sepf` among equals only.

    Consent and overrides are not used. With unit sizes, strict preferences and a stable start, the
    result is a stable matching that no other stable matching improves on (Dur, Gitmez and Yilmaz 2019,
    Section 7).

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it: by default, `pfda`'s result.
    rule
        Picks the next move, as in `sepf`.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves.

    Raises
    ------
    InputError
        If `start` is not feasible, there is neither a start nor preferences, or `rule` is unknown or
        returns a move that it was not given.

    Examples
    --------
    S ranks a and c equally, so a may swap with b, and the result is still stable:

    >>> import knapmatch as km
    >>> market = km.Market(
    ...     dict.fromkeys("abc", 1),
    ...     {"S": 1, "T": 1},
    ...     preferences={"a": ["S", "T"], "b": ["T", "S"], "c": ["S"]},
    ...     priorities={"S": ["b", ["a", "c"]], "T": ["a", "b"]},
    ... )
    >>> km.sic(market, start={"a": "T", "b": "S", "c": None})
    Matching({'a': 'S', 'b': 'T', 'c': None})
    """
    core = unconditional_core(market, "sic", keeps=["guaranteed"]).judging(start)
    return exchange_by_rule(core, improvement_start(core, start, "sic"), core.choices.tier, rule)
