"""The choices that a user makes about the files: each takes the reading so far, and gives the next."""

import contextlib
import copy
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from knapmatch.board.uploads import ReadFiles
from knapmatch.io.formats.decoding import decoded
from knapmatch.io.formats.log import Changes, ReadingLog
from knapmatch.io.tables.changing import changed, path_of
from knapmatch.io.tables.reading import (
    ONE_EACH,
    ONWARDS,
    ROLES,
    TABLES,
    Document,
    Reading,
    TableReading,
    reading_from,
)
from knapmatch.io.tables.refitting import is_proposed
from knapmatch.io.tables.roles import SIDES
from knapmatch.io.tables.sources import Part
from knapmatch.io.tables.toml_file import answered
from knapmatch.model.errors import InputError

NEW_LIMIT, PART_OF_ID = "new limit", "part of id"  # roles that add to a reading, beside those in it
_ANCHORS = (
    "file",
    "sheet",
    "header",
    "transposed",
    "separator",
    "titles",
)  # by which next week's file is known


def _proposed(read: ReadFiles) -> Reading:
    if read.opening.reading is None or read.is_described:
        raise InputError("There is nothing to choose until the files can be read.")
    return read.opening.reading


def _checked(document: Document) -> Document:
    return reading_from(document, lambda _: "your choice").document()


def _anchored(read: ReadFiles) -> Document:
    """The choices so far, with the file and the header that each table has now."""
    document = changed(read.chosen, {})[0]
    for name, how in _proposed(read).tables.items():
        if read.opening.sources.is_file(how.file):
            anchors = how.model_dump(include=set(_ANCHORS), exclude_none=True)
            document["tables"][name] = document["tables"].get(name, {}) | anchors
    return document


def with_changes(read: ReadFiles, changes: Changes) -> Document:
    """As an answer to a doubt, or an option of a table, makes them."""
    document = changed(_anchored(read), changes)[0]
    for path in (path for path in map(path_of, changes) if path[0] == "tables" and path[2:] == ("file",)):
        table = document["tables"][path[1]]
        _free(document, Part(table["file"], table.get("sheet")))
    return _checked(document)


def _free(document: Document, part: Part) -> None:
    document["unused_files"] = [name for name in document.get("unused_files", []) if name != str(part)]


def with_use(read: ReadFiles, part: Part, names: Sequence[str]) -> Document:
    """A file becomes these tables, and no others. Any file that was one of them is then unused."""
    tables = _proposed(read).tables
    document = changed(read.chosen, {})[0]
    _free(document, part)
    for name, how in tables.items():
        own = Part(how.file or "", how.sheet)
        is_here = own == part or own == Part(part.file)
        if is_here != (name in names):
            document["tables"].pop(name, None)
            document["unused_files"] += (
                [] if is_here or how.file in read.opening.sources.given else [str(own)]
            )
            for key in ("dimensions", "daycare", "people") if name in SIDES else ():
                document.pop(key, None)
    for name in names:
        document["tables"][name] = document["tables"].get(name, {}) | part.options
    document["unused_files"] += [] if names else [str(part)]
    return _checked(document)


def with_row(read: ReadFiles, name: str, labels: Sequence[str | int], is_skipped: bool) -> Document:
    """A row is skipped or kept. `labels` are all that name it in `skip`, the surest first."""
    how = _proposed(read).tables.get(name, TableReading())
    document = _anchored(read)
    others = [entry for entry in how.skip or () if entry not in labels]
    table = document["tables"].setdefault(name, {})
    table["skip"] = others + list(labels[:1] if is_skipped else ())
    table |= {} if is_skipped else {"totals": "none"}  # or it would only be proposed again
    return _checked(document)


