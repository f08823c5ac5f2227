"""The commands that weigh alternatives: compare, frontier, simulate and chances."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import knapmatch as km
from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command

if TYPE_CHECKING:
    from knapmatch.cli.inputs import Inputs

_CHECKPOINT = "rounds.jsonl"
_ROWS_SHOWN = 20  # of a long table, in the terminal


@command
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
) -> int:
    """Show the mechanisms side by side."""
    from knapmatch.cli import console
    from knapmatch.io.output.results import provenance
    from knapmatch.model.basics.wording import SIMULATED
    from knapmatch.model.protocol import kind_of
    from knapmatch.report import study_pages as pages

    inputs = _inputs(market, o.Changes(consent, bands, seed, draw))
    inputs.reserve(out, ["compare.csv", "compare.html"])
    with console.progress(counted="{done} of {total} pipelines done"):
        frame = km.compare(inputs.market, pipelines or None, gap=gap, time_limit=time_limit)
    rows = pages.records(frame.reset_index())
    console.notify(*(f"note: left out {name}: {why}" for name, why in frame.attrs["skipped"].items()))
    if as_json:
        console.show_json(provenance(inputs.market) | {"pipelines": rows, "skipped": frame.attrs["skipped"]})
    else:
        console.say(*[SIMULATED] * kind_of(inputs.market).simulated)
        for table in pages.comparison_tables(frame):
            if len(table[0]) > 1:
                console.show_table(table)
                console.say("")
    if out is not None:
        files = {
            "compare.csv": _csv(inputs, rows, "ranks"),
            "compare.html": pages.comparison_page(inputs.market, frame),
        }
        inputs.write(out, files)
    return o.DONE


@command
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
) -> int:
    """Show what better ranks for families cost in total score."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import blaming
    from knapmatch.io.output.encoding import csv_bytes
    from knapmatch.io.output.results import matching_rows, places, provenance
    from knapmatch.model.basics.wording import SIMULATED
    from knapmatch.model.protocol import kind_of
    from knapmatch.report import study_pages as pages

    inputs = _inputs(market, o.Changes(seed=seed, draw=draw))
    levels = None if floors is None else _numbers("--floors", floors, ",")
    first = None if start is None else inputs.matching(start)
    names = [f"point-{i + 1}.csv" for i in range(len(levels) if levels else min(points, 1000))]
    inputs.reserve(out, ["frontier.csv", "frontier.html", *names])
    with console.progress(counted="{done} of {total} points done"), blaming("start", start):
        found_points = km.frontier(
            inputs.plain("frontier"),
            levels,
            points=points,
            start=first,
            gap=gap,
            time_limit=time_limit,
        )
    rows = pages.frontier_records(inputs.market, found_points)
    if as_json:
        listed = [
            row | {"matching": places(point.matching)} for row, point in zip(rows, found_points, strict=True)
        ]
        console.show_json(provenance(inputs.market) | {"points": listed})
    else:
        console.say(*[SIMULATED] * kind_of(inputs.market).simulated)
        console.show_table(pages.frontier_table(rows))
    if out is not None:
        with console.progress("the default run, to mark on the plot"):
            default = km.run(
                inputs.market, start=first, checks=[], check_time=0, time_limit=time_limit / 4
            ).matching
        files = {
            "frontier.csv": _csv(inputs, rows),
            "frontier.html": pages.frontier_page(inputs.plain("frontier"), rows, default),
        }
        found = ((i, point.matching) for i, point in enumerate(found_points, 1) if point.matching is not None)
        inputs.write(
            out, files | {f"point-{i}.csv": csv_bytes(matching_rows(matching)) for i, matching in found}
        )
    statuses = {point.status for point in found_points}
    return o.NO if statuses == {"infeasible"} else o.UNDECIDED if "unknown" in statuses else o.DONE


