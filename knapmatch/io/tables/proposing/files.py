"""What a file is, where nothing names it: by the ids that it shares, its shape, and last its name."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from knapmatch.io.formats.cells import Sheet, looks_numeric
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import headed_by, names_in
from knapmatch.io.tables.proposing.headers import FAR, with_header
from knapmatch.io.tables.proposing.lists import are_ranks, numbers_by, standing
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rosters import propose_ids, roster_table
from knapmatch.io.tables.proposing.small_tables import column_that_joins
from knapmatch.io.tables.proposing.text import propose_text
from knapmatch.io.tables.proposing.words import CAPACITY, CHOICE, LOCALITY_WORDS, as_answer, numbered
from knapmatch.io.tables.reading import ROLES, Reading, TableReading
from knapmatch.io.tables.sources import Part
from knapmatch.io.tables.table import SAMPLE, Table
from knapmatch.model.errors import InputError, InputProblem, refusal
from knapmatch.model.ids import id_key
from knapmatch.model.wording import quote

_IN_NAME = {
    "priorities": "priorit",
    "preferences": "pref|choice|wish|respons|form|rank",
    "scores": "score|employ",
    "costs": "cost|distance",
    "compatibility": "compat",
    "localities": "localit|affiliate|school|project|site|town|club|cent(re|er)|cap|quota",
    "families": "famil|case|student|pupil|child|arriv|size|household",
}
_NUMBERS = ["preferences", "priorities", "scores", "costs"]  # the tables that a number for each pair can be
_RESULTS = ("matching", "closest")  # what an earlier run may have left beside its input
_MOSTLY = 0.6  # the share of a column's cells that must be ids for it to be a column of ids


def _is_called(part: Part, table: str) -> bool:
    return part.stem == table or bool(re.search(_IN_NAME.get(table, "^$"), part.stem))


class Spare(NamedTuple):
    """A file that no table has taken, looked at by its shape alone."""

    part: Part
    table: Table


def spare_files(proposal: Proposal) -> list[Spare]:
    """Those that cannot be read as a table at all are set down as unused."""
    sources, reading = proposal.sources, proposal.reading
    used = {sources.part_of(name, how) for name, how in reading.tables.items()}
    found = []
    for part in (
        part for part in sources.parts if part not in used and str(part) not in reading.unused_files
    ):
        try:
            if Path(part.file).stem in _RESULTS or sources.is_preflib(part.file):
                raise InputError("it is no table")
            found.append(Spare(part, with_header(_trial(proposal, part), "families")))
        except InputError:
            reading.unused_files.append(str(part))
    return found


def _trial(proposal: Proposal, part: Part) -> Proposal:
    """A proposal for one file alone, of which nothing is kept or said."""
    reading = Reading(tables={"families": TableReading(file=part.file, sheet=part.sheet)})
    trial = Proposal(reading, proposal.sources, ReadingLog(aliases=proposal.log.aliases))
    propose_text(trial, "families")
    return trial


def take(proposal: Proposal, name: str, part: Part) -> None:
    how = proposal.reading.tables.setdefault(name, TableReading())
    how.file, how.sheet = part
    proposal.discovered.add(name)
    proposal.log.notices.append(f"{proposal.sources.label}: {quote(str(part))} is taken as the {name}.")
    propose_text(proposal, name)


def columns_of(table: Table, names: Names, besides: Collection[int] = ()) -> list[int]:
    """The columns that mostly hold these ids. Small numbers are no evidence alone, so those need more."""
    found = []
    for i in (i for i in range(min(table.width, 3 * FAR)) if i not in besides):
        cells, header = Counter(table.sample(i)), table.title_of(i)
        if (
            cells
            and sum(times for cell, times in cells.items() if names_in(cell, names))
            >= _MOSTLY * cells.total()
        ):
            is_headed = (
                header == names.title
                or CHOICE.search(header)
                or numbered(header)
                or header.partition(" ")[0] in LOCALITY_WORDS
            )
            covers = (
                len(set(map(names.get, cells))) >= _MOSTLY * min(len(names.ids), cells.total())
                and not table.titles
            )
            found += [i] * bool(is_headed or covers or not all(map(looks_numeric, cells)))
    return found


def grid_of(table: Table, items: Names) -> list[int]:
    """The columns that items head, if the table is a grid."""
    columns = list(headed_by(table, items))
    is_whole = len(columns) >= max(min(2, len(items.ids)), _MOSTLY * min(len(items.ids), table.width - 1), 1)
    holds_items = all(items.share_of(table.sample(i)) == 1 and len(table.sample(i)) > 2 for i in columns[:2])
    return columns if is_whole and not (holds_items and len(columns) < len(items.ids)) else []


def _is_key(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return len(set(cells)) >= 0.9 * len(cells)


def use_of(table: Table, items: Names) -> int:
    """How plainly a table lists these as its items: 2 in several columns, 1 in one column that repeats."""
    columns = columns_of(table, items)
    if (
        grid_of(table, items)
        or len(columns) > 1
        or any(items.share_of(table.sample(i)) < _MOSTLY for i in columns)
    ):
        return 2
    return int(any(not _is_key(table, i) or i > 0 for i in columns))


def has_lists_in_columns(sheet: Sheet, localities: Names) -> bool:
    """Is every cell below the first row a locality, and none in it?"""
    top, *rest = sheet.packed_rows[:SAMPLE]
    cells = [cell for row in rest for cell in row.cells if cell]
    return (
        localities.share_of(cells) > 0.9
        and not localities.share_of(top.cells)
        and not any(map(looks_numeric, cells))
    )


def find_localities(proposal: Proposal, spare: list[Spare]) -> Part:
    """The roster whose ids the other files choose among, and which itself chooses among none."""
    stated = [
        proposal.sheet(name)
        for name in proposal.reading.tables
        if proposal.reading.tables[name].file
        and not proposal.sources.is_preflib(proposal.reading.tables[name].file)
    ]
    others = [Table("", sheet, TableReading(), ReadingLog()) for sheet in stated if sheet.rows] + [
        each.table for each in spare
    ]
    keys = {}
    for each in spare:
        trial, sheets = (
            _trial(proposal, each.part),
            [table.sheet for table in others if table is not each.table],
        )
        table = propose_ids(trial, roster_table(trial, "families", sheets), "locality", sheets)
        if _is_key(table, column := table.column_or("id", 0)):
            keys[each.part] = trial.names(table, "locality", column)

    def merit(each: Spare) -> tuple[object, ...]:
        names = keys[each.part]
        chooses = max(
            (use_of(each.table, other) for part, other in keys.items() if part != each.part), default=0
        )
        chosen = max((use_of(table, names) for table in others if table is not each.table), default=0)
        has_capacity = any(map(CAPACITY.search, each.table.titles))
        return (
            chooses < 2,
            chosen,
            each.part.stem == "localities",
            has_capacity,
            _is_called(each.part, "localities") and not _is_called(each.part, "families"),
            -len(names.ids),
        )

    ranked = sorted(
        ((merit(each), each.part) for each in spare if each.part in keys),
        key=lambda pair: pair[0],
        reverse=True,
    )
    if not ranked or not ranked[0][0][0]:
        raise refusal(
            proposal.sources.label,
            "there is no table 'localities', and no file lists the places",
            "missing",
            cure="add one with a row for each",
        )
    if not any(ranked[0][0][1:-1]):
        alternatives = {f"it is {quote(str(part))}": taking("localities", part) for _, part in ranked}
        proposal.log.ask(
            InputProblem(proposal.sources.label, "there is no table 'localities'", "missing"), alternatives
        )
    return ranked[0][1]


def find_families(proposal: Proposal, spare: list[Spare], localities: Names) -> Part:
    """A file that lists them and nothing else; or else the one with their preferences, or their scores."""

    def is_about_localities(table: Table) -> bool:
        return any(
            i == 0 and _is_key(table, 0) and len(localities.ids) > 1 for i in columns_of(table, localities)
        )

    tables = proposal.reading.tables
    lists = [
        Spare(Part(how.file, how.sheet), proposal.table(name))
        for name in ("preferences", "scores", "costs", "wishes")
        if (how := tables.get(name)) and how.file and not proposal.sources.is_preflib(how.file)
    ]
    candidates = [each for each in spare if not is_about_localities(each.table)]
    lists += sorted(
        (each for each in candidates if use_of(each.table, localities)),
        key=lambda each: (not _is_called(each.part, "preferences"), not _is_called(each.part, "families")),
    )
    plain = sorted(
        (each for each in candidates if use_of(each.table, localities) < 2),
        key=lambda each: not _is_called(each.part, "families"),
    )
    for each in plain:
        others = [other.table for other in lists if other.part != each.part]
        if _is_roster_of(each.table, others) if others else each not in lists:
            return each.part
    if not lists:
        raise refusal(
            proposal.sources.label,
            "there is no table 'families', and no file has their preferences",
            "missing",
            cure="add one with a row for each",
        )
    return lists[0].part


def _is_roster_of(table: Table, others: list[Table]) -> bool:
    """Has it a row for most of those who have a row in another table?"""
    for column in (i for i in range(min(table.width, FAR)) if _is_key(table, i)):
        ids = {id_key(row.cell(column)) for row in table.rows}
        for other in others:
            for cells in (set(map(id_key, other.sample(i))) for i in range(min(other.width, FAR))):
                if len(cells & ids) >= max(_MOSTLY * len(cells), min(2, len(ids))) and 4 * len(cells) > min(
                    len(ids), SAMPLE // 25
                ):
                    return True
    return False


def possible_tables(table: Table, families: Names, localities: Names, roster: Table) -> list[str]:
    """What a file could be, by the ids that it has and where it has them. `roster` is that of localities."""
    grid = grid_of(table, localities)
    where = [] if grid else columns_of(table, localities)
    who = [
        i
        for i in range(min(table.width, FAR))
        if i not in (*grid, *where) and (_holds(table, i, families) or (i == 0 and not where and grid))
    ]
    if grid and who:
        cells = {cell for i in grid for cell in table.sample(i)}
        if all(as_answer(cell) or cell in ("0", "1") for cell in cells):
            return ["compatibility", "preferences"]
        number = cache(lambda text: standing(table, text))
        rows = [[n for i in grid if (n := number(row.cell(i))) is not None] for row in table.rows[:SAMPLE]]
        return ["preferences"] if all(map(are_ranks, rows)) else _NUMBERS
    if families.share_of(table.header.cells[1:]) > _MOSTLY and where:
        return ["preferences"] if len(where) > 1 else _NUMBERS
    if len(where) == 1 and who:
        numeric = [i for i in range(table.width) if i not in (where[0], who[0]) and table.is_numeric(i)]
        if (
            len(numeric) == 1
            and not (_is_key(table, who[0]) and _is_key(table, where[0]))
            and (table.width == 3 or not _is_key(table, who[0]))
        ):
            sides = {"preferences": who[0], "priorities": where[0]}
            return [
                name for name, at in sides.items() if all(map(are_ranks, numbers_by(table, at, numeric[0])))
            ] or _NUMBERS
        if len(who) > 1 and where[0] < who[0]:
            return ["priorities"]
        return (
            ["preferences"]
            if localities.share_of(table.sample(where[0])) < _MOSTLY
            else ["preferences", "pinned"]
        )
    if where and who:
        return ["preferences"]
    if who:
        return (
            ["together", "apart"]
            if len(who) > 1
            and not any(table.is_numeric(i) and max(map(len, table.sample(i))) < 3 for i in who)
            else ["families"]
        )
    if where:
        return ["localities", "minimums"]
    has_numbers = any(map(table.is_numeric, range(1, table.width)))
    return (
        ["shared_capacities"]
        if has_numbers and column_that_joins(roster, table.sample(0)) is not None
        else []
    )


def _holds(table: Table, column: int, families: Names) -> bool:
    joined = [f"{row.cell(column)} {row.cell(column + 1)}" for row in table.rows[:20]]
    return max(families.share_of(table.sample(column)), families.share_of(joined)) >= _MOSTLY


def taking(name: str, part: Part) -> dict[str, Any]:
    """The changes that make a file a table."""
    return {f"{name}.{option}": value for option, value in part.options.items()}


def place_spare_files(
    proposal: Proposal,
    spare: Iterable[Spare],
    families: Names,
    localities: Names,
    may_take: bool,
    by_name: bool,
) -> None:
    """Take each that can be only one table, and ask about the others.

    Unless `may_take`, releases have read this market and left these files unused, so they are only offered.
    On the board they took files `by_name`.
    """
    tables, roster = proposal.reading.tables, proposal.table("localities")
    options = {each.part: possible_tables(each.table, families, localities, roster) for each in spare}
    claims = {}
    for part, names in options.items():
        called = [name for name in names if _is_called(part, name)]
        if part.stem in ROLES and part.stem not in tables and may_take:
            claims[part] = part.stem
        elif (
            (
                len(called) == 1
                and (may_take or by_name)
                and not (called == ["preferences"] and names is _NUMBERS and _is_called(part, "localities"))
            )
            or (names == ["preferences"] and may_take)
            or (names == ["priorities"] and may_take)
        ):
            claims[part] = (called or names)[0]
    for part, name in claims.items():
        rivals = {Path(other.file).stem + (other.sheet or "") for other in claims if claims[other] == name}
        if len(rivals) == 1 and not (name in tables and tables[name].file):
            take(proposal, name, part)
            del options[part]
    in_use = {Part(how.file or "", how.sheet): name for name, how in tables.items()}
    for part, names in options.items():
        if names and not (part in in_use and set(names) <= {*tables, "families"}):
            offer(
                proposal,
                part,
                names,
                is_open=may_take
                and not {"together", "pinned", "minimums", "shared_capacities"} >= {names[0]},
            )
        elif part not in in_use:
            proposal.reading.unused_files.append(str(part))


def offer(proposal: Proposal, part: Part, names: list[str], is_open: bool) -> None:
    tables, alternatives = proposal.reading.tables, {}
    is_roster = any(Part(how.file or "", how.sheet) == part for how in tables.values())
    for name in names:
        other = (
            Part(tables[name].file or "", tables[name].sheet)
            if name in tables and tables[name].file
            else None
        )
        if other is None:
            alternatives[f"it is the {name.replace('_', ' ')}"] = taking(name, part)
        elif other != part and not is_roster:
            alternatives[f"it is the {name.replace('_', ' ')}, in place of {quote(str(other))}"] = taking(
                name, part
            ) | {"unused_files": [str(other)]}
    alternatives["it gives only the families" if is_roster else "it is not needed"] = {
        "unused_files": [str(part)]
    }
    cause = (
        "names localities, but is not used for that"
        if is_roster
        else "shares ids with this market, but is not used"
    )
    proposal.log.ask(
        InputProblem(proposal.sources.label, f"{quote(str(part))} {cause}", "ambiguous"),
        alternatives,
        is_open,
    )
