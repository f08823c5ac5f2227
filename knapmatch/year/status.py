"""How a year stands: its pace in words and figures, its quotas, and its families."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import FamilyId, LocalityId
from knapmatch.model.basics.wording import count, number, some
from knapmatch.year.history import described
from knapmatch.year.record import Snapshot
from knapmatch.year.state import Amounts, Arrival, YearState, is_closed

_DAYS = 365
_OFF_PACE = 0.1  # the share of its quota by which a locality may differ from the time gone, and be on pace


class Confirmation(NamedTuple):
    """One confirmation of a batch."""

    batch: str  # such as "batch-3", which is its folder in an export
    undone_by: int | None  # the entry that undid it


@dataclass(frozen=True)
class Status:
    """Print it, or read its fields. `rows` has a header, and then a row for each locality."""

    sentences: list[str]
    rows: Rows
    time_gone: float
    shares: dict[LocalityId, float | None]  # of each locality's quota, all limited dimensions together
    dimensions: Sequence[str]
    quotas: Mapping[LocalityId, Amounts]
    expected: int | None
    batches: int
    nouns: Sequence[str]  # what the year calls its two sides, if it has names for them
    last_entry: int  # the number of the latest change that stands, or of the start
    last_change: str | None  # that change in words; it is what `undo` would reverse
    families: Mapping[FamilyId, Arrival] = field(repr=False)
    cancelled: Mapping[FamilyId, Arrival] = field(repr=False)
    confirmations: Mapping[int, Confirmation] = field(repr=False, default_factory=dict)  # by their entries

    def __str__(self) -> str:
        return "\n".join([*self.sentences, *("\t".join(map(str, row)) for row in self.rows)])


def status_of(snapshot: Snapshot, today: datetime.date) -> Status:
    """The status on a given day."""
    state = snapshot.state
    days = (today - datetime.date.fromisoformat(state.began)).days
    gone = min(max(days / _DAYS, 0), 1)
    rows: Rows = [["locality", *state.dimensions, "used", "against time"]]
    shares = {}
    for locality, quota in state.capacities.items():
        parts = list(zip(state.used(locality), quota, strict=True))
        whole = sum(limit for _, limit in parts if limit is not None)
        taken = sum(used for used, limit in parts if limit is not None)
        shares[locality] = share = float(taken / whole) if whole else None
        cells = (
            f"{number(float(used))} of {'any' if limit is None else number(float(limit))}"
            for used, limit in parts
        )
        pace = "closed" if is_closed(quota) else _pace(share, gone)
        rows.append([str(locality), *cells, "" if share is None else f"{share:.0%}", pace])
    last = snapshot.last_change
    return Status(
        list(_sentences(state, gone)),
        rows,
        gone,
        shares,
        tuple(state.dimensions),
        {locality: list(quota) for locality, quota in state.capacities.items()},
        state.expected,
        len(state.batches),
        state.rules.nouns,
        last.number,
        None if last.kind == "start" else described(last),
        MappingProxyType(state.families),
        MappingProxyType(state.cancelled),
        {
            entry.number: Confirmation(
                snapshot.batch_names[entry.body["batch"]], snapshot.undone.get(entry.number)
            )
            for entry in snapshot.entries
            if entry.kind == "confirm"
        },
    )


def _pace(share: float | None, gone: float) -> str:
    if share is None:
        return ""
    if abs(share - gone) <= _OFF_PACE:
        return "on pace"
    return "ahead" if share > gone else "behind"


def _sentences(state: YearState, gone: float) -> Iterator[str]:
    unplaced = {family: each.carried_to for family, each in state.families.items() if each.locality is None}
    waiting = [family for family, carried_to in unplaced.items() if carried_to is None]
    arrived = len(state.families)
    yield f"{gone:.0%} of the year has gone, since {state.began}."
    batches = count(len(state.batches), "batch", "batches")
    yield f"{count(arrived - len(unplaced), 'family')} placed and {len(waiting):,} waiting, in {batches}."
    if state.expected:
        yield f"That is {arrived / state.expected:.0%} of the {state.expected:,} expected."
    if waiting:
        yield f"Waiting: {some(waiting)}."
    if carried := [family for family, carried_to in unplaced.items() if carried_to is not None]:
        yield f"Carried over to {unplaced[carried[0]]}: {some(carried)}."
    yield from state.overdrawn()
    yield from state.mixed()
    yield from shortfall_sentences(state)


def shortfall_sentences(state: YearState) -> Iterator[str]:
    """A sentence for each locality that is still below its minimum for the year."""
    for locality, gaps in state.shortfalls().items():
        lacking = " and ".join(f"{plain(gap)} for {measure or 'people'}" for measure, gap in gaps.items())
        yield f"{locality} is short of its minimum for the year by {lacking}."
