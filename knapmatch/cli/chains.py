"""Running a chain of steps for a command, and showing its result."""

import dataclasses
from collections.abc import Collection, Sequence
from pathlib import Path

from knapmatch.cli import console
from knapmatch.cli import options as o
from knapmatch.cli.inputs import Inputs
from knapmatch.io.output.results import (
    RUN_FILES,
    run_document,
    run_files,
)
from knapmatch.model.basics.choices import CheckName
from knapmatch.model.basics.wording import count
from knapmatch.model.changes import change_sentences
from knapmatch.model.check import Certificates
from knapmatch.model.errors import InputError
from knapmatch.model.matching import Matching
from knapmatch.model.protocol import kind_of
from knapmatch.pipeline import running
from knapmatch.pipeline.chains import StepSpec
from knapmatch.pipeline.results import Run, RunInterrupted
from knapmatch.pipeline.steps import STEPS, default_steps, step_name
from knapmatch.report.explain import unplaced_sentences
from knapmatch.report.summary import caveats, limits_sentences, step_sentences, verdict_sentences

_STATUSES = {"infeasible": o.NO, "unknown": o.UNDECIDED, "interrupted": o.INTERRUPTED}
_REASONS_SHOWN = 8
_CHANGES_SHOWN = 20


def steps_with_options(
    inputs: Inputs, steps: str | None, has_start: bool, optimising: o.Optimising
) -> list[StepSpec]:
    """The chain, with the options for `optimise` given to its first step."""
    first, *rest = (default_steps(inputs.market, has_start) if steps is None else steps).split(",")
    given = {name: value for name, value in optimising._asdict().items() if value or type(value) is int}
    if not given:
        return [first, *rest]
    flag = f"--{next(iter(given)).replace('_', '-')}"
    if step_name(first) != "optimise" and steps is None and not has_start:
        console.notify(f"note: {flag} is for optimise, so that is run in place of {first}.")
        first, rest = "optimise", []
    if step_name(first) != "optimise":
        raise InputError(f"{flag} is for optimise, which is not the first step")
    if optimising.objective:
        given["objective"] = optimising.objective.replace("+", ",").replace(" ", "").split(",")
    if optimising.minimums:
        given["minimums"] = inputs.minimums(optimising.minimums)
    if optimising.keep:
        given["keep"] = inputs.matching(optimising.keep, is_earlier=True)
    if optimising.export:
        given["export"] = str(optimising.export)
    return [(first, given), *rest]


def with_option(specs: list[StepSpec], option: str, value: object) -> list[StepSpec]:
    """Gives a flag's value to every step that takes it."""
    if value is None:
        return specs
    takers = [name for name, recipe in STEPS.items() if option in recipe.option_names]
    changed: list[StepSpec] = [
        (spec, {option: value}) if isinstance(spec, str) and step_name(spec) in takers else spec
        for spec in specs
    ]
    if changed == specs:
        raise InputError(
            f"--{option.replace('_', '-')} is for {' or '.join(takers)}, which is not among the steps"
        )
    return changed


def run_chain(
    inputs: Inputs,
    steps: Sequence[StepSpec] | None,
    limits: o.SearchLimits,
    start: Matching | None = None,
    checks: list[CheckName] | None = None,
) -> Run:
    """Run with the progress shown. After Ctrl-C, the best placement until then is the result."""
    try:
        with console.progress():
            result = running.run(
                inputs.market,
                steps,
                start=start,
                gap=limits.gap,
                time_limit=limits.time_limit,
                checks=checks,
                check_time=limits.check_time,
            )
    except RunInterrupted as interrupt:
        if interrupt.run.matching is None:
            raise
        result = interrupt.run
    return dataclasses.replace(result, options={**result.options, **inputs.settings})


def finish(
    inputs: Inputs, result: Run, out: Path | None, as_json: bool, asked: Collection[str] = (), **more: object
) -> int:
    """Show a run, write its files, and give its exit status. `more` is added to its JSON."""
    notes = {"input_notes": list(dict.fromkeys(inputs.log.notices))} if inputs.log.notices else {}
    result = dataclasses.replace(result, name=inputs.name, options={**result.options, **notes})
    document = run_document(result)
    if as_json:
        console.show_json(document | more)
    else:
        _summarise(result, document["unplaced"], asked)
    if out is not None and result.matching is None:
        console.notify(f"There is no placement, so nothing in {out} was changed.")
    elif out is not None:
        earlier = result.status == "interrupted" and any((out / name).exists() for name in RUN_FILES)
        inputs.write(out / "interrupted" if earlier else out, run_files(result, document))
    broken = any(check.holds is False for step in result.steps for check in step.certificates.values())
    return _STATUSES.get(result.status, o.NO if broken else o.DONE)


def _summarise(result: Run, unplaced: dict[str, str], asked: Collection[str]) -> None:
    console.say(*caveats(result))
    for step in result.steps:
        console.block(step.name, step_sentences(result.market, step))
    if (changes := result.changes) is not None:
        console.block("changes", change_sentences(changes, _CHANGES_SHOWN))
    if unplaced:
        lines = unplaced_sentences(unplaced)
        more = [f"and {len(lines) - _REASONS_SHOWN} more reasons, in the report."] * (
            len(lines) > _REASONS_SHOWN
        )
        console.block(
            f"unplaced ({count(len(unplaced), kind_of(result.market).noun)})",
            [*lines[:_REASONS_SHOWN], *more],
        )
    if result.certificates:
        expected = {*asked, *result.steps[-1].certificates}  # what was never promised is left to the report
        shown = {
            name: check for name, check in result.certificates.items() if check.holds or name in expected
        }
        console.block("checks", verdict_sentences(Certificates(shown)))
    console.say(*filter(None, [" ".join(limits_sentences(result.market))]))


def answer(certificates: Certificates, asked: Sequence[str]) -> int:
    """The exit status that the checks asked for give."""
    verdicts = [certificates[name].holds for name in asked]
    return o.NO if False in verdicts else o.UNDECIDED if None in verdicts else o.DONE
