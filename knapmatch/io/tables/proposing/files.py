"""What each file is, where nothing names it: by the ids that it shares, its shape, and last its name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from knapmatch.io.formats.log import Changes, ReadingLog
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing import shapes
from knapmatch.io.tables.proposing.headers import with_header
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rosters import propose_ids, roster_table
from knapmatch.io.tables.proposing.shapes import Choosing, use_of
from knapmatch.io.tables.proposing.text import propose_text
from knapmatch.io.tables.proposing.words import CAPACITY
from knapmatch.io.tables.reading import COLUMN_TABLES, NAMED_TABLES, Reading, TableReading
from knapmatch.io.tables.roles import SIDES
from knapmatch.io.tables.sources import Part, Sources
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.types import Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, InputProblem, refusal

Files = dict[Part, Table]  # each as its shape alone suggests
WORDS_IN_NAME = {
    "priorities": "priorit",
    "preferences": "pref|choice|wish|respons|form|rank",
    "scores": "score|employ",
    "costs": "cost|distance",
    "compatibility": "compat",
    "localities": "localit|affiliate|school|project|site|town|club|cent(re|er)|cap|quota",
    "families": "famil|case|student|pupil|child|arriv|size|household",
}
_IN_WORDS = {
    "together": "lists families who must stay together",
    "apart": "lists families who must be kept apart",
    "pinned": "says where families are pinned",
    "siblings": "lists siblings",
    "guaranteed": "says which places are guaranteed",
    "places": "says how many places each family takes",
    "incompatible": "says where each family may not go",
    "one_of": "gives sets of which a family takes one at most",
    "compatibility": "says where each family may go",
}
_CONDITIONS = ("together", "pinned", "minimums", "shared_capacities")  # a market is whole without them
_FIGURES = re.compile("points|tickets|lottery|siblings")
_RESULTS = ("matching", "closest", "with extra room")  # what an earlier run may have left beside its input


def _is_called(part: Part, table: str) -> bool:
    return part.stem == table or bool(re.search(WORDS_IN_NAME.get(table, "^$"), part.stem))


def trial(sources: Sources, part: Part, **options: Given) -> Proposal:
    """Return a proposal for one file alone, as the table "families". Nothing of it is kept or said."""
    reading = Reading(tables={"families": TableReading(file=part.file, sheet=part.sheet, **options)})
    proposal = Proposal(reading, sources, ReadingLog(aliases=sources.log.aliases))
    propose_text(proposal, "families")
    return proposal


def glimpse(sources: Sources, part: Part) -> Table:
    """Return a file as a table under its likeliest header, without changing the reading."""
    return with_header(trial(sources, part), "families")


def spare_files(proposal: Proposal) -> Files:
    """Return the files that no table has taken. One that is no table at all is set down as unused."""
    found = {}
    for part in proposal.sources.spare_parts(proposal.reading):
        try:
            if Path(part.file).stem in _RESULTS or proposal.sources.is_preflib(part.file):
                raise InputError("it is no table")
            found[part] = glimpse(proposal.sources, part)
        except InputError:
            proposal.reading.unused_files.append(str(part))
    return found


def _files_of(proposal: Proposal, *names: str) -> Files:
    parts = filter(None, map(proposal.part_of, names))
    return {
        part: glimpse(proposal.sources, part) for part in parts if not proposal.sources.is_preflib(part.file)
    }


def with_columns_in_use(proposal: Proposal, roster: str) -> Files:
    """Return the files of which a table takes only a column. Each may still be this roster."""
    named = {name: how for name, how in proposal.reading.tables.items() if COLUMN_TABLES.get(name) == roster}
    lenders = [name for name, how in named.items() if how.value or how.item or how.name or how.columns]
    return {part: table for part, table in _files_of(proposal, *lenders).items() if part.stem not in named}


def take(proposal: Proposal, name: str, part: Part) -> None:
    """Propose that a file or a sheet is the table `name`, and tell the user so."""
    how = proposal.reading.tables.setdefault(name, TableReading())
    how.file, how.sheet = part
    proposal.discovered.add(name)
    proposal.log.notices.append(f"{proposal.sources.label_of(part)}: it is taken as the {name}.")
    propose_text(proposal, name)


def _taking(name: str, part: Part) -> dict[str, object]:
    """The changes that make a file a table."""
    return {f"{name}.{option}": value for option, value in part.options.items()}


def _missing(proposal: Proposal, name: str, why: str) -> InputError:
    cause = f"there is no table {quote(name)}, and no file {why}"
    return refusal(proposal.sources.label, cause, "missing", cure="add one with a row for each")


class _Merit(NamedTuple):
    """The reasons to take a file as the localities, the weightiest first."""

    is_plain: bool  # it chooses among nothing itself
    chosen: Choosing  # how the other files choose among its ids
    is_named: bool
    has_capacity: bool
    is_called: bool


def find_localities(proposal: Proposal, spare: Files) -> Part:
    """Return the roster whose ids the other files choose among. Of equals, the shortest."""
    every = _files_of(proposal, *proposal.reading.tables) | spare
    keys: dict[Part, Names] = {}
    for part in spare:
        alone = trial(proposal.sources, part)
        others = [table.sheet for other, table in every.items() if other != part]
        table = propose_ids(alone, roster_table(alone, "families", others), "locality", others)
        if shapes.is_key(table, table.column_or("id", 0)):
            keys[part] = alone.names(table, "locality", table.column_or("id", 0))
    merits = {
        part: _Merit(
            all(use_of(spare[part], ids) < Choosing.IN_LISTS for other, ids in keys.items() if other != part),
            max(
                (use_of(table, names) for other, table in every.items() if other != part),
                default=Choosing.NONE,
            ),
            part.stem == "localities",
            any(map(CAPACITY.search, spare[part].titles)),
            _is_called(part, "localities") and not _is_called(part, "families"),
        )
        for part, names in keys.items()
    }
    ranked = sorted(merits, key=lambda part: (merits[part], -len(keys[part].ids)), reverse=True)
    if ranked and not merits[ranked[0]].is_plain:  # each side ranks the other, and only one has capacities
        ranked = [part for part in ranked if merits[part].chosen and any(merits[part][2:])]
    if not ranked:
        raise _missing(proposal, "localities", "lists the places")
    if not any(merits[ranked[0]][1:]):
        question = InputProblem(proposal.sources.label, "there is no table 'localities'", "missing")
        proposal.log.ask(
            question, {f"it is {quote(str(part))}": _taking("localities", part) for part in ranked}
        )
    return ranked[0]


def find_families(proposal: Proposal, spare: Files, localities: Names) -> Part:
    """Find the file of families: one that only lists them, or else that of their preferences or scores."""
    uses = {
        part: use_of(table, localities)
        for part, table in spare.items()
        if shapes.columns_of(table, localities) != [0] or not shapes.is_key(table, 0)
    }
    # A file of points or tickets has a row for each family too, but gives way to one named as the roster.
    if any(_is_called(part, "families") and not _FIGURES.search(part.stem) for part in uses):
        uses = {part: use for part, use in uses.items() if use or not _FIGURES.search(part.stem)}
    by_name = sorted(
        uses, key=lambda part: (not _is_called(part, "families"), _is_called(part, "localities"))
    )
    choosing = sorted(filter(uses.get, by_name), key=lambda part: not _is_called(part, "preferences"))
    lists = _files_of(proposal, "preferences", "scores", "costs", "wishes")
    lists |= {part: spare[part] for part in choosing}
    for part in (part for part in by_name if uses[part] < Choosing.IN_LISTS):
        others = [table for other, table in lists.items() if other != part]
        if not lists or any(shapes.is_roster_of(spare[part], other, not uses[part]) for other in others):
            return part
    if not lists:
        raise _missing(proposal, "families", "has their preferences")
    return next(iter(lists))


def place_spare_files(
    proposal: Proposal, options: Mapping[Part, list[str]], is_new: bool, by_name: bool
) -> None:
    """Take each that can be only one of its `options`, and ask about the others.

    Unless the market `is_new`, releases have read it and left these files unused, so they are only offered.
    On the board, they took files `by_name`.
    """
    claims = {part: name for part, names in options.items() if (name := _claim(part, names, is_new, by_name))}
    taken = set()
    for part, name in claims.items():
        rivals = {(Path(other.file).stem, other.sheet) for other in claims if claims[other] == name}
        if len(rivals) == 1 and proposal.part_of(name) is None:
            take(proposal, name, part)
            taken.add(part)
    in_use = {own: name for name in proposal.reading.tables if (own := proposal.part_of(name))}
    for part in (part for part in options if part not in taken):
        twins = [name for other, name in in_use.items() if other != part and other.stem == part.stem]
        names = [name for name in options[part] if name in twins] or options[part]
        if part in in_use:  # the roster, whose columns could be a second table too
            names = [name for name in names if proposal.part_of(name) is None]
            if proposal.part_of(options[part][0]) or part in map(proposal.part_of, options[part]):
                continue
        if names:
            offer(proposal, part, names, is_open=is_new and names[0] not in _CONDITIONS)
        elif part not in in_use:
            proposal.reading.unused_files.append(str(part))


def _claim(part: Part, names: list[str], is_new: bool, by_name: bool) -> str | None:
    is_plausible = part.stem in NAMED_TABLES or part.stem in names
    if is_new and is_plausible and part.stem not in ("families", "localities", "wishes"):
        return part.stem
    called = [name for name in names if _is_called(part, name) and name in NAMED_TABLES]
    # The "preferences" of projects or of schools are their priorities.
    is_unclear = called == ["preferences"] and "priorities" in names and _is_called(part, "localities")
    if len(called) == 1 and not is_unclear and (is_new or by_name):
        return called[0]
    return names[0] if is_new and names in (["preferences"], ["priorities"]) else None


def offer(proposal: Proposal, part: Part, names: list[str], is_open: bool) -> None:
    """Ask whether a file is one of some tables."""
    roster = next((name for name in SIDES if part == proposal.part_of(name)), None)
    alternatives: dict[str, Changes] = {}
    for name in names:
        case = "it " + _IN_WORDS.get(name, f"gives the {name.replace('_', ' ')}")
        if (other := proposal.part_of(name)) is None:
            alternatives[case] = _taking(name, part)
        else:
            replacing = _taking(name, part) | {"unused_files": [str(other)]}
            alternatives[f"{case}, in place of {quote(str(other))}"] = replacing
    alternatives[f"it gives only the {roster}" if roster else "it is not needed"] = {
        "unused_files": [str(part)]
    }
    cause = "this file shares ids with the market, but is not used"
    if roster:
        cause = f"its columns about {'localities' if roster == 'families' else 'families'} are not used"
    proposal.log.ask(InputProblem(proposal.sources.label_of(part), cause, "ambiguous"), alternatives, is_open)
