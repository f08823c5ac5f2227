"""Record the results, files and sentences of some hundreds of seeded markets, around a change of design.

python tests/recording.py before.json
python tests/recording.py after.json before.json     also prints what differs, and exits with 1 if any does
"""

import json
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import knapmatch as km
from combined import pairs_of_features
from knapmatch.io.output.results import run_document
from knapmatch.model.market import core_of
from knapmatch.model.protocol import kind_of
from knapmatch.report.admissions import round_tables
from knapmatch.report.alternatives import DraftAdviser
from knapmatch.report.standings import standings

STEPS = ("da", "kda", "optimise:objective=people+rank", "draft")


def attempt(call, *arguments, **options):
    try:
        return call(*arguments, **options)
    except km.InputError as error:
        return f"refused: {error}"


def files_of(market):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        km.write(market, folder / "market.json")
        km.write(market, folder / "tables")
        found = {path.name: path.read_text("utf-8-sig") for path in folder.rglob("*.*")}
        return found | {"read": km.read(folder / "tables").to_dict()}


def of_two_sides(market, matching):
    core = core_of(market).judging(matching)
    assignment = core.assignment(matching)
    return {
        "notices": standings(core, assignment),
        "board": [
            DraftAdviser(core).alternatives(assignment, f, np.zeros(core.n, bool)) for f in range(core.n)
        ],
        "waiting": km.waiting_lists(market, matching),
        "withdrawal": attempt(lambda: dict(km.withdraw(market, matching, market.families[:1]))),
    }


def of_run(market, step):
    run = km.run(market, step)
    document = run_document(run)
    for each in document["steps"]:
        del each["seconds"]
    if run.matching is None:
        return {"result": document}
    found = {"result": document, "tables": round_tables(run)}
    found["placements"] = kind_of(market).placements(run.matching, None, {})
    if isinstance(market, km.Market):
        found["explain"] = {f: str(km.explain(market, run.matching, f)) for f in market.families}
        found["two sides"] = attempt(of_two_sides, market, run.matching)
    return found


def record():
    others = [
        (f"{kind} {seed}", km.synthetic(kind, 8, 4, seed=seed))
        for kind in ("housing", "regional")
        for seed in range(5)
    ]
    found = {}
    for label, market in *pairs_of_features([0]), *others:
        kind = kind_of(market)
        found[label] = {
            "arguments": repr(market.to_dict()),
            "fingerprint": kind.fingerprint(),
            "overview": kind.overview(),
            "files": attempt(files_of, market),
            **{
                step: attempt(of_run, market, step)
                for step in (STEPS if isinstance(market, km.Market) else [None])
            },
        }
    return json.loads(json.dumps(found, default=str))


def differences(before, after, path=()):
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        before, after = dict(enumerate(before)), dict(enumerate(after))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from differences(before.get(key), after.get(key), (*path, key))
    elif before != after:
        yield path, before, after


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    recorded = record()
    Path(sys.argv[1]).write_text(json.dumps(recorded))
    changed = [
        each for name in sys.argv[2:] for each in differences(json.loads(Path(name).read_text()), recorded)
    ]
    for path, before, after in changed:
        print(*path, f"\n  - {before}\n  + {after}")
    print(f"{len(recorded)} markets;", dict(Counter(str(path[1:3]) for path, _, _ in changed)))
    sys.exit(bool(changed))