@command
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
) -> int:
    """Repeat pipelines over simulated preferences."""
    from knapmatch.cli import console
    from knapmatch.io.output.results import provenance
    from knapmatch.io.write import STUDY_FILES, study_files
    from knapmatch.report import study_pages as pages

    inputs = _inputs(market, o.Changes(consent, bands))
    inputs.reserve(out, [*STUDY_FILES, _CHECKPOINT])
    kinds = None if types is None else [_kind(text.strip()) for text in types.split(",")]
    try:
        with console.progress("solving the endowment", counted="{done:,} of {total:,} rounds done"):
            study = km.simulate(
                inputs.plain("simulate"),
                pipelines or None,
                preferences=kinds,
                rounds=rounds,
                seed=seed,
                gap=gap,
                time_limit=time_limit,
                workers=workers,
                client=scheduler,
                checkpoint=out and out / _CHECKPOINT,
            )
    except KeyboardInterrupt:
        console.notify(
            "The same command will resume the study." if out else "With --out, a study can be resumed."
        )
        raise
    if as_json:
        tables = {"table": pages.records(study.table), "ranks": pages.records(study.ranks)}
        console.show_json(
            provenance(inputs.market) | {"simulated_preferences": study.simulated, "seed": seed} | tables
        )
    else:
        for kind, table in pages.study_tables(study.table).items():
            console.say(f"Preferences: {kind} (mean and standard error)")
            console.show_table(table)
            console.say("")
    if out is not None:
        inputs.write(out, study_files(study))
    return o.DONE


@command
def chances(
    market: o.MarketPath,
    steps: Annotated[
        str | None, Option(metavar="CHAIN", help="The steps. [default: the market's own, or da]")
    ] = None,
    draws: Annotated[int, Option(metavar="N", help="How many lotteries to draw.")] = 1000,
    out: o.Out = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> int:
    """Give each family's odds of each place, over many lotteries."""
    from knapmatch.cli import console
    from knapmatch.io.output.encoding import csv_bytes
    from knapmatch.io.output.results import provenance
    from knapmatch.model.basics.wording import SIMULATED
    from knapmatch.model.market import core_of
    from knapmatch.simulation.chances import chance_rows

    inputs = _inputs(market, o.Changes(seed=seed))
    inputs.reserve(out, ["chances.csv"])
    plain = inputs.plain("chances")
    spec = core_of(plain).spec
    chain = steps or spec.settings.get("steps", "da")
    with console.progress(counted="{done} of {total} lotteries drawn"):
        header, *rows = chance_rows(km.chances(plain, chain, draws, workers=workers, client=scheduler))
    if as_json:
        console.show_json(
            provenance(plain) | {"chances": [dict(zip(header, row, strict=True)) for row in rows]}
        )
    else:
        console.say(*[SIMULATED] * spec.simulated_preferences)
        console.show_table(
            [header, *([who, place or "(unplaced)", odds] for who, place, odds in rows[:_ROWS_SHOWN])]
        )
        console.say(
            *[f"And {len(rows) - _ROWS_SHOWN:,} more rows; --out writes them all."]
            * (len(rows) > _ROWS_SHOWN)
        )
    if out is not None:
        inputs.write(out, {"chances.csv": csv_bytes([header, *rows])})
    return o.DONE


def _inputs(market: Path, changes: o.Changes) -> "Inputs":
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs
    from knapmatch.model.basics.wording import SCORE_OF_COSTS
    from knapmatch.model.protocol import kind_of

    inputs = Inputs(market, changes)
    if (core := kind_of(inputs.market).assignment_core) and core.spec.has_costs:
        console.notify(f"note: {SCORE_OF_COSTS}")
    return inputs


def _kind(text: str) -> int | list[float] | str:
    """A type of preferences as `simulate` takes it: weights, a number or a word."""
    if ":" in text:
        return _numbers("--types", text, ":")
    return int(text) if text in ("1", "2", "3", "4") else text


def _numbers(option: str, text: str, separator: str) -> list[float]:
    from knapmatch.model.basics.wording import quote
    from knapmatch.model.errors import refusal

    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise refusal(
            option, f"expected numbers with {separator!r} between them, not {quote(text)}"
        ) from None


def _csv(inputs: "Inputs", rows: list[dict[str, object]], without: str = "") -> bytes:
    from knapmatch.io.output.encoding import csv_bytes
    from knapmatch.model.protocol import kind_of

    rows = [row | ({"preferences": "simulated"} if kind_of(inputs.market).simulated else {}) for row in rows]
    keys = [key for key in rows[0] if key != without]
    return csv_bytes([keys, *([row[key] for key in keys] for row in rows)])
