"""The board's work, saved as it is done. A revision number keeps two tabs from overwriting each other."""

import json
import sqlite3
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from knapmatch.io.database import transaction
from knapmatch.model.basics.types import Options


class Stale(Exception):
    """The work has changed since the page last saw it."""


class Store:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._path = folder / "board.db"
        self._path.touch(mode=0o600)
        with self._connected() as connection:
            connection.execute("CREATE TABLE IF NOT EXISTS work (key TEXT PRIMARY KEY, body TEXT NOT NULL)")

    def _connected(self) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self._path, "file of saved work", is_change=True)

    def get(self, key: str, default: Any = None) -> Any:
        with self._connected() as connection:
            return _get(connection, key, default)

    @property
    def revision(self) -> int:
        return int(self.get("revision", 0))

    def put(self, values: Options, revision: int) -> None:
        """Only if nothing has been put since that revision."""
        with self._connected() as connection:
            if _get(connection, "revision", 0) != revision:
                raise Stale
            rows = ((key, json.dumps(value)) for key, value in {**values, "revision": revision + 1}.items())
            connection.executemany("INSERT OR REPLACE INTO work VALUES (?, ?)", rows)


def _get(connection: sqlite3.Connection, key: str, default: Any) -> Any:
    row = connection.execute("SELECT body FROM work WHERE key = ?", (key,)).fetchone()
    return default if row is None else json.loads(row[0])
