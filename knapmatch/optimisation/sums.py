"""The objectives that simply add up something for each placed family."""

from fractions import Fraction

import numpy as np

from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import Assignment, Indices, Values
from knapmatch.model.basics.wording import number
from knapmatch.model.errors import InputError
from knapmatch.model.indexed.core import Core
from knapmatch.model.results.figures import pair_ranks, ranks
from knapmatch.model.spec import people_dimensions
from knapmatch.optimisation.objective import Objective
from knapmatch_solvers.precision import EPSILON


class Score(Objective):
    """The total score."""

    name = "score"
    gives_prices = True

    def __init__(self, core: Core) -> None:
        if core.spec.scores is None:
            raise InputError('this market has no scores: add them, or use objective="people" or "families"')
        super().__init__(core)

    def worth(self, family: Indices, locality: Indices) -> Values:
        return self.core.pair_scores(family, locality)


class Cost(Score):
    """Minus the total cost. A market holds its costs as negative scores."""

    name = "cost"
    sign = -1
    prefers_nobody = True
    gives_prices = False

    def __init__(self, core: Core) -> None:
        if not core.spec.has_costs:
            raise InputError("this market has no costs: give them in place of scores")
        super().__init__(core)


class Priced(Objective):
    """The score, less a price for the room that is taken. `prices` are localities x dimensions."""

    name = "priced_score"

    def __init__(self, core: Core, prices: Values) -> None:
        super().__init__(core)
        self._charges = core.space.plain_sizes @ prices.T

    def worth(self, family: Indices, locality: Indices) -> Values:
        return np.asarray(self.core.pair_scores(family, locality) - self._charges[family, locality])

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Score less the price of the room taken {number(figure)}"


class People(Objective):
    """The number of people placed."""

    name = "people"
    gives_prices = True

    def worth(self, family: Indices, locality: Indices) -> Values:
        return self.core.space.people[family]

    @property
    def ceiling(self) -> float:
        """No more can be placed than there are, or than there is room for, in each dimension."""
        space = self.core.space
        most = np.minimum(space.sizes.sum(axis=0), space.capacities.astype(object).sum(axis=0))
        total = sum(Fraction(int(most[d]), space.spec.scale[d]) for d in people_dimensions(space.spec))
        return float(total) * (1 + 8 * EPSILON)


class Families(Objective):
    """The number of families placed."""

    name = "families"
    gives_prices = True

    def worth(self, family: Indices, locality: Indices) -> Values:
        """Where families take several places, evenness settles how many have one. No pair adds to that."""
        return np.zeros(len(family)) if self.core.spec.places else np.ones(len(family))

    def total(self, assignment: Assignment) -> float:
        return float((np.atleast_2d(assignment) != UNPLACED).any(axis=0).sum())


class Rank(Objective):
    """Minus the sum of ranks. A pair is worth the ranks that it gains over being unplaced.

    Where families take several places, ranks count for the places that are held, and for no others.
    """

    name = "rank"
    sign = -1
    is_listed_only = True

    def __init__(self, core: Core) -> None:
        core.require_preferences(f"the objective {self.name}")
        super().__init__(core)

    def worth(self, family: Indices, locality: Indices) -> Values:
        unplaced = 0.0 if self.core.spec.places else self.core.m + 1.0
        return unplaced - pair_ranks(self.core, family, locality)

    def total(self, assignment: Assignment) -> float:
        return (
            super().total(assignment) if self.core.spec.places else -float(ranks(self.core, assignment).sum())
        )

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Sum of ranks {number(figure)}"
