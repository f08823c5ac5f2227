"""The commands and their options. Each hands over to a function that does the work."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from knapmatch._version import __version__
from knapmatch.cli import options as o

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True
)


@contextmanager
def _command() -> Iterator[Callable[[int], None]]:
    """Runs a command's imports and work, and ends with the exit status that it is given."""

    def finish(status: int) -> None:
        raise typer.Exit(status)

    try:
        from knapmatch.cli.console import errors_shown

        with errors_shown(finish):
            yield finish
    except KeyboardInterrupt:
        typer.echo("Interrupted.", err=True)
        finish(o.INTERRUPTED)


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"knapmatch {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Place families in localities with limited room, let them trade up, and certify the result.

    Start with: knapmatch demo

    Exit status: 0 done, 1 the answer is no, 2 bad input, 3 undecided in time.
    """


@app.command()
def demo(out: o.Out = None, as_json: o.Json = False) -> None:
    """Run the main job on a bundled synthetic cohort."""
    with _command() as finish:
        from knapmatch.cli import placing

        finish(placing.demo(out, as_json))


@app.command()
def init(
    target: Annotated[
        Path, Argument(metavar="DIR", help="A folder for CSV files, or a name ending in .xlsx.")
    ],
    kind: Annotated[
        str, Option(help="resettlement, features, school, daycare, housing or regional.")
    ] = "resettlement",
) -> None:
    """Write that cohort as tables to edit."""
    with _command() as finish:
        from knapmatch.cli import inspecting

        finish(inspecting.init(target, kind))


@app.command()
def check(
    market: o.MarketPath,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the tables as they were read or derived.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Show what was read, and what looks wrong."""
    with _command() as finish:
        from knapmatch.cli import inspecting

        finish(inspecting.check(market, out, as_json))


@app.command()
def run(
    market: o.MarketPath,
    steps: Annotated[
        str | None,
        Option(
            help=(
                "Steps with commas, and options after colons, as in kttce:pointing=endowed. [default: "
                "optimise,kttce]"
            )
        ),
    ] = None,
    start: o.Start = None,
    out: o.Out = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
    objective: Annotated[
        str | None,
        Option(help="score, people, families, cost, rank, worst_rank, or a list such as people,score."),
    ] = None,
    keep_score: o.KeepScore = None,
    place_all: Annotated[bool, Option("--place-all", help="Every family must be placed.")] = False,
    listed_only: Annotated[
        bool, Option("--listed-only", help="Optimise over listed localities only.")
    ] = False,
    minimums: Annotated[
        Path | None, Option(metavar="FILE", help="A table of localities' minimum fills.")
    ] = None,
    solver: Annotated[
        str | None, Option(help="auto, highs, scip, cp-sat, cbc, or another PuLP solver.")
    ] = None,
    export: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the model as .lp or .mps.")
    ] = None,
    consent: o.Consent = None,
    bands: o.Bands = None,
    seed: o.Seed = None,
    draw: o.Draw = None,
    checks: o.Checks = None,
    check_time: Annotated[float, Option(metavar="S", help="Seconds for the checks that search.")] = 10,
    as_json: o.Json = False,
) -> None:
    """Optimise, trade and verify, or run any other chain of steps."""
    optimising = o.Optimising(objective, place_all, listed_only, minimums, solver, export)
    limits = o.Budget(gap, time_limit, check_time, keep_score)
    with _command() as finish:
        from knapmatch.cli import placing

        finish(
            placing.run(
                market,
                o.Changes(consent, bands, seed, draw),
                steps,
                start,
                optimising,
                limits,
                checks,
                out,
                as_json,
            )
        )


@app.command()
def verify(
    market: o.MarketPath,
    matching: o.MatchingPath,
    checks: o.Checks = None,
    start: o.Start = None,
    time_limit: o.TimeLimit = 60,
    consent: o.Consent = None,
    bands: o.Bands = None,
    seed: o.Seed = None,
    draw: o.Draw = None,
    as_json: o.Json = False,
) -> None:
    """Check a matching, ours or your own.

    Without --checks, all that apply are shown, and the exit status tells only of feasibility.
    """
    with _command() as finish:
        from knapmatch.cli import inspecting

        finish(
            inspecting.verify(
                market, o.Changes(consent, bands, seed, draw), matching, checks, start, time_limit, as_json
            )
        )


@app.command()
def stable(
    market: o.MarketPath,
    out: o.Out = None,
    time_limit: o.TimeLimit = 60,
    bands: o.Bands = None,
    seed: o.Seed = None,
    draw: o.Draw = None,
    as_json: o.Json = False,
) -> None:
    """Find a stable matching, or prove that none exists."""
    with _command() as finish:
        from knapmatch.cli import placing

        finish(placing.stable(market, o.Changes(None, bands, seed, draw), time_limit, out, as_json))


@app.command()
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
    with _command() as finish:
        from knapmatch.cli import studying

        finish(
            studying.compare(
                market,
                o.Changes(consent, bands, seed, draw),
                pipelines,
                o.Budget(gap, time_limit),
                out,
                as_json,
            )
        )


@app.command()
def explain(
    market: o.MarketPath,
    matching: o.MatchingPath,
    family: Annotated[str, Argument(metavar="FAMILY")],
    consent: o.Consent = None,
    bands: o.Bands = None,
    seed: o.Seed = None,
    draw: o.Draw = None,
    as_json: o.Json = False,
) -> None:
    """Say why a family is not at the localities that it prefers."""
    with _command() as finish:
        from knapmatch.cli import inspecting

        finish(inspecting.explain(market, o.Changes(consent, bands, seed, draw), matching, family, as_json))


@app.command()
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
    with _command() as finish:
        from knapmatch.cli import studying

        finish(
            studying.frontier(
                market,
                o.Changes(seed=seed, draw=draw),
                points,
                floors,
                start,
                o.Budget(gap, time_limit),
                out,
                as_json,
            )
        )


@app.command()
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
    workers: Annotated[int | None, Option(metavar="N", help="Local processes. [default: all cores]")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A dask scheduler to use instead.")
    ] = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 60,
    consent: o.Consent = None,
    bands: o.Bands = None,
    as_json: o.Json = False,
) -> None:
    """Repeat pipelines over simulated preferences."""
    trials = o.Trials(rounds, seed, workers, scheduler)
    with _command() as finish:
        from knapmatch.cli import studying

        finish(
            studying.simulate(
                market,
                o.Changes(consent, bands),
                pipelines,
                types,
                trials,
                o.Budget(gap, time_limit),
                out,
                as_json,
            )
        )
