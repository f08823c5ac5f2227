"""The commands that weigh alternatives: compare, frontier and simulate."""

from pathlib import Path
from typing import Any

from knapmatch.cli import console
from knapmatch.cli import options as o
from knapmatch.cli.inputs import Inputs, blaming
from knapmatch.io.output.encoding import csv_bytes
from knapmatch.io.output.results import matching_rows, places, provenance
from knapmatch.io.write import STUDY_FILES, study_files
from knapmatch.model.basics.wording import SCORE_OF_COSTS, SIMULATED, quote
from knapmatch.model.errors import refusal
from knapmatch.model.market import core_of, is_market
from knapmatch.model.protocol import kind_of
from knapmatch.optimisation import frontier as frontiers
from knapmatch.pipeline.running import run
from knapmatch.report import compare as comparing
from knapmatch.report import study_pages as pages
from knapmatch.simulation import study as studies

_CHECKPOINT = "rounds.jsonl"


def compare(
    market: Path,
    changes: o.Changes,
    pipelines: list[str] | None,
    limits: o.SearchLimits,
    out: Path | None,
    as_json: bool,
) -> int:
    inputs = _inputs(market, changes)
    inputs.reserve(out, ["compare.csv", "compare.html"])
    with console.progress(counted="{done} of {total} pipelines done"):
        frame = comparing.compare(
            inputs.market, pipelines or None, gap=limits.gap, time_limit=limits.time_limit
        )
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


def frontier(
    market: Path,
    changes: o.Changes,
    how_many: int,
    floors: str | None,
    start: Path | None,
    limits: o.SearchLimits,
    out: Path | None,
    as_json: bool,
) -> int:
    inputs = _inputs(market, changes)
    levels = None if floors is None else _numbers("--floors", floors, ",")
    first = None if start is None else inputs.matching(start)
    names = [f"point-{i + 1}.csv" for i in range(len(levels) if levels else min(how_many, 1000))]
    inputs.reserve(out, ["frontier.csv", "frontier.html", *names])
    with console.progress(counted="{done} of {total} points done"), blaming("start", start):
        points = frontiers.frontier(
            inputs.plain("frontier"),
            levels,
            points=how_many,
            start=first,
            gap=limits.gap,
            time_limit=limits.time_limit,
        )
    rows = pages.frontier_records(inputs.market, points)
    if as_json:
        listed = [row | {"matching": places(point.matching)} for row, point in zip(rows, points, strict=True)]
        console.show_json(provenance(inputs.market) | {"points": listed})
    else:
        console.say(*[SIMULATED] * kind_of(inputs.market).simulated)
        console.show_table(pages.frontier_table(rows))
    if out is not None:
        with console.progress("the default run, to mark on the plot"):
            default = run(
                inputs.market, start=first, checks=[], check_time=0, time_limit=limits.time_limit / 4
            ).matching
        files = {
            "frontier.csv": _csv(inputs, rows),
            "frontier.html": pages.frontier_page(inputs.plain("frontier"), rows, default),
        }
        found = ((i, point.matching) for i, point in enumerate(points, 1) if point.matching is not None)
        inputs.write(
            out, files | {f"point-{i}.csv": csv_bytes(matching_rows(matching)) for i, matching in found}
        )
    statuses = {point.status for point in points}
    return o.NO if statuses == {"infeasible"} else o.UNDECIDED if "unknown" in statuses else o.DONE


def simulate(
    market: Path,
    changes: o.Changes,
    pipelines: list[str] | None,
    types: str | None,
    trials: o.Trials,
    limits: o.SearchLimits,
    out: Path | None,
    as_json: bool,
) -> int:
    inputs = _inputs(market, changes)
    inputs.reserve(out, [*STUDY_FILES, _CHECKPOINT])
    kinds = None if types is None else [_kind(text.strip()) for text in types.split(",")]
    try:
        with console.progress("solving the endowment", counted="{done:,} of {total:,} rounds done"):
            study = studies.simulate(
                inputs.plain("simulate"),
                pipelines or None,
                preferences=kinds,
                rounds=trials.rounds,
                seed=trials.seed,
                gap=limits.gap,
                time_limit=limits.time_limit,
                workers=trials.workers,
                client=trials.scheduler,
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
            provenance(inputs.market)
            | {"simulated_preferences": study.simulated, "seed": trials.seed}
            | tables
        )
    else:
        for kind, table in pages.study_tables(study.table).items():
            console.say(f"Preferences: {kind} (mean and standard error)")
            console.show_table(table)
            console.say("")
    if out is not None:
        inputs.write(out, study_files(study))
    return o.DONE


def _inputs(market: Path, changes: o.Changes) -> Inputs:
    inputs = Inputs(market, changes)
    if is_market(inputs.market) and core_of(inputs.market).spec.has_costs:
        console.notify(f"note: {SCORE_OF_COSTS}")
    return inputs


def _kind(text: str) -> Any:
    return (
        _numbers("--types", text, ":") if ":" in text else int(text) if text in ("1", "2", "3", "4") else text
    )


def _numbers(option: str, text: str, separator: str) -> list[float]:
    try:
        return [float(part) for part in text.split(separator)]
    except ValueError:
        raise refusal(
            option, f"expected numbers with {separator!r} between them, not {quote(text)}"
        ) from None


def _csv(inputs: Inputs, rows: list[dict[str, Any]], without: str = "") -> bytes:
    rows = [row | ({"preferences": "simulated"} if kind_of(inputs.market).simulated else {}) for row in rows]
    keys = [key for key in rows[0] if key != without]
    return csv_bytes([keys, *([row[key] for key in keys] for row in rows)])
