"""Where unplaced families could go, over all localities. The work grows with the pairs that are stated."""

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment, Indices, Mask, Sizes
from knapmatch.model.basics.wording import some
from knapmatch.model.indexed.core import Core

# What can keep a family from a locality altogether.
_INCOMPATIBLE, _NO_SCORE, _NOT_RANKED, _TOO_SMALL, _PINS = range(5)
_EVERYWHERE = {
    _INCOMPATIBLE: "is incompatible with it",
    _NO_SCORE: "has no score for it",
    _NOT_RANKED: "leaves it out of its priority list",
    _TOO_SMALL: "has too little room for it",
}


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


def why_nowhere(core: Core, families: Indices) -> dict[int, str]:
    """Give a reason for each of some families that no locality may take."""
    if not core.m or not len(families):
        return dict.fromkeys(families.tolist(), "there is no locality")
    _, first, kind = np.unique(core.space.kinds[families], return_index=True, return_inverse=True)
    rows = np.arange(len(families))
    is_met = np.zeros((len(families), _PINS + 1), bool)  # each bar, at some locality
    held: list[list[int]] = [[] for _ in families]  # the localities where only the pins are in the way
    for locality in range(core.m):
        room = core.space.bare_room(locality)
        fits = np.array([room.fits(family) for family in families[first].tolist()])[kind]
        bars = _bars(core, locality, families, fits)
        is_met[rows, bars] = True
        for row in np.flatnonzero(bars == _PINS).tolist():
            held[row].append(locality)
    reasons = {}
    for family, bars, localities in zip(families.tolist(), is_met, held, strict=True):
        if localities:
            names = some(core.spec.localities[locality] for locality in localities)
            reasons[family] = f"the room at {names} is held by pinned families"
        else:
            causes = " or ".join(_EVERYWHERE[bar] for bar in np.flatnonzero(bars).tolist())
            causes = causes.replace("score", "cost") if core.spec.has_costs else causes
            reasons[family] = f"fits nowhere: every locality {causes}"
    return reasons


def _bars(core: Core, locality: int, families: Indices, fits: Mask) -> Array:
    """Say what keeps each of some families from a locality. `fits` flags those that would fit there alone."""
    spec = core.spec
    bars = np.where(fits, _PINS, _TOO_SMALL)
    if locality in spec.priorities:
        bars[~np.isin(families, spec.priorities[locality][0])] = _NOT_RANKED
    if spec.scores is not None:
        bars[~np.isin(families, spec.scores.row(locality)[0])] = _NO_SCORE
    if spec.incompatible is not None:
        bars[np.isin(families, spec.incompatible.row(locality)[0])] = _INCOMPATIBLE
    return bars
