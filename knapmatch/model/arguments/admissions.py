"""The arguments of a round of admissions, and those by which a family takes several places."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar

from knapmatch.model.arguments.describing import column
from knapmatch.model.arguments.shapes import (
    ByFamily,
    LocalitySets,
    Records,
    only_these,
)
from knapmatch.model.basics.ids import fold, is_list
from knapmatch.model.basics.numbers import real_number, whole_number
from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import AnyId, Arguments, Cell, FamilyId, Given
from knapmatch.model.basics.wording import NO_WORDS, YES_WORDS, quote
from knapmatch.model.errors import Place, Problems, refusal
from knapmatch.model.spec import (
    Numbers,
    Reserve,
    Spec,
)

_RESERVE_KEYS = {"name", "families", "seats"}
_LONGEST_TICKET = 2**53  # up to which a float holds every whole number
_MOST_PLACES = 1000  # for one family. Each has a row in the result, so a slip in a file must not be taken.


class Sites(LocalitySets):
    """A locality is in one at most."""

    roles = ("name", "id")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[str, list[int]]:
        sites = super().checked(spec, given, problems)
        site_of: dict[int, str] = {}
        for name, localities in sites.items():
            for locality in localities:
                if (other := site_of.setdefault(locality, name)) != name:
                    cause = f"{spec.localities[locality]} is in the site {other} too"
                    problems.add(Place(self.name).at(name), cause, "duplicate")
        for locality, own in enumerate(spec.localities.names if sites else ()):
            if str(own) in sites and locality not in site_of:
                problems.add(
                    "sites", f"{quote(own)} is the name of a site, and of a locality that is in none"
                )
        return dict(sorted(sites.items()))


class OneOf(LocalitySets):
    """A set of one locality asks nothing, but still heads a timetable."""

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[str, list[int]]:
        sets = super().checked(spec, given, problems)
        if len({fold(str(name)) for name in given or ()}) < len(given or ()):
            problems.add(self.name, "two sets have the same name, but for its case or spaces", "duplicate")
        return sets


def _number_rows(numbers: Mapping[FamilyId, Given], title: str) -> Rows:
    """A blank locality is everywhere."""
    if not any(isinstance(own, dict) for own in numbers.values()):
        return [["family", title], *([str(family), figure] for family, figure in numbers.items())]
    rows = (
        [str(family), str(locality), figure]
        for family, own in numbers.items()
        for locality, figure in (own if isinstance(own, dict) else {"": own}).items()
    )
    return [["family", "locality", title], *rows]


class Points(ByFamily[Numbers]):
    """A number for each family, or one for each of some localities or sites."""

    roles: ClassVar[tuple[str, ...]] = ("id", "item", "value", "columns")
    title = "points"

    def _places(self, spec: Spec) -> dict[str, list[int]]:
        """The localities that each name stands for. A single one may have its site's name."""
        return dict(spec.sites) | {str(name): [k] for k, name in enumerate(spec.localities.names)}

    def _number(self, where: Place, value: Given) -> float:
        figure = real_number(str(where), value)
        if not math.isfinite(figure):
            raise refusal(where, f"it must be a number, not {quote(value)}")
        return figure

    def checked(self, spec: Spec, given: Given, problems: Problems) -> Numbers:
        places = self._places(spec) if given else {}
        everywhere: dict[int, float] = {}
        by_locality: dict[int, dict[int, float]] = {}
        for family, where, value in spec.families.entries(given, self.name, problems):
            with problems.gathering():
                if isinstance(value, Mapping):
                    for name in sorted(value, key=lambda name: str(name) not in spec.sites):  # its own wins
                        if str(name) not in places:
                            spec.localities.find(name, where, problems)
                        for locality in places.get(str(name), ()):
                            by_locality.setdefault(locality, {})[family] = self._number(
                                where.at(name), value[name]
                            )
                elif value is not None:
                    everywhere[family] = self._number(where, value)
        return Numbers(everywhere, by_locality)

    def named(self, spec: Spec, value: Numbers) -> Given:
        rows: dict[int, dict[object, float]] = {}
        for locality, row in sorted(value.by_locality.items()):
            for family, figure in row.items():
                rows.setdefault(family, {})[spec.localities[locality]] = _whole_if_it_is(figure)
        plain = {family: _whole_if_it_is(figure) for family, figure in value.everywhere.items()}
        return {spec.families[family]: own for family, own in sorted({**plain, **rows}.items())}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {self.name: _number_rows(arguments[self.name], self.title)}


