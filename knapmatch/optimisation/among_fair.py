"""The search among stable, envy-free or weakly envy-free matchings, by CP-SAT."""

import numpy as np

from knapmatch.mechanisms.deferred.kda import family_optimal_weakly
from knapmatch.mechanisms.deferred.pfda import family_optimal
from knapmatch.mechanisms.requirements import require_knapsack
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.basics.wording import some
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.solution import Conflict, Solution
from knapmatch.optimisation.feasible_set import must_place
from knapmatch.optimisation.objective import Objective
from knapmatch.stability.deciding import decide, stable_model
from knapmatch.stability.logical_model import LogicalModel
from knapmatch_solvers.control import Control, OutOfTime
from knapmatch_solvers.precision import Proof

REQUIREMENTS = ("stable", "envy_free", "weakly_envy_free")


class AmongFair:
    """The `Searcher` of the matchings that are fair in the sense of `require`, and meet some demands."""

    def __init__(self, core: Core, require: str, demands: list[Condition], gap: float) -> None:
        if require == "weakly_envy_free":
            require_knapsack(core, "weak envy-freeness", 'require="envy_free"')
        self._core = core
        self._require = require
        self._demands = demands
        self._gap = gap
        self._model: LogicalModel | None = None
        self._example: Assignment | None = None  # a fair matching, which need not meet the demands
        self.best: Assignment | None = None
        self.proof = Proof()

    def maximise(self, objective: Objective, control: Control) -> None:
        self.proof = Proof()
        try:
            self._model = model = self._model or self._built(control)
        except OutOfTime:
            return
        model.control = control
        values = objective.worth(model.pairs.family, model.pairs.locality)
        start = None if self.best is None else model.pairs_of(self.best)
        gap = 0 if objective.is_exact else self._gap
        for found, proof in model.maximised(values, objective.offset, gap, start):
            self.proof = proof
            if found is not None:
                self.best = found

    def hold(self, objective: Objective, reached: Assignment) -> None:
        condition = objective.as_good_as(reached)
        self._demands = [*self._demands, condition]
        if self._model is not None:
            self._model.demand(condition)

    def _built(self, control: Control) -> LogicalModel:
        core = self._core
        if self._require == "stable":
            self._example = decide(core, core.choices, control.share(0.5))[1]
        else:
            self._example = (family_optimal if self._require == "envy_free" else family_optimal_weakly)(core)
        if self._example is not None and not any(demand.broken(self._example) for demand in self._demands):
            self.best = self._example
        model = stable_model(core, control) if self._require == "stable" else self._without_envy(control)
        for demand in self._demands:
            model.demand(demand)
        return model

    def _without_envy(self, control: Control) -> LogicalModel:
        core = self._core
        usable = None
        if self._example is not None and core.strict_priorities and core.strict_preferences:
            usable = ~core.desired(self._example)  # nobody can do better than in the family-optimal matching
        model = LogicalModel(core, core.choices, np.zeros(core.n, bool), control, usable)
        if self._require == "envy_free":
            model.forbid_envy(core.choices.tier)
        else:
            model.forbid_strong_envy()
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
