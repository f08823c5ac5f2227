"""The settings that say how a market is read. TOML and the table ``settings`` share this one schema."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any, Literal, cast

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

from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.tables.layout import SETTINGS, TABLES, Daycare, DimensionColumns, Layout, Source, not_known
from knapmatch.io.tables.options import Layouts
from knapmatch.io.tables.words import title
from knapmatch.model.errors import InputError, Where
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote


def _as_list(value: object) -> object:
    """One value stands for a list of one, and a whole number for its digits."""
    values = value if isinstance(value, list) and value else [value]
    return [str(each) if type(each) is int else each for each in values]


def _folded(value: object) -> object:
    return title(value) if isinstance(value, str) else value


def _table_name(name: str) -> str:
    if name not in TABLES:
        raise ValueError(not_known(name, TABLES))
    return name


def _row_number(text: str) -> str:
    if not re.fullmatch("[0-9]{1,8}", text):
        raise ValueError(f"expected the number of a row, or 0 for none, not {quote(text)}")
    return text


def _by_name(value: object) -> object:
    """A list of dimensions names the columns that both tables have."""
    names = [part.strip() for part in value.split(",")] if isinstance(value, str) else value
    is_names = isinstance(names, list) and all(isinstance(name, str) for name in names)
    return {name: {} for name in cast(list[str], names)} if is_names else value


Text = Annotated[str, StringConstraints(pattern=r"\S")]
Texts = Annotated[list[Text], BeforeValidator(_as_list)]
ColumnName = Annotated[Text, BeforeValidator(lambda value: str(value) if type(value) is int else value)]


class _Section(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class _Table(_Section):
    file: Text | None = None
    sheet: Text | None = None
    encoding: Text | None = None
    separator: Literal[",", ";", "|", "\t", "tab"] | None = None
    decimal: Literal[".", ","] | None = None
    header: Annotated[list[Annotated[str, AfterValidator(_row_number)]], BeforeValidator(_as_list)] | None = (
        None
    )
    id: ColumnName | None = None
    item: ColumnName | None = None
    value: ColumnName | None = None
    columns: Texts | None = None
    layout: Annotated[Layouts, BeforeValidator(_folded)] | None = None
    repeats: Annotated[Literal["first", "last"], BeforeValidator(_folded)] | None = None
    group_by: ColumnName | None = None
    totals: Annotated[Literal["none"], BeforeValidator(_folded)] | None = None


class _Dimension(_Section):
    size: Texts | None = None
    capacity: Texts | None = None


class _Daycare(_Section):
    age: Text = "age"
    seats: dict[str, Text] = Field(default_factory=dict)
    flexible: bool | None = None
    ratios: dict[str, Any] = Field(default_factory=dict)


_FileOrTable = Annotated[
    _Table, BeforeValidator(lambda entry: {"file": entry} if isinstance(entry, str) else entry)
]


class _Document(_Section):
    """All but the settings that `Market` checks."""

    tables: dict[Annotated[str, AfterValidator(_table_name)], _FileOrTable] = Field(default_factory=dict)
    aliases: dict[str, Text] = Field(default_factory=dict)
    dimensions: Annotated[dict[str, _Dimension], BeforeValidator(_by_name)] = Field(default_factory=dict)
    daycare: _Daycare | None = None
    encoding: Text | None = None
    people: Texts | None = None
    barred: Texts | None = None


_KEYS: dict[str, Collection[str]] = {
    "tables": _Table.model_fields,
    "dimensions": _Dimension.model_fields,
    "daycare": _Daycare.model_fields,
}
_EXPECTED = {"dict_type": "a section", "model_type": "a section", "bool_type": "true or false"}


def configure(layout: Layout, content: dict[str, Any], where: Callable[[tuple[str, ...]], Where]) -> None:
    """`where` gives the place in the user's file of a path in the `content`."""
    reading = layout.reading
    layout.settings |= {key: content.pop(key) for key in SETTINGS if key in content}
    if isinstance(content.get("daycare"), dict):
        _check_daycare(content, reading, where(("daycare",)))
    try:
        document = _Document.model_validate(content)
    except ValidationError as error:
        for details in error.errors():
            path = tuple(part for part in details["loc"] if isinstance(part, str) and part != "[key]")
            reading.problem(where(path), _cause(path, details))
        raise InputError(reading.problems) from None
    reading.aliases |= {fold(name): meant.strip() for name, meant in document.aliases.items()}
    layout.encoding = document.encoding or layout.encoding
    for name, table in document.tables.items():
        _configure_table(layout, name, table, where(("tables", name)))
    for name, columns in document.dimensions.items():
        layout.dimensions[name] = DimensionColumns(columns.size, columns.capacity)
    layout.settings |= document.model_dump(include={"people", "barred"}, exclude_none=True)
    if (section := document.daycare) is not None:
        layout.daycare = Daycare(section.age, section.seats, bool(section.flexible), section.ratios or None)


def _configure_table(layout: Layout, name: str, table: _Table, where: Where) -> None:
    if table.file is not None:
        layout.sources[name] = Source(layout.folder / table.file.replace("\\", "/"))
    elif name not in layout.sources and table.sheet is not None and layout.workbook is not None:
        layout.sources[name] = Source(layout.workbook)
    elif name not in layout.sources:
        layout.reading.problem(
            where, f"there are options for the table {name}, but no file for it", "missing"
        )
    layout.options(name).given |= table.model_dump(exclude_none=True, exclude={"file"})


def _cause(path: tuple[str, ...], details: ErrorDetails) -> str:
    *section, key = path
    inside = f"in [{'.'.join(section)}], " if section else ""
    if details["type"] == "extra_forbidden":
        return inside + not_known(key, _KEYS[section[0]] if section else [*_Document.model_fields, *SETTINGS])
    if details["type"] == "value_error":
        return f"{inside}{details['ctx']['error']}"
    expected = (
        details["ctx"]["expected"] if details["type"] == "literal_error" else _EXPECTED.get(details["type"])
    )
    return f"{'.'.join(path)} must be {expected or 'text in quotes'}, not {quote(details['input'])}"


def _check_daycare(content: Mapping[str, Any], reading: ReadingLog, where: Where) -> None:
    if not content["daycare"].get("seats"):
        reading.problem(where, "[daycare] needs seats, with each age's column", "missing")
    if content.get("dimensions"):
        reading.problem(where, "[daycare] cannot be given with [dimensions]")
    if "flexible" not in content["daycare"]:
        reading.problem(where, "[daycare] needs flexible = true or flexible = false", "missing")
