"""Writing a market, a matching, a run, a study or a model."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path

from knapmatch.io.formats.json_text import FORMAT_VERSION, dumps
from knapmatch.io.json_market import market_text, writable_arguments
from knapmatch.io.outcome_model import OutcomeModel, learnt_of, model_files
from knapmatch.io.output.atomic import roll_back_unfinished, write_whole
from knapmatch.io.output.encoding import csv_bytes, workbook_bytes
from knapmatch.io.output.results import (
    WITH_TERMS,
    has_several_places,
    matching_rows,
    places,
    run_document,
    run_files,
)
from knapmatch.io.tables.carried import carried_reading
from knapmatch.io.tables.reading import NAMED_TABLES
from knapmatch.io.tables.sources import CARRIED_READING
from knapmatch.model.admissions.terms import terms_only
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Arguments, Frame, Places
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.pipeline.results import Run
from knapmatch.report.study_pages import records, study_page
from knapmatch.simulation.study import Study


def write(what: AnyMarket | Places | Run | Study | OutcomeModel, path: str | os.PathLike[str]) -> None:
    """Write files whole, or not at all. Ids are written as text.

    Parameters
    ----------
    what, path
        - A market goes to a ``.json`` file, an ``.xlsx`` workbook, or a folder of CSV files.
        - A matching goes to a ``.csv``, ``.xlsx`` or ``.json`` file.
        - A run goes to a folder: ``matching.csv``, ``matching.xlsx``, ``report.html`` and ``result.json``.
        - A study goes to a folder: ``study.csv``, ``ranks.csv`` and ``study.html``.
        - A model goes to a ``.json`` file, its page to an ``.html`` file, or both to a folder.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the files cannot be written, or a market holds a Python function. Earlier files then stay.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.write(km.synthetic("school"), "school.json")
    >>> km.read("school.json")
    <Market: 200 families, 8 localities, 1 dimension>
    """
    target = Path(path)
    if isinstance(what, Run):
        write_whole(target, run_files(what, run_document(what)))
    elif isinstance(what, Study):
        write_whole(target, study_files(what))
    elif isinstance(what, OutcomeModel):
        _write_model(what, target)
    elif isinstance(what, AnyMarket):
        _write_market(what, target)
    elif isinstance(what, Mapping):
        write_whole(target.parent, {target.name: _matching_bytes(what, target)})
    else:
        kinds = "a market, a matching, a run, a study or a model"
        raise InputError(f"write takes {kinds}, not {type(what).__name__}")


def _write_model(model: OutcomeModel, target: Path) -> None:
    files = model_files(learnt_of(model))
    if content := files.get(f"model{target.suffix.lower()}"):
        write_whole(target.parent, {target.name: content})
    else:
        write_whole(target, files)


def _write_market(market: AnyMarket, target: Path) -> None:
    if target.suffix.lower() == ".json":
        write_whole(target.parent, {target.name: market_text(market).encode()})
        return
    arguments = writable_arguments(market)
    write_tables(kind_of(market).tables(), arguments, target)


def write_tables(tables: Mapping[str, Rows], arguments: Arguments, target: Path) -> None:
    """Write tables as a workbook, or as a folder of CSV files.

    `arguments` are those of the market that they lay out.
    """
    if target.suffix.lower() == ".xlsx":
        lines = [[line] for line in carried_reading(tables, arguments, in_workbook=True).splitlines()]
        write_whole(target.parent, {target.name: workbook_bytes({**tables, CARRIED_READING: lines})})
        return
    require_no_other_tables(target, tables)
    write_whole(target, folder_files(tables, arguments))


def require_no_other_tables(folder: Path, tables: Mapping[str, Rows]) -> None:
    """Refuse a folder that holds a table which would be read along with these."""
    with contextlib.suppress(InputError):  # the write will replace what cannot be put back
        roll_back_unfinished(folder)
    other_files = (f"{name}.csv" for name in NAMED_TABLES if name not in tables)
    if strays := [file for file in other_files if (folder / file).exists()]:
        cause = f"{some(strays)} would be read as part of this market"
        raise refusal(folder, cause, cure="use an empty folder")


def folder_files(tables: Mapping[str, Rows], arguments: Arguments) -> dict[str, bytes]:
    """Return each table as a CSV file, and the reading that goes with them."""
    reading = carried_reading(tables, arguments, in_workbook=False).encode(errors="replace")
    files = {f"{name}.csv": csv_bytes(rows) for name, rows in tables.items()}
    return files | {f"{CARRIED_READING}.toml": reading}


def _matching_bytes(matching: Places, target: Path) -> bytes:
    match target.suffix.lower():
        case ".csv":
            return csv_bytes(matching_rows(matching))
        case ".xlsx":
            return workbook_bytes({"matching": matching_rows(matching)})
        case ".json":
            document = {"format_version": FORMAT_VERSION, "matching": places(matching)}
            if terms := terms_only(getattr(matching, "details", {})):
                document |= {"format_version": WITH_TERMS, "details": terms}
            if has_several_places(matching):
                document["format_version"] = WITH_TERMS
            return dumps(document).encode()
    raise refusal(target, "a matching is written as .csv, .xlsx or .json")


STUDY_FILES = ("study.csv", "ranks.csv", "study.html")


def study_files(study: Study) -> dict[str, bytes]:
    """Return the contents of each of `STUDY_FILES`."""
    page = study_page(study.table, study.ranks, study.simulated)
    contents = _frame_as_csv(study.table), _frame_as_csv(study.ranks), page
    return dict(zip(STUDY_FILES, contents, strict=True))


def _frame_as_csv(frame: Frame) -> bytes:
    return csv_bytes([list(frame.columns), *(list(row.values()) for row in records(frame))])
