"""Simulated annealing over fair matchings, by deferred acceptance that can be rewound.

Each family has proposed down its list as far as its place. In each dimension, a locality's *cutoff* is the
first proposer in its queue that no longer fits beside the proposers above. With every family at the first
entry that clears the cutoffs, nobody has justified envy; and if all are of one size, that is stable.

A move breaks a tie another way, or *bans* an entry: the family is refused there, and keeps its claim. Every
fair matching can be reached so. The family takes back its proposals from that entry on, the cutoffs fall,
and it proposes again. Only the families that this disturbs are looked at.
"""

from typing import NamedTuple

import numpy as np

from knapmatch_solvers.compiled.kernel import inner, kernel
from knapmatch_solvers.compiled.randomness import below, next_random
from knapmatch_solvers.program import Array, Indices, Mask, Sizes, Values

TIE, TIER, BAN, UNBAN = range(4)  # the kinds of move
WORTH, APPEAL = range(2)
_NONE = -1
_USUALLY = 8  # one tie move in so many is at any proposal, the rest at the latest; more is more focused
_LONGEST_SHIFT = 12  # positions that a ban may move down a queue at once; more is bolder


class Sides(NamedTuple):
    """What never changes. A *slot* is a place in a family's list, and a *position* one in a queue."""

    first_slot: Indices  # of each family, with one more at the end
    first_position: Indices  # of each locality, with one more at the end
    family: Indices  # of each entry
    locality: Indices
    tie: Indices  # entries x 2: the first slot that the family likes as much, and the end of those
    tier: Indices  # entries x 2: the same for positions of equal priority
    size: Sizes  # families x dimensions
    room: Sizes  # localities x dimensions
    value: Values  # entries x 2: what each is worth, and its `APPEAL` to the search
    moves: Indices  # the kinds to draw from
    is_weak: bool  # does a family have to clear the cutoffs only in the dimensions that it uses?


class Orders(NamedTuple):
    """How the ties are broken, and which entries are banned."""

    listed: Indices  # the entry in each slot
    slot: Indices  # of each entry
    queue: Indices  # the entry at each position
    position: Indices  # of each entry
    is_banned: Mask


class Standing(NamedTuple):
    """Where deferred acceptance has come to."""

    reached: Indices  # each family's slot; the end of its list if it is unplaced
    cutoff: Indices  # localities x dimensions
    load: Sizes  # of the proposers above each cutoff
    total: Values  # the worth and the appeal of the places held


class Agenda(NamedTuple):
    """Working memory, since the kernels make no arrays."""

    disturbed: Indices  # a stack of entries
    flipped: Indices  # the entries whose bans the present move has changed
    counts: Indices  # how many each of those two holds
    seed: Array


@inner
def _draw(agenda: Agenda, number: int) -> int:
    agenda.seed[0] = next_random(agenda.seed[0])
    return np.int64(below(agenda.seed[0], number))  # type: ignore[return-value]


@inner
def _weight(sides: Sides, orders: Orders, entry: int, d: int) -> int:
    """Return the room that a proposal claims. Unless envy is weak, a ban shuts out everyone below."""
    if orders.is_banned[entry] and not sides.is_weak:
        return sides.room[sides.locality[entry], d] + 1  # type: ignore[no-any-return]
    return sides.size[sides.family[entry], d]  # type: ignore[no-any-return]


@inner
def _clears(sides: Sides, orders: Orders, now: Standing, entry: int) -> bool:
    for d in range(sides.size.shape[1]):
        is_below = orders.position[entry] >= now.cutoff[sides.locality[entry], d]
        if is_below and (sides.size[sides.family[entry], d] > 0 or not sides.is_weak):
            return False
    return not orders.is_banned[entry]


@inner
def _disturb(agenda: Agenda, entry: int) -> None:
    agenda.disturbed[agenda.counts[0]] = entry
    agenda.counts[0] += 1


@inner
def _step(sides: Sides, orders: Orders, now: Standing, family: int, by: int) -> int:
    """Move a family one slot down or up its list. Return the later of the two entries, if there is one."""
    before = now.reached[family]
    after = before + by
    now.reached[family] = after
    first = sides.first_slot[family]
    end = sides.first_slot[family + 1]
    for column in WORTH, APPEAL:
        if first <= before < end:
            now.total[column] -= sides.value[orders.listed[before], column]
        if first <= after < end:
            now.total[column] += sides.value[orders.listed[after], column]
    later = max(before, after)
    return orders.listed[later] if later < end else _NONE


