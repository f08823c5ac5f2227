"""The options of the commands of a year."""

import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command

year = typer.Typer(
    help="Place a year's families batch by batch, in a ledger.", rich_markup_mode=None, no_args_is_help=True
)
LedgerPath = Annotated[Path, Argument(metavar="LEDGER", help="The year's file, such as 2027.db.")]
Batch = Annotated[
    Path | None, Argument(metavar="[BATCH]", help="A market of the new families. It needs no localities.")
]
Expected = Annotated[int | None, Option(metavar="N", help="How many families will come in the whole year.")]
History = Annotated[Path | None, Option(metavar="MARKET", help="Earlier families like those to come.")]
Pace = Annotated[bool, Option("--pace", help="Keep each locality's intake near an even pace.")]
_QUOTAS = "A table with a row for each locality and a column for each dimension, or a market."


@year.command()
def start(
    ledger: LedgerPath,
    quotas: Annotated[Path, Argument(metavar="QUOTAS", help=_QUOTAS)],
    expected: Expected = None,
    history: History = None,
    began: Annotated[
        datetime.datetime | None,
        Option(metavar="DATE", formats=["%Y-%m-%d"], help="The year's first day. [default: today]"),
    ] = None,
    seed: o.Seed = None,
    limits: Annotated[
        str | None, Option(metavar="NAMES", help="The columns that are limits. [default: all of numbers]")
    ] = None,
) -> None:
    """Make a ledger with the year's quotas."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.start(ledger, quotas, expected, history, began and began.date(), seed or 0, limits))


@year.command()
def propose(
    ledger: LedgerPath,
    batch: Batch = None,
    steps: Annotated[str, Option(help="Steps as for run, such as optimise,kttce.")] = "optimise",
    pace: Pace = False,
    out: o.Out = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 20,
    as_json: o.Json = False,
) -> None:
    """Propose places for a batch, and for those who are waiting."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.propose(ledger, batch, steps, pace, o.SearchLimits(gap, time_limit), out, as_json))


@year.command()
def confirm(
    ledger: LedgerPath,
    batch: Batch = None,
    matching: Annotated[
        Path | None, Argument(metavar="[MATCHING]", help="Your own placement of that batch.")
    ] = None,
) -> None:
    """Confirm the latest proposal, or a placement of your own."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.confirm(ledger, batch, matching))


@year.command()
def cancel(ledger: LedgerPath, families: Annotated[list[str], Argument(metavar="FAMILY...")]) -> None:
    """Take families out of the year, and free their room."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.cancel(ledger, families))


@year.command()
def revise(
    ledger: LedgerPath,
    quotas: Annotated[Path | None, Argument(metavar="[QUOTAS]", help=_QUOTAS)] = None,
    expected: Expected = None,
) -> None:
    """Change some localities' quotas, or the families expected."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.revise(ledger, quotas, expected))


@year.command()
def undo(ledger: LedgerPath) -> None:
    """Reverse the latest confirmation, cancellation or revision."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.undo(ledger))


@year.command()
def status(ledger: LedgerPath, as_json: o.Json = False) -> None:
    """Show each locality's use against the time gone."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.status(ledger, as_json))


@year.command()
def export(
    ledger: LedgerPath, out: Annotated[Path, Option(metavar="DIR", help="The folder for the tables.")]
) -> None:
    """Write the whole ledger as plain tables."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(yearly.export(ledger, out))


@year.command()
def backtest(
    market: o.MarketPath,
    batches: Annotated[int, Option(metavar="N", help="How many batches the year has.")] = 52,
    history: History = None,
    rounds: Annotated[int, Option(metavar="N", help="How many random orders of arrival.")] = 10,
    seed: Annotated[int, Option(metavar="N", help="The seed of those orders.")] = 0,
    pace: Pace = False,
    out: o.Out = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Replay a market as a year, and compare ways of placing it."""
    with command() as finish:
        from knapmatch.cli import yearly

        finish(
            yearly.backtest(
                market, batches, history, pace, o.Trials(rounds, seed, workers, scheduler), out, as_json
            )
        )
