"""Households rank apartments, institutions rank pairs of the two, and apartments rank institutions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from knapmatch.model.basics.ids import Ids, is_list
from knapmatch.model.basics.lists import starts
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import Array
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.arguments import ranked
from knapmatch.model.errors import Place, Problems, Where, refusal
from knapmatch.model.matching import Matching, MatchingDetails
from knapmatch_solvers.control import Control

if TYPE_CHECKING:
    from knapmatch_solvers.logic.triples import Triples

Holding = tuple[int, int]  # apartment, institution


@dataclass(frozen=True)
class Offers:
    """The triples that all three sides accept, sorted by household and then by its preference."""

    household: Array
    apartment: Array
    institution: Array
    level: Array  # of the apartment, in the household's list
    rank: Array  # of the pair, in the institution's ranking
    standing: Array  # of the institution, in the apartment's priorities


class Housing:
    """An `InstitutionMarket` in indices."""

    def __init__(self, quotas: Any, rankings: Any, preferences: Any, priorities: Any) -> None:
        for name, given in (
            ("quotas", quotas),
            ("rankings", rankings),
            ("preferences", preferences),
            ("priorities", priorities),
        ):
            if not isinstance(given, Mapping):
                raise refusal(name, f"expected a mapping, not {quote(given)}")
        self.institutions, self.households = Ids("institution", quotas), Ids("household", preferences)
        self.apartments = Ids("apartment", priorities)
        problems = Problems()
        self.quotas = []
        for body in self.institutions.names:
            with problems.gathering():
                self.quotas.append(whole_number(Place("quotas").at(body), quotas[body]))
        self.preferences = [
            strict(preferences[name], self.apartments, Place("preferences").at(name), problems)
            for name in self.households.names
        ]
        self.priorities = [
            strict(priorities[name], self.institutions, Place("priorities").at(name), problems)
            for name in self.apartments.names
        ]
        self.rankings: list[dict[tuple[int, int], int]] = [{} for _ in self.institutions.names]
        for institution, where, given in self.institutions.entries(rankings, "rankings", problems):
            ranking = self.rankings[institution]
            if isinstance(given, Mapping):  # an apartment with no households is in no pair
                self.apartments.find_all(list(given), where, problems)
            for names in _pairs(given, where, problems):
                apartment = self.apartments.find(names[0], where, problems)
                household = self.households.find(names[1], where, problems)
                if apartment is not None and household is not None:
                    if (apartment, household) in ranking:
                        problems.add(where, f"the pair ({names[0]}, {names[1]}) is listed twice", "duplicate")
                    ranking[apartment, household] = len(ranking)
        problems.check()
        self.offers = self._offers()
        self.list_start = starts([len(row) for row in self.preferences])

    def _offers(self) -> Offers:
        rows = [
            (h, self.preferences[h][a], i, a, rank, self.priorities[a][i])
            for i, ranking in enumerate(self.rankings)
            for (a, h), rank in ranking.items()
            if a in self.preferences[h] and i in self.priorities[a]
        ]
        table = np.array(rows, np.int64).reshape(-1, 6)
        h, level, i, a, rank, standing = table[np.lexsort(table.T[2::-1])].T
        return Offers(*map(np.ascontiguousarray, (h, a, i, level, rank, standing)))

    def holdings(self, matching: object) -> dict[int, Holding]:
        """A user's assignment in indices, for the households that have an apartment."""
        if not isinstance(matching, Mapping):
            raise refusal(
                "matching", f"expected a mapping from household to pair, not {type(matching).__name__}"
            )
        problems, result = Problems(), {}
        for household, where, pair in self.households.entries(matching, "matching", problems):
            if pair is None:
                continue
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                problems.add(where, f"expected (apartment, institution) or None, not {quote(pair)}")
                continue
            apartment = self.apartments.find(pair[0], where, problems)
            result[household] = apartment or 0, self.institutions.find(pair[1], where, problems) or 0
        problems.check()
        return dict(sorted(result.items()))

    def matching(self, offers: Array, **details: Unpack[MatchingDetails]) -> Matching:
        """The result for users, from the indices of the offers taken."""
        places: dict[Any, Any] = {self.households[h]: None for h in self.households.given}
        for offer in offers.tolist():
            pair = (
                self.apartments[self.offers.apartment[offer]],
                self.institutions[self.offers.institution[offer]],
            )
            places[self.households[self.offers.household[offer]]] = pair
        return Matching(places, details={"through_institutions": True, **details})


def strict(row: object, ids: Ids, where: Where, problems: Problems) -> dict[int, int]:
    """Each listed index and its place in a list that may have no ties."""
    items, tiers = ranked(row, ids, where, problems)
    if len(set(tiers)) < len(tiers):
        problems.add(where, "ties are not defined in this market")
    return {item: place for place, item in enumerate(items)}


def _pairs(given: Any, where: Where, problems: Problems) -> Iterator[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        for apartment, households in given.items():
            if is_list(households):
                yield from ((apartment, household) for household in households)
            else:
                problems.append(
                    f"{where}[{apartment!r}]: expected a list of households, not {quote(households)}"
                )
        return
    given = given.tolist() if isinstance(given, np.ndarray) else given
    for pair in given if is_list(given) else [given]:
        if isinstance(pair, list | tuple) and len(pair) == 2:
            yield pair[0], pair[1]
        else:
            problems.add(where, f"{quote(pair)} is not an (apartment, household) pair")


def triples(housing: Housing, control: Control) -> "Triples":
    from knapmatch_solvers.logic.triples import Triples

    offers = housing.offers
    sides = offers.household, offers.apartment, offers.institution
    return Triples(sides, offers.level, offers.rank, offers.standing, housing.quotas, control)
