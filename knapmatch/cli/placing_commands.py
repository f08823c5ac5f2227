"""The commands that produce a placement: demo, run and stable."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated

from typer import Option

from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command
from knapmatch.model.basics.choices import CheckName


@command
def demo(out: o.Out = None, as_json: o.Json = False) -> int:
    """Run the main job on a bundled synthetic cohort."""
    from knapmatch.cli import console
    from knapmatch.cli.chains import finish, run_chain
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.output.results import RUN_FILES
    from knapmatch.simulation.examples import resettlement_example

    inputs = Inputs(resettlement_example())
    inputs.settings["synthetic"] = True
    inputs.reserve(out, RUN_FILES)
    status = finish(inputs, run_chain(inputs, None, o.SearchLimits()), out, as_json)
    console.notify("To get this cohort as tables to edit, run: knapmatch init cohort")
    return status


@command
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
    model: o.Model = None,
    combine: o.Combine = None,
) -> int:
    """Optimise, trade and verify, or run any other chain of steps."""
    from knapmatch.certificates.verify import checklist_of
    from knapmatch.cli.chains import answer, finish, run_chain, steps_with_options, with_option
    from knapmatch.cli.inputs import Inputs, blaming
    from knapmatch.io.output.results import RUN_FILES
    from knapmatch.io.scored import scorer_in
    from knapmatch.model.check import selected

    changes = o.Changes(consent, bands, seed, draw)
    optimising = o.Optimising(objective, place_all, listed_only, minimums, solver, export, keep, max_moves)
    limits = o.SearchLimits(gap, time_limit, check_time)
    inputs = Inputs(market, changes, scorer=scorer_in(model, combine))
    first = None if start is None else inputs.matching(start)
    specs = with_option(
        steps_with_options(inputs, steps, first is not None, optimising), "keep_score", keep_score
    )
    asked = selected(checks or [], checklist_of(inputs.market), first is not None or len(specs) > 1)
    inputs.reserve(out, RUN_FILES)
    if optimising.export is not None:
        inputs.reserve(optimising.export.parent, [optimising.export.name])
    with blaming("start", start):
        result = run_chain(inputs, specs, limits, first)
    return finish(inputs, result, out, as_json, asked) or answer(result.certificates, asked)


@command
def stable(
    market: o.MarketPath,
    out: o.Out = None,
    time_limit: o.TimeLimit = 60,
    bands: o.Bands = None,
    seed: o.Seed = None,
    draw: o.Draw = None,
    as_json: o.Json = False,
) -> int:
    """Find a stable matching, or prove that none exists."""
    from knapmatch.cli import console
    from knapmatch.cli.chains import finish, run_chain
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.output.encoding import csv_bytes
    from knapmatch.io.output.results import RUN_FILES, matching_rows, places, solution_document
    from knapmatch.model.basics.numbers import stored
    from knapmatch.model.basics.wording import count
    from knapmatch.model.market import core_of

    inputs = Inputs(market, o.Changes(bands=bands, seed=seed, draw=draw))
    core_of(inputs.plain("stable")).require_preferences("stable")
    inputs.reserve(out, [*RUN_FILES, "closest.csv", "with extra room.csv"])
    checks: list[CheckName] = ["feasible", "acceptable", "stable"]
    result = run_chain(inputs, ["find_stable:diagnose"], o.SearchLimits(time_limit=time_limit), checks=checks)
    solution = result.steps[0].solution if result.steps else None
    closest, cured = (solution.closest, solution.cured) if solution else (None, None)
    if closest is None or closest.matching is None:
        if result.status == "done" and not as_json:
            console.say("A stable matching exists.")
        status = finish(inputs, result, out, as_json)
        if result.status == "done" and not as_json and out is None and result.matching is not None:
            console.show_table(matching_rows(result.matching))
        return status
    nearest = solution_document(closest) | {"matching": places(closest.matching)}
    tables = {"closest.csv": matching_rows(closest.matching)}
    cure = {}
    if cured is not None and cured.matching is not None and cured.extra_room is not None:
        tables["with extra room.csv"] = matching_rows(cured.matching)
        added = {str(k): [stored(Fraction(str(part))) for part in row] for k, row in cured.extra_room.items()}
        cure = {"extra_room": added, "cured": solution_document(cured) | {"matching": places(cured.matching)}}
    finish(inputs, result, None, as_json, (), closest=nearest, **cure)
    if not as_json:
        proof = (
            "the fewest possible"
            if closest.status == "optimal"
            else f"at least {closest.bound:g} cannot be avoided"
        )
        console.say(
            f"The closest matching found has {count(closest.objective or 0, 'blocking pair')} ({proof})."
        )
    if out is not None:
        inputs.write(out, {name: csv_bytes(rows) for name, rows in tables.items()})
    elif not as_json:
        console.show_table(tables["closest.csv"])
        if cure:
            console.say("With the extra room, this matching is stable.")
            console.show_table(tables["with extra room.csv"])
    return o.NO
