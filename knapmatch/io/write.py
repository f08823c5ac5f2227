"""Writing a market, a matching, a run, a study or a model."""

import contextlib
import os
from collections.abc import Mapping
from pathlib import Path

from knapmatch.io.formats.cells import Sheet, SheetRow, cell_text
from knapmatch.io.formats.json_text import FORMAT_VERSION, dumps
from knapmatch.io.formats.log import ReadingLog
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
from knapmatch.io.tables.proposing.market import Scope, propose
from knapmatch.io.tables.proposing.rows import could_be_skipped
from knapmatch.io.tables.reading import NAMED_TABLES, Limit, Reading, TableReading
from knapmatch.io.tables.sources import CARRIED_READING, Sources
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.toml_file import toml_text
from knapmatch.model.admissions.terms import terms_only
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Arguments, Frame, Places
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.model.spec import usual_people
from knapmatch.pipeline.results import Run
from knapmatch.report.study_pages import records, study_page
from knapmatch.simulation.study import Study

_ROSTERS = ("families", "localities", "institutions", "regions", "hospitals")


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


def carried_reading(tables: Mapping[str, Rows], arguments: Arguments, in_workbook: bool) -> str:
    """Return, as TOML, the reading that is written beside a market's tables.

    `tables` are laid out as a kind of market lays itself out, from those `arguments`. Their headers say
    what each column is, so the proposer is shown no rows but the localities.
    """
    reading, sources = Reading(), Sources("", Path(), ReadingLog())
    for name in tables.keys() - {"settings"}:
        rows = tables[name][: None if name == "localities" else 1]
        cells = [
            SheetRow(number, [cell_text(cell).strip() for cell in row]) for number, row in enumerate(rows, 1)
        ]
        sources.given[f"{name}.csv"] = Sheet(name, cells)
    for name in (name for name in tables if name != "settings"):
        has_odd_ids = name in _ROSTERS and any(could_be_skipped(str(row[0])) for row in tables[name][1:])
        reading.tables[name] = TableReading(
            file=f"{name}.csv", header=[1], totals="none" if has_odd_ids else None
        )
    if "families" in tables:
        _state_rosters(reading, sources, arguments)
    propose(reading, sources, Scope())
    for name, how in reading.tables.items():
        how.sheet, how.file = (name, None) if in_workbook else (None, how.file)
        how.separator = None if in_workbook else ","
    return toml_text(reading)


def _state_rosters(reading: Reading, sources: Sources, arguments: Arguments) -> None:
    """The id comes first, then the dimensions, and then the columns that are only carried along."""
    dimensions = arguments["dimensions"]
    names = {}
    for name in "families", "localities":
        how = reading.tables[name]
        table = Table(name, sources.sheet(name, how), how, ReadingLog())
        names[name] = list(map(table.name_of, range(table.width)))
        how.id, how.unused = names[name][:1], names[name][1 + len(dimensions) :] or None
    for name, size, capacity in zip(dimensions, names["families"][1:], names["localities"][1:], strict=False):
        reading.dimensions[name] = Limit(size=[size], capacity=[capacity])
    reading.people = arguments.get("people") or [dimensions[d] for d in usual_people(dimensions)]
    if "one_group_only" in arguments:
        header = sources.given["families.csv"].rows[0].cells
        reading.tables["families"].group = names["families"][len(header) - 1 - header[::-1].index("group")]
        reading.tables["localities"].one_group_only = "one group only"
