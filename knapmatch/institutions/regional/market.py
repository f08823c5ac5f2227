"""The market with regional caps that users build."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from knapmatch.institutions.regional.indexed import QuasiChoice, Regions
from knapmatch.institutions.regional.kind import RegionalKind
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market
from knapmatch.model.wording import quote


class RegionalMarket:
    """Doctors and hospitals, with a cap on each region's total. Immutable.

    `capacities`, `preferences`, `priorities` and `seed` are as for a `Market` with unit sizes; the
    doctors are the keys of `preferences`. `regions` lists each region's hospitals and `caps` gives
    its cap. A region first fills each hospital's number in `targets` (zero if not given), and then
    gives its hospitals one more seat each, in the order listed, until the cap is reached.

    Instead of that rule, ``choice(region, demand, cap)`` may return how many doctors each hospital
    keeps, where `demand` maps the region's hospitals to the doctors that they could hold.
    """

    __slots__ = ("_regions",)

    def __init__(
        self,
        capacities: Mapping[Any, int],
        preferences: Mapping[Any, Any],
        priorities: Mapping[Any, Any],
        regions: Mapping[Any, Sequence[Any]],
        caps: Mapping[Any, int],
        *,
        targets: Mapping[Any, int] | None = None,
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

    def to_dict(self) -> dict[str, Any]:
        """Keyword arguments that build this market again."""
        return self._kind.arguments()

    def _with_seed(self, seed: int) -> Self:
        arguments: dict[str, Any] = {**self.to_dict(), "seed": seed}
        return type(self)(**arguments)

    @property
    def _kind(self) -> RegionalKind:
        return RegionalKind(self._regions)

    def __repr__(self) -> str:
        return f"<RegionalMarket: {self._kind.extent()}>"


def regions_of(market: object) -> Regions:
    if not isinstance(market, RegionalMarket):
        raise InputError(f"this call takes a RegionalMarket, not {type(market).__name__}")
    return market._regions
