"""A form with a list of choices for each period.

Releases joined such lists into one. So they are taken apart only where the table of localities names the
periods too, and otherwise that is offered.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.applying.places import Sets, in_period, sets_in
from knapmatch.io.tables.applying.roster import key_column
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import names_in
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.words import CHOICE, PERIOD, REMARKS, WHEN, as_answer, numbered
from knapmatch.io.tables.reading import TableReading
from knapmatch.io.tables.roles import unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.wording import quote, some

_Periods = dict[str, list[int]]  # each period's columns, the first choice first
_NEARLY_ALL = 0.9  # of the choices under a header, that must be in one period for it to be about that
# Words that are no part of a period's name.
_FILLERS = re.compile("club|activity|course|workshop|your|for|in|the|optional|required")


def propose_periods(proposal: Proposal, table: Table, localities: Names, taken: Collection[int]) -> None:
    """Propose that a form has a list for each period, if the table of localities bears that out."""
    stated = table.how.periods
    if not proposal.is_stored and (stated or table.how.columns is None):
        skipped = {*taken, *table.columns("id"), *unused_columns(table)}
        free = [i for i in range(len(table.titles)) if i not in skipped]
        for columns, sets in _timetables(proposal.table("localities")):
            if _are_among(stated, sets) if stated else _take_lists(proposal, table, localities, free, sets):
                take_columns(proposal, "one_of", "localities", columns=columns)
                break
    if periods := proposal.reading.how(table.name).periods:
        proposal.fill(table.name, columns=[name for columns in periods.values() for name in columns])
    table.how = proposal.reading.how(table.name)


def as_periods(table: Table, columns: list[int]) -> dict[str, Changes]:
    """Return the alternative that some columns of choices are several lists, if they can be."""
    periods, odd = _ranked(_by_stem(table, columns))
    if table.name != "preferences" or odd or len(periods) < 2:
        return {}
    return {f"a family takes a place from each list ({some(periods)})": _stating(table, periods)}


def take_columns(proposal: Proposal, name: str, roster: str, **options: object) -> None:
    """Read a table from columns of a roster, unless it is given already."""
    if name not in proposal.reading.tables and (part := proposal.part_of(roster)):
        proposal.reading.tables[name] = TableReading.model_validate(part.options | options)


def _are_among(periods: Collection[str], sets: Sets) -> bool:
    return set(map(title, periods)) <= set(map(title, sets))


def _stating(table: Table, periods: _Periods) -> Changes:
    return {f"{table.name}.periods.{name}": list(map(table.name_of, own)) for name, own in periods.items()}


def _timetables(roster: Table) -> Iterator[tuple[list[str], Sets]]:
    """Find the columns that say when each locality runs: one that names the periods, or one for each."""
    columns = [i for i in range(roster.width) if i != key_column(roster) and i not in unused_columns(roster)]
    options = [
        [i]
        for i in columns
        if PERIOD.search(roster.title_of(i)) or all(WHEN.search(cell.lower()) for cell in roster.sample(i))
    ]
    flags = [i for i in columns if all(as_answer(cell) or cell in ("0", "1") for cell in roster.sample(i))]
    options = [own for own in options if own[0] not in flags]
    options.append([i for i in flags if WHEN.search(roster.title_of(i))])
    roster.learn({cell: meant for i in flags for cell in roster.sample(i) if (meant := as_answer(cell))})
    rows = [(own_id, row) for row in roster.rows if (own_id := row.cell(key_column(roster)))]
    for own in options:
        if len(sets := sets_in(roster, rows, own, is_roster=True)) > 1:
            yield list(map(roster.name_of, own)), sets


def _take_lists(proposal: Proposal, table: Table, localities: Names, free: list[int], sets: Sets) -> bool:
    """Propose each period's columns, and say whether there are any. Ask about other columns of localities."""
    naming = [i for i in free if _is_naming(table, i, localities, sets)]
    headers = {i: _stem_and_rank(table.header.cell(i)) for i in free}
    stems = {headers[i][0] for i in naming}
    # A last choice may be blank in all rows, or misspelt in the few that have it.
    listing = [i for i, (stem, rank) in headers.items() if i in naming or (rank and stem in stems)]
    groups = _by_header(table, listing, sets) or _by_cells(table, listing, localities, sets)
    periods, odd = _ranked(groups)
    listed = ([any(map(row.cell, own)) for own in periods.values()] for row in table.rows)
    if not any(sum(flags) > 1 for flags in listed):  # each family chose one period, and wants one place
        return False
    proposal.fill(table.name, periods={name: list(map(table.name_of, own)) for name, own in periods.items()})
    proposal.notice(table, f"each family takes a place in each period ({some(periods)})")
    for column in (i for i in naming if not any(i in own for own in periods.values())):
        alternatives: dict[str, Changes] = {"it is no choice": {"unused": [table.name_of(column)]}}
        for name in odd.get(column) or _by_cells(table, [column], localities, sets) or periods:
            longer = periods | {name: [*periods.get(name, ()), column]}
            alternatives[f"it is the last choice for {quote(name)}"] = _stating(table, longer)
        if column in odd:
            in_order = {name: sorted(own) for name, own in groups.items()}
            alternatives["each list runs from left to right"] = _stating(table, in_order)
        question = "it names localities, but its header does not give it a place in a period's list"
        proposal.ask(table, question, alternatives, where=table.place_of(table.header, column))
    return True