def _whole_if_it_is(figure: float) -> float:
    return int(figure) if figure.is_integer() else figure


class Tickets(Points):
    """A ticket is for a whole site."""

    roles = ("id", "item", "value")
    title = "ticket"

    def _places(self, spec: Spec) -> dict[str, list[int]]:
        return super()._places(spec) | dict(spec.sites)

    def _number(self, where: Place, value: Given) -> float:
        if abs(ticket := super()._number(where, value)) >= _LONGEST_TICKET:
            raise refusal(
                where, "a ticket may have 15 digits at most", cure="give each its place in the draw"
            )
        return ticket


class PlaceCounts(ByFamily[dict[int, int]]):
    """One number for everyone, or one for each of some families. Ones are left out."""

    roles = ("id", "value")

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[int, int]:
        if given is not None and not isinstance(given, Mapping):
            given = dict.fromkeys(spec.families.names, _count("places", given))
        counts = {}
        for family, where, number in spec.families.entries(given, "places", problems):
            with problems.gathering():
                counts[family] = _count(where, number)
        return {family: number for family, number in sorted(counts.items()) if number != 1}

    def named(self, spec: Spec, value: dict[int, int]) -> Given:
        return {spec.families[family]: number for family, number in value.items()}

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        return {self.name: _number_rows(arguments[self.name], self.name)}


def _count(where: Place | str, given: Given) -> int:
    if (number := whole_number(str(where), given)) > _MOST_PLACES:
        raise refusal(where, f"a family may take {_MOST_PLACES:,} places at most")
    return number


class Reserves(Records[dict[int, list[Reserve]]]):
    """From a locality to its reserves, each with a ``name``, ``families`` and ``seats``."""

    roles = ("id", "name", "value", "item")
    owner = "localities"
    keys_of_ids = ("families",)

    def records(self, given: Given) -> Iterable[Given]:
        return (reserve for own in super().records(given) if isinstance(own, list) for reserve in own)

    def checked(self, spec: Spec, given: Given, problems: Problems) -> dict[int, list[Reserve]]:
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

    def named(self, spec: Spec, value: dict[int, list[Reserve]]) -> Given:
        return {
            spec.localities[locality]: [
                {"name": name, "families": [spec.families[f] for f in sorted(members)], "seats": seats}
                for name, members, seats in reserves
            ]
            for locality, reserves in value.items()
        }

    def tables(self, arguments: Arguments) -> dict[str, Rows]:
        """A group is written once, as a column of the families, where it can be. Or else member by member."""
        reserves = [(str(k), reserve) for k, own in arguments[self.name].items() for reserve in own]
        if (groups := _reserved_groups(arguments)) is None:
            rows = ([k, r["name"], r["seats"], str(f)] for k, r in reserves for f in r["families"] or [""])
            return {self.name: [["locality", "group", "seats", "family"], *rows]}
        return {
            self.name: [["locality", "group", "seats"], *([k, r["name"], r["seats"]] for k, r in reserves)],
            "families": [row for group in groups.items() for row in column("families", *group)["families"]],
        }

    def among(self, given: Given, families: Collection[FamilyId]) -> Given:
        return {
            locality: [reserve | {"families": only_these(reserve["families"], families)} for reserve in own]
            for locality, own in given.items()
        }


def _reserved_groups(given: Arguments) -> dict[str, dict[AnyId, Cell]] | None:
    """The columns of yes and no that the families lack, if each reserved group can be such a column."""
    members: dict[str, set[AnyId]] = {}
    reserves = [reserve for own in given.get("reserves", {}).values() for reserve in own]
    for reserve in reserves:
        if members.setdefault(reserve["name"], own := set(reserve["families"])) != own:
            return None
    columns = given.get("family_columns", {})
    lacking = [name for name in members if name not in columns]
    titles = [fold(text.replace("_", " ")) for text in ("family", *given["dimensions"], *columns, *lacking)]
    titles += ["group"] if "one_group_only" in given and "group" not in columns else []
    if len(set(titles)) < len(titles) or (lacking and len(reserves) == len(members)):
        return None  # a header would stand twice, or else no member would be written twice anyway
    for name in members.keys() & columns.keys():
        for family in given["sizes"]:
            answers = (*YES_WORDS, "1") if family in members[name] else (*NO_WORDS, "0", "")
            if fold(str(columns[name].get(family) or "")) not in answers:
                return None
    return {name: {f: "yes" if f in members[name] else "no" for f in given["sizes"]} for name in lacking}
