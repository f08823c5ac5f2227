"""Tables that are read by themselves: a matching or minimums in the ids of a market, and a year's quotas."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel, ValidationError

from knapmatch.io.formats.cells import Sheet, SheetRow, title
from knapmatch.io.formats.json_text import read_document
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.applying.conditions import Amounts, read_least
from knapmatch.io.tables.applying.layouts import owner_rows
from knapmatch.io.tables.applying.places import read_several_places
from knapmatch.io.tables.applying.placing import read_places
from knapmatch.io.tables.applying.roster import Amount, Roster
from knapmatch.io.tables.names import Names
from knapmatch.io.tables.proposing.columns import pair_columns
from knapmatch.io.tables.proposing.headers import joined, with_header
from knapmatch.io.tables.proposing.proposal import Proposal, distinct_cells
from knapmatch.io.tables.proposing.rosters import propose_ids, roster_table
from knapmatch.io.tables.proposing.rows import skip_summaries
from knapmatch.io.tables.proposing.sides import Side
from knapmatch.io.tables.proposing.small_tables import NO_PLACE, propose_least, propose_places
from knapmatch.io.tables.proposing.text import propose_text
from knapmatch.io.tables.proposing.words import COUNTER, NEVER_AMOUNTS, TOTAL, as_unlimited, is_summary
from knapmatch.io.tables.reading import Reading, TableReading
from knapmatch.io.tables.sources import Sources
from knapmatch.io.tables.table import Table
from knapmatch.model.admissions.terms import WITHDRAWN
from knapmatch.model.basics.ids import Ids, fold, ids_as_text
from knapmatch.model.basics.types import AnyId, Given, JsonObject, LocalityId
from knapmatch.model.basics.wording import count, quote, some
from knapmatch.model.errors import refusal
from knapmatch.model.market import family_core_of, nouns_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of

_RECORD = re.compile(r"\b(?:fy ?\d+|20\d\d|last year|previous|arrivals)\b")  # in the header of no quota


def _alone(name: str, source: Given, log: ReadingLog) -> Proposal:
    """A proposal for one table. No settings reach it, so its doubts offer none."""
    sources = Sources(name, Path(), log)
    log.has_settings = False
    proposal = Proposal(Reading(), sources, log)
    proposal.reading.tables[name] = TableReading(file=sources.adopt(name, source))
    propose_text(proposal, name)
    return proposal


def _applied(proposal: Proposal) -> Table:
    ((name, how),) = proposal.reading.tables.items()
    return Table(name, proposal.sources.sheet(name, how, proposal.log), how, proposal.log)


def load_table(name: str, source: Given, log: ReadingLog) -> Table:
    """Read a table under its header, with nothing yet said of its columns. Spaces may separate them."""
    proposal = _alone(name, source, log)
    rows = proposal.sheet(name).rows
    if proposal.sources.is_text(proposal.reading.how(name).file) and all(len(row.cells) == 1 for row in rows):
        proposal.reading.tables[name].separator = "space" if rows and " " in rows[0].cell(0) else ","
    with_header(proposal, name)
    table = _applied(proposal)
    log.problems.check()
    return table


def _names(ids: Ids, log: ReadingLog) -> Names:
    return Names(ids.noun, (ids[index] for index in ids.given), "the market", log)


def load_matching(source: Given, market: AnyMarket, log: ReadingLog, is_earlier: bool = False) -> Matching:
    """Read a matching in the market's own ids.

    One that `is_earlier` may name families and localities that have gone, and lack those that are new.
    """
    sides = kind_of(market).sides
    is_json = isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".json"
    document = read_document(Path(source), log) if is_json else {}
    is_several = kind_of(market).takes_several
    proposal = _alone(
        "matching", _json_sheet(Path(source), document, list(sides), is_several) if is_json else source, log
    )
    who, *parts = (_names(ids, log) for ids in sides.values())
    table = joined(proposal, "matching", who, parts[0])
    if is_earlier:
        who, parts[0] = map(
            _with_those_gone, (table, table), (who, parts[0]), pair_columns(table, who, parts[0])
        )
    if table.width == 1 and table.titles:
        raise refusal(table.place, "expected the columns family and locality")
    theirs = title(nouns_of(market).reworded("locality"))  # how the workbook of a result heads that column
    if theirs != "locality" and theirs in table.titles:
        proposal.fill_columns(table, item=[table.titles.index(theirs)])
    propose_places(proposal, "matching", who, parts[0])
    table = _applied(proposal)
    read = read_several_places if is_several else read_places
    places = _holdings(table, who, parts) if len(parts) > 1 else read(table, who, parts[0])
    log.problems.check()
    if is_earlier:
        return Matching(places)
    if absent := [name for name in who.ids if name not in places]:
        table.notice(f"no row for {count(len(absent), who.noun)}, taken to be unplaced ({some(absent)})")
    details: JsonObject = {"through_institutions": True} if len(parts) > 1 else {}
    details = details or _terms(Path(str(source)), document)
    if withdrawn := [name for name in _noted_as_withdrawn(table, who) if places.get(name) is None]:
        details["withdrawn"] = withdrawn
    return Matching({name: places.get(name) for name in who.ids}, details=details)


def _noted_as_withdrawn(table: Table, families: Names) -> list[AnyId]:
    if "note" not in table.titles:
        return []
    note = table.titles.index("note")
    rows = (row for row in table.rows if WITHDRAWN in row.cell(note))
    return [families.get(row.cell(table.column_or("id", 0))) for row in rows]


def _with_those_gone(table: Table, names: Names, column: int) -> Names:
    texts = {fold(text): text for row in table.rows if names.get(text := row.cell(column)) is None}
    gone = [text for key, text in texts.items() if key not in NO_PLACE and not is_summary(key)]
    return Names(names.noun, [*names.ids, *gone], names.home, table.log)


class _StoredTerms(BaseModel):
    """The details by which a stored matching is judged."""

    lifts: list[tuple[str | int, str | int]] = []
    reserves_first: bool = True
    withdrawn: list[str | int] = []


def _terms(path: Path, document: JsonObject) -> JsonObject:
    """Return the terms of a round, from a matching's own file or from the last step of a result."""
    if "format_version" not in document:
        return {}
    steps = document.get("steps")
    last = steps[-1] if isinstance(steps, list) and steps and isinstance(steps[-1], dict) else document
    try:
        return _StoredTerms.model_validate(last.get("details", {})).model_dump(
            mode="json", exclude_defaults=True
        )
    except ValidationError as error:
        keys = some(dict.fromkeys(each["loc"][0] for each in error.errors() if each["loc"])) or "details"
        raise refusal(path, f"its {keys} are not as knapmatch writes them") from None


