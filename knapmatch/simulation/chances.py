"""Each applicant's odds of each place, over many lotteries."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.rows import Rows, text_or_blank
from knapmatch.model.basics.types import Assignment, Frame, Given, Indices, JsonObject
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of, market_around
from knapmatch.model.matching import Matching
from knapmatch.model.results.solution import Solution
from knapmatch.pipeline.chains import StepSpec, plan
from knapmatch.pipeline.recipe import Planned
from knapmatch.simulation.workers import played
from knapmatch_solvers.control import Control, Counted, counting

_TASKS = 20  # that the draws are shared among; more reports progress oftener, and sends the market oftener
_FEW_PLACINGS = 200_000  # draws times families, up to which starting more processes would not pay


def chances(
    market: Market,
    steps: StepSpec | Sequence[StepSpec] = "da",
    draws: int = 1000,
    *,
    workers: int | None = None,
    client: Given = None,
    progress: Callable[[int, int], None] | None = None,
) -> Frame:
    """How often each family gets each place, when the same steps are run under many lotteries.

    The lotteries are those of the market's seed and the seeds after it; any ``tickets`` are set aside. So the
    result does not depend on the workers. With 1,000 draws, a chance is good to about three points in a
    hundred.

    Parameters
    ----------
    market, steps
        As for `run`.
    draws
        The number of lotteries.
    workers, client
        As for `simulate`: the number of cores, by default all; or a dask.distributed cluster.
    progress
        Called with the draws done and their total.

    Returns
    -------
    pandas.DataFrame
        ``family``, ``locality`` and ``chance``, in the order of each family's list. A place that it never got
        has no row. The locality None is its chance of being unplaced.

    Raises
    ------
    InputError
        If the steps cannot be run on this market, or find no matching in some draw.

    Examples
    --------
    >>> import knapmatch as km
    >>> market = km.Market({"a": 1, "b": 1}, {"S": 1}, preferences={"a": ["S"], "b": ["S"]}, points={"a": 1})
    >>> km.chances(market, draws=10).values.tolist()
    [['a', 'S', 1.0], ['b', None, 1.0]]
    """
    import pandas as pd

    core = core_of(market)
    draws = whole_number("draws", draws, 1)
    workers = None if workers is None else whole_number("workers", workers, 1)
    design = market.replace(tickets=None), plan(market, steps, has_start=False)
    _draw(*design, core.spec.seed)  # so that a market which is refused is refused here
    seeds = range(core.spec.seed, core.spec.seed + draws)
    tasks = [(seeds[first::_TASKS],) for first in range(min(_TASKS, draws))]
    control = Control(listener=counting(progress))
    times: Counter[int] = Counter()
    done = 0
    for record in played(_play, design, tasks, 1 if draws * core.n <= _FEW_PLACINGS else workers, client):
        times.update(record["times"])
        done += record["draws"]
        control.report(Counted(done, draws))
    listed = core.listed
    level = dict(
        zip(_cells(core.m, listed.owners(), listed.items).tolist(), listed.values.tolist(), strict=True)
    )
    row = np.argsort(core.spec.families.given).tolist()
    width = core.m + 1
    cells = sorted(times, key=lambda cell: (row[cell // width], level.get(cell, width), cell))
    places = [*core.spec.localities.names, None]
    return pd.DataFrame(
        {
            "family": pd.Series([core.spec.families[cell // width] for cell in cells], dtype=object),
            "locality": pd.Series([places[cell % width] for cell in cells], dtype=object),
            "chance": [times[cell] / draws for cell in cells],
        }
    )


def chance_rows(frame: Frame) -> Rows:
    """Lay the result of `chances` out as a table for a file."""
    rows = ([str(family), text_or_blank(place), chance] for family, place, chance in frame.values.tolist())
    return [list(frame.columns), *rows]


def _cells(localities: int, families: Indices, places: Indices) -> Indices:
    """Number each pair of a family and its place. Being unplaced counts as one more locality."""
    return np.asarray(
        families.astype(np.int64) * (localities + 1) + np.where(places == UNPLACED, localities, places)
    )


def _draw(market: Market, chain: list[Planned], seed: int) -> Assignment:
    core = core_of(market).with_seed(seed)
    matching: Matching | None = None
    for planned in chain:
        result = planned(market_around(core.judging(matching)), matching, {})
        matching = result.matching if isinstance(result, Solution) else result
        if matching is None:
            raise InputError(f"{planned.name} found no matching with the seed {seed}")
    return core.assignment(matching)


def _play(design: tuple[Market, list[Planned]], seeds: range) -> JsonObject:
    """Count how often each pair comes up in some draws."""
    core = core_of(design[0])
    times: Counter[int] = Counter()
    for seed in seeds:
        times.update(_cells(core.m, np.arange(core.n), _draw(*design, seed)).tolist())
    return {"times": times, "draws": len(seeds)}
