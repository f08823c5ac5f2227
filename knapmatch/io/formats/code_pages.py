"""Which Windows code page a file is in, when it is not Unicode.

A few names are little to go on, and each detector has its blind spots. So names met in the market's
other files decide if they can, then a majority of three detectors; and failing that, the user is asked.
"""

import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from knapmatch.io.formats.log import ReadingLog
from knapmatch.model.errors import in_line, refusal
from knapmatch.model.wording import quote

_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "cp1258")
_TWO_BYTE = ("cp932", "cp936", "cp949", "cp950")
_CODE_PAGES = (*_LATIN, "cp1251", "cp1253", "cp1255", "cp1256", "cp874", *_TWO_BYTE)
# Other scripts read as Western text give whole words of accented letters, or symbols inside words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|\b[À-ÿ]{3}\b|[^\W\d][¡-¬®-³µ¶¸-¿×÷ƒ†‡ˆ‰˜][^\W\d]|(?<![^\W\d])[£¥¯][a-z]")
_NO_LATIN_CELL = re.compile(r"(?<![^,;\t\n\"])[^\x00-\x7f]{2}[^\x00-\x7f]*(?![^,;\t\n\"])")
_ODD_FOR_WESTERN = re.compile(
    r"(?<![A-Za-z\x80-\uffff])[\xa1-\xff]{2,}(?![A-Za-z])|[ýþðÝÞ]|[A-Za-z][¡-¬®-³µ¶¸-¿]|[£¥¯¦ª][a-zà-ÿ]"
)
_WORD = re.compile(r"[^\W\d_]+")
_FEW_BYTES, _VERY_FEW_BYTES, _CLEAR_LEAD = 40, 5, 2.0


def words_beyond_ascii(text: str) -> set[str]:
    return {word for word in _WORD.findall(text[:200_000]) if not word.isascii() and len(word) > 1}


def in_a_code_page(path: Path, data: bytes, reading: ReadingLog, setting: str) -> str:
    lines = [line for line in data[:5_000_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:2000]) or b"\n".join(re.findall(rb"[^\r\n]*[\x80-\xff][^\r\n]*", data)[:2000])
    readings = {page: text for page in _CODE_PAGES if (text := _decoded(sample, page)) is not None}
    pages = _likeliest(sample, readings, reading.words) or ["cp1252"]
    if len(pages) > 1:
        shown = " or ".join(f"{page} ({quote(_example(readings[page]))})" for page in pages)
        cure = f"save the file as UTF-8, or {reading.how_to_set(setting, pages[0])}, or whichever it is"
        raise refusal(path, f"the code page is ambiguous: it could be {shown}", "ambiguous", cure=cure)
    text = data.decode(pages[0], errors="replace")
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise refusal(in_line(path, line), "the encoding cannot be made out", cure="save the file as UTF-8")
    reading.notices.append(
        f"{path}: not UTF-8, so it was read as Windows code page {pages[0]}. "
        f"If {quote(_example(text))} looks wrong, save the file as UTF-8."
    )
    return text


def _decoded(data: bytes, encoding: str | None) -> str | None:
    try:
        return data.decode(encoding or "ascii")
    except (UnicodeDecodeError, LookupError):
        return None


def _example(text: str) -> str:
    """The first cell that is not plain ASCII."""
    return next(
        (cell.strip()[:24] for cell in re.split(r"[,;\t\r\n]", text[:1_000_000]) if not cell.isascii()), ""
    )


def _likeliest(sample: bytes, readings: Mapping[str, str], known: set[str]) -> list[str]:
    """One code page if the evidence settles it; otherwise those in the running."""
    met = {page: len(words_beyond_ascii(text) & known) for page, text in readings.items()}
    if any(met.values()):
        return [max(met, key=met.__getitem__)]
    western = readings.get("cp1252")
    passes = western is not None and not _NOT_WESTERN.search(western) and not _has_foreign_cell(western)
    if passes and not _ODD_FOR_WESTERN.search(western or ""):
        return ["cp1252"]
    votes, rivals = _votes(sample, readings)
    if passes:
        return [votes[0] if len(votes) > 1 and votes[0] == votes[1] else "cp1252"]
    counts = Counter(votes).most_common()
    if not counts or (counts[0][1] == 1 and len(counts) > 1):
        return [page for page, _ in counts]
    # On one short name, a majority is not enough.
    dissent = votes if sum(byte > 127 for byte in sample) < _VERY_FEW_BYTES else ()
    return list(dict.fromkeys([counts[0][0], *dissent, *(rivals if counts[0][0] in _TWO_BYTE else ())]))


def _has_foreign_cell(text: str) -> bool:
    """A whole cell of letters without one from A to Z."""
    return any(any(map(str.isalpha, cell)) for cell in _NO_LATIN_CELL.findall(text))


def _votes(sample: bytes, readings: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """Each detector's code page; and the two-byte ones that are too close to call on so little text."""
    import chardet
    import chardetng_py
    from charset_normalizer import from_bytes

    def page_of(encoding: str | None) -> str | None:
        text = _decoded(sample, encoding)
        return next((page for page in readings if readings[page] == text), None)

    ranked = chardet.detect_all(sample, ignore_threshold=True, include_encodings=_CODE_PAGES)
    third = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    encodings = chardetng_py.detect(sample), ranked[0]["encoding"], third.encoding if third else None
    close = (
        page_of(each["encoding"])
        for each in ranked
        if each["confidence"] * _CLEAR_LEAD > ranked[0]["confidence"]
    )
    is_short = sum(byte > 127 for byte in sample) < _FEW_BYTES
    return list(filter(None, map(page_of, encodings))), [
        page for page in close if page in _TWO_BYTE and is_short
    ]
