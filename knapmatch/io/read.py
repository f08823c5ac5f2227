"""Reading a market or a matching, in any of its forms."""

import contextlib
import gc
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from knapmatch.io.formats import workbook
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.json_market import ReadMarket, read_market
from knapmatch.io.tables.opening import Opening
from knapmatch.io.tables.single_tables import load_matching
from knapmatch.io.tables.sources import CARRIED_READING, Part
from knapmatch.model.basics.types import Frame, Given
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket

PathLike = str | os.PathLike[str]


def read(path: PathLike | Mapping[str, Given] | None = None, **tables: PathLike | Frame) -> ReadMarket:
    """Read a market from a folder of tables, a workbook, a ``.toml`` file or a ``.json`` file.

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
    log = ReadingLog()
    market, _ = load(path, log, tables)
    _warn(log)
    return market


def read_matching(path: PathLike | Frame, market: AnyMarket) -> Matching:
    """Read a matching from a CSV file, a workbook, a ``result.json`` or a frame, in the market's own ids.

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
    log = ReadingLog()
    matching = load_matching(path, market, log)
    _warn(log)
    return matching


def _warn(log: ReadingLog) -> None:
    if log.notices:
        warnings.warn("\n".join(dict.fromkeys(log.notices)), stacklevel=3)


@contextlib.contextmanager
def without_collections() -> Iterator[None]:
    """Millions of cells hold no cycles, and Python's search for some would take a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def load(
    path: PathLike | None,
    log: ReadingLog,
    tables: Mapping[str, Given] | None = None,
    fallback: Mapping[str, Given] | None = None,
) -> tuple[ReadMarket, Opening | None]:
    """Return a market, and how its tables were read, if it has any. What is noticed goes in `log`.

    `tables` take the place of those in `path`, and `fallback` stand in for those that it lacks.
    """
    if path is not None and not isinstance(path, str | os.PathLike):
        cure = "give frames by name, as families=..."
        raise refusal(None, f"expected a path, not {type(path).__name__}", cure=cure)
    if path is not None:
        log.before_reading(Path(path))
    if path is not None and Path(path).suffix.lower() == ".json" and not os.path.isdir(path):
        if tables:
            raise refusal(path, "tables cannot be added to a JSON market")
        return read_market(Path(path), log), None
    if path is not None and os.path.isdir(path) and not tables:
        _refuse_folder_of_markets(Path(path))
    with without_collections():
        opening = stated(None if path is None else Path(path), log, tables, fallback)
        return opening.market(), opening


def stated(
    path: Path | None,
    log: ReadingLog,
    tables: Mapping[str, Given] | None = None,
    fallback: Mapping[str, Given] | None = None,
) -> Opening:
    """Gather all that the user has said of a market's tables, before anything is proposed."""
    is_workbook = path is not None and path.suffix.lower() in workbook.SUFFIXES and not os.path.isdir(path)
    if path is None:
        opening = Opening("the tables given", Path(), log)
    elif os.path.isdir(path):
        opening = Opening(str(path), path, log)
        opening.state_folder()
    elif is_workbook or path.suffix.lower() == ".toml":
        opening = Opening(str(path), path.parent, log)
        if is_workbook:
            opening.state_workbook(path)
        else:
            opening.state_toml(path)
    elif not os.path.exists(path):
        raise refusal(path, "there is no such file or folder", "missing")
    else:
        raise refusal(path, "a market is a folder of tables, an .xlsx workbook, a .toml file or a .json file")
    opening.give(tables or {})
    opening.state_small_tables(path if is_workbook else None)
    # They also take the place of files that the settings name.
    opening.give(
        {name: table for name, table in (tables or {}).items() if name not in ("settings", "aliases")}
    )
    opening.give(fallback or {}, is_fallback=True)
    return opening


def _refuse_folder_of_markets(folder: Path) -> None:
    """Where a file says how the others are read, they are not guessed at."""
    with contextlib.suppress(OSError):
        files = sorted(folder.iterdir())
        whole = [
            file.name
            for file in files
            if file.suffix.lower() in (".toml", ".json") and file.name != "result.json"
        ]
        known = {"settings", "families", "institutions", "hospitals", CARRIED_READING}
        if whole and not known & {Part(file.name).stem for file in files}:
            cure = f"name a market file instead: {some(whole)}"
            raise refusal(folder, "there is no table 'families' in this folder", "missing", cure=cure)
