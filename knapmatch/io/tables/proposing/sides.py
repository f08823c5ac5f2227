"""The columns of a roster that could be amounts."""

import re
from collections.abc import Collection

from knapmatch.io.formats.cells import looks_numeric
from knapmatch.io.tables.proposing.words import (
    CAPACITY,
    COUNTER,
    NEVER_AMOUNTS,
    NO_LIMIT,
    NOT_CAPACITY,
    RARELY_AMOUNTS,
)
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.ids import fold


class Side:
    """`free` are the columns that could have a role, and `numeric` those of numbers that have none yet."""

    def __init__(self, table: Table, taken: Collection[int] = ()) -> None:
        self.table = table
        others = {*taken, *table.columns("id")}
        self.free = [
            i for i in range(table.width) if i not in others and (table.title_of(i) or not table.titles)
        ]
        self.numeric = [
            i for i in self.free if table.is_numeric(i) or {*map(fold, table.sample(i))} & {*NO_LIMIT}
        ]

    def use(self, column: int) -> list[str]:
        """Take a column for a limit, and give its name as that has it."""
        self.numeric = [i for i in self.numeric if i != column]
        return self.names([column])

    def names(self, columns: list[int]) -> list[str]:
        """Return what a reading calls each of these columns."""
        return list(map(self.table.name_of, columns))

    def headed(self, words: re.Pattern[str]) -> list[int]:
        """Return the columns of numbers whose whole header matches a pattern."""
        return [i for i in self.numeric if words.fullmatch(self.table.title_of(i))]

    def capacities(self) -> list[int]:
        """Return the columns of numbers that are headed as capacities.

        One such as "supervisor capacity", beside a column "supervisor", is left out, as it is no locality's
        own.
        """
        shared = {f"{self.table.title_of(i)} capacity" for i in self.free}
        titles = {i: self.table.title_of(i) for i in self.numeric}
        return [
            i
            for i, text in titles.items()
            if CAPACITY.search(text) and not NOT_CAPACITY.search(text) and text not in shared
        ]

    def unlabelled(self) -> list[int]:
        """Return the columns of numbers whose headers do not speak against adding them up."""
        labels = [*self.headed(NEVER_AMOUNTS), *self.headed(RARELY_AMOUNTS)]
        if self.table.titles:
            labels += self.headed(COUNTER)
        return [i for i in self.numeric if i not in labels and all(map(_is_amount, self.table.sample(i)[:3]))]

    def numbers(self, column: int) -> list[float]:
        """Return the numbers in the first rows of a column."""
        found = map(self.table.sheet.plain_number, self.table.sample(column))
        return [number for number in found if number is not None]

    def total(self, column: int) -> float:
        """Return the sum of a column, counting as 0 whatever is not a plain number."""
        return sum(self.table.sheet.plain_number(row.cell(column)) or 0 for row in self.table.rows)


def _is_amount(cell: str) -> bool:
    return looks_numeric(cell) or not any(map(str.isalnum, cell)) or fold(cell) in (*NO_LIMIT, "none", "na")
