"""The least more room with which a stable matching exists.

More room can destroy stability as well as restore it, so nothing is bisected. Additions are tried in order
of their total, and an answer is the least only if every smaller addition was shown not to do.
"""

import bisect
import dataclasses
import heapq
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from knapmatch.mechanisms.top_trading.serial_dictatorship import dictatorship
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import Assignment
from knapmatch.model.basics.wording import some
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.solution import Solution
from knapmatch.model.spec import is_money
from knapmatch.stability.deciding import decide
from knapmatch_solvers.control import Control

_TRIAL_SHARE = 0.2  # of the time left, for deciding one addition; more leaves fewer of them undecided
_QUICK_SHARE = 0.4  # of it, for the guesses that come before the search in order; more guesses for longer
_MOST_SUMS = 100_000  # of sizes, that are told apart at one limit; beyond that, every unit is tried


class _Limit(NamedTuple):
    """A capacity, and each amount that could be added to it, rising from nothing."""

    locality: int
    dimension: int
    amounts: Sequence[int]  # in the units of the market's sizes


class _Cure(NamedTuple):
    """An addition with which an assignment is stable."""

    total: Fraction
    capacities: list[list[Fraction | None]]
    assignment: Assignment


_Addition = tuple[tuple[int, int], ...]  # pairs of a limit and one of its amounts, both by index


def with_extra_room(core: Core, suspects: Sequence[int], control: Control) -> Solution | None:
    """Find the least total to add to the capacities of a market that has no stable matching.

    The localities that are `suspects` are tried first. The result is None if no amount of room would do.
    """
    search = _Search(core, suspects)
    search.guess(control.share(_QUICK_SHARE))
    bound = search.in_order(control)
    if (cure := search.best) is None:
        return None if bound is None else Solution(status="unknown", bound=plain(bound))
    spec = core.spec
    added = {
        spec.localities[k]: [
            _exactly(Fraction(new or 0) - (old or 0)) for old, new in zip(before, after, strict=True)
        ]
        for k in spec.localities.given
        if (before := spec.capacities[k]) != (after := cure.capacities[k])
    }
    bound = cure.total if bound is None else min(bound, cure.total)
    return Solution(
        status="optimal" if bound == cure.total else "feasible",
        matching=Core(dataclasses.replace(spec, capacities=cure.capacities)).matching(cure.assignment),
        objective=plain(cure.total),
        bound=plain(bound),
        gap=float(1 - bound / cure.total),
        extra_room=added,
    )


def _exactly(amount: Fraction) -> float | Fraction:
    """A plain number, unless that would be rounded, as a third would."""
    return plain(amount) if Fraction(str(plain(amount))) == amount else amount


def cure_sentence(cured: Solution | None, dimensions: Sequence[str]) -> str:
    """Say what `with_extra_room` has found."""
    if cured is None:
        return "No amount of further room would give it one."
    if cured.extra_room is None:
        return "The time ran out before any further room was found with which it has one."

    def places(amount: float | Fraction, dimension: str) -> str:
        if amount % 1 or is_money(dimension):
            return f"{amount} more for {dimension}"
        words = "one more place" if amount == 1 else f"{amount:,} more places"
        return f"{words} for {dimension}" if len(dimensions) > 1 else words

    parts = [
        f"{places(amount, dimension)} at {locality}"
        for locality, amounts in cured.extra_room.items()
        for dimension, amount in zip(dimensions, amounts, strict=True)
        if amount
    ]
    proof = "That is the least that will do." if cured.status == "optimal" else "Less might do too."
    return f"One exists with {some(parts, len(parts))}. {proof}"


