"""What a market calls its two sides, and our sentences in those words."""

import re
from collections.abc import Iterable, Sequence

from knapmatch.model.basics.types import Cell
from knapmatch.model.basics.wording import plural

_OURS = ("family", "locality")
_OUR_WORD = re.compile(
    r"\b(?:(?P<article>[Aa]) )?(?P<word>[Ff]amil(?:y|ies)|[Ll]ocalit(?:y|ies))\b(?P<owning>(?<=s)'(?= ))?"
)
_PLURALS = {"child": "children", "person": "people"}
# Columns in which a table holds our sentences. Any other holds the user's own data, which is never reworded.
_SENTENCES = ("note", "why", "what", "summary", "condition", "property", "what was found", "step")


def _plural_of(noun: str) -> str:
    if noun in _PLURALS:
        return _PLURALS[noun]
    if re.search("(s|x|ch|sh)$", noun):
        return f"{noun}es"
    return f"{noun}s" if re.search("[aeiou]y$", noun) else plural(noun)


def _first_word_at(name: str) -> int:
    return next(_OUR_WORD.finditer(name)).start("word")


class Nouns:
    """`given` are the two nouns, such as "pupil" and "club"; one may bring its plural, as "Kind/Kinder".

    The user's own `names` are left as they are, even if they hold one of our words.
    """

    def __init__(self, given: Sequence[str] = (), names: Iterable[object] = ()) -> None:
        self.words: dict[str, str] = {}  # from each of ours to the user's
        for ours, theirs in zip(_OURS, given, strict=False):
            one, _, many = (part.strip() for part in theirs.partition("/"))
            self.words |= {ours: one, plural(ours): many or _plural_of(one)}
        texts = map(str, names) if self.words else ()
        clashing = {text for text in texts if _OUR_WORD.search(text) and text.lower() not in self.words}
        self.kept = sorted(clashing, key=lambda text: (-len(text), text))
        # Each kept name is looked for only around one of our words, so that thousands cost no more than one.
        self._kept = clashing
        self._spans = list(dict.fromkeys((_first_word_at(text), len(text)) for text in self.kept))

    def reworded(self, text: str) -> str:
        """One of our sentences, with the user's nouns in place of ours."""
        kept_until = 0

        def replacement(found: re.Match[str]) -> str:
            nonlocal kept_until
            at = found.start("word")
            for before, length in self._spans if at >= kept_until else ():
                if before <= at and text[at - before : at - before + length] in self._kept:
                    kept_until = at - before + length
                    break
            return found[0] if at < kept_until else self._replacement(found)

        return _OUR_WORD.sub(replacement, text) if self.words else text

    def _replacement(self, found: re.Match[str]) -> str:
        noun = self.words[found["word"].lower()]
        if found["word"][0].isupper():
            noun = noun[0].upper() + noun[1:]
        if found["owning"]:
            noun += "'" if noun.endswith("s") else "'s"
        if not found["article"]:
            return noun
        return f"{found['article']}{'n' if noun[0].lower() in 'aeio' else ''} {noun}"

    def with_header(self, rows: Sequence[Sequence[Cell]]) -> Sequence[Sequence[Cell]]:
        """A table with its header reworded, and the columns that hold our sentences."""
        if not self.words or not rows:
            return rows
        header = list(map(str, rows[0]))
        worded = {column for column, title in enumerate(header) if title in _SENTENCES}
        body = (
            [
                self.reworded(cell) if i in worded and isinstance(cell, str) else cell
                for i, cell in enumerate(row)
            ]
            for row in rows[1:]
        )
        return [list(map(self.reworded, header)), *body]
