"""A market as the user stated it, checked and indexed."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypedDict

from knapmatch.model.basics.choices import TieBreaking, Unranked
from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.lists import Id, Lists
from knapmatch.model.basics.types import Array, Cell, FamilyId, Indices, Sizes

Predicate = Callable[[frozenset[FamilyId]], bool]
SpecChanges = dict[str, Any]  # new values for some fields of a `Spec`
MONEY = re.compile(
    r"\b(?:budget|costs?|rent|price|funding|funds|grant|subsidy|allowance|money|usd|eur|gbp|fees?"
    r"|(?<!low.)(?<!high.)(?<!middle.)income)\b|[$€£¥₹₪]"
)


@dataclass(frozen=True)
class Override:
    """Whose priority at a locality may be overridden, and how far. See ``docs/trading.md``."""

    locality: int | None  # None: at every locality
    family: int | None = None  # None, with no class either: everyone's
    tier: int | None = None
    down_to: int | None = None  # None, with no other limit: by anyone
    down_to_tier: int | None = None
    by: int | None = None


class Amount(NamedTuple):
    """An amount in one dimension, or in people."""

    dimension: int | None
    amount: Fraction


class SharedCapacity(NamedTuple):
    """A capacity that some localities must keep within together."""

    localities: list[int]
    capacity: list[Amount]


class GroupFloor(NamedTuple):
    """The least mean score that some families must have."""

    families: list[int]
    mean_score: float


@dataclass(frozen=True)
class Numbers:
    """Points or tickets: each family's figure everywhere, or else its figures at some localities."""

    everywhere: Mapping[int, float] = field(default_factory=dict)
    by_locality: Mapping[int, Mapping[int, float]] = field(default_factory=dict)  # and then by family

    def __bool__(self) -> bool:
        return bool(self.everywhere or self.by_locality)


class Reserve(NamedTuple):
    """Seats that a locality holds for a group."""

    name: str
    families: frozenset[int]
    seats: int


class Terms(NamedTuple):
    """What a round of admissions has settled. It comes with a matching, and is no argument of a market."""

    lifts: frozenset[tuple[int, int]] = frozenset()  # each a family, and the site where a sibling lifts it
    reserves_first: bool = True
    withdrawn: frozenset[int] = frozenset()  # those who have given up their places


class RunSettings(TypedDict, total=False):
    """What `run` does with a market, unless it is told otherwise."""

    steps: str
    objective: list[str]
    keep_score: float
    nouns: list[str]  # what its reports call a family and a locality
    scored_by: str  # the name of the model that gave its scores


@dataclass(frozen=True)
class Spec:
    """Everything that `Market` was given. `Core` derives the rest."""

    families: Ids
    localities: Ids
    dimensions: tuple[str, ...]
    sizes: Sizes  # families x dimensions, in units of 1 / scale; Python ints if sums could overflow
    scale: tuple[int, ...]
    capacities: list[list[Fraction | None]]
    preferences: Lists | None = None  # by family: localities and their tiers
    priorities: Mapping[int, tuple[Indices, Array]] = field(default_factory=dict)  # families, tiers
    scores: Lists | None = None  # by locality: families in rising order, and their scores
    has_costs: bool = False  # then the scores are the costs, negated
    incompatible: Lists | None = None  # by locality
    people: tuple[int, ...] | None = None  # the dimensions that count people, if they are stated
    houses: Mapping[int, Mapping[Id, list[int]]] = field(default_factory=dict)
    groups: Mapping[int, Id] = field(default_factory=dict)
    one_group_only: frozenset[int] = frozenset()
    constraints: Mapping[int, Predicate] = field(default_factory=dict)
    pinned: Mapping[int, int] = field(default_factory=dict)
    consent: Mapping[int, list[int] | None] = field(default_factory=dict)  # None: everywhere
    overrides: tuple[Override, ...] = ()
    unranked: Unranked = "unacceptable"
    bands: int | None = None
    tie_breaking: TieBreaking = "single"
    seed: int = 0
    simulated_preferences: bool = False
    family_columns: Mapping[str, Mapping[int, Cell]] = field(default_factory=dict)
    locality_columns: Mapping[str, Mapping[int, Cell]] = field(default_factory=dict)
    settings: RunSettings = field(default_factory=RunSettings)
    minimums: Mapping[int, list[Amount]] = field(default_factory=dict)
    closed_or_at_least: Mapping[int, list[Amount]] = field(default_factory=dict)
    shared_capacities: Mapping[str, SharedCapacity] = field(default_factory=dict)
    together: Sequence[list[int]] = ()  # disjoint
    apart: Sequence[list[int]] = ()
    group_floors: Mapping[str, GroupFloor] = field(default_factory=dict)
    grounds: Mapping[int, Mapping[int, str]] = field(default_factory=dict)  # for each family's ranks
    points: Numbers = field(default_factory=Numbers)
    sites: Mapping[str, list[int]] = field(default_factory=dict)  # disjoint
    siblings: Sequence[list[int]] = ()  # disjoint
    reserves: Mapping[int, list[Reserve]] = field(default_factory=dict)
    guaranteed: Mapping[int, int] = field(default_factory=dict)
    tickets: Numbers = field(default_factory=Numbers)
    places: Mapping[int, int] = field(default_factory=dict)  # for the families that do not take just one
    one_of: Mapping[str, list[int]] = field(default_factory=dict)
    more_pins: Mapping[int, list[int]] = field(default_factory=dict)  # besides each family's in `pinned`
    copies: Sequence[list[int]] = ()  # on the board: sets of families that are the places of one applicant
    terms: Terms = field(default_factory=Terms)
    others: Mapping[str, object] = field(default_factory=dict)  # the arguments that have no field above


def usual_people(dimensions: Sequence[str]) -> tuple[int, ...]:
    """The dimensions that count people, unless the user says otherwise. Money is left out."""
    named = named_or_all(dimensions)
    return tuple(d for d in named if not is_money(dimensions[d])) or named


def is_money(dimension: str) -> bool:
    """Is a dimension named as money, such as ``annual_budget``, ``Budget2027`` or ``budgets``?"""
    words = re.sub("(?<=[a-z])(?=[A-Z])|[_0-9]", " ", dimension).casefold()
    return bool(MONEY.search(words) or MONEY.search(words.removesuffix("s")))


def named_or_all(dimensions: Sequence[str]) -> tuple[int, ...]:
    """The dimension that is named as people, or else all of them."""
    names = [name.casefold() for name in dimensions]
    for name in ("people", "total"):
        if name in names:
            return (names.index(name),)
    return tuple(range(len(names)))


def people_dimensions(spec: Spec) -> list[int]:
    """Return the dimensions whose sum is a family's number of people."""
    return list(spec.people or usual_people(spec.dimensions))
