"""A TOML file that names a market's tables, and says how to read them."""

import tomllib
from pathlib import Path
from typing import Any

from knapmatch.io.formats.decoding import read_text
from knapmatch.io.formats.log import MOST_NESTING, MOST_TOML, ReadingLog
from knapmatch.io.tables.configuration import configure
from knapmatch.io.tables.layout import Layout
from knapmatch.model.errors import refusal


def from_toml(path: Path, reading: ReadingLog) -> Layout:
    content, layout = _parsed(path, reading), Layout(str(path), reading, path.parent)
    name = path.name.replace("{", "{{").replace("}", "}}")
    reading.alias_advice = f"add the line {{name}} = {{meant}} under [aliases] in {name}"
    reading.toml_name = path.name
    configure(layout, content, lambda _: path)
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
