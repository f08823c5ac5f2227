"""Applying a reading: the market, of whichever kind its tables make it."""

from knapmatch.io.json_market import ReadMarket
from knapmatch.io.tables.applying.institutions import housing_from, regional_from
from knapmatch.io.tables.applying.opened import Tables
from knapmatch.io.tables.applying.two_sided import market_from
from knapmatch.io.tables.reading import HOUSING_TABLES, REGIONAL_TABLES, Reading
from knapmatch.io.tables.sources import Sources
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import refusal


def apply(reading: Reading, sources: Sources) -> ReadMarket:
    """Raises InputError with every problem found, here or earlier."""
    known = reading.kind_tables
    if strays := [name for name in reading.tables if name not in known]:
        raise refusal(sources.label, f"a market with {known[0]} cannot have the tables {some(strays)}")
    tables = Tables(reading, sources)
    tables.announce_unused_files()
    if known == HOUSING_TABLES:
        return housing_from(tables)
    return regional_from(tables) if known == REGIONAL_TABLES else market_from(tables)
