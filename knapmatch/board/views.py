"""The session as the page is given it. A cohort's families and localities go by their indices."""

import dataclasses
import math
from collections.abc import Collection

import numpy as np

from knapmatch.board.adjusting import ledger_entry_to_undo
from knapmatch.board.admitting import queues_view
from knapmatch.board.cohort import Cohort
from knapmatch.board.draft import Draft
from knapmatch.board.files_view import files_view
from knapmatch.board.jobs import Job
from knapmatch.board.results import against_best, remarks, suggestions
from knapmatch.board.session import UNASKED, Session
from knapmatch.board.year_view import editable, year_view
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import JsonObject, LocalityId
from knapmatch.model.basics.wording import SIMULATED
from knapmatch.model.errors import InputError
from knapmatch.model.market import core_of, is_two_sided, nouns_of
from knapmatch.model.results.changes import change_sentences, diff
from knapmatch.model.results.check import Fault
from knapmatch.report.summary import SYNTHETIC


def state_view(session: Session) -> JsonObject:
    """All that the page draws: the first page, or else the open cohort."""
    nouns = _nouns(session)
    view = {
        "revision": session.store.revision,
        "message": session.message,
        "officer": session.usual_officer,
        "nouns": {"words": nouns.words, "kept": nouns.kept},
        "year": session.open_year and year_view(session.open_year),
        "quota_columns": list(session.quotas.columns.items()),
        "learning": session.learner.view() | {"combine": session.scorer and session.scorer.combine},
        "is_busy": session.writing is not None or session.learner.is_learning,
    }
    if (cohort := session.cohort) is None:
        return view | {"start": _start_view(session)}
    history = session.history
    draft = history.present or cohort.blank()
    undoes_entry = ledger_entry_to_undo(session, draft) is not None
    steps = {
        "can_undo": undoes_entry or history.can_step(-1),
        "can_redo": not undoes_entry and history.can_step(1),
        "corrections": session.corrections,
    }
    return view | {
        "board": _board_view(session, cohort, draft) | steps,
        "job": session.job and _job_view(session.job, cohort, draft),
        "is_busy": view["is_busy"] or (cohort.variant(draft).yardstick is None and session.job is None),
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


def _start_view(session: Session) -> JsonObject:
    intake = session.intake
    read = intake.reading()
    if session.year is not None and is_two_sided(read.market):
        try:  # so that the counts and the worked sentence are those of the room that is left
            read = dataclasses.replace(read, market=session.year.market(read.market))
        except InputError as error:
            read = dataclasses.replace(read, market=None, problems=error.problems)
    return files_view(read, [file.name for file in intake.uploads.files()]) | {
        "given": session.given and session.given.name,
        "can_take_back": len(intake.choices()) > 1,
        "years": [{"name": path.stem, "path": str(path)} for path in session.shelf.years()],
        "cohorts": session.shelf.cohorts(),
    }


def _board_view(session: Session, cohort: Cohort, draft: Draft) -> JsonObject:
    variant = cohort.variant(draft)
    adviser = variant.adviser
    core = adviser.core
    found = cohort.faults(draft)
    is_judged = not found and session.history.present is not None
    cost = against_best(cohort, draft, variant.yardstick) if variant.yardstick and is_judged else (None, "")
    is_by_priority = cohort.goals[cohort.goal_of(draft)].step is not None and not cohort.has_copies
    caveats = {SYNTHETIC: cohort.is_synthetic, SIMULATED: core.spec.simulated_preferences}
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
        "queues": queues_view(cohort, draft) if is_judged and is_by_priority else {},
        "totals": adviser.totals(draft.assignment),
        "against_best": {"share": cost[0], "words": cost[1]},
        "advice": [each._asdict() for each in suggestions(cohort, draft)] if is_judged else [],
        "goal": cohort.goal_of(draft),
        "goals": [[name, goal.label] for name, goal in cohort.goals.items()],
        "faults": list(map(_in_short, found)),
        "dial": draft.dial,
        "untraded": draft.untraded and adviser.totals(np.array(draft.untraded)),
        "families": _families_view(cohort, draft, fits=not found),
        "localities": _localities_view(session, draft, {witness.get("locality") for witness, _ in found}),
    }


def _families_view(cohort: Cohort, draft: Draft, fits: bool) -> list[JsonObject]:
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


def _localities_view(session: Session, draft: Draft, faulty: Collection[LocalityId]) -> list[JsonObject]:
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


def _job_view(job: Job[Draft], cohort: Cohort, draft: Draft) -> JsonObject:
    # A job that is accepted without asking counts as running until that has happened.
    is_running = job.is_running or (job.result is not None and job.title in UNASKED)
    view: JsonObject = {"title": job.title, "is_running": is_running, "error": job.error}
    if is_running or job.result is None:
        return view | {"progress": job.progress, "seconds": round(job.seconds)}
    variant = cohort.variant(draft)
    before, after = (variant.adviser.core.named(each.assignment) for each in (draft, job.result))
    summary, *sentences = change_sentences(diff(variant.market, before, after))
    return view | {
        "summary": summary,
        "changes": sentences,
        "is_another_goal": cohort.goal_of(job.result) != cohort.goal_of(draft)
        or job.result.terms != draft.terms,
        "caveat": job.result.caveat,
        "totals": variant.adviser.totals(job.result.assignment),
    }


def alternatives_view(session: Session, family: int) -> JsonObject:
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
