"""Several places for each family, on the board.

The page moves one thing to one locality. So it is shown a market of *copies*, with a family for each place
that is wanted. Every search and every result is that of the true market.
"""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from knapmatch.board.best_score import TIME_LIMIT, BestScore
from knapmatch.board.cohort import Cohort, Variant, matching_and_caveat
from knapmatch.board.draft import Draft
from knapmatch.board.goals import Goal
from knapmatch.learning.scoring import Scoring
from knapmatch.model.arguments.registry import of_shape
from knapmatch.model.arguments.shapes import ByFamily
from knapmatch.model.basics.ids import is_list, one_or_several
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Arguments, FamilyId, Given, LocalityId, Options, Places
from knapmatch.model.check import Fault
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of, market_of, quiet_market, several_of
from knapmatch.model.matching import Matching
from knapmatch.model.several.multi_place import MultiPlaceMarket, layers
from knapmatch.model.several.reasons import PlaceReasons
from knapmatch.pipeline.running import run
from knapmatch.pipeline.steps import default_steps, objective_for
from knapmatch.report.alternatives import Alternative
from knapmatch.year.year import Year

_Copies = dict[FamilyId, list[str]]  # each family's copies
_LEFT_OUT = ("places", "siblings", "tickets", "consent", "overrides")  # only a search needs them


def cohort_for(
    name: str,
    given: Market,
    year: Year | None,
    notes: Sequence[str] = (),
    inputs: Sequence[Path] = (),
    scoring: Scoring | None = None,
) -> Cohort:
    """Open a market on the board, however many places its families take."""
    kind = PlacesCohort if several_of(given) and year is None else Cohort
    return kind(name, given, year, notes, inputs=inputs, scoring=scoring)


class PlacesCohort(Cohort):
    """`given` is the true market, and `base` that of its copies."""

    has_copies = True

    def _set_base(self) -> None:
        several = _several(self.given)
        spec = several.spec
        self._copies: _Copies = {
            spec.families[f]: [f"{spec.families[f]} #{number + 1}" for number in range(several.wanted[f])]
            for f in spec.families.given
        }
        self._use(_market_of_copies(self.given.to_dict(), self._copies))
        self.goals = _goals(self.given)

    def variant(self, draft: Draft) -> Variant:
        variant = super().variant(draft)
        variant.best_score = BestScore()  # evenness comes first, so the best score is no fair measure
        return variant

    def market(self, draft: Draft) -> Market:
        if not draft.capacities:
            return self.given
        spec = core_of(self.variant(draft).market).spec
        return self.given.replace(
            capacities={spec.localities[k]: spec.capacities[k] for k in spec.localities.given}
        )

    def filled(self, draft: Draft) -> Draft:
        return self.mended(draft)

    def traded(self, draft: Draft, keep_score: float | None) -> Draft:
        raise InputError("Families that take several places cannot trade.")

    def matching(self, draft: Draft) -> Matching:
        several = _several(self.market(draft))
        return several.matching(several.feasible(self._held(draft), "This placement does not fit"))

    def _named(self, draft: Draft) -> Places:
        return core_of(self.base).named(draft.assignment)

    def _held(self, draft: Draft) -> dict[FamilyId, list[LocalityId]]:
        return self._by_family(self._named(draft))

    def _by_family(self, places: Places) -> dict[FamilyId, list[LocalityId]]:
        held = {family: map(places.get, copies) for family, copies in self._copies.items()}
        return {family: [k for k in own if k is not None] for family, own in held.items()}

    def _with_locks(self, draft: Draft) -> Market:
        """A locked place is pinned. One that is locked empty is a place less to fill."""
        market = self.market(draft)
        if not (locks := self.locks(draft)):
            return market
        core = core_of(self.base)
        places = {
            family: sum(copy not in locks or locks[copy] is not None for copy in copies)
            for family, copies in self._copies.items()
        }
        try:
            return market.replace(
                places=places, pinned=self._by_family({**core.named(core.space.pins), **locks})
            )
        except InputError as error:
            causes = " ".join(f"{problem.cause}." for problem in error.problems)
            raise InputError(f"The locked places cannot all stay: {causes} Unlock or move one.") from None

    def _placed(self, draft: Draft, goal: Goal, options: Options, by: str | None) -> Draft:
        if "keep" in options:
            options = {"keep": self._by_family(options["keep"])}
        market = self._with_locks(draft)
        if "keep" in options and several_of(market) is None:  # the locks have left one place each
            options = {"keep": {family: next(iter(own), None) for family, own in options["keep"].items()}}
        result = run(market, goal.steps(options), checks=[], check_time=0, time_limit=TIME_LIMIT)
        matching, caveat = matching_and_caveat(result)
        return draft.with_places(
            self._spread(matching, draft), caveat=caveat, notes=list(result.steps[0].notes)
        )

    def _spread(self, matching: Matching, draft: Draft) -> list[int]:
        """Give each family's places to its copies, so that as few as possible move."""
        core = core_of(self.base)
        before = self._named(draft)
        locks = self.locks(draft)
        after = {}
        for family, copies in self._copies.items():
            left = list(matching.places[family])
            for copy in sorted(copies, key=lambda copy: copy not in locks):
                if before[copy] in left:
                    after[copy] = before[copy]
                    left.remove(before[copy])
            after |= zip(
                [copy for copy in copies if copy not in after and copy not in locks], left, strict=False
            )
        return list(core.assignment(after).tolist())

    def faults(self, draft: Draft) -> list[Fault]:
        several = _several(self.market(draft))
        return list(several.faults(several.held(self._held(draft))))

    def reasons(self, draft: Draft) -> dict[int, str]:
        several = _several(self.market(draft))
        reasons = PlaceReasons(several, several.held(self._held(draft)))
        index = core_of(self.base).spec.families.index
        return {
            index[copy]: reasons.why_short(several.spec.families.index[family])
            for family, copies in self._copies.items()
            for copy in copies
            if draft.places[index[copy]] == UNPLACED
        }

    def alternatives(self, draft: Draft, family: int) -> list[Alternative]:
        """Those that clash with its other places come last, and those that it has are left out."""
        several = _several(self.market(draft))
        names = several.spec.localities
        copy = core_of(self.base).spec.families[family]
        applicant = several.spec.families.index[next(f for f, own in self._copies.items() if copy in own)]
        held = several.held(self._by_family({**self._named(draft), copy: None}))
        own = held[applicant]
        unseen = [each for each in several.core.conditions if applicant in each.families]  # by the copies
        found = [each for each in super().alternatives(draft, family) if each["locality"] not in own]
        for option in (each for each in found if each["verdict"] != "barred"):
            locality = option["locality"]
            held[applicant] = [*own, locality]
            causes = [
                f"It has {names[k]}, and may take only one of {several.clash(k, locality)}."
                for k in several.clashing(locality, own)
            ]
            if option["verdict"] == "fits" and not self.variant(draft).adviser.barred(draft.assignment).any():
                causes += filter(None, (each.broken(layers(held)) for each in unseen))
            if causes:
                option.update({"verdict": "condition", "why": " ".join(causes), "cost": ""})
        return sorted(found, key=lambda each: bool(several.clashing(each["locality"], own)))

    def timetables(self, draft: Draft) -> dict[int, str]:
        held = self._held(draft)
        index = core_of(self.base).spec.families.index
        return {
            index[copy]: ", ".join(map(str, held[family])) or "none"
            for family, copies in self._copies.items()
            for copy in copies
        }


