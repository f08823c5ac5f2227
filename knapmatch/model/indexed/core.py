"""A market in indices: who is allowed where, in which order, and who wants what."""

import contextlib
import copy
import dataclasses
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import Unpack

import numpy as np

from knapmatch.model.admissions.guarantees import ending_at_guarantees
from knapmatch.model.admissions.linking import linked_spec
from knapmatch.model.admissions.terms import details_of, terms_in
from knapmatch.model.arguments.registry import conditions_of
from knapmatch.model.basics.lists import UNPLACED, Lists, dense_ranks, grouped
from knapmatch.model.basics.types import Array, Assignment, FamilyId, Indices, LocalityId, Mask, Values
from knapmatch.model.conditions.condition import MarketCondition
from knapmatch.model.errors import InputError, Problems, refusal
from knapmatch.model.indexed.admission_checks import check_admissions
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.faults import InfeasibleResult, all_faults, why_barred
from knapmatch.model.indexed.overrides import OverrideLimits
from knapmatch.model.indexed.rankings import Ranking, Rankings
from knapmatch.model.matching import Matching, MatchingDetails, Move, Trade
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import Spec, Terms

UNLISTED = 2**30  # the level of a place that is not in the family's list; being unplaced is one worse

_FEW = 16  # pairs, that are quicker looked up one by one


