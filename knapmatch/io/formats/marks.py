"""What a workbook knows about a sheet besides its values. calamine tells little of it."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from knapmatch.io.formats.cells import Merge
from knapmatch.io.formats.log import MOST_CELLS, MOST_ROWS

Cell = tuple[int, int]  # row and column, from 0


class TooLarge(Exception):
    """A sheet's cells lie so far apart that the table between them is over the limits."""


@dataclass
class Marks:
    texts: dict[Cell, str] = field(default_factory=dict)  # errors, and formulas with no saved value
    padded: dict[Cell, int] = field(default_factory=dict)  # numbers shown with leading zeros, and their width
    hidden_rows: set[int] = field(default_factory=set)  # by number
    hidden_columns: set[int] = field(default_factory=set)
    merged: list[Merge] = field(default_factory=list)
    is_hidden: bool = False

    def merge(self, row: int, column: int, height: int, width: int) -> None:
        self.merged.append(Merge(range(row + 1, row + 1 + height), range(column, column + width)))


class Book(Protocol):
    names: list[str]

    def sheet(self, name: str) -> tuple[list[list[Any]], Marks]:
        """Its values from the cell A1, and its marks."""


def require_within_limits(rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise TooLarge