def _is_naming(table: Table, column: int, localities: Names, sets: Sets) -> bool:
    cells = set(table.sample(column))
    header = table.title_of(column)
    is_headed = numbered(header) or CHOICE.search(header) or _by_header(table, [column], sets)
    if REMARKS.search(header) or (all(map(str.isdecimal, cells)) and not is_headed):
        return False
    return any(
        names_in(cell, localities) or any(in_period(cell, name, localities) for name in sets)
        for cell in cells
    )


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[^\W\d_])(?=\d)", " ", header))


def _by_header(table: Table, columns: list[int], names: Collection[str]) -> dict[str, dict[int, int]]:
    """Group the columns whose headers name one period. The rest of the header gives each column's rank."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    spaced = {name: f" {' '.join(_words(name.lower()))} " for name in names}
    for column in columns:
        header = f" {' '.join(_words(table.header.cell(column).lower()))} "
        found = [name for name in names if spaced[name] in header]
        found = [name for name in found if sum(spaced[name] in spaced[other] for other in found) == 1]
        if len(found) == 1:
            groups[found[0]][column] = _stem_and_rank(header.replace(spaced[found[0]], " ", 1))[1]
    return groups


def _by_stem(table: Table, columns: list[int]) -> dict[str, dict[int, int]]:
    """Group columns by what their headers say besides the rank."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for column in columns:
        stem, rank = _stem_and_rank(table.header.cell(column))
        groups[stem][column] = rank
    return {} if "" in groups else groups


def _by_cells(table: Table, columns: list[int], localities: Names, sets: Sets) -> dict[str, dict[int, int]]:
    """Group columns by their stems, if nearly all the cells under each are in a period of its own."""
    groups = {}
    for own in _by_stem(table, columns).values():
        cells = Counter(cell for row in table.rows[:SAMPLE] for i in own if (cell := row.cell(i)))
        fitting = [
            name
            for name, members in sets.items()
            if sum(times for cell, times in cells.items() if in_period(cell, name, localities) in members)
            > _NEARLY_ALL * cells.total()
        ]
        if len(fitting) != 1 or fitting[0] in groups:
            return {}
        groups[fitting[0]] = own
    return groups


def _ranked(groups: dict[str, dict[int, int]]) -> tuple[_Periods, dict[int, list[str]]]:
    """Order each group by rank, or else from left to right. Also return the columns that have no place."""
    periods = {}
    odd: dict[int, list[str]] = {}
    for name, ranks in groups.items():
        times = Counter(ranks.values())
        placed = list(ranks)
        if max(times):  # a column with no number is the first choice, if no other is
            placed = [i for i, rank in ranks.items() if times[rank] == 1 and (rank or 1 not in times)]
        odd |= {i: [name] for i in ranks if i not in placed}
        periods[name] = sorted(placed, key=ranks.__getitem__)
    return {name: own for name, own in periods.items() if own}, odd


def _stem_and_rank(header: str) -> tuple[str, int]:
    """The rank is the number beside the word "choice", or an ordinal, or the last number; or else 0."""
    words = _words(header)
    parts = {i: numbered(word.lower()) for i, word in enumerate(words)}
    numbers = {i: found[1] for i, found in parts.items() if found and not found[0]}
    choosing = [i for i, word in enumerate(words) if CHOICE.fullmatch(word.lower())]
    ordinals = [i for i in numbers if not words[i].isdecimal()]
    beside = [i for i in ordinals if i + 1 in choosing] or [i + 1 for i in choosing if i + 1 in numbers]
    at = next(iter(beside or ordinals or reversed(numbers)), -1)
    rest = [word for i, word in enumerate(words) if i != at and i not in choosing]
    return " ".join([word for word in rest if not _FILLERS.fullmatch(word.lower())] or rest), numbers.get(
        at, 0
    )
