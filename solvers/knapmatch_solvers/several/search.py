"""The search for bundles: first the most even profile, and then one objective after another."""

import dataclasses
import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from knapmatch_solvers.backends.process import warm_up
from knapmatch_solvers.control import Bounds, Control
from knapmatch_solvers.flow import Flow
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.program import Choice, Indices, Limits, Mask, SolverLost, Values
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import RowUnlessEmpty
from knapmatch_solvers.several.bundles import Bundles
from knapmatch_solvers.several.programs import search_program, solved

# Of the time, for the most even profile that is not ruled out. The rest is for lesser ones.
_HOPEFUL_SHARE = 0.8
_OUTLIER = 10  # times the lowest value that could matter, beyond which a value is worth a second search


class BundleSearch:
    """Keeps the best `choice` so far, which survives an interrupt. `record` is the latest objective's."""

    def __init__(self, bundles: Bundles, solver: str) -> None:
        self.bundles = bundles
        self.choice: Choice | None = None
        self.record: Record | None = None
        self.is_most_even = False  # is it proved that no profile is more even than that of `choice`?
        self.is_infeasible = False
        self._solver = solver
        self._flow = Flow.of(bundles) if solver == "auto" else None
        self._flow_optimum: Record | None = None  # the latest record, if the flow found its exact optimum

    def _offer(self, choice: Choice) -> None:
        bundles = self.bundles
        if self.choice is not None and self._profile(choice) <= self._profile(self.choice):
            return
        if not bundles.shortfall(choice):
            self.choice = choice

    def _profile(self, choice: Choice) -> tuple[int, ...]:
        return self.bundles.profile_of(self.bundles.counts(choice))

    def share_evenly(self, guide: Values, gap: float, control: Control) -> None:
        """Find the most even profile, and keep to it from now on. `guide` is the first objective."""
        warm_up()
        hoped = self.bound_on_profiles(control)
        if hoped is None:
            self.is_infeasible = True
            return
        if self.choice is None or self._profile(self.choice) < hoped:
            self._offer(self.bundles.nobody())
            self._offer(in_rounds(self.bundles, guide, self.bundles.nobody()))
        if self.choice is None or self._profile(self.choice) < hoped:
            bundles = dataclasses.replace(self.bundles, value=guide, least_profile=hoped)
            trial = Record(bundles, gap)
            try:
                search_program(trial, bundles, self._solver, control.share(_HOPEFUL_SHARE))
            finally:
                if trial.choice is not None:
                    self.choice, self.record = trial.choice, trial
        self.is_most_even = self.choice is not None and self._profile(self.choice) == hoped
        if not self.is_most_even:
            self._flow = None  # it keeps to the profile that was hoped for
            self._level_by_level(hoped, guide, control)
        if self.choice is not None:
            self.bundles = dataclasses.replace(self.bundles, least_profile=self._profile(self.choice))

    def bound_on_profiles(self, control: Control) -> tuple[int, ...] | None:
        """Return a profile than which none is more even, or None if there is no choice at all."""
        bundles = self.bundles
        if any(row.missing(np.zeros(0, bool)) > 0 for row in bundles.rows if not len(row.pairs)):
            return None
        if self._flow is not None:
            with suppress(TimeoutError, SolverLost):
                if (choice := self._flow.most_even(control)) is None:
                    return None
                self._offer(choice)
                return self._profile(choice)
            self._flow = None
        return bundles.profile_of(np.minimum(bundles.most, np.diff(bundles.start)))

    def _level_by_level(self, hoped: tuple[int, ...], guide: Values, control: Control) -> None:
        """Make each entry of the profile as great as it can be, beside those before it."""
        solver = "highs" if self._solver == "auto" else self._solver
        is_proved = True
        for level in range(max(len(hoped), 1)):
            reached = () if self.choice is None else self._profile(self.choice)
            if self.choice is not None and reached[: level + 1] == hoped[: level + 1]:
                continue
            bundles = dataclasses.replace(self.bundles, least_profile=reached[:level])
            hint = None if self.choice is None else bundles.chosen(self.choice).astype(float)
            share = control.share(1 / (len(hoped) - level + 1) if reached else 1)
            choice, outcome = solved(bundles, solver, Limits(hint=hint), share, level)
            if choice is not None:
                self._offer(choice)
                self._offer(in_rounds(self.bundles, guide, choice))  # the solver saw no use in later places
            if self.choice is None:
                self.is_infeasible = outcome.status == "infeasible"
                return
            is_proved &= outcome.bound < sum(self._profile(self.choice)[level : level + 1]) + 1
        self.is_most_even = is_proved

    def maximise(
        self, value: Values, gap: float, control: Control, listener: Callable[[Bounds], None] | None = None
    ) -> Record:
        """Search for the greatest total of each pair's `value`, among the choices that are left."""
        bundles = dataclasses.replace(self.bundles, value=value)
        earlier = self.record or Record(self.bundles, gap)
        is_resumed = earlier.problem.value is value  # from the search for the profile that was hoped for
        self.record = record = Record(bundles, gap, listener=listener)
        self._flow_optimum = None
        assert self.choice is not None
        record.offer(self.choice)
        try:
            if is_resumed:
                record.prove(earlier.bound)
            if not len(value) or (value == value[0]).all():  # as the people are, where sizes are equal
                self._prove_constant(record)
            if not record.settled and not is_resumed:
                self._try_the_flow(record, control)
            search_program(record, bundles, self._solver, control, is_resumed)
            self._without_outliers(record, bundles, control)
        finally:
            self.choice = record.choice
        return record

    def _without_outliers(self, record: Record, bundles: Bundles, control: Control) -> None:
        """Beside a value such as -1e12 for "never", a solver cannot tell the others apart. So raise it.

        It is left too low to be in a better choice, and a bound on the raised values holds for the true ones.
        """
        value = bundles.value
        while not record.settled and control.left:
            assert record.choice is not None
            best = np.sort(value)[-int(bundles.most.sum()) :]
            floor = math.floor(2 * (record.total - best[best > 0].sum())) - 1
            if not value.min() < _OUTLIER * floor:
                return
            value = np.maximum(value, floor)
            raised = dataclasses.replace(bundles, value=value)
            inner = Record(raised, record.gap)
            inner.offer(record.choice)
            self._try_the_flow(inner, control)
            search_program(inner, raised, self._solver, control)
            assert inner.choice is not None
            record.offer(inner.choice)
            record.prove(inner.bound)

    def _prove_constant(self, record: Record) -> None:
        """If the profile is the most even, every choice that is left has as many pairs."""
        if self.is_most_even or not record.problem.value.any():
            record.prove(record.total)

    def _try_the_flow(self, record: Record, control: Control) -> None:
        if self._flow is None:
            return
        problem = record.problem
        try:
            choice, error = self._flow.best(problem.value, problem.step, control)
        except (TimeoutError, SolverLost):
            return
        assert choice is not None  # the record has one already
        record.offer(choice)
        record.prove(problem.total(choice) + error)
        if not error and record.total >= problem.total(choice):
            self._flow_optimum = record

    def hold(self, enough: float = math.inf) -> None:
        """Keep to the choices that are as good by the latest objective, or whose total is `enough`."""
        record = self.record
        assert record is not None and record.choice is not None
        value = record.problem.value
        if not len(value) or (self.is_most_even and (value == value[0]).all()):
            return
        if self._flow is not None and self._flow_optimum is record and record.total <= enough:
            self._flow.keep_to_the_best()
        slack = 8 * EPSILON * float(np.abs(value[record.choice]).sum())
        floor = at_least(value, min(record.total, enough), slack)
        self.bundles = dataclasses.replace(self.bundles, rows=(*self.bundles.rows, floor))


