"""The search for a best choice: price, fill greedily, and then take the path that suits the problem."""

import math

from knapmatch_solvers.backends.process import warm_up
from knapmatch_solvers.bounds.pricing import find_prices
from knapmatch_solvers.closing import Closing
from knapmatch_solvers.compiled.loading import kernels_ready
from knapmatch_solvers.control import Control
from knapmatch_solvers.flow import solve_as_flow
from knapmatch_solvers.heuristics.greedy import greedy
from knapmatch_solvers.heuristics.neighbourhoods import improve_by_neighbourhoods
from knapmatch_solvers.program import Array
from knapmatch_solvers.record import Record
from knapmatch_solvers.reformulation import Reformulation, needs_reformulation

_FEW_PAIRS = 1500  # up to here a solver is usually done before the compiled search has loaded
_FEW_NODES = 150  # and if it is not done by then, it is not such a problem
_PRICING_A_FLOW = 0.5  # seconds; the prices are then only estimates for the user
_CORE = 6  # pairs for each family in a solver's first core
_MANY_FAMILIES = 500  # from here, neighbourhoods do better than a solver on a core


def search(record: Record, solver: str, control: Control, start: Array | None = None) -> None:
    """``"auto"`` is the fast path. Other solvers get the whole model."""
    if not needs_reformulation(record.problem):
        _search(record, solver, control, start)
        return
    form = Reformulation(record.problem, record.referee)
    inner = form.record_for(record)
    _search(inner, solver, control, form.inward(record.problem.nobody() if start is None else start))
    record.prices, record.failure = inner.prices, inner.failure


def _search(record: Record, solver: str, control: Control, start: Array | None) -> None:
    problem = record.problem
    record.offer(problem.nobody() if start is None else start)
    if not len(problem.value):
        record.prove(-math.inf)  # nothing beats placing nobody
    warm_up()
    if solver == "auto" and record.referee is None and len(problem.value) > _FEW_PAIRS:
        solve_as_flow(record, control)
        if record.settled:
            record.prices = (
                find_prices(problem, control.at_most(_PRICING_A_FLOW)) if record.wants_prices else None
            )
            return
    record.prices = prices = find_prices(problem, control.share(0.6 if solver == "auto" else 0.2))
    first = greedy(problem, prices)
    record.offer(first)
    record.prove(prices.bound)
    if record.settled:
        return
    closing = Closing(record, prices, "highs" if solver == "auto" else solver)
    if solver != "auto":
        if closing.solve(math.inf, control):
            closing.finish(control)
        return
    if len(problem.value) <= _FEW_PAIRS:
        closing.nodes = None if problem.rules else _FEW_NODES
        closing.close(control, _CORE)
        closing.nodes = None
    if record.settled or not control.left:
        return
    if kernels_ready(control):
        from knapmatch_solvers.rounds import Rounds

        Rounds(record, prices, closing, first).run(control)
    else:  # there is no time to wait for the compiler
        if len(problem.sizes) > _MANY_FAMILIES and control.left:
            improve_by_neighbourhoods(record, prices, first, control)
        closing.close(control, _CORE)
