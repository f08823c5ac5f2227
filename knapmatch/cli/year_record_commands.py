"""The commands of a year that change nothing in it."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import knapmatch as km
from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command
from knapmatch.cli.year_commands import History, LedgerPath, Pace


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


@command
def history(
    ledger: LedgerPath,
    family: Annotated[str | None, Argument(metavar="[FAMILY]")] = None,
    as_json: o.Json = False,
) -> int:
    """Show who did what, when and why: in the year, or to one family."""
    from knapmatch.cli import console
    from knapmatch.io.formats.json_text import FORMAT_VERSION

    events = km.Year.open(ledger).history(family).reset_index().to_dict("records")
    if as_json:
        console.show_json({"format_version": FORMAT_VERSION, "history": events})
        return o.DONE
    for event in events:
        why = f" ({event['why']})" if event["why"] else ""
        console.say(
            f"{event['entry']:>4}  {event['when']}  {event['who'] or 'not recorded'}: {event['what']}{why}"
        )
    return o.DONE


@command
def papers(
    ledger: LedgerPath,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the papers.")],
    families: Annotated[list[str] | None, Argument(metavar="[FAMILY...]", help="By default, all.")] = None,
    template: Annotated[Path | None, Option(metavar="FILE", help="Your own wording of the notice.")] = None,
) -> int:
    """Write a sheet for each locality, a notice for each family, and the year to date."""
    from knapmatch.cli import console
    from knapmatch.io.formats.decoding import read_text
    from knapmatch.io.formats.log import ReadingLog

    wording = None if template is None else read_text(template, ReadingLog())
    km.Year.open(ledger).papers(out, families or None, wording)
    console.notify(f"Wrote the papers in {out}")
    return o.DONE


@command
def backup(ledger: LedgerPath, copy: Annotated[Path, Argument(metavar="COPY", help="A new file.")]) -> int:
    """Copy the ledger safely, and check the copy."""
    from knapmatch.cli import console

    km.Year.open(ledger).backup(copy)
    console.say(f"Copied {ledger} to {copy}, and checked every entry.")
    return o.DONE


@command
def export(
    ledger: LedgerPath, out: Annotated[Path, Option(metavar="DIR", help="The folder for the tables.")]
) -> int:
    """Write the whole ledger as plain tables."""
    from knapmatch.cli import console

    km.Year.open(ledger).export(out)
    console.notify(f"Wrote the ledger's tables in {out}")
    return o.DONE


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
