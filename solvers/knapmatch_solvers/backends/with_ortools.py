"""HiGHS, SCIP and CP-SAT, through ortools' MathOpt."""

import datetime

import numpy as np
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt

from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Limits, Outcome, Program

_TYPES = {
    "highs": mathopt.SolverType.HIGHS,
    "scip": mathopt.SolverType.GSCIP,
    "cp-sat": mathopt.SolverType.CP_SAT,
}
_A_YEAR = 3e7  # seconds, which stand for no limit
_TIME_SHARE = 0.95  # of the time left, that a solver is told it has; more risks its being killed
_NODES_IN_A_UNIT = 600  # of CP-SAT's repeatable time; more gives it less time for the same nodes


def solve(program: Program, solver: str, limits: Limits, control: Control) -> Outcome:
    """Solve a program with one of the bundled solvers."""
    model = mathopt.Model.from_model_proto(_proto(program))
    extras = mathopt.ModelSolveParameters(
        variable_values_filter=mathopt.SparseVectorFilter(skip_zero_values=True)
    )
    if limits.hint is not None:
        values = {model.get_variable(i): value for i, value in enumerate(limits.hint.tolist())}
        extras.solution_hints.append(mathopt.SolutionHint(variable_values=values))
    parameters = mathopt.SolveParameters(
        time_limit=datetime.timedelta(seconds=min(control.left * _TIME_SHARE, _A_YEAR)),
        relative_gap_tolerance=limits.gap,
        absolute_gap_tolerance=1e-7,
        node_limit=None if solver == "cp-sat" else limits.nodes,
    )
    if solver == "cp-sat":  # one worker makes the result repeatable
        parameters.threads = 1
        if limits.nodes is not None:
            parameters.cp_sat.max_deterministic_time = limits.nodes / _NODES_IN_A_UNIT
        parameters.cp_sat.linearization_level = 2
        parameters.cp_sat.presolve_inclusion_work_limit = 0  # see with_cpsat
    if solver == "highs" and limits.reduced:  # a restart would fix little more, and old cuts slow each node
        parameters.highs.bool_options["mip_allow_restart"] = False
        parameters.highs.int_options["mip_pool_soft_limit"] = 10
    if solver == "highs" and limits.only_proof:
        parameters.highs.double_options["mip_heuristic_effort"] = 0.0
        parameters.highs.int_options["mip_pscost_minreliable"] = 0  # no strong branching
        for heuristic in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
            parameters.highs.bool_options[f"mip_heuristic_run_{heuristic}"] = False
    result = mathopt.solve(model, _TYPES[solver], params=parameters, model_params=extras)

    reason = result.termination.reason
    reasons = mathopt.TerminationReason
    if reason in (reasons.INFEASIBLE, reasons.INFEASIBLE_OR_UNBOUNDED):  # the objective is bounded
        return Outcome("infeasible", bound=-np.inf)
    if reason not in (reasons.OPTIMAL, reasons.FEASIBLE, reasons.NO_SOLUTION_FOUND):
        return Outcome("unknown", failure=f"{solver} stopped with {reason.name}: {result.termination.detail}")
    bound = result.termination.objective_bounds.dual_bound
    if not result.has_primal_feasible_solution():
        # Stopped before its search began, CP-SAT reports a bound of zero that it has not proved.
        return Outcome("unknown", bound=np.inf if solver == "cp-sat" else bound)
    x = np.zeros(len(program.objective))
    for variable, value in result.variable_values().items():
        x[variable.id] = value
    return Outcome("optimal" if reason == reasons.OPTIMAL else "feasible", x, bound)


def _proto(program: Program) -> model_pb2.ModelProto:
    proto = model_pb2.ModelProto()
    size = len(program.objective)
    proto.variables.ids.extend(range(size))
    proto.variables.lower_bounds.extend([0.0] * size)
    proto.variables.upper_bounds.extend(program.top.tolist())
    proto.variables.integers.extend(program.integer.tolist())
    used = np.flatnonzero(program.objective)
    proto.objective.maximize = True
    proto.objective.offset = program.offset
    proto.objective.linear_coefficients.ids.extend(used.tolist())
    proto.objective.linear_coefficients.values.extend(program.objective[used].tolist())
    proto.linear_constraints.ids.extend(range(len(program.lower)))
    proto.linear_constraints.lower_bounds.extend(program.lower.tolist())
    proto.linear_constraints.upper_bounds.extend(program.upper.tolist())
    proto.linear_constraint_matrix.row_ids.extend(program.rows.tolist())
    proto.linear_constraint_matrix.column_ids.extend(program.columns.tolist())
    proto.linear_constraint_matrix.coefficients.extend(program.coefficients.tolist())
    return proto
