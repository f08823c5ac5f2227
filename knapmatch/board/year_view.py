"""A year as the page is given it. Its families and localities go by their names."""

from collections.abc import Sequence
from itertools import chain, islice
from typing import TypedDict

from knapmatch.board.open_year import OpenYear
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.types import FamilyId
from knapmatch.year.state import Amounts, Arrival, is_closed

_FOUND = 20  # families that a search lists


class QuotaView(TypedDict):
    name: str
    editable: list[str]
    is_closed: bool


class YearView(TypedDict):
    name: str
    sentences: list[str]
    rows: list[list[str]]  # a header, and then a row for each locality
    time_gone: float
    shares: list[float | None]
    dimensions: Sequence[str]
    localities: list[QuotaView]
    expected: int | None
    waiting: int
    has_families: bool
    last_entry: int
    last_change: str | None


class ArrivalView(TypedDict):
    name: str
    where: str
    is_in_year: bool
    locality: str | None
    size: list[float]
    editable: list[str]
    traits: dict[str, str]


class FoundView(TypedDict):
    total: int
    families: list[ArrivalView]  # the first few


class EventView(TypedDict):
    entry: int
    when: str
    who: str | None
    what: str
    why: str | None


class HistoryView(TypedDict):
    events: list[EventView]


class TemplateView(TypedDict):
    text: str  # of the notice


def editable(amounts: Amounts) -> list[str]:
    """Some amounts as they are typed. A blank is no limit."""
    return ["" if part is None else str(part) for part in amounts]


def year_view(open_year: OpenYear) -> YearView:
    """How the year stands."""
    status = open_year.status
    waiting = (each.locality is None and each.carried_to is None for each in status.families.values())
    return {
        "name": open_year.year.path.stem,
        "sentences": status.sentences,
        "rows": status.rows,
        "time_gone": status.time_gone,
        "shares": list(status.shares.values()),
        "dimensions": status.dimensions,
        "localities": [
            {"name": str(locality), "editable": editable(quota), "is_closed": is_closed(quota)}
            for locality, quota in status.quotas.items()
        ],
        "expected": status.expected,
        "waiting": sum(waiting),
        "has_families": bool(status.families),
        "last_entry": status.last_entry,
        "last_change": status.last_change,
    }


def found_view(open_year: OpenYear, text: str) -> FoundView:
    """The families, cancelled ones too, with all these words in their name, place or own columns."""
    status = open_year.status
    words = fold(text).split()

    def is_found(family: FamilyId, arrival: Arrival) -> bool:
        texts = fold(
            " ".join(map(str, (family, _where(open_year, family, arrival), *arrival.columns.values())))
        )
        return all(word in texts for word in words)

    everyone = chain(status.families.items(), status.cancelled.items())
    found = [pair for pair in everyone if is_found(*pair)] if words else []
    found.sort(key=lambda pair: fold(str(pair[0])) != fold(text))
    return {
        "total": len(found),
        "families": [
            {
                "name": str(family),
                "where": _where(open_year, family, arrival),
                "is_in_year": family in status.families and arrival.carried_to is None,
                "locality": None if arrival.locality is None else str(arrival.locality),
                "size": list(map(plain, arrival.size)),
                "editable": editable(list(arrival.size)),
                "traits": {title: str(cell) for title, cell in arrival.columns.items()},
            }
            for family, arrival in islice(found, _FOUND)
        ],
    }


def _where(open_year: OpenYear, family: FamilyId, arrival: Arrival) -> str:
    if family not in open_year.status.families:
        return "cancelled"
    if arrival.carried_to is not None:
        return f"carried over to {arrival.carried_to}"
    if arrival.locality is None:
        return "waiting"
    return f"at {arrival.locality}" if arrival.house is None else f"at {arrival.locality}, in {arrival.house}"


def history_view(open_year: OpenYear, family: str | None) -> HistoryView:
    """The history of a family, or with None of the year, the latest first."""
    events = open_year.year.history(family).reset_index()
    return {"events": events.to_dict("records")[::-1]}
