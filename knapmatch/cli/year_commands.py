"""The commands that make entries in a year."""

import contextlib
import datetime
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import knapmatch as km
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
Began = Annotated[
    datetime.datetime | None,
    Option(metavar="DATE", formats=["%Y-%m-%d"], help="The year's first day. [default: today]"),
]
By = Annotated[str | None, Option(metavar="NAME", help="Who makes the entry. [default: your login name]")]
Why = Annotated[str | None, Option(metavar="TEXT", help="The reason, for the record.")]
Family = Annotated[str, Argument(metavar="FAMILY")]
_QUOTAS = "A table with a row for each locality and a column for each dimension, or a market."


def _is_a_market(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".toml", ".json")


def _quotas(path: Path, dimensions: Sequence[str] | None = None) -> "km.Market":
    """Whole quotas: a market, or the columns of a table that are limits."""
    from knapmatch.cli.inputs import Inputs
    from knapmatch.model.basics.wording import quote, some
    from knapmatch.model.errors import refusal

    if _is_a_market(path):
        return Inputs(path).plain("a year")
    found, capacities = _table_of_quotas(path, dimensions)
    if missing := [name for name in dimensions or () if name not in found]:
        raise refusal(path, f"there is no column {some(map(quote, missing))}", "missing")
    return km.Market({}, capacities, dimensions=found)


def _table_of_quotas(
    path: Path, dimensions: Sequence[str] | None
) -> tuple[list[str], Mapping[str, Mapping[str, object]]]:
    from knapmatch.cli import console
    from knapmatch.io.formats.log import ReadingLog
    from knapmatch.io.tables.single_tables import load_quotas

    log = ReadingLog()
    found = load_quotas(path, log, dimensions)
    console.notify(*(f"note: {notice}" for notice in log.notices))
    return found


@contextlib.contextmanager
def _saying(done: str) -> Iterator[None]:
    """After a change that is made inside, say that it is done, and what the year warned of."""
    from knapmatch.cli import console

    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as notes:
        yield
    console.say(done, *(str(note.message) for note in notes if note.category is UserWarning))


