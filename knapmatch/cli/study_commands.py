"""The options of the commands that weigh alternatives."""

from pathlib import Path
from typing import Annotated

from typer import Option

from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command


def compare(
    market: o.MarketPath,
    pipelines: o.Pipelines = None,
    out: o.Out = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
    consent: o.Consent = None,
    bands: o.Bands = None,
    seed: o.Seed = None,
    draw: o.Draw = None,
    as_json: o.Json = False,
) -> None:
    """Show the mechanisms side by side."""
    with command() as finish:
        from knapmatch.cli import studying

        finish(
            studying.compare(
                market,
                o.Changes(consent, bands, seed, draw),
                pipelines,
                o.SearchLimits(gap, time_limit),
                out,
                as_json,
            )
        )


def frontier(
    market: o.MarketPath,
    points: Annotated[int, Option(metavar="N", help="How many floors to try.")] = 6,
    floors: Annotated[str | None, Option(metavar="SCORES", help="Your own floors, with commas.")] = None,
    start: o.Start = None,
    out: o.Out = None,
    gap: o.Gap = 1e-2,
    time_limit: Annotated[float, Option(metavar="S", help="Seconds for all points together.")] = 60,
    seed: o.Seed = None,
    draw: o.Draw = None,
    as_json: o.Json = False,
) -> None:
    """Show what better ranks for families cost in total score."""
    with command() as finish:
        from knapmatch.cli import studying

        finish(
            studying.frontier(
                market,
                o.Changes(seed=seed, draw=draw),
                points,
                floors,
                start,
                o.SearchLimits(gap, time_limit),
                out,
                as_json,
            )
        )


def simulate(
    market: o.MarketPath,
    pipelines: o.Pipelines = None,
    types: Annotated[
        str | None, Option(help="Preference types with commas: 1 to 4, given, or weights such as 1:0.5:1.")
    ] = None,
    rounds: Annotated[int, Option(metavar="N", help="Rounds for each type.")] = 100,
    seed: Annotated[int, Option(metavar="N", help="The seed of the whole study.")] = 0,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for results; a study there resumes.")
    ] = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
    consent: o.Consent = None,
    bands: o.Bands = None,
    as_json: o.Json = False,
) -> None:
    """Repeat pipelines over simulated preferences."""
    trials = o.Trials(rounds, seed, workers, scheduler)
    with command() as finish:
        from knapmatch.cli import studying

        finish(
            studying.simulate(
                market,
                o.Changes(consent, bands),
                pipelines,
                types,
                trials,
                o.SearchLimits(gap, time_limit),
                out,
                as_json,
            )
        )
