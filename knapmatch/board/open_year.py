"""The year that is open on the board, and what an officer can do to it."""

import contextlib
import datetime
import hashlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from knapmatch.board.batch_folders import BatchFolders
from knapmatch.board.store import Store
from knapmatch.io.output.atomic import staging_in
from knapmatch.io.output.papers import zip_bytes
from knapmatch.model.basics.types import FamilyId
from knapmatch.model.errors import InputError
from knapmatch.year.year import Year


class OpenYear:
    """It remembers which entries were made on this board, so that Undo never reverses anyone else's."""

    def __init__(self, year: Year, store: Store, folder: Path) -> None:
        self.year = year
        self.status = year.status()
        self._store = store
        started = year.history()["when"].iloc[0]
        self.key = hashlib.sha256(ascii((year.path.resolve(), started)).encode()).hexdigest()
        self.folder = folder / f"{year.path.stem}-{self.key[:6]}"  # for its results, and no other ledger's
        self.batch_folders = BatchFolders(self.folder, store, self.key, self.status)

    def refresh(self) -> None:
        """Read the status again, since another program may have changed the ledger."""
        self.status = self.year.status()

    def own_entries(self) -> list[int]:
        """The changes that were made on this board, and still stand."""
        made = self._store.get(f"entries:{self.key}", [])
        return [entry for entry in made if entry <= self.status.last_entry]

    @contextlib.contextmanager
    def changing(self, revision: int) -> Iterator[list[str]]:
        """Make one change inside. The list that this gives is then filled with the year's warnings."""
        self._store.put({}, revision)
        said: list[str] = []
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            yield said
        said += [str(each.message) for each in caught if each.category is UserWarning]
        before = self.status.last_entry
        with contextlib.suppress(InputError):  # the change is made, even if Undo cannot be offered for it
            self.refresh()
            if self.status.last_entry > before:
                own = [entry for entry in self.own_entries() if entry <= before]
                self._store.remember({f"entries:{self.key}": [*own, self.status.last_entry]})

    def undo(self, entry: int, by: str, why: str | None, revision: int) -> str:
        """Reverse this entry, provided that it is the latest. Gives its name."""
        self._store.put({}, revision)
        name = self.year.undo(by, why, entry=entry)
        self._store.remember({f"entries:{self.key}": [each for each in self.own_entries() if each != entry]})
        self.refresh()
        return name

    def latest_families(self) -> list[FamilyId]:
        """Those whom the latest confirmation or transfer placed, or left waiting."""
        families = self.status.families
        latest = max((arrival.entry for arrival in families.values()), default=None)
        if latest is None:
            raise InputError("The year has no families yet.")
        return [family for family, arrival in families.items() if arrival.entry == latest]

    def papers(self, families: Sequence[FamilyId] | None, template: str | None) -> dict[str, bytes]:
        """The files that `Year.papers` writes."""
        with self._scratch() as folder:
            self.year.papers(folder, families, template)
            return _files_in(folder)

    def export(self) -> bytes:
        """The files that `Year.export` writes, in one archive."""
        with self._scratch() as folder:
            self.year.export(folder)
            return zip_bytes(_files_in(folder))

    def backup(self) -> bytes:
        """A checked copy of the ledger. It is also kept among the year's results."""
        folder = self.folder / "backups"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        path = folder / f"{self.year.path.stem} {datetime.datetime.now():%Y-%m-%d %H.%M.%S.%f}.db"
        self.year.backup(path)
        return path.read_bytes()

    @contextlib.contextmanager
    def _scratch(self) -> Iterator[Path]:
        """A folder that is soon deleted. It is in the board's own, so that no record is left elsewhere."""
        with staging_in(self.folder.parent) as staging:
            yield staging / "new"


def _files_in(folder: Path) -> dict[str, bytes]:
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
