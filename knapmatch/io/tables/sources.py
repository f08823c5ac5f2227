"""The files, sheets and frames that a reading refers to. Each is parsed once."""

import contextlib
import dataclasses
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from knapmatch.io.formats.cells import Sheet, cell_text, gather, title
from knapmatch.io.formats.decoding import decoded, unicode_encoding
from knapmatch.io.formats.delimited import read_delimited
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.formats.workbook import SUFFIXES, Workbook
from knapmatch.io.tables.reading import NAMED_TABLES, Reading, TableReading
from knapmatch.model.basics.numbers import widened
from knapmatch.model.basics.types import Frame, Given
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import InputError, refusal

TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
PREFLIB_SUFFIXES = (".soi", ".soc", ".toi", ".toc")
_OTHER_SPREADSHEETS = (".xlsb", ".numbers")
CARRIED_READING = "reading"  # the sheet, or with .toml the file, in which a written market has its reading


class Part(NamedTuple):
    """A file, or one sheet of a workbook that has several."""

    file: str
    sheet: str | None = None

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file} [{self.sheet}]"

    @property
    def options(self) -> dict[str, str]:
        """Return the options of a reading that say that a table comes from here."""
        return {"file": self.file} | ({"sheet": self.sheet} if self.sheet else {})

    @property
    def stem(self) -> str:
        """Return its name as the name of a table would be written: "My Families.csv" gives "my_families"."""
        return title(self.sheet or Path(self.file).stem).replace(" ", "_")


class _Parsed(NamedTuple):
    sheet: Sheet | InputError
    said: ReadingLog  # what was noticed on the way, which counts only if the sheet is used


