"""The stable matching that is best for families in order (Delacretaz et al. 2016, Section 6.1.2)."""

from collections.abc import Sequence

import numpy as np

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import seconds
from knapmatch.model.basics.types import FamilyId
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.market import Market
from knapmatch.model.results.solution import Solution
from knapmatch.stability.deciding import NONE_STABLE, TIME_RAN_OUT, stable_model
from knapmatch_solvers.control import Control, OutOfTime


@linking
def top_choice(
    market: Market, order: Sequence[FamilyId] | None = None, *, time_limit: float | None = 60
) -> Solution:
    """The stable matching that is best for the first family in `order`, then the second, and so on.

    Algorithm 3 of Delacretaz, Kominers and Teytelboym (2016), with CP-SAT as its search. No other stable
    matching is better for everyone. Not strategy-proof.

    Parameters
    ----------
    market
        A market with preferences, under any constraints.
    order
        Families. Those left out follow by the lottery.
    time_limit
        Seconds, or None for no limit.

    Returns
    -------
    Solution
        The status is ``"optimal"``, or ``"infeasible"`` if no matching is stable. If the time runs out, it
        is ``"feasible"`` with a stable matching that may not be the best, or else ``"unknown"``.

    Raises
    ------
    InputError
        If the market has no preferences, or `order` names an unknown family.

    Examples
    --------
    S ranks a and b equally, so either may have it:

    >>> import knapmatch as km
    >>> lists = {"preferences": {"a": ["S"], "b": ["S"]}, "priorities": {"S": [["a", "b"]]}}
    >>> market = km.Market({"a": 1, "b": 1}, {"S": 1}, **lists)
    >>> km.top_choice(market, order=["a"]).matching, km.top_choice(market, order=["b"]).matching
    (Matching({'a': 'S', 'b': None}), Matching({'a': None, 'b': 'S'}))
    """
    core = unconditional_core(market, "top_choice", keeps=["guaranteed"])
    control = Control(seconds(time_limit))
    core.require_preferences("top_choice")
    turns = core.spec.families.order(() if order is None else order, "order", core.lottery)
    try:
        model = stable_model(core, control)
    except OutOfTime:
        return TIME_RAN_OUT
    if (status := model.search()) != "optimal":
        return NONE_STABLE if status == "infeasible" else TIME_RAN_OUT
    choices = model.choices
    best = model.assignment
    for family in turns:
        entries = np.arange(choices.start[family], choices.start[family + 1])
        while True:
            held = entries[choices.locality[entries] == best[family]]
            better = entries
            if best[family] != UNPLACED:
                better = entries[choices.level[entries] < choices.level[held]]
            if not len(better):
                break
            model.model.add_assumption(model.content[better[-1]])
            status = model.search()
            model.model.clear_assumptions()
            if status == "infeasible":
                model.model.add_bool_or([~model.content[better[-1]]])
                break
            if status != "optimal":
                return Solution(status="feasible", matching=core.matching(best))
            best = model.assignment
        if len(held):  # later families may not make this one worse off
            model.model.add_bool_or([model.content[held[0]]])
    return Solution(status="optimal", matching=core.matching(best))
