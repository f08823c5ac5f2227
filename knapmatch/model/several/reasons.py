"""Why a family that takes several places has fewer than it wants, or is not somewhere."""

from collections import Counter

import numpy as np

from knapmatch.model.basics.wording import count, some
from knapmatch.model.results.reasons import HasRoom, NoRoom
from knapmatch.model.several.multi_place import Held, MultiPlaceMarket
from knapmatch.model.two_sided.outcome import why_not_allowed


class PlaceReasons:
    """Statements that are true of some feasible places."""

    def __init__(self, several: MultiPlaceMarket, held: Held) -> None:
        self._several = several
        self._held = held
        self._members = several.members(held)
        self._rooms = several.rooms(held)

    def why_short(self, family: int) -> str:
        """Say what stands in the way at the localities where a family could have had one more place."""
        several = self._several
        core = several.core
        own = self._held[family]
        options = several.choices[family] if core.has_preferences else self._allowed(family)
        others = [k for k in options if k not in own]
        scope = "that it lists and that may take it" if core.has_preferences else "that may take it"
        if not others:
            return f"there is no {'other ' * bool(own)}locality {scope}"
        free = [k for k in others if several.can_add(family, k, own)]
        if with_room := [core.spec.localities[k] for k in free if self._rooms[k].fits(family)]:
            condition = ", though a condition may stand in the way" * bool(core.conditions)
            return f"there is room for it at {some(with_room)}{condition}"
        causes = Counter(
            {"has no room for it": len(free), "clashes with its places": len(others) - len(free)}
        )
        return f"every {'other ' * bool(own)}locality {scope} {' or '.join(+causes)}"

    def _allowed(self, family: int) -> list[int]:
        rankings = self._several.core.rankings
        who = np.array([family])
        parts = [rankings.named_pairs(who), *rankings.open_pairs(who)]
        return sorted(locality for _, localities in parts for locality in localities.tolist())

    def why_not_at(self, family: int, locality: int) -> str:
        """Say why a family is not at a locality."""
        several = self._several
        names = several.spec.localities
        if barred := why_not_allowed(several.core, family, locality):
            return barred.sentence(several.spec)
        clashing = several.clashing(locality, self._held[family])
        sentences = [
            f"The family {'is pinned to' if k in several.pins[family] else 'has'} {names[k]}, "
            f"and may take only one of {several.clash(k, locality)}."
            for k in clashing
        ]
        if self._rooms[locality].fits(family):
            sentences.append(HasRoom(bool(several.core.conditions)).sentence(several.spec))
        else:
            sentences.append(self._lack_of_room(family, locality))
        return " ".join(sentences)

    def _lack_of_room(self, family: int, locality: int) -> str:
        several = self._several
        if (obstacle := self._rooms[locality].obstacle(family)) != "capacity":
            return NoRoom(locality, str(obstacle)).sentence(several.spec)
        members = self._members[locality]
        tiers = several.tiers(locality, [family, *members])
        lower = sum(tiers[other] > tiers[family] for other in members)
        if not lower:
            return "It has no room left for the family, and nobody there has lower priority."
        return f"It has no room left for the family. It holds {count(lower, 'family')} of lower priority."
