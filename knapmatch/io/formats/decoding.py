"""Bytes to text, in the encodings that offices use."""

import codecs
from pathlib import Path
from typing import NamedTuple

from knapmatch.io.formats.code_pages import example, likely_code_pages, words_beyond_ascii
from knapmatch.io.formats.log import MOST_BYTES, ReadingLog
from knapmatch.model.errors import in_line, refusal
from knapmatch.model.wording import quote

_MOST_WORDS = 20_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class KnownEncoding(NamedTuple):
    """What is known of a file's encoding."""

    encoding: str | None = None
    code_page: str | None = None  # if it is not Unicode
    setting: str = "encoding"  # that would give it


def read_text(
    path: Path, reading: ReadingLog, known: KnownEncoding | None = None, most: int = MOST_BYTES
) -> str:
    encoding, code_page, setting = known or KnownEncoding()
    data = reading.contents(path, most)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal(
            path, "this is a workbook, not text", cure="name it .xlsx, .xls or .ods, or save it as CSV"
        )
    encoding = (
        encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    )
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise refusal(path, f"{quote(encoding)} is not an encoding") from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise refusal(
                in_line(path, line), f"the text is not valid {encoding}", cure="save it as UTF-8"
            ) from None
        text = (
            read_text(path, reading, KnownEncoding(code_page), most)
            if code_page
            else _in_a_code_page(path, data, reading, setting)
        )
    except ValueError:
        raise refusal(path, f"the text is not valid {quote(encoding)}", cure="save it as UTF-8") from None
    if "\0" in (text := text.lstrip("\ufeff").rstrip("\0\x1a")):
        raise refusal(
            in_line(path, text.count(chr(10), 0, text.index(chr(0))) + 1), "this is not a text file"
        )
    if not text.isascii() and len(reading.words) < _MOST_WORDS:
        reading.words |= words_beyond_ascii(text)
    return text


def _in_a_code_page(path: Path, data: bytes, reading: ReadingLog, setting: str) -> str:
    pages = likely_code_pages(data, reading.words)
    if len(pages) > 1:
        shown = " or ".join(f"{page} ({quote(example(data.decode(page, 'replace')))})" for page in pages)
        cure = f"save the file as UTF-8, or {reading.how_to_set(setting, pages[0])}, or whichever it is"
        raise refusal(path, f"the code page is ambiguous: it could be {shown}", "ambiguous", cure=cure)
    text = data.decode(pages[0], errors="replace")
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise refusal(in_line(path, line), "the encoding cannot be made out", cure="save the file as UTF-8")
    reading.notices.append(
        f"{path}: not UTF-8, so it was read as Windows code page {pages[0]}. "
        f"If {quote(example(text))} looks wrong, save the file as UTF-8."
    )
    return text


def _unmarked(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in its zero bytes."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 8 > len(data[:2000]) and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
