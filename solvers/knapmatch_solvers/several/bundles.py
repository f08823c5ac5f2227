"""The problem in which each family takes a bundle of pairs."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from knapmatch_solvers.problem import Problem
from knapmatch_solvers.program import Array, Choice, Indices, Mask, Sizes


@dataclass(frozen=True)
class Bundles(Problem):
    """Choose up to `most` pairs for each family, with one at most in each of the `sets` of localities.

    A *choice* is here the indices of the chosen pairs. A family that is `required` must have all its pairs.
    The *profile* of a choice counts the families with at least one pair, those with at least two, and so on.
    Of two profiles, the one that is greater where they first differ is the more even.
    """

    most: Array = field(kw_only=True)
    sets: tuple[Indices, ...] = field(kw_only=True)
    pinned: Indices = field(kw_only=True)  # the pairs that must be chosen
    least_profile: tuple[int, ...] = field(kw_only=True, default=())  # no choice may be less even

    @classmethod
    def of_one_each(cls, problem: Problem) -> "Bundles":
        """The usual problem, in which each family takes one pair at most."""
        parts = {each.name: getattr(problem, each.name) for each in fields(Problem)}
        return cls(**parts, most=np.ones(len(problem.sizes), int), sets=(), pinned=np.zeros(0, int))

    @property
    def lowest(self) -> float:
        return float(self.value[self.value < 0].sum()) + self.offset

    def nobody(self) -> Choice:
        return self.pinned

    def loads(self, choice: Choice) -> Sizes:
        loads = np.zeros_like(self.capacities)
        np.add.at(loads, self.locality[choice], self.sizes[self.family[choice]])
        return loads

    def counts(self, choice: Choice) -> Array:
        """Return how many pairs each family has."""
        return np.bincount(self.family[choice], minlength=len(self.sizes))

    def profile_of(self, counts: Array) -> tuple[int, ...]:
        """Return the profile of a choice in which the families have so many pairs."""
        with_exactly = np.bincount(counts, minlength=int(self.most.max(initial=0)) + 1)
        return tuple(np.cumsum(with_exactly[::-1])[::-1][1:].tolist())

    @cached_property
    def slots(self) -> tuple[Indices, Indices]:
        """For each place that a family may take: the family, and which of its places that is, from 0."""
        holder = np.repeat(np.arange(len(self.most)), self.most)
        return holder, np.arange(len(holder)) - np.searchsorted(holder, holder)

    @cached_property
    def memberships(self) -> list[Mask]:
        """For each set, a flag for each locality."""
        return [np.isin(np.arange(len(self.capacities)), members) for members in self.sets]

    def shortfall(self, choice: Choice) -> float:
        """Return 0 if a choice is feasible, and otherwise 1."""
        counts = self.counts(choice)
        family = self.family[choice]
        locality = self.locality[choice]

        def mixes_groups(place: int, groups: Indices | None) -> bool:
            return groups is not None and len(np.unique(groups[family[locality == place]])) > 1

        return float(
            (counts > self.most).any()
            or (counts < self.most)[self.required].any()
            or self.profile_of(counts) < self.least_profile
            or not np.isin(self.pinned, choice).all()
            or any(np.bincount(family[flags[locality]]).max(initial=0) > 1 for flags in self.memberships)
            or any(mixes_groups(place, rules.groups) for place, rules in self.rules.items())
            or bool(self.broken_rows(choice))
        )
