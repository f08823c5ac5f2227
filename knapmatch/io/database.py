"""One transaction on an SQLite file, for the year's ledger and the board's saved work."""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from knapmatch.model.errors import refusal

_PATIENCE = 60  # seconds of waiting for another process to finish its change
_OUTSIDE_CAUSES = tuple(
    f"SQLITE_{name}" for name in ("BUSY", "LOCKED", "IOERR", "FULL", "CANTOPEN", "READONLY", "PERM", "NOMEM")
)


@contextlib.contextmanager
def transaction(
    path: Path, what: str, is_change: bool, shown: Path | None = None
) -> Iterator[sqlite3.Connection]:
    """A change holds the lock from its first read to its last write, and happens whole or not at all.

    A failure is an `InputError` that speaks of the file as `what`, such as "ledger", at the path `shown`.
    """
    try:
        with contextlib.closing(sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None)) as connection:
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("BEGIN IMMEDIATE" if is_change else "BEGIN DEFERRED")
            try:
                yield connection
            except KeyboardInterrupt as interrupt:
                if is_change and shown is None:
                    interrupt.add_note(f"{path} was not changed.")
                raise
            connection.execute("COMMIT")  # closing without it rolls back
    except sqlite3.Error as error:
        raise refusal(shown or path, _cause(error, what, is_change)) from None
    except UnicodeDecodeError:  # SQLite's own message quotes bytes that are no text
        raise refusal(shown or path, f"the {what} is damaged", cure="restore a backup") from None


def is_damage(error: sqlite3.Error) -> bool:
    """Is the fault in the file's contents, rather than in the disk, the permissions or another program?"""
    return not getattr(error, "sqlite_errorname", "").startswith(_OUTSIDE_CAUSES)


def _cause(error: sqlite3.Error, what: str, is_change: bool) -> str:
    name = getattr(error, "sqlite_errorname", "")
    outcome = ", so nothing was changed" if is_change else ""
    if name == "SQLITE_NOTADB":
        return f"this is not a knapmatch {what}"
    if name.startswith("SQLITE_BUSY"):
        return f"another program is holding the {what}{outcome}; try again"
    if not is_damage(error):
        question = "is the disk full, or the file read-only?"
        return f"the {what} could not be read or written ({error}){outcome}; {question}"
    return f"the {what} is damaged ({error}); restore a backup"
