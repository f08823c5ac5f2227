"""What the table of steps knows about one step."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from knapmatch.model.basics.types import Given, LocalityId, Options, Places
from knapmatch.model.check import Check
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import core_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, KindName
from knapmatch.model.results.solution import Solution
from knapmatch_solvers.control import Control

AFRESH, ENDOWMENT = "", "the endowment"  # what `compare` runs a step after, besides a step's name


@dataclass(frozen=True)
class StepOutcome:
    """A step that has run, as its promises and remarks see it."""

    market: AnyMarket
    options: Options
    matching: Matching
    start: Matching | None
    proved: bool  # False if a time limit cut its search
    earlier: Sequence["Planned"]  # the steps before it

    @property
    def core(self) -> Core:
        return core_of(self.market)


class WithPlaces(NamedTuple):
    """What a step promises, and what it tells its user, where families take several places."""

    promises: Callable[[StepOutcome], Sequence[str]]
    remarks: Callable[[StepOutcome], Sequence[str]]


@dataclass(frozen=True)
class Recipe:
    """A step. Nothing else in the package knows one step from another."""

    function: Callable[..., Matching | Solution]
    promises: Callable[[StepOutcome], Sequence[str]] = lambda _: ()  # the checks that its result must pass
    kind: KindName = "two-sided"
    own_checks: Callable[[StepOutcome], Mapping[str, Check]] = (
        lambda _: {}
    )  # those that `verify` does not have
    remarks: Callable[[StepOutcome], Sequence[str]] = lambda _: ()  # what its user should be told
    ignores_preferences: Callable[[Options], bool] = lambda _: False
    # Refuses bad options, and gives back those that can also be tried on an empty market.
    checked_options: Callable[[Core, Options], Options] = lambda _, options: options
    defaults: Callable[[Core], Options] | None = None  # the options that a market gives it
    # What else the user might want, given the chain's last matching. It may search.
    advice: Callable[[StepOutcome, Matching, Control], Sequence[str]] = lambda *_: ()
    compared_after: Sequence[str] | None = None  # by default the endowment, if it takes a start
    keeps_conditions: Callable[[Core], bool] = lambda _: False  # those that this market holds
    needs_scores: bool = False
    other_options: Collection[str] = ()  # those that the function takes as **keywords
    with_places: WithPlaces | None = None  # if it also honours a market whose families take several places

    def for_kind(self, kind: KindName) -> "Recipe | None":
        """The step as it is for a kind of market, if it is defined for that."""
        if kind != "several" or self.with_places is None:
            return self if self.kind == kind else None
        promises, remarks = self.with_places
        return Recipe(
            self.function,
            promises,
            kind,
            remarks=remarks,
            defaults=self.defaults,
            other_options=self.other_options,
        )

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters

    @property
    def option_names(self) -> list[str]:
        """What may follow the name of the step in a chain."""
        named = [p.name for p in self.parameters.values() if p.kind != p.VAR_KEYWORD and p.name != "start"]
        return list(dict.fromkeys([*named[1:], *self.other_options]))


@dataclass(frozen=True)
class Planned:
    """One step of a chain, with its options."""

    name: str
    recipe: Recipe
    options: dict[str, Given] = field(default_factory=dict)
    own: bool = False  # the user's function
    # The capacities that it may use, given the first step's result, if they are less than the market's.
    room: Callable[[Places], Mapping[LocalityId, Given]] | None = None
    is_optional: bool = False  # it is left out of the run if it moves nobody

    @property
    def start(self) -> inspect.Parameter | None:
        """The parameter that takes the previous result: ``start``, or else an own function's second."""
        parameters = self.recipe.parameters
        unset = [p for name, p in list(parameters.items())[1:2] if self.own and name not in self.options]
        positional = (p for p in unset if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD))
        return parameters.get("start") or next(positional, None)

    @property
    def ignores_preferences(self) -> bool:
        return self.recipe.ignores_preferences(self.options)

    def __call__(self, market: AnyMarket, start: Matching | None, settings: Options) -> Matching | Solution:
        """`settings` are the run's own, such as its time limit, for the steps that take them."""
        taken = () if self.own else self.recipe.parameters
        options = {name: value for name, value in settings.items() if name in taken} | self.options
        if (parameter := self.start) is None:
            return self.recipe.function(market, **options)
        if parameter.kind == parameter.POSITIONAL_ONLY:
            return self.recipe.function(market, start, **options)
        return self.recipe.function(market, **{parameter.name: start}, **options)
