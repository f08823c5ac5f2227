"""The feasible matchings of a market as a problem for the solver layer, and what a search of them knows."""

import copy
import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from knapmatch.model.basics.types import Assignment, Indices, Mask, Values
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.solving import locality_rules, solver_errors
from knapmatch.model.rooms.room import Room
from knapmatch_solvers.bounds.house_rows import house_rows
from knapmatch_solvers.control import Bounds, Control
from knapmatch_solvers.precision import Proof
from knapmatch_solvers.problem import NONE, Problem
from knapmatch_solvers.program import Status
from knapmatch_solvers.record import ANY_GAP, Record
from knapmatch_solvers.rows import Row
from knapmatch_solvers.search import search

# Rows added for one locality in one round. More rule out more at once, but make the model larger.
_MOST_CUTS = 200


def must_place(core: Core, conditions: Iterable[Condition]) -> Mask:
    """A flag for each unpinned family that some condition wants placed."""
    required = np.zeros(core.n, bool)
    for condition in conditions:
        required[list(condition.must_place)] = True
    required &= core.space.unpinned
    return required


class FeasibleSet:
    """The feasible matchings on some pairs that meet some conditions. It is their `RuleChecker` too."""

    def __init__(
        self, core: Core, pairs: Pairs, conditions: Sequence[Condition] = (), required: Mask | None = None
    ) -> None:
        self.core = core
        self.pairs = pairs
        placed = must_place(core, conditions)
        self.problem = Problem(
            pairs.family,
            pairs.locality,
            np.zeros(len(pairs)),
            core.space.sizes,
            core.space.free,
            placed if required is None else placed | (required & core.space.unpinned),
            tuple(row for condition in conditions for row in condition.rows(pairs)),
            locality_rules(core),
            linked=tuple(condition.linked for condition in conditions if len(condition.linked) > 1),
        )
        self.problem = self.problem.with_rows(house_rows(self.problem))

    def with_rows(self, rows: Iterable[Row]) -> Self:
        """The same, with these rows too."""
        narrower = copy.copy(self)
        narrower.problem = self.problem.with_rows(rows)
        return narrower

    def requiring(self, families: Mask) -> Self:
        """The same, with these flagged families placed."""
        narrower = copy.copy(self)
        required = self.problem.required | (families & self.core.space.unpinned)
        narrower.problem = dataclasses.replace(self.problem, required=required)
        return narrower

    def demanding(self, condition: Condition | None) -> Self:
        """The same with one more condition, which is all in its rows."""
        narrower = self
        for row in condition.rows(self.pairs) if condition else ():
            families = self.problem.placed_by(row)
            narrower = narrower.with_rows([row]) if families is None else narrower.requiring(families)
        return narrower

    def record(
        self, value: Values, gap: float, offset: float = 0.0, listener: Callable[[Bounds], None] | None = None
    ) -> Record:
        """A search that has not begun."""
        problem = dataclasses.replace(self.problem, value=value.astype(float, copy=False), offset=offset)
        return Record(problem, gap, self if self.core.space.limited else None, listener)

    def maximise(
        self, value: Values, gap: float, control: Control, start: Indices | None = None, offset: float = 0.0
    ) -> Record:
        """Search by the fast path, for the greatest total of each pair's `value`."""
        record = self.record(value, gap, offset)
        with solver_errors():
            search(record, "auto", control, start)
        return record

    def assignment(self, choice: Indices) -> Assignment:
        """Each family's locality, from each family's pair. Pinned families are added."""
        space = self.core.space
        return np.where(space.unpinned, self.problem.places(choice), space.pins).astype(np.int32)

    def _admissions(self, choice: Indices) -> Iterator[tuple[int, Room, list[int], list[int]]]:
        """For each locality with limits that refuses someone: its room, who stays, and who does not."""
        space = self.core.space
        members = space.members(self.assignment(choice))
        for locality in sorted(space.limited):
            room = space.room(locality)
            staying, refused = [], []
            for family in members[locality].tolist():
                if room.fits(family):
                    room.add(family)
                    staying.append(family)
                else:
                    refused.append(family)
            if refused:
                yield locality, room, staying, refused

    def trimmed(self, choice: Indices) -> Indices:
        """The choice without those whom houses or other limits refuse."""
        kept = choice.copy()
        for *_, refused in self._admissions(choice):
            kept[refused] = NONE
        return kept

    def objections(self, choice: Indices) -> list[Row]:
        """Rows that every allowed choice meets, and that this one breaks unless it is allowed."""
        rows = []
        for locality, room, staying, refused in self._admissions(choice):
            here = self.pairs.at(locality)
            families = self.pairs.family[here]
            others = np.setdiff1d(families, staying + refused).tolist()
            outsiders = refused + [family for family in others if not room.fits(family)]
            clashes = (self.core.space.minimal_clash(locality, [*staying, f]) for f in outsiders[:_MOST_CUTS])
            rows += [
                Row.not_all(here[np.isin(families, clash)]) for clash in dict.fromkeys(map(tuple, clashes))
            ]
        return rows


@dataclass
class SearchState:
    """Each objective reads and updates it. What it holds survives an interrupt."""

    feasible: FeasibleSet  # narrowed after each objective
    gap: float
    solver: str
    guide: Values  # the first objective's worth of each pair, which steers a search for any placement at all
    choice: Indices | None = None  # each family's pair in the best placement so far
    best: Assignment | None = None  # the same placement, by locality
    proof: Proof = field(default_factory=Proof)  # for the latest objective
    bounds: dict[str, float] = field(default_factory=dict)  # proved in advance, for later objectives by name

    def adopt(self, choice: Indices) -> None:
        """Take a choice of pairs as the best placement so far."""
        self.choice = choice
        self.best = self.feasible.assignment(choice)

    def try_for(self, condition: Condition, control: Control) -> Status:
        """Search for any placement that meets one more condition, and adopt it."""
        trial = self.feasible.demanding(condition).record(self.guide, ANY_GAP)
        with solver_errors():
            search(trial, self.solver, control)
        if trial.choice is not None:
            self.adopt(trial.choice)
        return trial.status
