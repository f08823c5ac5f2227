"""The properties of an assignment through institutions, from their definitions (Section 2)."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from knapmatch.institutions.housing.indexed import Holding, Housing, triples
from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.types import Indices, Places
from knapmatch.model.basics.wording import count
from knapmatch.model.check import UNDECIDED, Certificates, Check, Fault, Witness, answered, first_of
from knapmatch_solvers.control import Control

_NOTHING = 2**40  # the level or rank of having nothing, which is worse than any real one


class HousingChecks:
    """The checks that `verify` can make on an `InstitutionMarket`."""

    names: Sequence[CheckName] = (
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
        """Return None, since every check applies to every market of this kind."""
        return None

    def certify(
        self, matching: Places, start: Places | None, names: Sequence[CheckName], control: Control
    ) -> Certificates:
        """Make the named checks on a matching. None of them uses `start`."""
        case = _Case(self._housing, self._housing.holdings(matching))
        feasible = case.feasible()
        rational = case.individually_rational()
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
        sound = rational if feasible else feasible  # the first of the two that fails, if either does
        return answered(names, sound, always, if_sound)


class _Case:
    """One assignment under examination. ``h``, ``a`` and ``i`` are a household, apartment and institution."""

    def __init__(self, housing: Housing, holdings: Mapping[int, Holding]) -> None:
        self._housing = housing
        self._holdings = holdings
        self._assigned = Counter(institution for _, institution in holdings.values())

    def _triple(self, household: int, apartment: int, institution: int) -> Witness:
        housing = self._housing
        return {
            "household": housing.households[household],
            "apartment": housing.apartments[apartment],
            "institution": housing.institutions[institution],
        }

    def feasible(self) -> Check:
        """Check that no apartment is given twice, and that no quota is exceeded."""
        housing = self._housing
        tenants = defaultdict(list)
        for household, (apartment, _) in self._holdings.items():
            tenants[housing.apartments[apartment]].append(housing.households[household])
        faults: list[Fault] = []
        for name, households in tenants.items():
            if len(households) > 1:
                witness: Witness = {"apartment": name, "households": households}
                faults.append((witness, f"{name} is given to {len(households)} households."))
        faults += [fault for fault in self._off_quota() if fault[0]["assigned"] > fault[0]["quota"]]
        return first_of(faults, "No apartment is given twice, and no quota is exceeded.")

    def quotas_filled(self) -> Check:
        return first_of(self._off_quota(), "Every institution assigns exactly its quota.")

    def _off_quota(self) -> list[Fault]:
        """List the institutions that assign more or fewer apartments than their quota."""
        faults: list[Fault] = []
        for i, quota in enumerate(self._housing.quotas):
            assigned = self._assigned[i]
            if assigned != quota:
                name = self._housing.institutions[i]
                sentence = f"{name} assigns {count(assigned, 'apartment')}, and its quota is {quota}."
                faults.append(({"institution": name, "assigned": assigned, "quota": quota}, sentence))
        return faults

    def individually_rational(self) -> Check:
        """Check that the household, the institution and the apartment all accept each holding."""
        housing = self._housing
        faults = []
        for h, (a, i) in self._holdings.items():
            if a not in housing.preferences[h]:
                cause = "{household} has {apartment}, which it did not list."
            elif (a, h) not in housing.rankings[i]:
                cause = "{institution} does not accept {household} for {apartment}."
            elif i not in housing.priorities[a]:
                cause = "{institution} has no priority at {apartment}."
            else:
                continue
            witness = self._triple(h, a, i)
            faults.append((witness, cause.format(**witness)))
        return first_of(faults, "Every side accepts what it is given.")

    @cached_property
    def _levels(self) -> Indices:
        """Where each household's apartment stands in its list."""
        levels = np.full(len(self._housing.households), _NOTHING)
        for household, (apartment, _) in self._holdings.items():
            levels[household] = self._housing.preferences[household][apartment]
        return levels

    @cached_property
    def _claims(self) -> list[tuple[int, int, int, int | None]]:
        """Each triple that all three sides would rather have, and the apartment's present tenant."""
        housing = self._housing
        offers = housing.offers
        tenant = {apartment: household for household, (apartment, _) in self._holdings.items()}
        rank = {h: housing.rankings[i][a, h] for h, (a, i) in self._holdings.items()}
        # A full institution takes a new pair only if it beats one that the institution has.
        worst = [-1 if self._assigned[i] >= quota else _NOTHING for i, quota in enumerate(housing.quotas)]
        for h, (_, i) in self._holdings.items():
            worst[i] = max(worst[i], rank[h])
        household_gains = offers.level < self._levels[offers.household]
        institution_gains = offers.rank < np.array(worst, np.int64)[offers.institution]
        wanted = household_gains & institution_gains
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
        """Check that there is no claim of one sort.

        `against` is ``"empty"`` for claims on empty apartments, ``"any"`` for those against any tenant, and
        ``"own"`` for those against a tenant of the same institution.
        """
        wish = "{household} would rather have {apartment}, and {institution} agrees"
        faults = []
        for h, a, i, rival in self._claims:
            witness = self._triple(h, a, i)
            if rival is None:
                if against == "empty":
                    faults.append((witness, f"{wish}; it is empty.".format(**witness)))
            elif against == "any" or (against == "own" and self._holdings[rival][1] == i):
                witness["envies"] = self._housing.households[rival]
                faults.append((witness, f"{wish}; {{envies}} has it with a weaker claim.".format(**witness)))
        return first_of(faults, if_none)

    def pareto_efficient(self, control: Control) -> Check:
        """Check that no individually rational assignment within the quotas is better for households."""
        model = triples(self._housing, control)
        model.improve_on(self._levels, np.array(list(self._holdings), int))
        status = model.solve()
        if status == "infeasible":
            return Check(True, "No household can gain unless another loses.")
        if status != "optimal":
            return UNDECIDED
        chosen = model.chosen()
        offers = self._housing.offers
        gainers = int((offers.level[chosen] < self._levels[offers.household[chosen]]).sum())
        message = f"Another assignment is better for {count(gainers, 'household')} and worse for none."
        return Check(False, message, self._housing.matching(chosen))
