"""What is open on the board, and each thing that an officer can do to it."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from knapmatch.board import choosing
from knapmatch.board.cohort import Cohort, Draft
from knapmatch.board.jobs import Job
from knapmatch.board.store import Stale, Store
from knapmatch.board.uploads import ReadFiles, Uploads
from knapmatch.io.output.atomic import write_whole
from knapmatch.io.tables.reading import Document
from knapmatch.io.tables.toml_file import saved_reading
from knapmatch.model.basics.lists import UNPLACED
from knapmatch.model.basics.types import JsonObject
from knapmatch.model.basics.wording import count
from knapmatch.model.errors import InputError
from knapmatch.model.market import core_of, is_market
from knapmatch.simulation.examples import resettlement_example
from knapmatch.year.batches import localities_of
from knapmatch.year.year import Year

PLACING, TRADING = "Placing the families", "Letting families trade"
_HISTORY = 60  # states that can be gone back to


class Session:
    """Its caller holds `lock`. Each change names the revision that its page last saw."""

    def __init__(self, folder: Path, given: Cohort | None, year: Year | None) -> None:
        self.folder, self.given, self.year, self.lock = folder, given, year, threading.RLock()
        self.store, self.uploads = Store(folder), Uploads(folder / "uploads")
        self.job: Job[Draft] | None = None
        self.cohort: Cohort | None = None
        self.message = ""  # why nothing is open, or what has just happened
        self._read: ReadFiles | None = None
        source = "given" if given else self.store.get("source")
        with self._telling():
            if source and (source != "given" or given):
                self.open(source, self.store.revision)

    @contextmanager
    def _telling(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.cohort, self.message = None, str(error)

    def refresh(self) -> None:
        if self.cohort is None:
            return
        with self._telling():
            self.cohort.follow_ledger()
        job = self.job
        if job and job.revision != self.store.revision:
            self.dismiss()
        elif job and self.cohort and job.result and job.title in (PLACING, TRADING):
            self.accept(
                job.revision
            )  # there is nothing to lose by the one, and the dial turns back the other

    # Opening

    def choices(self) -> list[Document]:
        """The reading as each of the user's choices left it. They stay for next week's files."""
        earlier = self.store.get("choices")
        return self.store.get("readings") or [
            {},
            *([choosing.from_first_release(earlier)] if earlier else []),
        ]

    def reading(self) -> ReadFiles:
        if self._read is None:
            fallback = None if self.year is None else localities_of(self.year._state())
            self._read = self.uploads.read(self.choices()[-1], fallback)
        return self._read

    def _keep_choices(self, readings: list[Document], revision: int) -> None:
        self.store.put({"readings": [{}, *readings[1:][-_HISTORY:]]}, revision)
        self._read = None

    def choose(self, reading: Document, revision: int) -> None:
        self._keep_choices([*self.choices(), reading], revision)

    def take_back(self, revision: int) -> None:
        self._keep_choices(self.choices()[:-1], revision)

    def upload(self, name: str, content: bytes, revision: int) -> None:
        """A reading that knapmatch saved becomes the user's choices, and is not kept as a file."""
        self.message = ""
        if (saved := choosing.from_saved(name, content)) is not None:
            self.choose(saved, revision)
            self.message = f"The reading in {name} is used for files with the same headers."
            return
        self.store.put({}, revision)
        self._read = None
        self.uploads.add(name, content)

    def remove(self, name: str | None, revision: int) -> None:
        """With no name, every file. A later file of the same name is not unused because this one was."""
        *earlier, chosen = self.choices()
        unused = [each for each in chosen.get("unused_files", []) if name and each.partition(" [")[0] != name]
        self._keep_choices([*earlier, chosen | {"unused_files": unused}], revision)
        self.uploads.remove(name)

    def open(self, source: str, revision: int) -> None:
        if source == "given" and self.given:
            cohort = self.given
        elif source == "synthetic" and self.year is None:
            cohort = Cohort("Synthetic cohort", resettlement_example(), None, is_synthetic=True)
        else:
            read = self.reading()
            if not is_market(read.market):
                raise InputError("Your files are not yet a market of families and localities.")
            roster = read.opening.reading and read.opening.reading.tables["families"].file
            name = Path(roster or "families").stem
            cohort = Cohort(
                "Your files" if name.lower() == "families" else name, read.market, self.year, read.notes
            )
        self.store.put({"source": source}, revision)
        self.dismiss()
        self.cohort, self.message = cohort, ""
        if self.store.get(cohort.key) is None:
            self.start(PLACING, cohort.afresh, revision + 1)

    def close(self, revision: int) -> None:
        self.store.put({"source": None}, revision)
        self.dismiss()
        self.cohort = None

    # The draft and its history

    @property
    def opened(self) -> Cohort:
        if self.cohort is None:
            raise Stale
        return self.cohort

    def history(self) -> tuple[list[JsonObject], int]:
        """The states, and which of them is the present one."""
        saved = self.store.get(self.opened.key, {"states": [vars(self.opened.blank())], "at": 0})
        return saved["states"], saved["at"]

    @property
    def draft(self) -> Draft:
        states, at = self.history()
        return Draft(**states[at])

    def _record(self, draft: Draft, revision: int, is_first: bool = False) -> None:
        states, at = self.history()
        states = [*([] if is_first else states[: at + 1]), vars(draft)][-_HISTORY:]
        self.store.put({self.opened.key: {"states": states, "at": len(states) - 1}}, revision)
        self.dismiss()

    def step(self, by: int, revision: int) -> None:
        """Undo with -1, and redo with 1."""
        states, at = self.history()
        self.store.put(
            {self.opened.key: {"states": states, "at": min(max(at + by, 0), len(states) - 1)}}, revision
        )
        self.dismiss()

    def move(self, family: int, locality: int, revision: int) -> None:
        """A family that is moved by hand is locked, or mending would only move it back."""
        draft = self.draft
        self._require_unpinned(family)
        if not UNPLACED <= locality < len(self.opened.base.localities):
            raise InputError("There is no such locality.")
        places = [locality if each == family else place for each, place in enumerate(draft.places)]
        self._record(Draft(places, sorted({*draft.locked, family}), draft.capacities), revision)

    def lock_family(self, family: int, revision: int) -> None:
        """Or unlock it."""
        draft = self.draft
        self._require_unpinned(family)
        self._record(Draft(draft.places, sorted(set(draft.locked) ^ {family}), draft.capacities), revision)

    def _require_unpinned(self, family: int) -> None:
        spec = core_of(self.opened.base).spec
        if not 0 <= family < len(spec.families):
            raise InputError("There is no such family.")
        if family in spec.pinned:
            raise InputError(f"{spec.families[family]} is pinned in your files, so it stays where it is.")

    def set_capacity(self, locality: int, amounts: list[str | None], revision: int) -> None:
        """In a year, that is its quota, and is revised in the ledger."""
        draft, spec = self.draft, core_of(self.opened.base).spec
        if not 0 <= locality < len(spec.localities):
            raise InputError("There is no such locality.")
        try:
            if self.year is None:
                changed = Draft(draft.places, draft.locked, draft.capacities | {str(locality): amounts})
                self.opened.market(changed)
                self._record(changed, revision)
                return
            self.store.put({}, revision)
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # the year's pace shows it
                self.year.revise({spec.localities[locality]: amounts})
        except InputError as error:
            causes = " ".join(f"{problem.cause}." for problem in error.problems)
            raise InputError(f"{spec.localities[locality]} was not changed: {causes}") from None

    # Long work, whose result is shown before it is accepted

    def start(self, title: str, work: Callable[[Draft], Draft], revision: int) -> None:
        if revision != self.store.revision:
            raise Stale
        self.dismiss()
        self.job = Job(title, revision, partial(work, self.draft))

    def accept(self, revision: int) -> None:
        if self.job is None or self.job.result is None or self.job.revision != revision:
            raise Stale
        self._record(self.job.result, revision, is_first=self.job.title == PLACING)

    def dismiss(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self.job = None

    def saved_reading(self) -> bytes:
        opening = self.reading().opening
        if opening.reading is None:
            raise InputError("There is no reading to save until the files can be read.")
        return (
            self.reading()
            .shown(saved_reading(opening.reading, opening.sources, opening.sources.folder))
            .encode(errors="replace")
        )

    def file(self, name: str) -> bytes:
        """All the result files are kept in the folder too."""
        files = self.opened.files(self.draft)
        write_whole(self.folder, files, self.opened.inputs)
        return files[name]

    def confirm(self, revision: int) -> None:
        if self.year is None:
            raise InputError("No year is open. Start the board with --year.")
        cohort, matching = self.opened, self.opened.matching(self.draft)
        files = cohort.files(self.draft)
        self.store.put({}, revision)
        self.year.confirm(cohort.given, matching)
        self.close(revision + 1)
        self.remove(None, revision + 2)
        self.given = None
        self.message = f"Confirmed: {count(sum(k is not None for k in matching.values()), 'family')} placed."
        folder = self.folder / f"batch-{len(self.year._state().batches)}"
        write_whole(folder, files, cohort.inputs)
        self.message += f" The workbook and the report are in {folder}."
