"""The market with institutions that users build."""

from collections.abc import Mapping
from typing import Self

from knapmatch.institutions.housing.indexed import Housing
from knapmatch.institutions.housing.kind import HousingKind
from knapmatch.model.basics.types import AnyId, Arguments, Given
from knapmatch.model.errors import InputError


class InstitutionMarket:
    """Social housing, where apartments reach households through institutions. Immutable.

    Parameters
    ----------
    quotas
        The number of apartments that each institution may assign.
    rankings
        Each institution's acceptable (apartment, household) pairs, best first. In the paper's
        lexicographic form, a mapping from each apartment, best first, to its households, best first.
        A household is attached to every institution that ranks it.
    preferences
        Each household's acceptable apartments, best first.
    priorities
        Each apartment's institutions, highest priority first. One left out cannot assign it.

    Raises
    ------
    InputError
        If an id is unknown, a list has a tie, or a quota is not a whole number.

    Examples
    --------
    >>> import knapmatch as km
    >>> rankings = {"City": {"3A": ["Ng", "Roy"]}}
    >>> km.InstitutionMarket({"City": 1}, rankings, {"Ng": ["3A"], "Roy": []}, {"3A": ["City"]})
    <InstitutionMarket: 2 households, 1 apartment, 1 institution>
    """

    __slots__ = ("_housing",)

    def __init__(
        self,
        quotas: Mapping[AnyId, int],
        rankings: Mapping[AnyId, Given],
        preferences: Mapping[AnyId, Given],
        priorities: Mapping[AnyId, Given],
    ) -> None:
        self._housing = Housing(quotas, rankings, preferences, priorities)

    def to_dict(self) -> Arguments:
        """Keyword arguments that build this market again."""
        return self._kind.arguments()

    def _with_seed(self, seed: int) -> Self:
        return self  # it has no lottery

    @property
    def _kind(self) -> HousingKind:
        return HousingKind(self._housing)

    def __repr__(self) -> str:
        return f"<InstitutionMarket: {self._kind.extent()}>"


def housing_of(market: object) -> Housing:
    """Give the indexed form of an `InstitutionMarket`, and refuse anything else."""
    if not isinstance(market, InstitutionMarket):
        raise InputError(f"this call takes an InstitutionMarket, not {type(market).__name__}")
    return market._housing
