"""The commands, their files and their exit statuses."""

import csv
import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import knapmatch as km
from conftest import EXAMPLES
from hostile_names import HOSTILE
from medium_markets import medium


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture
def small(cli):
    km.write(km.synthetic("resettlement", 16, 3), "m")
    return "m"


def test_the_main_job_on_the_2017_data(cli, hias):
    output = cli("run", hias / "ages.toml", "--out", "out").stdout
    for phrase in (
        "of 329 families",
        "of 839 people",
        "gap 0",
        "better off",
        "trading cost",
        "708, 1390: fits nowhere",
    ):
        assert phrase in output
    assert sorted(contents("out")) == ["matching.csv", "matching.xlsx", "report.html", "result.json"]
    cli("verify", hias / "ages.toml", "out/matching.xlsx", "--checks", "feasible,acceptable")


def test_json_is_printed_alone_and_repeats(cli, small):
    first, second = (
        json.loads(cli("run", small, "--json", "--out", "out", "--seed", 4).stdout) for _ in range(2)
    )
    assert second == json.loads(Path("out/result.json").read_text())
    assert (first["matching"], first["input_hash"]) == (second["matching"], second["input_hash"])
    assert (first["format_version"], first["version"], first["seed"]) == (1, km.__version__, 4)
    assert [step["name"] for step in first["steps"]] == ["optimise", "kttce"]
    assert first["steps"][0]["status"] == "optimal" and first["certificates"]["feasible"]["holds"] is True
    with open("out/matching.csv", newline="") as file:
        assert {row["family"]: row["locality"] or None for row in csv.DictReader(file)} == first["matching"]


def test_the_workbook_has_the_users_columns_and_the_room_left(cli, small):
    cli("run", small, "--out", "out")
    book, given = openpyxl.load_workbook("out/matching.xlsx"), km.read(small).to_dict()
    header, *rows = book["matching"].values
    assert {row[0]: row[header.index("language")] for row in rows} == given["family_columns"]["language"]
    for town, *left in list(book["capacity left"].values)[1:]:
        used = [sum(given["sizes"][row[0]][d] for row in rows if row[1] == town) for d in range(3)]
        assert [a + b for a, b in zip(left, used, strict=True)] == given["capacities"][town]


@pytest.mark.parametrize("kind", ["school", "daycare", "housing", "regional"])
def test_every_kind_of_market(cli, kind):
    cli("init", "m.xlsx", "--kind", kind)
    assert "worth a look" in cli("check", "m.xlsx").stdout
    result = json.loads(
        cli(
            "run",
            "m.xlsx",
            "--out",
            "out",
            "--json",
            *["--steps", {"school": "da", "daycare": "pfda,sic"}.get(kind)] * (kind in ("school", "daycare")),
        ).stdout
    )
    for file in ("matching.csv", "matching.xlsx", "result.json"):
        checked = json.loads(cli("verify", "m.xlsx", f"out/{file}", "--json").stdout)["certificates"]
        assert all(check["holds"] == result["certificates"][name]["holds"] for name, check in checked.items())
    cli("init", "m.xlsx", status=2)


def test_exit_statuses(cli):
    Path("m.json").write_text(json.dumps(EXAMPLES["no-stable"]["market"]))
    assert "1 blocking pair" in cli("stable", "m.json", "--out", "out", status=1).stdout
    assert (
        "would rather be" in cli("verify", "m.json", "out/closest.csv", "--checks", "stable", status=1).stdout
    )
    cli("verify", "m.json", "out/closest.csv")
    cli("stable", "m.json", "--time-limit", 0, status=3)
    cli("run", "m.json", "--steps", "kttc", "--checks", "stable", status=1)
    assert "f3" in cli("run", "m.json", "--place-all", status=1).stdout
    Path("start.csv").write_text("family,locality\nf1,l2\nf2,l2\n")
    cli("verify", "m.json", "start.csv", status=1)
    assert "start.csv: l2 cannot take" in cli("run", "m.json", "--start", "start.csv", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere"], "nowhere: there is no such file"),
        (["run", "m/families.csv"], "a market is a folder of tables"),
        (["run", "m", "--steps", "kda", "--place-all"], "--place-all is for optimise"),
        (["run", "m", "--solver", "nothing"], "not installed"),
        (["run", "m", "--out", "m/families.csv"], "is a file"),
        (["run", "m", "--consent", "F99"], "no family 'F99'"),
        (["run", "m", "--draw-preferences", "1"], "this one has them"),
        (["frontier", "m", "--floors", "a"], "expected numbers"),
        (["simulate", "m", "--types", "9"], "1, 2, 3, 4"),
        (["init", "m"], "already holds data"),
    ],
)
def test_bad_input_exits_2(cli, small, arguments, message):
    result = cli(*arguments, status=2)
    assert message in result.stderr and not result.stdout


