"""The market that is open on the board, and the library calls that the board makes on it."""

import dataclasses
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from knapmatch.board.best_score import TIME_LIMIT, BestScore, measured
from knapmatch.board.draft import Draft
from knapmatch.board.goals import Goal, goals_for
from knapmatch.learning.scoring import Scoring
from knapmatch.mechanisms.budgeted.fill import fill
from knapmatch.mechanisms.top_trading.kttce import kttce
from knapmatch.model.admissions.terms import terms_in, terms_only
from knapmatch.model.basics.types import Assignment, Options, Places
from knapmatch.model.check import Fault
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of, market_around
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import kind_of
from knapmatch.model.results.feasibility import faults, starting_point
from knapmatch.model.results.figures import room_taken
from knapmatch.model.two_sided.outcome import Outcome
from knapmatch.pipeline.advice import Opportunity, without_commands
from knapmatch.pipeline.results import Run
from knapmatch.pipeline.running import run
from knapmatch.report.alternatives import Alternative, DraftAdviser, with_locks
from knapmatch.year.status import Status
from knapmatch.year.year import Year

# Up to so many pairs, the best score is found along with a placement. Beyond, the placement is shown first.
_QUICKLY_MEASURED = 20_000
_VARIANTS_KEPT = 8


@dataclass
class Variant:
    """The market with one set of edited capacities, and what has been found out about it."""

    market: Market
    best_score: BestScore | None = None  # until it has been measured
    people_first: Assignment | None = None

    @cached_property
    def adviser(self) -> DraftAdviser:
        """What answers for any placement in it, whether or not that fits."""
        return DraftAdviser(core_of(self.market))

    @cached_property
    def doubts(self) -> list[str]:
        """What looks wrong in it, as ``knapmatch check`` says."""
        return kind_of(self.market).overview().doubts

    def measure(self) -> BestScore:
        """The best score, which is searched for if it is not known."""
        if self.best_score is None:
            self.best_score = measured(self.market, self.people_first)
        return self.best_score


def matching_and_caveat(result: Run) -> tuple[Matching, str]:
    """Return what a search found, and a sentence if it is not proved best. Finding nothing is an error."""
    solution = result.steps[0].solution
    if result.matching is None:
        raise InputError((solution and solution.reason) or "No placement was found in the time.")
    if solution is None or solution.status == "optimal":
        return result.matching, ""
    return result.matching, "The search ran out of time, so a slightly better result may exist."


