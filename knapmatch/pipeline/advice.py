"""What a run leaves out that the user may well want. The terminal and the board both take it from here."""

from collections.abc import Sequence
from typing import Self, cast

from knapmatch.mechanisms.budgeted.fill import filled
from knapmatch.mechanisms.deferred.da import da
from knapmatch.model.basics.choices import ObjectiveName
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Options
from knapmatch.model.basics.wording import count, number, percent
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.optimisation.objectives import OBJECTIVES, objective_names
from knapmatch.optimisation.optimise import optimise
from knapmatch.optimisation.sums import People, Score
from knapmatch.pipeline.recipe import StepOutcome
from knapmatch.stability.ties import stable_with_generous_ties
from knapmatch_solvers.control import Control

_COST_GAP = 2e-3  # the cost is quoted from a real placement, so a loose gap only overstates it
_NOTABLE_COST = 0.02  # the share of the score that trading may cost before the user is told how to limit it
_ROUNDING = 1e-9  # as a share of the score


class Advice(str):
    """A fact, and then how to act on it in the terminal. A page shows the `fact` alone, beside a button."""

    fact: str
    how: str

    def __new__(cls, fact: str, how: str) -> Self:
        advice = super().__new__(cls, f"{fact} {how}".strip())
        advice.fact = fact
        advice.how = how
        return advice

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.fact, self.how)


class Opportunity(Advice):
    """Advice that more could be placed. It is about one placement, and any move may outdate it."""


def without_commands(notes: Sequence[str]) -> list[str]:
    """Some notes for a reader who has no terminal."""
    facts = (note.fact if isinstance(note, Advice) else note for note in notes)
    return list(filter(None, facts))


def _people_first(core: Core) -> list[ObjectiveName]:
    return ["people"] if core.spec.scores is None else ["people", "score"]


def most_people(
    market: Market, placed: float, options: Options, control: Control
) -> tuple[Assignment | None, bool]:
    """A placement of more people than `placed`, if one is found; and whether the question was decided."""
    core = core_of(market)
    most = optimise(market, "people", gap=0, time_limit=control.left / 2, **options)
    if most.objective is None or most.objective <= placed:
        return None, most.bound is not None and (most.status == "optimal" or most.bound <= placed)
    scored = optimise(market, _people_first(core), gap=_COST_GAP, time_limit=control.left, **options)
    found = [core.assignment(each.matching) for each in (most, scored) if each.matching is not None]
    return max(found, key=lambda each: (People(core).total(each), core.scores(each).sum())), True


def more_people_than(
    core: Core, final: Assignment, most: Assignment, scored: Assignment, which: str
) -> list[Advice]:
    """How many more people `most` places than `final` does, and at what cost against `scored`.

    `which` is what the sentence calls that score.
    """
    placed = People(core).total(final)
    people = People(core).total(most)
    if people <= placed:
        return []
    more = count(people - placed, "more person", "more people")
    fact = (
        f"{more} could be placed ({number(people)}, not {number(placed)}){_cost(core, scored, most, which)}."
    )
    return [Opportunity(fact, f"To place people first, use --objective {','.join(_people_first(core))}.")]


def more_people(outcome: StepOutcome, last: Matching, control: Control) -> Sequence[str]:
    """If more people could be placed than in the chain's `last` matching: how many, at what cost, and how."""
    core = outcome.core
    final = core.assignment(last)
    first = objective_names(core, outcome.options.get("objective", "score"))[0]
    if first == "people" or OBJECTIVES[first].sign < 0:
        return []
    if outcome.options.get("keep") is not None or UNPLACED not in final:
        return []
    narrowing = (*DEMANDS, "listed_only", "require")
    kept = {name: value for name, value in outcome.options.items() if name in narrowing}
    most, is_decided = most_people(cast(Market, outcome.market), People(core).total(final), kept, control)
    if most is not None:
        return more_people_than(core, final, most, core.assignment(outcome.matching), "this step's score")
    how = f"To find out, use --objective {','.join(_people_first(core))}."
    return (
        []
        if is_decided
        else [Opportunity("Whether more people could be placed was not decided in time.", how)]
    )


