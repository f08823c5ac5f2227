"""The session as the page is given it. Families and localities go by their indices."""

import math
from collections.abc import Collection

import numpy as np

from knapmatch.board.cohort import Cohort, Draft
from knapmatch.board.files_view import files_view
from knapmatch.board.jobs import Job
from knapmatch.board.session import PLACING, TRADING, Session
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import (
    Assignment,
    JsonObject,
    LocalityId,
)
from knapmatch.model.basics.wording import SIMULATED
from knapmatch.model.errors import InputError
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.changes import change_sentences, diff
from knapmatch.model.results.check import Fault
from knapmatch.model.results.feasibility import faults
from knapmatch.model.two_sided.reasons import Reasons
from knapmatch.report.summary import SYNTHETIC
from knapmatch.year.year import Year


def state_view(session: Session) -> JsonObject:
    session.refresh()
    view = {
        "revision": session.store.revision,
        "message": session.message,
        "year": session.year and _year_view(session.year),
    }
    if session.cohort is None:
        return view | {"start": _start_view(session)}
    states, at = session.history()
    draft = Draft(**states[at])
    history = {"can_undo": at > 0, "can_redo": at + 1 < len(states)}
    return view | {
        "board": _board_view(session.cohort, draft) | history,
        "job": session.job and _job_view(session.job, session.cohort, draft),
    }


def _year_view(year: Year) -> JsonObject:
    status = year.status()
    return {
        "sentences": status.sentences,
        "rows": status.rows,
        "time_gone": status.time_gone,
        "shares": list(status.shares.values()),
    }


def _start_view(session: Session) -> JsonObject:
    view = files_view(session.reading(), [file.name for file in session.uploads.files()])
    return view | {"given": session.given and session.given.name, "can_take_back": len(session.choices()) > 1}


def _board_view(cohort: Cohort, draft: Draft) -> JsonObject:
    drafts, assignment = cohort.market(draft)[1], draft.assignment
    core, spec = drafts.core, drafts.core.spec
    found = list(faults(core, assignment))
    reasons = {} if found else Reasons(core, assignment).why_unplaced()
    remarks = {} if found else cohort.remarks(draft)
    scores, ranks, locked = (
        drafts.scores(assignment).tolist(),
        drafts.ranks(assignment).tolist(),
        set(draft.locked),
    )
    sizes = core.space.plain_sizes.round(3).tolist()
    barred = drafts.barred(assignment).tolist()
    families = [
        {
            "id": f,
            "name": str(spec.families[f]),
            "at": draft.places[f],
            "size": sizes[f],
            "people": round(float(core.space.people[f]), 3),
            "score": None if math.isnan(scores[f]) else scores[f],
            "rank": ranks[f],
            "hold": "pinned" if f in spec.pinned else "locked" if f in locked else "",
            "barred": barred[f],
            "why": "it was left unplaced by hand"
            if f in locked and f in reasons
            else reasons.get(f) or remarks.get(spec.families[f], ""),
            "traits": {title: str(cells[f]) for title, cells in spec.family_columns.items() if f in cells},
        }
        for f in spec.families.given
    ]
    return {
        "name": cohort.name,
        "caveats": [SYNTHETIC] * cohort.is_synthetic + [SIMULATED] * spec.simulated_preferences,
        "notes": list(cohort.notes),
        "dimensions": spec.dimensions,
        "measure": "cost" if spec.has_costs else "score",
        "has_preferences": core.has_preferences,
        "totals": drafts.totals(assignment),
        "faults": list(map(_in_short, found)),
        "dial": draft.dial,
        "untraded": draft.untraded and drafts.totals(np.array(draft.untraded)),
        "families": families,
        "localities": _localities_view(
            cohort, core, assignment, {witness.get("locality") for witness, _ in found}
        ),
    }


def _in_short(fault: Fault) -> str:
    """The board shows who is at a locality, so they need not be named."""
    witness, sentence = fault
    is_overfull = witness.keys() == {"locality", "families", "cause"}
    return (
        f"{witness['locality']} cannot take all its families ({witness['cause']})."
        if is_overfull
        else sentence
    )


def _localities_view(
    cohort: Cohort, core: Core, assignment: Assignment, faulty: Collection[LocalityId]
) -> list[JsonObject]:
    spec, loads = core.spec, core.space.loads(assignment)
    quotas = {} if cohort.state is None else cohort.state.capacities
    return [
        {
            "id": k,
            "name": str(spec.localities[k]),
            "used": [core.space.amount(load, d) for d, load in enumerate(loads[k])],
            "capacity": [None if part is None else plain(part) for part in spec.capacities[k]],
            "editable": [
                "" if part is None else str(part)
                for part in quotas.get(spec.localities[k], spec.capacities[k])
            ],
            "faulty": spec.localities[k] in faulty,
        }
        for k in spec.localities.given
    ]


def _job_view(job: Job[Draft], cohort: Cohort, draft: Draft) -> JsonObject:
    # A job that is accepted without asking counts as running until that has happened.
    is_running = job.is_running or (job.result is not None and job.title in (PLACING, TRADING))
    view: JsonObject = {"title": job.title, "is_running": is_running, "error": job.error}
    if is_running or job.result is None:
        return view | {"progress": job.progress, "seconds": round(job.seconds)}
    market, drafts = cohort.market(draft)
    changes = diff(market, drafts.core.named(draft.assignment), drafts.core.named(job.result.assignment))
    summary, *sentences = change_sentences(changes)
    return view | {
        "summary": summary,
        "changes": sentences,
        "caveat": job.result.caveat,
        "totals": drafts.totals(job.result.assignment),
    }


def alternatives_view(session: Session, family: int) -> JsonObject:
    draft = session.draft
    drafts = session.opened.market(draft)[1]
    if not 0 <= family < drafts.core.n:
        raise InputError("There is no such family.")
    locked = np.isin(np.arange(drafts.core.n), draft.locked)
    return {"alternatives": drafts.alternatives(draft.assignment, family, locked)}
