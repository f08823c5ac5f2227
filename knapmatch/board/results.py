"""What the board says of a draft that fits, on the page and in the files alike."""

import dataclasses
from typing import NamedTuple

from knapmatch.board.best_score import BestScore
from knapmatch.board.cohort import Cohort
from knapmatch.board.draft import Draft
from knapmatch.io.output.papers import paper_files
from knapmatch.io.output.results import run_document, run_files
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Places
from knapmatch.model.market import Market, core_of, nouns_of
from knapmatch.pipeline.advice import room_unused
from knapmatch.pipeline.running import run
from knapmatch.report.notices import addressees
from knapmatch.year.history import by_hand

_YEAR_CHANGED = "The year has changed since this was placed. Placing afresh would take that into account."


class Suggestion(NamedTuple):
    """A piece of advice, and the action that the page offers with it, if there is one."""

    text: str
    action: str = ""


def suggestions(cohort: Cohort, draft: Draft) -> list[Suggestion]:
    """All the advice that the terminal would give on this placement."""
    variant = cohort.variant(draft)
    core = core_of(variant.market)
    more = variant.best_score.more_people(core, draft.assignment) if variant.best_score else []
    notes = draft.notes if draft.noted_at == cohort.entry else [_YEAR_CHANGED]
    unused = [] if cohort.has_copies else room_unused(core, draft.assignment)
    return [
        *(Suggestion(advice.fact, "people") for advice in more),
        *(Suggestion(advice.fact, "fill") for advice in unused),
        *map(Suggestion, filter(None, [draft.caveat, *notes])),
    ]


def against_best(cohort: Cohort, draft: Draft, best_score: BestScore) -> tuple[float | None, str]:
    """How far the draft falls short of the best: as a share, and in words."""
    share, words = best_score.cost(core_of(cohort.variant(draft).market), draft.assignment)
    if share and cohort.year is not None:
        words += " That is for this batch alone, with no room held for later arrivals."
    return share, words


def remarks(cohort: Cohort, draft: Draft) -> dict[int, str]:
    """For some families, a few true words on why they are where they are."""
    localities = core_of(cohort.base).spec.localities

    def named(locality: int) -> object:
        return None if locality == UNPLACED else localities[locality]

    held = draft.remarks if draft.noted_at == cohort.entry else {}
    moved = {f: by_hand(named(was), named(draft.places[int(f)])) for f, was in draft.proposed.items()}
    return {int(family): text for family, text in (held | moved).items()}


def placed_on_the_board(market: Market, matching: Places) -> Places:
    """The step that a report names as having made the placement."""
    return matching


def result_files(cohort: Cohort, draft: Draft) -> dict[str, bytes]:
    """The workbook, the report and their plain twins."""
    variant = cohort.variant(draft)
    core = core_of(variant.market)
    result = run(
        cohort.market(draft), [(placed_on_the_board, {"matching": cohort.matching(draft)})], check_time=2
    )
    _, cost = against_best(cohort, draft, variant.measure())
    notes = tuple(filter(None, [cost, *(each.text for each in suggestions(cohort, draft))]))
    told = {core.spec.families[family]: text for family, text in remarks(cohort, draft).items()}
    options = {"synthetic": cohort.is_synthetic, "input_notes": list(cohort.notes)}
    result = dataclasses.replace(
        result,
        name=cohort.name,
        steps=(dataclasses.replace(result.steps[0], notes=notes),),
        remarks={} if cohort.has_copies else told,
        options={**result.options, **options},
    )
    return run_files(result, run_document(result))


def papers(cohort: Cohort, draft: Draft, template: str | None) -> dict[str, bytes]:
    """A sheet for each locality and a notice for each family, for a cohort that is in no year."""
    market = cohort.market(draft)
    cohort.matching(draft)  # refuses a draft that does not fit
    families = addressees(core_of(market, "papers"), draft.assignment, set(map(int, draft.proposed)))
    return paper_files(families, template, nouns_of(market))
