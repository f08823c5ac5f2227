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
from knapmatch_solvers.program import Choice, Indices, Limits, Mask
from knapmatch_solvers.record import GAP_SAFETY, Record
from knapmatch_solvers.rows import Row

# Solvers that work in floating point go wrong on a long chain of carries, so those go to CP-SAT.
_EXACT_SOLVER = "cp-sat"
_EXACT_DIGITS = 10  # of each weight that it is given; more is finer, and makes more rows
_REJECTIONS = 3  # answers that may break a row before the exact solver takes over; more puts that off
_COMMON_PART = 100  # values are shifted if that makes the largest this many times smaller; more is rarer
_OFFSET_DISCOUNT = 1000  # a family's share of the offset counts this many times less than a value there
_CORE_GROWTH = 4  # from one core to the next; more means fewer solves, but larger ones


class Closing:
    """Solves over a *core*: the pairs whose regret is within a limit.

    The core's own bound covers only the choices inside it. Any other choice has a pair, or leaves out
    a family, of greater regret, and so falls short of the price bound by that much.
    """

    def __init__(self, record: Record, regrets: Regrets, solver: str) -> None:
        self._record = record
        self.regrets = regrets
        self.solver = solver
        self.nodes: int | None = None  # a limit on the work of each solve
        self.only_proof = False  # tell the solver not to look for better choices
        self._cuts: list[Row] = []
        self._rejections = 0

    @property
    def needed(self) -> float:
        """The greatest regret that a pair can have in a choice that is worth having."""
        return self.regrets.bound - self._record.worth_having

    def in_doubt(self) -> int:
        """Count the pairs that a proof would have to choose among."""
        problem = self._record.problem
        regrets = self.regrets
        needed = self.needed
        options = np.bincount(problem.family[regrets.regret <= needed], minlength=len(problem.sizes))
        may_stay_out = ~problem.required & (regrets.surplus <= needed)
        return int(options[options + may_stay_out > 1].sum())

    def limit_for(self, alternatives: int) -> float:
        """Return the regret within which the families have so many options besides one each."""
        problem = self._record.problem
        regrets = np.append(self.regrets.regret, self.regrets.surplus[~problem.required])
        size = len(problem.sizes) + alternatives
        return float(np.partition(regrets, size)[size]) if size < len(regrets) else math.inf

    def close(self, control: Control, first_size: float = math.inf) -> None:
        """Solve over ever larger cores, from so many pairs for each family, until the gap is proved."""
        size = first_size * len(self._record.problem.sizes)
        regret = self.regrets.regret
        while control.left and not self._record.settled:
            limit = math.inf
            if size < len(regret) / 2:
                limit = np.partition(regret, int(size))[int(size)]
            needed = self.needed
            if not self.solve(min(limit, needed), control):
                return
            if limit >= needed:
                self.finish(control)
                return
            size *= _CORE_GROWTH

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
        record = self._record
        exacting = False
        while not record.settled and record.choice is not None:
            before = record.total
            if not self.solve(self.needed, control, exacting):
                return
            if exacting and record.total == before:
                return
            exacting = True

    def _solve_once(self, limit: float, control: Control, exacting: bool) -> bool:
        record = self._record
        problem = self._record.problem
        pairs, forced, outside = self._core(limit)
        demands = []
        if exacting:
            demands.append(at_least(problem.value, record.worth_having - problem.offset))
            outside = max(outside, record.worth_having)
        core = problem.with_rows([*self._cuts, *demands]).only(pairs)
        core, shift = _without_common_part(dataclasses.replace(core, required=problem.required | forced))
        hint = None
        if record.choice is not None and limit < math.inf and not exacting:
            hint = (record.choice[core.family] == pairs).astype(float)
        gap = record.gap * GAP_SAFETY if shift is None else 0.0
        limits = Limits(
            control.left,
            gap,
            nodes=self.nodes,
            hint=hint,
            only_proof=self.only_proof and hint is not None,
            reduced=limit < math.inf,
        )
        solver = self.solver
        digits = USUAL_DIGITS
        if exacting or self._rejections >= _REJECTIONS:
            solver = _EXACT_SOLVER
            digits = _EXACT_DIGITS
        outcome = backends.solve(formulate(core, digits), solver, limits, control)
        record.failure = outcome.failure or record.failure
        if outcome.status == "infeasible" and record.choice is not None and not exacting:
            record.failure = "The solver contradicted itself, so it has proved nothing."
            return False  # the core holds our own choice
        if outcome.x is not None:
            self._recheck(problem.choice_of(pairs[outcome.x[: len(pairs)] > 0.5]), demands)
        inside = outcome.bound
        if shift is not None:
            inside = inside + shift + 4 * EPSILON * abs(shift)
        record.prove(max(inside, outside))
        return outcome.status in ("optimal", "infeasible")

    def _core(self, limit: float) -> tuple[Indices, Mask, float]:
        """Return the core's pairs, the families that it must place, and a bound on the choices outside it."""
        prices = self.regrets
        choice = self._record.choice
        keep = prices.regret <= limit
        forced = (prices.surplus > limit) & ~self._record.problem.required
        if choice is not None:
            keep[choice[choice != NONE]] = True
            forced &= choice != NONE
        least = min(prices.regret[~keep].min(initial=math.inf), prices.surplus[forced].min(initial=math.inf))
        return np.flatnonzero(keep), forced, prices.bound - least

    def _recheck(self, choice: Choice, demands: list[Row]) -> None:
        """Offer a solver's choice. Whatever rejects it is cut off."""
        record = self._record
        problem = self._record.problem
        record.offer(choice)
        broken = problem.with_rows(demands).broken_rows(choice)
        chosen = problem.chosen(choice)
        self._cuts += [row.cut(chosen) for row in broken]
        if broken:
            self._rejections += 1
        elif record.rule_checker is not None:
            self._cuts += record.rule_checker.objections(choice)


def _without_common_part(problem: Problem) -> tuple[Problem, float | None]:
    """Take off what a family that must be placed gets anyway, if that would drown the rest."""
    common = np.full(len(problem.sizes), -np.inf)
    np.maximum.at(common, problem.family, problem.value)
    common[~problem.required | np.isinf(common)] = 0
    value = problem.value - common[problem.family]
    offset_each = abs(problem.offset) / max(len(common), 1)
    largest = max(np.abs(problem.value).max(initial=0), offset_each / _OFFSET_DISCOUNT)
    if largest <= _COMMON_PART * np.abs(value).max(initial=0):
        return problem, None
    shift = math.fsum([*common.tolist(), problem.offset])
    return dataclasses.replace(problem, value=value, offset=0.0), shift
