"""The properties of a matching under regional caps, from their definitions."""

from collections.abc import Sequence

import numpy as np

from knapmatch.certificates import basic
from knapmatch.institutions.regional.indexed import Regions
from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, Places
from knapmatch.model.basics.wording import count
from knapmatch.model.check import Certificates, Check, Fault, Witness, answered, first_of
from knapmatch.model.results.blocking import contests
from knapmatch_solvers.control import Control


class RegionalChecks:
    """The checks that `verify` can make on a `RegionalMarket`."""

    names: Sequence[CheckName] = ("feasible", "acceptable", "stable")
    compares_with_start = False

    def __init__(self, regions: Regions) -> None:
        self._regions = regions

    def obstacle(self, name: str, has_start: bool) -> str | None:
        """Return None, since every check applies to every market of this kind."""
        return None

    def certify(
        self, matching: Places, start: Places | None, names: Sequence[CheckName], control: Control
    ) -> Certificates:
        """Make the named checks on a matching. None of them uses `start`."""
        regions = self._regions
        core = regions.core
        assignment = core.assignment(matching)
        placed = np.bincount(assignment[assignment != UNPLACED], minlength=core.m)
        feasible = basic.feasible(core, assignment)
        if feasible:
            feasible = _within_caps(regions, placed)
        always = {"feasible": lambda: feasible, "acceptable": lambda: basic.acceptable(core, assignment)}
        return answered(names, feasible, always, {"stable": lambda: _stable(regions, assignment, placed)})


def _within_caps(regions: Regions, placed: Array) -> Check:
    """Check the regional caps, given the number of doctors `placed` at each hospital."""
    faults: list[Fault] = []
    for r, name in enumerate(regions.ids.names):
        total = int(placed[regions.members[r]].sum())
        cap = regions.caps[r]
        if total > cap:
            sentence = f"{name} has {count(total, 'doctor')}, above its cap of {cap}."
            faults.append(({"region": name, "placed": total, "cap": cap}, sentence))
    return first_of(faults, "Every capacity and regional cap is kept.")


def _stable(regions: Regions, assignment: Assignment, placed: Array) -> Check:
    """Check stability. A claim on an empty seat is excused if the region is full and gains nothing by it."""
    spec = regions.core.spec
    faults = []
    for contest in contests(regions.core, assignment):
        k = contest.locality
        region = regions.region_of[k]
        full = placed[regions.members[region]].sum() >= regions.caps[region]
        for doctor, tier in zip(contest.wanting.tolist(), contest.wanting_tiers.tolist(), strict=True):
            if tier < contest.placed_tiers.max(initial=-1):
                cause = "where it has priority over a doctor placed there"
            elif placed[k] < regions.seats[k] and not full:
                cause = "which has an empty seat within the regional cap"
            elif placed[k] < regions.seats[k] and _region_gains(regions, placed, int(assignment[doctor]), k):
                cause = "which has an empty seat that the region would rather fill"
            else:
                continue
            witness: Witness = {"family": spec.families[doctor], "locality": spec.localities[k]}
            sentence = f"{witness['family']} would rather be at {witness['locality']}, {cause}."
            faults.append((witness, sentence))
    return first_of(faults, "No doctor and hospital block it, beyond what the regional caps excuse.")


def _region_gains(regions: Regions, placed: Array, origin: int, destination: int) -> bool:
    """Would the region rather have one doctor more at `destination`, and one fewer at `origin`?"""
    region = regions.region_of[destination]
    if regions.region_of.get(origin) != region:
        return False
    if regions.choice is None:
        return regions.turn(destination, placed[destination] + 1) < regions.turn(origin, placed[origin])
    members = regions.members[region]
    demand: list[int] = placed[members].tolist()
    demand[members.index(destination)] += 1
    after_move = demand.copy()
    after_move[members.index(origin)] -= 1
    return regions.keep(region, demand) == after_move
