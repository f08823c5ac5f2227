"""Preferences and priorities, from choices by name or from ranks or ratings."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from knapmatch.io.formats.cells import SheetRow
from knapmatch.io.formats.decoding import read_text
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.applying.layouts import grid_columns, owner_rows, pair_rows
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.roles import listing_columns
from knapmatch.io.tables.table import Table
from knapmatch.model.basics.types import AnyId, FamilyId, LocalityId
from knapmatch.model.basics.wording import count, quote, some
from knapmatch.model.errors import in_row, refusal

Rankings = dict[AnyId, list[AnyId]]  # for each owner its items, best first, with ties as inner lists
_MOST_PIECES = 4  # into which a separator may have cut one name
_NAME = re.compile(r"#\s*ALTERNATIVE\s+NAME\s+([0-9]{1,9})\s*:(.*)", re.IGNORECASE)
_ORDER = re.compile(r"([0-9]{1,9}):((?:(?:[0-9]{1,9}|\{[0-9,]*+\})(?:,|$))*+)")


def read_lists(table: Table, owners: Names, items: Names) -> Rankings:
    """Read each owner's ranking of the items, in any layout. An owner with no row is left out."""
    layout = table.how.layout or "choices"
    if layout == "choices":
        return _from_choices(table, owners, items)
    standings = _Standings(table, higher_is_better="rating" in layout)
    keys: dict[AnyId, dict[AnyId, float]] = {}
    if "long" in layout:
        value_at = table.column_or("value", 2)
        for owner, item, row in pair_rows(table, owners, items):
            if item is not None and not row.cell(value_at) and not table.how.means:
                table.problem(row, "the cell is blank", value_at, "missing")
            keys.setdefault(owner, {}).update(standings.of(row, [] if item is None else [(item, value_at)]))
    else:
        columns = grid_columns(table, items)
        if table.name == "preferences" and (absent := [item for item in items.ids if item not in columns]):
            table.warn(f"there is no column for {some(absent)}, so no list has that")
        keys = {owner: standings.of(row, columns.items()) for owner, row in owner_rows(table, owners).items()}
    return {owner: _ranking(own) for owner, own in keys.items()}


def _ranking(keys: Mapping[AnyId, float]) -> list[AnyId]:
    """The lowest key first, with equal ones in an inner list."""
    tiers: dict[float, list[AnyId]] = {}
    for item, key in keys.items():
        tiers.setdefault(key, []).append(item)
    return [tied[0] if len(tied) == 1 else tied for _, tied in sorted(tiers.items())]


class _Standings:
    """The numbers in a table's cells, turned so that lower is better. Each text is parsed once."""

    def __init__(self, table: Table, higher_is_better: bool) -> None:
        self._table = table
        self._sign = -1 if higher_is_better else 1
        self._known: dict[str, float | None] = {}

    def of(self, row: SheetRow, columns: Iterable[tuple[AnyId, int]]) -> dict[AnyId, float]:
        """Leaves out the items that are not listed."""
        found = {}
        for item, column in columns:
            if (text := row.cell(column)) not in self._known:
                self._known[text] = self._parsed(row, column)
            if (number := self._known[text]) is not None:
                found[item] = number
        return found

    def _parsed(self, row: SheetRow, column: int) -> float | None:
        table, text = self._table, row.cell(column)
        if not table.meaning(text):
            return None
        if text.isprintable() and not any(map(str.isdigit, table.meaning(text))):
            question = f"{quote(text)} is not a number; to give it one, set {table.name}.means.{text}"
            cure = {"it means not listed": {f"means.{text}": "blank"}}
            table.ask(question, cure, table.place_of(row, column), "invalid")
            return None
        number = table.number(row, column, signed=table.how.layout != "long ranks")
        return None if number is None else self._sign * float(number)


