"""What an officer can ask a placement to seek."""

from typing import NamedTuple

from knapmatch.model.arguments.registry import is_admissions
from knapmatch.model.basics.types import Options
from knapmatch.model.indexed.core import Core
from knapmatch.pipeline.steps import fair_step


class Goal(NamedTuple):
    """A goal's words, and what is passed to the library for it."""

    label: str
    objective: list[str]
    is_paced: bool = False
    step: str | None = None  # the mechanism, if it is placed by priorities and not by an objective

    def steps(self, options: Options) -> list[tuple[str, Options]]:
        """Return the chain that seeks this goal. Only `optimise` takes the options."""
        return [(self.step, {}) if self.step else ("optimise", {"objective": self.objective, **options})]


def goals_for(core: Core, in_year: bool) -> dict[str, Goal]:
    """Those that suit a market, the usual one first. That is by priorities, or else puts people first."""
    fair = {} if in_year else _fair_goals(core)
    if core.spec.reserves:
        return fair
    is_fairness_first = core.spec.scores is None or is_admissions(core.spec)
    best = _best_goals(core, in_year)
    return fair | best if is_fairness_first and "own" not in best else best | fair


def _fair_goals(core: Core) -> dict[str, Goal]:
    """The ways to place by priorities, if the market has any. The one that its files name comes first."""
    spec = core.spec
    has_priorities = spec.priorities or is_admissions(spec)
    if not has_priorities or not core.has_preferences or (step := fair_step(core)) is None:
        return {}
    ways = {step: "By priorities"}
    if spec.siblings and step == "da" and not core.conditions:
        ways["da:sibling_priority"] = "By priorities, with priority for siblings"
    if spec.reserves:
        ways |= {f"{way}:reserves_first=no": f"{label}, reserved seats last" for way, label in ways.items()}
    own = spec.settings.get("steps")
    return {way: Goal(ways[way], [], step=way) for way in sorted(ways, key=lambda way: way != own)}


def _best_goals(core: Core, in_year: bool) -> dict[str, Goal]:
    spec = core.spec
    then, words = [], ""
    if spec.scores is not None:
        then, words = ["score"], ", then the lowest cost" if spec.has_costs else ", then the best score"
    elif spec.preferences:
        then, words = ["rank"], ", then their wishes"
    if in_year and spec.scores is not None:
        words += " over the year"
    goals = {}
    own = spec.settings.get("objective")
    if own is not None and list(own) != ["people", *then]:
        goals["own"] = Goal("As your files set it", own)
    goals["people"] = Goal(f"Most people{words}", ["people", *then])
    if (core.space.people != 1).any():
        goals["families"] = Goal(f"Most families{words}", ["families", *then])
    if in_year:
        goals["pace"] = Goal("Most people, at an even pace", ["people", *then], is_paced=True)
    elif spec.scores is not None and not spec.has_costs:
        goals["score"] = Goal("The best score, even if fewer are placed", ["score"])
    return goals
