"""A year's ledger, as its user sees it."""

import contextlib
import datetime
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Self, cast

from knapmatch.io.output.atomic import write_whole
from knapmatch.io.output.encoding import csv_bytes
from knapmatch.io.read import PathLike
from knapmatch.io.write import write
from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import flag, plain, whole_number
from knapmatch.model.basics.types import FamilyId, Given, LocalityId, Places
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market, core_of, is_market, quiet_market
from knapmatch.model.matching import Matching
from knapmatch.pipeline.results import Run
from knapmatch.year.batches import (
    confirmation,
    in_year_terms,
    market_now,
    stored_market,
    stored_text,
    usable_history,
)
from knapmatch.year.futures import TUNING, Sample
from knapmatch.year.ledger import Entry, Ledger, Transaction
from knapmatch.year.proposing import Outlook, outlook_for, proposal
from knapmatch.year.state import YearState, capacity_rows, in_force, known_as, lasting_rules, replayed
from knapmatch.year.status import Status, batch_names, described, ledger_tables, status_of


class Year:
    """A year of placements against yearly quotas, kept in one SQLite file. Use `create` or `open`.

    Every change is one transaction, appended to the history. ``docs/year.md`` is the manual.

    Parameters
    ----------
    path
        An existing ledger.

    Raises
    ------
    InputError
        If the file is missing, is not a ledger, or is of a later format.

    Examples
    --------
    >>> import knapmatch as km
    >>> year = km.Year.create("2027.db", {"Kent": 5, "Erie": 5}, expected=4)
    >>> batch = km.Market({"Amin": 4}, {"Kent": None, "Erie": None}, scores={"Amin": {"Kent": 0.9}})
    >>> year.confirm(batch, year.propose(batch).matching)
    >>> year.matching, year.room
    (Matching({'Amin': 'Kent'}), {'Kent': [1], 'Erie': [5]})
    """

    def __init__(self, path: PathLike) -> None:
        self._ledger, self._markets = Ledger(Path(path)), dict[str, Market]()
        self._state()

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """The year in an existing ledger, as ``Year(path)`` gives it."""
        return cls(path)

    @classmethod
    def create(
        cls,
        path: PathLike,
        capacities: Mapping[LocalityId, Given] | Market,
        dimensions: Sequence[str] | None = None,
        expected: int | None = None,
        history: Market | None = None,
        seed: int = 0,
        *,
        began: datetime.date | None = None,
    ) -> Self:
        """A new ledger, which only its owner may read. An existing file is refused.

        `capacities` and `dimensions` are as for `Market`; or give a market, whose shared capacities and
        one-group rules are taken too. `expected` is the number of families in the whole year, estimated if
        it is not given. `history` holds earlier families like those to come. The year `began` today, unless
        that is given.
        """
        if began is not None and not isinstance(began, datetime.date):
            raise refusal("began", f"expected a date, not {quote(began)}")
        quotas = (
            capacities
            if is_market(capacities)
            else Market({}, cast(Mapping[LocalityId, Given], capacities), dimensions=dimensions)
        )
        body = {
            "dimensions": list(quotas.dimensions),
            "capacities": capacity_rows(quotas),
            "people": [quotas.dimensions[d] for d in core_of(quotas).spec.people or ()],
            **lasting_rules(quotas),
            "expected": None if expected is None else whole_number("expected", expected),
            "seed": whole_number("seed", seed),
            "began": (began or datetime.date.today()).isoformat()[:10],
            "history": None,
        }
        earlier = (
            None if history is None else usable_history(history, replayed([Entry(0, "", "start", body)]))
        )
        with Ledger(Path(path)).creating() as ledger:
            ledger.append("start", body | {"history": earlier and ledger.store(stored_text(earlier))})
        return cls(path)

    def _state(self) -> YearState:
        with self._ledger.transaction() as ledger:
            return replayed(ledger.entries())

    def _batch(self, key: str, within: Transaction | None = None) -> Market:
        if key not in self._markets:
            with contextlib.nullcontext(within) if within else self._ledger.transaction() as ledger:
                self._markets[key] = stored_market(ledger.stored(key))
        return self._markets[key]

    def _prepared(self, batch: Market) -> tuple[Market, YearState, Outlook]:
        """The batch in the room that is left, and the prices of that room."""
        state = self._state()
        market = market_now(batch, state, self._batch)
        localities, samples = list(state.capacities), list[Sample]()
        earlier = map(self._batch, [*filter(None, [state.history]), *dict.fromkeys(reversed(state.batches))])
        for each in chain([batch], earlier):
            samples.append(Sample.of(quiet_market(in_year_terms(each, state)), localities))
            if len(samples) > 2 and sum(sample.scores.size for sample in samples) > TUNING.most_pairs:
                break
        return market, state, outlook_for(market, state, Sample.joined(samples))

    def propose(
        self,
        batch: Market,
        steps: Given = "optimise",
        *,
        pace: bool = False,
        gap: float = 1e-4,
        time_limit: float | None = 20,
    ) -> Run:
        """A `Run` for a batch and the families that are waiting. It is recorded, but nobody is placed yet.

        The batch's own capacities are not used. `optimise` places the most people, and then the most
        score less the price of the room. Later `steps` trade within the room that it took. With `pace`,
        each locality's intake stays near its even share of the year so far.
        """
        result = proposal(*self._prepared(batch), steps, flag("pace", pace), gap=gap, time_limit=time_limit)
        return self._recorded(batch, result)

    def _recorded(self, batch: Market, result: Run) -> Run:
        if result.matching is not None:
            with self._ledger.transaction(is_change=True) as ledger:
                names = [step.name for step in result.steps]
                ledger.append(
                    "propose",
                    {
                        "batch": ledger.store(stored_text(batch)),
                        "steps": names,
                        "matching": list(result.matching.items()),
                    },
                )
        return result

    def confirm(self, batch: Market, matching: Places) -> None:
        """Place a batch by any matching that fits the room left now. Those it leaves unplaced wait."""
        text = stored_text(batch)
        with self._ledger.transaction(is_change=True) as ledger:
            state = replayed(ledger.entries())
            market = market_now(batch, state, partial(self._batch, within=ledger))
            ledger.append("confirm", confirmation(market, matching, batch, ledger.store(text), state))

    def _last_proposal(self) -> tuple[Market, dict[FamilyId, LocalityId | None]]:
        with self._ledger.transaction() as ledger:
            entries = ledger.entries()
            last = next((entry for entry in reversed(entries) if entry.kind in ("propose", "confirm")), None)
            if last is None or last.kind != "propose":
                raise refusal(
                    self._ledger.path, "no proposal is open", "missing", cure="propose a batch first"
                )
            batch = self._batch(last.body["batch"], ledger)
        since = [
            entry for entry in in_force(entries) if entry.kind == "cancel" and entry.number > last.number
        ]
        if gone := [f for entry in since for f in entry.body["families"] if f in batch.families]:
            cause = f"cancelled since the proposal: {some(gone)}"
            raise refusal(self._ledger.path, cause, cure="take them out of the batch, and propose it again")
        return batch, dict(last.body["matching"])

    def cancel(self, families: Given, *more: Given) -> None:
        """Take one family out of the year, or several. The room that they had is free again."""
        names = [*(families if is_list(families) or isinstance(families, set) else [families]), *more]
        if not names:
            raise InputError("there is nobody to cancel: name a family")
        with self._ledger.transaction(is_change=True) as ledger:
            known = replayed(ledger.entries()).families
            family_of = known_as(known)
            if unknown := [name for name in names if family_of(name) is None]:
                cause = f"the year has no family {some(map(quote, unknown))}{hint(unknown[0], known)}"
                raise refusal(self._ledger.path, cause, "unknown_id", unknown)
            ledger.append("cancel", {"families": list(dict.fromkeys(map(family_of, names)))})

    def revise(
        self, capacities: Mapping[LocalityId, Given] | None = None, expected: int | None = None
    ) -> None:
        """Set some localities' quotas for the whole year, or the families `expected` in it.

        Nobody loses a place. A quota cut below what is used leaves no room, and gives a warning.
        """
        if not capacities and expected is None:
            raise InputError("there is nothing to revise: give capacities, or the families expected")
        with self._ledger.transaction(is_change=True) as ledger:
            state = replayed(ledger.entries())
            locality_of, revised = known_as(state.capacities), {}
            for name, quota in required_mapping(capacities or {}, "capacities").items():
                locality = name if locality_of(name) is None else locality_of(name)
                as_it_is = dict(zip(state.dimensions, state.capacities.get(locality, ()), strict=False))
                revised[locality] = as_it_is | dict(quota) if isinstance(quota, Mapping) else quota
                if isinstance(quota, Mapping) and (
                    unstated := [each for each in state.dimensions if each not in revised[locality]]
                ):
                    cause = (
                        f"{locality} is new{hint(name, state.capacities)}, with no quota for {some(unstated)}"
                    )
                    raise refusal("capacities", cause, "missing", cure="give one for every dimension")
            rows = capacity_rows(Market({}, revised, dimensions=state.dimensions))
            ledger.append(
                "revise",
                {
                    "capacities": rows,
                    "expected": None if expected is None else whole_number("expected", expected),
                },
            )
            notes = replayed(ledger.entries()).overdrawn()
        notes += [
            f"{locality} is a new locality{hint(locality, state.capacities)}."
            for locality in revised
            if locality not in state.capacities
        ]
        if notes:
            warnings.warn("\n".join(notes), stacklevel=2)

    def undo(self) -> str:
        """Reverse the latest confirmation, cancellation or revision that stands, and say which it was."""
        with self._ledger.transaction(is_change=True) as ledger:
            last = in_force(ledger.entries())[-1]
            if last.kind == "start":
                raise refusal(self._ledger.path, "there is nothing to undo")
            ledger.append("undo", {"entry": last.number})
        return described(last)

    @property
    def matching(self) -> Matching:
        """Every family so far. One that is waiting has None."""
        families = self._state().families
        houses = {family: arrival.house for family, arrival in families.items() if arrival.house is not None}
        return Matching({family: arrival.locality for family, arrival in families.items()}, houses)

    @property
    def room(self) -> dict[LocalityId, list[int | float | None]]:
        """What each locality has left, in each dimension. None is no limit."""
        return {
            k: [None if part is None else plain(part) for part in row]
            for k, row in self._state().room().items()
        }

    def status(self) -> Status:
        """Each locality's use against the time gone. Print it, or read its ``sentences`` and ``rows``."""
        return status_of(self._state(), datetime.date.today())

    def export(self, folder: PathLike) -> None:
        """Write everything as CSV tables, with each batch in a folder of its own."""
        with self._ledger.transaction() as ledger:
            entries = ledger.entries()
        write_whole(
            Path(folder),
            {f"{name}.csv": csv_bytes(rows) for name, rows in ledger_tables(entries).items()},
            [self._ledger.path],
        )
        for key, name in batch_names(entries).items():
            write(self._batch(key), Path(folder) / name)

    def __repr__(self) -> str:
        return f"<Year {self._ledger.path}>"
