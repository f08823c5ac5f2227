"""The page's requests, each checked and handed to the desk."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from flask import Blueprint, Response, jsonify, request
from pydantic import BaseModel, ConfigDict, Field

from knapmatch.board.desk import TRADING, Desk
from knapmatch.board.views import alternatives_view, state_view
from knapmatch.io.output.results import RUN_FILES
from knapmatch.model.lists import UNPLACED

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
    value: str | list[str] | None = None


def _dial(desk: Desk, asked: _Request) -> None:
    desk.start(TRADING, partial(desk.opened.traded, keep_score=asked.keep_score), asked.revision)


_ACTIONS: dict[str, Callable[[Desk, _Request], None]] = {
    "open": lambda desk, asked: desk.open(asked.source, asked.revision),
    "close": lambda desk, asked: desk.close(asked.revision),
    "remove": lambda desk, asked: desk.remove(asked.name, asked.revision),
    "choose": lambda desk, asked: desk.choose(asked.name or "", asked.value, asked.revision),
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

    @api.get(f"/download/<any({', '.join(map(repr, RUN_FILES))}):name>")
    def download(name: str) -> Response:
        with desk.lock:
            disposition = {"Content-Disposition": f"attachment; filename={name}"}
            return Response(desk.file(name), mimetype="application/octet-stream", headers=disposition)

    @api.post("/upload")
    def upload() -> Response:
        name, revision = request.args.get("name", ""), request.args.get("revision", -1, int)
        content = request.get_data()
        with desk.lock:
            desk.upload(name, content, revision)
        return state()

    @api.post(f"/<any({', '.join(_ACTIONS)}):action>")
    def act(action: str) -> Response:
        asked = _Request.model_validate_json(request.get_data())
        with desk.lock:
            _ACTIONS[action](desk, asked)
        return state()

    return api
