"""A form with a list of choices for each period.

Releases joined such lists into one. So they are taken apart only where the table of localities names the
periods too, and otherwise that is offered.
"""

from collections.abc import Collection, Iterator

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.applying.places import Sets, in_period, sets_in
from knapmatch.io.tables.applying.roster import key_column
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing import period_columns
from knapmatch.io.tables.proposing.columns import names_in
from knapmatch.io.tables.proposing.period_columns import Periods, by_cells, by_header, by_stem, ranked
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.words import CHOICE, REMARKS, WHEN, as_answer, numbered
from knapmatch.io.tables.reading import TableReading
from knapmatch.io.tables.roles import PERIOD, unused_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import InputProblem, Place


def propose_periods(proposal: Proposal, table: Table, localities: Names, taken: Collection[int]) -> None:
    """Propose that a form has a list for each period, if the table of localities bears that out."""
    if not proposal.is_stored and (table.how.periods or table.how.columns is None):
        roster = proposal.table("localities")
        skipped = {*taken, *table.columns("id"), *unused_columns(table)}
        free = [i for i in range(len(table.titles)) if i not in skipped]
        for columns, sets in _timetables(roster):
            if stated := table.how.periods:
                if set(map(title, stated)) <= set(map(title, sets)):
                    _take_timetable(proposal, roster, columns)
            elif (form := _Form(table, localities, free, sets)).has_lists():
                form.propose(proposal)
                if not form.left_over:  # or else an answer may name other periods
                    _take_timetable(proposal, roster, columns)
                break
    if periods := proposal.reading.how(table.name).periods:
        proposal.fill(table.name, columns=[name for columns in periods.values() for name in columns])
    table.how = proposal.reading.how(table.name)


def as_periods(table: Table, columns: list[int]) -> dict[str, Changes]:
    """Return the alternative that some columns of choices are several lists, if they can be."""
    periods, odd = ranked(table, by_stem(table, columns))
    if table.name != "preferences" or odd or len(periods) < 2:
        return {}
    return {f"a family takes a place from each list ({some(periods)})": _stating(table, periods)}


def offer_a_place_in_each(proposal: Proposal, table: Table, roster: Table) -> None:
    """Ask about a grid or a long table of preferences that names the periods of the localities."""
    part = proposal.part_of("localities")
    every = list(range(table.width))
    for columns, sets in _timetables(roster):
        is_long = any(map(PERIOD.search, table.titles))
        if part and (is_long or len(by_header(table, every, sets)) > 1):
            names = list(map(roster.name_of, columns))
            taking = {f"one_of.{key}": value for key, value in (part.options | {"columns": names}).items()}
            alternatives: dict[str, Changes] = {
                "each takes a place in each period": {"places": len(sets), **taking},
                "that is right": {"localities.unused": names},
            }
            cause = f"it names periods ({some(sets)}), but each family takes one place in all"
            proposal.log.ask(InputProblem(Place(table.label), cause, "ambiguous"), alternatives, False)
            return


def take_columns(proposal: Proposal, name: str, roster: str, **options: object) -> None:
    """Read a table from columns of a roster, unless it is given already."""
    if name not in proposal.reading.tables and (part := proposal.part_of(roster)):
        proposal.reading.tables[name] = TableReading.model_validate(part.options | options)


def _take_timetable(proposal: Proposal, roster: Table, columns: list[int]) -> None:
    if "one_of" not in proposal.reading.tables:
        take_columns(proposal, "one_of", "localities", columns=list(map(roster.name_of, columns)))
        if len(columns) > 1:
            proposal.explain(proposal.table("one_of"), distinct_cells(roster, columns), as_answer)


def _stating(table: Table, periods: Periods) -> Changes:
    return {f"{table.name}.periods.{name}": list(map(table.name_of, own)) for name, own in periods.items()}


