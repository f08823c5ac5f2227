"""The page's requests, each checked and handed to the desk."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from flask import Blueprint, Response, jsonify, request
from pydantic import BaseModel, ConfigDict, Field

from knapmatch.board import choosing
from knapmatch.board.desk import TRADING, Desk
from knapmatch.board.uploads import ReadFiles
from knapmatch.board.views import alternatives_view, state_view
from knapmatch.io.output.results import RUN_FILES
from knapmatch.io.tables.reading import Document
from knapmatch.io.tables.sources import Part
from knapmatch.model.lists import UNPLACED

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
    changes: dict[str, Any] = Field(default_factory=dict)
    labels: list[str | int] = Field(default_factory=list)
    is_skipped: bool = False


def _choice(make: Callable[[ReadFiles, _Request], Document]) -> Callable[[Desk, _Request], None]:
    return lambda desk, asked: desk.choose(make(desk.reading(), asked), asked.revision)


def _dial(desk: Desk, asked: _Request) -> None:
    desk.start(TRADING, partial(desk.opened.traded, keep_score=asked.keep_score), asked.revision)


_ACTIONS: dict[str, Callable[[Desk, _Request], None]] = {
    "open": lambda desk, asked: desk.open(asked.source, asked.revision),
    "close": lambda desk, asked: desk.close(asked.revision),
    "remove": lambda desk, asked: desk.remove(asked.name, asked.revision),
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
    "take-back": lambda desk, asked: desk.take_back(asked.revision),
    "move": lambda desk, asked: desk.move(asked.family, asked.locality, asked.revision),
    "lock": lambda desk, asked: desk.lock_family(asked.family, asked.revision),
    "capacity": lambda desk, asked: desk.set_capacity(asked.locality, asked.amounts, asked.revision),
    "undo": lambda desk, asked: desk.step(-1, asked.revision),
    "redo": lambda desk, asked: desk.step(1, asked.revision),
    "mend": lambda desk, asked: desk.start(
        "Mending with the fewest moves", desk.opened.mended, asked.revision
    ),
    "afresh": lambda desk, asked: desk.start("Placing afresh", desk.opened.afresh, asked.revision),
    "dial": _dial,
    "accept": lambda desk, asked: desk.accept(asked.revision),
    "dismiss": lambda desk, _: desk.dismiss(),
    "confirm": lambda desk, asked: desk.confirm(asked.revision),
}


def routes(desk: Desk) -> Blueprint:
    api = Blueprint("api", __name__, url_prefix="/api")

    @api.get("/state")
    def state() -> Response:
        if job := desk.job:
            job.wait(_PATIENCE)
        with desk.lock:
            return jsonify(state_view(desk))

    @api.get("/alternatives/<int:family>")
    def alternatives(family: int) -> Response:
        with desk.lock:
            return jsonify(alternatives_view(desk, family))

    @api.get(f"/download/<any({', '.join(map(repr, (*RUN_FILES, _READING)))}):name>")
    def download(name: str) -> Response:
        with desk.lock:
            disposition = {"Content-Disposition": f"attachment; filename={name}"}
            content = desk.saved_reading() if name == _READING else desk.file(name)
            return Response(content, mimetype="application/octet-stream", headers=disposition)

    @api.post("/upload")
    def upload() -> Response:
        name, revision = request.args.get("name", ""), request.args.get("revision", -1, int)
        content = request.get_data()
        with desk.lock:
            desk.upload(name, content, revision)
        return state()

    @api.post(f"/<any({', '.join(map(repr, _ACTIONS))}):action>")
    def act(action: str) -> Response:
        asked = _Request.model_validate_json(request.get_data())
        with desk.lock:
            _ACTIONS[action](desk, asked)
        return state()

    return api
