"""What is published after a round: the cutoffs, the waiting lists and the lottery."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from knapmatch.mechanisms.admissions.waiting import waiting_at_each
from knapmatch.model.admissions.lottery import site_names, site_numbers
from knapmatch.model.admissions.merit import ORDINARY
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Assignment, Cell, Frame
from knapmatch.model.building.admissions import is_admissions
from knapmatch.model.indexed.core import Core
from knapmatch.model.market import Market, core_of, is_market, several_of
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

    header, *rows = lottery_rows(several.core if (several := several_of(market)) else core_of(market))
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
    if not is_market(run.market) or not (core := core_of(run.market).judging(run.matching)).has_preferences:
        return {}
    last = run.steps[-1]
    checks = {**last.certificates, **run.certificates}
    is_fair = bool(core.spec.priorities) and any(checks[name].holds for name in _FAIR if name in checks)
    if not (is_fair or is_admissions(core.spec) or last.name in ("da", "withdraw")):
        return {}
    assignment = core.assignment(run.matching)
    waiting = waiting_at_each(core, assignment)
    tables = {
        "cutoffs": cutoff_rows(core, assignment, waiting),
        "waiting lists": _waiting_rows(core, waiting),
    }
    if not core.strict_priorities:
        header, *rows = lottery_rows(core)
        ids = header.index("ticket")
        tables["lottery"] = [header, *([*map(str, row[:ids]), *row[ids:]] for row in rows)]
    return tables


def _class_names(core: Core) -> list[str | None] | None:
    """Name the class of each family's seat, if the market has several classes."""
    classes = core.space.seat_classes
    if classes is None or core.space.unit_sizes:
        return None
    return [core.spec.dimensions[own] for own in classes.tolist()]


def cutoff_rows(core: Core, assignment: Assignment, waiting: list[list[int]]) -> Rows:
    """Return a row for each locality, or for each of its classes, with the last by priority that got in.

    Where nobody waits, there is no cutoff. Those who got in by a pin, a guarantee, a sibling or a reserve, or
    only since others did not fit, do not set it.
    """
    spec = core.spec
    classes = _class_names(core)
    members = core.space.members(assignment)

    def rows_of(locality: int) -> Iterator[list[Cell]]:
        placed = members[locality].tolist()
        queue = _without_the_raised(core, locality, placed + waiting[locality]) if waiting[locality] else []
        for name in spec.dimensions if classes else [None]:
            own, waits, ordered = (
                [f for f in row if not classes or classes[f] == name]
                for row in (placed, waiting[locality], queue)
            )
            if classes and not own and not waits:
                continue
            ahead = list(takewhile(lambda family: assignment[family] == locality, ordered))
            last = ahead[-1] if ahead and waits else None
            row: list[Cell] = [str(spec.localities[locality]), *[name] * bool(classes), len(own), len(waits)]
            row.append(None if last is None else str(spec.families[last]))
            if spec.points:
                row.append(
                    None
                    if last is None
                    else float(core.rankings.merit.points.of(np.array([last]), locality)[0])
                )
            yield row

    header: list[Cell] = ["locality", *["class"] * bool(classes), "placed", "waiting", "last admitted"]
    header += ["its points"] * bool(spec.points)
    return [header, *(row for locality in spec.localities.given for row in rows_of(locality))]


def _without_the_raised(core: Core, locality: int, families: list[int]) -> list[int]:
    """Put some families in a locality's order, and leave out those who are guaranteed or lifted there."""
    ranked, _ = core.rankings.among(locality, np.array(families))
    ordinary = ranked[core.rankings.merit.standing(ranked, locality) == ORDINARY]
    return list(filter(set(families).__contains__, ordinary.tolist()))


def _waiting_rows(core: Core, waiting: list[list[int]]) -> Rows:
    """A family's position is within its own class."""
    spec = core.spec
    classes = _class_names(core)
    names = list(map(str, spec.families.names))
    rows: Rows = [["locality", *["class"] * bool(classes), "position", "family"]]
    for locality in spec.localities.given:
        place = str(spec.localities[locality])
        if classes is None:
            rows += ([place, position, names[f]] for position, f in enumerate(waiting[locality], 1))
            continue
        for name in spec.dimensions:
            own = (f for f in waiting[locality] if classes[f] == name)
            rows += ([place, name, position, names[f]] for position, f in enumerate(own, 1))
    return rows
