"""Matching the names typed in one table to those in another."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from knapmatch.io.formats.cells import UNSAVED
from knapmatch.io.formats.log import Alternatives, ReadingLog
from knapmatch.model.basics.ids import fold, id_key, loose
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import InputProblem, in_row

# The share of letters in common that makes a misspelling likely. Raising it gives fewer suggestions.
_ALIKE = 0.65
# So many unknown names get suggestions. Each costs a pass over all names, so raising it slows a bad file.
_SUGGESTIONS = 20


class Names:
    """The ids of one side of a market. `home` says where they are listed, and `title` under what header."""

    def __init__(self, noun: str, ids: Iterable[AnyId], home: str, log: ReadingLog, title: str = "") -> None:
        self.noun = noun
        self.ids = list(ids)
        self.home = home
        self.title = title or noun
        self._log = log
        self._known: dict[str, AnyId] = {str(name): name for name in self.ids}
        self._reported: set[tuple[str, str]] = set()

    @cached_property
    def _by_text(self) -> dict[str, list[AnyId]]:
        return self._grouped(fold)

    @cached_property
    def _by_number(self) -> dict[str, list[AnyId]]:
        return self._grouped(id_key) if any(text[:1].isdigit() for text in self._by_text) else {}

    def _grouped(self, key: Callable[[str], str]) -> dict[str, list[AnyId]]:
        alike = defaultdict(list)
        for name in self.ids:
            alike[key(str(name))].append(name)
        return alike

    def get(self, text: str) -> AnyId:
        """Return the id that the text stands for, or None."""
        if (found := self._known.get(text)) is None and text:
            candidates = self._candidates(text)
            if len(candidates) == 1:
                found = self._known[text] = candidates[0]
        return found

    def also_known_as(self, text: str, name: AnyId) -> None:
        """Let a text stand for an id, unless it stands for one already."""
        self._by_text.setdefault(fold(text), [name])

    def _candidates(self, text: str) -> list[AnyId]:
        folded = fold(self._log.aliases.get(fold(text), text))
        if found := self._by_text.get(folded):
            return found
        return self._by_number.get(loose(folded), []) if loose(folded).isdigit() else []

    def all_of(self, texts: Iterable[str]) -> list[AnyId] | None:
        """Return the ids if every text is one as it stands, and otherwise None.

        This is the quick, usual case.
        """
        try:
            return list(map(self._known.__getitem__, texts))
        except KeyError:
            return None

    def share_of(self, texts: Sequence[str]) -> float:
        """Return the share of the texts that are ids, from 0 to 1."""
        return sum(self.get(text) is not None for text in texts) / max(len(texts), 1)

    def misspelt(self, text: str) -> list[str]:
        """Return the ids that the text may be a slip for, the likeliest first.

        Numbers and lists are not slips.
        """
        if sum(map(str.isalpha, text)) < 3:
            return []
        numbers = re.findall("[1-9][0-9]*", text)
        close = difflib.get_close_matches(fold(text[:100]), self._by_text, n=5, cutoff=_ALIKE)
        slips = [
            meant
            for meant in (str(self._by_text[folded][0]) for folded in close)
            if re.findall("[1-9][0-9]*", meant) == numbers
            and not any(text.count(mark) > meant.count(mark) and len(text) > len(meant) + 2 for mark in ",;|")
        ]
        inside = self.inside(text)
        return list(dict.fromkeys([*inside, *slips])) if len(inside) == 1 else slips

    def inside(self, text: str) -> list[str]:
        """Return the ids that are among the words of a longer text, as "Art" is in "Art (Mondays)"."""
        words = list(re.finditer(r"\w+", text[:100]))
        spans = (text[first.start() : last.end()] for i, first in enumerate(words) for last in words[i:])
        found = (self._by_text.get(fold(span)) for span in spans if sum(map(str.isalpha, span)) > 2)
        return list(dict.fromkeys(str(ids[0]) for ids in found if ids))

    def find(self, text: str, label: str, row: int, otherwise: Alternatives | None = None) -> AnyId:
        """Like `get`, but a name that is not found is reported, once for each file.

        `otherwise` are the cures if it is no misspelling.
        """
        found = self.get(text)
        if found is None and (not text or (label, text) not in self._reported):
            self._reported.add((label, text))
            cause, cures = self._complaint(text, otherwise or {})
            problem = InputProblem(in_row(label, row), cause, "unknown_id" if text else "missing", [text])
            self._log.ask(problem, cures)
        return found

    def _complaint(self, text: str, otherwise: Alternatives) -> tuple[str, Alternatives]:
        if not text:
            return f"the {self.noun} is blank", otherwise
        if text == UNSAVED:
            return f"the {self.noun} is a formula with no saved value; open the workbook and save it", {}
        if candidates := self._candidates(text):
            return f"the {self.noun} {quote(text)} could be {' or '.join(map(quote, candidates[:5]))}", {}
        cause = f"the {self.noun} {quote(text)} is not in {self.home}"
        if len(self._reported) > _SUGGESTIONS:
            return cause, {}
        meant = self.misspelt(text)
        longer = [str(ids[0]) for name, ids in self._by_text.items() if name.startswith(f"{fold(text)} ")]
        if longer and not meant:
            cause += f", which has {some(map(quote, longer))}"
        aliases = {f"it is {quote(name)}": {f"aliases.{text}": name} for name in meant}
        question = f". Did you mean {' or '.join(map(quote, meant))}?" if meant else ""
        return cause + question, {**aliases, **otherwise}
