"""The least that a locality must take."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from knapmatch.model.building.quantities import vector
from knapmatch.model.conditions.condition import Condition
from knapmatch.model.errors import Problems, Where
from knapmatch.model.ids import is_list
from knapmatch.model.lists import Array
from knapmatch.model.numbers import plain
from knapmatch.model.pairs import Pairs
from knapmatch.model.space import Space
from knapmatch_solvers.rows import Row


class Least(NamedTuple):
    """An amount in one dimension, or in people."""

    name: str
    amount: Fraction
    sizes: Array  # each family's, in units of 1 / scale
    scale: int


class Minimum(Condition):
    aim = "meet the minimum at"

    def __init__(self, space: Space, locality: int, amounts: Sequence[Least]) -> None:
        self._space, self._locality, self._amounts = space, locality, amounts
        self.localities, self.subject = [locality], str(space.spec.localities[locality])

    def rows(self, pairs: Pairs) -> list[Row]:
        here, pinned = pairs.at(self._locality), self._space.pinned_at.get(self._locality, [])
        rows = (
            Row.of(here, sizes[pairs.family[here]], math.ceil(amount * scale) - int(sizes[pinned].sum()))
            for _, amount, sizes, scale in self._amounts
        )
        return [row for row in rows if row.least > 0]

    def broken(self, assignment: Array) -> str | None:
        for name, amount, sizes, scale in self._amounts:
            load = Fraction(int(sizes[assignment == self._locality].sum()), scale)
            if load < amount:
                return (
                    f"{self.subject} is below its minimum ({name}: {plain(load)} placed, minimum "
                    f"{plain(amount)})."
                )
        return None


def parse_minimums(space: Space, given: object) -> list[Condition]:
    """From each locality to a number of people, or to a number for each dimension."""
    spec, problems = space.spec, Problems()
    minimums: list[Condition] = []
    for locality, where, value in spec.localities.entries(given, "minimums", problems):
        if amounts := least_amounts(space, value, where, problems):
            minimums.append(Minimum(space, locality, amounts))
    problems.check()
    return minimums


def least_amounts(space: Space, value: object, where: Where, problems: Problems) -> list[Least]:
    spec = space.spec
    if is_list(value) or isinstance(value, Mapping) or len(spec.dimensions) == 1:
        amounts = enumerate(vector(value, spec.dimensions, where, problems, blanks=True))
        return [
            Least(spec.dimensions[d], least, space.sizes[:, d], spec.scale[d])
            for d, least in amounts
            if least
        ]
    (least,) = vector(value, ["people"], where, problems, blanks=True)
    return [Least("people", least, space.exact_people, math.lcm(*spec.scale))] if least else []
