"""Why a family is not somewhere. Each kind of reason is a value, with the one sentence that words it.

`Outcome` decides them. Families and localities are given by their indices,
so a sentence needs the market's `Spec`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from knapmatch.model.admissions.terms import WITHDRAWN
from knapmatch.model.arguments.registry import stated_conditions
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.wording import count, some
from knapmatch.model.indexed.faults import Bar, bar_clause
from knapmatch.model.spec import Spec

Merit = Literal["priority", "score", "score band"]  # what orders the families at a locality


def _families(spec: Spec, families: Sequence[int]) -> str:
    return some(spec.families[family] for family in families)


class Shortage(NamedTuple):
    """The room that would have to be freed or added, in one dimension."""

    dimension: int
    amount: Fraction


def _shortages(spec: Spec, shortages: Sequence[Shortage]) -> str:
    parts = []
    for dimension, amount in shortages:
        places = count(plain(amount), "place")
        parts.append(places if spec.dimensions == ("size",) else f"{places} for {spec.dimensions[dimension]}")
    return " and ".join(parts)


# Why a family is not at one locality


@dataclass(frozen=True)
class Barred:
    """The pair is not allowed, whatever room there is. The bar may be on a `companion` of the family."""

    bar: Bar
    companion: int | None = None

    def clause(self, spec: Spec) -> str:
        whose = "" if self.companion is None else f"for {spec.families[self.companion]}, "
        return whose + bar_clause(spec, self.bar)

    def sentence(self, spec: Spec) -> str:
        return f"It is not allowed there: {self.clause(spec)}."


@dataclass(frozen=True)
class TooLarge:
    """It would not fit even if nobody else were there, or only those who are pinned."""

    is_beside_pins: bool
    cause: str

    def clause(self, spec: Spec) -> str:
        company = "beside the families pinned there" if self.is_beside_pins else "even alone"
        return f"the family does not fit {company} ({self.cause})"

    def sentence(self, spec: Spec) -> str:
        return f"It is not allowed there: {self.clause(spec)}."


@dataclass(frozen=True)
class Withdrawn:
    """It has left the round."""

    def clause(self, spec: Spec) -> str:
        return WITHDRAWN

    def sentence(self, spec: Spec) -> str:
        return "The family has withdrawn, so it was not considered."


@dataclass(frozen=True)
class Pinned:
    """Its place was decided beforehand, or that of a `companion`."""

    has_room: bool
    companion: int | None = None

    def clause(self, spec: Spec) -> str:
        return "it is pinned"

    def sentence(self, spec: Spec) -> str:
        who = "The family" if self.companion is None else spec.families[self.companion]
        return f"{who} is pinned, so it was not considered."


@dataclass(frozen=True)
class NotWantedByAll:
    """The family stays with others, and as a set they do not prefer the locality."""

    unlisting: Sequence[int]  # those who do not list it; if none, it is no better by the sum of their ranks

    def sentence(self, spec: Spec) -> str:
        if self.unlisting:
            return f"It is not in the list of {_families(spec, self.unlisting)}."
        return "By the sum of their ranks, it is no better than the place that they have."


@dataclass(frozen=True)
class NoRoom:
    """It does not fit beside those who are there."""

    locality: int
    obstacle: str  # as a `Room` names it
    shortages: Sequence[Shortage] = ()
    is_full: bool = False  # in every dimension that the family uses

    def sentence(self, spec: Spec) -> str:
        if self.obstacle == "houses":
            return "No suitable house is free, however its families are rearranged."
        if self.obstacle == "one group only":
            return "It takes one group only, and has another."
        if self.obstacle != "capacity":
            return "Its own constraint rules the family out beside those placed there."
        subject = f"{spec.localities[self.locality]} is full: it" if self.is_full else "It"
        return f"{subject} is short of {_shortages(spec, self.shortages)}."


@dataclass(frozen=True)
class BreaksCondition:
    """There is room, but one of the market's conditions stands in the way."""

    standing: str  # that condition's own sentence

    def sentence(self, spec: Spec) -> str:
        return f"It has room for the family, but the move would break a condition: {self.standing}"


@dataclass(frozen=True)
class HasRoom:
    """Nothing keeps it out. With several places, conditions are not judged."""

    may_break_condition: bool = False

    def sentence(self, spec: Spec) -> str:
        return "It has room for the family." + " A condition may stand in the way." * self.may_break_condition


Reason = Barred | TooLarge | Withdrawn | Pinned | NotWantedByAll | NoRoom | BreaksCondition | HasRoom


# Who holds the room, or else who else waits for it


@dataclass(frozen=True)
class Outranks:
    """It would fit if only these families of lower merit left."""

    merit: Merit
    leaving: Sequence[int]

    def sentence(self, spec: Spec) -> str:
        return _making_way(spec, self.leaving, f" of lower {self.merit}")


