"""The over-demand condition (Bloch, Cantala and Gibaja, Assumption 1)."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from knapmatch.institutions.housing.indexed import Housing, triples
from knapmatch.institutions.housing.market import InstitutionMarket, housing_of
from knapmatch.model.basics.numbers import seconds
from knapmatch.model.check import UNDECIDED, Check
from knapmatch_solvers.control import Control, OutOfTime

if TYPE_CHECKING:
    from knapmatch_solvers.logic.triples import Triples


def over_demanded(market: InstitutionMarket, *, time_limit: float | None = 60) -> Check:
    """Check the assumption under which the paper claims that `ndai` fills the quotas fairly.

    It says that some individually rational assignment fills every quota; and that in every such
    assignment, each institution has an unassigned household that it ranks for an apartment which the
    household lists. The paper's claim fails on some markets that meet it, so `verify` the result anyway.

    Parameters
    ----------
    market
        An `InstitutionMarket`.
    time_limit
        Seconds. It takes a search for each institution.

    Returns
    -------
    Check
        If an institution can run out of households, the witness is an assignment in which it does.

    Raises
    ------
    InputError
        If the market is of another kind.

    Examples
    --------
    >>> import knapmatch as km
    >>> lists = {"h": ["a"], "g": ["a"]}
    >>> km.over_demanded(km.InstitutionMarket({"I": 1}, {"I": {"a": ["h", "g"]}}, lists, {"a": ["I"]})).holds
    True
    """
    housing = housing_of(market)
    control = Control(seconds(time_limit))
    try:
        status = _filling(housing, (), control).solve()
        if status == "infeasible":
            return Check(False, "No individually rational assignment fills every quota.")
        if status != "optimal":
            return UNDECIDED
        for institution, ranking in zip(housing.institutions.names, housing.rankings, strict=True):
            model = _filling(housing, {h for a, h in ranking if a in housing.preferences[h]}, control)
            if (status := model.solve()) == "optimal":
                message = f"The quotas can be filled so that {institution} has no household left waiting."
                return Check(False, message, housing.matching(model.chosen()))
            if status != "infeasible":
                return UNDECIDED
    except OutOfTime:
        return UNDECIDED
    return Check(True, "The quotas can be filled, and every institution then has a household left waiting.")


def _filling(housing: Housing, housed: Iterable[int], control: Control) -> "Triples":
    """Build the model of the assignments that fill every quota and house all these households."""
    model = triples(housing, control)
    model.fill_quotas()
    for household in housed:
        model.model.add_bool_or(model.of_household.get(household, []))
    return model
