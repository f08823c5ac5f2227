"""CBC and any other solver that PuLP can reach, and LP and MPS files. For PuLP 3.3 and 4."""

import contextlib
import math
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pulp

from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Limits, Outcome, Program, SolverError

_CBC = ("PULP_CBC_CMD", "COIN_CMD")
_TIME_SHARE = 0.8  # of the time left, for the solver; more leaves less to write and read its files
_CBC_BOUND = re.compile(r"^Lower bound:\s*(\S+)", re.MULTILINE)


def find(solver: str) -> str:
    """Return PuLP's name for a solver, or raise `SolverError` if it is not installed."""
    wanted = _CBC if solver.lower() == "cbc" else (solver.upper(), f"{solver.upper()}_CMD")
    for name in pulp.listSolvers():
        if name.upper() in wanted and pulp.getSolver(name, msg=False).available():
            return str(name)
    tip = ' Install CBC with: pip install "pulp[cbc]".' if wanted == _CBC else ""
    present = ", ".join(["auto", "highs", "scip", "cp-sat", *pulp.listSolvers(onlyAvailable=True)])
    raise SolverError(f"the solver {solver!r} is not installed.{tip} Available: {present}")


def export(program: Program, path: str, names: list[str]) -> None:
    """Write a program as an LP file, or as an MPS file that minimises its negative."""
    if path.lower().endswith(".lp"):
        _problem(program, pulp.LpMaximize, names)[0].writeLP(path)
    else:  # MPS has no standard way to say "maximise"
        _problem(program, pulp.LpMinimize, names)[0].writeMPS(path)


def solve(program: Program, solver: str, folder: str, limits: Limits, control: Control) -> Outcome:
    """Solve a program with one of PuLP's solvers, which keeps its files in `folder`."""
    name = find(solver)
    problem, variables = _problem(program, pulp.LpMinimize, [])
    # Some solvers divide the gap by the bound, not the objective; this gap is enough either way.
    options: dict[str, float] = {"msg": False, "gapRel": limits.gap / (1 + limits.gap)}
    if math.isfinite(control.left):
        options["timeLimit"] = control.left * _TIME_SHARE
    with contextlib.chdir(folder):
        log = Path(folder, "log")
        logging = {"logPath": str(log)} if name in _CBC else {}
        try:
            engine = pulp.getSolver(name, **options, **logging)
        except TypeError:  # no gap setting, so it solves to the end
            options.pop("gapRel")
            engine = pulp.getSolver(name, **options)
        engine.tmpDir = "."  # PuLP splits its command line at spaces
        finished, infeasible, solved = _verdict(problem, problem.solve(engine))
        logged = _CBC_BOUND.search(log.read_text()) if log.exists() else None
    if infeasible:
        # CBC also says "infeasible" when its time runs out in preprocessing.
        timed_out = "timeLimit" in options and control.left < options["timeLimit"] / 4
        return Outcome("unknown") if timed_out else Outcome("infeasible", bound=-math.inf)
    # Stopped on time, CBC may log its best total as the bound. It rounds to three decimals or six digits.
    bound = -float(logged[1]) if logged and finished else math.inf
    bound += 1e-3 + 5e-6 * abs(bound)
    if not solved:
        return Outcome("unknown")
    x = np.array([variable.varValue or 0.0 for variable in variables])
    rounded = np.where(program.integer, x.round(), x)
    value = float(max(program.objective @ x, program.objective @ rounded)) + program.offset
    # Only CBC's word is known to tell a proof from a time-out; for others the clock must agree.
    if finished and (name in _CBC or control.left > options.get("timeLimit", 0) / 4):
        return Outcome("optimal", x, min(bound, value + abs(value) * limits.gap))
    return Outcome("feasible", x, bound)


def _verdict(problem: pulp.LpProblem, result: Any) -> tuple[bool, bool, bool]:
    """Tell whether the search finished, whether it proved infeasibility, and whether it found a solution."""
    if hasattr(result, "has_solution"):  # PuLP 4
        status = result.status.name
        return status in ("Optimal", "GapLimit"), status == "Infeasible", bool(result.has_solution)
    # PuLP 3 reports "Optimal" after a time-out too; only sol_status tells the two apart.
    found = problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    return problem.sol_status == pulp.LpSolutionOptimal, result == pulp.LpStatusInfeasible, found


def _problem(program: Program, sense: int, names: list[str]) -> tuple[pulp.LpProblem, list[pulp.LpVariable]]:
    problem = pulp.LpProblem("knapmatch", sense)
    create = getattr(problem, "add_variable", pulp.LpVariable)
    names = [*names, *(f"y{i}" for i in range(len(names), len(program.objective)))]
    variables = [
        create(name, 0, top if math.isfinite(top) else None, "Integer" if integer else "Continuous")
        for name, top, integer in zip(names, program.top.tolist(), program.integer.tolist(), strict=True)
    ]
    one = create("one", 1, 1, "Continuous")  # carries the constant, which MPS files would drop
    sign = 1 if sense == pulp.LpMaximize else -1
    problem += _sum([*variables, one], (sign * np.append(program.objective, program.offset)).tolist())
    starts = np.searchsorted(program.rows, np.arange(len(program.lower) + 1)).tolist()
    columns = program.columns.tolist()
    coefficients = program.coefficients.tolist()
    rows = zip(pairwise(starts), program.lower.tolist(), program.upper.tolist(), strict=True)
    for (first, last), lower, upper in rows:
        if first == last:  # a row with no terms holds 1 * one, with its bounds moved to match
            terms = [one]
            weights = [1.0]
            shift = 1
        else:
            terms = [variables[column] for column in columns[first:last]]
            weights = coefficients[first:last]
            shift = 0
        if math.isfinite(upper):
            problem += _sum(terms, weights) <= upper + shift
        if math.isfinite(lower):
            problem += _sum(terms, weights) >= lower + shift
    return problem, variables


def _sum(variables: list[pulp.LpVariable], coefficients: list[float]) -> pulp.LpAffineExpression:
    build = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    return build(list(zip(variables, coefficients, strict=True)))