def in_rounds(bundles: Bundles, value: Values, start: Choice) -> Choice:
    """Add to a choice. In each round, each family takes its best pair that fits and breaks no row.

    A row that may be empty is looked at only afterwards. If it falls short, the rounds begin again without
    its pairs. Rules are not looked at, and nothing is done to meet a row that `start` misses.
    """
    is_offered = np.ones(len(value), bool)
    while True:
        chosen = _Filling(bundles, start).filled(value, is_offered)
        short = [row for row in bundles.rows if isinstance(row, RowUnlessEmpty) and row.missing(chosen) > 0]
        if not any(is_offered[row.pairs].any() for row in short):
            return np.flatnonzero(chosen)
        for row in short:
            is_offered[row.pairs] = False


class _Filling:
    def __init__(self, bundles: Bundles, start: Choice) -> None:
        from scipy.sparse import coo_array

        self._bundles = bundles
        self._is_chosen = bundles.chosen(start)
        self._left = bundles.capacities - bundles.loads(start)
        self._membership = np.array(bundles.memberships, bool).reshape(len(bundles.sets), len(self._left))
        self._party = {family: list(party) for party in bundles.linked for family in party}
        rows = [row for row in bundles.rows if not isinstance(row, RowUnlessEmpty)]
        self._slack = np.array([-row.missing(self._is_chosen) for row in rows], float)
        weights = np.concatenate([np.zeros(0), *(row.weights.astype(float) for row in rows)])
        pairs = np.concatenate([np.zeros(0, int), *(row.pairs for row in rows)])
        owners = np.repeat(np.arange(len(rows)), [len(row.pairs) for row in rows])
        self._weights = coo_array((weights, (pairs, owners)), (len(bundles.value), len(rows))).tocsr()

    def filled(self, value: Values, is_offered: Mask) -> Mask:
        """Flag the pairs that are chosen after the last round."""
        bundles = self._bundles
        for number in range(int(bundles.most.max(initial=0))):
            counts = bundles.counts(np.flatnonzero(self._is_chosen))
            for family in np.flatnonzero((counts <= number) & (number < bundles.most)).tolist():
                party = self._party.get(family, [family])
                if family == party[0] and (counts[party] < bundles.most[party]).all():
                    self._take_best(party, value, is_offered)
        return self._is_chosen

    def _take_best(self, party: list[int], value: Values, is_offered: Mask) -> None:
        """Give one more locality to some families that go everywhere together."""
        bundles = self._bundles
        pair_at = np.array([self._options(family, is_offered) for family in party])
        size = bundles.sizes[party].sum(axis=0)
        places = np.flatnonzero((pair_at >= 0).all(axis=0) & (self._left >= size).all(axis=1))
        for place in places[np.argsort(-value[pair_at[:, places]].sum(axis=0), kind="stable")]:
            if self._keeps_the_rows(pair_at[:, place]):
                self._is_chosen[pair_at[:, place]] = True
                self._left[place] -= size
                return

    def _options(self, family: int, is_offered: Mask) -> Indices:
        """Return a family's pair at each locality that it could add to its own, and elsewhere -1."""
        bundles = self._bundles
        own = np.arange(bundles.start[family], bundles.start[family + 1])
        held = bundles.locality[own[self._is_chosen[own]]]
        own = own[is_offered[own] & ~self._is_chosen[own]]
        pair_at = np.full(len(self._left), -1)
        pair_at[bundles.locality[own]] = own
        pair_at[self._membership[self._membership[:, held].any(axis=1)].any(axis=0)] = -1
        return pair_at

    def _keeps_the_rows(self, pairs: Indices) -> bool:
        """Say whether no row falls short, or further short, with these pairs. If so, count them in."""
        weights = self._weights
        slack = self._slack.copy()
        for pair in pairs.tolist():
            entries = slice(*weights.indptr[pair : pair + 2])
            slack[weights.indices[entries]] += weights.data[entries]
        if (slack < np.minimum(self._slack, 0)).any():
            return False
        self._slack = slack
        return True
