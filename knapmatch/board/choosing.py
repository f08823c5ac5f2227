"""The choices that a user makes about the files: each takes the reading so far, and gives the next."""

import contextlib
import copy
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path

from knapmatch.board.uploads import ReadFiles
from knapmatch.io.formats.decoding import decoded
from knapmatch.io.formats.log import Changes, ReadingLog
from knapmatch.io.tables.changing import changed, path_of
from knapmatch.io.tables.proposing.files import WORDS_IN_NAME
from knapmatch.io.tables.reading import (
    NAMED_TABLES,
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
from knapmatch.model.basics.types import Given
from knapmatch.model.errors import InputError

# Roles that add to a reading, beside those that it has.
NEW_LIMIT = "new limit"
PART_OF_ID = "part of id"
# The options of a table by which next week's file is recognised, and which no other choice may change.
_ANCHORS = ("file", "sheet", "header", "transposed", "separator", "titles", "id")
_FIRST_BOARDS_WORDS = {
    table: WORDS_IN_NAME[table]
    for table in ("preferences", "scores", "compatibility", "localities", "families")
}


def _proposed(read: ReadFiles) -> Reading:
    if read.opening.reading is None or read.is_described:
        raise InputError("There is nothing to choose until the files can be read.")
    return read.opening.reading


def _checked(document: Document) -> Document:
    return reading_from(document, lambda _: "your choice").document()


def _anchored(read: ReadFiles) -> Document:
    """Return the choices so far, with the file and the header that each table has now."""
    document = changed(read.chosen, {})[0]
    for name, how in _proposed(read).tables.items():
        if read.opening.sources.is_file(how.file):
            anchors = how.model_dump(include=set(_ANCHORS), exclude_none=True)
            document["tables"][name] = document["tables"].get(name, {}) | anchors
    return document


def with_changes(read: ReadFiles, changes: Changes) -> Document:
    """Return the choices after the changes that an answer to a doubt, or an option of a table, makes."""
    document = _anchored(read)
    for name in (name for name in document["tables"] if f"{name}.file" in changes):
        document["tables"][name].pop("id", None)  # the answer is about that table, so it is read afresh
    document = changed(document, changes)[0]
    for path in map(path_of, changes):
        if path[0] == "tables" and path[2:] == ("file",):
            table = document["tables"][path[1]]
            _mark_as_used(document, Part(table["file"], table.get("sheet")))
    return _checked(document)


def _mark_as_used(document: Document, part: Part) -> None:
    document["unused_files"] = [name for name in document.get("unused_files", []) if name != str(part)]


def with_use(read: ReadFiles, part: Part, names: Sequence[str]) -> Document:
    """Return the choices after a file is made the tables `names`, and no others.

    A file that was one of those tables before is then unused.
    """
    tables = _proposed(read).tables
    document = changed(read.chosen, {})[0]
    _mark_as_used(document, part)
    for name, how in tables.items():
        own = Part(how.file or "", how.sheet)
        is_here = own == part or own == Part(part.file)
        if is_here and name in names and how.id:
            document["tables"].setdefault(name, {})["id"] = how.id
        if is_here != (name in names):
            document["tables"].pop(name, None)
            if not is_here and how.file not in read.opening.sources.given:
                document["unused_files"].append(str(own))
            if name in SIDES:
                for key in "dimensions", "daycare", "people":
                    document.pop(key, None)
    for name in names:
        document["tables"][name] = document["tables"].get(name, {}) | part.options
    if not names:
        document["unused_files"].append(str(part))
    return _checked(document)


def with_row(read: ReadFiles, name: str, labels: Sequence[str | int], is_skipped: bool) -> Document:
    """Return the choices after a row of the table `name` is skipped or kept.

    `labels` are all the entries that could name the row in `skip`, the surest first.
    """
    how = _proposed(read).tables.get(name, TableReading())
    document = _anchored(read)
    others = [entry for entry in how.skip or () if entry not in labels]
    table = document["tables"].setdefault(name, {})
    if is_skipped:
        table["skip"] = [*others, *labels[:1]]
    else:
        table["skip"] = others
        table["totals"] = "none"  # or skipping it would only be proposed again
    return _checked(document)


def with_role(read: ReadFiles, names: Sequence[str], column: str, choice: str) -> Document:
    """Return the choices after a column is given one role.

    The column is in the file that gives the tables `names`. `choice` is "TABLE:ROLE", or "" for none.
    """
    reading = _proposed(read)
    owner, _, role = choice.partition(":")
    names = [name for name in names if name in reading.tables]
    document = _anchored(read)
    for name in names:
        table = document["tables"].setdefault(name, {})
        how = reading.tables[name]
        own = _roles_without(how, name, column)
        for option in ROLES[name]:
            table.pop(option, None)
        table |= own
        unused = how.unused if "grid" in (how.layout or "") else table.get("unused")
        table["unused"] = [each for each in unused or () if each != column]
        if owner != name:
            table["unused"].append(column)
        if "columns" in own or role == "columns":
            table["layout"] = how.layout
        if name in SIDES:
            _set_limit(document, reading, SIDES[name], column, role if owner == name else "")
        if owner == name:
            _give_role(table, role, column)
    return _checked(document)


def _roles_without(how: TableReading, name: str, column: str) -> Document:
    """Return the roles of a table's columns, leaving out one column."""
    roles = how.model_dump(include=set(ROLES[name]), exclude_none=True)
    kept = {
        role: [each for each in named if each != column] if isinstance(named, list) else named
        for role, named in roles.items()
        if named != column
    }
    return {role: named for role, named in kept.items() if named or role == "columns"}


def _give_role(table: Document, role: str, column: str) -> None:
    if role == PART_OF_ID:
        table["id"] = [*table.get("id", []), column]
    elif role.startswith("choice "):
        columns = table.setdefault("columns", [])
        position = int(role.split()[1]) - 1
        last = len(columns) - 1 if ONWARDS in columns else len(columns)  # ONWARDS stays at the end
        columns.insert(min(position, last), column)
    elif role in ("match", "shared_by", "shared_capacity") or (role == "columns" and "columns" in table):
        table[role] = [*table.get(role, []), column]
    elif role in TableReading.model_fields and role != "columns":
        table[role] = column


def _set_limit(document: Document, reading: Reading, side: str, column: str, role: str) -> None:
    """Put a column into the limit that `role` names, and take it out of every other.

    A limit that loses its last capacity is dropped, and so is one of several that loses its last size.
    """
    proposed = reading.document().get("dimensions", {})
    limits = copy.deepcopy(document.get("dimensions") or proposed)
    for name, limit in list(limits.items()):
        had = limit.get(side) or proposed.get(name, {}).get(side) or [name]
        if role == f"limit {name}":
            kept = [each for each in had if each not in (column, ONE_EACH)]
            if side not in limit:  # a column that is only implied by the limit's name is not kept
                kept = [each for each in kept if name in proposed and each != name]
            limit[side] = [*kept, column]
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
    """Return the choices in a reading that knapmatch saved, or None if the file is anything else."""
    document: Document = {}
    if name.lower().endswith(".toml"):
        with contextlib.suppress(InputError, ValueError, RecursionError):
            document = tomllib.loads(decoded(Path(name), content, None))
    if not is_proposed(document):
        return None
    log = ReadingLog()
    document = answered(document, name, log)[0]
    log.problems.check()
    document = reading_from(document | {"guess": True}, lambda _: name).document()
    for table in document["tables"].values():
        if "file" in table:
            table["file"] = Path(table["file"]).name
    return document


def first_boards_uses(parts: Sequence[Part], choices: Mapping[str, Given]) -> dict[str, Given]:
    """The first board's choices, with the use that it gave each other file by its name, or else none."""
    uses = {part: choices.get(f"role:{part}") for part in parts}
    by_whole_name = [(table, f"^{table}$") for table in NAMED_TABLES]
    for table, words in *by_whole_name, *_FIRST_BOARDS_WORDS.items():
        named = [part for part, use in uses.items() if use is None and re.search(words, part.stem)]
        if named and table not in uses.values():
            uses[named[0]] = table
    return {f"role:{part}": use or "" for part, use in uses.items()} | dict(choices)


def from_first_release(choices: Mapping[str, Given]) -> Document:
    """Convert the choices that the first release's board saved: some files' roles, and some settings."""
    changes: dict[str, Given] = {}
    for key, value in choices.items():
        if not key.startswith("role:"):
            changes[key] = value
            continue
        part = _part_named(key.removeprefix("role:"))
        if value in TABLES:
            changes |= {f"{value}.{option}": text for option, text in part.options.items()}
        else:
            changes.setdefault("unused_files", []).append(str(part))
    return changed({}, changes)[0]


def _part_named(text: str) -> Part:
    """Parse "file", or "file [sheet]"."""
    if not text.endswith("]"):
        return Part(text)
    file, _, sheet = text.partition(" [")
    return Part(file, sheet.removesuffix("]") or None)
