"""The folder of papers that each confirmed batch has, kept true to the ledger."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict

from knapmatch.board.store import Store
from knapmatch.io.output.atomic import roll_back_unfinished, write_whole
from knapmatch.io.output.papers import papers_in
from knapmatch.io.output.results import RUN_FILES
from knapmatch.model.basics.rows import text_or_blank
from knapmatch.model.basics.types import Places
from knapmatch.model.errors import InputError
from knapmatch.year.status import Status

CHANGED_SINCE = "CHANGED SINCE - read before sending.txt"
_OWN_FILES = (*RUN_FILES, "all notices, to print.html", "wording of the notice.txt")


class _Folder(TypedDict):
    name: str
    places: dict[str, str | None]  # as its papers give them


class BatchFolders:
    """A folder is named as the year's export names its batch."""

    def __init__(self, parent: Path, store: Store, year_key: str, status: Status) -> None:
        self._parent = parent
        self._store = store
        self._key = f"folders:{year_key}"
        self._followed: int | None = None  # the ledger's latest change when the folders were last true
        if store.get(self._key) is None:
            store.remember({self._key: self._from_version_0_2(year_key, status)})

    def _from_version_0_2(self, year_key: str, status: Status) -> dict[str, _Folder]:
        """That version kept no list. It numbered a folder by the confirmations that stood at the time."""
        owners = {}
        for entry in status.confirmations:
            earlier = (each for number, each in status.confirmations.items() if number <= entry)
            standing = sum(each.undone_by is None or each.undone_by > entry for each in earlier)
            names = f"batch-{standing}-entry-{entry}", f"batch-{standing}"
            name = next((name for name in names if (self._parent / name).is_dir()), None)
            if name and self._store.get(f"{year_key}:confirmed:{entry}"):
                owners[name] = entry
        return {str(entry): {"name": name, "places": {}} for name, entry in owners.items()}

    def _folders(self) -> dict[str, _Folder]:
        """By the number of the entry that confirmed each."""
        return dict(self._store.get(self._key))

    def add(self, entry: int, places: Places, status: Status) -> Path:
        """Choose the folder for a confirmation. The same batch may be confirmed twice, as the waiting are."""
        folders = self._folders()
        if str(entry) not in folders:
            name = status.confirmations[entry].batch
            is_taken = (self._parent / name).exists() or any(own["name"] == name for own in folders.values())
            folders[str(entry)] = {
                "name": f"{name}-entry-{entry}" if is_taken else name,
                "places": {str(family): text_or_blank(place) for family, place in places.items()},
            }
            self._store.remember({self._key: folders})
        return self._parent / folders[str(entry)]["name"]

    def fill(self, folder: Path, files: Mapping[str, bytes], inputs: Sequence[Path]) -> None:
        """Write a folder's papers. Their names are kept, so that only they are ever deleted."""
        self._store.remember({f"{self._key}:{folder.name}": list(files)})
        write_whole(folder, files, inputs)

    def unsaved(self) -> list[str]:
        """At the board's start: say once if the latest batch has no papers, as when the board was killed."""
        folders = self._folders()
        latest = max(folders, key=int, default=None)
        if latest is None or (self._parent / folders[latest]["name"]).exists():
            return []
        name = folders.pop(latest)["name"]
        self._store.remember({self._key: folders})
        return [f"The papers of {name} are not in {self._parent}. Download them under Things to send."]

    def follow(self, status: Status) -> list[str]:
        """Delete the papers of undone batches, and say so. Mark those that later changes outdate."""
        if self._followed == status.last_entry:
            return []
        self._followed = status.last_entry
        now = {str(family): text_or_blank(each.locality) for family, each in status.families.items()}
        said = []
        for entry, own in self._folders().items():
            folder = self._parent / own["name"]
            confirmation = status.confirmations.get(int(entry))
            try:
                if confirmation is not None and confirmation.undone_by is None:
                    _mark_changes(folder, own["places"], now)
                    continue
                said += _delete_papers(folder, self._store.get(f"{self._key}:{folder.name}"))
            except InputError as error:
                self._followed = None  # so that it is tried again
                said.append(f"Do not send the papers in {folder}: they are out of date. {error}.")
                continue
            self._store.remember({self._key: {k: v for k, v in self._folders().items() if k != entry}})
        return said


def _mark_changes(folder: Path, then: Mapping[str, str | None], now: Mapping[str, str | None]) -> None:
    def where(family: str) -> str:
        if family not in now:
            return "cancelled"
        return "now waiting" if now[family] is None else f"now at {now[family]}"

    lines = [
        f"{family}: {where(family)}" for family in then if family not in now or now[family] != then[family]
    ]
    mark = folder / CHANGED_SINCE
    if lines and folder.is_dir():
        heading = (
            "The papers in this folder are out of date for these. Download new ones from the year's page."
        )
        text = "\r\n".join([heading, "", *lines, ""]).encode("utf-8-sig", errors="replace")
        if not mark.exists() or mark.read_bytes() != text:
            write_whole(folder, {CHANGED_SINCE: text})
    elif mark.exists():
        write_whole(folder, {}, removing=[CHANGED_SINCE])


def _delete_papers(folder: Path, names: Sequence[str] | None) -> list[str]:
    """Any file that the user has put there stays. Version 0.2 did not keep the `names` of its own."""
    if not folder.is_dir():
        return []
    roll_back_unfinished(folder)
    if names is None:
        names = [*_OWN_FILES, *(name for name in papers_in(folder) if name.endswith((".html", ".xlsx")))]
    write_whole(folder, {}, removing=[*names, CHANGED_SINCE])
    for emptied in folder / "notices", folder / "arrivals", folder:
        with contextlib.suppress(OSError):
            emptied.rmdir()
    return [f"The papers in {folder} were deleted, as that batch was undone. Recall any that were sent."]
