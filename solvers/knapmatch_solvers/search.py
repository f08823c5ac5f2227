"""The search for a best choice: price, fill greedily, improve by neighbourhoods, then close the gap."""

import math

import numpy as np

from knapmatch_solvers.backends.process import warm_up
from knapmatch_solvers.bounds.prices import Prices, find_prices
from knapmatch_solvers.closing import Closing
from knapmatch_solvers.control import Control
from knapmatch_solvers.heuristics.greedy import greedy
from knapmatch_solvers.heuristics.neighbourhoods import improve_by_neighbourhoods
from knapmatch_solvers.heuristics.reshuffle import reshuffled
from knapmatch_solvers.program import Array
from knapmatch_solvers.record import Record

_FEW_FAMILIES = 500  # up to here, a solver on the core does better than neighbourhoods
_CORE = 6  # pairs for each family in the first core


def search(record: Record, solver: str, control: Control, start: Array | None = None) -> None:
    """``"auto"`` is the fast path. Other solvers get the whole model."""
    problem = record.problem
    record.offer(problem.nobody() if start is None else start)
    warm_up()
    record.prices = prices = find_prices(problem, control.share(0.6 if solver == "auto" else 0.2))
    first = greedy(problem, prices)
    record.offer(first)
    record.prove(prices.bound)
    if solver != "auto":
        closing = Closing(record, prices, solver)
        if closing.solve(math.inf, control):
            closing.finish(control)
        return
    if np.count_nonzero(np.diff(problem.start)) > _FEW_FAMILIES and not record.settled and control.left:
        if record.choice is not None:
            record.offer(reshuffled(problem, prices, record.choice, control))
        improve_by_neighbourhoods(record, prices, first, control)
    _close(record, prices, control)


def _close(record: Record, prices: Prices, control: Control) -> None:
    """Solve over ever larger cores."""
    closing, size = Closing(record, prices, "highs"), _CORE * len(record.problem.sizes)
    while control.left and not record.settled:
        is_part = size < len(prices.regret) / 2
        limit = np.partition(prices.regret, int(size))[int(size)] if is_part else math.inf
        needed = closing.needed
        if not closing.solve(min(limit, needed), control):
            return
        if limit >= needed:
            closing.finish(control)
            return
        size *= 4
