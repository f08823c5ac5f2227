"""Refusing the markets on which a mechanism is not defined."""

from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.reducible import with_houses_as_dimensions


def require_knapsack(core: Core, call: str, instead: str = "pfda") -> None:
    """Refuse a market that has any constraint but capacities, and suggest the mechanism `instead`."""
    if core.space.limited:
        names = some(core.spec.localities[k] for k in sorted(core.space.limited))
        raise refusal(
            None,
            f"{call} is defined for capacities only, but there are houses or other constraints at {names}",
            cure=f"use {instead}, which honours them",
        )


def as_knapsack(core: Core, call: str) -> Core:
    """Turn a market's reducible houses into capacities, and refuse it if other constraints remain."""
    reduced = with_houses_as_dimensions(core)
    require_knapsack(reduced, call)
    return reduced


def require_unit_sizes(core: Core, call: str, instead: str) -> None:
    """Refuse a market unless every family takes one seat, and suggest the mechanism `instead`."""
    if not core.space.unit_sizes:
        cause = "houses or other constraints" if core.space.limited else "other sizes"
        raise refusal(
            None,
            f"{call} needs every family to have size 1, but this market has {cause}",
            cure=f"use {instead}",
        )
