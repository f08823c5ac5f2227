"""Giving the room that is left to those who have no place."""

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
    scores = dict(zip(waiting.tolist(), score_table(core, waiting), strict=True))
    choices = core.choices
    control = Control()

    def listed(family: int) -> Indices:
        control.check()
        return choices.locality[choices.start[family] : choices.start[family + 1]]

    def by_score(family: int) -> Indices:
        best_first = np.argsort(-scores[family], kind="stable")
        return np.asarray(best_first[np.isfinite(scores[family][best_first])])

    placement = Placement(core, start)
    placement.add_unplaced([listed, by_score], allowed=by_score)
    return placement
