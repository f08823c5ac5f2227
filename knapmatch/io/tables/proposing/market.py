"""Proposing the reading of a whole market, one table after another."""

import contextlib
from collections.abc import Collection, Iterator
from typing import NamedTuple

from knapmatch.io.formats.cells import Sheet, looks_numeric, title
from knapmatch.io.tables.applying.roster import key_column
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing import admissions, extras, files, rosters, shapes, stored
from knapmatch.io.tables.proposing.columns import propose_resubmissions, time_column
from knapmatch.io.tables.proposing.institutions import propose_housing, propose_regional
from knapmatch.io.tables.proposing.limits import propose_limits
from knapmatch.io.tables.proposing.lists import list_table, propose_lists
from knapmatch.io.tables.proposing.places import PlaceTables, propose_place_columns
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rows import skip_notes, skip_summaries
from knapmatch.io.tables.proposing.sides import Side
from knapmatch.io.tables.proposing.small_tables import SmallTables
from knapmatch.io.tables.proposing.text import propose_spaces, propose_text
from knapmatch.io.tables.proposing.values import propose_values
from knapmatch.io.tables.reading import HOUSING_TABLES, MARKET_TABLES, Reading
from knapmatch.io.tables.roles import SIDES, amount_columns, roles_of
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
        self.reading = proposal.reading
        self.scope = scope
        self.failed: set[str] = set()

    def _wants(self, name: str) -> bool:
        """Is this table, or "dimensions", there and to be proposed?"""
        part = self.proposal.part_of(name)
        is_there = name == "dimensions" or (part and not self.proposal.sources.is_preflib(part.file))
        return bool(is_there) and name not in self.failed and name in (self.scope.only or [name])

    @contextlib.contextmanager
    def _trying(self, name: str) -> Iterator[None]:
        """One table's problem must not hide those of the others."""
        try:
            yield
        except InputError as error:
            self.proposal.log.problems.extend(error.problems)
            self.failed.add(name)

    def propose(self) -> None:
        proposal, tables, kind = self.proposal, self.reading.tables, self.reading.kind_tables
        unseparated = [name for name, how in tables.items() if how.separator is None]
        for name in filter(self._wants, tables):
            with self._trying(name):
                propose_text(proposal, name)
                proposal.sheet(name)
        if self.failed & set(SIDES if kind == MARKET_TABLES else kind):
            self.failed.add("families")  # without which nothing is applied
            return
        with self._trying("families"):
            if kind == MARKET_TABLES:
                propose_spaces(proposal, list(filter(self._wants, unseparated)))
                self._two_sided()
            elif all(map(proposal.part_of, kind)):
                (propose_housing if kind == HOUSING_TABLES else propose_regional)(proposal)
                self.reading.unused_files += map(str, proposal.sources.spare_parts(self.reading))

    def _two_sided(self) -> None:
        proposal = self.proposal
        spare = files.spare_files(proposal)
        is_new = not all(map(proposal.part_of, SIDES))  # so that every release has refused it
        proposal.is_stored = not is_new and "pinned" not in self.failed and stored.is_stored(proposal)
        may_be_first_release = stored.may_be_from_first_release(proposal)
        if proposal.part_of("localities") is None:
            candidates = spare | files.with_columns_in_use(proposal, "localities")
            self._take("localities", files.find_localities(proposal, candidates), spare)
        places = self._localities([table.sheet for table in spare.values() if is_new])
        localities = proposal.names(places, "locality", key_column(places))
        if is_new and "wishes" in self.scope.named:
            self._release_wishes(spare, localities)
        if proposal.part_of("families") is None:
            candidates = spare | files.with_columns_in_use(proposal, "families")
            self._take("families", files.find_families(proposal, candidates, localities), spare)
        people, listing = self._families(localities, [table.sheet for table in spare.values() if is_new])
        self._limits_and_rows(people, places, listing)
        families = proposal.names(people, "family", key_column(people))
        localities = proposal.names(places, "locality", key_column(places))
        roster = proposal.part_of("families")
        if roster and listing and self.scope.only is None and str(roster) not in self.reading.unused_files:
            spare[roster] = people
        named = set(self.scope.named) - self.failed
        stored.leave_out_strangers(proposal, named, families, localities, may_be_first_release)
        if "priorities" in named and self._wants("priorities"):
            self._release_priorities(families, localities)
        options = {}
        for part, table in spare.items():
            names = shapes.possible_tables(table, families, localities, places)
            is_roster = part == proposal.part_of("families")
            options[part] = (
                names if is_roster else admissions.with_admissions(part, table, names, families, localities)
            )
        own = proposal.part_of("localities")
        may_rank = own and self.scope.only is None and str(own) not in self.reading.unused_files
        if own and may_rank and not proposal.is_stored and shapes.has_ranked(places, families):
            options[own] = ["priorities"]
        files.place_spare_files(proposal, options, is_new, self.scope.by_name)
        self._others(families, localities)
        if self.scope.only is None:
            admissions.offer_columns(proposal, proposal.table("families"), proposal.table("localities"))
            propose_place_columns(proposal, proposal.table("families"), proposal.table("localities"))

    def _release_wishes(self, spare: files.Files, localities: Names) -> None:
        """A file called "wishes" that lists localities holds preferences, and not wishes for features."""
        part = self.proposal.part_of("wishes")
        if part is not None and "wishes" not in self.failed:
            table = files.glimpse(self.proposal.sources, part)
            if shapes.use_of(table, localities):
                del self.reading.tables["wishes"]
                spare[part] = table

    def _release_priorities(self, families: Names, localities: Names) -> None:
        """A file called "priorities" with one number for each family holds points. Releases refused it."""
        proposal = self.proposal
        part = proposal.part_of("priorities")
        if part is None or "points" in self.reading.tables or self.reading.tables["priorities"].layout:
            return
        if admissions.is_one_list_of_points(files.glimpse(proposal.sources, part), families, localities):
            del self.reading.tables["priorities"]
            files.take(proposal, "points", part)

    def _take(self, name: str, part: Part, spare: files.Files) -> None:
        files.take(self.proposal, name, part)
        spare.pop(part, None)

    def _localities(self, spare: list[Sheet]) -> Table:
        proposal = self.proposal
        if not self._wants("localities"):
            return proposal.table("localities")
        others = [*proposal.other_sheets(proposal.sheet("localities")).values(), *spare]
        table = rosters.roster_table(proposal, "localities", others)
        return rosters.propose_ids(proposal, table, "locality", others, self._titles_of_amounts())

    def _titles_of_amounts(self) -> set[str]:
        """Those that may be dimensions: the ones that are stated, and the ones that both rosters have."""
        limits = self.reading.dimensions.values()
        stated = {title(name) for limit in limits for name in (*(limit.size or ()), *(limit.capacity or ()))}
        if not all(map(self.proposal.part_of, SIDES)):
            return stated
        tops = ({cell for row in self.proposal.sheet(name).rows[:3] for cell in row.cells} for name in SIDES)
        own, theirs = ({title(cell) for cell in top if not looks_numeric(cell)} for top in tops)
        return stated | (own & theirs)

    def _families(self, localities: Names, spare: list[Sheet]) -> tuple[Table, list[int]]:
        """The roster, and those of its columns that are about localities."""
        proposal = self.proposal
        if not self._wants("families"):
            return proposal.table("families"), []
        others = [*proposal.other_sheets(proposal.sheet("families")).values(), *spare]
        part = proposal.part_of("families")
        is_discovered = "families" in proposal.discovered
        if part and is_discovered and shapes.use_of(files.glimpse(proposal.sources, part), localities):
            if shapes.has_lists_in_columns(proposal.sheet("families"), localities):
                proposal.fill("families", transposed=True)
            table = list_table(proposal, "families", Names("family", [], "", proposal.log), localities)
            skip_notes(proposal, table, lambda _: False)
        else:
            table = rosters.roster_table(proposal, "families", others)
        serves_twice = is_discovered or "families" in map(self.reading.roster_beside, self.reading.tables)
        listing = []
        if serves_twice or (
            not proposal.is_stored and shapes.use_of(table, localities) == shapes.Choosing.IN_LISTS
        ):
            listing = shapes.grid_of(table, localities) or shapes.columns_of(table, localities)
        if serves_twice and len(listing) == 1 and (owner := _owner_of_pairs(table, listing[0])) is not None:
            proposal.fill_columns(table, id=[owner])
            proposal.fill("families", repeats="all", totals="none")
            return proposal.table("families"), list(range(table.width))
        return rosters.propose_ids(
            proposal, table, "family", others, self._titles_of_amounts(), listing
        ), listing

    def _limits_and_rows(self, people: Table, places: Table, listing: list[int]) -> None:
        proposal, reading = self.proposal, self.reading
        sides = Side(people, [key_column(people), *listing]), Side(places)
        unlabelled = [side.unlabelled() for side in sides]
        if self._wants("dimensions"):
            propose_limits(proposal, *sides)
        for table, numeric, answers in zip((people, places), unlabelled, (listing, []), strict=True):
            if not self._wants(table.name):
                continue
            amounts = amount_columns(reading, table) if reading.dimensions or reading.daycare else numeric
            skip_summaries(proposal, table, key_column(table), amounts)
            if table is people:
                rosters.question_grouping(proposal, table, amounts)
                rosters.propose_counting(proposal, table, amounts)
            if table.how.group_by in (None, "none") and not proposal.is_stored:
                propose_resubmissions(proposal, table, [*answers, *amounts])
        for table in people, places:
            if self._wants(table.name) or self._wants("dimensions"):
                extras.explain_amounts(proposal, table)
        if self._wants("dimensions"):
            extras.propose_people(proposal, people)
        if self._wants("families") or self._wants("localities"):
            extras.propose_extras(proposal, people, places)

    def _others(self, families: Names, localities: Names) -> None:
        proposal = self.proposal
        small = SmallTables(proposal, families, localities).proposers()
        small |= admissions.AdmissionTables(proposal, families, localities).proposers()
        small |= PlaceTables(proposal, families, localities).proposers()
        for name in list(filter(self._wants, MARKET_TABLES[2:])):
            with self._trying(name):
                roster = self.reading.roster_beside(name)
                taken = amount_columns(self.reading, proposal.table(roster)) if roster else []
                if not proposal.sheet(name).rows:
                    continue
                if name in small:
                    small[name](name)
                elif name in ("preferences", "priorities"):
                    sides = (families, localities) if name == "preferences" else (localities, families)
                    propose_lists(proposal, list_table(proposal, name, *sides), *sides, taken)
                else:
                    propose_values(proposal, name, families, localities, taken)

    def record_the_rest(self) -> None:
        """Write down each header, and the columns that have no role, so that the reading is whole."""
        opened = {}
        for name, how in self.reading.tables.items():
            with contextlib.suppress(InputError):  # it has been reported, or will be when it is applied
                if how.file is not None and not self.proposal.sources.is_preflib(how.file):
                    opened[name] = self.proposal.table(name)
        for name, table in opened.items():
            beside = [other for other in opened.values() if other.sheet is table.sheet]
            used = {column for other in beside for column in roles_of(self.reading, other)}
            self.reading.tables[name].titles = table.header.cells[:MOST_TITLES] or None
            if not self.reading.roster_beside(name):
                unused = (table.name_of(i) for i in range(table.width) if i not in used)
                self.proposal.add(table, "unused", unused)


def _owner_of_pairs(table: Table, item: int) -> int | None:
    """If the table has a row for each family and locality, with a number, its column of families."""
    others = [i for i in range(table.width) if i != item]
    if not others:
        return None
    cells = {i: table.cells_in(i) for i in range(table.width)}
    pairs = {i: len(set(zip(cells[i], cells[item], strict=True))) for i in others}
    distinct = [i for i in others if pairs[i] == max(pairs.values())]
    # Ranks tell a locality's rows apart as well as ids do, but there are fewer of them.
    owner = table.column_or("id", max(distinct, key=lambda i: len(set(cells[i]))))
    has_numbers = any(table.is_numeric(i) for i in others if i != owner)
    repeats = len(set(table.cells_in(owner))) < 0.9 * len(table.rows)
    return owner if has_numbers and repeats and time_column(table, owner) is None else None
