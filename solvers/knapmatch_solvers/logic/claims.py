"""Matchings in which certain claims are honoured, as a CP-SAT model: stability and its relatives."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby, pairwise

import numpy as np

from knapmatch_solvers.backends.with_cpsat import Expression, Flag, Inequality, Logic, RunningSum
from knapmatch_solvers.control import Control
from knapmatch_solvers.fair.ranked import Ranked
from knapmatch_solvers.problem import Rules
from knapmatch_solvers.program import Array, Indices


class Claims(Logic):
    """A model of the feasible matchings, which each ``forbid_`` method narrows."""

    def __init__(self, ranked: Ranked, control: Control) -> None:
        super().__init__(control)
        self.ranked = ranked
        self._family: list[int] = ranked.family.tolist()
        self._sizes: list[list[int]] = ranked.sizes.tolist()
        self.x: dict[int, Flag] = {}  # for each usable pair: is it chosen?
        self.content: list[Flag] = []  # for each pair: is the family there, or somewhere it likes as much?
        self._never = self.model.new_constant(0)
        self._place_families()
        self.pairs_at: dict[int, list[int]] = defaultdict(list)
        for pair in np.argsort(ranked.tier, kind="stable").tolist():
            self.pairs_at[int(ranked.locality[pair])].append(pair)
        self._groups: dict[int, dict[int, Flag]] = {}
        self._tenancies: dict[int, list[tuple[int, int, Flag]]] = {}
        for locality, pairs in self.pairs_at.items():
            self.watch_deadline()
            self._keep_within_room(locality, [pair for pair in pairs if pair in self.x])

    def _place_families(self) -> None:
        ranked = self.ranked
        level = self.ranked.level.tolist()
        if ranked.required[np.setdiff1d(np.arange(len(ranked.required)), ranked.family)].any():
            self.model.add_bool_or([])
        for family, pairs in groupby(range(len(level)), self._family.__getitem__):
            self.watch_deadline()
            content = self._never
            for _, run in groupby(pairs, level.__getitem__):
                tied = list(run)
                self.x.update({pair: self.flag() for pair in tied if ranked.usable[pair]})
                parts = [self.x[pair] for pair in tied if pair in self.x]
                if content is not self._never:
                    parts.append(content)
                if len(parts) > 1:
                    content = self.flag()
                    self.model.add_exactly_one([*parts, ~content])
                elif parts:
                    content = parts[0]
                self.content += [content] * len(tied)
            if ranked.required[family]:
                self.model.add_bool_or([content])

    def _size(self, pair: int) -> list[int]:
        return self._sizes[self._family[pair]]

    def _keep_within_room(self, locality: int, pairs: list[int]) -> None:
        flags = [self.x[pair] for pair in pairs]
        for d, capacity in enumerate(self.ranked.capacities[locality].tolist()):
            weights = [self._size(pair)[d] for pair in pairs]
            if sum(weights) > capacity:
                self.model.add(self.total(flags, weights) <= capacity)
        rules = self.ranked.rules.get(locality, Rules())
        if rules.groups is not None:
            present = self._groups[locality] = defaultdict(self.flag)
            for pair in pairs:
                self.model.add_implication(self.x[pair], present[rules.groups[self._family[pair]]])
            self.model.add_at_most_one(list(present.values()))
        if rules.houses is not None:
            tenancies = self._tenancies[locality] = []
            takers = defaultdict(list)
            housed = [(self._family[pair], [~self.x[pair]]) for pair in pairs]
            for family, absent in [*housed, *((family, []) for family in rules.residents)]:
                options = {house: self.flag() for house in rules.houses.get(family, ())}
                self.model.add_exactly_one([*options.values(), *absent])
                for house, flag in options.items():
                    takers[house].append(flag)
                    tenancies.append((family, house, flag))
            for flags in takers.values():
                self.model.add_at_most_one(flags)

    def _tiers(self, locality: int, tiers: Array) -> Iterator[list[int]]:
        self.watch_deadline()
        return (list(run) for _, run in groupby(self.pairs_at[locality], tiers.__getitem__))

    def forbid_blocking(
        self, tiers: Array, skipped: frozenset[int], excuses: list[Flag] | None = None
    ) -> None:
        """Require each pair to be content, crowded out by families of its tier and above, or excused.

        With all `tiers` equal, this forbids waste. Localities in `skipped` are left to the caller.
        """
        for locality in sorted(self.pairs_at.keys() - skipped):
            capacities = self.ranked.capacities[locality].tolist()
            loads = [RunningSum(self, capacity) for capacity in capacities]
            anyone = RunningSum(self)
            locked = self._locks(locality, tiers) if locality in self._tenancies else None
            for tier in self._tiers(locality, tiers):
                for pair in tier:
                    if pair in self.x:
                        anyone.add(self.x[pair])
                        for load, size in zip(loads, self._size(pair), strict=True):
                            load.add(self.x[pair], size)
                crowded: dict[tuple[int, int], Flag] = {}
                for pair in tier:
                    reasons = [self.content[pair]]
                    if excuses:
                        reasons.append(excuses[pair])
                    for d, size in enumerate(self._size(pair)):
                        if size and loads[d].most + size > capacities[d]:
                            if (d, size) not in crowded:
                                crowded[d, size] = self._implying(loads[d].value() > capacities[d] - size)
                            reasons.append(crowded[d, size])
                    if locality in self._groups and anyone.most:
                        reasons.append(self._other_group(locality, pair, anyone))
                    if locked is not None:
                        reasons.append(self._implying(locked[self._family[pair]] <= int(tiers[pair])))
                    self.model.add_bool_or(reasons)

    def _implying(self, condition: Inequality) -> Flag:
        """Return a new flag that can be true only if the condition holds."""
        flag = self.flag()
        self.model.add(condition).only_enforce_if(flag)
        return flag

    def _other_group(self, locality: int, pair: int, anyone: RunningSum) -> Flag:
        """Return a flag that can be true only if a group other than the family's holds the locality."""
        groups = self.ranked.rules[locality].groups
        flag = self._implying(anyone.value() >= 1)
        assert groups is not None
        if (own := self._groups[locality].get(groups[self._family[pair]])) is not None:
            self.model.add_implication(flag, ~own)
        return flag

    def _locks(self, locality: int, tiers: Array) -> dict[int, Expression]:
        """For each family, a tier such that families from there upwards hold every house it can reach.

        A house is locked at a tier if its tenant is of that tier or above, and all the tenant's other
        houses are locked there too. A family whose houses are all locked has no augmenting path.
        """
        rules = self.ranked.rules[locality]
        model = self.model
        assert rules.houses is not None
        tier_of = {self._family[pair]: int(tiers[pair]) for pair in self.pairs_at[locality]}
        never = max(tier_of.values()) + 1
        house_lock: dict[int, Expression] = defaultdict(lambda: model.new_int_var(0, never, ""))
        options_lock = {}
        options_of = {family: rules.houses.get(family, ()) for family in (*tier_of, *rules.residents)}
        for options in dict.fromkeys(options_of.values()):
            options_lock[options] = model.new_int_var(0, never, "")
            for house in options:
                model.add(options_lock[options] >= house_lock[house])
        tenants = defaultdict(list)
        for family, house, flag in self._tenancies[locality]:
            model.add(house_lock[house] >= options_lock[options_of[family]]).only_enforce_if(flag)
            model.add(house_lock[house] >= tier_of.get(family, 0)).only_enforce_if(flag)
            tenants[house].append(~flag)
        for house, lock in house_lock.items():
            model.add(lock == never).only_enforce_if(tenants[house])
        return {family: options_lock[options] for family, options in options_of.items()}

    def _cutoff(self, pairs: list[int]) -> Callable[[int], Flag]:
        """Add a cutoff to a queue of pairs. Return whether it lets in anyone of a tier below a given one."""
        tier = self.ranked.tier
        placeable = [pair for pair in pairs if pair in self.x]
        numbers = sorted({int(tier[pair]) for pair in placeable})
        reached = {number: self.flag() for number in numbers}  # may anyone of this tier be placed?
        for higher, lower in pairwise(numbers):
            self.model.add_implication(reached[lower], reached[higher])
        for pair in placeable:
            self.model.add_implication(self.x[pair], reached[int(tier[pair])])
        flags = [*reached.values(), self._never]
        return lambda given: flags[bisect_right(numbers, given)]

    def forbid_envy(self, reach: Array) -> None:
        """Require a family to be content at a locality that takes anyone of a tier below its `reach`."""
        for pairs in self.pairs_at.values():
            self.watch_deadline()
            is_passed = self._cutoff(pairs)
            for pair in pairs:
                if (passed := is_passed(reach[pair])) is not self._never:
                    self.model.add_implication(passed, self.content[pair])

    def forbid_strong_envy(self) -> None:
        """Require a placed family to fit beside its placed equals and all above it who want the place.

        Only the dimensions in which it has size count. So each dimension has a cutoff, and the room must hold
        the families placed and those who wait above it.
        """
        for locality, pairs in self.pairs_at.items():
            self.watch_deadline()
            for d, capacity in enumerate(self.ranked.capacities[locality].tolist()):
                users = [pair for pair in pairs if self._size(pair)[d]]
                if sum(self._size(pair)[d] for pair in users) <= capacity:
                    continue
                is_passed = self._cutoff(users)
                claims = [(self.x[pair], pair) for pair in users if pair in self.x]
                for pair in users:
                    if (passed := is_passed(self.ranked.tier[pair])) is not self._never:
                        waits = self.flag()
                        self.model.add_bool_or([~passed, self.content[pair], waits])
                        claims.append((waits, pair))
                sizes = [self._size(pair)[d] for _, pair in claims]
                self.model.add(self.total([flag for flag, _ in claims], sizes) <= capacity)

    def chosen(self) -> Indices:
        """Return the pairs in the latest solution."""
        return np.array([pair for pair, flag in self.x.items() if self.holds(flag)], int)

    def suggest(self, pairs: Indices) -> None:
        """Have the next search try these pairs first."""
        self.model.clear_hints()
        wanted = set(pairs.tolist())
        for pair, flag in self.x.items():
            self.model.add_hint(flag, pair in wanted)
