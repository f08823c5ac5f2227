"""Where a market's tables are: in a folder, in one workbook, named by a TOML file, or handed over."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from knapmatch.io.formats import workbook
from knapmatch.io.formats.cells import Sheet
from knapmatch.io.formats.delimited import read_delimited
from knapmatch.io.formats.frames import frame_sheet
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables import preflib
from knapmatch.io.tables.table import Table, title
from knapmatch.model.building.settings import RUN_SETTINGS
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.ids import fold
from knapmatch.model.wording import hint, quote, some

MARKET_TABLES = (
    "families", "localities", "scores", "compatibility", "preferences", "priorities",
    "houses", "consent", "pinned", "overrides",
)  # fmt: skip
HOUSING_TABLES = ("institutions", "rankings", "preferences", "priorities")
REGIONAL_TABLES = ("hospitals", "regions", "preferences", "priorities")
TABLES = tuple(dict.fromkeys([*MARKET_TABLES, *HOUSING_TABLES, *REGIONAL_TABLES, "aliases", "settings"]))
SETTINGS = ("unranked", "seed", "bands", "tie_breaking", "consent", "simulated_preferences", *RUN_SETTINGS)
TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")


@dataclass(frozen=True)
class Source:
    """One table: a file, a sheet of a workbook, or a frame."""

    path: Path | None = None
    sheet: str | None = None
    encoding: str | None = None
    id_column: str | None = None
    frame: Any = None

    @property
    def is_preflib(self) -> bool:
        return self.path is not None and self.path.suffix.lower() in preflib.SUFFIXES


class Daycare(NamedTuple):
    """Where the ages and the seats are, and how `daycare` is to treat them."""

    age: str
    seats: Mapping[str, str]  # each age's column
    flexible: bool
    ratios: Mapping[Any, Any] | None


@dataclass
class Layout:
    label: str
    reading: ReadingLog
    sources: dict[str, Source] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    dimensions: dict[str, tuple[list[str], list[str]]] = field(default_factory=dict)  # size, capacity columns
    daycare: Daycare | None = None
    _books: dict[Path, workbook.Workbook] = field(default_factory=dict)

    def book(self, path: Path) -> workbook.Workbook:
        if path not in self._books:
            self._books[path] = workbook.Workbook(path, self.reading)
        return self._books[path]

    def sheet(self, name: str) -> Sheet:
        if name not in self.sources:
            raise refusal(
                self.label,
                f"there is no table {quote(name)}",
                "missing",
                cure="see docs/files.md for the tables",
            )
        source = self.sources[name]
        if source.path is None:
            return frame_sheet(source.frame, f"the frame {name}", self.reading)
        if source.path.suffix.lower() not in workbook.SUFFIXES:
            return read_delimited(source.path, self.reading, source.encoding)
        book = self.book(source.path)
        wanted = [sheet for sheet in book.names if title(sheet) == title(source.sheet or name)]
        if not wanted and source.sheet is None:
            filled = [sheet for sheet in map(book.sheet, book.names) if sheet.rows]
            if len(filled) == 1:
                return filled[0]
        if not wanted:
            raise refusal(
                source.path,
                f"there is no sheet {quote(source.sheet or name)}; its sheets are {some(book.names)}. "
                f"Rename one, or name it in a .toml file: {name} = "
                f'{{ file = "{source.path.name}", sheet = "..." }}',
                "missing",
            )
        return book.sheet(wanted[0])

    def give(self, tables: Mapping[str, Any]) -> None:
        """Add frames and paths, in place of any tables of the same names."""
        for name, table in tables.items():
            if name not in TABLES:
                raise InputError(f"{quote(name)} is not a table{hint(name, TABLES)}")
            if not isinstance(table, str | os.PathLike) and not hasattr(table, "columns"):
                raise refusal(name, f"expected a pandas frame or a path, not {type(table).__name__}")
            self.sources[name] = Source(frame=table) if hasattr(table, "columns") else Source(Path(table))

    def read_small_tables(self) -> None:
        """``aliases`` and ``settings`` do for a folder or workbook what those parts of a TOML file do."""
        for name in ("aliases", "settings"):
            table = Table(self.sheet(name), self.reading) if name in self.sources else None
            if table and table.titles[0] not in ("name", "alias", "setting"):
                table.problem(
                    table.header,
                    f"the header must be {'name, means' if name == 'aliases' else 'setting, value'}",
                )
            for row in table.rows if table else ():
                assert table is not None
                key, text = title(row.cells[0]).replace(" ", "_"), row.cell(1)
                if name == "aliases" and text:
                    self.reading.aliases[fold(row.cells[0])] = text
                elif name == "aliases" or key not in SETTINGS:
                    table.problem(
                        row, "the name it means is blank" if name == "aliases" else not_known(key, SETTINGS)
                    )
                elif key == "simulated_preferences":
                    self.settings[key] = table.yes(row, 1)
                elif text and key in RUN_SETTINGS:  # a list typed without quotes spills into the next cells
                    self.settings[key] = ",".join(filter(None, row.cells[1:]))
                elif text and (key, fold(text)) != ("consent", "none"):
                    self.settings[key] = table.whole(row, 1) if key in ("seed", "bands") else fold(text)


def discover(path: Path, reading: ReadingLog) -> Layout:
    """The tables of a folder or a workbook, known by their names."""
    layout = Layout(str(path), reading)
    if path.is_dir():
        try:
            files = sorted(file for file in path.iterdir() if not file.name.startswith((".", "~$")))
        except OSError as error:
            raise refusal(path, f"cannot be read ({error.strerror})") from None
        for file in files:
            if file.suffix.lower() in _OTHER_SPREADSHEETS and title(file.stem) in TABLES:
                reading.problem(
                    file, "this format cannot be read", cure="replace it with an .xlsx or CSV file"
                )
        suffixes = (*TEXT_SUFFIXES, *workbook.SUFFIXES, *preflib.SUFFIXES)
        found = [(file.stem, file.name, Source(file)) for file in files if file.suffix.lower() in suffixes]
    else:
        files, found = [], [(name, name, Source(path, name)) for name in layout.book(path).names]
    for stem, shown, source in found:
        if (name := title(stem)) not in TABLES:
            tip = "; minimums are given with --minimums" if name == "minimums" else hint(name, TABLES)
            reading.notices.append(f"{path}: skipped {quote(shown)}, which is not named as a table{tip}.")
        elif (other := layout.sources.setdefault(name, source)) is not source:
            reading.problem(
                path,
                f"the table {name} is there twice ({other.sheet or other.path}, {shown})",
                "duplicate",
                cure="remove one",
            )
    whole = [file.name for file in files if file.suffix.lower() in (".toml", ".json", *workbook.SUFFIXES)]
    if whole and not layout.sources.keys() & {"families", "institutions", "hospitals"}:
        raise refusal(
            path,
            "there is no table 'families' in this folder",
            "missing",
            cure=f"name a market file instead: {some(whole)}",
        )
    return layout


def not_known(key: str, known: Collection[str]) -> str:
    return f"{quote(key)} is not known{hint(key, known)}; choose from {', '.join(known)}"
