"""A `Problem` as an integer program: the 2016 paper's program (2), and rows for each side condition.

Solvers test rows within a tolerance, and go wrong where a sum can miss its limit by less than that.
So every row is given in small whole numbers, which miss by 1 or not at all. Longer numbers are
written out digit by digit, with carries. What the last digit cannot hold is rounded outwards, so the
program allows every choice that the problem does.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from knapmatch_solvers.precision import unit_of
from knapmatch_solvers.problem import Problem, Rules
from knapmatch_solvers.program import Builder, Indices, Program
from knapmatch_solvers.rows import Row

_SMALL_BITS = 16  # numbers up to this length are given as they are; longer ones would strain the tolerances
_DIGIT_BITS = 14  # the length of a digit; more means fewer carries, and the same strain
USUAL_DIGITS = 2  # kept of a long number; more means fewer answers rejected, but more rows


def formulate(problem: Problem, digits: int | None = USUAL_DIGITS, penalty: float | None = None) -> Program:
    """Write the problem as an integer program, whose first columns are the pairs.

    With no `digits`, long numbers are given as floats. With a `penalty`, each family's worth of
    shortfall in a requirement or a row is allowed at that cost.
    """
    builder = Builder()
    x = builder.columns(problem.value)

    def soften(rows: Indices, unit: float) -> None:
        """Let these rows fall short, at the penalty for each `unit`."""
        if penalty is not None:
            builder.put(rows, builder.columns(np.full(len(rows), -penalty), np.inf, integer=False), unit)

    constrained = (np.diff(problem.start) > 1) | problem.required
    rows = builder.rows(int(constrained.sum()), np.where(problem.required[constrained], 1, -np.inf), 1)
    used = constrained[problem.family]
    builder.put(rows[np.cumsum(constrained)[problem.family[used]] - 1], x[used])
    soften(rows[problem.required[constrained]], 1.0)

    for dimension in range(problem.sizes.shape[1]):
        add_capacities(builder, problem, dimension, digits)
    for row in problem.rows:
        soften(*add_row(builder, row, digits))
    add_locality_rules(builder, problem)
    return builder.build(problem.offset)


def add_locality_rules(builder: Builder, problem: Problem) -> None:
    """Add the columns and rows for houses, and for localities that take one group only."""
    for locality, rules in problem.rules.items():
        here = np.flatnonzero(problem.locality == locality)
        if len(here):
            _add_rules(builder, rules, dict(zip(problem.family[here].tolist(), here.tolist(), strict=True)))


def add_capacities(builder: Builder, problem: Problem, dimension: int, digits: int | None) -> None:
    """Add a row for each capacity in one dimension that could bind."""
    sizes = problem.sizes[:, dimension]
    capacity = problem.capacities[:, dimension]
    wanted = np.zeros_like(capacity)
    np.add.at(wanted, problem.locality, sizes[problem.family])
    binding = np.asarray(wanted > capacity)
    if digits is not None and int(sizes.max(initial=0)).bit_length() > _SMALL_BITS:
        for locality in np.flatnonzero(binding).tolist():
            add_row(builder, problem.capacity_row(locality, dimension), digits)
        return
    rows = builder.rows(int(binding.sum()), upper=capacity[binding].astype(float))
    used = np.flatnonzero(binding[problem.locality])
    row_of_locality = np.cumsum(binding) - 1
    weights = sizes[problem.family[used]].astype(float)
    builder.put(rows[row_of_locality[problem.locality[used]]], used, weights)


def add_row(builder: Builder, row: Row, digits: int | None) -> tuple[Indices, float]:
    """Add a row digit by digit. Return the program's row for the leading digit, and its typical weight."""
    if digits is None:
        leading = builder.rows(1, float(row.least))
        builder.put(leading, row.pairs, row.weights.astype(float))
        return leading, 1.0
    whole, least = row.in_whole_numbers(digits * _DIGIT_BITS)
    weights = np.array(whole, object)
    carry = None
    base = 2**_DIGIT_BITS
    while True:
        is_leading = int(np.abs(weights).max(initial=0)).bit_length() <= _SMALL_BITS
        if is_leading:
            digit = weights
            limit = least
        else:  # the column of a carry holds it plus 1, since a digit that has to borrow carries -1
            digit = weights % base
            limit = least % base - base
        reach = int(np.abs(digit).sum()) + len(weights) + base + 2  # no sum goes beyond it
        added = builder.rows(1, float(max(-reach, min(limit, reach))))
        builder.put(added, row.pairs, digit.astype(float))
        if carry is not None:
            builder.put(added, carry)
        if is_leading:
            return added, unit_of(digit.astype(float))
        carry = builder.columns(np.zeros(1), len(weights) + 1.0)
        builder.put(added, carry, -base)
        weights = weights // base
        least = least // base + 1


def _add_rules(builder: Builder, rules: Rules, column: dict[int, int]) -> None:
    if rules.houses is not None:
        _add_houses(builder, rules.houses, rules.residents, column)
    if rules.groups is not None:
        groups, which = np.unique(rules.groups[list(column)], return_inverse=True)
        present = builder.columns(np.zeros(len(groups)))
        builder.put(builder.rows(1, upper=1), present)
        rows = builder.rows(len(column), upper=0)
        builder.put(rows, np.array(list(column.values())))
        builder.put(rows, present[which], -1)


def _add_houses(
    builder: Builder,
    houses: Mapping[int, tuple[int, ...]],
    residents: tuple[int, ...],
    column: dict[int, int],
) -> None:
    """Add a flow from kinds of family to kinds of house. If a fractional one exists, so does a whole one."""
    members = defaultdict(list)
    for family in (*residents, *column):
        members[houses.get(family, ())].append(family)
    takers = defaultdict(list)
    for kind, options in enumerate(members):
        for house in options:
            takers[house].append(kind)
    housed = [sum(family not in column for family in families) for families in members.values()]
    demand = builder.rows(len(members), housed, housed)
    for row, families in zip(demand, members.values(), strict=True):
        builder.put(row, np.array([column[f] for f in families if f in column], int), -1)
    for kinds, number in Counter(map(tuple, takers.values())).items():
        flows = builder.columns(np.zeros(len(kinds)), float(number), integer=False)
        builder.put(demand[list(kinds)], flows)
        builder.put(builder.rows(1, upper=number), flows)
