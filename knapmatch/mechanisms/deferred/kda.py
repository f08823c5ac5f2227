"""Knapsack deferred acceptance."""

from collections.abc import Sequence

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.deferred.pfda import family_optimal
from knapmatch.mechanisms.deferred.proposing import CutoffRule, Proposal, Rule, defer
from knapmatch.mechanisms.requirements import as_knapsack
from knapmatch.model.basics.types import Assignment
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching


@linking
def kda(market: Market, *, envy_free: bool = False) -> Matching:
    """Knapsack deferred acceptance (Delacretaz, Kominers and Teytelboym 2020, Algorithm 3).

    The result is weakly envy-free, and with strict priorities it is the weakly envy-free matching
    that every family likes best. Not strategy-proof. Time is near linear in the pairs listed.

    Parameters
    ----------
    market
        A market with preferences, and no constraint but capacities.
    envy_free
        Use accommodation in place of weak accommodation. The result is then `pfda`'s.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences, or has irreducible houses or general constraints.

    Examples
    --------
    b is refused, but c may pass it, since c needs nothing that b needs:

    >>> import knapmatch as km
    >>> sizes = {"a": [1, 0], "b": [1, 0], "c": [0, 1]}
    >>> lists = {"preferences": dict.fromkeys("abc", ["S"]), "priorities": {"S": ["a", "b", "c"]}}
    >>> market = km.Market(sizes, {"S": [1, 1]}, **lists)
    >>> km.kda(market)
    Matching({'a': 'S', 'b': None, 'c': 'S'})
    >>> km.kda(market, envy_free=True)
    Matching({'a': 'S', 'b': None, 'c': None})
    """
    core = unconditional_core(market, "kda", keeps=["guaranteed"])
    core.require_preferences("kda")
    reduced = as_knapsack(core, "kda")
    return core.matching(family_optimal(reduced) if envy_free else family_optimal_weakly(reduced))


def family_optimal_weakly(core: Core) -> Assignment:
    """Find the weakly envy-free assignment that every family likes best."""
    uses = [[d for d, size in enumerate(row) if size] for row in core.space.sizes.tolist()]
    return defer(core, [_WeakRule(core, k, uses) for k in range(core.m)], range(core.n))


class _WeakRule(Rule):
    """A family needs room in each dimension that it uses, beside all higher proposers so far.

    So each dimension keeps a cutoff of its own, and a rejected family still counts in the others.
    """

    def __init__(self, core: Core, locality: int, uses: Sequence[Sequence[int]]) -> None:
        dimensions = range(len(core.spec.dimensions))
        self._cutoffs = [CutoffRule(core.space.single_room(locality, d)) for d in dimensions]
        self._uses = uses
        self._held: set[int] = set()

    def reject(self, proposals: list[Proposal]) -> list[int]:
        crowded_out: list[int] = []
        for position, family in proposals:
            self._held.add(family)
            for d in self._uses[family]:
                self._cutoffs[d].offer(position, family, crowded_out)
        rejected = self._held.intersection(crowded_out)
        self._held -= rejected
        return list(rejected)
