"""The session as the page is given it. A cohort's families and localities go by their indices."""

import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import Literal, TypedDict

import numpy as np

from knapmatch.board.adjusting import ledger_entry_to_undo
from knapmatch.board.admitting import QueueView, queues_view
from knapmatch.board.cohort import Cohort
from knapmatch.board.draft import Draft
from knapmatch.board.files_view import FilesView, files_view
from knapmatch.board.jobs import Job
from knapmatch.board.learner import LearnerView
from knapmatch.board.results import against_best, remarks, suggestions
from knapmatch.board.session import UNASKED, Session
from knapmatch.board.shelf import ShelvedCohortView
from knapmatch.board.year_view import YearView, editable, year_view
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import LocalityId
from knapmatch.model.basics.wording import SIMULATED
from knapmatch.model.changes import change_sentences, diff
from knapmatch.model.check import Fault
from knapmatch.model.errors import InputError
from knapmatch.model.market import core_of, is_two_sided, nouns_of
from knapmatch.model.results.figures import Figures
from knapmatch.report.alternatives import Alternative
from knapmatch.report.summary import SYNTHETIC


class NounsView(TypedDict):
    words: dict[str, str]
    kept: list[str]


class LearningView(LearnerView):
    combine: str | None


class ShelvedYearView(TypedDict):
    name: str
    path: str


class StartView(FilesView):
    given: str | None  # the name of the market on the command line
    can_take_back: bool
    years: list[ShelvedYearView]
    cohorts: list[ShelvedCohortView]


class FamilyView(TypedDict):
    id: int
    name: str
    at: int
    size: list[float]
    people: float
    score: float | None
    rank: int  # 0 if its place is not in its list
    hold: str  # "locked", "pinned", "withdrawn" or blank
    barred: bool
    why: str
    timetable: str | None
    traits: dict[str, str]


class LocalityView(TypedDict):
    id: int
    name: str
    used: list[float]
    capacity: list[float | None]
    editable: list[str]
    faulty: bool


class AgainstBestView(TypedDict):
    share: float | None
    words: str


class AdviceView(TypedDict):
    text: str
    action: str


class DraftView(TypedDict):
    name: str
    is_batch: bool
    holds_room: bool
    caveats: list[str]
    notes: list[str]
    dimensions: Sequence[str]
    measure: Literal["cost", "score"]
    has_preferences: bool
    may_trade: bool
    has_copies: bool
    is_by_priority: bool
    queues: dict[int, QueueView]
    totals: Figures
    against_best: AgainstBestView
    advice: list[AdviceView]
    goal: str
    goals: list[tuple[str, str]]  # each with its name on the page
    faults: list[str]
    dial: float | None
    untraded: Figures | None
    families: list[FamilyView]
    localities: list[LocalityView]


class BoardView(DraftView):
    can_undo: bool
    can_redo: bool
    corrections: list[str]


class JobView(TypedDict):
    title: str
    is_running: bool
    error: str | None


class ProgressView(JobView):
    """A job that has no result to show."""

    progress: str
    seconds: int


class ProposalView(JobView):
    """A job whose result waits to be accepted."""

    summary: str
    changes: list[str]
    is_another_goal: bool
    caveat: str
    totals: Figures


class CommonState(TypedDict):
    revision: int
    message: str
    officer: str
    nouns: NounsView
    year: YearView | None
    quota_columns: list[tuple[str, bool]]  # each with whether it looks like a limit
    learning: LearningView
    is_busy: bool


class StartState(CommonState):
    start: StartView


class BoardState(CommonState):
    board: BoardView
    job: ProgressView | ProposalView | None


class AlternativesView(TypedDict):
    alternatives: list[Alternative]
    traits: list[str]  # for each locality, what the model makes of the family there


