"""Assignments of households to apartments through institutions, as a CP-SAT model."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from knapmatch_solvers.backends.with_cpsat import Logic, RunningSum
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Array


class Triples(Logic):
    """A flag for each acceptable (household, apartment, institution). Lower ranks are better."""

    def __init__(
        self,
        sides: tuple[Array, Array, Array],
        level: Array,
        rank: Array,
        standing: Array,
        quotas: Sequence[int],
        control: Control,
    ) -> None:
        super().__init__(control)
        self._sides, self._level, self._rank, self._standing = sides, level, rank, standing
        self._quotas = [min(quota, len(level) + 1) for quota in quotas]
        self.x = [self.flag() for _ in level]
        self.of_household, of_apartment, self._of_institution = (self._flags_by(side) for side in sides)
        for flags in (*self.of_household.values(), *of_apartment.values()):
            self.model.add_at_most_one(flags)
        for institution, flags in self._of_institution.items():
            self.model.add(self.total(flags) <= self._quotas[institution])

    def _flags_by(self, side: Array) -> dict[int, list[Any]]:
        flags = defaultdict(list)
        for index, flag in zip(side.tolist(), self.x, strict=True):
            flags[index].append(flag)
        return flags

    def fill_quotas(self) -> None:
        for institution, quota in enumerate(self._quotas):
            self.model.add(self.total(self._of_institution[institution]) == quota)

    def forbid_claims(self) -> None:
        """No triple outside the assignment is wanted by the household, the apartment and the institution."""
        household, apartment, institution = self._sides
        # The household has as good an apartment; or the apartment has gone to a higher institution,
        # or to this one for a better pair; or the institution prefers the pair that the household has.
        content = self._any_so_far(household, self._level)
        taken = self._any_so_far(
            apartment, self._standing * (int(self._rank.max(initial=0)) + 1) + self._rank
        )
        kept = self._any_so_far(household * len(self._quotas) + institution, self._rank)
        order = np.lexsort((self._rank, institution)).tolist()
        for index, offers in groupby(order, institution.tolist().__getitem__):
            quota = self._quotas[index]
            full: Any = None
            used = RunningSum(self, quota)
            for offer in offers:
                self.watch_deadline()
                reasons = [content[offer], taken[offer], kept[offer]]
                if used.most >= quota:  # or better pairs have used the quota up
                    earlier, full = full, self.flag()
                    self.model.add(used.value() >= quota).only_enforce_if(full)
                    if earlier is not None:
                        self.model.add_implication(earlier, full)
                        self.model.add_implication(full, ~self.x[offer])
                    reasons.append(full)
                self.model.add_bool_or(reasons)
                used.add(self.x[offer])

    def _any_so_far(self, owner: Array, key: Array) -> list[Any]:
        """For each triple: is one of the same owner chosen, with a key no greater?"""
        result: list[Any] = [None] * len(self.x)
        order, keys = np.lexsort((key, owner)).tolist(), key.tolist()
        for _, offers in groupby(order, owner.tolist().__getitem__):
            self.watch_deadline()
            earlier: list[Any] = []
            for _, run in groupby(offers, keys.__getitem__):
                tied = list(run)
                parts = [*earlier, *(self.x[offer] for offer in tied)]
                earlier = parts if len(parts) == 1 else [self.flag()]
                if len(parts) > 1:
                    self.model.add_exactly_one([*parts, ~earlier[0]])
                for offer in tied:
                    result[offer] = earlier[0]
        return result

    def improve_on(self, levels: Array, housed: Array) -> None:
        """Every household keeps its level or better, and one does better."""
        held = levels[self._sides[0]]
        for offer in np.flatnonzero(self._level > held).tolist():
            self.model.add_bool_or([~self.x[offer]])
        for household in housed.tolist():
            self.model.add_bool_or(self.of_household[household])
        self.model.add_bool_or([self.x[offer] for offer in np.flatnonzero(self._level < held).tolist()])

    def chosen(self) -> Array:
        return np.flatnonzero([self.holds(flag) for flag in self.x])
