"""A reading: the typed value that says what every file, row and column of a market is.

An option that is None is not stated. The proposer fills it in; with ``guess = false`` it has its default.
``docs/files.md`` gives the meaning and the default of each.
"""

from collections.abc import Callable, Collection
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
)
from pydantic_core import ErrorDetails

from knapmatch.io.formats.cells import title
from knapmatch.model.arguments.registry import ARGUMENTS
from knapmatch.model.arguments.settings import RUN_SETTINGS
from knapmatch.model.basics.types import Arguments, Given
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.errors import InputError, InputProblem, Where

Document = dict[str, Given]  # a reading as TOML holds it
BLANK = "blank"  # in `means`, an empty cell
ONE_EACH = "1 each"  # in place of a column of sizes or capacities
ONWARDS = "..."  # last in `columns`, the cells that run on beyond the header
SETTINGS = (
    "unranked",
    "seed",
    "bands",
    "tie_breaking",
    "consent",
    "simulated_preferences",
    "places",
    *RUN_SETTINGS,
)

PLACE_OPTIONS = ("file", "sheet", "encoding", "separator", "decimal", "transposed")
_PAIRS = ("id", "item", "value", "columns", "time")
_BY_NAME = {each.name: each.roles for each in ARGUMENTS if each.roles and each.is_taken_by_name}
_ONLY_OFFERED = {each.name: each.roles for each in ARGUMENTS if each.roles and not each.is_taken_by_name}
# For each table, the options that give a column its role.
ROLES: dict[str, tuple[str, ...]] = {
    "families": ("id", "group_by", "seat_class", "match", "group", "features", "time"),
    "localities": ("id", "minimum", "match", "one_group_only", "shared_by", "shared_capacity", "time"),
    **dict.fromkeys(("scores", "costs", "compatibility"), _PAIRS),
    **_BY_NAME,
    "features": ("id", "columns"),
    **dict.fromkeys(("wishes", "weights", "needs"), _PAIRS),
    **_ONLY_OFFERED,
    **dict.fromkeys(("institutions", "regions"), ("id", "value", "time")),
    "hospitals": ("id", "value", "region", "target", "time"),
    "rankings": ("id", "item", "value", "columns"),
    **dict.fromkeys(("aliases", "settings"), ()),
}
TABLES = tuple(ROLES)
# A file is taken as one of these by its name alone. Releases left the others unused.
NAMED_TABLES = tuple(name for name in TABLES if name not in _ONLY_OFFERED)
MARKET_TABLES = TABLES[: TABLES.index("institutions")]
HOUSING_TABLES = ("institutions", "rankings", "preferences", "priorities")
REGIONAL_TABLES = ("hospitals", "regions", "preferences", "priorities")
FEATURE_TABLES = ("features", "wishes", "weights", "needs")
COLUMN_TABLES = {  # each may be just a column of this roster
    **dict.fromkeys(("points", "tickets", "siblings", "guaranteed", "places"), "families"),
    **dict.fromkeys(("sites", "one_of"), "localities"),
}
_BY_LOCALITY = (
    "localities",
    "features",
    "weights",
    *(each.name for each in ARGUMENTS if each.owner == "localities"),
)
_INHERITED = (*PLACE_OPTIONS, "header", "skip", "id", "repeats", "time", "same")
LAYOUTS = {
    **dict.fromkeys(
        ("preferences", "priorities"), ("choices", "rank grid", "rating grid", "long ranks", "long ratings")
    ),
    **dict.fromkeys(("scores", "costs", "compatibility"), ("grid", "long")),
    **dict.fromkeys(("wishes", "weights", "needs"), ("choices", "grid", "long")),
    "points": ("long ratings", "long ranks", "grid"),
}