@inner
def _propose(sides: Sides, orders: Orders, now: Standing, agenda: Agenda, entry: int) -> None:
    """Count a new proposal, and raise the cutoffs until those above them fit."""
    locality = sides.locality[entry]
    for d in range(sides.size.shape[1]):
        if orders.position[entry] < now.cutoff[locality, d]:
            now.load[locality, d] += _weight(sides, orders, entry, d)
        while now.load[locality, d] > sides.room[locality, d]:
            now.cutoff[locality, d] -= 1
            other = orders.queue[now.cutoff[locality, d]]
            reached = now.reached[sides.family[other]]
            if orders.slot[other] <= reached:
                now.load[locality, d] -= _weight(sides, orders, other, d)
                if orders.slot[other] == reached:
                    _disturb(agenda, other)


@inner
def _withdraw(sides: Sides, orders: Orders, now: Standing, agenda: Agenda, entry: int) -> None:
    """Stop counting a proposal, and lower the cutoffs past those who now fit."""
    locality = sides.locality[entry]
    for d in range(sides.size.shape[1]):
        if orders.position[entry] < now.cutoff[locality, d]:
            now.load[locality, d] -= _weight(sides, orders, entry, d)
        while now.cutoff[locality, d] < sides.first_position[locality + 1]:
            other = orders.queue[now.cutoff[locality, d]]
            if orders.slot[other] <= now.reached[sides.family[other]]:
                load = now.load[locality, d] + _weight(sides, orders, other, d)
                if load > sides.room[locality, d]:
                    break
                now.load[locality, d] = load
                _disturb(agenda, other)
            now.cutoff[locality, d] += 1


@kernel
def _rewind(sides: Sides, orders: Orders, now: Standing, agenda: Agenda, entry: int) -> None:
    """Take back a family's proposals from this entry on. Whoever then clears a better entry goes back."""
    slot = orders.slot[entry] - 1
    while True:
        family = sides.family[entry]
        while now.reached[family] > slot:
            left = _step(sides, orders, now, family, -1)
            if left != _NONE:
                _withdraw(sides, orders, now, agenda, left)
        while True:
            if not agenda.counts[0]:
                return
            agenda.counts[0] -= 1
            entry = agenda.disturbed[agenda.counts[0]]
            if _clears(sides, orders, now, entry):
                slot = orders.slot[entry]
                break


@kernel
def _settle(sides: Sides, orders: Orders, now: Standing, agenda: Agenda) -> None:
    """Let the disturbed families propose down their lists, until each clears an entry or has none left."""
    while agenda.counts[0]:
        agenda.counts[0] -= 1
        family = sides.family[agenda.disturbed[agenda.counts[0]]]
        while now.reached[family] < sides.first_slot[family + 1]:
            has_begun = now.reached[family] >= sides.first_slot[family]
            if has_begun and _clears(sides, orders, now, orders.listed[now.reached[family]]):
                break
            entry = _step(sides, orders, now, family, 1)
            if entry != _NONE:
                _propose(sides, orders, now, agenda, entry)


@inner
def _swap(items: Indices, places: Indices, one: int, other: int) -> None:
    """Swap two entries in the lists or in the queues."""
    places[one], places[other] = places[other], places[one]
    items[places[one]] = one
    items[places[other]] = other


@inner
def _note_flip(agenda: Agenda, entry: int) -> None:
    agenda.flipped[agenda.counts[1]] = entry
    agenda.counts[1] += 1


@inner
def _plan_tie(sides: Sides, orders: Orders, agenda: Agenda, entry: int) -> tuple[int, int]:
    """Pick an entry that its family likes as much, to change places with it in the list."""
    first = sides.tie[entry, 0]
    other = orders.listed[first + _draw(agenda, sides.tie[entry, 1] - first)]
    return (_NONE if other == entry else entry), other


@inner
def _plan_tier(sides: Sides, orders: Orders, now: Standing, agenda: Agenda, entry: int) -> tuple[int, int]:
    """Pick an entry of equal priority, to change places with it in the queue, if a cutoff is among them."""
    top = sides.tier[entry, 0]
    other = orders.queue[top + _draw(agenda, sides.tier[entry, 1] - top)]
    for d in range(sides.size.shape[1]):
        if other != entry and top <= now.cutoff[sides.locality[entry], d] < sides.tier[entry, 1]:
            return entry, other
    return _NONE, _NONE


