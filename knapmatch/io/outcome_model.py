"""A model of outcomes as its user sees it: learning one from a table, scoring with it, and storing it."""

import json
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

from pydantic import ValidationError

from knapmatch.io.formats.json_text import read_document
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.read import PathLike, without_collections
from knapmatch.io.tables.past import Roles, load_past
from knapmatch.io.tables.people import members_by, people_in
from knapmatch.io.tables.single_tables import load_table
from knapmatch.learning.evaluation import Evaluation
from knapmatch.learning.learnt import Learnt, learnt_from
from knapmatch.learning.scoring import Scoring
from knapmatch.model.basics.ids import one_or_several
from knapmatch.model.basics.numbers import whole_number
from knapmatch.model.basics.types import FamilyId, Frame, Given, LocalityId
from knapmatch.model.basics.wording import quote
from knapmatch.model.errors import refusal
from knapmatch.report.model_page import model_page

MODEL_FILES = ("model.json", "model.html")


class OutcomeModel:
    """What `learn` and `read_model` give. ``docs/learning.md`` is its manual."""

    def __init__(self, learnt: Learnt) -> None:
        self._learnt = learnt

    @property
    def evaluation(self) -> Evaluation:
        """The `gain` for each person, its interval from `low` to `high`, and the gain that is `predicted`."""
        return self._learnt.evaluation

    @property
    def name(self) -> str:
        """The outcome and a fingerprint. Give it to a market as the setting ``scored_by``, for the record."""
        return self._learnt.name

    def scores(
        self,
        people: PathLike | Frame,
        combine: str = "sum",
        *,
        localities: Iterable[LocalityId] | None = None,
    ) -> dict[FamilyId, dict[LocalityId, float]]:
        """For each family and locality, the members' expected outcomes: their "sum", "mean" or "any".

        `people` has a row for each person. With no column of families, the rows are numbered from 0.
        The `localities` are by default those of the past; a new one is taken to be average.
        """
        log = ReadingLog()
        scoring = self._scoring(people, combine, log)
        wanted = self._learnt.localities if localities is None else list(localities)
        _warn([*log.notices, *scoring.notes(wanted)])
        return scoring.scores(wanted)

    def explain(
        self, people: PathLike | Frame, family: FamilyId, locality: LocalityId, combine: str = "sum"
    ) -> str:
        """A sentence on the traits that most raise and lower one family's score at a locality."""
        scoring = self._scoring(people, combine, ReadingLog())
        _warn(list(scoring.notes([locality])))
        return scoring.sentences(family, [locality])[0]

    def _scoring(self, people: Given, combine: str, log: ReadingLog) -> Scoring:
        table = load_table("people", people, log)
        family = table.headed(*filter(None, [self._learnt.family_column]), "family")
        if family is None:
            table.notice("there is no column of families, so each row is one, numbered from 0")
        traits = [trait.name for trait in self._learnt.traits]
        return Scoring(self._learnt, people_in(table, traits, members_by(table, family)), combine)

    def __repr__(self) -> str:
        return f"<Model {self.name}>"


def learn(
    past: PathLike | Frame,
    outcome: str = "employed",
    locality: str = "locality",
    family: str | None = "family",
    exclude: Sequence[str] | str = (),
    seed: int = 0,
    *,
    keep: Sequence[str] | str = (),
    chance: str | None = None,
    success: Sequence[str] | str = (),
) -> OutcomeModel:
    """Learn from past placements who does well where, and test that against their real outcomes.

    What was left out or assumed is given in one `UserWarning`.

    Parameters
    ----------
    past
        A pandas frame or a file, with a row for each person. Every other column is a trait.
    outcome, locality, family
        The headers of those columns. An outcome is yes or no, or a number of which more is better; a blank
        is unknown. With no column of families, each row is a family.
    exclude, keep
        Columns that may not be used; and those to use even if they look like an id, or like the outcome.
    seed
        For the folds.
    chance
        A column with each person's chance of being sent where they were. By default, it is estimated.
    success
        The outcomes that count as yes, if they are in other words, such as "Employed".

    Returns
    -------
    model
        It has ``scores(people)``, ``explain(people, family, locality)``, ``evaluation`` and ``name``.

    Raises
    ------
    InputError
        With the file, row and cause; or if there are too few people to learn from.

    Examples
    --------
    >>> import pandas as pd
    >>> import knapmatch as km
    >>> rows = [(job, town, (job == "fisher") == (town == "Port")) for job in ("fisher", "miner")
    ...         for town in ("Port", "Hill")] * 50
    >>> past = pd.DataFrame(rows, columns=["job", "locality", "employed"]).reset_index(names="family")
    >>> km.learn(past).evaluation.low > 0
    True
    """
    for name, value in ("outcome", outcome), ("locality", locality), ("family", family), ("chance", chance):
        if not isinstance(value, str) and (value is not None or name in ("outcome", "locality")):
            raise refusal(name, f"expected the header of a column, not {quote(value)}")
    roles = Roles(outcome, locality, family, _texts(exclude), _texts(keep), chance, _texts(success))
    log = ReadingLog()
    learnt = learnt_in(past, roles, whole_number("seed", seed), log)
    _warn([*log.notices, *learnt.notes])
    return OutcomeModel(learnt)


def learnt_in(past: Given, roles: Roles, seed: int, log: ReadingLog) -> Learnt:
    """Read past placements, and learn from them. What `log` is told may quote cells, so it is not stored."""
    import sklearn.linear_model  # noqa: F401  # so that the limit below reaches the libraries that it loads
    from threadpoolctl import threadpool_limits

    with without_collections():
        people = load_past(past, roles, log)
    with threadpool_limits(1):  # the matrices are narrow, and more threads only wait for each other
        return learnt_from(people, seed)


def read_model(path: PathLike) -> OutcomeModel:
    """Read a model that `write` or ``knapmatch learn`` stored.

    Parameters
    ----------
    path
        Its JSON file.

    Returns
    -------
    model
        As `learn` gave it.

    Raises
    ------
    InputError
        If the file is not a model, is damaged, or is of a later format.

    Examples
    --------
    >>> import knapmatch as km
    >>> km.write(km.synthetic("school"), "market.json")
    >>> km.read_model("market.json")  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    InputError: market.json: this is not a model; make one with knapmatch learn
    """
    return OutcomeModel(load_learnt(Path(path), ReadingLog()))


def load_learnt(path: Path, log: ReadingLog) -> Learnt:
    """Read and check a stored model. Of a folder, its ``model.json`` is taken."""
    path = path / MODEL_FILES[0] if path.is_dir() else path
    document = read_document(path, log)
    if document.get("kind") != "model":
        raise refusal(path, "this is not a model", cure="make one with knapmatch learn")
    if document.get("format_version") != 1:
        raise refusal(path, "this model is of a later format", cure="use the later release that wrote it")
    try:
        return Learnt.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "the whole"
        raise refusal(
            path, f"the model is damaged ({where}: {first['msg']})", cure="learn it again"
        ) from None


def learnt_of(model: OutcomeModel) -> Learnt:
    """What is behind a model, for the package's own use."""
    return model._learnt


def model_files(learnt: Learnt) -> dict[str, bytes]:
    """The contents of each of `MODEL_FILES`."""
    contents = (json.dumps(learnt.model_dump()) + "\n").encode(), model_page(learnt)
    return dict(zip(MODEL_FILES, contents, strict=True))


def _texts(given: Given) -> list[str]:
    return list(map(str, one_or_several(given)))


def _warn(notes: Sequence[str]) -> None:
    if notes:
        warnings.warn("\n".join(dict.fromkeys(notes)), stacklevel=3)
