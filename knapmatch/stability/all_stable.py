"""Every stable matching."""

from collections.abc import Iterator

from knapmatch.model.core import Core
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.model.numbers import seconds
from knapmatch.stability.deciding import TIME_RAN_OUT, stable_model
from knapmatch_solvers.control import Control, OutOfTime


def all_stable(market: Market, *, time_limit: float | None = None) -> Iterator[Matching]:
    """Every stable matching, each found only when it is asked for.

    With a `time_limit`, which applies to each one, TimeoutError is raised rather than ending early.
    """
    core, limit = core_of(market), seconds(time_limit)
    core.require_preferences("all_stable")
    return _enumerate(core, limit)


def _enumerate(core: Core, limit: float) -> Iterator[Matching]:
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
