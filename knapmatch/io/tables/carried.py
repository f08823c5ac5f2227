"""The reading that a written market carries, so that no name in it is ever mistaken for anything else."""

from collections.abc import Mapping
from pathlib import Path

from knapmatch.io.formats.cells import Sheet, SheetRow, cell_text
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.proposing.market import Scope, propose
from knapmatch.io.tables.proposing.rows import could_be_skipped
from knapmatch.io.tables.reading import Limit, Reading, TableReading
from knapmatch.io.tables.sources import Sources
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.toml_file import toml_text
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Arguments
from knapmatch.model.spec import usual_people

_ROSTERS = ("families", "localities", "institutions", "regions", "hospitals")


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
