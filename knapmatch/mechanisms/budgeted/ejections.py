"""A beam search for moves that leave no locality overfull: each takes a family out of one that is."""

import numpy as np

from knapmatch.mechanisms.budgeted.budget import ScoreBudget
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.matching import Move

_WIDTH, _DEPTH, _MOVES_OUT = 50, 7, 60
_STRAIN = 2.0  # allowances, that a typical family's worth of excess counts for

Way = tuple[float, list[Move]]  # with the score that it loses


class Ejections:
    def __init__(self, budget: ScoreBudget, sizes: Array, assignment: Assignment, movable: Array) -> None:
        family = np.repeat(movable, budget.cheapest.shape[1])
        origin, to = assignment[family], budget.cheapest[movable].ravel()
        estimate = np.where(origin == to, np.inf, budget.losses(family, to, assignment))
        order = np.lexsort((estimate, origin))
        turn = np.arange(len(order)) - np.searchsorted(origin[order], origin[order])
        kept = (turn < _MOVES_OUT) & np.isfinite(estimate[order])
        order = order[kept]
        self._family, self._origin, self._to, self._estimate = (
            family[order],
            origin[order],
            to[order],
            estimate[order],
        )
        self._loss = budget.scores[self._family, self._origin] - budget.scores[self._family, self._to]
        self._size, self._unit = sizes[self._family], float(sizes.sum(axis=1).mean()) or 1.0
        self._out_of = np.full((budget.scores.shape[1], _MOVES_OUT), -1)
        self._out_of[self._origin, turn[kept]] = np.arange(len(order))

    def ways(self, free: Array, allowance: float, most: float) -> list[Way]:
        """Those that lose no more than `most`, from the first depth that has any. `free` may be negative."""
        rooms, paths = free[None], np.zeros((1, 0), int)
        for _ in range(_DEPTH if len(self._family) else 0):
            excess = np.maximum(-rooms, 0).sum(axis=2)
            state, move = self._branches(rooms, excess.argmax(axis=1), paths)
            estimate = self._estimate[paths].sum(axis=1)[state] + self._estimate[move]
            state, move, estimate = (each[estimate <= allowance] for each in (state, move, estimate))
            strain = excess.sum(axis=1)[state]
            for locality, sign in (self._origin[move], 1), (self._to[move], -1):
                after = rooms[state, locality] + sign * self._size[move]
                strain += np.maximum(-after, 0).sum(axis=1) - excess[state, locality]
            paths, is_done = np.column_stack([paths[state], move]), strain < 1e-9 * self._unit
            if found := self._finished(paths[is_done], most):
                return found
            merit = np.where(
                is_done, np.inf, estimate + _STRAIN * allowance * np.sqrt(np.abs(strain) / self._unit)
            )
            best = np.unique(merit.round(12), return_index=True)[1][:_WIDTH]  # one order of the same moves
            best = best[~is_done[best]]
            if not len(best):
                break
            rooms, paths, move, each = rooms[state[best]], paths[best], move[best], np.arange(len(best))
            rooms[each, self._origin[move]] += self._size[move]
            rooms[each, self._to[move]] -= self._size[move]
        return []

    def _branches(self, rooms: Array, fullest: Array, paths: Array) -> tuple[Array, Array]:
        """Each state with each move that relieves its fullest locality, by a family that has not moved."""
        state, turn = np.nonzero(self._out_of[fullest] >= 0)
        move = self._out_of[fullest[state], turn]
        helps = ((rooms[state, fullest[state]] < 0) & (self._size[move] > 0)).any(axis=1)
        helps &= (self._family[paths][state] != self._family[move, None]).all(axis=1)
        return state[helps], move[helps]

    def _finished(self, paths: Array, most: float) -> list[Way]:
        losses = self._loss[paths].sum(axis=1)
        cheapest = [i for i in np.argsort(losses, kind="stable")[:3].tolist() if losses[i] <= most]
        return [
            (losses[i], [(int(self._family[m]), int(self._origin[m]), int(self._to[m])) for m in paths[i]])
            for i in cheapest
        ]
