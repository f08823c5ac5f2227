"""Changing a reading by keys such as ``preferences.layout``, as settings, answers and the board all do."""

import copy

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes
from knapmatch.io.tables.reading import PLACE_OPTIONS, TABLES, Document, by_name
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Given

GROWING = ("match", "unused", "unused_files", "skip", "fill_down", "once")  # lists that a change adds to
_ROWS = (*PLACE_OPTIONS, "header", "titles", "skip", "totals")
# When an option of a proposed table changes, these others still hold, and the rest are proposed again.
_OUTLASTING = {
    "file": (),
    "sheet": ("file",),
    **dict.fromkeys(("encoding", "separator", "transposed", "header"), PLACE_OPTIONS),
    **dict.fromkeys(("layout", "id", "group_by"), (*_ROWS, "layout", "id")),
    "periods": (*_ROWS, "layout", "id", "periods", "time", "repeats", "same", "means"),
}


def path_of(key: str) -> tuple[str, ...]:
    """Return the path in the document to which a key leads.

    The name of a limit, an alias or a cell may hold dots.
    """
    first, _, rest = key.partition(".")
    first = _word(first)
    if not rest:
        return (first,)
    if first == "aliases":
        return first, rest.strip()
    if first == "dimensions":
        name, _, side = rest.rpartition(".")
        return (first, name.strip(), fold(side)) if name else (first, rest)
    option, _, entry = rest.partition(".")
    path = (first, _word(option), *filter(None, [entry.strip()]))
    return ("tables", *path) if first in TABLES else path


def _word(text: str) -> str:
    return title(text).replace(" ", "_")


def changed(document: Document, changes: Changes, forgets: bool = True) -> tuple[Document, set[str]]:
    """Return the document with the changes made, and the parts of it that must now be proposed again.

    A part is a table or "dimensions". What the user wrote by hand is kept; what rested on a guess is not.
    """
    document = copy.deepcopy(document)
    tables = _section(document, "tables")
    tables |= {name: {"file": table} for name, table in tables.items() if isinstance(table, str)}
    paths = {path_of(key): value for key, value in changes.items()}
    stale = {part for path, value in paths.items() if forgets for part in _forget(document, path, value)}
    for (*sections, key), value in paths.items():
        section = document
        for name in sections:
            section = _section(section, name)
        if key in GROWING:
            value = list(dict.fromkeys([*_listed(section.get(key, [])), *_listed(value)]))
        section[key] = by_name(value) | section.get(key, {}) if key == "dimensions" and value else value
    return document, stale


def _listed(value: Given) -> list[Given]:
    return value if isinstance(value, list) else [value]


def _section(document: Document, name: str) -> Document:
    section = by_name(document.get(name)) if name == "dimensions" else document.get(name)
    document[name] = section if isinstance(section, dict) else {}
    return document[name]  # type: ignore[no-any-return]


def _forget(document: Document, path: tuple[str, ...], value: Given) -> set[str]:
    """Take out what a change outdates."""
    if path[0] in ("dimensions", "daycare"):
        if len(path) == 1 or path[0] == "daycare":
            document.pop("dimensions", None)
        if document.get("guess") is False or "titles" in document["tables"].get("families", {}):
            document.pop("people", None)
        return {"dimensions"}
    if path[0] != "tables" or len(path) < 3:
        return set()
    name, option = path[1:3]
    table = _section(document["tables"], name)
    is_proposed = "titles" in table or document.get("guess") is False
    if option == "totals" and is_proposed:
        table.pop("skip", None)
    if option == "columns" and is_proposed:
        table.pop("periods", None)
    if option not in _OUTLASTING or not is_proposed or _listed(table.get(option)) == _listed(value):
        return set()
    document["tables"][name] = {key: table[key] for key in _OUTLASTING[option] if key in table}
    if name in ("families", "localities") and option not in ("id", "group_by"):
        return {name} | _forget(document, ("dimensions",), None)
    if option == "layout":
        document["tables"][name].pop("id", None)
    return {name}
