"""A `Market` as the tables that `read` takes, from its keyword arguments."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

from knapmatch.model.basics.ids import fold, one_or_several
from knapmatch.model.basics.lists import Id
from knapmatch.model.basics.rows import Rows, list_rows, settings_table
from knapmatch.model.basics.types import AnyId, Arguments, Cell
from knapmatch.model.basics.wording import NO_WORDS, YES_WORDS
from knapmatch.model.indexed.overrides import FIELDS


def market_tables(given: Arguments) -> dict[str, Rows]:
    """Lay a market's keyword arguments out as tables, by name."""
    groups = _reserved_groups(given)
    tables = _rosters(given, groups or {})
    for name, (argument, lay_out) in _OPTIONAL.items():
        if argument in given or name == "pinned":  # an empty table of pins invites the first one
            tables[name] = lay_out(given)
    if "reserves" in given:
        tables["reserves"] = _reserves_by_member(given) if groups is None else _reserves_by_group(given)
    return tables | settings_table(given)


def _rosters(given: Arguments, groups: Mapping[str, Mapping[AnyId, Cell]]) -> dict[str, Rows]:
    """Lay out the tables of families and of localities. `groups` are further columns of the first."""
    family_columns = {**given.get("family_columns", {}), **groups}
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


def _grid(given: Arguments, cell: Callable[[Id, Id], object]) -> Rows:
    """Lay out a table with a row for each family and a column for each locality."""
    localities = list(given["capacities"])
    rows = ([str(family), *(cell(family, k) for k in localities)] for family in given["sizes"])
    return [["family", *map(str, localities)], *rows]


def _values(argument: str, given: Arguments) -> Rows:
    return _grid(given, lambda family, locality: given[argument][family].get(locality))


def _compatibility(given: Arguments) -> Rows:
    barred = set(map(tuple, given["incompatible"]))
    return _grid(given, lambda family, locality: int((family, locality) not in barred))


def _houses(given: Arguments) -> Rows:
    rows = (
        [str(locality), str(house), *map(str, families)]
        for locality, houses in given["houses"].items()
        for house, families in (houses or {"": []}).items()
    )
    return [["locality", "house", "families"], *rows]


def _consent(given: Arguments) -> Rows:
    consent = given["consent"]
    if not isinstance(consent, dict):
        consent = dict.fromkeys(given["sizes"] if consent == "all" else consent, "all")
    rows = ([str(f), str(k)] for f, places in consent.items() for k in ([""] if places == "all" else places))
    return [["family", "locality"], *rows]


def _places(argument: str, given: Arguments) -> Rows:
    pairs = ([str(f), str(k)] for f, own in given.get(argument, {}).items() for k in one_or_several(own))
    return [["family", "locality"], *pairs]


def _overrides(given: Arguments) -> Rows:
    return [list(FIELDS), *([str(rule.get(key, "")) for key in FIELDS] for rule in given["overrides"])]


def _several_dimensions(given: Arguments) -> list[str]:
    return list(given["dimensions"]) if len(given["dimensions"]) > 1 else []


def _amount_cells(given: Arguments, amount: object) -> list[Cell]:
    """Return a cell for each dimension, if there are several, and then one for people."""
    by_dimension = amount if isinstance(amount, dict) else {}
    return [*map(by_dimension.get, _several_dimensions(given)), None if isinstance(amount, dict) else amount]


def _least(argument: str, given: Arguments) -> Rows:
    rows = ([str(locality), *_amount_cells(given, amount)] for locality, amount in given[argument].items())
    return [["locality", *_several_dimensions(given), "minimum"], *rows]


def _shared(given: Arguments) -> Rows:
    rows = (
        [name, str(locality), *_amount_cells(given, share["capacity"])]
        for name, share in given["shared_capacities"].items()
        for locality in share["localities"]
    )
    return [["name", "locality", *_several_dimensions(given), "capacity"], *rows]


def _family_sets(argument: str, given: Arguments) -> Rows:
    header = [f"family {i + 1}" for i in range(max(map(len, given[argument])))]
    return [header, *(list(map(str, families)) for families in given[argument])]


