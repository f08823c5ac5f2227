"""Proposing the tables by which a family takes several places.

Releases read such files as if each family took one. So a column or a form is taken only where the table of
localities bears it out, and is otherwise offered.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.admissions import offer_column
from knapmatch.io.tables.proposing.headers import with_header
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.rows import skip_notes
from knapmatch.io.tables.proposing.words import CHOICE, as_answer, as_missing, numbered
from knapmatch.io.tables.reading import TableReading
from knapmatch.io.tables.roles import listing_columns, roles_of, unused_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.wording import quote, some

_WANTED = re.compile(r"\b(needed|required|wanted|to take)\b")
_COUNTED = re.compile(
    r"\b(places|courses|modules|clubs|sessions|workshops|activities|reviews|reviewers|shifts)\b"
)
_PERIOD = re.compile(r"^(time ?)?(period|session|slot|block|time|day|term|round|activity|course|subject)s?$")
_STEM = 5  # letters that "reviews" must share with "reviewer"; more asks for a closer likeness


class PlaceTables:
    """Proposes how to read these tables, once the families and localities are known."""

    def __init__(self, proposal: Proposal, families: Names, localities: Names) -> None:
        self._proposal = proposal
        self._families = families
        self._localities = localities

    def proposers(self) -> dict[str, Callable[[str], None]]:
        """Return the function that proposes for each table, by its name."""
        return {"places": self._counts, "one_of": self._sets}

    def _table(self, name: str, owners: Names) -> tuple[Table, list[int]]:
        """Return the table with its header and its ids, and its other columns."""
        table = with_header(self._proposal, name)
        skip_notes(self._proposal, table, lambda text: owners.get(text) is not None)
        naming = max(range(table.width), key=lambda i: owners.share_of(table.sample(i)))
        headed = table.headed(owners.noun)
        self._proposal.fill_columns(table, id=[naming if headed is None else headed])
        return table, [i for i in range(table.width) if i not in table.columns("id")]

    def _counts(self, name: str) -> None:
        table, free = self._table(name, self._families)
        numbers = [i for i in free if table.is_numeric(i)]
        numbers = [i for i in numbers if _COUNTED.search(table.title_of(i))] or numbers
        if table.how.value is None and len(numbers) != 1:
            names = list(map(table.name_of, numbers or free))
            cases = {f"it is {quote(each)}": {"value": each} for each in names}
            self._proposal.ask(table, "it is not plain which column holds the number of places", cases)
        self._proposal.fill_columns(table, value=numbers[0] if numbers else None)

    def _sets(self, name: str) -> None:
        table, free = self._table(name, self._localities)
        if self._proposal.reading.roster_beside(name):
            free = [i for i in free if _PERIOD.search(table.title_of(i))]
        self._proposal.fill_columns(table, columns=free)
        if self._proposal.reading.roster_beside(name) or len(listing_columns(table)) > 1:
            self._proposal.explain(table, distinct_cells(table, listing_columns(table)), as_answer)


def propose_periods(proposal: Proposal, table: Table, localities: Names, taken: Collection[int]) -> bool:
    """Propose that a form has a list for each period, if it has, and say whether it is read so."""
    if table.how.periods is None and table.how.columns is None and not proposal.is_stored:
        periods = _series(table, localities, {*taken, *table.columns("id"), *unused_columns(table)})
        named = {name: list(map(table.name_of, columns)) for name, columns in periods.items()}
        if len(periods) > 1 and (columns := _columns_of_periods(proposal.table("localities"), periods)):
            proposal.fill(table.name, periods=named)
            _take(proposal, "one_of", "localities", columns=columns)
            proposal.notice(table, f"each family takes a place in each period that it lists ({some(named)})")
        elif len(periods) > 1:
            question = f"there are several lists ({some(named)}), and they were joined into one"
            each: Changes = {f"{table.name}.periods.{name}": columns for name, columns in named.items()}
            joined = [name for columns in named.values() for name in columns]
            cases = {"a family takes a place from each list": each, "it takes one place": {"columns": joined}}
            proposal.ask(table, question, cases, is_open=False)
    table.how = proposal.reading.how(table.name)
    if not table.how.periods:
        return False
    proposal.fill(table.name, columns=[name for columns in table.how.periods.values() for name in columns])
    table.how = proposal.reading.how(table.name)
    cells = distinct_cells(table, listing_columns(table))
    proposal.explain(table, (text for text in cells if localities.get(text) is None), as_missing)
    return True


def _series(table: Table, localities: Names, others: Collection[int]) -> dict[str, list[int]]:
    """Group the columns of choices by what their headers say besides the rank: "Morning", or "Period 2"."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for column in (i for i in range(len(table.titles)) if i not in others):
        if (parts := _period_and_rank(table.header.cell(column))) is None:
            continue
        period, rank = parts
        cells = table.sample(column)
        spellings = [cells, [f"{cell} {period}" for cell in cells], [f"{cell} ({period})" for cell in cells]]
        spellings.append([f"{period} {cell}" for cell in cells])
        if not cells or any(map(localities.share_of, spellings)):
            if rank in found[period]:
                return {}
            found[period][rank] = column
    series = {
        period: [ranks[rank] for rank in sorted(ranks)] for period, ranks in found.items() if 1 in ranks
    }
    filled = {period: own for period, own in series.items() if any(map(table.sample, own))}
    return filled if sum(map(len, filled.values())) > len(filled) else {}


