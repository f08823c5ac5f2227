"""Changing an earlier matching as little as possible: first who keeps a place, and then who moves.

Where few families need move, few pairs can be used. That makes both searches quick.
"""

import math

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.basics.wording import count, number
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.optimisation.feasible_set import SearchState
from knapmatch.optimisation.objective import Objective
from knapmatch_solvers.control import Control
from knapmatch_solvers.problem import at_least
from knapmatch_solvers.record import Record
from knapmatch_solvers.rows import Row

# The share of the time left that each of the two narrow searches may take from the general one.
_NARROW_SEARCH = 0.4


class Disturbance:
    """What has gone wrong with an earlier matching. All of it assumes that nobody loses a place."""

    def __init__(self, core: Core, pairs: Pairs, earlier: Assignment) -> None:
        space = core.space
        is_staying = earlier[pairs.family] == pairs.locality
        can_stay = np.bincount(pairs.family[is_staying], minlength=core.n) > 0
        slack = space.free - space.loads(np.where(can_stay, earlier, UNPLACED))
        is_overfull = np.asarray((slack < 0).any(axis=1))

        must_move = (earlier != UNPLACED) & ~can_stay & (space.pins != earlier)
        self.least_moves = int(must_move.sum())
        for locality in np.flatnonzero(is_overfull).tolist():
            largest_first = np.sort(space.sizes[can_stay & (earlier == locality)], axis=0)[::-1]
            is_too_few = (np.cumsum(largest_first, axis=0) < -slack[locality]).any(axis=1)
            self.least_moves += 1 + int(is_too_few.sum())

        # The two extra entries are for a locality that has gone, and for having had no place.
        was_in_overfull = np.append(is_overfull, [False, False])[earlier]
        self._is_needless = (can_stay & ~was_in_overfull)[pairs.family] & ~is_staying
        fits_now = (space.sizes[pairs.family] <= slack[pairs.locality]).all(axis=1)
        self._may_have_room = is_overfull[pairs.locality] | fits_now

    def rows_for(self, moves: float) -> list[Row]:
        """What follows from there being no more moves than this.

        With none to spare, nobody leaves a locality that is not overfull. With one, that family must go
        where there is room already, or where others leave anyway.
        """
        spare = moves - self.least_moves
        if spare > 1:
            return []
        barred = np.flatnonzero(self._is_needless & ~(self._may_have_room & (spare == 1)))
        return [Row(barred, np.full(len(barred), -1), 0)]


class _Keeping(Objective):
    is_exact = True

    def __init__(self, core: Core, earlier: Assignment) -> None:
        super().__init__(core)
        self.earlier = earlier
        self._had_place = earlier != UNPLACED

    def _all_keep_a_place(self, state: SearchState) -> bool:
        return state.best is not None and bool((state.best != UNPLACED)[self._had_place].all())


class Moves(_Keeping):
    """Minus how many change locality. Up to `allowed` may do so for the sake of later objectives."""

    name = "moves"
    sign = -1

    def __init__(self, core: Core, earlier: Assignment, allowed: int | None) -> None:
        super().__init__(core, earlier)
        self.enough = math.inf if allowed is None else -allowed

    def worth(self, family: Indices, locality: Indices) -> Values:
        is_move = self._had_place[family] & (self.earlier[family] != locality)
        return np.asarray(0.0 - is_move)

    @classmethod
    def sentence(cls, figure: float) -> str:
        return count(figure, "move")

    def fewest(self, state: SearchState, control: Control) -> tuple[Indices | None, float]:
        """A choice in which nobody loses a place, if a narrow search finds one, and a bound on its moves."""
        pairs = state.feasible.pairs
        disturbance = Disturbance(self.core, pairs, self.earlier)
        values = self.worth(pairs.family, pairs.locality)
        least = float(disturbance.least_moves)
        for most in least, least + 1:
            rows = [*disturbance.rows_for(most), at_least(values, -most - self.offset)]
            narrow = state.feasible.requiring(self._had_place).with_rows(rows)
            record = narrow.maximise(values, 0.0, control.share(_NARROW_SEARCH), offset=self.offset)
            if record.choice is not None:
                return record.choice, least
            if record.status != "infeasible":
                break
            least = most + 1
        return None, least

    def narrow(self, state: SearchState) -> None:
        if state.best is not None and self._all_keep_a_place(state):
            most = -min(self.total(state.best), self.enough)
            rows = Disturbance(self.core, state.feasible.pairs, self.earlier).rows_for(most)
            state.feasible = state.feasible.requiring(self._had_place).with_rows(rows)


class Kept(_Keeping):
    """How many of those who had a place still have one. `moves` is the objective after it."""

    name = "kept"

    def __init__(self, moves: Moves) -> None:
        super().__init__(moves.core, moves.earlier)
        self._moves = moves
        self._least_moves = 0.0  # if nobody loses a place

    def worth(self, family: Indices, locality: Indices) -> Values:
        return np.asarray(self._had_place[family], float)

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"{number(figure)} of those who had a place keep one"

    def head_start(self, state: SearchState, record: Record, control: Control) -> None:
        found, self._least_moves = self._moves.fewest(state, control)
        state.choice = record.problem.choice_at(self.earlier) if found is None else found
        record.prove(float(self._had_place.sum()))

    def narrow(self, state: SearchState) -> None:
        if self._all_keep_a_place(state):
            state.feasible = state.feasible.requiring(self._had_place)
            state.bounds[self._moves.name] = -self._least_moves