def _several(market: Market) -> MultiPlaceMarket:
    several = several_of(market)
    assert several is not None
    return several


def _goals(market: Market) -> dict[str, Goal]:
    core = _several(market).core
    objective = objective_for(core)["objective"]
    words = {"score": "the best score", "cost": "the lowest cost", "rank": "their wishes"}
    then = f", then {words[objective[-1]]}" if objective[-1] in words else ""
    goals = {"optimise": Goal(f"Shared out evenly{then}", objective)}
    if core.has_preferences and objective[-1] != "rank":
        goals["wishes"] = Goal("Shared out evenly, then their wishes", ["rank"])
    if core.has_preferences and not core.conditions:
        goals["draft"] = Goal("Taking turns, by lottery", [], step="draft")
        if core.space.unit_sizes and (core.spec.priorities or core.spec.points):
            goals["da"] = Goal("By priorities", [], step="da")
    first = default_steps(market, has_start=False)
    return dict(sorted(goals.items(), key=lambda goal: goal[0] != first))


def _market_of_copies(given: Arguments, copies: _Copies) -> Market:
    """Return the market in which each place that is wanted is a family that takes one."""

    def all_copies(families: Given) -> list[str]:
        return [copy for family in (families if is_list(families) else [families]) for copy in copies[family]]

    def by_copy(values: Given) -> Arguments:
        return {copy: value for family, value in values.items() for copy in copies[family]}

    result = {name: value for name, value in given.items() if name not in _LEFT_OUT}
    result |= {name: by_copy(given[name]) for name in ("sizes", *of_shape(ByFamily)) if name in result}
    pins = given.get("pinned", {}).items()
    result["pinned"] = {c: k for f, own in pins for c, k in zip(copies[f], one_or_several(own), strict=False)}
    result["incompatible"] = [
        (copy, k) for family, k in given.get("incompatible", ()) for copy in copies[family]
    ]
    result["priorities"] = {k: list(map(all_copies, row)) for k, row in given.get("priorities", {}).items()}
    result["family_columns"] = {
        title: by_copy(cells) for title, cells in given.get("family_columns", {}).items()
    }
    result["apart"] = list(map(all_copies, given.get("apart", ())))
    result["together"] = None  # the copies are in no order, so only the true market can judge this
    result["group_floors"] = None
    spec = core_of(quiet_market(result)).spec
    sets = [[spec.families.index[copy] for copy in own] for own in copies.values() if len(own) > 1]
    return market_of(dataclasses.replace(spec, copies=sets))
