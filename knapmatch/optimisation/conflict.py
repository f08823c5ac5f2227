"""When the demands cannot be met: a few of them that already cannot."""

from collections import defaultdict
from fractions import Fraction

import numpy as np

from knapmatch.model.basics.wording import number, some
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.solution import Conflict
from knapmatch.optimisation.feasible_set import FeasibleSet, must_place
from knapmatch_solvers.conflicts import shrink
from knapmatch_solvers.control import Control

Part = Condition | int  # a condition's rows, or a family that must be placed


def conflict(core: Core, pairs: Pairs, demands: list[Condition], control: Control) -> tuple[Conflict, str]:
    """For demands that cannot be met: a few families and localities that show it, and the reason in words."""
    required = must_place(core, demands)
    options = np.bincount(pairs.family, minlength=core.n)
    headline = _how_many(core, pairs, demands, control.share(0.5)) if required.any() else ""
    if nowhere := [core.spec.families[family] for family in np.flatnonzero(required & (options == 0))]:
        return {"families": nowhere, "localities": []}, f"{headline}No locality may take {some(nowhere)}."
    families, conditions = _smallest(core, pairs, demands, control)
    found, sentence = _described(core, pairs, families, conditions)
    return found, headline + sentence


def _how_many(core: Core, pairs: Pairs, demands: list[Condition], control: Control) -> str:
    """How many can be placed under the other demands; nothing if those cannot be met even so."""
    others = FeasibleSet(core, pairs, [demand for demand in demands if not demand.must_place])
    record = others.maximise(np.ones(len(pairs)), 0.0, control, offset=len(core.spec.pinned))
    if record.choice is None:
        return ""
    most = int(min(record.bound, core.n - 1))
    proved = (
        f"At most {most:,} can."
        if record.total == most
        else f"At most {most:,} can, and {int(record.total):,} certainly can."
    )
    shortage = _shortage(core, np.flatnonzero(core.space.unpinned).tolist(), list(range(core.m)))
    return f"Not all {core.n:,} can be placed{f': {shortage}' if shortage else ''}. {proved} "


def _shortage(core: Core, families: list[int], localities: list[int]) -> str:
    """The dimensions in which the families need more than the localities have left beside their pins."""
    space, spec = core.space, core.spec
    parts = []
    for d, name in enumerate(spec.dimensions):
        limits = [spec.capacities[k][d] for k in localities]
        pinned = [family for k in localities for family in space.pinned_at.get(k, ())]
        needed = Fraction(int(space.sizes[families + pinned, d].sum()), spec.scale[d])
        if None not in limits and (short := needed - sum(limit or 0 for limit in limits)) > 0:
            what = "room" if spec.dimensions == ("size",) else name
            parts.append(f"{what} is short by {number(float(short))}")
    return " and ".join(parts)


def _smallest(
    core: Core, pairs: Pairs, demands: list[Condition], control: Control
) -> tuple[list[int], list[Condition]]:
    """The families and the conditions that are left when every one that is not needed has been dropped."""
    required = must_place(core, demands)
    options = np.bincount(pairs.family, minlength=core.n)
    rows = {demand: demand.rows(pairs) for demand in demands}

    def impossible(parts: list[Part]) -> bool:
        placed = np.zeros(core.n, bool)
        placed[[part for part in parts if isinstance(part, int)]] = True
        kept = [row for part in parts if isinstance(part, Condition) for row in rows[part]]
        useful = placed[pairs.family]
        for row in kept:
            useful[row.pairs] = True
        some_pairs = np.flatnonzero(useful)
        smaller = FeasibleSet(
            core, Pairs(pairs.family[useful], pairs.locality[useful], core.m), required=placed
        )
        smaller = smaller.with_rows(row.only(some_pairs) for row in kept)
        return smaller.maximise(np.zeros(len(some_pairs)), 0.0, control.share(0.25)).status == "infeasible"

    flexible_first = np.argsort(-options, kind="stable")
    parts: list[Part] = [demand for demand in demands if rows[demand]]
    parts = shrink(parts + flexible_first[required[flexible_first]].tolist(), impossible, control)
    families = sorted(part for part in parts if isinstance(part, int))
    return families, [part for part in parts if isinstance(part, Condition)]


def _described(
    core: Core, pairs: Pairs, families: list[int], conditions: list[Condition]
) -> tuple[Conflict, str]:
    spec = core.spec
    open_to = np.unique(pairs.locality[np.isin(pairs.family, families)]).tolist()
    aims = []
    if families:
        who = some(spec.families[f] for f in families)
        where = some(spec.localities[k] for k in open_to)
        shortage = _shortage(core, families, open_to)
        where += f", where {shortage}" if shortage else ""
        if len(families) == 1:
            aims.append(f"place {who} in the room open to it ({where})")
        else:
            aims.append(f"place all of {who} at once in the room open to them ({where})")
    subjects = defaultdict(list)
    for condition in conditions:
        subjects[condition.aim].append(condition.subject)
    aims += [f"{aim} {some(names)}" for aim, names in subjects.items()]
    beside = " beside the pinned families" if any(k in core.space.pinned_at for k in open_to) else ""
    found: Conflict = {
        "families": [
            spec.families[f] for f in sorted({*families, *(f for c in conditions for f in c.families)})
        ],
        "localities": [
            spec.localities[k] for k in sorted({*open_to, *(k for c in conditions for k in c.localities)})
        ],
    }
    return found, f"It is impossible to {' and '.join(aims)}{beside}."
