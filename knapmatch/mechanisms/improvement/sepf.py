"""Student exchange under partial fairness (Dur, Gitmez and Yilmaz 2019).

``docs/trading.md`` says how it extends to sizes and to any start.
"""

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import get_args

import numpy as np

from knapmatch.mechanisms.deferred.pfda import family_optimal
from knapmatch.mechanisms.improvement.exchange import Exchange
from knapmatch.model.basics.choices import CycleChoice
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import Assignment, Indices, Places
from knapmatch.model.errors import choose, refusal
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching, Trade
from knapmatch.model.results.feasibility import starting_point

CycleRule = Callable[[Sequence[tuple[Trade, ...]]], tuple[Trade, ...]]
MOST_OFFERED = 1000  # moves shown to the user's rule at once; more give it a wider choice, and take longer
_RELABEL_AFTER = 32  # failed searches between relabellings; more relabel less often, and search in vain more


def sepf(market: Market, start: Places | None = None, *, rule: CycleChoice | CycleRule = "first") -> Matching:
    """Student exchange under partial fairness (Dur, Gitmez and Yilmaz 2019, Section 3.1).

    A family moves up if every higher-priority family that also wants the place allows it, by the
    market's ``consent`` and ``overrides`` or by a tie. Moves go on until none is left. From any
    feasible `start` (by default `pfda`'s result) nobody ends worse off, and no disallowed violation is
    new. With unit sizes, strict preferences and a partially stable start, the result is constrained
    efficient. Not strategy-proof.

    Each move costs a shortest-path search. With several dimensions, proving that no move is left can
    take time exponential in the localities that candidate cycles visit twice.

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it: by default, `pfda`'s result.
    rule
        Picks the next move: ``"first"`` (families in lottery order, each trying its best option),
        ``"random"`` (from the market's seed), or a function that is given up to 1,000 of the possible
        moves, each a tuple of `Trade`, and returns one.

    Returns
    -------
    Matching
        Its ``trades`` lists the moves.

    Raises
    ------
    InputError
        If `start` is not feasible, there is neither a start nor preferences, or `rule` is unknown or
        returns a move that it was not given.

    Examples
    --------
    a and b can swap only if c lets a pass it at S:

    >>> import knapmatch as km
    >>> market = km.Market(
    ...     dict.fromkeys("abc", 1),
    ...     {"S": 1, "T": 1},
    ...     preferences={"a": ["S", "T"], "b": ["T", "S"], "c": ["S"]},
    ...     priorities={"S": ["b", "c", "a"], "T": ["a", "b"]},
    ... )
    >>> km.sepf(market)
    Matching({'a': 'T', 'b': 'S', 'c': None})
    >>> km.sepf(market.replace(consent=["c"]))
    Matching({'a': 'S', 'b': 'T', 'c': None})
    """
    core = unconditional_core(market, "sepf", keeps=["guaranteed"]).judging(start)
    return exchange_by_rule(core, improvement_start(core, start, "sepf"), core.entry_reach, rule)


