"""A sheet as its reading shapes it: a header, and rows of data."""

import contextlib
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import cached_property

from knapmatch.io.formats.cells import UNSAVED, Sheet, SheetRow, looks_numeric, title
from knapmatch.io.formats.log import Alternatives, ReadingLog
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.reading import BLANK, ONWARDS, TableReading
from knapmatch.model.basics.ids import fold, id_key
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.errors import InputProblem, Place, ProblemKind, in_row, refusal

SAMPLE = 500  # rows from which the kind of a column is told; raising it makes guesses surer and slower


class Table:
    """A sheet split into a header and rows of data, with the reading that says what its columns are.

    Columns are counted from 0, leaving out the empty ones. A table with no `name` has no settings.
    """

    def __init__(self, name: str, sheet: Sheet, how: TableReading, log: ReadingLog) -> None:
        self.name = name
        self.sheet = sheet
        self.label = sheet.label
        self.how = how
        self.log = log
        if not sheet.rows:
            raise refusal(self.label, "the table is empty; it needs at least its header row", "missing")
        self.width = len(sheet.filled_columns)
        if empty := sorted({*range(sheet.filled_columns[-1])} - {*sheet.filled_columns}):
            self.notice(f"skipped empty columns ({some(column + 1 for column in empty)})")
        self.header, self.rows = self._split(sheet.packed_rows)
        self.titles = [title(text) for text in self.header.cells]
        self.learn(how.means or {})
        self._skip_rows()
        for column in self.columns("fill_down"):
            self._fill_down(column)
        for option in "id", "item":
            self._join(self.columns(option))

    def _split(self, rows: list[SheetRow]) -> tuple[SheetRow, list[SheetRow]]:
        numbers = self.how.header or [rows[0].number]
        if numbers == [0]:
            return SheetRow(0, []), rows[:]
        above = [row for row in rows[: max(numbers)] if row.number <= max(numbers)]
        heading = [row for row in above if row.number >= min(numbers)]
        if not heading:
            raise refusal(self.label, f"the header is said to be in row {some(numbers)}, but that is empty")
        if len(heading) > 1:
            self.notice(f"rows {some(row.number for row in heading)} were read as one header")
        for row in above[: -len(heading)]:
            self.announce_skipped(row, "a title above the header")
        return _joined_header(heading), rows[len(above) :]

    def _skip_rows(self) -> None:
        if entries := {fold(entry) if isinstance(entry, str) else entry for entry in self.how.skip or ()}:
            kept = []
            for row in self.rows:
                if entries.isdisjoint((row.number, *map(fold, labels_of(row)))):
                    kept.append(row)
                else:
                    self.announce_skipped(row, "a row, as the reading says")
            self.rows = kept

    def _put(self, position: int, column: int, text: str) -> None:
        row = self.rows[position]
        cells = row.cells + [""] * (column + 1 - len(row.cells))
        cells[column] = text
        self.rows[position] = SheetRow(row.number, cells)

    def _fill_down(self, column: int) -> None:
        for position in range(1, len(self.rows)):
            if not self.rows[position].cell(column):
                self._put(position, column, self.rows[position - 1].cell(column))

    def _join(self, columns: list[int]) -> None:
        """An id of several columns stands whole in the first of them."""
        if len(columns) < 2:
            return
        for position, row in enumerate(self.rows):
            self._put(position, columns[0], " ".join(filter(None, map(row.cell, columns))))

    def spread_merged(self, columns: Collection[int], across: bool = False) -> None:
        """Give a merged cell's value to those that it covers in these columns: below it, or across too."""
        if not self.sheet.merged:
            return
        positions = {row.number: i for i, row in enumerate(self.rows)}
        in_sheet = self.sheet.filled_columns
        spread = set()
        for numbers, merged in self.sheet.merged:
            covered = sorted(i for i in columns if i < self.width and in_sheet[i] in merged)
            if not covered or in_sheet[covered[0]] != merged[0] or numbers[0] not in positions:
                continue
            value = self.rows[positions[numbers[0]]].cell(covered[0])
            if not value:
                continue
            targets = covered if across else covered[:1]
            for number in positions.keys() & numbers[: len(self.sheet.rows) + 1]:
                for column in targets:
                    if not self.rows[positions[number]].cell(column):
                        self._put(positions[number], column, value)
                        spread.add(numbers[0])
        if spread:
            self.notice(f"a merged cell counts for each cell that it covers (rows {some(sorted(spread))})")

    # Columns

    @cached_property
    def _headed(self) -> dict[str, list[int]]:
        headed: dict[str, list[int]] = {}
        for column, text in enumerate(self.titles):
            headed.setdefault(text, []).append(column)
        return headed

    def title_of(self, column: int) -> str:
        """Return a column's header in the form in which headers are compared, or "" if it has none."""
        return self.titles[column] if column < len(self.titles) else ""

    def name_of(self, column: int) -> str:
        """Return what a reading calls a column: its header, if that is enough, and otherwise its number."""
        text = self.header.cell(column)
        if title(text) and len(self._headed[title(text)]) == 1 and "," not in text and text != ONWARDS:
            return text
        return f"column {(self.sheet.filled_columns[column] if column < self.width else column) + 1}"

    def headed(self, *names: str) -> int | None:
        """Return the column with the first of these headers that the table has."""
        for name in names:
            found = self._headed.get(title(name), [])
            if len(found) > 1:
                raise refusal(self.place, f"two columns are named {quote(title(name))}", "duplicate")
            if found:
                return found[0]
        return None

    def require(self, name: str) -> int:
        """Find a column by its header, or else by its number in the sheet. A missing one is refused."""
        if (found := self.headed(name)) is not None:
            return found
        number = re.fullmatch(r"(?:column )?([0-9]{1,5})", name)
        if number and int(number[1]) - 1 in self.sheet.filled_columns:
            return self.sheet.filled_columns.index(int(number[1]) - 1)
        known = f"; the columns are {some(self.header.cells, 12)}" if self.titles else ""
        cause = f"there is no column {quote(name)}{hint(name, self.header.cells)}{known}"
        raise refusal(self.place, cause, "missing")

    def columns(self, option: str) -> list[int]:
        """Return the columns that the reading names under an option."""
        return [self.require(name) for name in self.how.columns_of(option) if name != ONWARDS]

    def column(self, option: str) -> int | None:
        """Return the first column that the reading names under an option, or None."""
        return next(iter(self.columns(option)), None)

    def column_or(self, option: str, default: int) -> int:
        """Return the first column that the reading names under an option, or else `default`."""
        return next(iter(self.columns(option)), default)

    def cells_in(self, column: int) -> list[str]:
        """Return the text of a whole column, with "" for a blank."""
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def sample(self, column: int) -> list[str]:
        """Return the first cells of a column that are not blank."""
        return [cell for row in self.rows[:SAMPLE] if (cell := row.cell(column))]

    def is_numeric(self, column: int) -> bool:
        """Say whether a column has a number among its first cells.

        With no rows, any column may be numeric.
        """
        return not self.rows or any(map(looks_numeric, self.sample(column)))

    # Cells

    def learn(self, means: Mapping[str, str]) -> None:
        """Set what cells stand for, in place of any earlier meanings."""
        self._means = {id_key(cell): meaning for cell, meaning in means.items()}

    def meaning(self, text: str) -> str:
        """Return what the reading says that a cell stands for."""
        meant = self._means.get(id_key(text or BLANK), text) if self._means else text
        return "" if meant == BLANK != text else meant

    def number(self, row: SheetRow, column: int, signed: bool = False) -> Fraction | None:
        """Return the number in a cell. One that is not usable is reported, and gives None."""
        try:
            number = self.sheet.number(self.meaning(row.cell(column)))
        except ValueError as error:
            self.problem(row, str(error), column)
            return None
        if number < 0 and not signed:
            self.problem(row, f"{quote(row.cell(column))} is negative", column)
            return None
        return number

    def whole(self, row: SheetRow, column: int) -> int:
        """Return the whole number in a cell. Anything else is reported."""
        number = self.number(row, column) or Fraction(0)
        if number.denominator != 1:
            self.problem(row, f"{quote(row.cell(column))} is not a whole number", column)
        return int(number)

    def answer(self, text: str) -> bool | None:
        """Return True for yes or 1, False for no, 0 or a blank, and None for anything else."""
        meant = fold(self.meaning(text))
        with contextlib.suppress(ValueError):
            meant = str(self.sheet.number(meant))
        return {"yes": True, "1": True, "no": False, "0": False, "": False}.get(meant)

    def yes(self, row: SheetRow, column: int) -> bool:
        """Say whether a cell means yes. One that is neither yes nor no is reported."""
        text = row.cell(column)
        answer = self.answer(text)
        if answer is None and text == UNSAVED:
            self.problem(row, "the formula has no saved value", column)
        elif answer is None:
            cures = {f"it means {meant}": {f"means.{text}": meant} for meant in ("yes", "no")}
            self.ask(f"{quote(text)} is not yes or no", cures, self.place_of(row, column), kind="invalid")
        return bool(answer)

    def find(self, names: Names, row: SheetRow, text: str) -> AnyId:
        """Return the id in a cell, or None if the reading takes the cell as blank.

        An unknown one is reported.
        """
        if (found := names.get(text)) is not None or not self.meaning(text):
            return found
        cure = self.own({"it is to be left out": {f"means.{text}": BLANK}})
        return names.find(self.meaning(text), self.label, row.number, cure)

    def keyed(self, names: Names, column: int) -> Iterator[tuple[AnyId, SheetRow]]:
        """Yield each row with the id that it has in a column. An unknown one is reported."""
        self.spread_merged([column])
        for row in self.rows:
            if (name := names.get(row.cell(column))) is not None:
                yield name, row
            else:
                cure = self.own({"the row does not count": {"skip": [labels_of(row)[-1]]}})
                names.find(row.cell(column), self.label, row.number, cure)

    # Messages

    @property
    def place(self) -> Place:
        """Return the place of the header, for a message about the whole table."""
        return in_row(self.label, self.header.number or self.sheet.rows[0].number)

    def place_of(self, row: SheetRow, column: int | None = None) -> Place:
        """Return the place of a row, or of one of its cells, for a message."""
        return in_row(
            self.label, row.number, None if column is None else self.header.cell(column) or column + 1
        )

    def notice(self, text: str) -> None:
        """Tell the user of something that was skipped or assumed in this table."""
        self.log.notices.append(f"{self.label}: {text}.")

    def warn(self, text: str) -> None:
        """Tell the user of something in this table that may well be wrong."""
        self.log.warn(f"{self.label}: {text}.")

    def announce_skipped(self, row: SheetRow, what: str, log: ReadingLog | None = None) -> None:
        """Tell the user that a row was skipped, unless that has been said already."""
        log = log or self.log
        if (self.label, row.number) not in log.skipped_rows:
            log.skipped_rows.add((self.label, row.number))
            shown = quote(labels_of(row)[0].replace(UNSAVED, "a formula"))
            log.notices.append(f"{self.label}, row {row.number}: skipped {what} ({shown}).")

    def problem(
        self,
        row: SheetRow,
        cause: str,
        column: int | None = None,
        kind: ProblemKind = "invalid",
        cure: str | None = None,
    ) -> None:
        """Report a problem with a row, or with one of its cells. Reading goes on."""
        self.log.problem(self.place_of(row, column), cause, kind, cure=cure)

    def own(self, alternatives: Alternatives) -> Alternatives:
        """Return the alternatives with this table's name before each key that is an option of a table."""
        prefix = dict.fromkeys(TableReading.model_fields, f"{self.name}.")
        return {
            case: {prefix.get(key.partition(".")[0], "") + key: value for key, value in changes.items()}
            for case, changes in alternatives.items()
            if self.name
        }

    def ask(
        self, question: str, cures: Alternatives, where: Place | None = None, kind: ProblemKind = "ambiguous"
    ) -> None:
        """Raise a doubt about this table, which must be answered before the market is read."""
        self.log.ask(InputProblem(where or self.place, question, kind), self.own(cures))


def labels_of(row: SheetRow) -> tuple[str, str]:
    """Return the two texts by which `skip` finds a row: its first filled cell, and the whole of it."""
    return next(filter(None, row.cells), ""), " | ".join(row.cells).strip()


def _joined_header(rows: list[SheetRow]) -> SheetRow:
    """Each column takes its lowest title, with those above it too where that alone would repeat."""
    if len(rows) == 1:
        return rows[0]
    columns = range(max(len(row.cells) for row in rows))
    lowest = [next((row.cell(i) for row in reversed(rows) if row.cell(i)), "") for i in columns]
    uses = Counter(map(title, lowest))
    above, cells = "", []
    for i, text in enumerate(lowest):
        above = " ".join(filter(None, (row.cell(i) for row in rows[:-1]))) or above
        cells.append(f"{above} {text}" if text and uses[title(text)] > 1 and rows[-1].cell(i) else text)
    return SheetRow(rows[-1].number, cells)
