"""Ways to bring one family to a locality, by moving families whose turn has not yet come.

They are proposed in floating point, cheapest first, and the caller checks them exactly. The work is
bounded by counts, and no family's preferences are looked at.
"""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import chain, combinations

import numpy as np

from knapmatch.mechanisms.budgeted.budget import ScoreBudget
from knapmatch.mechanisms.budgeted.ejections import Ejections, Way
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Mask, Values
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Move

# Raising any of these finds more ways, and takes longer.
_HOPS = 4  # moves in a chain of families of one size
_TRIED = 3  # ways proposed by moving one family out, and again by an exchange
_CANDIDATES = 14  # families considered from each side of an exchange
_MOST_BACK = 3  # families that come back the other way in an exchange
_MOST_ALONG = 1  # families that go along with the one that is brought
_REACH = 1.3  # allowances of adjusted loss, up to which a search is tried
_HOPELESS = 3  # allowances of adjusted loss, beyond which not even a quick way is tried

_TOLERANCE = 1e-9  # so that rounding does not hide a way that fits exactly
_PADDING = -1  # fills up a set of families; as an index, it picks a last row that stands for nobody


class MakingWay:
    """Finds ways to move one family, at one state of the matching.

    `movable` flags the other families that may be moved to make room for it.
    """

    def __init__(
        self, core: Core, budget: ScoreBudget, assignment: Assignment, movable: Mask, family: int
    ) -> None:
        self._core = core
        self._budget = budget
        self._scores = budget.scores
        self._assignment = assignment
        self._family = family
        self._home = int(assignment[family])
        self._sizes = core.space.sizes.astype(float)
        self._movable = np.flatnonzero(movable & (assignment != UNPLACED))
        self._free = (core.space.capacities - core.space.loads(assignment)).astype(float) * (1 + _TOLERANCE)
        if self._home != UNPLACED:
            self._free[self._home] += self._sizes[family]

    def to(self, locality: int, allowance: float) -> Iterator[Way]:
        """Yield the ways to a locality that lose no more than the allowance, the quick ones first."""
        family = self._family
        home = self._home
        estimate = float(self._budget.losses(np.array([family]), np.array([locality]), self._assignment)[0])
        if estimate > _HOPELESS * allowance + _TOLERANCE:
            return
        own = (0 if home == UNPLACED else self._scores[family, home]) - self._scores[family, locality]
        searched = self._searched(locality, _REACH * allowance - estimate, allowance - own)
        for loss, moves in chain(self._quick(locality), searched):
            if own + loss <= allowance:
                yield own + loss, [(family, home, locality), *moves]

    def nearby(self, locality: int) -> list[Way]:
        """List the quick ways to a locality, whatever they lose. Each loss is that of the others alone."""
        own = self._family, self._home, locality
        return [(loss, [own, *moves]) for loss, moves in self._quick(locality) if math.isfinite(loss)]

    def _quick(self, locality: int) -> list[Way]:
        """List the ways that need no search, the cheapest first. One of them is to move nobody else."""
        return sorted(
            [(0.0, []), *self._chain(locality), *self._one_out(locality), *self._exchanges(locality)]
        )

    @cached_property
    def _ejections(self) -> Ejections:
        return Ejections(self._budget, self._sizes, self._assignment, self._movable)

    def _searched(self, locality: int, reach: float, most: float) -> Iterator[Way]:
        """Yield the ways that the beam search finds. It runs only when the first is asked for."""
        if reach > 0:
            free = self._free.copy()
            free[locality] -= self._sizes[self._family]
            yield from self._ejections.ways(free, reach, most)

    def _losses(self, families: Indices) -> Values:
        """Give the score lost by each move, with a row for each family and a column for each locality."""
        now = self._scores[families, self._assignment[families]]
        return np.asarray(now[:, None] - self._scores[families])

    def _movable_at(self, locality: int) -> Indices:
        return np.asarray(self._movable[self._assignment[self._movable] == locality])

    @cached_property
    def _chains(self) -> tuple[Indices, Values, list[Indices], Values]:
        """The cheapest chains from every locality, in which each family makes room for the one before.

        It gives the movable families of this family's size; their losses; for each number of hops, the next
        locality from each; and the cost from each locality, which is NaN where there is room already.
        """
        size = self._sizes[self._family]
        alike = self._movable[(self._sizes[self._movable] == size).all(axis=1)]
        alike = alike[np.argsort(self._assignment[alike], kind="stable")]
        losses = self._losses(alike)
        hop = np.full((self._core.m, self._core.m), np.inf)  # the cheapest move between two localities
        homes, first = np.unique(self._assignment[alike], return_index=True)
        if len(alike):
            hop[homes] = np.minimum.reduceat(losses, first)
        np.fill_diagonal(hop, np.inf)
        has_room = (self._free >= size).all(axis=1)
        cost = np.where(has_room, 0, np.inf)
        onward = []
        for _ in range(_HOPS):
            through = hop + cost
            onward.append(through.argmin(axis=1))
            cost = np.where(has_room, 0, through.min(axis=1))
        return alike, losses, onward, np.where(has_room, np.nan, cost)

    def _chain(self, locality: int) -> Iterator[Way]:
        """Yield the cheapest chain out of a locality, unless it leaves some locality twice."""
        alike, losses, onward, cost = self._chains
        moves: list[Move] = []
        total = 0.0
        for following in reversed(onward):
            if not np.isfinite(cost[locality]):
                break
            here = np.flatnonzero(self._assignment[alike] == locality)
            to = int(following[locality])
            mover = here[losses[here, to].argmin()]
            moves.append((int(alike[mover]), locality, to))
            total += losses[mover, to]
            locality = to
        if moves and len({origin for _, origin, _ in moves}) == len(moves):
            yield total, moves

    def _one_out(self, locality: int) -> Iterator[Way]:
        """One family of any size leaves for wherever there is room."""
        here = self._movable_at(locality)
        here = here[(self._free[locality] + self._sizes[here] >= self._sizes[self._family]).all(axis=1)]
        losses = np.where((self._free >= self._sizes[here, None]).all(axis=2), self._losses(here), np.inf)
        losses[:, locality] = np.inf
        for cell in np.argsort(losses, axis=None, kind="stable")[:_TRIED].tolist():
            row, to = divmod(cell, self._core.m)
            yield losses.flat[cell], [(int(here[row]), locality, to)]

    def _sets(self, origin: int, to: int, most: int) -> tuple[Indices, Values, Values]:
        """Give the members, total sizes and losses of the sets of up to `most` families that could go."""
        here = self._movable_at(origin)
        losses = self._scores[here, origin] - self._scores[here, to]
        cheapest = np.argsort(losses, kind="stable")[: min(_CANDIDATES, int(np.isfinite(losses).sum()))]
        members = _subsets(len(cheapest), most)
        sizes = np.vstack([self._sizes[here[cheapest]], np.zeros(self._sizes.shape[1])])
        return (
            np.append(here[cheapest], _PADDING)[members],
            sizes[members].sum(axis=1),
            np.append(losses[cheapest], 0)[members].sum(axis=1),
        )

    def _exchanges(self, locality: int) -> Iterator[Way]:
        """Some families come back the other way, and some may go along."""
        if (home := self._home) == UNPLACED:
            return
        back, back_sizes, back_losses = self._sets(locality, home, _MOST_BACK)
        along, along_sizes, along_losses = self._sets(home, locality, _MOST_ALONG)
        net = along_sizes - back_sizes[:, None]
        fits_there = net + self._sizes[self._family] <= self._free[locality]
        fits_at_home = -net <= self._free[home]
        i, j = np.nonzero((fits_there & fits_at_home).all(axis=2))
        losses = back_losses[i] + along_losses[j]
        for way in np.argsort(losses, kind="stable")[:_TRIED].tolist():
            moves = [(f, locality, home) for f in back[i[way]].tolist() if f != _PADDING]
            moves += [(f, home, locality) for f in along[j[way]].tolist() if f != _PADDING]
            yield losses[way], moves


@cache
def _subsets(items: int, most: int) -> Indices:
    """List the subsets of ``range(items)`` with up to `most` members, as padded rows."""
    rows = [
        [*chosen, *[_PADDING] * (most - size)]
        for size in range(most + 1)
        for chosen in combinations(range(items), size)
    ]
    return np.array(rows)
