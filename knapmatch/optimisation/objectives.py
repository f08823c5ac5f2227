"""What `optimise` can be asked to make as great, or as small, as possible."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Array, Assignment
from knapmatch.model.basics.wording import count, number
from knapmatch.model.errors import InputError, choose, refusal
from knapmatch.model.indexed.core import Core
from knapmatch.model.indexed.spec import people_dimensions
from knapmatch.model.results.figures import ranks
from knapmatch_solvers.precision import EPSILON


class Objective(ABC):
    """A sum over the pairs in a matching. The constructor refuses a market that lacks the data."""

    name: ClassVar[str]
    sign: ClassVar[int] = 1  # totals are always maximised; the user's figure is the total times this
    is_listed_only: ClassVar[bool] = False
    prefers_nobody: ClassVar[bool] = False  # is it best met by placing nobody?
    is_exact: ClassVar[bool] = False  # is it searched for with no gap, whatever gap is asked?
    enough = math.inf  # later objectives may bring the total down to this

    def __init__(self, core: Core) -> None:
        self.core = core

    @abstractmethod
    def worth(self, family: Array, locality: Array) -> Array:
        """What each of these allowed pairs adds to the total."""

    def total(self, assignment: Assignment) -> float:
        """Recomputed from the market, with no error but the last rounding."""
        placed = np.flatnonzero(assignment != UNPLACED)
        return math.fsum(self.worth(placed, assignment[placed]).tolist())

    @cached_property
    def offset(self) -> float:
        """The pinned families' part."""
        return self.total(self.core.space.pins)

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Total {cls.name} {number(figure)}"


class Score(Objective):
    name = "score"

    def __init__(self, core: Core) -> None:
        if core.spec.scores is None:
            raise InputError('this market has no scores: add them, or use objective="people" or "families"')
        super().__init__(core)

    def worth(self, family: Array, locality: Array) -> Array:
        return self.core.pair_scores(family, locality)


class People(Objective):
    name = "people"

    def worth(self, family: Array, locality: Array) -> Array:
        return self.core.space.people[family]

    @property
    def ceiling(self) -> float:
        """No more can be placed than there are, or than there is room for, in each dimension."""
        space = self.core.space
        most = np.minimum(space.sizes.sum(axis=0), space.capacities.astype(object).sum(axis=0))
        total = sum(Fraction(int(most[d]), space.spec.scale[d]) for d in people_dimensions(space.spec))
        return float(total) * (1 + 8 * EPSILON)


class Families(Objective):
    name = "families"

    def worth(self, family: Array, locality: Array) -> Array:
        return np.ones(len(family))


class Cost(Score):
    name, sign, prefers_nobody = "cost", -1, True

    def __init__(self, core: Core) -> None:
        if not core.spec.has_costs:
            raise InputError("this market has no costs: give them in place of scores")
        super().__init__(core)


class Rank(Objective):
    """Minus the sum of ranks. A pair is worth the ranks that it gains over being unplaced."""

    name, sign, is_listed_only = "rank", -1, True

    def __init__(self, core: Core) -> None:
        core.require_preferences(f"the objective {self.name}")
        super().__init__(core)

    def ranks_of(self, family: Array, locality: Array) -> Array:
        """A pair that is not listed, as a pin may be, counts as being unplaced."""
        choices, places = self.core.choices, self.core.m
        cells = choices.family.astype(np.int64) * places + choices.locality
        order, wanted = np.argsort(cells), family.astype(np.int64) * places + locality
        at = np.searchsorted(cells, wanted, sorter=order)
        is_listed = np.append(cells[order], -1)[at] == wanted
        return np.where(is_listed, np.append(choices.level[order], 0)[at], places) + 1

    def worth(self, family: Array, locality: Array) -> Array:
        return (self.core.m + 1.0) - self.ranks_of(family, locality)

    def total(self, assignment: Assignment) -> float:
        return -float(ranks(self.core, assignment).sum())

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Sum of ranks {number(figure)}"


class WorstRank(Rank):
    """Minus the worst rank of a placed family. It is no sum, so it is searched for by bisection."""

    name, prefers_nobody = "worst_rank", True

    def total(self, assignment: Assignment) -> float:
        return -float(ranks(self.core, assignment)[assignment != UNPLACED].max(initial=0))

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Worst rank {number(figure)}"


OBJECTIVES: dict[str, type[Objective]] = {
    each.name: each for each in (Score, People, Families, Cost, Rank, WorstRank)
}


class Kept(Objective):
    """How many of those who had a place still have one."""

    name, is_exact = "kept", True

    def __init__(self, core: Core, earlier: Assignment) -> None:
        super().__init__(core)
        self.earlier = earlier

    def worth(self, family: Array, locality: Array) -> Array:
        return np.asarray(self.earlier[family] != UNPLACED, float)

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"{number(figure)} of those who had a place keep one"


class Moves(Kept):
    """Minus how many change locality."""

    name, sign = "moves", -1

    def __init__(self, core: Core, earlier: Assignment, allowed: int | None) -> None:
        super().__init__(core, earlier)
        self.enough = math.inf if allowed is None else -allowed

    def worth(self, family: Array, locality: Array) -> Array:
        return np.asarray(0.0 - super().worth(family, locality) * (self.earlier[family] != locality))

    @classmethod
    def sentence(cls, figure: float) -> str:
        return count(figure, "move")


class Priced(Objective):
    """The score, less a price for the room that is taken. `prices` are localities x dimensions."""

    name = "priced_score"

    def __init__(self, core: Core, prices: Array) -> None:
        super().__init__(core)
        self._charges = core.space.plain_sizes @ prices.T

    def worth(self, family: Array, locality: Array) -> Array:
        return np.asarray(self.core.pair_scores(family, locality) - self._charges[family, locality])

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Score less the price of the room taken {number(figure)}"


def stage_kind(name: str) -> type[Objective]:
    """Some stages are not asked for by name, but come with an option."""
    return {**OBJECTIVES, **{each.name: each for each in (Kept, Moves, Priced)}}[name]


def objective_names(core: Core, given: str | Sequence[str]) -> list[str]:
    """On a market with costs, "score" is the cost.

    People come first where nobody would be placed otherwise.
    """
    chosen = (choose("objective", name, OBJECTIVES) for name in (given if is_list(given) else [given]))
    names = list(
        dict.fromkeys("cost" if name == "score" and core.spec.has_costs else name for name in chosen)
    )
    if not names:
        raise refusal(
            "objective", "the list is empty", "missing", cure=f"choose from {', '.join(OBJECTIVES)}"
        )
    first = OBJECTIVES[names[0]]
    is_alone = len(names) == 1 and first.sign < 0
    return (
        ["people", *names]
        if is_alone or (first.prefers_nobody and not {"people", "families"} & set(names))
        else names
    )


def parse_objectives(core: Core, given: str | Sequence[str]) -> list[Objective]:
    return [OBJECTIVES[name](core) for name in objective_names(core, given)]
