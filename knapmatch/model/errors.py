"""The one error that bad input raises, and the fields of each problem in it."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple, Self, TypeVar, cast

from knapmatch.model.basics.wording import hint, quote, some

_SHOWN = 50  # problems that an error's text lists; the rest are only counted


ProblemKind = Literal["invalid", "unknown_id", "duplicate", "missing", "infeasible", "ambiguous"]


class Place(NamedTuple):
    """Where a problem is: a file, a sheet or an argument, and the part of it."""

    table: str
    keys: tuple[object, ...] = ()  # the way into an argument, as in scores['Amin']['Kent']
    rows: tuple[int, ...] = ()
    column: str | int | None = None
    counted_in: Literal["row", "line"] = "row"

    def at(self, key: object) -> "Place":
        """Return the place one key further into the argument."""
        return self._replace(keys=(*self.keys, key))

    def __str__(self) -> str:
        text = self.table + "".join(f"[{key!r}]" for key in self.keys)
        if self.rows:
            text += f", {self.counted_in}{'s' if len(self.rows) > 1 else ''} {some(self.rows)}"
        return text if self.column is None else f"{text}, column {quote(self.column)}"


Where = Place | str | os.PathLike[str]


def in_row(table: object, row: int, column: str | int | None = None) -> Place:
    """Return the place of a row in a table, or of one cell of it."""
    return Place(str(table), rows=(row,), column=column)


def in_line(file: object, line: int, column: int | None = None) -> Place:
    """Return the place of a line in a text file."""
    return Place(str(file), rows=(line,), column=column, counted_in="line")


class InputProblem(str):
    """One thing wrong with the input. It is the sentence that its fields make.

    Code that acts on a problem reads the fields, never the sentence.
    """

    place: Place | None
    cause: str
    kind: ProblemKind
    ids: tuple[object, ...]  # those that it is about
    cure: str | None

    def __new__(
        cls,
        where: Where | None,
        cause: str,
        kind: ProblemKind = "invalid",
        ids: Iterable[object] = (),
        cure: str | None = None,
    ) -> Self:
        place = where if where is None or isinstance(where, Place) else Place(str(where))
        sentence = cause if place is None else f"{place}: {cause}"
        if cure:
            sentence += f" {cure}" if cause.endswith((".", "?")) else f"; {cure}"
        problem = super().__new__(cls, sentence)
        problem.place = place
        problem.cause = cause
        problem.kind = kind
        problem.cure = cure
        problem.ids = tuple(ids)
        if not problem.ids and place:
            problem.ids = place.keys[:1]
        return problem

    @property
    def table(self) -> str | None:
        """The file, sheet or argument that the problem is in, if that is known."""
        return self.place.table if self.place else None

    @property
    def row(self) -> int | None:
        """The first row or line that the problem is in, if that is known."""
        return self.place.rows[0] if self.place and self.place.rows else None

    @property
    def column(self) -> str | int | None:
        """The column that the problem is in, if that is known."""
        return self.place.column if self.place else None

    @property
    def id(self) -> object:
        """The first id that the problem is about, if there is one."""
        return self.ids[0] if self.ids else None

    def moved_to(self, where: Where) -> "InputProblem":
        """The same problem, at the place in a file that its argument came from."""
        return InputProblem(where, self.cause, self.kind, self.ids, self.cure)

    def within(self, file: Where) -> "InputProblem":
        """The same problem, in the file that holds its argument."""
        cause = self.cause if self.place is None else f"{self.place}: {self.cause}"
        return InputProblem(file, cause, self.kind, self.ids, self.cure)

    def __reduce__(self) -> tuple[object, ...]:
        return InputProblem, (self.place, self.cause, self.kind, self.ids, self.cure)


class InputError(ValueError):
    """Input that cannot be used.

    Parameters
    ----------
    problems
        One sentence, or several.

    Attributes
    ----------
    problems
        Every cause found. Each is a sentence, and also has the fields ``kind``, ``table``, ``row``,
        ``column``, ``id`` and ``cure``. A field that does not apply is None.

    Examples
    --------
    >>> import knapmatch as km
    >>> try:
    ...     km.Market({"Amin": 1}, {"Kent": 1}, pinned={"Amin": "Erie"})
    ... except km.InputError as error:
    ...     (problem,) = error.problems
    >>> problem.kind, problem.table, problem.id
    ('unknown_id', 'pinned', 'Erie')
    """

    def __init__(self, problems: str | Sequence[str]) -> None:
        given = (problems,) if isinstance(problems, str) else problems
        self.problems = tuple(p if isinstance(p, InputProblem) else InputProblem(None, p) for p in given)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [f"{len(self.problems)} problems:", *(f"- {p}" for p in self.problems[:_SHOWN])]
        if len(self.problems) > _SHOWN:
            lines.append(f"- and {len(self.problems) - _SHOWN} more")
        return "\n".join(lines)


def refusal(
    where: Where | None,
    cause: str,
    kind: ProblemKind = "invalid",
    ids: Iterable[object] = (),
    cure: str | None = None,
) -> InputError:
    """Make the `InputError` for a single problem. The caller raises it."""
    return InputError(InputProblem(where, cause, kind, ids, cure))


class Problems(list[str]):
    """Causes gathered so that the user hears of them all at once."""

    def add(
        self,
        where: Where | None,
        cause: str,
        kind: ProblemKind = "invalid",
        ids: Iterable[object] = (),
        cure: str | None = None,
    ) -> None:
        """Note one problem, to be raised by `check`."""
        self.append(InputProblem(where, cause, kind, ids, cure))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note an `InputError` raised inside, and carry on."""
        try:
            yield
        except InputError as error:
            self.extend(error.problems)

    def check(self) -> None:
        """Raise an `InputError` with each distinct problem noted, if there are any."""
        if self:
            raise InputError(list(dict.fromkeys(self)))


_Choice = TypeVar("_Choice", bound=str)


def choose(option: str, value: object, choices: Collection[_Choice]) -> _Choice:
    """Return `value` if it is one of `choices`, and otherwise refuse it."""
    if not isinstance(value, str) or value not in choices:
        raise refusal(
            None,
            f"{option} cannot be {quote(value)}{hint(value, choices)}",
            cure=f"choose from {', '.join(choices)}",
        )
    return cast(_Choice, value)
