"""When the demands cannot be met: a few of them that already cannot."""

from collections import defaultdict

import numpy as np

from knapmatch.model.conditions.condition import Condition
from knapmatch.model.core import Core
from knapmatch.model.pairs import Pairs
from knapmatch.model.solution import Conflict
from knapmatch.model.wording import count, some
from knapmatch.optimisation.knapsack import Knapsack, must_place
from knapmatch_solvers.conflicts import shrink
from knapmatch_solvers.control import Control

Part = Condition | int  # a condition's rows, or a family that must be placed


def conflict(core: Core, pairs: Pairs, demands: list[Condition], control: Control) -> tuple[Conflict, str]:
    required, options = must_place(core, demands), np.bincount(pairs.family, minlength=core.n)
    if nowhere := [core.spec.families[family] for family in np.flatnonzero(required & (options == 0))]:
        return {"families": nowhere, "localities": []}, f"No locality may take {some(nowhere)}."
    rows = {demand: demand.rows(pairs) for demand in demands}

    def impossible(parts: list[Part]) -> bool:
        placed = np.zeros(core.n, bool)
        placed[[part for part in parts if isinstance(part, int)]] = True
        kept = [row for part in parts if isinstance(part, Condition) for row in rows[part]]
        useful = placed[pairs.family]
        for row in kept:
            useful[row.pairs] = True
        some_pairs = np.flatnonzero(useful)
        smaller = Knapsack(core, Pairs(pairs.family[useful], pairs.locality[useful], core.m), required=placed)
        smaller = smaller.with_rows(row.only(some_pairs) for row in kept)
        return smaller.maximise(np.zeros(len(some_pairs)), 0.0, control.share(0.25)).status == "infeasible"

    flexible_first = np.argsort(-options, kind="stable")
    parts: list[Part] = [demand for demand in demands if rows[demand]]
    parts = shrink(parts + flexible_first[required[flexible_first]].tolist(), impossible, control)
    families = sorted(part for part in parts if isinstance(part, int))
    return _described(core, pairs, families, [part for part in parts if isinstance(part, Condition)])


def _described(
    core: Core, pairs: Pairs, families: list[int], conditions: list[Condition]
) -> tuple[Conflict, str]:
    spec = core.spec
    open_to = np.unique(pairs.locality[np.isin(pairs.family, families)]).tolist()
    aims = []
    if families:
        who, where = some(spec.families[f] for f in families), some(spec.localities[k] for k in open_to)
        aims.append(f"place {count(len(families), 'family')} ({who}) in the room open to them ({where})")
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
