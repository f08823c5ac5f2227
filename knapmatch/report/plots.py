"""Plots as SVG text, to be set inside a page."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import accumulate
from textwrap import fill
from typing import Any

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "knapmatch",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e5e9ee",
}
_COLOURS = ("#1f5f99", "#d9822b", "#3a9460", "#b8434e", "#7a5fa8", "#8a6d3b", "#4aa3b5", "#777777")
_DASHES = ("-", "--", ":")
_RANKS_SHOWN = 12
_NEAR = 0.02, 0.03  # shares of a plot's width and height, within which labels would overlap

Point = tuple[str, float, float]


@contextmanager
def _drawing(svg: list[str], height: float = 3.0) -> Iterator[Any]:
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(8.5, height), layout="constrained")
        axes = figure.subplots()
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        yield axes
        text = io.StringIO()
        figure.savefig(
            text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
        )
    svg.append(text.getvalue()[text.getvalue().index("<svg") :])


def rank_bars(series: Sequence[tuple[str, Sequence[float]]], who: str) -> str:
    """How many got each choice, after each step."""
    svg: list[str] = []
    shown = min(_RANKS_SHOWN, max(len(ranks) for _, ranks in series))
    with _drawing(svg) as axes:
        for i, (name, ranks) in enumerate(series):
            heights = [*(list(ranks) + [0] * shown)[: shown - 1], sum(ranks[shown - 1 :])]
            places = [rank + 0.8 * ((i + 0.5) / len(series) - 0.5) for rank in range(shown)]
            axes.bar(
                places, heights, 0.8 / len(series), label=name, color=_COLOURS[(len(series) - 1 - i) % 8]
            )
        more = "+" * any(len(ranks) > shown for _, ranks in series)
        axes.set_xticks(range(shown), [*map(str, range(1, shown)), f"{shown}{more}"])
        axes.set(xlabel="choice", ylabel=who)
        axes.grid(False, axis="x")
        axes.legend(frameon=False)
    return svg[0]


def curves(series: Mapping[str, Sequence[float]], x: str, y: str) -> str:
    """Each series is drawn from 1 onwards."""
    svg: list[str] = []
    with _drawing(svg, max(3.2, 0.2 * len(series))) as axes:
        for i, (name, values) in enumerate(series.items()):
            style = {"color": _COLOURS[i % 8], "marker": "." if len(values) < 30 else "", "label": name}
            axes.plot(range(1, len(values) + 1), values, _DASHES[i % 3], **style)
        axes.set(xlabel=x, ylabel=y, ylim=(0, None))
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return svg[0]


def rank_curves(series: Mapping[str, Sequence[float]], who: str) -> str:
    """How many got each choice or a better one."""
    longest = max([1, *map(len, series.values())])
    totals = {
        name: list(accumulate([*ranks, *[0] * (longest - len(ranks))])) for name, ranks in series.items()
    }
    return curves(totals, "this choice or better", who)


def labelled_points(
    points: Sequence[Point], x: str, y: str, joined: bool = False, marked: Point | None = None
) -> str:
    """Unless they are `joined`, points are numbered and named in a key, and those that touch share a number.

    One that is `marked` is drawn apart from the rest.
    """
    svg: list[str] = []
    _, across, up = zip(*points, strict=True)
    width, height = (max(values) - min(values) or 1 for values in (across, up))
    labels: dict[tuple[float, float], list[str]] = {}
    for name, a, b in points:
        near = (
            place
            for place in labels
            if abs(place[0] - a) < _NEAR[0] * width and abs(place[1] - b) < _NEAR[1] * height
        )
        labels.setdefault((a, b) if joined else next(near, (a, b)), []).append(name)
    with _drawing(svg, 3.8 if joined else max(3.8, 0.2 * len(points))) as axes:
        axes.locator_params(axis="x", integer=False)
        axes.plot(across, up, "o-" if joined else "o", color=_COLOURS[0])
        for number, (place, names) in enumerate(labels.items(), 1):
            text = "; ".join(names) if joined else str(number)
            axes.annotate(text, place, xytext=(-4, 5), textcoords="offset points", fontsize=8, ha="right")
            if not joined:
                axes.plot(
                    [], [], " ", label=fill(f"{number}: {'; '.join(names)}", 44, subsequent_indent="\xa0" * 4)
                )
        if not joined:
            axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), handlelength=0, fontsize=8)
        if marked:
            axes.plot(*marked[1:], "D", color=_COLOURS[1])
            axes.annotate(
                marked[0], marked[1:], xytext=(-7, 5), textcoords="offset points", fontsize=8, ha="right"
            )
        axes.set(xlabel=x, ylabel=y)
        axes.margins(0.08, 0.12)
    return svg[0]
