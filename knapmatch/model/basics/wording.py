"""Names, counts and numbers as sentences show them."""

import difflib
from collections.abc import Iterable

_LONGEST_QUOTE = 70  # characters; a longer value is cut short
_HUGE_BITS = 200  # a longer integer is not printed at all
_COMPARED = 100  # characters of a name that are matched for a hint; more is slower
_LIKENESS = 0.6  # from 0 to 1, that a hint needs; if raised, there are fewer hints and closer ones

YES_WORDS = frozenset(
    ["yes", "y", "true", "t", "x", "✓", "ja", "oui", "sí", "si", "wahr", "vrai", "verdadero"]
)
NO_WORDS = frozenset(["no", "n", "false", "f", "nein", "non", "nee", "falsch", "faux", "falso"])


def quote(value: object) -> str:
    """A value as a message shows it: quoted if text, and never very long."""
    if isinstance(value, int) and value.bit_length() > _HUGE_BITS:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 4] + "..." + text[-1]


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many are left out."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def count(number: float, one: str, many: str = "") -> str:
    """Write a number with its noun, as in ``1 family`` or ``2 families``."""
    noun = one if number == 1 else (many or plural(one))
    return f"{number:,.10g} {noun}"


def nearest(name: object, known: Iterable[object]) -> str | None:
    """The known name that `name` most resembles, if any is close."""
    folded = {str(k).casefold(): str(k) for k in known}
    found = difflib.get_close_matches(str(name).casefold()[:_COMPARED], folded, n=1, cutoff=_LIKENESS)
    return folded[found[0]] if found else None


def hint(name: object, known: Iterable[object]) -> str:
    """Return " (did you mean ...?)" if a known name is close to `name`, and otherwise nothing."""
    found = nearest(name, known)
    return f" (did you mean {quote(found)}?)" if found else ""


def number(value: float) -> str:
    """Write a number with up to six decimals, or with three significant digits if it is tiny."""
    if abs(value) >= 1e-3 or not value:
        return f"{value:,.6f}".rstrip("0").rstrip(".")
    return f"{value:.3g}"


def percent(share: float) -> str:
    """Write a share as a percentage, with enough digits that a small one does not show as zero."""
    return f"{share:.1%}" if share >= 0.01 or not share else f"{share * 100:.2g}%"


SCORE_OF_COSTS = "This market has costs, so each score here is minus the total cost."
SIMULATED = "The preferences are simulated, not the families' own."


def plural(noun: str) -> str:
    """Return the plural of one of our own nouns, such as family or house."""
    return noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