@inner
def _plan_ban(sides: Sides, orders: Orders, now: Standing, agenda: Agenda, family: int) -> tuple[int, int]:
    """Ban a family's place, and half of the time some of its next choices too."""
    reached = now.reached[family]
    left = sides.first_slot[family + 1] - reached
    if not left:
        return _NONE, _NONE
    for slot in range(reached, reached + 1 + _draw(agenda, left) * _draw(agenda, 2)):
        if not orders.is_banned[orders.listed[slot]]:
            _note_flip(agenda, orders.listed[slot])
    return orders.listed[reached], orders.listed[reached]


@inner
def _plan_unban(sides: Sides, orders: Orders, agenda: Agenda, entry: int) -> tuple[int, int]:
    """Lift a family's bans, half of the time only from this entry on."""
    family = sides.family[entry]
    first = orders.slot[entry] if _draw(agenda, 2) else sides.first_slot[family]
    for slot in range(first, sides.first_slot[family + 1]):
        if orders.is_banned[orders.listed[slot]]:
            _note_flip(agenda, orders.listed[slot])
    if not agenda.counts[1]:
        return _NONE, _NONE
    lifted = agenda.flipped[0]
    lower = orders.position[lifted] + 1 + _draw(agenda, _LONGEST_SHIFT)
    if sides.is_weak or _draw(agenda, 2) or lower >= sides.first_position[sides.locality[lifted] + 1]:
        return lifted, lifted
    _note_flip(agenda, orders.queue[lower])  # so the cutoff falls a little, and not all the way
    return lifted, orders.queue[lower]


@inner
def _plan(sides: Sides, orders: Orders, now: Standing, agenda: Agenda, kind: int) -> tuple[int, int]:
    """Draw a move: the two entries to rewind to, and the bans to flip. `_NONE` if it would change nothing."""
    family = _draw(agenda, len(now.reached))
    first = sides.first_slot[family]
    proposals = min(now.reached[family] + 1, sides.first_slot[family + 1]) - first
    if not proposals:
        return _NONE, _NONE
    entry = orders.listed[first + _draw(agenda, proposals)]
    if kind == TIE:
        latest = orders.listed[first + proposals - 1]
        return _plan_tie(sides, orders, agenda, latest if _draw(agenda, _USUALLY) else entry)
    if kind == TIER:
        return _plan_tier(sides, orders, now, agenda, entry)
    if kind == BAN:
        return _plan_ban(sides, orders, now, agenda, family)
    return _plan_unban(sides, orders, agenda, entry)


@inner
def _edit(orders: Orders, agenda: Agenda, kind: int, one: int, other: int) -> None:
    """Make a move's change to the orders. Making it again undoes it."""
    if kind == TIE:
        _swap(orders.listed, orders.slot, one, other)
    if kind == TIER:
        _swap(orders.queue, orders.position, one, other)
    for index in range(agenda.counts[1]):
        orders.is_banned[agenda.flipped[index]] = not orders.is_banned[agenda.flipped[index]]


@inner
def _copy(source: Standing, target: Standing) -> None:
    for family in range(len(source.reached)):
        target.reached[family] = source.reached[family]
    for locality in range(source.cutoff.shape[0]):
        for d in range(source.cutoff.shape[1]):
            target.cutoff[locality, d] = source.cutoff[locality, d]
            target.load[locality, d] = source.load[locality, d]
    for column in WORTH, APPEAL:
        target.total[column] = source.total[column]


@kernel
def wander(
    sides: Sides,
    orders: Orders,
    now: Standing,
    kept: Standing,
    agenda: Agenda,
    allowances: Values,
    record: float,
) -> int:
    """Try a move for each allowance, and keep it if it loses no more appeal than that.

    It first settles whoever is disturbed. It stops early once the worth is above `record`, and returns the
    number of moves tried.
    """
    _settle(sides, orders, now, agenda)
    _copy(now, kept)
    for tried in range(len(allowances)):
        if now.total[WORTH] > record:
            return tried
        agenda.counts[1] = 0
        kind = sides.moves[_draw(agenda, len(sides.moves))]
        one, other = _plan(sides, orders, now, agenda, kind)
        if one == _NONE:
            continue
        _rewind(sides, orders, now, agenda, one)
        _rewind(sides, orders, now, agenda, other)
        _edit(orders, agenda, kind, one, other)
        _disturb(agenda, one)
        _disturb(agenda, other)
        _settle(sides, orders, now, agenda)
        if kept.total[APPEAL] - now.total[APPEAL] <= allowances[tried]:
            _copy(now, kept)
        else:
            _edit(orders, agenda, kind, one, other)
            _copy(kept, now)
    return len(allowances)
