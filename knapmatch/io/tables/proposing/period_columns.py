"""Which columns of a form are about which period, and in what order."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection

from knapmatch.io.tables.applying.places import Sets, in_period
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.words import CHOICE, WHEN, numbered
from knapmatch.io.tables.roles import PERIOD
from knapmatch.io.tables.table import SAMPLE, Table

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
