"""The sheets of an .xlsx, .xls or .ods workbook."""

import functools
import io
import zipfile
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from knapmatch.io.formats.cells import Sheet, gather
from knapmatch.io.formats.log import MOST_CELLS, MOST_ROWS, MOST_UNPACKED, ReadingLog
from knapmatch.io.formats.marks import TooLarge
from knapmatch.io.formats.ods import OdsBook
from knapmatch.io.formats.xls import XlsBook
from knapmatch.io.formats.xlsx import XlsxBook
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError, in_row, refusal

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_OLD_FORMAT = b"\xd0\xcf\x11\xe0"


class Workbook:
    """An .xlsx, .xls or .ods file, whose format is told from its contents."""

    def __init__(self, path: Path, log: ReadingLog) -> None:
        self._path, self._log = path, log
        data = log.contents(path)
        with self._understood():
            book = XlsBook(data) if data.startswith(_OLD_FORMAT) else self._zipped(data)
        self.names = book.names
        self._parsed = functools.cache(book.sheet)

    def _zipped(self, data: bytes) -> OdsBook | XlsxBook:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED:
            raise refusal(self._path, f"it unpacks to {size:,} bytes, and the limit is {MOST_UNPACKED:,}")
        return OdsBook(archive) if "content.xml" in archive.namelist() else XlsxBook(archive, data)

    @contextmanager
    def _understood(self) -> Iterator[None]:
        """A damaged file can fail anywhere, and a panic in Rust is no Exception."""
        try:
            yield
        except (InputError, TooLarge, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:
            cause = f"this is not a readable workbook, or it has a password ({error!r:.100})"
            raise refusal(self._path, cause, cure="save it again as plain .xlsx or CSV") from None

    def filled(self) -> list[str]:
        """Return the names of the sheets that hold more than spaces."""
        return self.names if len(self.names) == 1 else list(filter(self._is_filled, self.names))

    def _is_filled(self, name: str) -> bool:
        with suppress(TooLarge), self._understood():
            return any("".join(cells).strip() for cells in self._parsed(name).rows.values())
        return True

    def sheet(self, name: str) -> Sheet:
        """Return the cells of a sheet, and warn if any of them are hidden."""
        label = f"{self._path} [{name}]" if len(self.names) > 1 else str(self._path)
        try:
            with self._understood():
                sheet = self._parsed(name)
        except TooLarge as error:
            cause = f"this cell is too far out: the limit is {MOST_ROWS:,} rows and {MOST_CELLS:,} cells"
            raise refusal(in_row(label, error.args[0], error.args[1] + 1), cause) from None
        rows = gather(label, sorted(sheet.rows.items()), self._log)
        if hidden := _within([row.number for row in rows], sheet.hidden_rows):
            which = some(f"{rows[at].number}: {next(filter(None, rows[at].cells))}" for at in hidden)
            cure = "delete them if they do not count"
            self._log.warn(f"{label}: hidden or filtered rows were read ({which}); {cure}.")
        width = max((len(row.cells) for row in rows), default=0)
        if columns := [column + 1 for column in _within(range(width), sheet.hidden_columns)]:
            self._log.warn(f"{label}: hidden columns were read ({some(columns)}).")
        if sheet.is_hidden and rows:
            self._log.warn(f"{label}: this sheet is hidden, and was read.")
        return Sheet(label, rows, merged=sheet.merged)


def _within(numbers: Sequence[int], spans: list[range]) -> list[int]:
    """The positions of those of the rising numbers that lie in some span."""
    place = functools.partial(bisect_left, numbers)
    return sorted({at for span in spans for at in range(place(span.start), place(span.stop))})
