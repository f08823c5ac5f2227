"""Matching the names typed in one table to those in another."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from knapmatch.io.formats.cells import UNSAVED
from knapmatch.io.formats.log import ReadingLog
from knapmatch.model.errors import in_row
from knapmatch.model.ids import fold, loose
from knapmatch.model.wording import nearest, quote

_SUGGESTIONS = 20  # finding the nearest name costs a pass over all names


class Names:
    """The ids of one side of a market. `home` says where they are listed, for messages."""

    def __init__(self, noun: str, ids: Iterable[Any], home: str, reading: ReadingLog) -> None:
        self.noun, self.home, self._reading = noun, home, reading
        self.ids = list(ids)
        self._known: dict[str, Any] = {str(name): name for name in self.ids}
        self._alike: dict[tuple[bool, str], list[Any]] = defaultdict(list)
        for name in self.ids:
            folded = fold(str(name))
            self._alike[True, folded].append(name)
            self._alike[False, loose(folded)].append(name)
        self._reported: set[tuple[str, str]] = set()

    def get(self, text: str) -> Any:
        """The id that the text stands for, or None."""
        if (found := self._known.get(text)) is None and text:
            candidates = self._candidates(text)
            if len(candidates) == 1:
                found = self._known[text] = candidates[0]
        return found

    def _candidates(self, text: str) -> list[Any]:
        folded = fold(self._reading.aliases.get(fold(text), text))
        return self._alike.get((True, folded)) or self._alike.get((False, loose(folded))) or []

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
        meant = nearest(text, self.ids) if len(self._reported) <= _SUGGESTIONS else None
        if meant is None:
            return complaint, None
        advice = self._reading.alias_advice.format(name=_quoted(text[:100]), meant=_quoted(meant))
        return f"{complaint}. Did you mean {quote(meant)}?", f"If so, correct it, or {advice}"


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
