"""Regions, their caps and their rule of choice, in indices."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import InputError, Place, Problems, refusal
from knapmatch.model.market import Market, core_of

QuasiChoice = Callable[[Any, Mapping[Any, int], int], Mapping[Any, int]]


class Regions:
    """A `RegionalMarket`'s regions in indices."""

    def __init__(
        self, market: Market, regions: Any, caps: Any, targets: Any, choice: QuasiChoice | None
    ) -> None:
        self.core, self.choice = core_of(market), choice
        if not isinstance(regions, Mapping):
            raise refusal("regions", f"expected a mapping from region to hospitals, not {quote(regions)}")
        if choice is not None and (targets is not None or not callable(choice)):
            raise InputError("choice must be a function, and cannot be given with targets")
        hospitals, problems = self.core.spec.localities, Problems()
        self.ids = Ids("region", regions)
        if any(isinstance(members, set | frozenset) for members in regions.values()):
            raise refusal("regions", "give each region's hospitals as a list, since their order matters")
        self.members = [
            hospitals.find_all(regions[name], Place("regions").at(name), problems) for name in self.ids.names
        ]
        self.region_of = {k: r for r, members in enumerate(self.members) for k in members}
        homes = np.bincount([k for members in self.members for k in members], minlength=len(hospitals))
        if (homes != 1).any():
            names = some(hospitals[k] for k in np.flatnonzero(homes != 1))
            problems.add("regions", f"each hospital must be in exactly one region; not so for {names}")
        self.caps: dict[int, int] = {}
        self.targets: dict[int, int] = {}
        for ids, name, given, table in (
            (self.ids, "caps", caps, self.caps),
            (hospitals, "targets", targets, self.targets),
        ):
            for index, where, number in ids.entries(given, name, problems):
                with problems.gathering():
                    table[index] = whole_number(where, number)
        problems.check()
        for r, (region, members) in enumerate(zip(self.ids.names, self.members, strict=True)):
            if r not in self.caps:
                problems.add("caps", f"there is none for the region {quote(region)}")
            elif (total := sum(self.targets.get(k, 0) for k in members)) > self.caps[r]:
                problems.add(
                    "targets", f"those in {region} add up to {total}, above its cap of {self.caps[r]}"
                )
        problems.check()
        self.seats: list[int] = self.core.space.capacities[:, 0].tolist()

    def turn(self, hospital: int, seat: int) -> tuple[int, int]:
        """When a seat is filled: targets first, then one more for each hospital in the region's order."""
        extra = max(0, seat - self.targets.get(hospital, 0))
        return extra, self.members[self.region_of[hospital]].index(hospital) if extra else 0

    def keep(self, region: int, demand: Sequence[int]) -> list[int]:
        """The quasi-choice rule: how many of its doctors each of the region's hospitals may hold."""
        members, cap = self.members[region], self.caps[region]
        kept = [min(number, self.seats[k]) for k, number in zip(members, demand, strict=True)]
        if self.choice is not None:
            names = [self.core.spec.localities[k] for k in members]
            answer = self.choice(self.ids[region], dict(zip(names, kept, strict=True)), cap)
            if not isinstance(answer, Mapping) or answer.keys() - set(names):
                raise refusal("choice", f"expected a number for each hospital of {self.ids[region]}")
            chosen = [whole_number("choice: each number", answer.get(name, 0)) for name in names]
            if sum(chosen) > cap or any(a > b for a, b in zip(chosen, kept, strict=True)):
                raise refusal("choice", f"{quote(answer)} exceeds the cap of {self.ids[region]}, or a demand")
            return chosen
        for _ in range(sum(kept) - cap):
            kept[max((self.turn(k, kept[i]), i) for i, k in enumerate(members) if kept[i])[1]] -= 1
        return kept
