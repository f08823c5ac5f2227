"""The search among stable, envy-free or weakly envy-free matchings.

Annealing finds good ones, while CP-SAT proves a bound. Where annealing does not apply, CP-SAT does both.
"""

import copy
import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, get_args

import numpy as np

from knapmatch.mechanisms.deferred.kda import family_optimal_weakly
from knapmatch.mechanisms.deferred.pfda import family_optimal
from knapmatch.mechanisms.requirements import require_knapsack
from knapmatch.model.basics.choices import Requirement
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Mask, Values
from knapmatch.model.basics.wording import some
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.solution import Conflict, Solution
from knapmatch.optimisation.feasible_set import FeasibleSet, must_place
from knapmatch.optimisation.objective import Objective
from knapmatch.stability.deciding import decide, stable_model
from knapmatch.stability.logical_model import LogicalModel, placed_at, ranked_of
from knapmatch.stability.pruning import prune
from knapmatch.stability.ties import stable_with_generous_ties
from knapmatch_solvers.backends.with_cpsat import Aim
from knapmatch_solvers.bounds.pricing import find_prices
from knapmatch_solvers.compiled.loading import kernels_ready
from knapmatch_solvers.control import Bounds, Control, OutOfTime
from knapmatch_solvers.fair.ranked import usable_without_envy
from knapmatch_solvers.precision import Proof, unit_of

if TYPE_CHECKING:
    from knapmatch_solvers.fair.walking import Walker

REQUIREMENTS: tuple[Requirement, ...] = get_args(Requirement)

_FEW_ENTRIES = 400  # up to here CP-SAT is usually done before annealing has loaded; more anneals less often
_MANY_USABLE = 1500  # pairs, up to which plain clause learning is tried before a proof by linear programs
_PRUNING_SHARE = 0.2  # of the time, at most; more rules out more pairs of a large market
_PRICING_SHARE = 0.15  # the same, for the first bound
_NEAR_THE_BOUND = 0.03  # a gap within which annealing goes on alone while it gains; more delays the solver
_PRECEDENCE = 5  # annealing weighs an earlier objective this many times the present one; more is stricter


