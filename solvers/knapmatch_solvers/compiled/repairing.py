"""Working an excess away, with a weight on each limit that grows for as long as the limit stays broken.

Each step takes a locality that is in trouble, and makes the move or swap there that lowers the weighted
excess most. If none does, it tries every way of sharing some families between that locality and another.
If that fails too, the weights of the broken limits rise, until it pays to pass the excess on.

The objective is one more limit: the total must reach a target. No price is used, and every allowed pair is
open, so this works where prices cannot tell the localities apart.
"""

from typing import NamedTuple

import numpy as np

from knapmatch_solvers.compiled.kernel import inner, kernel
from knapmatch_solvers.compiled.randomness import below, next_random
from knapmatch_solvers.program import Array, Indices, Values

_NO_GAIN = 1e-9  # a fall in the weighted excess that may be only rounding
_MOST_PARTNERS = (
    1000  # families that one step tries to swap with; more is thorough, and slower in large markets
)
_SPLITS = 2  # other places that a step tries to share families with; more makes fewer, stronger steps
_DRAWS = 8  # of places, of which the one with most room is taken for that; more favours the roomiest


class Layout(NamedTuple):
    """A problem's *options*: its pairs, and then staying out for each family that may."""

    family: Indices
    place: Indices  # a locality, or one past the last for staying out
    value: Values
    first_option: Indices  # family `f` has the options ``of_family[first_option[f]:first_option[f + 1]]``
    of_family: Indices
    first_at: Indices  # and likewise for the options at each place
    at_place: Indices
    first_in_row: Indices  # and for those that each row holds
    in_row: Indices
    first_use: Indices  # option `o` has the uses of rows ``first_use[o]:first_use[o + 1]``
    row: Indices  # of each use
    amount: Values
    size: Values  # families x dimensions, and then a row of zeros for nobody
    usual_weight: Values  # of each dimension, then of each row, and last of the target


class Temper(NamedTuple):
    """How readily the search leaves a state that it cannot improve."""

    rise: float  # the factor on the weight of a limit that stays broken
    memory: float  # the power to which each weight's growth is raised, after one rise for each place
    is_target_firm: bool  # if so, no step may take the total below the target


class Packing(NamedTuple):
    """The state of the search."""

    held: Indices  # each family's option
    excess: Values  # places x dimensions: the load, less the capacity
    weight: Values
    charged: Values  # each place's weighted excess
    row_excess: Values  # the last is the target, less the total
    row_weight: Values
    rises: Array  # how many there have been, as the one item
    seed: Array
    # Working memory, since the kernels make no arrays:
    way_to: Indices  # one family's option at each place, or -1
    picked: Indices  # some families or options; its length is the most that two places share anew
    shift: Values  # the load that passes from one place to another


@inner
def _random_below(packing: Packing, number: int) -> int:
    packing.seed[0] = next_random(packing.seed[0])
    return int(below(packing.seed[0], number))


@inner
def _charge(layout: Layout, packing: Packing, place: int, leaving: int, coming: int) -> float:
    """Return a place's weighted excess if one family left and another came. Either may be -1, for nobody."""
    charge = 0.0
    for d in range(layout.size.shape[1]):
        excess = packing.excess[place, d] - layout.size[leaving, d] + layout.size[coming, d]
        charge += packing.weight[place, d] * max(excess, 0.0)
    return charge


@inner
def _target_change(packing: Packing, temper: Temper, gain: float) -> float:
    """Return what a gain in the total changes in the weighted excess."""
    short = packing.row_excess[-1]
    if temper.is_target_firm and gain < min(short, 0.0):
        return np.inf
    return packing.row_weight[-1] * (max(short - gain, 0.0) - max(short, 0.0))  # type: ignore[no-any-return]


@inner
def _use_rows(layout: Layout, packing: Packing, old: int, new: int) -> float:
    """Count a move in the rows, and return the change in their weighted excess."""
    change = 0.0
    for option, sign in ((old, -1.0), (new, 1.0)):
        for use in range(layout.first_use[option], layout.first_use[option + 1]):
            row = layout.row[use]
            before = packing.row_excess[row]
            packing.row_excess[row] = after = before + sign * layout.amount[use]
            change += packing.row_weight[row] * (max(after, 0.0) - max(before, 0.0))
    return change


@inner
def _change_beyond_room(layout: Layout, packing: Packing, temper: Temper, first: int, second: int) -> float:
    """Return what taking two options changes for the target and the rows. The second may be -1."""
    old_first = packing.held[layout.family[first]]
    old_second = packing.held[layout.family[second]]
    gain = layout.value[first] - layout.value[old_first]
    if second >= 0:
        gain += layout.value[second] - layout.value[old_second]
    change = _target_change(packing, temper, gain)
    if len(layout.row):
        change += _use_rows(layout, packing, old_first, first)
        if second >= 0:
            change += _use_rows(layout, packing, old_second, second)
            _use_rows(layout, packing, second, old_second)
        _use_rows(layout, packing, first, old_first)
    return change


