"""The model that scores a board's files when they have no scores, and learning one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict

from knapmatch.board.jobs import Job
from knapmatch.board.uploads import Uploads
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.outcome_model import MODEL_FILES, learnt_in, load_learnt, model_files
from knapmatch.io.output.atomic import roll_back_unfinished, write_whole
from knapmatch.io.scored import Scorer
from knapmatch.io.tables.past import Roles
from knapmatch.io.tables.single_tables import load_table
from knapmatch.learning.learnt import Learnt
from knapmatch.model.errors import InputError
from knapmatch.report.model_page import lead


class ModelView(TypedDict):
    name: str
    lead: list[str]  # the verdict first
    notes: list[str]


class LearnerView(TypedDict):
    columns: list[str]
    progress: str | None  # None unless a model is being learnt
    error: str
    model: ModelView | None
    is_yes_or_no: bool | None


class Learner:
    """Past placements are kept only until a model has been learnt from them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / "model"
        self._past = Uploads(folder / "past")
        self._past.remove(None)  # any that an earlier start left
        self._job: Job[Learnt] | None = None
        self._error = ""
        self._log = ReadingLog()  # of the latest learning; it is not stored, since it may quote cells
        self.columns: list[str] = []  # of the past placements that were dropped in
        self.learnt: Learnt | None = None
        roll_back_unfinished(self._folder)
        if any((self._folder / name).exists() for name in MODEL_FILES):
            try:
                self.learnt = load_learnt(self._folder, ReadingLog())
            except InputError as error:
                self._error = str(error)

    @property
    def is_learning(self) -> bool:
        """Is there work whose result has not been taken yet?"""
        return self._job is not None

    def take(self, name: str, content: bytes) -> None:
        """Take past placements, to be learnt from; or a stored model, to be used at once."""
        if self.is_learning:
            raise InputError("A model is being learnt. Wait for it, or stop it.")
        self.columns = []
        self._error = ""
        self._log = ReadingLog()
        self._past.remove(None)
        self._past.add(name, content)
        (path,) = self._past.files()
        if path.suffix.lower() == ".json":
            self.use(load_learnt(path, ReadingLog()))
            return
        table = load_table("past", path, ReadingLog())
        self.columns = [table.name_of(at) for at in range(table.width)]

    def learn(self, roles: Mapping[str, str], exclude: Sequence[str]) -> None:
        """`roles` has the columns of the "outcome", the "locality" and the "family", and any "success"."""
        if not self.columns or self.is_learning:
            raise InputError("Choose a file of past placements first.")
        success = [word.strip() for word in roles.get("success", "").split(",") if word.strip()]
        family = roles.get("family") or None
        named = Roles(roles.get("outcome", ""), roles.get("locality", ""), family, exclude, success=success)
        (path,) = self._past.files()
        self._error = ""
        log = self._log = ReadingLog()
        self._job = Job("Learning", 0, lambda: learnt_in(path, named, 0, log))

    def refresh(self) -> None:
        """Take the result of the learning, if that has ended."""
        if (job := self._job) is None or job.is_running:
            return
        self._job = None
        self._error = self._past.shown(job.error or "")
        if job.result is not None:
            self.use(job.result)

    def use(self, learnt: Learnt) -> None:
        """Make this the board's model."""
        write_whole(self._folder, model_files(learnt))
        self.learnt = learnt
        self.columns = []
        self._past.remove(None)

    def forget(self) -> None:
        """Stop any learning; or if there is none, drop the model."""
        if self._job is not None:
            self._job.cancel()
            return
        self.learnt = None
        self._error = ""
        if self._folder.is_dir():
            write_whole(self._folder, {}, removing=MODEL_FILES)

    def scorer(self, combine: str) -> Scorer | None:
        """The model, with a way to combine that suits its outcome."""
        if self.learnt is None:
            return None
        is_unsuited = combine == "any" and not self.learnt.predictor.is_yes_or_no
        return Scorer(self.learnt, "sum" if is_unsuited else combine)

    def file(self, name: str) -> bytes:
        """One of `MODEL_FILES`."""
        if self.learnt is None or name not in MODEL_FILES:
            raise InputError("There is no model yet.")
        return model_files(self.learnt)[name]

    def view(self) -> LearnerView:
        """What the page shows of all this."""
        learnt = self.learnt
        read = [self._past.shown(notice) for notice in dict.fromkeys(self._log.notices)]
        model: ModelView | None = None
        if learnt:
            model = {"name": learnt.name, "lead": lead(learnt), "notes": [*read, *learnt.notes]}
        return {
            "columns": self.columns,
            "progress": (self._job.progress or "reading") if self._job else None,
            "error": self._error,
            "model": model,
            "is_yes_or_no": learnt.predictor.is_yes_or_no if learnt else None,
        }
