"""The lottery that breaks ties among families: drawn from the seed, or supplied."""

from functools import cached_property

import numpy as np

from knapmatch.model.admissions.numbers import NumberTable
from knapmatch.model.basics.ids import Ids, mixed
from knapmatch.model.basics.lists import first_in_set
from knapmatch.model.basics.types import Array, Indices
from knapmatch.model.spec import Spec


def site_numbers(spec: Spec) -> Indices:
    """Return each locality's site, as the index of that site's first locality."""
    return first_in_set(len(spec.localities), spec.sites.values())


def site_names(spec: Spec) -> list[object]:
    """Return the name of each locality's site, which is its own if it is in none."""
    names: list[object] = list(spec.localities.names)
    for name, localities in spec.sites.items():
        for locality in localities:
            names[locality] = name
    return names


def first_siblings(spec: Spec) -> Indices:
    """Return the first of each family's siblings in the order of their ids, which may be itself."""
    return first_in_set(len(spec.families), spec.siblings)


class Lottery:
    """The lower ticket wins. Siblings share the first one's ticket, and then draw among themselves."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._supplied = NumberTable(spec.tickets, len(spec.families), missing=np.inf)
        self.is_single = spec.tie_breaking == "single" and not spec.tickets.by_locality

    @cached_property
    def _own(self) -> Array:
        return self._spec.families.tickets(self._spec.seed)

    @cached_property
    def _shared(self) -> Array:
        return np.asarray(self._own[first_siblings(self._spec)])

    @cached_property
    def locality_tickets(self) -> Array:
        """Each locality's own ticket, which breaks ties in the families' lists."""
        return self._spec.localities.tickets(self._spec.seed)

    @cached_property
    def _site_tickets(self) -> Array:
        spec = self._spec
        tickets = self.locality_tickets.copy()
        sites = Ids("site", spec.sites)
        for name, ticket in zip(sites.names, sites.tickets(spec.seed), strict=True):
            tickets[spec.sites[str(name)]] = ticket
        return tickets

    @cached_property
    def order(self) -> Indices:
        """All families, the luckiest first."""
        return np.lexsort((self._own, self._shared, self._supplied.everywhere)).astype(np.int32)

    def drawn(self, families: Indices, localities: Indices | int) -> Array:
        """Return the number that the seed gives to some families, at their localities or at one."""
        shared = self._shared[families]
        return (
            shared if self._spec.tie_breaking == "single" else mixed(shared, self._site_tickets[localities])
        )

    def keys(self, families: Indices, localities: Indices | int) -> list[Array]:
        """Return what `np.lexsort` needs to put those families in the lottery's order at their localities."""
        keys = [self._own[families]] if self._spec.siblings else []
        keys.append(self.drawn(families, localities))
        if self._spec.tickets:
            keys.append(self._supplied.of(families, localities))
        return keys
