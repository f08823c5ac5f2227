"""The properties of an assignment through institutions, from their definitions (Section 2)."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from knapmatch.institutions.housing.indexed import Holding, Housing, triples
from knapmatch.model.basics.types import Places
from knapmatch.model.basics.wording import count
from knapmatch.model.results.check import UNDECIDED, Certificates, Check, Fault, Witness, answered, first_of
from knapmatch_solvers.control import Control

_NOTHING = 2**40


class HousingChecks:
    names = (
        "feasible",
        "individually_rational",
        "non_wasteful",
        "envy_free",
        "envy_free_within",
        "quotas_filled",
        "pareto_efficient",
    )
    compares_with_start = False

    def __init__(self, housing: Housing) -> None:
        self._housing = housing

    def obstacle(self, name: str, has_start: bool) -> str | None:
        return None

    def certify(
        self, matching: Places, start: Places | None, names: list[str], control: Control
    ) -> Certificates:
        case = _Case(self._housing, self._housing.holdings(matching))
        feasible, rational = case.feasible(), case.individually_rational()
        always = {
            "feasible": lambda: feasible,
            "individually_rational": lambda: rational,
            "quotas_filled": case.quotas_filled,
        }
        if_sound = {
            "non_wasteful": lambda: case.claims("empty", "No household can claim an empty apartment."),
            "envy_free": lambda: case.claims("any", "No household has justified envy."),
            "envy_free_within": lambda: case.claims(
                "own", "No household has justified envy within its institution."
            ),
            "pareto_efficient": lambda: case.pareto_efficient(control),
        }
        return answered(names, feasible and rational, always, if_sound)


class _Case:
    def __init__(self, housing: Housing, holdings: Mapping[int, Holding]) -> None:
        self._housing, self._holdings = housing, holdings
        self._assigned = Counter(institution for _, institution in holdings.values())

    def _triple(self, household: int, apartment: int, institution: int) -> Witness:
        housing = self._housing
        return {
            "household": housing.households[household],
            "apartment": housing.apartments[apartment],
            "institution": housing.institutions[institution],
        }

    def feasible(self) -> Check:
        housing, tenants = self._housing, defaultdict(list)
        for household, (apartment, _) in self._holdings.items():
            tenants[housing.apartments[apartment]].append(housing.households[household])
        faults: list[Fault] = [
            (
                {"apartment": apartment, "households": names},
                f"{apartment} is given to {len(names)} households.",
            )
            for apartment, names in tenants.items()
            if len(names) > 1
        ]
        faults += [fault for fault in self._off_quota() if fault[0]["assigned"] > fault[0]["quota"]]
        return first_of(faults, "No apartment is given twice, and no quota is exceeded.")

    def quotas_filled(self) -> Check:
        return first_of(self._off_quota(), "Every institution assigns exactly its quota.")

    def _off_quota(self) -> list[Fault]:
        return [
            (
                {"institution": name, "assigned": self._assigned[i], "quota": quota},
                f"{name} assigns {count(self._assigned[i], 'apartment')}, and its quota is {quota}.",
            )
            for i, (name, quota) in enumerate(
                zip(self._housing.institutions.names, self._housing.quotas, strict=True)
            )
            if self._assigned[i] != quota
        ]

    def individually_rational(self) -> Check:
        housing, faults = self._housing, []
        for h, (a, i) in self._holdings.items():
            causes = {
                "{household} has {apartment}, which it did not list.": a not in housing.preferences[h],
                "{institution} does not accept {household} for {apartment}.": (a, h)
                not in housing.rankings[i],
                "{institution} has no priority at {apartment}.": i not in housing.priorities[a],
            }
            witness = self._triple(h, a, i)
            faults += [(witness, cause.format(**witness)) for cause, true in causes.items() if true][:1]
        return first_of(faults, "Every side accepts what it is given.")

    @cached_property
    def _levels(self) -> Any:
        levels = np.full(len(self._housing.households), _NOTHING)
        for household, (apartment, _) in self._holdings.items():
            levels[household] = self._housing.preferences[household][apartment]
        return levels

    @cached_property
    def _claims(self) -> list[tuple[int, int, int, int | None]]:
        """Each triple that all three sides would rather have, and the apartment's present tenant."""
        housing, offers = self._housing, self._housing.offers
        tenant = {apartment: household for household, (apartment, _) in self._holdings.items()}
        rank = {h: housing.rankings[i][a, h] for h, (a, i) in self._holdings.items()}
        # A full institution takes a new pair only if it beats one that the institution has.
        worst = [-1 if self._assigned[i] >= quota else _NOTHING for i, quota in enumerate(housing.quotas)]
        for h, (_, i) in self._holdings.items():
            worst[i] = max(worst[i], rank[h])
        wanted = (offers.level < self._levels[offers.household]) & (
            offers.rank < np.array(worst, np.int64)[offers.institution]
        )
        found = []
        columns = offers.household, offers.apartment, offers.institution, offers.rank
        for h, a, i, merit in zip(*(column[wanted].tolist() for column in columns), strict=True):
            rival = tenant.get(a)
            housed = (other for other in (h, rival) if other is not None and other in self._holdings)
            if any(self._holdings[other][1] == i and rank[other] < merit for other in housed):
                continue
            if rival is None or housing.priorities[a][i] <= housing.priorities[a][self._holdings[rival][1]]:
                found.append((h, a, i, rival))
        return found

    def claims(self, against: str, if_none: str) -> Check:
        faults = []
        for h, a, i, rival in self._claims:
            witness, wish = (
                self._triple(h, a, i),
                "{household} would rather have {apartment}, and {institution} agrees",
            )
            if rival is None and against == "empty":
                faults.append((witness, f"{wish}; it is empty.".format(**witness)))
            elif rival is not None and (
                against == "any" or (against == "own" and self._holdings[rival][1] == i)
            ):
                witness["envies"] = self._housing.households[rival]
                faults.append((witness, f"{wish}; {{envies}} has it with a weaker claim.".format(**witness)))
        return first_of(faults, if_none)

    def pareto_efficient(self, control: Control) -> Check:
        """For households, among the individually rational assignments within the quotas."""
        model = triples(self._housing, control)
        model.improve_on(self._levels, np.array(list(self._holdings), int))
        status = model.solve()
        if status != "optimal":
            return (
                Check(True, "No household can gain unless another loses.")
                if status == "infeasible"
                else UNDECIDED
            )
        chosen, offers = model.chosen(), self._housing.offers
        gainers = int((offers.level[chosen] < self._levels[offers.household[chosen]]).sum())
        message = f"Another assignment is better for {count(gainers, 'household')} and worse for none."
        return Check(False, message, self._housing.matching(chosen))
