"""Simulated annealing over each family's cheapest options, with limits that may be broken for a while.

The energy is the regret of the options held, plus a charge on each limit for its excess or its slack.
The charges adapt: one grows while its limit is broken, and shrinks while it is not. So an excess
wanders from locality to locality until it meets some slack, which makes an ejection chain. A charge is
mostly a flat toll, so that a large family can start such a chain as easily as a small one.
"""

from typing import NamedTuple

import numpy as np

from knapmatch_solvers.compiled.kernel import inner, kernel
from knapmatch_solvers.compiled.randomness import below, next_random
from knapmatch_solvers.program import Array, Indices, Values

_LEAST_CHARGE = 0.1  # on a typical excess, in temperatures; more leaves even idle limits harder to break
_CHARGE_RANGE = 1e9  # the greatest charge over the least, which keeps it finite
_HOPE = 2  # temperatures that a second move is expected to save at most; more tries more pairs of moves


class Menu(NamedTuple):
    """What the families that can move may choose from. A family's options are next to each other."""

    family: Indices
    place: Indices  # a locality, or one past the last for staying out
    regret: Values
    first_use: Indices  # option `o` has the uses ``first_use[o]:first_use[o + 1]``
    limit: Indices  # of each use
    amount: Values
    first_option: Indices  # of each family, with one more at the end
    first_member: Indices  # where each place's part of `Walk.members` begins
    price: Values  # of each limit
    unit: Values  # a typical use of each limit
    toll: Values  # added to any excess or slack, so that a large one costs little more than a small one
    draws: Values  # from the exponential distribution; their number is a power of two


class Walk(NamedTuple):
    """The state of one annealing run."""

    held: Indices  # each family's option
    excess: Values  # each limit's use, less its supply
    over: Values  # the charge on a unit of excess
    under: Values  # the charge on a unit of slack, which is at most the price
    charged: Values  # on each limit, as it stands
    members: Indices  # the families at each place
    crowd: Array  # how many those are
    seat: Indices  # where each family is in `members`
    best: Indices  # the options of the best state that broke no limit
    least_loss: Values  # its distance from the price bound, as the one item
    seed: Array


@inner
def _charge(menu: Menu, walk: Walk, limit: int, excess: float) -> float:
    """Return the charge on a limit's excess or slack. Slack never costs more than its price."""
    too_much = walk.over[limit] * (menu.toll[limit] + excess)
    too_little = min(walk.under[limit] * (menu.toll[limit] - excess), -excess * menu.price[limit])
    return too_much if excess > 0 else too_little  # type: ignore[no-any-return]


@inner
def _count_uses(menu: Menu, walk: Walk, option: np.uint32, sign: float) -> float:
    """Add an option's uses, or take them away. Gives the change in the charges."""
    change = 0.0
    for use in range(menu.first_use[option], menu.first_use[option + 1]):
        limit = menu.limit[use]
        before = walk.excess[limit]
        after = before + sign * menu.amount[use]
        walk.excess[limit] = after
        change += _charge(menu, walk, limit, after) - _charge(menu, walk, limit, before)
    return change


@inner
def _relief(menu: Menu, walk: Walk, option: np.uint32) -> float:
    """Return the most that taking an option, or giving it up, can save in charges."""
    most = 0.0
    for use in range(menu.first_use[option], menu.first_use[option + 1]):
        most += walk.charged[menu.limit[use]]
    return most


@inner
def _least_cost(menu: Menu, walk: Walk, old: np.uint32, new: np.uint32) -> float:
    """Return what a move costs at the least. It is quick, and rules most moves out."""
    return menu.regret[new] - menu.regret[old] - _relief(menu, walk, old) - _relief(menu, walk, new)  # type: ignore[no-any-return]


@inner
def _try_move(menu: Menu, walk: Walk, old: np.uint32, new: np.uint32) -> float:
    """Count a move's uses, and return the change in energy. It must then be kept or undone."""
    charges = _count_uses(menu, walk, old, -1.0) + _count_uses(menu, walk, new, 1.0)
    return menu.regret[new] - menu.regret[old] + charges  # type: ignore[no-any-return]


