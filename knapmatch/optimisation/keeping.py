"""Where few families need move, few pairs can be used. That makes keeping an earlier matching quick."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.pairs import Pairs
from knapmatch.optimisation.feasible_set import FeasibleSet
from knapmatch.optimisation.objectives import Moves
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.rows import Row


class Disturbance:
    """What has gone wrong with an earlier matching. All of it assumes that nobody loses a place."""

    def __init__(self, core: Core, pairs: Pairs, earlier: Assignment) -> None:
        space, self._pairs = core.space, pairs
        self.had_place = earlier != UNPLACED
        self._is_staying = earlier[pairs.family] == pairs.locality
        can_stay = np.bincount(pairs.family[self._is_staying], minlength=core.n) > 0
        slack = space.free - space.loads(np.where(can_stay, earlier, UNPLACED))
        is_overfull = np.asarray((slack < 0).any(axis=1))
        self.least_moves = int((self.had_place & ~can_stay & (space.pins != earlier)).sum())
        for locality in np.flatnonzero(is_overfull).tolist():
            largest_first = np.sort(space.sizes[can_stay & (earlier == locality)], axis=0)[::-1]
            self.least_moves += 1 + int(
                (np.cumsum(largest_first, axis=0) < -slack[locality]).any(axis=1).sum()
            )
        is_bystander = can_stay & ~np.append(is_overfull, [False, False])[earlier]
        self._is_extra = is_bystander[pairs.family] & ~self._is_staying
        self._has_room = is_overfull[pairs.locality] | (
            space.sizes[pairs.family] <= slack[pairs.locality]
        ).all(axis=1)

    def rows_for(self, moves: float) -> list[Row]:
        """What follows from there being no more moves than this.

        With none to spare, nobody leaves a locality that is not overfull. With one, that family must go
        where there is room already, or where others leave anyway.
        """
        spare = moves - self.least_moves
        if spare > 1:
            return []
        barred = np.flatnonzero(self._is_extra & ~(self._has_room & (spare == 1)))
        return [Row(barred, np.full(len(barred), -1), 0)]


def fewest_moves(
    knapsack: FeasibleSet, disturbance: Disturbance, moves: Moves, control: Control
) -> tuple[Array | None, float]:
    """A choice in which nobody loses a place, if a narrow search finds one; and the least moves in any
    such.
    """
    values, least = (
        moves.worth(knapsack.pairs.family, knapsack.pairs.locality),
        float(disturbance.least_moves),
    )
    for most in least, least + 1:
        narrow = knapsack.requiring(disturbance.had_place).with_rows(
            [*disturbance.rows_for(most), at_least(values, -most - moves.offset)]
        )
        record = narrow.maximise(values, 0.0, control.share(0.4), offset=moves.offset)
        if record.choice is not None:
            return record.choice, least
        if record.status != "infeasible":
            break
        least = most + 1
    return None, least
