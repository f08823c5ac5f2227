"""The years and the cohorts that a board has, to be opened again."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypedDict

from knapmatch.board.cohort import Cohort
from knapmatch.board.places import cohort_for
from knapmatch.board.store import Store
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.json_market import market_text, read_market
from knapmatch.io.output.atomic import write_whole
from knapmatch.io.output.names import safe_name
from knapmatch.model.errors import InputError
from knapmatch.model.market import is_two_sided
from knapmatch.year.ledger import is_ledger
from knapmatch.year.year import Year


class ShelvedCohortView(TypedDict):
    """What the first page shows of a cohort."""

    key: str
    name: str
    when: str
    notes: list[str]
    families: int


class Shelf:
    """Ledgers are found in the board's own folder, in the `other_folders`, and wherever one was opened."""

    def __init__(self, folder: Path, store: Store, other_folders: Sequence[Path] = ()) -> None:
        self._years = folder / "years"
        self._cohorts = folder / "cohorts"
        self._store = store
        self._other_folders = other_folders

    def years(self) -> list[Path]:
        """The ledgers, by name."""
        found = [path for folder in (self._years, *self._other_folders) for path in folder.glob("*.db")]
        paths = {path.resolve() for path in (*found, *map(Path, self._store.get("years", [])))}
        return sorted(filter(is_ledger, paths), key=lambda path: (path.name, path))

    def add_year(self, path: Path) -> None:
        """Remember a ledger, wherever it is."""
        self._store.remember({"years": sorted({*self._store.get("years", []), str(path.resolve())})})

    def new_year(self, name: str) -> Path:
        """Where the ledger of a year with this name is to be."""
        if not re.fullmatch(r"\w[\w -]{0,59}", name := name.strip()):
            raise InputError("Name the year with letters, digits, spaces and hyphens, such as 2027.")
        if safe_name(name, punctuation="_") != name:
            raise InputError(f"Windows keeps the name {name} for a device. Choose another name.")
        self._years.mkdir(mode=0o700, exist_ok=True)
        if (path := self._years / f"{name}.db").exists():
            raise InputError(f"There is already a year called {name}. Choose another name.")
        return path

    def cohorts(self) -> list[ShelvedCohortView]:
        """The cohorts that were placed outside any year, the latest first."""
        return list(self._store.get("cohorts", []))

    def add_cohort(self, cohort: Cohort) -> None:
        """Keep a copy of a cohort's market, since the files that it came from will make way for others."""
        self._keep_market(cohort)
        when = datetime.datetime.now().strftime("%Y-%m-%d %H:%M")
        about = {"key": cohort.key, "name": cohort.name, "when": when, "notes": list(cohort.notes)}
        others = [each for each in self.cohorts() if each["key"] != cohort.key]
        self._store.remember({"cohorts": [about | {"families": len(cohort.given.families)}, *others]})

    def add_batch(self, cohort: Cohort) -> str:
        """Keep a batch of a year in the same way, but unlisted. Gives the key by which it is opened."""
        self._keep_market(cohort)
        self._store.remember({f"batch:{cohort.key}": {"name": cohort.name, "notes": list(cohort.notes)}})
        return cohort.key

    def _keep_market(self, cohort: Cohort) -> None:
        write_whole(self._cohorts, {f"{cohort.key}.json": market_text(cohort.given).encode(errors="replace")})

    def _about(self, key: str) -> ShelvedCohortView:
        if (about := next((each for each in self.cohorts() if each["key"] == key), None)) is None:
            raise InputError("That cohort is no longer here.")
        return about

    def cohort(self, key: str, year: Year | None) -> Cohort:
        """One of the `cohorts`, or a batch of the year, as it was kept."""
        about = self._about(key) if year is None else self._store.get(f"batch:{key}")
        if about is None:
            raise InputError("That batch is no longer here.")
        market = read_market(self._cohorts / f"{key}.json", ReadingLog())
        assert is_two_sided(market)
        return cohort_for(about["name"], market, year, about["notes"])

    def remove_cohort(self, key: str, revision: int) -> None:
        """Delete a cohort's market, and the work that was done on it."""
        about = self._about(key)
        self._store.put({"cohorts": [each for each in self.cohorts() if each != about], key: None}, revision)
        (self._cohorts / f"{key}.json").unlink(missing_ok=True)
