"""The market that users build."""

import dataclasses
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Never, Self, TypeGuard

from knapmatch.model.arguments.pairs import EmptyPriorities, warn_of_empty_lists
from knapmatch.model.arguments.registry import BY_NAME, with_arguments
from knapmatch.model.basics.choices import TieBreaking, Unranked
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.basics.types import AnyId, Arguments, Cell, FamilyId, Given, LocalityId
from knapmatch.model.basics.wording import hint
from knapmatch.model.building.matrices import spec_from_arrays
from knapmatch.model.building.quantities import bare_spec
from knapmatch.model.errors import InputError, Problems, refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.several.kind import SeveralKind
from knapmatch.model.several.multi_place import MultiPlaceMarket, checked
from knapmatch.model.spec import Predicate, Spec
from knapmatch.model.two_sided.kind import TwoSided


class Market:
    """Families with sizes, localities with capacities, and what each side wants. Immutable.

    Only `sizes` and `capacities` are required. ``docs/python.md`` has the rules that hold in every call.

    Parameters
    ----------
    sizes, capacities
        From each family, and each locality, to a number or a number for each dimension. Sums are exact.
        A capacity of None is no limit.
    dimensions
        Their names.
    preferences, priorities
        Each family's localities, and each locality's families, best first. An inner list is a tie.
    people
        The dimensions whose sum counts people. By default the one named people or total, or else all
        but money.
    scores, costs
        From family to locality to score, or else to cost. A pair with none is not allowed.
    incompatible
        ``(family, locality)`` pairs that are not allowed.
    houses
        From locality to house to the families that may live in it.
    groups, one_group_only
        Each family's group, and the localities that cannot mix groups.
    constraints
        From locality to a function that accepts or refuses a set of families.
    pinned
        From family to the locality that has been decided for it, or with `places` to a list of them.
    minimums, closed_or_at_least
        From locality to the least that it takes: always, or if it takes anyone. A number of people, or
        one for each dimension.
    shared_capacities
        From a name to the ``localities`` that share a ``capacity``.
    together, apart
        Lists of families: all at one locality or all unplaced; no two at one locality.
    group_floors
        From a name to some ``families`` and their least ``mean_score``. An unplaced one scores 0.
    grounds
        From family to locality to the words that `explain` gives for that rank; see `from_features`.
    points
        From family to its priority everywhere, or at some localities or sites. Higher is better; none is 0.
    sites, siblings
        From a name to localities that are one school; and lists of families, who share a lottery ticket.
    reserves, guaranteed
        From locality to its reserves, each with a ``name``, ``families`` and ``seats``; and from family to
        the place that it keeps unless it gets a better one. See ``docs/admissions.md``.
    tickets
        A lottery that was drawn elsewhere, in the form of `points`. Lower is better.
    places, one_of
        From family to how many localities it takes, or one number for all; and from a name to localities of
        which a family takes one at most. See ``docs/places.md``.
    consent, overrides
        Whose priority may be overridden; see ``docs/trading.md``.
    unranked
        ``"unacceptable"``, or ``"last"`` to append the localities that a family did not list, by score.
    bands
        Ties the priorities that follow scores into this many classes.
    tie_breaking, seed
        The lottery: one for all localities (``"single"``), or one each (``"multiple"``).
    simulated_preferences
        Marks every output as resting on simulated preferences.
    family_columns, locality_columns
        From a column's name to each id's value, carried to the output.
    settings
        What `run` does by default: its ``steps``, and the ``objective`` and ``keep_score`` of those.
        Also the ``nouns`` that its reports use for the two sides, such as ``["pupil", "club"]``,
        and the model that it was ``scored_by``.
    **registered
        The argument of a condition that you have added; see ``docs/architecture.md``.

    Raises
    ------
    InputError
        With all the problems found.

    Examples
    --------
    >>> market = Market(
    ...     dimensions=["children", "adults"],
    ...     sizes={"Amin": [2, 2], "Bako": [0, 1]},
    ...     capacities={"Kent": [2, 3], "Erie": [4, 2]},
    ...     preferences={"Amin": ["Erie", "Kent"], "Bako": ["Kent"]},
    ... )
    >>> market
    <Market: 2 families, 2 localities, 2 dimensions>
    """

    __slots__ = ("_core", "_several")
    _core: Core
    _several: MultiPlaceMarket | None  # if some family does not take just one place

    def __init__(
        self,
        sizes: Mapping[FamilyId, Given],
        capacities: Mapping[LocalityId, Given],
        *,
        dimensions: Sequence[str] | None = None,
        preferences: Mapping[FamilyId, Iterable[LocalityId]] | None = None,
        priorities: Mapping[LocalityId, Iterable[FamilyId]] | None = None,
        scores: Mapping[FamilyId, Mapping[LocalityId, float]] | None = None,
        incompatible: Iterable[tuple[FamilyId, LocalityId]] | None = None,
        houses: Mapping[LocalityId, Mapping[AnyId, Iterable[FamilyId]]] | None = None,
        groups: Mapping[FamilyId, str | int] | None = None,
        one_group_only: Iterable[LocalityId] | None = None,
        constraints: Mapping[LocalityId, Predicate] | None = None,
        pinned: Mapping[FamilyId, LocalityId] | None = None,
        consent: Iterable[FamilyId] | None = None,
        overrides: Iterable[Mapping[str, Given]] | None = None,
        unranked: Unranked = "unacceptable",
        bands: int | None = None,
        tie_breaking: TieBreaking = "single",
        seed: int = 0,
        simulated_preferences: bool = False,
        family_columns: Mapping[str, Mapping[FamilyId, Cell]] | None = None,
        locality_columns: Mapping[str, Mapping[LocalityId, Cell]] | None = None,
        settings: Mapping[str, Given] | None = None,
        people: Sequence[str] | None = None,
        costs: Mapping[FamilyId, Mapping[LocalityId, float]] | None = None,
        minimums: Mapping[LocalityId, Given] | None = None,
        closed_or_at_least: Mapping[LocalityId, Given] | None = None,
        shared_capacities: Mapping[AnyId, Mapping[str, Given]] | None = None,
        together: Iterable[Iterable[FamilyId]] | None = None,
        apart: Iterable[Iterable[FamilyId]] | None = None,
        group_floors: Mapping[AnyId, Mapping[str, Given]] | None = None,
        grounds: Mapping[FamilyId, Mapping[LocalityId, str]] | None = None,
        points: Mapping[FamilyId, Given] | None = None,
        sites: Mapping[AnyId, Iterable[LocalityId]] | None = None,
        siblings: Iterable[Iterable[FamilyId]] | None = None,
        reserves: Mapping[LocalityId, Iterable[Mapping[str, Given]]] | None = None,
        guaranteed: Mapping[FamilyId, LocalityId] | None = None,
        tickets: Mapping[FamilyId, Given] | None = None,
        places: Mapping[FamilyId, int] | int | None = None,
        one_of: Mapping[AnyId, Iterable[LocalityId]] | None = None,
        **registered: Never,  # so that a checker still refuses a name that is misspelt
    ) -> None:
        optional = {name: given for name, given in locals().items() if name in BY_NAME} | registered
        for name in registered.keys() - BY_NAME:
            raise TypeError(f"Market got an unexpected keyword argument {name!r}{hint(name, BY_NAME)}")
        problems = Problems()
        bare = bare_spec(sizes, capacities, dimensions, problems)
        self._core, self._several = checked(with_arguments(bare, optional, problems))
        warn_of_empty_lists(self._core.spec)

    @classmethod
    def from_arrays(
        cls,
        sizes: Given,
        capacities: Given,
        scores: Given = None,
        compatible: Given = None,
        utilities: Given = None,
    ) -> Self:
        """A market with ids 0, 1, ... from a row of sizes a family and of capacities a locality.

        Parameters
        ----------
        sizes, capacities
            A number or a row of them for each family, and each locality. Infinity is no limit.
        scores, compatible, utilities
            Families x localities. A NaN score bars the pair. Each family lists its compatible localities
            by falling utility, leaving out those whose utility is NaN.

        Returns
        -------
        Market

        Raises
        ------
        InputError
            If a shape or a number is wrong.

        Examples
        --------
        >>> Market.from_arrays([2, 1], [2, 3], scores=[[0.9, 0.6], [0.4, 0.1]]).families
        (0, 1)
        """
        return cls._from_spec(spec_from_arrays(sizes, capacities, scores, compatible, utilities))

    @classmethod
    def _from_spec(cls, spec: Spec) -> Self:
        market = cls.__new__(cls)
        market._core, market._several = checked(spec)
        return market

    def replace(self, **changes: Given) -> Self:
        """A copy with some arguments changed.

        Parameters
        ----------
        **changes
            Arguments of `Market`.

        Returns
        -------
        Market

        Raises
        ------
        InputError
            As `Market` does.

        Examples
        --------
        >>> Market({"Amin": 4}, {"Kent": 4}).replace(pinned={"Amin": "Kent"}).to_dict()["pinned"]
        {'Amin': 'Kent'}
        """
        spec = self._spec
        capacities = changes.get("capacities")
        if (
            isinstance(capacities, Mapping)
            and tuple(capacities) == self.localities
            and not changes.keys() & {"sizes", "dimensions"}
        ):
            problems = Problems()  # the same localities, so nothing else need be indexed again
            rows = bare_spec({}, changes.pop("capacities"), spec.dimensions, problems).capacities
            resized = dataclasses.replace(spec, capacities=rows)
            return self._from_spec(with_arguments(resized, changes, problems))
        if changes.keys() & {"sizes", "capacities", "dimensions"}:
            rebuilt = self.to_dict()
            if spec.people is None:  # they follow from the dimensions, which may be changing
                rebuilt.pop("people", None)
            rebuilt |= changes
            bare = type(self)(
                rebuilt.pop("sizes"), rebuilt.pop("capacities"), dimensions=rebuilt.pop("dimensions")
            )
            return bare.replace(**rebuilt)
        changed = self._from_spec(with_arguments(self._spec, changes, Problems()))
        if "priorities" in changes:
            warn_of_empty_lists(changed._core.spec)
        return changed

    def to_dict(self) -> Arguments:
        """Keyword arguments that build this market again."""
        return self._kind.arguments()

    def _with_seed(self, seed: int) -> Self:
        return self.replace(seed=seed)

    @property
    def _spec(self) -> Spec:
        return (self._several or self._core).spec

    @property
    def _kind(self) -> TwoSided:
        return SeveralKind(self._several) if self._several else TwoSided(self._core)

    @property
    def families(self) -> tuple[FamilyId, ...]:
        """The families' ids, in the order in which they were given."""
        ids = self._core.spec.families
        return tuple(ids[index] for index in ids.given)

    @property
    def localities(self) -> tuple[LocalityId, ...]:
        """The localities' ids, in the order in which they were given."""
        ids = self._core.spec.localities
        return tuple(ids[index] for index in ids.given)

    @property
    def dimensions(self) -> tuple[str, ...]:
        """The names of the dimensions of sizes and capacities."""
        return self._core.spec.dimensions

    def __reduce__(self) -> tuple[object, ...]:
        return self._from_spec, (self._spec,)

    def __repr__(self) -> str:
        return f"<Market: {self._kind.extent()}>"


