"""A table of capacities alone, as a year's quotas are given."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.identity import id_column
from knapmatch.io.tables.matchings import lone_sheet
from knapmatch.io.tables.roster import Roster
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.words import COUNTER, NEVER_AMOUNTS, NO_LIMIT
from knapmatch.model.ids import fold
from knapmatch.model.wording import some


def load_quotas(
    path: Path, reading: ReadingLog, dimensions: Sequence[str] | None = None
) -> tuple[list[str], dict[Any, dict[str, Any]]]:
    """The dimensions, and each locality's quota in them.

    Without `dimensions`, they are the columns of numbers.
    """
    table = Table(lone_sheet(path, "localities", reading), reading)
    owner = id_column(table, "locality", (), set)
    if dimensions is None:
        columns = _columns_of_numbers(table, owner)
    else:
        aliases = ["capacity"] if len(dimensions) == 1 else []
        columns = {name: at for name in dimensions if (at := table.column(name, *aliases)) is not None}
    if not columns:
        raise table.refusal(
            "there is no column of quotas",
            f"head one {some(dimensions or ['with the name of each dimension'])}",
            "missing",
        )
    table.skip_columns([owner, *columns.values()])
    amounts = Roster(table, "locality", list(columns.values()), owner).amounts(
        [[at] for at in columns.values()], unlimited=True
    )
    reading.problems.check()
    return list(columns), {
        locality: dict(zip(columns, row, strict=True)) for locality, row in amounts.items()
    }


def _columns_of_numbers(table: Table, owner: int) -> dict[str, int]:
    headed = [i for i, text in enumerate(table.titles) if text and i != owner and not COUNTER.fullmatch(text)]
    numeric = [i for i in headed if table.is_numeric(i) or set(map(fold, table.sample(i))) & set(NO_LIMIT)]
    if [table.titles[i] for i in numeric] == ["capacity"]:
        return {"size": numeric[0]}
    return {table.header.cells[i]: i for i in numeric if not NEVER_AMOUNTS.fullmatch(table.titles[i])}