def sepf_outcomes(market: Market, start: Places | None = None, *, limit: int = 100_000) -> list[Matching]:
    """Every matching at which `sepf` can end, under any rule. For small markets.

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it: by default, `pfda`'s result.
    limit
        The most moves to try.

    Returns
    -------
    list of Matching
        Each outcome once.

    Raises
    ------
    InputError
        Once more than `limit` moves have been tried; if `start` is not feasible; or if there is neither a
        start nor preferences.

    Examples
    --------
    Either a or b can swap with c:

    >>> import knapmatch as km
    >>> market = km.Market(
    ...     dict.fromkeys("abc", 1),
    ...     {"S": 1, "T": 2},
    ...     preferences={"a": ["S", "T"], "b": ["S", "T"], "c": ["T", "S"]},
    ...     priorities={"S": ["c", "b", "a"], "T": ["a", "b", "c"]},
    ...     consent="all",
    ... )
    >>> km.sepf_outcomes(market, start={"a": "T", "b": "T", "c": "S"})
    [Matching({'a': 'S', 'b': 'T', 'c': 'T'}), Matching({'a': 'T', 'b': 'S', 'c': 'T'})]
    """
    core = unconditional_core(market, "sepf_outcomes", keeps=["guaranteed"]).judging(start)
    left = whole_number("limit", limit)
    first = tuple(improvement_start(core, start, "sepf_outcomes").tolist())
    seen = {first}
    unvisited = [first]
    outcomes = []
    while unvisited:
        places = unvisited.pop()
        exchange = Exchange(core, np.array(places, np.int32), core.entry_reach)
        moves = list(islice(exchange.moves(), left + 1))
        left -= len(moves)
        if left < 0:
            raise refusal(
                None, f"sepf_outcomes tried more than {limit:,} moves", cure="raise limit, or use sepf"
            )
        if not moves:
            outcomes.append(places)
        for move in moves:
            changed = {exchange.family[entry]: exchange.locality[entry] for entry in move}
            after = tuple(changed.get(family, place) for family, place in enumerate(places))
            if after not in seen:
                seen.add(after)
                unvisited.append(after)
    return [core.matching(np.array(places, np.int32)) for places in sorted(outcomes)]


def improvement_start(core: Core, start: Places | None, call: str) -> Assignment:
    """Give the assignment to improve on: the user's `start` once it is checked, or else `pfda`'s result."""
    if start is not None:
        return starting_point(core, start)
    core.require_preferences(call)
    return family_optimal(core)


def exchange_by_rule(
    core: Core, start: Assignment, reach: Indices, rule: CycleChoice | CycleRule
) -> Matching:
    """Make the moves that `rule` picks until none is left.

    `reach` gives, for each entry of `core.choices`, the lowest tier that may override its priority.
    """
    exchange = Exchange(core, start, reach)
    if callable(rule):
        moves = _chosen_by(core, exchange, rule)
    elif choose("rule", rule, get_args(CycleChoice)) == "random":
        moves = _in_turn(core, exchange, random.Random(core.spec.seed))
    else:
        moves = _in_turn(core, exchange, None)
    for move in moves:
        exchange.make(move)
    return core.matching(np.array(exchange.place, np.int32), exchange.trades)


def _in_turn(core: Core, exchange: Exchange, chance: random.Random | None) -> Iterator[list[int]]:
    """Pass over the families again and again, until a whole pass finds no move."""
    families = core.lottery.tolist()
    moved = True
    while moved:
        moved = False
        labels = exchange.components()
        failed = set()
        if chance:
            chance.shuffle(families)
        for family in families:
            options = sorted(exchange.options.get(family, ()))
            if chance:
                chance.shuffle(options)
            for entry in options:
                edge = exchange.edge(entry)
                # The defaults differ, so a node that is newer than the labels shares a label with none.
                if edge in failed or labels.get(edge[0], -1) != labels.get(edge[1], -2):
                    continue
                if move := exchange.move_with(entry):
                    moved = True
                    yield move
                    break
                failed.add(edge)
                if moved and len(failed) % _RELABEL_AFTER == 0:  # the labels have gone stale
                    labels = exchange.components()


def _chosen_by(core: Core, exchange: Exchange, rule: CycleRule) -> Iterator[list[int]]:
    """Offer the possible moves to the user's function, and yield its pick, until none is left."""
    families = core.spec.families.names
    places = [*core.spec.localities.names, None]

    def trade(entry: int) -> Trade:
        family = exchange.family[entry]
        origin = places[exchange.place[family]]
        destination = places[exchange.locality[entry]]
        return Trade(len(exchange.trades) + 1, families[family], origin, destination)

    while moves := list(islice(exchange.moves(), MOST_OFFERED)):
        offered = [tuple(map(trade, move)) for move in moves]
        picked = rule(tuple(offered))
        if picked not in offered:
            raise refusal("rule", "the function must return one of the moves that it is given")
        yield moves[offered.index(picked)]
