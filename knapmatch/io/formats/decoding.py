"""Bytes to text, in the encodings that offices use."""

import codecs
import re
from pathlib import Path

from knapmatch.io.formats.log import MOST_BYTES, ReadingLog
from knapmatch.model.errors import in_line, refusal
from knapmatch.model.wording import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1259), 874, 932, 936, 949, 950)]
# Other scripts read as Western text give whole words of accented letters, or symbols inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[^\W\d][¡-¬®-³µ¶¸-¿×÷ƒ†‡ˆ‰˜][^\W\d]|(?<![^\W\d])[£¥¯][a-z]")


def read_text(path: Path, reading: ReadingLog, encoding: str | None = None, most: int = MOST_BYTES) -> str:
    data = reading.contents(path, most)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise refusal(path, "this is a workbook, not text", cure="save it as .xlsx, or as CSV")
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
        text = _legacy(path, data, reading)
    except ValueError:
        raise refusal(path, f"the text is not valid {quote(encoding)}", cure="save it as UTF-8") from None
    if "\0" in (text := text.lstrip("\ufeff").rstrip("\0\x1a")):
        raise refusal(
            in_line(path, text.count(chr(10), 0, text.index(chr(0))) + 1), "this is not a text file"
        )
    return text


def _unmarked(data: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows in its zero bytes."""
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) * 8 > len(data[:2000]) and max(even, odd) > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy(path: Path, data: bytes, reading: ReadingLog) -> str:
    from charset_normalizer import from_bytes

    encoding, text = "cp1252", data.decode("cp1252", errors="replace")
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        telling = b"\n".join([line for line in data[:5_000_000].splitlines() if not line.isascii()][:2000])
        guess = from_bytes(telling or data[:100_000], cp_isolation=_CODE_PAGES).best()
        encoding = guess.encoding if guess else encoding
        text = data.decode(encoding, errors="replace")
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise refusal(in_line(path, line), "the encoding cannot be made out", cure="save the file as UTF-8")
    first = next((i for i, character in enumerate(text) if not character.isascii()), 0)
    example = (
        re.split(r"[,;\t\r\n]", text[max(0, first - 12) : first])[-1]
        + re.split(r"[,;\t\r\n]", text[first : first + 12])[0]
    )
    reading.notices.append(
        f"{path}: not UTF-8, so it was read as Windows code page {encoding}. "
        f"If {quote(example)} looks wrong, save the file as UTF-8."
    )
    return text
