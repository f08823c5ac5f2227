"""The sheets of an .xlsx, .xls or .ods workbook."""

import functools
import io
import re
import zipfile
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

import xlrd

from knapmatch.io.formats.cells import UNSAVED, Sheet, cell_text, gather
from knapmatch.io.formats.log import MOST_CELLS, MOST_CHARACTERS, MOST_ROWS, MOST_UNPACKED, ReadingLog
from knapmatch.io.formats.marks import Block, MarkedSheet, TooLarge
from knapmatch.io.formats.xlsx import XlsxBook
from knapmatch.model.basics.types import Cell
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError, in_row, refusal

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_OLD_FORMAT = b"\xd0\xcf\x11\xe0"
_NAMESPACE = "{urn:oasis:names:tc:opendocument:xmlns:%s:1.0}"
_TABLE, _OFFICE, _TEXT, _STYLE = (_NAMESPACE % name for name in ("table", "office", "text", "style"))
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SHEET, _ROW, _COLUMN = f"{_TABLE}table", f"{_TABLE}table-row", f"{_TABLE}table-column"
_HIDDEN = ("collapse", "filter")
_SPACES = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}


class OdsBook:
    """A workbook in the OpenDocument format."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._sheets: dict[str, tuple[MarkedSheet, list[Block]]] = {}
        hidden_styles = set()
        sheet = MarkedSheet()
        blocks: list[Block] = []
        row, column = 1, 0
        for _, element in iterparse(archive.open("content.xml")):
            if element.tag == _ROW:
                rows = range(row, row + _count(element, "rows-repeated"))
                row = rows.stop
                blocks += _blocks(element, rows, sheet)
                if element.get(f"{_TABLE}visibility") in _HIDDEN:
                    sheet.hidden_rows.append(rows)
                element.clear()
            elif element.tag == _COLUMN:
                columns = range(column, column + _count(element, "columns-repeated"))
                column = columns.stop
                if element.get(f"{_TABLE}visibility") in _HIDDEN:
                    sheet.hidden_columns.append(columns)
            elif element.tag == _SHEET:
                sheet.is_hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                if name := element.get(f"{_TABLE}name"):
                    self._sheets[name] = sheet, blocks
                sheet = MarkedSheet()
                blocks = []
                row, column = 1, 0
            elif element.tag.endswith("}style") and element.findall(f"*[@{_TABLE}display='false']"):
                hidden_styles.add(element.get(f"{_STYLE}name"))
        self.names = list(self._sheets)

    def sheet(self, name: str) -> MarkedSheet:
        """Return the cells of a sheet, with what is hidden or merged in it."""
        sheet, blocks = self._sheets[name]
        return sheet.with_blocks(blocks)


def _count(element: Element, what: str) -> int:
    return max(1, int(count)) if (count := element.get(f"{_TABLE}number-{what}")) else 1


def _blocks(row: Element, rows: range, sheet: MarkedSheet) -> Iterator[Block]:
    """The row's cells. Those that are merged are noted in the sheet."""
    column = 0
    for cell in row:
        if (span := (_count(cell, "rows-spanned"), _count(cell, "columns-spanned"))) != (1, 1):
            sheet.merge(rows.start, column, *span)
        width = _count(cell, "columns-repeated")
        yield Block(rows.start, column, _text(cell), len(rows), width)
        column += width


def _text(cell: Element) -> str:
    shown = "\n".join(map(_shown, cell.findall(f"{_TEXT}p")))
    if cell.get(_CALC_TYPE) == "error":
        return shown.strip() or "#ERROR"
    if number := cell.get(f"{_OFFICE}value"):
        text = number if number.isdigit() else cell_text(float(number))
        return text.zfill(len(shown)) if text.isdigit() and shown.isdigit() else text
    if date := cell.get(f"{_OFFICE}date-value"):
        return date.replace("T", " ").removesuffix(" 00:00:00")
    if time := cell.get(f"{_OFFICE}time-value"):
        return re.sub(r"PT(\d+)H(\d+)M([\d.]+)S", r"\1:\2:\3", time)
    if truth := cell.get(f"{_OFFICE}boolean-value"):
        return cell_text(truth.lower() == "true")
    is_unsaved = cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type") and not len(cell)
    return UNSAVED if is_unsaved else cell.get(f"{_OFFICE}string-value", shown)


def _shown(element: Element) -> str:
    """The text of a paragraph, in which spaces may be elements."""
    if element.tag in _SPACES:
        return _SPACES[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), MOST_CHARACTERS)
    return (element.text or "") + "".join([_shown(part) + (part.tail or "") for part in element])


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


class XlsBook:
    """A workbook in Excel's old binary format."""

    def __init__(self, data: bytes) -> None:
        log = io.StringIO()
        self._book = xlrd.open_workbook(None, log, file_contents=data, formatting_info=True, ragged_rows=True)
        self.names: list[str] = self._book.sheet_names()

    def sheet(self, name: str) -> MarkedSheet:
        """Return the cells of a sheet, with what is hidden or merged in it."""
        source, text = self._book.sheet_by_name(name), functools.cache(self._text)
        rows = ([text(cell.ctype, cell.value, cell.xf_index) for cell in row] for row in source.get_rows())
        sheet = MarkedSheet(
            dict(enumerate(rows, 1)),
            hidden_rows=[range(at + 1, at + 2) for at, row in source.rowinfo_map.items() if row.hidden],
            hidden_columns=[range(at, at + 1) for at, column in source.colinfo_map.items() if column.hidden],
            is_hidden=bool(source.visibility),
        )
        for top, bottom, left, right in source.merged_cells:
            sheet.merge(top + 1, left, bottom - top, right - left)
        return sheet

    def _text(self, kind: int, value: Cell, style: int) -> str:
        if kind == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(value, "#ERROR"))
        if kind == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(value, self._book.datemode))
        if kind == xlrd.XL_CELL_NUMBER and value >= 0 and value.is_integer():
            shown = self._book.format_map.get(self._book.xf_list[style].format_key)
            if shown and re.fullmatch("00+", shown.format_str or ""):
                return str(int(value)).zfill(len(shown.format_str))
        return cell_text(bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value)
