"""What makes an assignment impossible, in exact arithmetic.

This reads only what the user stated. It uses none of the rankings or rows that the algorithms work from,
so that a bug in those cannot hide from it.
"""

from collections.abc import Iterator, Sequence
from enum import Enum

import numpy as np

from knapmatch.model.admissions.guarantees import broken_guarantees
from knapmatch.model.basics.types import Assignment, Indices, Mask
from knapmatch.model.basics.wording import some
from knapmatch.model.check import Fault, Witness
from knapmatch.model.conditions.condition import MarketCondition
from knapmatch.model.conditions.score_floors import MeanScore
from knapmatch.model.rooms.space import Space
from knapmatch.model.spec import Spec


class InfeasibleResult(RuntimeError):
    """A result failed the last check, and was not handed out."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"knapmatch has a bug: its result is not feasible. {fault}")


class Bar(Enum):
    """What can bar a pair, whatever room there is. The first that applies is the one to give."""

    INCOMPATIBLE = 0
    NO_SCORE = 1
    NOT_RANKED = 2


def bar_clause(spec: Spec, bar: Bar) -> str:
    """Say what a bar is."""
    return {
        Bar.INCOMPATIBLE: "the pair is incompatible",
        Bar.NO_SCORE: f"the pair has no {'cost' if spec.has_costs else 'score'}",
        Bar.NOT_RANKED: "the family is not in the locality's priority list",
    }[bar]


def bars_at(spec: Spec, locality: int, families: Indices) -> Iterator[tuple[Bar, Mask]]:
    """Each bar that a locality has, with a flag for those of some families that it keeps out."""
    if spec.incompatible is not None:
        yield Bar.INCOMPATIBLE, np.isin(families, spec.incompatible.row(locality)[0])
    if spec.scores is not None:
        yield Bar.NO_SCORE, ~np.isin(families, spec.scores.row(locality)[0])
    if locality in spec.priorities:
        is_listed = _are_among(families, spec.priorities[locality][0])
        for position in np.flatnonzero(~is_listed).tolist() if spec.guaranteed else ():
            is_listed[position] = spec.guaranteed.get(int(families[position])) == locality
        yield Bar.NOT_RANKED, ~is_listed


def _are_among(families: Indices, others: Indices) -> Mask:
    """As `np.isin`, which takes several times as long on the few families of one school."""
    ordered = np.sort(others)
    return np.asarray(np.searchsorted(ordered, families, "right") > np.searchsorted(ordered, families))


def bar_on(spec: Spec, family: int, locality: int) -> Bar | None:
    """What bars a pair, if anything does."""
    return next((bar for bar, flags in bars_at(spec, locality, np.array([family])) if flags[0]), None)


def why_barred(spec: Spec, family: int, locality: int) -> str | None:
    """The same, in words."""
    bar = bar_on(spec, family, locality)
    return None if bar is None else bar_clause(spec, bar)


def all_faults(
    space: Space, conditions: Sequence[MarketCondition], assignment: Assignment
) -> Iterator[Fault]:
    """All that is wrong: a witness, and a sentence. Scores are looked at only if every pair is allowed."""
    spec = space.spec
    found = [*_broken_pins(spec, assignment), *_faults_at_localities(space, assignment)]
    for family, promise in broken_guarantees(spec, assignment):
        yield {"family": spec.families[family], "cause": promise}, promise
    yield from found
    for condition in conditions:
        if found and isinstance(condition, MeanScore):
            continue
        if sentence := condition.broken(assignment):
            witness: Witness = {"cause": sentence}
            if len(condition.localities) == 1:
                witness["locality"] = spec.localities[condition.localities[0]]
            if condition.families:
                witness["families"] = [spec.families[family] for family in condition.families]
            yield witness, sentence


def _broken_pins(spec: Spec, assignment: Assignment) -> Iterator[Fault]:
    for family, locality in spec.pinned.items():
        if assignment[family] != locality:
            name, place = spec.families[family], spec.localities[locality]
            sentence = f"{name} is pinned to {place}, but is not placed there."
            yield {"family": name, "locality": place}, sentence


def _faults_at_localities(space: Space, assignment: Assignment) -> Iterator[Fault]:
    """Each locality that cannot take its families; and at the others, each pair that is not allowed."""
    spec = space.spec
    is_overfull = np.asarray((space.loads(assignment) > space.capacities).any(axis=1))
    may_bar = spec.priorities or spec.scores is not None or spec.incompatible is not None
    if not (may_bar or space.limited or is_overfull.any()):
        return
    for locality, members in enumerate(space.members(assignment)):
        if is_overfull[locality] or locality in space.limited:
            everyone = np.flatnonzero(assignment == locality).tolist()
            clash = (everyone, "capacity") if is_overfull[locality] else space.clash(locality, everyone)
            if clash:
                yield overfull_fault(space, locality, *clash)
                continue
        if len(members):
            yield from barred_at(spec, locality, members)


def overfull_fault(
    space: Space, locality: int, families: list[int], obstacle: str, limit: str = "capacity"
) -> Fault:
    """Say that a locality cannot take some families. `limit` is what its capacity is called."""
    place = space.spec.localities[locality]
    names = [space.spec.families[family] for family in families]
    cause = space.cause(locality, families, obstacle, limit)
    return {
        "locality": place,
        "families": names,
        "cause": cause,
    }, f"{place} cannot take {some(names)} ({cause})."


def barred_at(spec: Spec, locality: int, members: Indices) -> Iterator[Fault]:
    """Yield a fault for each of some families that is not allowed at a locality."""
    place = spec.localities[locality]
    barred = {family for _, flags in bars_at(spec, locality, members) for family in members[flags].tolist()}
    for family in sorted(barred):
        name, why = spec.families[family], why_barred(spec, family, locality)
        yield {"family": name, "locality": place, "cause": why}, f"{name} is not allowed at {place}: {why}."
