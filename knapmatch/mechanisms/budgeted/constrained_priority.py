"""Choosing in turn above a floor on the score (Acharya, Bansak and Hainmueller)."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from knapmatch.mechanisms.budgeted.budget import ScoreBudget
from knapmatch.mechanisms.budgeted.ejections import Way
from knapmatch.mechanisms.budgeted.making_way import MakingWay
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, FamilyId, Places
from knapmatch.model.conditions.watches import Watches
from knapmatch.model.honouring import core_keeping
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.placement import Placement
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching, one_trade
from knapmatch.model.results.feasibility import starting_point
from knapmatch_solvers.control import Control, Counted

_SMALL_MARKET = 20_000  # ways to place everyone, up to which all are tried
_SMALL_DEPTH = 100  # families, up to which that search may recurse
# What a first choice is worth, and what making way for one may cost, in even shares of the budget that is
# left. Raising either gives more to those who choose early, and leaves less for those who come late.
_FIRST_CHOICE = 12.0
_MAKING_WAY = 8.0


def constrained_priority(
    market: Market, start: Places, *, keep_score: float = 0.98, order: Sequence[FamilyId] | None = None
) -> Matching:
    """In turn, each family takes its best locality that leaves a placement of the rest above a floor.

    Whoever has a place in `start` has one in the result, and every condition is kept. But families are
    moved to make way before their turn, so **some end worse off** than at `start`, perhaps at a locality
    that they did not list. A family ranks the locality that it starts at after its list, if it is not in it.

    What a family is offered depends only on the lists of those before it, since the searches are bounded
    by work and not by time. So this is strategy-proof, if `start` does not depend on the lists. In a small
    market the search is complete. In a larger one it tries short chains and exchanges, and a family may
    spend only so many even shares of the budget that is left, so that those who come late have some too.

    Parameters
    ----------
    market, start
        A market with scores and preferences, and a feasible matching in it.
    keep_score
        The share of the start's total score that is kept. With costs, 0.98 lets the total cost rise by 2%.
    order
        The families that choose first. The rest follow by lottery. The first of some linked families
        chooses for them all.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves, as one trade.

    Raises
    ------
    InputError
        If `start` is not feasible, or the market has no scores.

    Examples
    --------
    >>> import knapmatch as km
    >>> wishes = {"scores": {"a": {"S": 9, "T": 10}}, "preferences": {"a": ["S", "T"]}}
    >>> market = km.Market({"a": 1}, {"S": 1, "T": 1}, **wishes)
    >>> [km.constrained_priority(market, {"a": "T"}, keep_score=kept)["a"] for kept in (0.9, 0.95)]
    ['S', 'T']
    """
    core = core_keeping(market, "constrained_priority").judging(start)
    first = starting_point(core, start)
    turns = core.spec.families.order(() if order is None else order, "order", core.lottery)
    turns = [family for family in turns if core.space.unpinned[family]]
    budget = ScoreBudget(core, first, keep_score)
    ways = np.log(np.isfinite(budget.scores[turns]).sum(axis=1) + (first[turns] == UNPLACED)).sum()
    is_small = ways <= math.log(_SMALL_MARKET) and len(turns) < _SMALL_DEPTH
    choosing = _ByEnumeration(core, first, budget) if is_small else _ByMakingWay(core, first, budget)
    control = Control()
    for done, family in enumerate(turns):
        control.report(Counted(done, len(turns)))
        choosing.take_turn(family, _wishes(core, family, int(first[family])))
    return core.matching(choosing.assignment, one_trade(first, choosing.assignment))


def _wishes(core: Core, family: int, start: int) -> list[int]:
    """Its list, and after it the locality that it started at, or it could gain by listing that."""
    choices = core.choices
    listed: list[int] = choices.locality[choices.start[family] : choices.start[family + 1]].tolist()
    return listed if start == UNPLACED or start in listed else [*listed, start]


class _ByMakingWay:
    """It holds one placement of everyone that is above the floor, and mends that after each choice."""

    def __init__(self, core: Core, start: Assignment, budget: ScoreBudget) -> None:
        self._core = core
        self._budget = budget
        self._floor = budget.watch()
        self._placement = Placement(core, start, self._floor)
        self.assignment = self._placement.assignment
        self._waiting = core.space.unpinned.copy()
        self._single = ~np.isin(np.arange(core.n), list(core.companions))

    def take_turn(self, family: int, listed: list[int]) -> None:
        """The family takes the first of its wishes for which a way is found, and is never moved again."""
        if not self._waiting[family]:
            return
        allowance = self._allowance(family)
        self._waiting[self._core.companions.get(family, [family])] = False
        making_way = MakingWay(
            self._core, self._budget, self.assignment, self._waiting & self._single, family
        )
        for locality in takewhile(lambda locality: locality != self.assignment[family], listed):
            ways = (
                making_way.to(locality, allowance)
                if self._single[family]
                else [self._in_company(family, locality)]
            )
            for loss, moves in ways:
                if loss <= allowance and self._placement.allows(moves):
                    self._placement.make(moves)
                    return

    def _allowance(self, family: int) -> float:
        """The loss that gives the best chance of a first choice for the budget, whatever the family lists.

        With `n` of its localities on offer, that chance is in proportion to `n`, and it spends their mean.
        """
        spare = float(self._floor.spare)
        even_share = spare / self._waiting.sum()
        allowed = np.flatnonzero(np.isfinite(self._budget.scores[family]))
        losses = np.sort(
            np.maximum(self._budget.losses(np.full(len(allowed), family), allowed, self.assignment), 0)
        )
        offered = np.arange(1, len(losses) + 1)
        merit = _FIRST_CHOICE * even_share * offered / len(losses) - np.cumsum(losses) / offered
        return min(spare, (losses[merit.argmax()] if len(losses) else 0) + _MAKING_WAY * even_share)

    def _in_company(self, family: int, locality: int) -> Way:
        """Linked families move only together, and only into free room."""
        moves = self._placement.moves_to(family, locality)
        scores = self._budget.scores
        loss = sum(
            (0 if origin == UNPLACED else scores[f, origin]) - scores[f, to] for f, origin, to in moves
        )
        return loss, moves


class _ByEnumeration:
    """It holds every placement that is above the floor, and narrows them down."""

    def __init__(self, core: Core, start: Assignment, budget: ScoreBudget) -> None:
        self._left = [start]
        self._start = start
        self._options = {
            family: [
                *np.flatnonzero(np.isfinite(budget.scores[family])).tolist(),
                *[UNPLACED] * int(start[family] == UNPLACED),
            ]
            for family in np.flatnonzero(core.space.unpinned).tolist()
        }
        self._rooms = core.space.rooms()
        self._watches = Watches(core.conditions, start), budget.watch()
        self._extend(list(self._options), start.copy())
        self._left.sort(key=lambda each: (int((each != start).sum()), -core.scores(each).sum()))

    def _extend(self, families: list[int], assignment: Assignment) -> None:
        if not families:
            moves = one_trade(self._start, assignment)
            if moves and all(watch.allows(moves[0]) for watch in self._watches):
                self._left.append(assignment.copy())
            return
        family, *rest = families
        for locality in self._options[family]:
            assignment[family] = locality
            if locality == UNPLACED:
                self._extend(rest, assignment)
            elif (room := self._rooms[locality]).fits(family):
                room.add(family)
                self._extend(rest, assignment)
                room.remove(family)

    @property
    def assignment(self) -> Array:
        return self._left[0]

    def take_turn(self, family: int, listed: list[int]) -> None:
        """One that is offered nothing in its list keeps the place that it has in the nearest placement."""
        offered = {int(each[family]) for each in self._left}
        taken = next((locality for locality in listed if locality in offered), self.assignment[family])
        self._left = [each for each in self._left if each[family] == taken]
