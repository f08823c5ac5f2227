"""Where each family stands in its own list, and why it is nowhere better, with no word of any other."""

from collections.abc import Sequence
from typing import NamedTuple

from knapmatch.model.basics.types import AnyId, Assignment
from knapmatch.model.indexed.core import Core
from knapmatch.model.results import reasons
from knapmatch.model.results.reasons import Reason
from knapmatch.model.two_sided.outcome import Outcome

REASONS = ("not possible", "full", "rule", "other")
_MOST_EXPLAINED = 5  # of the localities that a family prefers; more would make each notice longer


class Standing(NamedTuple):
    """What a family may be told of its own wishes."""

    rank: int | None  # of its place, if it listed that
    passed_over: Sequence[Sequence[AnyId]]  # its first few better choices, each with one of `REASONS`


def standings(core: Core, assignment: Assignment) -> dict[int, Standing]:
    """For each family of a feasible assignment, in the user's order. Simulated wishes are not its own."""
    spec = core.spec
    if spec.preferences is None or spec.simulated_preferences:
        return dict.fromkeys(spec.families.given, Standing(None, ()))
    outcome = Outcome(core, assignment)
    result = {}
    for family in spec.families.given:
        localities, levels = spec.preferences.row(family)
        own = levels[localities == assignment[family]]
        better = localities[levels < own[0]] if len(own) else localities
        if family in spec.terms.withdrawn:
            better = better[:0]
        passed_over = [
            [spec.localities[locality], _heading(outcome.why_not_at(family, locality))]
            for locality in better[:_MOST_EXPLAINED].tolist()
        ]
        result[family] = Standing(int(own[0]) + 1 if len(own) else None, passed_over)
    return result


def _heading(reason: Reason) -> str:
    """Choose the one of `REASONS` that a notice gives."""
    match reason:
        case reasons.Barred(companion=None):
            return "not possible"
        case reasons.TooLarge() | reasons.NoRoom() | reasons.Pinned(has_room=False):
            return "full"
        case reasons.HasRoom():
            return "other"
    return "rule"
