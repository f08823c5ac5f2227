"""A year's ledger, as its user sees it."""

import datetime
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Self

from knapmatch.io.read import PathLike
from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.numbers import flag, plain, whole_number
from knapmatch.model.basics.types import FamilyId, Frame, Given, JsonObject, LocalityId, Places
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.pipeline.results import Run
from knapmatch.report.alternatives import with_locks
from knapmatch.year import changes, starting
from knapmatch.year.export import write_export
from knapmatch.year.history import described, history_frame
from knapmatch.year.ledger import Ledger, Transaction, author, key_of
from knapmatch.year.market_now import batch_now
from knapmatch.year.papers import write_papers
from knapmatch.year.placing import Foresight, proposal
from knapmatch.year.proposals import open_proposal, proposed_for
from knapmatch.year.record import Record, Writer
from knapmatch.year.state import YearState
from knapmatch.year.status import Status, status_of
from knapmatch.year.stored import stored_text

Quotas = Mapping[LocalityId, Given] | Market


class Year:
    """A year of placements against yearly quotas, kept in one SQLite file. Use `create` or `open`.

    Every change is one transaction, appended to the history with who made it (`by`, which defaults to the
    login name) and `why`. ``docs/year.md`` is the manual.

    Parameters
    ----------
    path
        An existing ledger.

    Raises
    ------
    InputError
        If the file is missing, is not a ledger, is damaged, or is of a later format.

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
        self.path = Path(path)
        self._record = Record(self.path)
        self._foresight = Foresight()
        self._record.now()

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """The year in an existing ledger, as ``Year(path)`` gives it."""
        return cls(path)

    @classmethod
    def create(
        cls,
        path: PathLike,
        capacities: Quotas,
        dimensions: Sequence[str] | None = None,
        expected: int | None = None,
        history: Market | None = None,
        seed: int = 0,
        *,
        began: datetime.date | None = None,
        by: str | None = None,
        why: str | None = None,
    ) -> Self:
        """A new ledger, which only its owner may read. An existing file is refused.

        `capacities` and `dimensions` are as for `Market`; or give a market, whose houses and conditions then
        hold for the year too. `expected` is the number of families in the whole year, estimated if it is not
        given. `history` holds earlier families like those to come. The year `began` today by default.
        """
        quotas = starting.as_quotas(capacities, dimensions)
        start = starting.start_from(quotas, expected, seed, began)
        if history is not None:
            start = start._replace(history=starting.usable_history(history, start.state))
        with Ledger(Path(path)).creating() as ledger:
            start.write(ledger, author(by, why))
        _warn(starting.cautions(quotas))
        return cls(path)

    def market(self, batch: Market | None = None) -> Market:
        """A batch and the families that wait, in the room that is left and under the year's rules."""
        state = self._record.now().state
        return batch_now(Market({}, {}) if batch is None else batch, state, self._record.batches()).market

    def propose(
        self,
        batch: Market,
        steps: Given = "optimise",
        *,
        pace: bool = False,
        gap: float = 1e-4,
        time_limit: float | None = 20,
        locked: Places | None = None,
        by: str | None = None,
    ) -> Run:
        """A `Run` for a batch and the families that are waiting. It is recorded, but nobody is placed yet.

        The batch's own capacities are not used. `optimise` places the most people, and then the most
        score less the price of the room. Later `steps` trade within the room that it took. With `pace`,
        each locality's intake stays near its even share of the year so far. The `locked` families go
        where that mapping says, or with None stay unplaced.
        """
        who = author(by)
        state = self._record.now().state
        now = batch_now(batch, state, self._record.batches())
        text = stored_text(batch)
        outlook = self._foresight.outlook(key_of(text), batch, now.market, state, self._record.batches())
        market = with_locks(now.market, locked or {})
        notes = [*now.warnings, *now.notes]
        result = proposal(
            market, state, outlook, steps, flag("pace", pace), notes, gap=gap, time_limit=time_limit
        )
        if result.matching is not None:
            body: JsonObject = {
                "steps": [step.name for step in result.steps],
                "matching": list(result.matching.items()),
            }
            body["locked"] = [family for family in result.matching if family in (locked or ())]
            with self._record.changing() as (ledger, _):
                ledger.append("propose", {"batch": ledger.store(text), **body}, who)
        return result

    def last_proposal(self) -> tuple[Market, Matching]:
        """The batch and the matching of the proposal that is still to be confirmed."""
        return open_proposal(self._record.now(), self._record.batches(), self.path)

    def confirm(
        self,
        batch: Market,
        matching: Places,
        by: str | None = None,
        why: str | None = None,
        *,
        proposed: Places | None = None,
    ) -> None:
        """Place a batch by any matching that fits the room left now. Those it leaves unplaced wait.

        A family that is not where it was `proposed` is recorded as moved by hand. By default, that is the
        latest proposal for this batch.
        """
        with self._record.changing() as (ledger, snapshot):
            now = batch_now(batch, snapshot.state, self._record.batches(ledger))
            key = ledger.store(stored_text(batch))
            proposed = proposed_for(key, snapshot) if proposed is None else proposed
            body = changes.confirmation(now, matching, key, snapshot.state, proposed)
            if model := core_of(batch).spec.settings.get("scored_by"):
                body["model"] = model
            ledger.append("confirm", body, author(by, why))
        _warn(now.warnings)

    def cancel(self, families: Given, *more: FamilyId, by: str | None = None, why: str | None = None) -> None:
        """Take one family out of the year, or several. The room that they had is free again."""
        if not (names := [*one_or_several(families), *more]):
            raise InputError("there is nobody to cancel: name a family")
        with self._record.changing() as (ledger, snapshot):
            known = snapshot.state.require_families(names, self.path)
            snapshot.state.require_not_carried(known)
            ledger.append("cancel", {"families": known}, author(by, why))

    def transfer(
        self, family: Given, locality: LocalityId, by: str | None = None, why: str | None = None
    ) -> None:
        """Move a family, or a list of them, to a locality; or with None, back to waiting.

        It is refused if it does not fit, or breaks a condition. Nothing else in the year changes.
        """
        if not (names := one_or_several(family)):
            raise InputError("there is nobody to transfer: name a family")
        with self._record.changing() as (ledger, snapshot):
            families = snapshot.state.require_families(names, self.path)
            body = changes.transfer(families, locality, snapshot.state, self._record.batches(ledger))
            ledger.append("transfer", body, author(by, why))

    def amend(self, family: FamilyId, size: Given, by: str | None = None, why: str | None = None) -> None:
        """Correct a family's size, as after a birth. If that overdraws a quota, it warns, but is recorded."""
        with self._record.changing() as (ledger, snapshot):
            (known,) = snapshot.state.require_families([family], self.path)
            ledger.append("amend", changes.amendment(known, size, snapshot.state), author(by, why))
        before = snapshot.state.overdrawn()
        _warn(sentence for sentence in self._record.now().state.overdrawn() if sentence not in before)

    def revise(
        self,
        capacities: Quotas | None = None,
        expected: int | None = None,
        by: str | None = None,
        why: str | None = None,
        *,
        add: bool | None = None,
    ) -> None:
        """Set some localities' quotas for the whole year, or the families `expected` in it.

        Nobody loses a place: a quota cut below what is used leaves no room, and gives a warning. A market
        also sets the year's shared capacities and other rules. A new name opens a locality, with a
        warning unless `add` is true. With ``add=False`` it is refused.
        """
        if not capacities and expected is None:
            raise InputError("there is nothing to revise: give capacities, or the families expected")
        number = None if expected is None else whole_number("expected", expected)
        with self._record.changing() as (ledger, snapshot):
            body = changes.revision(
                capacities or {}, snapshot.state, None if add is None else flag("add", add)
            )
            ledger.append("revise", body | {"expected": number}, author(by, why))
        state = self._record.now().state
        new = [] if add else [k for k in state.capacities if k not in snapshot.state.capacities]
        opened = (changes.new_locality_sentence(locality, snapshot.state) for locality in new)
        _warn([*state.overdrawn(), *state.mixed(), *opened])

    def undo(self, by: str | None = None, why: str | None = None, *, entry: int | None = None) -> str:
        """Reverse the latest change that stands, and say which it was. If that is not `entry`, refuse."""
        with self._record.changing() as (ledger, snapshot):
            last = snapshot.last_change
            if last.kind == "start":
                raise refusal(self.path, "there is nothing to undo")
            if entry not in (None, last.number):
                raise refusal(self.path, f"nothing was undone, since the latest change is {described(last)}")
            if last.kind == "carry" and (following := self._record.next_ledger(last)):
                cause = f"nothing was undone, since the families that were carried over are in {following}"
                raise refusal(self.path, cause, cure="if that year was started by mistake, delete it first")
            ledger.append("undo", {"entry": last.number}, author(by, why))
        return described(last)

    def next(
        self,
        path: PathLike,
        capacities: Quotas,
        expected: int | None = None,
        *,
        began: datetime.date | None = None,
        by: str | None = None,
        why: str | None = None,
    ) -> Self:
        """A new ledger with this year as its history. The families that wait here now wait there instead."""
        before = self._record.now().state
        quotas = starting.as_quotas(capacities, before.dimensions)
        start = starting.start_from(quotas, expected, before.seed, began)

        def with_those_waiting(ledger: Transaction, state: YearState) -> Writer:
            return starting.carrying_over(start, state, self._record.batches(ledger)).write

        self._record.start_next(Path(path), with_those_waiting, author(by, why))
        _warn([*starting.cautions(quotas), *starting.carried_before(before)])
        return type(self)(path)

    @property
    def matching(self) -> Matching:
        """Every family so far. One that has no place has None."""
        families = self._record.now().state.families
        houses = {family: arrival.house for family, arrival in families.items() if arrival.house is not None}
        return Matching({family: arrival.locality for family, arrival in families.items()}, houses)

    @property
    def room(self) -> dict[LocalityId, list[int | float | None]]:
        """What each locality has left, in each dimension. None is no limit."""
        room = self._record.now().state.room()
        return {k: [None if part is None else plain(part) for part in row] for k, row in room.items()}

    def status(self) -> Status:
        """Each locality's use against the time gone. Print it, or read its ``sentences`` and ``rows``."""
        return status_of(self._record.now(), datetime.date.today())

    def history(self, family: FamilyId | None = None) -> Frame:
        """A pandas frame of ``when``, ``who``, ``what`` and ``why`` by entry: of all, or of one family."""
        return history_frame(self._record.now(), family, self.path)

    def papers(self, folder: PathLike, families: Given = None, template: str | None = None) -> None:
        """Write what is sent out: a sheet for each locality, a notice for each family, and the year to date.

        They are for all the `families`, unless some are named. `template` is the text of the notice.
        """
        if template is not None and not isinstance(template, str):
            raise refusal("template", f"expected the text of a notice, not {quote(template)}")
        named = None if families is None else one_or_several(families)
        write_papers(Path(folder), self._record.now(), self.status(), named, template, self.path)

    def export(self, folder: PathLike) -> None:
        """Write everything as CSV tables, with each batch in a folder of its own."""
        write_export(Path(folder), self._record)

    def backup(self, path: PathLike) -> None:
        """Copy the ledger to a new file, and check every entry and batch of the copy."""
        self._record.copy_to(Path(path))

    def __repr__(self) -> str:
        return f"<Year {self.path}>"


def _warn(sentences: Iterable[str]) -> None:
    if text := "\n".join(sentences):
        warnings.warn(text, stacklevel=3)
