"""Sharing the places out evenly, and then seeking each objective in turn."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from knapmatch.model.basics.types import Indices
from knapmatch.model.indexed.faults import InfeasibleResult
from knapmatch.model.results.solution import Interrupted, Solution, Stage, finite
from knapmatch.model.several.indexed import layers
from knapmatch.optimisation.several.aims import Aim, Evenness, WorstRankAim
from knapmatch.optimisation.several.problem import PlacesProblem
from knapmatch.optimisation.sums import Families
from knapmatch_solvers.control import Bounds, Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.several.search import BundleSearch

_EVENNESS_SHARE = 0.85  # of the time, at most. That search also seeks the first objective, where it is hard.
_DIAGNOSIS = 10.0  # seconds, at most, spent on making a conflict smaller


def solve_places(
    problem: PlacesProblem, aims: Sequence[Aim], gap: float, solver: str, control: Control
) -> Solution:
    """Return the best of the most even placements."""
    search = BundleSearch(problem.bundles, solver)
    proofs: list[Proof] = []
    try:
        first = aims[0]
        search.share_evenly(first.value, 0 if first.is_exact else gap, control.share(_EVENNESS_SHARE))
        if search.is_infeasible:
            return problem.impossible(control.at_most(_DIAGNOSIS))
        for done, aim in enumerate(aims if search.choice is not None else ()):
            share = control.share(1 / (len(aims) - done))
            if isinstance(aim, WorstRankAim):
                proofs.append(_lowest_worst_rank(search, aim, share))
            else:
                report = partial(_report, control, aim.sign)
                proofs.append(search.maximise(aim.value, 0 if aim.is_exact else gap, share, report).proof)
            if aim is not aims[-1]:
                search.hold(aim.enough)
    except KeyboardInterrupt:
        raise Interrupted(_solution(problem, search, aims, proofs, gap)) from None
    return _solution(problem, search, aims, proofs, gap)


def _report(control: Control, sign: int, bounds: Bounds) -> None:
    control.report(Bounds(None if bounds.best is None else sign * bounds.best + 0.0, sign * bounds.bound))


def _lowest_worst_rank(search: BundleSearch, aim: WorstRankAim, control: Control) -> Proof:
    """Bisect. Each trial seeks the fewest places below some rank, and succeeds if that is none."""
    assert search.choice is not None
    best: Indices = search.choice
    proved = untried = 0  # no worst rank below the first is possible, and none below the second was found
    while untried < (reached := int(-aim.total(best))) and control.left:
        rank = (untried + reached - 1) // 2
        try:
            record = search.maximise(-(aim.ranks > rank).astype(float), 0, control.share(0.5))
        finally:
            best = search.choice = max(best, search.choice, key=aim.total)
        if record.total < 0:
            untried = rank + 1
            proved = untried if record.bound < 0 else proved
    search.maximise(-(aim.ranks > -aim.total(best)).astype(float), 0, control)  # so that it can be held
    return Proof(-proved)


def _solution(
    problem: PlacesProblem, search: BundleSearch, aims: Sequence[Aim], proofs: list[Proof], gap: float
) -> Solution:
    if (choice := search.choice) is None:
        return Solution(status="unknown", reason="The search stopped before it found a placement.")
    held = problem.held(choice)
    is_short = np.array(list(map(len, held)), int) < problem.several.wanted
    if (is_short & problem.bundles.required).any():
        raise InfeasibleResult("A place that must be filled is not.")
    for demand in problem.conditions:
        if not demand.must_place and (sentence := demand.broken(layers(held))):
            raise InfeasibleResult(sentence)
    evenness = _stage(
        Evenness.name, 1, len(choice), Proof(len(choice) if search.is_most_even else math.inf), 0
    )
    proofs = proofs if search.is_most_even else []  # each would hold only of some of the placements as even
    unproved = [Proof()] * (len(aims) - len(proofs))
    stages = [evenness]
    for aim, proof in zip(aims, proofs + unproved, strict=True):
        if aim.name == Families.name:
            placed = sum(map(bool, held))
            stages.append(
                _stage(aim.name, 1, placed, Proof(placed if search.is_most_even else len(held)), gap)
            )
        elif (total := aim.total(choice)) < aim.enough:
            stages.append(_stage(aim.name, aim.sign, total, proof, 0 if aim.is_exact else gap, aim.base))
    is_proved = all(stage["status"] == "optimal" for stage in stages)
    return Solution(
        status="optimal" if is_proved else "feasible",
        matching=problem.several.matching(held),
        objective=stages[-1]["objective"],
        bound=stages[-1]["bound"],
        gap=stages[-1]["gap"],
        stages=tuple(stages),
        reason=None if is_proved or search.record is None else search.record.failure,
    )


def _stage(name: str, sign: int, total: float, proof: Proof, wanted: float, base: float = 0) -> Stage:
    gap = finite(Proof(base + proof.bound, proof.noise).gap(base + total))
    return {
        "name": name,
        "objective": sign * (base + total) + 0.0,
        "bound": finite(sign * (base + max(total, proof.bound)) + 0.0),
        "gap": gap,
        "status": "optimal" if gap is not None and gap <= wanted else "feasible",
    }
