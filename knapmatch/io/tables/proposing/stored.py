"""Markets that knapmatch wrote: the reading that a new one carries, and knowing an old one that has none."""

from collections.abc import Collection, Mapping
from typing import Any

from knapmatch.io.formats.cells import Sheet
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.files import offer
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.words import is_header_word
from knapmatch.io.tables.reading import FEATURE_TABLES
from knapmatch.io.tables.sources import Part
from knapmatch.model.building.settings import RUN_SETTINGS
from knapmatch.model.wording import quote

# The tables that the first release did not know, with how their headers begin when knapmatch writes them.
_LATER_TABLES: Mapping[str, Any] = {
    **dict.fromkeys(("costs", "grounds"), "family"),
    **dict.fromkeys(("minimums", "closed_or_at_least"), "locality"),
    **dict.fromkeys(("together", "apart"), "family 1"),
    "shared_capacities": "name",
    "group_floors": "group",
    **dict.fromkeys(FEATURE_TABLES),
}


def is_stored(proposal: Proposal) -> bool:
    """Every release has written the same first columns, and a table of pins even if there are none."""
    if not {"families", "localities", "pinned"} <= proposal.reading.tables.keys():
        return False
    families, localities, pinned = (
        next(iter(proposal.sheet(name).rows), (0, [""]))[1] for name in ("families", "localities", "pinned")
    )
    return [families[0], localities[0]] == pinned == ["family", "locality"] and families[1:2] == localities[
        1:2
    ] != []


def leave_out_strangers(
    proposal: Proposal, named: Collection[str], families: Names, localities: Names
) -> None:
    """A file may have a table's name by chance. `named` are the tables that were found by their names."""
    reading = proposal.reading
    for name in [name for name in named if name in reading.tables and name not in ("families", "localities")]:
        how = reading.tables[name]
        if proposal.sources.is_preflib(how.file) or len((sheet := proposal.sheet(name)).rows) < 2:
            continue
        part = Part(how.file or "", how.sheet)
        if not _shares_ids(proposal, name, sheet, families, localities):
            del reading.tables[name]
            reading.unused_files.append(str(part))
            proposal.log.warn(
                f"{proposal.sources.label}: {quote(str(part))} is not used: it is named as a table, but has none of the ids that one would."
            )
        elif _was_added_to_first_release(proposal, name, sheet):
            del reading.tables[name]
            offer(proposal, part, [name], is_open=False)


def _shares_ids(proposal: Proposal, name: str, sheet: Sheet, families: Names, localities: Names) -> bool:
    """One that is headed as that table is, but has other ids, is left from another cohort, and is refused."""
    if name in ("shared_capacities", "group_floors", "overrides"):  # these need name nobody
        return any(map(is_header_word, sheet.rows[0].cells)) or name != "overrides" or proposal.is_stored
    by_locality = name in ("minimums", "closed_or_at_least", "features", "weights")
    sides = [localities] if by_locality else [families] if name in _LATER_TABLES else [families, localities]
    if name not in _LATER_TABLES and sheet.packed_rows[0].cells[0] in ("family", "locality"):
        return True
    cells = (
        text
        for row in sheet.rows
        for cell in row.cells
        for text in (cell, *cell.split(), " ".join(row.cells[:2]))
    )
    return any(side.get(text) is not None for text in cells for side in sides)


def _was_added_to_first_release(proposal: Proposal, name: str, sheet: Sheet) -> bool:
    """The first release skipped such a file. The second would have written it with its other tables."""
    reading, families = proposal.reading, proposal.sheet("families")
    is_later = reading.people or reading.dimensions or reading.settings.keys() & set(RUN_SETTINGS)
    if not proposal.is_stored or is_later or name not in _LATER_TABLES:
        return False
    is_written = families.is_crlf or not proposal.sources.is_text(reading.tables["families"].file)
    if is_written and sheet.is_crlf == families.is_crlf and sheet.rows[0].cells[0] == _LATER_TABLES[name]:
        return False
    return is_written
