"""Where a market's tables are: in a folder, in one workbook, named by a TOML file, or handed over."""

import dataclasses
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from knapmatch.io.formats.cells import Sheet
from knapmatch.io.formats.decoding import KnownEncoding
from knapmatch.io.formats.delimited import read_delimited
from knapmatch.io.formats.frames import frame_sheet
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.formats.workbook import SUFFIXES, Workbook
from knapmatch.io.tables import preflib
from knapmatch.io.tables.options import TableOptions
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import title
from knapmatch.model.building.settings import RUN_SETTINGS
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.wording import hint, quote, some

MARKET_TABLES = (
    "families", "localities", "scores", "costs", "compatibility", "preferences", "priorities",
    "houses", "consent", "pinned", "overrides", "minimums", "closed_or_at_least", "shared_capacities",
    "together", "apart", "group_floors", "grounds", "features", "wishes", "weights", "needs",
)  # fmt: skip
HOUSING_TABLES = ("institutions", "rankings", "preferences", "priorities")
REGIONAL_TABLES = ("hospitals", "regions", "preferences", "priorities")
TABLES = tuple(dict.fromkeys([*MARKET_TABLES, *HOUSING_TABLES, *REGIONAL_TABLES, "aliases", "settings"]))
SETTINGS = ("unranked", "seed", "bands", "tie_breaking", "consent", "simulated_preferences", *RUN_SETTINGS)
TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_OTHER_SPREADSHEETS = (".xlsb", ".numbers")


@dataclass(frozen=True)
class Source:
    """One table: a file, a sheet of a workbook, or a frame."""

    path: Path | None = None
    sheet: str | None = None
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


class DimensionColumns(NamedTuple):
    """The columns that are summed for one dimension. With None, the one named as the dimension is."""

    size: list[str] | None
    capacity: list[str] | None


