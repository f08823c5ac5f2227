"""An .xlsx workbook. calamine gives the values, and a search of the sheet's XML gives what it leaves out."""

import functools
import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum

from knapmatch.io.formats.cells import UNSAVED, cell_text
from knapmatch.io.formats.marks import Block, MarkedSheet

_CELL = b'<c r="%c%d"%s>%s</c>'
_PLACED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*?)(?:/>|>(.*?)</c>)', re.DOTALL)
_ROW_OR_CELL = re.compile(rb"<(?:row|(c))\b([^>]*?)(?:/>|>(?(1)(.*?)</c>))", re.DOTALL)
_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_MERGE = re.compile(rb"""<mergeCell\s+ref=["']([A-Za-z]+)(\d+):([A-Za-z]+)(\d+)""")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*["']([^"']*)""")
_SMALL_AREA = 100_000  # cells, which calamine may lay out however few of them are used
_MOST_SPREAD = 10  # cells that it may lay out for each one that the file holds


class XlsxBook:
    """A workbook in Excel's zipped XML format."""

    def __init__(self, archive: zipfile.ZipFile, data: bytes) -> None:
        self._archive, self._book = archive, CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = [each.name for each in self._book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        folder, name = posixpath.split(next(n for n in archive.namelist() if n.endswith("workbook.xml")))
        book = ElementTree.fromstring(archive.read(posixpath.join(folder, name)))
        links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        targets = {link.get("Id"): posixpath.join(folder, link.get("Target", "")) for link in links}
        self._parts, self._is_hidden = {}, {}
        for sheet in book.iterfind(".//{*}sheet"):
            link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
            self._parts[sheet.get("name")] = posixpath.normpath(targets[link]).lstrip("/")
            self._is_hidden[sheet.get("name")] = sheet.get("state", "visible") != "visible"
        # Programs that cannot calculate save 0 for every formula, and ask for a recalculation.
        self._is_stale = any(at.get("fullCalcOnLoad") in ("1", "true") for at in book.iterfind("{*}calcPr"))
        part = posixpath.join(folder, "styles.xml")
        styles = ElementTree.fromstring(archive.read(part) if part in archive.namelist() else "<none/>")
        codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/*")}
        used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        self._padding = {b"%d" % at: len(code) for at, code in enumerate(used) if re.fullmatch("00+", code)}

    def sheet(self, name: str) -> MarkedSheet:
        """Return the cells of a sheet, with what is hidden or merged in it."""
        xml = self._archive.read(self._parts[name])
        xml = re.sub(rb"(</?)[\w.-]+:", rb"\1", xml) if b":sheetData" in xml else xml
        sheet = self._read(self._book, name, xml) if _is_compact(xml) else self._read_scattered(name, xml)
        sheet.is_hidden = self._is_hidden[name]
        _mark(xml, sheet)
        return sheet

    def _read(self, book: CalamineWorkbook, name: str, xml: bytes) -> MarkedSheet:
        sheet, text = MarkedSheet(), functools.lru_cache(maxsize=None, typed=True)(cell_text)
        for number, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
            sheet.rows[number] = [cell if type(cell) is str else text(cell) for cell in row]
        return sheet.with_blocks(self._misread(xml))

    def _read_scattered(self, name: str, xml: bytes) -> MarkedSheet:
        """Read a copy of the workbook in which the cells are packed close, and put them back."""
        cells = {(at // 26 + 1, at % 26): cell for at, cell in enumerate(_filled_cells(xml))}  # A to Z
        packed = b"".join(_CELL % (ord("A") + at, row, *cell[2:]) for (row, at), cell in cells.items())
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
            for part in set(self._archive.namelist()) - set(self._parts.values()):
                archive.writestr(part, self._archive.read(part))
            archive.writestr(self._parts[name], b"<worksheet><sheetData>%s</sheetData></worksheet>" % packed)
        rows = self._read(CalamineWorkbook.from_filelike(io.BytesIO(copy.getvalue())), name, packed).rows
        texts = (((row, at), text) for row, line in rows.items() for at, text in enumerate(line) if text)
        return MarkedSheet().with_blocks(Block(*cells[place][:2], text) for place, text in texts)

    def _misread(self, xml: bytes) -> Iterator[Block]:
        """Errors, formulas with no saved value, and numbers that are shown with leading zeros."""
        signs = [rb"<f[ >/]", rb""" t=["']e["']""", *(rb""" s=["']%s["']""" % s for s in self._padding)]
        starts = {xml.rfind(b"<c ", 0, match.start()) for sign in signs for match in re.finditer(sign, xml)}
        for cell in filter(None, (_PLACED_CELL.match(xml, start) for start in starts)):
            row, column, tag, body = int(cell[2]), _column(cell[1]), cell[3], cell[4] or b""
            attributes = dict(_ATTRIBUTE.findall(tag))
            kind = attributes.get(b"t", b"n")
            value = saved[1].decode() if (saved := re.search(rb"<v(?: [^>]*)?>([^<]+)<", body)) else ""
            is_unsaved = (not value and kind == b"n") or (self._is_stale and value == "0")
            if is_unsaved and re.search(rb"<f[ >/]", body):
                yield Block(row, column, UNSAVED)
            elif kind == b"e":
                yield Block(row, column, html.unescape(value) or "#ERROR")
            elif kind == b"n" and attributes.get(b"s") in self._padding and re.fullmatch(r"\d+\.?0*", value):
                yield Block(row, column, value.partition(".")[0].zfill(self._padding[attributes[b"s"]]))


@functools.cache
def _column(letters: bytes) -> int:
    """Counted from 0, for A."""
    return 26 * (_column(letters[:-1]) + 1) + letters.upper()[-1] - ord("A") if letters else -1


def _is_compact(xml: bytes) -> bool:
    """calamine lays out the whole rectangle around the cells, and ends the process if it cannot."""
    columns = re.findall(rb'<c r="([A-Z]+)', xml)
    width = 1 + max(map(_column, set(columns)), default=0)
    most_rows = b"%d" % ((_SMALL_AREA + _MOST_SPREAD * len(columns)) // width)
    too_far = rb"\d{%d}|[%c-9]\d{%d}" % (len(most_rows) + 1, most_rows[0], len(most_rows) - 1)
    return not re.search(rb'<c(?=[\s>/])(?! r="[A-Z]++(?!%s))' % too_far, xml)


def _filled_cells(xml: bytes) -> Iterator[tuple[int, int, bytes, bytes]]:
    """The row, column, other attributes and body of each. A cell that gives no place follows the last."""
    row, column = 0, -1
    for is_cell, tag, body in map(re.Match.groups, _ROW_OR_CELL.finditer(xml)):
        row, column = (row, column + 1) if is_cell else (row + 1, -1)
        if reference := _REFERENCE.search(tag):
            row, column, tag = int(reference[2]), _column(reference[1]), tag.replace(reference[0], b"")
        if body:
            yield row, column, tag, body


def _mark(xml: bytes, sheet: MarkedSheet) -> None:
    """Note the merged cells, and the hidden rows and columns."""
    for first, top, last, bottom in _MERGE.findall(xml):
        sheet.merge(int(top), _column(first), int(bottom) - int(top) + 1, _column(last) - _column(first) + 1)
    for match in re.finditer(rb"""hidden=["'](?:1|true)""", xml):
        tag = xml[xml.rfind(b"<", 0, match.start()) : xml.find(b">", match.end())]
        attributes = dict(_ATTRIBUTE.findall(tag))
        if tag.startswith(b"<row ") and b"r" in attributes:
            sheet.hidden_rows.append(range(int(attributes[b"r"]), int(attributes[b"r"]) + 1))
        elif tag.startswith(b"<col "):
            sheet.hidden_columns.append(range(int(attributes[b"min"]) - 1, int(attributes[b"max"])))
