"""Where a year stands: what its entries add up to."""

import copy
import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from knapmatch.model.basics.ids import id_key
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import AnyId, Cell, FamilyId, Given, JsonObject, LocalityId
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.errors import InputError, Where, refusal
from knapmatch.model.spec import usual_people
from knapmatch.year.ledger import Entry
from knapmatch.year.rules import PEOPLE, Link, Measures, Rules

Amounts = list[Fraction | None]  # one for each dimension; None is no limit


@dataclass(frozen=True, slots=True)
class Arrival:
    """One family of the year, placed or waiting."""

    batch: str  # the key of the stored market that describes it
    size: tuple[Fraction, ...]
    entry: int  # that placed it, or left it waiting
    described: int  # the entry that brought that description
    since: int  # the entry with which it came into the year; below zero if it waited in an earlier one
    locality: LocalityId = None
    house: str | None = None
    group: str | None = None
    columns: Mapping[str, Cell] = field(default_factory=dict)  # carried along from its batch
    rank: int | None = None  # of its place, in its own list
    passed_over: Sequence[Sequence[AnyId]] = ()  # the localities that it prefers, each with a reason
    how: str = ""  # "by hand" or "transferred", unless it is where it was proposed
    carried_to: str | None = None  # the ledger of the next year, in which it now waits


