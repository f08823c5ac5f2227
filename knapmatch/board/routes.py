"""The page's requests, each checked and handed on."""

import datetime
from collections.abc import Callable, Iterable
from functools import partial

from flask import Blueprint, Response, jsonify, request
from pydantic import BaseModel, ConfigDict, Field

from knapmatch.board import adjusting, choosing, results, year_actions
from knapmatch.board.admitting import chances_file, given_up
from knapmatch.board.session import TRADING, Session
from knapmatch.board.uploads import ReadFiles
from knapmatch.board.views import alternatives_view, state_view
from knapmatch.board.year_view import FoundView, HistoryView, TemplateView, found_view, history_view
from knapmatch.io.outcome_model import MODEL_FILES
from knapmatch.io.output.papers import zip_bytes
from knapmatch.io.output.results import RUN_FILES
from knapmatch.io.tables.reading import Document
from knapmatch.io.tables.sources import Part
from knapmatch.learning.scoring import COMBINING
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import JsonObject
from knapmatch.model.errors import choose
from knapmatch.report.notices import usual_template

_PATIENCE = 0.4  # seconds that a request waits for a job, so that a quick one needs no second request


class _Request(BaseModel):
    """The fields of every action. Each reads those that it needs."""

    model_config = ConfigDict(strict=True, extra="forbid")

    revision: int
    source: str = "uploads"
    family: int = -1
    locality: int = UNPLACED
    amounts: list[str | None] = Field(default_factory=list)
    keep_score: float | None = Field(default=None, ge=0, le=1)
    name: str | None = None
    names: list[str] = Field(default_factory=list)
    sheet: str | None = None
    tables: list[str] = Field(default_factory=list)
    value: str = ""
    changes: JsonObject = Field(default_factory=dict)
    labels: list[str | int] = Field(default_factory=list)
    is_skipped: bool = False
    why: str = ""
    by: str = ""
    entry: int = 0
    limits: dict[str, str] = Field(default_factory=dict)
    roles: dict[str, str] = Field(default_factory=dict)
    expected: int | None = None
    began: datetime.date | None = None

    @property
    def text(self) -> str:
        return self.name or ""

    @property
    def new_year(self) -> year_actions.NewYear:
        return year_actions.NewYear(self.text, self.limits, self.expected, self.began)


_Action = Callable[[Session, _Request], None]


def _choice(make: Callable[[ReadFiles, _Request], Document]) -> _Action:
    return lambda session, asked: session.intake.choose(make(session.intake.reading(), asked), asked.revision)


def _dial(session: Session, asked: _Request) -> None:
    session.start(TRADING, partial(session.opened.traded, keep_score=asked.keep_score), asked.revision)


def _mend(session: Session, asked: _Request) -> None:
    session.start(
        "Mending with the fewest moves", partial(session.opened.mended, by=session.officer), asked.revision
    )


def _afresh(session: Session, asked: _Request) -> None:
    session.start(
        "Placing afresh", partial(session.opened.afresh, goal=asked.name, by=session.officer), asked.revision
    )


def _clear_messages(session: Session, _: _Request) -> None:
    session.corrections = []
    session.message = ""


_ON_FILES: dict[str, _Action] = {
    "remove": lambda session, asked: session.intake.remove(asked.name, asked.revision),
    "change": _choice(lambda read, asked: choosing.with_changes(read, asked.changes)),
    "use": _choice(lambda read, asked: choosing.with_use(read, Part(asked.text, asked.sheet), asked.tables)),
    "role": _choice(lambda read, asked: choosing.with_role(read, asked.tables, asked.text, asked.value)),
    "row": _choice(
        lambda read, asked: choosing.with_row(read, "".join(asked.tables[:1]), asked.labels, asked.is_skipped)
    ),
    "forget": _choice(lambda read, asked: {}),
    "learn": lambda session, asked: session.learner.learn(asked.roles, asked.names),
    "forget-model": lambda session, _: session.learner.forget(),
    "combine": lambda session, asked: session.store.put(
        {"combine": choose("combine", asked.value, COMBINING)}, asked.revision
    ),
    "take-back": lambda session, asked: session.intake.take_back(asked.revision),
}
_ON_A_COHORT: dict[str, _Action] = {
    "open": lambda session, asked: session.open(asked.source, asked.revision),
    "close": lambda session, asked: session.close(asked.revision),
    "remove-cohort": lambda session, asked: session.shelf.remove_cohort(asked.source, asked.revision),
    "move": lambda session, asked: adjusting.move(session, asked.family, asked.locality, asked.revision),
    "lock": lambda session, asked: adjusting.lock(session, asked.family, asked.revision),
    "capacity": lambda session, asked: adjusting.set_capacity(
        session, asked.locality, asked.amounts, asked.why, asked.revision
    ),
    "nouns": lambda session, asked: adjusting.name_sides(session, asked.names, asked.revision),
    "undo": lambda session, asked: adjusting.undo(session, asked.revision),
    "redo": lambda session, asked: adjusting.redo(session, asked.revision),
    "start-over": lambda session, asked: adjusting.start_over(session, asked.revision),
    "mend": _mend,
    "afresh": _afresh,
    "fill": lambda session, asked: session.start(
        "Using the room left", session.opened.filled, asked.revision
    ),
    "withdraw": lambda session, asked: session.start(
        "Offering the place to those who wait",
        partial(given_up, session.opened, asked.family),
        asked.revision,
    ),
    "dial": _dial,
    "accept": lambda session, asked: session.accept(asked.revision),
    "dismiss": lambda session, _: session.dismiss(),
    "seen": _clear_messages,
    "confirm": lambda session, asked: adjusting.confirm(session, asked.why, asked.revision),
}
_ON_A_YEAR: dict[str, _Action] = {
    "year": lambda session, asked: year_actions.choose(session, asked.name, asked.revision),
    "start-year": lambda session, asked: year_actions.start(session, asked.new_year, asked.revision),
    "next-year": lambda session, asked: year_actions.carry_over(
        session, asked.new_year, asked.why, asked.revision
    ),
    "quota": lambda session, asked: year_actions.set_quota(
        session, asked.text, asked.amounts, asked.why, asked.revision
    ),
    "add-locality": lambda session, asked: year_actions.add_locality(
        session, asked.text, asked.amounts, asked.why, asked.revision
    ),
    "expected": lambda session, asked: year_actions.set_expected(
        session, asked.expected, asked.why, asked.revision
    ),
    "cancel": lambda session, asked: year_actions.cancel(session, asked.names, asked.why, asked.revision),
    "transfer": lambda session, asked: year_actions.transfer(
        session, asked.names, asked.name, asked.why, asked.revision
    ),
    "amend": lambda session, asked: year_actions.amend(
        session, asked.text, asked.amounts, asked.why, asked.revision
    ),
    "undo-entry": lambda session, asked: year_actions.undo(session, asked.entry, asked.why, asked.revision),
    "officer": lambda session, asked: session.store.remember({"officer": asked.text.strip()}),
    "template": lambda session, asked: year_actions.set_template(session, asked.value, asked.revision),
}
_ACTIONS = _ON_FILES | _ON_A_COHORT | _ON_A_YEAR


