"""What is published after a round: the cutoffs, the waiting lists and the lottery."""

from collections.abc import Sequence

import numpy as np

from knapmatch.model.admissions.lottery import site_names, site_numbers
from knapmatch.model.arguments.registry import is_admissions
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Cell, Frame
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, family_core_of
from knapmatch.model.protocol import kind_of
from knapmatch.model.spec import Spec
from knapmatch.model.two_sided.outcome import Cutoff, Outcome
from knapmatch.pipeline.results import Run

_FAIR = ("stable", "envy_free", "weakly_envy_free")


def lottery(market: Market) -> Frame:
    """The lottery that breaks ties in a market, for publishing. ``docs/admissions.md`` says how to check it.

    Parameters
    ----------
    market
        A `Market`.

    Returns
    -------
    pandas.DataFrame
        Each ``family``, its ``ticket``, and the ``number`` that was drawn for it from the seed. Ticket 1 wins
        every tie. With a lottery at each ``site``, there is a row for each site that a family lists.

    Raises
    ------
    InputError
        If `market` is not a `Market`.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.lottery(km.Market({"a": 1, "b": 1}, {"S": 1}, tickets={"a": 70, "b": 4})).values.tolist()
    [['b', 1], ['a', 2]]
    """
    import pandas as pd

    header, *rows = lottery_rows(family_core_of(market))
    return pd.DataFrame(rows, columns=header)


def lottery_rows(core: Core) -> Rows:
    """Return the table of tickets, in the order of the draw. Supplied tickets have no drawn number."""
    spec = core.spec
    draw = core.rankings.lottery
    family = np.arange(core.n)
    site = np.zeros(core.n, int)
    if not draw.is_single:
        cells = np.unique(
            site_numbers(spec)[core.listed.items].astype(np.int64) * core.n + core.listed.owners()
        )
        site, family = np.divmod(cells, max(core.n, 1))
    order = np.lexsort((*draw.keys(family, site), site))
    family = family[order]
    site = site[order]
    columns: dict[str, list[Cell]] = {"family": [spec.families.names[f] for f in family.tolist()]}
    if not draw.is_single:
        names = site_names(spec)
        columns["site"] = [names[k] for k in site.tolist()]
    columns["ticket"] = (np.arange(len(site)) - np.searchsorted(site, site) + 1).tolist()
    if not spec.tickets:
        columns["number"] = [f"0x{number:016x}" for number in draw.drawn(family, site).tolist()]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def round_tables(run: Run) -> dict[str, Rows]:
    """Return the tables to publish, by name, if the run placed the families by their priorities."""
    core = kind_of(run.market).assignment_core
    if core is None or not (core := core.judging(run.matching)).has_preferences:
        return {}
    last = run.steps[-1]
    checks = {**last.certificates, **run.certificates}
    is_fair = bool(core.spec.priorities) and any(checks[name].holds for name in _FAIR if name in checks)
    if not (is_fair or is_admissions(core.spec) or last.name in ("da", "withdraw")):
        return {}
    cutoffs = Outcome(core, core.assignment(run.matching)).cutoffs()
    tables = {"cutoffs": _cutoff_rows(core.spec, cutoffs), "waiting lists": _waiting_rows(core.spec, cutoffs)}
    if not core.strict_priorities:
        header, *rows = lottery_rows(core)
        ids = header.index("ticket")
        tables["lottery"] = [header, *([*map(str, row[:ids]), *row[ids:]] for row in rows)]
    return tables


def _queue_cells(spec: Spec, cutoff: Cutoff) -> list[Cell]:
    """Name a locality, and its class if it has several."""
    seat_class = [] if cutoff.seat_class is None else [spec.dimensions[cutoff.seat_class]]
    return [str(spec.localities[cutoff.locality]), *seat_class]


def _queue_header(cutoffs: Sequence[Cutoff]) -> list[Cell]:
    return ["locality", *["class"] * any(cutoff.seat_class is not None for cutoff in cutoffs)]


def _cutoff_rows(spec: Spec, cutoffs: Sequence[Cutoff]) -> Rows:
    rows = [
        [*_queue_header(cutoffs), "placed", "waiting", "last admitted", *["its points"] * bool(spec.points)]
    ]
    for cutoff in cutoffs:
        last = None if cutoff.last is None else str(spec.families[cutoff.last])
        points = [cutoff.points] * bool(spec.points)
        rows.append([*_queue_cells(spec, cutoff), cutoff.placed, len(cutoff.waiting), last, *points])
    return rows


def _waiting_rows(spec: Spec, cutoffs: Sequence[Cutoff]) -> Rows:
    """A family's position is within its own class."""
    names = list(map(str, spec.families.names))
    rows = [[*_queue_header(cutoffs), "position", "family"]]
    for cutoff in cutoffs:
        queue = _queue_cells(spec, cutoff)
        rows += ([*queue, position, names[family]] for position, family in enumerate(cutoff.waiting, 1))
    return rows
