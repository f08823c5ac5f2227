"""What knapmatch is measured beside. No peer uses any of its code.

`plain_highs` takes arrays, and the others take `Market`'s keyword arguments.
"""

import datetime
import sys
import warnings
from collections import defaultdict
from fractions import Fraction

import numpy as np

from inputs import Absent


def allowed_pairs(given):
    barred = set(map(tuple, given.get("incompatible", ())))
    return [
        (f, k)
        for f, row in given["scores"].items()
        for k in row
        if (f, k) not in barred
        and all(s <= c for s, c in zip(given["sizes"][f], given["capacities"][k], strict=True))
    ]


def arrays_of(market):
    """The arrays that `plain_highs` takes, for a market with scores and no rules but capacities."""
    given = market.to_dict()
    if rules := given.keys() & {"pinned", "houses", "one_group_only", "constraints"}:
        raise ValueError(f"the textbook model has no place for {', '.join(sorted(rules))}")
    row = {family: index for index, family in enumerate(given["sizes"])}
    column = {locality: index for index, locality in enumerate(given["capacities"])}
    scores, allowed = np.zeros((len(row), len(column))), np.zeros((len(row), len(column)), bool)
    for family, scored in given["scores"].items():
        pairs = row[family], [column[locality] for locality in scored]
        scores[pairs], allowed[pairs] = list(scored.values()), True
    for family, locality in given.get("incompatible", ()):
        allowed[row[family], column[locality]] = False
    for locality, ranking in given.get("priorities", {}).items():
        ranked = {family for tie in ranking for family in (tie if isinstance(tie, list) else [tie])}
        allowed[:, column[locality]] &= [family in ranked for family in row]
    sizes, capacities = (
        np.array([[np.inf if part is None else float(Fraction(part)) for part in parts] for parts in table])
        for table in (given["sizes"].values(), given["capacities"].values())
    )
    return {"sizes": sizes, "capacities": capacities, "scores": scores, "allowed": allowed}


def load_highs():
    """So that the import is not timed."""
    import ortools.math_opt.python.mathopt  # noqa: F401


def textbook_model(sizes, capacities, scores, allowed, place_all=False):
    """A 0-1 variable for each allowed pair, a row for each family, and a row for each finite capacity.

    A pair is left out if the family does not fit there even alone.
    """
    from ortools.math_opt import model_pb2

    family, locality = np.nonzero(allowed & (sizes[:, None] <= capacities).all(axis=2))
    pair, limited = np.arange(len(family)), np.isfinite(capacities)
    capacity_row = len(sizes) + np.cumsum(limited).reshape(limited.shape) - 1
    user, dimension = np.nonzero((sizes[family] != 0) & limited[locality])
    rows = np.concatenate([family, capacity_row[locality[user], dimension]])
    columns = np.concatenate([pair, user])
    coefficients = np.concatenate([np.ones(len(pair)), sizes[family[user], dimension]])
    by_row = np.argsort(rows, kind="stable")  # MathOpt wants them by row, then by column
    upper = np.concatenate([np.ones(len(sizes)), capacities[limited]])
    lower = np.full(len(upper), -np.inf)
    if place_all:
        lower[: len(sizes)] = 1

    proto = model_pb2.ModelProto()
    proto.variables.ids.extend(pair.tolist())
    proto.variables.lower_bounds.extend([0.0] * len(pair))
    proto.variables.upper_bounds.extend([1.0] * len(pair))
    proto.variables.integers.extend([True] * len(pair))
    values = scores[family, locality]
    proto.objective.maximize = True
    proto.objective.linear_coefficients.ids.extend(pair[values != 0].tolist())
    proto.objective.linear_coefficients.values.extend(values[values != 0].tolist())
    proto.linear_constraints.ids.extend(range(len(upper)))
    proto.linear_constraints.lower_bounds.extend(lower.tolist())
    proto.linear_constraints.upper_bounds.extend(upper.tolist())
    proto.linear_constraint_matrix.row_ids.extend(rows[by_row].tolist())
    proto.linear_constraint_matrix.column_ids.extend(columns[by_row].tolist())
    proto.linear_constraint_matrix.coefficients.extend(coefficients[by_row].tolist())
    return proto


def plain_highs(sizes, capacities, scores, allowed, *, gap, seconds, place_all=False):
    """The textbook model, whole, on HiGHS: its objective, or None if it found no placement, and its bound.

    `sizes` is families x dimensions, and `capacities` is localities x dimensions, with inf for no limit.
    `scores` and `allowed` are families x localities.
    """
    from ortools.math_opt.python import mathopt

    model = mathopt.Model.from_model_proto(textbook_model(sizes, capacities, scores, allowed, place_all))
    parameters = mathopt.SolveParameters(
        time_limit=datetime.timedelta(seconds=seconds),
        relative_gap_tolerance=gap,
        absolute_gap_tolerance=1e-7,
    )
    placed_only = mathopt.ModelSolveParameters(
        variable_values_filter=mathopt.SparseVectorFilter(skip_zero_values=True)
    )
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=parameters, model_params=placed_only)
    objective = result.objective_value() if result.has_primal_feasible_solution() else None
    return objective, result.termination.objective_bounds.dual_bound


