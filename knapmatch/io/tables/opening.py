"""From a folder, a workbook or a TOML file to a market: what is stated, what is proposed, and applying it."""

import contextlib
import copy
from collections.abc import Iterable, Mapping
from pathlib import Path

from knapmatch.io.formats.log import Changes, ReadingLog
from knapmatch.io.json_market import ReadMarket
from knapmatch.io.tables.applying.institutions import housing_from, regional_from
from knapmatch.io.tables.applying.opened import Tables
from knapmatch.io.tables.applying.two_sided import market_from
from knapmatch.io.tables.changing import changed
from knapmatch.io.tables.proposing.market import Scope, propose
from knapmatch.io.tables.reading import (
    HOUSING_TABLES,
    NAMED_TABLES,
    REGIONAL_TABLES,
    TABLES,
    Document,
    Reading,
    TableReading,
    reading_from,
)
from knapmatch.io.tables.refitting import is_proposed, refit
from knapmatch.io.tables.settings_table import read_aliases, read_settings, small_table
from knapmatch.io.tables.sources import CARRIED_READING, Part, Sources
from knapmatch.io.tables.toml_file import answered, parsed, read_toml
from knapmatch.model.basics.ids import fold
from knapmatch.model.basics.types import Given
from knapmatch.model.basics.wording import hint, quote, some
from knapmatch.model.errors import InputError, Place, Where, refusal
from knapmatch.model.spec import usual_people

_SMALL_TABLES = ("settings", "aliases")  # whose rows become part of the reading


