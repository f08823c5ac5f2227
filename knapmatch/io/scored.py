"""Giving scores to a market that has its people's traits, from a learnt model."""

from pathlib import Path
from typing import NamedTuple

from knapmatch.io.formats.cells import Sheet, SheetRow, cell_text
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.outcome_model import load_learnt
from knapmatch.io.tables.applying.roster import Roster
from knapmatch.io.tables.opening import Opening
from knapmatch.io.tables.people import people_in
from knapmatch.io.tables.single_tables import load_table
from knapmatch.io.tables.table import Table
from knapmatch.learning.learnt import Learnt
from knapmatch.learning.scoring import Scoring
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import FamilyId
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market, core_of

Members = dict[FamilyId, list[SheetRow]]


class Scorer(NamedTuple):
    """A model, and how it makes a family's score from its members'."""

    learnt: Learnt
    combine: str = "sum"


def scorer_in(path: Path | None, combine: str | None) -> Scorer | None:
    """From a command's ``--model`` and ``--combine``."""
    if path is None and combine is not None:
        raise InputError("--combine is for --model, which is not given")
    return None if path is None else Scorer(load_learnt(path, ReadingLog()), combine or "sum")


def scored(
    market: Market, opening: Opening | None, scorer: Scorer, log: ReadingLog
) -> tuple[Market, Scoring]:
    """The market with the model's scores, and what explains them. `opening` is how its tables were read."""
    spec = core_of(market).spec
    if spec.scores is not None:
        cause = f"this market has {'costs' if spec.has_costs else 'scores'} already"
        raise refusal(None, cause, cure="take them out, or use no model")
    table, members = (
        _from_columns(market) if opening is None or opening.reading is None else _from_roster(opening)
    )
    members = {family: rows for family, rows in members.items() if spec.families.knows(family)}
    people = people_in(table, [trait.name for trait in scorer.learnt.traits], members)
    scoring = Scoring(scorer.learnt, people, scorer.combine)
    log.notices.append(
        f"The scores are from the model {scorer.learnt.name}. {scorer.learnt.evaluation.verdict}"
    )
    log.notices.append(
        f"The model reads these columns as traits: {some(people.columns, len(people.columns))}."
    )
    if all(len(rows) == 1 for rows in members.values()) and (core_of(market).space.people > 1).any():
        log.notices.append("Each family has one row, so its score is that of one person, whatever its size.")
    for note in scoring.notes(market.localities):
        log.warn(note)
    name = scorer.learnt.name if scorer.combine == "sum" else f"{scorer.learnt.name} ({scorer.combine})"
    settings = {**spec.settings, "scored_by": name}
    return market.replace(scores=scoring.scores(market.localities), settings=settings), scoring


def _from_roster(opening: Opening) -> tuple[Table, Members]:
    """The table of families is read again, since a market keeps nothing of each member."""
    assert opening.reading is not None
    how = opening.reading.tables["families"]
    quiet = ReadingLog(aliases=opening.log.aliases)  # all that it would say has been said
    table = Table("families", opening.sources.sheet("families", how), how, quiet)
    return table, Roster(table, "family").members


def _from_columns(market: Market) -> tuple[Table, Members]:
    """A market with no tables has a row for each family: its own columns, and its sizes."""
    core = core_of(market)
    spec = core.spec
    sized = [d for d, name in enumerate(spec.dimensions) if name not in spec.family_columns]
    lines = [["family", *spec.family_columns, *(spec.dimensions[d] for d in sized)]]
    for index in spec.families.given:
        own = [cells.get(index) for cells in spec.family_columns.values()]
        sizes = [plain(core.space.exact_size(index, d)) for d in sized]
        lines.append(list(map(cell_text, [spec.families[index], *own, *sizes])))
    rows = [SheetRow(number, cells) for number, cells in enumerate(lines, 1)]
    table = load_table("families", Sheet("family_columns", rows), ReadingLog())
    return table, {family: [row] for family, row in zip(market.families, table.rows, strict=True)}