def test_options_reach_optimise(cli, small):
    Path("least.csv").write_text("locality,adults\nbirchfield,4\n")
    options = "--objective", "people,score", "--minimums", "least.csv", "--solver", "scip", "--listed-only"
    step = json.loads(cli("run", small, "--json", *options).stdout)["steps"][0]
    assert [stage["name"] for stage in step["stages"]] == ["people", "score"]
    assert step["options"]["minimums"] == {"Birchfield": {"adults": 4}} and step["options"]["listed_only"]


def test_explain_compare_and_frontier(cli, small):
    points = json.loads(cli("frontier", small, "--points", 3, "--out", "out", "--json").stdout)["points"]
    assert km.read_matching("out/point-3.csv", km.read(small)) == points[2]["matching"]
    assert cli("explain", small, "out/point-3.csv", "f01").stdout.startswith("F01 is ")
    assert "optimise,kttce" in cli("compare", small, "--out", "out").stdout
    assert all(b"<svg" in contents("out")[page] for page in ("compare.html", "frontier.html"))


def test_simulated_preferences_are_marked_everywhere(cli, small):
    os.remove("m/preferences.csv")
    assert "kttce" not in cli("run", small).stdout
    assert "simulated" in cli("run", small, "--draw-preferences", 3, "--out", "out").stdout
    files = contents("out")
    assert json.loads(files["result.json"])["simulated_preferences"] is True
    assert b"simulated" in files["matching.csv"] and b"simulated" in files["report.html"]
    assert "simulated" in openpyxl.load_workbook("out/matching.xlsx")["summary"]["A2"].value


def test_users_text_stays_text(cli):
    market = km.Market(
        dict.fromkeys(HOSTILE, 1),
        {"=S": 4, "<b>": 4},
        unranked="last",
        family_columns={"=note": dict.fromkeys(HOSTILE, "=cmd()")},
    )
    km.write(market, "m")
    assert km.read("m").families == tuple(HOSTILE)
    result = json.loads(cli("run", "m", "--out", "out", "--json").stdout)
    for file in ("matching.csv", "matching.xlsx"):
        assert km.read_matching(f"out/{file}", market) == result["matching"]
    with open("out/matching.csv", newline="") as file:
        assert not any(cell[:1] in tuple("=+-@") for row in csv.reader(file) for cell in row)
    assert all(
        cell.data_type != "f"
        for s in openpyxl.load_workbook("out/matching.xlsx")
        for row in s
        for cell in row
    )
    assert (
        b"<script>alert" not in contents("out")["report.html"]
        and b"<b>" not in contents("out")["report.html"]
    )
    shown = cli("stable", "m").stdout
    assert "[bold]c[/red]" in shown and "\x1b" not in shown


def test_inputs_are_never_overwritten(cli, small):
    cli("run", small, "--out", "out")
    before = contents("out")
    assert (
        "would be overwritten"
        in cli("run", small, "--start", "out/matching.csv", "--out", "out/../out", status=2).stderr
    )
    assert contents("out") == before


@pytest.mark.parametrize(("call", "failing"), [("fsync", 3), ("replace", 2), ("replace", 7)])
@pytest.mark.parametrize(
    ("error", "status"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_leaves_the_earlier_result(cli, small, monkeypatch, call, failing, error, status):
    cli("run", small, "--out", "out", "--steps", "kda")
    before, real, calls = contents("out"), getattr(os, call), []

    def flaky(*arguments):
        calls.append(arguments)
        if len(calls) == failing:
            raise error
        return real(*arguments)

    monkeypatch.setattr(os, call, flaky)
    cli("run", small, "--out", "out", "--steps", "kttc", status=status)
    assert contents("out") == before


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_best_so_far_and_the_earlier_result(cli):
    km.write(medium(0, 900, 40), "m.json")
    cli("run", "m.json", "--out", "out", "--steps", "kda")
    before = Path("out/result.json").read_bytes()
    command = [
        sys.executable,
        "-m",
        "knapmatch",
        "run",
        "m.json",
        "--out",
        "out",
        "--gap",
        "0",
        "--time-limit",
        "3000",
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            next(line for line in process.stderr if "best so far" in line)
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 130 and "interrupted" in output and "Traceback" not in errors
    kept = json.loads(Path("out/interrupted/result.json").read_text())
    assert (kept["status"], kept["steps"][0]["status"]) == ("interrupted", "feasible")
    assert kept["certificates"]["feasible"]["holds"] and Path("out/result.json").read_bytes() == before


def test_files_are_written_though_the_reader_of_the_summary_has_gone(cli):
    cli("init", "school", "--kind", "school")
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "knapmatch", "compare", "school", "--steps", "da", "--out", "out"]
    assert subprocess.run(command, stdout=writing, stderr=writing, check=False).returncode == 0
    os.close(writing)
    assert Path("out/compare.html").exists()
