"""Proposing the tables by which a family takes several places.

Releases read such files as if each family took one. So a column is taken only where the table of
localities bears it out, and is otherwise offered.
"""

import re
from collections.abc import Callable

from knapmatch.io.tables.applying.places import own_cell
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.admissions import offer_column
from knapmatch.io.tables.proposing.headers import with_header
from knapmatch.io.tables.proposing.periods import offer_a_place_in_each, take_columns
from knapmatch.io.tables.proposing.proposal import Proposal, TableProposers, distinct_cells
from knapmatch.io.tables.proposing.rows import skip_notes
from knapmatch.io.tables.proposing.words import LOCALITY_WORDS, REMARKS, as_answer, numbered
from knapmatch.io.tables.roles import PERIOD, listing_columns, roles_of, unused_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.wording import quote

_WANTED = re.compile(r"((number|no) of )?(?P<what>\w+) (?P<how>needed|required|wanted|to take)")
# "Beds needed" is more likely the size of a family.
_ROOM = re.compile("(place|seat|slot|spot|space|room|bed|table)s?")
_COUNTED = re.compile(
    r"\b(places|courses|modules|clubs|sessions|workshops|activities|reviews|reviewers|shifts)\b"
)
_SET = re.compile(rf"{PERIOD.pattern}|^(activity|course|subject)$")
_NUMBER = re.compile(r"([0-9]+|one|two|three|four|five|six)\b")  # an untidy one is refused when it is read
_STEM = 5  # letters that "reviews" must share with "reviewer"; more asks for a closer likeness


class PlaceTables(TableProposers):
    """Proposes how to read the numbers of places, and the sets of localities."""

    def proposers(self) -> dict[str, Callable[[str], None]]:
        """Return the function that proposes for each table, by its name."""
        return {
            "places": self._counts,
            "one_of": self._sets,
        }

    def _table(self, name: str, owners: Names) -> tuple[Table, list[int]]:
        """Return the table with its header and its ids, and its other columns."""
        table = with_header(self.proposal, name, lambda row: owners.share_of(row.cells[:3]) > 0)
        skip_notes(self.proposal, table, lambda text: owners.get(text) is not None)
        naming = max(range(table.width), key=lambda i: owners.share_of(table.sample(i)))
        headed = table.headed(owners.noun)
        self.proposal.fill_columns(table, id=[naming if headed is None else headed])
        return table, [i for i in range(table.width) if i not in table.columns("id")]

    def _counts(self, name: str) -> None:
        table, free = self._table(name, self.families)
        numbers = [i for i in free if table.is_numeric(i)]
        numbers = [i for i in numbers if _COUNTED.search(table.title_of(i))] or numbers
        if table.how.value is None and len(numbers) != 1:
            names = list(map(table.name_of, numbers or free))
            cases = {f"it is {quote(each)}": {"value": each} for each in names}
            self.proposal.ask(table, "it is not plain which column holds the number of places", cases)
        self.proposal.fill_columns(table, value=numbers[0] if numbers else None)

    def _sets(self, name: str) -> None:
        table, free = self._table(name, self.localities)
        if self.proposal.reading.roster_beside(name):
            free = [i for i in free if _SET.search(table.title_of(i))]
        free = [i for i in free if not REMARKS.search(table.title_of(i))]
        self.proposal.fill_columns(table, columns=free)
        if self.proposal.reading.roster_beside(name) or len(listing_columns(table)) > 1:
            self.proposal.explain(table, distinct_cells(table, listing_columns(table)), as_answer)


def propose_place_columns(proposal: Proposal, people: Table, localities: Table) -> None:
    """Take or offer a column that counts a family's places, and offer those that name sets of localities."""
    if proposal.is_stored:
        return
    reading = proposal.reading
    has_periods = "preferences" in reading.tables and bool(reading.tables["preferences"].periods)
    is_counted = "places" in reading.tables or "places" in reading.settings
    if is_counted or _propose_count(proposal, people, localities, has_periods) or has_periods:
        _offer_sets(proposal, localities)
    elif "preferences" in reading.tables and reading.tables["preferences"].layout not in (None, "choices"):
        offer_a_place_in_each(proposal, proposal.table("preferences"), localities)


def _offer_sets(proposal: Proposal, roster: Table) -> None:
    """Offer each column whose cells repeat, if it is headed as a period or the like, or is part of the id."""
    taken: list[int] = []
    if "one_of" in proposal.reading.tables:
        if not proposal.reading.roster_beside("one_of"):
            return
        taken = proposal.table("one_of").columns("columns")
    settled = {*taken, *unused_columns(roster)}
    settled |= set(roles_of(proposal.reading, roster)) - set(roster.columns("id"))
    for column in (i for i in range(roster.width) if i not in settled):
        cells = [cell for row in roster.rows if (cell := own_cell(roster, row, column))]
        if len(set(cells)) < len(cells) and (
            column in roster.columns("id") or _SET.search(roster.title_of(column))
        ):
            both = {"columns": list(map(roster.name_of, [*taken, column]))}
            case = f"a family takes one locality at most for each {quote(roster.name_of(column))}"
            offer_column(proposal, "one_of", roster, column, None, {case: both})


def _propose_count(proposal: Proposal, people: Table, places: Table, has_periods: bool) -> bool:
    """Take or offer the columns that may count a family's places, and say whether there are any."""
    noun = places.title_of(places.column_or("id", 0)).partition(" ")[0]
    taken = {*roles_of(proposal.reading, people), *unused_columns(people)}
    if "preferences" in proposal.reading.tables and proposal.reading.roster_beside("preferences"):
        taken |= set(roles_of(proposal.reading, proposal.table("preferences")))

    def is_the_noun(word: str) -> bool:
        return len(noun) > 2 and word[:_STEM].rstrip("s") == noun[:_STEM].rstrip("s")

    possible = []
    for column in (i for i in range(people.width) if i not in taken):
        header = people.title_of(column)
        cells = people.sample(column)
        numbers = [cell for cell in cells if _NUMBER.match(cell.lower())]
        are_flags = set(numbers) <= {"0", "1"} and not has_periods
        if not numbers or 2 * len(numbers) < len(cells) or are_flags:
            continue
        wanted = _WANTED.fullmatch(header)
        if wanted and is_the_noun(wanted["what"]) and _is_plainly_a_count(noun, header, wanted["how"]):
            name = people.name_of(column)
            take_columns(proposal, "places", "families", value=name)
            undoing = f"if it is not, set families.unused to {quote(name)}"
            proposal.notice(people, f"{quote(name)} is how many localities each row takes; {undoing}")
            return True
        if _COUNTED.search(header) or (any(map(is_the_noun, header.split())) and not numbered(header)):
            possible.append(column)
    for column in possible:
        offer_column(
            proposal, "places", people, column, "value", {"it is how many localities each takes": {}}
        )
    return bool(possible)


def _is_plainly_a_count(noun: str, header: str, how: str) -> bool:
    """Nobody goes to two schools or towns, so "schools wanted" may be only the length of a list."""
    if _ROOM.fullmatch(noun) or (noun in LOCALITY_WORDS and noun != "project"):
        return False
    return how in ("needed", "required") or bool(_COUNTED.search(header))
