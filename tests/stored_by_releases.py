"""Does this tree read whatever the releases stored? It needs the git history.

    python tests/stored_by_releases.py --markets N [--keep DIR] [--fixtures]

Each release writes awkward markets and reads them back. A regression is a file that some release read as
written and this tree does not. The status is 1 if there is one, or if this tree misreads its own files.
"""

import argparse
import ast
import inspect
import json
import os
import shutil
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from itertools import zip_longest
from pathlib import Path

import knapmatch as km
from awkward import awkward, build
from knapmatch.model.spec import MONEY
from releases import history

ROOT = history.ROOT
RELEASES = history.RELEASES[:2]  # those with fixtures: they stored no reading beside their tables
FORMS = ("market", "market.xlsx", "matching.csv")
ABSENT = "(absent)"


def as_text(value):
    """Ids and cells become text without outer spaces, and a workbook keeps about 15 digits of a number."""
    if isinstance(value, dict):
        return {as_text(key): as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(as_text, value))
    return value if value is None else f"{value:.14g}" if isinstance(value, float) else str(value).strip()


def comparable(arguments):
    """A market's `to_dict()`, less what tables are not meant to keep."""
    market = as_text(arguments)
    for name in market.keys() & {"preferences", "priorities"}:
        market[name] = {
            owner: [sorted(entry) if isinstance(entry, list) else entry for entry in row]
            for owner, row in market[name].items()
        }
    if "groups" in market:  # only who shares a group matters, and it is stored as a column
        groups = list(market["groups"].values())
        market["groups"] = {family: groups.index(group) for family, group in market["groups"].items()}
        market.get("family_columns", {}).pop("group", None)
        market.get("locality_columns", {}).pop("one group only", None)
    for name in "family_columns", "locality_columns":
        market[name] = {
            title: {owner: cell for owner, cell in cells.items() if cell}
            for title, cells in market.get(name, {}).items()
        }
    if any(MONEY.search(name.lower()) for name in market.get("dimensions", ())):
        market.pop("people", None)  # releases counted money as people, which was wrong
    if "regions" in market:  # no limit is stored as a seat for every doctor
        doctors = str(len(market["preferences"]))
        market["capacities"] = {name: seats or doctors for name, seats in market["capacities"].items()}
    rosters = ("sizes", "capacities") if "sizes" in market else ("preferences",)
    return market | {"order": {name: list(market.get(name, ())) for name in rosters}}


def first_difference(written, read, place=""):
    if written == read:
        return None
    if not (isinstance(written, dict) and isinstance(read, dict)):
        return f"{place}: wrote {written!r}, read {read!r}"
    key = next(key for key in written | read if written.get(key, ABSENT) != read.get(key, ABSENT))
    inner = f"{place}[{key!r}]" if place else key
    return first_difference(written.get(key, ABSENT), read.get(key, ABSENT), inner)


def fault(record, form, outcome):
    """How an outcome of `read_back` departs from what was written, or None."""
    if "failure" in outcome:
        return outcome["failure"]
    if form == "matching.csv":
        return first_difference(as_text(record["matching"]), as_text(outcome["read"]), "matching")
    return first_difference(comparable(record["market"]), comparable(outcome["read"]))


def failure(error):
    verdict = "refused" if isinstance(error, km.InputError) else f"crashed with {type(error).__name__}"
    return f"{verdict}: {' '.join(str(error).split())}"


def through_json(value):
    return json.loads(json.dumps(value))


def store(seed, folder, newer=True):
    """Write one market in every form, and give the record of it."""
    kind, arguments, matching, oddities = awkward(seed, newer)
    market, unwritten = build(kind, arguments), {}
    folder.mkdir(parents=True)
    with warnings.catch_warnings(action="ignore"):
        if kind == "InstitutionMarket":
            matching = km.nda(market)
        for form in FORMS:
            try:
                km.write(matching if form == "matching.csv" else market, folder / form)
            except km.InputError as error:
                unwritten[form] = f"writing {failure(error)}"
    record = {"kind": kind, "oddities": oddities, "arguments": repr(arguments), "unwritten": unwritten}
    return through_json(record | {"market": market.to_dict(), "matching": dict(matching)})


def read_back(record, path):
    """What the imported knapmatch makes of one stored form."""
    if path.name in record["unwritten"]:
        return {"failure": record["unwritten"][path.name]}
    try:
        with warnings.catch_warnings(action="ignore"):
            if path.name != "matching.csv":
                return {"read": through_json(km.read(path).to_dict())}
            known = inspect.signature(getattr(km, record["kind"])).parameters
            given = ast.literal_eval(record["arguments"])
            market = build(record["kind"], {name: given[name] for name in given if name in known})
            return {"read": through_json(dict(km.read_matching(path, market)))}
    except Exception as error:
        return {"failure": failure(error).replace(f"{path.parent}{os.sep}", "")}


def load(path):
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def work(job, folder, names, result):
    """In a process of its own: write these seeds or read these paths, and add to `result`."""
    folder, done = Path(folder), load(Path(result))
    records = load(folder / "written.json")
    for name in names:
        if job == "write":
            shutil.rmtree(folder / name, ignore_errors=True)  # left by an interrupted run
            done[name] = store(int(name), folder / name, newer=folder.name != RELEASES[0])
        else:
            done[name] = read_back(records[name.partition("/")[0]], folder / name)
    Path(result).write_text(json.dumps(done), "utf-8")