class _Search:
    """The additions that have been tried, and the best of them."""

    def __init__(self, core: Core, suspects: Sequence[int]) -> None:
        self._core = core
        self._suspects = suspects
        self._roomy = core.with_unlimited_room()
        self._limits = sorted(self._useful_limits(), key=lambda limit: limit.locality not in suspects)
        self._failed: set[_Addition] = set()  # those that were shown to have no stable matching
        self.best: _Cure | None = None

    def _useful_limits(self) -> Iterator[_Limit]:
        """Only which sets of applicants fit matters, so a capacity rises to a sum of their sizes."""
        space = self._core.space
        choices = self._roomy.choices
        for locality, entries in enumerate(choices.applicants):
            for dimension, sizes in enumerate(space.sizes[choices.family[entries]].T.tolist()):
                if self._core.spec.bands:  # whoever fits alone changes the bands, even if it does not apply
                    sizes = space.sizes[space.unpinned, dimension].tolist()
                free = int(space.free[locality, dimension])
                if sum(sizes) > free:
                    yield _Limit(locality, dimension, _steps_above(free, sizes))

    def _capacities(self, addition: _Addition) -> tuple[Fraction, list[list[Fraction | None]]]:
        """Return the total that is added, and the capacities with it."""
        capacities = [list(row) for row in self._core.spec.capacities]
        for index, step in addition:
            locality, dimension, _ = self._limits[index]
            capacities[locality][dimension] = self._raised(index, step)
        return self._total(addition), capacities

    def _raised(self, index: int, step: int) -> Fraction:
        locality, dimension, amounts = self._limits[index]
        whole = int(self._core.space.capacities[locality, dimension]) + amounts[step]
        return Fraction(whole, self._core.spec.scale[dimension])

    def _total(self, addition: _Addition) -> Fraction:
        stated = self._core.spec.capacities
        limits = ((self._limits[index], self._raised(index, step)) for index, step in addition)
        return sum((new - (stated[k][d] or 0) for (k, d, _), new in limits), Fraction(0))

    def _is_decided(self, addition: _Addition, control: Control) -> bool:
        """Search for a stable matching with an addition, and keep it if it is the best."""
        if addition in self._failed:
            return True
        total, capacities = self._capacities(addition)
        larger = Core(dataclasses.replace(self._core.spec, capacities=capacities))
        status, assignment = decide(larger, larger.choices, control.share(_TRIAL_SHARE))
        if assignment is not None and (self.best is None or total < self.best.total):
            self.best = _Cure(total, capacities, assignment)
        if status == "infeasible":
            self._failed.add(addition)
        return status != "unknown"

    def _is_worth_trying(self, addition: _Addition) -> bool:
        return self.best is None or self._total(addition) < self.best.total

    def guess(self, control: Control) -> None:
        """Find some cure soon, in case the search in order does not end. The suspects are tried first."""
        own = [index for index, limit in enumerate(self._limits) if limit.locality in self._suspects]
        for step in 1, 2, 4, 8, 16:
            reachable = [(index, min(step, len(self._limits[index].amounts) - 1)) for index in own]
            for addition in *((single,) for single in reachable), tuple(reachable):
                if control.left and addition and self._is_worth_trying(addition):
                    self._is_decided(addition, control)
        if self.best is None:
            self._make_room_for_first_choices(control)

    def _make_room_for_first_choices(self, control: Control) -> None:
        """If everyone has the best place that more room could open, then nobody has a claim."""
        roomy = self._roomy
        needed = roomy.space.loads(dictatorship(roomy, roomy.lottery.tolist())) - self._core.space.capacities
        addition = tuple(
            (index, bisect.bisect_left(amounts, needed[locality, dimension]))
            for index, (locality, dimension, amounts) in enumerate(self._limits)
            if needed[locality, dimension] > 0
        )
        self._is_decided(addition, control)

    def in_order(self, control: Control) -> Fraction | None:
        """Try additions from the least upwards. Return the total below which none will do; None is any."""
        undecided: list[Fraction] = []
        waiting: list[tuple[Fraction, _Addition]] = [(Fraction(0), ())]
        self._failed.add(())
        while waiting and control.left and self._is_worth_trying(waiting[0][1]):
            total, addition = heapq.heappop(waiting)
            if not self._is_decided(addition, control):
                undecided.append(total)
            for larger in self._next_after(addition):
                if self._is_worth_trying(larger):
                    heapq.heappush(waiting, (self._total(larger), larger))
        return min([*undecided, *(total for total, _ in waiting[:1])], default=None)

    def _next_after(self, addition: _Addition) -> Iterator[_Addition]:
        """Raise its last limit further, or else a later one. So each addition is reached in just one way."""
        index, step = addition[-1] if addition else (-1, 0)
        if addition and step + 1 < len(self._limits[index].amounts):
            yield *addition[:-1], (index, step + 1)
        for later in range(index + 1, len(self._limits)):
            yield *addition, (later, 1)


def _steps_above(free: int, sizes: list[int]) -> Sequence[int]:
    """Nothing, and then each amount by which some of these sizes together exceed the free room."""
    if sum(sizes) > _MOST_SUMS:
        sums = {0}
        for size in sizes:
            sums |= {total + size for total in sums}
            if len(sums) > _MOST_SUMS:
                return range(sum(sizes) - free + 1)
        return [0, *sorted(total - free for total in sums if total > free)]
    reachable = 1  # a bit for each sum
    for size in sizes:
        reachable |= reachable << size
    return [
        0,
        *(amount for amount, bit in enumerate(reversed(f"{reachable >> free:b}")) if amount and bit == "1"),
    ]
