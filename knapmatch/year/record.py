"""A ledger's entries and what they add up to, kept in memory, so that a call reads only what is new."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from knapmatch.model.basics.types import FamilyId, JsonObject
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market
from knapmatch.year.ledger import Author, Entry, Ledger, Transaction, author, damaged, name_ledger
from knapmatch.year.state import YearState, before_start
from knapmatch.year.stored import stored_market, with_what_version_1_left_out

_NO_CHANGES = ("propose", "undo")  # kinds of entry that are not applied to the state
_BATCHES_KEPT = 64  # as markets in memory; more spares reading them again, but holds all their scores

Batches = Callable[[str], Market]  # from its key to a stored batch
Writer = Callable[[Transaction, Author], None]  # of a ledger's first entry


@dataclass(frozen=True)
class Snapshot:
    """A year as it stood at one moment. Nothing in it is changed afterwards."""

    entries: Sequence[Entry]
    state: YearState

    @functools.cached_property
    def undone(self) -> dict[int, int]:
        """From the number of each entry that has been undone to that of the entry that undid it."""
        return {entry.body["entry"]: entry.number for entry in self.entries if entry.kind == "undo"}

    @functools.cached_property
    def batch_names(self) -> dict[str, str]:
        """The name of each stored market, by its key. A batch is numbered when it is first entered."""
        keys = dict.fromkeys(entry.body["batch"] for entry in self.entries if "batch" in entry.body)
        names = {key: f"batch-{number}" for number, key in enumerate(keys, 1)}
        history = self.entries[0].body["history"]
        return {history: "history", **names} if history else names

    @property
    def last_change(self) -> Entry:
        """The latest entry that stands and has changed something. It may be the start."""
        entries = reversed(self.entries)
        return next(
            each for each in entries if each.kind not in _NO_CHANGES and each.number not in self.undone
        )


class Record:
    """Every read checks the ledger for new entries, since another program may have made some."""

    def __init__(self, path: Path) -> None:
        self.ledger = Ledger(path)
        self._snapshot: Snapshot | None = None
        self._markets: dict[str, Market] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[object, ...]:
        return Record, (self.ledger.path,)

    def now(self) -> Snapshot:
        """The year as it stands."""
        with self.ledger.transaction() as ledger:
            snapshot = self._read(ledger)
            if self._is_unfinished(snapshot.entries[-1]):
                return self._caught_up(ledger, list(snapshot.entries[:-1]), None)
            return snapshot

    @contextlib.contextmanager
    def changing(self) -> Iterator[tuple[Transaction, Snapshot]]:
        """A transaction that may append, and the year as it stands while that holds the lock."""
        with self.ledger.transaction(is_change=True) as ledger:
            last = self._read(ledger).entries[-1]
            if is_unfinished := self._is_unfinished(last):
                _undo_unfinished(last, ledger)
            yield ledger, self._read(ledger)
        if is_unfinished:
            with contextlib.suppress(OSError):
                self._unnamed(last).unlink()

    # Carrying over changes two ledgers, and still has one deciding step. The next year is first written
    # under a hidden name, and then this ledger records the carry. While the hidden file exists, that entry
    # does not count, and the next change undoes it. So renaming the file makes both changes at once.

    def start_next(self, path: Path, prepare: Callable[[Transaction, YearState], Writer], by: Author) -> None:
        """Make a new ledger, and carry to it those who wait. `prepare` gives what writes its start."""
        carry = None
        try:
            with self.changing() as (ledger, snapshot):
                write = prepare(ledger, snapshot.state)
                if waiting := snapshot.state.waiting:
                    carry = ledger.append("carry", self._carry_body(waiting, path), by)
                    with contextlib.suppress(OSError):  # a try that was killed just now had the same name
                        self._unnamed(carry).unlink()
                    with Ledger(path).creating(under=self._unnamed(carry)) as new:
                        write(new, by)
        except InputError:
            if carry is not None:
                self._drop_unless_recorded(carry)
            raise
        if carry is None:
            with Ledger(path).creating() as new:
                write(new, by)
        else:
            self._finish(carry, path)

    def _carry_body(self, families: Sequence[FamilyId], new: Path) -> JsonObject:
        """The new ledger's path is kept from the old one's folder, if it can be."""
        try:
            path = os.path.relpath(new.resolve(), self.ledger.path.resolve().parent)
        except ValueError:  # they are on different drives
            path = os.path.abspath(new)
        return {"families": families, "to": new.name, "path": Path(path).as_posix()}

    def _drop_unless_recorded(self, carry: Entry) -> None:
        with contextlib.suppress(InputError, OSError), self.ledger.transaction() as ledger:
            if self._read(ledger).entries[-1].checksum != carry.checksum:
                self._unnamed(carry).unlink()

    def _finish(self, carry: Entry, path: Path) -> None:
        is_named = False
        try:
            with self.ledger.transaction(is_change=True) as ledger:
                if self._read(ledger).entries[-1].checksum != carry.checksum:
                    cause = "another program changed the ledger meanwhile, so nothing was carried over"
                    raise refusal(self.ledger.path, cause, cure="try again")
                name_ledger(self._unnamed(carry), path)
                is_named = True
        except InputError:
            if not is_named:  # or else only the release of the lock has failed
                with contextlib.suppress(InputError), self.changing():  # which undoes the carry
                    pass
                raise

    def next_ledger(self, carry: Entry) -> Path | None:
        """The ledger to which an entry carried families, if it is there. Version 0.2 followed no links."""
        folders = self.ledger.path.parent, self.ledger.path.resolve().parent
        return next(filter(Path.exists, (folder / carry.body["path"] for folder in folders)), None)

    def _unnamed(self, carry: Entry) -> Path:
        named = self.ledger.path.resolve().parent / str(carry.body["path"])
        return named.with_name(f".knapmatch-next-{carry.checksum[:16]}")

    def _is_unfinished(self, entry: Entry) -> bool:
        return entry.kind == "carry" and os.path.lexists(self._unnamed(entry))

    def _read(self, ledger: Transaction) -> Snapshot:
        known = self._snapshot
        entries = ledger.entries(known.entries if known else ())
        done = len(known.entries) if known else 0
        if known and done <= len(entries) and entries[done - 1].checksum == known.entries[-1].checksum:
            entries[:done] = known.entries
        else:
            known, done = None, 0
        if known is None or done < len(entries):
            self._snapshot = known = self._caught_up(ledger, entries, known)
        return known

    def _caught_up(self, ledger: Transaction, entries: list[Entry], known: Snapshot | None) -> Snapshot:
        """An entry of version 1 has no checksum, so damage to it shows only when it cannot be applied."""
        position = done = len(known.entries) if known else 0
        localities = {str(locality): locality for locality in known.state.capacities} if known else {}
        try:
            for position in range(done, len(entries)):
                if entries[position].who is None:
                    entries[position] = with_what_version_1_left_out(entries[position], ledger, localities)
                    localities |= {str(k): k for k, _ in entries[position].body.get("capacities", ())}
            if known and all(entry.kind == "propose" for entry in entries[done:]):
                return Snapshot(entries, known.state)
            if known is None or any(entry.kind == "undo" for entry in entries[done:]):
                position = done = 0
            state = known.state.copy() if known and done else before_start(entries[0].body)
            snapshot = Snapshot(entries, state)
            for position in range(done, len(entries)):
                entry = entries[position]
                if entry.kind not in _NO_CHANGES and entry.number not in snapshot.undone:
                    state.apply(entry)
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            last_good = entries[position - 1] if position else None
            raise damaged(ledger.path, f"entry {position + 1} cannot be read", last_good) from None
        return snapshot

    def batches(self, within: Transaction | None = None) -> Batches:
        """How to get a stored batch: in the transaction that is open, or else in one of its own."""

        def batch(key: str) -> Market:
            if (market := self._markets.get(key)) is None:
                with contextlib.nullcontext(within) if within else self.ledger.transaction() as ledger:
                    market = stored_market(self.text(key, ledger))
            with self._lock:
                self._markets.pop(key, None)
                self._markets[key] = market  # the latest used comes last
                if len(self._markets) > _BATCHES_KEPT:
                    del self._markets[next(iter(self._markets))]
            return market

        return batch

    def copy_to(self, target: Path) -> None:
        """Make a backup, and read all of it. A damaged ledger is refused, lest its backup be trusted."""
        with self.ledger.copying_to(target) as staged:
            try:
                copy = Record(staged)
                with copy.ledger.transaction() as ledger:
                    entries = copy._read(ledger).entries
                    for key in {key for entry in entries for key in keys_in(entry)}:
                        copy.text(key, ledger)
                if self._is_unfinished(last := entries[-1]):
                    with copy.ledger.transaction(is_change=True) as ledger:
                        _undo_unfinished(last, ledger)
            except InputError as error:
                problems = [problem.moved_to(self.ledger.path) for problem in error.problems]
                raise InputError(problems) from None

    def text(self, key: str, ledger: Transaction) -> str:
        """A stored batch, which must be as it was written."""
        if (text := ledger.stored(key)) is not None:
            return text
        entries = self._read(ledger).entries
        first = next(entry for entry in entries if key in keys_in(entry))
        last_good = entries[first.number - 2] if first.number > 1 else None
        raise damaged(ledger.path, f"the batch of entry {first.number} is not as it was written", last_good)


def _undo_unfinished(carry: Entry, ledger: Transaction) -> None:
    why = f"it was cut short, and {carry.body['to']} was never started"
    ledger.append("undo", {"entry": carry.number}, author(carry.who, why))


def keys_in(entry: Entry) -> list[str]:
    """The keys of the stored markets that an entry brought."""
    return [key for name in ("history", "batch") if (key := entry.body.get(name))]
