"""One SQLite file of entries that are appended and never changed. ``docs/year.md`` has the format."""

import datetime
import hashlib
import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from knapmatch.io.database import transaction
from knapmatch.model.basics.types import JsonObject, Options
from knapmatch.model.errors import refusal

LEDGER_VERSION = 1
_APPLICATION = 0x4B6E4D79  # in the file's header, to tell a ledger from any other database
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {LEDGER_VERSION}",
    "CREATE TABLE entries (number INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, body "
    "TEXT NOT NULL)",
    "CREATE TABLE markets (key TEXT PRIMARY KEY, body TEXT NOT NULL)",
    *(
        f"CREATE TRIGGER no_{change}_{table} BEFORE {change} ON {table} BEGIN SELECT RAISE(ABORT, 'a "
        f"ledger is never rewritten'); END"
        for change in ("update", "delete")
        for table in ("entries", "markets")
    ),
)


class Entry(NamedTuple):
    number: int
    time: str
    kind: str
    body: JsonObject


class Transaction:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def entries(self) -> list[Entry]:
        rows = self._connection.execute("SELECT number, time, kind, body FROM entries ORDER BY number")
        try:
            return [Entry(number, time, kind, json.loads(body)) for number, time, kind, body in rows]
        except json.JSONDecodeError as error:
            raise sqlite3.DatabaseError(error) from None

    def append(self, kind: str, body: Options) -> None:
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        self._connection.execute(
            "INSERT INTO entries (time, kind, body) VALUES (?, ?, ?)", (now, kind, json.dumps(body))
        )

    def store(self, text: str) -> str:
        """Gives the key. The same text is kept once."""
        key = hashlib.sha256(text.encode()).hexdigest()
        self._connection.execute("INSERT OR IGNORE INTO markets VALUES (?, ?)", (key, text))
        return key

    def stored(self, key: str) -> str:
        row = self._connection.execute("SELECT body FROM markets WHERE key = ?", (key,)).fetchone()
        if row is None:
            raise sqlite3.DatabaseError("a batch is missing")
        return str(row[0])


class Ledger:
    """It holds no connection between calls, so threads and processes may share a file."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextmanager
    def creating(self) -> Iterator[Transaction]:
        try:
            os.close(os.open(self.path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
        except FileExistsError:
            raise refusal(
                self.path, "it exists already, and would be overwritten", cure="choose a new name"
            ) from None
        except OSError as error:
            raise refusal(self.path, f"cannot be created ({error.strerror})") from None
        try:
            with transaction(self.path, "ledger", is_change=True) as connection:
                for statement in _SCHEMA:
                    connection.execute(statement)
                yield Transaction(connection)
        except BaseException:
            self.path.unlink()
            raise

    @contextmanager
    def transaction(self, is_change: bool = False) -> Iterator[Transaction]:
        """A change holds the lock from its first read to its last write, and happens whole or not at all."""
        if not self.path.is_file():
            raise refusal(self.path, "there is no such ledger", "missing")
        with transaction(self.path, "ledger", is_change) as connection:
            application, version = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version")
            )
            if application != _APPLICATION:
                raise refusal(self.path, "this is not a knapmatch ledger")
            if version > LEDGER_VERSION:
                cause = f"its format version is {version}, but this release reads up to {LEDGER_VERSION}"
                raise refusal(self.path, cause, cure="use the later release that wrote it")
            yield Transaction(connection)
