"""Every stable matching."""

from collections.abc import Iterator

from knapmatch.mechanisms.admissions.linked import linking
from knapmatch.model.basics.numbers import seconds
from knapmatch.model.honouring import unconditional_core
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market
from knapmatch.model.matching import Matching
from knapmatch.stability.deciding import TIME_RAN_OUT, stable_model
from knapmatch_solvers.control import Control, OutOfTime


@linking
def all_stable(market: Market, *, time_limit: float | None = None) -> Iterator[Matching]:
    """Every stable matching, each found only when it is asked for.

    Parameters
    ----------
    market
        A market with preferences, under any constraints.
    time_limit
        Seconds for each matching. By default there is no limit.

    Returns
    -------
    iterator of Matching
        In no particular order. It is empty if no matching is stable.

    Raises
    ------
    InputError
        If the market has no preferences.
    TimeoutError
        From the iterator, if the time runs out: it never just ends early.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market(
    ...     {"a": 1, "b": 1},
    ...     {"S": 1, "T": 1},
    ...     preferences={"a": ["S", "T"], "b": ["T", "S"]},
    ...     priorities={"S": ["b", "a"], "T": ["a", "b"]},
    ... )
    >>> sorted(km.all_stable(market), key=lambda matching: matching["a"])
    [Matching({'a': 'S', 'b': 'T'}), Matching({'a': 'T', 'b': 'S'})]
    """
    core = unconditional_core(market, "all_stable", keeps=["guaranteed"])
    limit = seconds(time_limit)
    core.require_preferences("all_stable")
    return _enumerate(core, limit)


def _enumerate(core: Core, limit: float) -> Iterator[Matching]:
    """Yield a stable matching, forbid it, and search again until none is left."""
    try:
        model = stable_model(core, Control(limit))
    except OutOfTime:
        raise TimeoutError(TIME_RAN_OUT.reason) from None
    while (status := model.search()) == "optimal":
        yield core.matching(model.assignment)
        chosen = set(model.pairs_of(model.assignment).tolist())
        model.model.add_bool_or([~x if pair in chosen else x for pair, x in model.x.items()])
        model.control = Control(limit)
    if status != "infeasible":
        raise TimeoutError(TIME_RAN_OUT.reason)