def plain_cp_sat(sizes, capacities, scores, allowed, *, seconds, place_all=False):
    """The same model on CP-SAT, with eight workers as it advises: its objective, or None if it has none."""
    from ortools.sat.python import cp_model

    model, total = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    family, locality = np.nonzero(allowed & (sizes[:, None] <= capacities).all(axis=2))
    flags = np.array([model.new_bool_var("") for _ in family])
    for each in range(len(sizes)):
        (model.add_exactly_one if place_all else model.add_at_most_one)(flags[family == each])
    for (k, d), capacity in np.ndenumerate(capacities):
        here = locality == k
        model.add(total(list(flags[here]), sizes[family[here], d].astype(int).tolist()) <= int(capacity))
    model.maximize(total(list(flags), scores[family, locality].tolist()))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.num_workers = 8
    is_found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if is_found else None


def direct_stable(given, seconds=120):
    """Does a stable matching exist? Running loads down each priority list, in one CP-SAT model."""
    from ortools.sat.python import cp_model

    model, sizes = cp_model.CpModel(), given["sizes"]
    allowed = set(allowed_pairs(given))
    lists = {f: [k for k in row if (f, k) in allowed] for f, row in given["preferences"].items()}
    x = {(f, k): model.new_bool_var("") for f, row in lists.items() for k in row}
    tiers = defaultdict(lambda: defaultdict(list))
    for f, row in lists.items():
        model.add_at_most_one(x[f, k] for k in row)
        for k in row:
            tiers[k][-given["scores"][f][k]].append(f)
    for k, ranking in tiers.items():
        capacities = given["capacities"][k]
        loads = [0] * len(capacities)
        for _, tier in sorted(ranking.items()):
            for d, capacity in enumerate(capacities):
                if added := [sizes[f][d] * x[f, k] for f in tier if sizes[f][d]]:
                    before, loads[d] = loads[d], model.new_int_var(0, capacity, "")
                    model.add(loads[d] == before + sum(added))
            for f in tier:
                reasons = [x[f, other] for other in lists[f][: lists[f].index(k) + 1]]
                for load, size, capacity in zip(loads, sizes[f], capacities, strict=True):
                    if size:
                        reasons.append(model.new_bool_var(""))
                        model.add(load + size > capacity).only_enforce_if(reasons[-1])
                model.add_bool_or(reasons)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    return solver.status_name(solver.solve(model)).lower()


def textbook_stable(given, solver, seconds):
    """The largest stable matching with ties, by the integer program of Kwanashie and Manlove (2014).

    For each listed pair: the student has a place as good, or the centre is full of students as good.
    """
    from ortools.math_opt.python import mathopt

    model = mathopt.Model()
    x = {
        (f, k): model.add_binary_variable()
        for f, row in given["preferences"].items()
        for tie in row
        for k in tie
    }
    content = {}
    for f, row in given["preferences"].items():
        as_good = []
        for tie in row:
            as_good += [x[f, k] for k in tie]
            content |= dict.fromkeys(((f, k) for k in tie), mathopt.fast_sum(as_good))
        model.add_linear_constraint(mathopt.fast_sum(as_good) <= 1)
    for k, ranking in given["priorities"].items():
        seats = given["capacities"][k]
        load = 0
        for tie in ranking:
            above, load = load, model.add_integer_variable(lb=0, ub=seats)
            model.add_linear_constraint(load == above + mathopt.fast_sum(x[f, k] for f in tie))
            for f in tie:
                model.add_linear_constraint(seats * content[f, k] + load >= seats)
    model.maximize(mathopt.fast_sum(x.values()))
    parameters = mathopt.SolveParameters(time_limit=datetime.timedelta(seconds=seconds))
    result = mathopt.solve(model, mathopt.SolverType[solver], params=parameters)
    return f"{result.objective_value():.0f}" if result.has_primal_feasible_solution() else "no placement"


def matching_package(given):
    try:
        from matching.games import HospitalResident
    except ImportError:
        raise Absent('needs pip install ".[bench]"') from None
    warnings.simplefilter("ignore")  # it warns of each school that nobody lists
    sys.setrecursionlimit(1_000_000)  # it deep-copies a graph of players
    game = HospitalResident.create_from_dictionaries(
        given["preferences"], given["priorities"], given["capacities"]
    )
    placed = {student.name: school.name for school, students in game.solve().items() for student in students}
    return {student: placed.get(student) for student in given["sizes"]}


def algmatch_package(given):
    try:
        from algmatch import HospitalResidentsProblem
    except ImportError:
        raise Absent('needs pip install ".[bench]"') from None
    hospitals = {
        k: {"capacity": given["capacities"][k], "preferences": row} for k, row in given["priorities"].items()
    }
    problem = HospitalResidentsProblem(dictionary={"residents": given["preferences"], "hospitals": hospitals})
    placed = problem.get_stable_matching()["resident_sided"]
    return {
        student: int(placed[f"r{student}"][1:]) if placed[f"r{student}"] else None
        for student in given["sizes"]
    }