def with_role(read: ReadFiles, names: Sequence[str], column: str, choice: str) -> Document:
    """A column of the file that gives the tables `names` gets one role: "TABLE:ROLE", or "" for none."""
    reading, (owner, _, role) = _proposed(read), choice.partition(":")
    names = [name for name in names if name in reading.tables]
    document = _anchored(read)
    for name in names:
        table = document["tables"].setdefault(name, {})
        own = _without(reading.tables[name], name, column)
        for option in ROLES[name]:
            table.pop(option, None)
        table |= own
        unused = (
            reading.tables[name].unused
            if "grid" in (reading.tables[name].layout or "")
            else table.get("unused")
        )
        table["unused"] = [each for each in unused or () if each != column] + [column] * (owner != name)
        if "columns" in own or role == "columns":
            table["layout"] = reading.tables[name].layout
        if name in SIDES:
            _set_limit(document, reading, SIDES[name], column, role if owner == name else "")
        if owner == name:
            _give(table, role, column)
    return _checked(document)


def _without(how: TableReading, name: str, column: str) -> Document:
    """The roles of a table's columns, but for one column."""
    roles = how.model_dump(include=set(ROLES[name]), exclude_none=True)
    kept = {
        role: [each for each in named if each != column] if isinstance(named, list) else named
        for role, named in roles.items()
        if named != column
    }
    return {role: named for role, named in kept.items() if named or role == "columns"}


def _give(table: Document, role: str, column: str) -> None:
    if role == PART_OF_ID:
        table["id"] = [*table.get("id", []), column]
    elif role.startswith("choice "):
        columns = table.setdefault("columns", [])
        columns.insert(min(int(role.split()[1]) - 1, len(columns) - (ONWARDS in columns)), column)
    elif role in ("match", "shared_by", "shared_capacity") or (role == "columns" and "columns" in table):
        table[role] = [*table.get(role, []), column]
    elif role in TableReading.model_fields and role != "columns":
        table[role] = column


def _set_limit(document: Document, reading: Reading, side: str, column: str, role: str) -> None:
    """A limit that loses its last capacity is gone, and so is one of several that loses its last size."""
    proposed = reading.document().get("dimensions", {})
    limits = copy.deepcopy(document.get("dimensions") or proposed)
    for name, limit in list(limits.items()):
        had = limit.get(side) or proposed.get(name, {}).get(side) or [name]
        if role == f"limit {name}":
            limit[side] = [
                each
                for each in had
                if each not in (column, ONE_EACH) and (side in limit or (name in proposed and each != name))
            ] + [column]
        elif column in had:
            limit[side] = [each for each in had if each != column] or [ONE_EACH]
            if had == [column] and (side == "capacity" or len(limits) > 1):
                del limits[name]
    if role == NEW_LIMIT:
        limits[column] = {side: [column]}
    if limits != proposed:
        document["dimensions"] = limits
        document.pop("people", None)
        document.pop("daycare", None)


def from_saved(name: str, content: bytes) -> Document | None:
    """The choices in a reading that knapmatch saved, or None if the file is anything else."""
    document: Document = {}
    with contextlib.suppress(InputError, ValueError, RecursionError):
        document = tomllib.loads(decoded(Path(name), content, None)) if name.lower().endswith(".toml") else {}
    if not is_proposed(document):
        return None
    log = ReadingLog()
    document = answered(document, name, log)[0]
    log.problems.check()
    document = reading_from(document | {"guess": True}, lambda _: name).document()
    for table in document["tables"].values():
        table |= {"file": Path(table["file"]).name} if "file" in table else {}
    return document


def from_first_release(choices: Mapping[str, Any]) -> Document:
    """The choices that the first board saved: the ``role:`` of some files, and some settings."""
    changes: dict[str, Any] = {}
    for key, value in choices.items():
        if not key.startswith("role:"):
            changes[key] = value
            continue
        file, _, sheet = (
            key.removeprefix("role:").partition(" [")
            if key.endswith("]")
            else (key.removeprefix("role:"), "", "")
        )
        part = Part(file, sheet.removesuffix("]") or None)
        if value in TABLES:
            changes |= {f"{value}.{option}": text for option, text in part.options.items()}
        else:
            changes.setdefault("unused_files", []).append(str(part))
    return changed({}, changes)[0]
