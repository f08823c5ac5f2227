"""A market with several places as a problem for the solver layer, and why it has no solution."""

import dataclasses
from collections.abc import Sequence
from functools import partial

import numpy as np

from knapmatch.model.basics.lists import grouped
from knapmatch.model.basics.types import Indices
from knapmatch.model.basics.wording import some
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.solving import allowed_pairs, locality_rules
from knapmatch.model.results.solution import Conflict, Solution
from knapmatch.model.several.indexed import Held, Several, pairs_in
from knapmatch.optimisation.feasible_set import must_place
from knapmatch_solvers.conflicts import shrink
from knapmatch_solvers.control import Control
from knapmatch_solvers.record import ANY_GAP
from knapmatch_solvers.several.bundles import Bundles
from knapmatch_solvers.several.search import BundleSearch


class PlacesProblem:
    """The pairs that a search may choose, among which are the pinned, and the conditions on them."""

    def __init__(self, several: Several, listed_only: bool, conditions: Sequence[Condition]) -> None:
        self.several = several
        self.conditions = conditions
        core = several.core
        self.pairs = pairs = allowed_pairs(core, listed_only)
        if listed_only and several.spec.pinned:
            family, locality = pairs_in(several.pins)
            is_new = ~np.isin(family * core.m + locality, self._cells())
            family = np.append(pairs.family, family[is_new])
            order, _ = grouped(family, core.n)
            self.pairs = pairs = Pairs(
                family[order], np.append(pairs.locality, locality[is_new])[order], core.m
            )
        self._rows = {condition: condition.rows(pairs) for condition in conditions}
        self.bundles = Bundles(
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
            pinned=self.among_pairs(several.pins),
        )

    def _cells(self) -> Indices:
        return np.asarray(self.pairs.family.astype(np.int64) * self.several.core.m + self.pairs.locality)

    def among_pairs(self, held: Held) -> Indices:
        """Return the pairs that are among some places."""
        family, locality = pairs_in(held)
        if not len(family):
            return family
        return np.flatnonzero(np.isin(self._cells(), family * self.several.core.m + locality))

    def held(self, choice: Indices) -> Held:
        """Return each family's places in a choice of pairs."""
        held: Held = [[] for _ in self.several.wanted]
        for pair in choice.tolist():
            held[self.pairs.family[pair]].append(int(self.pairs.locality[pair]))
        return held

    def impossible(self, control: Control) -> Solution:
        """Name as few as can be found in the time of the demands that cannot be met together."""
        spec = self.several.spec

        def fails(items: list[Condition | int], is_thorough: bool) -> bool:
            required = np.isin(np.arange(len(spec.families)), [f for f in items if isinstance(f, int)])
            rows = tuple(row for each in items if isinstance(each, Condition) for row in self._rows[each])
            bundles = dataclasses.replace(self.bundles, required=required, rows=rows)
            search = BundleSearch(bundles, "auto")
            if not is_thorough:
                return search.bound_on_profiles(control) is None
            search.share_evenly(bundles.value, ANY_GAP, control)
            return search.is_infeasible

        demands: list[Condition | int] = [each for each in self.conditions if self._rows[each]]
        demands += np.flatnonzero(self.bundles.required).tolist()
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
