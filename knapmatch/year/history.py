"""Each entry of a year in words: for the year as a whole, and for one family."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import Cell, FamilyId, Frame, JsonObject, LocalityId
from knapmatch.model.basics.wording import count, some
from knapmatch.year.ledger import Entry
from knapmatch.year.record import Snapshot
from knapmatch.year.rules import Measures, Rules
from knapmatch.year.state import known_as

_OTHER_RULES = {
    "houses": "houses",
    "minimums": "minimums",
    "closed_or_at_least": "the least with which to open",
    "one_group_only": "rules of one group",
}


class Event(NamedTuple):
    """A row of a history. Entries of version 1 have no `who`."""

    entry: int
    when: str
    who: str | None
    what: str
    why: str | None


def described(entry: Entry) -> str:
    """The name of an entry, as in "the cancellation of Amin (entry 7)"."""
    body = entry.body
    if entry.kind == "start":
        return "the start"
    if entry.kind == "propose":
        return "a proposal"
    if entry.kind == "undo":
        return f"the undoing of entry {body['entry']}"
    if entry.kind == "confirm":
        placed = sum(row["locality"] is not None for row in body["families"])
        name = f"confirmation of {count(placed, 'place')}"
    elif entry.kind == "revise":
        subjects = [locality for locality, _ in body["capacities"]]
        if body["expected"] is not None:
            subjects.append("the families expected")
        name = f"revision of {some(subjects)}"
    elif entry.kind == "transfer":
        name = f"transfer of {some(row['family'] for row in body['families'])}"
    elif entry.kind == "amend":
        name = f"amendment of {body['family']}"
    else:
        noun = "cancellation" if entry.kind == "cancel" else "carrying over"
        name = f"{noun} of {some(body['families'])}"
    return f"the {name} (entry {entry.number})"


def history_frame(snapshot: Snapshot, name: object, ledger: Path) -> Frame:
    """The events of the year, or of the family of that name, which may have been cancelled."""
    import pandas as pd

    state = snapshot.state
    if name is None:
        events = year_events(snapshot)
    else:
        family = state.family(name)
        if family is None:
            rows = (
                row for entry in snapshot.entries if entry.kind == "confirm" for row in entry.body["families"]
            )
            family = known_as([*state.cancelled, *(row["family"] for row in rows)])(name)
        if family is None:
            state.require_families([name], ledger)
        events = family_events(snapshot, family)
    return pd.DataFrame(events, columns=Event._fields, dtype=object).set_index("entry")


def year_events(snapshot: Snapshot) -> list[Event]:
    """An event for every entry."""
    return [_event(snapshot, entry, _for_the_year(snapshot, entry)) for entry in snapshot.entries]


def family_events(snapshot: Snapshot, family: FamilyId) -> list[Event]:
    """An event for each entry that changed something for a family, and for the undoing of any of those."""
    events: dict[int, Event] = {}
    for entry in snapshot.entries:
        if entry.kind == "undo" and entry.body["entry"] in events:
            events[entry.number] = _event(snapshot, entry, _for_the_year(snapshot, entry))
        elif what := dict(_by_family(entry, snapshot.state.dimensions, family)).get(family):
            events[entry.number] = _event(snapshot, entry, what)
    return list(events.values())


def _event(snapshot: Snapshot, entry: Entry, what: str) -> Event:
    undone = " (undone)" if entry.number in snapshot.undone else ""
    return Event(entry.number, entry.time, entry.who, what + undone, entry.why)


def _for_the_year(snapshot: Snapshot, entry: Entry) -> str:
    body = entry.body
    dimensions = snapshot.state.dimensions
    if entry.kind == "start":
        carried = f", and {count(len(body['families']), 'family')} carried over" if "families" in body else ""
        return f"started the year, with {count(len(body['capacities']), 'locality')}{carried}"
    if entry.kind == "propose":
        return f"proposed {count(sum(place is not None for _, place in body['matching']), 'place')}"
    if entry.kind == "undo":
        return f"undid {described(snapshot.entries[body['entry'] - 1])}"
    if entry.kind == "revise":
        parts = [f"the quota of {k} set to {_amounts(row, dimensions)}" for k, row in body["capacities"]]
        parts += [
            f"the shared capacity {name} set to {_measures(share.capacity)}"
            for name, share in Rules.from_body(body).shared_capacities.items()
        ]
        parts += [f"{words} set" for name, words in _OTHER_RULES.items() if body.get(name)]
        if body["expected"] is not None:
            parts.append(f"{count(body['expected'], 'family')} expected")
        return "; ".join(parts)
    if entry.kind == "confirm":
        rows = body["families"]
        placed = count(sum(row["locality"] is not None for row in rows), "place")
        waiting = f", and left {body['waiting']:,} waiting" if "waiting" in body else ""
        parts = [f"confirmed {placed}{waiting}"]
        if "model" in body:
            parts.append(f"the batch was scored by the model {body['model']}")
        parts += [f"{row['family']} {_placing(row)}" for row in rows if "proposed" in row]
        return "; ".join(parts)
    return "; ".join(f"{family} {what}" for family, what in _by_family(entry, dimensions))


def _by_family(
    entry: Entry, dimensions: Sequence[str], only: FamilyId | None = None
) -> Iterator[tuple[FamilyId, str]]:
    """What an entry did to each family, or to `only` one."""
    body = entry.body
    if entry.kind == "amend":
        was, size = (_amounts(body[name], dimensions) for name in ("was", "size"))
        yield body["family"], f"amended from {was} to {size}"
    elif entry.kind in ("cancel", "carry"):
        what = "cancelled" if entry.kind == "cancel" else f"carried over to {body['to']}"
        yield from ((family, what) for family in body["families"])
    elif entry.kind in ("start", "confirm", "transfer"):
        for row in body.get("families", ()):
            if only is not None and row["family"] != only:
                continue
            if entry.kind == "start":
                yield row["family"], "carried over from the year before"
            else:
                yield row["family"], _transferring(row) if entry.kind == "transfer" else _placing(row)


def by_hand(proposed: LocalityId, place: LocalityId) -> str:
    """The note on a family that is not where it was proposed. None is no place."""
    if proposed is None:
        return "placed by hand, where the proposal left it waiting"
    return f"moved by hand from {proposed}" if place is not None else f"taken out of {proposed} by hand"


def _placing(row: JsonObject) -> str:
    where = "left waiting" if row["locality"] is None else f"placed at {row['locality']}"
    if row["house"] is not None:
        where += f", in {row['house']}"
    if row.get("resized"):
        where += ", with a new size from its batch"
    if "proposed" in row:
        return f"{where}: {by_hand(row['proposed'], row['locality'])}"
    return f"{where} by hand, with no proposal" if row.get("by_hand") else where


def _transferring(row: JsonObject) -> str:
    house = "" if row["house"] is None else f", in {row['house']}"
    if row["from"] is None:
        return f"placed at {row['locality']}{house} by hand, from waiting"
    if row["locality"] is None:
        return f"taken out of {row['from']}, and waiting again"
    return f"transferred from {row['from']} to {row['locality']}{house}"


def _measures(measures: Measures) -> str:
    return ", ".join(f"{plain(amount)} {measure or 'people'}" for measure, amount in measures.items())


def _amounts(row: Iterable[Cell], dimensions: Sequence[str]) -> str:
    texts = ["unlimited" if part is None else str(plain(Fraction(part))) for part in row]
    if list(dimensions) == ["size"]:
        return texts[0]
    return ", ".join(f"{text} {name}" for text, name in zip(texts, dimensions, strict=True))
