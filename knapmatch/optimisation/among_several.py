"""The search where families take several places: the most even sharing, and then the usual objectives."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.lists import UNPLACED, grouped
from knapmatch.model.basics.types import Assignment, Indices, Mask, Places, Values
from knapmatch.model.basics.wording import count, some
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.faults import InfeasibleResult
from knapmatch.model.indexed.solving import allowed_pairs, locality_rules
from knapmatch.model.matching import Matching
from knapmatch.model.results.solution import Conflict, Solution
from knapmatch.model.several.multi_place import Held, MultiPlaceMarket, layers, pairs_in
from knapmatch.optimisation.feasible_set import must_place
from knapmatch.optimisation.objective import Objective
from knapmatch.optimisation.stages import DIAGNOSIS
from knapmatch.optimisation.sums import Families
from knapmatch.optimisation.worst_rank import WorstRank
from knapmatch_solvers.conflicts import shrink
from knapmatch_solvers.control import Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.program import Status
from knapmatch_solvers.record import ANY_GAP
from knapmatch_solvers.several.bundles import Bundles
from knapmatch_solvers.several.search import BundleSearch


class Evenness(Objective):
    """The first stage of every such search. Its figure is the number of places filled."""

    name = "evenness"
    is_exact = True
    time_share = 0.85  # that search also seeks the next objective, where it is hard

    def worth(self, family: Indices, locality: Indices) -> Values:
        return np.ones(len(family))

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Shared out {count(figure, 'place')} evenly"


class GivenUp(Objective):
    """Minus the earlier places that are given up. Those of families that have left do not count."""

    name = "given_up"
    sign = -1
    is_exact = True

    def __init__(self, several: MultiPlaceMarket, keep: Places, max_moves: int | None) -> None:
        super().__init__(several.core)
        spec = several.spec
        if not isinstance(keep, Mapping):
            several.held(keep, "keep")  # which refuses it
        names = [[] if keep.get(name) is None else one_or_several(keep[name]) for name in spec.families.names]
        self._earlier = [[spec.localities.index[k] for k in own if spec.localities.knows(k)] for own in names]
        self._places = sum(map(len, names))
        self.enough = math.inf if max_moves is None else -max_moves

    def worth(self, family: Indices, locality: Indices) -> Values:
        return _is_held(family, locality, self._earlier, self.core.m).astype(float)

    def total(self, assignment: Assignment) -> float:
        return super().total(assignment) - self._places

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"{count(figure, 'earlier place')} given up"


def _is_held(family: Indices, locality: Indices, held: Held, localities: int) -> Mask:
    """Flag the pairs that are among some places."""
    holder, place = pairs_in(held)
    return np.isin(family.astype(np.int64) * localities + locality, holder * localities + place)


def _pairs_with_pins(several: MultiPlaceMarket, listed_only: bool) -> Pairs:
    """The pairs that a search may choose. A pin is among them even if the family did not list it."""
    core = several.core
    pairs = allowed_pairs(core, listed_only)
    if not listed_only or not several.spec.pinned:
        return pairs
    family, locality = pairs_in(several.pins)
    is_new = ~np.isin(family * core.m + locality, pairs.family.astype(np.int64) * core.m + pairs.locality)
    family = np.append(pairs.family, family[is_new])
    order, _ = grouped(family, core.n)
    return Pairs(family[order], np.append(pairs.locality, locality[is_new])[order], core.m)


class AmongSeveral:
    """The `Searcher` of a market with `places`. Its first objective must be `Evenness`."""

    def __init__(
        self,
        several: MultiPlaceMarket,
        listed_only: bool,
        objectives: list[Objective],
        conditions: Sequence[Condition],
        gap: float,
        solver: str,
    ) -> None:
        core = several.core
        self.proof = Proof()
        self._several = several
        self._objectives = objectives
        self._gap = gap
        self._pairs = pairs = _pairs_with_pins(several, listed_only)
        self._values = {
            each: each.worth(pairs.family, pairs.locality).astype(float) for each in objectives[1:]
        }
        self._rows = {condition: condition.rows(pairs) for condition in conditions}
        self._bundles = Bundles(
            pairs.family,
            pairs.locality,
            np.zeros(len(pairs)),
            core.space.sizes,
            core.space.free,
            must_place(core, conditions),
            tuple(row for rows in self._rows.values() for row in rows),
            locality_rules(core),
            linked=tuple(condition.linked for condition in conditions if len(condition.linked) > 1),
            most=np.minimum(several.wanted, core.m + 1),
            sets=tuple(np.array(members) for members in several.spec.one_of.values()),
            pinned=np.flatnonzero(_is_held(pairs.family, pairs.locality, several.pins, core.m)),
        )
        self._search = BundleSearch(self._bundles, solver)

    @property
    def best(self) -> Assignment | None:
        return None if self._search.choice is None else self._reached()

    def _reached(self) -> Assignment:
        held: Held = [[] for _ in self._several.wanted]
        choice = self._search.choice
        families = self._pairs.family[choice].tolist()
        for family, locality in zip(families, self._pairs.locality[choice].tolist(), strict=True):
            held[family].append(locality)
        return layers(held)

    def matching(self, assignment: Assignment) -> Matching:
        """The result for users, after the independent check."""
        held = [[place for place in own if place != UNPLACED] for own in assignment.T.tolist()]
        is_short = np.array(list(map(len, held)), int) < self._several.wanted
        if (is_short & self._bundles.required).any():
            raise InfeasibleResult("A place that must be filled is not.")
        return self._several.matching(held)

    def maximise(self, objective: Objective, control: Control) -> None:
        search = self._search
        self.proof = Proof()
        try:
            self._seek(objective, control)
        finally:
            if not search.is_most_even and not search.is_infeasible:
                # A bound would hold only of the placements that are as even as this one.
                self.proof = Proof(self._several.core.n if isinstance(objective, Families) else math.inf)

    def _seek(self, objective: Objective, control: Control) -> None:
        search = self._search
        if isinstance(objective, Evenness):
            guide = self._objectives[1]
            is_exact = guide.is_exact or isinstance(guide, WorstRank)
            search.share_evenly(self._values[guide], 0 if is_exact else self._gap, control)
            if search.choice is not None:
                self.proof = Proof(len(search.choice))
            elif search.is_infeasible:
                self.proof = Proof(-math.inf)
            return
        if isinstance(objective, WorstRank):
            objective.search_alone(self, control)
            self.try_for(objective.as_good_as(self._reached()), control)  # so that it can be held
            return
        gap = 0 if objective.is_exact else self._gap
        record = search.maximise(self._values[objective], gap, control, partial(objective.report, control))
        bound = (
            objective.total(self._reached())
            if isinstance(objective, Families)
            else record.bound + objective.offset
        )
        self.proof = Proof(bound, record.noise)

    def try_for(self, condition: Condition, control: Control) -> Status:
        """Seek the fewest pairs that a condition bars, and keep the result only if that is none."""
        search = self._search
        (row,) = condition.rows(self._pairs)
        value = np.zeros(len(self._pairs))
        value[row.pairs] = row.weights
        before = search.choice
        try:
            record = search.maximise(value, 0, control)
        finally:
            if value[search.choice].sum() < 0:
                search.choice = before
        return "feasible" if record.total >= 0 else "infeasible" if record.bound < 0 else "unknown"

    def hold(self, objective: Objective, reached: Assignment) -> None:
        if not isinstance(objective, Evenness):  # which the search keeps by itself
            self._search.hold(objective.enough - objective.offset)

    def explained(self, solution: Solution, control: Control) -> Solution:
        if solution.status == "infeasible":
            return self._impossible(control.at_most(DIAGNOSIS))
        if solution.status == "feasible" and self._search.record is not None:
            return dataclasses.replace(solution, reason=self._search.record.failure)
        return solution

    def _impossible(self, control: Control) -> Solution:
        """Name as few as can be found in the time of the demands that cannot be met together."""
        spec = self._several.spec

        def fails(items: list[Condition | int], is_thorough: bool) -> bool:
            required = np.isin(np.arange(len(spec.families)), [f for f in items if isinstance(f, int)])
            rows = tuple(row for each in items if isinstance(each, Condition) for row in self._rows[each])
            bundles = dataclasses.replace(self._bundles, required=required, rows=rows)
            search = BundleSearch(bundles, "auto")
            if not is_thorough:
                return search.bound_on_profiles(control) is None
            search.share_evenly(bundles.value, ANY_GAP, control)
            return search.is_infeasible

        demands: list[Condition | int] = [each for each, rows in self._rows.items() if rows]
        demands += np.flatnonzero(self._bundles.required).tolist()
        # Where a flow shows the conflict, flows alone make it smaller, and far sooner.
        demands = shrink(demands, partial(fails, is_thorough=not fails(demands, False)), control)
        conditions = [each for each in demands if isinstance(each, Condition)]
        unfilled = [each for each in demands if isinstance(each, int)]
        short = some(spec.families[f] for f in unfilled) + " at once" * (len(unfilled) > 1)
        aims = [f"fill every place of {short}"] if unfilled else []
        for aim in dict.fromkeys(each.aim for each in conditions):
            aims.append(f"{aim} {some(each.subject for each in conditions if each.aim == aim)}")
        families = sorted({*unfilled, *(family for each in conditions for family in each.families)})
        localities = sorted({locality for each in conditions for locality in each.localities})
        conflict: Conflict = {
            "families": [spec.families[family] for family in families],
            "localities": [spec.localities[locality] for locality in localities],
        }
        beside = ", beside the pinned places" * bool(spec.pinned)
        reason = f"It is impossible to {' and '.join(aims)}{beside}."
        return Solution(status="infeasible", reason=reason, conflict=conflict)
