"""The top priority rule (Dur, Gitmez and Yilmaz 2019, Section 4.4)."""

import numpy as np

from knapmatch.mechanisms.improvement.exchange import Exchange
from knapmatch.mechanisms.improvement.favourites import FavouredMoves, SeatCycles, wastes_no_seat
from knapmatch.mechanisms.improvement.sepf import improvement_start
from knapmatch.model.basics.types import Assignment, Places
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


def top_priority(market: Market, start: Places | None = None) -> Matching:
    """The member of the `sepf` class that favours the highest priorities (Section 4.4).

    It has `sepf`'s guarantees. With unit sizes and strict lists, from the default start, consenting
    never hurts a family, and time is near linear in the pairs listed.

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it: by default, `pfda`'s result.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves.

    Raises
    ------
    InputError
        If `start` is not feasible, or there is neither a start nor preferences.

    Examples
    --------
    Either a or b could swap with c, and S ranks b higher:

    >>> import knapmatch as km
    >>> market = km.Market(
    ...     dict.fromkeys("abc", 1),
    ...     {"S": 1, "T": 2},
    ...     preferences={"a": ["S", "T"], "b": ["S", "T"], "c": ["T", "S"]},
    ...     priorities={"S": ["c", "b", "a"], "T": ["a", "b", "c"]},
    ...     consent="all",
    ... )
    >>> km.top_priority(market, start={"a": "T", "b": "T", "c": "S"})
    Matching({'a': 'T', 'b': 'S', 'c': 'T'})
    """
    core = unconditional_core(market, "top_priority", keeps=["guaranteed"]).judging(start)
    return favour_top_priorities(core, improvement_start(core, start, "top_priority"))


def favour_top_priorities(core: Core, start: Assignment) -> Matching:
    """Improve on `start` by the top priority rule, with the paper's faster algorithm where it applies."""
    state: SeatCycles | Exchange
    if core.space.unit_sizes and wastes_no_seat(core, start):
        state = SeatCycles(core, start, core.entry_reach)
        state.run()
    else:
        state = Exchange(core, start, core.entry_reach)
        FavouredMoves(state).run()
    return core.matching(np.array(state.place, np.int32), state.trades)
