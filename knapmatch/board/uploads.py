"""The files that are dropped on the board, and the market that they are read as."""

import os
from dataclasses import dataclass
from pathlib import Path

from knapmatch.io.formats.log import Alternatives, ReadingLog
from knapmatch.io.formats.workbook import SUFFIXES
from knapmatch.io.json_market import read_market
from knapmatch.io.output.atomic import roll_back_unfinished, write_whole
from knapmatch.io.output.names import safe_name
from knapmatch.io.read import without_collections
from knapmatch.io.scored import Scorer, scored
from knapmatch.io.tables.opening import Opening
from knapmatch.io.tables.reading import Document
from knapmatch.io.tables.sources import TEXT_SUFFIXES, Part, Sources
from knapmatch.learning.scoring import Scoring
from knapmatch.model.basics.types import Options
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import market_around
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.year.batches import has_dimensions, stand_in_localities
from knapmatch.year.status import Status

MOST_UPLOADED = 50_000_000  # bytes in a file
_MOST_FILES = 40
_WHOLE_MARKETS = (".json", ".toml")


class _BoardLog(ReadingLog):
    """The page has a button for each cure, so no sentence spells one out as a setting."""

    def how_to(self, changes: Options, is_first: bool = True) -> str:
        return "change it on the page of files"

    def cures(self, alternatives: Alternatives) -> str:
        return ""


def _without_folder(text: str, folder: Path) -> str:
    return text.replace(f"{folder}{os.sep}", "")


@dataclass
class ReadFiles:
    """What came of reading the files. `chosen` are the user's choices that fit them."""

    opening: Opening
    chosen: Document
    market: AnyMarket | None = None
    scoring: Scoring | None = None  # if a model gave the market its scores
    problems: tuple[str, ...] = ()
    is_described: bool = False  # whether one file says how all are read, so that nothing is left to choose

    def shown(self, text: str) -> str:
        """A message without the folder that the files were put in."""
        return _without_folder(text, self.opening.sources.folder)

    @property
    def notes(self) -> list[str]:
        """What was skipped or assumed."""
        return list(dict.fromkeys(map(self.shown, self.opening.log.notices)))


class Uploads:
    """One folder of dropped files."""

    def __init__(self, folder: Path) -> None:
        self._folder = Path(os.path.abspath(folder))

    def files(self) -> list[Path]:
        """The files, by name."""
        roll_back_unfinished(self._folder)
        return sorted(self._folder.glob("[!.]*"))

    def parts(self) -> list[Part]:
        """The files that may be tables, with a workbook's sheets one by one."""
        return Sources("your files", self._folder, ReadingLog()).parts_in_folder() if self.files() else []

    def shown(self, text: str) -> str:
        """A message without this folder."""
        return _without_folder(text, self._folder)

    def add(self, name: str, content: bytes) -> None:
        """Keep a file under a safe form of its name, in place of any other of that name."""
        safe = safe_name(name.replace("\\", "/").rpartition("/")[2][-120:], punctuation=".()_")
        if Path(safe).suffix.lower() not in (*TEXT_SUFFIXES, *SUFFIXES, *_WHOLE_MARKETS):
            raise refusal(name[:120], "this kind of file cannot be read", cure="give CSV files or a workbook")
        if len(self.files()) >= _MOST_FILES:
            raise InputError(f"the board takes up to {_MOST_FILES} files; remove some")
        write_whole(self._folder, {safe: content})

    def remove(self, name: str | None) -> None:
        """Delete a file, or with None all of them."""
        if names := [file.name for file in self.files() if name in (None, file.name)]:
            write_whole(self._folder, {}, removing=names)

    def read(self, chosen: Document, year: Status | None, scorer: Scorer | None = None) -> ReadFiles:
        """Read the files: as a market, or else as a batch of a year. With no scores, the model gives some."""
        read = self._unscored(chosen, year)
        core = kind_of(read.market).assignment_core if read.market else None
        if scorer is not None and core is not None and core.spec.scores is None:
            try:
                read.market, read.scoring = scored(
                    market_around(core), read.opening, scorer, read.opening.log
                )
            except InputError as error:
                read.market = None
                read.problems = (*error.problems, "To place them with no scores, remove the model.")
        return read

    def _unscored(self, chosen: Document, year: Status | None) -> ReadFiles:
        """A batch of a year needs no table of localities."""
        read = self._attempt(chosen, year)
        reading = read.opening.reading
        if year is None or read.is_described or reading is None or "families" not in reading.tables:
            return read
        if has_dimensions(list(reading.dimensions), year.dimensions):
            return read
        # The files do not name the year's limits, so the user is asked which column gives each.
        stated = read.chosen.get("dimensions", {})
        return self._attempt(
            chosen | {"dimensions": {name: stated.get(name, {}) for name in year.dimensions}}, year
        )

    def _attempt(self, chosen: Document, year: Status | None) -> ReadFiles:
        log = _BoardLog(within=self._folder, earlier_families=year.families if year else ())
        whole = next((file for file in self.files() if file.suffix.lower() in _WHOLE_MARKETS), None)
        read = ReadFiles(Opening("your files", self._folder, log), chosen, is_described=whole is not None)
        try:
            if whole is not None and whole.suffix.lower() == ".json":
                read.market = read_market(whole, log)
            elif self.files():
                read.market = self._market(read, whole, year)
        except InputError as error:
            read.problems = error.problems
        return read

    @without_collections()
    def _market(self, read: ReadFiles, toml: Path | None, year: Status | None) -> AnyMarket:
        opening = read.opening
        if toml is None:
            read.chosen = opening.state_choices(read.chosen)
        else:
            opening.sources.parts = opening.sources.parts_in_folder()
            opening.state_toml(toml)
            opening.state_small_tables()
        if year is not None:
            opening.give(stand_in_localities(year.quotas, year.dimensions), is_fallback=True)
        return opening.market(on_board=toml is None)