def _papers(session: Session, family: str) -> bytes:
    if session.open_year is None:
        return zip_bytes(results.papers(session.opened, session.draft, session.template))
    return zip_bytes(session.open_year.papers(None, session.template))


def _latest_papers(session: Session, family: str) -> bytes:
    open_year = year_actions.opened(session)
    return zip_bytes(open_year.papers(open_year.latest_families(), session.template))


def _notice(session: Session, family: str) -> bytes:
    return year_actions.opened(session).papers([family], session.template)["all notices, to print.html"]


# Each is given the session, and the name of a family if the page sent one.
_DOWNLOADS: dict[str, Callable[[Session, str], bytes]] = {
    **{
        name: partial(lambda name, session, _: adjusting.result_file(session, name), name)
        for name in RUN_FILES
    },
    "reading.toml": lambda session, _: session.intake.saved_reading(),
    **{name: partial(lambda name, session, _: session.learner.file(name), name) for name in MODEL_FILES},
    "chances.csv": lambda session, _: chances_file(session.opened, session.draft),
    "papers.zip": _papers,
    "latest-papers.zip": _latest_papers,
    "notice.html": _notice,
    "tables.zip": lambda session, _: year_actions.opened(session).export(),
    "backup.db": lambda session, _: year_actions.opened(session).backup(),
}
_LOOKUPS: dict[str, Callable[[Session, str], FoundView | HistoryView | TemplateView]] = {
    "found": lambda session, text: found_view(year_actions.opened(session), text),
    "history": lambda session, family: history_view(year_actions.opened(session), family or None),
    "template": lambda session, _: {"text": session.template or usual_template()},
}


def _one_of(names: Iterable[str]) -> str:
    """The part of a route that takes one of these names."""
    return f"<any({', '.join(map(repr, names))}):name>"


def routes(session: Session) -> Blueprint:
    """Every request that gives or changes data."""
    api = Blueprint("api", __name__, url_prefix="/api")

    @api.get("/state")
    def state() -> Response:
        if job := session.job:
            job.wait(_PATIENCE)
        with session.lock:
            measuring = session.measuring
            session.refresh()
            if session.measuring is not None and session.measuring is not measuring:
                session.measuring.wait(_PATIENCE)
            return jsonify(state_view(session))

    @api.get("/alternatives/<int:family>")
    def alternatives(family: int) -> Response:
        with session.lock:
            return jsonify(alternatives_view(session, family))

    @api.get(f"/look-up/{_one_of(_LOOKUPS)}")
    def look_up(name: str) -> Response:
        with session.lock:
            session.refresh()
            return jsonify(_LOOKUPS[name](session, request.args.get("text", "")))

    @api.get(f"/download/{_one_of(_DOWNLOADS)}")
    def download(name: str) -> Response:
        with session.lock:
            session.refresh()
            content = _DOWNLOADS[name](session, request.args.get("text", ""))
        disposition = {"Content-Disposition": f"attachment; filename={name}"}
        return Response(content, mimetype="application/octet-stream", headers=disposition)

    @api.post("/upload")
    def upload() -> Response:
        name = request.args.get("name", "")
        content = request.get_data()
        with session.lock:
            if "quotas" in request.args:
                session.quotas.take(name, content)
            elif "past" in request.args:
                session.learner.take(name, content)
            else:
                session.message = session.intake.upload(name, content, request.args.get("revision", -1, int))
        return state()

    @api.post(f"/{_one_of(_ACTIONS)}")
    def act(name: str) -> Response:
        asked = _Request.model_validate_json(request.get_data())
        with session.lock:
            session.officer = asked.by.strip() or session.usual_officer
            _ACTIONS[name](session, asked)
        return state()

    return api
