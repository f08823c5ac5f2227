"""The search for a best choice: price, fill greedily, and then take the path that suits the problem."""

import math

import numpy as np

from knapmatch_solvers.backends.process import warm_up
from knapmatch_solvers.bounds.prices import evaluate
from knapmatch_solvers.bounds.pricing import find_prices
from knapmatch_solvers.closing import Closing
from knapmatch_solvers.compiled.loading import kernels_ready
from knapmatch_solvers.control import Control
from knapmatch_solvers.flow import solve_as_flow
from knapmatch_solvers.heuristics.greedy import greedy
from knapmatch_solvers.heuristics.neighbourhoods import improve_by_neighbourhoods
from knapmatch_solvers.limits import LimitTable
from knapmatch_solvers.program import Choice
from knapmatch_solvers.record import Record
from knapmatch_solvers.reformulation import Reformulation, needs_reformulation

# Up to here a solver is usually done before the compiled search has loaded. More tries it on more problems.
_FEW_PAIRS = 1500
_FEW_VARIED_PAIRS = 400  # the same, where sizes are varied, which is far harder for a solver
_FEW_SHARE = 0.5  # of the time, at most, for that solver; more leaves less to the compiled search
_FEW_NODES = 150  # after which that solver gives way to the compiled search; more waits longer for it
_PRICING_A_FLOW = 0.5  # seconds; the prices are then only estimates for the user, and more refines them
_PRICING_SHARE = 0.6  # of the time, at most; more gives better prices, and leaves less for the search
_PRICING_SHARE_NAMED = 0.2  # the same, where the caller has named a solver
_CORE = 6  # pairs for each family in a solver's first core; more is slower, and more often enough
_MANY_FAMILIES = 500  # from here, neighbourhoods do better than a solver on a core; more uses them less


def search(record: Record, solver: str, control: Control, start: Choice | None = None) -> None:
    """Fill the record with the best choice and the lowest bound that can be found in the time.

    The solver ``"auto"`` takes the fast paths. Any other is given the whole model.
    """
    if not needs_reformulation(record.problem):
        _search(record, solver, control, start)
        return
    form = Reformulation(record.problem, record.rule_checker)
    inner = form.record_for(record)
    _search(inner, solver, control, form.inward(record.problem.nobody() if start is None else start))
    record.prices = inner.prices
    record.failure = inner.failure


def _search(record: Record, solver: str, control: Control, start: Choice | None) -> None:
    problem = record.problem
    record.offer(problem.nobody() if start is None else start)
    if not len(problem.value):
        record.prove(-math.inf)  # nothing beats placing nobody
    warm_up()
    if solver == "auto" and record.rule_checker is None and len(problem.value) > _FEW_PAIRS:
        solve_as_flow(record, control)
        if record.settled:
            record.prices = None
            if record.wants_prices:
                record.prices = find_prices(problem, control.at_most(_PRICING_A_FLOW))
            return
    is_few = len(problem.value) <= min(
        _FEW_PAIRS, _FEW_VARIED_PAIRS if problem.has_varied_sizes else math.inf
    )
    if solver == "auto" and problem.has_varied_sizes and not is_few:
        _pack_before_pricing(record, control)
        if record.settled and (problem.is_indifferent or not record.wants_prices):
            return
    share = _PRICING_SHARE if solver == "auto" else _PRICING_SHARE_NAMED
    prices = find_prices(problem, control.share(share))
    record.prices = prices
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
    if is_few:
        closing.nodes = None if problem.rules else _FEW_NODES
        closing.close(control if problem.rules else control.share(_FEW_SHARE), _CORE)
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


def _pack_before_pricing(record: Record, control: Control) -> None:
    """Finding a place for everyone needs no prices, and pricing may take most of the time."""
    problem = record.problem
    if record.choice is not None and not (problem.is_indifferent and problem.has_room_in_all):
        return
    table = LimitTable(problem)
    record.prices = free_room = evaluate(problem, table, np.zeros(len(table)))
    record.prove(free_room.bound)
    first = greedy(problem, free_room)
    record.offer(first)
    is_wanted = not record.settled and (record.choice is None or problem.is_indifferent)
    if is_wanted and kernels_ready(control, "repair"):
        from knapmatch_solvers.heuristics.repairing import Repairs, needs_repair

        if needs_repair(problem, free_room, None):
            Repairs(problem, free_room).begin(record, first, control)