class Sources:
    """The files, sheets and frames of one market, with what has been parsed of them so far."""

    def __init__(self, label: str, folder: Path, log: ReadingLog) -> None:
        self.label = label
        self.folder = folder  # that a reading's paths start from
        self.log = log
        self.parts: list[Part] = []  # those that lie with the market, used or not
        self.given: dict[str, Given] = {}  # paths, frames and sheets handed over, by the name of a "file"
        self.code_page: str | None = None  # of any text that is not Unicode, unless its table says
        self._aside = ReadingLog(within=log.within)
        self._bytes: dict[Path, bytes] = {}
        self._books: dict[Path, Workbook] = {}
        self._parsed: dict[tuple[object, ...], _Parsed] = {}

    def parts_in_folder(self) -> list[Part]:
        """List the folder's files that may be tables.

        A workbook of several sheets gives one part for each.
        """
        self.log.before_reading(self.folder)
        try:
            files = sorted(file for file in self.folder.iterdir() if not file.name.startswith((".", "~$")))
        except OSError as error:
            raise refusal(self.folder, f"cannot be read ({error.strerror})") from None
        parts = []
        for file in files:
            suffix = file.suffix.lower()
            sheets: list[str] = []
            if suffix in _OTHER_SPREADSHEETS and Part(file.name).stem in NAMED_TABLES:
                cure = "replace it with an .xlsx or CSV file"
                self.log.problem(file, "this format cannot be read", cure=cure)
            elif suffix in SUFFIXES:
                with contextlib.suppress(InputError):  # it is reported if the file is used
                    sheets = self.book(file.name).filled()
            if len(sheets) > 1:
                parts += [Part(file.name, sheet) for sheet in sheets if sheet != CARRIED_READING]
            elif suffix in (*TEXT_SUFFIXES, *SUFFIXES, *PREFLIB_SUFFIXES):
                parts.append(Part(file.name))
        return parts

    def spare_parts(self, reading: Reading) -> list[Part]:
        """Return the parts that a reading neither uses nor sets aside."""
        used = {self.part_of(name, how) for name, how in reading.tables.items()}
        return [part for part in self.parts if part not in used and str(part) not in reading.unused_files]

    def adopt(self, name: str, table: Given) -> str:
        """Take a path, a frame or a sheet as a table. Returns what a reading is to call that file."""
        if isinstance(table, str | os.PathLike):
            self.given[os.fspath(table)] = Path(table)
            return str(os.fspath(table))
        if not hasattr(table, "columns") and not isinstance(table, Sheet):
            raise refusal(name, f"expected a pandas frame or a path, not {type(table).__name__}")
        file = next((file for file, given in self.given.items() if given is table), f"the frame {name}")
        self.given[file] = table
        return file

    def holds(self, file: str) -> bool:
        """Say whether a file is among the market's own or, if a TOML file names them, exists at all."""
        return any(part.file == file for part in self.parts) if self.parts else self.path(file).is_file()

    def label_of(self, part: Part) -> str:
        """Return what messages call a part: its path, and its sheet if it has one."""
        return str(part._replace(file=str(self.path(part.file))))

    def part_of(self, name: str, how: TableReading) -> Part:
        """Return the part that a table is read from, in the form that `parts` holds."""
        whole = Part(how.file or "")
        if whole not in self.parts and self.path(how.file).suffix.lower() in SUFFIXES:
            with contextlib.suppress(InputError):
                return whole._replace(sheet=self.sheet_name(name, how))
        return whole

    def path(self, file: str | None) -> Path:
        """Return the path of a file that a reading names."""
        given = self.given.get(file or "")
        return given if isinstance(given, Path) else self.folder / (file or "").replace("\\", "/")

    def is_file(self, file: str | None) -> bool:
        """Say whether a name stands for a file, and not for a frame or a sheet that was handed over."""
        return isinstance(self.given.get(file or "", Path()), Path)

    def is_text(self, file: str | None) -> bool:
        """Say whether a name stands for a file that is not a workbook."""
        return self.is_file(file) and self.path(file).suffix.lower() not in SUFFIXES

    def is_preflib(self, file: str | None) -> bool:
        """Say whether a file has the suffix of one of PrefLib's formats."""
        return self.path(file).suffix.lower() in PREFLIB_SUFFIXES

    def bytes_of(self, file: str | None) -> bytes:
        """Return the contents of a file, which is read only once."""
        if (path := self.path(file)) not in self._bytes:
            self._bytes[path] = self._aside.contents(path)
        return self._bytes[path]

    def book(self, file: str | None) -> Workbook:
        """Return a file as a workbook, which is opened only once."""
        if (path := self.path(file)) not in self._books:
            self._books[path] = Workbook(path, self._aside)
        return self._books[path]

    def sheet(self, name: str, how: TableReading, log: ReadingLog | None = None) -> Sheet:
        """Return the cells of a table.

        Pass a `log` when they are being used, and it is told what was noticed in parsing them.
        """
        key, parse = self._parser(name, how)
        if (key := (*key, how.decimal)) not in self._parsed:
            self._aside.notices, self._aside.warnings = [], []
            found: Sheet | InputError
            try:
                found = parse()
                if how.decimal:
                    found = dataclasses.replace(found, decimal=how.decimal, is_decimal_stated=True)
            except InputError as error:
                found = error
            self._parsed[key] = _Parsed(found, dataclasses.replace(self._aside))
        sheet, said = self._parsed[key]
        if log is not None:
            log.files.append(self.path(how.file))
            log.notices += said.notices
            log.warnings += said.warnings
        if isinstance(sheet, InputError):
            raise sheet
        return sheet.transposed if how.transposed else sheet

    def _parser(self, name: str, how: TableReading) -> tuple[tuple[object, ...], Callable[[], Sheet]]:
        """What tells one sheet from another, and how to parse it."""
        given, path = self.given.get(how.file or ""), self.path(how.file)
        if isinstance(given, Sheet):
            return (how.file,), lambda: given
        if given is not None and not isinstance(given, Path):
            return (id(given),), lambda: frame_sheet(given, str(how.file), self._aside)
        if not self.is_text(how.file):
            sheet = self.sheet_name(name, how)
            return (path, sheet), lambda: self.book(how.file).sheet(sheet)
        return (path, how.encoding, how.separator), lambda: read_delimited(
            path, self.text(how), how.separator, self._aside
        )

    def text(self, how: TableReading) -> str:
        """Return the text of a table's file, decoded as the reading or the file itself says."""
        data = self.bytes_of(how.file)
        encoding = how.encoding or unicode_encoding(data) or self.code_page
        return decoded(self.path(how.file), data, encoding)

    def sheet_name(self, table: str, how: TableReading) -> str:
        """The sheet that is stated; or else the one named as the table is, or the only one."""
        book = self.book(how.file)
        for sheet in book.names:
            if title(sheet) == title(how.sheet or table):
                return sheet
        if how.sheet is None and len(filled := book.filled()) == 1:
            return filled[0]
        cause = f"there is no sheet {quote(how.sheet or table)}; its sheets are {some(book.names)}"
        cure = f"rename one, or set {table}.sheet to the right one"
        raise refusal(self.path(how.file), cause, "missing", cure=cure)


def frame_sheet(frame: Frame, label: str, log: ReadingLog) -> Sheet:
    """Turn a pandas frame into a sheet.

    The index becomes the first column, unless it is whole numbers with no name, as row numbers are.
    """
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    frame = widened(frame)
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = ([cell_text(value) for value in row] for row in (list(frame.columns), *values))
    ids = {str(row[0]): row[0] for row in values if row and type(row[0]) is int}
    return Sheet(label, gather(label, enumerate(rows, 1), log), ids=ids)
