"""Strategy-proof deferred acceptance with thresholds."""

from collections.abc import Sequence

import numpy as np

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.deferred.proposing import Proposal, Rule, defer
from knapmatch.mechanisms.deferred.thresholds import Thresholds
from knapmatch.mechanisms.requirements import as_knapsack
from knapmatch.model.basics.types import Assignment, Indices
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching


@linking
def tkda(market: Market, *, envy_free: bool = False) -> Matching:
    """Threshold knapsack deferred acceptance (Delacretaz, Kominers and Teytelboym 2020, Algorithm 4).

    Strategy-proof and weakly envy-free; with `envy_free`, envy-free. The price is unused room: no
    family does better than under `kda`, and many do worse. Each round costs a pass over the ranking
    of each locality proposed to.

    Parameters
    ----------
    market
        A market with preferences, and no constraint but capacities.
    envy_free
        Make the result envy-free, not only weakly so.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences, or has irreducible houses or general constraints.

    Examples
    --------
    S refuses c, because a might have applied:

    >>> import knapmatch as km
    >>> preferences = {"a": ["T", "S"], "b": ["S"], "c": ["S"]}
    >>> lists = {"preferences": preferences, "priorities": {"S": ["a", "b", "c"], "T": ["a"]}}
    >>> market = km.Market({"a": 2, "b": 1, "c": 1}, {"S": 2, "T": 2}, **lists)
    >>> km.tkda(market)
    Matching({'a': 'T', 'b': 'S', 'c': None})
    >>> km.kda(market)
    Matching({'a': 'T', 'b': 'S', 'c': 'S'})
    """
    core = knapsack_core(market, "tkda")
    rankings = [core.ranking(k)[0] for k in range(core.m)]
    return core_of(market).matching(defer_with_thresholds(core, rankings, core.ranked_choices, not envy_free))


def knapsack_core(market: Market, call: str) -> Core:
    """Give the market's core with capacities only, or refuse a market on which `call` is not defined."""
    core = unconditional_core(market, call)
    core.require_preferences(call)
    return as_knapsack(core, call)


def defer_with_thresholds(
    core: Core, rankings: Sequence[Indices], choices: Choices, weak: bool
) -> Assignment:
    """Run deferred acceptance with the thresholds that follow from each locality's ranking."""
    rules = [_ThresholdRule(Thresholds(core, k, families, weak)) for k, families in enumerate(rankings)]
    return defer(core, rules, range(core.n), choices)


class _ThresholdRule(Rule):
    """Reject a proposer whose rank among the proposers is above its threshold."""

    def __init__(self, thresholds: Thresholds) -> None:
        self._thresholds = thresholds
        self._finite = thresholds.finite.tolist()
        self._held: dict[int, int] = {}
        # Ranks only rise and thresholds only fall, down the list and over time. So below a rejected
        # family only those with an infinite threshold are ever accepted.
        self._first_rejected = len(self._finite)
        self._last_certain = int(np.flatnonzero(~thresholds.finite).max(initial=-1))

    def reject(self, proposals: list[Proposal]) -> list[int]:
        rejected = []
        for position, family in proposals:
            if position > self._first_rejected and self._finite[position]:
                rejected.append(family)
            else:
                self._held[position] = family
        contested = [position for position in self._held if self._finite[position]]
        if contested and len(rejected) < len(proposals):
            end = max(contested) + 1
            proposers = np.array(sorted(p for p in self._held if p < end))
            over = np.arange(len(proposers)) >= self._thresholds.down_to(end, proposers)[proposers]
            for position in proposers[over & self._thresholds.finite[proposers]].tolist():
                rejected.append(self._held.pop(position))
                self._first_rejected = min(self._first_rejected, position)
            self.cutoff = max(self._first_rejected, self._last_certain + 1)
        return rejected
