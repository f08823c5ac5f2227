"""A TOML file that names a market's tables, and says how to read them."""

import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, ValidationError
from pydantic_core import ErrorDetails

from knapmatch.io.formats.decoding import read_text
from knapmatch.io.formats.log import MOST_NESTING, MOST_TOML, ReadingLog
from knapmatch.io.tables.layout import SETTINGS, TABLES, Daycare, Layout, Source, not_known
from knapmatch.model.errors import InputError, InputProblem, refusal
from knapmatch.model.ids import fold
from knapmatch.model.wording import quote

Text = Annotated[str, StringConstraints(pattern=r"\S")]
Texts = Annotated[
    list[Text], BeforeValidator(lambda value: value if isinstance(value, list) and value else [value])
]


class _Section(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class _Table(_Section):
    file: Text
    sheet: Text | None = None
    encoding: Text | None = None
    id: Text | None = None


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
    """All but the settings, which `Market` checks."""

    tables: dict[str, _FileOrTable] = Field(default_factory=dict)
    aliases: dict[str, Text] = Field(default_factory=dict)
    dimensions: dict[str, _Dimension] = Field(default_factory=dict)
    daycare: _Daycare | None = None


_KEYS: dict[str, Collection[str]] = {
    "tables": _Table.model_fields,
    "dimensions": _Dimension.model_fields,
    "daycare": _Daycare.model_fields,
}
_EXPECTED = {
    "dict_type": "a section",
    "model_type": "a section",
    "bool_type": "true or false",
}


def from_toml(path: Path, reading: ReadingLog) -> Layout:
    content = _parsed(path, reading)
    layout = Layout(
        str(path), reading, settings={key: content.pop(key) for key in SETTINGS if key in content}
    )
    try:
        document = _Document.model_validate(content)
    except ValidationError as error:
        raise InputError([InputProblem(path, _cause(details)) for details in error.errors()]) from None
    name = path.name.replace("{", "{{").replace("}", "}}")
    reading.alias_advice = f"add the line {{name}} = {{meant}} under [aliases] in {name}"
    reading.aliases.update({fold(name): meant.strip() for name, meant in document.aliases.items()})
    for name, table in document.tables.items():
        if name not in TABLES:
            reading.problem(path, f"in [tables], {not_known(name, TABLES)}")
        layout.sources[name] = Source(
            path.parent / table.file.replace("\\", "/"), table.sheet, table.encoding, table.id
        )
    for name, columns in document.dimensions.items():
        layout.dimensions[name] = columns.size or [name], columns.capacity or [name]
    if document.daycare is not None:
        layout.daycare = _daycare(path, document, document.daycare, reading)
    reading.problems.check()
    return layout


def _parsed(path: Path, reading: ReadingLog) -> dict[str, Any]:
    text = read_text(path, reading, most=MOST_TOML).replace("\r\n", "\n").replace("\r", "\n")
    if any(line.partition("=")[0].partition("#")[0].count(".") > MOST_NESTING for line in text.split("\n")):
        raise refusal(path, f"keys are nested more than {MOST_NESTING} deep")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise refusal(path, f"values are nested more than {MOST_NESTING} deep") from None
    except ValueError as error:
        cure = "write a Windows path with / in place of \\" if "\\" in text else None
        raise refusal(path, f"this is not valid TOML: {str(error)[:200]}", cure=cure) from None


def _cause(details: ErrorDetails) -> str:
    *section, key = (part for part in details["loc"] if isinstance(part, str))
    if details["type"] == "extra_forbidden":
        known = _KEYS[section[0]] if section else [*_Document.model_fields, *SETTINGS]
        return (f"in [{'.'.join(section)}], " if section else "") + not_known(key, known)
    name = ".".join([*section, key]).removesuffix(".file")
    given = None if details["type"] == "missing" else details["input"]
    return f"{name} must be {_EXPECTED.get(details['type'], 'text in quotes')}, not {quote(given)}"


def _daycare(path: Path, document: _Document, section: _Daycare, reading: ReadingLog) -> Daycare:
    if not section.seats:
        reading.problem(path, "[daycare] needs seats, with each age's column", "missing")
    if document.dimensions:
        reading.problem(path, "[daycare] cannot be given with [dimensions]")
    if section.flexible is None:
        reading.problem(path, "[daycare] needs flexible = true or flexible = false", "missing")
    return Daycare(section.age, section.seats, bool(section.flexible), section.ratios or None)
