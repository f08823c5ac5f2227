"""What a run leaves out that the user may well want."""

from collections.abc import Sequence
from typing import cast

from knapmatch.mechanisms.budgeted.fill import filled
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array
from knapmatch.model.basics.wording import count, number, percent
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.optimisation.objectives import OBJECTIVES, objective_names
from knapmatch.optimisation.optimise import optimise
from knapmatch.optimisation.sums import People, Score
from knapmatch.pipeline.recipe import StepOutcome
from knapmatch_solvers.control import Control

_COST_GAP = 2e-3  # the cost is quoted from a real placement, so a loose gap only overstates it
_NOTABLE_COST = 0.02  # the share of the score that trading may cost before the user is told how to limit it
ROOM_LEFT = "There is room left for"


def more_people(outcome: StepOutcome, last: Matching, control: Control) -> Sequence[str]:
    """If more people could be placed than in the chain's `last` matching: how many, at what cost, and how."""
    core = outcome.core
    final = core.assignment(last)
    placed = People(core).total(final)
    names = objective_names(core, outcome.options.get("objective", "score"))
    if (
        outcome.options.get("keep") is not None
        or names[0] == "people"
        or OBJECTIVES[names[0]].sign < 0
        or UNPLACED not in final
    ):
        return []
    market = cast(Market, outcome.market)
    kept = {
        name: value for name, value in outcome.options.items() if name in (*DEMANDS, "listed_only", "require")
    }
    objectives = ["people"] if core.spec.scores is None else ["people", "score"]
    how = f"--objective {','.join(objectives)}"
    most = optimise(market, "people", gap=0, time_limit=control.left / 2, **kept)
    if most.objective is None or most.objective <= placed:
        undecided = most.bound is None or (most.status != "optimal" and most.bound > placed)
        return (
            [f"Whether more people could be placed was not decided in time; {how} would tell."]
            if undecided
            else []
        )
    found = [most, optimise(market, objectives, gap=_COST_GAP, time_limit=control.left, **kept)]
    options = [core.assignment(solution.matching) for solution in found if solution.matching is not None]
    best = max(
        options, key=lambda assignment: (People(core).total(assignment), core.scores(assignment).sum())
    )
    people = People(core).total(best)
    more = (
        f"{count(people - placed, 'more person', 'more people')} could be placed ({number(people)}, not "
        f"{number(placed)})"
    )
    return [
        f"{more}{_cost(core, core.assignment(outcome.matching), best)}. To place people first, use {how}."
    ]


def _cost(core: Core, ours: Array, theirs: Array) -> str:
    """The clause that says how much score their placement gives up against ours."""
    if core.spec.scores is None:
        return ""
    score = Score(core).total(ours)
    if (cost := score - Score(core).total(theirs)) <= 1e-9 * abs(score):
        return ", at no cost in score"
    return f", at a cost of {number(cost)} in this step's score" + (
        f" ({percent(cost / abs(score))})" if score else ""
    )


def the_dial(outcome: StepOutcome, _: Matching, __: Control) -> Sequence[str]:
    """If trading has cost a notable share of the score, and nothing limited it: how to limit it."""
    core = outcome.core
    if outcome.start is None or outcome.options.get("keep_score") is not None:
        return []
    before, after = (core.scores(core.assignment(each)).sum() for each in (outcome.start, outcome.matching))
    is_costly = before - after > _NOTABLE_COST * abs(before)
    return (
        ["To limit what trading may cost, give a share to keep, as in --keep-score 0.98."]
        if is_costly
        else []
    )


def room_unused(outcome: StepOutcome) -> Sequence[str]:
    """If some unplaced families still fit: how many, and how to place them."""
    final = outcome.core.assignment(outcome.matching)
    if not (added := int((filled(outcome.core, final).assignment != final).sum())):
        return []
    return [
        f"{ROOM_LEFT} {count(added, 'unplaced family')}. To use it, end with the step fill, "
        f"which also uses localities that they did not list."
    ]
