"""The market with regional caps that users build."""

from collections.abc import Mapping, Sequence
from typing import Self

from knapmatch.institutions.regional.indexed import QuasiChoice, Regions
from knapmatch.institutions.regional.kind import RegionalKind
from knapmatch.model.basics.types import AnyId, Arguments, FamilyId, Given, LocalityId
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market


class RegionalMarket:
    """Doctors and hospitals, with a cap on each region's total. Immutable.

    Parameters
    ----------
    capacities, preferences, priorities, seed
        As for a `Market` with unit sizes. The doctors are the keys of `preferences`.
    regions, caps
        Each region's hospitals, in order, and its cap.
    targets
        A region first fills each hospital's target (zero if not given), and then gives its hospitals one
        more seat each, in the order listed, until the cap is reached.
    choice
        Instead of that rule, ``choice(region, demand, cap)`` returns how many doctors each hospital keeps,
        where `demand` maps the region's hospitals to the doctors that they could hold.

    Raises
    ------
    InputError
        If a hospital is not in exactly one region, a region has no cap or targets that add up to more, both
        `targets` and `choice` are given, or `Market` would refuse the rest.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.RegionalMarket(
    ...     capacities={"Town": 2, "Village": 2},
    ...     preferences={"Ann": ["Town"], "Bo": ["Town"]},
    ...     priorities={"Town": ["Ann", "Bo"]},
    ...     regions={"North": ["Town", "Village"]},
    ...     caps={"North": 2},
    ...     targets={"Town": 1, "Village": 1},
    ... )
    >>> market
    <RegionalMarket: 2 doctors, 2 hospitals, 1 region>
    """

    __slots__ = ("_regions",)

    def __init__(
        self,
        capacities: Mapping[LocalityId, int],
        preferences: Mapping[FamilyId, Given],
        priorities: Mapping[LocalityId, Given],
        regions: Mapping[AnyId, Sequence[LocalityId]],
        caps: Mapping[AnyId, int],
        *,
        targets: Mapping[LocalityId, int] | None = None,
        choice: QuasiChoice | None = None,
        seed: int = 0,
    ) -> None:
        if not isinstance(preferences, Mapping):
            raise refusal("preferences", f"expected a mapping keyed by doctor, not {quote(preferences)}")
        sizes = dict.fromkeys(preferences, 1)
        market = Market(
            sizes,
            capacities,
            dimensions=["doctors"],
            preferences=preferences,
            priorities=priorities,
            seed=seed,
        )
        self._regions = Regions(market, regions, caps, targets, choice)

    def to_dict(self) -> Arguments:
        """Keyword arguments that build this market again."""
        return self._kind.arguments()

    def _with_seed(self, seed: int) -> Self:
        arguments: Arguments = {**self.to_dict(), "seed": seed}
        return type(self)(**arguments)

    @property
    def _kind(self) -> RegionalKind:
        return RegionalKind(self._regions)

    def __repr__(self) -> str:
        return f"<RegionalMarket: {self._kind.extent()}>"


def regions_of(market: object) -> Regions:
    """Give the indexed form of a `RegionalMarket`, and refuse anything else."""
    if not isinstance(market, RegionalMarket):
        raise InputError(f"this call takes a RegionalMarket, not {type(market).__name__}")
    return market._regions
