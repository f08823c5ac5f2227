"""From a number for each item to a ranking."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import CHOICE, RANK, looks_numeric, numbered, title

Rankings = dict[Any, list[Any]]


def ranking_by(keys: Mapping[Any, float]) -> list[Any]:
    """The lowest key first, with equal ones in an inner list."""
    tiers: dict[float, list[Any]] = {}
    for item, key in keys.items():
        tiers.setdefault(key, []).append(item)
    return [tied[0] if len(tied) == 1 else tied for _, tied in sorted(tiers.items())]


def are_ranks(numbers: Collection[float]) -> bool:
    """Do they run from 1, with gaps only after ties?"""
    return all(number % 1 == 0 and 1 <= number <= place for place, number in enumerate(sorted(numbers), 1))


class Standings:
    """The numbers in a table's cells, where "2nd" and "Second choice" are 2. Each text is parsed once."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._known: dict[str, float | None] = {}

    def peek(self, text: str) -> float | None:
        """None if it is no number."""
        if text not in self._known:
            try:
                self._known[text] = float(self._table.sheet.number(text))
            except ValueError:
                self._known[text] = place_in_words(text)
        return self._known[text]

    def read(self, row: SheetRow, column: int, signed: bool) -> float | None:
        """The same, but what is wrong is reported."""
        number = self.peek(row.cell(column))
        if number is None or (number < 0 and not signed):
            self._table.number(row, column, signed)
            return None
        return number


def place_in_words(text: str) -> int | None:
    found = None if looks_numeric(text) else numbered(title(text))
    if found is None:
        return None
    is_ordinal = not found[0] and not re.search(r"\d$", text)
    return found[1] if is_ordinal or CHOICE.search(found[0]) or RANK.search(found[0]) else None
