"""The manual's examples run, each page from top to bottom in an empty folder."""

import re

import pytest
import typer

import knapmatch as km
from conftest import ROOT
from knapmatch.certificates.verify import TwoSidedChecks
from knapmatch.cli.app import app
from knapmatch.pipeline.steps import STEPS
from manual import examples_on, fresh_names, pages_of

PAGES = pages_of(ROOT)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page):
    with fresh_names() as names:
        for example in examples_on(page):
            fault = example.fault(example.run(names))
            assert fault is None, fault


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
