"""A form with a list of choices for each period.

Releases joined such lists into one. So they are taken apart only where the table of localities names the
periods too, and otherwise that is offered.
"""

import re
from collections import defaultdict
from collections.abc import Collection

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.applying.places import spellings
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import names_in
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.words import CHOICE, as_answer, numbered
from knapmatch.io.tables.reading import TableReading
from knapmatch.io.tables.roles import unused_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.wording import some

_Periods = dict[str, list[str]]  # each period's columns, the first choice first
_FILLERS = (
    "club",
    "activity",
    "course",
    "workshop",
    "your",
    "for",
    "in",
    "the",
)  # no part of a period's name


def propose_periods(proposal: Proposal, table: Table, localities: Names, taken: Collection[int]) -> None:
    """Propose that a form has a list for each period, if the table of localities bears that out."""
    if table.how.periods is None and table.how.columns is None and not proposal.is_stored:
        free = [i for i in range(len(table.titles)) if i not in (*taken, *table.columns("id"))]
        periods = _series(table, localities, free, is_numbered=True)
        periods = periods or _series(table, localities, free, is_numbered=False)
        if periods and (columns := _columns_naming(proposal.table("localities"), periods)):
            proposal.fill(table.name, periods=periods)
            take_columns(proposal, "one_of", "localities", columns=columns)
            proposal.notice(
                table, f"each family takes a place in each period that it lists ({some(periods)})"
            )
    if stated := proposal.reading.how(table.name).periods:
        proposal.fill(table.name, columns=[name for columns in stated.values() for name in columns])
    table.how = proposal.reading.how(table.name)


def as_periods(table: Table, localities: Names, columns: list[int]) -> dict[str, Changes]:
    """Return the alternative that some columns of choices are several lists, if they can be."""
    periods = _series(table, localities, columns, is_numbered=True) if table.name == "preferences" else {}
    changes = {f"{table.name}.periods.{name}": own for name, own in periods.items()}
    return {f"a family takes a place from each list ({some(periods)})": changes} if periods else {}


def take_columns(proposal: Proposal, name: str, roster: str, **options: object) -> None:
    """Read a table from columns of a roster, unless it is given already."""
    if name not in proposal.reading.tables and (part := proposal.part_of(roster)):
        proposal.reading.tables[name] = TableReading.model_validate(part.options | options)


def _series(table: Table, localities: Names, columns: list[int], is_numbered: bool) -> _Periods:
    """Group columns of choices by what their headers say besides the rank. One group alone is none."""
    found: dict[str, dict[int, int]] = defaultdict(dict)
    for column in sorted(set(columns) - unused_columns(table)):
        period, rank = _period_and_rank(table.header.cell(column))
        cells = table.sample(column)
        names = (name for cell in cells for name in (cell, *spellings(cell, period)))
        if (
            period
            and is_numbered == bool(rank)
            and (not cells or any(names_in(n, localities) for n in names))
        ):
            if rank in found[period]:
                return {}
            found[period][rank] = column
    periods = {
        period: [table.name_of(ranks[rank]) for rank in sorted(ranks)]
        for period, ranks in found.items()
        if min(ranks) <= 1 and any(map(table.sample, ranks.values()))
    }
    return periods if len(periods) > 1 else {}


def _period_and_rank(header: str) -> tuple[str, int]:
    """The rank is an ordinal, or the number after the word "choice", or the last number; or else 0."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[^\W\d_])(?=\d)", " ", header))
    parts = {i: numbered(word.lower()) for i, word in enumerate(words)}
    numbers = {i: found[1] for i, found in parts.items() if found and not found[0]}
    choosing = [i for i, word in enumerate(words) if CHOICE.fullmatch(word.lower())]
    ordinals = [i for i in numbers if not words[i].isdecimal()]
    beside = [i + 1 for i in choosing if i + 1 in numbers] or [i for i in ordinals if i + 1 in choosing]
    at = next(iter(beside or ordinals or reversed(numbers)), -1)
    rest = [word for i, word in enumerate(words) if i != at and i not in choosing]
    return " ".join([word for word in rest if word.lower() not in _FILLERS] or rest), numbers.get(at, 0)


def _columns_naming(roster: Table, periods: Collection[str]) -> list[str]:
    """Return the columns of the localities that name these periods: in their cells, or one in each header."""
    wanted = set(map(title, periods))
    if wanted <= set(roster.titles):
        flags = [roster.titles.index(title(period)) for period in periods]
        are_flags = all(as_answer(cell) or cell in ("0", "1") for i in flags for cell in roster.sample(i))
        return list(map(roster.name_of, flags)) if are_flags else []
    for column in range(roster.width):
        cells = set(map(title, roster.sample(column)))
        if wanted <= cells or wanted <= {f"{roster.title_of(column)} {cell}" for cell in cells}:
            return [roster.name_of(column)]
    return []
