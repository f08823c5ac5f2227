"""A `RegionalMarket`'s answers to the protocol. In its figures, doctors count as families."""

from collections import Counter
from typing import Any

from knapmatch.institutions.regional.checks import RegionalChecks
from knapmatch.institutions.regional.indexed import Regions
from knapmatch.model.basics.lists import Id
from knapmatch.model.basics.rows import Column, Rows, list_rows, settings_table
from knapmatch.model.basics.types import Places
from knapmatch.model.basics.wording import count
from knapmatch.model.indexed.export import arguments_fingerprint
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import KindName, Overview, Usage, Use
from knapmatch.model.results.check import require_feasible
from knapmatch.model.two_sided.kind import TwoSided


class RegionalKind(TwoSided):
    name: KindName = "regional"
    noun = "doctor"

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions.core)
        self._regions = regions

    @property
    def checklist(self) -> RegionalChecks:
        return RegionalChecks(self._regions)

    def extent(self) -> str:
        sides = (self.core.n, "doctor"), (self.core.m, "hospital"), (len(self._regions.ids), "region")
        return ", ".join(count(*side) for side in sides)

    def arguments(self) -> dict[str, Any]:
        regions, plain = self._regions, super().arguments()
        hospitals, ids = self.core.spec.localities, regions.ids
        optional = {
            "targets": {hospitals[k]: n for k, n in regions.targets.items()},
            "choice": regions.choice,
        }
        return {
            "capacities": {name: row[0] for name, row in plain["capacities"].items()},
            "preferences": plain["preferences"],
            "priorities": plain.get("priorities", {}),
            "regions": {ids[r]: [hospitals[k] for k in regions.members[r]] for r in ids.given},
            "caps": {ids[r]: regions.caps[r] for r in ids.given},
            "seed": self.seed,
        } | {key: value for key, value in optional.items() if value}

    def fingerprint(self) -> str:
        return arguments_fingerprint(self.arguments())

    def tables(self) -> dict[str, Rows]:
        given = self.arguments()
        seats = {k: self.core.n if limit is None else limit for k, limit in given["capacities"].items()}
        hospitals = (
            [str(k), seats[k], str(region), given.get("targets", {}).get(k)]
            for region, members in given["regions"].items()
            for k in members
        )
        return {
            "hospitals": [["hospital", "capacity", "region", "target"], *hospitals],
            "regions": [["region", "cap"], *([str(region), cap] for region, cap in given["caps"].items())],
            "preferences": list_rows(given["preferences"], "doctor", "hospital"),
            "priorities": list_rows(given["priorities"], "hospital", "doctor"),
            **settings_table(given),
        }

    def overview(self) -> Overview:
        overview, caps = super().overview(), sum(self._regions.caps.values())
        overview.facts.append(f"The regional caps add up to {caps:,}.")
        if caps < self.core.n:
            overview.doubts.append("The regional caps are too low to place every doctor.")
        return overview

    def accept(self, given: Places, name: str, previous: Matching | None = None) -> Matching:
        require_feasible(self.checklist, given, name)
        return Matching(self.core.named(self.core.assignment(given)), details={"through_institutions": False})

    def why_unplaced(self, matching: Matching) -> dict[Id, str]:
        hopeful, ids = set(self.core.choices.family.tolist()), self.core.spec.families
        return {
            ids[doctor]: "it got no seat at the hospitals that it lists"
            if doctor in hopeful
            else "no hospital that it lists accepts it"
            for doctor in ids.given
            if matching[ids[doctor]] is None
        }

    def _family_columns(self) -> list[Column]:
        return []  # every doctor takes one seat

    def _use_of_caps(self, matching: Matching) -> dict[Id, Use]:
        regions, placed, hospitals = self._regions, Counter(matching.values()), self.core.spec.localities
        return {
            regions.ids[r]: Use(sum(placed[hospitals[k]] for k in regions.members[r]), regions.caps[r])
            for r in regions.ids.given
        }

    def room_left(self, matching: Matching) -> dict[str, Rows]:
        rows = ([str(region), *use] for region, use in self._use_of_caps(matching).items())
        return super().room_left(matching) | {"regions": [["region", "placed", "cap"], *rows]}

    def usage(self, matching: Matching) -> list[Usage]:
        rows = {region: [use] for region, use in self._use_of_caps(matching).items()}
        return [*super().usage(matching), Usage("Use of each regional cap", ["region", "doctors"], rows)]
