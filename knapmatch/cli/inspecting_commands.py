"""The commands that set up and look: init, check, verify and explain."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import knapmatch as km
from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command

if TYPE_CHECKING:
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.scored import Scorer


@command
def init(
    target: Annotated[
        Path, Argument(metavar="DIR", help="A folder for CSV files, or a name ending in .xlsx.")
    ],
    kind: Annotated[
        str,
        Option(help="resettlement, features, year, outcomes, school, daycare, clubs, housing or regional."),
    ] = "resettlement",
) -> int:
    """Write that cohort as tables to edit."""
    from knapmatch.cli import console
    from knapmatch.io.output.atomic import roll_back_unfinished, write_whole
    from knapmatch.io.output.encoding import csv_bytes
    from knapmatch.io.tables.reading import NAMED_TABLES
    from knapmatch.io.write import write_tables
    from knapmatch.model.errors import refusal
    from knapmatch.simulation.examples import (
        example_market,
        example_tables,
        example_year,
    )
    from knapmatch.simulation.outcomes import example_outcomes

    roll_back_unfinished(target)
    if target.is_file() or (
        target.is_dir() and any(file.stem.casefold() in NAMED_TABLES for file in target.iterdir())
    ):
        raise refusal(target, "it already holds data, which would be overwritten", cure="choose a new name")
    if kind in ("year", "outcomes"):
        if any(target.glob("[!.]*")):
            raise refusal(
                target, "it already holds data, which would be overwritten", cure="choose a new name"
            )
        folders = example_year() if kind == "year" else example_outcomes()
        files = {
            Path(folder, f"{name}.csv").as_posix(): csv_bytes(rows)
            for folder, tables in folders.items()
            for name, rows in tables.items()
        }
        write_whole(target, files)
    if kind == "outcomes":
        console.say(
            f"Wrote synthetic past placements and a new cohort to {target}. Run:",
            f"  knapmatch learn {target / 'past.csv'} --outcome employed --out model",
            f"  knapmatch run {target / 'cohort'} --model {Path('model/model.json')} --out out",
        )
        return o.DONE
    if kind == "year":
        console.say(
            f"Wrote a synthetic year to {target}: quotas, last year's families and three weeks. Begin with:",
            f"  knapmatch year start 2027.db {target / 'quotas.csv'} --expected 240 --history "
            f"{target / 'last-year'}",
        )
        return o.DONE
    if target.suffix.lower() == ".json":
        if kind == "features":
            raise refusal(target, "JSON cannot hold wishes for features", cure="name a folder or a workbook")
        km.write(example_market(kind), target)
    else:
        write_tables(example_tables(kind), example_market(kind).to_dict(), target)
    console.say(
        f"Wrote a synthetic {kind} market to {target}. Replace its rows with your own, and delete",
        "the tables that you have no data for. Then run:",
        f"  knapmatch check {target}",
        f"  knapmatch run {target} --out out",
    )
    return o.DONE


@command
def check(
    market: o.MarketPath,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write the tables as they were read or derived.")
    ] = None,
    as_json: o.Json = False,
    save: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Write the proposed reading, to correct and to run.")
    ] = None,
    model: o.Model = None,
    combine: o.Combine = None,
) -> int:
    """Show what was read, and what looks wrong."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.output.results import provenance
    from knapmatch.io.scored import scorer_in
    from knapmatch.io.write import folder_files
    from knapmatch.model.protocol import kind_of

    scorer = scorer_in(model, combine)
    inputs = Inputs(market, scorer=scorer) if save is None else _saving_the_reading(market, save, scorer)
    facts, doubts = kind_of(inputs.market).overview()
    facts += filter(None, [kind_of(inputs.market).example()])
    doubts = [*dict.fromkeys(inputs.log.warnings), *doubts]
    if as_json:
        console.show_json(
            provenance(inputs.market) | {"read": facts, "warnings": doubts, "notices": inputs.log.notices}
        )
    else:
        console.block("read", facts)
        notes = ["The notes above, on what was skipped or assumed."] * (
            len(inputs.log.notices) > len(inputs.log.warnings)
        )
        console.block("worth a look", doubts + notes or ["Nothing."])
    if out is not None:
        inputs.write(out, folder_files(kind_of(inputs.market).tables(), inputs.market.to_dict()))
    return o.DONE


