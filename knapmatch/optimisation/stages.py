"""A list of objectives, taken in order. What each achieves is a floor for the next."""

import math
from collections.abc import Callable
from typing import Protocol

from knapmatch.model.basics.types import Assignment
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.indexed.faults import InfeasibleResult
from knapmatch.model.matching import Matching
from knapmatch.model.results.solution import Interrupted, Solution, Stage, finite
from knapmatch.optimisation.objective import Objective
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import Proof

Finish = Callable[[Assignment], Matching]
DIAGNOSIS = 10.0  # seconds, at most, spent on making a conflict smaller


class Searcher(Protocol):
    """A set of matchings that can be searched and narrowed. Its results survive an interrupt."""

    @property
    def best(self) -> Assignment | None:
        """The best assignment so far."""

    @property
    def proof(self) -> Proof:
        """For the latest objective. Its bound is minus infinity if there is no matching."""

    def maximise(self, objective: Objective, control: Control) -> None:
        """Search for the best by one objective."""

    def hold(self, objective: Objective, reached: Assignment) -> None:
        """From now on, keep to the matchings that are as good by an objective as one that was reached."""

    def explained(self, solution: Solution, control: Control) -> Solution:
        """The solution with what only this searcher knows, such as prices or a conflict."""


def solve_in_stages(
    finished: Finish,
    searcher: Searcher,
    objectives: list[Objective],
    demands: list[Condition],
    gap: float,
    control: Control,
) -> Solution:
    """Maximise each objective in turn. The `demands` are those that the searcher was given.

    `finished` puts an assignment through the last check, and makes it a matching.
    """
    proofs: list[Proof] = []

    def so_far() -> Solution:
        for demand in demands:
            if searcher.best is not None and (sentence := demand.broken(searcher.best)):
                raise InfeasibleResult(sentence)
        return _solution(finished, searcher.best, objectives, proofs, gap)

    try:
        for done, objective in enumerate(objectives):
            try:
                searcher.maximise(
                    objective, control.share(objective.time_share or 1 / (len(objectives) - done))
                )
            finally:
                proofs.append(searcher.proof)
            if searcher.best is None or objective is objectives[-1]:
                break
            searcher.hold(objective, searcher.best)
    except KeyboardInterrupt:
        raise Interrupted(so_far()) from None
    return searcher.explained(so_far(), control)


def _solution(
    finished: Finish, best: Assignment | None, objectives: list[Objective], proofs: list[Proof], gap: float
) -> Solution:
    if best is None and proofs and proofs[0].bound == -math.inf:
        return Solution(status="infeasible")
    if best is None:
        bound = finite(objectives[0].sign * proofs[0].bound) if proofs and len(objectives) == 1 else None
        return Solution(
            status="unknown", bound=bound, reason="The search stopped before it found a placement."
        )
    unproved = [Proof()] * (len(objectives) - len(proofs))
    stages = [
        _stage(each, best, proof, gap)
        for each, proof in zip(objectives, proofs + unproved, strict=True)
        if each.total(best) < each.enough
    ]
    return Solution(
        status="optimal" if all(stage["status"] == "optimal" for stage in stages) else "feasible",
        matching=finished(best),
        objective=stages[-1]["objective"],
        bound=stages[-1]["bound"],
        gap=stages[-1]["gap"],
        stages=tuple(stages),
    )


def _stage(objective: Objective, best: Assignment, proof: Proof, wanted: float) -> Stage:
    total = objective.total(best)
    gap = finite(proof.gap(total))
    is_proved = gap is not None and gap <= (0 if objective.is_exact else wanted)
    return {
        "name": objective.name,
        "objective": objective.sign * total + 0.0,
        "bound": finite(objective.sign * max(total, proof.bound) + 0.0),
        "gap": gap,
        "status": "optimal" if is_proved else "feasible",
    }
