"""The result of every mechanism."""

from collections.abc import ItemsView, Iterable, Iterator, Mapping, ValuesView
from types import MappingProxyType
from typing import NamedTuple, TypedDict, cast

import numpy as np

from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.types import AnyId, Assignment, FamilyId, Frame, LocalityId, Places

Move = tuple[int, int, int]  # family, from, to


class Trade(NamedTuple):
    """One family's move. Moves with the same `cycle` number were made together."""

    cycle: int
    family: FamilyId
    origin: LocalityId
    destination: LocalityId


class Cutoff(TypedDict):
    """How far down its priorities a locality admits, and the first family that it refuses."""

    rank: int | None
    first_refused: FamilyId


class Interrupter(TypedDict):
    """An institution that held an apartment for a while and so kept others from it, but lost it."""

    institution: AnyId
    apartment: AnyId
    round: int


class MatchingDetails(TypedDict, total=False):
    """What a mechanism reports besides the places."""

    simulated_preferences: bool
    cutoffs: dict[LocalityId, Cutoff]
    lifts: list[list[AnyId]]  # each a family, and the site where a sibling lifts it
    priorities: dict[LocalityId, list[FamilyId]]  # each locality's applicants, with the lifts and the lottery
    lifts_without_giver: int
    lifts_not_given: int  # though they have been earned
    reserves_first: bool
    withdrawn: list[FamilyId]
    through_institutions: bool  # each place is an (apartment, institution) pair
    interrupters: list[Interrupter]
    deleted: dict[AnyId, list[tuple[AnyId, AnyId]]]


class Matching(Mapping[FamilyId, LocalityId]):
    """An immutable mapping from every family to its locality, or to None if it is unplaced.

    In a market with ``places``, a family has a tuple of localities, or None. `places` serves every market.

    It equals the plain dict with the same items, and a plain dict is accepted wherever a matching is.

    Parameters
    ----------
    places
        Each family's locality, or None.
    houses, trades, details
        What a mechanism adds; see the properties of the same names.

    Examples
    --------
    >>> Matching({"Amin": "Erie", "Bako": None}) == {"Amin": "Erie", "Bako": None}
    True
    """

    __slots__ = ("_details", "_houses", "_places", "_trades", "_tuples")

    def __init__(
        self,
        places: Places,
        houses: Mapping[FamilyId, AnyId] | None = None,
        trades: Iterable[Trade] = (),
        details: Mapping[str, object] | None = None,
    ) -> None:
        self._places = dict(places)
        self._houses = dict(houses or {})
        self._trades = tuple(trades)
        self._details = dict(details or {})
        self._tuples: dict[FamilyId, tuple[LocalityId, ...]] | None = None

    @property
    def places(self) -> Mapping[FamilyId, tuple[LocalityId, ...]]:
        """Each family's places as a tuple, which is empty if it is unplaced."""
        if self._tuples is None:
            is_pair = self._details.get("through_institutions")  # then one place is itself a tuple
            self._tuples = {
                family: () if place is None else (place,) if is_pair else tuple(one_or_several(place))
                for family, place in self.items()
            }
        return MappingProxyType(self._tuples)

    @property
    def houses(self) -> Mapping[FamilyId, AnyId]:
        """The house of each family placed at a locality that has houses."""
        return MappingProxyType(self._houses)

    @property
    def trades(self) -> tuple[Trade, ...]:
        """The moves that led here from the start, in order."""
        return self._trades

    @property
    def details(self) -> MatchingDetails:
        """What the mechanism reports besides, such as `sofm`'s cutoffs."""
        return cast(MatchingDetails, MappingProxyType(self._details))

    def to_frame(self) -> Frame:
        """A pandas frame with a row for each family, or for each of its places if it has several."""
        import pandas as pd

        rows = [(family, place) for family, own in self.places.items() for place in own or [None]]
        columns = {"family": [family for family, _ in rows], "locality": [place for _, place in rows]}
        if self._details.get("through_institutions"):
            pairs = [pair or (None, None) for pair in self.values()]
            columns = {
                "household": list(self),
                "apartment": [pair[0] for pair in pairs],
                "institution": [pair[1] for pair in pairs],
            }
        if self._houses:
            columns["house"] = [self._houses.get(family) for family in self]
        return pd.DataFrame(columns, dtype=object)

    def __getitem__(self, family: FamilyId) -> LocalityId:
        return self._places[family]

    def __iter__(self) -> Iterator[FamilyId]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def items(self) -> ItemsView[FamilyId, LocalityId]:
        """Each family with its locality."""
        return self._places.items()

    def values(self) -> ValuesView[LocalityId]:
        """Each family's locality."""
        return self._places.values()

    def __hash__(self) -> int:
        return hash(frozenset(self._places.items()))

    def __repr__(self) -> str:
        return f"Matching({self._places!r})"


def one_trade(before: Assignment, after: Assignment) -> list[list[Move]]:
    """The moves between two assignments, as a single trade."""
    moves = [(f, int(before[f]), int(after[f])) for f in np.flatnonzero(before != after).tolist()]
    return [moves] if moves else []