@year.command()
@command
def start(
    ledger: LedgerPath,
    quotas: Annotated[Path, Argument(metavar="QUOTAS", help=_QUOTAS)],
    expected: Expected = None,
    history: History = None,
    began: Began = None,
    seed: o.Seed = None,
    limits: Annotated[
        str | None, Option(metavar="NAMES", help="The columns that are limits. [default: all of numbers]")
    ] = None,
    by: By = None,
    why: Why = None,
) -> int:
    """Make a ledger with the year's quotas."""
    from knapmatch.cli.inputs import Inputs
    from knapmatch.model.basics.wording import count, some
    from knapmatch.model.errors import refusal
    from knapmatch.year.batches import stand_in_localities

    if limits is not None and _is_a_market(quotas):
        raise refusal(quotas, "--limits is for a table of quotas, and a market has its own limits")
    market = _quotas(quotas, None if limits is None else [name.strip() for name in limits.split(",")])
    fallback = stand_in_localities(market.localities, market.dimensions)
    earlier = None if history is None else Inputs(history, fallback=fallback).plain("--history")
    localities = count(len(market.localities), "locality")
    with _saying(f"Started {ledger}, with quotas for {localities} in {some(market.dimensions)}."):
        first_day = began and began.date()
        km.Year.create(ledger, market, None, expected, earlier, seed or 0, began=first_day, by=by, why=why)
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
    by: By = None,
    model: o.Model = None,
    combine: o.Combine = None,
) -> int:
    """Propose places for a batch, and for those who are waiting."""
    from knapmatch.cli import console
    from knapmatch.cli.chains import finish
    from knapmatch.cli.inputs import batch_inputs, blaming
    from knapmatch.io.output.results import RUN_FILES, matching_rows
    from knapmatch.io.scored import scorer_in

    year = km.Year.open(ledger)
    inputs = batch_inputs(year, batch, scorer_in(model, combine))
    inputs.reserve(out, RUN_FILES)
    with console.progress("pricing the room"), blaming("batch", batch):
        result = year.propose(inputs.plain("a year"), steps, pace=pace, gap=gap, time_limit=time_limit, by=by)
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
    by: By = None,
    why: Why = None,
    model: o.Model = None,
    combine: o.Combine = None,
) -> int:
    """Confirm the latest proposal, or a placement of your own."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import batch_inputs, blaming
    from knapmatch.io.scored import scorer_in
    from knapmatch.model.errors import refusal
    from knapmatch.model.protocol import kind_of

    year = km.Year.open(ledger)
    scorer = scorer_in(model, combine)
    if matching is None:
        market, chosen = year.last_proposal()
        given = batch_inputs(year, batch, scorer).market if batch else market
        if kind_of(given).fingerprint() != kind_of(market).fingerprint():
            cure = "propose it, or give a matching too"
            raise refusal(batch, "this is not the batch as it was last proposed", cure=cure)
    else:
        inputs = batch_inputs(year, batch, scorer)
        market = inputs.plain("a year")
        with blaming("batch", batch):
            inputs.market = year.market(market)
        chosen = inputs.matching(matching)
    with blaming("batch", batch), blaming("matching", matching), _saying("Confirmed."):
        year.confirm(market, chosen, by, why)
    console.say(*year.status().sentences[1:])
    return o.DONE


@year.command()
@command
def cancel(
    ledger: LedgerPath,
    families: Annotated[list[str], Argument(metavar="FAMILY...")],
    by: By = None,
    why: Why = None,
) -> int:
    """Take families out of the year, and free their room."""
    from knapmatch.cli import console

    year = km.Year.open(ledger)
    before = year.matching
    year.cancel(families, by=by, why=why)
    for family in sorted(before.keys() - year.matching.keys(), key=str):
        freed = (
            "who was waiting" if before[family] is None else f"whose room at {before[family]} is free again"
        )
        console.say(f"Cancelled {family}, {freed}.")
    return o.DONE


@year.command()
@command
def transfer(
    ledger: LedgerPath,
    family: Family,
    locality: Annotated[str | None, Argument(metavar="[LOCALITY]")] = None,
    wait: Annotated[bool, Option("--wait", help="Send it back to waiting instead.")] = False,
    others: Annotated[
        list[str] | None, Option("--with", metavar="FAMILY", help="One that moves with it.")
    ] = None,
    by: By = None,
    why: Why = None,
) -> int:
    """Move a family to another locality, if it fits there."""
    if wait == (locality is not None):
        raise km.InputError("give the locality to transfer to, or else --wait")
    families = [family, *(others or ())]
    with _saying(f"{', '.join(families)}: now {'waiting' if wait else f'at {locality}'}."):
        km.Year.open(ledger).transfer(families, locality, by, why)
    return o.DONE


@year.command()
@command
def amend(
    ledger: LedgerPath,
    family: Family,
    size: Annotated[
        str, Option(metavar="NUMBERS", help="For each dimension, as 3,2; or for some, as children=3.")
    ],
    by: By = None,
    why: Why = None,
) -> int:
    """Correct a family's size, as after a birth."""
    parts = [part.strip() for part in size.split(",")]
    named = {name.strip(): amount for name, _, amount in (part.partition("=") for part in parts)}
    with _saying(f"Amended {family}."):
        km.Year.open(ledger).amend(family, named if "=" in size else parts, by, why)
    return o.DONE


@year.command()
@command
def revise(
    ledger: LedgerPath,
    quotas: Annotated[Path | None, Argument(metavar="[QUOTAS]", help=_QUOTAS)] = None,
    expected: Expected = None,
    add: Annotated[bool, Option("--add", help="Open the localities that the year does not have.")] = False,
    by: By = None,
    why: Why = None,
) -> int:
    """Change some localities' quotas, or the families expected."""
    year = km.Year.open(ledger)
    capacities: km.Market | Mapping[str, object] | None = None
    if quotas is not None:
        capacities = (
            _quotas(quotas) if _is_a_market(quotas) else _table_of_quotas(quotas, year.status().dimensions)[1]
        )
    with _saying("Revised."):
        year.revise(capacities, expected, by, why, add=add or None)
    return o.DONE


@year.command()
@command
def undo(ledger: LedgerPath, by: By = None, why: Why = None) -> int:
    """Reverse the latest change."""
    from knapmatch.cli import console

    console.say(f"Undid {km.Year.open(ledger).undo(by, why)}.")
    return o.DONE


@year.command("next")
@command
def next_year(
    ledger: LedgerPath,
    new: Annotated[Path, Argument(metavar="NEW", help="The next year's file.")],
    quotas: Annotated[Path, Argument(metavar="QUOTAS", help=_QUOTAS)],
    expected: Expected = None,
    began: Began = None,
    by: By = None,
    why: Why = None,
) -> int:
    """Start the next year, with the families that are waiting."""
    from knapmatch.cli import console

    year = km.Year.open(ledger)
    market = _quotas(quotas, year.status().dimensions)
    with _saying(f"Started {new}."):
        started = year.next(new, market, expected, began=began and began.date(), by=by, why=why)
    console.say(*started.status().sentences[1:])
    return o.DONE
