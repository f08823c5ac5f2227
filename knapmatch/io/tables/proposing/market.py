"""Proposing the reading of a whole market, one table after another."""

import contextlib
from collections.abc import Collection, Iterator
from typing import NamedTuple

from knapmatch.io.formats.cells import Sheet, looks_numeric, title
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.applying.roster import key_column
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing import extras, files, rosters
from knapmatch.io.tables.proposing.columns import propose_resubmissions, time_column
from knapmatch.io.tables.proposing.institutions import propose_housing, propose_regional
from knapmatch.io.tables.proposing.limits import Limits, Side
from knapmatch.io.tables.proposing.lists import list_table, propose_lists
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rows import skip_notes, skip_summaries
from knapmatch.io.tables.proposing.small_tables import SmallTables
from knapmatch.io.tables.proposing.stored import is_stored, leave_out_strangers
from knapmatch.io.tables.proposing.text import propose_spaces, propose_text
from knapmatch.io.tables.proposing.values import propose_values
from knapmatch.io.tables.reading import HOUSING_TABLES, MARKET_TABLES, Reading, TableReading
from knapmatch.io.tables.roles import SIDES, limit_columns, roles_of
from knapmatch.io.tables.sources import Part, Sources
from knapmatch.io.tables.table import Table
from knapmatch.model.errors import InputError

MOST_TITLES = 100  # of a header, that a reading records


class Scope(NamedTuple):
    """What the proposer is to do."""

    named: Collection[str] = ()  # the tables that were found by their names alone
    only: Collection[str] | None = None  # the tables, or "dimensions", to propose; None is all
    by_name: bool = False  # whether a word in a file's name is enough to take it, as it is on the board


def propose(reading: Reading, sources: Sources, scope: Scope) -> set[str]:
    """Fill in the reading, and tell the log of every doubt. Returns the tables that cannot be read at all."""
    proposer = _Proposer(Proposal(reading, sources, sources.log), scope)
    proposer.propose()
    proposer.record_the_rest()
    return proposer.failed


