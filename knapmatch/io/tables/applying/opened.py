"""The tables of a reading as they are opened, and what is said of the files and columns left unused."""

from pathlib import Path

from knapmatch.io.tables.reading import LAYOUTS, NAMED_TABLES, Reading, options_of
from knapmatch.io.tables.roles import SIDES, roles_of
from knapmatch.io.tables.sources import Part, Sources
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.errors import refusal


class Tables:
    """The tables that a reading names, each opened when it is first asked for."""

    def __init__(self, reading: Reading, sources: Sources) -> None:
        self.reading = reading
        self.sources = sources
        self.log = sources.log
        self.label = sources.label
        self.opened: dict[str, Table] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.reading.tables

    def __getitem__(self, name: str) -> Table:
        if name not in self:
            cure = "see docs/files.md for the tables"
            raise refusal(self.label, f"there is no table {quote(name)}", "missing", cure=cure)
        if name not in self.opened:
            self._refuse_idle_options(name)
            how = self.reading.how(name)
            self.opened[name] = Table(name, self.sources.sheet(name, how, self.log), how, self.log)
        return self.opened[name]

    def is_empty(self, name: str) -> bool:
        """Say whether a table lacks even a header, and tell the user if it does."""
        sheet = self.sources.sheet(name, self.reading.how(name), self.log)
        if not sheet.rows:
            self.log.notices.append(f"{sheet.label}: skipped, as it is empty.")
        return not sheet.rows

    def _refuse_idle_options(self, name: str) -> None:
        how = self.reading.tables[name]
        if how.layout and name in LAYOUTS and how.layout not in LAYOUTS[name]:
            cause = f"the layout of the table {name} cannot be {quote(how.layout)}"
            raise refusal(self.label, cause, cure=f"use one of {some(LAYOUTS[name])}")
        for option in how.model_dump(exclude_none=True).keys() - options_of(name, how.layout):
            cause = f"the option {quote(option)} does not apply to {name} as it is, and would be ignored"
            self.log.problem(self.label, cause, cure="remove it")

    def beside(self, table: Table) -> list[Table]:
        """Return the open tables that are read from the same sheet, itself included."""
        return [other for other in self.opened.values() if other.sheet is table.sheet]

    def announce_unused_files(self) -> None:
        """Warn of each file that the reading sets aside, with the table that its name resembles."""
        used = {str(self.sources.part_of(name, how)) for name, how in self.reading.tables.items()}
        used |= {Path(name).name for name in used}
        for name in self.reading.unused_files:
            if name not in used:
                free = set(NAMED_TABLES) - {*self.reading.tables, Part(name).stem}
                tip = hint(Part(name).stem, free) if self.reading.guess else ""
                self.log.warn(f"{self.label}: {quote(name)} is not used{tip}.")

    def announce_unused_columns(self) -> None:
        """Tell the user of the columns that were not read.

        A roster carries its spare columns to the output, so only those that could matter are named.
        """
        spare = {name: self._spare_columns(table) for name, table in self.opened.items()}
        rosters = [{self[name].title_of(i) for i in spare[name]} for name in SIDES if name in spare]
        in_both = set.intersection(*rosters) - {""} if len(rosters) > 1 else set()
        for name, table in self.opened.items():
            headed = [i for i in spare[name] if table.header.cell(i)]
            if unheaded := [table.name_of(i) for i in spare[name] if i not in headed and table.sample(i)]:
                table.notice(f"skipped columns with no header ({some(unheaded)})")
            what = "skipped columns that are not used"
            if name in SIDES:
                what = "columns that are not limits are only carried along"
                headed = [i for i in headed if table.is_numeric(i) or table.title_of(i) in in_both]
            if headed and (name in SIDES or not self.reading.roster_beside(name)):
                table.notice(f"{what} ({some((quote(table.header.cell(i)) for i in headed), len(headed))})")

    def _spare_columns(self, table: Table) -> list[int]:
        used = {column for other in self.beside(table) for column in roles_of(self.reading, other)}
        return [column for column in range(table.width) if column not in used]