def _timetables(roster: Table) -> Iterator[tuple[list[int], Sets]]:
    """Find the columns that say when each locality runs: one that names the periods, or one for each."""
    key = key_column(roster)
    columns = [i for i in range(roster.width) if i != key and i not in unused_columns(roster)]
    flags = [i for i in columns if all(as_answer(cell) or cell in ("0", "1") for cell in roster.sample(i))]

    def names_periods(column: int) -> bool:
        are_times = all(WHEN.search(cell.lower()) for cell in roster.sample(column))
        return column not in flags and (are_times or bool(PERIOD.search(roster.title_of(column))))

    options = [[i] for i in columns if names_periods(i)]
    options.append([i for i in flags if WHEN.search(roster.title_of(i))])
    roster.learn({cell: meant for i in flags for cell in roster.sample(i) if (meant := as_answer(cell))})
    rows = [(row.cell(key), row) for row in roster.rows if row.cell(key)]
    for own in options:
        if len(sets := sets_in(roster, rows, own, is_roster=True)) > 1:
            yield own, sets


class _Form:
    """A form's `free` columns, shared out among the periods that `sets` names."""

    def __init__(self, table: Table, localities: Names, free: list[int], sets: Sets) -> None:
        self._table = table
        self._localities = localities
        self._sets = sets
        self._naming = naming = list(filter(self._names_localities, free))
        headers = {i: period_columns.stem_and_rank(table.header.cell(i)) for i in free}
        stems = {headers[i][0] for i in naming}
        # A last choice may be blank in all rows, or misspelt in the few that have it.
        listing = [i for i, (stem, rank) in headers.items() if i in naming or (rank and stem in stems)]
        blank = [i for i in free if i not in listing and headers[i][1] and not table.sample(i)]
        blank = [i for i in blank if not REMARKS.search(table.title_of(i))]
        self._groups = by_header(table, listing + blank, sets) or by_cells(table, listing, localities, sets)
        self._periods, self._odd = ranked(table, self._groups)
        self.left_over = [i for i in naming if not any(i in own for own in self._periods.values())]

    def _names_localities(self, column: int) -> bool:
        table, localities = self._table, self._localities
        cells = set(table.sample(column))
        header = table.title_of(column)
        is_headed = numbered(header) or CHOICE.search(header) or by_header(table, [column], self._sets)
        if REMARKS.search(header) or (all(map(str.isdecimal, cells)) and not is_headed):
            return False
        return any(
            names_in(cell, localities) or any(in_period(cell, name, localities) for name in self._sets)
            for cell in cells
        )

    def has_lists(self) -> bool:
        """If no family chooses in two periods, each wants one place."""
        listed = ([any(map(row.cell, own)) for own in self._periods.values()] for row in self._table.rows)
        return period_columns.are_lists(self._table, self._groups) and any(sum(row) > 1 for row in listed)

    def propose(self, proposal: Proposal) -> None:
        """Take the lists, and ask about each other column that names localities."""
        table = self._table
        names = {period: list(map(table.name_of, own)) for period, own in self._periods.items()}
        proposal.fill(table.name, periods=names)
        undoing = f"for one place only, name the choices in {table.name}.columns"
        proposal.notice(table, f"each family takes a place in each period ({some(names)}); {undoing}")
        question = "it names localities, but its header does not give it a place in a period's list"
        for column in self.left_over:
            where = table.place_of(table.header, column)
            proposal.ask(table, question, self._alternatives(column), where=where)

    def _alternatives(self, column: int) -> dict[str, Changes]:
        table, periods = self._table, self._periods
        found: dict[str, Changes] = {"it is no choice": {"unused": [table.name_of(column)]}}
        likely = [self._odd[column]] if column in self._odd else []
        for name in likely or by_cells(table, [column], self._localities, self._sets) or periods:
            longer = periods | {name: [*periods.get(name, ()), column]}
            found[f"it is the last choice for {quote(name)}"] = _stating(table, longer)
        if column in self._odd:
            in_order = _stating(table, {name: sorted(own) for name, own in self._groups.items()})
            found |= {} if in_order in found.values() else {"each list runs from left to right": in_order}
            return found | as_periods(table, self._naming)
        others = list(map(table.name_of, self.left_over))
        return found | {f"each takes one place, from {some(map(quote, others))}": {"columns": others}}
