"""One state of an officer's work on a cohort, and the states that can be gone back to."""

import dataclasses
from dataclasses import dataclass, field

import numpy as np

from knapmatch.board.store import Store
from knapmatch.model.basics.types import Assignment, Given, JsonObject

HISTORY = 60  # states that are kept
_VERSION = 2  # of a saved history; the first had no number


@dataclass(frozen=True)
class Draft:
    """Families and localities go by their indices in the market; as keys these are text, as JSON has them."""

    places: list[int]
    locked: list[int] = field(default_factory=list)
    capacities: dict[str, list[str | None]] = field(default_factory=dict)  # those that were edited
    dial: float | None = None  # the share of the score kept, if the families have just traded
    untraded: list[int] | None = None  # the places before they did
    caveat: str = ""  # on the search that gave it
    goal: str = ""
    proposed: dict[str, int] = field(default_factory=dict)  # where those who were moved by hand had been
    remarks: dict[str, str] = field(default_factory=dict)  # on some families, until anyone is moved
    notes: list[str] = field(default_factory=list)  # of the search that gave it
    noted_at: int = 0  # the ledger's latest change when that search ran
    terms: JsonObject = field(default_factory=dict)  # of a round of admissions, as a matching's details
    entry: int = 0  # the ledger's latest change when this state was reached

    @property
    def assignment(self) -> Assignment:
        """The places, as the library takes them."""
        return np.array(self.places, np.int32)

    def changed(self, **changes: Given) -> "Draft":
        """The draft after a change by hand. Any trading so far can no longer be turned back."""
        fields: JsonObject = {**vars(self), "dial": None, "untraded": None, "caveat": "", **changes}
        if fields["places"] != self.places or fields["capacities"] != self.capacities:
            fields["remarks"] = changes.get("remarks", {})
        return Draft(**fields)

    def moved(self, family: int, locality: int) -> "Draft":
        """A family that is moved by hand is locked, or mending would only move it back."""
        places = list(self.places)
        places[family] = locality
        proposed = {str(family): self.places[family], **self.proposed}
        proposed = {each: place for each, place in proposed.items() if places[int(each)] != place}
        return self.changed(places=places, locked=sorted({*self.locked, family}), proposed=proposed)

    def with_places(self, places: list[int], **changes: Given) -> "Draft":
        """The draft after a search. A family that it moved is no longer where a hand put it."""
        proposed = {f: was for f, was in self.proposed.items() if places[int(f)] == self.places[int(f)]}
        return self.changed(places=places, proposed=proposed, **changes)


class History:
    """The saved states of one cohort. Version 0.1 saved a batch's under `older_key`, with no ledger named."""

    def __init__(self, store: Store, key: str, older_key: str | None = None) -> None:
        self._store = store
        self._key = key
        self._older_key = older_key
        saved = store.get(key)
        if saved is None and older_key is not None and "version" not in (older := store.get(older_key) or {}):
            saved = older
        self._states: list[JsonObject] = saved["states"] if saved else []
        self._at: int = saved["at"] if saved else -1

    @property
    def present(self) -> Draft | None:
        """The state that the work is in, if any has been saved."""
        return Draft(**self._states[self._at]) if self._states else None

    def can_step(self, by: int) -> bool:
        """Is there a state before this one (-1), or after it (1)?"""
        return 0 <= self._at + by < len(self._states)

    def step(self, by: int, revision: int) -> None:
        """Undo with -1, and redo with 1."""
        self._save(self._states, self._at + by if self.can_step(by) else self._at, revision)

    def add(self, draft: Draft, entry: int, revision: int, is_first: bool = False) -> None:
        """Make a draft the present state. Those that had been undone can no longer be redone."""
        earlier = [] if is_first else self._states[: self._at + 1]
        states = [*earlier, vars(dataclasses.replace(draft, entry=entry))][-HISTORY:]
        self._save(states, len(states) - 1, revision)

    def replace(self, draft: Draft, revision: int) -> None:
        """Put a draft in the place of the present state, as part of the action that made that."""
        state = vars(dataclasses.replace(draft, entry=self._states[self._at].get("entry", 0)))
        self._save([*self._states[: self._at], state], self._at, revision)

    def _save(self, states: list[JsonObject], at: int, revision: int) -> None:
        self._store.put({self._key: {"version": _VERSION, "states": states, "at": at}}, revision)
