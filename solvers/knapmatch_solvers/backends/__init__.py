"""Solvers behind one call. Each runs in a worker process, so that it can be stopped at any moment."""

import dataclasses
import tempfile

import numpy as np

from knapmatch_solvers.backends.process import call
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Array, Limits, Outcome, Program

BUNDLED = ("highs", "scip", "cp-sat")  # in the ortools wheel; any other name goes to PuLP


def canonical(solver: str) -> str:
    name = solver.lower().replace("_", "-").replace("cpsat", "cp-sat")
    return name if name in BUNDLED else solver


def require(solver: str) -> None:
    """Raise `SolverError`, saying what is installed, unless this solver is."""
    if canonical(solver) not in BUNDLED:
        call("with_pulp", "find", (solver,), Control())


def solve(program: Program, solver: str, limits: Limits, control: Control) -> Outcome:
    """Solve within the limits. A solver that overruns its time is stopped, and its work is lost."""
    empty = np.bincount(program.rows, minlength=len(program.lower)) == 0
    if ((program.lower > np.where(empty, 1e-9, program.upper)) | (empty & (program.upper < -1e-9))).any():
        return Outcome("infeasible", bound=-np.inf)  # solvers take crossed bounds for a malformed model
    if not len(program.objective):
        return Outcome("optimal", np.zeros(0), program.offset)
    if limits.seconds <= 0:
        return Outcome("unknown")
    # Solvers' tolerances are absolute, so bring the objective to a size that suits them. One
    # outlier must not push the typical value below them.
    sizes = np.abs(program.objective[program.objective != 0])
    unit = float(np.clip(np.median(sizes), sizes.max() / 1e15, sizes.max() / 1000)) if len(sizes) else 1.0
    scaled = dataclasses.replace(program, objective=program.objective / unit, offset=program.offset / unit)
    name = canonical(solver)
    try:
        if name in BUNDLED:
            outcome: Outcome = call("with_ortools", "solve", (scaled, name, limits), control)
        else:  # the folder is ours, as a worker that is killed cannot tidy up
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                outcome = call("with_pulp", "solve", (scaled, name, folder, limits), control)
    except TimeoutError:
        return Outcome("unknown")
    return dataclasses.replace(outcome, bound=outcome.bound * unit)


def transport(tails: Array, heads: Array, cost: Array, demand: Array, control: Control) -> Array | None:
    """The cheapest arcs that use each tail once, and each head as often as its demand. None on a time-out."""
    try:
        return np.asarray(call("with_ortools", "transport", (tails, heads, cost, demand), control))
    except TimeoutError:
        return None


def export(program: Program, path: str, names: list[str]) -> None:
    """Write an ``.lp`` or ``.mps`` file. `names` are those of the first columns."""
    call("with_pulp", "export", (program, path, names), Control())
