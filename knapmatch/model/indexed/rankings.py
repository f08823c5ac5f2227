"""Who is allowed at each locality, and in which order."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from knapmatch.model.admissions.lottery import Lottery
from knapmatch.model.admissions.merit import Merit
from knapmatch.model.basics.lists import dense_ranks
from knapmatch.model.basics.types import Array, Indices, Mask
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import Spec

Ranking = tuple[Indices, Array]  # families, highest priority first, and the tier of each

_BATCH = 500_000  # pairs; more is a little quicker, and takes more memory


class Rankings:
    """Each locality's ranking, derived when it is first needed.

    A locality with neither priorities nor scores is *open*: it allows whoever is compatible and fits, and
    they tie but for their `merit`. A country has billions of such pairs, so ask only about some, by `among`.
    """

    def __init__(self, spec: Spec, space: Space, keep_unfit: bool) -> None:
        """With `keep_unfit`, explicit priority lists keep the families that do not fit even alone."""
        self._spec = spec
        self._space = space
        self._keep_unfit = keep_unfit
        self._known: dict[int, Ranking] = {}
        self._holders: dict[int, list[int]] = {}  # of a guarantee, by locality
        for family, locality in spec.guaranteed.items():
            self._holders.setdefault(locality, []).append(family)
        self.is_open: Mask = np.full(len(spec.localities), spec.scores is None)
        self.is_open[list(spec.priorities)] = False

    @cached_property
    def lottery(self) -> Lottery:
        """What breaks the ties."""
        return Lottery(self._spec)

    @cached_property
    def merit(self) -> Merit:
        """The guarantees, lifts and points."""
        return Merit(self._spec)

    def at(self, locality: int) -> Ranking:
        """Return the ranking of all the families that are allowed at a locality."""
        if locality in self._known:
            return self._known[locality]
        if self.is_open[locality]:  # not worth keeping
            everyone = self.lottery.order
            families = everyone[self._are_admitted(locality, everyone)]
            if self.lottery.is_single and not self.merit.matters:
                tiers = np.broadcast_to(np.int32(0), len(families))
                return everyone if len(families) == len(everyone) else families, tiers
            return self._ranked_at_open(locality, families)
        families, tiers = self._by_list_or_score(locality)
        if self.merit.matters:
            keys = self.merit.tiers(families, locality, tiers)
            order = np.argsort(keys, kind="stable")
            families = families[order]
            tiers = dense_ranks(keys[order])
        self._known[locality] = self._untied(locality, families, tiers)
        return self._known[locality]

    def _by_list_or_score(self, locality: int) -> Ranking:
        """Rank the families at a locality that is not open. Beside points, scores give no priority."""
        spec = self._spec
        families, values = self._named(locality)
        if locality in spec.priorities:
            return families, values
        if spec.points:
            return families, np.zeros(len(families), np.int32)
        order = np.argsort(-values)
        tiers = dense_ranks(values[order])
        if spec.bands:
            above = np.searchsorted(tiers, tiers)  # equal scores stay in one band
            tiers = dense_ranks(above * min(spec.bands, len(spec.families)) // max(len(tiers), 1))
        return families[order], tiers

    def among(self, locality: int, families: Indices) -> Ranking:
        """Return a part of a locality's ranking that holds those of these families that are allowed there."""
        if not self.is_open[locality]:
            return self.at(locality)
        return self._ranked_at_open(locality, np.sort(families[self._are_admitted(locality, families)]))

    def _ranked_at_open(self, locality: int, families: Indices) -> Ranking:
        """Tiers here may skip numbers, so that they are the same whichever families are asked about."""
        tiers = np.zeros(len(families), np.int32)
        if self.merit.matters:
            tiers = self.merit.tiers(families, locality).astype(np.int32)
        order = np.lexsort((*self.lottery.keys(families, locality), tiers))
        return families[order], tiers[order]

    def allowed(self, locality: int) -> Indices:
        """Return the families that are allowed at a locality, in rising order."""
        if self.is_open[locality]:
            everyone = np.arange(len(self._spec.families), dtype=np.int32)
            return np.asarray(everyone[self._are_admitted(locality, everyone)])
        return np.sort((self._known.get(locality) or self._named(locality))[0])

    def named_pairs(self, families: Indices) -> tuple[Indices, Indices]:
        """Return these families' allowed pairs at localities that are not open, by rising locality."""
        is_asked = np.zeros(len(self._spec.families), bool)
        is_asked[families] = True
        localities = np.flatnonzero(~self.is_open)
        rows = (self.allowed(locality) for locality in localities.tolist())
        asked = [row[is_asked[row]] for row in rows]
        return np.concatenate([np.zeros(0, np.int32), *asked]), np.repeat(localities, list(map(len, asked)))

    def open_pairs(self, families: Indices) -> Iterator[tuple[Indices, Indices]]:
        """Yield these families' allowed pairs at open localities, in batches, by rising locality."""
        localities = np.flatnonzero(self.is_open)
        step = max(1, _BATCH // max(len(families), 1))
        for first in range(0, len(localities), step):
            batch = localities[first : first + step]
            rows = [families[self._are_admitted(locality, families)] for locality in batch.tolist()]
            yield np.concatenate(rows), np.repeat(batch, list(map(len, rows)))

    @cached_property
    def stand_ins(self) -> Indices:
        """For each family, the first one that no open locality can tell from it."""
        space = self._space
        kinds = space.kinds.copy()
        is_special = ~space.unpinned
        if (incompatible := self._spec.incompatible) is not None:
            is_special[incompatible.items[self.is_open[incompatible.owners()]]] = True
        kinds[is_special] = -1 - np.flatnonzero(is_special)
        _, first, inverse = np.unique(kinds, return_index=True, return_inverse=True)
        return np.asarray(first[inverse])

    def _named(self, locality: int) -> tuple[Indices, Array]:
        """Return the allowed families at a locality that is not open, with their tiers or their scores."""
        spec = self._spec
        if locality in spec.priorities:
            families, values = spec.priorities[locality]
            if locality in self._holders:  # a guarantee holds even where the list leaves the family out
                holders = np.setdiff1d(self._holders[locality], families).astype(np.int32)
                families = np.append(families, holders)
                values = np.append(values, np.zeros_like(holders))
        else:
            assert spec.scores is not None
            families, values = spec.scores.row(locality)
        keep = self._are_admitted(locality, families)
        return families[keep], values[keep]

    def _are_admitted(self, locality: int, families: Indices) -> Mask:
        """Flag those that are allowed, of some families that the locality does not leave out of its list."""
        spec = self._spec
        keep: Mask = self._space.unpinned[families]
        if locality in spec.priorities and spec.scores is not None:
            keep &= np.isin(families, spec.scores.row(locality)[0], kind="table")
        if spec.incompatible is not None and len(barred := spec.incompatible.row(locality)[0]):
            keep &= ~np.isin(families, barred, kind="table")
        if not (self._keep_unfit and locality in spec.priorities):
            keep[keep] = self._space.fit_alone(locality, families[keep])
        return keep

    def _untied(self, locality: int, families: Indices, tiers: Array) -> Ranking:
        if not (tiers[1:] == tiers[:-1]).any():
            return families, tiers
        return families[np.lexsort((*self.lottery.keys(families, locality), tiers))], tiers
