"""A whole country: copies of one Chilean region, run as a user would, from files to the report."""

import csv
import heapq
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from inputs import SHARED, Absent
from timing import timed

REGION = SHARED / "data/chile-magallanes"
SETTINGS = {
    "dimensions.size.capacity": "vacantes",
    "preferences.layout": "long ranks",
}
LARGEST_REPORT = 5  # megabytes


def region_table(name):
    """The header and the rows of one of the region's files."""
    if not REGION.exists():
        raise Absent("needs the Magallanes data")
    header, *rows = csv.reader((REGION / name).read_text().splitlines())
    return header, rows


def write_country(folder, copies, ranking):
    """Write so many copies of the region, which share no applicant and no programme, as one market.

    The `ranking` is by "priorities", or else by a "single" lottery or "multiple" ones.
    """
    id_columns = {"capacities.csv": 1, "pref_students.csv": 2}
    settings = dict(SETTINGS)
    if ranking == "priorities":
        id_columns["pref_schools.csv"] = 2
        settings["priorities.layout"] = "long ranks"
    else:
        settings["tie_breaking"] = ranking
    for name, ids in id_columns.items():
        header, rows = region_table(name)
        copied = (
            [f"r{copy}-{cell}" for cell in row[:ids]] + row[ids:] for copy in range(copies) for row in rows
        )
        _write(folder / name, header, copied)
    _write(folder / "settings.csv", ["setting", "value"], settings.items())


def _write(path, header, rows):
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def whole_run(copies, ranking, *options):
    """`knapmatch run`, in a new process."""
    with tempfile.TemporaryDirectory() as name:
        market = Path(name, "market")
        market.mkdir()
        write_country(market, copies, ranking)
        out = Path(name, "out")
        command = [sys.executable, "-m", "knapmatch", "run", market, "--out", out, *options]
        seconds, _ = timed(subprocess.run, command, capture_output=True, check=True)
        megabytes = (out / "report.html").stat().st_size / 1e6
    return {
        "seconds": seconds,
        "result": f"a report of {megabytes:.1f} MB",
        "good": megabytes <= LARGEST_REPORT,
    }


def plain_script(folder):
    """Only read the two lists and the capacities, and run deferred acceptance. Return the number placed."""

    def rows(name):
        with (folder / name).open(newline="") as file:
            return list(csv.reader(file))[1:]

    seats = {school: int(number) for school, number in rows("capacities.csv")}
    priority = {(school, child): int(rank) for school, child, rank in rows("pref_schools.csv")}
    lists = defaultdict(list)
    for child, school, rank in rows("pref_students.csv"):
        lists[child].append((int(rank), school))
    untried = {child: sorted(own, reverse=True) for child, own in lists.items()}
    held = defaultdict(list)
    waiting = list(untried)
    while waiting:
        child = waiting.pop()
        if untried[child]:
            _, school = untried[child].pop()
            heapq.heappush(held[school], (-priority[school, child], child))
            if len(held[school]) > seats[school]:
                waiting.append(heapq.heappop(held[school])[1])
    return sum(map(len, held.values()))


def beside_a_plain_script(copies):
    """The whole command, beside a script that checks, explains and writes nothing."""
    with tempfile.TemporaryDirectory() as name:
        write_country(Path(name), copies, "priorities")
        theirs, _ = timed(plain_script, Path(name))
    return whole_run(copies, "priorities", "--steps", "da") | {
        "peer": "a plain script",
        "peer_seconds": theirs,
    }
