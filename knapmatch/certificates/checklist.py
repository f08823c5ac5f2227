"""The checks of a two-sided market, and when each applies."""

from collections.abc import Callable

from knapmatch.certificates import basic, fairness
from knapmatch.certificates.efficiency import Efficiency
from knapmatch.model.basics.types import Places
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.check import Certificates, Check, answered
from knapmatch_solvers.control import Control

_BESIDE_CONDITIONS = ("feasible", "acceptable", "individually_rational", "pareto_efficient")


class TwoSidedChecks:
    """The `Checklist` of a `Market`."""

    names = (
        "feasible",
        "acceptable",
        "individually_rational",
        "non_wasteful",
        "stable",
        "envy_free",
        "weakly_envy_free",
        "weakly_fair",
        "partially_stable",
        "chain_efficient",
        "pareto_efficient",
        "constrained_efficient",
    )
    compares_with_start = True

    def __init__(self, core: Core) -> None:
        self._core = core

    def obstacle(self, name: str, has_start: bool) -> str | None:
        """Say why a check does not apply to this market, if it does not."""
        core = self._core
        if name != "feasible" and not core.has_preferences and core.n:
            return "needs preferences, and this market has none"
        if name == "individually_rational" and not has_start:
            return "needs a start to compare with"
        if core.conditions and name not in _BESIDE_CONDITIONS:
            why = "does not apply beside conditions on the whole matching, since one move may break them"
            return f"{why}; use pareto_efficient"
        if name == "weakly_envy_free" and core.space.limited:
            return "is defined for capacities only, not for houses or other constraints; use envy_free"
        return None

    def certify(
        self, matching: Places, start: Places | None, names: list[str], control: Control
    ) -> Certificates:
        """Make the named checks on a matching, within the time that `control` allows."""
        core = self._core
        assignment = core.assignment(matching)
        before = assignment if start is None else core.assignment(start, "start")
        feasible = basic.feasible(core, assignment)
        efficiency = Efficiency(core, assignment, control)
        always: dict[str, Callable[[], Check]] = {
            "feasible": lambda: feasible,
            "acceptable": lambda: basic.acceptable(core, assignment),
            "individually_rational": lambda: basic.individually_rational(core, assignment, before),
        }
        if_feasible: dict[str, Callable[[], Check]] = {
            "non_wasteful": lambda: fairness.non_wasteful(core, assignment),
            "stable": lambda: fairness.stable(core, assignment),
            "envy_free": lambda: fairness.envy_free(core, assignment),
            "weakly_envy_free": lambda: fairness.weakly_envy_free(core, assignment),
            "weakly_fair": lambda: fairness.weakly_fair(core, assignment),
            "partially_stable": lambda: fairness.partially_stable(core, assignment),
            "chain_efficient": efficiency.chain_efficient,
            "pareto_efficient": efficiency.pareto_efficient,
            "constrained_efficient": efficiency.constrained_efficient,
        }
        return answered(names, feasible, always, if_feasible)
