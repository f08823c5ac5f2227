"""One self-contained HTML page, made of sections. Every text is escaped by the template."""

import datetime
import functools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from knapmatch._version import __version__
from knapmatch.model.basics.nouns import Nouns
from knapmatch.model.basics.types import Cell

if TYPE_CHECKING:
    import jinja2

# A longer table shows this many rows at a time, and is searched in full. Raising it slows the page's opening.
PAGE_ROWS = 1000
# A table with more rows than this is worth a search box. Raising it leaves more tables without one.
LONG_TABLE = 12
# Text that is aligned as a number: "1,200", "3.5% ±0.2%", "4 of 10" or "4 (no limit)".
_FIGURE = re.compile(r"[-+]?[\d.,]+%?( ±[\d.,]+%?| of [\d.,]+| \(no limit\))?")


@dataclass(frozen=True)
class Meter:
    """A table cell with a bar behind its text."""

    text: str
    share: float


@dataclass(frozen=True)
class Section:
    """A titled part of a page, which shows its paragraphs, its plots and a table."""

    title: str
    paragraphs: Sequence[str] = ()
    plots: Sequence[str] = ()  # SVG, from `plots`
    rows: Sequence[Sequence[Cell | Meter]] = ()  # the first is the header
    searchable: bool = False

    @property
    def numeric(self) -> list[bool]:
        """Say for each column whether it holds only figures. The first always counts as names."""
        columns = zip_longest(*self.rows[1 : PAGE_ROWS + 1])
        flags = [i > 0 and _are_figures(column) for i, column in enumerate(columns)]
        padding = [False] * len(self.rows[0])  # for headers that have no cells below them
        return flags + padding


def _are_figures(column: Iterable[Cell | Meter]) -> bool:
    shown = (value.text if isinstance(value, Meter) else cell(value) for value in column)
    texts = [text for text in shown if text]
    return bool(texts) and all(map(_FIGURE.fullmatch, texts))


def cell(value: Cell | Meter) -> Any:
    """Return the text that a table shows for a value. A `Meter` is left for the template to draw."""
    if isinstance(value, Meter):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return f"{value:,.0f}" if value.is_integer() else f"{value:,.3f}"
    return "" if value is None else str(value)


@functools.cache
def templates() -> "jinja2.Environment":
    """The package's HTML templates, which escape every text."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("knapmatch.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = cell
    environment.filters["texts"] = lambda rows: [list(map(cell, row)) for row in rows]
    environment.tests["meter"] = lambda value: isinstance(value, Meter)
    return environment


def render(
    title: str,
    lead: Sequence[str],
    sections: Sequence[Section],
    caveats: Sequence[str] = (),
    footer: str = "",
    nouns: Nouns | None = None,
) -> bytes:
    """Return the HTML of a page: the caveats first, then the sentences of `lead`, then the sections."""
    nouns = nouns or Nouns()
    page = (
        templates()
        .get_template("page.html")
        .render(
            title=title,
            lead=list(map(nouns.reworded, lead)),
            sections=[_in_words(section, nouns) for section in sections],
            caveats=list(map(nouns.reworded, caveats)),
            footer=footer,
            version=__version__,
            date="{0.day} {0:%B %Y}".format(datetime.date.today()),
            page_rows=PAGE_ROWS,
        )
    )
    return page.encode(errors="replace")


def _in_words(section: Section, nouns: Nouns) -> Section:
    paragraphs = list(map(nouns.reworded, section.paragraphs))
    rows = nouns.with_header(section.rows)
    return Section(nouns.reworded(section.title), paragraphs, section.plots, rows, section.searchable)
