"""An `InstitutionMarket`'s answers to the protocol. In its figures, households count as families."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from knapmatch.institutions.housing.checks import HousingChecks
from knapmatch.institutions.housing.indexed import Housing
from knapmatch.model.arguments.export import arguments_fingerprint
from knapmatch.model.basics.lists import Id
from knapmatch.model.basics.rows import Rows, list_rows, text_or_blank
from knapmatch.model.basics.types import Arguments, Places
from knapmatch.model.basics.wording import count
from knapmatch.model.check import require_feasible
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import KindName, Overview, Usage, Use
from knapmatch.model.results.figures import Figures, QuotaUse, rank_figures
from knapmatch.model.two_sided.overview import doubt_about


class HousingKind:
    """An `InstitutionMarket` as the pipeline, the reports and the files see it."""

    name: KindName = "housing"
    noun = "household"
    takes_several = False
    family_core = assignment_core = None
    seed = None
    simulated = False

    def __init__(self, housing: Housing) -> None:
        self._housing = housing
        self.checklist = HousingChecks(housing)
        self.sides = {ids.noun: ids for ids in (housing.households, housing.apartments, housing.institutions)}

    def extent(self) -> str:
        """Say how many households, apartments and institutions there are."""
        return ", ".join(count(len(ids), noun) for noun, ids in self.sides.items())

    def arguments(self) -> Arguments:
        """Give the keyword arguments that build the market again."""
        housing = self._housing
        households, apartments, institutions = self.sides.values()
        return {
            "quotas": {institutions[i]: housing.quotas[i] for i in institutions.given},
            "rankings": {
                institutions[i]: [[apartments[a], households[h]] for a, h in housing.rankings[i]]
                for i in institutions.given
            },
            "preferences": {
                households[h]: [apartments[a] for a in housing.preferences[h]] for h in households.given
            },
            "priorities": {
                apartments[a]: [institutions[i] for i in housing.priorities[a]] for a in apartments.given
            },
        }

    def fingerprint(self) -> str:
        """Hash the market's content."""
        return arguments_fingerprint(self.arguments())

    def tables(self) -> dict[str, Rows]:
        """Lay out the market as the tables that `read` takes."""
        given = self.arguments()
        quotas = ([str(institution), quota] for institution, quota in given["quotas"].items())
        pairs = ([str(i), str(a), str(h)] for i, ranking in given["rankings"].items() for a, h in ranking)
        return {
            "institutions": [["institution", "quota"], *quotas],
            "rankings": [["institution", "apartment", "household"], *pairs],
            "preferences": list_rows(given["preferences"], "household", "apartment"),
            "priorities": list_rows(given["priorities"], "apartment", "institution"),
        }

    def overview(self) -> Overview:
        """Describe the market, and say what looks wrong in it."""
        facts = [
            f"{self.extent()}.",
            f"The quotas add up to {sum(self._housing.quotas):,}.",
            f"{count(len(self._housing.offers.rank), 'combination')} that all three sides accept.",
        ]
        return Overview(facts, list(_housing_doubts(self._housing)))

    def example(self) -> None:
        return None

    def conditions_met(self, matching: Matching) -> list[tuple[str, bool]]:
        return []

    def accept(self, given: Places, name: str, previous: Matching | None = None) -> Matching:
        """Turn a user's assignment into a `Matching`, or refuse it if it is not feasible."""
        require_feasible(self.checklist, given, name)
        households = (self._housing.households[h] for h in self._housing.households.given)
        pairs = {who: given.get(who) for who in households}
        places = {who: None if pair is None else tuple(pair) for who, pair in pairs.items()}
        return Matching(places, details={"through_institutions": True})

    def _levels(self, matching: Matching) -> dict[int, int]:
        """Where each household's apartment stands in its list, if it is there."""
        preferences = self._housing.preferences
        held = self._housing.holdings(matching).items()
        return {h: preferences[h][apartment] for h, (apartment, _) in held if apartment in preferences[h]}

    def _quotas(self, matching: Matching) -> list[QuotaUse]:
        housing = self._housing
        assigned = Counter(institution for _, institution in housing.holdings(matching).values())
        return [
            {"institution": housing.institutions[i], "assigned": assigned[i], "quota": housing.quotas[i]}
            for i in housing.institutions.given
        ]

    def figures(self, matching: Matching, before: Matching | None = None) -> Figures:
        """Count the households housed, their ranks, and the use of each quota."""
        housed = len(self._housing.holdings(matching))
        apartments = len(self._housing.apartments)
        return {
            "families": len(self._housing.households),
            "families_placed": housed,
            "unused_capacity": 1 - housed / apartments if apartments else None,
            **rank_figures(np.array(list(self._levels(matching).values()), int)),
            "quotas": self._quotas(matching),
        }

    def why_unplaced(self, matching: Matching) -> dict[Id, str]:
        """Give a reason for each household that has no apartment."""
        ids = self._housing.households
        hopeful = set(self._housing.offers.household.tolist())
        refused = "it got none of the apartments open to it"
        hopeless = "no institution accepts it for an apartment that it lists"
        return {ids[h]: refused if h in hopeful else hopeless for h in ids.given if matching[ids[h]] is None}

    def placements(self, matching: Matching, start: Matching | None, notes: Mapping[Id, str]) -> Rows:
        """Make the table that has a row for each household, in the user's order."""
        levels = self._levels(matching)
        ids = self._housing.households
        rows: Rows = [[*self.sides, "rank", "note"]]
        for h in ids.given:
            pair = map(text_or_blank, matching[ids[h]] or (None, None))
            rows.append([str(ids[h]), *pair, levels[h] + 1 if h in levels else None, notes.get(ids[h])])
        return rows

    def listings(self, matching: Matching) -> dict[str, Rows]:
        """Give no further tables."""
        return {}

    def room_left(self, matching: Matching) -> dict[str, Rows]:
        """Make the table of what is left of each quota."""
        left = ([str(use["institution"]), use["quota"] - use["assigned"]] for use in self._quotas(matching))
        return {"capacity left": [["institution", "quota"], *left]}

    def usage(self, matching: Matching) -> list[Usage]:
        """Say how much of each quota is used."""
        rows = {use["institution"]: [Use(use["assigned"], use["quota"])] for use in self._quotas(matching)}
        return [Usage("Use of each quota", ["institution", "apartments"], rows)]


def _housing_doubts(housing: Housing) -> Iterator[str]:
    """Yield a sentence for each thing that is allowed, but looks like a mistake."""
    if sum(housing.quotas) > len(housing.apartments):
        yield "The quotas add up to more than the apartments, so they cannot all be filled."
    offers = housing.offers
    for ids, used, doubt in (
        (housing.households, offers.household, "cannot get any apartment"),
        (housing.apartments, offers.apartment, "cannot be given to anyone"),
        (housing.institutions, offers.institution, "cannot assign any apartment"),
    ):
        yield from doubt_about(ids, ~np.isin(np.arange(len(ids)), used), doubt)
