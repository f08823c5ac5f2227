"""The command that learns scores from past placements."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from knapmatch.cli import options as o
from knapmatch.cli.wrapper import command


@command
def learn(
    past: Annotated[
        Path, Argument(metavar="PAST", help="A table with a row for each person who was placed.")
    ],
    outcome: Annotated[str, Option(metavar="COLUMN", help="Yes or no, or a number to raise.")] = "employed",
    locality: Annotated[str, Option(metavar="COLUMN", help="Where each person was placed.")] = "locality",
    family: Annotated[str, Option(metavar="COLUMN", help="Who was placed together.")] = "family",
    exclude: Annotated[str, Option(metavar="COLUMNS", help="Traits that may not be used, with commas.")] = "",
    keep: Annotated[str, Option(metavar="COLUMNS", help="Traits to use even if they are flagged.")] = "",
    chance: Annotated[str | None, Option(metavar="COLUMN", help="The chance of each past place.")] = None,
    success: Annotated[str, Option(metavar="WORDS", help="The outcomes that count as yes.")] = "",
    seed: Annotated[int, Option(metavar="N", min=0, help="The seed of the folds.")] = 0,
    out: o.Out = None,
    as_json: o.Json = False,
) -> int:
    """Learn scores from past placements, and test what they are worth."""
    from knapmatch.cli import console
    from knapmatch.io.formats.log import ReadingLog
    from knapmatch.io.outcome_model import MODEL_FILES, learnt_in, model_files
    from knapmatch.io.output.atomic import require_writable, write_whole
    from knapmatch.io.tables.past import Roles
    from knapmatch.model.basics.wording import some
    from knapmatch.report.model_page import lead

    if out is not None:
        require_writable(out, MODEL_FILES, [past])
    roles = Roles(outcome, locality, family, _listed(exclude), _listed(keep), chance, _listed(success))
    log = ReadingLog()
    with _progress():
        learnt = learnt_in(past, roles, seed, log)
    console.notify(*(f"note: {note}" for note in dict.fromkeys([*log.notices, *learnt.notes])))
    if as_json:
        console.show_json({"format_version": 1, "model": learnt.name, **learnt.evaluation.model_dump()})
    else:
        console.say(*lead(learnt))
    if out is None:
        console.notify("To keep the model and its page, give --out DIR.")
    else:
        write_whole(out, model_files(learnt), [past])
        console.notify(f"Wrote {some(MODEL_FILES)} in {out}")
    return o.DONE


@contextmanager
def _progress() -> Iterator[None]:
    """A bar on a terminal, and otherwise a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    from knapmatch.cli import console
    from knapmatch_solvers.control import Control, counting

    terminal = Console(stderr=True)
    if not terminal.is_terminal:
        with console.progress("reading", counted="learning and testing: {done} of {total} steps done"):
            yield
        return
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=terminal, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("reading", total=None)

        def show(done: int, total: int) -> None:
            bar.update(task, description="learning and testing", completed=done, total=total)

        with Control(listener=counting(show)).in_charge():
            yield


def _listed(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]