@dataclass
class Layout:
    label: str
    reading: ReadingLog
    folder: Path = Path()  # that the settings' paths start from
    workbook: Path | None = None  # if the whole market is one
    sources: dict[str, Source] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    dimensions: dict[str, DimensionColumns] = field(default_factory=dict)
    daycare: Daycare | None = None
    encoding: str | None = None  # of every text file that is not Unicode
    unnamed: list[tuple[Source, str]] = field(default_factory=list)  # found, but not named as tables
    _options: dict[str, TableOptions] = field(default_factory=dict)
    _books: dict[Path, Workbook] = field(default_factory=dict)
    _sheets: dict[object, Sheet | InputError] = field(default_factory=dict)

    def options(self, name: str) -> TableOptions:
        return self._options.setdefault(name, TableOptions(name))

    def book(self, path: Path) -> Workbook:
        if path not in self._books:
            self._books[path] = Workbook(path, self.reading)
        return self._books[path]

    def table(self, name: str) -> Table:
        """One whose header is known by its shape alone."""
        return Table(self.sheet(name), self.reading, options=self.options(name))

    def sheet(self, name: str) -> Sheet:
        """Read once, however many tables it serves."""
        if name not in self.sources:
            raise refusal(
                self.label,
                f"there is no table {quote(name)}",
                "missing",
                cure="see docs/files.md for the tables",
            )
        key, read = self._reader(name)
        decimal = self.options(name).take("decimal")
        if (key, decimal) not in self._sheets:
            try:
                sheet = read()
                self._sheets[key, decimal] = (
                    dataclasses.replace(sheet, decimal=decimal, is_decimal_stated=True) if decimal else sheet
                )
            except InputError as error:
                self._sheets[key, decimal] = error
        if isinstance(found := self._sheets[key, decimal], InputError):
            raise found
        return found

    def _reader(self, name: str) -> tuple[object, Callable[[], Sheet]]:
        """What tells one sheet from another, and how to read it."""
        source, options = self.sources[name], self.options(name)
        if (path := source.path) is None:
            return id(source.frame), lambda: frame_sheet(source.frame, f"the frame {name}", self.reading)
        if path.suffix.lower() in SUFFIXES:
            sheet = self._sheet_name(path, name, options.take("sheet") or source.sheet)
            return (path, sheet), lambda: self.book(path).sheet(sheet)
        encoding, separator = options.take("encoding"), options.take("separator")
        text = KnownEncoding(encoding, self.encoding, options.key("encoding"))
        return (path, encoding, separator), lambda: read_delimited(
            path, self.reading, text, "\t" if separator == "tab" else separator
        )

    def _sheet_name(self, path: Path, table: str, asked: str | None) -> str:
        book = self.book(path)
        if wanted := [sheet for sheet in book.names if title(sheet) == title(asked or table)]:
            return wanted[0]
        if asked is None and len(filled := book.filled()) == 1:
            return filled[0]
        cure = f"Rename one, or {self.reading.how_to_set(self.options(table).key('sheet'), '...')}"
        raise refusal(
            path,
            f"there is no sheet {quote(asked or table)}; its sheets are {some(book.names)}.",
            "missing",
            cure=cure,
        )

    def announce_unnamed(self) -> None:
        """The files and sheets that neither their names nor the settings make into tables."""
        used = {
            (source.path, title(self.options(name).given.get("sheet", "")))
            for name, source in self.sources.items()
        }
        for source, shown in self.unnamed:
            if not any(
                path == source.path and (source.sheet is None or sheet == title(shown))
                for path, sheet in used
            ):
                tip = hint(title(Path(shown).stem), TABLES)
                self.reading.notices.append(
                    f"{self.label}: skipped {quote(shown)}, which is not named as a table{tip}."
                )

    def refuse_ignored_options(self) -> None:
        for options in self._options.values():
            for option in options.ignored:
                cause = (
                    f"the option {quote(option)} does not apply to the table {options.table} as it is, "
                    f"and would be ignored"
                )
                self.reading.problem(self.label, cause, cure="remove it")

    def give(self, tables: Mapping[str, Any]) -> None:
        """Add frames and paths, in place of any tables of the same names."""
        for name, table in tables.items():
            if name not in TABLES:
                raise InputError(f"{quote(name)} is not a table{hint(name, TABLES)}")
            if not isinstance(table, str | os.PathLike) and not hasattr(table, "columns"):
                raise refusal(name, f"expected a pandas frame or a path, not {type(table).__name__}")
            self.sources[name] = Source(frame=table) if hasattr(table, "columns") else Source(Path(table))


def discover(path: Path, reading: ReadingLog) -> Layout:
    """The tables of a folder or a workbook, known by their names."""
    layout = Layout(str(path), reading, *((path, None) if path.is_dir() else (path.parent, path)))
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
        suffixes = (*TEXT_SUFFIXES, *SUFFIXES, *preflib.SUFFIXES)
        found = [(file.stem, file.name, Source(file)) for file in files if file.suffix.lower() in suffixes]
    else:
        files, found = [], [(name, name, Source(path, name)) for name in layout.book(path).names]
    for stem, shown, source in found:
        if (name := title(stem).replace(" ", "_")) not in TABLES:
            layout.unnamed.append((source, shown))
        elif (other := layout.sources.setdefault(name, source)) is not source:
            reading.problem(
                path,
                f"the table {name} is there twice ({other.sheet or other.path}, {shown})",
                "duplicate",
                cure="remove one",
            )
    whole = [file.name for file in files if file.suffix.lower() in (".toml", ".json", *SUFFIXES)]
    if whole and not layout.sources.keys() & {"settings", "families", "institutions", "hospitals"}:
        raise refusal(
            path,
            "there is no table 'families' in this folder",
            "missing",
            cure=f"name a market file instead: {some(whole)}",
        )
    return layout


def not_known(key: str, known: Collection[str]) -> str:
    return f"{quote(key)} is not known{hint(key, known)}; choose from {', '.join(known)}"
