"""Pareto improvements by integer programming, group swaps included."""

from knapmatch.model.basics.numbers import seconds
from knapmatch.model.basics.types import Array, Assignment, Places
from knapmatch.model.honouring import core_keeping
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import one_trade
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.results.figures import ranks
from knapmatch.model.results.solution import Interrupted, Solution
from knapmatch.optimisation.demands import score_floor
from knapmatch.optimisation.no_worse import improvement
from knapmatch.optimisation.objective import Floor
from knapmatch_solvers.control import Control

_ROUND_GAP = 0.02  # each round takes nearly all the gain that is left; the last proves there is none


def pareto_improve(
    market: Market, start: Places, *, min_score: float | None = None, time_limit: float | None = 60
) -> Solution:
    """A Pareto-efficient matching in which nobody is worse off than at `start`.

    It finds swaps between whole groups, which no trading cycle can. It is **not strategy-proof**: no
    mechanism with both properties is (Delacretaz, Kominers and Teytelboym 2020, Corollary 1).

    Parameters
    ----------
    market, start
        A market with preferences, and a feasible matching in it.
    min_score
        The total score stays at or above this, and the result is efficient among the matchings that
        keep it there.
    time_limit
        Seconds.

    Returns
    -------
    Solution
        Its ``objective`` is the ranks gained, summed over families. The status is ``"optimal"`` once
        efficiency is proved, and ``"feasible"`` if the time ran out first.

    Raises
    ------
    InputError
        If `start` is not feasible, or `min_score` is given for a market with no scores.
    KeyboardInterrupt
        On Ctrl-C. Its ``solution`` is the best found until then.

    Examples
    --------
    >>> import knapmatch as km
    >>> lists = {"a": ["T", "S"], "b": ["S", "T"], "c": ["S", "T"]}
    >>> market = km.Market({"a": 2, "b": 1, "c": 1}, {"S": 2, "T": 2}, preferences=lists)
    >>> km.pareto_improve(market, {"a": "S", "b": "T", "c": "T"}).matching
    Matching({'a': 'T', 'b': 'S', 'c': 'S'})
    """
    core = core_keeping(market, "pareto_improve", keeps=["guaranteed"]).judging(start)
    control = Control(seconds(time_limit))
    first = current = starting_point(core, start)
    floor = score_floor(core, min_score)
    share = 0.5  # of the time left, for a round; the first leaves time for others
    try:
        while True:
            better, proved = improvement(core, current, floor, _ROUND_GAP, control.share(share))
            if proved or (better is None and share == 1):
                return _solution(core, first, current, floor, proved)
            if better is not None:
                current = better
            share = 1
    except KeyboardInterrupt:
        raise Interrupted(_solution(core, first, current, floor, proved=False)) from None


def _solution(core: Core, start: Assignment, reached: Array, floor: Floor | None, proved: bool) -> Solution:
    if floor is not None and floor.broken(reached):
        if proved:
            reason = f"No matching has a score of {floor.level:g} and leaves nobody worse off."
            return Solution(status="infeasible", reason=reason)
        return Solution(status="unknown", reason="The search stopped before it reached min_score.")
    gained = float((ranks(core, start) - ranks(core, reached)).sum())
    return Solution(
        status="optimal" if proved else "feasible",
        matching=core.matching(reached, one_trade(start, reached)),
        objective=gained,
        bound=gained if proved else None,
        gap=0.0 if proved else None,
    )
