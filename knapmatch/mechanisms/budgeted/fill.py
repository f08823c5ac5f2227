"""Giving the room that is left to those who have no place."""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import filterfalse

import numpy as np

from knapmatch.model.basics.lists import UNPLACED, Lists
from knapmatch.model.basics.types import Assignment, Indices, Places
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.placement import Localities, Placement, score_table
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.rooms.room import Room
from knapmatch_solvers.control import Control


def fill(market: Market, start: Places) -> Matching:
    """The unplaced take what room is left, in the order of the lottery. Nobody else moves.

    Each takes the best locality in its list that has room. Those who are still unplaced then take the
    allowed locality with room where their score is highest, **though they did not list it**. Every
    condition is kept, and in the end no unplaced family, or set of linked families, can be added anywhere.

    Parameters
    ----------
    market, start
        A market, and a feasible matching in it.

    Returns
    -------
    Matching
        Its ``trades`` lists who was added.

    Raises
    ------
    InputError
        If `start` is not feasible.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market({"a": 1, "b": 1}, {"S": 1, "T": 1}, preferences={"a": ["S"], "b": ["S"]})
    >>> km.fill(market, {"a": "S"})
    Matching({'a': 'S', 'b': 'T'})
    """
    core = core_of(market).judging(start)
    placement = filled(core, starting_point(core, start))
    return core.matching(placement.assignment, placement.trades)


def filled(core: Core, start: Assignment) -> Placement:
    """The start with the unplaced added: first at localities that they list, and then at any."""
    waiting = np.flatnonzero(start == UNPLACED)
    placement = Placement(core, start)
    if not len(waiting):
        return placement
    allowed = (
        _InOrder(core, waiting, placement.rooms) if core.spec.scores is None else _by_score(core, waiting)
    )
    choices = core.choices
    control = Control()

    def listed(family: int) -> list[int]:
        control.check()
        return list(choices.locality[choices.start[family] : choices.start[family + 1]].tolist())

    placement.add_unplaced([listed, allowed], allowed=allowed)
    return placement


def _by_score(core: Core, families: Indices) -> Localities:
    """From each of these families to the localities where it is allowed, the best first."""
    scores = dict(zip(families.tolist(), score_table(core, families), strict=True))

    def localities(family: int) -> list[int]:
        best_first = np.argsort(-scores[family], kind="stable")
        return list(best_first[np.isfinite(scores[family][best_first])].tolist())

    return localities


class _InOrder:
    """The same with no scores: the localities in their own order, less some where the family cannot fit."""

    def __init__(self, core: Core, families: Indices, rooms: Sequence[Room]) -> None:
        """The `rooms` may only get fuller from now on."""
        self._rooms = rooms
        owners, naming = core.rankings.named_pairs(families)
        self._naming = Lists.from_pairs(core.n, owners, naming, naming)
        self._open = deque(np.flatnonzero(core.rankings.is_open).tolist())
        self._barred: dict[int, set[int]] = defaultdict(set)
        if (incompatible := core.spec.incompatible) is not None:
            asked = np.isin(incompatible.items, families)
            pairs = np.column_stack([incompatible.items, incompatible.owners()])
            for family, locality in pairs[asked].tolist():
                self._barred[family].add(locality)

    def __call__(self, family: int) -> Iterable[int]:
        while self._open and self._rooms[self._open[0]].is_full:
            self._open.popleft()
        unbarred = filterfalse(self._barred[family].__contains__, self._open)
        return heapq.merge(self._naming.row(family)[0].tolist(), unbarred)
