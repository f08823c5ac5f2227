"""An OpenDocument workbook. It is read here, since calamine would spell out every repeated cell."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse

from knapmatch.io.formats.cells import UNSAVED, cell_text
from knapmatch.io.formats.log import MOST_CHARACTERS
from knapmatch.io.formats.marks import Block, MarkedSheet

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
