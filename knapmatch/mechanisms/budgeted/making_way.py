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
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.indexed.core import Core
from knapmatch.model.matching import Move

_HOPS = 4  # in a chain of families of one size
_TRIED = 3  # exchanges between two localities
_CANDIDATES = 14  # from each of them
_REACH, _HOPELESS = 1.3, 3  # allowances of adjusted loss, up to which a search and a quick way are tried
_ROUNDING = 1 + 1e-9


class MakingWay:
    """For one family at one state of the matching. `movable` flags the others that may be moved."""

    def __init__(
        self, core: Core, budget: ScoreBudget, assignment: Assignment, movable: Array, family: int
    ) -> None:
        self._budget, self._scores, self._assignment, self._family = budget, budget.scores, assignment, family
        self._core, self._home = core, int(assignment[family])
        self._sizes = core.space.sizes.astype(float)
        self._movable = np.flatnonzero(movable & (assignment != UNPLACED))
        self._free = (core.space.capacities - core.space.loads(assignment)).astype(float) * _ROUNDING
        if self._home != UNPLACED:
            self._free[self._home] += self._sizes[family]

    def to(self, locality: int, allowance: float) -> Iterator[Way]:
        """Those that lose no more than the allowance: the quick ones first, then those that take a search."""
        family, home = self._family, self._home
        estimate = float(self._budget.losses(np.array([family]), np.array([locality]), self._assignment)[0])
        if estimate > _HOPELESS * allowance + 1e-9:
            return
        own = (0 if home == UNPLACED else self._scores[family, home]) - self._scores[family, locality]
        for loss, moves in chain(
            self._quick(locality), self._searched(locality, _REACH * allowance - estimate, allowance - own)
        ):
            if own + loss <= allowance:
                yield own + loss, [(family, home, locality), *moves]

    def nearby(self, locality: int) -> list[Way]:
        """The quick ways, whatever they lose. The loss is that of the others alone."""
        own = self._family, self._home, locality
        return [(loss, [own, *moves]) for loss, moves in self._quick(locality) if math.isfinite(loss)]

    def _quick(self, locality: int) -> list[Way]:
        return sorted(
            [(0.0, []), *self._chain(locality), *self._one_out(locality), *self._exchanges(locality)]
        )

    @cached_property
    def _ejections(self) -> Ejections:
        return Ejections(self._budget, self._sizes, self._assignment, self._movable)

    def _searched(self, locality: int, reach: float, most: float) -> Iterator[Way]:
        if reach > 0:
            free = self._free.copy()
            free[locality] -= self._sizes[self._family]
            yield from self._ejections.ways(free, reach, most)

    def _losses(self, families: Array) -> Array:
        """These families x localities."""
        return np.asarray(
            self._scores[families, self._assignment[families]][:, None] - self._scores[families]
        )

    def _at(self, locality: int) -> Array:
        return np.asarray(self._movable[self._assignment[self._movable] == locality])

    @cached_property
    def _chains(self) -> tuple[Array, Array, list[Array], Array]:
        """Cheapest chains from every locality, in which each family makes room for the last."""
        size, places = self._sizes[self._family], self._core.m
        alike = self._movable[(self._sizes[self._movable] == size).all(axis=1)]
        alike = alike[np.argsort(self._assignment[alike], kind="stable")]
        losses, hop = self._losses(alike), np.full((places, places), np.inf)
        homes, first = np.unique(self._assignment[alike], return_index=True)
        if len(alike):
            hop[homes] = np.minimum.reduceat(losses, first)
        np.fill_diagonal(hop, np.inf)
        has_room = (self._free >= size).all(axis=1)
        cost, onward = np.where(has_room, 0, np.inf), []
        for _ in range(_HOPS):
            through = hop + cost
            onward.append(through.argmin(axis=1))
            cost = np.where(has_room, 0, through.min(axis=1))
        return alike, losses, onward, np.where(has_room, np.nan, cost)

    def _chain(self, locality: int) -> Iterator[Way]:
        alike, losses, onward, cost = self._chains
        moves: list[Move] = []
        total = 0.0
        for following in reversed(onward):
            if not np.isfinite(cost[locality]):
                break
            here, to = np.flatnonzero(self._assignment[alike] == locality), int(following[locality])
            mover = here[losses[here, to].argmin()]
            moves.append((int(alike[mover]), locality, to))
            total, locality = total + losses[mover, to], to
        if moves and len({origin for _, origin, _ in moves}) == len(moves):
            yield total, moves

    def _one_out(self, locality: int) -> Iterator[Way]:
        """One family of any size leaves for wherever there is room."""
        here = self._at(locality)
        here = here[(self._free[locality] + self._sizes[here] >= self._sizes[self._family]).all(axis=1)]
        losses = np.where((self._free >= self._sizes[here, None]).all(axis=2), self._losses(here), np.inf)
        losses[:, locality] = np.inf
        for cell in np.argsort(losses, axis=None, kind="stable")[:_TRIED].tolist():
            yield losses.flat[cell], [(int(here[cell // self._core.m]), locality, cell % self._core.m)]

    def _sets(self, origin: int, to: int, most: int) -> tuple[Array, Array, Array]:
        """Sets of up to `most` families that could go: their members, padded with -1; sizes; and losses."""
        here = self._at(origin)
        losses = self._scores[here, origin] - self._scores[here, to]
        cheapest = np.argsort(losses, kind="stable")[: min(_CANDIDATES, int(np.isfinite(losses).sum()))]
        members = _subsets(len(cheapest), most)
        sizes = np.vstack([self._sizes[here[cheapest]], np.zeros(self._sizes.shape[1])])
        return (
            np.append(here[cheapest], -1)[members],
            sizes[members].sum(axis=1),
            np.append(losses[cheapest], 0)[members].sum(axis=1),
        )

    def _exchanges(self, locality: int) -> Iterator[Way]:
        """Some families come back the other way, and some may go along."""
        if (home := self._home) == UNPLACED:
            return
        back, back_sizes, back_losses = self._sets(locality, home, 3)
        along, along_sizes, along_losses = self._sets(home, locality, 1)
        net = along_sizes - back_sizes[:, None]
        fits = ((net + self._sizes[self._family] <= self._free[locality]) & (-net <= self._free[home])).all(
            axis=2
        )
        i, j = np.nonzero(fits)
        losses = back_losses[i] + along_losses[j]
        for way in np.argsort(losses, kind="stable")[:_TRIED].tolist():
            moves = [(f, locality, home) for f in back[i[way]].tolist()] + [
                (f, home, locality) for f in along[j[way]].tolist()
            ]
            yield losses[way], [move for move in moves if move[0] >= 0]


@cache
def _subsets(items: int, most: int) -> Array:
    rows = [
        [*chosen, *[-1] * (most - size)]
        for size in range(most + 1)
        for chosen in combinations(range(items), size)
    ]
    return np.array(rows)
