"""The parts of a report that show each condition, and who bears the cost."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Array, Mask, Values
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.protocol import kind_of
from knapmatch.pipeline.results import Run
from knapmatch.report.page import LONG_TABLE, Section

# A column with more values than this gets no table of outcomes. Raising it gives more and longer tables.
_MOST_GROUPS = 60
# From this many families on, a column that differs for every family is taken for a label, not a grouping.
# Raising it gives larger markets a table with a row for each family.
_FEWEST_TO_TELL_LABELS = 4

_Summary = Callable[[Array], float | None]  # turns the entries of a group's families into one figure


def condition_sections(run: Run) -> Iterator[Section]:
    """Yield a table of the market's conditions and whether each is met, if it has any."""
    if run.matching is not None and (
        rows := list(map(list, kind_of(run.market).conditions_met(run.matching)))
    ):
        yield Section("Conditions", rows=[["condition", "met"], *rows], searchable=len(rows) > LONG_TABLE)


def outcome_sections(run: Run) -> Iterator[Section]:
    """Yield a table of outcomes for each column of `families` that sorts them into a few groups."""
    if (core := kind_of(run.market).assignment_core) is None:
        return
    paragraphs = []
    if core.spec.scores is not None and not core.spec.has_costs:
        paragraphs.append("An unplaced family counts as 0 in a mean score.")
    for title, cells in core.spec.family_columns.items():
        groups = defaultdict(list)
        for family in core.spec.families.given:
            groups[str(cells.get(family, "(blank)"))].append(family)
        is_label = len(groups) >= core.n >= _FEWEST_TO_TELL_LABELS
        if 1 < len(groups) <= _MOST_GROUPS and not is_label:
            rows = _outcome_rows(core, run, title, dict(sorted(groups.items())))
            yield Section(f"Outcomes by {title}", paragraphs, rows=rows)


def _outcome_rows(core: Core, run: Run, title: str, groups: Mapping[str, list[int]]) -> Rows:
    """Return a row of figures for each group. `groups` holds the indices of its families."""
    final = core.assignment(run.matching)
    columns: dict[str, tuple[Array, _Summary]] = {
        "families": (final, len),
        "placed": (final != UNPLACED, _count_true),
    }
    if core.spec.scores is not None:
        name = "cost" if core.spec.has_costs else "score"
        sign = -1 if core.spec.has_costs else 1  # costs are held as negative scores
        if run.endowment is not None:
            columns[f"mean {name} at the start"] = sign * core.scores(core.assignment(run.endowment)), _mean
        columns[f"mean {name}"] = sign * core.scores(final), _mean
    if core.has_preferences:
        levels = core.stated_levels(final)
        columns["at first choice"] = levels == 0, _count_true
        columns["mean rank"] = np.where(levels < UNLISTED, levels + 1, np.nan), _mean
        columns["at a place not listed"] = levels == UNLISTED, _count_true
    rows = (
        [value, *(figure(values[families]) for values, figure in columns.values())]
        for value, families in groups.items()
    )
    return [[title, *columns], *rows]


def _count_true(flags: Mask) -> int:
    return int(flags.sum())


def _mean(values: Values) -> float | None:
    """Return the mean of the values that are not NaN, or None if there are none."""
    known = values[~np.isnan(values)]
    return float(known.mean()) + 0.0 if len(known) else None  # adding 0.0 turns -0.0 into 0.0
