"""Knapsack top trading cycles from an endowment."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple, get_args

import networkx as nx
import numpy as np

from knapmatch.mechanisms.budgeted.budget import ScoreBudget
from knapmatch.mechanisms.top_trading.pointing import TopTrading
from knapmatch.model.basics.choices import PointingRule, RejectionRule
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, FamilyId, Indices, Mask, Places
from knapmatch.model.conditions.condition import Watch
from knapmatch.model.conditions.score_floors import exact_sum
from knapmatch.model.conditions.watches import Watches
from knapmatch.model.errors import choose
from knapmatch.model.honouring import core_keeping
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.placement import Placement
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching, Move
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.results.figures import ranks

# The search under `keep_score`. Each bisection is a whole run of top trading.
_PASSES = 3  # each trades on from the best result so far; more may gain ranks, and take longer
_BISECTIONS = 9  # limits tried in a pass; more find a finer limit, and take longer
_NEARLY_NOTHING = Fraction(1, 50)  # with this share left the budget counts as spent; more lowers the limits
_LEAST_GAIN = 1e-12  # keeps a move that gains no rank from dividing by zero


def kttce(
    market: Market,
    start: Places,
    *,
    pointing: PointingRule = "lexicographic",
    rejection_order: RejectionRule | list[FamilyId] | tuple[FamilyId, ...] = "largest",
    keep_score: float | None = None,
) -> Matching:
    """KTTC with an endowment (Delacretaz, Kominers and Teytelboym 2020, Algorithm 2).

    Families trade up from `start`, and nobody ends worse off. With capacities only, monotonic sizes and
    the default `pointing`, some family gains whenever an improving chain exists (Theorem 4), even if
    lists have ties. With houses or general constraints, or another `pointing`, every chain may be missed.

    The market's conditions are kept, by refusing the cycles that would break them. That too gives up
    strategy-proofness. Linked families move last, together, and only into room that is free.

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it.
    pointing
        The order in which a locality points at families:

        - ``"lexicographic"``: its own first, larger total size first, then by priority.
        - ``"endowed"``: its own first, by priority.
        - ``"priority"``: by priority alone. Unlike the other two, this is not strategy-proof.
    rejection_order
        Picks the family to reject when no cycle is feasible: ``"largest"``, ``"smallest"``, ``"random"``,
        or a list of families. The lottery settles the rest.
    keep_score
        The share of the start's total score that is kept, such as 0.98. Families may then move only where
        little is lost, counting what the room is worth to others. How little depends on everyone's
        lists, so this is **not strategy-proof**; `constrained_priority` is. With costs, 0.98 lets the
        total cost rise by 2%.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves.

    Raises
    ------
    InputError
        If `start` is not feasible, or an option is not one of those above.

    Examples
    --------
    a and b swap. c would like S too, but keeps the place that it has:

    >>> import knapmatch as km
    >>> lists = {"a": ["S", "T"], "b": ["T", "S"], "c": ["S", "T"]}
    >>> market = km.Market({"a": 2, "b": 2, "c": 1}, {"S": 2, "T": 3}, preferences=lists)
    >>> km.kttce(market, start={"a": "T", "b": "S", "c": "T"})
    Matching({'a': 'S', 'b': 'T', 'c': 'T'})
    """
    core = core_keeping(market, "kttce", keeps=["guaranteed"]).judging(start)
    choose("pointing", pointing, get_args(PointingRule))
    order = _rejection_order(core, rejection_order)
    endowment = starting_point(core, start)
    trading = _Trading(core, pointing, order)
    result = _Traded(endowment, [])
    if keep_score is not None:
        result = _trade_within_budget(ScoreBudget(core, endowment, keep_score), trading, result)
    elif _may_trade(core, endowment):
        result = trading.once(result)
    return core.matching(*result)


class _Traded(NamedTuple):
    assignment: Assignment
    trades: list[list[Move]]


class _Trading:
    """Runs top trading on one market, with the user's options."""

    def __init__(self, core: Core, pointing: str, order: list[int]) -> None:
        self.core = core
        self._pointing = pointing
        self._order = order
        self._turn = np.argsort(order)

    def once(
        self,
        earlier: _Traded,
        offered: Mask | None = None,
        floor: Watch | None = None,
        blame: Callable[[Move], float] | None = None,
    ) -> _Traded:
        """Trade on from an `earlier` result, using only the `offered` entries and keeping the score `floor`.

        Of a cycle that is not allowed, the move with most `blame` is refused. By default that is the move
        whose family is first in the rejection order.
        """
        core = self.core
        start = earlier.assignment
        settled = ~core.space.unpinned
        settled[list(core.companions)] = True
        floors = [floor] if floor else []
        watches: list[Watch] = [Watches(core.conditions, start)] if core.conditions else []
        watches += floors
        culprit = partial(max, key=self._earliness if blame is None else blame)
        rankings = [_pointing_order(core, start, k, self._pointing) for k in range(core.m)]
        engine = TopTrading(core, start, rankings, settled, offered, watches, culprit)
        assignment = engine.run(self._order)
        if not core.companions:
            return _Traded(assignment, earlier.trades + engine.trades)
        placement = Placement(core, assignment, *floors)
        _move_linked(core, placement)
        return _Traded(placement.assignment, earlier.trades + engine.trades + placement.trades)

    def _earliness(self, move: Move) -> float:
        """Score a move higher the earlier its family is in the rejection order."""
        return -int(self._turn[move[0]])


