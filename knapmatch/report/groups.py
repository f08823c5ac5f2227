"""The parts of a report that show each condition, and who bears the cost."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Array
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.market import core_of, is_market
from knapmatch.pipeline.results import Run
from knapmatch.report.page import Section

_MOST_VALUES = 60


def condition_sections(run: Run) -> Iterator[Section]:
    if is_market(run.market) and (core := core_of(run.market)).conditions:
        assignment = core.assignment(run.matching)
        rows = [[each.standing(assignment), not each.broken(assignment)] for each in core.conditions]
        yield Section("Conditions", rows=[["condition", "met"], *rows], searchable=len(rows) > 12)


def outcome_sections(run: Run) -> Iterator[Section]:
    """For each column of `families` that sorts them into a few groups."""
    if not is_market(run.market):
        return
    core = core_of(run.market)
    for title, cells in core.spec.family_columns.items():
        groups = defaultdict(list)
        for family in core.spec.families.given:
            groups[str(cells.get(family, "(blank)"))].append(family)
        if 1 < len(groups) <= _MOST_VALUES and (len(groups) < core.n or core.n < 4):
            text = ["An unplaced family counts as 0 in a mean score."] * (
                core.spec.scores is not None and not core.spec.has_costs
            )
            yield Section(
                f"Outcomes by {title}", text, rows=_outcomes(core, run, title, dict(sorted(groups.items())))
            )


def _outcomes(core: Core, run: Run, title: str, groups: Mapping[str, list[int]]) -> Rows:
    final = core.assignment(run.matching)
    columns: dict[str, tuple[Array, Callable[[Array], Any]]] = {
        "families": (final, len),
        "placed": (final != UNPLACED, _sum),
    }
    if core.spec.scores is not None:
        name, sign = ("cost", -1) if core.spec.has_costs else ("score", 1)
        if run.endowment is not None:
            columns[f"mean {name} at the start"] = sign * core.scores(core.assignment(run.endowment)), _mean
        columns[f"mean {name}"] = sign * core.scores(final), _mean
    if core.has_preferences:
        levels = core.levels(final)
        columns["at first choice"] = levels == 0, _sum
        columns["mean rank"] = np.where(levels < UNLISTED, levels + 1, np.nan), _mean
        columns["at a place not listed"] = levels == UNLISTED, _sum
    rows = (
        [value, *(figure(values[families]) for values, figure in columns.values())]
        for value, families in groups.items()
    )
    return [[title, *columns], *rows]


def _sum(flags: Array) -> int:
    return int(flags.sum())


def _mean(values: Array) -> float | None:
    known = values[~np.isnan(values)]
    return float(known.mean()) + 0.0 if len(known) else None
