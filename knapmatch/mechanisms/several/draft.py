"""A draft in snake order."""

from collections.abc import Sequence

from knapmatch.mechanisms.top_trading.serial_dictatorship import dictatorship
from knapmatch.model.basics.types import FamilyId
from knapmatch.model.honouring import unconditional_core, unconditional_several
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching
from knapmatch.model.several.multi_place import Held, MultiPlaceMarket


def draft(market: Market, *, order: Sequence[FamilyId] | None = None) -> Matching:
    """Families take one place at a time, in turn, and the order is reversed after each round.

    At its turn, a family takes the best locality in its list that has room for it, and that does not clash
    with its places so far. Each pinned place uses up one of its first turns. So no wanted room is left.

    Where sizes are equal, a family likes each place that it chose at least as much as any locality that was
    chosen later and that it could then have added to its places. The draft is neither strategy-proof nor
    Pareto efficient, and priorities do not decide who goes first.

    Parameters
    ----------
    market
        A market with preferences. Without ``places``, there is one round.
    order
        Who goes first in the first round; those that it leaves out follow by the lottery.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences or has conditions, or `order` names a family twice or an unknown one.

    Examples
    --------
    >>> import knapmatch as km
    >>> lists = dict.fromkeys("ab", ["S", "T", "U", "V"])
    >>> market = km.Market({"a": 1, "b": 1}, dict.fromkeys("STUV", 1), preferences=lists, places=2)
    >>> km.draft(market, order=["a"])
    Matching({'a': ('S', 'V'), 'b': ('T', 'U')})
    """
    several = unconditional_several(market, "draft")
    core = several.core if several else unconditional_core(market, "draft")
    core.require_preferences("draft")
    turns = core.spec.families.order([] if order is None else order, "order", core.lottery)
    return several.matching(_drafted(several, turns)) if several else core.matching(dictatorship(core, turns))


def _drafted(several: MultiPlaceMarket, turns: list[int]) -> Held:
    held = [list(own) for own in several.pins]
    rooms = several.rooms(held)
    # A locality that a family has passed over stays full, or goes on clashing, so no list is read twice.
    untried = list(map(iter, several.choices))
    for number in range(max(several.wanted)):
        for family in reversed(turns) if number % 2 else turns:
            if not len(several.pins[family]) <= number < several.wanted[family]:
                continue
            for locality in untried[family]:
                if several.can_add(family, locality, held[family]) and rooms[locality].fits(family):
                    rooms[locality].add(family)
                    held[family].append(locality)
                    break
    return held
