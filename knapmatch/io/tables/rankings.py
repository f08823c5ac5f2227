"""Preferences and priorities, as a row of choices each or in long form."""

import re
from typing import Any

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.tables.joining import columns_naming, pair_rows
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.table import MISSING, Table
from knapmatch.model.errors import in_row, refusal
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote

_ORDINALS = "top first second third fourth fifth sixth seventh eighth ninth tenth"
_POSITIONS = {word: max(i, 1) for i, word in enumerate(_ORDINALS.split())}


def rank_column(table: Table) -> int | None:
    """The column that makes a table of lists a long one."""
    return table.column("rank", "score") if len(table.titles) >= 3 else None


def read_lists(table: Table, owners: Names, items: Names) -> dict[Any, list[Any]]:
    """Each owner's ranking, with ties as inner lists. An owner with no row is left out."""
    if (value_at := rank_column(table)) is None:
        order, width = _choice_columns(table, owners, items), max(len(table.titles), 1)
        return {
            owner: _listed(table, row, [*map(row.cell, order), *row.cells[width:]], items)
            for owner, row in table.keyed(owners, once=True)
        }
    sign = 1 if table.titles[value_at] == "rank" else -1
    tiers: dict[Any, dict[Any, list[Any]]] = {}
    known: dict[str, Any] = {}
    for owner, item, row in pair_rows(table, owners, items, value_at):
        ranks, text = tiers.setdefault(owner, {}), row.cell(value_at)
        if item is not None and known.get(text) is None:
            known[text] = table.number(row, value_at, signed=sign < 0)
        if item is not None and known[text] is not None:
            ranks.setdefault(sign * float(known[text]), []).append(item)
    return {
        owner: [tied[0] if len(tied) == 1 else tied for _, tied in sorted(ranks.items())]
        for owner, ranks in tiers.items()
    }


def _position(header: str) -> int | None:
    """2 for "choice 2", "2nd" or "second choice"."""
    words = [w for w in re.findall("[0-9]{1,9}|[a-z]+", header) if w.isdigit() or w in _POSITIONS]
    if not words or header.startswith("unnamed"):
        return None
    return _POSITIONS.get(words[-1]) or int(words[-1])


def _choice_columns(table: Table, owners: Names, items: Names) -> list[int]:
    """In the order that their headers give, if they give one, and otherwise from left to right."""
    columns, naming = range(1, len(table.titles)), columns_naming(table, items)
    if any(items.get(text) is not None and not text.isdigit() for text in table.header.cells[1:]):
        raise refusal(
            in_row(table.label, table.header.number),
            "this looks like a grid",
            cure=(
                f"give each {owners.noun}'s choices by name, best first, or use the columns "
                f"{owners.noun}, {items.noun}, rank"
            ),
        )
    positions = {i: at for i in columns if (at := _position(table.titles[i])) is not None}
    if len(positions) < 2 or len(set(positions.values())) < len(positions):
        return list(columns)
    for i in naming:
        if i in columns and i not in positions:
            table.problem(
                table.header, "it is not numbered like the choices", i, cure="number it, or remove it"
            )
    table.skip_columns([0, *positions])
    return sorted(positions, key=positions.__getitem__)


def _listed(table: Table, row: SheetRow, cells: list[str], items: Names) -> list[Any]:
    found: dict[Any, None] = {}
    for text in filter(None, cells):
        if (item := items.get(text)) is None and fold(text) not in MISSING:
            items.find(text, table.label, row.number)
        elif item in found:
            table.problem(row, f"the {items.noun} {quote(text)} is listed twice", kind="duplicate")
        elif item is not None:
            found[item] = None
    return list(found)
