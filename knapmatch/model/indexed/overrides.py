"""Allowed priority violations (Dur, Gitmez and Yilmaz 2019, Section 2.2).

Under the paper's Assumption 1 they come down to one number for each family at each locality: its
*reach*, the lowest priority tier that may be placed ahead of it. With nothing allowed, the reach is
the family's own tier, since overriding an equal is no violation.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from knapmatch.model.basics.types import Array, Indices, Mask
from knapmatch.model.errors import refusal
from knapmatch.model.spec import Override, Spec

ANYONE = 2**31 - 1  # the reach of a family that everyone may override


class OverrideLimits:
    """A market's consent and override rules, sorted by locality."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._everywhere = np.zeros(len(spec.families), bool)
        self._rules: dict[int | None, list[Override]] = defaultdict(list)
        for family, places in spec.consent.items():
            self._everywhere[family] = places is None
            for place in places or ():
                self._rules[place].append(Override(place, family))
        for rule in spec.overrides:
            self._rules[rule.locality].append(rule)

    def at(self, locality: int, families: Indices, tiers: Array) -> Array:
        """The reach of each family in a locality's ranking."""
        reach = np.where(self._everywhere[families], ANYONE, tiers)
        rules = self._rules[None] + self._rules[locality]
        if not rules:
            return reach
        position = {family: i for i, family in enumerate(families.tolist())}
        pairs: dict[int, set[int]] = defaultdict(set)
        for rule in rules:
            if rule.family is not None and rule.family not in position:
                continue  # it has no priority here to give up
            if rule.family is not None and rule.by is not None:
                if rule.by in position:
                    pairs[position[rule.family]].add(position[rule.by])
                continue
            whose: int | slice | Mask = slice(None)
            if rule.family is not None:
                whose = position[rule.family]
            elif rule.tier is not None:
                whose = tiers == rule.tier
            limit = ANYONE if rule.down_to_tier is None else min(rule.down_to_tier, ANYONE)
            if rule.down_to is not None:
                limit = self._cutoff_tier(locality, rule, position, tiers)
            reach[whose] = np.maximum(reach[whose], limit)
        for holder, others in pairs.items():
            self._require_no_gap(locality, holder, others, reach[holder], families, tiers)
            reach[holder] = max(reach[holder], tiers[max(others)])
        return reach

    def _cutoff_tier(self, locality: int, rule: Override, position: Mapping[int, int], tiers: Array) -> int:
        """The tier of a rule's cutoff family, which may be listed without being allowed there."""
        if rule.down_to is not None and rule.down_to in position:
            return int(tiers[position[rule.down_to]])
        listed, given = self._spec.priorities.get(locality, (tiers[:0], tiers[:0]))
        found = given[listed == rule.down_to]
        if not len(found) and rule.locality is not None and rule.down_to is not None:
            raise refusal(
                "overrides",
                f"{self._spec.families[rule.down_to]} has no priority at "
                f"{self._spec.localities[locality]}, so it cannot be a cutoff there",
            )
        return int(found[0]) if len(found) else -1

    def _require_no_gap(
        self, locality: int, holder: int, others: set[int], reach: int, families: Indices, tiers: Array
    ) -> None:
        """Refuse if one of `others` may override `holder`, while someone ranked between them may not."""
        last = max(others)
        between = np.flatnonzero((tiers > reach) & (tiers <= tiers[last]))
        skipped = next((i for i in between.tolist() if i not in others), None)
        if skipped is not None:
            i, middle, j = (self._spec.families[families[k]] for k in (holder, skipped, last))
            raise refusal(
                "overrides",
                f"Assumption 1 fails at {self._spec.localities[locality]} for the triple ({i}, {middle}, "
                f"{j}): {j} may override {i}, but {middle}, who ranks below {i} and no lower than {j}, "
                f"may not",
            )
