"""Serving the board to this computer alone. These are vulnerable people's records."""

import hmac
import secrets
import socket
import sys
from pathlib import PurePosixPath
from typing import Any

from flask import Flask, Response, jsonify, request
from pydantic import ValidationError
from waitress.server import create_server
from werkzeug.exceptions import HTTPException

from knapmatch.board.routes import routes
from knapmatch.board.session import Session
from knapmatch.board.store import Stale
from knapmatch.board.uploads import MOST_UPLOADED
from knapmatch.model.errors import InputError, refusal

LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
}
# Windows may have other types registered, and a browser that is told not to sniff needs these.
_TYPES = {
    "": "text/html",
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
_STALE = "The work was changed in another tab or program, so that was not done. This is how it stands now."


def _refused(status: int, why: str) -> tuple[Response, int]:
    return jsonify({"error": why}), status


def application(session: Session, token: str) -> Flask:
    """The page and its scripts hold no data, and are all that is served without the token."""
    app = Flask(__name__, static_url_path="/static")
    app.config["MAX_CONTENT_LENGTH"] = MOST_UPLOADED
    app.json.sort_keys = False  # type: ignore[attr-defined]  # the limits keep their order
    app.register_blueprint(routes(session))
    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))

    @app.before_request
    def guard() -> tuple[Response, int] | None:
        host, origin = request.headers.get("Host"), request.headers.get("Origin")
        if host not in [f"{name}:{request.environ['SERVER_PORT']}" for name in (LOOPBACK, "localhost")]:
            return _refused(403, "The board answers only at its own address.")
        if origin not in (None, f"http://{host}"):
            return _refused(403, "The board answers only its own page.")
        given = request.headers.get("X-Token", "").encode(errors="replace")
        if request.endpoint not in ("page", "static") and not hmac.compare_digest(given, token.encode()):
            return _refused(403, "This address is out of date. Open the one that knapmatch board printed.")
        return None

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if request.endpoint in ("page", "static") and response.status_code < 400:
            response.mimetype = _TYPES[PurePosixPath(request.path).suffix]
        return response

    app.register_error_handler(InputError, lambda error: _refused(400, str(error)))
    app.register_error_handler(ValidationError, lambda _: _refused(400, "The request was not understood."))
    app.register_error_handler(Stale, lambda _: _refused(409, _STALE))
    app.register_error_handler(
        OSError, lambda error: _refused(400, f"{error.filename or 'A file'}: {error.strerror}")
    )
    app.register_error_handler(HTTPException, lambda error: _refused(error.code or 500, error.name))
    return app


def _bound(port: int) -> socket.socket:
    """Waitress would set SO_REUSEADDR, with which Windows lets two boards listen on the same port."""
    listener = socket.socket()
    try:
        if sys.platform == "win32":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((LOOPBACK, port))
    except OSError:
        listener.close()
        raise
    return listener


def listening(session: Session, port: int) -> tuple[Any, str]:
    """A server that has not begun to run, and its address with the token."""
    token = secrets.token_urlsafe(32)
    try:
        server: Any = create_server(
            application(session, token),
            sockets=[_bound(port)],
            threads=8,
            max_request_body_size=MOST_UPLOADED,
            inbuf_overflow=2 * MOST_UPLOADED,  # so that no record is spooled to a temporary file
            outbuf_overflow=20 * MOST_UPLOADED,
        )
    except OSError as error:
        raise refusal(
            "--port", f"port {port} cannot be used ({error.strerror})", cure="leave it out"
        ) from None
    return server, f"http://{LOOPBACK}:{server.effective_port}/?token={token}"
