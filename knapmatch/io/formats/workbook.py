"""The sheets of a workbook: .xlsx and .ods through calamine, and .xls through xlrd."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from knapmatch.io.formats.cells import Sheet, cell_text, gather
from knapmatch.io.formats.log import MOST_CELLS, MOST_ROWS, MOST_UNPACKED, ReadingLog
from knapmatch.io.formats.marks import Book, Marks, TooLarge
from knapmatch.io.formats.ods import OdsBook
from knapmatch.io.formats.xls import XlsBook
from knapmatch.io.formats.xlsx import XlsxBook
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.wording import some

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_OLD_FORMAT = b"\xd0\xcf\x11\xe0"


class Workbook:
    def __init__(self, path: Path, reading: ReadingLog) -> None:
        self._path, self._reading = path, reading
        data = reading.contents(path)
        with self._understood():
            self._book: Book = XlsBook(data) if data.startswith(_OLD_FORMAT) else self._zipped(data)
        self.names = self._book.names

    def _zipped(self, data: bytes) -> Book:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED:
            raise refusal(self._path, f"it unpacks to {size:,} bytes, and the limit is {MOST_UNPACKED:,}")
        return OdsBook(archive, data) if "content.xml" in archive.namelist() else XlsxBook(archive, data)

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except TooLarge:
            raise refusal(self._path, f"the limit is {MOST_ROWS:,} rows and {MOST_CELLS:,} cells") from None
        except (InputError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except (
            BaseException
        ) as error:  # a damaged file can fail anywhere, and a panic in Rust is no Exception
            cause = (
                f"this is not a readable workbook, or it has a password ({type(error).__name__}: "
                f"{str(error)[:80]})"
            )
            raise refusal(self._path, cause, cure="save it again as plain .xlsx or CSV") from None

    def filled(self) -> list[str]:
        """The names of the sheets that hold anything."""
        if len(self.names) == 1:
            return self.names
        with self._understood():
            return [
                name
                for name in self.names
                if any(cell != "" for row in self._book.sheet(name)[0] for cell in row)
            ]

    def sheet(self, name: str) -> Sheet:
        label = f"{self._path} [{name}]" if len(self.names) > 1 else str(self._path)
        with self._understood():
            values, marks = self._book.sheet(name)
        rows = gather(label, enumerate(_texts(values, marks), 1), self._reading)
        hidden = [row for row in rows if row.number in marks.hidden_rows]
        if hidden:
            which = some(f"{row.number}: {next(filter(None, row.cells))}" for row in hidden)
            self._reading.doubt(
                f"{label}: hidden or filtered rows were read ({which}); delete them if they do not count."
            )
        width = max((len(row.cells) for row in rows), default=0)
        if columns := [column + 1 for column in range(width) if column in marks.hidden_columns]:
            self._reading.doubt(f"{label}: hidden columns were read ({some(columns)}).")
        if marks.is_hidden and rows:
            self._reading.doubt(f"{label}: this sheet is hidden, and was read.")
        return Sheet(label, rows, merged=marks.merged)


class _Floats(dict[float, str]):
    def __missing__(self, value: float) -> str:
        text = self[value] = cell_text(value)
        return text


def _texts(values: list[list[Any]], marks: Marks) -> list[list[str]]:
    floats = _Floats()
    rows = [
        [c if type(c) is str else floats[c] if type(c) is float else cell_text(c) for c in row]
        for row in values
    ]
    for (row, column), text in marks.texts.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for (row, column), digits in marks.padded.items():
        if row < len(rows) and column < len(rows[row]) and rows[row][column].isdigit():
            rows[row][column] = rows[row][column].zfill(digits)
    return rows
