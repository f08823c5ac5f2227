"""A market with `places`, in indices."""

import dataclasses
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, combinations

import numpy as np

from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Indices, Sizes
from knapmatch.model.basics.wording import count, some
from knapmatch.model.check import Fault, Witness
from knapmatch.model.conditions.score_floors import MeanScore
from knapmatch.model.errors import InputError, InputProblem, Problems, refusal
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.indexed.faults import InfeasibleResult, barred_at, overfull_fault
from knapmatch.model.matching import Matching
from knapmatch.model.rooms.room import Room
from knapmatch.model.spec import Spec

Held = list[list[int]]  # each family's localities; it takes the place of an assignment

_NOT_BESIDE_PLACES = ("houses", "constraints", "reserves", "guaranteed")


class MultiPlaceMarket:
    """How many places each family wants, which of them clash, and what is pinned.

    `core` says who is allowed where, and in which order. It has no pins, since a family with a pinned place
    may still choose others.
    """

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.core = Core(dataclasses.replace(spec, pinned={}, more_pins={}))
        self.wanted = [spec.places.get(family, 1) for family in range(self.core.n)]
        self.pins: Held = [[] for _ in self.wanted]
        for family, locality in spec.pinned.items():
            self.pins[family] = [locality, *spec.more_pins.get(family, ())]
        self._sets_of: list[list[str]] = [[] for _ in range(self.core.m)]
        for name, members in spec.one_of.items():
            for locality in members:
                self._sets_of[locality].append(name)

    def check(self) -> None:
        """Refuse arguments that contradict one another."""
        if stated := [name for name in _NOT_BESIDE_PLACES if self.spec.places and getattr(self.spec, name)]:
            raise refusal("places", f"a family cannot take several places in a market with {some(stated)}")
        if found := list(self._local_faults(self.pins)):
            raise InputError([InputProblem("pinned", text.rstrip("."), "infeasible") for _, text in found])

    def clash(self, first: int, second: int) -> str | None:
        """Name a set of `one_of` that holds both localities, if there is one."""
        return next((name for name in self._sets_of[first] if name in self._sets_of[second]), None)

    def clashing(self, locality: int, own: list[int]) -> list[int]:
        """Return those of a family's places that it cannot hold beside a locality."""
        return [k for k in own if self.clash(k, locality) is not None] if self._sets_of[locality] else []

    def can_add(self, family: int, locality: int, own: list[int]) -> bool:
        """Say whether a family with these places may take one more, if there is room for it."""
        return len(own) < self.wanted[family] and locality not in own and not self.clashing(locality, own)

    def levels(self, family: int) -> dict[int, int]:
        """Return where each locality that a family lists stands in its list, best first."""
        listed, levels = self.core.listed.row(family)
        return dict(zip(listed.tolist(), levels.tolist(), strict=True))

    def given_up_for(
        self, family: int, locality: int, own: list[int], levels: Mapping[int, int]
    ) -> list[int]:
        """Return the places that a family could give up for a locality, one for one, and would rather."""
        clashing = self.clashing(locality, own)
        if len(clashing) > 1 or locality in own:
            return []
        unpinned = (k for k in clashing or own if k not in self.pins[family])
        return [k for k in unpinned if levels.get(k, UNLISTED) > levels[locality]]

    @cached_property
    def choices(self) -> Held:
        """Each family's listed and allowed localities, best first, with its ties broken."""
        choices = self.core.choices
        return [own.tolist() for own in np.split(choices.locality, choices.start[1:-1])][: self.core.n]

    def members(self, held: Held) -> Held:
        """Return the families at each locality."""
        members: Held = [[] for _ in range(self.core.m)]
        for family, own in enumerate(held):
            for locality in own:
                members[locality].append(family)
        return members

    def tiers(self, locality: int, families: list[int]) -> dict[int, int]:
        """Return the priority at a locality of some families that are allowed there. Lower is better."""
        ranked, tiers = self.core.rankings.among(locality, np.array(families))
        return dict(zip(ranked.tolist(), tiers.tolist(), strict=True))

    def rooms(self, held: Held) -> list[Room]:
        """Build every locality's room, where these places are feasible."""
        return [self.core.space.room(k, families) for k, families in enumerate(self.members(held))]

    def loads(self, held: Held) -> Sizes:
        """Return the total size placed at each locality, in each dimension."""
        return np.asarray(sum(map(self.core.space.loads, layers(held))))

    def held(self, matching: object, name: str = "matching") -> Held:
        """A user's matching in indices. A family has a list of localities, or one, or None."""
        if not isinstance(matching, Mapping):
            self.core.assignment(matching, name)  # which refuses it
        held: Held = [[] for _ in self.wanted]
        problems = Problems()
        for family, where, value in self.spec.families.entries(matching, name, problems):
            names = [] if value is None else one_or_several(value)
            held[family] = self.spec.localities.find_all(names, where, problems)
        problems.check()
        return held

    def feasible(self, matching: object, name: str) -> Held:
        """The same, but a matching that is not feasible is refused."""
        held = self.held(matching, name)
        if problems := [InputProblem(name, sentence, "infeasible") for _, sentence in self.faults(held)]:
            raise InputError(problems)
        return held

    def matching(self, held: Held) -> Matching:
        """The result for users, after the independent check. Places are in the order of the localities."""
        for _, sentence in self.faults(held):
            raise InfeasibleResult(sentence)
        spec = self.spec
        position = np.argsort(spec.localities.given).tolist()
        places = {
            spec.families[f]: tuple(spec.localities[k] for k in sorted(held[f], key=position.__getitem__))
            or None
            for f in spec.families.given
        }
        return Matching(places, details={"simulated_preferences": True} if spec.simulated_preferences else {})

    def faults(self, held: Held) -> Iterator[Fault]:
        """All that keeps some places from being feasible. It reads only what the user stated."""
        found = list(self._local_faults(held))
        yield from found
        stacked = layers(held)
        for condition in self.core.conditions:
            if not (found and isinstance(condition, MeanScore)) and (sentence := condition.broken(stacked)):
                yield {"cause": sentence}, sentence

    def _local_faults(self, held: Held) -> Iterator[Fault]:
        for family, own in enumerate(held):
            for cause in self._faults_of(family, own):
                witness: Witness = {"family": self.spec.families[family], "cause": cause}
                yield witness, f"{self.spec.families[family]} {cause}."
        space = self.core.space
        for locality, families in enumerate(self.members(held)):
            if families and (clash := space.clash(locality, families)):
                yield overfull_fault(space, locality, families, clash[1])
            elif families:
                yield from barred_at(self.spec, locality, np.array(families))

    def _faults_of(self, family: int, own: list[int]) -> Iterator[str]:
        names = self.spec.localities
        if len(own) > self.wanted[family]:
            yield f"has {count(len(own), 'place')}, but takes only {self.wanted[family]}"
        for first, second in combinations(own, 2):
            if first == second:
                yield f"is at {names[first]} twice"
            elif (name := self.clash(first, second)) is not None:
                yield f"is at {names[first]} and {names[second]}, but may take only one of {name}"
        for locality in self.pins[family]:
            if locality not in own:
                yield f"is pinned to {names[locality]}, but is not placed there"


def checked(spec: Spec) -> tuple[Core, MultiPlaceMarket | None]:
    """Index a market, and refuse it if its arguments contradict one another."""
    several = MultiPlaceMarket(spec) if spec.places or spec.more_pins else None
    core = several.core if several else Core(spec)
    core.check()
    if several:
        several.check()
    return core, several


def pairs_in(held: Held) -> tuple[Indices, Indices]:
    """Return the family and the locality of each place that is held."""
    family = np.repeat(np.arange(len(held)), [len(own) for own in held]).astype(int)
    return family, np.fromiter(chain.from_iterable(held), int)


def layers(held: Held) -> Array:
    """Lay the places out as ordinary assignments, one below the other. The conditions can judge those."""
    stacked = np.full((max([1, *map(len, held)]), len(held)), UNPLACED, np.int32)
    for family, own in enumerate(held):
        stacked[: len(own), family] = sorted(own)
    return stacked
