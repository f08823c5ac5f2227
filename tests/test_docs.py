"""The manual's examples run, each page from top to bottom in an empty folder.

A ``pycon`` block is a doctest. In a ``console`` block each command must exit with 0, or with what a
following ``echo $?`` shows, and print what is shown under it, if anything is. A block marked
``file=NAME`` is written to that file. ``...`` stands for any text.
"""

import doctest
import re
import shlex
from pathlib import Path
from unittest import mock

import pytest
import typer

import knapmatch as km
from conftest import ROOT
from knapmatch.certificates.checklist import TwoSidedChecks
from knapmatch.cli.app import app
from knapmatch.optimisation.demands import DEMANDS
from knapmatch.optimisation.objectives import OBJECTIVES
from knapmatch.pipeline.steps import STEPS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def run_commands(cli, block):
    pattern = r"^\$ knapmatch (.*)\n((?:(?!\$ ).*\n)*)(?:\$ echo \$\?\n(\d+)\n)?"
    assert not re.sub(pattern, "", block, flags=re.MULTILINE)
    for command, shown, status in re.findall(pattern, block, re.MULTILINE):
        printed = cli(*shlex.split(command, comments=True), status=int(status or 0)).output.replace("\\", "/")
        assert not shown or doctest.OutputChecker().check_output(shown, printed, FLAGS), printed


@pytest.fixture
def registries():
    """The examples add to these tables."""
    with mock.patch.dict(STEPS), mock.patch.dict(OBJECTIVES), mock.patch.dict(DEMANDS):
        yield


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, cli, registries):
    names, runner = {}, doctest.DocTestRunner(optionflags=FLAGS)
    for kind, file, block in re.findall(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```", text_of(page), re.M | re.S):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(block, encoding="utf-8")
        elif kind == "console":
            run_commands(cli, block)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        else:
            assert kind in ("sh", "text"), block


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings], anchor


def test_the_reference_leaves_nothing_out():
    commands = typer.main.get_command(app).commands
    flags = {flag for c in commands.values() for p in c.params for flag in p.opts if flag.startswith("--")}
    wanted = {
        "docs/python.md": km.__all__,
        "docs/commands.md": [*commands, *flags],
        "docs/certificates.md": TwoSidedChecks.names,
        "docs/mechanisms.md": STEPS,
    }
    for page, names in wanted.items():
        assert not [name for name in names if not re.search(rf"`{name}\b", text_of(page))], page
