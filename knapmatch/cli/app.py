"""The commands and their options. Each hands over to a function that does the work."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from knapmatch._version import __version__
from knapmatch.cli import options as o
from knapmatch.cli import study_commands, year_commands
from knapmatch.cli.wrapper import command

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True
)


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

    Start with: knapmatch board

    Exit status: 0 done, 1 the answer is no, 2 bad input, 3 undecided in time.
    """


@app.command()
def board(
    market: Annotated[
        Path | None, Argument(metavar="[MARKET]", help="A market to open; with --year, a batch.")
    ] = None,
    year: Annotated[
        Path | None, Option(metavar="FILE", help="A year's ledger, to confirm batches into.")
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder in which the work is saved.")] = Path(
        "knapmatch-board"
    ),
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 is any port that is free.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Place, adjust and confirm in a browser."""
    with command() as finish:
        from knapmatch.cli import boarding

        finish(boarding.board(market, year, out, port, not no_browser))


@app.command()
def demo(out: o.Out = None, as_json: o.Json = False) -> None:
    """Run the main job on a bundled synthetic cohort."""
    with command() as finish:
        from knapmatch.cli import placing

        finish(placing.demo(out, as_json))


@app.command()
def init(
    target: Annotated[
        Path, Argument(metavar="DIR", help="A folder for CSV files, or a name ending in .xlsx.")
    ],
    kind: Annotated[
        str, Option(help="resettlement, features, year, school, daycare, housing or regional.")
    ] = "resettlement",
) -> None:
    """Write that cohort as tables to edit."""
    with command() as finish:
        from knapmatch.cli import inspecting

        finish(inspecting.init(target, kind))


@app.command()
def check(
    market: o.MarketPath,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the tables as they were read or derived.")
    ] = None,
    as_json: o.Json = False,
    save: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Write the proposed reading, to correct and to run.")
    ] = None,
) -> None:
    """Show what was read, and what looks wrong."""
    with command() as finish:
        from knapmatch.cli import inspecting

        finish(inspecting.check(market, out, save, as_json))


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
    keep: Annotated[
        Path | None, Option(metavar="FILE", help="An earlier placement to change as little as possible.")
    ] = None,
    max_moves: Annotated[
        int | None, Option(metavar="N", help="With --keep: so many may move for a better result.")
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
    optimising = o.Optimising(objective, place_all, listed_only, minimums, solver, export, keep, max_moves)
    limits = o.SearchLimits(gap, time_limit, check_time, keep_score)
    with command() as finish:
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
    with command() as finish:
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
    with command() as finish:
        from knapmatch.cli import placing

        finish(placing.stable(market, o.Changes(None, bands, seed, draw), time_limit, out, as_json))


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
    with command() as finish:
        from knapmatch.cli import inspecting

        finish(inspecting.explain(market, o.Changes(consent, bands, seed, draw), matching, family, as_json))


@app.command()
def diff(
    market: o.MarketPath,
    before: Annotated[Path, Argument(metavar="BEFORE")],
    after: Annotated[Path, Argument(metavar="AFTER")],
    as_json: o.Json = False,
) -> None:
    """List who moved, gained or lost a place between two matchings."""
    with command() as finish:
        from knapmatch.cli import inspecting

        finish(inspecting.diff(market, before, after, as_json))


for _weighing in (study_commands.compare, study_commands.frontier, study_commands.simulate):
    app.command()(_weighing)
app.add_typer(year_commands.year, name="year")
