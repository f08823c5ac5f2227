"""What an officer can ask a placement to seek."""

from typing import NamedTuple

from knapmatch.model.indexed.core import Core


class Goal(NamedTuple):
    """A goal's words, and what is passed to the library for it."""

    label: str
    objective: list[str]
    is_paced: bool = False


def goals_for(core: Core, in_year: bool) -> dict[str, Goal]:
    """Those that suit a market, the usual one first. It puts people first, unless the files say otherwise."""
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
