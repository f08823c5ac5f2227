"""A stable matching, or a proof that there is none."""

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.model.basics.numbers import flag, seconds
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.market import Market
from knapmatch.model.results.solution import Solution
from knapmatch.stability.deciding import NONE_STABLE, TIME_RAN_OUT, decide
from knapmatch.stability.diagnosis import diagnosis
from knapmatch_solvers.control import Control


@linking
def find_stable(market: Market, *, time_limit: float | None = 60, diagnose: bool = False) -> Solution:
    """A stable matching, or a proof that none exists. The problem is NP-complete.

    Parameters
    ----------
    market
        A market with preferences, under any constraints.
    time_limit
        Seconds, or None for no limit.
    diagnose
        When none exists, spend the rest of the time on ``conflict``, a few families and localities that
        already have none; on ``extra_room``, the least more room with which one exists, and ``cured``, the
        solution with that one; and on ``closest``, the solution with the fewest blocking pairs.

    Returns
    -------
    Solution
        The status is ``"optimal"`` with a stable matching, ``"infeasible"`` if none exists, and
        ``"unknown"`` if the time runs out.

    Raises
    ------
    InputError
        If the market has no preferences.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market(
    ...     {"a": 1, "b": 1, "c": 2},
    ...     {"S": 2, "T": 1},
    ...     preferences={"a": ["T", "S"], "b": ["S", "T"], "c": ["S"]},
    ...     priorities={"S": ["a", "c", "b"], "T": ["b", "a", "c"]},
    ... )
    >>> km.find_stable(market).status
    'infeasible'
    """
    core = unconditional_core(market, "find_stable", keeps=["guaranteed"])
    control = Control(seconds(time_limit))
    core.require_preferences("find_stable")
    status, assignment = decide(core, core.choices, control)
    if assignment is not None:
        return Solution(status="optimal", matching=core.matching(assignment))
    if status != "infeasible":
        return TIME_RAN_OUT
    if not flag("diagnose", diagnose):
        return NONE_STABLE
    return diagnosis(core, control)
