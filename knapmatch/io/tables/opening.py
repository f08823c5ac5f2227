"""From a folder, a workbook or a TOML file to a market: what is stated, what is proposed, and applying it."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from knapmatch.io.formats.cells import title
from knapmatch.io.formats.log import Changes, ReadingLog
from knapmatch.io.json_market import ReadMarket
from knapmatch.io.tables.applying.market import apply
from knapmatch.io.tables.changing import changed
from knapmatch.io.tables.proposing.headers import with_header
from knapmatch.io.tables.proposing.market import MOST_TITLES, Scope, propose
from knapmatch.io.tables.proposing.proposal import Proposal
from knapmatch.io.tables.proposing.rows import skip_notes
from knapmatch.io.tables.proposing.text import propose_text
from knapmatch.io.tables.reading import TABLES, Document, Reading, TableReading, reading_from
from knapmatch.io.tables.settings_table import read_aliases, read_settings
from knapmatch.io.tables.sources import CARRIED_READING, Part, Sources
from knapmatch.io.tables.table import Table
from knapmatch.io.tables.toml_file import answered, parsed, read_toml, toml_text
from knapmatch.model.errors import InputError, Place, Where, refusal
from knapmatch.model.ids import fold
from knapmatch.model.wording import hint, quote


class Opening:
    """One attempt to read a market. Whether or not it succeeds, it leaves the reading and the log."""

    def __init__(self, label: str, folder: Path, log: ReadingLog) -> None:
        self.log = log
        self.sources = Sources(label, folder, log)
        self.reading: Reading | None = None  # once what is stated has proved valid
        self.small_parts: list[Part] = []  # the files of settings and aliases, which the reading takes in
        self._document: Document = {"tables": {}}
        self._stale: set[str] = set()  # the parts of a whole reading that a change has outdated
        self._named: set[str] = set()  # the tables that were found by their names alone
        self._places: dict[tuple[str, ...], Place] = {}  # the rows of settings that gave each part

    # What is stated

    def state_folder(self) -> None:
        self.sources.look_in_folder()
        carried = self.sources.folder / f"{CARRIED_READING}.toml"
        with contextlib.suppress(InputError):  # a file of that name may be anything
            if carried.is_file() and is_proposed(document := read_toml(carried, self.log)):
                self._state_document(document, carried)
                self.log.toml_name = None if self._document.get("guess", True) else carried.name
        self._take_by_name(Part(part.file) for part in self.sources.parts)

    def state_choices(self, chosen: Document) -> Document:
        """A folder with the choices made on the board, which outweigh its settings. Returns those that fit."""
        self.sources.look_in_folder()
        self._document = changed(chosen, {})[0]
        self._refit()
        chosen = changed(self._document, {})[0]
        self._take_by_name(
            Part(part.file) if Part(part.file).stem in TABLES else part for part in self.sources.parts
        )
        self.state_small_tables()
        for name, table in chosen["tables"].items():
            if name not in ("settings", "aliases"):
                self._document["tables"][name] |= table
        self._document |= {key: value for key, value in chosen.items() if key not in ("tables", "aliases")}
        return chosen

    def state_workbook(self, path: Path) -> None:
        book = self.sources.book(path.name)
        self.log.files.append(path)
        self.sources.parts = [Part(path.name, sheet) for sheet in book.names if sheet != CARRIED_READING]
        if CARRIED_READING in book.names:
            lines = (
                row.cells[0]
                for row in self.sources.sheet("", TableReading(file=path.name, sheet=CARRIED_READING)).rows
            )
            with contextlib.suppress(InputError):
                if is_proposed(document := parsed("\n".join(lines), path)):
                    for table in document["tables"].values():
                        table["file"] = path.name
                    self._state_document(document, path)
        self._take_by_name(self.sources.parts)

    def state_toml(self, path: Path) -> None:
        self.log.toml_name = path.name
        self._state_document(read_toml(path, self.log), path)

    def _state_document(self, document: Document, path: Path) -> None:
        document, self._stale = answered(document, path, self.log)
        self._places[()] = Place(str(path))
        self._document = changed(reading_from(document, self._where).document(), {})[0]
        self._refit()

    def _take_by_name(self, parts: Iterable[Part]) -> None:
        tables, unused = self._document["tables"], self._document.get("unused_files", [])
        in_use = {Part(table.get("file"), table.get("sheet")) for table in tables.values()}
        found: dict[str, Part] = {}
        for part in parts:
            is_free = part.stem in TABLES and str(part) not in unused and part not in in_use
            if is_free and found.setdefault(part.stem, part) != part:
                cause = f"the table {part.stem} is there twice ({found[part.stem]}, {part})"
                self.log.problem(self.sources.label, cause, "duplicate", cure="remove one")
        for name, part in found.items():
            if "file" not in tables.get(name, {}) and (
                self._document.get("guess", True) or name in ("settings", "aliases")
            ):
                tables[name] = tables.get(name, {}) | part.options
                self._named.add(name)

    def give(self, tables: Mapping[str, Any], is_fallback: bool = False) -> None:
        """Frames and paths, in place of the tables of the same names; or as a fallback, where there are none."""
        for name, table in tables.items():
            if name not in TABLES:
                raise InputError(f"{quote(name)} is not a table{hint(name, TABLES)}")
            if not isinstance(table, str | os.PathLike) and not hasattr(table, "columns"):
                raise refusal(name, f"expected a pandas frame or a path, not {type(table).__name__}")
            stated = self._document["tables"].setdefault(name, {})
            if not (is_fallback and "file" in stated):
                twin = next((file for file, given in self.sources.given.items() if given is table), None)
                file = twin or f"the frame {name}" if hasattr(table, "columns") else os.fspath(table)
                self.sources.given[file] = table if hasattr(table, "columns") else Path(table)
                replaced = Part(stated.get("file", ""), stated.get("sheet"))
                self.sources.parts = [part for part in self.sources.parts if part != replaced]
                self.change({f"{name}.file": file})
                if replaced.sheet and name in self._named:
                    self._document["tables"][name].pop("sheet", None)
                self._named.discard(name)

    def change(self, changes: Changes) -> None:
        self._document, stale = changed(self._document, changes)
        self._stale |= stale
        self._named -= {key.removesuffix(".file") for key in changes}
        for key in (key for key in changes if key.endswith(".file") and f"{key[:-5]}.sheet" not in changes):
            table = self._document["tables"].get(key[:-5], {})
            if (
                Part(table.get("file", ""), table.get("sheet")) not in self.sources.parts
                and Part(table.get("file", "")) in self.sources.parts
            ):
                table.pop("sheet", None)

    def state_small_tables(self, workbook: Path | None = None) -> None:
        """The tables ``settings`` and ``aliases``. In a `workbook`, a table that states only a sheet is in it."""
        for name in "settings", "aliases":
            if "file" not in self._document["tables"].get(name, {}):
                continue
            how = reading_from({"tables": {name: self._document["tables"].pop(name)}}, self._where).tables[
                name
            ]
            self.small_parts.append(own := self.sources.part_of(name, how))
            self.sources.parts = [part for part in self.sources.parts if part != own]
            proposal = Proposal(Reading(tables={name: how}), self.sources, self.log)
            propose_text(proposal, name)
            skip_notes(proposal, with_header(proposal, name), lambda _: False)
            table = Table(name, self.sources.sheet(name, how, self.log), how, self.log)
            if name == "aliases":
                self.change(read_aliases(table))
            else:
                changes, places = read_settings(table)
                self._places |= places
                if (
                    ("dimensions",) in places
                    and is_proposed(self._document)
                    and self._document.get("guess", True)
                ):
                    self._document.pop("dimensions", None)  # those that were carried give way
                self.change(changes)
        for table in self._document["tables"].values() if workbook else ():
            table |= {"file": workbook.name} if workbook and "file" not in table and "sheet" in table else {}

    def _refit(self) -> None:
        """Find the file that each part of a proposed reading was made for, by its header if need be.

        Where no file has that header, a whole reading is applied all the same, and any other is proposed anew.
        """
        document, sources = self._document, self.sources
        tables = reading_from({"tables": document["tables"]}, self._where).tables
        made = {name: how for name, how in tables.items() if how.titles is not None}
        own = {name: Part(how.file or "", how.sheet) for name, how in made.items()}
        parts = sources.parts
        if not parts and not all(sources.path(part.file).is_file() for part in own.values()):
            sources.look_in_folder()
            parts, sources.parts = sources.parts, []
        is_there = {
            name: any(part.file == each.file for part in parts)
            if sources.parts
            else sources.path(each.file).is_file()
            for name, each in own.items()
        }
        for name, how in made.items():
            if is_there[name] and (not document.get("guess", True) or self._has_header(name, how, own[name])):
                continue
            taken = {part for other, part in own.items() if is_there[other]}
            fitting = [part for part in parts if part not in taken and self._has_header(name, how, part)]
            fitting = [part for part in fitting if part.stem == own[name].stem] or fitting
            if (
                len(fitting) == 1
                and not is_there[name]
                and fitting[0].stem not in set(TABLES) - {name, own[name].stem}
            ):
                document["tables"][name].pop("sheet", None)
                document["tables"][name] |= fitting[0].options
                self.log.notices.append(
                    f"{sources.label}: {quote(str(fitting[0]))} has the header of the {name}, and is read as they were."
                )
            elif document.get("guess", True):
                del document["tables"][name]
                if (
                    is_there[name] and self.log.within
                ):  # on the board, the file keeps the use that it was given
                    document["tables"][name] = own[name].options
                if name in ("families", "localities"):
                    for key in "dimensions", "daycare", "people":
                        document.pop(key, None)

    def _has_header(self, name: str, how: TableReading, part: Part) -> bool:
        reading = Reading(
            tables={
                name: how.model_copy(
                    update={**part._asdict(), **dict.fromkeys(("id", "item", "fill_down", "skip"))}
                )
            }
        )
        proposal = Proposal(reading, self.sources, ReadingLog())
        try:
            propose_text(proposal, name)
            return list(map(title, proposal.table(name).header.cells[:MOST_TITLES])) == list(
                map(title, how.titles or ())
            )
        except InputError:
            return False

    def _where(self, path: tuple[str, ...]) -> Where:
        known = (
            self._places[path[:length]]
            for length in range(len(path), -1, -1)
            if path[:length] in self._places
        )
        return next(known, self.sources.label)

    # From there to the market

    def market(self, by_name: bool = False) -> ReadMarket:
        """With `by_name`, a word in a file's name is enough to take it as a table, as on the board."""
        log, sources = self.log, self.sources
        reading = self.reading = reading_from(self._document, self._where)
        log.aliases |= {fold(name): meant.strip() for name, meant in reading.aliases.items()}
        sources.code_page = reading.encoding
        for name in self._named & reading.tables.keys():
            if str(sources.part_of(name, reading.tables[name])) in reading.unused_files:
                del reading.tables[name]
        failed: set[str] = set()
        if reading.guess or self._stale:
            failed = propose(
                reading, sources, Scope(self._named, None if reading.guess else self._stale, by_name)
            )
        else:
            used = {how.file for how in reading.tables.values()}
            reading.unused_files += [
                str(part)
                for part in sources.parts
                if part.file not in used and str(part) not in reading.unused_files
            ]
        for name in [name for name, how in reading.tables.items() if how.file is None]:
            del reading.tables[name]
            if not by_name and not log.problems:
                log.problem(
                    self._where(("tables", name)),
                    f"there are options for the table {name}, but no file for it",
                    "missing",
                )
        if not reading.guess:  # a doubt that an answer has led to must be settled too
            log.problems += [doubt.sentence for doubt in log.doubts if not doubt.is_open]
        if failed & {"families", "localities"}:
            log.problems.check()
        return self._applied(reading, failed)

    def _applied(self, reading: Reading, failed: set[str]) -> ReadMarket:
        """While a doubt is open, what applying the reading finds may be false, but for misspelt names."""
        log = self.log
        earlier, doubts = list(log.problems), len(log.doubts)
        is_in_doubt = any(doubt.is_open for doubt in log.doubts)
        reading = reading.model_copy(
            update={"tables": {name: how for name, how in reading.tables.items() if name not in failed}}
        )
        with log.problems.gathering():
            market = apply(reading, self.sources)
            log.problems.check()
            return market
        if is_in_doubt:
            log.doubts[doubts:] = [
                doubt
                for doubt in log.doubts[doubts:]
                if any(
                    key.startswith("aliases.") for changes in doubt.alternatives.values() for key in changes
                )
            ]
            log.problems[:] = [*earlier, *(doubt.sentence for doubt in log.doubts[doubts:])]
        raise InputError(list(dict.fromkeys(log.problems)))

    def saved(self, folder: Path) -> str:
        """The whole reading as TOML, with its doubts, for a file in that folder."""
        sources = self.sources
        assert self.reading is not None

        def path_to(file: str) -> str:
            with contextlib.suppress(ValueError):  # on Windows there is no way from one drive to another
                return Path(os.path.relpath(sources.path(file), folder)).as_posix()
            return sources.path(file).absolute().as_posix()

        def moved(changes: Changes) -> Changes:
            return {key: path_to(value) if key.endswith(".file") else value for key, value in changes.items()}

        tables = {
            name: how.model_copy(update={"file": path_to(how.file)})
            for name, how in self.reading.tables.items()
            if how.file and isinstance(sources.given.get(how.file, Path()), Path)
        }
        doubts = [
            doubt._replace(
                alternatives={case: moved(changes) for case, changes in doubt.alternatives.items()}
            )
            for doubt in self.log.doubts
        ]
        return toml_text(self.reading.model_copy(update={"guess": False, "tables": tables}), doubts)


def is_proposed(document: Document) -> bool:
    """Did knapmatch write this reading? No earlier release took one that records its headers."""
    tables = document.get("tables")
    return isinstance(tables, dict) and any(
        isinstance(table, dict) and "titles" in table for table in tables.values()
    )
