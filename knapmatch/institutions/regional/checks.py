"""The properties of a matching under regional caps, from their definitions."""

import numpy as np

from knapmatch.certificates import basic
from knapmatch.institutions.regional.indexed import Regions
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, Places
from knapmatch.model.basics.wording import count
from knapmatch.model.results.blocking import contests
from knapmatch.model.results.check import Certificates, Check, Fault, Witness, answered, first_of
from knapmatch_solvers.control import Control


class RegionalChecks:
    names = ("feasible", "acceptable", "stable")
    compares_with_start = False

    def __init__(self, regions: Regions) -> None:
        self._regions = regions

    def obstacle(self, name: str, has_start: bool) -> str | None:
        return None

    def certify(
        self, matching: Places, start: Places | None, names: list[str], control: Control
    ) -> Certificates:
        regions, core = self._regions, self._regions.core
        assignment = core.assignment(matching)
        placed = np.bincount(assignment[assignment != UNPLACED], minlength=core.m)
        feasible = basic.feasible(core, assignment) and _within_caps(regions, placed)
        always = {"feasible": lambda: feasible, "acceptable": lambda: basic.acceptable(core, assignment)}
        return answered(names, feasible, always, {"stable": lambda: _stable(regions, assignment, placed)})


def _within_caps(regions: Regions, placed: Array) -> Check:
    faults: list[Fault] = []
    for r, name in enumerate(regions.ids.names):
        total, cap = int(placed[regions.members[r]].sum()), regions.caps[r]
        if total > cap:
            sentence = f"{name} has {count(total, 'doctor')}, above its cap of {cap}."
            faults.append(({"region": name, "placed": total, "cap": cap}, sentence))
    return first_of(faults, "Every capacity and regional cap is kept.")


def _stable(regions: Regions, assignment: Assignment, placed: Array) -> Check:
    """A claim on an empty seat is excused if the region is full and gains nothing by the move."""
    faults, spec = [], regions.core.spec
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
            faults.append(
                (witness, f"{witness['family']} would rather be at {witness['locality']}, {cause}.")
            )
    return first_of(faults, "No doctor and hospital block it, beyond what the regional caps excuse.")


def _region_gains(regions: Regions, placed: Array, origin: int, destination: int) -> bool:
    region = regions.region_of[destination]
    if regions.region_of.get(origin) != region:
        return False
    if regions.choice is None:
        return regions.turn(destination, placed[destination] + 1) < regions.turn(origin, placed[origin])
    members = regions.members[region]
    demand = [int(placed[k]) + (k == destination) for k in members]
    return regions.keep(region, demand) == [n - (k == origin) for k, n in zip(members, demand, strict=True)]
