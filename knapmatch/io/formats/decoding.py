"""Bytes to text, in the encodings that offices use."""

import codecs
from pathlib import Path

from knapmatch.io.formats.code_pages import example, likely_code_pages
from knapmatch.io.formats.log import MOST_BYTES, ReadingLog
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import in_line, refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def unicode_encoding(data: bytes) -> str | None:
    """Return the form of Unicode that some bytes are in, or None if they are in a code page."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 8 > len(data[:2000]) and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"  # with no mark, it shows in its zero bytes
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def decoded(path: Path, data: bytes, encoding: str | None) -> str:
    """Return the text of a file. With no encoding given, it must be Unicode."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        cure = "name it .xlsx, .xls or .ods, or save it as CSV"
        raise refusal(path, "this is a workbook, not text", cure=cure)
    if encoding is None or encoding.startswith("cp125"):  # such a file may have been saved again since
        encoding = unicode_encoding(data) or encoding or "utf-8"
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\0\x1a")
    except LookupError:
        raise refusal(path, f"{quote(encoding)} is not an encoding") from None
    except ValueError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"the text is not valid {encoding}"
        raise refusal(in_line(path, line), cause, cure="save it as UTF-8") from None
    if "\0" in text:
        raise refusal(in_line(path, text.count("\n", 0, text.index("\0")) + 1), "this is not a text file")
    return text


def code_page_notice(label: object, code_page: str, data: bytes) -> str:
    """Say which code page a file was read in, with a sample by which the user can check it."""
    shown = quote(example(data.decode(code_page, errors="replace")))
    return (
        f"{label}: not UTF-8, so it was read as Windows code page {code_page}. "
        f"If {shown} looks wrong, save the file as UTF-8."
    )


def read_text(path: Path, log: ReadingLog, most: int = MOST_BYTES) -> str:
    """Return the text of a file that is not a table, so that no reading says how it is encoded."""
    data = log.contents(path, most)
    if unicode_encoding(data):
        return decoded(path, data, None)
    code_page, *rivals = likely_code_pages(data, set())
    text = decoded(path, data, code_page)
    if rivals:
        raise refusal(path, "the code page is ambiguous", "ambiguous", cure="save the file as UTF-8")
    log.notices.append(code_page_notice(path, code_page, data))
    return text
