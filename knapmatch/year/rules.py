"""What holds for the rest of a year, whether its quotas or one of its batches laid it down."""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from knapmatch.model.basics.ids import id_key
from knapmatch.model.basics.numbers import stored
from knapmatch.model.basics.types import Arguments, FamilyId, Given, JsonObject, LocalityId

PEOPLE = ""  # in place of a dimension's name
Measures = Mapping[str, Fraction]  # an amount of people, or one for each of some dimensions
Link = tuple[FamilyId, ...]


class Share(NamedTuple):
    """A capacity that some localities have together, for the whole year."""

    localities: tuple[LocalityId, ...]
    capacity: Measures

    def at_most(self, other: "Share") -> "Share":
        """The share that is as tight as both."""
        capacity = {**other.capacity, **self.capacity}
        for measure in self.capacity.keys() & other.capacity.keys():
            capacity[measure] = min(self.capacity[measure], other.capacity[measure])
        return Share(tuple(dict.fromkeys([*self.localities, *other.localities])), capacity)


def measures_from(given: Given) -> Measures:
    """From an amount as `Market.to_dict` gives it: one number of people, or a number by dimension."""
    parts = given.items() if isinstance(given, Mapping) else [(PEOPLE, given)]
    return {measure: Fraction(amount) for measure, amount in parts}


def as_given(measures: Measures) -> Given:
    """The way back, which JSON can hold too."""
    if measures.keys() == {PEOPLE}:
        return stored(measures[PEOPLE])
    return {measure: stored(amount) for measure, amount in measures.items()}


@dataclass(frozen=True)
class Rules:
    """Its fields are named as the arguments of `Market` are, and as the keys of an entry."""

    shared_capacities: Mapping[str, Share] = field(default_factory=dict)
    one_group_only: tuple[LocalityId, ...] = ()
    houses: Mapping[LocalityId, tuple[str, ...]] = field(default_factory=dict)  # taken or free
    together: tuple[Link, ...] = ()
    apart: tuple[Link, ...] = ()
    closed_or_at_least: Mapping[LocalityId, Measures] = field(default_factory=dict)
    minimums: Mapping[LocalityId, Measures] = field(default_factory=dict)
    nouns: tuple[str, ...] = ()  # what the two sides are called

    @classmethod
    def of_batch(cls, arguments: Arguments) -> "Rules":
        """From a batch's arguments. Its minimums, of either kind, are about that batch alone."""
        houses = {k: list(map(str, stock)) for k, stock in arguments.get("houses", {}).items()}
        named = ("shared_capacities", "one_group_only", "together", "apart")
        body = {name: arguments[name] for name in named if arguments.get(name)}
        nouns = (arguments.get("settings") or {}).get("nouns", ())
        return cls.from_body(body | {"houses": houses.items(), "nouns": nouns})

    @classmethod
    def of_quotas(cls, arguments: Arguments) -> "Rules":
        """From the arguments of the market that gives a year's quotas."""
        return dataclasses.replace(
            cls.of_batch(arguments),
            closed_or_at_least=_by_locality(arguments.get("closed_or_at_least", {}).items()),
            minimums=_by_locality(arguments.get("minimums", {}).items()),
        )

    @classmethod
    def from_body(cls, body: JsonObject) -> "Rules":
        """From the body of an entry."""
        return cls(
            {
                name: Share(tuple(share["localities"]), measures_from(share["capacity"]))
                for name, share in body.get("shared_capacities", {}).items()
            },
            tuple(body.get("one_group_only", ())),
            {locality: tuple(names) for locality, names in body.get("houses", ())},
            tuple(map(tuple, body.get("together", ()))),
            tuple(map(tuple, body.get("apart", ()))),
            _by_locality(body.get("closed_or_at_least", ())),
            _by_locality(body.get("minimums", ())),
            tuple(body.get("nouns", ())),
        )

    def body(self) -> JsonObject:
        """As an entry holds them. Ids are never keys, since JSON could not tell 7 from "7" there."""
        return {
            "shared_capacities": {
                name: {"localities": list(share.localities), "capacity": as_given(share.capacity)}
                for name, share in self.shared_capacities.items()
            },
            "one_group_only": self.one_group_only,
            "houses": list(self.houses.items()),
            "together": self.together,
            "apart": self.apart,
            "closed_or_at_least": [[k, as_given(least)] for k, least in self.closed_or_at_least.items()],
            "minimums": [[k, as_given(least)] for k, least in self.minimums.items()],
            "nouns": self.nouns,
        }

    def and_then(self, later: "Rules") -> "Rules":
        """Links, houses and one-group rules add up. A later amount takes the place of an earlier one."""
        houses = dict(self.houses)
        for locality, names in later.houses.items():
            spellings = {id_key(name): name for name in (*names, *houses.get(locality, ()))}
            houses[locality] = tuple(spellings.values())
        return Rules(
            {**self.shared_capacities, **later.shared_capacities},
            tuple(dict.fromkeys([*self.one_group_only, *later.one_group_only])),
            houses,
            tuple(dict.fromkeys([*self.together, *later.together])) if later.together else self.together,
            tuple(dict.fromkeys([*self.apart, *later.apart])) if later.apart else self.apart,
            {**self.closed_or_at_least, **later.closed_or_at_least},
            {**self.minimums, **later.minimums},
            later.nouns or self.nouns,
        )

    def respelt(self, locality_of: Callable[[object], LocalityId]) -> "Rules":
        """The rules with each locality as the year spells it."""
        shares = self.shared_capacities.items()
        return dataclasses.replace(
            self,
            shared_capacities={
                name: Share(tuple(map(locality_of, own)), most) for name, (own, most) in shares
            },
            one_group_only=tuple(map(locality_of, self.one_group_only)),
            houses={locality_of(k): names for k, names in self.houses.items()},
            closed_or_at_least={locality_of(k): least for k, least in self.closed_or_at_least.items()},
            minimums={locality_of(k): least for k, least in self.minimums.items()},
        )

    def without(self, families: Collection[FamilyId]) -> "Rules":
        """The rules once some families have left the year."""

        def shortened(links: Sequence[Link]) -> tuple[Link, ...]:
            rest = (tuple(family for family in link if family not in families) for link in links)
            return tuple(link for link in rest if len(link) > 1)

        return dataclasses.replace(self, together=shortened(self.together), apart=shortened(self.apart))

    def parting(self, links: Collection[Link]) -> "Rules":
        """The rules once these sets need no longer stay together."""
        return dataclasses.replace(self, together=tuple(link for link in self.together if link not in links))


def _by_locality(pairs: Iterable[Sequence[Given]]) -> dict[LocalityId, Measures]:
    return {locality: measures_from(amount) for locality, amount in pairs}
