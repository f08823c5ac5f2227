"""Files dropped on the board: what each is taken for, how it was read, and the choices that settle a
doubt.
"""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypedDict, get_args

from knapmatch.io.formats.cells import UNSAVED, SheetRow
from knapmatch.io.formats.log import MOST_BYTES, ReadingLog
from knapmatch.io.formats.workbook import SUFFIXES
from knapmatch.io.output.atomic import write_whole
from knapmatch.io.read import load, market_in, read_small_tables
from knapmatch.io.tables.configuration import configure
from knapmatch.io.tables.layout import MARKET_TABLES, TEXT_SUFFIXES, Layout, Source
from knapmatch.io.tables.options import Layouts
from knapmatch.io.tables.words import title
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.ids import is_list
from knapmatch.model.protocol import AnyMarket

MOST_UPLOADED, _MOST_FILES = 50_000_000, 40
_WHOLE_MARKETS = (".json", ".toml")
_ROLE_WORDS = {
    "preferences": "pref|choice|wish|respons|form|rank",
    "scores": "score|employ",
    "compatibility": "compat",
    "localities": "localit|affiliate|school|project|site|town|club|cent(re|er)|cap|quota",
    "families": "famil|case|student|pupil|child|arriv|size|household",
}
ROLES = (*MARKET_TABLES, "aliases", "settings")
_FIXED_OPTIONS = {
    "layout": get_args(Layouts),
    "repeats": ("first", "last"),
    "totals": ("none",),
    "header": ("0", "1", "2", "3", "4", "5"),
    "encoding": (
        "cp1252",
        "cp1250",
        "cp1251",
        "cp1253",
        "cp1254",
        "cp1255",
        "cp1256",
        "cp1257",
        "cp874",
        "cp932",
        "cp936",
        "cp949",
        "cp950",
    ),
}
_LABELS = {
    "id": "column of ids",
    "value": "column of numbers",
    "group_by": "group rows by",
    "columns": "columns to use",
    "dimensions": "limits",
    "people": "people are counted by",
    "header": "header row (0 for none)",
    "repeats": "row to keep",
    "encoding": "code page",
    "totals": "total rows",
}


class Choice(TypedDict):
    """A control on the page. `key` is as in the table ``settings``."""

    key: str
    label: str
    options: list[str]
    suggested: list[str]
    many: bool


class Message(TypedDict):
    level: Literal["problem", "doubt", "note"]
    text: str
    choices: list[Choice]


class Part(TypedDict):
    """A file, or a sheet of a workbook."""

    name: str
    file: str
    sheet: str | None
    role: str
    rows: int
    preview: list[list[str]]


@dataclass
class _Log(ReadingLog):
    """It reads nothing outside its folder, and points to a choice where a terminal would give a setting."""

    folder: Path = Path()
    offers: dict[str, tuple[str, Any]] = field(default_factory=dict)  # by the words that point to each

    def _offer(self, key: str, value: Any, label: str) -> str:
        self.offers[words := f"set “{label}” below"] = key, value
        return words

    def how_to_set(self, key: str, value: str | int | Sequence[str]) -> str:
        return self._offer(key, value, _label(key))

    def how_to_alias(self, name: str, meant: str) -> str:
        return self._offer(f"aliases.{name}", meant, f"{name} means")

    def contents(self, path: Path, most: int = MOST_BYTES) -> bytes:
        if not Path(os.path.abspath(path)).is_relative_to(self.folder) or path.is_symlink():
            raise refusal(path.name, "this is not among the files that were dropped in", "missing")
        return super().contents(path, most)


def _label(key: str) -> str:
    if key.startswith("dimensions."):
        return f"columns that give the {key.rpartition('.')[2]}"
    table, *_, option = ("", *key.split("."))[-2:] if key.count(".") < 2 else key.split(".")
    return f"{table}: {_LABELS.get(option, option)}" if table else _LABELS.get(option, option)


class Uploads:
    def __init__(self, folder: Path) -> None:
        self._folder = Path(os.path.abspath(folder))

    def _files(self) -> list[Path]:
        return sorted(self._folder.iterdir()) if self._folder.is_dir() else []

    def add(self, name: str, content: bytes) -> None:
        safe = re.sub(r"[^\w .()-]", "_", name.replace("\\", "/").rpartition("/")[2]).strip(". ")[-120:]
        if Path(safe).suffix.lower() not in (*TEXT_SUFFIXES, *SUFFIXES, *_WHOLE_MARKETS):
            raise refusal(name[:120], "this kind of file cannot be read", cure="give CSV files or a workbook")
        if len(self._files()) >= _MOST_FILES:
            raise InputError(f"the board takes up to {_MOST_FILES} files; remove some")
        write_whole(self._folder, {safe: content})

    @property
    def is_described(self) -> bool:
        """Whether one file says how all are read, so that nothing is left to choose."""
        return any(file.suffix.lower() in _WHOLE_MARKETS for file in self._files())

    def remove(self, name: str | None) -> None:
        """With no name, all of them."""
        for file in self._files():
            if name in (None, file.name):
                file.unlink()

    def read(
        self, choices: Mapping[str, Any], fallback: Mapping[str, Any] | None
    ) -> tuple[AnyMarket | None, list[Part], list[Message]]:
        """`choices` has the ``role:`` of some parts, and some settings."""
        log = _Log(folder=self._folder)
        layout, market = Layout("your files", log, self._folder), None
        parts = [part for file in self._files() for part in _parts(file, layout)]
        _assign_roles(parts, choices)
        whole = [file for file in self._files() if file.suffix.lower() in _WHOLE_MARKETS]
        problems: Sequence[str] = ()
        try:
            market = (
                load(whole[0], log, fallback=fallback)
                if whole
                else _market(layout, parts, choices, fallback)
                if parts
                else None
            )
        except InputError as error:
            problems = error.problems[:30]
        levels: dict[str, Any] = dict.fromkeys(problems, "problem") | dict.fromkeys(log.doubts, "doubt")
        messages: list[Message] = [
            {
                "level": levels.get(text, "note"),
                "text": text.replace(f"{self._folder}{os.sep}", ""),
                "choices": [
                    _choice(key, value, words, parts)
                    for words, (key, value) in log.offers.items()
                    if words in text and not whole
                ],
            }
            for text in dict.fromkeys([*levels, *log.notices])
        ]
        return market, parts, messages


