"""Users' ids, their integer indices, and the lottery."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from knapmatch.model.basics.lists import Id
from knapmatch.model.basics.types import AnyId, Array, Given, Indices
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.errors import InputError, Place, Problems, Where

# Only this many problems get a "did you mean". Each costs a pass over all names, so more is slower.
_HINTS = 20
_NUMBER_WIDTH = 20  # numbers in ids are padded to this width for sorting; longer ones sort as text


class Ids:
    """Names numbered in natural order (l2 before l10), so that no result depends on row order.

    ``given`` holds the indices in the user's own order, for output.
    """

    def __init__(self, noun: str, names: Iterable[AnyId]) -> None:
        listed = [name.item() if isinstance(name, np.generic) else name for name in names]
        self.noun = noun
        keys = list(map(id_key, listed))
        order = sorted(range(len(listed)), key=lambda i: (_natural_sort_key(keys[i]), str(listed[i])))
        self.names: list[Id] = [listed[i] for i in order]
        self._keys = [keys[i] for i in order]
        self.index = {name: i for i, name in enumerate(self.names)}
        self.given = [self.index[name] for name in listed]
        if None in self.index:
            raise InputError(f"None cannot be the id of a {noun}")
        seen: dict[str, Id] = {}
        for name in listed:
            if str(name) in seen:
                raise InputError(f"{quote(seen[str(name)])} and {quote(name)} are the same {noun} id")
            seen[str(name)] = name

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, index: int | np.integer[Any]) -> Id:
        return self.names[index]

    def knows(self, name: object) -> bool:
        """Say whether `name` is one of these ids. An unhashable value is not."""
        try:
            return name in self.index
        except TypeError:
            return False

    def find(self, name: object, where: Where, problems: Problems) -> int | None:
        """The index of `name`; if there is none, a problem is noted."""
        if self.knows(name):
            return self.index[name]
        guess = hint(name, self.names) if len(problems) < _HINTS else ""
        problems.add(where, f"unknown {self.noun} {quote(name)}{guess}", "unknown_id", [name])
        return None

    def find_all(self, names: object, where: Where, problems: Problems) -> list[int]:
        """The indices of a list of names, or of everyone for ``"all"``."""
        if isinstance(names, str) and names == "all":
            return list(range(len(self)))
        if not is_list(names) and not isinstance(names, set | frozenset):
            problems.add(where, f'expected a list of {self.noun} ids or "all", not {quote(names)}')
            return []
        found = (self.find(name, where, problems) for name in names)  # type: ignore[attr-defined]
        return [index for index in found if index is not None]

    def entries(self, table: object, where: Where, problems: Problems) -> Iterator[tuple[int, Place, Given]]:
        """Each entry of a mapping keyed by these ids: index, place for messages, value."""
        if table is None:
            return
        if not isinstance(table, Mapping):
            problems.add(where, f"expected a mapping keyed by {self.noun}, not {quote(table)}")
            return
        place = where if isinstance(where, Place) else Place(str(where))
        for name, value in table.items():
            index = self.find(name, where, problems)
            if index is not None:
                yield index, Place(place.table, (*place.keys, name)), value

    def order(self, names: object, option: str, rest: Indices) -> list[int]:
        """A user's order of some ids, followed by the others in the order of `rest`."""
        problems = Problems()
        first = self.find_all(names, option, problems)
        if len(set(first)) < len(first):
            problems.add(option, f"a {self.noun} is named twice", "duplicate")
        problems.check()
        return list(dict.fromkeys([*first, *rest.tolist()]))

    def tickets(self, seed: int) -> Array:
        """A 64-bit lottery ticket for each id, from the seed and that id alone, however it is typed."""
        prefix = f"{seed}:{self.noun}:"
        uses = Counter(self._keys)
        texts = (
            key if uses[key] == 1 else f"={name}" for key, name in zip(self._keys, self.names, strict=True)
        )
        digests = (
            hashlib.blake2b((prefix + text).encode(errors="surrogatepass"), digest_size=8).digest()
            for text in texts
        )
        return np.frombuffer(b"".join(digests), "<u8")


def one_or_several(value: Given) -> list[Given]:
    """Return the items of a list or a set, or else a list of the one value."""
    return list(value) if is_list(value) or isinstance(value, set) else [value]


def is_list(value: object) -> bool:
    """Say whether a value is an ordered collection, and not text."""
    if type(value) is list:  # as is usual, and far quicker to tell
        return True
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set | frozenset)


def mixed(tickets: Array, salt: np.uint64 | Array) -> Array:
    """Fresh tickets for one locality's own lottery (the SplitMix64 finaliser)."""
    x = tickets ^ salt
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    result: Array = x ^ (x >> np.uint64(31))
    return result


_TYPOGRAPHY = str.maketrans("’‘–—", "''--", "\u200b\u200e\u200f\ufeff")
_DIGITS = re.compile(r"[0-9]+")
_WHOLE = re.compile(r"([0-9]+)[.,]0+")


def fold(text: str) -> str:
    """A name without the differences that retyping makes: letter case, spacing and Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return " ".join(text.casefold().split())


def loose(folded: str) -> str:
    """Remove from a folded name the differences that a spreadsheet makes: 007 and 7.0 become 7."""
    if folded.isdigit():
        digits = folded
    elif whole := _WHOLE.fullmatch(folded):
        digits = whole[1]
    else:
        return folded
    return digits.lstrip("0") or "0"


def _natural_sort_key(text: str) -> str:
    if text.isdigit():
        return text.zfill(_NUMBER_WIDTH)
    return _DIGITS.sub(lambda run: run[0].zfill(_NUMBER_WIDTH), text)


def id_key(name: object) -> str:
    """Return a text that is the same for an id however a spreadsheet has retyped it."""
    return loose(fold(str(name)))


def ids_as_text(value: Given) -> Given:
    """Turn each whole number in a JSON value into text, however deep it lies."""
    if isinstance(value, list):
        return [item if type(item) is str else ids_as_text(item) for item in value]
    if isinstance(value, dict):
        return {key: ids_as_text(item) for key, item in value.items()}
    whole = type(value) is int or (type(value) is float and value.is_integer())
    return str(int(value)) if whole else value