class _Proposer:
    def __init__(self, proposal: Proposal, scope: Scope) -> None:
        self.proposal = proposal
        self.tables = proposal.reading.tables
        self.scope = scope
        self.failed: set[str] = set()

    def _wants(self, part: str) -> bool:
        is_there = part == "dimensions" or (part in self.tables and self.tables[part].file is not None)
        return is_there and part not in self.failed and (self.scope.only is None or part in self.scope.only)

    @contextlib.contextmanager
    def _trying(self, name: str) -> Iterator[None]:
        """One table's problem must not hide those of the others."""
        try:
            yield
        except InputError as error:
            self.proposal.log.problems.extend(error.problems)
            self.failed.add(name)

    def propose(self) -> None:
        proposal, kind = self.proposal, self.proposal.reading.kind_tables
        unstated = [name for name, how in self.tables.items() if how.separator is None]
        for name in filter(self._wants, list(self.tables)):
            with self._trying(name):
                propose_text(proposal, name)
                proposal.sources.is_preflib(self.tables[name].file) or proposal.sheet(name)
        if self.failed & {*SIDES, *(kind if kind != MARKET_TABLES else ())}:
            self.failed |= SIDES.keys()
            return
        with self._trying("families"):
            if kind == MARKET_TABLES:
                propose_spaces(proposal, list(filter(self._wants, unstated)))
                self._two_sided()
            elif set(kind) <= self.tables.keys():
                (propose_housing if kind == HOUSING_TABLES else propose_regional)(proposal)
                proposal.reading.unused_files += [str(each.part) for each in files.spare_files(proposal)]

    def _two_sided(self) -> None:
        proposal = self.proposal
        spare = files.spare_files(proposal)
        is_new = not all(
            self.tables.get(name) and self.tables[name].file for name in SIDES
        )  # to the releases
        proposal.is_stored = not is_new and not self.failed and is_stored(proposal)
        if "localities" not in self.tables or self.tables["localities"].file is None:
            files.take(proposal, "localities", part := files.find_localities(proposal, spare))
            spare = [each for each in spare if each.part != part]
        places, localities = self._localities([each.table.sheet for each in spare] * is_new)
        if "families" not in self.tables or self.tables["families"].file is None:
            files.take(proposal, "families", files.find_families(proposal, spare, localities))
        roster = Part(self.tables["families"].file or "", self.tables["families"].sheet)
        spare = [each for each in spare if each.part != roster]
        people, listing = self._families(localities, [each.table.sheet for each in spare] * is_new)
        if self._wants("dimensions"):
            taken = [*people.columns("id"), key_column(people), *listing]
            Limits(proposal, Side(people, taken), Side(places, places.columns("id"))).propose()
        self._rows_and_extras(people, places, listing)
        families = proposal.names(people, "family", key_column(people))
        localities = proposal.names(places, "locality", key_column(places))
        if listing and self.scope.only is None and str(roster) not in proposal.reading.unused_files:
            spare.append(files.Spare(roster, people))
        leave_out_strangers(proposal, set(self.scope.named) - self.failed, families, localities)
        files.place_spare_files(proposal, spare, families, localities, is_new, self.scope.by_name)
        self._others(families, localities)

    def _localities(self, spare: list[Sheet]) -> tuple[Table, Names]:
        proposal = self.proposal
        if self._wants("localities"):
            others = [*proposal.other_sheets(proposal.sheet("localities")).values(), *spare]
            table = rosters.roster_table(proposal, "localities", others)
            table = rosters.propose_ids(proposal, table, "locality", others, self._amounts())
        else:
            table = proposal.table("localities")
        return table, proposal.names(table, "locality", table.column_or("id", 0))

    def _amounts(self) -> set[str]:
        """The titles that may be dimensions: those that are stated, and those that both rosters have."""
        limits = self.proposal.reading.dimensions.values()
        stated = {title(name) for limit in limits for name in (*(limit.size or ()), *(limit.capacity or ()))}
        sheets = [
            self.proposal.sheet(name) for name in SIDES if name in self.tables and self.tables[name].file
        ]
        titles = [
            {title(cell) for row in sheet.rows[:3] for cell in row.cells if not looks_numeric(cell)}
            for sheet in sheets
        ]
        return stated | (set.intersection(*titles) if len(titles) > 1 else set())

    def _families(self, localities: Names, spare: list[Sheet]) -> tuple[Table, list[int]]:
        """The roster, and its columns that name localities or are headed by them."""
        proposal = self.proposal
        if not self._wants("families"):
            return proposal.table("families"), []
        others = [*proposal.other_sheets(proposal.sheet("families")).values(), *spare]
        nobody = Names("family", [], "", proposal.log)
        is_discovered = "families" in proposal.discovered
        is_shared = any(
            name not in SIDES and proposal.reading.roster_beside(name) == "families" for name in self.tables
        )
        if is_discovered and files.use_of(
            Table("", proposal.sheet("families"), TableReading(), ReadingLog()), localities
        ):
            if files.has_lists_in_columns(proposal.sheet("families"), localities):
                proposal.fill("families", transposed=True)
            table = list_table(proposal, "families", nobody, localities)
            skip_notes(proposal, table, lambda _: False)
        else:
            table = rosters.roster_table(proposal, "families", others)
        listing = (
            []
            if proposal.is_stored
            else files.grid_of(table, localities) or files.columns_of(table, localities)
        )
        if not (is_discovered or is_shared) and files.use_of(table, localities) < 2:
            listing = []
        is_long = len(listing) == 1 and (is_discovered or is_shared) and self._is_long(table, listing[0])
        if is_long:
            return table, list(range(table.width))
        return rosters.propose_ids(proposal, table, "family", others, self._amounts(), listing), listing

    def _is_long(self, table: Table, item: int) -> bool:
        """If the roster has a row for each pair, propose its ids: the column that repeats and is no number for the pair."""
        columns = [i for i in range(table.width) if i != item]
        numeric = [i for i in columns if table.is_numeric(i)]
        owner = table.column("id")
        if owner is None and columns:
            owner = max(
                columns,
                key=lambda i: (
                    len({(row.cell(i), row.cell(item)) for row in table.rows}) + (i == columns[0]) / 2
                ),
            )
        if (
            owner is None
            or not set(numeric) - {owner}
            or len(set(table.sample(owner))) > 0.9 * len(table.sample(owner))
        ):
            return False
        if time_column(table, owner) is not None:
            return False
        self.proposal.fill_columns(table, id=[owner])
        self.proposal.fill("families", repeats="all", totals="none")
        return True

    def _rows_and_extras(self, people: Table, places: Table, listing: list[int]) -> None:
        proposal = self.proposal
        for table in filter(lambda table: self._wants(table.name), (people, places)):
            table.how = proposal.reading.how(table.name)
            amounts = [at for columns in limit_columns(proposal.reading, table).values() for at in columns]
            is_settled = proposal.reading.dimensions or proposal.reading.daycare
            numeric = Side(table, [*table.columns("id"), *(listing if table is people else ())]).unlabelled()
            skip_summaries(proposal, table, key_column(table), amounts if is_settled else numeric)
            if table is people:
                rosters.question_grouping(proposal, table, amounts if is_settled else numeric)
                rosters.propose_counting(proposal, table, amounts)
            if table.how.group_by in (None, "none") and not proposal.is_stored:
                propose_resubmissions(proposal, table, [*listing, *amounts] if table is people else amounts)
            extras.explain_amounts(proposal, table)
        if self._wants("dimensions"):
            extras.propose_people(proposal, people)
        if self._wants("families") or self._wants("localities"):
            extras.propose_extras(proposal, people, places)

    def _others(self, families: Names, localities: Names) -> None:
        proposal = self.proposal
        small = SmallTables(proposal, families, localities).proposers()
        for name in [name for name in MARKET_TABLES[2:] if self._wants(name)]:
            if proposal.sources.is_preflib(self.tables[name].file) or not proposal.sheet(name).rows:
                continue
            with self._trying(name):
                roster = proposal.reading.roster_beside(name)
                taken = limit_columns(proposal.reading, proposal.table(roster)).values() if roster else []
                amounts = [at for columns in taken for at in columns]
                if name in small:
                    small[name](name)
                elif name in ("preferences", "priorities"):
                    sides = (families, localities) if name == "preferences" else (localities, families)
                    propose_lists(proposal, list_table(proposal, name, *sides), *sides, amounts)
                else:
                    propose_values(proposal, name, families, localities, amounts)

    def record_the_rest(self) -> None:
        """Write down each header, and the columns that have no role, so that the reading is whole."""
        reading = self.proposal.reading
        opened = {}
        for name, how in self.tables.items():
            with contextlib.suppress(InputError):  # it has been reported, or will be when it is applied
                if how.file is not None and not self.proposal.sources.is_preflib(how.file):
                    opened[name] = self.proposal.table(name)
        for name, table in opened.items():
            beside = [other for other in opened.values() if other.sheet is table.sheet]
            used = {column for other in beside for column in roles_of(reading, other)}
            self.tables[name].titles = table.header.cells[:MOST_TITLES] or None
            if not reading.roster_beside(name):
                self.proposal.add(
                    table, "unused", (table.name_of(i) for i in range(table.width) if i not in used)
                )
