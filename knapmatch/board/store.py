"""The board's work, saved as it is done. A revision number keeps two tabs from overwriting each other."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from knapmatch.model.errors import refusal


class Stale(Exception):
    """The work has changed since the page last saw it."""


class Store:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._path = folder / "board.db"
        self._path.touch(mode=0o600)
        with self._connected() as connection:
            connection.execute("CREATE TABLE IF NOT EXISTS work (key TEXT PRIMARY KEY, body TEXT NOT NULL)")

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            with contextlib.closing(
                sqlite3.connect(self._path, timeout=30, isolation_level=None)
            ) as connection:
                connection.execute("BEGIN IMMEDIATE")
                yield connection
                connection.execute("COMMIT")
        except sqlite3.Error as error:
            raise refusal(self._path, f"the work could not be saved or read ({error})") from None

    def get(self, key: str, default: Any = None) -> Any:
        with self._connected() as connection:
            return _get(connection, key, default)

    @property
    def revision(self) -> int:
        return int(self.get("revision", 0))

    def put(self, values: Mapping[str, Any], revision: int) -> None:
        """Only if nothing has been put since that revision."""
        with self._connected() as connection:
            if _get(connection, "revision", 0) != revision:
                raise Stale
            rows = ((key, json.dumps(value)) for key, value in {**values, "revision": revision + 1}.items())
            connection.executemany("INSERT OR REPLACE INTO work VALUES (?, ?)", rows)


def _get(connection: sqlite3.Connection, key: str, default: Any) -> Any:
    row = connection.execute("SELECT body FROM work WHERE key = ?", (key,)).fetchone()
    return default if row is None else json.loads(row[0])