class Opening:
    """One attempt to read a market. Whether or not it succeeds, it leaves the reading and the log."""

    def __init__(self, label: str, folder: Path, log: ReadingLog) -> None:
        self.log = log
        self.sources = Sources(label, folder, log)
        self.reading: Reading | None = None  # once what is stated has proved valid
        self.small_parts: list[Part] = []  # the files of settings and aliases
        self._document: Document = {"tables": {}}
        self._stale: set[str] = set()  # the parts of a whole reading that a change has outdated
        self._named: set[str] = set()  # the tables that were found by their names alone
        self._places: dict[tuple[str, ...], Place] = {}  # where each part of the document was stated

    @property
    def _may_guess(self) -> bool:
        return self._document.get("guess") is not False

    def state_folder(self) -> None:
        """Take what a folder states: the reading that it carries, and the files named as tables are."""
        self.sources.parts = self.sources.parts_in_folder()
        path, carried = self.sources.folder / f"{CARRIED_READING}.toml", {}
        with contextlib.suppress(InputError):  # a file of that name may be anything
            carried = read_toml(path, self.log)
        if is_proposed(carried):
            self._state_document(carried, path)
            self.log.toml_name = None if self._may_guess else path.name
        self._take_by_name(Part(part.file) for part in self.sources.parts)

    def state_workbook(self, path: Path) -> None:
        """Take what a workbook states: the reading that it carries, and the sheets named as tables are."""
        sheets, carried = self.sources.book(path.name).names, {}
        self.log.files.append(path)
        with contextlib.suppress(InputError):  # a sheet of that name may be anything
            lines = self.sources.sheet("", TableReading(file=path.name, sheet=CARRIED_READING)).rows
            carried = parsed("\n".join(line.cells[0] for line in lines), path)
        self.sources.parts = [Part(path.name, sheet) for sheet in sheets]
        if is_proposed(carried):
            self.sources.parts = [part for part in self.sources.parts if part.stem != CARRIED_READING]
            in_here = {f"{name}.file": path.name for name in carried["tables"]}
            self._state_document(changed(carried, in_here, forgets=False)[0], path)
        self._take_by_name(self.sources.parts)

    def state_toml(self, path: Path) -> None:
        """Take the reading that a TOML file states."""
        self.log.toml_name = path.name
        self._state_document(read_toml(path, self.log), path)

    def state_choices(self, chosen: Document) -> Document:
        """Take what a folder states and the board's choices, which outweigh it.

        Return the choices that fit.
        """
        self.sources.parts = self.sources.parts_in_folder()
        chosen = {"tables": {}} | reading_from(chosen, self._where).document()
        refit(chosen, self.sources, keeps_uses=True)
        self._document = copy.deepcopy(chosen)
        self._take_by_name(Part(part.file) for part in self.sources.parts)
        self._take_by_name(part for part in self.sources.parts if Part(part.file).stem not in NAMED_TABLES)
        self.state_small_tables()
        for name in chosen["tables"].keys() - _SMALL_TABLES:
            self._document["tables"][name] |= chosen["tables"][name]
        self._document |= {key: chosen[key] for key in chosen.keys() - {"tables", "aliases"}}
        return chosen

    def _state_document(self, document: Document, path: Path) -> None:
        document, self._stale = answered(document, path, self.log)
        self._places[()] = Place(str(path))
        self._document = {"tables": {}} | reading_from(document, self._where).document()
        people = self._document.get("people", [])
        if is_proposed(document) and self._may_guess and people == list(self._document.get("dimensions", ())):
            # Version 0.2 wrote every dimension here, even money. A user's own choice is in the settings.
            self._document["people"] = [people[d] for d in usual_people(people)] or None
        refit(self._document, self.sources)

    def _take_by_name(self, parts: Iterable[Part]) -> None:
        tables, unused = self._document["tables"], self._document.get("unused_files", [])
        in_use = {Part(table.get("file"), table.get("sheet")) for table in tables.values()}
        found: dict[str, Part] = {}
        for part in parts:
            is_free = part.stem in NAMED_TABLES and str(part) not in unused and part not in in_use
            if is_free and found.setdefault(part.stem, part) != part:
                cause = f"the table {part.stem} is there twice ({found[part.stem]}, {part})"
                self.log.problem(self.sources.label, cause, "duplicate", cure="remove one")
        for name, part in found.items():
            if "file" not in tables.get(name, {}) and (self._may_guess or name in _SMALL_TABLES):
                tables[name] = tables.get(name, {}) | part.options
                self._named.add(name)

    def give(self, tables: Mapping[str, Given], is_fallback: bool = False) -> None:
        """Frames and paths, in place of the tables of the same names, or as a fallback for them."""
        for name, table in tables.items():
            if name not in TABLES:
                raise InputError(f"{quote(name)} is not a table{hint(name, TABLES)}")
            stated = self._document["tables"].get(name, {})
            if not (is_fallback and "file" in stated):
                replaced = Part(stated.get("file", ""), stated.get("sheet"))
                self.sources.parts = [part for part in self.sources.parts if part != replaced]
                file = self.sources.adopt(name, table)
                if name == "aliases":  # as a change, "aliases.file" would be an alias of the word "file"
                    self._document["tables"][name] = {"file": file}
                else:
                    self._change({f"{name}.file": file})

    def _change(self, changes: Changes) -> None:
        for name in [name for name in self._named if f"{name}.file" in changes]:
            self._named.remove(name)
            self._document["tables"].get(name, {}).pop("sheet", None)  # which came with the name
        self._document, stale = changed(self._document, changes)
        self._stale |= stale

    def state_small_tables(self, workbook: Path | None = None) -> None:
        """Take what the tables of settings and aliases state.

        A table for which the settings give only a sheet is in `workbook`, if there is one.
        """
        for name in _SMALL_TABLES:
            if "file" not in self._document["tables"].get(name, {}):
                continue
            stated = {"tables": {name: self._document["tables"].pop(name)}}
            reading = reading_from(stated, self._where)
            self.small_parts.append(self.sources.part_of(name, reading.tables[name]))
            table = small_table(reading, self.sources)
            changes, places = (read_aliases(table), {}) if name == "aliases" else read_settings(table)
            if ("dimensions",) in places and self._may_guess and is_proposed(self._document):
                self._document.pop("dimensions", None)  # those that were carried give way
            self._places |= places
            self._change(changes)
        self.sources.parts = [part for part in self.sources.parts if part not in self.small_parts]
        for stated in self._document["tables"].values():
            if workbook is not None and "sheet" in stated:
                stated.setdefault("file", workbook.name)

    def _where(self, path: tuple[str, ...]) -> Where:
        starts = (path[:length] for length in reversed(range(len(path) + 1)))
        return next((self._places[start] for start in starts if start in self._places), self.sources.label)

    def market(self, on_board: bool = False) -> ReadMarket:
        """On the board, a word in its name is enough to take a file, and choices may await theirs."""
        log, sources = self.log, self.sources
        reading = self.reading = reading_from(self._document, self._where)
        log.aliases |= {fold(name): meant.strip() for name, meant in reading.aliases.items()}
        sources.code_page = reading.encoding
        for name in self._named & reading.tables.keys():
            if str(sources.part_of(name, reading.tables[name])) in reading.unused_files:
                del reading.tables[name]
        failed: set[str] = set()
        if reading.guess or self._stale:
            scope = Scope(self._named, None if reading.guess else self._stale, on_board)
            failed = propose(reading, sources, scope)
        else:
            reading.unused_files += map(str, sources.spare_parts(reading))
        for name in [name for name, how in reading.tables.items() if how.file is None]:
            del reading.tables[name]
            if not on_board and not log.problems:
                cause = f"there are options for the table {name}, but no file for it"
                log.problem(self._where(("tables", name)), cause, "missing")
        if not reading.guess:  # a doubt that an answer has led to must be settled too
            log.problems += [doubt.sentence for doubt in log.doubts if not doubt.is_open]
        if failed & {"families", "localities"}:
            log.problems.check()
        readable = {name: how for name, how in reading.tables.items() if name not in failed}
        return self._applied(reading.model_copy(update={"tables": readable}))

    def _applied(self, reading: Reading) -> ReadMarket:
        """While a doubt is open, what applying the reading finds may be false. Only misspelt names count."""
        log = self.log
        is_in_doubt = any(doubt.is_open for doubt in log.doubts)
        before = copy.deepcopy((log.problems, log.notices, log.warnings, len(log.doubts)))
        with log.problems.gathering():
            market = apply(reading, self.sources)
            log.problems.check()
            return market
        if is_in_doubt:
            log.problems, log.notices, log.warnings, known = before
            log.doubts[known:] = [doubt for doubt in log.doubts[known:] if doubt.aliases]
            log.problems += [doubt.sentence for doubt in log.doubts[known:]]
        raise InputError(list(dict.fromkeys(log.problems)))


def apply(reading: Reading, sources: Sources) -> ReadMarket:
    """Raises InputError with every problem found, here or earlier."""
    known = reading.kind_tables
    if strays := [name for name in reading.tables if name not in known]:
        raise refusal(sources.label, f"a market with {known[0]} cannot have the tables {some(strays)}")
    tables = Tables(reading, sources)
    tables.announce_unused_files()
    if known == HOUSING_TABLES:
        return housing_from(tables)
    return regional_from(tables) if known == REGIONAL_TABLES else market_from(tables)
