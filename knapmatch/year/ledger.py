"""One SQLite file of entries that are appended and never changed. ``docs/year.md`` has the format."""

import contextlib
import datetime
import getpass
import hashlib
import itertools
import json
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from knapmatch.io.database import is_damage, transaction
from knapmatch.io.output.atomic import publish, staging_in
from knapmatch.model.basics.types import JsonObject
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, refusal

LEDGER_VERSION = 2
_APPLICATION = 0x4B6E4D79  # in the file's header, to tell a ledger from any other database
_APPLICATION_AT = slice(68, 72)


def _guard(change: str, table: str) -> str:
    refuse = "SELECT RAISE(ABORT, 'a ledger is never rewritten')"
    return f"CREATE TRIGGER no_{change}_{table} BEFORE {change} ON {table} BEGIN {refuse}; END"


_VERSION_1 = (
    f"PRAGMA application_id = {_APPLICATION}",
    "CREATE TABLE entries (number INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, "
    "body TEXT NOT NULL)",
    "CREATE TABLE markets (key TEXT PRIMARY KEY, body TEXT NOT NULL)",
    *(_guard(change, table) for change in ("update", "delete") for table in ("entries", "markets")),
)
_ADDED_IN_VERSION_2 = (
    *(f"ALTER TABLE entries ADD COLUMN {column} TEXT" for column in ("who", "why", "checksum")),
    "CREATE TABLE head (checksum TEXT NOT NULL)",  # of the last entry, so that losing that one shows too
    "INSERT INTO head VALUES ('')",
    "PRAGMA user_version = 2",
)


class Entry(NamedTuple):
    """One event of the year. Version 1 recorded neither who nor why."""

    number: int
    time: str
    kind: str
    body: JsonObject
    who: str | None = None
    why: str | None = None
    checksum: str = ""


class Author(NamedTuple):
    """Who makes an entry, and why."""

    who: str
    why: str | None


def author(by: object = None, why: object = None) -> Author:
    """Check a caller's ``by`` and ``why``. With no name, it is the one that the user logged in with."""
    for name, text in ("by", by), ("why", why):
        if text is not None and not isinstance(text, str):
            raise refusal(name, f"expected text, not {quote(text)}")
    who, reason = (str(text or "").encode(errors="replace").decode().strip() for text in (by, why))
    return Author(who or login_name(), reason or None)


def login_name() -> str:
    """The name that the user logged in with."""
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):  # as in a container whose user has no name
        return "unknown"


def damaged(path: Path, cause: object, last_good: Entry | None) -> InputError:
    """The error for a ledger that cannot be trusted beyond some entry."""
    trusted = "no entry can be trusted"
    if last_good is not None:
        trusted = f"the last good entry is {last_good.number} ({last_good.kind}, {last_good.time})"
    return refusal(path, f"the ledger is damaged ({cause}); {trusted}", cure="restore a backup")


def is_ledger(path: Path) -> bool:
    """Does this file's header say that it is a ledger?"""
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return file.read(_APPLICATION_AT.stop)[_APPLICATION_AT] == _APPLICATION.to_bytes(4)
    return False


def _checksum(previous: str, fields: Sequence[object]) -> str:
    return hashlib.sha256(json.dumps([previous, *fields]).encode()).hexdigest()


class Transaction:
    """Reads and appends entries, and the batches that they refer to."""

    def __init__(self, path: Path, connection: sqlite3.Connection, version: int) -> None:
        self.path = path
        self.version = version
        self._connection = connection

    def entries(self, known: Sequence[Entry] = ()) -> list[Entry]:
        """All of them, checked. The `known` ones are not read again, if the file still goes on from them."""
        entries: list[Entry] = []
        try:
            entries += known if self._goes_on_from(known) else ()
            for *fields, recorded in self._rows_after(len(entries)):
                number, time, kind, body, who, why = fields
                checksum = _checksum(entries[-1].checksum if entries else "", fields)
                if number != len(entries) + 1 or (self.version > 1 and checksum != recorded):
                    raise ValueError(f"entry {len(entries) + 1} is not as it was written")
                entries.append(Entry(number, time, kind, json.loads(body), who, why, checksum))
            if not entries or (self.version > 1 and self._head() != entries[-1].checksum):
                raise ValueError("its last entry is not the last that was written")
        except (sqlite3.Error, ValueError, TypeError, MemoryError) as error:
            if isinstance(error, sqlite3.Error) and not is_damage(error):
                raise
            raise damaged(self.path, error, entries[-1] if entries else None) from None
        return entries

    def _goes_on_from(self, known: Sequence[Entry]) -> bool:
        if not known or self.version == 1:
            return False
        query = "SELECT checksum FROM entries WHERE number = ?"
        return bool(self._connection.execute(query, (len(known),)).fetchone() == (known[-1].checksum,))

    def _rows_after(self, number: int) -> sqlite3.Cursor:
        later = "NULL, NULL, NULL" if self.version == 1 else "who, why, checksum"
        query = f"SELECT number, time, kind, body, {later} FROM entries WHERE number > ? ORDER BY number"
        return self._connection.execute(query, (number,))

    def _head(self) -> str:
        (checksum,) = self._connection.execute("SELECT checksum FROM head").fetchone()
        return str(checksum)

    def append(self, kind: str, body: JsonObject, by: Author) -> Entry:
        """Add an entry, chained to the one before."""
        (number,) = self._connection.execute("SELECT coalesce(max(number), 0) + 1 FROM entries").fetchone()
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        fields = number, now, kind, json.dumps(body), by.who, by.why
        checksum = _checksum(self._head(), fields)
        self._connection.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", (*fields, checksum))
        self._connection.execute("UPDATE head SET checksum = ?", (checksum,))
        return Entry(number, now, kind, body, by.who, by.why, checksum)

    def store(self, text: str) -> str:
        """Keep a batch, and give its key. The same text is kept once."""
        key = key_of(text)
        self._connection.execute("INSERT OR IGNORE INTO markets VALUES (?, ?)", (key, text))
        return key

    def stored(self, key: str) -> str | None:
        """The batch with this key; or None if it is missing, or is not as it was written."""
        try:
            row = self._connection.execute("SELECT body FROM markets WHERE key = ?", (key,)).fetchone()
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
            return None
        return row[0] if row and isinstance(row[0], str) and key_of(row[0]) == key else None

    def migrate(self) -> None:
        """Bring a ledger of version 1 to version 2. No entry's own fields change."""
        entries = self.entries()
        for statement in *_ADDED_IN_VERSION_2, "DROP TRIGGER IF EXISTS no_update_entries":
            self._connection.execute(statement)
        rows = [(entry.checksum, entry.number) for entry in entries]
        self._connection.executemany("UPDATE entries SET checksum = ? WHERE number = ?", rows)
        self._connection.execute("UPDATE head SET checksum = ?", (entries[-1].checksum,))
        self._connection.execute(_guard("update", "entries"))
        self.version = 2


