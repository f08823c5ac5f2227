"""When no stable matching exists: a small part of the market that shows why, and the next best thing."""

import numpy as np

from knapmatch.mechanisms.top_trading.serial_dictatorship import dictatorship
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.basics.wording import count, some
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.blocking import blocking_entries
from knapmatch.model.results.solution import Conflict, Solution
from knapmatch.stability.deciding import decide
from knapmatch_solvers.conflicts import shrink
from knapmatch_solvers.control import Control, OutOfTime


def diagnosis(core: Core, control: Control) -> Solution:
    choices = core.choices
    families, localities = _small_market(core, control.share(0.5))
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
    return Solution(
        status="infeasible", conflict=conflict, reason=reason, closest=_closest(core, suspects, control)
    )


def _small_market(core: Core, control: Control) -> tuple[list[int], list[int]]:
    choices = core.choices

    def has_none(families: list[int], localities: list[int]) -> bool:
        keep = np.isin(choices.family, families) & np.isin(choices.locality, localities)
        return decide(core, choices.only(keep), control.share(0.25))[0] == "infeasible"

    families, localities = np.unique(choices.family).tolist(), np.unique(choices.locality).tolist()
    while control.left:
        before = len(families) + len(localities)
        localities = shrink(localities, lambda kept: has_none(families, kept), control)  # noqa: B023
        families = shrink(families, lambda kept: has_none(kept, localities), control)  # noqa: B023
        if len(families) + len(localities) == before:
            break
    return families, localities


def _closest(core: Core, suspects: Array, control: Control) -> Solution:
    """At least one pair must block. Often one is enough: strike it from the lists, and try again."""
    choices, quick = core.choices, control.share(0.5)
    best, bound = dictatorship(core, core.lottery.tolist()), 1.0

    def blocks(assignment: Assignment) -> int:
        return len(blocking_entries(core, assignment))

    for entry in suspects.tolist():
        if blocks(best) == 1 or not quick.left:
            break
        found = decide(core, choices.only(np.arange(len(choices.family)) != entry), quick)[1]
        best = best if found is None else found
    if blocks(best) > 1:
        from knapmatch.stability.logical_model import LogicalModel

        try:
            model = LogicalModel(core, choices, np.zeros(core.n, bool), control)
            excuses = [model.flag() for _ in choices.family]
            model.forbid_blocks(excuses=excuses)
            model.model.add_bool_or(excuses)
            model.model.minimize(model.total(excuses))
            model.suggest(model.pairs_of(best))
            if model.search(optimising=True) in ("optimal", "feasible"):
                best, bound = min(best, model.assignment, key=blocks), max(1.0, model.bound)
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
