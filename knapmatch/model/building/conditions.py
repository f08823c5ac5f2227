"""The arguments that set conditions on a whole matching: from the user's terms, and back."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import pairwise

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import LARGEST, real_number, stored
from knapmatch.model.basics.types import Arguments, Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.quantities import required_mapping, vector
from knapmatch.model.errors import Place, Problems, Where, refusal
from knapmatch.model.indexed.spec import Amount, GroupFloor, SharedCapacity, Spec


def amounts(spec: Spec, value: object, where: Where, problems: Problems) -> list[Amount]:
    """Read a number for each dimension, or one number of people. Blanks are left out."""
    if isinstance(value, Mapping) and list(value) == ["people"] and "people" not in spec.dimensions:
        value = value["people"]
    if is_list(value) or isinstance(value, Mapping) or len(spec.dimensions) == 1:
        parts = enumerate(vector(value, spec.dimensions, where, problems, blanks=True))
        return [Amount(d, part) for d, part in parts if part is not None]
    (people,) = vector(value, ["people"], where, problems, blanks=True)
    return [] if people is None else [Amount(None, people)]


def least_by_locality(argument: str, spec: Spec, given: Given, problems: Problems) -> dict[int, list[Amount]]:
    """Read the least that each locality must take. Zeros are left out."""
    found = {
        locality: [part for part in amounts(spec, value, where, problems) if part.amount]
        for locality, where, value in spec.localities.entries(given, argument, problems)
    }
    return {locality: parts for locality, parts in sorted(found.items()) if parts}


def _named_entries(
    argument: str, given: Given, keys: tuple[str, str]
) -> Iterator[tuple[str, Place, Given, Given]]:
    """Yield the name, the place and the two values of each entry, which must have just these keys."""
    for name, entry in required_mapping({} if given is None else given, argument).items():
        where = Place(argument).at(name)
        if not isinstance(entry, Mapping) or set(entry) != set(keys):
            raise refusal(where, f"expected a mapping with the keys {' and '.join(keys)}, not {quote(entry)}")
        yield str(name), where, entry[keys[0]], entry[keys[1]]


def shared_capacities(spec: Spec, given: Given, problems: Problems) -> dict[str, SharedCapacity]:
    """Read ``shared_capacities`` in indices."""
    result = {}
    for name, where, members, capacity in _named_entries(
        "shared_capacities", given, ("localities", "capacity")
    ):
        localities = sorted(set(spec.localities.find_all(members, where, problems)))
        result[name] = SharedCapacity(localities, amounts(spec, capacity, where, problems))
    return result


def group_floors(spec: Spec, given: Given, problems: Problems) -> dict[str, GroupFloor]:
    """Read ``group_floors`` in indices."""
    return {
        name: GroupFloor(
            sorted(set(spec.families.find_all(members, where, problems))),
            real_number(f"{where}: mean_score", mean, -LARGEST),
        )
        for name, where, members, mean in _named_entries("group_floors", given, ("families", "mean_score"))
    }


def family_sets(argument: str, spec: Spec, given: Given, problems: Problems) -> list[list[int]]:
    """Read lists of families in sorted indices, without repeats or lists of fewer than two."""
    if given is not None and not is_list(given):
        raise refusal(argument, f"expected a list of lists of families, not {quote(given)}")
    sets = {
        tuple(sorted(set(spec.families.find_all(names, argument, problems))))
        for names in (() if given is None else given)
    }
    return sorted(list(families) for families in sets if len(families) > 1)


def linked_sets(spec: Spec, given: Given, problems: Problems, argument: str = "together") -> list[list[int]]:
    """Read ``together`` or ``siblings``, merging the sets that share a family."""
    if not (sets := family_sets(argument, spec, given, problems)):
        return []
    import networkx as nx

    links = nx.Graph(pair for families in sets for pair in pairwise(families))
    return sorted(map(sorted, nx.connected_components(links)))


def grounds(spec: Spec, given: Given, problems: Problems) -> dict[int, dict[int, str]]:
    """Read ``grounds`` in indices."""
    return {
        family: {locality: str(text) for locality, _, text in spec.localities.entries(row, where, problems)}
        for family, where, row in spec.families.entries(given, "grounds", problems)
    }


CONDITION_PARSERS: dict[str, Callable[[Spec, Given, Problems], object]] = {
    "minimums": partial(least_by_locality, "minimums"),
    "closed_or_at_least": partial(least_by_locality, "closed_or_at_least"),
    "shared_capacities": shared_capacities,
    "together": linked_sets,
    "apart": partial(family_sets, "apart"),
    "group_floors": group_floors,
}


def condition_arguments(spec: Spec) -> Arguments:
    """Turn a market's conditions back into keyword arguments of `Market`."""
    families = spec.families
    localities = spec.localities

    def given(parts: list[Amount]) -> object:
        if parts and (len(spec.dimensions) == 1 or parts[0].dimension is None):
            return stored(parts[0].amount)
        return {"people" if d is None else spec.dimensions[d]: stored(amount) for d, amount in parts}

    return {
        "minimums": {localities[k]: given(parts) for k, parts in spec.minimums.items()},
        "closed_or_at_least": {localities[k]: given(parts) for k, parts in spec.closed_or_at_least.items()},
        "shared_capacities": {
            name: {"localities": [localities[k] for k in members], "capacity": given(capacity)}
            for name, (members, capacity) in sorted(spec.shared_capacities.items())
        },
        "together": [[families[f] for f in members] for members in spec.together],
        "apart": [[families[f] for f in members] for members in spec.apart],
        "group_floors": {
            name: {"families": [families[f] for f in members], "mean_score": mean}
            for name, (members, mean) in sorted(spec.group_floors.items())
        },
    }
