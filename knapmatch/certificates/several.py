"""The checks of a market in which families take several places, from their definitions."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.types import Places
from knapmatch.model.basics.wording import count
from knapmatch.model.check import Certificates, Check, Fault, answered, first_of
from knapmatch.model.several.multi_place import Held, MultiPlaceMarket
from knapmatch_solvers.control import Control


class SeveralChecks:
    """The `Checklist` of a `Market` with `places`."""

    names: Sequence[CheckName] = ("feasible", "acceptable", "evenly_shared", "non_wasteful", "stable")
    compares_with_start = False

    def __init__(self, several: MultiPlaceMarket) -> None:
        self._several = several

    def obstacle(self, name: str, has_start: bool) -> str | None:
        """Say why a check does not apply to this market, if it does not."""
        core = self._several.core
        if name not in ("feasible", "evenly_shared") and not core.has_preferences:
            return "needs preferences, and this market has none"
        if name not in ("feasible", "acceptable") and core.conditions:
            return "does not apply beside conditions on the whole matching, since one move may break them"
        return None

    def certify(
        self, matching: Places, start: Places | None, names: Sequence[CheckName], control: Control
    ) -> Certificates:
        """Make the named checks on a matching. None of them searches, or uses `start`."""
        several = self._several
        held = several.held(matching)
        if_none = "Nobody has too many places or two that clash, and every locality can take its families."
        if several.core.conditions:
            if_none += " Every condition is met."
        feasible = first_of(list(several.faults(held)), if_none)
        judge = _Judge(several, held)
        always = {"feasible": lambda: feasible, "acceptable": judge.acceptable}
        if_feasible = {
            "evenly_shared": judge.evenly_shared,
            "non_wasteful": judge.non_wasteful,
            "stable": judge.stable,
        }
        return answered(names, feasible, always, if_feasible)


class _Judge:
    def __init__(self, several: MultiPlaceMarket, held: Held) -> None:
        self._several = several
        self._held = held
        self._members = several.members(held)

    def _fault(self, family: int, locality: int, words: str) -> Fault:
        """`words` has a gap for the locality's name."""
        name = self._several.spec.families[family]
        place = self._several.spec.localities[locality]
        before, _, after = words.partition("{}")
        return {"family": name, "locality": place}, f"{name} {before}{place}{after}."

    def acceptable(self) -> Check:
        """Check that every place that is not pinned is in its holder's list."""
        several = self._several
        faults = [
            self._fault(family, locality, "is at {}, which it did not list")
            for family, own in enumerate(self._held)
            for locality in sorted(set(own) - {*several.levels(family), *several.pins[family]})
        ]
        return first_of(faults, "Nobody is at a locality that they did not list.")

    def evenly_shared(self) -> Check:
        """Check that nobody who is short could take free room, or the place of one who has two more."""
        several = self._several
        core = several.core
        held = self._held
        short = {family for family, own in enumerate(held) if len(own) < several.wanted[family]}
        faults: list[Fault] = []
        for locality in range(core.m if short else 0):
            entries = core.choices.applicants[locality] if core.has_preferences else None
            asking = core.allowed(locality) if entries is None else core.choices.family[entries]
            takers = [f for f in asking.tolist() if f in short and several.can_add(f, locality, held[f])]
            faults += self._uneven_at(locality, sorted(takers))
        if_none = "No family that is short of places could take free room, or take one from a family"
        return first_of(faults, f"{if_none} that has two more.")

    def _uneven_at(self, locality: int, takers: list[int]) -> Iterator[Fault]:
        several = self._several
        held = self._held
        room = several.core.space.room(locality, self._members[locality])
        givers = [other for other in self._members[locality] if locality not in several.pins[other]]
        givers.sort(key=lambda other: -len(held[other]))
        for family in takers:
            has = f"has {count(len(held[family]), 'place')}, and could have {{}}"
            if room.fits(family):
                yield self._fault(family, locality, f"{has}, which has room")
                continue
            for other in givers:
                if len(held[other]) < len(held[family]) + 2:
                    break
                if room.fits_instead(family, other):
                    giver = f"{several.spec.families[other]}, who has {len(held[other])}"
                    yield self._fault(family, locality, f"{has} in place of {giver}")
                    break

    @cached_property
    def _wanting(self) -> Held:
        """For each locality, those who would add it to their places, or give one of them up for it."""
        several = self._several
        wanting: Held = [[] for _ in self._members]
        for family, own in enumerate(self._held):
            levels = several.levels(family)
            for k in several.choices[family]:
                if several.can_add(family, k, own) or several.given_up_for(family, k, own, levels):
                    wanting[k].append(family)
        return wanting

    def non_wasteful(self) -> Check:
        """Check that no locality has room for a family that wants it."""
        rooms = self._several.rooms(self._held)
        faults = [
            self._fault(family, locality, "wants {}, which has room for it")
            for locality, families in enumerate(self._wanting)
            for family in families
            if rooms[locality].fits(family)
        ]
        return first_of(faults, "No locality has room for a family that wants it.")

    def stable(self) -> Check:
        """Check that nobody who wants a locality fits beside those there with at least its priority."""
        faults = [fault for locality in range(len(self._members)) for fault in self._blocking_at(locality)]
        return first_of(faults, "No family and locality block it.")

    def _blocking_at(self, locality: int) -> Iterator[Fault]:
        several = self._several
        if not (wanting := self._wanting[locality]):
            return
        members = set(self._members[locality])
        pinned = [family for family in members if locality in several.pins[family]]
        room = several.core.space.room(locality, pinned)
        others = [*members.difference(pinned), *wanting]
        tiers = several.tiers(locality, others)
        for family in sorted(others, key=lambda family: (tiers[family], family not in members, family)):
            if family in members:
                room.add(family)
            elif room.fits(family):
                words = "wants {}, and fits there beside those of higher or equal priority"
                yield self._fault(family, locality, words)