@dataclass
class YearState:
    """Entries are applied to it in place, so whoever shares one applies them to a `copy`."""

    dimensions: list[str]
    capacities: dict[LocalityId, Amounts] = field(default_factory=dict)
    expected: int | None = None  # families in the whole year
    seed: int = 0
    history: str | None = None  # the key of a stored market
    began: str = ""  # a date
    people: list[str] = field(default_factory=list)  # the dimensions that count them, if they were named
    rules: Rules = field(default_factory=Rules)
    families: dict[FamilyId, Arrival] = field(default_factory=dict)
    cancelled: dict[FamilyId, Arrival] = field(default_factory=dict)
    batches: list[str] = field(default_factory=list)
    added: dict[LocalityId, int] = field(default_factory=dict)  # the entry that brought each locality
    open: set[LocalityId] = field(default_factory=set)  # those that have ever taken a family
    _loads: dict[LocalityId, tuple[Fraction, ...]] = field(default_factory=dict)
    _spellings: dict[str, FamilyId] = field(default_factory=dict)  # as text, and as retyped

    def copy(self) -> "YearState":
        """One that can be changed apart from this one."""
        return YearState(**{name: copy.copy(value) for name, value in vars(self).items()})

    @property
    def waiting(self) -> list[FamilyId]:
        """The families that have no place, and have not been carried over to another year."""
        families = self.families.items()
        return [family for family, each in families if each.locality is None and each.carried_to is None]

    def family(self, name: object) -> FamilyId | None:
        """The family that a name is, or else the one that it is a retyping of, if there is one."""
        for spelling in f"={name}", id_key(name):
            if (found := self._spellings.get(spelling)) in self.families:
                return found
        return None

    def require_families(self, names: Iterable[Given], where: Where) -> list[FamilyId]:
        """The families that these names stand for. An unknown one is refused."""
        names = list(names)
        if unknown := [name for name in names if self.family(name) is None]:
            cause = f"the year has no family {some(map(quote, unknown))}{hint(unknown[0], self.families)}"
            raise refusal(where, cause, "unknown_id", unknown)
        return list(dict.fromkeys(map(self.family, names)))

    def require_not_carried(self, families: Iterable[FamilyId]) -> None:
        """Refuse a change to a family that now waits in another year."""
        if gone := [family for family in families if self.families[family].carried_to]:
            cause = f"{some(gone)} was carried over to {self.families[gone[0]].carried_to}"
            raise refusal(None, cause, cure="make the change there")

    def mixed(self) -> list[str]:
        """A sentence for each locality that is to take one group only, but has several already."""
        groups: dict[LocalityId, set[str]] = {locality: set() for locality in self.rules.one_group_only}
        for each in self.families.values() if groups else ():
            if each.locality in groups and each.group is not None:
                groups[each.locality].add(each.group)
        return [
            f"{locality} is to take one group only, but has {some(sorted(own))}, so it takes nobody more."
            for locality, own in groups.items()
            if len(own) > 1
        ]

    def used(self, locality: LocalityId) -> tuple[Fraction, ...]:
        """What the families at a locality take, in each dimension."""
        return self._loads.get(locality) or (Fraction(0),) * len(self.dimensions)

    def load(self, localities: Iterable[LocalityId], measure: str, people: Sequence[str] = ()) -> Fraction:
        """What some localities have taken together, in one dimension or in people."""
        counted = people or self.people or [self.dimensions[d] for d in usual_people(self.dimensions)]
        columns = [self.dimensions.index(name) for name in (counted if measure == PEOPLE else [measure])]
        return sum((self.used(locality)[d] for locality in localities for d in columns), Fraction(0))

    def room(self) -> dict[LocalityId, Amounts]:
        """What each locality has left, which is never less than nothing."""
        return {
            locality: [
                None if limit is None else max(limit - part, Fraction(0))
                for limit, part in zip(quota, self.used(locality), strict=True)
            ]
            for locality, quota in self.capacities.items()
        }

    def shortfalls(self) -> dict[LocalityId, Measures]:
        """How far each locality still is below its minimum for the year."""
        gaps = {
            locality: {measure: least - self.load([locality], measure) for measure, least in minimum.items()}
            for locality, minimum in self.rules.minimums.items()
        }
        short = {k: {measure: gap for measure, gap in own.items() if gap > 0} for k, own in gaps.items()}
        return {locality: own for locality, own in short.items() if own}

    def overdrawn(self) -> list[str]:
        """A sentence for each quota and shared capacity of which more is used than there is."""
        sentences = []
        for locality, quota in self.capacities.items():
            used = self.used(locality)
            if is_closed(quota) and any(used):
                sentences.append(f"{locality} is closed, so it has no room left. Those placed there stay.")
                continue
            sentences += [
                f"{locality} has used {plain(part)} for {name}, over its quota of {plain(limit)}, so it has "
                f"no room left for {name}."
                for name, limit, part in zip(self.dimensions, quota, used, strict=True)
                if limit is not None and part > limit
            ]
        return sentences + [
            f"{name} has used {plain(load)}, over its shared capacity of {plain(limit)}."
            for name, share in self.rules.shared_capacities.items()
            for measure, limit in share.capacity.items()
            if (load := self.load(share.localities, measure)) > limit
        ]

    def apply(self, entry: Entry) -> None:
        """Take in the start, or a change that has not been undone."""
        body = entry.body
        if entry.kind in ("start", "revise"):
            for locality, row in body["capacities"]:
                self.capacities[locality] = [None if part is None else Fraction(part) for part in row]
                self.added.setdefault(locality, entry.number)
            self.expected = self.expected if body["expected"] is None else body["expected"]
        if entry.kind in ("start", "revise", "confirm"):
            self.rules = self.rules.parting(self._parted_by(entry)).and_then(Rules.from_body(body))
        if entry.kind == "start":
            for row in body.get("families", ()):  # they waited last year, before any of today's localities
                self._arrive(row, entry.number, described=0)
        elif entry.kind == "confirm":
            self.batches.append(body["batch"])
            for row in body["families"]:
                earlier = self.families.get(row["family"])
                was_described = earlier is not None and row["batch"] != body["batch"]
                self._arrive(
                    row, entry.number, earlier.described if earlier and was_described else entry.number
                )
        elif entry.kind == "transfer":
            for row in body["families"]:
                self.change(row["family"], entry=entry.number, how="transferred", **_place_in(row))
        elif entry.kind == "amend":
            self.change(body["family"], size=tuple(map(Fraction, body["size"])))
        elif entry.kind == "carry":
            for family in body["families"]:
                self.change(family, carried_to=body["to"])
        elif entry.kind == "cancel":
            for family in body["families"]:
                self._add_load(self.families[family], -1)
                self.cancelled[family] = self.families.pop(family)
            self.rules = self.rules.without(body["families"])
        elif entry.kind != "revise":
            raise ValueError(f"there is no kind of entry called {quote(entry.kind)}")

    def _parted_by(self, entry: Entry) -> list[Link]:
        """The sets that need no longer stay together. Version 1 freed those that a batch described again."""
        if entry.kind != "confirm" or "parted" in entry.body:
            return list(map(tuple, entry.body.get("parted", ())))
        described = {row["family"] for row in entry.body["families"] if row["batch"] == entry.body["batch"]}
        return [link for link in self.rules.together if described.issuperset(link)]

    def _arrive(self, row: JsonObject, entry: int, described: int) -> None:
        family = row["family"]
        earlier = self.families.get(family)
        arrival = Arrival(
            row["batch"],
            tuple(map(Fraction, row["size"])),
            entry,
            described,
            row.get("since", entry) if earlier is None else earlier.since,
            group=row["group"],
            columns=row.get("columns", {}),
            how="by hand" if row.get("by_hand") else "",
            **_place_in(row),
        )
        self._put(family, arrival)
        self.cancelled.pop(family, None)
        self._spellings[f"={family}"] = self._spellings[id_key(family)] = family

    def change(self, family: FamilyId, **changes: Given) -> None:
        """Change some fields of a family's `Arrival`, and the room that it takes with them."""
        self._put(family, dataclasses.replace(self.families[family], **changes))

    def _put(self, family: FamilyId, arrival: Arrival) -> None:
        if family in self.families:
            self._add_load(self.families[family], -1)
        self.families[family] = arrival
        self._add_load(arrival, 1)

    def _add_load(self, arrival: Arrival, sign: int) -> None:
        if (locality := arrival.locality) is None:
            return
        if locality not in self.capacities:
            raise ValueError(f"there is no locality {quote(locality)}")
        parts = zip(self.used(locality), arrival.size, strict=True)
        self._loads[locality] = tuple(load + size if sign > 0 else load - size for load, size in parts)
        self.open.add(locality)


def _place_in(row: JsonObject) -> JsonObject:
    """The fields of an `Arrival` that say where it is, and why it is nowhere better."""
    reasons = {"rank": row.get("rank"), "passed_over": row.get("passed_over", ())}
    return {"locality": row["locality"], "house": row["house"], **reasons}


def is_closed(quota: Amounts) -> bool:
    """A locality is closed by setting its quota to nothing in every dimension."""
    return all(part == 0 for part in quota)


def before_start(start: JsonObject) -> YearState:
    """The state to which the first entry, with this body, is applied."""
    fixed = {name: start[name] for name in ("seed", "history", "began", "people")}
    return YearState(start["dimensions"], **fixed)


def storable(name: AnyId) -> AnyId:
    """The id, if a ledger can hold it."""
    if type(name) not in (str, int):
        raise InputError(f"the ids in a year are text or whole numbers, not {quote(name)}")
    return name


def known_as(ids: Collection[AnyId]) -> Callable[[object], AnyId]:
    """From a name to the id that it is, or else the one that it is a retyping of, or else None."""
    texts = {str(each): each for each in ids}
    keys = {id_key(each): each for each in ids}
    return lambda name: texts.get(str(name), keys.get(id_key(name)))