def split_cell(text: str, separators: Iterable[str], items: Names) -> list[str]:
    """Return the pieces of a cell, at the separator that gives the most names. A name is never split."""
    best, best_share = [text], 0.0
    for separator in (mark for mark in separators if mark in text and items.get(text) is None):
        parts = [part.strip() for part in text.strip("[]()").split(separator) if part.strip()]
        parts = [part if items.get(part) is not None else part.strip("'\"") for part in parts]
        if separator != " " and items.share_of(parts) < 1:
            parts = _rejoined(parts, separator, items)
        share = items.share_of(parts)
        if share > best_share and share >= (1 if separator == " " else 0.5):
            best, best_share = parts, share
    return best


def _rejoined(parts: list[str], separator: str, items: Names) -> list[str]:
    """Put together again the names that hold the separator themselves, the longest first."""
    whole, start = [], 0
    while start < len(parts):
        stops = range(min(len(parts), start + _MOST_PIECES), start + 1, -1)
        runs = (
            (glue.join(parts[start:stop]), stop) for stop in stops for glue in (f"{separator} ", separator)
        )
        name, start = next((run for run in runs if items.get(run[0]) is not None), (parts[start], start + 1))
        whole.append(name)
    return whole


def _from_choices(table: Table, owners: Names, items: Names) -> Rankings:
    order = listing_columns(table)
    start = order[0] if order else 0
    is_run = order == list(range(start, start + len(order)))
    rankings, split, repeated = {}, [], []
    for owner, row in owner_rows(table, owners).items():
        cells = row.cells[start : start + len(order)] if is_run else list(map(row.cell, order))
        found = items.all_of(cells)
        if found is None and (found := items.all_of(filter(None, cells))) is None:
            parts = [
                part for text in cells if text for part in split_cell(text, table.how.split or (), items)
            ]
            if len(parts) > len(cells) - cells.count(""):
                split.append(row.number)
            found = [item for part in parts if (item := table.find(items, row, part)) is not None]
        if len(set(found)) < len(found):
            repeated.append(row.number)
            found = list(dict.fromkeys(found))
        rankings[owner] = found
    if split:
        table.notice(f"a cell that lists several was split, best first (rows {some(split)})")
    if repeated:
        table.notice(
            f"where a {items.noun} is listed twice, the first mention is kept (rows {some(repeated)})"
        )
    return rankings


def read_preflib(
    path: Path, log: ReadingLog, families: Names, localities: Names
) -> dict[FamilyId, list[LocalityId | list[LocalityId]]]:
    """Alternatives are matched by name. Voters have no names, so they are the families in row order."""
    names: dict[str, str] = {}
    orders: list[tuple[int, list[list[LocalityId]]]] = []
    for number, line in enumerate(read_text(path, log).splitlines(), 1):
        if named := _NAME.fullmatch(line.strip()):
            names[named[1]] = named[2].strip()
        elif not line.strip() or line.lstrip().startswith("#"):
            continue
        elif order := _ORDER.fullmatch(re.sub(r"(?<![\s0-9])\s++|(?<!\s)\s++(?![0-9])", "", line)):
            groups = (re.findall("[0-9]+", group) for group in re.findall(r"\{[^}]*\}|[0-9]+", order[2]))
            tiers = [
                [localities.find(names.get(a, a), str(path), number) for a in group]
                for group in groups
                if group
            ]
            listed = [item for tier in tiers for item in tier if item is not None]
            if len(set(listed)) < len(listed):
                log.problem(in_row(path, number), "an alternative is listed twice", "duplicate")
            orders.append((int(order[1]), tiers))
        else:
            log.problem(in_row(path, number), "expected a line such as 2: 1,{3,4},2")
    if (voters := sum(times for times, _ in orders)) != len(families.ids):
        raise refusal(
            path, f"it has {count(voters, 'voter')}, but {families.home} has {len(families.ids):,} rows"
        )
    log.notices.append(
        f"{path}: its voters have no names, so they are taken in the row order of {families.home}."
    )
    return dict(zip(families.ids, (tiers for times, tiers in orders for _ in range(times)), strict=True))
