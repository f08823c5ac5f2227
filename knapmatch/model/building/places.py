"""The arguments by which a family takes several places: from the user's terms, and back."""

from collections.abc import Mapping

from knapmatch.model.basics.ids import fold, one_or_several
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import Arguments, FamilyId, Given
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.errors import Place, Problems, refusal
from knapmatch.model.indexed.spec import Spec, SpecChanges

PLACES_ARGUMENTS = ("places", "one_of")
_MOST_PLACES = 1000  # for one family. Each has a row in the result, so a slip in a file must not be taken.


def parse_places(spec: Spec, given: Given, problems: Problems) -> dict[int, int]:
    """Read ``places``: one number for everyone, or one for each of some families. Ones are left out."""
    if given is not None and not isinstance(given, Mapping):
        given = dict.fromkeys(spec.families.names, _count("places", given))
    counts = {}
    for family, where, number in spec.families.entries(given, "places", problems):
        with problems.gathering():
            counts[family] = _count(where, number)
    return {family: number for family, number in sorted(counts.items()) if number != 1}


def _count(where: Place | str, given: Given) -> int:
    if (number := whole_number(str(where), given)) > _MOST_PLACES:
        raise refusal(where, f"a family may take {_MOST_PLACES:,} places at most")
    return number


def parse_one_of(spec: Spec, given: Given, problems: Problems) -> dict[str, list[int]]:
    """Read ``one_of`` in indices. A set of one locality asks nothing, but still heads a timetable."""
    sets = {}
    for name, members in required_mapping({} if given is None else given, "one_of").items():
        if localities := sorted(set(spec.localities.find_all(members, Place("one_of").at(name), problems))):
            sets[str(name)] = localities
    if len({fold(str(name)) for name in given or ()}) < len(given or ()):
        problems.add("one_of", "two sets have the same name, but for its case or spaces", "duplicate")
    return sets


def parse_pins(spec: Spec, given: Given, problems: Problems) -> SpecChanges:
    """Read ``pinned``, where a family that takes several places may have a list."""
    pins = {}
    for family, where, value in spec.families.entries(given, "pinned", problems):
        names = [value] if spec.localities.knows(value) else one_or_several(value)
        if localities := sorted(set(spec.localities.find_all(names, where, problems))):
            pins[family] = localities
    return {
        "pinned": {family: pins[family][0] for family in sorted(pins)},
        "more_pins": {family: pins[family][1:] for family in sorted(pins) if pins[family][1:]},
    }


def pinned_argument(spec: Spec) -> dict[FamilyId, Given]:
    """Turn the pins back into the argument of `Market`."""
    pins = {}
    for family, first in spec.pinned.items():
        names = [spec.localities[k] for k in (first, *spec.more_pins.get(family, ()))]
        pins[spec.families[family]] = names if len(names) > 1 else names[0]
    return pins


def places_arguments(spec: Spec) -> Arguments:
    """Turn these parts of a market back into keyword arguments of `Market`."""
    return {
        "places": {spec.families[family]: number for family, number in spec.places.items()},
        "one_of": {name: [spec.localities[k] for k in members] for name, members in spec.one_of.items()},
    }
