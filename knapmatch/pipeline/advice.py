"""What an optimised placement leaves out that the user may well want."""

from collections.abc import Sequence
from typing import cast

from knapmatch.model.core import Core
from knapmatch.model.lists import UNPLACED, Array
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching
from knapmatch.model.wording import count, number, percent
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.optimisation.objectives import People, Score
from knapmatch.optimisation.optimise import optimise
from knapmatch.pipeline.recipe import Outcome
from knapmatch_solvers.control import Control

_COST_GAP = 2e-3  # the cost is quoted from a real placement, so a loose gap only overstates it
_HOW = "--objective people,score"


def more_people(outcome: Outcome, last: Matching, control: Control) -> Sequence[str]:
    """If more people could be placed than in the chain's `last` matching: how many, at what cost, and how."""
    core, objective = outcome.core, outcome.options.get("objective", "score")
    placed = People(core).total(final := core.assignment(last))
    if (
        objective if isinstance(objective, str) else next(iter(objective))
    ) == "people" or UNPLACED not in final:
        return []
    market = cast(Market, outcome.market)
    kept = {
        name: value for name, value in outcome.options.items() if name in (*DEMANDS, "listed_only", "require")
    }
    how = _HOW if core.spec.scores is not None else "--objective people"
    objectives = how.split()[1].split(",")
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
    if core.spec.scores is None:
        return ""
    score = Score(core).total(ours)
    if (cost := score - Score(core).total(theirs)) <= 1e-9 * abs(score):
        return ", at no cost in score"
    return f", at a cost of {number(cost)} in this step's score" + (
        f" ({percent(cost / abs(score))})" if score else ""
    )
