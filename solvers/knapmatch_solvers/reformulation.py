"""A problem in the form that the searches need, and the way back.

Pairs that a row forbids are dropped. Linked families become one. A row that holds unless it is empty
gets a flag: a further family, of no size, whose being placed stands for "empty".
"""

from collections.abc import Iterator

import numpy as np

from knapmatch_solvers.control import Bounds
from knapmatch_solvers.precision import EPSILON
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Choice, Indices
from knapmatch_solvers.record import Record, RuleChecker
from knapmatch_solvers.rows import Row, RowUnlessEmpty


def forbids(row: Row) -> bool:
    """Tell whether a row says only that none of its pairs is chosen."""
    return row.least == 0 and bool((row.weights < 0).all())


def needs_reformulation(problem: Problem) -> bool:
    """Tell whether the problem has linked families, or rows that the searches cannot take as they are."""
    if problem.linked:
        return True
    return any(isinstance(row, RowUnlessEmpty) or forbids(row) for row in problem.rows)


class Reformulation:
    """Maps an *outer* problem to the *inner* one that is searched, and acts as the inner `RuleChecker`.

    Each outer pair is chosen just if the inner pair that it maps to is.
    """

    def __init__(self, outer: Problem, rule_checker: RuleChecker | None = None) -> None:
        self._outer = outer
        self._referee = rule_checker
        self._leader = np.arange(len(outer.sizes))
        for families in outer.linked:
            self._leader[list(families)] = min(families)
        places = len(outer.capacities)
        cells, self._inner_pair = self._merged_pairs()
        self._pairs = len(cells)
        kept = self._inner_pair != NONE
        self._flagged = [row for row in outer.rows if isinstance(row, RowUnlessEmpty)]
        flags = len(self._flagged)
        sizes = np.zeros((len(outer.sizes) + flags, outer.sizes.shape[1]), outer.sizes.dtype)
        np.add.at(sizes, self._leader, outer.sizes)
        rows = [self._inner_row(row) for row in outer.rows if not isinstance(row, RowUnlessEmpty)]
        for number, row in enumerate(self._flagged):
            rows.extend(self._with_flag(row, self._pairs + number))
        value = np.bincount(self._inner_pair[kept], outer.value[kept], self._pairs + flags)
        room_for_flags = np.zeros((1, sizes.shape[1]), outer.capacities.dtype)  # one more locality
        self.problem = Problem(
            family=np.append(cells // max(places, 1), len(outer.sizes) + np.arange(flags)),
            locality=np.append(cells % max(places, 1), np.full(flags, places)),
            value=value.astype(float),
            sizes=sizes,
            capacities=np.vstack([outer.capacities, room_for_flags]),
            required=np.bincount(self._leader, outer.required, len(sizes)) > 0,
            rows=tuple(row for row in rows if len(row.pairs) or row.least > 0),
            rules=outer.rules,  # they see only the first of some linked families; the checker sees the rest
            offset=outer.offset,
        )

    def _merged_pairs(self) -> tuple[Indices, Indices]:
        """Return the inner pairs as cells of families x localities, and each outer pair's inner one."""
        outer = self._outer
        allowed = np.ones(len(outer.value), bool)
        for row in filter(forbids, outer.rows):
            allowed[row.pairs] = False
        cell = self._leader[outer.family].astype(np.int64) * len(outer.capacities) + outer.locality
        cells, which, members = np.unique(cell[allowed], return_inverse=True, return_counts=True)
        is_whole = members == np.bincount(self._leader)[cells // max(len(outer.capacities), 1)]
        inner = np.full(len(cell), NONE)
        inner[allowed] = np.where(is_whole, np.cumsum(is_whole) - 1, NONE)[which]
        return cells[is_whole], inner

    def _inner_row(self, row: Row) -> Row:
        inner = self._inner_pair[row.pairs]
        pairs, which = np.unique(inner[inner != NONE], return_inverse=True)
        weights = np.zeros(len(pairs), row.weights.dtype)
        parts = row.weights[inner != NONE]
        np.add.at(weights, which, parts)
        if weights.dtype.kind == "f":  # a sum is rounded upwards, so that no choice is lost
            weights += 4 * EPSILON * (np.bincount(which) - 1) * np.bincount(which, np.abs(parts))
        return Row.of(pairs, weights, row.least)

    def _with_flag(self, row: RowUnlessEmpty, flag: int) -> Iterator[Row]:
        """Yield linear rows by which `row` holds, unless the pair `flag` is chosen and `row` is empty."""

        def extended(row: Row, weight: int | float) -> Row:
            inner = self._inner_row(row)
            return Row.of(
                np.append(inner.pairs, flag),
                np.append(inner.weights, np.array([weight], inner.weights.dtype)),
                inner.least,
            )

        least = min(row.least, row.most + 1)
        yield extended(Row(row.pairs, row.weights, least), least)
        yield extended(Row(row.pairs, -row.weights, -row.most), -row.most)
        weightless = row.pairs[np.asarray(row.weights == 0) | (row.most == 0)]
        if len(weightless):
            yield extended(Row(weightless, np.full(len(weightless), -1), -len(weightless)), -len(weightless))

    def inward(self, choice: Choice) -> Choice:
        """Return the inner form of a choice. Linked families that are not all together are left out."""
        mapped = self._inner_pair[choice[choice != NONE]]
        pairs, members = np.unique(mapped[mapped != NONE], return_counts=True)
        pairs = pairs[members == np.bincount(self._leader)[self.problem.family[pairs]]]
        chosen = self._outer.chosen(choice)
        flags = [self._pairs + i for i, row in enumerate(self._flagged) if not chosen[row.pairs].any()]
        return self.problem.choice_of(np.append(pairs, np.array(flags, int)))

    def outward(self, choice: Choice) -> Choice:
        """Return the outer form of an inner choice."""
        chosen = np.append(self.problem.chosen(choice), False)  # the last stands for NONE
        return self._outer.choice_of(np.flatnonzero(chosen[self._inner_pair]))

    def trimmed(self, choice: Choice) -> Choice:
        """Return as much of an inner choice as the outer checker allows."""
        assert self._referee is not None
        return self.inward(self._referee.trimmed(self.outward(choice)))

    def objections(self, choice: Choice) -> list[Row]:
        """Return the outer checker's objections to an inner choice, as inner rows."""
        assert self._referee is not None
        return list(map(self._inner_row, self._referee.objections(self.outward(choice))))

    def record_for(self, outer: Record) -> Record:
        """Return a record of the inner problem that passes all that it learns on to the outer one."""

        def pass_on(bounds: Bounds) -> None:
            if inner.choice is not None and inner.total > outer.total:
                outer.offer(self.outward(inner.choice))
            is_reached = (
                inner.choice is not None
                and max(bounds.bound, inner.total) <= min(inner.total, outer.total) + inner.noise
            )
            outer.prove(outer.total if is_reached else bounds.bound)

        inner = Record(self.problem, outer.gap, self if self._referee else None, pass_on)
        inner.wants_prices = outer.wants_prices
        inner.wants_proof = outer.wants_proof
        return inner
