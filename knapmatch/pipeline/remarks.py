"""What a step's user should be told about its result."""

from collections.abc import Sequence

from knapmatch.mechanisms.deferred.pfda import pfda
from knapmatch.model.conditions.minimums import parse_minimums
from knapmatch.pipeline.recipe import Outcome

_NO_PREFERENCES = "This market has no preferences, so nobody traded."


def on_top_trading(outcome: Outcome) -> Sequence[str]:
    notes = [] if outcome.core.has_preferences else [_NO_PREFERENCES]
    if outcome.options.get("pointing") == "priority":
        notes.append('With pointing="priority", a family might gain by misreporting.')
    elif outcome.earlier and not outcome.earlier[-1].ignores_preferences:
        notes.append("The start depends on preferences, so a family might gain by misreporting.")
    return notes


def on_pareto_improve(outcome: Outcome) -> Sequence[str]:
    notes = [] if outcome.core.has_preferences else [_NO_PREFERENCES]
    return [*notes, "This step is not strategy-proof: a family might gain by misreporting."]


def on_cycles(outcome: Outcome, with_consent: bool) -> Sequence[str]:
    if not outcome.core.has_preferences:
        return [_NO_PREFERENCES]
    return [] if outcome.matching.trades else [_why_no_trade(outcome, with_consent)]


def _why_no_trade(outcome: Outcome, with_consent: bool) -> str:
    core, banding = outcome.core, "band the scores into a few tied classes (--bands 4)"
    if with_consent and (core.spec.consent or core.spec.overrides):
        return "Nobody traded: no move that the consent and overrides allow fits the room available."
    if with_consent:
        allowed, remedy = (
            "nobody consents to being overridden",
            f"ask for consent (--consent all), or {banding}",
        )
    else:
        allowed, remedy = "sic overrides only ties", f"{banding}, or use sepf with consent"
    ties = "priorities are strict" if core.strict_priorities else "the tied priorities open no move that fits"
    after_pfda = outcome.earlier and outcome.earlier[-1].recipe.function is pfda and core.strict_priorities
    never = " After pfda there is never a trade on those terms." if after_pfda else ""
    return (
        f"Nobody traded: {allowed} and {ties}, so only the highest-priority family that wants a locality "
        f"may move there.{never} To unlock trades, {remedy}."
    )


def minimums_missed(outcome: Outcome) -> Sequence[str]:
    """The first step's minimums that this later one has fallen below."""
    first = outcome.earlier[0] if outcome.earlier else None
    if first is None or first.own or not first.options.get("minimums"):
        return []
    assignment = outcome.core.assignment(outcome.matching)
    minimums = parse_minimums(outcome.core.space, first.options["minimums"])
    return [sentence for minimum in minimums if (sentence := minimum.broken(assignment))]
