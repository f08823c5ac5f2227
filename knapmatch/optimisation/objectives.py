"""What `optimise` can be asked to make as great as possible."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from knapmatch.model.core import Core
from knapmatch.model.errors import InputError, choose, refusal
from knapmatch.model.ids import is_list
from knapmatch.model.lists import UNPLACED, Array
from knapmatch.model.wording import number


class Objective(ABC):
    """A sum over the pairs in a matching. The constructor refuses a market that lacks the data."""

    name: ClassVar[str]

    def __init__(self, core: Core) -> None:
        self.core = core

    @abstractmethod
    def worth(self, family: Array, locality: Array) -> Array:
        """What each of these allowed pairs adds to the total."""

    def total(self, assignment: Array) -> float:
        """Recomputed from the market, with no error but the last rounding."""
        placed = np.flatnonzero(assignment != UNPLACED)
        return math.fsum(self.worth(placed, assignment[placed]).tolist())

    @cached_property
    def offset(self) -> float:
        """The pinned families' part."""
        return self.total(self.core.space.pins)

    @classmethod
    def sentence(cls, total: float) -> str:
        return f"Total {cls.name} {number(total)}"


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


class Families(Objective):
    name = "families"

    def worth(self, family: Array, locality: Array) -> Array:
        return np.ones(len(family))


OBJECTIVES: dict[str, type[Objective]] = {each.name: each for each in (Score, People, Families)}


def parse_objectives(core: Core, given: str | Sequence[str]) -> list[Objective]:
    names = dict.fromkeys(
        choose("objective", name, OBJECTIVES) for name in (given if is_list(given) else [given])
    )
    if not names:
        raise refusal(
            "objective", "the list is empty", "missing", cure=f"choose from {', '.join(OBJECTIVES)}"
        )
    return [OBJECTIVES[name](core) for name in names]
