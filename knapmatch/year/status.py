"""A year for people to read: its pace, and its whole history as plain tables."""

import datetime
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.rows import Rows, text_or_blank
from knapmatch.model.basics.types import LocalityId
from knapmatch.model.basics.wording import count, number, some
from knapmatch.year.ledger import Entry
from knapmatch.year.state import YearState, replayed, undone_numbers

_DAYS = 365
_OFF_PACE = 0.1  # of the quota


@dataclass(frozen=True)
class Status:
    """`rows` has a header, and then a row for each locality."""

    sentences: list[str]
    rows: Rows
    time_gone: float
    shares: dict[LocalityId, float | None]  # of each locality's quota, all limited dimensions together

    def __str__(self) -> str:
        return "\n".join([*self.sentences, *("\t".join(map(str, row)) for row in self.rows)])


def status_of(state: YearState, today: datetime.date) -> Status:
    gone = min(max((today - datetime.date.fromisoformat(state.began)).days / _DAYS, 0), 1)
    waiting, arrived = state.waiting, len(state.families)
    sentences = [
        f"{gone:.0%} of the year has gone, since {state.began}.",
        f"{count(arrived - len(waiting), 'family')} placed and {len(waiting):,} waiting, in "
        f"{count(len(state.batches), 'batch', 'batches')}.",
        *(
            [f"That is {arrived / state.expected:.0%} of the {state.expected:,} expected."]
            if state.expected
            else []
        ),
        *([f"Waiting: {some(waiting)}."] if waiting else []),
        *state.overdrawn(),
    ]
    rows: Rows = [["locality", *state.dimensions, "used", "against time"]]
    shares = {}
    for locality, used in state.used().items():
        parts = list(zip(used, state.capacities[locality], strict=True))
        quota = sum(limit for _, limit in parts if limit is not None)
        shares[locality] = part = (
            float(sum(taken for taken, limit in parts if limit is not None) / quota) if quota else None
        )
        cells = (
            f"{number(float(taken))} of {'any' if limit is None else number(float(limit))}"
            for taken, limit in parts
        )
        pace = (
            ""
            if part is None
            else "on pace"
            if abs(part - gone) <= _OFF_PACE
            else "ahead"
            if part > gone
            else "behind"
        )
        rows.append([str(locality), *cells, "" if part is None else f"{part:.0%}", pace])
    return Status(sentences, rows, gone, shares)


def described(entry: Entry) -> str:
    body = entry.body
    if entry.kind == "confirm":
        placed = sum(row["locality"] is not None for row in body["families"])
        return f"the confirmation of {count(placed, 'place')} (entry {entry.number})"
    if entry.kind == "cancel":
        return f"the cancellation of {some(body['families'])} (entry {entry.number})"
    if entry.kind == "revise":
        what = [locality for locality, _ in body["capacities"]] + ["the families expected"] * (
            body["expected"] is not None
        )
        return f"the revision of {some(what)} (entry {entry.number})"
    return {"start": "the start", "propose": "a proposal"}.get(
        entry.kind
    ) or f"the undoing of entry {body['entry']}"


def batch_names(entries: Sequence[Entry]) -> dict[str, str]:
    keys = dict.fromkeys(entry.body["batch"] for entry in entries if "batch" in entry.body)
    history = entries[0].body["history"]
    return ({history: "history"} if history else {}) | {key: f"batch-{i}" for i, key in enumerate(keys, 1)}


def ledger_tables(entries: Sequence[Entry]) -> dict[str, Rows]:
    state, names = replayed(entries), batch_names(entries)
    undone = undone_numbers(entries)

    def of(*kinds: str) -> list[Entry]:
        return [entry for entry in entries if entry.kind in kinds]

    def amounts(row: Iterable[Any]) -> list[Any]:
        return ["unlimited" if part is None else plain(Fraction(part)) for part in row]

    return {
        "placements": [
            ["family", "locality", "house", *state.dimensions, "batch", "entry"],
            *(
                [str(f), text_or_blank(a.locality), a.house, *amounts(a.size), names[a.batch], a.entry]
                for f, a in state.families.items()
            ),
        ],
        "room": [
            ["locality", *state.dimensions],
            *([str(k), *amounts(row)] for k, row in state.room().items()),
        ],
        "entries": [
            ["entry", "time", "kind", "what", "batch", "expected", "undone"],
            *(
                [
                    e.number,
                    e.time,
                    e.kind,
                    described(e),
                    names.get(e.body.get("batch", "")),
                    e.body.get("expected"),
                    "yes" if e.number in undone else "no",
                ]
                for e in entries
            ),
        ],
        "capacities": [
            ["entry", "locality", *state.dimensions],
            *(
                [e.number, str(k), *amounts(row)]
                for e in of("start", "revise")
                for k, row in e.body["capacities"]
            ),
        ],
        "proposals": [
            ["entry", "family", "locality"],
            *([e.number, str(f), text_or_blank(k)] for e in of("propose") for f, k in e.body["matching"]),
        ],
        "confirmations": [
            ["entry", "family", "locality", "house"],
            *(
                [e.number, str(row["family"]), text_or_blank(row["locality"]), row["house"]]
                for e in of("confirm")
                for row in e.body["families"]
            ),
        ],
        "cancellations": [
            ["entry", "family"],
            *([e.number, str(f)] for e in of("cancel") for f in e.body["families"]),
        ],
        "start": [
            ["setting", "value"],
            ["began", state.began],
            ["seed", state.seed],
            *(["people", name] for name in state.people),
            *(
                [f"shared capacity {name}", json.dumps(each, ensure_ascii=False)]
                for name, each in state.shared.items()
            ),
            *(["one group only", str(locality)] for locality in state.one_group_only),
        ],
    }
