"""The commands of a year."""

import datetime
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import knapmatch as km
from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command

if TYPE_CHECKING:
    from knapmatch.cli.inputs import Inputs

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


def _is_a_market(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".toml", ".json")


def _quotas(
    path: Path, dimensions: Sequence[str] | None = None
) -> tuple[list[str], Mapping[str, Mapping[str, object]]]:
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.formats.log import ReadingLog
    from knapmatch.io.tables.alone import load_quotas

    if _is_a_market(path):
        given = Inputs(path).plain("a year").to_dict()
        rows = given["capacities"].items()
        return given["dimensions"], {k: dict(zip(given["dimensions"], row, strict=True)) for k, row in rows}
    log = ReadingLog()
    found = load_quotas(path, log, dimensions)
    console.notify(*(f"note: {notice}" for notice in log.notices))
    return found


def _batch(year: "km.Year", path: Path | None) -> "Inputs":
    from knapmatch.cli.inputs import Inputs
    from knapmatch.year.batches import localities_of

    return Inputs(km.Market({}, {})) if path is None else Inputs(path, fallback=localities_of(year._state()))


@year.command()
@command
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
) -> int:
    """Make a ledger with the year's quotas."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs
    from knapmatch.model.basics.wording import count, quote, some
    from knapmatch.model.errors import refusal
    from knapmatch.year.batches import localities_of
    from knapmatch.year.state import YearState

    named = None if limits is None else [name.strip() for name in limits.split(",")]
    if _is_a_market(quotas):
        if named:
            raise refusal(quotas, "--limits is for a table of quotas, and a market has its own limits")
        market = Inputs(quotas).plain("a year")
    else:
        dimensions, capacities = _quotas(quotas, named)
        if missing := [name for name in named or () if name not in dimensions]:
            raise refusal(quotas, f"there is no column {some(map(quote, missing))}", "missing")
        market = km.Market({}, capacities, dimensions=dimensions)
    fallback = localities_of(YearState(list(market.dimensions), {k: [] for k in market.localities}))
    earlier = None if history is None else Inputs(history, fallback=fallback).plain("--history")
    km.Year.create(
        ledger, market, expected=expected, history=earlier, seed=seed or 0, began=began and began.date()
    )
    console.say(
        f"Started {ledger}, with quotas for {count(len(market.localities), 'locality')} in "
        f"{some(market.dimensions)}."
    )
    return o.DONE


@year.command()
@command
def propose(
    ledger: LedgerPath,
    batch: Batch = None,
    steps: Annotated[str, Option(help="Steps as for run, such as optimise,kttce.")] = "optimise",
    pace: Pace = False,
    out: o.Out = None,
    gap: o.Gap = 1e-4,
    time_limit: o.TimeLimit = 20,
    as_json: o.Json = False,
) -> int:
    """Propose places for a batch, and for those who are waiting."""
    from knapmatch.cli import console
    from knapmatch.cli.chains import finish
    from knapmatch.cli.inputs import blaming
    from knapmatch.io.output.results import RUN_FILES, matching_rows

    year = km.Year.open(ledger)
    inputs = _batch(year, batch)
    inputs.reserve(out, RUN_FILES)
    with console.progress("pricing the room"), blaming("batch", batch):
        result = year.propose(inputs.plain("a year"), steps, pace=pace, gap=gap, time_limit=time_limit)
    status = finish(inputs, result, out, as_json)
    if result.matching is not None and not as_json:
        if out is None:
            console.show_table(matching_rows(result.matching))
        console.say(f"Nobody is placed yet. To place them, run: knapmatch year confirm {ledger}")
    return status


@year.command()
@command
def confirm(
    ledger: LedgerPath,
    batch: Batch = None,
    matching: Annotated[
        Path | None, Argument(metavar="[MATCHING]", help="Your own placement of that batch.")
    ] = None,
) -> int:
    """Confirm the latest proposal, or a placement of your own."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import blaming
    from knapmatch.model.basics.types import Places
    from knapmatch.model.errors import refusal
    from knapmatch.model.protocol import kind_of
    from knapmatch.year.batches import market_now

    year = km.Year.open(ledger)
    chosen: Places
    if matching is None:
        market, chosen = year._last_proposal()
        if (
            batch is not None
            and kind_of(_batch(year, batch).market).fingerprint() != kind_of(market).fingerprint()
        ):
            raise refusal(
                batch,
                "this is not the batch as it was last proposed",
                cure="propose it, or give a matching too",
            )
    else:
        inputs = _batch(year, batch)
        market = inputs.plain("a year")
        with blaming("batch", batch):
            inputs.market = market_now(market, year._state(), year._batch)
        chosen = inputs.matching(matching)
    with blaming("batch", batch), blaming("matching", matching):
        year.confirm(market, chosen)
    console.say("Confirmed.", *year.status().sentences[1:])
    return o.DONE


