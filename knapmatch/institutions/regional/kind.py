"""A `RegionalMarket`'s answers to the protocol. In its figures, doctors count as families."""

from collections import Counter

from knapmatch.institutions.regional.checks import RegionalChecks
from knapmatch.institutions.regional.indexed import Regions
from knapmatch.model.arguments.export import arguments_fingerprint, optional_tables
from knapmatch.model.arguments.registry import of_shape
from knapmatch.model.arguments.shapes import Setting
from knapmatch.model.basics.lists import Id
from knapmatch.model.basics.rows import Column, Rows, list_rows
from knapmatch.model.basics.types import Arguments, Places
from knapmatch.model.basics.wording import count
from knapmatch.model.check import require_feasible
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import KindName, Overview, Usage, Use
from knapmatch.model.two_sided.kind import TwoSided


class RegionalKind(TwoSided):
    """A `RegionalMarket` as the pipeline, the reports and the files see it."""

    name: KindName = "regional"
    noun = "doctor"

    def __init__(self, regions: Regions) -> None:
        super().__init__(regions.core)
        self._regions = regions

    @property
    def family_core(self) -> None:
        return None

    @property
    def checklist(self) -> RegionalChecks:
        """The checks that are defined under regional caps."""
        return RegionalChecks(self._regions)

    def extent(self) -> str:
        """Say how many doctors, hospitals and regions there are."""
        sides = (self.core.n, "doctor"), (self.core.m, "hospital"), (len(self._regions.ids), "region")
        return ", ".join(count(*side) for side in sides)

    def arguments(self) -> Arguments:
        """Give the keyword arguments that build the market again."""
        regions = self._regions
        plain = super().arguments()
        hospitals = self.core.spec.localities
        ids = regions.ids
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
        """Hash the market's content."""
        return arguments_fingerprint(self.arguments())

    def tables(self) -> dict[str, Rows]:
        """Lay out the market as the tables that `read` takes."""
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
            **optional_tables({name: given[name] for name in of_shape(Setting) if given.get(name)}),
        }

    def overview(self) -> Overview:
        """Describe the market, and say what looks wrong in it."""
        overview = super().overview()
        caps = sum(self._regions.caps.values())
        overview.facts.append(f"The regional caps add up to {caps:,}.")
        if caps < self.core.n:
            overview.doubts.append("The regional caps are too low to place every doctor.")
        return overview

    def accept(self, given: Places, name: str, previous: Matching | None = None) -> Matching:
        """Turn a user's assignment into a `Matching`, or refuse it if it is not feasible."""
        require_feasible(self.checklist, given, name)
        return Matching(self.core.named(self.core.assignment(given)), details={"through_institutions": False})

    def why_unplaced(self, matching: Matching) -> dict[Id, str]:
        """Give a reason for each doctor that has no hospital."""
        ids = self.core.spec.families
        hopeful = set(self.core.choices.family.tolist())
        refused = "it got no seat at the hospitals that it lists"
        hopeless = "no hospital that it lists accepts it"
        unplaced = (doctor for doctor in ids.given if matching[ids[doctor]] is None)
        return {ids[doctor]: refused if doctor in hopeful else hopeless for doctor in unplaced}

    def _family_columns(self) -> list[Column]:
        return []  # every doctor takes one seat

    def _use_of_caps(self, matching: Matching) -> dict[Id, Use]:
        regions = self._regions
        hospitals = self.core.spec.localities
        placed = Counter(matching.values())
        return {
            regions.ids[r]: Use(sum(placed[hospitals[k]] for k in regions.members[r]), regions.caps[r])
            for r in regions.ids.given
        }

    def room_left(self, matching: Matching) -> dict[str, Rows]:
        """Make the tables of the seats left at each hospital, and of each region's total beside its cap."""
        rows = ([str(region), *use] for region, use in self._use_of_caps(matching).items())
        return super().room_left(matching) | {"regions": [["region", "placed", "cap"], *rows]}

    def usage(self, matching: Matching) -> list[Usage]:
        """Say how much of each capacity and each regional cap is used."""
        rows = {region: [use] for region, use in self._use_of_caps(matching).items()}
        return [*super().usage(matching), Usage("Use of each regional cap", ["region", "doctors"], rows)]
