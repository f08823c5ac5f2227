"""What the three kinds of workbook have in common: rows of text, and what is known besides."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from knapmatch.io.formats.cells import Merge
from knapmatch.io.formats.log import MOST_CELLS, MOST_ROWS


class Block(NamedTuple):
    """A text that fills one cell or is repeated over many. Rows count from 1, and columns from 0."""

    row: int
    column: int
    text: str
    height: int = 1
    width: int = 1


class TooLarge(Exception):
    """The cell at this row and column takes its sheet over the limits."""


@dataclass
class MarkedSheet:
    """Rows are kept by their numbers and may differ in length, so a far cell costs only its own row."""

    rows: dict[int, list[str]] = field(default_factory=dict)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[Merge] = field(default_factory=list)
    is_hidden: bool = False

    def merge(self, row: int, column: int, height: int, width: int) -> None:
        """Record a block of merged cells, by its top left cell and its extent."""
        self.merged.append(Merge(range(row, row + height), range(column, column + width)))

    def with_blocks(self, blocks: Iterable[Block]) -> Self:
        """Put in the blocks that are not blank, once it is known that they fit."""
        filled = sorted(block for block in blocks if block.text.strip())
        last_in_row, area = {block.row: block for block in filled}, 0
        for row, column, _, height, width in last_in_row.values():
            area += height * (column + width)
            if area > MOST_CELLS or row + height - 1 > MOST_ROWS:
                raise TooLarge(row + height - 1, column + width - 1)
        for row, column, text, height, width in filled:
            for number in range(row, row + height):
                cells = self.rows.setdefault(number, [])
                cells += [""] * (column - len(cells))
                cells[column : column + width] = [text] * width
        return self