def _may_trade(core: Core, start: Assignment) -> bool:
    """Tell whether a first trade could be made. It needs a wish for free room, or a ring of wishes.

    Top trading takes a step for each family and each locality that points at it, even if nobody moves.
    """
    choices = core.choices
    wishes = core.desired(start)
    family = choices.family[wishes]
    wanted = choices.locality[wishes]
    if core.space.fit_beside(core.space.rooms(start), family, wanted).any():
        return True
    is_placed = start[family] != UNPLACED
    edges = np.unique(start[family[is_placed]].astype(np.int64) * core.m + wanted[is_placed])
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_edges_from(np.column_stack(np.divmod(edges, core.m)).tolist())
    return not nx.is_directed_acyclic_graph(graph)


def _move_linked(core: Core, placement: Placement) -> None:
    """Move each set of linked families to a place with room that some prefer and none likes less."""
    choices = core.choices
    levels = core.levels(placement.assignment)
    for families in core.spec.together:
        gains: dict[int, list[int]] = defaultdict(list)
        for family in families:
            for entry in range(choices.start[family], choices.start[family + 1]):
                if (gain := int(levels[family] - choices.level[entry])) >= 0:
                    gains[int(choices.locality[entry])].append(gain)
        for locality in sorted(gains, key=lambda k: -sum(gains[k])):
            moves = placement.moves_to(families[0], locality)
            if len(gains[locality]) == len(families) and any(gains[locality]) and placement.allows(moves):
                placement.make(moves)
                break


def _trade_within_budget(budget: ScoreBudget, trading: _Trading, start: _Traded) -> _Traded:
    """Try several limits on what a move may lose for each rank that it gains, and keep the best result."""
    core = trading.core
    choices = core.choices

    def blame(move: Move) -> float:
        family, _, locality = move
        return at_start[family] - float(budget.adjusted[family, locality])

    def spent(result: _Traded) -> Fraction:
        return exact_sum(core.scores(start.assignment)) - exact_sum(core.scores(result.assignment))

    def merit(result: _Traded) -> float:
        return float((1 / ranks(core, result.assignment)).sum())

    if spent(unlimited := trading.once(start)) <= budget.total:
        return unlimited
    best = start
    adjusted = budget.adjusted[np.arange(core.n), start.assignment]
    at_start: list[float] = np.where(start.assignment == UNPLACED, 0, adjusted).tolist()
    for _ in range(_PASSES):
        earlier = best
        floor = budget.watch()
        floor.spare -= spent(earlier)
        gains = 1 / (choices.level + 1) - 1 / ranks(core, earlier.assignment)[choices.family]
        losses = budget.losses(choices.family, choices.locality, earlier.assignment)
        prices = losses / np.maximum(gains, _LEAST_GAIN)
        limits = np.sort(prices[core.desired(earlier.assignment)])
        if not len(limits):
            break
        # Bisect, on a logarithmic scale, the number of the cheapest moves that are offered.
        low, high = 1.0, float(len(limits))
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            watch = copy.copy(floor)
            result = trading.once(earlier, prices <= limits[round(middle) - 1], watch, blame)
            best = max(best, result, key=merit)
            if watch.spare <= floor.spare * _NEARLY_NOTHING:
                high = middle
            else:
                low = middle
        if best is earlier:
            break
    return best


def _pointing_order(core: Core, endowment: Assignment, locality: int, pointing: str) -> Indices:
    """List the families in the order in which a locality points at them."""
    families = core.ranking(locality)[0]
    if pointing == "priority":
        return families
    is_own = endowment[families] == locality
    own = families[is_own]
    if pointing == "lexicographic":
        own = own[np.argsort(-core.space.size_ranks[own], kind="stable")]
    return np.concatenate([own, families[~is_own]])


def _rejection_order(core: Core, order: str | Sequence[FamilyId]) -> list[int]:
    """Turn the option ``rejection_order`` into a list of all the families."""
    if not isinstance(order, str):
        return core.spec.families.order(order, "rejection_order", core.lottery)
    signs = {"largest": -1, "smallest": 1, "random": 0}
    keys = signs[choose("rejection_order", order, signs)] * core.space.size_ranks[core.lottery]
    return list(core.lottery[np.argsort(keys, kind="stable")].tolist())
