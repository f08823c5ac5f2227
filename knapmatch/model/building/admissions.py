"""The arguments of a round of admissions: from the user's terms, and back."""

import math
from collections.abc import Callable, Mapping

from knapmatch.model.basics.ids import is_list
from knapmatch.model.basics.numbers import real_number, whole_number
from knapmatch.model.basics.types import Arguments, Given
from knapmatch.model.basics.wording import quote
from knapmatch.model.building.conditions import linked_sets
from knapmatch.model.building.quantities import required_mapping
from knapmatch.model.errors import Place, Problems, refusal
from knapmatch.model.indexed.spec import Numbers, Reserve, Spec

_RESERVE_KEYS = {"name", "families", "seats"}
_LONGEST_TICKET = 2**53  # up to which a float holds every whole number


def parse_sites(spec: Spec, given: Given, problems: Problems) -> dict[str, list[int]]:
    """Read ``sites`` in indices. A locality is in one at most."""
    sites = {}
    site_of: dict[int, str] = {}
    for name, members in required_mapping({} if given is None else given, "sites").items():
        where = Place("sites").at(name)
        localities = sorted(set(spec.localities.find_all(members, where, problems)))
        for locality in localities:
            if (other := site_of.setdefault(locality, str(name))) != str(name):
                problems.add(where, f"{spec.localities[locality]} is in the site {other} too", "duplicate")
        if localities:
            sites[str(name)] = localities
    for locality, name in enumerate(spec.localities.names if sites else ()):
        if str(name) in sites and locality not in site_of:
            problems.add("sites", f"{quote(name)} is the name of a site, and of a locality that is in none")
    return dict(sorted(sites.items()))


def _figures(argument: str, spec: Spec, given: Given, problems: Problems) -> Numbers:
    """Read a number for each family, or one for each of some localities or sites."""
    places = {str(name): [locality] for locality, name in enumerate(spec.localities.names)} if given else {}
    sites = dict(spec.sites)
    # A ticket is for a whole site. Points may be for a single locality that has its site's name.
    places = places | sites if argument == "tickets" else sites | places
    everywhere: dict[int, float] = {}
    by_locality: dict[int, dict[int, float]] = {}

    def number(where: Place, value: Given) -> float:
        figure = real_number(str(where), value)
        if not math.isfinite(figure):
            raise refusal(where, f"it must be a number, not {quote(value)}")
        if argument == "tickets" and abs(figure) >= _LONGEST_TICKET:
            raise refusal(
                where, "a ticket may have 15 digits at most", cure="give each its place in the draw"
            )
        return figure

    for family, where, value in spec.families.entries(given, argument, problems):
        with problems.gathering():
            if isinstance(value, Mapping):
                for name in sorted(value, key=lambda name: str(name) not in sites):  # a locality's own wins
                    if str(name) not in places:
                        spec.localities.find(name, where, problems)
                    for locality in places.get(str(name), ()):
                        by_locality.setdefault(locality, {})[family] = number(where.at(name), value[name])
            elif value is not None:
                everywhere[family] = number(where, value)
    return Numbers(everywhere, by_locality)


def _reserves(spec: Spec, given: Given, problems: Problems) -> dict[int, list[Reserve]]:
    result = {}
    for locality, where, entries in spec.localities.entries(given, "reserves", problems):
        listed = list(entries) if is_list(entries) else [entries]
        if any(not isinstance(entry, Mapping) or set(entry) != _RESERVE_KEYS for entry in listed):
            problems.add(
                where, f"expected mappings with the keys name, families and seats, not {quote(entries)}"
            )
            continue
        reserves = [
            Reserve(
                str(entry["name"]),
                frozenset(spec.families.find_all(entry["families"], where, problems)),
                whole_number(f"{where}: seats", entry["seats"]),
            )
            for entry in listed
        ]
        if len({reserve.name for reserve in reserves}) < len(reserves):
            problems.add(where, "two reserves have the same name", "duplicate")
        if reserves := [reserve for reserve in reserves if reserve.seats]:
            result[locality] = sorted(reserves, key=lambda reserve: reserve.name)
    return dict(sorted(result.items()))


def _guaranteed(spec: Spec, given: Given, problems: Problems) -> dict[int, int]:
    result = {}
    for family, where, name in spec.families.entries(given, "guaranteed", problems):
        if name is not None and (locality := spec.localities.find(name, where, problems)) is not None:
            result[family] = locality
    return dict(sorted(result.items()))


ADMISSION_PARSERS: dict[str, Callable[[Spec, Given, Problems], object]] = {
    "points": lambda spec, given, problems: _figures("points", spec, given, problems),
    "tickets": lambda spec, given, problems: _figures("tickets", spec, given, problems),
    "siblings": lambda spec, given, problems: linked_sets(spec, given, problems, "siblings"),
    "reserves": _reserves,
    "guaranteed": _guaranteed,
}
ADMISSION_ARGUMENTS = ("sites", *ADMISSION_PARSERS)


def is_admissions(spec: Spec) -> bool:
    """Has the market any argument that asks for its families to be placed by their priorities?"""
    return any(getattr(spec, name) for name in ADMISSION_PARSERS)


def admission_arguments(spec: Spec) -> Arguments:
    """Turn these parts of a market back into keyword arguments of `Market`."""
    families = spec.families
    localities = spec.localities

    def given(figures: Numbers) -> dict[object, object]:
        rows: dict[int, dict[object, float]] = {}
        for locality, row in sorted(figures.by_locality.items()):
            for family, figure in row.items():
                rows.setdefault(family, {})[localities[locality]] = _whole_if_it_is(figure)
        plain = {family: _whole_if_it_is(figure) for family, figure in figures.everywhere.items()}
        return {families[family]: value for family, value in sorted({**plain, **rows}.items())}

    return {
        "sites": {name: [localities[k] for k in members] for name, members in spec.sites.items()},
        "points": given(spec.points),
        "tickets": given(spec.tickets),
        "siblings": [[families[f] for f in members] for members in spec.siblings],
        "reserves": {
            localities[k]: [
                {"name": name, "families": [families[f] for f in sorted(members)], "seats": seats}
                for name, members, seats in reserves
            ]
            for k, reserves in spec.reserves.items()
        },
        "guaranteed": {families[f]: localities[k] for f, k in spec.guaranteed.items()},
    }


def _whole_if_it_is(figure: float) -> float:
    return int(figure) if figure.is_integer() else figure