def core_of(market: object, call: str = "this call") -> Core:
    """The indexed market behind a user's `Market`. Only `several_of` gives one with several places."""
    if not isinstance(market, Market):
        raise InputError(f"this call takes a Market, not {type(market).__name__}")
    if market._several:
        cause = f"{call} cannot honour this market's places"
        raise refusal(None, cause, cure="only optimise, da and draft place such a market")
    return market._core


def family_core_of(market: object) -> Core:
    """The same for a call that asks only who is allowed where, and so takes several places too."""
    return market._core if isinstance(market, Market) else core_of(market)


def several_of(market: object) -> MultiPlaceMarket | None:
    """The indexed market behind a `Market` in which families take several places, or else None."""
    return market._several if isinstance(market, Market) else None


def market_of(spec: Spec) -> Market:
    """Check a `Spec`, and wrap it as a `Market`."""
    return Market._from_spec(spec)


def market_around(core: Core) -> Market:
    """Wrap a core that has been checked as a `Market`."""
    market = Market.__new__(Market)
    market._core, market._several = core, None
    return market


def is_two_sided(value: object) -> TypeGuard[Market]:
    """Is it a `Market`, with or without several places?"""
    return isinstance(value, Market)


def quiet_market(arguments: Mapping[str, Given]) -> Market:
    """Build a market without warning of empty lists, for arguments that the user did not write."""
    with warnings.catch_warnings(action="ignore", category=EmptyPriorities):
        return Market(**arguments)


def nouns_of(market: object) -> Nouns:
    """What a market's reports call its two sides."""
    if not isinstance(market, Market):
        return Nouns()
    spec = market._core.spec
    names = chain(spec.families.names, spec.localities.names, spec.dimensions, spec.family_columns)
    return Nouns(spec.settings.get("nouns", ()), names)
