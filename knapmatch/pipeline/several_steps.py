"""The steps for a market in which families take several places."""

from collections.abc import Sequence

from knapmatch.mechanisms.deferred.da import da
from knapmatch.mechanisms.several.draft import draft
from knapmatch.model.arguments.registry import is_admissions
from knapmatch.model.basics.types import Options
from knapmatch.model.indexed.core import Core
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.optimisation.optimise import optimise
from knapmatch.pipeline import promises
from knapmatch.pipeline.recipe import Recipe, StepOutcome
from knapmatch.pipeline.remarks import ONLY_LISTED, uses_ranks

_NOT_SAFE = "This is not strategy-proof: a family might gain by misreporting its list."


def usual_objective(core: Core) -> list[str]:
    """Return the market's own objective, or else the one that its data suggest."""
    spec = core.spec
    if "objective" in spec.settings:
        return spec.settings["objective"]
    if spec.scores is not None:
        return ["cost" if spec.has_costs else "score"]
    if not core.has_preferences:
        return ["people"]
    return ["rank"] if len(set(core.space.people.tolist())) == 1 else ["people", "rank"]


def usual_step(core: Core) -> str:
    """Return the step that `run` takes when it is given none."""
    is_by_priority = is_admissions(core.spec) and core.has_preferences and not core.conditions
    return core.spec.settings.get("steps", "da" if is_by_priority else "optimise")


def _uses_lists(options: Options) -> bool:
    return bool(options.get("listed_only")) or uses_ranks(options)


def _optimise_promises(outcome: StepOutcome) -> Sequence[str]:
    """Demands may stand in the way of a move that would share the places more evenly."""
    is_even = outcome.proved and not any(map(outcome.options.get, DEMANDS))
    return ["acceptable"] * _uses_lists(outcome.options) + ["evenly_shared"] * is_even


def _on_optimise(outcome: StepOutcome) -> Sequence[str]:
    return [ONLY_LISTED, _NOT_SAFE] if _uses_lists(outcome.options) else []


SEVERAL_STEPS = {
    "optimise": Recipe(
        optimise,
        _optimise_promises,
        "several",
        remarks=_on_optimise,
        defaults=lambda core: {"objective": usual_objective(core)},
        other_options=DEMANDS.keys(),
    ),
    "da": Recipe(da, promises.always("acceptable", "stable"), "several", remarks=lambda _: [_NOT_SAFE]),
    "draft": Recipe(
        draft, promises.always("acceptable", "non_wasteful"), "several", remarks=lambda _: [_NOT_SAFE]
    ),
}
