"""A reading while it is being proposed."""

import contextlib
from collections.abc import Callable, Collection, Iterable

from knapmatch.io.formats.cells import Sheet, SheetRow
from knapmatch.io.formats.log import Alternatives, ReadingLog
from knapmatch.io.tables.applying.places import own_cell
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.reading import COLUMN_TABLES, Reading
from knapmatch.io.tables.roles import PERIOD, SIDES
from knapmatch.io.tables.sources import Part, Sources
from knapmatch.io.tables.table import Table, labels_of
from knapmatch.model.basics.ids import fold
from knapmatch.model.errors import InputError, InputProblem, Place, ProblemKind


class Proposal:
    """It fills in what `reading` leaves unsaid, and never changes what is stated."""

    def __init__(self, reading: Reading, sources: Sources, log: ReadingLog) -> None:
        self.reading = reading
        self.sources = sources
        self.log = log
        self.is_stored = False  # whether the tables are laid out just as knapmatch writes a market
        self.discovered: set[str] = set()  # the tables that nothing named, so that no release has read them

    def part_of(self, name: str) -> Part | None:
        """Return the file or sheet that a table is read from, if it has one."""
        how = self.reading.tables.get(name)
        return None if how is None or how.file is None else self.sources.part_of(name, how)

    def sheet(self, name: str) -> Sheet:
        """Return the cells of a table, as the reading so far would parse them."""
        return self.sources.sheet(name, self.reading.how(name))

    def table(self, name: str) -> Table:
        """Return a table as it is read so far. What it notices is left for when the reading is applied."""
        return Table(name, self.sheet(name), self.reading.how(name), ReadingLog(aliases=self.log.aliases))

    def other_sheets(self, sheet: Sheet) -> dict[str, Sheet]:
        """Return the sheets that may refer to the ids in a roster, by table."""
        found = {}
        for name, how in self.reading.tables.items():
            is_roster = name in SIDES or (name in COLUMN_TABLES and self.reading.roster_beside(name))
            if not is_roster and how.file and not self.sources.is_preflib(how.file):
                with contextlib.suppress(InputError):  # it is reported when that table is read
                    found[name] = self.sheet(name)
        return {name: other for name, other in found.items() if other is not sheet and other.rows}

    def names(self, table: Table, noun: str, column: int) -> Names:
        """Return the ids in a roster, near enough to serve as evidence."""
        aliases = self.log.aliases
        texts = dict.fromkeys(row.cell(column) for row in table.rows)
        ids = dict.fromkeys(aliases.get(fold(text), text) for text in texts) if aliases else texts
        names = Names(noun, filter(None, ids), table.label, table.log, table.title_of(column))
        if noun == "locality" and any(PERIOD.search(table.title_of(i)) for i in table.columns("id")[1:]):
            for row in table.rows:  # under a period's header, a form says just "Chess"
                names.also_known_as(own_cell(table, row, column), row.cell(column))
        return names

    def fill(self, name: str, /, **options: object) -> None:
        """Set those options of a table that have no value yet. What the user stated is never replaced."""
        stated = self.reading.how(name)
        for option, value in options.items():
            if getattr(stated, option) is None:
                setattr(self.reading.tables[name], option, value)

    def fill_columns(self, table: Table, **columns: int | list[int] | None) -> None:
        """Do as `fill` does for options that name columns, which are given here by their positions."""
        for option, at in columns.items():
            if isinstance(at, list):
                self.fill(table.name, **{option: list(map(table.name_of, at))})
            elif at is not None:
                self.fill(table.name, **{option: table.name_of(at)})
        table.how = self.reading.how(table.name)

    def add(self, table: Table, option: str, entries: Iterable[str | int]) -> None:
        """Add entries to an option that is a list, whether or not the user stated it."""
        if added := list(entries):
            earlier = getattr(self.reading.how(table.name), option) or []
            setattr(self.reading.tables[table.name], option, list(dict.fromkeys([*earlier, *added])))
            table.how = self.reading.how(table.name)

    def skip(self, table: Table, rows: Collection[SheetRow], what: str) -> None:
        """Propose to skip some rows.

        A row is named by its text, so that the reading never skips another row in next week's file.
        """
        numbers = {row.number for row in rows}
        if not numbers:
            return
        table.rows = [row for row in table.rows if row.number not in numbers]
        kept = {fold(label) for row in table.rows for label in labels_of(row)}
        for row in rows:
            telling = (label for label in labels_of(row) if fold(label) not in kept and not label.isdecimal())
            self.add(table, "skip", [next(telling, row.number)])
            table.announce_skipped(row, what, self.log)

    def explain(self, table: Table, texts: Iterable[str], meaning: Callable[[str], str | None]) -> None:
        """Say what some cells mean, where that is not what they say."""
        own = (text for text in texts if text and table.meaning(text) == text)
        found = {text: meant for text in own if (meant := meaning(text)) not in (None, fold(text))}
        if found:
            how = self.reading.tables[table.name]
            how.means = {**{text: str(found[text]) for text in sorted(found)}, **(how.means or {})}
            table.learn(how.means)

    def notice(self, table: Table, text: str) -> None:
        """Tell the user of something that was assumed about a table."""
        self.log.notices.append(f"{table.label}: {text}.")

    def warn(self, table: Table, text: str) -> None:
        """Tell the user of something about a table that may well be wrong."""
        self.log.warn(f"{table.label}: {text}.")

    def ask(
        self,
        table: Table,
        question: str,
        alternatives: Alternatives,
        is_open: bool = True,
        where: Place | None = None,
        kind: ProblemKind = "ambiguous",
    ) -> None:
        """Every alternative must state something that keeps the question from being asked again."""
        place = where or (table.place if is_open else Place(table.label))
        self.log.ask(InputProblem(place, question, kind), table.own(alternatives), is_open)


class TableProposers:
    """Proposes how to read some optional tables, once the families and localities are known."""

    def __init__(self, proposal: Proposal, families: Names, localities: Names) -> None:
        self.proposal = proposal
        self.families = families
        self.localities = localities


def distinct_cells(table: Table, columns: list[int]) -> set[str]:
    """Return the different texts in some columns, over all rows."""
    start, stop = min(columns, default=0), max(columns, default=-1) + 1
    is_run = sorted(columns) == list(range(start, stop))
    texts: set[str] = set()
    for row in table.rows:
        texts.update(row.cells[start:stop] if is_run else map(row.cell, columns))
    return texts - {""}
