"""Nested deferred acceptance, with and without interrupters (Bloch, Cantala and Gibaja 2016, 3 and 4.2)."""

from dataclasses import dataclass

import numpy as np

from knapmatch.institutions.exit_check import checked
from knapmatch.institutions.housing.indexed import Housing
from knapmatch.institutions.housing.market import InstitutionMarket, housing_of
from knapmatch.model.basics.types import AnyId, Indices
from knapmatch.model.matching import Interrupter, Matching

_INSTITUTION, _APARTMENT, _ROUND = range(3)  # the columns of a table of interrupters
_NO_SLOT = -1


def nda(market: InstitutionMarket) -> Matching:
    """Nested deferred acceptance: each household to ``(apartment, institution)``, or to None.

    The result is individually rational and within the quotas. If each quota is at least the number of
    apartments that its institution ranks, the result is also non-wasteful and free of justified envy,
    and the mechanism is strategy-proof for households. Otherwise none of that need hold, even if no
    quota is reached: check it with `verify`. Each round costs a sort of its demands.

    Parameters
    ----------
    market
        An `InstitutionMarket`.

    Returns
    -------
    Matching
        ``details["interrupters"]`` lists the institutions that kept another from an apartment and then lost
        it.

    Raises
    ------
    InputError
        If the market is of another kind.

    Examples
    --------
    Both institutions want 3A. It goes to City, which chooses Roy over Ng:

    >>> import knapmatch as km
    >>> market = km.InstitutionMarket(
    ...     quotas={"City": 1, "Trust": 1},
    ...     rankings={"City": {"3A": ["Roy", "Ng"]}, "Trust": {"3A": ["Li"]}},
    ...     preferences={"Li": ["3A"], "Ng": ["3A"], "Roy": ["3A"]},
    ...     priorities={"3A": ["City", "Trust"]},
    ... )
    >>> km.nda(market)
    Matching({'Li': None, 'Ng': None, 'Roy': ('3A', 'City')})
    """
    nested = _Nested(housing_of(market))
    nested.run()
    found = nested.named(nested.interrupters())
    return checked(market, nested.housing.matching(nested.rounds[-1].held, interrupters=found))


def ndai(market: InstitutionMarket) -> Matching:
    """NDA with interrupters: the last interrupters give up those apartments, and NDA runs again.

    The result is individually rational and within the quotas. The paper's claim that it is fair and
    fills the quotas does not hold (see ``docs/institutions.md``): check it with `verify`, and use
    `fill_quotas` if the check says no. NDA runs at most once for each institution and apartment.

    Parameters
    ----------
    market
        An `InstitutionMarket`.

    Returns
    -------
    Matching
        ``details["interrupters"]`` lists those found, in order, and ``details["deleted"]`` the pairs that
        each institution gave up.

    Raises
    ------
    InputError
        If the market is of another kind.

    Examples
    --------
    Under `nda`, City keeps Trust from 3A and then drops it for 4B, so 3A stays empty:

    >>> import knapmatch as km
    >>> market = km.InstitutionMarket(
    ...     quotas={"City": 1, "Trust": 1},
    ...     rankings={"City": [("4B", "Roy"), ("3A", "Ng")], "Trust": [("3A", "Li")]},
    ...     preferences={"Li": ["3A"], "Ng": ["3A"], "Roy": ["3A", "4B"]},
    ...     priorities={"3A": ["City", "Trust"], "4B": ["City"]},
    ... )
    >>> km.nda(market)
    Matching({'Li': None, 'Ng': None, 'Roy': ('4B', 'City')})
    >>> result = km.ndai(market)
    >>> result
    Matching({'Li': ('3A', 'Trust'), 'Ng': None, 'Roy': ('4B', 'City')})
    >>> result.details["deleted"]
    {'City': [('3A', 'Ng')]}
    """
    housing = housing_of(market)
    nested = _Nested(housing)
    found = []
    nested.run()
    while len(interrupters := nested.interrupters()):
        rounds = interrupters[:, _ROUND]
        last = interrupters[rounds == rounds.max()]
        found += nested.named(last)
        nested.delete(last)
        nested.run()
    deleted: dict[AnyId, list[tuple[AnyId, AnyId]]] = {}
    for i, ranking in enumerate(housing.rankings):
        if pairs := [(a, h) for a, h in ranking if nested.deleted[i * len(housing.apartments) + a]]:
            deleted[housing.institutions[i]] = [
                (housing.apartments[a], housing.households[h]) for a, h in pairs
            ]
    return checked(market, housing.matching(nested.rounds[-1].held, interrupters=found, deleted=deleted))


@dataclass(frozen=True)
class _Round:
    """The state after one pass of the outer loop. A *slot* is an institution and an apartment."""

    held: Indices  # offers
    asking: Indices  # for each household that asks next: its entry in the flat preference lists
    refused: Indices  # the slots in an institution's first choice that it did not get
    considered: Indices  # the slots that were chosen at any point


