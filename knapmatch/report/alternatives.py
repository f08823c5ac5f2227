"""A placement that is being changed by hand, and may not fit: how it stands, and what else could be."""

from itertools import product
from typing import Literal, TypedDict

import numpy as np

from knapmatch.mechanisms.budgeted.budget import ScoreBudget
from knapmatch.mechanisms.budgeted.making_way import MakingWay
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Arguments, Array, Assignment, Places
from knapmatch.model.basics.wording import some
from knapmatch.model.errors import InputError
from knapmatch.model.indexed.core import UNLISTED, Core
from knapmatch.model.indexed.faults import why_barred
from knapmatch.model.indexed.placement import Placement
from knapmatch.model.market import Market, core_of
from knapmatch.model.results import reasons
from knapmatch.model.results.figures import Figures, figures
from knapmatch.model.two_sided.outcome import Outcome

_WEIGHED = 6  # full localities, for which a way to make room is looked for


class Alternative(TypedDict):
    locality: int
    score: float | None
    rank: int | None
    verdict: Literal["fits", "full", "condition", "barred"]
    why: str  # it cannot simply go there
    cost: str  # to others


class DraftAdviser:
    """Answers for any assignment in one market. What does not depend on the assignment is worked out once."""

    def __init__(self, core: Core) -> None:
        self.core = core
        self._budget = ScoreBudget(core, core.space.pins, 1)
        self._sign = -1 if core.spec.has_costs else 1
        self._measure = "cost" if core.spec.has_costs else "score"
        self._scores = self._budget.scores.copy()
        for family, locality in core.spec.pinned.items():
            self._scores[family, locality] = core.scores_at(locality, np.array([family]))[0]

    def scores(self, assignment: Assignment) -> Array:
        """Each family's score or cost; NaN where there is none, or the pair is not allowed."""
        placed = np.flatnonzero(assignment != UNPLACED)
        found = np.full(self.core.n, np.nan)
        found[placed] = self._scores[placed, assignment[placed]]
        spec = self.core.spec
        for family in np.flatnonzero(np.isinf(found)).tolist() if spec.scores is not None else ():
            if why_barred(spec, family, assignment[family]) is None:  # it only lacks the room
                found[family] = self.core.scores_at(assignment[family], np.array([family]))[0]
        return np.where(np.isfinite(found) & (spec.scores is not None), self._sign * found, np.nan)

    def barred(self, assignment: Assignment) -> Array:
        """Flags the families that are not allowed where they are."""
        placed = np.flatnonzero(assignment != UNPLACED)
        flags = np.zeros(self.core.n, bool)
        flags[placed] = ~np.isfinite(self._scores[placed, assignment[placed]])
        return flags

    def ranks(self, assignment: Assignment) -> Array:
        """Each family's rank of its place, or 0 where that is not in its list."""
        levels = self.core.stated_levels(assignment)
        return np.where(levels < UNLISTED, levels + 1, 0)

    def totals(self, assignment: Assignment) -> Figures:
        """The same figures as a run gives. A pair that is not allowed scores nothing."""
        return figures(self.core, assignment, scores=self._sign * np.nan_to_num(self.scores(assignment)))

    def alternatives(self, assignment: Assignment, family: int, locked: Array) -> list[Alternative]:
        """Every other locality, the best first, and those that may not take it last.

        `locked` flags families.
        """
        core = self.core
        listed, levels = core.listed.row(family)
        stated = zip(listed.tolist(), (levels + 1).tolist(), strict=True)
        rank = {locality: rank for locality, rank in stated if core.has_listed(family, locality)}
        others = [k for k in core.spec.localities.given if k != assignment[family]]
        others.sort(key=lambda k: (-self._scores[family, k], rank.get(k, UNLISTED)))
        sound = self._sound_part(assignment, family)
        outcome = Outcome(core, sound, moves_alone=True)
        weighed = 0
        movable = core.space.unpinned & ~locked & (np.arange(core.n) != family)
        making_way = MakingWay(core, self._budget, sound, movable, family)
        found = []
        for locality in others:
            score = self._scores[family, locality]
            option: Alternative = {
                "locality": locality,
                "score": float(self._sign * score) if np.isfinite(score) and core.spec.scores else None,
                "rank": rank.get(locality),
                "verdict": "fits",
                "why": "",
                "cost": "Nobody else need move.",
            }
            match reason := outcome.why_not_at(family, locality):
                case reasons.Barred() | reasons.TooLarge() | reasons.Withdrawn() | reasons.Pinned():
                    why = f"Not allowed: {reason.clause(core.spec)}."
                    option.update({"verdict": "barred", "why": why, "cost": ""})
                case reasons.NoRoom():
                    weighed += 1
                    is_weighed = weighed <= _WEIGHED
                    cost = self._cost_to_others(making_way, outcome.placement, locality) if is_weighed else ""
                    option.update({"verdict": "full", "why": reason.sentence(core.spec), "cost": cost})
                case reasons.BreaksCondition():
                    option.update({"verdict": "condition", "why": reason.standing, "cost": ""})
            found.append(option)
        return found

    def _sound_part(self, assignment: Assignment, family: int) -> Array:
        """The assignment without those who are not allowed where they are, or do not fit there.

        `family` is the first to go.
        """
        core = self.core
        sound = np.where(self.barred(assignment), UNPLACED, assignment)
        is_overfull = (core.space.loads(sound) > core.space.capacities).any(axis=1)
        for locality in core.space.limited | set(np.flatnonzero(is_overfull).tolist()):
            room = core.space.room(locality)
            members = np.flatnonzero((sound == locality) & core.space.unpinned)
            for member in sorted(members.tolist(), key=lambda member: member == family):
                if room.fits(member):
                    room.add(member)
                else:
                    sound[member] = UNPLACED
        return sound

    def _cost_to_others(self, making_way: MakingWay, placement: Placement, locality: int) -> str:
        core = self.core
        before = placement.assignment
        moves = next((moves[1:] for _, moves in making_way.nearby(locality) if placement.allows(moves)), None)
        if not moves:
            return "No simple exchange makes room; mending may find one."
        after = before.copy()
        for other, _, to in moves:
            after[other] = to
        who = some(f"{core.spec.families[other]} to {core.spec.localities[to]}" for other, _, to in moves)
        effects = []
        if core.spec.scores is not None:
            effects.append(
                f"their {self._measure} changes by {np.nansum(self.scores(after) - self.scores(before)):+.2f}"
            )
        if core.has_preferences and (worse := int(core.changes(before, after)[1].sum())):
            effects.append(f"{worse} would like that less")
        return f"Room is made by moving {who}" + (f": {', and '.join(effects)}." if effects else ".")


def with_locks(market: Market, locked: Places) -> Market:
    """The market in which each of these families is pinned to its place, or with None can go nowhere."""
    if not locked:
        return market
    spec = core_of(market).spec
    core_of(market).assignment(locked, "locked")  # refuses unknown ids
    pins = {spec.families[family]: spec.localities[locality] for family, locality in spec.pinned.items()}
    changes: Arguments = {"pinned": pins | {family: k for family, k in locked.items() if k is not None}}
    if held := [family for family, locality in locked.items() if locality is None]:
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
