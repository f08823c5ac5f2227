"""Where an example in a release's manual is expected to differ today, and why.

Each entry is about one example, and gives the text that now stands for some of its text. The example must
then pass as usual, with the exit status that it had. So a refusal of what worked cannot be listed here.
"""

from typing import NamedTuple

TITLE_NOTE = "note: arrivals.csv, row 1: skipped a title above the header ('Arrivals in March').\n"
TOTAL_NOTE = "note: arrivals.csv, row 5: skipped a total row ('Total').\n"


class Difference(NamedTuple):
    releases: tuple[str, ...]
    page: str
    example: str  # its first line
    then: str
    now: str
    reason: str


class Reworded(Difference):
    """The example prints something else."""


class Moved(Difference):
    """The example imports a private module, which now has another name."""


DIFFERENCES = [
    Moved(
        ("29dba5e",),
        "docs/architecture.md",
        "from knapmatch.mechanisms.proposing import Rule, defer",
        then="mechanisms.proposing",
        now="mechanisms.deferred.proposing",
        reason="This private module, which the page showed to contributors, moved into its engine's folder.",
    ),
    Reworded(
        ("29dba5e",),
        "docs/certificates.md",
        "knapmatch stable market.json",
        then="has none.\nThe closest matching",
        now="has none. One exists with one more place ...\nThe limits are: ...\nThe closest matching",
        reason="A summary now names the limits, and the extra room that would give a stable matching.",
    ),
    Reworded(
        ("29dba5e", "77abb61"),
        "docs/files.md",
        "knapmatch run march.toml",
        then=TITLE_NOTE + TOTAL_NOTE,
        now=TOTAL_NOTE + TITLE_NOTE,
        reason="The same two notes come in the other order.",
    ),
    Reworded(
        ("29dba5e",),
        "docs/optimising.md",
        "km.optimise(market, place_all=True).reason",
        then="It is impossible to place 2 families (Amin, Cruz) in the room open to them (Kent).",
        now="... It is impossible to place all of Amin, Cruz at once in the room open to them (Kent, ...).",
        reason="The reason now also says by how much the room is short.",
    ),
    Reworded(
        ("29dba5e",),
        "docs/walkthrough.md",
        "knapmatch run cohort --out out",
        then="(314 of 316 people).\n  Total score 101.2...",
        now="(315 of 316 people).\n  ...\n  Total score 101.2...",
        reason="The best score left out a person who could be placed, so `run` now puts people first.",
    ),
]
