"""A script that was written on a release's `init` example runs on today's example of that kind.

Today's code goes first, and a release is asked only about the commands that fail, since most do not.
"""

import contextlib
import functools

import pytest

from releases.history import RELEASES, call
from releases.scripts import invoke, market_in

DONE, UNDECIDED = 0, 3
RAN = (DONE, UNDECIDED)  # a slow machine may reach the time limit
LIMIT = "--time-limit 1"
BRIEFLY = f"{LIMIT} --check-time 0"
FIRST_RUN = f"run example --out out {BRIEFLY}"
ON_A_MARKET = [
    "check example --out tables",
    "verify example out/matching.csv",
    "verify example out/result.json --json",
    "explain example out/matching.csv {family}",
    "diff example out/matching.csv out/matching.xlsx",
    f"run example --start out/matching.csv --steps kttce {BRIEFLY}",
    f"run example --keep out/matching.csv --max-moves 2 {BRIEFLY}",
    f"run example --keep-score 0.9 {BRIEFLY}",
    f"run example --objective people --seed 1 {BRIEFLY}",
    f"run example --listed-only {BRIEFLY}",
    f"run example --place-all {BRIEFLY}",
    f"run example --start out/matching.csv {BRIEFLY}",
    f"run example --steps eadam --consent all {BRIEFLY}",
    f"run example --steps pfda --bands 2 {BRIEFLY}",
    f"stable example {LIMIT}",
    f"compare example {LIMIT}",
    f"frontier example --points 2 {LIMIT}",
    "simulate example --types 1 --rounds 1 --workers 1 --steps kda",
    "year start year.db example",
]
# Since version 0.2, whose manual relies on it, the school example has fewer seats than children. So this
# command still runs, and its true answer is no.
ANSWERED_NO = {("school", f"run example --place-all {BRIEFLY}"): "Not all 200 can be placed"}
SCRIPTS = {
    "year": [
        "year start year.db example/quotas.csv --expected 240 --history example/last-year",
        "year propose year.db example/week-1 --out week-1",
        "year confirm year.db",
        "year propose year.db example/week-2 --steps optimise,kttce --out week-2",
        "year confirm year.db example/week-2 week-2/matching.csv",
        "year cancel year.db F003",
        "year revise year.db example/quotas.csv",
        "year propose year.db example/week-3 --pace",
        "year confirm year.db",
        "year status year.db --json",
        "year undo year.db",
        "year export year.db --out tables",
    ],
    "outcomes": [
        "learn example/past.csv --outcome employed --out model",
        f"run example/cohort --model model/model.json --out out {BRIEFLY}",
    ],
}


@pytest.fixture(scope="module")
def released(tree_of, tmp_path_factory):
    """Gives the folder of a release's examples, and what the release says of them."""

    @functools.cache
    def of(release):
        folder = tmp_path_factory.mktemp("examples")
        return folder, call(tree_of(release), folder, "releases.scripts", "write_examples")

    return of


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Gives the status and the output of a command on today's example of a kind. Each is run once."""
    folder = tmp_path_factory.mktemp("today")

    @functools.cache
    def outcome_of(kind, command):
        if not (folder / kind).exists():
            (folder / kind).mkdir()
            assert outcome_of(kind, f"init example --kind {kind}")[0] == DONE
        with contextlib.chdir(folder / kind):
            return invoke(command)

    return outcome_of


def commands_on(market, chains):
    family = next(iter(market.get("sizes") or market["preferences"]))
    return [
        FIRST_RUN,
        *(command.format(family=family) for command in ON_A_MARKET),
        *(f"run example --steps {chain} {BRIEFLY}" for chain in chains),
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_what_ran_on_the_markets_of_a_release_still_runs(release, released, today, tree_of):
    folder, offered = released(release)
    asked = {}
    for kind, market in offered["markets"].items():
        commands = commands_on(market, offered["chains"])
        asked[kind] = [FIRST_RUN, *(each for each in commands if today(kind, each)[0] not in RAN)]
    then = call(tree_of(release), folder, "releases.scripts", "statuses", asked)
    assert {statuses[FIRST_RUN] for statuses in then.values()} == {DONE}
    broken = [
        f"On {kind}, `{command}` now gives {today(kind, command)}"
        for kind, statuses in then.items()
        for command, status in statuses.items()
        if status == DONE and today(kind, command)[0] not in RAN and (kind, command) not in ANSWERED_NO
    ]
    for (kind, command), answer in ANSWERED_NO.items():
        assert today(kind, command)[0] == 1 and answer in today(kind, command)[1]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize("kind", SCRIPTS)
def test_a_script_on_an_example_of_several_folders_still_runs(kind, cli):
    cli("init", "example", "--kind", kind)
    for command in SCRIPTS[kind]:
        status, printed = invoke(command)
        assert status == DONE, f"{command}\n{printed}"


@pytest.mark.parametrize("release", RELEASES)
def test_the_examples_that_a_release_wrote_are_read_as_it_read_them(release, released):
    folder, offered = released(release)
    assert set(offered["kinds"]) <= {*offered["markets"], *SCRIPTS}
    for kind, market in offered["markets"].items():
        assert market_in(folder / kind / "example") == market, kind
