"""Running the checks on a matching, in any kind of market."""

from collections.abc import Iterable

from knapmatch.certificates.checklist import TwoSidedChecks
from knapmatch.certificates.several import SeveralChecks
from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.numbers import seconds
from knapmatch.model.basics.types import Places
from knapmatch.model.check import Certificates, Checklist, selected
from knapmatch.model.errors import refusal
from knapmatch.model.market import core_of, several_of
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch_solvers.control import Control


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