def _saving_the_reading(market: Path, target: Path, scorer: "Scorer | None") -> "Inputs":
    """It is saved whether or not the market can be read."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.formats.log import ReadingLog
    from knapmatch.io.output.atomic import write_whole
    from knapmatch.io.read import stated
    from knapmatch.io.tables.toml_file import saved_reading
    from knapmatch.model.basics.wording import count
    from knapmatch.model.errors import InputError, refusal

    if target.suffix.lower() != ".toml":
        raise refusal(target, "a reading is saved as a .toml file")
    if market.suffix.lower() == ".json":
        raise refusal(market, "a JSON market has no tables, and so no reading to save")
    log = ReadingLog()
    opening = stated(market, log)
    try:
        return Inputs(opening.market(), log=log, scorer=scorer, opening=opening)
    except InputError:
        console.notify(*(f"note: {notice}" for notice in dict.fromkeys(log.notices)))
        raise
    finally:
        if opening.reading is not None:
            others = [file for file in log.files if file.suffix.lower() != ".toml" or opening.reading.guess]
            text = saved_reading(opening.reading, opening.sources, target.parent)
            write_whole(target.parent, {target.name: text.encode(errors="replace")}, others)
            step = f"Answer its {count(len(log.doubts), 'doubt')}, and then" if log.doubts else "To use it,"
            step = "Correct what follows, and then" if log.problems and not log.doubts else step
            console.notify(f"Wrote the reading in {target}. {step} run: knapmatch run {target}")


@command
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
    model: o.Model = None,
    combine: o.Combine = None,
) -> int:
    """Check a matching, ours or your own.

    Without --checks, all that apply are shown, and the exit status tells only of feasibility.
    """
    from knapmatch.certificates.verify import checklist_of
    from knapmatch.cli import console
    from knapmatch.cli.chains import answer
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.output.results import provenance
    from knapmatch.io.scored import scorer_in
    from knapmatch.model.basics.wording import SIMULATED
    from knapmatch.model.check import selected, verdict
    from knapmatch.model.protocol import kind_of

    inputs = Inputs(market, o.Changes(consent, bands, seed, draw), scorer=scorer_in(model, combine))
    given = inputs.matching(matching)
    first = None if start is None else inputs.matching(start)
    asked = selected("feasible" if checks is None else checks, checklist_of(inputs.market), first is not None)
    with console.progress("verifying"):
        certificates = km.verify(
            inputs.market, given, first, None if checks is None else asked, time_limit=time_limit
        )
    if as_json:
        console.show_json(provenance(inputs.market) | {"certificates": certificates.to_dict()})
    else:
        console.say(*[SIMULATED] * kind_of(inputs.market).simulated)
        for name, found in certificates.items():
            cases = f" ({found.count:,} cases in all)" if found.count and found.count > 1 else ""
            console.say(f"{name:<22} {verdict(found.holds):<9} {found.message}{cases}")
    return answer(certificates, asked)


@command
def explain(
    market: o.MarketPath,
    matching: o.MatchingPath,
    family: Annotated[str, Argument(metavar="FAMILY")],
    consent: o.Consent = None,
    bands: o.Bands = None,
    seed: o.Seed = None,
    draw: o.Draw = None,
    as_json: o.Json = False,
    model: o.Model = None,
    combine: o.Combine = None,
) -> int:
    """Say why a family is not at the localities that it prefers."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs, blaming
    from knapmatch.io.output.results import provenance
    from knapmatch.io.scored import scorer_in

    inputs = Inputs(market, o.Changes(consent, bands, seed, draw), scorer=scorer_in(model, combine))
    with blaming("matching", matching):
        found = km.explain(inputs.two_sided("explain"), inputs.matching(matching), inputs.family(family))
    traits = {}
    if inputs.scoring is not None:
        localities = [k for k in dict.fromkeys([found.locality, *found.reasons]) if k is not None]
        traits = dict(zip(localities, inputs.scoring.sentences(found.family, localities), strict=True))
    if as_json:
        console.show_json(provenance(inputs.market) | vars(found) | ({"traits": traits} if traits else {}))
    else:
        console.say(str(found), *(f"At {locality}: {sentence}" for locality, sentence in traits.items()))
    return o.DONE


@command
def diff(
    market: o.MarketPath,
    before: Annotated[Path, Argument(metavar="BEFORE")],
    after: Annotated[Path, Argument(metavar="AFTER")],
    as_json: o.Json = False,
) -> int:
    """List who moved, gained or lost a place between two matchings."""
    from knapmatch.cli import console
    from knapmatch.cli.inputs import Inputs
    from knapmatch.io.output.results import change_records, provenance
    from knapmatch.model.changes import change_sentences

    inputs = Inputs(market)
    found = km.diff(inputs.plain("diff"), inputs.matching(before, is_earlier=True), inputs.matching(after))
    if as_json:
        console.show_json(provenance(inputs.market) | {"changes": change_records(found)})
    else:
        console.say(*change_sentences(found))
    return o.DONE
