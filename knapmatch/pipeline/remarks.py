"""What a step's user should be told about its result."""

from collections.abc import Iterator, Sequence

from knapmatch.mechanisms.deferred.pfda import pfda
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Options
from knapmatch.model.basics.wording import count, some
from knapmatch.model.changes import Earlier
from knapmatch.model.indexed.core import UNLISTED
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.optimisation.objectives import OBJECTIVES
from knapmatch.pipeline.advice import Advice
from knapmatch.pipeline.recipe import StepOutcome

_NO_PREFERENCES = "This market has no preferences, so nobody traded."

ONLY_LISTED = "Only localities that a family listed were used, and what is proved is proved among those."


def on_top_trading(outcome: StepOutcome) -> Sequence[str]:
    """Why a family might gain by misreporting, if it might."""
    notes = [] if outcome.core.has_preferences else [_NO_PREFERENCES]
    if outcome.options.get("pointing") == "priority":
        notes.append('With pointing="priority", a family might gain by misreporting.')
    elif outcome.options.get("keep_score") is not None or outcome.core.conditions:
        notes.append("With a floor on the score or conditions to keep, a family might gain by misreporting.")
    elif outcome.earlier and not outcome.earlier[-1].ignores_preferences:
        notes.append("The start depends on preferences, so a family might gain by misreporting.")
    return notes


def uses_ranks(options: Options) -> bool:
    """Is a rank among the objectives in these options of `optimise`?"""
    objective = options.get("objective", ())
    return any(
        name in OBJECTIVES and OBJECTIVES[name].is_listed_only
        for name in ([objective] if isinstance(objective, str) else objective)
    )


def on_optimise(outcome: StepOutcome) -> Sequence[str]:
    """Who has gone since a matching that is kept, and what it means to optimise ranks."""
    keep = outcome.options.get("keep")
    notes = [] if keep is None else Earlier(outcome.core, keep, "keep").notes()
    return [*notes, *_on_ranks(outcome)] if uses_ranks(outcome.options) else notes


def _on_ranks(outcome: StepOutcome) -> Iterator[str]:
    core = outcome.core
    if UNPLACED in core.assignment(outcome.matching):
        yield ONLY_LISTED
    has_conditions = core.conditions or any(map(outcome.options.get, DEMANDS))
    yield Advice(
        "This placement uses the families' lists, so it is not strategy-proof: one might gain by listing "
        "fewer places.",
        "" if has_conditions else "The step kttc makes honest lists safe.",
    )


def on_da(outcome: StepOutcome) -> Sequence[str]:
    """What sibling priority and linked families mean for the result."""
    details = outcome.matching.details
    if outcome.core.spec.together:
        fact = (
            "Families that stay together were placed as one, so a seat may be left though someone wants it."
        )
        return [Advice(fact, "The step find_stable looks for a placement in which none is.")]
    if not outcome.options.get("sibling_priority"):
        return []
    notes = [
        f"Sibling priority gave {count(len(details.get('lifts', ())), 'lift')}. It is not strategy-proof."
    ]
    stale, owed = details.get("lifts_without_giver"), details.get("lifts_not_given")
    if stale or owed:
        notes.append(
            "The lifts did not settle, so the closest round was taken. Lifts whose giver has left or no "
            f"longer wins on merit: {stale}. Lifts earned but not given: {owed}."
        )
    return notes


def on_withdraw(outcome: StepOutcome) -> Sequence[str]:
    """Who has withdrawn, and whether sibling priority may have been lost on the way."""
    names = outcome.matching.details.get("withdrawn")
    notes = [f"Withdrawn: {some(names)}."] if names else []
    if outcome.core.spec.siblings and "lifts" not in outcome.matching.details:
        fact = "The start has no lifts by siblings, so the offers were made without any."
        notes.append(Advice(fact, "If the round had some, start from its result.json, which keeps them."))
    return notes


def on_constrained_priority(outcome: StepOutcome) -> Sequence[str]:
    """Why a family might gain by misreporting, if it might."""
    if not outcome.core.has_preferences:
        return [_NO_PREFERENCES]
    is_safe = not outcome.earlier or outcome.earlier[-1].ignores_preferences
    return [] if is_safe else ["The start depends on preferences, so a family might gain by misreporting."]


def on_fill(outcome: StepOutcome) -> Sequence[str]:
    """Who was placed at a locality that they did not list."""
    core = outcome.core
    levels = core.levels(core.assignment(outcome.matching))
    unasked = [
        t.family for t in outcome.matching.trades if levels[core.spec.families.index[t.family]] == UNLISTED
    ]
    return (
        [f"Placed at a locality that they did not list: {some(unasked)}."]
        if unasked and core.has_preferences
        else []
    )


def on_pareto_improve(outcome: StepOutcome) -> Sequence[str]:
    """That the step is not strategy-proof."""
    notes = [] if outcome.core.has_preferences else [_NO_PREFERENCES]
    return [*notes, "This step is not strategy-proof: a family might gain by misreporting."]


def on_cycles(outcome: StepOutcome, with_consent: bool) -> Sequence[str]:
    """If nobody traded, why not."""
    if not outcome.core.has_preferences:
        return [_NO_PREFERENCES]
    return [] if outcome.matching.trades else [_why_no_trade(outcome, with_consent)]


def _why_no_trade(outcome: StepOutcome, with_consent: bool) -> str:
    core = outcome.core
    banding = "band the scores into a few tied classes (--bands 4)"
    if with_consent and (core.spec.consent or core.spec.overrides):
        return "Nobody traded: no move that the consent and overrides allow fits the room available."
    if with_consent:
        allowed = "nobody consents to being overridden"
        remedy = f"ask for consent (--consent all), or {banding}"
    else:
        allowed = "sic overrides only ties"
        remedy = f"{banding}, or use sepf with consent"
    ties = "priorities are strict" if core.strict_priorities else "the tied priorities open no move that fits"
    after_pfda = outcome.earlier and outcome.earlier[-1].recipe.function is pfda and core.strict_priorities
    never = " After pfda there is never a trade on those terms." if after_pfda else ""
    return (
        f"Nobody traded: {allowed} and {ties}, so only the highest-priority family that wants a locality "
        f"may move there.{never} To unlock trades, {remedy}."
    )


def demands_missed(outcome: StepOutcome, demanding: AnyMarket) -> Sequence[str]:
    """What a step that cannot keep the first step's demands has broken. `demanding` holds them."""
    if not outcome.earlier or (core := kind_of(demanding).assignment_core) is None:
        return []
    assignment = outcome.core.assignment(outcome.matching)
    broken = [sentence for each in core.conditions if (sentence := each.broken(assignment))]
    return (
        [*broken, "This step cannot keep such demands; kttce, fill and pareto_improve can."] if broken else []
    )


def uses_lists(options: Options) -> bool:
    """Does `optimise`, with these options, keep to the localities that each family lists?"""
    return bool(options.get("listed_only")) or uses_ranks(options)


def on_picking_several(_: StepOutcome) -> Sequence[str]:
    """No rule for several places makes honest lists safe."""
    return ["This is not strategy-proof: a family might gain by misreporting its list."]


def on_optimising_several(outcome: StepOutcome) -> Sequence[str]:
    """The same, if the lists were used."""
    return [ONLY_LISTED, *on_picking_several(outcome)] if uses_lists(outcome.options) else []