def _json_sheet(path: Path, document: JsonObject, header: list[str], is_several: bool) -> Sheet:
    is_wrapped = "format_version" in document or isinstance(document.get("matching"), dict)
    places = document.get("matching") if is_wrapped else document
    if not isinstance(places, dict):
        raise refusal(path, "it holds no matching")
    rows = [SheetRow(1, header)]
    for name, place in ids_as_text(places).items():
        cells = place if isinstance(place, list) else [place]
        if place in (None, ""):
            cells = []
        are_ids = all(isinstance(cell, str) and cell for cell in cells)
        if not name or not (is_several or len(cells) in (0, len(header) - 1)) or not are_ids:
            raise refusal(path, f"{quote(name)} cannot be matched to {quote(place)}")
        for row in [[cell] for cell in cells] if is_several and cells else [cells]:
            rows.append(SheetRow(len(rows) + 1, [name, *row]))
    return Sheet(str(path), rows)


def _holdings(table: Table, households: Names, sides: list[Names]) -> dict[AnyId, tuple[AnyId, ...] | None]:
    """Each household's apartment and institution."""
    columns = [
        default if (at := table.headed(side.noun)) is None else at for default, side in enumerate(sides, 1)
    ]
    return {
        household: tuple(
            side.find(row.cell(at), table.label, row.number) for side, at in zip(sides, columns, strict=True)
        )
        if any(map(row.cell, columns))
        else None
        for household, row in owner_rows(table, households).items()
    }