class AmongFair:
    """The `Searcher` of the matchings that are fair in the sense of `require`, and meet some demands."""

    def __init__(self, core: Core, require: Requirement, demands: list[Condition], gap: float) -> None:
        if require == "weakly_envy_free":
            require_knapsack(core, "weak envy-freeness", 'require="envy_free"')
        self._core = core
        self._require = require
        self._demands = demands
        self._gap = gap
        self._pairs = Pairs(core.choices.family, core.choices.locality, core.m)
        self._ranked = ranked_of(core, core.choices, np.zeros(core.n, bool))  # narrowed by `_prune`
        self._is_pruned = False
        self._model: LogicalModel | None = None
        self._walker: Walker | None = None
        # What the demands and the earlier objectives make each entry worth to the walker, in typical values.
        self._precedence: Values = _PRECEDENCE * must_place(core, demands)[core.choices.family].astype(float)
        self._example: Assignment | None = None  # a fair matching, which need not meet the demands
        self.best: Assignment | None = None
        self.proof = Proof()

    def maximise(self, objective: Objective, control: Control) -> None:
        self.proof = Proof()
        if not self._is_pruned:
            self._prune(control)
            for example in self._examples(control):
                self._example = example
                self._offer(example, objective, control)
        gap = 0 if objective.is_exact else self._gap
        if len(self._pairs) > _FEW_ENTRIES:
            self._prove_by_prices(objective, control.share(_PRICING_SHARE))
        if self._is_within(gap, objective):
            return
        if not self._may_anneal(control):
            self._solve(objective, gap, "best", control)
            return
        with self._annealing(objective, gap, control):
            aim: Aim = "weak proof" if self._require == "weakly_envy_free" else "proof"
            self._solve(objective, gap, aim if self._ranked.usable.sum() > _MANY_USABLE else "best", control)

    def hold(self, objective: Objective, reached: Assignment) -> None:
        condition = objective.as_good_as(reached)
        self._demands = [*self._demands, condition]
        values = objective.worth(self._pairs.family, self._pairs.locality)
        self._precedence = _PRECEDENCE * (self._precedence + values / unit_of(values))
        if self._model is not None:
            self._model.demand(condition)

    def _prune(self, control: Control) -> None:
        core = self._core
        pruning = control.share(_PRUNING_SHARE)
        if self._require == "stable":
            alive, guaranteed = prune(core, core.choices, pruning)
            self._ranked = dataclasses.replace(self._ranked, usable=alive, required=guaranteed)
        else:
            if core.strict_priorities and core.strict_preferences:  # nobody can do better than there
                self._ranked = dataclasses.replace(self._ranked, usable=~core.desired(self._family_optimal()))
            usable = usable_without_envy(self._ranked, self._require == "weakly_envy_free", pruning)
            self._ranked = dataclasses.replace(self._ranked, usable=usable)
        self._is_pruned = True

    def _family_optimal(self) -> Assignment:
        is_weak = self._require == "weakly_envy_free"
        return family_optimal_weakly(self._core) if is_weak else family_optimal(self._core)

    def _examples(self, control: Control) -> Iterator[Assignment]:
        """Yield some fair matchings that are quick to find."""
        core = self._core
        if self._require != "stable" or core.space.unit_sizes:
            yield self._family_optimal()
        elif (found := decide(core, core.choices, control.share(0.5))[1]) is not None:
            yield found
        if core.space.unit_sizes:
            yield stable_with_generous_ties(core)

    def _offer(self, assignment: Assignment, objective: Objective, control: Control) -> None:
        """Keep a fair matching if it meets the demands, and is the best so far."""
        is_better = self.best is None or objective.total(assignment) > objective.total(self.best)
        if is_better and not any(demand.broken(assignment) for demand in self._demands):
            self.best = assignment
        self._report(objective, control)

    def _report(self, objective: Objective, control: Control) -> None:
        best = None if self.best is None else objective.sign * objective.total(self.best) + 0.0
        control.report(Bounds(best, objective.sign * self.proof.bound))

    def _is_within(self, gap: float, objective: Objective) -> bool:
        """Is the best so far proved to be within this gap?"""
        return self.best is not None and self.proof.gap(objective.total(self.best)) <= gap

    def _prove_by_prices(self, objective: Objective, control: Control) -> None:
        """Bound the objective over all the feasible matchings on the usable pairs, fair or not."""
        usable: Mask = self._ranked.usable
        pairs = Pairs(self._pairs.family[usable], self._pairs.locality[usable], self._core.m)
        feasible = FeasibleSet(self._core, pairs, self._demands, self._ranked.required)
        record = feasible.record(objective.worth(pairs.family, pairs.locality), 0, objective.offset)
        record.prove(find_prices(record.problem, control).bound)
        self.proof = record.proof

    def _may_anneal(self, control: Control) -> bool:
        space = self._core.space
        is_known = space.unit_sizes if self._require == "stable" else not space.limited
        return is_known and len(self._pairs) > _FEW_ENTRIES and kernels_ready(control, "fair")

    @contextmanager
    def _annealing(self, objective: Objective, gap: float, control: Control) -> Iterator[None]:
        """Anneal for a counted number of moves, and then on another thread for as long as the caller works.

        That thread's result counts only if nothing was proved. So a proved result never depends on timing.
        """
        from knapmatch_solvers.fair.walking import Walker

        self._walker = walker = self._walker or Walker(self._ranked, self._require)
        values = objective.worth(self._pairs.family, self._pairs.locality)
        walker.aim(values + unit_of(values) * self._precedence, unit_of(values))
        try:
            while True:
                before = self.best
                walker.run(control)
                self._offer(self._placed(walker.entries), objective, control)
                is_near = self._is_within(_NEAR_THE_BOUND, objective) and not self._is_within(gap, objective)
                if self.best is before or not is_near:
                    break
            walker = copy.deepcopy(walker)
            with walker.running(control):
                yield
        finally:
            if not self._is_within(gap, objective):
                self._walker = walker
                with suppress(KeyboardInterrupt):  # the result is kept before it is reported
                    self._offer(self._placed(walker.entries), objective, control)

    def _placed(self, entries: Indices) -> Assignment:
        return placed_at(self._core, self._core.choices, entries)

    def _solve(self, objective: Objective, gap: float, aim: Aim, control: Control) -> None:
        if self._is_within(gap, objective):
            return
        try:
            self._model = model = self._model or self._built(control)
        except OutOfTime:
            return
        model.control = control
        values = objective.worth(model.pairs.family, model.pairs.locality)
        start = None if self.best is None else model.pairs_of(self.best)
        for found, proof in model.maximised(values, objective.offset, gap, start, aim):
            self.proof = Proof(min(proof.bound, self.proof.bound), proof.noise)
            if found is not None:
                self.best = found
            self._report(objective, control)

    def _built(self, control: Control) -> LogicalModel:
        core = self._core
        ranked = self._ranked
        if self._require == "stable":
            model = stable_model(core, control, (core.choices.only(ranked.usable), ranked.required))
        else:
            model = LogicalModel(core, core.choices, ranked.required, control, ranked.usable)
            if self._require == "envy_free":
                model.forbid_envy(core.choices.tier)
            else:
                model.forbid_strong_envy()
        for demand in self._demands:
            model.demand(demand)
        return model

    def explained(self, solution: Solution, control: Control) -> Solution:
        if solution.status != "infeasible":
            return solution
        spec = self._core.spec
        kind = self._require.replace("_free", "-free").replace("_", " ")
        if self._example is None:
            demands = " that meets the demands" if self._demands else ""
            return Solution(status="infeasible", reason=f"No {kind} matching exists{demands}.")
        unmet = [demand for demand in self._demands if demand.broken(self._example)]
        left_out = np.flatnonzero(must_place(self._core, unmet) & (self._example == UNPLACED)).tolist()
        found: Conflict = {
            "families": [
                spec.families[f] for f in sorted({*left_out, *(f for d in unmet for f in d.families)})
            ],
            "localities": [spec.localities[k] for k in sorted({k for d in unmet for k in d.localities})],
        }
        failed = some([*found["families"], *found["localities"]])
        reason = f"No {kind} matching meets the demands. One such matching meets all but those for {failed}."
        return Solution(status="infeasible", reason=reason, conflict=found)
