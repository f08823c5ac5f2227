"""The files that are dropped on the board, with the user's choices on how to read them."""

from collections.abc import Mapping
from pathlib import Path

from knapmatch.board import choosing
from knapmatch.board.draft import HISTORY
from knapmatch.board.store import Store
from knapmatch.board.uploads import ReadFiles, Uploads
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.scored import Scorer
from knapmatch.io.tables.reading import Document
from knapmatch.io.tables.single_tables import load_quotas, possible_limits
from knapmatch.io.tables.toml_file import saved_reading
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market
from knapmatch.year.status import Status


class Intake:
    """Each change names the revision that its page last saw."""

    def __init__(self, folder: Path, store: Store) -> None:
        self.uploads = Uploads(folder / "uploads")
        self._store = store
        self._read: ReadFiles | None = None
        self._year: Status | None = None
        self._scorer: Scorer | None = None

    def score_by(self, scorer: Scorer | None) -> None:
        """Have this model score the files from now on, if they have no scores."""
        if _identity_of(scorer) != _identity_of(self._scorer):
            self._read = None
        self._scorer = scorer

    def follow(self, year: Status | None) -> None:
        """Read the files as a batch of this year from now on; or with None, as a market of their own."""
        if _terms_of(year) != _terms_of(self._year):
            self._read = None
        self._year = year

    def choices(self) -> list[Document]:
        """The reading as each of the user's choices left it. They stay for next week's files."""
        if readings := self._store.get("readings"):
            return list(readings)
        earlier = self._store.get("choices")
        return [{}, choosing.from_first_release(earlier)] if earlier else [{}]

    def keep_first_boards_uses(self) -> None:
        """Have the files that the first board had open be used as it used them."""
        if not self._store.get("readings"):
            uses = choosing.first_boards_uses(self.uploads.parts(), self._store.get("choices", {}))
            self._store.remember({"readings": [{}, choosing.from_first_release(uses)]})

    def reading(self) -> ReadFiles:
        """What comes of reading the files as the choices say."""
        if self._read is None:
            self._read = self.uploads.read(self.choices()[-1], self._year, self._scorer)
        return self._read

    def _keep_choices(self, readings: list[Document], revision: int) -> None:
        self._store.put({"readings": [{}, *readings[1:][-HISTORY:]]}, revision)
        self._read = None

    def choose(self, reading: Document, revision: int) -> None:
        """Take a reading as the user's latest choice."""
        self._keep_choices([*self.choices(), reading], revision)

    def take_back(self, revision: int) -> None:
        """Undo the latest choice."""
        self._keep_choices(self.choices()[:-1], revision)

    def upload(self, name: str, content: bytes, revision: int) -> str:
        """Add a file. A saved reading becomes the user's choices instead, and the result then says so."""
        if (saved := choosing.from_saved(name, content)) is not None:
            self.choose(saved, revision)
            return f"The reading in {name} is used for files with the same headers."
        self._store.put({}, revision)
        self._read = None
        self.uploads.add(name, content)
        return ""

    def remove(self, name: str | None, revision: int) -> None:
        """Remove a file, or with None every file, and forget any choice not to use it."""
        *earlier, chosen = self.choices()
        unused = [each for each in chosen.get("unused_files", []) if name and each.partition(" [")[0] != name]
        self._keep_choices([*earlier, chosen | {"unused_files": unused}], revision)
        self.uploads.remove(name)

    def saved_reading(self) -> bytes:
        """The whole reading, as a TOML file to download."""
        read = self.reading()
        opening = read.opening
        if opening.reading is None:
            raise InputError("There is no reading to save until the files can be read.")
        text = saved_reading(opening.reading, opening.sources, opening.sources.folder)
        return read.shown(text).encode(errors="replace")


def _identity_of(scorer: Scorer | None) -> object:
    return scorer and (scorer.learnt.name, scorer.combine)


def _terms_of(year: Status | None) -> object:
    """All that the reading of a batch depends on."""
    return year and (year.dimensions, list(year.quotas), year.last_entry, len(year.families))


class QuotaFile:
    """`columns` are its columns of numbers, each with whether it looks like a limit."""

    def __init__(self, folder: Path) -> None:
        self._uploads = Uploads(folder / "quotas")
        self.columns: dict[str, bool] = {}

    def take(self, name: str, content: bytes) -> None:
        """Put this file in the place of any earlier one."""
        self.columns = {}
        self._uploads.remove(None)
        self._uploads.add(name, content)
        self.columns = possible_limits(self._uploads.files()[0], ReadingLog())
        if not self.columns:
            raise InputError(
                f"{name} has no column of numbers. Give a row for each locality, with its quotas."
            )

    def market(self, limits: Mapping[str, str]) -> Market:
        """The quotas. `limits` gives the columns that are limits, each with the name that it is to have."""
        if not limits or not limits.keys() <= self.columns.keys():
            raise InputError("Choose a table of quotas, and tick the columns that are limits.")
        _, quotas = load_quotas(self._uploads.files()[0], ReadingLog(), list(limits))
        rows = {locality: [row[column] for column in limits] for locality, row in quotas.items()}
        return Market({}, rows, dimensions=[name.strip() or column for column, name in limits.items()])
