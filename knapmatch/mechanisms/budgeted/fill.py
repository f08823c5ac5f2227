"""Giving the room that is left to those who have no place."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, Places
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
    placement, waiting = Placement(core, start), core.lottery[start[core.lottery] == UNPLACED]
    scores = dict(zip(waiting.tolist(), score_table(core, waiting), strict=True))
    choices, control = core.choices, Control()

    def listed(family: int) -> Array:
        return choices.locality[choices.start[family] : choices.start[family + 1]]

    def by_score(family: int) -> Array:
        return np.argsort(-scores[family], kind="stable")

    def add(family: int, localities: Array) -> None:
        is_allowed = np.isfinite(sum(scores[each] for each in core.companions.get(family, [family])))
        for locality in localities[is_allowed[localities]].tolist():
            if placement.rooms[locality].fits(family) and placement.allows(
                moves := placement.moves_to(family, locality)
            ):
                placement.make(moves)
                return

    while True:  # one family's coming may let a condition admit another
        added = len(placement.trades)
        for options in listed, by_score:
            control.check()
            for family in scores:
                if placement.assignment[family] == UNPLACED:
                    add(family, options(family))
        if added == len(placement.trades) or not core.conditions:
            return placement
