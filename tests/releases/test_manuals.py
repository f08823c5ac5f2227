"""The examples in each release's manual run on today's code."""

from dataclasses import replace
from pathlib import PurePosixPath

import pytest

from manual import examples_on, fresh_names
from releases.differences import DIFFERENCES, Moved, Reworded
from releases.history import RELEASES, files_of, why_no_history


def pages_in(release):
    if why_no_history():
        return ["README.md"]  # so that there is a test to be skipped, with the reason
    files = files_of(release)
    return ["README.md", *(file for file in files if PurePosixPath(file).match("docs/*.md"))]


def faults_on(page, differences):
    """Every departure from the page that is not among the differences, and each of those that is not met."""
    faults, unmet = [], list(differences)
    with fresh_names() as names:
        for example in examples_on(page):
            outcome = example.run(names)
            fault = example.fault(outcome)
            first_line = example.source.partition("\n")[0]
            difference = next((each for each in unmet if each.example == first_line), None)
            if fault and difference:
                unmet.remove(difference)
                fault = fault_despite(difference, example, outcome, names)
            faults += [fault] if fault else []
    return faults + [f"{each.example}\nno longer differs, so take it off the list" for each in unmet]


def fault_despite(difference, example, outcome, names):
    if isinstance(difference, Moved):
        assert example.source.startswith("from knapmatch") and "\n" not in example.source
        assert not example.source.startswith("from knapmatch import"), "a public name may not move"
        example = replace(example, source=example.source.replace(difference.then, difference.now))
        return example.fault(example.run(names))
    return replace(example, shown=example.shown.replace(difference.then, difference.now)).fault(outcome)


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize(("release", "page"), [(each, page) for each in RELEASES for page in pages_in(each)])
def test_the_examples_of_a_release_still_run(release, page, tree_of):
    expected = [each for each in DIFFERENCES if release in each.releases and each.page == page]
    faults = faults_on(tree_of(release) / page, expected)
    assert not faults, "\n\n".join(faults)


def test_each_difference_has_a_page_and_a_reason():
    for difference in DIFFERENCES:
        assert difference.releases and difference.reason and difference.then, difference
        for release in difference.releases:
            assert release in RELEASES and difference.page in pages_in(release), difference


@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize(
    ("block", "difference", "fault"),
    [
        ("pycon\n>>> 1 + 1\n3", ("1 + 1", "3", "2"), None),
        ("pycon\n>>> 1 + 1\n3", ("1 + 1", "3", "4"), "but printed"),
        ("pycon\n>>> 1 + 1\n2", ("1 + 1", "2", "..."), "no longer differs"),
        ("pycon\n>>> 1 + 1\n3\n>>> 1 + 1\n3", ("1 + 1", "3", "2"), "but printed"),
        ("pycon\n>>> 1 / 0\n3", ("1 / 0", "3", "..."), "ended with an exception"),
        ("console\n$ knapmatch run absent\nDone", ("knapmatch run absent", "Done", "..."), "ended with 2"),
    ],
)
def test_a_difference_excuses_only_the_wording_of_one_example(block, difference, fault, tmp_path):
    (page := tmp_path / "page.md").write_text(f"```{block}\n```\n")
    faults = faults_on(page, [Reworded(RELEASES, page.name, *difference, "a reason")])
    assert [fault in each for each in faults] == ([True] if fault else [])
