"""A `Market` as the tables that `read` takes, from its keyword arguments."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

from knapmatch.model.lists import Id
from knapmatch.model.overrides import FIELDS
from knapmatch.model.rows import Rows, list_rows, settings_table


def market_tables(given: Mapping[str, Any]) -> dict[str, Rows]:
    tables = _rosters(given)
    for name, (argument, lay_out) in _OPTIONAL.items():
        if argument in given or name == "pinned":  # an empty table of pins invites the first one
            tables[name] = lay_out(given)
    return tables | settings_table(given)


def _rosters(given: Mapping[str, Any]) -> dict[str, Rows]:
    family_columns = dict(given.get("family_columns", {}))
    locality_columns = dict(given.get("locality_columns", {}))
    if "one_group_only" in given:
        family_columns["group"] = given["groups"]
        locality_columns["one group only"] = {
            locality: "yes" if locality in given["one_group_only"] else "no"
            for locality in given["capacities"]
        }
    return {
        "families": _roster("family", given["dimensions"], given["sizes"], family_columns),
        "localities": _roster("locality", given["dimensions"], given["capacities"], locality_columns),
    }


def _grid(given: Mapping[str, Any], cell: Callable[[Id, Id], object]) -> Rows:
    localities = list(given["capacities"])
    rows = ([str(family), *(cell(family, k) for k in localities)] for family in given["sizes"])
    return [["family", *map(str, localities)], *rows]


def _values(argument: str, given: Mapping[str, Any]) -> Rows:
    return _grid(given, lambda family, locality: given[argument][family].get(locality))


def _compatibility(given: Mapping[str, Any]) -> Rows:
    barred = set(map(tuple, given["incompatible"]))
    return _grid(given, lambda family, locality: int((family, locality) not in barred))


def _houses(given: Mapping[str, Any]) -> Rows:
    rows = (
        [str(locality), str(house), *map(str, families)]
        for locality, houses in given["houses"].items()
        for house, families in (houses or {"": []}).items()
    )
    return [["locality", "house", "families"], *rows]


def _consent(given: Mapping[str, Any]) -> Rows:
    consent = given["consent"]
    if not isinstance(consent, dict):
        consent = dict.fromkeys(given["sizes"] if consent == "all" else consent, "all")
    rows = ([str(f), str(k)] for f, places in consent.items() for k in ([""] if places == "all" else places))
    return [["family", "locality"], *rows]


def _pinned(given: Mapping[str, Any]) -> Rows:
    return [["family", "locality"], *([str(f), str(k)] for f, k in given.get("pinned", {}).items())]


def _overrides(given: Mapping[str, Any]) -> Rows:
    return [list(FIELDS), *([str(rule.get(key, "")) for key in FIELDS] for rule in given["overrides"])]


# For each table: the argument that it holds, and its layout.
_OPTIONAL: dict[str, tuple[str, Callable[[Mapping[str, Any]], Rows]]] = {
    "scores": ("scores", partial(_values, "scores")),
    "costs": ("costs", partial(_values, "costs")),
    "compatibility": ("incompatible", _compatibility),
    "preferences": ("preferences", lambda given: list_rows(given["preferences"], "family", "locality")),
    "priorities": ("priorities", lambda given: list_rows(given["priorities"], "locality", "family")),
    "houses": ("houses", _houses),
    "consent": ("consent", _consent),
    "pinned": ("pinned", _pinned),
    "overrides": ("overrides", _overrides),
}


def _roster(noun: str, dimensions: list[str], amounts: Mapping[Any, Any], columns: Mapping[str, Any]) -> Rows:
    def cell(amount: int | str | None) -> Any:
        """A fraction is written as a decimal where that is exact, as spreadsheets take 1/2 for a date."""
        if isinstance(amount, str) and Fraction(str(float(Fraction(amount)))) == Fraction(amount):
            return float(Fraction(amount))
        return "unlimited" if amount is None else amount

    rows = (
        [str(name), *map(cell, row), *(cells.get(name) for cells in columns.values())]
        for name, row in amounts.items()
    )
    return [[noun, *dimensions, *columns], *rows]
