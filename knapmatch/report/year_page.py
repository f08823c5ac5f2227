"""The page of a backtest."""

from knapmatch.model.basics.rows import Rows
from knapmatch.model.basics.types import Frame
from knapmatch.model.basics.wording import count
from knapmatch.report.page import Section, render
from knapmatch.report.plots import curves, labelled_points
from knapmatch.report.study_pages import records

_PREDICTED = (
    "The scores on this page are predicted scores, not measured employment. "
    "They do not show what happened to any family."
)
_ABOUT = {
    "look ahead": "charges each batch for the room that later families would want",
    "look ahead, even pace": "does the same, and keeps each locality near a steady intake",
    "greedy": "gives each batch its best score",
    "proportional": "gives each batch its best score within an even share of the quota that is left",
    "hindsight": "knows the whole year in advance, so no policy can do better",
}


def backtest_rows(frame: Frame) -> Rows:
    """Return the frame that `backtest` gives as a table of rounded figures, with a row for each policy."""
    rows = (
        [
            row["policy"],
            round(row["score"], 2),
            f"{row['share_of_hindsight']:.1%}",
            round(row["people_placed"], 1),
            f"{row['unevenness']:.1%}",
        ]
        for row in records(frame.reset_index())
    )
    return [["policy", "score", "share of hindsight", "people placed", "unevenness"], *rows]


def backtest_page(frame: Frame, rounds: int) -> bytes:
    """Return the HTML page of a backtest that was averaged over `rounds` orders of arrival."""
    shares = frame["share_of_hindsight"].drop("hindsight", errors="ignore").items()
    lead = [f"Share of the score that hindsight reaches, over {count(rounds, 'random order')} of arrival:"]
    lead += [f"{name.capitalize()}: {share:.1%}." for name, share in shares]
    about = [f"{name.capitalize()} {_ABOUT[name]}." for name in frame.index]
    about.append(
        "Unevenness is the share of the year's people by which localities were ahead of or behind a "
        "steady intake, on average."
    )
    points = [(name, 100 * row["unevenness"], row["score"]) for name, row in frame.iterrows()]
    through_the_year = curves(frame.attrs["scores"], "batch", "total score so far")
    against_evenness = labelled_points(points, "unevenness, % (lower is steadier)", "total score")
    sections = [
        Section("Policies", about, rows=backtest_rows(frame)),
        Section("Score through the year", plots=[through_the_year]),
        Section("Score against evenness", plots=[against_evenness]),
    ]
    return render("A year replayed", lead, sections, caveats=[_PREDICTED])
