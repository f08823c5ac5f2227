"""Plots as SVG text, to be set inside a page."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import accumulate
from textwrap import fill
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
_NO_METADATA = {"Date": None, "Creator": None, "Format": None, "Type": None}  # so equal plots are equal text

_WIDTH = 8.5  # inches; the page scales a plot to fit, so raising it makes the text smaller
_KEY_LINE_HEIGHT = 0.2  # inches for each entry of a key; raising it makes plots with long keys taller
_KEY_LINE_LENGTH = 44  # characters in a line of a key; raising it leaves less width for the plot
_RANKS_SHOWN = 12  # later choices share the last bar; raising it gives more and thinner bars
_BARS_WIDTH = 0.8  # the share of a choice's width that its bars fill; raising it closes the gaps
_MARKERS_BELOW = 30  # a curve with fewer points has a dot on each; raising it dots longer curves
# Points within these shares of a plot's width and height share a label. Raising them merges more labels.
_NEAR_ACROSS = 0.02
_NEAR_UP = 0.03

Point = tuple[str, float, float]  # a name, x and y
_Labels = dict[tuple[float, float], list[str]]  # the names to show at each position


@contextmanager
def _drawing(svg: list[str], height: float = 3.0) -> Iterator["Axes"]:
    """Give axes to draw on, and afterwards append the finished plot to `svg`."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        axes = figure.subplots()
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        yield axes
        file = io.StringIO()
        figure.savefig(file, format="svg", metadata=_NO_METADATA)
    text = file.getvalue()
    svg.append(text[text.index("<svg") :])


def _colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def _padded(counts: Sequence[float], length: int) -> list[float]:
    """Return the counts, with zeros added if they are fewer than `length`."""
    return [*counts, *[0] * (length - len(counts))]


def rank_bars(series: Sequence[tuple[str, Sequence[float]]], who: str) -> str:
    """Draw how many got each choice, with a bar for each named series. `who` labels the counts."""
    svg: list[str] = []
    longest = max(len(ranks) for _, ranks in series)
    shown = min(_RANKS_SHOWN, longest)
    with _drawing(svg) as axes:
        for i, (name, ranks) in enumerate(series):
            heights = [*_padded(ranks, shown)[: shown - 1], sum(ranks[shown - 1 :])]
            offset = _BARS_WIDTH * ((i + 0.5) / len(series) - 0.5)
            places = [rank + offset for rank in range(shown)]
            colour = _colour(len(series) - 1 - i)  # the last series, which is the result, takes the first
            axes.bar(places, heights, _BARS_WIDTH / len(series), label=name, color=colour)
        last_tick = f"{shown}+" if longest > shown else str(shown)
        axes.set_xticks(range(shown), [*map(str, range(1, shown)), last_tick])
        axes.set(xlabel="choice", ylabel=who)
        axes.grid(False, axis="x")
        axes.legend(frameon=False)
    return svg[0]


def curves(series: Mapping[str, Sequence[float]], x: str, y: str) -> str:
    """Draw a line for each series, with its values at 1, 2, 3 and so on. `x` and `y` label the axes."""
    svg: list[str] = []
    with _drawing(svg, height=max(3.2, _KEY_LINE_HEIGHT * len(series))) as axes:
        for i, (name, values) in enumerate(series.items()):
            dashes = _DASHES[i % len(_DASHES)]
            marker = "." if len(values) < _MARKERS_BELOW else ""
            axes.plot(range(1, len(values) + 1), values, dashes, color=_colour(i), marker=marker, label=name)
        axes.set(xlabel=x, ylabel=y, ylim=(0, None))
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return svg[0]


def rank_curves(series: Mapping[str, Sequence[float]], who: str) -> str:
    """Draw how many got each choice or a better one, with a line for each series."""
    longest = max([1, *map(len, series.values())])
    totals = {name: list(accumulate(_padded(ranks, longest))) for name, ranks in series.items()}
    return curves(totals, "this choice or better", who)


def labelled_points(
    points: Sequence[Point], x: str, y: str, joined: bool = False, marked: Point | None = None
) -> str:
    """Draw named points. `x` and `y` label the axes.

    Points that are `joined` lie on a line, with their names beside them. Otherwise they are numbered and
    named in a key, and those that touch share a number. The point `marked` is drawn as a diamond.
    """
    svg: list[str] = []
    _, across, up = zip(*points, strict=True)
    labels = _labels(points, merge_near=not joined)
    key_lines = 0 if joined else len(points)
    with _drawing(svg, height=max(3.8, _KEY_LINE_HEIGHT * key_lines)) as axes:
        axes.locator_params(axis="x", integer=False)
        axes.plot(across, up, "o-" if joined else "o", color=_COLOURS[0])
        if joined:
            for place, names in labels.items():
                _annotate(axes, "; ".join(names), place)
        else:
            _number_with_key(axes, labels)
        if marked:
            name, marked_x, marked_y = marked
            axes.plot(marked_x, marked_y, "D", color=_COLOURS[1])
            _annotate(axes, name, (marked_x, marked_y), left=7)
        axes.set(xlabel=x, ylabel=y)
        axes.margins(0.08, 0.12)
    return svg[0]


def _labels(points: Sequence[Point], merge_near: bool) -> _Labels:
    """Gather the names of points that coincide, or with `merge_near` of those that nearly do."""
    _, across, up = zip(*points, strict=True)
    near_x = _NEAR_ACROSS * (max(across) - min(across) or 1)
    near_y = _NEAR_UP * (max(up) - min(up) or 1)
    labels: _Labels = {}
    for name, x, y in points:
        place = (x, y)
        if merge_near:
            near = (other for other in labels if abs(other[0] - x) < near_x and abs(other[1] - y) < near_y)
            place = next(near, place)
        labels.setdefault(place, []).append(name)
    return labels


def _annotate(axes: "Axes", text: str, place: tuple[float, float], left: int = 4) -> None:
    """Write text just above a place, ending `left` points to the left of it."""
    axes.annotate(text, place, xytext=(-left, 5), textcoords="offset points", fontsize=8, ha="right")


def _number_with_key(axes: "Axes", labels: _Labels) -> None:
    """Number each place, and list the names for each number beside the plot."""
    for number, (place, names) in enumerate(labels.items(), 1):
        _annotate(axes, str(number), place)
        entry = fill(f"{number}: {'; '.join(names)}", _KEY_LINE_LENGTH, subsequent_indent="\xa0" * 4)
        axes.plot([], [], " ", label=entry)  # draws nothing, and adds a line to the key
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1), handlelength=0, fontsize=8)
