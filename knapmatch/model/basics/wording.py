"""Names, counts and numbers as sentences show them."""

import difflib
from collections.abc import Iterable


def quote(value: object) -> str:
    """A value as a message shows it: quoted if text, and never very long."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= 70 else text[:66] + "..." + text[-1]


def some(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and how many are left out."""
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def count(number: float, one: str, many: str = "") -> str:
    """``1 family`` or ``2 families``."""
    return f"{number:,.10g} {one if number == 1 else many or plural(one)}"


def nearest(name: object, known: Iterable[object]) -> str | None:
    """The known name that `name` most resembles, if any is close."""
    folded = {str(k).casefold(): str(k) for k in known}
    found = difflib.get_close_matches(str(name).casefold()[:100], folded, n=1, cutoff=0.6)
    return folded[found[0]] if found else None


def hint(name: object, known: Iterable[object]) -> str:
    found = nearest(name, known)
    return f" (did you mean {quote(found)}?)" if found else ""


def number(value: float) -> str:
    return f"{value:,.6f}".rstrip("0").rstrip(".") if abs(value) >= 1e-3 or not value else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.01 or not share else f"{share * 100:.2g}%"


SCORE_OF_COSTS = "This market has costs, so each score here is minus the total cost."
SIMULATED = "The preferences are simulated, not the families' own."


def plural(noun: str) -> str:
    return noun[:-1] + "ies" if noun.endswith("y") else noun + "s"