@dataclass(frozen=True)
class Outranked:
    """It does not fit beside those of higher or equal merit. It would if those `leaving` did."""

    merit: Merit | None  # None if all are tied
    has_equals: bool
    has_pinned: bool
    lower: int  # families there that it does outrank
    leaving: Sequence[int]

    def sentence(self, spec: Spec) -> str:
        least = _making_way(spec, self.leaving, "")
        pinned = " and pinned families" * self.has_pinned
        if self.merit is None:
            return f"The room is held by other families{pinned}, and nobody has priority there. {least}"
        higher = f"families of higher{' or equal' * self.has_equals} {self.merit}{pinned}"
        if self.lower:
            without = f"Even without the {count(self.lower, 'family')} of lower {self.merit} there"
            return f"{without}, it would not fit beside the {higher}. {least}"
        return f"The room is held by {higher}. {least}"


def _making_way(spec: Spec, leaving: Sequence[int], which: str) -> str:
    outcome = "free the room" if stated_conditions(spec) or spec.copies else "be enough"
    return f"Moving {count(len(leaving), 'family')}{which} ({_families(spec, leaving)}) would {outcome}."


@dataclass(frozen=True)
class ByReserves:
    """How a full locality's reserves treat the family."""

    displaced: Sequence[int]  # whom it would replace, if it would be chosen
    lower: int  # families there of lower priority
    groups: Sequence[str]  # whose seats those hold

    def sentence(self, spec: Spec) -> str:
        if self.displaced:
            passed = _families(spec, self.displaced)
            return f"By its priorities and reserves, it would take the family in place of {passed}."
        if not self.lower:
            return "Every seat is held by a family of higher or equal priority, or by one that is pinned."
        return (
            f"The {count(self.lower, 'family')} of lower priority there would come first, by the seats that "
            f"are reserved for {some(self.groups)}."
        )


@dataclass(frozen=True)
class OthersWait:
    """There is room, and some of higher merit want it too."""

    merit: Merit
    families: int

    def sentence(self, spec: Spec) -> str:
        return f"{count(self.families, 'family')} of higher {self.merit} would also rather be there."


Rivals = Outranks | Outranked | ByReserves | OthersWait


# Why a family is nowhere


@dataclass(frozen=True)
class FitsNowhere:
    """Every locality bars it in one of these ways, or is too small."""

    bars: Sequence[Bar]
    is_too_large: bool

    def cause(self, spec: Spec) -> str:
        ways = {
            Bar.INCOMPATIBLE: "is incompatible with it",
            Bar.NO_SCORE: f"has no {'cost' if spec.has_costs else 'score'} for it",
            Bar.NOT_RANKED: "leaves it out of its priority list",
        }
        causes = [*map(ways.__getitem__, self.bars), *["has too little room for it"] * self.is_too_large]
        return f"every locality {' or '.join(causes)}" if causes else "there is no locality"

    def clause(self, spec: Spec) -> str:
        return f"fits nowhere: {self.cause(spec)}" if len(spec.localities) else self.cause(spec)


@dataclass(frozen=True)
class HeldByPins:
    """It would fit at these localities, but for those who are pinned there."""

    localities: Sequence[int]

    def cause(self, spec: Spec) -> str:
        return f"the room at {some(spec.localities[k] for k in self.localities)} is held by pinned families"

    clause = cause


@dataclass(frozen=True)
class ScoresNegative:
    """There is room, but placing it would lower the total."""

    def clause(self, spec: Spec) -> str:
        return (
            "every score that it has is negative where it may go, so placing it would lower the total; "
            "if these are costs, give them as a table named costs, or else use --place-all"
        )


@dataclass(frozen=True)
class NoRoomAnywhere:
    """`shortages` are those of the `nearest` locality, unless more room would not be enough there."""

    nearest: int
    shortages: Sequence[Shortage]

    def clause(self, spec: Spec) -> str:
        clause = "no room is left for it at any locality that may take it"
        if self.shortages:
            nearest = spec.localities[self.nearest]
            clause += f"; the closest is {nearest}, which is short of {_shortages(spec, self.shortages)}"
        return clause


@dataclass(frozen=True)
class RoomLeft:
    """It would fit at a locality. A `condition` may keep it out; or it lists none that has room."""

    locality: int
    condition: str | None = None
    is_unlisted: bool = False

    def clause(self, spec: Spec) -> str:
        place = spec.localities[self.locality]
        if self.condition:
            return f"room is left at {place}, but a condition keeps it out: {self.condition.rstrip('.')}"
        if self.is_unlisted:
            return f"room is left for it only at localities that it did not list, such as {place}"
        return f"room is left at {place}, but it was not placed there"


Absence = FitsNowhere | HeldByPins | Withdrawn | ScoresNegative | NoRoomAnywhere | RoomLeft


def as_one_family(spec: Spec, companions: Sequence[int]) -> str:
    """Say that what follows is about a whole set of linked families."""
    return f"with {_families(spec, companions)} it counts as one family"
