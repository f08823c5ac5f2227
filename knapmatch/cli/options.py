"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, NamedTuple

from typer import Argument, Option

MarketPath = Annotated[
    Path, Argument(metavar="MARKET", help="A folder of tables, a workbook, a .toml file or a .json file.")
]
MatchingPath = Annotated[Path, Argument(metavar="MATCHING", help="A CSV file, a workbook or a result.json.")]
Start = Annotated[Path | None, Option(metavar="FILE", help="An existing placement to start from.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The folder for the result files.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON alone.")]
Gap = Annotated[float, Option(metavar="G", help="Stop once proved within this share of the best.")]
TimeLimit = Annotated[float, Option(metavar="S", help="Seconds for each search.")]
KeepScore = Annotated[
    float | None, Option(metavar="SHARE", help="The share of the score that trading must keep, such as 0.98.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Local processes. [default: all cores]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A dask scheduler to use instead.")]
Checks = Annotated[
    str | None, Option(metavar="NAMES", help="Checks that must hold, such as stable,envy_free.")
]
Pipelines = Annotated[
    list[str] | None, Option("--steps", metavar="STEPS", help="A chain of steps. Repeat it for each chain.")
]
Consent = Annotated[
    str | None,
    Option(metavar="WHO", help="Who lets their priority be overridden: all, none, or ids with commas."),
]
Bands = Annotated[int | None, Option(metavar="N", help="Tie priorities that follow scores into N classes.")]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of the lottery that breaks ties.")]
Draw = Annotated[
    int | None,
    Option(
        "--draw-preferences",
        metavar="TYPE",
        help="Simulate preferences (type 1 to 4) for a market with none.",
    ),
]
Model = Annotated[Path | None, Option(metavar="FILE", help="Take the scores from a model that learn wrote.")]
Combine = Annotated[
    str | None, Option(metavar="HOW", help="With --model, a family's score: sum, any or mean. [default: sum]")
]

DONE, NO, BAD_INPUT, UNDECIDED, INTERRUPTED = 0, 1, 2, 3, 130  # exit statuses


class Changes(NamedTuple):
    """The options that change the market."""

    consent: str | None = None
    bands: int | None = None
    seed: int | None = None
    draw: int | None = None


class SearchLimits(NamedTuple):
    """When the searches and the checks of a run stop."""

    gap: float = 1e-4
    time_limit: float = 60
    check_time: float = 10


class Optimising(NamedTuple):
    """The options of `run` that go to its first step."""

    objective: str | None
    place_all: bool
    listed_only: bool
    minimums: Path | None
    solver: str | None
    export: Path | None
    keep: Path | None = None
    max_moves: int | None = None
