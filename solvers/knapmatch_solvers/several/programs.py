"""Bundles as an integer program, and solving that."""

import dataclasses

import numpy as np

from knapmatch_solvers import backends
from knapmatch_solvers.control import Control
from knapmatch_solvers.formulation import USUAL_DIGITS, add_capacities, add_locality_rules, add_row
from knapmatch_solvers.program import Builder, Choice, Indices, Limits, Outcome, Program, Values
from knapmatch_solvers.record import GAP_SAFETY, Record
from knapmatch_solvers.rows import Row, RowUnlessEmpty
from knapmatch_solvers.several.bundles import Bundles

_FEW_PAIRS = 1500  # up to here a solver is given the whole program at once; more skips the relaxation oftener
_RELAXING_SHARE = 0.7  # of the time, at most, for the linear program and for each repair of its answer
# The families that may move in each repair, besides those that the linear program splits. More is slower.
_SPARE_FAMILIES = (50, 250)
_REPAIR_NODES = 200  # for each repair; more finds more there, and takes longer
_WHOLE = 1e-6  # how near to 0 or 1 a value must be to count as that


def formulated(bundles: Bundles, level: int | None = None) -> Program:
    """Write the program, whose first columns are the pairs.

    With a `level`, what is maximised is that entry of the profile, and not the value.
    """
    builder = Builder()
    x = builder.columns(bundles.value if level is None else np.zeros(len(bundles.value)))
    builder.put(builder.rows(len(bundles.pinned), lower=1), bundles.pinned)
    _add_counts(builder, bundles, x, level)
    for flags in bundles.memberships:
        inside = x[flags[bundles.locality]]
        inside = inside[np.bincount(bundles.family[inside])[bundles.family[inside]] > 1]
        holders, which = np.unique(bundles.family[inside], return_inverse=True)
        builder.put(builder.rows(len(holders), upper=1)[which], inside)
    for dimension in range(bundles.sizes.shape[1]):
        add_capacities(builder, bundles, dimension, USUAL_DIGITS)
    for row in bundles.rows:
        for part in _with_flag(builder, row) if isinstance(row, RowUnlessEmpty) else [row]:
            add_row(builder, part, USUAL_DIGITS)
    add_locality_rules(builder, bundles)
    return builder.build(bundles.offset if level is None else 0.0)


def _add_counts(builder: Builder, bundles: Bundles, x: Indices, level: int | None) -> None:
    """A family has a column for each place that it may take, and these add up to its pairs.

    Nothing makes it fill its earlier columns first. But if it does not, its true profile is more even still.
    """
    holder, number = bundles.slots
    has_place = builder.columns((number == level).astype(float), integer=level is not None)
    rows = builder.rows(len(bundles.most), 0, 0)
    builder.put(rows[bundles.family], x)
    builder.put(rows[holder], has_place, -1)
    required = has_place[bundles.required[holder]]
    builder.put(builder.rows(len(required), lower=1), required)
    is_held = number < len(bundles.least_profile)
    floors = builder.rows(len(bundles.least_profile), lower=np.array(bundles.least_profile, float))
    builder.put(floors[number[is_held]], has_place[is_held])


def _with_flag(builder: Builder, row: RowUnlessEmpty) -> list[Row]:
    """Return linear rows for one that need not hold when it is empty, with a column that says it is not."""
    columns = np.append(row.pairs, builder.columns(np.zeros(1)))
    weights = row.weights.astype(object)
    return [
        Row.of(columns, np.append(weights, -row.least), 0),
        Row.of(columns, np.append(-weights, row.most), 0),
        Row.of(columns, np.append(np.full(len(weights), -1), len(weights)), 0),
    ]


def solved(
    bundles: Bundles, solver: str, limits: Limits, control: Control, level: int | None = None
) -> tuple[Choice | None, Outcome]:
    """Solve the whole program. Long numbers are rounded in it, so an answer that misses a row is cut off."""
    while True:
        limits = dataclasses.replace(limits, seconds=control.left)
        outcome = backends.solve(formulated(bundles, level), solver, limits, control)
        if outcome.x is None:
            return None, outcome
        choice = np.flatnonzero(outcome.x[: len(bundles.value)] > 0.5)
        if not (broken := bundles.broken_rows(choice)):
            return choice, outcome
        chosen = bundles.chosen(choice)
        bundles = dataclasses.replace(bundles, rows=(*bundles.rows, *(row.cut(chosen) for row in broken)))


def search_program(
    record: Record, bundles: Bundles, solver: str, control: Control, is_resumed: bool = False
) -> None:
    """Fill the record of these bundles with the best choice and the lowest bound that the time allows."""
    if solver == "auto" and len(bundles.value) > _FEW_PAIRS and not (is_resumed or record.settled):
        _relax_and_repair(record, bundles, control)
    if record.settled or not control.left:
        return
    hint = None if record.choice is None else bundles.chosen(record.choice).astype(float)
    limits = Limits(gap=GAP_SAFETY * record.gap, hint=hint)
    choice, outcome = solved(bundles, "highs" if solver == "auto" else solver, limits, control)
    if choice is not None:
        record.offer(choice)
    record.prove(outcome.bound)
    record.failure = outcome.failure


def _relax_and_repair(record: Record, bundles: Bundles, control: Control) -> None:
    """The linear program gives a bound, and most families a whole bundle. Those stay, and the rest move."""
    program = formulated(bundles)
    relaxing = control.share(_RELAXING_SHARE)
    linear = dataclasses.replace(program, integer=np.zeros_like(program.integer))
    outcome = backends.solve(linear, "highs", Limits(relaxing.left), relaxing)
    if outcome.status in ("optimal", "infeasible"):
        record.prove(outcome.bound)
    if outcome.x is None:
        return
    x = outcome.x[: len(bundles.value)]
    record.offer(np.flatnonzero(x > 0.5))
    if not record.settled and any(isinstance(row, RowUnlessEmpty) for row in bundles.rows):
        decided = dataclasses.replace(bundles, rows=tuple(_open_or_closed(row, x) for row in bundles.rows))
        inner = Record(decided, record.gap)
        _relax_and_repair(inner, decided, control)
        if inner.choice is not None:
            record.offer(inner.choice)
        return
    is_free = bundles.counts(np.flatnonzero(np.minimum(x, 1 - x) > _WHOLE)) > 0
    order = np.random.RandomState(0).permutation(len(is_free))
    for spare in _SPARE_FAMILIES:
        if record.settled:
            return
        is_free[order[:spare]] = True
        top = program.top.copy()
        top[np.flatnonzero(~is_free[bundles.family] & (x < 0.5))] = 0
        repairing = control.share(_RELAXING_SHARE)
        limits = Limits(repairing.left, record.gap / 4, _REPAIR_NODES)
        repair = backends.solve(dataclasses.replace(program, top=top), "highs", limits, repairing)
        if repair.x is not None:
            record.offer(np.flatnonzero(repair.x[: len(x)] > 0.5))


def _open_or_closed(row: Row, x: Values) -> Row:
    """Decide whether a row that may be empty is to be so. The linear program all but ignores such a row."""
    if not isinstance(row, RowUnlessEmpty):
        return row
    if row.least <= row.most and 2 * float(row.weights.astype(float) @ x[row.pairs]) >= row.least:
        return Row(row.pairs, row.weights, row.least)
    return Row(row.pairs, np.full(len(row.pairs), -1), 0)