class Code:
    """A release, or a working tree, run in a process of its own."""

    def __init__(self, name, scratch, tree=None):
        self.name, self.scratch, self.tree = name, scratch, tree

    def run(self, job, folder, names, result):
        """Only what `result` does not yet hold is worked out."""
        done = load(result)
        if missing := [name for name in names if name not in done]:
            tree = self.tree or history.unpacked(self.name, self.scratch / "releases")
            history.call(tree, self.scratch, "stored_by_releases", "work", job, folder, missing, result)
            done = load(result)
        return {name: done[name] for name in names}

    def write(self, folder, markets):
        return self.run("write", folder, list(map(str, range(markets))), folder / "written.json")

    def faults(self, folder, records, paths):
        """For each path, how this code misreads it, or None. Only a release's readings are kept."""
        kept = folder if self.name in history.RELEASES else self.scratch
        outcomes = self.run("read", folder, paths, kept / f"{folder.name}-read-by-{self.name}.json")
        return {
            path: fault(records[Path(path).parent.name], Path(path).name, outcome)
            for path, outcome in outcomes.items()
        }


def show(title, faults, folder, records):
    kinds = Counter(text.partition(":")[0].partition("[")[0] for text in faults.values())
    print(f"  {title}: {len(faults)}", *(f"({kind} {count})" for kind, count in kinds.most_common()))
    for path, text in faults.items():
        seed = Path(path).parent.name
        print(f"    seed {seed} [{', '.join(records[seed]['oddities'])}] {folder / path}: {text[:300]}")


def judge(writer, releases, today, folder, options):
    """Report on the files of one release, and give the number of regressions."""
    records = writer.write(folder, options.markets)
    paths = [f"{seed}/{form}" for seed in records for form in FORMS if form not in records[seed]["unwritten"]]
    faults, unread = {}, paths
    for reader in sorted(releases, key=lambda release: release is not writer):
        asked = paths if reader is releases[-1] else unread
        faults[reader.name] = reader.faults(folder, records, asked)
        unread = [path for path in unread if faults[reader.name][path]]
    wrong = {path: text for path, text in today.faults(folder, records, paths).items() if text}
    still_unread = {path: wrong[path] for path in unread if path in wrong}
    regressions = {path: text for path, text in wrong.items() if path not in still_unread}
    print(f"Stored by {writer.name}: {len(records)} markets, {len(paths)} files and folders")
    print(f"  read as written: {len(paths) - len(wrong)}")
    print(f"  no release could read back: {len(unread)}, of which {len(still_unread)} are still misread")
    if options.unread:
        show("still misread", still_unread, folder, records)
    show("REGRESSIONS", regressions, folder, records)
    if options.fixtures:
        save_fixtures(folder, records, faults[releases[-1].name], set(unread))
    return len(regressions)


def is_ambiguous(release, record):
    """The first release stored a column of numbers on both sides just as it stored a dimension."""
    return release == RELEASES[0] and "numbers on both sides" in record["oddities"]


def varied(paths, records):
    """Those with the fewest oddities first, and each oddity in turn."""
    by_oddity = {}
    for path in sorted(paths, key=lambda path: len(records[Path(path).parent.name]["oddities"])):
        for oddity in records[Path(path).parent.name]["oddities"]:
            by_oddity.setdefault(oddity, []).append(path)
    return list(dict.fromkeys(path for turn in zip_longest(*by_oddity.values()) for path in turn if path))


def save_fixtures(folder, records, faults, unread):
    """Up to a half that the last release lost, a quarter that none could read, and then some that it read."""
    chosen = []
    for form, count in zip(FORMS, (60, 10, 10), strict=True):
        paths = [path for path in faults if Path(path).name == form]
        paths = [path for path in paths if not is_ambiguous(folder.name, records[Path(path).parent.name])]
        lost = varied([path for path in paths if faults[path] and path not in unread], records)
        never = varied([path for path in paths if path in unread], records)
        sound = varied([path for path in paths if not faults[path]], records)
        chosen += [*lost[: count // 2], *never[: count // 4], *sound][:count]
    expected = {
        path: records[Path(path).parent.name] | {"read_by_a_release": path not in unread} for path in chosen
    }
    contents = {"expected.json": json.dumps(expected).encode()}
    for path in chosen:
        files = sorted((folder / path).iterdir()) if (folder / path).is_dir() else [folder / path]
        contents |= {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
    with zipfile.ZipFile(ROOT / f"tests/data/awkward-{folder.name}.zip", "w") as archive:
        for name, content in contents.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 9)


def judge_round_trips(today, folder, markets):
    shutil.rmtree(folder, ignore_errors=True)
    records = today.write(folder, markets)
    faults = today.faults(folder, records, [f"{seed}/{form}" for seed in records for form in FORMS])
    wrong = {path: text for path, text in faults.items() if text}
    print(f"Stored by this tree: {len(records)} markets, {len(faults)} files and folders")
    print(f"  read as written: {len(faults) - len(wrong)}")
    show("FAILED ROUND TRIPS", wrong, folder, records)
    return len(wrong)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--markets", type=int, default=200, help="how many each release writes")
    parser.add_argument("--keep", type=Path, help="a folder in which the corpus is kept and reused")
    parser.add_argument("--fixtures", action="store_true", help="write tests/data/awkward-*.zip")
    parser.add_argument("--unread", action="store_true", help="also list what no code has yet read back")
    parser.add_argument("--tree", type=Path, default=ROOT, help="the working tree to judge")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary).resolve()
        corpus = (options.keep or scratch / "corpus").resolve()
        releases, today = (
            [Code(name, scratch) for name in (RELEASES if options.fixtures else history.RELEASES)],
            Code("today", scratch, options.tree.resolve()),
        )
        failures = sum(judge(writer, releases, today, corpus / writer.name, options) for writer in releases)
        failures += judge_round_trips(today, corpus / today.name, options.markets)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