def _period_and_rank(header: str) -> tuple[str, int] | None:
    """The rank is the number beside the word "choice", or else the last number."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[^\W\d_])(?=\d)", " ", header))
    numbers = {
        i: found[1] for i, word in enumerate(words) if (found := numbered(word.lower())) and not found[0]
    }
    choosing = [i for i, word in enumerate(words) if CHOICE.fullmatch(word.lower())]
    ordinals = [i for i in numbers if not words[i].isdecimal()]
    after = [i + 1 for i in choosing if i + 1 in numbers]
    if (at := next(iter(ordinals or after or reversed(numbers)), None)) is None:
        return None
    period = " ".join(word for i, word in enumerate(words) if i != at and i not in choosing)
    return (period, numbers[at]) if period else None


def _columns_of_periods(roster: Table, periods: Collection[str]) -> list[str]:
    """Return the columns of the localities that name these periods: in their cells, or one in each header."""
    wanted = set(map(title, periods))
    if wanted <= set(roster.titles):
        flags = [roster.titles.index(title(period)) for period in periods]
        are_flags = all(as_answer(cell) or cell in "01" for i in flags for cell in roster.sample(i))
        return list(map(roster.name_of, flags)) if are_flags else []
    for column in range(roster.width):
        cells = set(map(title, roster.sample(column)))
        if wanted <= cells or wanted <= {f"{roster.title_of(column)} {cell}" for cell in cells}:
            return [roster.name_of(column)]
    return []


def _take(proposal: Proposal, name: str, roster: str, **options: object) -> None:
    """Read a table from columns of a roster, unless it is given already."""
    if name not in proposal.reading.tables and (part := proposal.part_of(roster)):
        proposal.reading.tables[name] = TableReading.model_validate(part.options | options)


def propose_place_columns(proposal: Proposal, people: Table, places: Table) -> None:
    """Take or offer a column that counts a family's places, and those of the localities that name sets."""
    tables = proposal.reading.tables
    if proposal.is_stored:
        return
    has_periods = "preferences" in tables and tables["preferences"].periods
    if "places" not in tables and not has_periods:
        _propose_count(proposal, people, places)
    if "places" not in tables and not has_periods:
        return
    settled = {
        *unused_columns(places),
        *(proposal.table("one_of").columns("columns") if _is_beside(proposal) else ()),
    }
    repeating = [
        i
        for i in range(places.width)
        if i not in settled
        and len(set(places.sample(i))) < len(places.sample(i))
        and (
            i in places.columns("id")
            or (i not in roles_of(proposal.reading, places) and _PERIOD.search(places.title_of(i)))
        )
    ]
    if "one_of" not in tables or _is_beside(proposal):
        held = (tables["one_of"].columns or []) if "one_of" in tables else []
        for column in repeating:
            both = {"columns": [*held, places.name_of(column)]}
            cases = {"a family takes one at most of those that share it": both}
            offer_column(proposal, "one_of", places, column, None, cases)


def _is_beside(proposal: Proposal) -> bool:
    return "one_of" in proposal.reading.tables and proposal.reading.roster_beside("one_of") is not None


def _propose_count(proposal: Proposal, people: Table, places: Table) -> None:
    noun = places.title_of(places.column_or("id", 0)).partition(" ")[0]
    taken = {*roles_of(proposal.reading, people), *unused_columns(people)}
    for column in (i for i in range(people.width) if i not in taken):
        header = people.title_of(column)
        cells = set(people.sample(column))
        if not all(map(str.isdecimal, cells)) or cells <= {"0", "1"}:
            continue
        is_named = len(noun) > 2 and any(
            word[:_STEM].rstrip("s") == noun[:_STEM].rstrip("s") for word in header.split()
        )
        if is_named and _WANTED.search(header):
            _take(proposal, "places", "families", value=people.name_of(column))
            proposal.notice(people, f"{quote(people.name_of(column))} is how many localities each row takes")
            return
        if _COUNTED.search(header) or (is_named and not numbered(header)):
            offer_column(
                proposal, "places", people, column, "value", {"it is how many localities each takes": {}}
            )
