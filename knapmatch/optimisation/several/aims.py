"""The objectives of `optimise`, as they are meant where families take several places."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.types import Array, Indices, Places, Values
from knapmatch.model.basics.wording import count
from knapmatch.model.results.figures import pair_ranks
from knapmatch.optimisation.objective import Objective
from knapmatch.optimisation.several.problem import PlacesProblem
from knapmatch.optimisation.sums import Families, Rank
from knapmatch.optimisation.worst_rank import WorstRank


class Evenness(Families):
    """The first stage of every such search. Its figure is the number of places filled."""

    name = "evenness"

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"Shared out {count(figure, 'place')} evenly"


class GivenUp(Families):
    """The stage that keeps an earlier matching."""

    name = "given_up"
    sign = -1

    @classmethod
    def sentence(cls, figure: float) -> str:
        return f"{count(figure, 'earlier place')} given up"


@dataclass(frozen=True, eq=False)
class Aim:
    """A total to maximise. The user's figure is `sign` times the sum of `base` and that total."""

    name: str
    sign: int
    value: Values  # of each pair
    is_exact: bool = False  # is it searched for with no gap?
    base: float = 0
    enough: float = math.inf  # later aims may bring the total down to this

    def total(self, choice: Indices) -> float:
        """Return the total of some pairs."""
        return math.fsum(self.value[choice].tolist())


class WorstRankAim(Aim):
    """Its values are minus the ranks, and its total is the least of them."""

    @property
    def ranks(self) -> Array:
        """Each pair's rank."""
        return -self.value

    def total(self, choice: Indices) -> float:
        return float(self.value[choice].min(initial=0))


def aim_for(objective: Objective, problem: PlacesProblem) -> Aim:
    """Return what an objective asks. Ranks count for the places that are held, and for no others."""
    pairs = problem.pairs
    if isinstance(objective, Rank):
        ranks = pair_ranks(objective.core, pairs.family, pairs.locality).astype(float)
        is_worst = isinstance(objective, WorstRank)
        return (WorstRankAim if is_worst else Aim)(objective.name, -1, -ranks, is_exact=is_worst)
    if isinstance(objective, Families):  # evenness settles how many have a place, so no pair adds to that
        return Aim(objective.name, 1, np.zeros(len(pairs)))
    return Aim(objective.name, objective.sign, objective.worth(pairs.family, pairs.locality).astype(float))


def keeping(problem: PlacesProblem, keep: Places, max_moves: int | None) -> Aim:
    """Return the aim of giving up few earlier places. Those of families that have left do not count."""
    spec = problem.several.spec
    if not isinstance(keep, Mapping):
        problem.several.held(keep, "keep")  # which refuses it
    earlier = [keep.get(name) for name in spec.families.names]
    names = [[] if own is None else one_or_several(own) for own in earlier]
    held = [[spec.localities.index[k] for k in own if spec.localities.knows(k)] for own in names]
    value = problem.bundles.chosen(problem.among_pairs(held)).astype(float)
    places = sum(map(len, names))
    enough = math.inf if max_moves is None else places - max_moves
    return Aim(GivenUp.name, -1, value, is_exact=True, base=-places, enough=enough)
