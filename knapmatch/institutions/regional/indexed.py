"""Regions, their caps and their rule of choice, in indices."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from knapmatch.model.basics.ids import Ids
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import AnyId, Given, LocalityId
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import InputError, Place, Problems, refusal
from knapmatch.model.market import Market, core_of

# From a region, each of its hospitals' demand and its cap, to the number that each hospital keeps.
QuasiChoice = Callable[[AnyId, Mapping[LocalityId, int], int], Mapping[LocalityId, int]]


class Regions:
    """A `RegionalMarket` whose input has been checked, with indices in place of its ids."""

    def __init__(
        self, market: Market, regions: Given, caps: Given, targets: Given, choice: QuasiChoice | None
    ) -> None:
        self.core = core_of(market)
        self.choice = choice
        if not isinstance(regions, Mapping):
            raise refusal("regions", f"expected a mapping from region to hospitals, not {quote(regions)}")
        if choice is not None and (targets is not None or not callable(choice)):
            raise InputError("choice must be a function, and cannot be given with targets")
        hospitals = self.core.spec.localities
        problems = Problems()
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
        self.caps = _whole_numbers(self.ids, caps, "caps", problems)
        self.targets = _whole_numbers(hospitals, targets, "targets", problems)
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
        """Give a key that sorts a region's seats in the order in which they are filled.

        Seats within the targets come first, and then one more for each hospital in the region's order.
        """
        extra = seat - self.targets.get(hospital, 0)
        if extra <= 0:
            return 0, 0
        return extra, self.members[self.region_of[hospital]].index(hospital)

    def keep(self, region: int, demand: Sequence[int]) -> list[int]:
        """The quasi-choice rule: how many of its doctors each of the region's hospitals may hold."""
        members = self.members[region]
        cap = self.caps[region]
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
            _, last_filled = max((self.turn(k, kept[i]), i) for i, k in enumerate(members) if kept[i])
            kept[last_filled] -= 1
        return kept


def _whole_numbers(ids: Ids, given: Given, name: str, problems: Problems) -> dict[int, int]:
    """Read a mapping from ids to whole numbers, and key it by index."""
    numbers = {}
    for index, where, number in ids.entries(given, name, problems):
        with problems.gathering():
            numbers[index] = whole_number(where, number)
    return numbers
