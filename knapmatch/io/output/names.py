"""Names for files and sheets that are made from a user's text, and that every system allows."""

import re
import unicodedata
from collections.abc import Iterable

# Windows takes these for devices, whatever follows a dot.
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[0-9¹²³])(?= *(\.|$))", re.IGNORECASE)
_LONGEST_SHEET_NAME = 31


def safe_name(text: str, punctuation: str = "") -> str:
    """Keep letters with their vowel signs, digits, spaces, hyphens and `punctuation`. Others become ``_``."""
    kept = (
        character if character in f" -{punctuation}" or unicodedata.category(character)[0] in "LMN" else "_"
        for character in text
    )
    name = "".join(kept).strip(". ") or "_"
    return _DEVICE.sub(r"\1_", name, count=1) if _DEVICE.match(name) else name


def as_compared(name: str) -> str:
    """Two names with the same result are one file on Windows or macOS."""
    return unicodedata.normalize("NFD", name).casefold()


def sheet_names(wishes: Iterable[str]) -> list[str]:
    """A name for each sheet that Excel allows, and that no other has."""
    names: list[str] = []
    for wish in wishes:
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", wish)
        name, copy = stem[:_LONGEST_SHEET_NAME].strip("' ") or "_", 1
        while name.lower() in map(str.lower, names):
            copy += 1
            name = f"{stem[: _LONGEST_SHEET_NAME - len(f' ({copy})')]} ({copy})".lstrip("' ")
        names.append(name)
    return names
