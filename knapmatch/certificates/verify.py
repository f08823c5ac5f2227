"""`verify`, the checks of a two-sided market, and when each applies."""

from collections.abc import Callable, Iterable, Sequence

from knapmatch.certificates import basic, fairness
from knapmatch.certificates.efficiency import Efficiency
from knapmatch.certificates.reserves import stable_with_reserves
from knapmatch.certificates.several import SeveralChecks
from knapmatch.model.admissions.linking import has_only_links, of_leaders
from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.numbers import seconds
from knapmatch.model.basics.types import Assignment, Places
from knapmatch.model.check import Certificates, Check, Checklist, answered, selected
from knapmatch.model.errors import refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import core_of, several_of
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch_solvers.control import Control

_BESIDE_CONDITIONS = ("feasible", "acceptable", "individually_rational", "pareto_efficient")
# These judge a set of linked families as one family.
_BESIDE_LINKS = ("non_wasteful", "stable", "envy_free", "weakly_envy_free", "weakly_fair")
_BESIDE_RESERVES = ("feasible", "acceptable", "individually_rational", "non_wasteful", "stable")


def verify(
    market: AnyMarket,
    matching: Places,
    start: Places | None = None,
    checks: Iterable[CheckName] | None = None,
    *,
    time_limit: float | None = 60,
) -> Certificates:
    """Check a matching, ours or anyone's, against the definition of each property.

    Parameters
    ----------
    market, matching
        A market of any kind, and a matching in it. The matching need not be feasible.
    start
        The matching that ``individually_rational`` compares with.
    checks
        Some of the names in ``docs/certificates.md``. By default, all that apply.
    time_limit
        Seconds shared by the checks that search. One that is not decided by then has ``holds`` None.

    Returns
    -------
    Certificates
        A `Check` for each name.

    Raises
    ------
    InputError
        If a matching names an unknown id, or a check that is asked for does not apply.

    Examples
    --------
    >>> import knapmatch as km
    >>> lists = {"preferences": {"a": ["S"], "b": ["S"]}, "priorities": {"S": ["a", "b"]}}
    >>> market = km.Market({"a": 1, "b": 1}, {"S": 1}, **lists)
    >>> check = km.verify(market, {"a": None, "b": "S"})["stable"]
    >>> check.holds, check.witness
    (False, {'family': 'a', 'locality': 'S'})
    """
    control = Control(seconds(time_limit))
    checklist = checklist_of(market)
    if start is not None and not checklist.compares_with_start:
        raise refusal("start", f"the checks for {type(market).__name__} do not compare with a start")
    return checklist.certify(matching, start, selected(checks, checklist, start is not None), control)


def checklist_of(market: AnyMarket) -> Checklist:
    """Return the checks that are defined for a market of any kind."""
    if several := several_of(market):
        return SeveralChecks(several)
    return kind_of(market).checklist or TwoSidedChecks(core_of(market))


class TwoSidedChecks:
    """The `Checklist` of a `Market`."""

    names: Sequence[CheckName] = (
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
        if core.spec.reserves and name not in _BESIDE_RESERVES:
            return "does not apply beside reserves, which override priorities on purpose; use stable"
        is_linked = name in _BESIDE_LINKS and has_only_links(core.spec)
        if core.conditions and name not in _BESIDE_CONDITIONS and not is_linked:
            why = "does not apply beside conditions on the whole matching, since one move may break them"
            return f"{why}; use pareto_efficient"
        if name == "weakly_envy_free" and core.space.limited:
            return "is defined for capacities only, not for houses or other constraints; use envy_free"
        return None

    def certify(
        self, matching: Places, start: Places | None, names: Sequence[CheckName], control: Control
    ) -> Certificates:
        """Make the named checks on a matching, within the time that `control` allows."""
        core = self._core.judging(matching)
        assignment = core.assignment(matching)
        before = assignment if start is None else core.assignment(start, "start")
        feasible = basic.feasible(core, assignment)
        efficiency = Efficiency(core, assignment, control)
        always: dict[str, Callable[[], Check]] = {
            "feasible": lambda: feasible,
            "acceptable": lambda: basic.acceptable(core, assignment),
            "individually_rational": lambda: basic.individually_rational(core, assignment, before),
        }
        stable = stable_with_reserves if core.spec.reserves else fairness.stable

        def with_links(check: Callable[[Core, Assignment], Check]) -> Callable[[], Check]:
            return lambda: check(core.linked, of_leaders(core.spec, assignment))

        if_feasible: dict[str, Callable[[], Check]] = {
            "non_wasteful": with_links(fairness.non_wasteful),
            "stable": with_links(stable),
            "envy_free": with_links(fairness.envy_free),
            "weakly_envy_free": with_links(fairness.weakly_envy_free),
            "weakly_fair": with_links(fairness.weakly_fair),
            "partially_stable": lambda: fairness.partially_stable(core, assignment),
            "chain_efficient": efficiency.chain_efficient,
            "pareto_efficient": efficiency.pareto_efficient,
            "constrained_efficient": efficiency.constrained_efficient,
        }
        return answered(names, feasible, always, if_feasible)
