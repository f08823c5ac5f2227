"""Closing the gap with a solver, whose every answer is rechecked and whose every bound is widened."""

import dataclasses
import math

import numpy as np

from knapmatch_solvers import backends
from knapmatch_solvers.bounds.prices import Regrets
from knapmatch_solvers.control import Control
from knapmatch_solvers.formulation import USUAL_DIGITS, formulate
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import NONE, Problem, at_least
from knapmatch_solvers.program import Array, Limits
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import Row

# Solvers that work in floating point go wrong on a long chain of carries, so those go to CP-SAT.
_EXACT_SOLVER, _EXACT_DIGITS = "cp-sat", 10
_REJECTIONS = 3  # answers that may break a row before the exact solver takes over
_COMMON_PART = 100  # values are shifted if that makes the largest this many times smaller


class Closing:
    """Solves over a *core*: the pairs whose regret is within a limit.

    The core's own bound covers only the choices inside it. Any other choice has a pair, or leaves out
    a family, of greater regret, and so falls short of the price bound by that much.
    """

    def __init__(self, record: Record, regrets: Regrets, solver: str) -> None:
        self._record, self.regrets, self.solver = record, regrets, solver
        self.nodes: int | None = None  # a limit on the work of each solve
        self.only_proof = False
        self._cuts: list[Row] = []
        self._rejections = 0

    @property
    def needed(self) -> float:
        """No pair of greater regret is in a choice that is worth having."""
        return self.regrets.bound - self._record.worth_having

    def in_doubt(self) -> int:
        """How many pairs a proof would have to choose among."""
        problem, regrets, needed = self._record.problem, self.regrets, self.needed
        options = np.bincount(problem.family[regrets.regret <= needed], minlength=len(problem.sizes))
        may_stay_out = ~problem.required & (regrets.surplus <= needed)
        return int(options[options + may_stay_out > 1].sum())

    def close(self, control: Control, first_size: float = math.inf) -> None:
        """Solve over ever larger cores, from so many pairs for each family, until the gap is proved."""
        size, regret = first_size * len(self._record.problem.sizes), self.regrets.regret
        while control.left and not self._record.settled:
            limit = np.partition(regret, int(size))[int(size)] if size < len(regret) / 2 else math.inf
            needed = self.needed
            if not self.solve(min(limit, needed), control):
                return
            if limit >= needed:
                self.finish(control)
                return
            size *= 4

    def solve(self, limit: float, control: Control, exacting: bool = False) -> bool:
        """Solve over a core until its answer stands. False if the time ran out, or the solver failed.

        `exacting` asks only for choices that are worth having, by a row. That is slower, but its proof
        does not rest on how finely the solver can tell totals apart.
        """
        while not self._record.settled:
            cuts = len(self._cuts)
            if not self._solve_once(limit, control, exacting):
                return False
            if len(self._cuts) == cuts:
                break
        return True

    def finish(self, control: Control) -> None:
        """Go on where the solver has called its answer optimal, and its tolerances leave that in doubt."""
        record, exacting = self._record, False
        while not record.settled and record.choice is not None:
            before = record.total
            if not self.solve(self.needed, control, exacting) or (exacting and record.total == before):
                return
            exacting = True

    def _solve_once(self, limit: float, control: Control, exacting: bool) -> bool:
        record, problem = self._record, self._record.problem
        pairs, forced, outside = self._core(limit)
        demands = [at_least(problem.value, record.worth_having - problem.offset)] if exacting else []
        if exacting:
            outside = max(outside, record.worth_having)
        core = problem.with_rows([*self._cuts, *demands]).only(pairs)
        core, shift = _without_common_part(dataclasses.replace(core, required=problem.required | forced))
        hint = None
        if record.choice is not None and limit < math.inf and not exacting:
            hint = (record.choice[core.family] == pairs).astype(float)
        gap = record.gap * 0.999 if shift is None else 0.0
        limits = Limits(
            control.left,
            gap,
            nodes=self.nodes,
            hint=hint,
            only_proof=self.only_proof and hint is not None,
            reduced=limit < math.inf,
        )
        is_exact = exacting or self._rejections >= _REJECTIONS
        solver, digits = (_EXACT_SOLVER, _EXACT_DIGITS) if is_exact else (self.solver, USUAL_DIGITS)
        outcome = backends.solve(formulate(core, digits), solver, limits, control)
        record.failure = outcome.failure or record.failure
        if outcome.status == "infeasible" and record.choice is not None and not exacting:
            record.failure = "The solver contradicted itself, so it has proved nothing."
            return False  # the core holds our own choice
        if outcome.x is not None:
            self._recheck(problem.choice_of(pairs[outcome.x[: len(pairs)] > 0.5]), demands)
        inside = outcome.bound if shift is None else outcome.bound + shift + 4 * EPSILON * abs(shift)
        record.prove(max(inside, outside))
        return outcome.status in ("optimal", "infeasible")

    def _core(self, limit: float) -> tuple[Array, Array, float]:
        """Its pairs, the families that it must place, and a bound on the choices outside it."""
        prices, choice = self.regrets, self._record.choice
        keep = prices.regret <= limit
        forced = (prices.surplus > limit) & ~self._record.problem.required
        if choice is not None:
            keep[choice[choice != NONE]] = True
            forced &= choice != NONE
        least = min(prices.regret[~keep].min(initial=math.inf), prices.surplus[forced].min(initial=math.inf))
        return np.flatnonzero(keep), forced, prices.bound - least

    def _recheck(self, choice: Array, demands: list[Row]) -> None:
        """Offer a solver's choice. Whatever rejects it is cut off."""
        record, problem = self._record, self._record.problem
        record.offer(choice)
        broken, chosen = problem.with_rows(demands).broken_rows(choice), problem.chosen(choice)
        self._cuts += [row.cut(chosen) for row in broken]
        if broken:
            self._rejections += 1
        elif record.referee is not None:
            self._cuts += record.referee.objections(choice)


def _without_common_part(problem: Problem) -> tuple[Problem, float | None]:
    """Take off what a family that must be placed gets anyway, if that would drown the rest."""
    common = np.full(len(problem.sizes), -np.inf)
    np.maximum.at(common, problem.family, problem.value)
    common[~problem.required | np.isinf(common)] = 0
    value = problem.value - common[problem.family]
    largest = max(np.abs(problem.value).max(initial=0), abs(problem.offset) / max(len(common), 1) / 1000)
    if largest <= _COMMON_PART * np.abs(value).max(initial=0):
        return problem, None
    return dataclasses.replace(problem, value=value, offset=0.0), math.fsum(
        [*common.tolist(), problem.offset]
    )
