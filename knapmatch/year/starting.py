"""Starting a year: its quotas, the families that its prices learn from, and those carried over into it."""

import dataclasses
import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from knapmatch.model.arguments.registry import BY_NAME, only, stated, stated_conditions
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import Arguments, FamilyId, Given, JsonObject
from knapmatch.model.basics.wording import quote, some
from knapmatch.model.errors import refusal
from knapmatch.model.market import Market, core_of, is_two_sided, quiet_market
from knapmatch.year.batches import at_localities, has_dimensions, in_year_terms
from knapmatch.year.changes import capacity_rows, family_rows
from knapmatch.year.futures import TUNING
from knapmatch.year.ledger import Author, Entry, Transaction
from knapmatch.year.market_now import batch_now
from knapmatch.year.record import Batches
from knapmatch.year.rules import Rules
from knapmatch.year.state import YearState, before_start
from knapmatch.year.stored import stored_text
from knapmatch.year.waiting import descriptions, measure_of


class Start(NamedTuple):
    """A year's first entry, before the markets that it refers to are stored."""

    body: JsonObject
    history: Market | None = None
    waiting: Market | None = None  # carried over from the year before
    since: Mapping[FamilyId, int] | None = None  # of those, in the order in which they came

    @property
    def state(self) -> YearState:
        """The year with its quotas, and no family."""
        state = before_start(self.body)
        state.apply(Entry(1, "", "start", self.body))
        return state

    def write(self, ledger: Transaction, by: Author) -> None:
        """Store the markets, and append the entry."""
        body = dict(self.body)
        if self.history is not None:
            body["history"] = ledger.store(stored_text(self.history))
        if self.waiting is not None:
            key = body["batch"] = ledger.store(stored_text(self.waiting))
            now = batch_now(self.waiting, self.state, dict[str, Market]().__getitem__)
            rows = family_rows(core_of(now.market), {})
            since = self.since or {}
            body["families"] = [
                row | {"batch": key, "passed_over": [], "since": since[row["family"]]} for row in rows
            ]
            body |= Rules.from_body(body).and_then(now.rules).body()
        ledger.append("start", body, by)


def as_quotas(capacities: Given, dimensions: Sequence[str] | None) -> Market:
    """A year's quotas as a market, whether they were given as one or as a mapping."""
    if not is_two_sided(capacities):
        return Market({}, capacities, dimensions=dimensions)
    core_of(capacities, "a year")  # which refuses several places
    return capacities


def start_from(quotas: Market, expected: Given, seed: Given, began: Given) -> Start:
    """Check what a year is started with."""
    if began is not None and not isinstance(began, datetime.date):
        raise refusal("began", f"expected a date, not {quote(began)}")
    arguments = quotas.to_dict()
    return Start(
        {
            "dimensions": list(quotas.dimensions),
            "capacities": capacity_rows(quotas),
            "people": arguments.get("people", []),
            **Rules.of_quotas(arguments).body(),
            "expected": None if expected is None else whole_number("expected", expected),
            "seed": whole_number("seed", seed),
            "began": (began or datetime.date.today()).isoformat()[:10],
            "history": None,
        }
    )


def cautions(quotas: Market) -> Iterator[str]:
    """What a year cannot simply keep, of the market that gives its quotas."""
    spec = core_of(quotas).spec
    kept = {field.name for field in dataclasses.fields(Rules)}
    names = ["constraints", *(name for name in stated_conditions(spec) if name not in kept), "pinned"]
    if unkept := [name for name in names if BY_NAME[name].is_set(spec)] + stated(spec, "admissions"):
        yield f"The year does not keep the {some(unkept)} of its quotas. Floors and pins belong in a batch."
    if spec.minimums:
        yield (
            "The minimums of the quotas are for the whole year. The status shows what each still lacks, and "
            "proposals meet them if they can once all the families expected have come."
        )


def carried_before(old: YearState) -> Iterator[str]:
    """A warning of those whom a second next year lacks, since they were carried over to the first."""
    if gone := {family: each.carried_to for family, each in old.families.items() if each.carried_to}:
        yield (
            f"{some(gone)} went to {next(iter(gone.values()))} earlier, and so not to this new year. "
            "If that ledger is lost, delete the new one, undo the carrying over, and do this again."
        )


def usable_history(history: Market, state: YearState) -> Market:
    """As much of a market as futures are drawn from. Localities that the year lacks are left out."""
    core_of(history)
    most = TUNING.most_pairs // max(len(state.capacities), 1)
    chosen = np.sort(np.random.default_rng(state.seed).permutation(len(history.families))[:most])
    known = set(map(str, state.capacities))
    localities = {locality for locality in history.localities if str(locality) in known}
    if not localities:
        raise refusal("history", "none of its localities is one of the year's")
    kept = at_localities(only(history.to_dict(), [history.families[f] for f in chosen]), localities)
    names = ("sizes", "capacities", "dimensions", "people", "incompatible", "scores", "costs")
    market = Market(**{name: kept[name] for name in names if name in kept})
    in_year_terms(market, state)  # refuses other dimensions
    return market


def carrying_over(start: Start, old: YearState, batches: Batches) -> Start:
    """The start of the next year, with the old one as its history, and the families that still wait."""
    new = start.state
    if not has_dimensions(old.dimensions, new.dimensions):
        cause = f"its dimensions are {some(new.dimensions)}, but this year's are {some(old.dimensions)}"
        raise refusal("capacities", cause)
    known = set(map(str, new.capacities))
    localities = {locality for locality in old.capacities if str(locality) in known}
    history = _as_history(old, batches) if localities and old.families else None
    start = start._replace(history=history and usable_history(history, new))
    if not (waiting := old.waiting):
        return start
    # Their links and the houses that suit them are carried over. The old room and its rules are not.
    linked = old.copy()
    for family in (family for family, each in old.families.items() if each.house is not None):
        linked.change(family, house=None)
    stocks = {str(locality): names for locality, names in new.rules.houses.items()}
    houses = {locality: stocks[str(locality)] for locality in localities if str(locality) in stocks}
    linked.rules = Rules(houses=houses, together=old.rules.together, apart=old.rules.apart)
    arguments = batch_now(Market({}, {}), linked, batches, waiting).market.to_dict()
    kept = {name: arguments.get(name) for name in ("together", "apart", "houses")}
    newest = max(old.families[family].since for family in waiting)
    return start._replace(
        waiting=quiet_market(at_localities(arguments, localities) | kept),
        since={family: old.families[family].since - newest - 1 for family in waiting},
    )


def _as_history(state: YearState, batches: Batches) -> Market:
    """The year's latest families, as many as futures are drawn from."""
    most = TUNING.most_pairs // max(len(state.capacities), 1)
    joined: Arguments = {}
    for part in descriptions(list(state.families)[-most:], state, batches, []):
        measure = measure_of(part)
        if not joined:
            names = ("sizes", "capacities", "dimensions", "people", "incompatible", *filter(None, [measure]))
            joined = {name: part[name] for name in names}
        elif measure == measure_of(joined):
            joined["incompatible"] += part["incompatible"]
            for name in "sizes", *filter(None, [measure]):
                joined[name] |= part[name]
    return Market(**joined)
