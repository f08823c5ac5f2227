"""Knowing a market that an earlier release wrote, and the files that only lie beside a market."""

import contextlib
from collections.abc import Collection
from itertools import pairwise

from knapmatch.io.formats.cells import Sheet
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.files import offer
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.reading import FEATURE_TABLES
from knapmatch.io.tables.roles import SIDES
from knapmatch.model.arguments.settings import RUN_SETTINGS
from knapmatch.model.errors import InputError

# The tables that the first release skipped.
_OF_LOCALITIES = ("minimums", "closed_or_at_least", "features", "weights")
_OF_NOBODY = ("shared_capacities", "group_floors")  # these need hold no id
_LATER_TABLES = {"costs", "grounds", "together", "apart", *_OF_LOCALITIES, *_OF_NOBODY, *FEATURE_TABLES}
_FIRST_TITLES = {"scores": "family", "preferences": "family", "priorities": "locality"}


def is_stored(proposal: Proposal) -> bool:
    """Every release has written the same first columns, and a table of pins even if there are none."""
    if proposal.part_of("pinned") is None:
        return False
    families, localities, pinned = (_top(proposal, name) for name in ("families", "localities", "pinned"))
    has_same_limit = len(families) > 1 and families[1:2] == localities[1:2]
    return (
        has_same_limit
        and [families[0], localities[0]] == pinned == ["family", "locality"]
        and all(_top(proposal, name)[0] in (first, "") for name, first in _FIRST_TITLES.items())
        and all(len(row.cells) > 1 for name in SIDES for row in proposal.sheet(name).rows)
    )


def _top(proposal: Proposal, name: str) -> list[str]:
    with contextlib.suppress(InputError):  # it is reported when that table is read
        if (part := proposal.part_of(name)) and not proposal.sources.is_preflib(part.file):
            return next((row.cells for row in proposal.sheet(name).rows), [""])
    return [""]


def is_as_written(proposal: Proposal) -> bool:
    """Say whether the market is laid out as a stored one, with the line ends that every release wrote."""
    return proposal.is_stored and (
        proposal.sheet("families").is_crlf
        or not proposal.sources.is_text(proposal.reading.tables["families"].file)
    )


def may_be_from_first_release(proposal: Proposal) -> bool:
    """Were the rosters written by knapmatch, with no setting that came later?"""
    reading = proposal.reading
    has_later_settings = reading.people or reading.dimensions or reading.settings.keys() & RUN_SETTINGS
    return is_as_written(proposal) and not has_later_settings


def leave_out_strangers(
    proposal: Proposal, named: Collection[str], families: Names, localities: Names, is_first_release: bool
) -> None:
    """Set aside the files that have a table's name only by chance.

    `named` are the tables that were found by their names.
    """
    for name in sorted(set(named) - set(SIDES)):
        part = proposal.part_of(name)
        if part is None or proposal.sources.is_preflib(part.file) or len(proposal.sheet(name).rows) < 2:
            continue
        sheet = proposal.sheet(name)
        is_from_elsewhere = sheet.is_crlf != proposal.sheet("families").is_crlf
        if not _shares_ids(name, sheet, families, localities):
            del proposal.reading.tables[name]
            proposal.reading.unused_files.append(str(part))
        elif is_first_release and name in _LATER_TABLES and is_from_elsewhere:
            del proposal.reading.tables[name]
            offer(proposal, part, [name], is_open=False)


def _shares_ids(name: str, sheet: Sheet, families: Names, localities: Names) -> bool:
    """One that is headed as ours are, but has other ids, is left from another cohort, and is refused."""
    is_headed_as_ours = name not in _LATER_TABLES and sheet.packed_rows[0].cells[0] in ("family", "locality")
    if name in (*_OF_NOBODY, "overrides") or is_headed_as_ours:
        return True
    if name in _OF_LOCALITIES:
        sides = [localities]
    elif name in _LATER_TABLES:
        sides = [families]
    else:
        sides = [families, localities]
    return any(
        side.share_of([*row.cells, *row.cells[0].split(), *map(" ".join, pairwise(row.cells))])
        for row in sheet.rows
        for side in sides
    )