def state_view(session: Session) -> StartState | BoardState:
    """All that the page draws: the first page, or else the open cohort."""
    nouns = _nouns(session)
    view: CommonState = {
        "revision": session.store.revision,
        "message": session.message,
        "officer": session.usual_officer,
        "nouns": {"words": nouns.words, "kept": nouns.kept},
        "year": year_view(session.open_year) if session.open_year else None,
        "quota_columns": list(session.quotas.columns.items()),
        "learning": {**session.learner.view(), "combine": session.scorer.combine if session.scorer else None},
        "is_busy": session.writing is not None or session.learner.is_learning,
    }
    if (cohort := session.cohort) is None:
        return {**view, "start": _start_view(session)}
    history = session.history
    draft = history.present or cohort.blank()
    undoes_entry = ledger_entry_to_undo(session, draft) is not None
    board: BoardView = {
        **_board_view(session, cohort, draft),
        "can_undo": undoes_entry or history.can_step(-1),
        "can_redo": not undoes_entry and history.can_step(1),
        "corrections": session.corrections,
    }
    return {
        **view,
        "board": board,
        "job": _job_view(session.job, cohort, draft) if session.job else None,
        "is_busy": view["is_busy"] or (cohort.variant(draft).best_score is None and session.job is None),
    }


def _nouns(session: Session) -> Nouns:
    given = core_of(session.cohort.base).spec.settings.get("nouns") if session.cohort else None
    if session.open_year is None:
        return nouns_of(session.cohort.base) if session.cohort else Nouns(session.nouns)
    status = session.open_year.status
    arriving = session.cohort.base.families if session.cohort else ()
    return Nouns(
        given or status.nouns or session.nouns,
        [*arriving, *status.families, *status.quotas, *status.dimensions],
    )


def _start_view(session: Session) -> StartView:
    intake = session.intake
    read = intake.reading()
    if session.year is not None and is_two_sided(read.market):
        try:  # so that the counts and the worked sentence are those of the room that is left
            read = dataclasses.replace(read, market=session.year.market(read.market))
        except InputError as error:
            read = dataclasses.replace(read, market=None, problems=error.problems)
    return {
        **files_view(read, [file.name for file in intake.uploads.files()]),
        "given": session.given.name if session.given else None,
        "can_take_back": len(intake.choices()) > 1,
        "years": [{"name": path.stem, "path": str(path)} for path in session.shelf.years()],
        "cohorts": session.shelf.cohorts(),
    }


def _board_view(session: Session, cohort: Cohort, draft: Draft) -> DraftView:
    variant = cohort.variant(draft)
    adviser = variant.adviser
    core = adviser.core
    found = cohort.faults(draft)
    is_judged = not found and session.history.present is not None
    cost = against_best(cohort, draft, variant.best_score) if variant.best_score and is_judged else (None, "")
    is_by_priority = cohort.goals[cohort.goal_of(draft)].step is not None and not cohort.has_copies
    caveats = {SYNTHETIC: cohort.is_synthetic, SIMULATED: core.spec.simulated_preferences}
    queues = queues_view(cohort, draft) if is_judged and is_by_priority else {}
    advice = suggestions(cohort, draft) if is_judged else []
    return {
        "name": cohort.name,
        "is_batch": cohort.year is not None,
        "holds_room": cohort.holds_room,
        "caveats": [text for text, applies in caveats.items() if applies],
        "notes": list(dict.fromkeys([*cohort.notes, *variant.doubts])),
        "dimensions": core.spec.dimensions,
        "measure": "cost" if core.spec.has_costs else "score",
        "has_preferences": core.has_preferences,
        "may_trade": core.has_preferences and not core.spec.reserves and not cohort.has_copies,
        "has_copies": cohort.has_copies,
        "is_by_priority": is_by_priority,
        "queues": queues,
        "totals": adviser.totals(draft.assignment),
        "against_best": {"share": cost[0], "words": cost[1]},
        "advice": [{"text": each.text, "action": each.action} for each in advice],
        "goal": cohort.goal_of(draft),
        "goals": [(name, goal.label) for name, goal in cohort.goals.items()],
        "faults": list(map(_in_short, found)),
        "dial": draft.dial,
        "untraded": adviser.totals(np.array(draft.untraded)) if draft.untraded else None,
        "families": _families_view(cohort, draft, fits=not found),
        "localities": _localities_view(session, draft, {witness.get("locality") for witness, _ in found}),
    }


