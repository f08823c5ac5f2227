"""Giving the room that is left to those who have no place."""

from collections.abc import Callable

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Places
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.rooms.placement import Placement, score_table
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
    core = core_of(market)
    placement = filled(core, starting_point(core, start))
    return core.matching(placement.assignment, placement.trades)


def filled(core: Core, start: Assignment) -> Placement:
    """The start with the unplaced added: first at localities that they list, and then at any."""
    waiting = np.flatnonzero(start == UNPLACED)
    allowed = _in_order(core, waiting) if core.spec.scores is None else _by_score(core, waiting)
    choices = core.choices
    control = Control()

    def listed(family: int) -> Indices:
        control.check()
        return choices.locality[choices.start[family] : choices.start[family + 1]]

    placement = Placement(core, start)
    placement.add_unplaced([listed, allowed], allowed=allowed)
    return placement


def _by_score(core: Core, families: Indices) -> Callable[[int], Indices]:
    """From each of these families to the localities where it is allowed, the best first."""
    scores = dict(zip(families.tolist(), score_table(core, families), strict=True))

    def localities(family: int) -> Indices:
        best_first = np.argsort(-scores[family], kind="stable")
        return np.asarray(best_first[np.isfinite(scores[family][best_first])])

    return localities


def _in_order(core: Core, families: Indices) -> Callable[[int], Indices]:
    """The same with no scores. A pair takes one bit: for a country, a number each would take gigabytes."""
    row_of = np.full(core.n, -1)
    row_of[families] = np.arange(len(families))
    bits = np.zeros((len(families), (core.m + 7) // 8), np.uint8)
    for locality in range(core.m if len(families) else 0):
        rows = row_of[core.allowed(locality)]
        bits[rows[rows >= 0], locality // 8] |= 128 >> locality % 8
    return lambda family: np.flatnonzero(np.unpackbits(bits[row_of[family]]))