class _Nested:
    """The rounds of NDA, which are kept so that `ndai` can resume from the first that a deletion changes."""

    def __init__(self, housing: Housing) -> None:
        self.housing = housing
        offers = housing.offers
        start = housing.list_start
        has_list = np.diff(start) > 0
        self._apartments = len(housing.apartments)
        self._quotas = np.array(housing.quotas, np.int64)
        self._slot = offers.institution * self._apartments + offers.apartment
        self._entry = start[offers.household] + offers.level  # of each offer, in the flat preference lists
        self._offers_from = np.searchsorted(self._entry, np.arange(start[-1] + 1))  # each entry's first offer
        self._is_last = np.zeros(start[-1], bool)  # does the entry end its household's list?
        self._is_last[start[1:][has_list] - 1] = True
        self._by_merit = np.lexsort((offers.rank, offers.institution))
        self._merit = np.argsort(self._by_merit)
        self.deleted = np.zeros(len(self._quotas) * self._apartments, bool)
        none = np.zeros(0, np.int64)
        self.rounds = [_Round(held=none, asking=start[:-1][has_list], refused=none, considered=none)]

    def run(self) -> None:
        """The outer loop: households without an apartment ask for their next one."""
        while len(asking := self.rounds[-1].asking):
            demands = np.concatenate([self._entry[self.rounds[-1].held], asking])
            first = self._offers_from[demands]
            number = self._offers_from[demands + 1] - first
            # Join the ranges of offers, one for each demand.
            offers = np.repeat(first - np.cumsum(number) + number, number) + np.arange(number.sum())
            held, refused, considered = self._share_out(offers[~self.deleted[self._slot[offers]]])
            housed = np.zeros(len(self._is_last), bool)
            housed[self._entry[held]] = True
            asking = demands[~housed[demands] & ~self._is_last[demands]] + 1
            self.rounds.append(_Round(held, asking, refused, considered))

    def _share_out(self, offers: Indices) -> tuple[Indices, Indices, Indices]:
        """The inner loop: institutions choose pairs, and apartments institutions, until none is refused.

        Returns the `held`, `refused` and `considered` of a `_Round`.
        """
        table = self.housing.offers
        nobody = len(self._merit)
        # An institution only ever chooses its best household for an apartment.
        best = np.full(len(self.deleted), nobody)
        np.minimum.at(best, self._slot[offers], self._merit[offers])
        offers = self._by_merit[np.sort(best[best < nobody])]
        institution = table.institution[offers]
        apartment = table.apartment[offers]
        standing = table.standing[offers]
        begins = np.searchsorted(institution, institution)  # where the same institution's offers begin
        quota = self._quotas[institution]
        alive = np.ones(len(offers), bool)
        first_choice = None
        leader = np.full(self._apartments, len(self._quotas))  # the best standing that has chosen each
        while True:
            ahead = np.cumsum(alive) - alive
            wanted = ahead - ahead[begins] < quota
            chosen = np.flatnonzero(alive & wanted)
            if first_choice is None:
                first_choice = chosen
            np.minimum.at(leader, apartment[chosen], standing[chosen])
            beaten = standing > leader[apartment]  # an apartment's leader only improves
            if not beaten[chosen].any():
                refused = first_choice[~alive[first_choice]]
                return offers[chosen], self._slot[offers[refused]], self._slot[offers[wanted]]
            alive = ~beaten

    def interrupters(self) -> Indices:
        """Rows of institution, apartment, and the round in which it lost the apartment for good."""
        holder = np.full(self._apartments, _NO_SLOT)
        obstructed = np.zeros(self._apartments, bool)  # has its present holder kept anyone from it?
        lost_in = np.zeros(len(self.deleted), np.int64)
        for number, state in enumerate(self.rounds):
            slots = self._slot[state.held]
            now = np.full(self._apartments, _NO_SLOT)
            now[slots % self._apartments] = slots
            changed = now != holder
            lost_in[holder[changed & obstructed]] = number
            lost_in[slots] = 0
            holder = now
            obstructed &= ~changed
            obstructed[state.refused % self._apartments] = True
        slots = np.flatnonzero(lost_in)
        return np.column_stack([*np.divmod(slots, max(self._apartments, 1)), lost_in[slots]])

    def delete(self, interrupters: Indices) -> None:
        """Strike these slots out, and forget the rounds from the first that they could have changed."""
        self.deleted[interrupters[:, _INSTITUTION] * self._apartments + interrupters[:, _APARTMENT]] = True
        first = next(i for i, state in enumerate(self.rounds) if self.deleted[state.considered].any())
        del self.rounds[first:]

    def named(self, interrupters: Indices) -> list[Interrupter]:
        """Put rows of interrupters into the user's ids."""
        housing = self.housing
        return [
            {"institution": housing.institutions[i], "apartment": housing.apartments[a], "round": number}
            for i, a, number in interrupters.tolist()
        ]
