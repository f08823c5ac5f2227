"""The tables ``settings`` and ``aliases``, whose rows are changes to the reading."""

from knapmatch.io.formats.cells import SheetRow, title
from knapmatch.io.tables.changing import GROWING, path_of
from knapmatch.io.tables.proposing.headers import TITLE_ROWS, with_header
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rows import skip_notes
from knapmatch.io.tables.proposing.text import propose_text
from knapmatch.io.tables.proposing.words import as_answer
from knapmatch.io.tables.reading import SETTINGS, Reading
from knapmatch.io.tables.sources import Sources
from knapmatch.io.tables.table import Table
from knapmatch.model.arguments.settings import RUN_SETTINGS
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import Place, in_row

_WITH_COMMAS = ("dimensions", "people", "barred", "columns", "header", "size", "capacity")  # also in one cell
_FIRST_TITLES = ("name", "alias", "setting")
_LISTS = ("id", "item", "match", "same", "shared_by", "shared_capacity", "split")
_YES_OR_NO = ("simulated_preferences", "flexible", "guess", "transposed")


def small_table(reading: Reading, sources: Sources) -> Table:
    """Return the one table of a reading, which is that of settings or of aliases."""
    ((name, how),) = reading.tables.items()
    proposal = Proposal(reading, sources, sources.log)
    propose_text(proposal, name)
    # Its rows may be far longer than its header, which is therefore known by its first word.
    rows = proposal.sheet(name).packed_rows[:TITLE_ROWS]
    proposal.fill(
        name, header=[row.number for row in rows if title(row.cells[0]) in _FIRST_TITLES][:1] or None
    )
    table = with_header(proposal, name)
    skip_notes(proposal, table, lambda _: False)
    proposal.explain(
        table, (row.cell(1) for row in table.rows if path_of(row.cells[0])[-1] in _YES_OR_NO), as_answer
    )
    return Table(name, sources.sheet(name, how, sources.log), how, sources.log)


def read_aliases(table: Table) -> dict[str, str]:
    """Turn the table of aliases into changes to a reading, one for each name and what it means."""
    _require_header(table, "name, means")
    for row in table.rows:
        if not row.cell(1):
            table.problem(row, "the name it means is blank", kind="missing")
    return {f"aliases.{row.cells[0]}": row.cells[1] for row in table.rows if row.cell(0) and row.cell(1)}


def read_settings(table: Table) -> tuple[dict[str, Given], dict[tuple[str, ...], Place]]:
    """Return the changes that the table of settings makes, and the row that each path comes from."""
    _require_header(table, "setting, value")
    changes: dict[str, Given] = {}
    keys: dict[tuple[str, ...], str] = {}
    places: dict[tuple[str, ...], Place] = {}
    for row in table.rows:
        path = path_of(row.cells[0])
        key = keys.setdefault(path, row.cells[0])
        value = _value(table, row, path)
        if path[:2] == ("tables", "settings"):
            table.problem(row, "this table cannot say how it is itself read", cure="remove the row")
        elif value is None and path[-1] in ("decimal", "separator", "split"):
            table.problem(row, "the value is blank", kind="missing", cure='write a comma in quotes, as ","')
        elif value is not None and path[-1] in GROWING:
            changes.setdefault(key, []).extend(value)
        elif value is not None and changes.setdefault(key, value) != value:
            table.problem(row, f"an earlier row sets {quote(key)} otherwise", kind="duplicate")
        places |= {path[:length]: in_row(table.label, row.number) for length in range(len(path) + 1)}
    return changes, places


def _require_header(table: Table, header: str) -> None:
    if table.title_of(0) not in _FIRST_TITLES:
        table.problem(table.header, f"the header must be {header}")


def _value(table: Table, row: SheetRow, path: tuple[str, ...]) -> Given:
    """None for a row that sets nothing."""
    key, text = path[-1], row.cell(1)
    cells = list(filter(None, row.cells[1:]))  # a list typed without quotes spills into the next cells
    if path[2:3] == ("periods",):
        return cells if len(cells) > 1 else [part.strip() for part in text.split(",")]
    if path[0] == "aliases" or len(path) > 3:
        return text
    if key in _YES_OR_NO:
        return table.yes(row, 1)
    if not text or (key, fold(text)) == ("consent", "none"):
        return None
    if key in ("seed", "bands", "places"):
        return table.whole(row, 1)
    if key in _WITH_COMMAS and len(cells) == 1 and path[:2] != ("tables", "houses"):
        return [part.strip() for part in text.split(",")]
    if key in GROWING:
        return [int(cell) if key == "skip" and cell.isdecimal() and len(cell) < 9 else cell for cell in cells]
    if key in RUN_SETTINGS:
        return ",".join(cells)
    if key in SETTINGS:
        return fold(text)
    return cells if len(cells) > 1 and key in (*_WITH_COMMAS, *_LISTS) else text
