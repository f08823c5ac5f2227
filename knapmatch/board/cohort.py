"""The market that is open on the board, and the library calls that the board makes on it."""

import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from knapmatch.io.output.results import run_document, run_files
from knapmatch.mechanisms.top_trading.kttce import kttce
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import (
    Array,
    FamilyId,
    JsonObject,
    Options,
    Places,
)
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import kind_of
from knapmatch.model.results.feasibility import starting_point
from knapmatch.pipeline.running import run
from knapmatch.report.draft import DraftAdviser
from knapmatch.year.batches import market_now
from knapmatch.year.proposing import Outlook, held_back, loads_of, proposal
from knapmatch.year.year import Year

_TIME_LIMIT = 20  # seconds for a search


@dataclass(frozen=True)
class Draft:
    """One state of the work, in the market's indices."""

    places: list[int]
    locked: list[int] = field(default_factory=list)
    capacities: dict[str, list[str | None]] = field(default_factory=dict)  # those changed, by index
    dial: float | None = None  # the share of the score kept, if the families have just traded
    untraded: list[int] | None = None  # the places before they did
    caveat: str = ""  # on the search that gave it

    @property
    def assignment(self) -> Array:
        return np.array(self.places, np.int32)


def adjusted_on_the_board(market: Market, matching: Places) -> Places:
    return matching


class Cohort:
    """With a `year`, the market given is a batch, and is placed in the room that the ledger has left."""

    def __init__(
        self,
        name: str,
        given: Market,
        year: Year | None,
        notes: Sequence[str] = (),
        is_synthetic: bool = False,
        inputs: Sequence[Path] = (),
    ) -> None:
        self.inputs = inputs  # the files that it came from, which no output may replace
        self.name, self.given, self.year, self.notes, self.is_synthetic = (
            name,
            given,
            year,
            notes,
            is_synthetic,
        )
        self._fingerprint, self.state = kind_of(given).fingerprint(), None if year is None else year._state()
        self._drafts: tuple[object, Market, DraftAdviser] | None = None
        self._outlook: Outlook | None = None
        self._set_base()

    def _set_base(self) -> None:
        self.base = (
            self.given
            if self.year is None or self.state is None
            else market_now(self.given, self.state, self.year._batch)
        )
        spec = core_of(self.base).spec
        self.key = hashlib.sha256(
            ascii((self._fingerprint, spec.families.names, spec.localities.names)).encode()
        ).hexdigest()
        self._drafts = self._outlook = None

    def follow_ledger(self) -> None:
        """Another program may have changed it."""
        if self.year is not None and (state := self.year._state()) != self.state:
            earlier, self.state = self.state, state
            try:
                self._set_base()
            except InputError:
                self.state = earlier
                raise

    def blank(self) -> Draft:
        return Draft(core_of(self.base).space.pins.tolist())

    def market(self, draft: Draft) -> tuple[Market, DraftAdviser]:
        """With the draft's capacities, but not its locks, which need not fit."""
        if self._drafts is None or self._drafts[0] != draft.capacities:
            spec, market = core_of(self.base).spec, self.base
            if draft.capacities:
                market = market.replace(
                    capacities={
                        spec.localities[k]: draft.capacities.get(str(k), spec.capacities[k])
                        for k in spec.localities.given
                    }
                )
            self._drafts = draft.capacities, market, DraftAdviser(core_of(market))
        return self._drafts[1:]

    def _with_locks(self, draft: Draft) -> Market:
        market = self.market(draft)[0]
        spec = core_of(market).spec
        pins = {**spec.pinned, **{f: draft.places[f] for f in draft.locked if draft.places[f] != UNPLACED}}
        changes: JsonObject = {"pinned": {spec.families[f]: spec.localities[k] for f, k in pins.items()}}
        if held := [spec.families[f] for f in draft.locked if draft.places[f] == UNPLACED]:
            changes["incompatible"] = [
                *market.to_dict().get("incompatible", ()),
                *product(held, market.localities),
            ]
        try:
            return market.replace(**changes)
        except InputError as error:
            causes = " ".join(f"{problem.cause}." for problem in error.problems)
            raise InputError(
                f"The locked families cannot all stay: {causes} Unlock or move one of them."
            ) from None

    def _placed(self, draft: Draft, options: Options) -> Draft:
        market, steps = self._with_locks(draft), [("optimise", options)]
        if self.year is None or self.state is None:
            result = run(market, steps, checks=[], check_time=0, time_limit=_TIME_LIMIT)
        else:
            self._outlook = self._outlook or self.year._prepared(self.given)[2]
            result = proposal(market, self.state, self._outlook, steps, False, time_limit=_TIME_LIMIT)
            self.year._recorded(self.given, result)
        solution = result.steps[0].solution
        assert solution is not None
        if result.matching is None:
            raise InputError(solution.reason or "No placement was found in the time.")
        caveat = (
            ""
            if solution.status == "optimal"
            else "The search ran out of time, so a slightly better result may exist."
        )
        return Draft(
            core_of(market).assignment(result.matching).tolist(),
            draft.locked,
            draft.capacities,
            caveat=caveat,
        )

    def afresh(self, draft: Draft) -> Draft:
        return self._placed(draft, {})

    def mended(self, draft: Draft) -> Draft:
        return self._placed(draft, {"keep": core_of(self.base).named(draft.assignment)})

    def remarks(self, draft: Draft) -> dict[FamilyId, str]:
        """For a draft that fits: where room is held for later arrivals, once that has been priced."""
        market = self.market(draft)[0]
        return {} if self._outlook is None else held_back(market, market, self.matching(draft), self._outlook)

    def traded(self, draft: Draft, keep_score: float | None) -> Draft:
        """Always from the places before any trading, so that the dial can be turned back.

        None is no trading.
        """
        untraded = Draft(draft.untraded or draft.places, draft.locked, draft.capacities)
        if keep_score is None:
            return untraded
        market = self._with_locks(untraded)
        core = core_of(market)
        start = core.matching(
            starting_point(core, core.named(untraded.assignment), "Mend the placement first")
        )
        if self.year is not None:
            market = market.replace(capacities=loads_of(market, start))
        result = kttce(market, start, keep_score=keep_score if core.spec.scores else None)
        return dataclasses.replace(
            untraded, places=core.assignment(result).tolist(), dial=keep_score, untraded=untraded.places
        )

    def matching(self, draft: Draft) -> Matching:
        """It must fit."""
        core = core_of(self.market(draft)[0])
        return core.matching(
            starting_point(core, core.named(draft.assignment), "This placement does not fit")
        )

    def files(self, draft: Draft) -> dict[str, bytes]:
        market, step = self.market(draft)[0], (adjusted_on_the_board, {"matching": self.matching(draft)})
        result = run(market, [step], check_time=2)
        options = {"synthetic": self.is_synthetic, "input_notes": list(self.notes)}
        result = dataclasses.replace(
            result, name=self.name, remarks=self.remarks(draft), options={**result.options, **options}
        )
        return run_files(result, run_document(result))
