"""A column for each item, holding its rank or rating. The grid question of a form exports as one."""

import re
from collections import Counter
from functools import cached_property
from typing import Any

from knapmatch.io.tables.lists.tiers import Rankings, Standings, are_ranks, place_in_words, ranking_by
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import CHOICE, LOCALITY_WORDS, MISSING, RANK, RATED, numbered, title
from knapmatch.model.ids import fold
from knapmatch.model.wording import some

# Where a form puts the item in a header: "Pick a club [Kiln]", "Pick a club - Kiln", "Pick a club.Kiln".
_BRACKETED, _LEAD_IN = re.compile(r"\[(.*)\]\s*$"), re.compile(r" - |: |\? |\.")
_UNLISTED = re.compile(r"no|not .*|no preference|never|unacceptable")


def item_in_header(text: str, items: Names) -> Any:
    bracketed = _BRACKETED.search(text)
    endings = (
        text[match.end() :] for match in _LEAD_IN.finditer(text) if not text[match.end() :].strip().isdigit()
    )
    candidates = (text, *([bracketed[1]] if bracketed else endings))
    return next(
        (item for candidate in candidates if (item := items.get(candidate.strip())) is not None), None
    )


class Grid:
    """`down` are named in `column`, and `across` in the header.

    The lists are those of `down` unless `is_turned`.
    """

    def __init__(
        self, table: Table, down: Names, across: Names, column: int, is_turned: bool = False
    ) -> None:
        self.table, self._down, self._across, self._column, self._is_turned = (
            table,
            down,
            across,
            column,
            is_turned,
        )
        self._standings = Standings(table)
        found = (
            (i, item_in_header(text, across)) for i, text in enumerate(table.header.cells) if i != column
        )
        self.columns = {i: item for i, item in found if item is not None} or self._numbered_columns()

    def _numbered_columns(self) -> dict[int, Any]:
        """Items 1, 2 and 3 may head their columns as "Project 1" and so on, if every one does."""
        found = {
            i: self._across.get(str(parts[1]))
            for i, text in enumerate(self.table.titles)
            if i != self._column
            and (parts := numbered(text))
            and not CHOICE.search(parts[0])
            and {*LOCALITY_WORDS, self._across.title} & set(parts[0].split())
        }
        return found if len(found) > 1 and Counter(found.values()) == Counter(self._across.ids) else {}

    @property
    def speaks_of_ratings(self) -> bool:
        """Do the headers, apart from the items' names?"""
        headers = (
            self.table.title_of(i).replace(title(str(self.columns.get(i, ""))), "")
            for i in (self._column, *self.columns)
        )
        return any(RATED.search(text) and not RANK.search(text) for text in headers)

    def _is_blank(self, text: str) -> bool:
        return fold(text) in MISSING or bool(_UNLISTED.fullmatch(fold(text)))

    def _holds_numbers(self, column: int) -> bool:
        cells = [cell for cell in self.table.sample(column) if not self._is_blank(cell)]
        return sum(self._standings.peek(cell) is not None for cell in cells) * 2 > len(cells) or not cells

    @property
    def fits(self) -> bool:
        return bool(self.columns) and all(map(self._holds_numbers, self.columns))

    @property
    def holds_ranks(self) -> bool:
        cells = (cell for i in self.columns for cell in self.table.sample(i) if not self._is_blank(cell))
        if all(map(place_in_words, cells)):
            return True
        lists = [list(row.values()) for row in self._numbers.values()]
        # Ratings of 1 and 2 alone, or ticks, would pass for ranks with many ties.
        is_mostly_strict = 2 * sum(
            len(set(numbers)) * 2 > len(numbers) or not numbers for numbers in lists
        ) >= len(lists)
        return is_mostly_strict and all(map(are_ranks, lists))

    @cached_property
    def _zeros_are_blank(self) -> bool | None:
        """True if some list has several, False if they may be first places, and None if there are none."""
        most = max((sum(not number for number in row.values()) for row in self._numbers.values()), default=0)
        return most > 1 if most else None

    @cached_property
    def _numbers(self) -> dict[Any, dict[Any, float]]:
        table = self.table
        self._check_columns()
        table.spread_merged(self.columns, across=True)
        numbers: dict[Any, dict[Any, float]] = {item: {} for item in self.columns.values() if self._is_turned}
        for name, row in table.keyed(self._down, self._column, once=True):
            if not self._is_turned:
                numbers[name] = {}
            for i, item in self.columns.items():
                if (
                    not self._is_blank(row.cell(i))
                    and (number := self._standings.read(row, i, signed=True)) is not None
                ):
                    owner, listed = (item, name) if self._is_turned else (name, item)
                    numbers[owner][listed] = number
        return numbers

    def _check_columns(self) -> None:
        table = self.table
        if stated := table.options.take("columns"):
            wanted = {i: self.columns.get(i) for i in map(table.require, stated)}
            self.columns = {i: item for i, item in wanted.items() if item is not None}
            for i in wanted.keys() - self.columns.keys():
                self._unknown(i)
        else:
            for i, text in enumerate(table.header.cells):
                is_like_ours = _BRACKETED.search(text) or self._across.misspelt(text)
                if (
                    i != self._column
                    and i not in self.columns
                    and is_like_ours
                    and table.sample(i)
                    and self._holds_numbers(i)
                ):
                    self._unknown(i)
        if not self.columns:
            raise table.refusal(
                f"no header names a {self._across.noun} in {self._across.home}", "check the layout", "missing"
            )
        if twice := [item for item, uses in Counter(self.columns.values()).items() if uses > 1]:
            raise table.refusal(
                f"{twice[0]} has two columns", table.how_to_set("columns", ["..."]), "duplicate"
            )
        table.skip_columns([self._column, *self.columns])
        self._doubt_absent_columns()

    def _doubt_absent_columns(self) -> None:
        headed = set(self.columns.values())
        if not self._is_turned and (absent := [item for item in self._across.ids if item not in headed]):
            self.table.doubt(f"there is no column for {some(absent)}, so no list has that")

    def _unknown(self, column: int) -> None:
        text = self.table.header.cell(column)
        bracketed = _BRACKETED.search(text)
        self._across.find(bracketed[1] if bracketed else text, self.table.label, self.table.header.number)

    def rankings(self, higher_is_better: bool) -> Rankings:
        if higher_is_better:
            return {
                owner: ranking_by({item: -n for item, n in row.items()})
                for owner, row in self._numbers.items()
            }
        if self._zeros_are_blank is not None:
            self.table.doubt(
                f"a rank of 0 is taken as {'not listed' if self._zeros_are_blank else 'the best'}"
            )
        return {
            owner: ranking_by({item: n for item, n in row.items() if n or not self._zeros_are_blank})
            for owner, row in self._numbers.items()
        }
