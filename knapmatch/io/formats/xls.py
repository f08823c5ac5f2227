"""An old Excel workbook. calamine would give its error cells as blanks, which read as "not allowed"."""

import functools
import io
import re

import xlrd

from knapmatch.io.formats.cells import cell_text
from knapmatch.io.formats.marks import MarkedSheet
from knapmatch.model.basics.types import Cell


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
