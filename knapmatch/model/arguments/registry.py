"""The optional arguments of `Market`, and what is done with all of them alike."""

import dataclasses
from collections.abc import Mapping, Sequence

from knapmatch.model.arguments import admissions, conditions, consent, describing, pairs, settings
from knapmatch.model.arguments.shapes import AnyArgument, FamilySets, PlaceOfFamily, Topic
from knapmatch.model.basics.types import Arguments, FamilyId, Given
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.conditions.condition import MarketCondition, Scorer
from knapmatch.model.conditions.together_apart import NoClash
from knapmatch.model.errors import Problems, refusal
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import Spec, SpecChanges

# Tables are read and written in this order.
ARGUMENTS: tuple[AnyArgument, ...] = (
    describing.CarriedColumns("family_columns"),
    describing.CarriedColumns("locality_columns", "localities"),
    pairs.Scores("scores", is_taken_by_name=True),
    pairs.Scores("costs", are_costs=True, version=2, is_taken_by_name=True),
    pairs.Preferences("preferences", is_taken_by_name=True),
    pairs.Priorities("priorities", is_taken_by_name=True),
    describing.Houses("houses", is_taken_by_name=True),
    consent.Consent("consent", is_taken_by_name=True),
    pairs.Pins("pinned", is_taken_by_name=True),
    consent.Overrides("overrides", is_taken_by_name=True),
    conditions.MINIMUMS,
    conditions.CLOSED_OR_AT_LEAST,
    conditions.SHARED_CAPACITIES,
    conditions.TOGETHER,
    conditions.APART,
    conditions.GROUP_FLOORS,
    pairs.Grounds("grounds", version=2, is_taken_by_name=True),
    admissions.Sites("sites", "site", version=3, topic="admissions"),
    admissions.Points("points", version=3, topic="admissions"),
    admissions.Tickets("tickets", version=3, topic="admissions"),
    FamilySets("siblings", joins=True, version=3, topic="admissions"),
    admissions.Reserves("reserves", version=3, topic="admissions"),
    PlaceOfFamily("guaranteed", version=3, topic="admissions"),
    pairs.Incompatible("incompatible"),
    admissions.PlaceCounts("places", version=3, topic="several places"),
    admissions.OneOf("one_of", version=3, topic="several places"),
    describing.Groups("groups"),
    describing.OneGroupOnly("one_group_only"),
    describing.Constraints("constraints"),
    settings.UNRANKED,
    settings.SEED,
    settings.BANDS,
    settings.TIE_BREAKING,
    settings.SIMULATED_PREFERENCES,
    describing.People("people", version=2),
    settings.SettingsOfRun("settings", version=2),
)
BY_NAME = {argument.name: argument for argument in ARGUMENTS}
CONDITIONS = tuple(argument for argument in ARGUMENTS if argument.conditions)
_FIELDS = {field.name for field in dataclasses.fields(Spec)}


def of_shape(shape: type) -> list[str]:
    """The names of the arguments that have this shape."""
    return [argument.name for argument in ARGUMENTS if isinstance(argument, shape)]


def with_arguments(spec: Spec, arguments: Mapping[str, Given], problems: Problems) -> Spec:
    """Return `spec` with these keyword arguments of `Market` set, or raise all their problems."""
    changes: SpecChanges = {}
    if "sites" in arguments:  # points and tickets may name them
        with problems.gathering():
            spec = dataclasses.replace(spec, **BY_NAME["sites"].changes(spec, arguments["sites"], problems))
    measures = [name for name in ("scores", "costs") if arguments.get(name) is not None]
    if len(measures) > 1:
        problems.extend(refusal("costs", "a market has scores or costs, not both").problems)
    passed_over = {"sites"}
    if measures:  # both set one field, so the other must not clear it
        passed_over.add("costs" if measures[0] == "scores" else "scores")
    for name, given in arguments.items():
        if name not in BY_NAME:
            problems.append(f"{quote(name)} is not a setting that can be given here{hint(name, BY_NAME)}")
        elif name not in passed_over:
            with problems.gathering():
                changes |= BY_NAME[name].changes(spec, given, problems)
    problems.check()
    others = {name: changes.pop(name) for name in changes.keys() - _FIELDS}
    return dataclasses.replace(spec, others={**spec.others, **others}, **changes)


def only(arguments: Arguments, families: Sequence[FamilyId]) -> Arguments:
    """Cut a market's arguments down to some of its families. Override rules are dropped."""
    kept = dict.fromkeys(families)
    # Callers add to these, so each is there even if it is empty.
    result: Arguments = {name: {} for name in ("priorities", "houses", "family_columns", "consent")}
    result |= {name: [] for name in ("incompatible", "together", "apart")}
    for name, given in arguments.items():
        result[name] = BY_NAME[name].among(given, kept) if name in BY_NAME and given else given
    result["sizes"] = {family: arguments["sizes"][family] for family in kept if family in arguments["sizes"]}
    return result


def stated(spec: Spec, topic: Topic) -> list[str]:
    """The names of the arguments on a topic that a market has."""
    return [argument.name for argument in ARGUMENTS if argument.topic == topic and argument.is_set(spec)]


def is_admissions(spec: Spec) -> bool:
    """Has the market any argument that asks for its families to be placed by their priorities?"""
    return any(name != "sites" for name in stated(spec, "admissions"))


def stated_conditions(spec: Spec) -> list[str]:
    """The names of the arguments by which a market sets rules on the whole matching."""
    return [argument.name for argument in CONDITIONS if argument.is_set(spec)]


def conditions_of(space: Space, scorer: Scorer) -> list[MarketCondition]:
    """Make an object for each condition that a market states."""
    found: list[MarketCondition] = []
    for argument in CONDITIONS:
        if argument.conditions and argument.is_set(space.spec):
            found += argument.conditions(space, scorer, argument.value_in(space.spec))
    return [*found, *(NoClash(space, families) for families in space.spec.copies)]
