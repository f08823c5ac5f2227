"""The tables that introduce ids and give their amounts: families, localities and the like."""

from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

from knapmatch.io.formats.cells import UNSAVED, SheetRow
from knapmatch.io.formats.log import Alternatives, Changes
from knapmatch.io.tables.applying.repeats import keep_one_each, repeated
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.reading import BLANK
from knapmatch.io.tables.table import Table, labels_of
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import AnyId
from knapmatch.model.basics.wording import quote

UNLIMITED = "unlimited"
Amount = Fraction | int | None  # None is no limit


def key_column(table: Table) -> int:
    """Return the column that names each family: the ids, or the cases by which its rows are grouped."""
    is_grouped = table.how.group_by not in (None, "none")
    return table.column_or("group_by" if is_grouped else "id", 0)


class Roster:
    """The rows by id, in the user's own spelling. `lists` are the columns with each row's own choices."""

    def __init__(
        self, table: Table, noun: str, may_repeat: bool = False, lists: Collection[int] = ()
    ) -> None:
        self.table = table
        self.column = key_column(table)
        self.rows: dict[AnyId, SheetRow] = {}
        self._members: dict[int, list[SheetRow]] = {}  # of a group of several rows, by its first row
        self._noun = noun
        self._lists = lists
        is_grouped = table.how.group_by not in (None, "none")
        table.spread_merged([self.column])
        self._index(is_grouped)
        if len(self.rows) < len(table.rows) and not (is_grouped or may_repeat or table.how.repeats == "all"):
            keep_one_each(table, self.column, self._key, noun, self._ways_to_tell_apart)
            self._index(is_grouped)
        self.names = Names(noun, self.rows, table.label, table.log, table.title_of(self.column))

    def _index(self, is_grouped: bool) -> None:
        earlier: dict[str, SheetRow] = {}
        aliases, typed = self.table.log.aliases, self.table.sheet.ids
        self.rows = {}
        for row in self.table.rows:
            text = row.cell(self.column)
            text = aliases.get(fold(text), text) if aliases else text
            if not text or text == UNSAVED:
                self._ask_for_id(row)
            elif (other := earlier.setdefault(fold(text), row)) is row:
                self.rows[typed.get(text, text)] = row
            elif is_grouped:
                self._members.setdefault(other.number, [other]).append(row)

    @property
    def members(self) -> dict[AnyId, list[SheetRow]]:
        """Each id's rows: several if they are grouped, and otherwise one."""
        return {name: self._members.get(row.number, [row]) for name, row in self.rows.items()}

    def _key(self, text: str) -> str:
        aliases = self.table.log.aliases
        return fold(aliases.get(fold(text), text) if aliases else text)

    def _ask_for_id(self, row: SheetRow) -> None:
        table = self.table
        if row.cell(self.column):
            table.problem(row, f"the {self._noun}'s id is a formula with no saved value")
            return
        name = table.name_of(self.column)
        cures: dict[str, Changes] = {}
        if table.name == "families" and not self._lists:
            cures["it belongs with the row above"] = {"fill_down": [name], "group_by": name}
        cures["the row does not count"] = {"skip": [labels_of(row)[1]]}
        table.ask(f"the {self._noun}'s id is blank", cures, table.place_of(row), "missing")

    def _ways_to_tell_apart(self) -> Alternatives:
        table, ids = self.table, self.table.how.id or [self.table.name_of(self.column)]
        cures: dict[str, Changes] = {}
        if table.name == "families" and not self._lists:
            cures["each row is a person of that family"] = {"group_by": ids[0]}
        sets = repeated(table, self.column, self._key)
        for i in table.columns("same") or range(table.width):
            if i not in (table.column("time"), *self._lists) and any(
                len({row.cell(i) for row in rows} - {""}) == len(rows) for rows in sets
            ):
                cures[f"{quote(table.name_of(i))} tells them apart"] = {"id": [*ids, table.name_of(i)]}
        return cures

    def amounts(
        self, columns: Sequence[int], each: Fraction | None = None, unlimited: bool = False
    ) -> list[Amount]:
        """Return for each id the sum of some columns over its rows, or else `each` for each of its rows."""
        first_rows = list(self.rows.values())
        groups = [self._members.get(row.number, [row]) for row in first_rows] if self._members else []
        if each is not None:
            return [int(each) * len(group) for group in groups] or [int(each)] * len(first_rows)
        once = [self.table.require(name) for name in self.table.how.once or () if name != "none"]
        parts: list[list[Any]] = []
        for column in columns:
            known = self._numbers([row for group in groups for row in group] or first_rows, column, unlimited)
            if groups and column not in once:
                parts.append([sum(known[row.cell(column)] or 0 for row in group) for group in groups])
            else:
                parts.append([known[row.cell(column)] for row in first_rows])
        if len(parts) == 1:
            return parts[0]
        return [None if None in row else sum(row) for row in zip(*parts, strict=True)]

    def _numbers(self, rows: list[SheetRow], column: int, unlimited: bool) -> dict[str, Amount]:
        """By the text of the cell. What is wrong is reported for every row."""
        known: dict[str, Amount] = {}
        wrong: dict[str, Amount] = {}
        for row in rows:
            if (text := row.cell(column)) in known:
                continue
            meant = self.table.meaning(text)
            if unlimited and fold(meant) == UNLIMITED:
                known[text] = None
            elif unlimited and meant != UNSAVED and not any(map(str.isdigit, meant)):
                self._ask_for_capacity(row, column, is_first=text not in wrong)
                wrong[text] = 0
            elif (number := self.table.number(row, column)) is None:
                wrong[text] = 0
            else:
                known[text] = number.numerator if number.denominator == 1 else number
        return wrong | known

    def _ask_for_capacity(self, row: SheetRow, column: int, is_first: bool) -> None:
        text = row.cell(column)
        cause = f"{quote(text)} is not a number" if text else "the cell is blank"
        key = f"means.{text or BLANK}"
        cures = {"that always means no room": {key: "0"}, "it means no limit": {key: UNLIMITED}}
        question = f'{cause}; write 0 for no room, or "{UNLIMITED}"'
        where = self.table.place_of(row, column)
        self.table.ask(question, cures if is_first else {}, where, "ambiguous" if text else "missing")

    def carried(self, used: Collection[int]) -> dict[str, dict[AnyId, str]]:
        """Return the columns that are not `used`, to be carried to the output.

        Where an id has several rows, their different texts stand together.
        """
        result: dict[str, dict[AnyId, str]] = {}
        for i, text in enumerate(self.table.header.cells):
            if not text or i in used or i == self.column:
                continue
            cells = {name: self._cell(row, i) for name, row in self.rows.items()}
            if UNSAVED in cells.values():
                self.table.notice(f"left blank the formulas with no saved value in column {quote(text)}")
            name = text if text not in result else f"{text} ({i + 1})"
            result[name] = {key: cell for key, cell in cells.items() if cell and cell != UNSAVED}
        return result

    def _cell(self, row: SheetRow, column: int) -> str:
        if row.number not in self._members:
            return row.cell(column)
        return "; ".join(
            dict.fromkeys(filter(None, (each.cell(column) for each in self._members[row.number])))
        )
