"""The notice that tells one family its place, from a template that the user can reword or translate."""

import datetime
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from importlib import resources
from typing import NamedTuple

from knapmatch.model.basics.numbers import plain
from knapmatch.model.basics.rows import Rows, from_columns, text_or_blank
from knapmatch.model.basics.types import Assignment, Cell, FamilyId, LocalityId
from knapmatch.model.basics.wording import hint, quote
from knapmatch.model.errors import Problems, in_line
from knapmatch.model.indexed.core import Core
from knapmatch.report.page import templates
from knapmatch.report.standings import REASONS, Standing, standings

_HEADINGS = ("title", "placed", "waiting", "house", "rank", "by hand", "transferred", *REASONS)
_FIELDS = ("family", "locality", "house", "rank", "date", "details")
_FIELD = re.compile(r"\{([^{}]*)\}")


class Addressee(NamedTuple):
    """All that the papers say of one family."""

    family: FamilyId
    locality: LocalityId  # None while it waits
    house: str | None
    size: Mapping[str, float]
    columns: Mapping[str, Cell]
    standing: Standing
    how: str  # "by hand", "transferred", or nothing
    date: str  # on which that was decided


def addressees(core: Core, assignment: Assignment, by_hand: Collection[int] = ()) -> list[Addressee]:
    """The families of a feasible assignment, as it is decided today."""
    spec = core.spec
    matching = core.matching(assignment)
    return [
        Addressee(
            family := spec.families[index],
            matching[family],
            text_or_blank(matching.houses.get(family)),
            {name: plain(core.space.exact_size(index, d)) for d, name in enumerate(spec.dimensions)},
            {title: cells[index] for title, cells in spec.family_columns.items() if index in cells},
            standing,
            "by hand" if index in by_hand else "",
            datetime.date.today().isoformat(),
        )
        for index, standing in standings(core, assignment).items()
    ]


def arrival_rows(families: Sequence[Addressee]) -> Rows:
    """A table of some families, with their places, their sizes and the user's own columns."""
    columns: list[tuple[str, list[Cell]]] = [
        ("family", [str(each.family) for each in families]),
        ("locality", [text_or_blank(each.locality) for each in families]),
        ("decided on", [each.date for each in families]),
    ]
    if any(each.house for each in families):
        columns.append(("house", [each.house for each in families]))
    for name in dict.fromkeys(name for each in families for name in each.size):
        columns.append((name, [each.size[name] for each in families]))
    for title in dict.fromkeys(title for each in families for title in each.columns):
        columns.append((title, [each.columns.get(title) for each in families]))
    return from_columns(columns)


def usual_template() -> str:
    """The text of the notice, before the user rewords it."""
    return (resources.files("knapmatch.report") / "templates/notice.txt").read_text("utf-8")


class Template:
    """The parts of a notice by their headings. `columns` are the user's own, or None if any may turn up."""

    def __init__(self, text: str, columns: Collection[str] | None) -> None:
        problems = Problems()
        parts: dict[str, list[str]] = {}
        lines: list[str] = []
        for number, line in enumerate(text.lstrip("\ufeff").splitlines(), 1):
            where = in_line("the notice's template", number)
            if heading := re.fullmatch(r"\[(.*)\]", line.strip()):
                if heading[1] not in _HEADINGS:
                    problems.add(
                        where, f"there is no heading {quote(heading[1])}{hint(heading[1], _HEADINGS)}"
                    )
                lines = parts.setdefault(heading[1], [])
            elif not line.startswith("#"):
                lines.append(line)
                for name in _FIELD.findall(line) if columns is not None else ():
                    if name not in (known := [*_FIELDS, *(columns or ())]):
                        problems.add(
                            where, f"there is nothing called {quote(name)} to fill in{hint(name, known)}"
                        )
        for name in (name for name in _HEADINGS if name not in parts):
            problems.add("the notice's template", f"the heading [{name}] is missing", "missing")
        problems.check()
        self._parts = {name: "\n".join(own).strip() for name, own in parts.items()}

    def notice(self, addressee: Addressee) -> tuple[str, list[str]]:
        """The title and the paragraphs of one family's notice."""
        own = (addressee.family, addressee.locality, addressee.house, addressee.standing.rank, addressee.date)
        fields = {**addressee.columns, **dict(zip(_FIELDS, own, strict=False))}
        fields["details"] = "\n".join(filter(None, self._details(addressee, fields)))
        text = self._filled("waiting" if addressee.locality is None else "placed", fields)
        return self._filled("title", fields), list(filter(None, map(str.strip, re.split(r"\n\s*\n", text))))

    def _details(self, addressee: Addressee, fields: Mapping[str, Cell]) -> Iterator[str]:
        yield from (self._filled(name, fields) for name in ("house", "rank") if fields[name] is not None)
        if addressee.how:
            yield self._filled(addressee.how, fields)
        for locality, reason in addressee.standing.passed_over:
            yield self._filled(reason, {**fields, "locality": locality})

    def _filled(self, heading: str, fields: Mapping[str, Cell]) -> str:
        return _FIELD.sub(lambda name: text_or_blank(fields.get(name[1])) or "", self._parts[heading])


def notices_page(notices: Sequence[tuple[str, list[str]]]) -> bytes:
    """One HTML file, in which each notice is printed on a page of its own."""
    return templates().get_template("notices.html").render(notices=notices).encode(errors="replace")
