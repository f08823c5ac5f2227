"""Why a family is not somewhere, and the least that would change it.

`run`, `check`, `explain` and the report all ask here, so they give the same cause.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, islice

import numpy as np

from knapmatch.model.admissions.reserves import ReservedRoom, queue_with
from knapmatch.model.admissions.terms import WITHDRAWN
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import Array, Assignment, Indices, Mask
from knapmatch.model.basics.wording import count, some
from knapmatch.model.indexed.core import Core
from knapmatch.model.rooms.placement import Placement
from knapmatch.model.rooms.room import Room
from knapmatch.model.two_sided.outlook import Outlook, why_nowhere

# Sets tried in looking for the fewest families that would have to move. If raised, the answer is more
# often the very fewest, and takes longer.
_MOST_SETS = 5000


class Reasons:
    """Statements that are true of one feasible assignment."""

    def __init__(self, core: Core, assignment: Assignment) -> None:
        self._core = core
        self._assignment = assignment
        self._left = core.space.capacities - core.space.loads(assignment)

    @cached_property
    def placement(self) -> Placement:
        """The assignment with its rooms and conditions, for trying moves."""
        return Placement(self._core, self._assignment)

    def _condition_against(self, family: int, locality: int) -> str | None:
        """The condition that bars a move for which there is room, if one does."""
        core = self._core
        if not core.conditions:
            return None
        moves = self.placement.moves_to(family, locality)
        can_follow = all(core.space.unpinned[f] and core.why_not(f, locality) is None for f, _, _ in moves)
        if not (can_follow and self.placement.fit(moves)):
            moves = [move for move in moves if move[0] == family]
        condition = self.placement.conditions.objection(moves)
        return condition.standing(self._assignment) if condition else None

    def why_not_at(self, family: int, locality: int) -> str:
        """Say why a family is not at a locality, and who would have to move for it to fit."""
        core = self._core
        if barred := core.why_not(family, locality):
            return f"It is not allowed there: {barred}."
        if family in core.spec.terms.withdrawn:
            return "The family has withdrawn, so it was not considered."
        if not core.space.unpinned[family]:
            return "The family is pinned, so it was not considered."
        ranked, tiers = core.ranking(locality)
        here = self._assignment[ranked] == locality
        tier = tiers[ranked == family][0]
        obstacle = core.space.room(locality, ranked[here].tolist()).obstacle(family)
        if obstacle is None and (condition := self._condition_against(family, locality)):
            return f"It has room for the family, but the move would break a condition: {condition}"
        if obstacle is None:
            return f"It has room for the family.{self._others_waiting(locality, tier)}"
        if locality in core.spec.reserves:
            holders = self._by_reserves(family, locality, queue_with(family, tier, ranked[here], tiers[here]))
        else:
            holders = self._holders(family, locality, ranked[here], tiers[here] - tier)
        return f"{self._obstacle(family, locality, obstacle)} {holders}"

    def _by_reserves(self, family: int, locality: int, queue: list[int]) -> str:
        """Say how a full locality's reserves treat a family. `queue` has it among the occupants."""
        spec = self._core.spec
        room = ReservedRoom(self._core.space, locality)
        chosen = room.chosen(queue)
        if family in chosen:
            passed = some(spec.families[other] for other in queue if other not in chosen)
            return f"By its priorities and reserves, it would take the family in place of {passed}."
        lower = queue[queue.index(family) + 1 :]
        if not lower:
            return "Every seat is held by a family of higher or equal priority, or by one that is pinned."
        groups = some(dict.fromkeys(name for other in lower for name in room.groups_of(other)))
        return (
            f"The {count(len(lower), 'family')} of lower priority there would come first, by the seats that "
            f"are reserved for {groups}."
        )

    def lack_of_room(self, family: int, locality: int) -> str | None:
        """Why a family that is allowed at a locality does not fit there, if it does not."""
        obstacle = self.placement.rooms[locality].obstacle(family)
        return self._obstacle(family, locality, obstacle) if obstacle else None

    def _merit(self, locality: int) -> str | None:
        """Return the word for what orders the families at a locality, or None if everyone is tied."""
        spec = self._core.spec
        if locality in spec.priorities or self._core.rankings.merit.matters:
            return "priority"
        if spec.scores is None:
            return None
        if spec.has_costs:
            return "priority"
        return "score band" if spec.bands else "score"

    def _others_waiting(self, locality: int, tier: int) -> str:
        choices = self._core.choices
        wanted = choices.applicants[locality]
        ahead = int((self._core.desired(self._assignment)[wanted] & (choices.tier[wanted] < tier)).sum())
        if not ahead:
            return ""
        return f" {count(ahead, 'family')} of higher {self._merit(locality)} would also rather be there."

    def _obstacle(self, family: int, locality: int, obstacle: str) -> str:
        if obstacle == "houses":
            return "No suitable house is free, however its families are rearranged."
        if obstacle == "one group only":
            return "It takes one group only, and has another."
        if obstacle != "capacity":
            return "Its own constraint rules the family out beside those placed there."
        shortage = self._shortage(family, locality)
        needed = self._core.space.sizes[family] > 0
        if (self._left[locality][needed] == 0).all():
            return f"{self._core.spec.localities[locality]} is full: it is short of {shortage}."
        return f"It is short of {shortage}."

    def _shortage(self, family: int, locality: int) -> str:
        """The room that would have to be freed or added."""
        space = self._core.space
        spec = self._core.spec
        parts = []
        for d in np.flatnonzero(space.sizes[family] > self._left[locality]).tolist():
            load = Fraction(int(space.capacities[locality, d] - self._left[locality, d]), spec.scale[d])
            short = load + space.exact_size(family, d) - (spec.capacities[locality][d] or 0)
            places = count(plain(short), "place")
            parts.append(places if spec.dimensions == ("size",) else f"{places} for {spec.dimensions[d]}")
        return " and ".join(parts)

    def _holders(self, family: int, locality: int, occupants: Indices, below: Array) -> str:
        """Who holds the room. `below` is how many tiers each occupant stands below the family."""
        space = self._core.space
        merit = self._merit(locality)
        pinned = " and pinned families" if locality in space.pinned_at else ""
        if space.room(locality, occupants[below <= 0].tolist()).fits(family):
            return self._making_way(family, locality, occupants, below > 0, f" of lower {merit}")
        least = self._making_way(family, locality, occupants, np.ones(len(occupants), bool), "")
        if merit is None:
            return f"The room is held by other families{pinned}, and nobody has priority there. {least}"
        by_higher_alone = not space.room(locality, occupants[below < 0].tolist()).fits(family)
        or_equal = "" if by_higher_alone and 0 not in below else " or equal"
        higher = f"families of higher{or_equal} {merit}{pinned}"
        if lower := int((below > 0).sum()):
            without = f"Even without the {count(lower, 'family')} of lower {merit} there, it would not fit"
            return f"{without} beside the {higher}. {least}"
        return f"The room is held by {higher}. {least}"

    def _making_way(self, family: int, locality: int, occupants: Indices, movable: Mask, which: str) -> str:
        """Say which of the `movable` occupants would have to leave. `which` describes them."""
        room = self._core.space.room(locality, occupants.tolist())
        leaving = _fewest_to_move(room, family, occupants[movable][::-1].tolist(), self._core.space.kinds)
        names = some(self._core.spec.families[other] for other in leaving)
        outcome = "free the room" if self._core.conditions else "be enough"
        return f"Moving {count(len(leaving), 'family')}{which} ({names}) would {outcome}."

    def why_unplaced(self, families: Indices | None = None) -> dict[int, str]:
        """A short reason for each of these unplaced families; by default for all, in the user's order."""
        core = self._core
        if families is None:
            families = np.array([f for f in core.spec.families.given if self._assignment[f] == UNPLACED], int)
        if not len(families):
            return {}
        outlook = Outlook(core, self._assignment, self._left, families)
        nowhere = why_nowhere(
            core, families[(outlook.nearest == UNPLACED)[families] & core.space.unpinned[families]]
        )
        nowhere |= dict.fromkeys(core.spec.terms.withdrawn, WITHDRAWN)
        return {f: nowhere.get(f) or self._why_left_out(f, outlook) for f in families.tolist()}

    def _why_left_out(self, family: int, outlook: Outlook) -> str:
        core = self._core
        names = core.spec.localities
        room_at = int(outlook.room_at[family])
        if outlook.best_score[family] < 0 and room_at != UNPLACED and not core.spec.has_costs:
            return (
                "every score that it has is negative, so placing it would lower the total; if these are "
                "costs, give them as a table named costs, or else use --place-all"
            )
        if room_at == UNPLACED:
            nearest = int(outlook.nearest[family])
            shortage = None if nearest in core.space.limited else self._shortage(family, nearest)
            closest = f"; the closest is {names[nearest]}, which is short of {shortage}" if shortage else ""
            return f"no room is left for it at any locality that may take it{closest}"
        place = outlook.listed_room.get(family, room_at)
        if condition := self._condition_against(family, place):
            return f"room is left at {names[place]}, but a condition keeps it out: {condition.rstrip('.')}"
        if family in outlook.listed_room or not core.has_preferences:
            return f"room is left at {names[place]}, but it was not placed there"
        return f"room is left for it only at localities that it did not list, such as {names[room_at]}"


def _fewest_to_move(room: Room, family: int, movable: list[int], kinds: Array) -> list[int]:
    """Find the fewest occupants whose going lets the family in.

    If that takes too long, the result may be larger, but each of its families is needed.
    """

    def is_enough(leaving: Sequence[int]) -> bool:
        for other in leaving:
            room.remove(other)
        fits = room.fits(family)
        for other in leaving:
            room.add(other)
        return fits

    needed = list(movable)
    for other in reversed(movable):
        needed.remove(other)
        if not is_enough(needed):
            needed.append(other)
    alike = defaultdict(list)
    for other in movable:
        alike[kinds[other]].append(other)
    smaller = (
        Counter(mix) for size in range(1, len(needed)) for mix in combinations_with_replacement(alike, size)
    )
    for mix in islice(smaller, _MOST_SETS):
        leaving = [other for kind, number in mix.items() for other in alike[kind][:number]]
        if is_enough(leaving):
            return sorted(leaving)
    return sorted(needed)
