"""Each locality's knapsack, solved exactly by dynamic programming on the items that are in doubt.

At the capacity prices, a locality would take just the items with a positive gain. Making that fit
loses the gain of each item that is *flipped*, in or out, and the price of the room left unused. Flips
are tried from the cheapest up, and sets of them that leave the same room are merged. Families come in
few sizes and dear flips are never reached, so there are few such states.
"""

from typing import NamedTuple

import numpy as np

from knapmatch_solvers.compiled.kernel import inner, kernel
from knapmatch_solvers.control import Control
from knapmatch_solvers.program import Array, Indices, Mask, Sizes, Values

WIDTH = 3  # dimensions in a knapsack; any others are only priced
_SPELL = 1_000_000  # items and states visited between two looks at the time; more is slower to stop
_DOUBLINGS = 24  # of a ceiling, in search of the least loss; more finds it from a worse first guess


class Knapsacks(NamedTuple):
    """The items and the room of every locality. A locality's items are next to each other."""

    first_item: Indices  # of each locality, with one more at the end
    size: Sizes  # items x WIDTH
    room: Sizes  # localities x WIDTH
    price: Values  # localities x WIDTH


class Scratch(NamedTuple):
    """Working memory for one knapsack at a time, since the kernels make no arrays."""

    flips: Indices  # items, the cheapest first
    left: Sizes  # states x WIDTH: the room left
    cost: Values  # of each state's flips
    parent: Indices
    flip: Indices  # the one that led from the parent
    beaten: Array  # the pass in which a cheaper way to the same room was found
    live: Indices  # the states that further flips may still improve on
    slot: Indices  # where each state is in `table`
    table: Array  # a hash table of states, -1 where empty; its length is a power of two
    largest: Array  # among the flips, in each dimension


def scratch(states: int = 1 << 14, flips: int = 200) -> Scratch:
    """Make working memory. With more states and flips, harder knapsacks are solved exactly."""

    def whole(shape: int | tuple[int, int]) -> Sizes:
        return np.zeros(shape, np.int64)

    return Scratch(
        flips=whole(flips),
        left=whole((states, WIDTH)),
        cost=np.zeros(states),
        parent=whole(states),
        flip=whole(states),
        beaten=whole(states),
        live=whole(states),
        slot=whole(states),
        table=whole(4 * states) - 1,
        largest=np.zeros(WIDTH),
    )


@inner
def _begin(
    sacks: Knapsacks, work: Scratch, gain: Values, locality: int, forced: int, ceiling: float
) -> tuple[int, float]:
    """Set up the first state and the flips under the ceiling, which is lowered if they are too many."""
    for d in range(WIDTH):
        work.left[0, d] = sacks.room[locality, d]
        work.largest[d] = 1.0
    flips = 0
    for item in range(sacks.first_item[locality], sacks.first_item[locality + 1]):
        if (gain[item] > 0) != (item == forced):
            for d in range(WIDTH):
                work.left[0, d] -= sacks.size[item, d]
        cost = abs(gain[item])
        if item == forced or cost >= ceiling:
            continue
        place = flips
        while place and abs(gain[work.flips[place - 1]]) > cost:
            work.flips[place] = work.flips[place - 1]
            place -= 1
        work.flips[place] = item
        flips += 1
        if flips == len(work.flips):
            flips -= 1
            ceiling = abs(gain[work.flips[flips]])
        for d in range(WIDTH):
            work.largest[d] = max(work.largest[d], sacks.size[item, d])
    work.cost[0] = abs(gain[forced]) if forced >= 0 else 0.0
    work.parent[0] = -1
    work.beaten[0] = flips
    work.live[0] = 0
    return flips, ceiling


@inner
def _loss(sacks: Knapsacks, work: Scratch, locality: int, state: int) -> float:
    """Return a state's loss if no more is flipped."""
    loss: float = work.cost[state]
    for d in range(WIDTH):
        loss += sacks.price[locality, d] * work.left[state, d] if work.left[state, d] >= 0 else np.inf
    return loss


@inner
def _least_to_come(sacks: Knapsacks, work: Scratch, locality: int, state: int, cost: float) -> float:
    """Return the least further loss if at least one more is flipped, and none for less than `cost`."""
    least = cost
    for d in range(WIDTH):
        left = work.left[state, d]
        rate = cost / work.largest[d]
        least = max(least, -left * rate if left < 0 else left * min(rate, sacks.price[locality, d]))
    return least


