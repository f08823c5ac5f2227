"""Priority-focused deferred acceptance."""

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.deferred.proposing import CutoffRule, defer
from knapmatch.model.basics.types import Assignment
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


@linking
def pfda(market: Market) -> Matching:
    """Priority-focused deferred acceptance (Delacretaz, Kominers and Teytelboym 2016, Algorithm 4).

    The result is envy-free under any constraints, and with strict priorities it is the envy-free
    matching that every family likes best. It may leave room unused, and it is not strategy-proof.
    Time is near linear in the pairs listed.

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
    There is room for c, but b would envy it:

    >>> import knapmatch as km
    >>> lists = {"preferences": dict.fromkeys("abc", ["S"]), "priorities": {"S": ["a", "b", "c"]}}
    >>> km.pfda(km.Market({"a": 2, "b": 2, "c": 1}, {"S": 3}, **lists))
    Matching({'a': 'S', 'b': None, 'c': None})
    """
    core = unconditional_core(market, "pfda", keeps=["guaranteed"])
    core.require_preferences("pfda")
    return core.matching(family_optimal(core))


def family_optimal(core: Core) -> Assignment:
    """Find the envy-free assignment that every family likes best."""
    return defer(core, [CutoffRule(room) for room in core.space.rooms()], range(core.n), core.choices)
