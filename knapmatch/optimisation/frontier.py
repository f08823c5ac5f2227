"""The trade-off between total score and families' own ranks."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import real_number, seconds, whole_number
from knapmatch.model.basics.types import Array, Places
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import refusal
from knapmatch.model.honouring import core_keeping
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.solving import solver_errors
from knapmatch.model.market import Market
from knapmatch.model.results.feasibility import starting_point
from knapmatch.model.results.figures import ranks
from knapmatch.model.results.solution import Solution, finite
from knapmatch.optimisation.demands import score_floor
from knapmatch.optimisation.no_worse import NoWorse
from knapmatch.optimisation.sums import Score
from knapmatch_solvers.control import Control, Counted, counting
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.problem import NONE, at_least
from knapmatch_solvers.search import search

_SCORE_GAP = 1e-4  # for the highest score, which ends the curve
_SHARE_FOR_RANKS = 0.7  # of a point's time; the rest goes on the best score with those ranks


def frontier(
    market: Market,
    floors: Sequence[float] | None = None,
    *,
    points: int = 6,
    start: Places | None = None,
    gap: float = 1e-2,
    time_limit: float | None = 60,
    progress: Callable[[int, int], None] | None = None,
) -> list[Solution]:
    """For each floor on the total score, the matching with the least sum of ranks.

    A first choice has rank 1, and an unplaced family one more than the number of localities. Only
    listed localities are used. Not strategy-proof.

    With costs, the score is minus the cost. Every point then places as many people as possible, since
    leaving a family out would count as a saving.

    Parameters
    ----------
    market
        A market with scores and preferences.
    floors, points
        Without `floors`, `points` floors run evenly from the score that the best ranks give to the
        highest score, and those that give the same result as a higher one are left out.
    start
        A feasible matching. Nobody may be worse off than there.
    gap, time_limit
        The time limit covers all the points.
    progress
        Called with the points done and their total.

    Returns
    -------
    list of Solution
        Each one's ``objective`` is its sum of ranks, and ``bound`` the least that the sum can be;
        ``details`` holds its ``floor`` and ``score``. The score is the highest found with that sum, so
        no point is better than another on both counts.

    Raises
    ------
    InputError
        If the market lacks scores or preferences, or `start` is not feasible.

    Examples
    --------
    >>> import knapmatch as km
    >>> wishes = {"scores": {"a": {"S": 1, "T": 2}}, "preferences": {"a": ["S", "T"]}}
    >>> market = km.Market({"a": 1}, {"S": 1, "T": 1}, **wishes)
    >>> [(point.details["score"], point.objective) for point in km.frontier(market)]
    [(1.0, 1.0), (2.0, 2.0)]
    """
    core = core_keeping(market, "frontier").judging(start)
    control = Control(seconds(time_limit), counting(progress))
    core.require_preferences("frontier")
    score_floor(core, 0)  # refuses a market with no scores
    curve = _Curve(core, None if start is None else starting_point(core, start), real_number("gap", gap, 0))
    if floors is not None and not is_list(floors):
        raise refusal("floors", f"expected a list of numbers, not {quote(floors)}")
    levels = [] if floors is None else [real_number("floors", level, -1e300) for level in floors]
    steps = whole_number("points", points, 2) if floors is None else len(levels)
    if core.spec.has_costs:
        curve.require_most_people(control.share(1 / (steps + 2)))
    highest = curve.highest_score(control.share(1 / (steps + 1)))
    if floors is None:
        by_ranks = curve.search(None, control.share(1 / steps))
        lowest = min(highest, by_ranks) if math.isfinite(by_ranks) else highest
        levels = list(dict.fromkeys(np.linspace(lowest, highest, steps).tolist()))
    # A matching that meets one floor meets all lower ones, so work downwards.
    waiting = sorted(set(levels[1:] if floors is None else levels), reverse=True)
    for done, level in enumerate(waiting):
        control.report(Counted(len(levels) - len(waiting) + done, len(levels)))
        curve.search(level, control.share(1 / (len(waiting) - done)))
    found = [curve.point(level) for level in levels]
    return found if floors is not None else _without_repeats(found)


def _without_repeats(points: list[Solution]) -> list[Solution]:
    """Of rising floors that give one matching, the highest stays."""
    return list({point.matching: point for point in points}.values())


class _Curve:
    """It maximises minus the sum of ranks: the ranks gained, less the ranks at the outset."""

    def __init__(self, core: Core, start: Array | None, gap: float) -> None:
        base = core.space.pins if start is None else start
        choices = core.choices
        allowed = choices.level <= core.levels(base)[choices.family]
        self._options = NoWorse(
            core, base, np.flatnonzero(allowed & (choices.locality != base[choices.family]))
        )
        self._core = core
        self._gap = gap
        self._score = Score(core)
        self._scores = self._score.worth(self._options.pairs.family, self._options.pairs.locality)
        self._outset = float(ranks(core, base).sum())
        self._found = [self._options.staying]
        self._bounds = {-math.inf: math.inf}  # for each floor that has been searched

    def _figures(self, choice: Array) -> tuple[float, float]:
        """Minus the sum of ranks, and the score."""
        gained = float(self._options.gains[choice[choice != NONE]].sum())
        return gained - self._outset, self._score.total(self._options.assignment(choice))

    def _best_known(self, options: NoWorse) -> Array | None:
        return max(
            (c for c in self._found if not options.problem.shortfall(c)), key=self._figures, default=None
        )

    def _raise_score(
        self, options: NoWorse, gap: float, control: Control, start: Array, wants_proof: bool = True
    ) -> float:
        record = options.record(self._scores, gap, self._score.offset)
        record.wants_proof = wants_proof
        with solver_errors():
            search(record, "auto", control, start)
        self._found.append(start if record.choice is None else record.choice)
        return self._figures(self._found[-1])[1]

    def require_most_people(self, control: Control) -> None:
        """From now on, keep to the matchings that place as many people as can be."""
        people = self._core.space.people[self._options.pairs.family]
        record = self._options.maximise(people, 0, control, self._options.staying)
        if record.choice is not None:
            self._found = [record.choice]
            self._options = self._options.with_rows([at_least(people, record.total, record.noise)])

    def highest_score(self, control: Control) -> float:
        return self._raise_score(self._options, min(self._gap, _SCORE_GAP), control, self._found[0])

    def search(self, floor: float | None, control: Control) -> float:
        """Find the best ranks above a floor, and then the best score with those ranks. Gives that score."""
        options = self._options.demanding(score_floor(self._core, floor))
        record = options.maximise(
            options.gains,
            self._gap,
            control.share(_SHARE_FOR_RANKS),
            self._best_known(options),
            -self._outset,
        )
        self._bounds[-math.inf if floor is None else floor] = record.bound
        if record.choice is None:
            return -math.inf
        as_good = self._options.with_rows([at_least(options.gains, record.total + self._outset)])
        return self._raise_score(as_good, self._gap, control, record.choice, wants_proof=False)

    def point(self, floor: float) -> Solution:
        """The best matching found above a floor, with what the searches at or below it have proved."""
        proof = Proof(min(bound for level, bound in self._bounds.items() if level <= floor))
        choice = self._best_known(self._options.demanding(score_floor(self._core, floor)))
        if choice is None:
            return Solution(
                status="infeasible" if proof.bound == -math.inf else "unknown", details={"floor": floor}
            )
        total, score = self._figures(choice)
        gap = finite(proof.gap(total))
        return Solution(
            status="optimal" if gap is not None and gap <= self._gap else "feasible",
            matching=self._core.matching(self._options.assignment(choice)),
            objective=-total,
            bound=finite(-max(proof.bound, total)),
            gap=gap,
            details={"floor": floor, "score": score},
        )
