"""The tables and pages for comparisons, frontiers and simulation studies."""

from collections.abc import Iterator, Mapping, Sequence

from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Cell, Frame
from knapmatch.model.basics.wording import SIMULATED, count, percent, plural, some
from knapmatch.model.market import Market, core_of
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import AnyMarket, kind_of
from knapmatch.model.results.figures import ranks
from knapmatch.model.results.solution import Solution
from knapmatch.report.compare import CERTIFICATES
from knapmatch.report.names import plain_chain
from knapmatch.report.page import Section, render
from knapmatch.report.plots import labelled_points, rank_curves

_CUT_SHORT = {"feasible": "cut short", "infeasible": "none exists", "unknown": "undecided"}
_TYPES = {
    "simulated type 1": "All families like the same localities.",
    "simulated type 2": "Each family has its own taste, unrelated to any other's.",
    "simulated type 3": "Each family likes the localities where it scores well, and has its own taste too.",
    "simulated type 4": "Each family likes the localities where its score is high, and those that all like.",
    "given": "These are the market's own preferences; only the lottery changes.",
}
_WEIGHTS = "The weights are on a family's score, on what all families like, and on its own taste."
_ENVY_COUNTS = ("envy", "strong_envy")
_TIE_BREAKERS = ("families_placed", "first_choice", "score")  # in this order, between equally good pipelines
_MEASURE_FORMATS = {"unused_capacity": ".1%", "mean_rank": ".2f"}

_Record = Mapping[str, Cell]  # a row of a frame, by the names of its columns


def records(frame: Frame) -> list[dict[str, Cell]]:
    """Return a frame's rows as dicts, with None for what is missing."""
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))


def comparison_tables(frame: Frame) -> tuple[Rows, Rows]:
    """Split the frame that `compare` gives into a table of figures and a table of envy and certificates."""
    rows = records(frame.reset_index())
    checks = [key for key in frame.columns if key in CERTIFICATES]
    figures = [key for key in frame.columns if key not in (*checks, "ranks", "status", *_ENVY_COUNTS)]
    fairness = [key for key in frame.columns if key in _ENVY_COUNTS] + checks

    def shown(row: _Record, key: str) -> Cell:
        if row[key] is None:
            return "undecided" if key in checks and row["families_placed"] is not None else None
        return percent(row[key]) if key == "unused_capacity" else row[key]

    def table(keys: list[str]) -> Rows:
        body = ([_name_with_status(row), *(shown(row, key) for key in keys)] for row in rows)
        return [["pipeline", *(key.replace("_", " ") for key in keys)], *body]

    return table(figures), table(fairness)


def _name_with_status(row: _Record) -> str:
    name: str = row["pipeline"]
    return name if row["status"] == "done" else f"{name} ({_CUT_SHORT[row['status']]})"


def _caveats(is_simulated: bool) -> list[str]:
    return [SIMULATED] if is_simulated else []


def comparison_page(market: AnyMarket, frame: Frame) -> bytes:
    """Return the HTML page for the frame that `compare` gives."""
    rows = records(frame.reset_index())
    figures, fairness = comparison_tables(frame)
    lead = [
        f"{count(len(rows), 'way', 'ways')} of placing the same {plural(kind_of(market).noun)}.",
        *_recommendations(rows),
    ]
    sections = [*_score_against_rank(rows), Section("Figures", rows=figures)]
    if len(fairness[0]) > 1:
        text = "Envy and strong envy count pairs of families."
        sections.append(Section("Fairness and efficiency", [text], rows=fairness))
    if skipped := frame.attrs.get("skipped"):
        sections.append(Section("Not applicable", rows=[["pipeline", "why"], *map(list, skipped.items())]))
    return render("Mechanisms compared", lead, sections, _caveats(kind_of(market).simulated))


def _recommendations(rows: Sequence[_Record]) -> Iterator[str]:
    """Name the best pipeline for each thing that might matter most to the reader."""
    placed = [row for row in rows if row.get("families_placed") is not None]
    fair = [row for row in placed if row.get("envy_free")]
    for need, among, key in (
        ("the score matters most", placed, "score"),
        ("first choices matter most", placed, "first_choice"),
        ("placing as many as possible matters most", placed, "families_placed"),
        ("no priority may be overridden", fair, "families_placed"),
    ):
        if known := [row for row in among if row.get(key) is not None]:
            best = max(known, key=lambda row: [row.get(each) or 0 for each in (key, *_TIE_BREAKERS)])
            yield f"If {need}, choose {plain_chain(best['pipeline'])}: {_in_figures(best)}."


def _in_figures(row: _Record) -> str:
    wording = {
        "families_placed": "{:,.0f} placed",
        "score": "a score of {:,.2f}",
        "first_choice": "{:,.0f} at their first choice",
    }
    return ", ".join(text.format(row[key]) for key, text in wording.items() if row.get(key) is not None)


def _score_against_rank(rows: Sequence[_Record]) -> Iterator[Section]:
    has_scores = any(row.get("score") is not None for row in rows)
    key = "score" if has_scores else "families_placed"
    title = "total score" if has_scores else "number placed"
    drawn = [row for row in rows if row.get("mean_rank") is not None]
    if drawn:
        points = [(row["pipeline"], row["mean_rank"], row[key]) for row in drawn]
        text = (
            "Higher and further left is better. A mean rank counts only those at a place that they "
            "listed, so see the figures too."
        )
        plot = labelled_points(points, "mean rank (lower is better)", title)
        yield Section(f"{title.capitalize()} against rank", [text], [plot])


