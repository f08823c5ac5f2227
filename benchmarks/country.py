"""A whole country: copies of one Chilean region, run as a user would, from files to the report."""

import csv
import subprocess
import sys
import tempfile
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