def _parts(file: Path, layout: Layout) -> Iterator[Part]:
    """A file that cannot be read is still a part, so that its problem is shown once it has a role."""
    quiet = Layout("", _Log(folder=layout.folder))
    sheets: Sequence[str | None] = [None]
    if file.suffix.lower() in SUFFIXES:
        with contextlib.suppress(InputError):
            sheets = filled if len(filled := quiet.book(file).filled()) > 1 else [None]
    for sheet in sheets:
        rows: list[SheetRow] = []
        quiet.sources["families"] = Source(file, sheet)
        with contextlib.suppress(InputError):
            rows = [] if file.suffix.lower() in _WHOLE_MARKETS else quiet.sheet("families").rows
        preview = [[cell.replace(UNSAVED, "")[:200] for cell in row.cells[:60]] for row in rows[:3]]
        name = file.name if sheet is None else f"{file.name} [{sheet}]"
        yield {
            "name": name,
            "file": file.name,
            "sheet": sheet,
            "role": "",
            "rows": len(rows),
            "preview": preview,
        }


def _assign_roles(parts: list[Part], choices: Mapping[str, Any]) -> None:
    """As chosen; or by our name for a table; or by a word in the name."""
    undecided = []
    for part in parts:
        part["role"] = choices.get(f"role:{part['name']}", "")
        if f"role:{part['name']}" not in choices and not part["file"].lower().endswith(_WHOLE_MARKETS):
            undecided.append((part, title(part["sheet"] or Path(part["file"]).stem)))
    for role, words in [*((role, f"^{title(role)}$") for role in ROLES), *_ROLE_WORDS.items()]:
        for part, name in undecided:
            if not part["role"] and re.search(words, name) and all(other["role"] != role for other in parts):
                part["role"] = role


def _market(
    layout: Layout, parts: list[Part], choices: Mapping[str, Any], fallback: Mapping[str, Any] | None
) -> AnyMarket:
    roles = Counter(part["role"] for part in parts if part["role"])
    if twice := [role for role, uses in roles.items() if uses > 1]:
        raise InputError(f"Two files are taken as {twice[0]}. Choose another use for one of them.")
    if missing := [role for role in ("families", "localities") if role not in {*roles, *(fallback or ())}]:
        raise InputError(f"Add a file of {' and one of '.join(missing)}, or choose which of these it is.")
    tables = {part["role"]: {"file": part["file"], "sheet": part["sheet"]} for part in parts if part["role"]}
    configure(layout, {"tables": tables}, lambda _: "your files")
    read_small_tables(layout)
    configure(layout, _settings(choices, roles), lambda _: "your choices")
    return market_in(layout, fallback)


def _settings(choices: Mapping[str, Any], roles: Collection[str]) -> dict[str, Any]:
    """The choices as a TOML file would hold them. Those for a table that is not there are left out."""
    content: dict[str, Any] = {}
    for key, value in choices.items():
        first, _, rest = key.partition(".")
        is_table = first in ROLES and first != "aliases"
        if key.startswith("role:") or (is_table and first not in roles):
            continue
        if key == "dimensions":  # beside any whose columns have been paired
            content[key] = {name: {} for name in value} | content.get(key, {})
            continue
        path = (
            ["tables", first, rest] if is_table else [first, rest] if first == "aliases" else key.split(".")
        )
        section = content
        for step in path[:-1]:
            section = section.setdefault(step, {}) if isinstance(section.get(step, {}), dict) else {}
        section[path[-1]] = value
    return content


def headers_of(parts: list[Part]) -> dict[str, list[str]]:
    """By role. Of the first rows, the header is the one with the most words, as a title may be above it."""

    def words(row: list[str]) -> int:
        return sum(any(map(str.isalpha, cell)) for cell in row)

    return {part["role"]: list(filter(None, max(part["preview"], key=words, default=[]))) for part in parts}


def _choice(key: str, suggested: Any, words: str, parts: list[Part]) -> Choice:
    headers = headers_of(parts)
    table, _, option = key.partition(".")
    if table == "aliases":
        options = [suggested]
    elif key in ("dimensions", "people"):
        shared = set(map(title, headers.get("localities", ()))) | {"size"}
        options = [
            text
            for text in headers.get("families", ())
            if title(text) in shared or "localities" not in headers
        ]
    elif table == "dimensions":
        options = (
            [*headers.get("families", ()), "1"] if option.endswith("size") else headers.get("localities", [])
        )
    else:
        options = list(
            _FIXED_OPTIONS.get(option) or [*headers.get(table, ()), *["none"] * (option == "group_by")]
        )
    named = [str(each) for each in (suggested if is_list(suggested) else [suggested]) if each != "..."]
    label = words.partition("“")[2].rpartition("”")[0]
    return {
        "key": key,
        "label": label,
        "options": list(filter(None, dict.fromkeys([*named, *options]))),
        "suggested": named,
        "many": is_list(suggested),
    }