def ties_cost_places(outcome: StepOutcome, last: Matching, _: Control) -> Sequence[str]:
    """If a stable matching is quickly found that places more than deferred acceptance did: how many."""
    core = outcome.core
    has_ties = not (core.strict_preferences and core.strict_priorities)
    is_plain = core.space.unit_sizes and not (core.conditions or core.spec.reserves or core.spec.siblings)
    if last is not outcome.matching or not is_plain or not has_ties:
        return []
    placed = int((core.assignment(last) != UNPLACED).sum())
    if placed == core.n or (most := int((stable_with_generous_ties(core) != UNPLACED).sum())) <= placed:
        return []
    fact = (
        f"Ties are costing places: broken another way, they let a stable matching place {most:,} families, "
        f"not {placed:,}."
    )
    how = (
        "To seek the most, use --steps optimise:objective=people:require=stable, which is not strategy-proof."
    )
    return [Opportunity(fact, how)]


def fair_by_class(outcome: StepOutcome, last: Matching, _: Control) -> Sequence[str]:
    """Where one full class has shut the other classes to those below: how many `da` would place."""
    core = outcome.core
    if last is not outcome.matching or core.conditions or core.space.seat_classes is None:
        return []
    placed = int((core.assignment(last) != UNPLACED).sum())
    most = (
        placed
        if core.space.unit_sizes
        else sum(k is not None for k in da(cast(Market, outcome.market)).values())
    )
    if most <= placed:
        return []
    fact = f"If priorities counted only within each class, {most:,} could be placed fairly, not {placed:,}."
    return [Opportunity(fact, "For that, use --steps da.")]


def _cost(core: Core, ours: Assignment, theirs: Assignment, which: str) -> str:
    """The clause that says how much score their placement gives up against ours."""
    if core.spec.scores is None or core.spec.has_costs:
        return ""
    score = Score(core).total(ours)
    cost = score - Score(core).total(theirs)
    if cost <= _ROUNDING * abs(score):
        return ", at no cost in score"
    share = f" ({percent(cost / abs(score))})" if score else ""
    return f", at a cost of {number(cost)} in {which}{share}"


def the_dial(outcome: StepOutcome, _: Matching, __: Control) -> Sequence[str]:
    """If trading has cost a notable share of the score, and nothing limited it: how to limit it."""
    core = outcome.core
    if outcome.start is None or outcome.options.get("keep_score") is not None:
        return []
    before, after = (core.scores(core.assignment(each)).sum() for each in (outcome.start, outcome.matching))
    if before - after <= _NOTABLE_COST * abs(before):
        return []
    return [Advice("", "To limit what trading may cost, give a share to keep, as in --keep-score 0.98.")]


def room_unused(core: Core, final: Assignment) -> list[Advice]:
    """If some unplaced families still fit: how many, and how to place them."""
    if not (added := int((filled(core, final).assignment != final).sum())):
        return []
    how = "To use it, end with the step fill, which also uses localities that they did not list."
    return [Opportunity(f"There is room left for {count(added, 'unplaced family')}.", how)]


def against_the_best(
    core: Core, final: Assignment, best: Assignment, is_proved: bool
) -> tuple[float | None, str]:
    """How far a placement falls short of the one with the best score or cost: as a share, and in words."""
    ours = Score(core).total(final)
    theirs = Score(core).total(best)
    found = "" if is_proved else " that was found"
    if core.spec.has_costs and People(core).total(final) < People(core).total(best):
        return None, f"The lowest cost{found} is {number(round(-theirs, 2))}, and it places more people."
    what = "lowest cost" if core.spec.has_costs else "best score"
    if theirs - ours <= _ROUNDING * abs(theirs):
        return 0.0, f"This is the {what}{found}."
    share = (theirs - ours) / abs(theirs) if theirs else None
    gap = number(round(theirs - ours, 2)) if share is None else percent(share)
    side = "above" if core.spec.has_costs else "below"
    figure = -theirs if core.spec.has_costs else theirs
    return share, f"This is {gap} {side} the {what}{found}, which is {number(round(figure, 2))}."
