"""The work of the commands of a year."""

import datetime
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from knapmatch.cli import console
from knapmatch.cli import options as o
from knapmatch.cli.inputs import Inputs, blaming
from knapmatch.cli.placing import finish
from knapmatch.io.formats.json_text import FORMAT_VERSION
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.output.encoding import csv_bytes
from knapmatch.io.output.results import RUN_FILES, matching_rows, places, provenance
from knapmatch.io.tables.alone import load_quotas
from knapmatch.model.basics.types import Places
from knapmatch.model.basics.wording import count, quote, some
from knapmatch.model.errors import refusal
from knapmatch.model.market import Market
from knapmatch.model.protocol import kind_of
from knapmatch.report.study_pages import records
from knapmatch.report.year_page import backtest_page, backtest_rows
from knapmatch.year import backtest as backtests
from knapmatch.year.batches import localities_of, market_now
from knapmatch.year.state import YearState
from knapmatch.year.year import Year


def _is_a_market(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".toml", ".json")


def _quotas(path: Path, dimensions: Sequence[str] | None = None) -> tuple[list[str], dict[Any, Any]]:
    if _is_a_market(path):
        given = Inputs(path).plain("a year").to_dict()
        rows = given["capacities"].items()
        return given["dimensions"], {k: dict(zip(given["dimensions"], row, strict=True)) for k, row in rows}
    log = ReadingLog()
    found = load_quotas(path, log, dimensions)
    console.notify(*(f"note: {notice}" for notice in log.notices))
    return found


def _batch(year: Year, path: Path | None) -> Inputs:
    return Inputs(Market({}, {})) if path is None else Inputs(path, fallback=localities_of(year._state()))


def start(
    ledger: Path,
    quotas: Path,
    expected: int | None,
    history: Path | None,
    began: datetime.date | None,
    seed: int,
    limits: str | None,
) -> int:
    named = None if limits is None else [name.strip() for name in limits.split(",")]
    if _is_a_market(quotas):
        if named:
            raise refusal(quotas, "--limits is for a table of quotas, and a market has its own limits")
        market = Inputs(quotas).plain("a year")
    else:
        dimensions, capacities = _quotas(quotas, named)
        if missing := [name for name in named or () if name not in dimensions]:
            raise refusal(quotas, f"there is no column {some(map(quote, missing))}", "missing")
        market = Market({}, capacities, dimensions=dimensions)
    fallback = localities_of(YearState(list(market.dimensions), {k: [] for k in market.localities}))
    earlier = None if history is None else Inputs(history, fallback=fallback).plain("--history")
    Year.create(ledger, market, expected=expected, history=earlier, seed=seed, began=began)
    console.say(
        f"Started {ledger}, with quotas for {count(len(market.localities), 'locality')} in "
        f"{some(market.dimensions)}."
    )
    return o.DONE


def propose(
    ledger: Path,
    batch: Path | None,
    steps: str,
    pace: bool,
    limits: o.SearchLimits,
    out: Path | None,
    as_json: bool,
) -> int:
    year = Year.open(ledger)
    inputs = _batch(year, batch)
    inputs.reserve(out, RUN_FILES)
    with console.progress("pricing the room"), blaming("batch", batch):
        result = year.propose(
            inputs.plain("a year"), steps, pace=pace, gap=limits.gap, time_limit=limits.time_limit
        )
    status = finish(inputs, result, out, as_json)
    if result.matching is not None and not as_json:
        if out is None:
            console.show_table(matching_rows(result.matching))
        console.say(f"Nobody is placed yet. To place them, run: knapmatch year confirm {ledger}")
    return status


def confirm(ledger: Path, batch: Path | None, matching: Path | None) -> int:
    year = Year.open(ledger)
    places: Places
    if matching is None:
        market, places = year._last_proposal()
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
        places = inputs.matching(matching)
    with blaming("batch", batch), blaming("matching", matching):
        year.confirm(market, places)
    console.say("Confirmed.", *year.status().sentences[1:])
    return o.DONE


def cancel(ledger: Path, families: list[str]) -> int:
    year = Year.open(ledger)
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


def revise(ledger: Path, quotas: Path | None, expected: int | None) -> int:
    year = Year.open(ledger)
    capacities = None if quotas is None else _quotas(quotas, year._state().dimensions)[1]
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as notes:
        year.revise(capacities, expected)
    console.say("Revised.", *(str(note.message) for note in notes))
    return o.DONE


def undo(ledger: Path) -> int:
    console.say(f"Undid {Year.open(ledger).undo()}.")
    return o.DONE


def status(ledger: Path, as_json: bool) -> int:
    year = Year.open(ledger)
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


def export(ledger: Path, out: Path) -> int:
    Year.open(ledger).export(out)
    console.notify(f"Wrote the ledger's tables in {out}")
    return o.DONE


def backtest(
    market: Path,
    batches: int,
    history: Path | None,
    pace: bool,
    trials: o.Trials,
    out: Path | None,
    as_json: bool,
) -> int:
    inputs = Inputs(market)
    inputs.reserve(out, ["backtest.csv", "backtest.html"])
    earlier = None if history is None else Inputs(history).plain("--history")
    policies = [name for name in backtests.POLICIES if pace or "pace" not in name]
    with console.progress("placing with hindsight", counted="{done} of {total} years replayed"):
        frame = backtests.backtest(
            inputs.plain("backtest"),
            batches,
            earlier,
            trials.rounds,
            trials.seed,
            policies=policies,
            workers=trials.workers,
            client=trials.scheduler,
        )
    rows = records(frame.reset_index())
    if as_json:
        console.show_json(provenance(inputs.market) | {"seed": trials.seed, "policies": rows})
    else:
        console.show_table(backtest_rows(frame))
    if out is not None:
        table = csv_bytes([list(rows[0]), *(list(row.values()) for row in rows)])
        inputs.write(out, {"backtest.csv": table, "backtest.html": backtest_page(frame, trials.rounds)})
    return o.DONE
