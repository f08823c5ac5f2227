"""What the families above may have taken of a locality, for the top-down bottom-up pruning."""

import math
from typing import Protocol

import numpy as np

from knapmatch.model.basics.types import Indices
from knapmatch.model.indexed.core import Core

NEVER, MAYBE, ALWAYS = range(3)  # whether a family fits
OPTIONAL, EAGER, CERTAIN = range(3)  # it may be there; it is there if it fits; it is there

# Beyond either limit, only the extreme loads are tracked. Raising them prunes more, in more time and memory.
_MOST_STATES = 2**20  # possible loads at one locality
_MOST_BITS = 2**26  # possible loads times kinds of family
_MOST_KINDS = 200  # of family, beyond which they all share one least load


class Loads(Protocol):
    """The loads that one locality may have, on the way down its list."""

    def reset(self) -> None:
        """Go back to the top of the list, where no family has been added."""

    def verdict(self, family: int) -> int:
        """Say whether the family fits beside the possible loads: `NEVER`, `MAYBE` or `ALWAYS`."""

    def add(self, family: int, how: int) -> None:
        """Count a family whose presence is `OPTIONAL`, `EAGER` or `CERTAIN`."""


def loads_at(core: Core, locality: int, applicants: Indices, kinds: list[int]) -> Loads:
    """Track every possible load at a locality where that is affordable, and otherwise the extremes."""
    sizes = core.space.sizes[applicants]
    capacity = core.space.free[locality]
    binding = np.flatnonzero(sizes.sum(axis=0) > capacity)
    states = math.prod(int(room) + 1 for room in capacity[binding])
    distinct = dict(zip(core.space.kinds[applicants].tolist(), sizes[:, binding].tolist(), strict=True))
    if locality in core.space.limited:
        return Extremes(core, locality)
    if states <= _MOST_STATES and states * len(distinct) <= _MOST_BITS:
        return Reachable(capacity[binding].tolist(), distinct, kinds)
    return (
        ExtremesByKind(core, locality, distinct, kinds)
        if len(distinct) <= _MOST_KINDS
        else Extremes(core, locality)
    )


class Reachable:
    """Every load that is possible, as one bit each in an integer. Adding a family is a shift."""

    def __init__(self, capacity: list[int], sizes: dict[int, list[int]], kinds: list[int]) -> None:
        self._kinds = kinds
        self._moves = {}  # for each kind: the loads beside which it fits, and its shift
        shape = [room + 1 for room in capacity]
        strides = [math.prod(shape[d + 1 :]) for d in range(len(shape))]
        for kind, size in sizes.items():
            box = np.zeros(shape, bool)
            box[tuple(slice(side - part) for side, part in zip(shape, size, strict=True))] = True
            mask = int.from_bytes(np.packbits(box.ravel(), bitorder="little").tobytes(), "little")
            self._moves[kind] = mask, sum(map(math.prod, zip(size, strides, strict=True)))
        self._loads = 1  # only the empty load
        self._verdicts: dict[int, int] = {}
        self._absorbed: set[int] = set()  # kinds whose optional presence would add no new load

    def reset(self) -> None:
        self._become(1)

    def _become(self, loads: int) -> None:
        self._loads = loads
        self._verdicts.clear()
        self._absorbed.clear()

    def verdict(self, family: int) -> int:
        kind = self._kinds[family]
        if (known := self._verdicts.get(kind)) is None:
            fitting = self._loads & self._moves[kind][0]
            if not fitting:
                known = NEVER
            elif fitting == self._loads:
                known = ALWAYS
            else:
                known = MAYBE
            self._verdicts[kind] = known
        return known

    def add(self, family: int, how: int) -> None:
        kind = self._kinds[family]
        if how == OPTIONAL and kind in self._absorbed:
            return
        mask, shift = self._moves[kind]
        fitting = self._loads & mask
        # The loads that remain possible without the family.
        if how == OPTIONAL:
            without = self._loads
        elif how == EAGER:
            without = self._loads ^ fitting
        else:
            without = 0
        if (loads := without | (fitting << shift)) != self._loads:
            self._become(loads)
        elif how == OPTIONAL:
            self._absorbed.add(kind)


class Extremes:
    """Only the least and the greatest load, for rooms with limits or too many possible loads."""

    def __init__(self, core: Core, locality: int) -> None:
        self._space = core.space
        self._locality = locality
        self._limited = locality in core.space.limited
        self.reset()

    def reset(self) -> None:
        self._least = self._space.room(self._locality)
        self._greatest = self._space.room(self._locality)
        self._overflowed = False

    def verdict(self, family: int) -> int:
        if not self._least.fits(family):
            return NEVER
        if self._limited:
            return ALWAYS if not self._overflowed and self._greatest.fits(family) else MAYBE
        return ALWAYS if self._greatest.fits_weakly(family) else MAYBE

    def add(self, family: int, how: int) -> None:
        if how == CERTAIN and self._least.fits(family):
            self._least.add(family)
        self._overflowed = self._limited and (self._overflowed or not self._greatest.fits(family))
        if not self._overflowed:
            self._greatest.add(family)


class ExtremesByKind(Extremes):
    """For capacities alone: a least load for each kind of family.

    A family may assume that every `EAGER` family of its size or less is there. If one is not, that one did
    not fit, and so this family does not fit either.
    """

    def __init__(self, core: Core, locality: int, sizes: dict[int, list[int]], kinds: list[int]) -> None:
        self._kinds = kinds
        numbers = np.array(list(sizes), int)
        table = np.array(list(sizes.values()))
        self._no_smaller = {
            kind: numbers[(table >= size).all(axis=1)].tolist() for kind, size in sizes.items()
        }
        super().__init__(core, locality)

    def reset(self) -> None:
        super().reset()
        self._least_for = {kind: self._space.room(self._locality) for kind in self._no_smaller}

    def verdict(self, family: int) -> int:
        return super().verdict(family) if self._least_for[self._kinds[family]].fits(family) else NEVER

    def add(self, family: int, how: int) -> None:
        super().add(family, how)
        if how != OPTIONAL:
            for kind in self._least_for if how == CERTAIN else self._no_smaller[self._kinds[family]]:
                self._least_for[kind].add(family)