@inner
def _take(layout: Layout, packing: Packing, count: int) -> None:
    """Give their families the first options in `picked`."""
    for new in packing.picked[:count]:
        family = layout.family[new]
        old = packing.held[family]
        for place, sign in ((layout.place[old], -1.0), (layout.place[new], 1.0)):
            for d in range(layout.size.shape[1]):
                packing.excess[place, d] += sign * layout.size[family, d]
            packing.charged[place] = _charge(layout, packing, place, -1, -1)
        _use_rows(layout, packing, old, new)
        packing.row_excess[-1] -= layout.value[new] - layout.value[old]
        packing.held[family] = new


@inner
def _pick_members(layout: Layout, packing: Packing, place: int, first: int, most: int) -> int:
    """From `first` on in `picked`, list some of the families at a place, at random. Return how many."""
    found = 0
    for option in layout.at_place[layout.first_at[place] : layout.first_at[place + 1]]:
        if packing.held[layout.family[option]] == option:
            slot = found if found < most else _random_below(packing, found + 1)
            if slot < most:
                packing.picked[first + slot] = layout.family[option]
            found += 1
    return min(found, most)


@inner
def _best_swap(layout: Layout, packing: Packing, temper: Temper, here: int) -> tuple[int, int]:
    """Put in `picked` the move or swap at a place that helps most. Return its length, and the work done."""
    options = layout.at_place[layout.first_at[here] : layout.first_at[here + 1]]
    partners = min(len(options), _MOST_PARTNERS)
    offset = _random_below(packing, len(options) - partners + 1)
    members = _pick_members(layout, packing, here, 0, len(packing.picked) // 2)
    least = -_NO_GAIN
    first = second = -1
    for turn in range(members + 1):
        leaving = packing.picked[turn] if turn < members else -1
        own = layout.of_family[layout.first_option[leaving] : layout.first_option[leaving + 1]]
        relief = _charge(layout, packing, here, leaving, -1) - packing.charged[here]
        for option in own:
            there = layout.place[option]
            packing.way_to[there] = option
            change = relief + _charge(layout, packing, there, -1, leaving) - packing.charged[there]
            change += _change_beyond_room(layout, packing, temper, option, -1)
            if change < least and there != here:
                least, first, second = change, option, -1
        for option in options[offset : offset + partners]:
            coming = layout.family[option]
            there = layout.place[packing.held[coming]]
            back = packing.way_to[there]
            if there == here or (back < 0 and leaving >= 0):
                continue
            change = _charge(layout, packing, here, leaving, coming) - packing.charged[here]
            change += _change_beyond_room(layout, packing, temper, option, back) - packing.charged[there]
            if change < least:
                change += _charge(layout, packing, there, coming, leaving)
                if change < least:
                    least, first, second = change, option, back
        for option in own:
            packing.way_to[layout.place[option]] = -1
    packing.picked[0] = first
    packing.picked[1] = second
    return (first >= 0) + (second >= 0), len(options) + (members + 1) * partners


@inner
def _roomy_place(layout: Layout, packing: Packing, here: int) -> int:
    """Draw a place, favouring those with room in the dimensions in which this one has none."""
    least = np.inf
    chosen = here
    for _ in range(_DRAWS):
        there = _random_below(packing, len(packing.charged))
        excess = 0.0
        for d in range(layout.size.shape[1]):
            if packing.excess[here, d] > 0:
                excess += packing.excess[there, d] * layout.usual_weight[d]
        if there != here and excess < least and layout.first_at[there] < layout.first_at[there + 1]:
            least, chosen = excess, there
    return chosen


@inner
def _pick_crossings(layout: Layout, packing: Packing, here: int, there: int) -> int:
    """List in `picked` the options by which some families of two places would change sides."""
    leaving = _pick_members(layout, packing, here, 0, len(packing.picked) // 2 + 1)
    if leaving > 1:  # one must stay, or two like places could trade all their families to dodge a weight
        leaving -= 1
        packing.picked[_random_below(packing, leaving + 1)] = packing.picked[leaving]
    coming = _pick_members(layout, packing, there, leaving, len(packing.picked) - leaving)
    count = 0
    for turn in range(leaving + coming):
        family = packing.picked[turn]
        for option in layout.of_family[layout.first_option[family] : layout.first_option[family + 1]]:
            if layout.place[option] == (there if turn < leaving else here):
                packing.picked[count] = option
                count += 1
    return count


@inner
def _best_split(layout: Layout, packing: Packing, temper: Temper, here: int, there: int) -> tuple[int, int]:
    """As `_best_swap`, among all sets of crossings. Each set differs from the last by one (a Gray code)."""
    count = _pick_crossings(layout, packing, here, there)
    shift = packing.shift
    for d in range(len(shift)):
        shift[d] = 0.0
    gain = in_rows = 0.0
    least = packing.charged[here] + packing.charged[there] - _NO_GAIN
    best = crossed = 0
    for number in range(1, (1 << count) + (count > 0)):  # the last set is the empty one again
        bit = 0
        while not number >> bit & 1 and bit < count - 1:
            bit += 1
        crossed ^= 1 << bit
        new = packing.picked[bit]
        family = layout.family[new]
        old = packing.held[family]
        if not crossed >> bit & 1:
            old, new = new, old
        sign = 1.0 if layout.place[new] == here else -1.0
        gain += layout.value[new] - layout.value[old]
        if len(layout.row):
            in_rows += _use_rows(layout, packing, old, new)
        charge = in_rows + _target_change(packing, temper, gain)
        for d in range(len(shift)):
            shift[d] += sign * layout.size[family, d]
            charge += packing.weight[here, d] * max(packing.excess[here, d] + shift[d], 0.0)
            charge += packing.weight[there, d] * max(packing.excess[there, d] - shift[d], 0.0)
        if charge < least:
            least, best = charge, crossed
    moves = 0
    for bit in range(count):
        packing.picked[moves] = packing.picked[bit]
        moves += best >> bit & 1
    return moves, (1 << count) + len(packing.held)


@inner
def _broken_limit(packing: Packing) -> int:
    """Draw an overfull place or a broken row, which are numbered in that order. Give -1 if there is none."""
    places = len(packing.charged)
    broken = 0
    chosen = -1
    for index in range(places + len(packing.row_excess)):
        if (packing.charged[index] if index < places else packing.row_excess[index - places]) > 0:
            broken += 1
            if _random_below(packing, broken) == 0:
                chosen = index
    return chosen


@inner
def _place_for(layout: Layout, packing: Packing, broken: int) -> int:
    """Choose the place at which to work on a broken limit."""
    row = broken - len(packing.charged)
    if row < 0:
        return broken
    first, end = layout.first_in_row[row], layout.first_in_row[row + 1]
    if first == end:  # as for the target, which holds every option
        return _random_below(packing, len(packing.charged) - 1)
    return int(layout.place[layout.in_row[first + _random_below(packing, end - first)]])


@inner
def _raise_weights(layout: Layout, packing: Packing, temper: Temper, broken: int) -> None:
    """Raise those of a broken limit. Now and then, let all of them fall back towards the usual."""
    places, dimensions = packing.excess.shape
    if broken >= places:
        packing.row_weight[broken - places] *= temper.rise
    else:
        for d in range(dimensions):
            if packing.excess[broken, d] > 0:
                packing.weight[broken, d] *= temper.rise
        packing.charged[broken] = _charge(layout, packing, broken, -1, -1)
    packing.rises[0] += 1
    if packing.rises[0] % places:
        return
    for place in range(places - 1):
        for d in range(dimensions):
            usual = layout.usual_weight[d]
            packing.weight[place, d] = usual * min(packing.weight[place, d] / usual, 1e9) ** temper.memory
        packing.charged[place] = _charge(layout, packing, place, -1, -1)
    for row in range(len(packing.row_weight)):
        usual = layout.usual_weight[dimensions + row]
        packing.row_weight[row] = usual * min(packing.row_weight[row] / usual, 1e9) ** temper.memory


@kernel
def repair(layout: Layout, packing: Packing, temper: Temper, work: int) -> tuple[bool, int]:
    """Take steps until no limit is broken, or so much work is done. Say which, and how much was done."""
    done = 0
    while done < work:
        broken = _broken_limit(packing)
        if broken < 0:
            return True, done
        here = _place_for(layout, packing, broken)
        moves, effort = _best_swap(layout, packing, temper, here)
        done += effort + len(packing.charged) + len(packing.row_excess)
        for turn in range(_SPLITS):
            there = here if moves else _roomy_place(layout, packing, here)
            if not (moves or turn or temper.is_target_firm):
                there = len(packing.charged) - 1  # refill it from among those who are out
            if there != here:
                moves, effort = _best_split(layout, packing, temper, here, there)
                done += effort
        _take(layout, packing, moves)
        if not moves:
            _raise_weights(layout, packing, temper, broken)
    return False, done
