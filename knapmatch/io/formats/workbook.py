"""The sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from pathlib import Path
from typing import Any

from knapmatch.io.formats.cells import UNSAVED, Sheet, cell_text, gather
from knapmatch.io.formats.log import MOST_UNPACKED, ReadingLog
from knapmatch.model.errors import InputError, refusal

SUFFIXES = (".xlsx", ".xlsm")
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


class Workbook:
    def __init__(self, path: Path, reading: ReadingLog) -> None:
        import openpyxl

        self._path, self._reading = path, reading
        data = reading.contents(path)
        if data.startswith(b"\xd0\xcf\x11\xe0"):
            raise refusal(
                path, "this is an old .xls workbook, or has a password", cure="save it as plain .xlsx"
            )
        with self._understood(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (size := sum(part.file_size for part in archive.infolist())) > MOST_UNPACKED:
                raise refusal(path, f"it unpacks to {size:,} bytes, and the limit is {MOST_UNPACKED:,}")
            parts = [name for name in archive.namelist() if "worksheets/" in name]
            has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts)
            # Programs that cannot calculate save 0 for every formula, and ask for a recalculation.
            books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
            self._uncalculated = any(re.search(rb'fullCalcOnLoad="(1|true)"', book) for book in books)
            self._values = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            self._formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
            )
            self.names: list[str] = [sheet.title for sheet in self._values.worksheets]

    @contextmanager
    def _understood(self) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            try:
                yield
            except (InputError, MemoryError):
                raise
            except Exception as error:  # a damaged file can fail anywhere inside zipfile or openpyxl
                cause = f"{type(error).__name__}: {str(error)[:80]}"
                raise refusal(self._path, f"this is not a readable .xlsx workbook ({cause})") from None

    def sheet(self, name: str) -> Sheet:
        label = f"{self._path} [{name}]" if len(self.names) > 1 else str(self._path)
        with self._understood():
            formulas = repeat(None) if self._formulas is None else _rows(self._formulas[name])
            rows = (self._texts(*pair) for pair in zip(_rows(self._values[name]), formulas, strict=False))
            return Sheet(label, gather(label, enumerate(rows, 1), self._reading))

    def _texts(self, cells: Any, formulas: Any) -> list[str]:
        texts = ["" if cell.value is None else _text(cell) for cell in cells]
        for i, formula in enumerate(formulas or ()):
            if formula.data_type == "f":
                missing = cells[i].value is None and cells[i].data_type == "n"
                if missing or (self._uncalculated and texts[i] == "0"):
                    texts[i] = UNSAVED
        return texts


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # the size that a file declares is often wrong
    return sheet.iter_rows()


def _text(cell: Any) -> str:
    text = cell_text(cell.value)
    if cell.data_type == "n" and text.isdigit() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))  # shown with leading zeros
    return re.sub(r"_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), text) if "_x" in text else text
