"""Matching the names typed in one table to those in another."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

from knapmatch.io.formats.cells import UNSAVED
from knapmatch.io.formats.log import ReadingLog
from knapmatch.model.errors import in_row
from knapmatch.model.ids import fold, loose
from knapmatch.model.wording import nearest, quote

_ALIKE = 0.65  # the share of letters in common that makes a misspelling likely
_SUGGESTIONS = 20  # finding the nearest name costs a pass over all names


class Names:
    """The ids of one side of a market. `home` says where they are listed, for messages."""

    def __init__(
        self, noun: str, ids: Iterable[Any], home: str, reading: ReadingLog, title: str | None = None
    ) -> None:
        self.noun, self.home, self._reading = noun, home, reading
        self.title = title or noun  # of their column there
        self.ids = list(ids)
        self._known: dict[str, Any] = {str(name): name for name in self.ids}
        self._reported: set[tuple[str, str]] = set()

    @cached_property
    def _by_text(self) -> dict[str, list[Any]]:
        return self._grouped(fold)

    @cached_property
    def _by_number(self) -> dict[str, list[Any]]:
        return self._grouped(lambda text: loose(fold(text)))

    def _grouped(self, key: Callable[[str], str]) -> dict[str, list[Any]]:
        alike = defaultdict(list)
        for name in self.ids:
            alike[key(str(name))].append(name)
        return alike

    def get(self, text: str) -> Any:
        """The id that the text stands for, or None."""
        if (found := self._known.get(text)) is None and text:
            candidates = self._candidates(text)
            if len(candidates) == 1:
                found = self._known[text] = candidates[0]
        return found

    def _candidates(self, text: str) -> list[Any]:
        folded = fold(self._reading.aliases.get(fold(text), text))
        if found := self._by_text.get(folded):
            return found
        is_number = loose(folded).isdigit() and self._has_numbers
        return self._by_number.get(loose(folded), []) if is_number else []

    @cached_property
    def _has_numbers(self) -> bool:
        return any(text[:1].isdigit() for text in self._by_text)

    def all_of(self, texts: Iterable[str]) -> list[Any] | None:
        """The ids, if every text is one as it stands. That is the usual case, and quick."""
        try:
            return list(map(self._known.__getitem__, texts))
        except KeyError:
            return None

    def share_of(self, texts: Sequence[str]) -> float:
        """How many of some texts are ids."""
        return sum(self.get(text) is not None for text in texts) / max(len(texts), 1)

    def misspelt(self, text: str) -> str | None:
        """The id that the text is probably a slip for. Numbers and lists are not slips."""
        meant = nearest(text, self.ids)
        if (
            meant is None
            or sum(map(str.isalpha, text)) < 3
            or re.findall("[1-9][0-9]*", text) != re.findall("[1-9][0-9]*", meant)
        ):
            return None
        is_list = any(text.count(mark) > meant.count(mark) and len(text) > len(meant) + 2 for mark in ",;|")
        return (
            None
            if is_list or difflib.SequenceMatcher(None, fold(text[:100]), fold(meant)).ratio() < _ALIKE
            else meant
        )

    def find(self, text: str, label: str, row: int) -> Any:
        """Like `get`, but a name that is not found is reported, once for each file."""
        found = self.get(text)
        if found is None and (not text or (label, text) not in self._reported):
            self._reported.add((label, text))
            cause, cure = self._complaint(text)
            self._reading.problem(
                in_row(label, row), cause, "unknown_id" if text else "missing", [text], cure
            )
        return found

    def _complaint(self, text: str) -> tuple[str, str | None]:
        """The cause, and the cure."""
        if not text:
            return f"the {self.noun} is blank", None
        if text == UNSAVED:
            return f"the {self.noun} is a formula with no saved value", "open the workbook and save it"
        if candidates := self._candidates(text):
            return f"the {self.noun} {quote(text)} could be {' or '.join(map(quote, candidates[:5]))}", None
        complaint = f"the {self.noun} {quote(text)} is not in {self.home}"
        meant = self.misspelt(text) if len(self._reported) <= _SUGGESTIONS else None
        if meant is None:
            return complaint, None
        advice = self._reading.how_to_alias(text[:100], meant)
        return f"{complaint}. Did you mean {quote(meant)}?", f"If so, correct it, or {advice}"
