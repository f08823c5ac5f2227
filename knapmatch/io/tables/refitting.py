"""Finding the files that a proposed reading was made for, by their names or else by their headers."""

from collections.abc import Sequence

from knapmatch.io.formats.cells import title
from knapmatch.io.tables.proposing.files import trial
from knapmatch.io.tables.proposing.market import MOST_TITLES
from knapmatch.io.tables.reading import NAMED_TABLES, Document, TableReading
from knapmatch.io.tables.sources import Part, Sources
from knapmatch.model.errors import InputError


def is_proposed(document: Document) -> bool:
    """Did knapmatch write this reading? No earlier release took one that records its headers."""
    tables = document.get("tables")
    sections = tables.values() if isinstance(tables, dict) else ()
    return any(isinstance(table, dict) and "titles" in table for table in sections)


def refit(document: Document, sources: Sources, keeps_uses: bool = False) -> None:
    """Change a saved reading in place, so that each table names the file that now has its header.

    Where no file has it, a whole reading is applied all the same, and any other forgets the table. With
    `keeps_uses`, a file whose header has changed is still that table.
    """
    tables = document["tables"]
    is_whole = document.get("guess") is False
    made = {name: TableReading(**table) for name, table in tables.items() if "titles" in table}
    parts = {name: Part(how.file or "", how.sheet) for name, how in made.items()}
    present = {name for name, part in parts.items() if sources.holds(part.file)}
    free = [] if present == made.keys() else sources.parts or sources.parts_in_folder()
    free = [part for part in free if part not in map(parts.get, present)]
    for name, how in made.items():
        if name in present and (is_whole or _has_header(sources, how, parts[name])):
            continue
        if name not in present and (found := _successor(sources, name, how, free)):
            tables[name].pop("sheet", None)
            tables[name] |= found.options
            sources.log.notices.append(f"{sources.label_of(found)}: by its header, it is the {name}.")
        elif not is_whole:
            del tables[name]
            if keeps_uses and name in present:
                tables[name] = parts[name].options
            if name in ("families", "localities"):
                for key in "dimensions", "daycare", "people":
                    document.pop(key, None)


def _successor(sources: Sources, name: str, how: TableReading, parts: Sequence[Part]) -> Part | None:
    """The one file with the same header, unless it is named as some other table."""
    stem = Part(how.file or "", how.sheet).stem
    others = set(NAMED_TABLES) - {name, stem}
    fitting = [part for part in parts if part.stem not in others and _has_header(sources, how, part)]
    fitting = [part for part in fitting if part.stem == stem] or fitting
    return fitting[0] if len(fitting) == 1 else None


def _has_header(sources: Sources, how: TableReading, part: Part) -> bool:
    try:
        shape = how.model_dump(include={"encoding", "separator", "transposed", "header"})
        header = trial(sources, part, **shape).table("families").titles
    except InputError:
        return False
    return header[:MOST_TITLES] == list(map(title, how.titles or ()))
