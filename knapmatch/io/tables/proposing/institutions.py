"""A reading for the tables of social housing, or of regional caps."""

import re

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import propose_resubmissions
from knapmatch.io.tables.proposing.headers import TITLE_ROWS, joined, with_header
from knapmatch.io.tables.proposing.lists import list_table, propose_lists
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rosters import propose_ids
from knapmatch.io.tables.proposing.rows import skip_notes, skip_strays, skip_summaries
from knapmatch.io.tables.proposing.words import is_header_word


def propose_housing(proposal: Proposal) -> None:
    """Propose how to read the tables of a market of households, apartments and institutions."""
    institutions = _numbers(proposal, "institutions", "institution", "quota")
    apartments = _introduced(proposal, "priorities", "apartment", institutions)
    _introduced(proposal, "preferences", "household", apartments)
    table = joined(proposal, "rankings", institutions, apartments)
    owner, apartment = table.headed("institution") or 0, table.headed("apartment")
    proposal.fill_columns(
        table, id=[owner], item=None if apartment is None else [apartment], value=table.headed("rank")
    )
    skip_strays(proposal, table, institutions)


def propose_regional(proposal: Proposal) -> None:
    """Propose how to read the tables of a market of doctors, hospitals and regions."""
    _numbers(proposal, "regions", "region", "cap")
    hospitals = _numbers(proposal, "hospitals", "hospital", "capacity", "region", "target", "targets")
    table = proposal.table("hospitals")
    proposal.fill_columns(table, region=table.headed("region"), target=table.headed("target", "targets"))
    doctors = _introduced(proposal, "preferences", "doctor", hospitals)
    propose_lists(proposal, list_table(proposal, "priorities", hospitals, doctors), hospitals, doctors)


def _numbers(proposal: Proposal, name: str, noun: str, header: str, *others: str) -> Names:
    """A roster with one number for each id."""
    rows = proposal.sheet(name).rows
    proposal.is_stored = bool(rows) and rows[0].cells[:2] == [noun, header]
    table = with_header(proposal, name)
    skip_notes(proposal, table, lambda _: False)
    column = table.require(table.how.value or header)
    proposal.fill_columns(table, value=column)
    table = propose_ids(proposal, table, noun, [], [header, *others])
    skip_summaries(proposal, table, table.column_or("id", 0), [column])
    propose_resubmissions(proposal, table)
    return proposal.names(table, noun, table.column_or("id", 0))


def _introduced(proposal: Proposal, name: str, noun: str, items: Names) -> Names:
    """A table of lists whose rows also say who exists."""
    # "household" alone starts a header; "Household 7" is an id.
    rows = (row for row in proposal.sheet(name).packed_rows[:TITLE_ROWS] if len(row.cells) > 1)
    header = next(
        (row.number for row in rows if is_header_word(row.cells[0]) and not re.search(r"\d", row.cells[0])),
        None,
    )

    def is_data(row: SheetRow) -> bool:
        return items.share_of(row.cells[:3]) > 0 if header is None else row.number > header

    table = with_header(proposal, name, is_data)
    proposal.fill_columns(table, id=[table.titles.index(noun) if noun in table.titles else 0])
    skip_notes(proposal, table, lambda _: False)
    skip_summaries(proposal, table, table.column_or("id", 0), [])
    owners = proposal.names(table, noun, table.column_or("id", 0))
    propose_lists(proposal, table, owners, items)
    return owners
