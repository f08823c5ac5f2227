"""Maximum rank deferred acceptance: strategy-proof and envy-free under any constraints."""

import heapq
import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.deferred.proposing import Proposal, Rule, defer
from knapmatch.mechanisms.deferred.thresholds import UNLIMITED, Thresholds
from knapmatch.model.basics.lists import scalars
from knapmatch.model.basics.types import Indices
from knapmatch.model.errors import refusal
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching

MOST_SETS = 200_000  # sets of families or houses tried in one call; more would refuse later, and less often


@linking
def mrda(market: Market) -> Matching:
    """Maximum rank deferred acceptance (Delacretaz, Kominers and Teytelboym 2016, Algorithm 5).

    Strategy-proof and envy-free, at the price of much unused room. A family in an explicit priority
    list that does not fit even alone shuts out everyone below it. Time is near linear in the allowed
    pairs. With houses or predicates, maximum ranks need a search of sets.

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
        If the market has no preferences, or the search would try more than 200,000 sets.

    Examples
    --------
    S takes only one family, because a might have applied:

    >>> import knapmatch as km
    >>> preferences = {"a": ["T", "S"], "b": ["S"], "c": ["S"]}
    >>> lists = {"preferences": preferences, "priorities": {"S": ["a", "b", "c"], "T": ["a"]}}
    >>> market = km.Market({"a": 2, "b": 1, "c": 1}, {"S": 2, "T": 2}, **lists)
    >>> km.mrda(market)
    Matching({'a': 'T', 'b': 'S', 'c': None})
    >>> km.pfda(market)
    Matching({'a': 'T', 'b': 'S', 'c': 'S'})
    """
    core = unconditional_core(market, "mrda").with_unfit
    core.require_preferences("mrda")
    budget = _SearchBudget(core)
    rules = [_RankRule(_maximum_ranks(core, k, budget)) for k in range(core.m)]
    return core.matching(defer(core, rules, range(core.n)))


class _RankRule(Rule):
    """Reject a family that has as many higher proposers as its maximum rank."""

    def __init__(self, ranks: Indices) -> None:
        self._ranks = scalars(ranks)
        self._held: list[Proposal] = []  # a heap with the lowest priority on top

    def reject(self, proposals: list[Proposal]) -> list[int]:
        held = self._held
        rejected = []
        for position, family in proposals:
            heapq.heappush(held, (-position, family))
        while held and len(held) > self._ranks[-held[0][0]]:  # ranks only fall down the list
            lowest, family = heapq.heappop(held)
            self.cutoff = -lowest
            rejected.append(family)
        return rejected


class _SearchBudget:
    """Counts the sets that are tried, and refuses the market once there are more than `MOST_SETS`."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self._left = MOST_SETS

    def spend(self, sets: int, locality: int) -> None:
        self._left -= sets
        if self._left < 0:
            raise refusal(
                None,
                f"mrda would have to try more than {MOST_SETS:,} sets to find the maximum ranks at "
                f"{self._core.spec.localities[locality]}",
                cure="use pfda, which has no such limit",
            )


def _maximum_ranks(core: Core, locality: int, budget: _SearchBudget) -> Indices:
    """Phase 1. A family's rank is one less than the smallest set, from it upwards, that cannot fit.

    Each constraint has its own smallest set, so each may lower the ranks in turn.
    """
    spec = core.spec
    families = core.ranking(locality)[0]
    ranks = Thresholds(core, locality, families, weak=False).down_to(len(families), families[:0])
    pinned = core.space.pinned_at.get(locality, [])
    if locality in spec.one_group_only:
        groups = [spec.groups[family] for family in (*pinned, *families.tolist())]
        stranger = next((i for i, group in enumerate(groups) if group != groups[0]), len(groups))
        mixed = slice(stranger - len(pinned), None)  # from the first family of another group downwards
        ranks[mixed] = np.minimum(ranks[mixed], 0 if pinned else 1)
    if locality in spec.houses:
        ranks = np.minimum(ranks, _house_ranks(core, locality, families.tolist(), budget))
    if locality in spec.constraints:
        ranks = _predicate_ranks(core, locality, families.tolist(), ranks.tolist(), budget)
    return ranks


def _house_ranks(core: Core, locality: int, families: Sequence[int], budget: _SearchBudget) -> Indices:
    """Find the maximum ranks that the houses allow.

    By Hall's theorem, families cannot be housed when they outnumber the houses open to them.
    """
    permitted = core.space.permitted[locality]
    pinned = core.space.pinned_at.get(locality, [])
    seen: Counter[frozenset[int]] = Counter()
    confined: dict[frozenset[int], int] = {frozenset(): 0}  # unions of options: the families kept to each
    taken = [frozenset(permitted.get(family, ())) for family in pinned]
    rank = UNLIMITED
    ranks = []
    for options in (*taken, *(frozenset(permitted.get(family, ())) for family in families)):
        if rank > 0:
            if options not in seen:
                budget.spend(len(confined), locality)
                for union in {houses | options for houses in confined} - confined.keys():
                    if len(union) - len(pinned) < rank:
                        confined[union] = sum(number for kind, number in seen.items() if kind <= union)
            seen[options] += 1
            for houses in [houses for houses in confined if options <= houses]:
                confined[houses] += 1
                if confined[houses] > len(houses):
                    rank = min(rank, len(houses) - sum(kind <= houses for kind in taken))
        ranks.append(rank)
    return np.array(ranks[len(pinned) :], np.int64)


def _predicate_ranks(
    core: Core, locality: int, families: list[int], ranks: list[int], budget: _SearchBudget
) -> Indices:
    """Lower the `ranks` to what the user's predicate allows, by trying sets of higher families."""
    names = core.spec.families.names
    test = core.spec.constraints[locality]
    pinned = frozenset(names[family] for family in core.space.pinned_at.get(locality, ()))
    ids = [names[family] for family in families]

    def fits_beside_every_set(j: int, others: int) -> bool:
        budget.spend(math.comb(j, others), locality)
        return all(test(pinned.union(subset, [ids[j]])) for subset in combinations(ids[:j], others))

    rank = UNLIMITED
    for j in range(len(ids)):
        rank = min(rank, ranks[j])
        if rank > 0 and not fits_beside_every_set(j, min(rank - 1, j)):
            rank = next(others for others in range(j + 1) if not fits_beside_every_set(j, others))
        ranks[j] = rank
    return np.array(ranks, np.int64)