@year.command()
@command
def cancel(ledger: LedgerPath, families: Annotated[list[str], Argument(metavar="FAMILY...")]) -> int:
    """Take families out of the year, and free their room."""
    from knapmatch.cli import console

    year = km.Year.open(ledger)
    before = year.matching
    year.cancel(families)
    gone = sorted(before.keys() - year.matching.keys(), key=str)
    console.say(
        *(
            f"Cancelled {f}, "
            + ("who was waiting." if before[f] is None else f"whose room at {before[f]} is free again.")
            for f in gone
        )
    )
    return o.DONE


@year.command()
@command
def revise(
    ledger: LedgerPath,
    quotas: Annotated[Path | None, Argument(metavar="[QUOTAS]", help=_QUOTAS)] = None,
    expected: Expected = None,
) -> int:
    """Change some localities' quotas, or the families expected."""
    from knapmatch.cli import console

    year = km.Year.open(ledger)
    capacities = None if quotas is None else _quotas(quotas, year._state().dimensions)[1]
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as notes:
        year.revise(capacities, expected)
    console.say("Revised.", *(str(note.message) for note in notes))
    return o.DONE


@year.command()
@command
def undo(ledger: LedgerPath) -> int:
    """Reverse the latest confirmation, cancellation or revision."""
    from knapmatch.cli import console

    console.say(f"Undid {km.Year.open(ledger).undo()}.")
    return o.DONE


@year.command()
@command
def status(ledger: LedgerPath, as_json: o.Json = False) -> int:
    """Show each locality's use against the time gone."""
    from knapmatch.cli import console
    from knapmatch.io.formats.json_text import FORMAT_VERSION
    from knapmatch.io.output.results import places

    year = km.Year.open(ledger)
    found = year.status()
    if as_json:
        figures = {
            "time_gone": found.time_gone,
            "used": found.shares,
            "room": year.room,
            "notes": found.sentences,
        }
        console.show_json({"format_version": FORMAT_VERSION, **figures, "matching": places(year.matching)})
    else:
        console.say(*found.sentences)
        console.show_table(found.rows)
    return o.DONE


@year.command()
@command
def export(
    ledger: LedgerPath, out: Annotated[Path, Option(metavar="DIR", help="The folder for the tables.")]
) -> int:
    """Write the whole ledger as plain tables."""
    from knapmatch.cli import console

    km.Year.open(ledger).export(out)
    console.notify(f"Wrote the ledger's tables in {out}")
    return o.DONE


@year.command()
@command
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
) -> int:
    """Replay a market as a year, and compare ways of placing it."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.output.encoding import csv_bytes
    from knapmatch.io.output.results import provenance
    from knapmatch.report.study_pages import records
    from knapmatch.report.year_page import backtest_page, backtest_rows
    from knapmatch.year import backtest as backtests

    inputs = Inputs(market)
    inputs.reserve(out, ["backtest.csv", "backtest.html"])
    earlier = None if history is None else Inputs(history).plain("--history")
    policies = [name for name in backtests.POLICIES if pace or "pace" not in name]
    with console.progress("placing with hindsight", counted="{done} of {total} years replayed"):
        frame = km.backtest(
            inputs.plain("backtest"),
            batches,
            earlier,
            rounds,
            seed,
            policies=policies,
            workers=workers,
            client=scheduler,
        )
    rows = records(frame.reset_index())
    if as_json:
        console.show_json(provenance(inputs.market) | {"seed": seed, "policies": rows})
    else:
        console.show_table(backtest_rows(frame))
    if out is not None:
        table = csv_bytes([list(rows[0]), *(list(row.values()) for row in rows)])
        inputs.write(out, {"backtest.csv": table, "backtest.html": backtest_page(frame, rounds)})
    return o.DONE
