"""A beam search for moves that leave no locality overfull: each takes a family out of one that is."""

import numpy as np

from knapmatch.mechanisms.budgeted.budget import ScoreBudget
from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.matching import Move

# Raising any of these four finds more ways, and takes longer.
_WIDTH = 50  # states kept at each depth
_DEPTH = 7  # moves in one way
_MOVES_OUT = 60  # moves considered out of each locality, the cheapest first
_WAYS = 3  # ways returned, the cheapest first

# The allowances that a typical family's worth of excess counts for. Raising it favours the states that are
# nearly done over those that are cheap.
_STRAIN = 2.0
_NO_EXCESS = 1e-9  # an excess below this share of a typical family is only rounding
_MERIT_DIGITS = 12  # states whose merits agree to these decimals are taken for the same moves, reordered

Way = tuple[float, list[Move]]  # with the score that it loses


class Ejections:
    """The cheapest moves of the `movable` families out of each locality, and a search among them."""

    def __init__(self, budget: ScoreBudget, sizes: Values, assignment: Assignment, movable: Indices) -> None:
        family = np.repeat(movable, budget.cheapest.shape[1])
        origin = assignment[family]
        to = budget.cheapest[movable].ravel()
        estimate = np.where(origin == to, np.inf, budget.losses(family, to, assignment))
        order = np.lexsort((estimate, origin))
        turn = np.arange(len(order)) - np.searchsorted(origin[order], origin[order])  # within its origin
        kept = (turn < _MOVES_OUT) & np.isfinite(estimate[order])
        order = order[kept]
        # Each of these has an entry for each move that is kept.
        self._family = family[order]
        self._origin = origin[order]
        self._to = to[order]
        self._estimate = estimate[order]  # the loss of adjusted score
        self._loss = budget.scores[self._family, self._origin] - budget.scores[self._family, self._to]
        self._size = sizes[self._family]

        self._typical_size = float(sizes.sum(axis=1).mean()) or 1.0
        self._out_of = np.full((budget.scores.shape[1], _MOVES_OUT), -1)  # by locality, padded with -1
        self._out_of[self._origin, turn[kept]] = np.arange(len(order))

    def ways(self, free: Values, allowance: float, most: float) -> list[Way]:
        """Find ways to relieve every locality whose `free` room is negative, from the first depth with any.

        A way may lose up to `allowance` in adjusted score, and up to `most` in true score.
        """
        if not len(self._family):
            return []
        # A state is the free room at every locality, and the path of moves that led to it.
        rooms = free[None]
        paths = np.zeros((1, 0), int)
        for _ in range(_DEPTH):
            excess = np.maximum(-rooms, 0).sum(axis=2)
            state, move = self._branches(rooms, excess.argmax(axis=1), paths)
            estimate = self._estimate[paths].sum(axis=1)[state] + self._estimate[move]
            affordable = estimate <= allowance
            state = state[affordable]
            move = move[affordable]
            estimate = estimate[affordable]
            strain = excess.sum(axis=1)[state]
            for locality, sign in (self._origin[move], 1), (self._to[move], -1):
                after = rooms[state, locality] + sign * self._size[move]
                strain += np.maximum(-after, 0).sum(axis=1) - excess[state, locality]
            paths = np.column_stack([paths[state], move])
            is_done = strain < _NO_EXCESS * self._typical_size
            if found := self._finished(paths[is_done], most):
                return found
            penalty = _STRAIN * allowance * np.sqrt(np.abs(strain) / self._typical_size)
            merit = np.where(is_done, np.inf, estimate + penalty)
            best = np.unique(merit.round(_MERIT_DIGITS), return_index=True)[1][:_WIDTH]
            best = best[~is_done[best]]
            if not len(best):
                break
            rooms = rooms[state[best]]
            paths = paths[best]
            move = move[best]
            each = np.arange(len(best))
            rooms[each, self._origin[move]] += self._size[move]
            rooms[each, self._to[move]] -= self._size[move]
        return []

    def _branches(self, rooms: Values, fullest: Indices, paths: Indices) -> tuple[Indices, Indices]:
        """Pair each state with each move that relieves its fullest locality, by a family yet to move."""
        state, turn = np.nonzero(self._out_of[fullest] >= 0)
        move = self._out_of[fullest[state], turn]
        helps = ((rooms[state, fullest[state]] < 0) & (self._size[move] > 0)).any(axis=1)
        helps &= (self._family[paths][state] != self._family[move, None]).all(axis=1)
        return state[helps], move[helps]

    def _finished(self, paths: Indices, most: float) -> list[Way]:
        """Turn the cheapest of these paths into ways, if they lose no more than `most`."""
        losses = self._loss[paths].sum(axis=1)
        cheapest = [i for i in np.argsort(losses, kind="stable")[:_WAYS].tolist() if losses[i] <= most]
        return [
            (losses[i], [(int(self._family[m]), int(self._origin[m]), int(self._to[m])) for m in paths[i]])
            for i in cheapest
        ]
