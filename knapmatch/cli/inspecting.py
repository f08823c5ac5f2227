"""The commands that set up and look: init, check, verify and explain."""

from pathlib import Path

from knapmatch.certificates import verify as verifying
from knapmatch.certificates.verify import checklist_of
from knapmatch.cli import console
from knapmatch.cli import options as o
from knapmatch.cli.inputs import Inputs, blaming
from knapmatch.cli.placing import answer
from knapmatch.io.formats.log import ReadingLog
from knapmatch.io.output.atomic import write_whole
from knapmatch.io.output.encoding import csv_bytes
from knapmatch.io.output.results import change_records, provenance
from knapmatch.io.read import stated
from knapmatch.io.tables.reading import TABLES
from knapmatch.io.tables.toml_file import saved_reading
from knapmatch.io.write import folder_files, write, write_tables
from knapmatch.model.basics.wording import SIMULATED, count
from knapmatch.model.errors import InputError, refusal
from knapmatch.model.market import core_of, is_market
from knapmatch.model.protocol import kind_of
from knapmatch.model.results import changes as differences
from knapmatch.model.results.check import selected, verdict
from knapmatch.model.two_sided.overview import worked_example
from knapmatch.report import explain as explaining
from knapmatch.simulation.examples import example_market, example_tables, example_year, resettlement_example
from knapmatch.simulation.synthetic import synthetic


def init(target: Path, kind: str) -> int:
    if target.is_file() or (
        target.is_dir() and any(file.stem.casefold() in TABLES for file in target.iterdir())
    ):
        raise refusal(target, "it already holds data, which would be overwritten", cure="choose a new name")
    if kind == "year":
        if target.exists() and any(target.iterdir()):
            raise refusal(
                target, "it already holds data, which would be overwritten", cure="choose a new name"
            )
        for folder, tables in example_year().items():
            write_whole(target / folder, {f"{name}.csv": csv_bytes(rows) for name, rows in tables.items()})
        console.say(
            f"Wrote a synthetic year to {target}: quotas, last year's families and three weeks. Begin with:",
            f"  knapmatch year start 2027.db {target / 'quotas.csv'} --expected 240 --history "
            f"{target / 'last-year'}",
        )
        return o.DONE
    if target.suffix.lower() == ".json":
        write(resettlement_example() if kind == "resettlement" else synthetic(kind), target)
    else:
        write_tables(example_tables(kind), example_market(kind).to_dict(), target)
    console.say(
        f"Wrote a synthetic {kind} market to {target}. Replace its rows with your own, and delete",
        "the tables that you have no data for. Then run:",
        f"  knapmatch check {target}",
        f"  knapmatch run {target} --out out",
    )
    return o.DONE


def check(market: Path, out: Path | None, save: Path | None, as_json: bool) -> int:
    inputs = Inputs(market) if save is None else _saving_the_reading(market, save)
    facts, doubts = kind_of(inputs.market).overview()
    if is_market(inputs.market):
        facts += filter(None, [worked_example(core_of(inputs.market))])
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


def _saving_the_reading(market: Path, target: Path) -> Inputs:
    """It is saved whether or not the market can be read."""
    if target.suffix.lower() != ".toml":
        raise refusal(target, "a reading is saved as a .toml file")
    if market.suffix.lower() == ".json":
        raise refusal(market, "a JSON market has no tables, and so no reading to save")
    log = ReadingLog()
    opening = stated(market, log)
    try:
        return Inputs(opening.market(), log=log)
    except InputError:
        console.notify(*(f"note: {notice}" for notice in dict.fromkeys(log.notices)))
        raise
    finally:
        if opening.reading is not None:
            others = [file for file in log.files if file.suffix.lower() != ".toml" or opening.reading.guess]
            write_whole(
                target.parent,
                {
                    target.name: saved_reading(opening.reading, opening.sources, target.parent).encode(
                        errors="replace"
                    )
                },
                others,
            )
            step = f"Answer its {count(len(log.doubts), 'doubt')}, and then" if log.doubts else "To use it,"
            step = "Correct what follows, and then" if log.problems and not log.doubts else step
            console.notify(f"Wrote the reading in {target}. {step} run: knapmatch run {target}")


def verify(
    market: Path,
    changes: o.Changes,
    matching: Path,
    checks: str | None,
    start: Path | None,
    time_limit: float,
    as_json: bool,
) -> int:
    inputs = Inputs(market, changes)
    given, first = inputs.matching(matching), None if start is None else inputs.matching(start)
    asked = selected("feasible" if checks is None else checks, checklist_of(inputs.market), first is not None)
    with console.progress("verifying"):
        certificates = verifying.verify(inputs.market, given, first, checks, time_limit=time_limit)
    if as_json:
        console.show_json(provenance(inputs.market) | {"certificates": certificates.to_dict()})
    else:
        console.say(*[SIMULATED] * kind_of(inputs.market).simulated)
        for name, found in certificates.items():
            cases = f" ({found.count:,} cases in all)" if found.count and found.count > 1 else ""
            console.say(f"{name:<22} {verdict(found.holds):<9} {found.message}{cases}")
    return answer(certificates, asked)


def explain(market: Path, changes: o.Changes, matching: Path, family: str, as_json: bool) -> int:
    inputs = Inputs(market, changes)
    with blaming("matching", matching):
        found = explaining.explain(inputs.plain("explain"), inputs.matching(matching), inputs.family(family))
    if as_json:
        console.show_json(provenance(inputs.market) | vars(found))
    else:
        console.say(str(found))
    return o.DONE


def diff(market: Path, before: Path, after: Path, as_json: bool) -> int:
    inputs = Inputs(market)
    found = differences.diff(
        inputs.plain("diff"), inputs.matching(before, is_earlier=True), inputs.matching(after)
    )
    if as_json:
        console.show_json(provenance(inputs.market) | {"changes": change_records(found)})
    else:
        console.say(*differences.change_sentences(found))
    return o.DONE
