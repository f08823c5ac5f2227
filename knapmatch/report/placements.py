"""A run as the tables that are circulated: who goes where, and who traded."""

from collections.abc import Iterable, Mapping

from knapmatch.model.basics.rows import Rows, text_or_blank
from knapmatch.model.basics.types import FamilyId
from knapmatch.model.changes import Change
from knapmatch.model.protocol import kind_of
from knapmatch.pipeline.results import Run
from knapmatch.report.names import plain_name


def placement_rows(run: Run, reasons: Mapping[FamilyId, str]) -> Rows:
    """Return the table of who goes where, with notes. `reasons` says why each unplaced family is so."""
    assert run.matching is not None
    notes = {**run.remarks, **reasons}
    for family, before, _, change in run.changes or ():
        wordings = {"moved": f"moved from {before}", "lost": f"lost its place at {before}"}
        what = wordings.get(change, "newly placed")
        notes[family] = "; ".join(filter(None, (what, notes.get(family))))
    if run.status == "interrupted":
        notes = {
            who: f"interrupted run; {notes[who]}" if who in notes else "interrupted run"
            for who in run.matching
        }
    return kind_of(run.market).placements(run.matching, run.endowment, notes)


def trade_rows(run: Run) -> Rows:
    """Return a table of every move that was made in a trade, step by step."""

    def place(name: object) -> str:
        return "unplaced" if name is None else str(name)

    rows = (
        [plain_name(step.name), trade.cycle, str(trade.family), place(trade.origin), place(trade.destination)]
        for step in run.steps
        for trade in step.trades
    )
    return [["step", "trade", "family", "from", "to"], *rows]


def change_rows(changes: Iterable[Change]) -> Rows:
    """Return a table of the changes from an earlier matching, with a row for each."""
    return [list(Change._fields), *(list(map(text_or_blank, change)) for change in changes)]
