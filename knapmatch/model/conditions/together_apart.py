"""Conditions on who is placed with whom."""

from abc import abstractmethod
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment
from knapmatch.model.basics.wording import some
from knapmatch.model.conditions.condition import MarketCondition, Watch
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.matching import Move
from knapmatch.model.rooms.space import Space
from knapmatch_solvers.rows import Row


class _OnFamilies(MarketCondition):
    """A condition that depends only on where some families are."""

    def __init__(self, space: Space, families: Sequence[int]) -> None:
        self._space = space
        self.families = families
        self._names = some(space.spec.families[family] for family in families)
        self.subject = f"({self._names})"

    @abstractmethod
    def accepts(self, places: Collection[int]) -> bool:
        """Say whether the condition is met when its families are at these places."""

    def _is_met(self, assignment: Assignment) -> bool:
        return self.accepts(assignment[..., list(self.families)].ravel().tolist())

    def watch(self, assignment: Assignment) -> Watch:
        return _FamiliesWatch(self, {family: int(assignment[family]) for family in self.families})


class _FamiliesWatch:
    def __init__(self, condition: _OnFamilies, places: dict[int, int]) -> None:
        self._condition = condition
        self._places = places

    def _after(self, moves: Sequence[Move]) -> dict[int, int]:
        return self._places | {family: to for family, _, to in moves if family in self._places}

    def allows(self, moves: Sequence[Move]) -> bool:
        return self._condition.accepts(self._after(moves).values())

    def follow(self, moves: Sequence[Move]) -> None:
        self._places = self._after(moves)


class Together(_OnFamilies):
    """Some families must all be at one locality, or all be unplaced."""

    aim = "keep together"

    def __init__(self, space: Space, families: Sequence[int]) -> None:
        super().__init__(space, families)
        self._pins = {int(space.pins[family]) for family in families} - {UNPLACED}
        self.linked = [family for family in families if space.unpinned[family]]

    def accepts(self, places: Collection[int]) -> bool:
        return len(set(places)) == 1

    def rows(self, pairs: Pairs) -> list[Row]:
        if self._pins:  # everyone else must join them
            theirs = np.concatenate([np.zeros(0, int), *map(pairs.of, self.linked)])
            is_there = np.isin(pairs.locality[theirs], list(self._pins))
            needed = len(self.linked)
            if len(self._pins) > 1:  # the pins already break it, so ask for more than is possible
                needed += 1
            return [Row.of(theirs, is_there.astype(int), needed), Row.of(theirs, is_there.astype(int) - 1, 0)]
        rows = []
        for family, following in pairwise([*self.linked, *self.linked[:1]]):  # none, if they have withdrawn
            # Round the circle, nobody's locality has a lower number than the next one's.
            ours = pairs.of(family)
            theirs = pairs.of(following)
            weights = np.append(pairs.locality[ours] + 1, -pairs.locality[theirs] - 1).astype(np.int64)
            rows.append(Row.of(np.append(ours, theirs), weights, 0))
        return rows

    def broken(self, assignment: Assignment) -> str | None:
        return None if self._is_met(assignment) else f"{self._names} must stay together, and do not."

    def standing(self, assignment: Assignment) -> str:
        return f"{self._names} must stay together."

    def doubt(self) -> str | None:
        if len(self._pins) < 2:
            return None
        return f"{self._names} must stay together, but are pinned to different localities."


class SamePlaces(Together):
    """Some families that take several places must all have the same ones."""

    def _is_met(self, assignment: Assignment) -> bool:
        return all(map(self.accepts, np.atleast_2d(assignment)[:, list(self.families)].tolist()))

    def rows(self, pairs: Pairs) -> list[Row]:
        rows = []
        for family, following in pairwise([*self.families, self.families[0]]):
            # Round the circle, each is wherever the one before it is.
            theirs = pairs.of(following)
            for pair in pairs.of(family).tolist():
                same = theirs[pairs.locality[theirs] == pairs.locality[pair]]
                rows.append(Row.of(np.append(same, pair), np.append(np.ones_like(same), -1), 0))
        return rows


class Apart(_OnFamilies):
    """No two of some families may be at the same locality."""

    aim = "keep apart"

    def accepts(self, places: Collection[int]) -> bool:
        taken = [place for place in places if place != UNPLACED]
        return len(set(taken)) == len(taken)

    def rows(self, pairs: Pairs) -> list[Row]:
        theirs = np.concatenate(list(map(pairs.of, self.families)))
        pins = Counter(self._space.pins[list(self.families)].tolist())
        rows = []
        for locality in sorted({*pairs.locality[theirs].tolist(), *pins} - {UNPLACED}):
            here = theirs[pairs.locality[theirs] == locality]
            if len(here) + pins[locality] > 1:
                rows.append(Row.of(here, np.full(len(here), -1), pins[locality] - 1))
        return rows

    def broken(self, assignment: Assignment) -> str | None:
        if self._is_met(assignment):
            return None
        return f"{self._names} must be kept apart, and two are at one locality."

    def standing(self, assignment: Assignment) -> str:
        return f"{self._names} must be kept apart."

    def doubt(self) -> str | None:
        if self._is_met(self._space.pins):
            return None
        return f"{self._names} must be kept apart, but two are pinned to one locality."


class NoClash(Apart):
    """Some families are the places of one applicant, so no two share a locality or a set of `one_of`."""

    def __init__(self, space: Space, families: Sequence[int]) -> None:
        super().__init__(space, families)
        self._sets = space.spec.one_of.values()

    def accepts(self, places: Collection[int]) -> bool:
        is_once_in_each = all(sum(place in members for place in places) < 2 for members in self._sets)
        return is_once_in_each and super().accepts(places)

    def rows(self, pairs: Pairs) -> list[Row]:
        theirs = np.concatenate(list(map(pairs.of, self.families)))
        rows = super().rows(pairs)
        for members in self._sets:
            inside = theirs[np.isin(pairs.locality[theirs], members)]
            pins = int(np.isin(self._space.pins[list(self.families)], members).sum())
            rows.append(Row.of(inside, np.full(len(inside), -1), pins - 1))
        return rows

    def broken(self, assignment: Assignment) -> str | None:
        return None if self._is_met(assignment) else f"Two of {self._names} are the same place, or clash."

    def standing(self, assignment: Assignment) -> str:
        return f"{self._names} must be different places that do not clash."
