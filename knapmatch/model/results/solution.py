"""What an exact call returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypedDict

from knapmatch.model.basics.types import AnyId, FamilyId, LocalityId
from knapmatch.model.matching import Matching
from knapmatch_solvers.program import Status


class Stage(TypedDict):
    """What is reached and proved for one of a list of objectives."""

    name: str
    objective: float
    bound: float | None
    gap: float | None
    status: Status


class Conflict(TypedDict, total=False):
    """A small part of the market that already shows why there is no matching."""

    families: list[FamilyId]
    localities: list[LocalityId]
    institutions: list[AnyId]


class SolutionDetails(TypedDict, total=False):
    """What `frontier` adds to each of its points."""

    floor: float
    score: float


@dataclass(frozen=True, repr=False, kw_only=True)
class Solution:
    """A matching, and what is proved about it.

    Attributes
    ----------
    status
        ``"optimal"`` (proved within the gap asked), ``"feasible"`` (a limit stopped the search),
        ``"infeasible"`` (proved) or ``"unknown"``.
    matching
        Rechecked in exact arithmetic, or None.
    objective, bound, gap
        The gap is ``|bound - objective| / |objective|``. It is None if only the objective is 0.
    stages
        Those figures for each of a list of objectives.
    prices
        For each locality and dimension, an estimate of what one more place is worth.
    reason, conflict
        Why there is no matching, and the families and localities that show it.
    closest
        From ``find_stable(diagnose=True)``: the solution with the fewest blocking pairs.
    extra_room, cured
        From the same: what to add to some localities' capacities, in each dimension, so that a stable
        matching exists; and the solution with that matching. Its objective is the total added, and its
        status is ``"optimal"`` only if no smaller total would do.
    details
        From `frontier`: the point's ``floor`` and ``score``.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.optimise(km.Market({"Amin": 4, "Bako": 1}, {"Kent": 4}), "people")
    <Solution: optimal, objective 4, bound 4, gap 0>
    """

    status: Status
    matching: Matching | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    prices: Mapping[LocalityId, Mapping[str, float | None]] | None = None
    stages: tuple[Stage, ...] = ()
    reason: str | None = None
    conflict: Conflict | None = None
    closest: "Solution | None" = None
    details: SolutionDetails = field(default_factory=SolutionDetails)
    extra_room: Mapping[LocalityId, list[float | Fraction]] | None = None
    cured: "Solution | None" = None

    def __repr__(self) -> str:
        figures = {"objective": self.objective, "bound": self.bound, "gap": self.gap}
        parts = [f"{name} {value:.9g}" for name, value in figures.items() if value is not None]
        reason = f". {self.reason}" if self.reason else ""
        return f"<Solution: {', '.join([self.status, *parts])}{reason}>"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, carrying the best `solution` found until then."""

    def __init__(self, solution: Solution) -> None:
        super().__init__()
        self.solution = solution


def finite(number: float) -> float | None:
    """Return a number as a float, or None if it is infinite or NaN."""
    return float(number) if math.isfinite(number) else None
