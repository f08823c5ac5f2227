"""What `optimise` can be asked to make sure of."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from knapmatch.model.admissions.guarantees import honours
from knapmatch.model.arguments.registry import stated_conditions, with_arguments
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.numbers import flag, real_number
from knapmatch.model.basics.types import Assignment, Given
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.conditions.pairs import Pairs
from knapmatch.model.errors import InputError, Problems
from knapmatch.model.indexed.core import Core
from knapmatch.model.rooms.space import Space
from knapmatch.model.several.multi_place import checked
from knapmatch.model.spec import Spec
from knapmatch.optimisation.objective import Floor
from knapmatch.optimisation.sums import Score
from knapmatch_solvers.rows import Row


class PlaceAll(Condition):
    """Every family is placed."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.must_place = np.flatnonzero(space.unpinned).tolist()

    def rows(self, pairs: Pairs) -> list[Row]:
        return []

    def broken(self, assignment: Assignment) -> str | None:
        left_out = [self._space.spec.families[family] for family in np.flatnonzero(assignment == UNPLACED)]
        return f"Not placed: {some(left_out)}." if left_out else None


class Guarantee(Condition):
    """A family keeps its guaranteed place, or gets one that it prefers."""

    aim = "keep"

    def __init__(self, spec: Spec, family: int) -> None:
        self._spec = spec
        self._family = family
        self.families = self.must_place = [family]
        self.subject = f"the guaranteed place of {spec.families[family]}"

    def rows(self, pairs: Pairs) -> list[Row]:
        own = pairs.of(self._family)
        worse = own[~honours(self._spec, self._family, pairs.locality[own])]
        return [Row(worse, np.full(len(worse), -1), 0)] if len(worse) else []

    def broken(self, assignment: Assignment) -> str | None:
        is_kept = honours(self._spec, self._family, assignment[[self._family]])[0]
        return None if is_kept else f"It does not keep {self.subject}."


def _as_in_a_market(argument: str, core: Core, given: Given) -> Sequence[Condition]:
    """The conditions that a market would have with this argument alone."""
    if given is None:
        return []
    spec = with_arguments(
        core.spec, dict.fromkeys(stated_conditions(core.spec)) | {argument: given}, Problems()
    )
    return checked(spec)[0].conditions


def score_floor(core: Core, level: object) -> Floor | None:
    """The condition that the total score is at least a level, if one is given."""
    if level is None:
        return None
    if core.spec.scores is None:
        raise InputError("a floor on the score needs scores, and this market has none")
    return Floor(Score(core), min(real_number("the score floor", level, -1e300), 1e300))


# Each is a keyword of `optimise`, with the function that reads its value.
DEMANDS: dict[str, Callable[[Core, Given], Sequence[Condition]]] = {
    "place_all": lambda core, given: [PlaceAll(core.space)] if flag("place_all", given) else [],
    "minimums": partial(_as_in_a_market, "minimums"),
    "group_floors": partial(_as_in_a_market, "group_floors"),
}


def parse_demands(core: Core, given: Mapping[str, object]) -> list[Condition]:
    """The conditions that these keywords of `optimise` stand for."""
    for name in given.keys() - DEMANDS.keys():
        raise TypeError(f"optimise() got an unexpected keyword argument {quote(name)}{hint(name, DEMANDS)}")
    return [demand for name, value in given.items() for demand in DEMANDS[name](core, value)]
