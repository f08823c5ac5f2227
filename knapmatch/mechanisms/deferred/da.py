"""Deferred acceptance for unit sizes."""

from knapmatch.mechanisms.deferred.pfda import family_optimal
from knapmatch.mechanisms.requirements import require_unit_sizes
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


def da(market: Market) -> Matching:
    """Family-proposing deferred acceptance (Gale and Shapley 1962), for unit sizes.

    The result is stable, and the mechanism strategy-proof. With strict priorities no stable matching
    is better for any family. Time is near linear in the pairs listed.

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
    >>> import knapmatch as km
    >>> lists = {"preferences": {"a": ["S", "T"], "b": ["S", "T"]}, "priorities": {"S": ["b", "a"]}}
    >>> km.da(km.Market({"a": 1, "b": 1}, {"S": 1, "T": 1}, **lists))
    Matching({'a': 'T', 'b': 'S'})
    """
    core = core_of(market)
    core.require_preferences("da")
    require_unit_sizes(core, "da", "kda or pfda")
    return core.matching(family_optimal(core))
