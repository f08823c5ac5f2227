"""The board's work, saved as it is done. A revision number keeps two tabs from overwriting each other."""

import json
import sqlite3
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from knapmatch.io.database import transaction


class Stale(Exception):
    """The work has changed since the page last saw it."""


class Store:
    """JSON values by key, in one SQLite file that only its owner may read."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._path = folder / "board.db"
        self._path.touch(mode=0o600)
        with self._connected() as connection:
            connection.execute("CREATE TABLE IF NOT EXISTS work (key TEXT PRIMARY KEY, body TEXT NOT NULL)")

    def _connected(self) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self._path, "file of saved work", is_change=True)

    def get(self, key: str, default: Any = None) -> Any:
        """What was last saved under a key."""
        with self._connected() as connection:
            return _get(connection, key, default)

    @property
    def revision(self) -> int:
        """How many changes have been saved."""
        return int(self.get("revision", 0))

    def remember(self, values: Mapping[str, object]) -> None:
        """Save what follows from a change, and so makes no page out of date."""
        with self._connected() as connection:
            _put(connection, values)

    def put(self, values: Mapping[str, object], revision: int) -> None:
        """Save a change, provided that none has been saved since that revision."""
        with self._connected() as connection:
            if _get(connection, "revision", 0) != revision:
                raise Stale
            _put(connection, {**values, "revision": revision + 1})


def _put(connection: sqlite3.Connection, values: Mapping[str, object]) -> None:
    rows = ((key, json.dumps(value)) for key, value in values.items())
    connection.executemany("INSERT OR REPLACE INTO work VALUES (?, ?)", rows)


def _get(connection: sqlite3.Connection, key: str, default: Any) -> Any:
    row = connection.execute("SELECT body FROM work WHERE key = ?", (key,)).fetchone()
    return default if row is None else json.loads(row[0])
