"""Where a year stands: what its entries add up to."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from knapmatch.model.basics.ids import id_key
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import FamilyId, JsonObject, LocalityId
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.conditions import condition_arguments
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of
from knapmatch.year.ledger import Entry

Amounts = list[Fraction | None]  # one for each dimension; None is no limit


@dataclass(frozen=True)
class Arrival:
    """One family of the year."""

    batch: str  # the key of the stored market that describes it
    entry: int  # that placed it, or left it waiting
    size: list[Fraction]
    locality: LocalityId = None
    house: str | None = None
    group: str | None = None


@dataclass
class YearState:
    dimensions: list[str]
    capacities: dict[LocalityId, Amounts]
    expected: int | None = None  # families in the whole year
    seed: int = 0
    history: str | None = None  # the key of a stored market
    shared: JsonObject = field(default_factory=dict)  # as `Market` takes them
    began: str = ""  # a date
    people: list[str] = field(default_factory=list)  # the dimensions that count them, if they were named
    one_group_only: list[LocalityId] = field(default_factory=list)
    families: dict[FamilyId, Arrival] = field(default_factory=dict)  # placed or waiting
    batches: list[str] = field(default_factory=list)

    @property
    def waiting(self) -> list[Any]:
        return [family for family, arrival in self.families.items() if arrival.locality is None]

    def used(self) -> dict[LocalityId, list[Fraction]]:
        used = {locality: [Fraction(0)] * len(self.dimensions) for locality in self.capacities}
        for arrival in self.families.values():
            if arrival.locality is not None:
                used[arrival.locality] = [
                    a + b for a, b in zip(used[arrival.locality], arrival.size, strict=True)
                ]
        return used

    def room(self) -> dict[LocalityId, Amounts]:
        return {
            locality: [
                None if limit is None else max(limit - part, Fraction(0))
                for limit, part in zip(self.capacities[locality], used, strict=True)
            ]
            for locality, used in self.used().items()
        }

    def overdrawn(self) -> list[str]:
        return [
            f"{locality} has used {plain(part)} for {name}, over its quota of {plain(limit)}, so it has "
            f"no room left for {name}."
            for locality, used in self.used().items()
            for name, limit, part in zip(self.dimensions, self.capacities[locality], used, strict=True)
            if limit is not None and part > limit
        ]

    def apply(self, entry: Entry) -> None:
        body = entry.body
        if entry.kind in ("start", "confirm"):
            self.shared = self.shared | body["shared_capacities"]
            self.one_group_only = list(dict.fromkeys([*self.one_group_only, *body["one_group_only"]]))
        if entry.kind == "confirm":
            self.batches.append(body["batch"])
            for row in body["families"]:
                size = list(map(Fraction, row["size"]))
                self.families[row["family"]] = Arrival(
                    row["batch"], entry.number, size, row["locality"], row["house"], row["group"]
                )
        elif entry.kind == "cancel":
            for family in body["families"]:
                del self.families[family]
        elif entry.kind in ("start", "revise"):
            for locality, row in body["capacities"]:
                self.capacities[locality] = [None if part is None else Fraction(part) for part in row]
            self.expected = self.expected if body["expected"] is None else body["expected"]


def undone_numbers(entries: Sequence[Entry]) -> set[int]:
    return {entry.body["entry"] for entry in entries if entry.kind == "undo"}


def in_force(entries: Sequence[Entry]) -> list[Entry]:
    """The start, and the changes that have not been undone."""
    undone = undone_numbers(entries)
    return [
        entry for entry in entries if entry.kind not in ("undo", "propose") and entry.number not in undone
    ]


def replayed(entries: Sequence[Entry]) -> YearState:
    start = entries[0].body
    state = YearState(
        start["dimensions"],
        {},
        None,
        start["seed"],
        start["history"],
        began=start["began"],
        people=start["people"],
    )
    for entry in in_force(entries):
        state.apply(entry)
    return state


def capacity_rows(market: Market) -> list[list[Any]]:
    """As pairs, since the keys of JSON could not tell the id 7 from "7"."""
    return [[storable(locality), row] for locality, row in market.to_dict()["capacities"].items()]


def lasting_rules(market: Market) -> JsonObject:
    """What the quotas or a batch lay down for the rest of the year."""
    spec = core_of(market).spec
    return {
        "shared_capacities": condition_arguments(spec)["shared_capacities"],
        "one_group_only": [spec.localities[k] for k in sorted(spec.one_group_only)],
    }


def storable(name: object) -> object:
    if type(name) not in (str, int):
        raise InputError(f"the ids in a year are text or whole numbers, not {quote(name)}")
    return name


def known_as(ids: Collection[Any]) -> Callable[[Any], Any]:
    """From a name to the id that it is, or else the one that it is a retyping of, or else None."""
    texts, keys = {str(each): each for each in ids}, {id_key(each): each for each in ids}
    return lambda name: texts.get(str(name), keys.get(id_key(name)))
