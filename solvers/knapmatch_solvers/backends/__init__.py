"""Solvers behind one call. Each runs in a worker process, so that it can be stopped at any moment."""

import dataclasses
import math
import tempfile

import numpy as np

from knapmatch_solvers.backends.process import call
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Limits, Outcome, Program, SolverLost

BUNDLED = ("highs", "scip", "cp-sat")  # in the ortools wheel; any other name goes to PuLP
# Solvers' tolerances are absolute, so the objective is scaled to this largest value.
_LARGEST_VALUE = 1e5
# What a solver's bound is widened by. More is safer, and makes the smallest gaps harder to prove.
_PRUNING_TOLERANCE = 2e-5  # for dropping a branch
_PRICING_TOLERANCE = 2e-7  # for each reduced cost in a basis
_RELATIVE_TOLERANCE = 1e-11  # for rounding in a long sum


def canonical(solver: str) -> str:
    """Return our spelling of a bundled solver's name, and any other name as it is."""
    name = solver.lower().replace("_", "-").replace("cpsat", "cp-sat")
    return name if name in BUNDLED else solver


def require(solver: str) -> None:
    """Raise `SolverError`, saying what is installed, unless this solver is."""
    if canonical(solver) not in BUNDLED:
        call("with_pulp", "find", (solver,), Control())


def solve(program: Program, solver: str, limits: Limits, control: Control) -> Outcome:
    """Solve within the limits. A solver that overruns its time is stopped, and its work is lost."""
    empty = np.bincount(program.rows, minlength=len(program.lower)) == 0
    too_high = program.lower > np.where(empty, 1e-9, program.upper)
    too_low = empty & (program.upper < -1e-9)
    if (too_high | too_low).any():
        return Outcome("infeasible", bound=-np.inf)  # solvers take crossed bounds for a malformed model
    if not len(program.objective):
        return Outcome("optimal", np.zeros(0), program.offset)
    if limits.seconds <= 0:
        return Outcome("unknown")
    unit = float(np.abs(program.objective).max()) / _LARGEST_VALUE or 1.0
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
    except SolverLost as lost:
        return Outcome("unknown", failure=str(lost))
    return dataclasses.replace(outcome, bound=_widened(outcome.bound, len(program.lower)) * unit)


def _widened(bound: float, rows: int) -> float:
    """A solver drops any branch that promises less than its tolerances, so its bound may be that much low."""
    if not math.isfinite(bound):
        return bound
    return bound + _PRUNING_TOLERANCE + _PRICING_TOLERANCE * rows + _RELATIVE_TOLERANCE * abs(bound)


def export(program: Program, path: str, names: list[str]) -> None:
    """Write an ``.lp`` or ``.mps`` file. `names` are those of the first columns."""
    call("with_pulp", "export", (program, path, names), Control())