def _group_floors(given: Arguments) -> Rows:
    rows = (
        [name, floor["mean_score"], str(family)]
        for name, floor in given["group_floors"].items()
        for family in floor["families"] or [""]
    )
    return [["group", "mean score", "family"], *rows]


def _grounds(given: Arguments) -> Rows:
    rows = (
        [str(family), str(locality), text]
        for family, row in given["grounds"].items()
        for locality, text in row.items()
    )
    return [["family", "locality", "grounds"], *rows]


def _figures(argument: str, title: str, given: Arguments) -> Rows:
    """Lay out points or tickets. A blank locality is everywhere."""
    figures = given[argument]
    if not any(isinstance(own, dict) for own in figures.values()):
        return [["family", title], *([str(family), figure] for family, figure in figures.items())]
    rows = (
        [str(family), str(locality), figure]
        for family, own in figures.items()
        for locality, figure in (own if isinstance(own, dict) else {"": own}).items()
    )
    return [["family", "locality", title], *rows]


def _locality_sets(argument: str, title: str, given: Arguments) -> Rows:
    rows = ([name, str(k)] for name, members in given[argument].items() for k in members)
    return [[title, "locality"], *rows]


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


def _reserves_by_group(given: Arguments) -> Rows:
    rows = (
        [str(locality), reserve["name"], reserve["seats"]]
        for locality, reserves in given["reserves"].items()
        for reserve in reserves
    )
    return [["locality", "group", "seats"], *rows]


def _reserves_by_member(given: Arguments) -> Rows:
    rows = (
        [str(locality), reserve["name"], reserve["seats"], str(family)]
        for locality, reserves in given["reserves"].items()
        for reserve in reserves
        for family in reserve["families"] or [""]
    )
    return [["locality", "group", "seats", "family"], *rows]


# For each table: the argument that it holds, and its layout.
_OPTIONAL: dict[str, tuple[str, Callable[[Arguments], Rows]]] = {
    "scores": ("scores", partial(_values, "scores")),
    "costs": ("costs", partial(_values, "costs")),
    "compatibility": ("incompatible", _compatibility),
    "preferences": ("preferences", lambda given: list_rows(given["preferences"], "family", "locality")),
    "priorities": ("priorities", lambda given: list_rows(given["priorities"], "locality", "family")),
    "houses": ("houses", _houses),
    "consent": ("consent", _consent),
    **{name: (name, partial(_places, name)) for name in ("pinned", "guaranteed")},
    "overrides": ("overrides", _overrides),
    **{name: (name, partial(_least, name)) for name in ("minimums", "closed_or_at_least")},
    "shared_capacities": ("shared_capacities", _shared),
    **{name: (name, partial(_family_sets, name)) for name in ("together", "apart", "siblings")},
    "group_floors": ("group_floors", _group_floors),
    "grounds": ("grounds", _grounds),
    "sites": ("sites", partial(_locality_sets, "sites", "site")),
    "places": ("places", partial(_figures, "places", "places")),
    "one_of": ("one_of", partial(_locality_sets, "one_of", "set")),
    "points": ("points", partial(_figures, "points", "points")),
    "tickets": ("tickets", partial(_figures, "tickets", "ticket")),
}


def _roster(
    noun: str,
    dimensions: list[str],
    amounts: Mapping[AnyId, list[int | str | None]],
    columns: Mapping[str, Mapping[AnyId, Cell]],
) -> Rows:
    def cell(amount: int | str | None) -> Cell:
        """A fraction is written as a decimal where that is exact, as spreadsheets take 1/2 for a date."""
        if isinstance(amount, str) and Fraction(str(float(Fraction(amount)))) == Fraction(amount):
            return float(Fraction(amount))
        return "unlimited" if amount is None else amount

    rows = (
        [str(name), *map(cell, row), *(cells.get(name) for cells in columns.values())]
        for name, row in amounts.items()
    )
    return [[noun, *dimensions, *columns], *rows]
