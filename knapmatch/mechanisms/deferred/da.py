"""Deferred acceptance for unit sizes."""

from knapmatch.mechanisms.deferred.pfda import family_optimal
from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def da(market: Market) -> Matching:
    """Family-proposing deferred acceptance (Gale and Shapley 1962), for unit sizes.

    The result is stable, and the mechanism strategy-proof. With strict priorities no stable matching
    is better for any family. Time is near linear in the pairs listed. Raises `InputError` for other
    sizes.

    >>> lists = {"preferences": {"a": ["S"], "b": ["S"]}, "priorities": {"S": ["b", "a"]}}
    >>> da(Market({"a": 1, "b": 1}, {"S": 1}, **lists))
    Matching({'a': None, 'b': 'S'})
    """
    core = core_of(market)
    core.require_preferences("da")
    require_unit_sizes(core, "da", "kda or pfda")
    return core.matching(family_optimal(core))
