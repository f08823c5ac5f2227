"""Where unplaced families could go, over all localities. The work grows with the pairs that are stated."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Sizes
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.faults import Bar, bars_at
from knapmatch.model.results.reasons import FitsNowhere, HeldByPins


class Outlook:
    """For some unplaced families: where there is room, and where there nearly is. Indexed by family."""

    def __init__(self, core: Core, assignment: Assignment, left: Sizes, families: Indices) -> None:
        self._core = core
        self._left = left
        self._rooms = core.space.rooms(assignment)
        self._least = np.full(core.n, np.inf)  # the shortage at `nearest`
        self.room_at = np.full(core.n, core.m)  # the first allowed locality that has room
        self.nearest = np.full(core.n, UNPLACED)  # the first allowed locality that is short of the least
        self.best_score = np.full(core.n, -np.inf)
        stand_ins = core.rankings.stand_ins[families]
        for pairs in core.rankings.open_pairs(np.unique(stand_ins)):
            self._consider(*pairs)
        for found in self._least, self.room_at, self.nearest, self.best_score:
            found[families] = found[stand_ins]
        self._consider(*core.rankings.named_pairs(families))
        self.room_at[self.room_at == core.m] = UNPLACED
        self.listed_room = self._best_listed_room(families)

    def _consider(self, family: Indices, locality: Indices) -> None:
        """Take in some allowed pairs."""
        core = self._core
        space = core.space
        has_room = space.fit_beside(self._rooms, family, locality)
        np.minimum.at(self.room_at, family[has_room], locality[has_room])
        np.maximum.at(self.best_score, family, core.pair_scores(family, locality))
        lacking = np.maximum(space.sizes[family] - self._left[locality], 0).astype(float)
        short = (lacking / np.array(core.spec.scale, float)).sum(axis=1)
        short[np.isin(locality, list(space.limited))] = np.finfo(float).max  # more room need not be enough
        least = self._least.copy()
        np.minimum.at(least, family, short)
        self.nearest[least < self._least] = core.m
        self._least = least
        is_least = short == least[family]
        np.minimum.at(self.nearest, family[is_least], locality[is_least])

    def _best_listed_room(self, families: Indices) -> dict[int, int]:
        choices = self._core.choices
        entries = np.flatnonzero(np.isin(choices.family, families))
        has_room = self._core.space.fit_beside(
            self._rooms, choices.family[entries], choices.locality[entries]
        )
        entries = entries[has_room][::-1]  # worst first, so that each family's best is kept
        return dict(zip(choices.family[entries].tolist(), choices.locality[entries].tolist(), strict=True))


def why_nowhere(core: Core, families: Indices) -> dict[int, FitsNowhere | HeldByPins]:
    """Give a reason for each of some families that no locality may take."""
    _, first, kind = np.unique(core.space.kinds[families], return_index=True, return_inverse=True)
    is_met = {bar: np.zeros(len(families), bool) for bar in Bar}  # at some locality
    is_too_large = np.zeros(len(families), bool)
    held: list[list[int]] = [[] for _ in families]  # the localities where only the pins are in the way
    for locality in range(core.m if len(families) else 0):
        is_open = np.ones(len(families), bool)
        for bar, is_barred in bars_at(core.spec, locality, families):
            is_met[bar] |= is_open & is_barred
            is_open &= ~is_barred
        room = core.space.bare_room(locality)
        fits = np.array([room.fits(family) for family in families[first].tolist()])[kind]
        is_too_large |= is_open & ~fits
        for row in np.flatnonzero(is_open & fits).tolist():
            held[row].append(locality)
    return {
        family: HeldByPins(tuple(held[row]))
        if held[row]
        else FitsNowhere(tuple(bar for bar in Bar if is_met[bar][row]), bool(is_too_large[row]))
        for row, family in enumerate(families.tolist())
    }
