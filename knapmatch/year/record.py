"""A ledger's entries and what they add up to, kept in memory, so that a call reads only what is new."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from knapmatch.model.errors import InputError
from knapmatch.model.market import Market
from knapmatch.year.ledger import Entry, Ledger, Transaction, damaged
from knapmatch.year.state import YearState, before_start
from knapmatch.year.stored import stored_market, with_what_version_1_left_out

_NO_CHANGES = ("propose", "undo")  # kinds of entry that are not applied to the state
_BATCHES_KEPT = 64  # as markets in memory; more spares reading them again, but holds all their scores

Batches = Callable[[str], Market]  # from its key to a stored batch


@dataclass(frozen=True)
class Snapshot:
    """A year as it stood at one moment. Nothing in it is changed afterwards."""

    entries: Sequence[Entry]
    state: YearState

    @functools.cached_property
    def undone(self) -> set[int]:
        """The numbers of the entries that have been undone."""
        return {entry.body["entry"] for entry in self.entries if entry.kind == "undo"}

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
            return self._read(ledger)

    @contextlib.contextmanager
    def changing(self) -> Iterator[tuple[Transaction, Snapshot]]:
        """A transaction that may append, and the year as it stands while that holds the lock."""
        with self.ledger.transaction(is_change=True) as ledger:
            yield ledger, self._read(ledger)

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
        self.ledger.copy_to(target)
        try:
            copy = Record(target)
            with copy.ledger.transaction() as ledger:
                for key in {key for entry in copy._read(ledger).entries for key in keys_in(entry)}:
                    copy.text(key, ledger)
        except InputError as error:
            target.unlink()
            raise InputError([problem.moved_to(self.ledger.path) for problem in error.problems]) from None

    def text(self, key: str, ledger: Transaction) -> str:
        """A stored batch, which must be as it was written."""
        if (text := ledger.stored(key)) is not None:
            return text
        entries = self._read(ledger).entries
        first = next(entry for entry in entries if key in keys_in(entry))
        last_good = entries[first.number - 2] if first.number > 1 else None
        raise damaged(ledger.path, f"the batch of entry {first.number} is not as it was written", last_good)


def keys_in(entry: Entry) -> list[str]:
    """The keys of the stored markets that an entry brought."""
    return [key for name in ("history", "batch") if (key := entry.body.get(name))]
