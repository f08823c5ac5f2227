"""CP-SAT for logical models, which are built and solved in this process."""

import math
import threading
from typing import Any, Literal, TypeAlias

from ortools.sat.python import cp_model

from knapmatch_solvers.control import Control, OutOfTime
from knapmatch_solvers.program import SolverError, Status

Flag: TypeAlias = "cp_model.LiteralT"  # a Boolean variable, or its negation
Expression: TypeAlias = "cp_model.LinearExprT"
Inequality: TypeAlias = "cp_model.BoundedLinearExpression | bool"
# What a search is for: any solution, the best one, or a bound for a good one that it is given.
Aim = Literal["any", "best", "proof", "weak proof"]

# For a proof, branching on cutoffs lowers the bound sooner than cuts do.
_PROOF = {
    "linearization_level": 2,
    "cut_level": 0,
    "root_lp_iterations": 20_000,
    "use_sat_inprocessing": False,
}
# Under weak envy-freeness, branching gains little, and the whole linear program is the bound to get first.
_AT_ONCE = {"add_lp_constraints_lazily": False, "cp_model_probing_level": 0, "symmetry_level": 0}
_SETTINGS = {
    "any": {},
    "proof": _PROOF,
    "weak proof": _PROOF | _AT_ONCE | {"root_lp_iterations": 50_000},
}

# An optimisation begins with a quick search. More of either limit leaves less time for the proof.
_QUICK_WORK = 5.0  # in CP-SAT's repeatable units, of a few seconds each
_QUICK_SHARE = 0.4  # of the time left
_TIME_SHARE = 0.97  # of the time left, that CP-SAT is told it has; more risks overrunning
_SPELL = 0.05  # seconds of waiting between two looks at the control; more is slower to stop
_STATUSES: dict[object, Status] = {
    cp_model.OPTIMAL: "optimal",
    cp_model.FEASIBLE: "feasible",
    cp_model.INFEASIBLE: "infeasible",
    cp_model.UNKNOWN: "unknown",
}


class Logic:
    """A model, and the values in its latest solution."""

    def __init__(self, control: Control) -> None:
        self.control = control
        self.model = cp_model.CpModel()
        self._solver: Any = None  # the CpSolver with the latest solution, once there is one

    def flag(self) -> Flag:
        """Add a Boolean variable, and return it."""
        return self.model.new_bool_var("")

    def total(self, terms: list[Expression], weights: list[int] | None = None) -> Expression:
        """Return the sum of the terms, weighted if there are weights."""
        if weights is None:
            return cp_model.LinearExpr.sum(terms)
        return cp_model.LinearExpr.weighted_sum(terms, weights)

    def watch_deadline(self) -> None:
        """Raise `OutOfTime` if the deadline has passed."""
        if not self.control.left:
            raise OutOfTime

    def solve(self, gap: float = 0.0, aim: Aim = "any") -> Status:
        """Search until the clock runs out. The search is repeatable, and Ctrl-C stops it."""
        if aim != "best":
            return self._search(self.control, relative_gap_limit=gap, **_SETTINGS[aim])
        # Plain clause learning finds good solutions soonest, but proves only weak bounds.
        quick = {
            "linearization_level": 0,
            "max_deterministic_time": _QUICK_WORK,
        }
        status = self._search(self.control.share(_QUICK_SHARE), relative_gap_limit=gap, **quick)
        first = self._solver
        if status in ("optimal", "infeasible"):
            return status
        if status == "feasible":
            self.model.clear_hints()
            for index, value in enumerate(first.response_proto.solution):
                self.model.add_hint(self.model.get_int_var_from_proto_index(index), value)
        # Several strategies, taking turns in a fixed order.
        later = self._search(self.control, relative_gap_limit=gap, num_workers=2, interleave_search=True)
        if later == "unknown":
            self._solver = first
            return status
        return later

    def _search(self, control: Control, **settings: float) -> Status:
        if not control.left:
            return "unknown"
        solver = self._solver = cp_model.CpSolver()
        # Inclusion presolve overflows 32 bits in ortools 9.15 (google/or-tools#5293).
        fixed = {"catch_sigint_signal": False, "num_workers": 1, "presolve_inclusion_work_limit": 0}
        for name, value in (fixed | settings).items():
            setattr(solver.parameters, name, value)
        if math.isfinite(control.left):
            solver.parameters.max_time_in_seconds = control.left * _TIME_SHARE
        results: list[object] = []
        finished = threading.Event()

        def search() -> None:
            try:
                results.append(solver.solve(self.model))
            finally:
                finished.set()

        threading.Thread(target=search, daemon=True).start()
        try:
            while not finished.wait(_SPELL) and control.left:
                pass
        finally:
            while not finished.wait(0.01):
                solver.stop_search()
        if not results or results[0] not in _STATUSES:
            raise SolverError(f"CP-SAT refused the model: {self.model.validate()[:200]}")
        return _STATUSES[results[0]]

    def holds(self, flag: Flag) -> bool:
        """Tell whether a flag is true in the latest solution."""
        return bool(self._solver.boolean_value(flag))

    @property
    def bound(self) -> float:
        """The bound on the objective that the latest search proved."""
        return float(self._solver.best_objective_bound)


class RunningSum:
    """A sum that grows a term at a time, folded into a variable whenever it gets long."""

    _LONGEST = 12  # terms; more makes fewer variables, and longer constraints

    def __init__(self, logic: Logic, ceiling: int | None = None) -> None:
        self._logic = logic
        self._ceiling = ceiling
        self._terms: list[Expression] = []
        self._weights: list[int] = []
        self.most = 0  # that the sum can be

    def add(self, term: Expression, weight: int = 1) -> None:
        """Add a term, which must be 0 or 1, times its weight."""
        if weight:
            self._terms.append(term)
            self._weights.append(weight)
            self.most += max(weight, 0)

    def value(self) -> Expression:
        """Return the sum so far as a short expression."""
        total = self._logic.total(self._terms, self._weights)
        if len(self._terms) <= self._LONGEST:
            return total
        top = self.most if self._ceiling is None else min(self.most, self._ceiling)
        folded = self._logic.model.new_int_var(0, top, "")
        self._logic.model.add(folded == total)
        self._terms = [folded]
        self._weights = [1]
        return folded
