"""A sheet from a file of commas, semicolons, tabs or spaces."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from knapmatch.io.formats.cells import FORMULA_START, Sheet, gather
from knapmatch.io.formats.log import MOST_CELLS, MOST_CHARACTERS, MOST_ROWS, ReadingLog
from knapmatch.model.errors import in_row, refusal

SEPARATORS = {",": ",", ";": ";", "|": "|", "\t": "\t", "tab": "\t", "space": " "}  # by their names
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?(?=[\r\n])', re.IGNORECASE)  # Excel's way to say which it is


def likeliest_separator(text: str) -> str | None:
    """Return the separator that splits the most rows, or None if the file itself declares one."""
    return (
        None
        if _DECLARED.match(text)
        else max(("tab", ";", ",", "|"), key=lambda name: _rows_split(text, SEPARATORS[name]))
    )


def read_delimited(path: Path, text: str, separator: str | None, log: ReadingLog) -> Sheet:
    """Split the text of a CSV file or the like into cells.

    With no separator given or declared, it uses the comma.
    """
    if max(text.count("\n"), text.count("\r")) > MOST_ROWS or max(map(text.count, ",;\t")) > MOST_CELLS:
        raise refusal(path, f"the limit is {MOST_ROWS:,} rows and {MOST_CELLS:,} cells")
    declared = _DECLARED.match(text)
    by_default = declared[1] if declared else ","
    delimiter = SEPARATORS[separator] if separator else by_default
    body = text[declared.end() :] if declared else text
    lines: Iterable[str] = io.StringIO(body.replace("\t", " ") if separator == "space" else body, newline="")
    if delimiter * 8 in text[:100_000] and '"' not in text:
        # one long list pads every other row with blanks, which need not be parsed
        lines = (line.rstrip(f"{delimiter}\r\n") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " " or bool(separator))

    def numbered() -> Iterable[tuple[int, list[str]]]:
        number = 0
        try:
            for number, cells in enumerate(reader, 1):
                yield number, list(map(_unescaped, cells)) if escaped else cells
        except csv.Error:
            raise refusal(in_row(path, number + 1), "a cell is too long; is a quote unclosed?") from None

    escaped = "'" in text or '="' in text
    rows = gather(str(path), numbered(), log, not escaped and _is_tidy(text, delimiter))
    if rows and text.count('"') % 2 and any(c in rows[-1].cells[-1] for c in "\r\n"):
        raise refusal(in_row(path, rows[-1].number), "a quote is never closed, so later rows would be lost")
    return Sheet(str(path), rows, None if delimiter == ";" else ".", is_crlf="\r\n" in text[:100_000])


def _is_tidy(text: str, delimiter: str) -> bool:
    """Is it plain that no cell needs stripping or measuring? The parser drops spaces before a cell."""
    signs = {*'"\t\v\f\x1c\x1d\x1e\x1f', " \r", " \n", f" {delimiter}"} - {delimiter}
    if not text.isascii() or text.endswith(" ") or any(sign in text for sign in signs):
        return False
    step = MOST_CHARACTERS // 2  # a longer cell would cover one of these stretches
    return all(text.find("\n", at, at + step) >= 0 for at in range(0, len(text) - step, step))


def _unescaped(cell: str) -> str:
    """Undo the marks that keep a spreadsheet from reading text as a formula or a number."""
    if cell.startswith("'") and (FORMULA_START.match(cell) or cell.lstrip("'").isdigit()):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2 else cell


def _rows_split(text: str, delimiter: str) -> tuple[int, bool]:
    """How many rows it splits, and whether the first is among them."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text[:500_000], newline=""), delimiter=delimiter), 200))
    except csv.Error:
        return 0, False
    return sum(len(row) > 1 for row in rows), bool(rows) and len(rows[0]) > 1
