"""A matching as its mechanism saw it: why each family is nowhere better, who waits, and the cutoffs.

`explain`, the report, the board, the notices and the published lists all ask here, so they cannot disagree.
The market is taken under the round's terms, with each set of linked families as one family wherever the
mechanisms and the checks take it so.
"""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations_with_replacement, islice, takewhile
from typing import NamedTuple

import numpy as np

from knapmatch.model.admissions.linking import has_only_links, leaders_of, of_leaders
from knapmatch.model.admissions.merit import ORDINARY
from knapmatch.model.admissions.reserves import ReservedRoom, queue_with
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, Indices, Mask
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.faults import bar_on
from knapmatch.model.indexed.placement import Placement
from knapmatch.model.results import reasons
from knapmatch.model.results.reasons import Absence, Merit, Reason, Rivals, Shortage
from knapmatch.model.rooms.room import Room
from knapmatch.model.two_sided.outlook import Outlook, why_nowhere

# Sets tried in looking for the fewest families that would have to move. If raised, the answer is more
# often the very fewest, and takes longer.
_MOST_SETS = 5000


class Cutoff(NamedTuple):
    """Where one queue stands. Where nobody waits, or nobody got in ahead of them, there is no `last`."""

    locality: int
    seat_class: int | None  # a dimension, if the market has several classes of seat
    placed: int
    waiting: list[int]
    last: int | None  # the last admitted ahead of all who wait, but for those guaranteed or lifted
    points: float | None  # by which that one got in


def why_not_allowed(core: Core, family: int, locality: int) -> reasons.Barred | reasons.TooLarge | None:
    """Say why a family may not go to a locality, whoever else is placed there; or give None if it may."""
    if (bar := bar_on(core.spec, family, locality)) is not None:
        return reasons.Barred(bar)
    pinned = [other for other in core.space.pinned_at.get(locality, ()) if other != family]
    for others in [], pinned:
        if found := core.space.clash(locality, [*others, family]):
            return reasons.TooLarge(bool(others), core.space.cause(locality, *found))
    return None