def frontier_records(market: AnyMarket, points: Sequence[Solution]) -> list[dict[str, Cell]]:
    """Return a record for each point of a frontier: its floor, its figures and what is proved of it."""
    keys = "score", "families_placed", "first_choice", "mean_rank"
    result = []
    for number, point in enumerate(points, 1):
        figures = {} if point.matching is None else kind_of(market).figures(point.matching)
        record = {
            "point": number,
            "floor": point.details["floor"],
            **{key: figures.get(key) for key in keys},
            "sum_of_ranks": point.objective,
            "bound": point.bound,
            "gap": point.gap,
            "status": point.status,
        }
        result.append(record)
    return result


def frontier_table(rows: Sequence[_Record]) -> Rows:
    """Return the records of a frontier as a table, with the gap and the status put in words."""
    keys = [key for key in rows[0] if key not in ("bound", "gap", "status")] if rows else []
    body = ([*(row[key] for key in keys), _proved(row)] for row in rows)
    return [[*(key.replace("_", " ") for key in keys), "proved"], *body]


def _proved(row: _Record) -> str:
    if row["gap"] is None:
        return "none exists" if row["status"] == "infeasible" else "undecided"
    return f"within {percent(row['gap'])}" if row["gap"] else "optimal"


def frontier_page(market: Market, rows: Sequence[_Record], default: Matching | None = None) -> bytes:
    """Return the HTML page of a frontier. `default` is the matching that `run` gives, to be marked on it."""
    found = sorted((row for row in rows if row["score"] is not None), key=lambda row: row["score"])
    widest = max((row["gap"] or 0 for row in found), default=0)
    quality = f"within {percent(widest)} of the best" if widest else "the best"
    if any(row["gap"] is None for row in found):
        quality = "the best found"
    lead = [
        f"Each point is {quality} that families can do by their own ranks while the total score stays "
        f"above a floor."
    ]
    sections = []
    if found:
        low = found[0]
        high = found[-1]
        lead.append(
            f"From point {high['point']} to point {low['point']}, the score goes from "
            f"{high['score']:,.2f} to {low['score']:,.2f}, and first choices from "
            f"{high['first_choice']:,} to {low['first_choice']:,}."
        )
        points = [(str(row["point"]), row["score"], row["sum_of_ranks"]) for row in found]
        marked = None
        if default is not None:
            core = core_of(market)
            figures = kind_of(market).figures(default)
            sum_of_ranks = float(ranks(core, core.assignment(default)).sum())
            marked = ("the default run", figures["score"], sum_of_ranks)
            lead.append(
                f"The default run, marked with a diamond, scores {figures['score']:,.2f} with "
                f"{count(figures['first_choice'], 'first choice')}."
            )
        plot = labelled_points(
            points, "total score", "sum of ranks (lower is better)", joined=True, marked=marked
        )
        sections.append(Section("Score against ranks", plots=[plot]))
    text = (
        f"In the sum of ranks, a first choice counts 1 and an unplaced family {len(market.localities) + 1}. "
        "Each point's matching is in its own file."
    )
    sections.append(Section("Points", [text], rows=frontier_table(rows)))
    return render("Score and preferences", lead, sections, _caveats(kind_of(market).simulated))


def study_tables(table: Frame) -> dict[str, Rows]:
    """Return a table for each preference type, of each pipeline's means and their standard errors."""
    result: dict[str, Rows] = {}
    measures = list(dict.fromkeys(table["measure"]))
    for kind, part in table.groupby("preferences", sort=False):
        result[kind] = [["pipeline", *(measure.replace("_", " ") for measure in measures)]]
        for name, rows in part.groupby("pipeline", sort=False):
            cells = {row["measure"]: _estimate(row) for row in records(rows)}
            result[kind].append([name, *map(cells.get, measures)])
    return result


def _estimate(row: _Record) -> str:
    """Format a mean, with its standard error if it has one."""
    style = _MEASURE_FORMATS.get(row["measure"], ",.1f")
    mean = f"{row['mean']:{style}}"
    if row["standard_error"] is None:
        return mean
    return f"{mean} ±{row['standard_error']:{style}}"


def _findings(part: Frame) -> list[str]:
    """Say which pipelines did best and worst on each main measure, under one preference type."""
    found = []
    for measure, best, worst in (
        ("first_choice", "the most first choices", "the fewest"),
        ("score", "the highest score", "the lowest"),
        ("families_placed", "the most places", "the fewest"),
    ):
        means = part[part["measure"] == measure].set_index("pipeline")["mean"]
        if len(means) and means.max() > means.min():
            leaders = some(means.index[means == means.max()])
            found.append(
                f"{leaders} gave {best} ({means.max():,.1f}), and {means.idxmin()} {worst} "
                f"({means.min():,.1f})."
            )
    return found


def study_page(table: Frame, by_rank: Frame, simulated: bool) -> bytes:
    """Return the HTML page of a study, from its table of means and its counts of families by rank."""
    sections = []
    for kind, rows in study_tables(table).items():
        pipelines = by_rank[by_rank["preferences"] == kind].groupby("pipeline", sort=False)
        curves = {name: counts["families"].tolist() for name, counts in pipelines}
        text = [_TYPES.get(kind, _WEIGHTS), *_findings(table[table["preferences"] == kind])]
        plots = [rank_curves(curves, "mean number of families")] if curves else []
        sections.append(Section(f"Preferences: {kind}", text, plots, rows))
    lead = [f"Means over {count(int(table['rounds'].max()), 'round')}, with their standard errors."]
    for kind, part in table.groupby("preferences", sort=False):
        if found := _findings(part):
            lead.append(f"With {kind} preferences: {' '.join(found)}")
    return render("Simulation study", lead, sections, _caveats(simulated))