def key_of(text: str) -> str:
    """The key under which a batch is stored. It is also its checksum."""
    return hashlib.sha256(text.encode()).hexdigest()


class Ledger:
    """The file. It holds no connection between calls, so threads and processes may share it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @contextlib.contextmanager
    def creating(self, under: Path | None = None) -> Iterator[Transaction]:
        """The first transaction of a new file, which appears whole or not at all.

        It may be left `under` another name in the same folder, for `name_ledger` to name later.
        """
        require_new(self.path)
        with (
            _new_file(self.path, under) as staged,
            transaction(staged, "ledger", is_change=True, shown=self.path) as connection,
        ):
            for statement in *_VERSION_1, *_ADDED_IN_VERSION_2:
                connection.execute(statement)
            yield Transaction(self.path, connection, LEDGER_VERSION)

    @contextlib.contextmanager
    def transaction(self, is_change: bool = False) -> Iterator[Transaction]:
        """A change happens whole or not at all. The first one to a ledger of version 1 migrates it."""
        if not self.path.is_file():
            raise refusal(self.path, "there is no such ledger", "missing")
        copy = None
        try:
            with transaction(self.path, "ledger", is_change) as connection:
                ledger = Transaction(self.path, connection, self._version(connection))
                if is_change and ledger.version < LEDGER_VERSION:
                    copy = self._kept_copy()
                    ledger.migrate()
                yield ledger
        except Exception:
            if copy is not None:
                copy.unlink()  # the migration was rolled back too
            raise

    def _version(self, connection: sqlite3.Connection) -> int:
        if connection.execute("PRAGMA application_id").fetchone() != (_APPLICATION,):
            raise refusal(self.path, "this is not a knapmatch ledger")
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        if version > LEDGER_VERSION:
            cause = f"its format version is {version}, but this release reads up to {LEDGER_VERSION}"
            raise refusal(self.path, cause, cure="use the later release that wrote it")
        has_head = connection.execute("SELECT 1 FROM sqlite_master WHERE name = 'head'").fetchone()
        if version < 1 or (version == 1 and has_head):
            raise damaged(self.path, "its format version is wrong", None)
        return int(version)

    def _kept_copy(self) -> Path:
        names = (f"{self.path.name}.version-1{f'-{n}' if n > 1 else ''}" for n in itertools.count(1))
        copy = next(path for path in map(self.path.with_name, names) if not path.exists())
        with self.copying_to(copy):
            return copy

    @contextlib.contextmanager
    def copying_to(self, target: Path) -> Iterator[Path]:
        """Make a copy by SQLite's own backup, which is safe after a crash and beside other programs.

        The copy can be checked inside, at the path that this gives. Only then does it take its name.
        """
        require_new(target)
        with transaction(self.path, "ledger", is_change=False) as source, _new_file(target) as staged:
            with contextlib.closing(sqlite3.connect(staged)) as copy:
                source.backup(copy)
            yield staged


def require_new(path: Path) -> None:
    """Refuse the name of a file that exists."""
    if os.path.lexists(path):
        raise _not_created(path, FileExistsError())


def name_ledger(finished: Path, path: Path) -> None:
    """Give a finished ledger its name. SQLite would apply to it any journal that a namesake had left."""
    require_new(path)
    try:
        path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
        publish(finished, path)
    except OSError as error:
        raise _not_created(path, error) from None


@contextlib.contextmanager
def _new_file(path: Path, under: Path | None = None) -> Iterator[Path]:
    """An empty file that only its owner may read. It takes its name once it has been filled."""
    try:
        with staging_in(path.parent) as staging:
            staged = staging / "ledger"
            staged.touch(mode=0o600)
            yield staged
            name_ledger(staged, under or path)
    except OSError as error:
        raise _not_created(path, error) from None


def _not_created(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileExistsError):
        return refusal(path, "it exists already, and would be overwritten", cure="choose a new name")
    return refusal(path, f"cannot be created ({error.strerror or error}), so nothing was changed")