@inner
def _is_new(work: Scratch, state: int, turn: int) -> bool:
    """Enter a state in the table, unless the same room has been reached as cheaply."""
    mask = len(work.table) - 1
    left = work.left
    slot = (left[state, 0] * 7919 + left[state, 1] * 104_729 + left[state, 2] * 1_299_709) & mask
    while work.table[slot] >= 0:
        other = work.table[slot]
        if (
            left[other, 0] == left[state, 0]
            and left[other, 1] == left[state, 1]
            and left[other, 2] == left[state, 2]
        ):
            if work.cost[other] <= work.cost[state]:
                return False
            work.beaten[other] = turn
            break
        slot = (slot + 1) & mask
    work.table[slot] = state
    work.slot[state] = slot
    return True


@inner
def _least_loss(
    sacks: Knapsacks, work: Scratch, gain: Values, locality: int, forced: int, ceiling: float
) -> tuple[float, int, int]:
    """Return the least loss, its state, and the work done.

    If the least loss is not found, the first two are something that it is not below, and -1.
    """
    visits = sacks.first_item[locality + 1] - sacks.first_item[locality]
    flips, ceiling = _begin(sacks, work, gain, locality, forced, ceiling)
    best = ceiling
    best_state = -1
    states = 1
    living = 1
    _is_new(work, 0, 0)
    if _loss(sacks, work, locality, 0) < best:
        best = _loss(sacks, work, locality, 0)
        best_state = 0
    for turn in range(flips):
        item = work.flips[turn]
        kept = 0
        first_new = states
        cost = abs(gain[item])
        sign = 1 if gain[item] > 0 else -1
        if states + living >= len(work.cost):  # whatever is not found yet has a flip at least this dear
            best = min(best, cost)
            break
        visits += living
        for position in range(living):
            state = work.live[position]
            if (
                work.beaten[state] < turn
                or work.cost[state] + _least_to_come(sacks, work, locality, state, cost) >= best
            ):
                continue
            work.live[kept] = state
            kept += 1
            for d in range(WIDTH):
                work.left[states, d] = work.left[state, d] + sign * sacks.size[item, d]
            work.cost[states] = work.cost[state] + cost
            work.parent[states] = state
            work.flip[states] = item
            work.beaten[states] = flips
            if _is_new(work, states, turn):
                if _loss(sacks, work, locality, states) < best:
                    best = _loss(sacks, work, locality, states)
                    best_state = states
                states += 1
        for state in range(first_new, states):
            work.live[kept + state - first_new] = state
        living = kept + states - first_new
        if not living:
            break
    for state in range(states):
        work.table[work.slot[state]] = -1
    return best, best_state, visits


@kernel
def pack_some(
    sacks: Knapsacks,
    work: Scratch,
    gain: Values,
    localities: Indices,
    forced: Indices,
    losses: Values,
    taken: Mask,
    allowance: int,
) -> int:
    """Begin `pack`'s tasks until the `allowance` of work is used up. Gives the number done."""
    for task in range(len(localities)):
        if allowance <= 0:
            return task
        locality = localities[task]
        ceiling = losses[task]
        state = -1
        for _ in range(1 if forced[task] >= 0 else _DOUBLINGS):
            losses[task], state, visits = _least_loss(sacks, work, gain, locality, forced[task], ceiling)
            allowance -= visits
            if state >= 0 or losses[task] < ceiling:
                break
            ceiling *= 2
        if forced[task] < 0:
            for item in range(sacks.first_item[locality], sacks.first_item[locality + 1]):
                taken[item] = gain[item] > 0
            while state > 0:
                taken[work.flip[state]] = gain[work.flip[state]] <= 0
                state = work.parent[state]
    return len(localities)


def pack(
    sacks: Knapsacks,
    work: Scratch,
    gain: Values,
    localities: Indices,
    forced: Indices,
    losses: Values,
    taken: Mask,
    control: Control,
) -> None:
    """For each of some localities, replace a ceiling in `losses` by the least loss, if that is lower.

    An item in `forced` must be flipped. Where there is none, the ceiling is raised until the least loss
    is found, and the items taken are flagged. No loss is ever overstated: any that there is no time for
    is given as zero.
    """
    done = 0
    while done < len(localities) and control.left:
        done += pack_some(sacks, work, gain, localities[done:], forced[done:], losses[done:], taken, _SPELL)
    losses[done:] = 0
