"""Time the reader beside a released one, on the same synthetic files.

python benchmarks/reading.py [COMMIT]      the default is 77abb61, the last before readings
"""

import csv
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import knapmatch as km

ROOT = Path(__file__).parent.parent
FAMILIES, RUNS = 100_000, 3
TIMER = (
    "import sys, time, warnings; import knapmatch as km; warnings.simplefilter('ignore'); read = km.read; "
    "began = time.perf_counter(); read(sys.argv[1]); print(time.perf_counter() - began)"
)


def form_with_one_long_list(folder):
    """Five choices each, and one list of 100, which a spreadsheet pads every other row out to."""
    draw, schools = random.Random(0), [f"School {number}" for number in range(100)]
    lists = [schools, *(draw.sample(schools, 5) + [""] * 95 for _ in range(FAMILIES - 1))]
    tables = {
        "families": [["pupil"], *([f"P{number}"] for number in range(FAMILIES))],
        "localities": [["school", "places"], *([school, 1000] for school in schools)],
        "preferences": [
            ["pupil", *(f"choice {place + 1}" for place in range(100))],
            *([f"P{number}", *row] for number, row in enumerate(lists)),
        ],
    }
    folder.mkdir()
    for name, rows in tables.items():
        with open(folder / f"{name}.csv", "w", newline="") as file:
            csv.writer(file).writerows(rows)


def seconds(tree, path):
    variables = os.environ | {"PYTHONPATH": f"{tree}{os.pathsep}{tree / 'solvers'}"}
    return float(subprocess.check_output([sys.executable, "-c", TIMER, path], env=variables, cwd=path.parent))


def main(commit="77abb61"):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(
            ["git", "archive", commit, "--prefix=peer/", "-o", folder / "peer.tar"], cwd=ROOT, check=True
        )
        subprocess.run(["tar", "xf", "peer.tar"], cwd=folder, check=True)
        cases = {
            "CSV tables, 100,000 x 20": folder / "tables",
            "100,000 short lists and one of 100": folder / "wide",
            "a workbook, 30,000 x 20": folder / "book.xlsx",
        }
        km.write(km.synthetic("resettlement", FAMILIES, 20), folder / "tables")
        km.write(km.synthetic("resettlement", 30_000, 20), folder / "book.xlsx")
        form_with_one_long_list(folder / "wide")
        print(f"| Case | Time | At {commit} | Its time / ours |\n|---|---|---|---|")
        for case, path in cases.items():
            runs = [(seconds(ROOT, path), seconds(folder / "peer", path)) for _ in range(RUNS)]
            ours, theirs = map(min, zip(*runs, strict=True))
            print(f"| {case} | {ours:.2f} s | {theirs:.2f} s | {theirs / ours:.2f}x |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
