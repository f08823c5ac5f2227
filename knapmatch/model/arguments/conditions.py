"""The arguments that set conditions on a whole matching."""

from knapmatch.model.arguments.shapes import (
    AmountByLocality,
    FamilySets,
    Records,
    amount_cells,
    amounts,
    named_amounts,
    several_dimensions,
)
from knapmatch.model.basics.numbers import LARGEST, real_number
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Arguments, Given
from knapmatch.model.conditions.loads import ClosedOrAtLeast, Minimum, Shared, least_loads
from knapmatch.model.conditions.score_floors import MeanScore
from knapmatch.model.conditions.together_apart import Apart, SamePlaces, Together
from knapmatch.model.errors import Problems
from knapmatch.model.spec import GroupFloor, SharedCapacity, Spec


class SharedCapacities(Records[dict[str, SharedCapacity]]):
    """From a name to the ``localities`` that share a ``capacity``."""

    roles = ("name", *AmountByLocality.roles)
    owner = "localities"
    keys_of_ids = ("localities",)

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[str, SharedCapacity]:
        return {
            name: SharedCapacity(
                sorted(set(spec.localities.find_all(share["localities"], where, problems))),
                amounts(spec, share["capacity"], where, problems),
            )
            for name, where, share in self.by_name(given, "localities", "capacity")
        }

    def named(self, spec: Spec, value: dict[str, SharedCapacity]) -> Given:
        return {
            name: {
                "localities": [spec.localities[k] for k in members],
                "capacity": named_amounts(spec, capacity),
            }
            for name, (members, capacity) in sorted(value.items())
        }

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        rows = (
            [name, str(locality), *amount_cells(arguments, share["capacity"])]
            for name, share in arguments[self.name].items()
            for locality in share["localities"]
        )
        return {self.name: [["name", "locality", *several_dimensions(arguments), "capacity"], *rows]}


class GroupFloors(Records[dict[str, GroupFloor]]):
    """From a name to some ``families`` and their least ``mean_score``."""

    roles = ("name", "value", "id", "group")
    keys_of_ids = ("families",)

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[str, GroupFloor]:
        return {
            name: GroupFloor(
                sorted(set(spec.families.find_all(floor["families"], where, problems))),
                real_number(f"{where}: mean_score", floor["mean_score"], -LARGEST),
            )
            for name, where, floor in self.by_name(given, "families", "mean_score")
        }

    def named(self, spec: Spec, value: dict[str, GroupFloor]) -> Given:
        return {
            name: {"families": [spec.families[f] for f in members], "mean_score": mean}
            for name, (members, mean) in sorted(value.items())
        }

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        rows = (
            [name, floor["mean_score"], str(family)]
            for name, floor in arguments[self.name].items()
            for family in floor["families"] or [""]
        )
        return {self.name: [["group", "mean score", "family"], *rows]}


MINIMUMS = AmountByLocality(
    "minimums",
    version=2,
    is_taken_by_name=True,
    conditions=lambda space, _, least: least_loads(Minimum, space, least),
    counted_as="minimum",
)
CLOSED_OR_AT_LEAST = AmountByLocality(
    "closed_or_at_least",
    version=2,
    is_taken_by_name=True,
    conditions=lambda space, _, least: least_loads(ClosedOrAtLeast, space, least),
    counted_as="closed-or-at-least rule",
)
SHARED_CAPACITIES = SharedCapacities(
    "shared_capacities",
    version=2,
    is_taken_by_name=True,
    conditions=lambda space, _, shares: (
        Shared(space, members, amount, name)
        for name, (members, capacity) in shares.items()
        for amount in capacity
    ),
    holds_by_batch=True,
    counted_as="shared capacity",
)
TOGETHER = FamilySets(
    "together",
    joins=True,
    version=2,
    is_taken_by_name=True,
    conditions=lambda space, _, sets: (
        (SamePlaces if space.spec.places else Together)(space, each) for each in sets
    ),
    holds_by_batch=True,
    counted_as="linked set",
)
APART = FamilySets(
    "apart",
    version=2,
    is_taken_by_name=True,
    conditions=lambda space, _, sets: (Apart(space, families) for families in sets),
    holds_by_batch=True,
    counted_as="keep-apart rule",
)
GROUP_FLOORS = GroupFloors(
    "group_floors",
    version=2,
    is_taken_by_name=True,
    conditions=lambda space, scorer, floors: (MeanScore(space, scorer, *floor) for floor in floors.items()),
    counted_as="group floor",
)
