"""An old Excel workbook. calamine would give its error cells as blanks, which read as "not allowed"."""

import io
import re
from typing import Any

from knapmatch.io.formats.marks import Marks


class XlsBook:
    def __init__(self, data: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
        self.names: list[str] = self._book.sheet_names()

    def sheet(self, name: str) -> tuple[list[list[Any]], Marks]:
        sheet = self._book.sheet_by_name(name)
        marks = Marks(
            hidden_rows={row + 1 for row, facts in sheet.rowinfo_map.items() if facts.hidden},
            hidden_columns={column for column, facts in sheet.colinfo_map.items() if facts.hidden},
            is_hidden=bool(sheet.visibility),
        )
        for top, bottom, left, right in sheet.merged_cells:
            marks.merge(top, left, bottom - top, right - left)
        return [list(map(self._value, row)) for row in sheet.get_rows()], marks

    def _value(self, cell: Any) -> Any:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value >= 0 and cell.value.is_integer():
            shown = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
            if shown and re.fullmatch("00+", shown.format_str or ""):
                return str(int(cell.value)).zfill(len(shown.format_str))
        return cell.value
