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
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.words import CHOICE, REMARKS, WHEN, as_answer, numbered
from knapmatch.io.tables.reading import TableReading
from knapmatch.io.tables.roles import PERIOD, unused_columns
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import InputProblem, Place

Groups = dict[str, dict[int, int]]  # for each period, the rank of each column; 0 if its header gives none
Periods = dict[str, list[int]]  # each period's columns, the first choice first

_NEARLY_ALL = 0.9  # of the choices under a header, that must be in one period for it to be about that
# Words that are no part of a period's name.
_FILLERS = re.compile("club|activity|course|workshop|your|for|in|the|optional|required")
_SECOND_BEST = re.compile("backup|reserve|alternative|alternate")


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[^\W\d_])(?=\d)", " ", header))


def stem_and_rank(header: str) -> tuple[str, int]:
    """The rank is the number beside the word "choice", or an ordinal, or the last number; or else 0."""
    words = _words(header)
    lower = [word.lower() for word in words]
    numbers = {i: found[1] for i, word in enumerate(lower) if (found := numbered(word)) and not found[0]}
    numbers = numbers or {i: 2 for i, word in enumerate(lower) if _SECOND_BEST.fullmatch(word)}
    choosing = [i for i, word in enumerate(lower) if CHOICE.fullmatch(word)]
    ordinals = [i for i in numbers if not words[i].isdecimal()]
    beside = [i for i in ordinals if i + 1 in choosing] or [i + 1 for i in choosing if i + 1 in numbers]
    at = next(iter(beside or ordinals or reversed(numbers)), -1)
    rest = [word for i, word in enumerate(words) if i != at and i not in choosing]
    stem = [word for word in rest if not _FILLERS.fullmatch(word.lower())] or rest
    return " ".join(stem), numbers.get(at, 0)


def by_header(table: Table, columns: list[int], names: Collection[str]) -> Groups:
    """Group the columns whose headers name one period. The rest of the header gives each column's rank."""
    groups: Groups = defaultdict(dict)
    spaced = {name: f" {' '.join(_words(name.lower()))} " for name in names}
    for column in columns:
        header = f" {' '.join(_words(table.header.cell(column).lower()))} "
        found = [name for name in names if spaced[name] in header]
        found = [name for name in found if sum(spaced[name] in spaced[other] for other in found) == 1]
        if len(found) == 1:
            groups[found[0]][column] = stem_and_rank(header.replace(spaced[found[0]], " ", 1))[1]
    return groups


def by_stem(table: Table, columns: list[int]) -> Groups:
    """Group columns by what their headers say besides the rank."""
    groups: Groups = defaultdict(dict)
    for column in columns:
        stem, rank = stem_and_rank(table.header.cell(column))
        groups[stem][column] = rank
    return {} if "" in groups else groups


def by_cells(table: Table, columns: list[int], localities: Names, sets: Sets) -> Groups:
    """Group columns by their stems, if nearly all the cells under each are in a period of its own."""
    groups = {}
    for own in by_stem(table, columns).values():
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


def are_lists(table: Table, groups: Groups) -> bool:
    """Say whether each group has its own first choice, or is headed by a time.

    "First choice" and "Second choice" are one list, even beside the semesters "First" and "Second".
    """

    def is_a_time(header: str) -> bool:
        return bool(WHEN.search(header)) or any(map(PERIOD.search, header.split()))

    return all(
        1 in ranks.values() or any(is_a_time(table.title_of(i)) for i in ranks) for ranks in groups.values()
    )


def ranked(table: Table, groups: Groups) -> tuple[Periods, dict[int, str]]:
    """Order each group by rank. Also return the columns that have no place in it, each with its period.

    If no column is numbered as the first choice, that is the one with the shortest header and no number.
    """
    periods = {}
    odd: dict[int, str] = {}
    for name, ranks in groups.items():
        times = Counter(ranks.values())
        unranked = sorted((i for i in ranks if not ranks[i]), key=lambda i: len(table.title_of(i)))
        placed = [i for i, rank in ranks.items() if rank and times[rank] == 1]
        placed += unranked[:1] * (1 not in times)
        odd |= {i: name for i in ranks if i not in placed}
        periods[name] = sorted(placed, key=ranks.__getitem__)
    return {name: own for name, own in periods.items() if own}, odd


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
        headers = {i: stem_and_rank(table.header.cell(i)) for i in free}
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
        return are_lists(self._table, self._groups) and any(sum(row) > 1 for row in listed)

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
