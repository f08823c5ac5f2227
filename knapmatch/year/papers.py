"""What a year sends out: each locality's arrivals, each family's notice, and the year to date."""

from collections.abc import Sequence
from pathlib import Path

from knapmatch.io.output.encoding import workbook_bytes
from knapmatch.io.output.names import sheet_names
from knapmatch.io.output.papers import paper_files, write_papers_in
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Given
from knapmatch.report.notices import Addressee, arrival_rows
from knapmatch.report.page import Section, render
from knapmatch.report.standings import Standing
from knapmatch.year.history import year_events
from knapmatch.year.record import Snapshot
from knapmatch.year.status import Status


def write_papers(
    folder: Path,
    snapshot: Snapshot,
    status: Status,
    names: Sequence[Given] | None,
    template: str | None,
    ledger: Path,
) -> None:
    """Write them for the families that are named, or with None for all."""
    state = snapshot.state
    everyone = {
        family: Addressee(
            family,
            each.locality,
            each.house,
            dict(zip(state.dimensions, map(plain, each.size), strict=True)),
            each.columns,
            Standing(each.rank, each.passed_over),
            each.how,
            snapshot.entries[each.entry - 1].time[:10],
        )
        for family, each in state.families.items()
        if each.carried_to is None
    }
    wanted = everyone if names is None else state.require_families(names, ledger)
    titles = {title for each in state.families.values() for title in each.columns}
    nouns = Nouns(state.rules.nouns, [*state.families, *state.capacities, *state.dimensions, *titles])
    files = paper_files([everyone[family] for family in wanted if family in everyone], template, nouns)
    if names is None:
        files |= _year_to_date(snapshot, status, list(everyone.values()), nouns, ledger.stem)
    write_papers_in(folder, files, [ledger])


def _year_to_date(
    snapshot: Snapshot, status: Status, everyone: Sequence[Addressee], nouns: Nouns, name: str
) -> dict[str, bytes]:
    changes = (
        event for event in year_events(snapshot) if snapshot.entries[event.entry - 1].kind != "propose"
    )
    history: Rows = [["entry", "when", "who", "what", "why"], *map(list, changes)]
    tables = {"Localities": status.rows, "Families": arrival_rows(everyone), "History": history}
    sections = [Section(title, rows=rows, searchable=title != "Localities") for title, rows in tables.items()]
    names = sheet_names(map(nouns.reworded, tables))
    sheets = dict(zip(names, map(nouns.with_header, tables.values()), strict=True))
    return {
        "year to date.html": render(f"The year to date: {name}", status.sentences, sections, nouns=nouns),
        "year to date.xlsx": workbook_bytes(sheets),
    }
