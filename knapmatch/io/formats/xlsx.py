"""An .xlsx workbook. Marks are found by searching the sheet's XML, since parsing it all would be slow."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from knapmatch.io.formats.cells import UNSAVED
from knapmatch.io.formats.marks import Cell, Marks, require_within_limits

_START = rb"<(?:\w+:)?"
_CELL = re.compile(_START + rb"c( [^>]*?)?(?:/>|>(.*?)</(?:\w+:)?c>)", re.DOTALL)
_CELL_OR_ROW = re.compile(_START + rb"row\b([^>]*)>|" + _CELL.pattern, re.DOTALL)
_FORMULA = re.compile(rb"<f[ >/]|:f[ >/]")
_VALUE = re.compile(_START + rb"v(?: [^>]*)?>([^<]+)<")
_FAR_CELL = re.compile(rb""" r=["'](?:[A-Za-z]{3}|[A-Za-z]*+\d{6})""")
_HIDDEN = re.compile(rb"""hidden=["'](?:1|true)""")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)""")


class XlsxBook:
    def __init__(self, archive: zipfile.ZipFile, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self._archive, self._book = archive, CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = [
            sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
        ]
        folder, name = posixpath.split(next(n for n in archive.namelist() if n.endswith("workbook.xml")))
        book = self._parsed(posixpath.join(folder, name))
        targets = {
            link.get("Id"): link.get("Target", "")
            for link in self._parsed(posixpath.join(folder, "_rels", f"{name}.rels"))
        }
        self._parts, self._hidden = {}, set()
        for sheet in book.iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            self._parts[sheet.get("name")] = posixpath.normpath(posixpath.join(folder, targets[link])).lstrip(
                "/"
            )
            if sheet.get("state", "visible") != "visible":
                self._hidden.add(sheet.get("name"))
        # Programs that cannot calculate save 0 for every formula, and ask for a recalculation.
        self._uncalculated = any(
            part.get("fullCalcOnLoad") in ("1", "true") for part in book.iterfind("{*}calcPr")
        )
        self._padding = self._padded_styles(posixpath.join(folder, "styles.xml"))

    def _parsed(self, part: str) -> Any:
        from defusedxml import ElementTree

        return ElementTree.fromstring(self._archive.read(part))

    def _padded_styles(self, part: str) -> dict[bytes, int]:
        if part not in self._archive.namelist():
            return {}
        styles = self._parsed(part)
        codes = {
            each.get("numFmtId"): each.get("formatCode", "")
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(i).encode(): len(code) for i, code in enumerate(used) if re.fullmatch("00+", code)}

    def sheet(self, name: str) -> tuple[list[list[Any]], Marks]:
        xml, marks = self._archive.read(self._parts[name]), Marks(is_hidden=name in self._hidden)
        if _FAR_CELL.search(xml):
            _require_compact(xml)
        self._mark_cells(xml, marks)
        _mark_hidden(xml, marks)
        sheet = self._book.get_sheet_by_name(name)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or () if b"mergeCell" in xml else ():
            marks.merge(top, left, bottom - top + 1, right - left + 1)
        return sheet.to_python(skip_empty_area=False), marks

    def _mark_cells(self, xml: bytes, marks: Marks) -> None:
        signs = [rb""" t=["']e["']""", *(rb""" s=["']%s["']""" % style for style in self._padding)]
        found = [
            match.start()
            for pattern in (_FORMULA, *map(re.compile, signs))
            for match in pattern.finditer(xml)
        ]
        for cell, attributes, body in _cells_at(xml, found):
            value, kind = _VALUE.search(body), attributes.get(b"t", b"n")
            is_unsaved = (value is None and kind == b"n") or (
                self._uncalculated and value is not None and value[1] == b"0"
            )
            if is_unsaved and _FORMULA.search(body):
                marks.texts[cell] = UNSAVED
            elif kind == b"e":
                marks.texts[cell] = html.unescape(value[1].decode()) if value else "#ERROR"
            elif kind == b"n" and attributes.get(b"s") in self._padding:
                marks.padded[cell] = self._padding[attributes[b"s"]]


def _position(reference: bytes) -> Cell:
    from openpyxl.utils.cell import coordinate_to_tuple

    row, column = coordinate_to_tuple(reference.decode())
    return row - 1, column - 1


def _cells_at(xml: bytes, offsets: list[int]) -> Iterator[tuple[Cell, dict[bytes, bytes], bytes]]:
    """The cells that hold these places in the text; or every cell, if they do not say where they are."""
    matches = [_CELL.match(xml, xml.rfind(b"<c ", max(0, offset - 400), offset + 1)) for offset in offsets]
    cells = [(dict(_ATTRIBUTE.findall(match[1])), match[2] or b"") for match in matches if match]
    if len(cells) < len(matches) or not all(b"r" in attributes for attributes, _ in cells):
        yield from _every_cell(xml)
    else:
        yield from ((_position(attributes[b"r"]), attributes, body) for attributes, body in cells)


def _every_cell(xml: bytes) -> Iterator[tuple[Cell, dict[bytes, bytes], bytes]]:
    row = column = -1
    for match in _CELL_OR_ROW.finditer(xml):
        attributes = dict(_ATTRIBUTE.findall(match[1] or match[2] or b""))
        if match[1] is not None:
            row, column = int(attributes.get(b"r", row + 2)) - 1, -1
            continue
        row, column = _position(attributes[b"r"]) if b"r" in attributes else (row, column + 1)
        yield (row, column), attributes, match[3] or b""


def _require_compact(xml: bytes) -> None:
    """calamine lays out the whole table between the cells that have values, and dies if it cannot."""
    rows = columns = 0
    for (row, column), _, body in _every_cell(xml):
        if body:
            rows, columns = max(rows, row + 1), max(columns, column + 1)
    require_within_limits(rows, columns)


def _mark_hidden(xml: bytes, marks: Marks) -> None:
    for match in _HIDDEN.finditer(xml):
        tag = xml[xml.rfind(b"<", 0, match.start()) : xml.find(b">", match.end())]
        attributes = dict(_ATTRIBUTE.findall(tag))
        if re.match(_START + rb"row ", tag) and b"r" in attributes:
            marks.hidden_rows.add(int(attributes[b"r"]))
        elif re.match(_START + rb"col ", tag):
            marks.hidden_columns.update(
                range(int(attributes[b"min"]) - 1, min(int(attributes[b"max"]), 2**14))
            )