def load_minimums(path: Path, market: AnyMarket, log: ReadingLog) -> dict[LocalityId, Amounts]:
    """Read a table of the least that each locality of a market must take."""
    spec = family_core_of(market).spec
    proposal, localities = _alone("minimums", path, log), _names(spec.localities, log)
    propose_least(proposal, "minimums", localities, spec.dimensions)
    minimums = read_least(_applied(proposal), localities, spec.dimensions)
    log.problems.check()
    return minimums


def load_quotas(
    path: Path, log: ReadingLog, dimensions: Sequence[str] | None = None
) -> tuple[list[str], dict[LocalityId, dict[str, Amount]]]:
    """Return the dimensions, by default the columns of numbers, and each locality's quota in them."""
    proposal = _alone("localities", path, log)
    table = propose_ids(proposal, roster_table(proposal, "localities", []), "locality", [])
    if dimensions is None:
        columns = _columns_of_quotas(proposal, table)
    else:
        others = ["capacity"] if len(dimensions) == 1 else []
        columns = {name: at for name in dimensions if (at := table.headed(name, *others)) is not None}
    if not columns:
        cure = f"head one {some(dimensions or ['with the name of each dimension'])}"
        raise refusal(table.place, "there is no column of quotas", "missing", cure=cure)
    skip_summaries(proposal, table, table.column_or("id", 0), list(columns.values()))
    proposal.explain(table, distinct_cells(table, list(columns.values())), as_unlimited)
    table = _applied(proposal)
    used = {*table.columns("id"), *columns.values()}
    if unused := [text for i, text in enumerate(table.header.cells) if text and i not in used]:
        table.notice(f"skipped columns that are not used ({some(map(quote, unused))})")
    roster = Roster(table, "locality")
    amounts = zip(*(roster.amounts([at], unlimited=True) for at in columns.values()), strict=True)
    log.problems.check()
    return list(columns), {
        name: dict(zip(columns, row, strict=True)) for name, row in zip(roster.rows, amounts, strict=True)
    }


def possible_limits(path: Path, log: ReadingLog) -> dict[str, bool]:
    """Each column of numbers in a table of quotas, and whether it looks like a limit rather than a record."""
    proposal = _alone("localities", path, log)
    table = propose_ids(proposal, roster_table(proposal, "localities", []), "locality", [])
    side = Side(table)
    likely = [i for i in side.numeric if i not in side.headed(COUNTER) + side.headed(NEVER_AMOUNTS)]
    likely = [i for i in likely if not _RECORD.search(table.title_of(i))] or likely
    likely = [i for i in likely if not TOTAL.fullmatch(table.title_of(i))] or likely
    return {table.header.cell(i): i in likely for i in side.numeric if table.header.cell(i)}


def _columns_of_quotas(proposal: Proposal, table: Table) -> dict[str, int]:
    side = Side(table)
    numeric = [i for i in side.numeric if i not in side.headed(COUNTER) + side.headed(NEVER_AMOUNTS)]
    if [table.title_of(i) for i in numeric] == ["capacity"]:
        return {"size": numeric[0]}
    dated = [i for i in numeric if _RECORD.search(table.title_of(i))]
    if dated and dated != numeric:
        records = some(quote(table.name_of(i)) for i in dated)
        cure = "start a new ledger, and name the limits with --limits"
        proposal.warn(table, f"{records} is taken as a limit; if it is only a record, {cure}")
    return {table.header.cells[i]: i for i in numeric}
