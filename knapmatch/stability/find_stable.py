"""A stable matching, or a proof that there is none."""

import numpy as np

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.mechanisms.top_trading.serial_dictatorship import dictatorship
from knapmatch.model.basics.numbers import flag, seconds
from knapmatch.model.basics.types import Assignment, Indices
from knapmatch.model.basics.wording import count, some
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.results.blocking import blocking_entries
from knapmatch.model.results.solution import Conflict, Solution
from knapmatch.stability.deciding import NONE_STABLE, TIME_RAN_OUT, decide
from knapmatch.stability.extra_room import cure_sentence, with_extra_room
from knapmatch_solvers.conflicts import shrink
from knapmatch_solvers.control import Control, OutOfTime

# Shares of the time left. Raising one gives its stage longer, and leaves less for those after it.
_SHRINKING_SHARE = 0.5  # for finding the small market
_TRIAL_SHARE = 0.25  # of that, for deciding one candidate
_CURING_SHARE = 0.5  # for the least extra room
_STRIKING_SHARE = 0.5  # for striking out single pairs, before the exact search for the fewest blocks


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


def diagnosis(core: Core, control: Control) -> Solution:
    """Explain a market that has no stable matching, by a small conflict, a cure and the closest matching."""
    choices = core.choices
    families, localities = _small_market(core, control.share(_SHRINKING_SHARE))
    suspects = np.flatnonzero(np.isin(choices.family, families) & np.isin(choices.locality, localities))
    families += [family for k in localities for family in core.space.pinned_at.get(k, ())]
    conflict: Conflict = {
        "families": [core.spec.families[family] for family in sorted(families)],
        "localities": [core.spec.localities[k] for k in localities],
    }
    reason = (
        f"No stable matching exists. A market of only {count(len(families), 'family')} "
        f"({some(conflict['families'])}) and {count(len(localities), 'locality')} "
        f"({some(conflict['localities'])}) already has none."
    )
    cured = with_extra_room(core, localities, control.share(_CURING_SHARE))
    return Solution(
        status="infeasible",
        conflict=conflict,
        reason=f"{reason} {cure_sentence(cured, core.spec.dimensions)}",
        closest=_closest(core, suspects, control),
        extra_room=cured.extra_room if cured else None,
        cured=cured,
    )


def _small_market(core: Core, control: Control) -> tuple[list[int], list[int]]:
    """Drop localities and families for as long as those that remain have no stable matching."""
    choices = core.choices

    def has_none(families: list[int], localities: list[int]) -> bool:
        keep = np.isin(choices.family, families) & np.isin(choices.locality, localities)
        return decide(core, choices.only(keep), control.share(_TRIAL_SHARE))[0] == "infeasible"

    families = np.unique(choices.family).tolist()
    localities = np.unique(choices.locality).tolist()
    while control.left:
        before = len(families) + len(localities)
        localities = shrink(localities, lambda kept: has_none(families, kept), control)  # noqa: B023
        families = shrink(families, lambda kept: has_none(kept, localities), control)  # noqa: B023
        if len(families) + len(localities) == before:
            break
    return families, localities


def _closest(core: Core, suspects: Indices, control: Control) -> Solution:
    """Find the matching with the fewest blocking pairs.

    At least one pair must block, and often one is enough. So each of the `suspects` is first struck from
    the lists in turn, to see whether the rest has a stable matching.
    """
    choices = core.choices
    quick = control.share(_STRIKING_SHARE)
    best = dictatorship(core, core.lottery.tolist())
    bound = 1.0

    def blocks(assignment: Assignment) -> int:
        return len(blocking_entries(core, assignment))

    for entry in suspects.tolist():
        if blocks(best) == 1 or not quick.left:
            break
        _, found = decide(core, choices.only(np.arange(len(choices.family)) != entry), quick)
        if found is not None:
            best = found
    if blocks(best) > 1:
        from knapmatch.stability.logical_model import LogicalModel

        try:
            model = LogicalModel(core, choices, np.zeros(core.n, bool), control)
            excuses = [model.flag() for _ in choices.family]
            model.forbid_blocks(excuses=excuses)
            model.model.add_bool_or(excuses)
            model.model.minimize(model.total(excuses))
            model.suggest(model.pairs_of(best))
            if model.search(aim="best") in ("optimal", "feasible"):
                best = min(best, model.assignment, key=blocks)
                bound = max(1.0, model.bound)
        except OutOfTime:
            pass
    fewest = blocks(best)
    return Solution(
        status="optimal" if fewest <= bound else "feasible",
        matching=core.matching(best),
        objective=fewest,
        bound=bound,
        gap=(fewest - bound) / fewest,
    )
