"""Reading a market or a matching, in any of its forms."""

import gc
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from knapmatch.io.formats import workbook
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.json_market import ReadMarket, read_market
from knapmatch.io.tables.institutions import housing_from, regional_from
from knapmatch.io.tables.layout import HOUSING_TABLES, MARKET_TABLES, REGIONAL_TABLES, Layout, discover
from knapmatch.io.tables.matchings import load_matching
from knapmatch.io.tables.two_sided import market_from
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket
from knapmatch.model.wording import some

PathLike = str | os.PathLike[str]


def read(path: PathLike | Mapping[str, Any] | None = None, **tables: Any) -> ReadMarket:
    """A market from a folder of tables, a workbook, a ``.toml`` file or a ``.json`` file.

    What was skipped or assumed is given in one `UserWarning`. ``docs/files.md`` describes the tables.

    Parameters
    ----------
    path
        The folder or the file.
    **tables
        Tables by name, as pandas frames or paths. They take the place of those in `path`.

    Returns
    -------
    Market, InstitutionMarket or RegionalMarket
        According to the tables found.

    Raises
    ------
    InputError
        With the file, row and cause of every problem.

    Examples
    --------
    >>> import pandas as pd
    >>> import knapmatch as km
    >>> families = pd.DataFrame({"family": ["Amin", "Bako"], "adults": [2, 1]})
    >>> km.read(families=families, localities=pd.DataFrame({"locality": ["Kent"], "adults": [3]}))
    <Market: 2 families, 1 locality, 1 dimension>
    """
    if isinstance(path, Mapping):
        tables = {**path, **tables}
        path = None
    reading = ReadingLog()
    market = load(path, reading, tables)
    _warn(reading)
    return market


def read_matching(path: PathLike | Any, market: AnyMarket) -> Matching:
    """A matching from a CSV file, a workbook, a ``result.json`` or a frame, in the market's own ids.

    It need not be feasible, so that `verify` can say what is wrong with it.

    Parameters
    ----------
    path
        The file, or a pandas frame.
    market
        The market whose ids it uses.

    Returns
    -------
    Matching
        A family with no row is unplaced.

    Raises
    ------
    InputError
        With the file, row and cause of every problem.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.write({"Amin": "Kent"}, "placed.csv")
    >>> km.read_matching("placed.csv", km.Market({"Amin": 4}, {"Kent": 4}))
    Matching({'Amin': 'Kent'})
    """
    reading = ReadingLog()
    matching = load_matching(path, market, reading)
    _warn(reading)
    return matching


def _warn(reading: ReadingLog) -> None:
    if reading.notices:
        warnings.warn("\n".join(dict.fromkeys(reading.notices)), stacklevel=3)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Millions of cells hold no cycles, and Python's search for some would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read_small_tables(layout: Layout) -> None:
    if layout.sources.keys() & {"aliases", "settings"}:
        from knapmatch.io.tables.settings_table import read_aliases, read_settings

        for name, read_table in ("settings", read_settings), ("aliases", read_aliases):
            if name in layout.sources:
                read_table(layout)


@_without_collections()
def load(
    path: PathLike | None,
    reading: ReadingLog,
    tables: Mapping[str, Any] | None = None,
    fallback: Mapping[str, Any] | None = None,
) -> ReadMarket:
    """`tables` take the place of those in `path`; `fallback` stand in for those that it lacks."""
    if path is not None and not isinstance(path, str | os.PathLike):
        raise refusal(
            None, f"expected a path, not {type(path).__name__}", cure="give frames by name, as families=..."
        )
    file = None if path is None else Path(path)
    suffix = "" if file is None else file.suffix.lower()
    if file is None:
        layout = Layout("the tables given", reading)
    elif os.path.isdir(file) or suffix in workbook.SUFFIXES:
        layout = discover(file, reading)
    elif suffix == ".toml":
        from knapmatch.io.tables.toml_file import from_toml  # pydantic takes a moment to load

        layout = from_toml(file, reading)
    elif suffix == ".json" and not tables:
        return read_market(file, reading)
    elif not os.path.exists(file):
        raise refusal(file, "there is no such file or folder", "missing")
    elif suffix == ".json":
        raise refusal(file, "tables cannot be added to a JSON market")
    else:
        raise refusal(file, "a market is a folder of tables, an .xlsx workbook, a .toml file or a .json file")
    layout.give(tables or {})
    read_small_tables(layout)
    layout.give(tables or {})  # they also take the place of files that the settings name
    return market_in(layout, fallback)


@_without_collections()
def market_in(layout: Layout, fallback: Mapping[str, Any] | None = None) -> ReadMarket:
    """The market of a layout whose settings have been read."""
    reading = layout.reading
    layout.give({name: table for name, table in (fallback or {}).items() if name not in layout.sources})
    layout.announce_unnamed()
    kinds: dict[str, tuple[Callable[[Layout], ReadMarket], tuple[str, ...]]] = {
        "institutions": (housing_from, HOUSING_TABLES),
        "rankings": (housing_from, HOUSING_TABLES),
        "hospitals": (regional_from, REGIONAL_TABLES),
    }
    build, known = next(
        (kind for name, kind in kinds.items() if name in layout.sources), (market_from, MARKET_TABLES)
    )
    if strays := [name for name in layout.sources if name not in (*known, "aliases", "settings")]:
        raise refusal(layout.label, f"a market with {known[0]} cannot have the tables {some(strays)}")
    with reading.problems.gathering():
        market = build(layout)
        layout.refuse_ignored_options()
        reading.problems.check()
        return market
    raise InputError(list(dict.fromkeys(reading.problems)))
