"""What makes an assignment impossible, in exact arithmetic."""

from collections.abc import Iterator

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.basics.wording import some
from knapmatch.model.conditions.score_floors import MeanScore
from knapmatch.model.errors import InputError, InputProblem
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.check import Fault, Witness


def faults(core: Core, assignment: Assignment) -> Iterator[Fault]:
    """All that is wrong: a witness, and a sentence. Scores are looked at only if every pair is allowed."""
    found = list(local_faults(core, assignment))
    yield from found
    for condition in core.conditions:
        if not (found and isinstance(condition, MeanScore)) and (sentence := condition.broken(assignment)):
            witness: Witness = {"cause": sentence}
            if len(condition.localities) == 1:
                witness["locality"] = core.spec.localities[condition.localities[0]]
            if condition.families:
                witness["families"] = [core.spec.families[family] for family in condition.families]
            yield witness, sentence


def local_faults(core: Core, assignment: Assignment) -> Iterator[Fault]:
    """Each broken pin, overfull locality and pair not allowed."""
    spec, space = core.spec, core.space
    for family, locality in spec.pinned.items():
        if assignment[family] != locality:
            name, place = spec.families[family], spec.localities[locality]
            yield (
                {"family": name, "locality": place},
                f"{name} is pinned to {place}, but is not placed there.",
            )
    overfull = np.asarray((space.loads(assignment) > space.capacities).any(axis=1))
    for locality, members in enumerate(space.members(assignment)):
        place = spec.localities[locality]
        if overfull[locality] or locality in space.limited:
            everyone = np.flatnonzero(assignment == locality).tolist()
            found = (everyone, "capacity") if overfull[locality] else space.clash(locality, everyone)
            if found:
                names = [spec.families[family] for family in found[0]]
                cause = space.cause(locality, *found)
                yield (
                    {"locality": place, "families": names, "cause": cause},
                    f"{place} cannot take {some(names)} ({cause}).",
                )
                continue
        for family in members[~np.isin(members, core.allowed(locality))].tolist() if len(members) else ():
            name, why = spec.families[family], core.why_not(family, locality)
            yield (
                {"family": name, "locality": place, "cause": why},
                f"{name} is not allowed at {place}: {why}.",
            )


def starting_point(core: Core, start: object, name: str = "start") -> Array:
    """A user's `start` in indices. It must be feasible; pinned families left unplaced are added."""
    assignment = core.assignment(start, name)
    assignment = np.where(assignment == UNPLACED, core.space.pins, assignment)
    if problems := [InputProblem(name, sentence, "infeasible") for _, sentence in faults(core, assignment)]:
        raise InputError(problems)
    return assignment
