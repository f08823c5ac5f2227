"""Flexible deferred acceptance."""

import heapq

from knapmatch.institutions.exit_check import checked
from knapmatch.institutions.regional.indexed import Regions
from knapmatch.institutions.regional.market import RegionalMarket, regions_of
from knapmatch.mechanisms.deferred.proposing import Proposal, Rule, defer
from knapmatch.model.matching import Matching


def flexible_da(market: RegionalMarket) -> Matching:
    """Flexible deferred acceptance (Kamada and Kojima; Bloch, Cantala and Gibaja 2016, Section 5).

    The result keeps within the caps. With targets it is stable in Kamada and Kojima's sense, and the
    mechanism is strategy-proof for doctors. With the user's own rule, that depends on the rule being
    substitutable and filling the cap when it can: check the result with `verify`.

    Parameters
    ----------
    market
        A `RegionalMarket`.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market is of another kind, or its ``choice`` returns something other than a number for each
        hospital, within its demand and the cap.

    Examples
    --------
    Nobody wants Village, so Town may go above its target:

    >>> import knapmatch as km
    >>> market = km.RegionalMarket(
    ...     capacities={"Town": 2, "Village": 2},
    ...     preferences={"Ann": ["Town"], "Bo": ["Town"]},
    ...     priorities={"Town": ["Ann", "Bo"]},
    ...     regions={"North": ["Town", "Village"]},
    ...     caps={"North": 2},
    ...     targets={"Town": 1, "Village": 1},
    ... )
    >>> km.flexible_da(market)
    Matching({'Ann': 'Town', 'Bo': 'Town'})
    """
    regions = regions_of(market)
    held: list[list[Proposal]] = [[] for _ in range(regions.core.m)]
    rules = [_RegionalRule(regions, k, held) for k in range(regions.core.m)]
    assignment = defer(regions.core, rules, regions.core.lottery.tolist())
    return checked(market, regions.core.matching(assignment))


class _RegionalRule(Rule):
    """After each application, the region says how many doctors each of its hospitals may hold."""

    def __init__(self, regions: Regions, hospital: int, held: list[list[Proposal]]) -> None:
        self._regions = regions
        self._hospital = hospital
        self._held = held  # shared by all the rules: a heap for each hospital, the lowest priority on top

    def reject(self, proposals: list[Proposal]) -> list[int]:
        region = self._regions.region_of[self._hospital]
        heaps = [self._held[k] for k in self._regions.members[region]]
        rejected = []
        for position, doctor in proposals:
            heapq.heappush(self._held[self._hospital], (-position, doctor))
            allowed = self._regions.keep(region, [len(heap) for heap in heaps])
            for heap, kept in zip(heaps, allowed, strict=True):
                rejected += [heapq.heappop(heap)[1] for _ in range(len(heap) - kept)]
        return rejected