class Core:
    """What algorithms read. Each part is derived when it is first needed.

    Pinned families are in no ranking and have no choices; `space` has set their room aside.
    With `keep_unfit`, explicit priority lists keep the families that do not fit even alone.
    """

    def __init__(self, spec: Spec, space: Space | None = None, keep_unfit: bool = False) -> None:
        self.spec = spec
        self.space = space or Space(spec)
        self.n = len(spec.families)
        self.m = len(spec.localities)
        self.rankings = Rankings(spec, self.space, keep_unfit)
        self._has_whole_positions = not self.rankings.is_open.any()  # in `choices`
        self._settled: Core | None = None  # the latest result of `under`
        self._made: tuple[Matching | None, Assignment] = None, np.zeros(0, np.int32)  # the latest matching

    def check(self) -> None:
        """Refuse arguments that contradict one another."""
        problems = Problems()
        self.space.check(problems)
        for family, locality in self.spec.pinned.items():
            if reason := why_barred(self.spec, family, locality):
                name, place = self.spec.families[family], self.spec.localities[locality]
                problems.add("pinned", f"{name} is not allowed at {place}: {reason}", "infeasible", [name])
        if self.spec.group_floors and (self.spec.scores is None or self.spec.has_costs):
            problems.add("group_floors", "a floor on a mean score needs scores, and this market has none")
        problems.check()
        check_admissions(self.space, problems)
        problems.check()
        if self.spec.overrides:
            for locality in range(self.m):
                self.reach(locality)

    @cached_property
    def conditions(self) -> list[MarketCondition]:
        """The market's conditions on the whole matching."""
        return conditions_of(self.space, self.pair_scores)

    @cached_property
    def companions(self) -> dict[int, list[int]]:
        """For each family that must stay with others: all of them, itself too."""
        return {family: families for families in self.spec.together for family in families}

    @cached_property
    def with_unfit(self) -> "Core":
        """The view that MRDA and SOFM take."""
        return Core(self.spec, self.space, keep_unfit=True) if self.spec.priorities else self

    @cached_property
    def linked(self) -> "Core":
        """The view in which each set that stays together is one family."""
        return Core(linked_spec(self.spec, self.listed)) if self.spec.together else self

    def under(self, terms: Terms) -> "Core":
        """The same market once a round of admissions has settled these terms."""
        spec = self.spec
        if terms == spec.terms:
            return self
        if self._settled is None or self._settled.spec.terms != terms:
            pinned, guaranteed = (
                {family: locality for family, locality in places.items() if family not in terms.withdrawn}
                for places in (spec.pinned, spec.guaranteed)
            )
            self._settled = Core(dataclasses.replace(spec, terms=terms, pinned=pinned, guaranteed=guaranteed))
        return self._settled

    def with_unlimited_room(self) -> "Core":
        """The same market with no capacities."""
        unlimited: list[list[Fraction | None]] = [[None] * len(self.spec.dimensions)] * self.m
        return Core(dataclasses.replace(self.spec, capacities=unlimited))

    def with_seed(self, seed: int) -> "Core":
        """The same market under another lottery. What does not depend on that is not derived again."""
        space = copy.copy(self.space)
        space.spec = dataclasses.replace(self.spec, seed=seed)
        core = Core(space.spec, space)
        if not self.listed.ties().any():
            choices = self.choices
            keys = core.rankings.lottery.keys(choices.family, choices.locality)
            queue = np.lexsort((*keys, choices.tier, choices.locality))
            first = np.searchsorted(choices.locality[queue], choices.locality[queue])
            position = np.empty_like(choices.position)
            position[queue] = np.arange(len(queue)) - first
            core.listed = self.listed
            core.choices = dataclasses.replace(choices, position=position)
            core._has_whole_positions = False
        return core

    def judging(self, matching: object) -> "Core":
        """The market under the terms that a matching carries, if it carries any."""
        return self.under(terms_in(self.spec, matching.details)) if isinstance(matching, Matching) else self

    @property
    def lottery(self) -> Indices:
        """All families, the luckiest first."""
        return self.rankings.lottery.order

    def ranking(self, locality: int) -> Ranking:
        """The families allowed at a locality, highest priority first, and the tier of each."""
        return self.rankings.at(locality)

    def allowed(self, locality: int) -> Indices:
        """The families allowed at a locality, in rising order."""
        return self.rankings.allowed(locality)

    @cached_property
    def _reaches(self) -> OverrideLimits:
        return OverrideLimits(self.spec)

    def reach(self, locality: int) -> Array:
        """Beside `ranking`: the lowest tier that may override each family's priority."""
        return self._reaches.at(locality, *self.ranking(locality))

    @cached_property
    def entry_reach(self) -> Array:
        """The reach of each entry of `choices`."""
        if self.spec.consent or self.spec.overrides:
            return self.reach_of(self.ranked_choices)
        return self.choices.tier.copy()

    def reach_of(self, choices: Choices) -> Array:
        """For each entry of some choices in whole rankings, the lowest tier that may override it."""
        reach = choices.tier.copy()
        if self.spec.consent or self.spec.overrides:
            for locality, entries in enumerate(choices.applicants):
                reach[entries] = self.reach(locality)[choices.position[entries]]
        return reach

    @property
    def has_preferences(self) -> bool:
        """Do the families have lists, given or derived from the scores?"""
        return self.spec.preferences is not None or self.spec.unranked == "last"

    def require_preferences(self, call: str) -> None:
        """Refuse a market with no preferences, in the name of `call`."""
        if not self.has_preferences and self.n:
            raise InputError(
                f"{call} needs preferences, and this market has none: add them, draw simulated ones, "
                'or rank localities by score with unranked="last"'
            )

    @cached_property
    def listed(self) -> Lists:
        """Each family's whole list with its levels, ties broken by a lottery among localities."""
        lists = self.spec.preferences or Lists.from_pairs(self.n, *np.zeros((3, 0), np.int32))
        if self.spec.guaranteed:
            lists = ending_at_guarantees(lists, self.rankings.merit.guaranteed)
        if self.spec.unranked == "last":
            lists = self._with_unlisted(lists)
        if not (tied := lists.ties()).any():
            return lists
        blocks = np.concatenate([[0], np.cumsum(~tied)])
        order = np.lexsort((self.rankings.lottery.locality_tickets[lists.items], blocks))
        return Lists(lists.start, lists.items[order], lists.values)

    def _with_unlisted(self, lists: Lists) -> Lists:
        cost = np.full((self.n, self.m), np.nan)
        for locality in range(self.m):
            families = self.allowed(locality)
            cost[families, locality] = -self.scores_at(locality, families)
        owners = lists.owners()
        cost[owners, lists.items] = np.nan
        cost[list(self.spec.guaranteed)] = np.nan
        order = np.argsort(cost, axis=1)
        cost = np.take_along_axis(cost, order, axis=1)
        first = np.zeros(self.n, np.int32)
        np.maximum.at(first, owners, lists.values + 1)
        extra = ~np.isnan(cost)
        return Lists.from_pairs(
            self.n,
            np.concatenate([owners, np.nonzero(extra)[0]]),
            np.concatenate([lists.items, order[extra]]),
            np.concatenate([lists.values, (dense_ranks(cost) + first[:, None])[extra]]),
        )

    @cached_property
    def choices(self) -> Choices:
        """The pairs that are both listed and allowed. Their positions only order a locality's applicants."""
        return Choices.build(self.listed, self.m, self.rankings.among)

    @cached_property
    def ranked_choices(self) -> Choices:
        """The same entries, with each position an index into the locality's whole `ranking`."""
        return self.choices if self._has_whole_positions else self.in_whole_rankings(self.listed)

    def in_whole_rankings(self, lists: Lists) -> Choices:
        """The allowed pairs of some lists, with each position an index into the locality's `ranking`."""
        return Choices.build(lists, self.m, lambda locality, _: self.ranking(locality))

    @cached_property
    def strict_preferences(self) -> bool:
        """Is there no tie between two allowed localities in any family's list?"""
        level, family = self.choices.level, self.choices.family
        return not ((level[1:] == level[:-1]) & (family[1:] == family[:-1])).any()

    @cached_property
    def strict_priorities(self) -> bool:
        """Is there no tie between two families that list the same locality?"""
        return all(np.diff(self.choices.tier[entries]).all() for entries in self.choices.applicants)

    def levels(self, assignment: Assignment) -> Array:
        """Where each family's place stands in its own list: lower is better."""
        levels = np.where(assignment == UNPLACED, UNLISTED + 1, UNLISTED)
        owners = self.listed.owners()
        here = self.listed.items == assignment[owners]
        levels[owners[here]] = self.listed.values[here]
        return levels

    def stated_levels(self, assignment: Assignment) -> Array:
        """As `levels`, for what we say of a result: a guaranteed place that is not listed is no choice."""
        levels = self.levels(assignment)
        for family, locality in self.spec.guaranteed.items():
            if assignment[family] == locality and not self.has_listed(family, locality):
                levels[family] = UNLISTED
        return levels

    def has_listed(self, family: int, locality: int) -> bool:
        """Is a locality in a family's list, other than by a guarantee?"""
        stated = self.spec.preferences if self.spec.guaranteed.get(family) == locality else self.listed
        return stated is not None and locality in stated.row(family)[0]

    def changes(self, before: Assignment, after: Assignment) -> tuple[Mask, Mask]:
        """Flags for who is better off, and who is worse off. A move to an unlisted locality is no gain.

        An unlisted place ranks after the family's list and above being unplaced, but only the one that
        it starts at does. So a move between two of them counts as worse, and one from unplaced as neither.
        """
        earlier, later = self.levels(before), self.levels(after)
        displaced = (earlier == UNLISTED) & (later == UNLISTED) & (after != before)
        return (later < earlier) & (later < UNLISTED), (later > earlier) | displaced

    def desired(self, assignment: Assignment) -> Mask:
        """For each entry of `choices`: would the family rather be there?"""
        return np.asarray(self.choices.level < self.levels(assignment)[self.choices.family])

    def scores_at(self, locality: int, families: Indices) -> Values:
        """The scores of allowed pairs; zeros if the market has none."""
        if self.spec.scores is None:
            return np.zeros(len(families))
        scored, values = self.spec.scores.row(locality)
        return values[np.searchsorted(scored, families)]

    def pair_scores(self, family: Indices, locality: Indices) -> Values:
        """The same, for allowed pairs at any localities."""
        scores = np.zeros(len(family))
        if self.spec.scores is not None and len(family) < _FEW:
            return np.array([self.scores_at(k, f) for f, k in zip(family, locality, strict=True)], float)
        if self.spec.scores is not None:
            order, start = grouped(locality, self.m)
            by_family = np.zeros(self.n)
            for k in np.flatnonzero(np.diff(start)).tolist():
                scored, values = self.spec.scores.row(k)
                by_family[scored] = values
                pairs = order[start[k] : start[k + 1]]
                scores[pairs] = by_family[family[pairs]]
        return scores

    def scores(self, assignment: Assignment) -> Values:
        """Each family's score under a feasible assignment."""
        scores, placed = np.zeros(self.n), np.flatnonzero(assignment != UNPLACED)
        scores[placed] = self.pair_scores(placed, assignment[placed])
        return scores

    def assignment(self, matching: object, name: str = "matching") -> Assignment:
        """A user's matching in indices. A family that it leaves out is unplaced."""
        latest, assignment = self._made
        if matching is latest and latest is not None:
            return assignment.copy()
        if not isinstance(matching, Mapping):
            tip = "; pass its .matching" if hasattr(matching, "matching") else ""
            kind = type(matching).__name__
            raise refusal(name, f"expected a mapping from family to locality, not {kind}{tip}")
        result = [UNPLACED] * self.n
        with contextlib.suppress(KeyError, TypeError):  # as is usual, every id is known
            families = self.spec.families.index
            places = self.spec.localities.index | {None: UNPLACED}
            for who, place in zip(matching, matching.values(), strict=True):
                result[families[who]] = places[place]
            return np.array(result, np.int32)
        problems = Problems()
        for family, where, place in self.spec.families.entries(matching, name, problems):
            if place is not None:
                result[family] = self.spec.localities.find(place, where, problems) or 0
        problems.check()
        return np.array(result, np.int32)

    def named(self, assignment: Assignment) -> dict[FamilyId, LocalityId | None]:
        """An assignment in the user's ids and row order."""
        families, places = self.spec.families, [*self.spec.localities.names, None]
        where = assignment.tolist()
        return {families.names[f]: places[where[f]] for f in families.given}

    def matching(
        self,
        assignment: Assignment,
        trades: list[list[Move]] | None = None,
        **details: Unpack[MatchingDetails],
    ) -> Matching:
        """The result for users. A trade is a list of (family, from, to) made together.

        Every matching that leaves the package is made here, and must first pass the independent check.
        """
        for _, sentence in all_faults(self.space, self.conditions, assignment):
            if self.spec.constraints:
                sentence += " Or else a function in constraints refuses a part of a set that it accepts."
            raise InfeasibleResult(sentence)
        families, places = self.spec.families, [*self.spec.localities.names, None]
        made = [
            Trade(number, families[family], places[origin], places[destination])
            for number, cycle in enumerate(trades or (), 1)
            for family, origin, destination in cycle
        ]
        if self.spec.simulated_preferences:
            details["simulated_preferences"] = True
        houses = self.space.houses(assignment)
        matching = Matching(self.named(assignment), houses, made, details_of(self.spec) | details)
        self._made = matching, assignment.astype(np.int32)
        return matching