def _families_view(cohort: Cohort, draft: Draft, fits: bool) -> list[FamilyView]:
    adviser = cohort.variant(draft).adviser
    core, spec, assignment = adviser.core, adviser.core.spec, draft.assignment
    reasons = cohort.reasons(draft) if fits else {}
    reasons |= remarks(cohort, draft)
    reasons |= {f: "it was left unplaced by hand" for f in draft.locked if assignment[f] == UNPLACED}
    holds = dict.fromkeys(draft.locked, "locked") | dict.fromkeys(spec.pinned, "pinned")
    holds |= dict.fromkeys(spec.terms.withdrawn, "withdrawn")
    timetables = cohort.timetables(draft)
    scores = adviser.scores(assignment).tolist()
    ranks = adviser.ranks(assignment).tolist()
    barred = adviser.barred(assignment).tolist()
    sizes = core.space.plain_sizes.round(3).tolist()
    return [
        {
            "id": f,
            "name": str(spec.families[f]),
            "at": draft.places[f],
            "size": sizes[f],
            "people": round(float(core.space.people[f]), 3),
            "score": None if math.isnan(scores[f]) else scores[f],
            "rank": ranks[f],
            "hold": holds.get(f, ""),
            "barred": barred[f],
            "why": reasons.get(f, ""),
            "timetable": timetables.get(f),
            "traits": {title: str(cells[f]) for title, cells in spec.family_columns.items() if f in cells},
        }
        for f in spec.families.given
    ]


def _in_short(fault: Fault) -> str:
    """The board shows who is at a locality, so they need not be named."""
    witness, sentence = fault
    if witness.keys() == {"locality", "families", "cause"}:
        return f"{witness['locality']} cannot take all its families ({witness['cause']})."
    return sentence


def _localities_view(session: Session, draft: Draft, faulty: Collection[LocalityId]) -> list[LocalityView]:
    core = core_of(session.opened.variant(draft).market)
    spec = core.spec
    loads = core.space.loads(draft.assignment)
    quotas = session.open_year.status.quotas if session.open_year else {}
    return [
        {
            "id": k,
            "name": str(spec.localities[k]),
            "used": [core.space.amount(load, d) for d, load in enumerate(loads[k])],
            "capacity": [None if part is None else plain(part) for part in spec.capacities[k]],
            "editable": editable(quotas.get(spec.localities[k], spec.capacities[k])),
            "faulty": spec.localities[k] in faulty,
        }
        for k in spec.localities.given
    ]


def _job_view(job: Job[Draft], cohort: Cohort, draft: Draft) -> ProgressView | ProposalView:
    # A job that is accepted without asking counts as running until that has happened.
    is_running = job.is_running or (job.result is not None and job.title in UNASKED)
    view: JobView = {"title": job.title, "is_running": is_running, "error": job.error}
    if is_running or job.result is None:
        return {**view, "progress": job.progress, "seconds": round(job.seconds)}
    variant = cohort.variant(draft)
    before, after = (variant.adviser.core.named(each.assignment) for each in (draft, job.result))
    summary, *sentences = change_sentences(diff(variant.market, before, after))
    return {
        **view,
        "summary": summary,
        "changes": sentences,
        "is_another_goal": cohort.goal_of(job.result) != cohort.goal_of(draft)
        or job.result.terms != draft.terms,
        "caveat": job.result.caveat,
        "totals": variant.adviser.totals(job.result.assignment),
    }


def alternatives_view(session: Session, family: int) -> AlternativesView:
    """Where else a family could go."""
    draft = session.draft
    adviser = session.opened.variant(draft).adviser
    if not 0 <= family < adviser.core.n:
        raise InputError("There is no such family.")
    spec = adviser.core.spec
    scoring = session.opened.scoring
    is_explained = scoring is not None and scoring.has(spec.families[family])
    return {
        "alternatives": session.opened.alternatives(draft, family),
        "traits": scoring.sentences(spec.families[family], spec.localities.names)
        if scoring and is_explained
        else [],
    }
