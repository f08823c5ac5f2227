"""The page's requests, each checked and handed to the session."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from flask import Blueprint, Response, jsonify, request
from pydantic import BaseModel, ConfigDict, Field

from knapmatch.board import choosing
from knapmatch.board.session import TRADING, Session
from knapmatch.board.uploads import ReadFiles
from knapmatch.board.views import alternatives_view, state_view
from knapmatch.io.output.results import RUN_FILES
from knapmatch.io.tables.reading import Document
from knapmatch.io.tables.sources import Part
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import JsonObject

_READING = "reading.toml"
_PATIENCE = 0.4  # seconds that a request waits for a job, so that a quick one needs no second request


class _Request(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    revision: int
    source: Literal["given", "synthetic", "uploads"] = "uploads"
    family: int = -1
    locality: int = UNPLACED
    amounts: list[str | None] = Field(default_factory=list)
    keep_score: float | None = Field(default=None, ge=0, le=1)
    name: str | None = None
    sheet: str | None = None
    tables: list[str] = Field(default_factory=list)
    value: str = ""
    changes: JsonObject = Field(default_factory=dict)
    labels: list[str | int] = Field(default_factory=list)
    is_skipped: bool = False


def _choice(make: Callable[[ReadFiles, _Request], Document]) -> Callable[[Session, _Request], None]:
    return lambda session, asked: session.choose(make(session.reading(), asked), asked.revision)


def _dial(session: Session, asked: _Request) -> None:
    session.start(TRADING, partial(session.opened.traded, keep_score=asked.keep_score), asked.revision)


_ACTIONS: dict[str, Callable[[Session, _Request], None]] = {
    "open": lambda session, asked: session.open(asked.source, asked.revision),
    "close": lambda session, asked: session.close(asked.revision),
    "remove": lambda session, asked: session.remove(asked.name, asked.revision),
    "change": _choice(lambda read, asked: choosing.with_changes(read, asked.changes)),
    "use": _choice(
        lambda read, asked: choosing.with_use(read, Part(asked.name or "", asked.sheet), asked.tables)
    ),
    "role": _choice(
        lambda read, asked: choosing.with_role(read, asked.tables, asked.name or "", asked.value)
    ),
    "row": _choice(
        lambda read, asked: choosing.with_row(read, "".join(asked.tables[:1]), asked.labels, asked.is_skipped)
    ),
    "forget": _choice(lambda read, asked: {}),
    "take-back": lambda session, asked: session.take_back(asked.revision),
    "move": lambda session, asked: session.move(asked.family, asked.locality, asked.revision),
    "lock": lambda session, asked: session.lock_family(asked.family, asked.revision),
    "capacity": lambda session, asked: session.set_capacity(asked.locality, asked.amounts, asked.revision),
    "undo": lambda session, asked: session.step(-1, asked.revision),
    "redo": lambda session, asked: session.step(1, asked.revision),
    "mend": lambda session, asked: session.start(
        "Mending with the fewest moves", session.opened.mended, asked.revision
    ),
    "afresh": lambda session, asked: session.start("Placing afresh", session.opened.afresh, asked.revision),
    "dial": _dial,
    "accept": lambda session, asked: session.accept(asked.revision),
    "dismiss": lambda session, _: session.dismiss(),
    "confirm": lambda session, asked: session.confirm(asked.revision),
}


def routes(session: Session) -> Blueprint:
    api = Blueprint("api", __name__, url_prefix="/api")

    @api.get("/state")
    def state() -> Response:
        if job := session.job:
            job.wait(_PATIENCE)
        with session.lock:
            return jsonify(state_view(session))

    @api.get("/alternatives/<int:family>")
    def alternatives(family: int) -> Response:
        with session.lock:
            return jsonify(alternatives_view(session, family))

    @api.get(f"/download/<any({', '.join(map(repr, (*RUN_FILES, _READING)))}):name>")
    def download(name: str) -> Response:
        with session.lock:
            disposition = {"Content-Disposition": f"attachment; filename={name}"}
            content = session.saved_reading() if name == _READING else session.file(name)
            return Response(content, mimetype="application/octet-stream", headers=disposition)

    @api.post("/upload")
    def upload() -> Response:
        name, revision = request.args.get("name", ""), request.args.get("revision", -1, int)
        content = request.get_data()
        with session.lock:
            session.upload(name, content, revision)
        return state()

    @api.post(f"/<any({', '.join(map(repr, _ACTIONS))}):action>")
    def act(action: str) -> Response:
        asked = _Request.model_validate_json(request.get_data())
        with session.lock:
            _ACTIONS[action](session, asked)
        return state()

    return api
