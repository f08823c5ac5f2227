"""Knowing a market that an earlier release wrote, and the files that only lie beside a market."""

from collections.abc import Collection
from itertools import pairwise

from knapmatch.io.formats.cells import Sheet
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.files import offer
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.reading import FEATURE_TABLES
from knapmatch.model.building.settings import RUN_SETTINGS

# The tables that the first release skipped, and how their headers begin when knapmatch writes them.
_LATER_TABLES = {
    **dict.fromkeys(("costs", "grounds"), "family"),
    **dict.fromkeys(("minimums", "closed_or_at_least"), "locality"),
    **dict.fromkeys(("together", "apart"), "family 1"),
    "shared_capacities": "name",
    "group_floors": "group",
    **dict.fromkeys(FEATURE_TABLES, ""),
}
_OF_LOCALITIES = ("minimums", "closed_or_at_least", "features", "weights")
_OF_NOBODY = ("shared_capacities", "group_floors", "overrides")  # these need hold no id


def is_stored(proposal: Proposal) -> bool:
    """Every release has written the same first columns, and a table of pins even if there are none."""
    if proposal.part_of("pinned") is None:
        return False
    sheets = map(proposal.sheet, ("families", "localities", "pinned"))
    families, localities, pinned = (sheet.rows[0].cells if sheet.rows else [""] for sheet in sheets)
    has_same_limit = len(families) > 1 and families[1:2] == localities[1:2]
    return has_same_limit and [families[0], localities[0]] == pinned == ["family", "locality"]


def may_be_from_first_release(proposal: Proposal) -> bool:
    """Were the rosters written by knapmatch, with no setting that came later?"""
    reading = proposal.reading
    if (
        not proposal.is_stored
        or reading.people
        or reading.dimensions
        or reading.settings.keys() & RUN_SETTINGS
    ):
        return False
    return proposal.sheet("families").is_crlf or not proposal.sources.is_text(reading.tables["families"].file)


def leave_out_strangers(
    proposal: Proposal, named: Collection[str], families: Names, localities: Names, is_first_release: bool
) -> None:
    """A file may have a table's name by chance. `named` are the tables that were found by their names."""
    for name in sorted(set(named) - {"families", "localities"}):
        part = proposal.part_of(name)
        if part is None or proposal.sources.is_preflib(part.file) or len(proposal.sheet(name).rows) < 2:
            continue
        sheet = proposal.sheet(name)
        if not _shares_ids(name, sheet, families, localities):
            del proposal.reading.tables[name]
            proposal.reading.unused_files.append(str(part))
        elif is_first_release and name in _LATER_TABLES:
            is_alike = sheet.is_crlf == proposal.sheet("families").is_crlf
            if not is_alike or sheet.rows[0].cells[0] != _LATER_TABLES[name]:  # it was put there by hand
                del proposal.reading.tables[name]
                offer(proposal, part, [name], is_open=False)


def _shares_ids(name: str, sheet: Sheet, families: Names, localities: Names) -> bool:
    """One that is headed as ours are, but has other ids, is left from another cohort, and is refused."""
    is_headed_as_ours = name not in _LATER_TABLES and sheet.packed_rows[0].cells[0] in ("family", "locality")
    if name in _OF_NOBODY or is_headed_as_ours:
        return True
    sides = (
        [localities]
        if name in _OF_LOCALITIES
        else [families]
        if name in _LATER_TABLES
        else [families, localities]
    )
    return any(
        side.share_of([*row.cells, *row.cells[0].split(), *map(" ".join, pairwise(row.cells))])
        for row in sheet.rows
        for side in sides
    )
