"""Measure every case, and print a Markdown table. Needs pip install ".[bench]".

    python benchmarks/run.py              all cases
    python benchmarks/run.py kttc optim   those whose names contain one of these words

Each measurement has a process of its own, so that its peak memory is its own.
Missed targets are listed below the table, and make the exit status 1.
"""

import argparse
import contextlib
import json
import os
import platform
import subprocess
import sys
import tempfile
import time

import psutil

import knapmatch as km
from cases import CASES
from inputs import Absent
from knapmatch_solvers.compiled.loading import kernels_ready
from knapmatch_solvers.control import Control
from peers import load_highs

COLUMNS = ("Case", "Time and memory", "A tenth of the families", "Result", "Peer", "Peer's time / ours")
USUAL_CAP = 12  # gigabytes: enough for plain HiGHS on the largest market


def child(index, tenth):
    """One measurement, after the libraries, the compiled code and the solver's process have loaded."""
    case = CASES[index]
    km.find_stable(km.synthetic("school", 40, 4, classes=1))
    km.optimise(km.synthetic("resettlement", 12, 3), solver="highs")
    kernels_ready(Control())
    kernels_ready(Control(), "repair")
    load_highs()
    import ortools.sat.python.cp_model  # noqa: F401

    size = () if case.size is None else (case.size[0] // 10, case.size[1]) if tenth else case.size
    try:
        print(json.dumps(case.work(*size)))
    except Absent as why:
        print(json.dumps({"absent": str(why)}))


def watch(process, cap):
    """The peak gigabytes of a process and its workers together. Above `cap`, they are all stopped."""
    peak = 0
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            for _ in range(10):  # listing the workers is slow enough to disturb them
                peak = max(peak, sum(member.memory_info().rss for member in family) / 1e9)
                if peak > cap:
                    stop(process)
                    return peak
                time.sleep(0.02)
    return peak


def stop(process):
    for member in [process, *process.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def measure(index, cap, tenth=False):
    """What a case found, with its memory; or why it is `absent`, or was `stopped`."""
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(
            [sys.executable, __file__, "--child", str(index), str(int(tenth))], stdout=output
        )
        if (peak := watch(process, cap)) > cap:
            return {"stopped": f"stopped at the memory cap of {cap:.3g} GB"}
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, CASES[index].name)
        output.seek(0)
        reports = [line for line in output if line.startswith(b"{")]  # HiGHS may print lines of its own
        return json.loads(reports[-1]) | {"gigabytes": peak}


def title(case):
    return case.name + (", {:,} x {:,}".format(*case.size) if case.size else "")


def cost(found):
    memory = "" if "peer" in found else f", {found['gigabytes']:.2f} GB"  # a peer's memory is not ours
    return f"{found['seconds']:.3g} s{memory}"


def speedup(found):
    return found["peer_seconds"] / found["seconds"]


def smaller_run(index, cap):
    found = measure(index, cap, tenth=True)
    if "seconds" not in found:
        return found.get("stopped") or found["absent"]
    return cost(found) + ("" if found.get("good", True) else f", {found['result']}")


def row(index, found, cap):
    case = CASES[index]
    if "absent" in found:
        return [title(case), "", "", found["absent"], "", ""]
    tenth = smaller_run(index, cap) if case.scales else ""
    if "stopped" in found:
        return [title(case), "", tenth, found["stopped"], "", ""]
    cells = [title(case), cost(found), tenth, found.get("result", "")]
    if "peer" not in found:
        return [*cells, "", ""]
    return [*cells, f"{found['peer']}, {found['peer_seconds']:.3g} s", f"{speedup(found):.1f}x"]


def misses(case, found):
    """How a measurement falls short of the case's targets."""
    if "absent" in found:
        return
    if "stopped" in found:
        yield from [found["stopped"]] * bool(case.seconds or case.gigabytes or case.speedup)
        return
    if case.seconds and found["seconds"] > case.seconds:
        yield f"took {found['seconds']:.3g} s, and the target is {case.seconds:g} s"
    if case.gigabytes and found["gigabytes"] > case.gigabytes:
        yield f"used {found['gigabytes']:.2f} GB, and the target is {case.gigabytes:g} GB"
    if case.speedup and speedup(found) < case.speedup:
        yield f"was {speedup(found):.2f}x as fast as {found['peer']}, and the target is {case.speedup:g}x"
    if not found.get("good", True):
        yield f"did not give the result required ({found['result']})"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", help="parts of the names of the cases to run")
    parser.add_argument(
        "--memory-cap",
        type=float,
        default=min(USUAL_CAP, 0.8 * psutil.virtual_memory().available / 1e9),
        metavar="GB",
        help="stop a measurement that uses more (default here: %(default).3g)",
    )
    options = parser.parse_args()
    print(f"Python {platform.python_version()} on {os.cpu_count()} cores ({platform.machine()}).\n")
    print("| " + " | ".join(COLUMNS) + " |\n" + "|---" * len(COLUMNS) + "|")
    missed = []
    for index, case in enumerate(CASES):
        if not options.words or any(word in case.name for word in options.words):
            found = measure(index, options.memory_cap)
            missed += [f"- {title(case)}: {miss}." for miss in misses(case, found)]
            print("| " + " | ".join(row(index, found, options.memory_cap)) + " |", flush=True)
    if missed:
        print("\nMissed targets:\n", *missed, sep="\n")
    return int(bool(missed))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        child(*map(int, sys.argv[2:]))
    else:
        sys.exit(main())