@inner
def _undo_move(menu: Menu, walk: Walk, old: np.uint32, new: np.uint32) -> None:
    for use in range(menu.first_use[new], menu.first_use[new + 1]):
        walk.excess[menu.limit[use]] -= menu.amount[use]
    for use in range(menu.first_use[old], menu.first_use[old + 1]):
        walk.excess[menu.limit[use]] += menu.amount[use]


@inner
def _keep_move(menu: Menu, walk: Walk, new: np.uint32) -> None:
    """Bring the charges and the lists of members up to date with a move that has been tried."""
    family = menu.family[new]
    for option in (walk.held[family], new):
        for use in range(menu.first_use[option], menu.first_use[option + 1]):
            limit = menu.limit[use]
            walk.charged[limit] = _charge(menu, walk, limit, walk.excess[limit])
    origin = menu.place[walk.held[family]]
    destination = menu.place[new]
    walk.crowd[origin] -= 1
    last = walk.members[menu.first_member[origin] + walk.crowd[origin]]
    walk.members[walk.seat[family]] = last
    walk.seat[last] = walk.seat[family]
    walk.seat[family] = menu.first_member[destination] + walk.crowd[destination]
    walk.members[walk.seat[family]] = family
    walk.crowd[destination] += 1
    walk.held[family] = new


@inner
def _way_out(menu: Menu, walk: Walk, place: int, towards: int, bits: np.uint64) -> np.uint32:
    """Pick another option for a random family at a place: the one `towards` a place, if it has that."""
    family = walk.members[menu.first_member[place] + below(bits, walk.crowd[place])]
    first = menu.first_option[family]
    end = menu.first_option[family + 1]
    for option in range(first, end):
        if menu.place[option] == towards:
            return np.uint32(option)
    option = first + below(bits >> np.uint64(32), end - first - 1)
    return np.uint32(option + (option >= walk.held[family]))


@inner
def _adapt(menu: Menu, walk: Walk, temperature: float, rise: float, fall: float) -> None:
    """Change the charges, and keep the state if it is the best that breaks no limit."""
    loss = 0.0
    broken = False
    for limit in range(len(walk.excess)):
        excess = walk.excess[limit]
        floor = _LEAST_CHARGE * temperature / (menu.unit[limit] + menu.toll[limit])
        worth = -excess * menu.price[limit]
        broken |= excess > 0
        loss += worth
        walk.over[limit] = min(
            max(walk.over[limit] * (rise if excess > 0 else fall), floor), _CHARGE_RANGE * floor
        )
        is_cheap = excess < 0 and walk.under[limit] * (menu.toll[limit] - excess) < worth
        walk.under[limit] = max(walk.under[limit] * (rise if is_cheap else fall), floor)
        walk.charged[limit] = _charge(menu, walk, limit, excess)
    if broken:
        return
    for family in range(len(walk.held)):
        loss += menu.regret[walk.held[family]]
    if loss < walk.least_loss[0]:
        walk.least_loss[0] = loss
        for family in range(len(walk.held)):
            walk.best[family] = walk.held[family]


@kernel
def anneal(menu: Menu, walk: Walk, sweeps: int, temperature: float, rise: float, fall: float) -> None:
    """Advance the walk. Each sweep offers every option once, alone or with a family that makes way for it."""
    seed = walk.seed[0]
    mask = np.uint64(len(menu.draws) - 1)
    for _ in range(sweeps):
        for index in range(len(menu.family)):
            new = np.uint32(index)
            old = walk.held[menu.family[new]]
            if old == new:
                continue
            seed = next_random(seed)
            allowance = temperature * menu.draws[seed & mask]
            if _least_cost(menu, walk, old, new) > allowance + _HOPE * temperature:
                continue
            change = _try_move(menu, walk, old, new)
            if change <= allowance:
                _keep_move(menu, walk, new)
                continue
            if walk.crowd[menu.place[new]]:
                seed = next_random(seed)
                then = _way_out(menu, walk, menu.place[new], menu.place[old], seed)
                was = walk.held[menu.family[then]]
                if change + _try_move(menu, walk, was, then) <= allowance:
                    _keep_move(menu, walk, then)
                    _keep_move(menu, walk, new)
                    continue
                _undo_move(menu, walk, was, then)
            _undo_move(menu, walk, old, new)
        _adapt(menu, walk, temperature, rise, fall)
    walk.seed[0] = seed
