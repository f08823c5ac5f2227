"""Rows to CSV and workbook bytes, in which a user's text is never a formula."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence

from knapmatch.io.formats.cells import FORMULA_START
from knapmatch.model.basics.types import Cell
from knapmatch.model.errors import refusal

# The most that a sheet of Excel holds.
_SHEET_ROWS = 1_048_576
_SHEET_COLUMNS = 16_384


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """UTF-8. Excel needs a byte-order mark to see that, so there is one unless the text is plain ASCII."""
    text = io.StringIO()
    csv.writer(text).writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", errors="replace")


def _as_text(cell: str) -> str:
    """An apostrophe in front stops a spreadsheet from running it. Reading takes the apostrophe off."""
    risky = FORMULA_START.match(cell) or (cell.startswith("'") and cell.lstrip("'").isdigit())
    return f"'{cell}" if risky else cell


def workbook_bytes(sheets: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """Return an .xlsx file with a sheet for each table, whose first row is its header."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        heading = book.add_format({"bold": True, "bg_color": "#DCE6F0", "bottom": 1})
        for name, rows in sheets.items():
            width = max(map(len, rows))
            if len(rows) > _SHEET_ROWS or width > _SHEET_COLUMNS:
                raise refusal(None, f"the table {name} is too large for a workbook", cure="use CSV or JSON")
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    if isinstance(cell, int | float) and not isinstance(cell, bool):
                        sheet.write_number(r, c, cell)
                    elif cell is not None and cell != "":
                        sheet.write_string(
                            r, c, str(cell).encode(errors="replace").decode(), None if r else heading
                        )
            for c in range(width):
                longest = (
                    max(len(str(row[c] or "")) for row in rows[:200] if c < len(row))
                    if c < len(rows[0])
                    else 8
                )
                sheet.set_column(c, c, min(longest + 4, 70))
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(rows) - 1, width - 1)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    return content.getvalue()
