"""An OpenDocument workbook."""

import io
import re
import zipfile
from typing import Any

from knapmatch.io.formats.cells import UNSAVED
from knapmatch.io.formats.marks import Marks, require_within_limits

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_WIDEST = 2**14


class OdsBook:
    def __init__(self, archive: zipfile.ZipFile, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        with archive.open("content.xml") as content:
            self._marks = _marks_of_sheets(content)  # first, since it also checks the limits
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = self._book.sheet_names
        for sheet in self._book.sheets_metadata:
            self._marks[sheet.name].is_hidden = sheet.visible != SheetVisibleEnum.Visible

    def sheet(self, name: str) -> tuple[list[list[Any]], Marks]:
        return self._book.get_sheet_by_name(name).to_python(skip_empty_area=False), self._marks[name]


def _marks_of_sheets(content: Any) -> dict[str, Marks]:
    from defusedxml import ElementTree

    sheets, marks, rows, columns, widest = {}, Marks(), 0, 0, 0
    for _, element in ElementTree.iterparse(content):
        is_hidden = element.get(f"{_TABLE}visibility", "visible") != "visible"
        if element.tag == f"{_TABLE}table-column":
            end = min(columns + _count(element, "columns-repeated"), _WIDEST)
            marks.hidden_columns.update(range(columns, end) if is_hidden else ())
            columns = end
        elif element.tag == f"{_TABLE}table-row":
            end = rows + _count(element, "rows-repeated")
            if width := _mark_row(element, rows, marks):
                require_within_limits(end, widest := max(widest, width))
                marks.hidden_rows.update(range(rows + 1, end + 1) if is_hidden else ())
            rows = end
            element.clear()
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name")] = marks
            marks, rows, columns, widest = Marks(), 0, 0, 0
    return sheets


def _count(element: Any, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _mark_row(element: Any, row: int, marks: Marks) -> int:
    """Gives how far its values go."""
    column = width = 0
    for cell in element:
        has_value = cell.get(f"{_OFFICE}value-type") is not None
        is_formula = cell.get(f"{_TABLE}formula") is not None
        if cell.get(f"{_CALC}value-type") == "error":
            marks.texts[row, column] = "".join(cell.itertext()).strip() or "#ERROR"
        elif is_formula and not has_value and not len(cell):
            marks.texts[row, column] = UNSAVED
        elif re.fullmatch("0[0-9]+", shown := "".join(cell.itertext())):
            marks.padded[row, column] = len(shown)
        if (span := (_count(cell, "rows-spanned"), _count(cell, "columns-spanned"))) != (1, 1):
            marks.merge(row, column, *span)
        column += _count(cell, "columns-repeated")
        width = column if has_value or is_formula or len(cell) else width
    return width
