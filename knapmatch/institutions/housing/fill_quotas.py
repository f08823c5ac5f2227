"""An assignment that fills every quota, by exact search."""

from knapmatch.institutions.exit_check import checked
from knapmatch.institutions.housing.indexed import Housing, triples
from knapmatch.institutions.housing.market import InstitutionMarket, housing_of
from knapmatch.model.basics.numbers import flag, seconds
from knapmatch.model.basics.wording import some
from knapmatch.model.results.solution import Solution
from knapmatch_solvers.control import Control, OutOfTime


def fill_quotas(market: InstitutionMarket, *, fair: bool = True, time_limit: float | None = 60) -> Solution:
    """An individually rational assignment that fills every quota, or a proof that there is none.

    Parameters
    ----------
    market
        An `InstitutionMarket`.
    fair
        The assignment must also be non-wasteful and free of justified envy.
    time_limit
        Seconds, or None for no limit.

    Returns
    -------
    Solution
        The status is ``"optimal"`` if one is found, ``"infeasible"`` if there is none, and ``"unknown"`` if
        the time runs out.

    Raises
    ------
    InputError
        If the market is of another kind.

    Examples
    --------
    The quota is filled only if Ng takes 4B, and then Ng has justified envy of Roy:

    >>> import knapmatch as km
    >>> market = km.InstitutionMarket(
    ...     quotas={"City": 2},
    ...     rankings={"City": {"3A": ["Ng", "Roy"], "4B": ["Ng"]}},
    ...     preferences={"Ng": ["3A", "4B"], "Roy": ["3A"]},
    ...     priorities={"3A": ["City"], "4B": ["City"]},
    ... )
    >>> km.fill_quotas(market).reason
    'The quotas can be filled, but by no fair assignment.'
    >>> km.fill_quotas(market, fair=False).matching
    Matching({'Ng': ('4B', 'City'), 'Roy': ('3A', 'City')})
    """
    housing = housing_of(market)
    control = Control(seconds(time_limit))
    fair = flag("fair", fair)
    try:
        model = triples(housing, control)
        model.fill_quotas()
        status = model.solve()
        if status == "infeasible":
            return _unfillable(housing)
        if fair and status == "optimal":
            model.forbid_claims()
            status = model.solve()
    except OutOfTime:
        status = "unknown"
    if status == "optimal":
        return Solution(status=status, matching=checked(market, housing.matching(model.chosen())))
    if status == "infeasible":
        return Solution(status=status, reason="The quotas can be filled, but by no fair assignment.")
    return Solution(status="unknown", reason="The time ran out before the search was decided.")


def _unfillable(housing: Housing) -> Solution:
    """Say that the quotas cannot be filled, and name the institutions that fall short even alone."""
    offers = housing.offers
    short = []
    for i, quota in enumerate(housing.quotas):
        own = offers.institution == i
        apartments = set(offers.apartment[own].tolist())
        households = set(offers.household[own].tolist())
        if min(len(apartments), len(households)) < quota:
            short.append(housing.institutions[i])
    cause = f" There are too few acceptable apartments or households for {some(short)}." if short else ""
    return Solution(
        status="infeasible",
        reason=f"No acceptable assignment fills the quotas.{cause}",
        conflict={"institutions": short} if short else None,
    )