class Cohort:
    """With a `year`, the market given is a batch, and is placed in the room that the ledger has left."""

    has_copies = False  # whether the page shows a family for each place of an applicant

    def __init__(
        self,
        name: str,
        given: Market,
        year: Year | None,
        notes: Sequence[str] = (),
        is_synthetic: bool = False,
        inputs: Sequence[Path] = (),
        scoring: Scoring | None = None,
    ) -> None:
        self.name = name
        self.given = given
        self.year = year
        self.notes = notes  # on how its files were read
        self.scoring = scoring  # what explains its scores, if a model gave them
        self.is_synthetic = is_synthetic
        self.inputs = inputs  # the files that it came from, which no output may replace
        self.entry = 0 if year is None else year.status().last_entry  # the ledger's latest change
        self._fingerprint = kind_of(given).fingerprint()
        self._set_base()

    def _set_base(self) -> None:
        self._use(self.given if self.year is None else self.year.market(self.given))

    def _use(self, base: Market) -> None:
        self.base = base
        spec = core_of(self.base).spec
        identity = self._fingerprint, spec.families.names, spec.localities.names
        self.key = hashlib.sha256(ascii(identity).encode()).hexdigest()
        self.goals = goals_for(core_of(self.base), in_year=self.year is not None)
        self.holds_room = self.year is not None and _expects_more(self.year.status(), self.base)
        self._variants: dict[str, Variant] = {}

    def follow_ledger(self, entry: int) -> None:
        """Catch up with the ledger, whose latest change is this entry."""
        if self.year is not None and entry != self.entry:
            self._set_base()
            self.entry = entry

    def name_sides(self, nouns: Sequence[str]) -> None:
        """Have the page and the papers call the families and the localities so."""
        self.given = self.given.replace(settings={**core_of(self.base).spec.settings, "nouns": nouns})
        self._set_base()

    def blank(self) -> Draft:
        """The state before anyone is placed."""
        return Draft(core_of(self.base).space.pins.tolist(), goal=next(iter(self.goals)), entry=self.entry)

    def goal_of(self, draft: Draft) -> str:
        """The name of a draft's goal. Version 0.1 saved none, and sought the score where it could."""
        return next(
            name for name in (draft.goal, "own", "score", "people", *self.goals) if name in self.goals
        )

    def variant(self, draft: Draft) -> Variant:
        """The market with the draft's capacities and terms, but not its locks, which need not fit."""
        key = json.dumps([draft.capacities, draft.terms], sort_keys=True)
        if (variant := self._variants.get(key)) is None:
            spec = core_of(self.base).spec
            rows = {
                spec.localities[k]: draft.capacities.get(str(k), spec.capacities[k])
                for k in spec.localities.given
            }
            market = self.base.replace(capacities=rows) if draft.capacities else self.base
            market = market_around(core_of(market).under(terms_in(spec, draft.terms)))
            variant = Variant(market, BestScore() if spec.scores is None or spec.reserves else None)
            self._variants = dict([*list(self._variants.items())[-_VARIANTS_KEPT:], (key, variant)])
        return variant

    def market(self, draft: Draft) -> Market:
        """The market of which `matching` gives a matching."""
        return self.variant(draft).market

    def faults(self, draft: Draft) -> list[Fault]:
        """All that keeps a draft from fitting."""
        return list(faults(core_of(self.variant(draft).market), draft.assignment))

    def reasons(self, draft: Draft) -> dict[int, str]:
        """Why each unplaced family is so, in a draft that fits."""
        return Outcome(core_of(self.variant(draft).market), draft.assignment).why_unplaced()

    def alternatives(self, draft: Draft, family: int) -> list[Alternative]:
        """Where else a family could go, the best first."""
        locked = np.isin(np.arange(len(draft.places)), draft.locked)
        return self.variant(draft).adviser.alternatives(draft.assignment, family, locked)

    def timetables(self, draft: Draft) -> dict[int, str]:
        """For each copy, all the places of its applicant."""
        return {}

    def locks(self, draft: Draft) -> Places:
        """Where each locked family is."""
        core = core_of(self.base)
        places = core.named(draft.assignment)
        return {core.spec.families[f]: places[core.spec.families[f]] for f in draft.locked}

    def _placed(self, draft: Draft, goal: Goal, options: Options, by: str | None) -> Draft:
        variant, entry = self.variant(draft), self.entry
        steps = goal.steps(options)
        locks = self.locks(draft)
        if self.year is None:
            market = with_locks(variant.market, locks)
            result = run(market, steps, checks=[], check_time=0, time_limit=TIME_LIMIT)
        else:
            result = self.year.propose(
                self.given, steps, pace=goal.is_paced, time_limit=TIME_LIMIT, locked=locks, by=by
            )
        matching, caveat = matching_and_caveat(result)
        core = core_of(variant.market)
        assignment = core.assignment(matching)
        if goal.objective[:1] == ["people"] and not locks and not options:
            variant.people_first = assignment
        if core.n * core.m <= _QUICKLY_MEASURED:
            variant.measure()
        # What could be done better is worked out afresh for each draft, so only the facts are kept.
        notes = [note for step in result.steps for note in step.notes if not isinstance(note, Opportunity)]
        return draft.with_places(
            assignment.tolist(),
            caveat=caveat,
            remarks={str(core.spec.families.index[family]): text for family, text in result.remarks.items()},
            notes=without_commands(notes),
            noted_at=entry,
            terms=terms_only(matching.details),
        )

    def afresh(self, draft: Draft, goal: str | None = None, by: str | None = None) -> Draft:
        """Place everyone but the locked anew, for the draft's goal or another."""
        name = goal or self.goal_of(draft)
        if name not in self.goals:
            raise InputError("There is no such goal.")
        return dataclasses.replace(self._placed(draft, self.goals[name], {}, by), goal=name)

    def mended(self, draft: Draft, by: str | None = None) -> Draft:
        """Make the draft fit, with the fewest losing a place and then moving; or by priorities, anew."""
        keep = core_of(self.base).named(draft.assignment)
        return self._placed(draft, self.goals[self.goal_of(draft)], {"keep": keep}, by)

    def filled(self, draft: Draft) -> Draft:
        """Give the room that is left to those who have no place, and are not locked out."""
        market = with_locks(self.variant(draft).market, self.locks(draft))
        return draft.with_places(core_of(market).assignment(fill(market, self.matching(draft))).tolist())

    def traded(self, draft: Draft, keep_score: float | None) -> Draft:
        """Trade from the untraded places, so that the dial can be turned back. None is no trading."""
        untraded = draft.with_places(draft.untraded or draft.places)
        if keep_score is None:
            return untraded
        market = with_locks(self.variant(untraded).market, self.locks(untraded))
        core = core_of(market)
        start = core.matching(
            starting_point(core, core.named(untraded.assignment), "Mend the placement first")
        )
        if self.holds_room:
            market = market.replace(capacities=room_taken(core, start))
        result = kttce(market, start, keep_score=keep_score if core.spec.scores else None)
        return untraded.with_places(
            core.assignment(result).tolist(), dial=keep_score, untraded=untraded.places
        )

    def matching(self, draft: Draft) -> Matching:
        """The draft as a matching. One that does not fit is refused."""
        core = core_of(self.variant(draft).market)
        return core.matching(
            starting_point(core, core.named(draft.assignment), "This placement does not fit")
        )

    def proposed(self, draft: Draft) -> Places:
        """Where everyone would be, but for the moves by hand."""
        assignment = draft.assignment
        for family, place in draft.proposed.items():
            assignment[int(family)] = place
        return core_of(self.base).named(assignment)


def _expects_more(status: Status, batch: Market) -> bool:
    """May families come after this batch? Then the room that it does not take is held for them."""
    new = sum(family not in status.families for family in batch.families)
    return status.expected is None or len(status.families) + new < status.expected
