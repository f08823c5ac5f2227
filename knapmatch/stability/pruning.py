"""Top-down bottom-up pruning (Delacretaz, Kominers and Teytelboym 2016, Algorithm 6).

Going down a locality's list, a family that fits beside whatever those above may take has a
*guarantee*: no stable matching gives it anything worse. One that fits beside none of it has a
*rejection*. Each removes pairs, which allows more of both. A matching on the remaining pairs that
places the guaranteed families, and that no remaining pair blocks, is stable.
"""

from itertools import groupby

import numpy as np

from knapmatch.model.basics.lists import scalars
from knapmatch.model.basics.types import Mask
from knapmatch.model.indexed.choices import Choices
from knapmatch.model.indexed.core import Core
from knapmatch.stability.loads import ALWAYS, CERTAIN, EAGER, NEVER, OPTIONAL, loads_at
from knapmatch_solvers.control import Control


def prune(core: Core, choices: Choices, control: Control) -> tuple[Mask, Mask]:
    """Flag the entries that a stable matching may use, and the families that it must place."""
    pruning = _Pruning(core, choices)
    while pruning.stale and control.left:
        locality = next(iter(pruning.stale))
        del pruning.stale[locality]
        pruning.visit(locality)
    return np.frombuffer(pruning.alive, bool), np.array(pruning.guaranteed, bool)


class _Pruning:
    """The entries still `alive`, and the `stale` localities, at which another visit may remove more."""

    def __init__(self, core: Core, choices: Choices) -> None:
        self._family = scalars(choices.family)
        self._locality = scalars(choices.locality)
        self._level = scalars(choices.level)
        self._tier = scalars(choices.tier)
        self._first: list[int] = choices.start[:-1].tolist()  # each family's best live entry
        self._end: list[int] = choices.start[1:].tolist()
        self._tied = [not np.diff(choices.tier[entries]).all() for entries in choices.applicants]
        self._indifferent = not core.strict_preferences
        self._applicants = [entries.tolist() for entries in choices.applicants]
        kinds = core.space.kinds.tolist()
        self._loads = [loads_at(core, k, choices.family[e], kinds) for k, e in enumerate(choices.applicants)]
        self.alive = bytearray(b"\1") * len(choices.family)
        self.guaranteed = [False] * core.n
        self.stale = dict.fromkeys(range(core.m))

    def visit(self, locality: int) -> None:
        """Go down a locality's list, and give out its guarantees and rejections."""
        alive = self.alive
        family_of = self._family
        loads = self._loads[locality]
        entries = self._applicants[locality] = [entry for entry in self._applicants[locality] if alive[entry]]
        loads.reset()
        if self._tied[locality]:
            for _, tier in groupby(entries, self._tier.__getitem__):
                self._visit_tier(locality, list(tier))
            return
        for entry in entries:
            family = family_of[entry]
            verdict = loads.verdict(family)
            if verdict == NEVER:
                self._reject(family, entry)
                continue
            if verdict == ALWAYS:
                self._guarantee(family, entry)
            loads.add(family, self._presence(family, entry) if entry == self._first[family] else OPTIONAL)

    def _visit_tier(self, locality: int, tier: list[int]) -> None:
        """Equals may crowd one another out, so they are all counted before anyone is guaranteed."""
        loads = self._loads[locality]
        staying = []
        for entry in tier:
            if (verdict := loads.verdict(self._family[entry])) == NEVER:
                self._reject(self._family[entry], entry)
            else:
                staying.append((self._family[entry], entry, verdict))
        alone = len(staying) == 1
        for family, entry, verdict in staying:
            if alone and verdict == ALWAYS:
                self._guarantee(family, entry)
            how = self._presence(family, entry)
            loads.add(family, how if alone or how == CERTAIN else OPTIONAL)
        if alone:
            return
        for family, entry, _ in staying:
            if loads.verdict(family) == ALWAYS:
                self._guarantee(family, entry)

    def _presence(self, family: int, entry: int) -> int:
        """Say how surely the family is at this entry's locality: `OPTIONAL`, `EAGER` or `CERTAIN`."""
        if entry != self._first[family]:
            return OPTIONAL
        if self._indifferent and any(self.alive[entry + 1 : self._level_end(family, entry)]):
            return OPTIONAL
        last = self.guaranteed[family] and not any(self.alive[entry + 1 : self._end[family]])
        return CERTAIN if last else EAGER

    def _level_end(self, family: int, entry: int) -> int:
        """Find the first entry after this one that the family likes less."""
        end = entry + 1
        while end < self._end[family] and self._level[end] == self._level[entry]:
            end += 1
        return end

    def _guarantee(self, family: int, entry: int) -> None:
        """Record that the family gets nothing worse than this entry, and remove those that are worse."""
        self.guaranteed[family] = True
        if entry + 1 < self._end[family]:
            end = self._level_end(family, entry)
            for worse in range(end, self._end[family]):
                if self.alive[worse]:
                    self.alive[worse] = False
                    self.stale[self._locality[worse]] = None
            self._end[family] = end

    def _reject(self, family: int, entry: int) -> None:
        """Remove an entry, and mark the family's best remaining locality for another visit if need be."""
        self.alive[entry] = False
        if entry == self._first[family] or self._indifferent:
            first = self.alive.find(1, self._first[family], self._end[family])
            self._first[family] = self._end[family] if first < 0 else first
            if first >= 0:
                self.stale[self._locality[first]] = None
