"""Threshold knapsack deferred acceptance with clinching."""

import dataclasses

import numpy as np

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.deferred.tkda import defer_with_thresholds, knapsack_core
from knapmatch.model.basics.types import Indices, Mask, Sizes
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching

_NOTHING = 2**62  # later than every entry


@linking
def tkdac(market: Market) -> Matching:
    """TKDA with clinching (Delacretaz, Kominers and Teytelboym 2020, Algorithm 7).

    A family that is certain of its place first leaves the other localities' rankings, which raises
    thresholds there. Strategy-proof, weakly envy-free, and for every family at least as good as `tkda`.

    Parameters
    ----------
    market
        A market with preferences, and no constraint but capacities.

    Returns
    -------
    Matching

    Raises
    ------
    InputError
        If the market has no preferences, or has irreducible houses or general constraints.

    Examples
    --------
    a clinches T, so S no longer keeps room for it:

    >>> import knapmatch as km
    >>> preferences = {"a": ["T", "S"], "b": ["S"], "c": ["S"]}
    >>> lists = {"preferences": preferences, "priorities": {"S": ["a", "b", "c"], "T": ["a"]}}
    >>> market = km.Market({"a": 2, "b": 1, "c": 1}, {"S": 2, "T": 2}, **lists)
    >>> km.tkda(market)
    Matching({'a': 'T', 'b': 'S', 'c': None})
    >>> km.tkdac(market)
    Matching({'a': 'T', 'b': 'S', 'c': 'S'})
    """
    core = knapsack_core(market, "tkdac")
    choices = core.ranked_choices
    clinched = _clinch(core)
    position = choices.position.copy()
    rankings = []
    for locality, entries in enumerate(choices.applicants):
        stays = _contending(core, clinched, locality)
        rankings.append(core.ranking(locality)[0][stays])
        position[entries] = (np.cumsum(stays) - 1)[position[entries]]
    choices = dataclasses.replace(choices, position=position)
    choices = choices.only(np.arange(len(position)) <= clinched[choices.family])
    return core_of(market).matching(defer_with_thresholds(core, rankings, choices, weak=True))


def _clinch(core: Core) -> Indices:
    """The clinching round: the entry of `core.choices` that each family clinches, if any."""
    choices = core.ranked_choices
    sizes = core.space.sizes
    clinched = np.full(core.n, _NOTHING)
    proposed = np.zeros(len(choices.family), bool)  # it fits beside all above that still contend
    rejected = np.zeros(len(choices.family), bool)  # it does not fit beside those above that clinched
    while True:
        for locality, entries in enumerate(choices.applicants):
            families = core.ranking(locality)[0]
            capacity = core.space.free[locality]
            own = sizes[choices.family[entries]]
            contenders = sizes[families] * _contending(core, clinched, locality)[:, None]
            certain = own * (clinched[choices.family[entries]] == entries)[:, None]
            rejected[entries] = ~_fit_weakly(own, np.cumsum(certain, axis=0) - certain, capacity)
            contenders_above = np.cumsum(contenders, axis=0) - contenders
            proposed[entries] = _fit_weakly(own, contenders_above[choices.position[entries]], capacity)
        remaining = np.flatnonzero(~rejected)
        best = remaining[np.diff(choices.family[remaining], prepend=-1) > 0]
        new = best[proposed[best] & (clinched[choices.family[best]] == _NOTHING)]
        if not len(new):
            return clinched
        clinched[choices.family[new]] = new


def _fit_weakly(sizes: Sizes, loads: Sizes, capacity: Sizes) -> Mask:
    """Flag the families that fit beside their loads, in every dimension that they use."""
    return np.asarray(((sizes == 0) | (sizes + loads <= capacity)).all(axis=1))


def _contending(core: Core, clinched: Indices, locality: int) -> Mask:
    """Who in a locality's ranking has not clinched a locality that it prefers.

    The paper moves the others to the bottom, where they affect nobody; here they are left out.
    """
    entries = core.ranked_choices.applicants[locality]
    stays: Mask = clinched[core.ranking(locality)[0]] == _NOTHING
    stays[core.ranked_choices.position[entries]] = entries <= clinched[core.choices.family[entries]]
    return stays
