"""Households rank apartments, institutions rank pairs of the two, and apartments rank institutions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np

from knapmatch.model.arguments.pairs import ranked
from knapmatch.model.basics.ids import Ids, is_list
from knapmatch.model.basics.lists import starts
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import AnyId, Given, Indices
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import Place, Problems, Where, refusal
from knapmatch.model.matching import Matching, MatchingDetails
from knapmatch_solvers.control import Control

if TYPE_CHECKING:
    from knapmatch_solvers.logic.triples import Triples

Holding = tuple[int, int]  # apartment, institution


@dataclass(frozen=True)
class Offers:
    """The triples that all three sides accept, sorted by household and then by its preference."""

    household: Indices
    apartment: Indices
    institution: Indices
    level: Indices  # of the apartment, in the household's list
    rank: Indices  # of the pair, in the institution's ranking
    standing: Indices  # of the institution, in the apartment's priorities


class Housing:
    """An `InstitutionMarket` whose input has been checked, with indices in place of its ids."""

    def __init__(self, quotas: Given, rankings: Given, preferences: Given, priorities: Given) -> None:
        for argument, given in (
            ("quotas", quotas),
            ("rankings", rankings),
            ("preferences", preferences),
            ("priorities", priorities),
        ):
            if not isinstance(given, Mapping):
                raise refusal(argument, f"expected a mapping, not {quote(given)}")
        self.institutions = Ids("institution", quotas)
        self.households = Ids("household", preferences)
        self.apartments = Ids("apartment", priorities)
        problems = Problems()
        self.quotas = []
        for name in self.institutions.names:
            with problems.gathering():
                self.quotas.append(whole_number(Place("quotas").at(name), quotas[name]))
        self.preferences = [
            strict(preferences[name], self.apartments, Place("preferences").at(name), problems)
            for name in self.households.names
        ]
        self.priorities = [
            strict(priorities[name], self.institutions, Place("priorities").at(name), problems)
            for name in self.apartments.names
        ]
        self.rankings = self._read_rankings(rankings, problems)
        problems.check()
        self.offers = self._offers()
        self.list_start = starts([len(row) for row in self.preferences])

    def _read_rankings(self, rankings: Given, problems: Problems) -> list[dict[tuple[int, int], int]]:
        """Give, for each institution, the rank of each (apartment, household) pair that it accepts."""
        result: list[dict[tuple[int, int], int]] = [{} for _ in self.institutions.names]
        for institution, where, given in self.institutions.entries(rankings, "rankings", problems):
            ranking = result[institution]
            if isinstance(given, Mapping):  # an apartment with no households is in no pair
                self.apartments.find_all(list(given), where, problems)
            for names in _pairs(given, where, problems):
                apartment = self.apartments.find(names[0], where, problems)
                household = self.households.find(names[1], where, problems)
                if apartment is not None and household is not None:
                    if (apartment, household) in ranking:
                        problems.add(where, f"the pair ({names[0]}, {names[1]}) is listed twice", "duplicate")
                    ranking[apartment, household] = len(ranking)
        return result

    def _offers(self) -> Offers:
        rows = [
            (h, self.preferences[h][a], i, a, rank, self.priorities[a][i])
            for i, ranking in enumerate(self.rankings)
            for (a, h), rank in ranking.items()
            if a in self.preferences[h] and i in self.priorities[a]
        ]
        table = np.array(rows, np.int64).reshape(-1, 6)
        order = np.lexsort(table.T[2::-1])  # by household, then level, then institution
        h, level, i, a, rank, standing = table[order].T
        return Offers(*map(np.ascontiguousarray, (h, a, i, level, rank, standing)))

    def holdings(self, matching: object) -> dict[int, Holding]:
        """Turn a user's assignment into indices, for the households that have an apartment."""
        if not isinstance(matching, Mapping):
            raise refusal(
                "matching", f"expected a mapping from household to pair, not {type(matching).__name__}"
            )
        problems = Problems()
        result = {}
        for household, where, pair in self.households.entries(matching, "matching", problems):
            if pair is None:
                continue
            if not isinstance(pair, list | tuple) or len(pair) != 2:
                problems.add(where, f"expected (apartment, institution) or None, not {quote(pair)}")
                continue
            apartment = self.apartments.find(pair[0], where, problems)
            institution = self.institutions.find(pair[1], where, problems)
            if apartment is not None and institution is not None:
                result[household] = apartment, institution
        problems.check()
        return dict(sorted(result.items()))

    def matching(self, offers: Indices, **details: Unpack[MatchingDetails]) -> Matching:
        """Build the result for users from the indices of the offers taken."""
        places: dict[AnyId, tuple[AnyId, AnyId] | None]
        places = {self.households[h]: None for h in self.households.given}
        for offer in offers.tolist():
            household = self.households[self.offers.household[offer]]
            apartment = self.apartments[self.offers.apartment[offer]]
            institution = self.institutions[self.offers.institution[offer]]
            places[household] = apartment, institution
        return Matching(places, details={"through_institutions": True, **details})


def strict(row: object, ids: Ids, where: Where, problems: Problems) -> dict[int, int]:
    """Read a list that may have no ties, and give the place of each index in it."""
    items, tiers = ranked(row, ids, where, problems)
    if len(set(tiers)) < len(tiers):
        problems.add(where, "ties are not defined in this market")
    return {item: place for place, item in enumerate(items)}


def _pairs(given: Given, where: Where, problems: Problems) -> Iterator[tuple[AnyId, AnyId]]:
    """Yield the (apartment, household) pairs of an institution's ranking, in either of its two forms."""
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
    """Build the CP-SAT model of the individually rational assignments within the quotas."""
    from knapmatch_solvers.logic.triples import Triples

    offers = housing.offers
    sides = offers.household, offers.apartment, offers.institution
    return Triples(sides, offers.level, offers.rank, offers.standing, housing.quotas, control)
