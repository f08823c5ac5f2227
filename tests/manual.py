"""The examples on a page of the manual, and how each is run.

A ``pycon`` block is a doctest. In a ``console`` block each command must exit with 0, or with what a
following ``echo $?`` shows, and print what is shown under it, if anything is. A block marked
``file=NAME`` is written to that file. ``...`` stands for any text.
"""

import contextlib
import doctest
import io
import re
import shlex
import traceback
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from typer.testing import CliRunner

from knapmatch.cli.app import app
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.optimisation.objectives import OBJECTIVES
from knapmatch.pipeline.steps import STEPS

BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (knapmatch .*)\n((?:(?!\$ ).*\n)*)(?:\$ echo \$\?\n(\d+)\n)?", re.MULTILINE)
RAISED = "an exception"  # in place of an exit status


class Outcome(NamedTuple):
    status: int | str
    printed: str
    trace: str = ""


@dataclass(frozen=True)
class Example:
    """One command or one statement, with what the manual shows of it."""

    source: str
    shown: str
    status: int | str

    def shows(self, printed):
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        return doctest.OutputChecker().check_output(self.shown, printed, flags)

    def fault(self, outcome):
        """How an outcome departs from the manual, or None."""
        if outcome.status != self.status:
            told = outcome.trace or outcome.printed
            return f"{self.source}\nended with {outcome.status}, and not with {self.status}:\n{told}"
        if not self.shows(outcome.printed):
            return f"{self.source}\nshould print:\n{self.shown}\nbut printed:\n{outcome.printed}"
        return None


class Command(Example):
    def run(self, names):
        try:
            result = CliRunner().invoke(
                app, shlex.split(self.source, comments=True)[1:], catch_exceptions=False
            )
        except Exception:
            return Outcome(RAISED, "", traceback.format_exc())
        return Outcome(result.exit_code, result.output.replace("\\", "/"))

    def shows(self, printed):
        return not self.shown or super().shows(printed)


class Statement(Example):
    def run(self, names):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            try:
                exec(compile(f"{self.source}\n", "<manual>", "single"), names)
            except Exception as error:
                return Outcome(RAISED, traceback.format_exception_only(error)[-1], traceback.format_exc())
        return Outcome(0, printed.getvalue())


def pages_of(tree):
    return [tree / "README.md", *sorted((tree / "docs").glob("*.md"))]


def examples_on(page):
    """Each example in turn. A file that the page shows is written when it is reached."""
    for kind, file, block in BLOCK.findall(page.read_text(encoding="utf-8")):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(block, encoding="utf-8")
        elif kind == "console":
            assert not COMMAND.sub("", block), block
            for source, shown, status in COMMAND.findall(block):
                yield Command(source, shown, int(status or 0))
        elif kind == "pycon":
            for each in doctest.DocTestParser().get_examples(block):
                yield Statement(
                    each.source.rstrip(), each.exc_msg or each.want, RAISED if each.exc_msg else 0
                )
        else:
            assert kind in ("sh", "text"), block


@contextlib.contextmanager
def fresh_names():
    """The names that the examples of one page share. What they add to the package's tables is taken back."""
    with mock.patch.dict(STEPS), mock.patch.dict(OBJECTIVES), mock.patch.dict(DEMANDS):
        yield {"__name__": "manual"}
