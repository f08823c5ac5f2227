"""One self-contained HTML page, made of sections. Every text is escaped by the template."""

import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from knapmatch._version import __version__

PAGE_ROWS = 1000  # a longer table shows this many at a time, and is searched in full
_FIGURE = re.compile(r"[-+]?[\d.,]+%?( ±[\d.,]+%?| of [\d.,]+| \(no limit\))?")


@dataclass(frozen=True)
class Meter:
    """A table cell with a bar behind its text."""

    text: str
    share: float


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    plots: Sequence[str] = ()  # SVG, from `plots`
    rows: Sequence[Sequence[Any]] = ()  # the first is the header
    searchable: bool = False

    @property
    def numeric(self) -> list[bool]:
        """For each column: does it hold only figures? The first holds names."""
        columns = zip_longest(*self.rows[1 : PAGE_ROWS + 1])
        return [i > 0 and _are_figures(column) for i, column in enumerate(columns)] + [False] * len(
            self.rows[0]
        )


def _are_figures(column: Iterable[Any]) -> bool:
    texts = [text for value in column if (text := value.text if isinstance(value, Meter) else cell(value))]
    return bool(texts) and all(map(_FIGURE.fullmatch, texts))


def cell(value: Any) -> Any:
    """A value as a table shows it."""
    if isinstance(value, Meter):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if value != value else f"{value:,.0f}" if value.is_integer() else f"{value:,.3f}"
    return "" if value is None else str(value)


def render(
    title: str,
    lead: Sequence[str],
    sections: Sequence[Section],
    caveats: Sequence[str] = (),
    footer: str = "",
) -> bytes:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("knapmatch.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["cell"] = cell
    environment.filters["texts"] = lambda rows: [list(map(cell, row)) for row in rows]
    environment.tests["meter"] = lambda value: isinstance(value, Meter)
    page = environment.get_template("page.html").render(
        title=title,
        lead=lead,
        sections=sections,
        caveats=caveats,
        footer=footer,
        version=__version__,
        date="{0.day} {0:%B %Y}".format(datetime.date.today()),
        page_rows=PAGE_ROWS,
    )
    return page.encode(errors="replace")
