"""What is open on the board: a year, a cohort, or both; and the long work that is under way."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from knapmatch.board.carrying import Outline, carried, differences, outline_of
from knapmatch.board.cohort import Cohort
from knapmatch.board.draft import Draft, History
from knapmatch.board.intake import Intake, QuotaFile
from knapmatch.board.jobs import Job
from knapmatch.board.learner import Learner
from knapmatch.board.open_year import OpenYear
from knapmatch.board.places import cohort_for
from knapmatch.board.shelf import Shelf
from knapmatch.board.store import Stale, Store
from knapmatch.io.scored import Scorer
from knapmatch.model.basics.rows import text_or_blank
from knapmatch.model.basics.types import Places
from knapmatch.model.changes import change_sentences, diff
from knapmatch.model.errors import InputError
from knapmatch.model.market import Market, core_of, is_two_sided
from knapmatch.simulation.examples import resettlement_example
from knapmatch.year.ledger import is_ledger, login_name
from knapmatch.year.status import Status
from knapmatch.year.year import Year

PLACING = "Placing the families"
REPLACING = "Placing the families again"
TRADING = "Letting families trade"
UNASKED = (PLACING, REPLACING, TRADING)  # work whose result is accepted at once, as it can lose nothing
_MOVES_TOLD = 10  # after a correction


class Session:
    """Its caller holds `lock`. Each change names the revision that its page last saw."""

    def __init__(
        self,
        folder: Path,
        given: Cohort | None,
        year: Year | None,
        other_folders: Sequence[Path] = (),
        scorer: Scorer | None = None,
    ) -> None:
        self.folder = folder
        self.given = given  # on the command line
        self.lock = threading.RLock()
        self.store = Store(folder)
        self.officer = self.usual_officer  # whose request is being handled; each tab sends its own name
        self.intake = Intake(folder, self.store)
        self.shelf = Shelf(folder, self.store, other_folders)
        self.quotas = QuotaFile(folder)
        self.learner = Learner(folder)
        if scorer is not None:
            self.learner.use(scorer.learnt)
            self.store.remember({"combine": scorer.combine})
        self.intake.score_by(self.scorer)
        self.open_year: OpenYear | None = None
        self.cohort: Cohort | None = None
        self.job: Job[Draft] | None = None
        self.measuring: Job[object] | None = None  # the best score, behind the officer's back
        self.writing: Job[str] | None = None  # the results of a confirmation; it gives a message
        self.message = ""  # why nothing is open, or what has just happened
        self.corrections: list[str] = []  # what changed since the work that was carried over
        with self._telling():
            last = self.store.get("year")
            if year is None and given is None and last and is_ledger(Path(last)):
                year = Year.open(last)
            self._take_year(year)
            source = "given" if given else self.store.get("source")
            if source == "uploads" and self.store.get(self._key("outline")) is None:
                self.intake.keep_first_boards_uses()  # no later version opens files without an outline
            if source and (source != "given" or given):
                self.open(source, self.store.revision)

    @property
    def year(self) -> Year | None:
        """The year that is open, if one is."""
        return self.open_year.year if self.open_year else None

    @property
    def usual_officer(self) -> str:
        """The name that a new tab begins with."""
        return str(self.store.get("officer") or login_name())

    @property
    def template(self) -> str | None:
        """The text of the notice, if the user has reworded it."""
        return self.store.get("template") or None

    @property
    def scorer(self) -> Scorer | None:
        """What scores the files that have no scores, if anything does."""
        return self.learner.scorer(self.store.get("combine", "sum"))

    @contextmanager
    def _telling(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.cohort = None
            self.message = str(error)

    def refresh(self) -> None:
        """Catch up with the ledger, and with any work that has ended."""
        self.learner.refresh()
        self.intake.score_by(self.scorer)
        if self.writing is not None and not self.writing.is_running:
            self.message = f"{self.message} {self.writing.result or self.writing.error}".strip()
            self.writing = None
        with self._telling():
            self._follow_ledger()
        if self.open_year is not None and self.writing is None:
            said = self.open_year.batch_folders.follow(self.open_year.status)
            self.message = " ".join(
                [self.message, *(each for each in said if each not in self.message)]
            ).strip()
        if self.cohort is None:
            return
        if self.job and self.job.revision != self.store.revision:
            self.dismiss()
        elif self.job and self.job.result and self.job.title in UNASKED:
            self.accept(self.job.revision)
        variant = self.cohort.variant(self.draft)
        is_idle = not any(job and job.is_running for job in (self.job, self.measuring))
        if variant.best_score is None and is_idle:
            self.measuring = Job("Finding the best score", self.store.revision, variant.measure)

    def _follow_ledger(self) -> None:
        if self.open_year is None:
            return
        try:
            self.open_year.refresh()
        except InputError:
            self.open_year = None
            raise
        finally:
            self.intake.follow(self.open_year.status if self.open_year else None)
        if (
            self.cohort is not None
            and self.cohort.year
            and self.cohort.entry != self.open_year.status.last_entry
        ):
            self.dismiss()
            has_other_localities = set(self.cohort.base.localities) != self.open_year.status.quotas.keys()
            if has_other_localities and self.store.get("source") == "uploads":
                self.cohort = self._named(self._cohort_from("uploads"))  # its files are read for the new ones
            self.cohort.follow_ledger(self.open_year.status.last_entry)
            self._carry_over()

    # Opening

    def _take_year(self, year: Year | None) -> None:
        self.open_year = OpenYear(year, self.store, self.folder) if year else None
        self.intake.follow(self.open_year.status if self.open_year else None)
        self.store.remember({"year": year and str(year.path.resolve())})
        if self.open_year is not None:
            self.shelf.add_year(self.open_year.year.path)
            self.finish_confirming()
            folders = self.open_year.batch_folders
            self.message = " ".join([*folders.follow(self.open_year.status), *folders.unsaved()])

    def switch_year(self, year: Year | None, revision: int) -> None:
        """Open another year, or with None leave the one that is open."""
        self.close(revision)
        self.given = None
        self.message = ""
        self._take_year(year)

    def open(self, source: str, revision: int) -> None:
        """Open "given", "synthetic", "waiting", "uploads", or the key of a cohort on the shelf."""
        cohort = self._cohort_from(source)
        self.store.put({"source": source}, revision)
        self.dismiss()
        self.message = ""
        self.corrections = []
        if source == "uploads" and self.year is None:
            self.shelf.add_cohort(cohort)
        self.cohort = self._named(cohort)
        is_carried = self._carry_over(may_be_corrected=source in ("uploads", "given"))
        if is_carried or self.history.present is None:
            work = partial(cohort.afresh, by=self.officer)
            self.start(REPLACING if is_carried else PLACING, work, self.store.revision)

    @property
    def nouns(self) -> list[str]:
        """What the user last called the two sides, in the year that is open or outside any."""
        return list(self.store.get(self._key("nouns"), []))

    def name_sides(self, nouns: Sequence[str]) -> None:
        """Use these words for the open cohort, and for later ones that have none of their own."""
        self.opened.name_sides(nouns)
        self.store.remember({self._key("nouns"): nouns})

    def _named(self, cohort: Cohort) -> Cohort:
        if self.nouns and not cohort.is_synthetic and "nouns" not in core_of(cohort.base).spec.settings:
            cohort.name_sides(self.nouns)
        return cohort

    def _cohort_from(self, source: str) -> Cohort:
        if source == "given" and self.given:
            return self.given
        if source == "synthetic" and self.year is None:
            return Cohort("Synthetic cohort", resettlement_example(), None, is_synthetic=True)
        if source == "waiting" and self.year is not None:
            if not (cohort := Cohort("The waiting families", Market({}, {}), self.year)).base.families:
                raise InputError("Nobody is waiting.")
            return cohort
        if source != "uploads":
            return self.shelf.cohort(source, self.year)
        read = self.intake.reading()
        if not is_two_sided(read.market):
            raise InputError("Your files are not yet a market of families and localities.")
        roster = read.opening.reading and read.opening.reading.tables["families"].file
        name = Path(roster or "families").stem
        name = "Your files" if name.lower() == "families" else name
        return cohort_for(name, read.market, self.year, read.notes, scoring=read.scoring)

    def close(self, revision: int) -> None:
        """Go back to the first page. The work is kept."""
        self.store.put({"source": None}, revision)
        self.dismiss()
        if self.measuring is not None:
            self.measuring.cancel()
        self.cohort = None

    def _key(self, name: str) -> str:
        """Where something is saved for the year that is open, or for no year."""
        return name if self.open_year is None else f"{self.open_year.key}:{name}"

    def _carry_over(self, may_be_corrected: bool = True) -> bool:
        """If the open cohort corrects the last one, bring that one's work into it. Says whether it did."""
        cohort = self.opened
        saved = self.store.get(self._key("outline"))
        new = outline_of(cohort.base, self._key(cohort.key))
        old = Outline(*saved) if saved else new
        draft = History(self.store, old.key).present
        is_carried = may_be_corrected and old.key != new.key and old.is_corrected_by(new)
        if draft is not None and is_carried:
            result, sentences = carried(draft, old, new, cohort)
            self.history.add(result, draft.entry, self.store.revision)
            self.corrections = [*differences(old, new), *sentences] or ["The conditions or settings changed."]
        self.store.remember({self._key("outline"): new})
        return draft is not None and is_carried

    # A confirmation changes the ledger, the saved work and the dropped files. The ledger decides. What the
    # other two need is saved first, so that a board which is stopped in between can finish at its next start.

    def begin_confirming(self, matching: Places, revision: int) -> None:
        """Keep the open batch, in case its confirmation is undone, and note that it is about to be made."""
        cohort = self.opened
        source = self.shelf.add_batch(cohort) if cohort.given.families else "waiting"
        confirming = {
            "after": cohort.entry,
            "places": {str(family): text_or_blank(place) for family, place in matching.items()},
            "kept": {"source": source, "names": _names_in(cohort), "draft": vars(self.draft)},
            "history": self._key(cohort.key),
            "has_uploads": self.store.get("source") == "uploads",
        }
        self.store.put({self._key("confirming"): confirming}, revision)

    def finish_confirming(self) -> Path | None:
        """If the ledger has that confirmation, put the batch away, and give the folder for its papers."""
        if self.open_year is None or not (confirming := self.store.get(self._key("confirming"))):
            return None
        status = self.open_year.status
        entry = _entry_confirming(confirming["places"], confirming["after"], status)
        if entry is None:
            self.store.remember({self._key("confirming"): None})
            return None
        self.open_year.batch_folders.follow(status)
        folder = self.open_year.batch_folders.add(entry, confirming["places"], status)
        if confirming["has_uploads"]:
            self.intake.remove(None, self.store.revision)
        self.close(self.store.revision)
        self.store.remember(
            {
                confirming["history"]: {},
                self._key("outline"): None,
                self._key(f"confirmed:{entry}"): confirming["kept"],
                self._key("confirming"): None,
            }
        )
        return folder

    def bring_back(self, entry: int) -> None:
        """If this entry, which has been undone, confirmed a batch here, open that as it then was."""
        if self.cohort is not None or not (kept := self.store.get(self._key(f"confirmed:{entry}"))):
            return
        self.open(kept["source"], self.store.revision)
        if _names_in(self.opened) == kept["names"]:
            self.record(Draft(**kept["draft"]), self.store.revision, is_first=True)

    # The draft and its history

    @property
    def opened(self) -> Cohort:
        """The open cohort. A page that asks for one when there is none is out of date."""
        if self.cohort is None:
            raise Stale
        return self.cohort

    @property
    def history(self) -> History:
        """The saved states of the open cohort."""
        return History(self.store, self._key(self.opened.key), self.opened.key)

    @property
    def draft(self) -> Draft:
        """The state that the work is in."""
        return self.history.present or self.opened.blank()

    def record(self, draft: Draft, revision: int, is_first: bool = False) -> None:
        """Save a new state of the work."""
        self.history.add(draft, self.opened.entry, revision, is_first)
        self.message = self.message if is_first else ""
        self.dismiss()

    # Long work, whose result is shown before it is accepted

    def start(self, title: str, work: Callable[[Draft], Draft], revision: int) -> None:
        """Begin some work on the present draft, in place of any that is under way."""
        if revision != self.store.revision:
            raise Stale
        self.dismiss()
        self.job = Job(title, revision, partial(work, self.draft))

    def accept(self, revision: int) -> None:
        """Make the result of the work the present draft."""
        job = self.job
        if job is None or job.result is None or job.revision != revision:
            raise Stale
        if job.title == REPLACING:
            market = self.opened.base
            before, after = (core_of(market).named(draft.assignment) for draft in (self.draft, job.result))
            self.corrections += change_sentences(diff(market, before, after), _MOVES_TOLD)
            self.history.replace(job.result, revision)
            self.dismiss()
        else:
            self.record(job.result, revision, is_first=job.title == PLACING)

    def dismiss(self) -> None:
        """Stop the work, or drop its result."""
        if self.job is not None:
            self.job.cancel()
        self.job = None


def _names_in(cohort: Cohort) -> list[list[str]]:
    """The families and the localities, by which a draft's indices are to be read."""
    spec = core_of(cohort.base).spec
    return [list(map(str, ids.names)) for ids in (spec.families, spec.localities)]


def _entry_confirming(places: Mapping[str, str | None], after: int, status: Status) -> int | None:
    """The first confirmation since that entry, if it stands and has brought all these families."""
    later = (entry for entry, each in status.confirmations.items() if entry > after and not each.undone_by)
    known = {str(family) for family in (*status.families, *status.cancelled)}
    return next(later, None) if known.issuperset(places) else None
