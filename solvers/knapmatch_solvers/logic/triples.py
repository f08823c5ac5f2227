"""Assignments of households to apartments through institutions, as a CP-SAT model."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from knapmatch_solvers.backends.with_cpsat import Flag, Logic, RunningSum
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Array, Indices


class Triples(Logic):
    """A flag for each acceptable (household, apartment, institution). Lower ranks are better."""

    def __init__(
        self,
        sides: tuple[Indices, Indices, Indices],
        level: Array,
        rank: Array,
        standing: Array,
        quotas: Sequence[int],
        control: Control,
    ) -> None:
        super().__init__(control)
        self._sides = sides
        self._level = level
        self._rank = rank
        self._standing = standing
        self._quotas = [min(quota, len(level) + 1) for quota in quotas]
        self.x = [self.flag() for _ in level]
        self.of_household, of_apartment, self._of_institution = (self._flags_by(side) for side in sides)
        for flags in (*self.of_household.values(), *of_apartment.values()):
            self.model.add_at_most_one(flags)
        for institution, flags in self._of_institution.items():
            self.model.add(self.total(flags) <= self._quotas[institution])

    def _flags_by(self, side: Indices) -> dict[int, list[Flag]]:
        flags = defaultdict(list)
        for index, flag in zip(side.tolist(), self.x, strict=True):
            flags[index].append(flag)
        return flags

    def fill_quotas(self) -> None:
        """Require every institution to fill its quota exactly."""
        for institution, quota in enumerate(self._quotas):
            self.model.add(self.total(self._of_institution[institution]) == quota)

    def forbid_claims(self) -> None:
        """Forbid any triple outside the assignment that all three of its sides would rather have."""
        household, apartment, institution = self._sides
        # The household has as good an apartment; or the apartment has gone to a higher institution,
        # or to this one for a better pair; or the institution prefers the pair that the household has.
        content = self._any_so_far(household, self._level)
        standing_then_rank = self._standing * (int(self._rank.max(initial=0)) + 1) + self._rank
        taken = self._any_so_far(apartment, standing_then_rank)
        kept = self._any_so_far(household * len(self._quotas) + institution, self._rank)
        order = np.lexsort((self._rank, institution)).tolist()
        for index, offers in groupby(order, institution.tolist().__getitem__):
            quota = self._quotas[index]
            full: Flag | None = None
            used = RunningSum(self, quota)
            for offer in offers:
                self.watch_deadline()
                reasons = [content[offer], taken[offer], kept[offer]]
                if used.most >= quota:  # or better pairs have used the quota up
                    earlier = full
                    full = self.flag()
                    self.model.add(used.value() >= quota).only_enforce_if(full)
                    if earlier is not None:
                        self.model.add_implication(earlier, full)
                        self.model.add_implication(full, ~self.x[offer])
                    reasons.append(full)
                self.model.add_bool_or(reasons)
                used.add(self.x[offer])

    def _any_so_far(self, owner: Array, key: Array) -> list[Flag]:
        """Return a flag for each triple: is one of the same owner chosen, with a key no greater?"""
        result: list[Flag] = [None] * len(self.x)
        order = np.lexsort((key, owner)).tolist()
        keys = key.tolist()
        for _, offers in groupby(order, owner.tolist().__getitem__):
            self.watch_deadline()
            earlier: list[Flag] = []
            for _, run in groupby(offers, keys.__getitem__):
                tied = list(run)
                parts = [*earlier, *(self.x[offer] for offer in tied)]
                if len(parts) == 1:
                    earlier = parts
                else:
                    earlier = [self.flag()]
                    self.model.add_exactly_one([*parts, ~earlier[0]])
                for offer in tied:
                    result[offer] = earlier[0]
        return result

    def improve_on(self, levels: Array, housed: Indices) -> None:
        """Require every household to keep its level or better, and one to do better."""
        held = levels[self._sides[0]]
        for offer in np.flatnonzero(self._level > held).tolist():
            self.model.add_bool_or([~self.x[offer]])
        for household in housed.tolist():
            self.model.add_bool_or(self.of_household[household])
        self.model.add_bool_or([self.x[offer] for offer in np.flatnonzero(self._level < held).tolist()])

    def chosen(self) -> Indices:
        """Return the triples in the latest solution."""
        return np.flatnonzero([self.holds(flag) for flag in self.x])