def _as_list(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _as_text(value: object) -> object:
    return str(value) if type(value) in (int, float) else value


def _as_number(value: object) -> object:
    return int(value) if isinstance(value, str) and value.isdecimal() and len(value) < 9 else value


def _table_name(name: str) -> str:
    if name not in TABLES:
        raise ValueError(_not_known(name, TABLES))
    return name


def by_name(value: Given) -> object:
    """Expand a list of dimensions into limits, each read from the columns of that name in both rosters."""
    names = [part.strip() for part in value.split(",")] if isinstance(value, str) else value
    is_names = isinstance(names, list) and all(isinstance(name, str) for name in names)
    return {name: {} for name in names} if is_names else value


_LISTED = BeforeValidator(_as_list)
_FOLDED = BeforeValidator(lambda value: title(value) if isinstance(value, str) else value)
Text = Annotated[str, StringConstraints(pattern=r"\S"), BeforeValidator(_as_text)]
Texts = Annotated[list[Text], _LISTED]


class _Section(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", defer_build=True)


class TableReading(_Section):
    """How one table is read. A column is given by its header, or as "column 3"."""

    # Where its cells are
    file: Text | None = None
    sheet: Text | None = None
    encoding: Text | None = None
    separator: Literal[",", ";", "|", "\t", "tab", "space"] | None = None
    decimal: Literal[".", ","] | None = None
    transposed: bool | None = None
    # What its rows are
    header: Annotated[list[Annotated[int, Field(ge=0), BeforeValidator(_as_number)]], _LISTED] | None = None
    titles: list[str] | None = None  # the header that this reading was made for
    skip: Annotated[list[int | str], _LISTED] | None = None
    totals: Annotated[Literal["none"], _FOLDED] | None = None
    repeats: Annotated[Literal["first", "last", "latest", "all"], _FOLDED] | None = None
    same: Texts | None = None
    layout: Annotated[Text, _FOLDED] | None = None
    # What its columns are
    id: Texts | None = None
    item: Texts | None = None
    value: Text | None = None
    columns: Texts | None = None
    time: Text | None = None
    group_by: Text | None = None
    seat_class: Text | None = None
    minimum: Text | None = None
    match: Texts | None = None
    group: Text | None = None
    one_group_only: Text | None = None
    shared_by: Texts | None = None
    shared_capacity: Texts | None = None
    name: Text | None = None
    size: Text | None = None
    min_size: Text | None = None
    features: Text | None = None
    region: Text | None = None
    target: Text | None = None
    joins: Text | None = None
    unused: Texts | None = None
    periods: dict[str, Texts] | None = None  # each period's columns of choices
    # What its cells are
    items: dict[str, Text] | None = None
    split: Annotated[list[Annotated[str, Field(min_length=1)]], _LISTED] | None = None
    means: dict[str, Annotated[str, BeforeValidator(_as_text)]] | None = None
    fill_down: Texts | None = None
    once: Texts | None = None

    def columns_of(self, option: str) -> list[str]:
        """Return the columns that an option names, be it one, several or none."""
        named = getattr(self, option)
        return [named] if isinstance(named, str) else list(named or ())


class Limit(_Section):
    """The columns that are summed for one dimension, or an amount for every row, such as "1 each"."""

    size: Texts | None = None
    capacity: Texts | None = None


class Daycare(_Section):
    age: Text | None = None
    seats: dict[str, Text] = Field(default_factory=dict)  # each age's column
    flexible: bool | None = None
    ratios: dict[Given, Given] | None = None


_FileOrTable = Annotated[
    TableReading, BeforeValidator(lambda entry: {"file": entry} if isinstance(entry, str) else entry)
]


class Reading(_Section):
    """Says how a market is read from its files: what each table is, its limits, and its settings."""

    guess: bool = True
    encoding: Text | None = None
    people: Texts | None = None
    barred: Texts | None = None
    unused_files: Texts = Field(default_factory=list)
    settings: Arguments = Field(default_factory=dict)  # those that `Market` checks
    tables: dict[Annotated[str, AfterValidator(_table_name)], _FileOrTable] = Field(default_factory=dict)
    dimensions: Annotated[dict[str, Limit], BeforeValidator(by_name)] = Field(default_factory=dict)
    daycare: Daycare | None = None
    aliases: dict[str, Text] = Field(default_factory=dict)

    @property
    def kind_tables(self) -> tuple[str, ...]:
        """Return the tables that its kind of market may have."""
        if self.tables.keys() & {"institutions", "rankings"}:
            return HOUSING_TABLES
        return REGIONAL_TABLES if "hospitals" in self.tables else MARKET_TABLES

    def roster_beside(self, name: str) -> str | None:
        """Return the roster of this table's owners, if one sheet serves as both."""
        roster = "localities" if name in _BY_LOCALITY else "families"
        own, other = self.tables[name], self.tables.get(roster)
        is_shared = other is not None and (own.file, own.sheet) == (other.file, other.sheet)
        return roster if is_shared and name != roster else None

    def how(self, name: str) -> TableReading:
        """Return how a table is read. One that shares its roster's sheet has the same rows and ids."""
        own = self.tables[name]
        if (roster := self.roster_beside(name)) is None:
            return own
        shared = {option: getattr(self.tables[roster], option) for option in _INHERITED}
        return own.model_copy(
            update={key: value for key, value in shared.items() if getattr(own, key) is None}
        )

    def document(self) -> Document:
        """Return the reading as TOML holds it, leaving out what has its default value."""
        content = self.model_dump(exclude_defaults=True)
        return content.pop("settings", {}) | content  # type: ignore[no-any-return]


def reading_from(document: Document, where: Callable[[tuple[str, ...]], Where]) -> Reading:
    """Check a document, and make a reading of it.

    `where` gives the place in the user's file of a path in the document.
    """
    content = {key: value for key, value in document.items() if key not in SETTINGS}
    content["settings"] = {key: document[key] for key in SETTINGS if key in document}
    if "settings" in document:
        raise InputError(InputProblem(where(()), "'settings' is not known", cure="put them at the top"))
    try:
        return Reading.model_validate(content)
    except ValidationError as error:
        paths = [
            tuple(p for p in each["loc"] if isinstance(p, str) and p != "[key]") for each in error.errors()
        ]
        found = zip(paths, error.errors(), strict=True)
        raise InputError([InputProblem(where(path), _cause(path, each)) for path, each in found]) from None


_SECTIONS: dict[str, type[_Section]] = {"tables": TableReading, "dimensions": Limit, "daycare": Daycare}
_EXPECTED = {
    "dict_type": "a section",
    "model_type": "a section",
    "bool_type": "true or false",
    "int_type": "the number of a row",
    "greater_than_equal": "the number of a row",
    "list_type": "a list",
}


def _cause(path: tuple[str, ...], details: ErrorDetails) -> str:
    *section, key = path
    inside = f"in [{'.'.join(section)}], " if section else ""
    if details["type"] == "extra_forbidden":
        known = _SECTIONS[section[0]].model_fields if section else [*Reading.model_fields, *SETTINGS]
        return inside + _not_known(key, known)
    if details["type"] == "value_error":
        return f"{inside}{details['ctx']['error']}"
    expected = details.get("ctx", {}).get("expected") or _EXPECTED.get(details["type"], "text in quotes")
    return f"{'.'.join(path)} must be {expected}, not {quote(details['input'])}"


def _not_known(key: str, known: Collection[str]) -> str:
    return f"{quote(key)} is not known{hint(key, known)}; choose from {', '.join(known)}"


def options_of(name: str, layout: str | None) -> set[str]:
    """Return the options that have an effect on a table, in that layout."""
    options = {
        *PLACE_OPTIONS,
        "header",
        "titles",
        "skip",
        "totals",
        "unused",
        "means",
        "fill_down",
        *ROLES[name],
    }
    options |= {"repeats", "same"} if "time" in options else set()
    options |= {"families": {"once"}, "shared_capacities": {"joins"}}.get(name, set())
    options |= {"periods"} if name == "preferences" and layout in (None, "choices") else set()
    if name not in LAYOUTS:
        return options
    if "long" in (layout or ""):
        return options - {"columns", "time", "repeats", "same"} | {"layout"}
    return options - {"item", "value"} | {"layout", "split", "items"}
