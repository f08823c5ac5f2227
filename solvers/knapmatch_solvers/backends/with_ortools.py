"""HiGHS, SCIP and CP-SAT, through ortools' MathOpt, and its minimum-cost flow."""

import datetime
from typing import Any

import numpy as np
from ortools.graph.python import min_cost_flow
from ortools.math_opt import model_pb2
from ortools.math_opt.python import mathopt

from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Array, Limits, Outcome, Program, SolverError

_TYPES = {
    "highs": mathopt.SolverType.HIGHS,
    "scip": mathopt.SolverType.GSCIP,
    "cp-sat": mathopt.SolverType.CP_SAT,
}
_A_YEAR = 3e7


def solve(program: Program, solver: str, limits: Limits, control: Control) -> Outcome:
    model = mathopt.Model.from_model_proto(_proto(program))
    extras = mathopt.ModelSolveParameters(
        variable_values_filter=mathopt.SparseVectorFilter(skip_zero_values=True)
    )
    if limits.hint is not None:
        values = {model.get_variable(i): value for i, value in enumerate(limits.hint.tolist())}
        extras.solution_hints.append(mathopt.SolutionHint(variable_values=values))
    parameters = mathopt.SolveParameters(
        time_limit=datetime.timedelta(seconds=min(control.left * 0.95, _A_YEAR)),
        relative_gap_tolerance=limits.gap,
        absolute_gap_tolerance=1e-7,
        node_limit=limits.nodes,
    )
    if solver == "cp-sat":  # one worker makes the result repeatable
        parameters.threads = 1
        parameters.cp_sat.linearization_level = 2
        parameters.cp_sat.presolve_inclusion_work_limit = 0  # see with_cpsat
    if solver == "highs" and limits.reduced:  # a restart would fix little more, and old cuts slow each node
        parameters.highs.bool_options["mip_allow_restart"] = False
        parameters.highs.int_options["mip_pool_soft_limit"] = 10
    result = mathopt.solve(model, _TYPES[solver], params=parameters, model_params=extras)

    reason, reasons = result.termination.reason, mathopt.TerminationReason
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


def transport(tails: Array, heads: Array, cost: Array, demand: Array) -> Array:
    flow, sources = min_cost_flow.SimpleMinCostFlow(), int(demand.sum())
    arcs = flow.add_arcs_with_capacity_and_unit_cost(tails, heads + sources, np.ones_like(cost), cost)
    flow.set_nodes_supplies(np.arange(sources + len(demand)), np.append(np.ones(sources, int), -demand))
    if (status := flow.solve()) != flow.OPTIMAL:
        raise SolverError(f"the flow solver stopped with {status.name}")
    return np.asarray(flow.flows(arcs) > 0)


def _proto(program: Program) -> Any:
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