class Outcome:
    """What is true of one feasible assignment. The `core` must be under the terms of its matching."""

    def __init__(self, core: Core, assignment: Assignment, moves_alone: bool = False) -> None:
        """With `moves_alone`, it answers for moving one family by hand, with no companion."""
        self.core = core
        self._assignment = assignment
        self._moves_alone = moves_alone
        is_linked = has_only_links(core.spec) and not moves_alone
        self._seen = core.linked if is_linked else core
        self._held = of_leaders(core.spec, assignment) if is_linked else assignment
        self._leader = leaders_of(core.spec) if is_linked else None
        self._left = core.space.capacities - core.space.loads(assignment)

    @cached_property
    def placement(self) -> Placement:
        """The assignment with its rooms and conditions, for trying moves."""
        return Placement(self._seen, self._held)

    def _one_for(self, family: int) -> int:
        """The family that stands for this one's set."""
        return family if self._leader is None else int(self._leader[family])

    def _members(self, families: Iterable[int]) -> list[int]:
        """Some families that stand for their sets, each followed by the rest of its set."""
        if self._leader is None:
            return list(families)
        return [member for family in families for member in self.core.companions.get(family, [family])]

    def companions(self, family: int) -> list[int]:
        """The others with whom a family counts as one."""
        return [member for member in self._members([family]) if member != family]

    # At one locality

    def why_not_at(self, family: int, locality: int) -> Reason:
        """Say why a family is not at a locality."""
        core, seen, one = self.core, self._seen, self._one_for(family)
        company = [family, *self.companions(family)]
        for member in company:
            if (bar := bar_on(core.spec, member, locality)) is not None:
                return reasons.Barred(bar, None if member == family else member)
        if too_large := why_not_allowed(seen, one, locality):
            return too_large
        if core.spec.terms.withdrawn.intersection(company):
            return reasons.Withdrawn()
        obstacle = self.placement.rooms[locality].obstacle(one)
        if pinned := [member for member in company if member in core.spec.pinned]:
            return reasons.Pinned(obstacle is None, None if family in pinned else pinned[0])
        if len(company) > 1 and core.has_preferences and not self._prefers(one, locality):
            return reasons.NotWantedByAll([f for f in company if locality not in core.listed.row(f)[0]])
        if obstacle is not None:
            is_full = (self._left[locality][seen.space.sizes[one] > 0] == 0).all()
            return reasons.NoRoom(locality, obstacle, self._shortages(one, locality), bool(is_full))
        condition = self._condition_against(one, locality)
        return reasons.HasRoom() if condition is None else reasons.BreaksCondition(condition)

    def _prefers(self, family: int, locality: int) -> bool:
        listed, levels = self._seen.listed.row(family)
        return bool(locality in listed[levels < self._levels[family]])

    @cached_property
    def _levels(self) -> Array:
        return self._seen.levels(self._held)

    def _shortages(self, family: int, locality: int) -> list[Shortage]:
        space, spec = self._seen.space, self._seen.spec
        shortages = []
        for d in np.flatnonzero(space.sizes[family] > self._left[locality]).tolist():
            load = Fraction(int(space.capacities[locality, d] - self._left[locality, d]), spec.scale[d])
            shortages.append(
                Shortage(d, load + space.exact_size(family, d) - (spec.capacities[locality][d] or 0))
            )
        return shortages

    def _condition_against(self, family: int, locality: int) -> str | None:
        """The sentence of the condition that bars a move for which there is room, if one does."""
        seen = self._seen
        if not seen.conditions:
            return None
        moves = self.placement.moves_to(family, locality)
        can_follow = all(
            seen.space.unpinned[f] and not why_not_allowed(seen, f, locality) for f, _, _ in moves
        )
        if self._moves_alone or not (can_follow and self.placement.fit(moves)):
            moves = [move for move in moves if move[0] == family]
        condition = self.placement.conditions.objection(moves)
        return condition.standing(self._held) if condition else None

    def rivals(self, family: int, locality: int) -> Rivals | None:
        """Say who holds the room that a family lacks; or, if there is room, who else waits for it."""
        seen, one = self._seen, self._one_for(family)
        reason = self.why_not_at(family, locality)
        if not isinstance(reason, reasons.NoRoom | reasons.HasRoom):
            return None
        ranked, tiers = seen.ranking(locality)
        tier = tiers[ranked == one][0]
        here = self._held[ranked] == locality
        if isinstance(reason, reasons.HasRoom):
            wanted = seen.choices.applicants[locality]
            is_ahead = seen.desired(self._held)[wanted] & (seen.choices.tier[wanted] < tier)
            ahead = self._members(seen.choices.family[wanted[is_ahead]].tolist())
            return reasons.OthersWait(self._merit(locality) or "priority", len(ahead)) if ahead else None
        if locality in seen.spec.reserves:
            return self._by_reserves(one, locality, queue_with(one, tier, ranked[here], tiers[here]))
        return self._holders(one, locality, ranked[here], tiers[here] - tier)

    def _merit(self, locality: int) -> Merit | None:
        spec = self._seen.spec
        if locality in spec.priorities or self._seen.rankings.merit.matters or spec.has_costs:
            return "priority"
        if spec.scores is None:
            return None
        return "score band" if spec.bands else "score"

    def _by_reserves(self, family: int, locality: int, queue: list[int]) -> reasons.ByReserves:
        """`queue` has the family among the occupants."""
        room = ReservedRoom(self._seen.space, locality)
        chosen = room.chosen(queue)
        lower = queue[queue.index(family) + 1 :]
        displaced = [other for other in queue if other not in chosen] if family in chosen else []
        groups = dict.fromkeys(name for other in lower for name in room.groups_of(other))
        return reasons.ByReserves(displaced, len(lower), list(groups))

    def _holders(self, family: int, locality: int, occupants: Indices, below: Array) -> Rivals:
        """`below` is how many tiers each occupant stands below the family."""
        space = self._seen.space
        merit = self._merit(locality)

        def fits_beside(who: Mask) -> bool:
            return space.room(locality, occupants[who].tolist()).fits(family)

        def fewest_of(who: Mask) -> list[int]:
            room = space.room(locality, occupants.tolist())
            return self._members(_fewest_to_move(room, family, occupants[who][::-1].tolist(), space.kinds))

        if merit is not None and fits_beside(below <= 0):
            return reasons.Outranks(merit, fewest_of(below > 0))
        return reasons.Outranked(
            merit,
            has_equals=fits_beside(below < 0) or 0 in below,
            has_pinned=locality in space.pinned_at,
            lower=len(self._members(occupants[below > 0].tolist())),
            leaving=fewest_of(np.ones(len(occupants), bool)),
        )

    def explained(self, family: int, locality: int) -> str:
        """All that is known of why a family is not at a locality, in sentences."""
        spec = self.core.spec
        parts = self.why_not_at(family, locality), self.rivals(family, locality)
        sentences = [part.sentence(spec) for part in parts if part is not None]
        is_own_bar = isinstance(parts[0], reasons.Barred) and parts[0].companion is None
        if (others := self.companions(family)) and not is_own_bar:
            lead = reasons.as_one_family(spec, others)
            sentences.insert(0, f"{lead[0].upper()}{lead[1:]}.")
        return " ".join(sentences)

    # Over all localities

    def absences(self, families: Sequence[int] | None = None) -> dict[int, Absence]:
        """Say why each of these unplaced families is so; by default all of them, in the user's order."""
        seen = self._seen
        if families is None:
            families = [f for f in self.core.spec.families.given if self._assignment[f] == UNPLACED]
        if not families:
            return {}
        ones = np.unique(list(map(self._one_for, families)))
        outlook = Outlook(seen, self._held, self._left, ones)
        found: dict[int, Absence] = {}
        found |= why_nowhere(seen, ones[(outlook.nearest == UNPLACED)[ones] & seen.space.unpinned[ones]])
        found |= dict.fromkeys(seen.spec.terms.withdrawn, reasons.Withdrawn())
        found |= {one: self._why_left_out(one, outlook) for one in ones.tolist() if one not in found}
        return {family: found[self._one_for(family)] for family in families}

    def why_unplaced(self, families: Sequence[int] | None = None) -> dict[int, str]:
        """The same, each as a clause."""
        spec = self.core.spec
        clauses = {}
        for family, absence in self.absences(families).items():
            clauses[family] = absence.clause(spec)
            if (others := self.companions(family)) and not isinstance(absence, reasons.Withdrawn):
                clauses[family] += f" ({reasons.as_one_family(spec, others)})"
        return clauses

    def _why_left_out(self, family: int, outlook: Outlook) -> Absence:
        seen = self._seen
        room_at = int(outlook.room_at[family])
        if room_at == UNPLACED:
            nearest = int(outlook.nearest[family])
            is_limited = nearest in seen.space.limited
            return reasons.NoRoomAnywhere(nearest, [] if is_limited else self._shortages(family, nearest))
        if outlook.best_score[family] < 0 and not seen.spec.has_costs and not self.companions(family):
            return reasons.ScoresNegative()
        place = outlook.listed_room.get(family, room_at)
        is_unlisted = seen.has_preferences and family not in outlook.listed_room
        return reasons.RoomLeft(place, self._condition_against(family, place), is_unlisted)

    # Queues

    @cached_property
    def _without_pins(self) -> Core:
        return Core(dataclasses.replace(self._seen.spec, pinned={}))

    @cached_property
    def _queues(self) -> list[list[int]]:
        """Those who wait at each locality. One that only the pinned keep out waits too, as they may leave."""
        queues = _desiring(self._seen, self._held)
        if pinned := self._seen.spec.pinned:
            freed = _desiring(self._without_pins, self._held)
            for locality in self._seen.space.pinned_at:
                waiting = [family for family in freed[locality] if family not in pinned]
                if set(waiting) > set(queues[locality]):
                    queues[locality] = waiting
        return queues

    def waiting_lists(self) -> list[list[int]]:
        """For each locality, those who would rather be there, in the order in which they would be offered."""
        return list(map(self._members, self._queues))

    def cutoffs(self) -> list[Cutoff]:
        """One for each locality in the user's order, or for each of its classes that has or lacks anyone."""
        space = self.core.space
        classes = None if space.seat_classes is None or space.unit_sizes else space.seat_classes.tolist()
        members = self._seen.space.members(self._held)
        found = []
        for locality in self.core.spec.localities.given:
            placed, waiting = members[locality].tolist(), self._queues[locality]
            queue = self._without_the_raised(locality, placed + waiting) if waiting else []
            for seat_class in range(space.sizes.shape[1]) if classes else [None]:
                own, waits, ordered = (
                    [f for f in self._members(row) if not classes or classes[f] == seat_class]
                    for row in (placed, waiting, queue)
                )
                if own or waits or not classes:
                    last, points = self._last_admitted(locality, ordered if waits else [])
                    found.append(Cutoff(locality, seat_class, len(own), waits, last, points))
        return found

    def _last_admitted(self, locality: int, queue: list[int]) -> tuple[int | None, float | None]:
        """Of a set, that is its member with the fewest points."""
        ahead = list(takewhile(lambda family: self._held[self._one_for(family)] == locality, queue))
        if not ahead:
            return None, None
        one = self._one_for(ahead[-1])
        members = np.array([family for family in self._members([one]) if family in ahead])
        last = members[np.argmin(self.core.rankings.merit.points.of(members, locality))]
        return int(last), float(self._seen.rankings.merit.points.of(np.array([one]), locality)[0])

    def _without_the_raised(self, locality: int, families: list[int]) -> list[int]:
        """Put some families in a locality's order, and leave out those who are guaranteed or lifted there."""
        rankings = self._seen.rankings
        ranked, _ = rankings.among(locality, np.array(families))
        if locality in self._seen.space.pinned_at and not np.isin(families, ranked).all():
            ranked, _ = self._without_pins.rankings.among(locality, np.array(families))
        ordinary = ranked[rankings.merit.standing(ranked, locality) == ORDINARY]
        return list(filter(set(families).__contains__, ordinary.tolist()))


def _desiring(core: Core, assignment: Assignment) -> list[list[int]]:
    choices = core.choices
    desired = core.desired(assignment)
    return [choices.family[entries[desired[entries]]].tolist() for entries in choices.applicants]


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
